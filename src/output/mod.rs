//! The registry of output formats, and the HTML report, which runs the pipeline.

mod format;
mod html;
mod writer;

pub use format::Format;
pub use writer::Output;
