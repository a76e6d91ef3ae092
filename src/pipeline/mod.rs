//! The stages in order, their options, and the certificate.

mod analog;
pub(crate) mod bind;
mod blocks;
mod certificate;
mod comparison;
mod compile;
mod diff;
mod input;
mod options;
pub(crate) mod plan;
mod programs;
mod quench_options;
mod register;
mod remedy;
mod report;
mod retune;
pub(crate) mod stages;
mod start;
mod state_report;
mod upgrades;
mod warnings;

pub use bind::{bind, scan};
pub use comparison::{Comparison, compare, compare_schedule};
pub use compile::{Compilation, compile};
pub(crate) use compile::{Synthesis, compile_once, synthesize};
pub use diff::diff;
pub use input::Compilable;
pub use options::{CompileOptions, PulseBudget};
pub use programs::{compile_circuit, compile_hamiltonian};
pub use report::{Cost, Report};
pub use retune::retune;
pub use start::StartingCut;
pub use upgrades::upgrades;
