//! The registry of output formats, and the HTML report, which runs the pipeline.

mod format;
mod html;
pub(crate) mod objective;
mod writer;

pub use format::Format;
pub use writer::Output;
