//! The stages in order, their options, and the certificate.

pub(crate) mod bind;
mod certificate;
mod comparison;
mod compile;
mod diff;
mod options;
pub(crate) mod plan;
mod remedy;
mod report;
pub(crate) mod stages;
mod start;
mod warnings;

pub use bind::{bind, scan};
pub use comparison::{Comparison, compare, compare_schedule};
pub use compile::{Compilation, compile};
pub(crate) use compile::{Synthesis, compile_once, synthesize};
pub use diff::diff;
pub use options::{CompileOptions, PulseBudget};
pub use report::{Cost, Report};
pub use start::StartingCut;
