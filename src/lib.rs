//! Compiles weighted graphs into timed global pulses for trapped-ion machines.
//!
//! A global beam couples every pair of ions at once. With some ions flipped before each pulse, a
//! sequence of pulses adds up to any Max-Cut or Ising problem. [`compile()`] finds a short
//! sequence and times it for a [`Target`]; the [`Schedule`] can then be checked, simulated and
//! written as a control file.
//!
//! ```
//! use ionweave::emit::{Emitter, OpenPulse};
//! use ionweave::sim::{SimulateOptions, simulate};
//! use ionweave::{CompileOptions, Graph, Target, compile, verify};
//!
//! let ring = Graph::from_edges(4, [(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (0, 3, 1.0)])?;
//! let mut options = CompileOptions::default();
//! options.tolerance = Some(0.0);
//! let schedule = compile(&ring, &Target::builtin("ms-ca40")?, &options)?.schedule;
//! assert!(verify(&schedule).ok);
//!
//! // Without noise, one QAOA layer cuts three quarters of a ring's edges.
//! let cut = simulate(&schedule, &SimulateOptions::default())?.expected_cut;
//! assert!(2.9 < cut && cut < 3.0);
//!
//! let mut program = Vec::new();
//! OpenPulse::default().write(&schedule, &mut program)?;
//! assert!(String::from_utf8_lossy(&program).contains("defcal"));
//! # Ok::<(), ionweave::Error>(())
//! ```
//!
//! [`compile_circuit`] takes an OpenQASM circuit in place of the graph, and [`compile_hamiltonian`] any sum of
//! Pauli terms. [`stages`] has the steps of a compilation one by one.
//!
//! The built-in targets are models, and no output has run on hardware.

// A new variant of an enum must be a compile error wherever it needs a decision.
#![warn(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
// All that a user sees goes through the console of the command.
#![warn(clippy::print_stdout, clippy::print_stderr, clippy::dbg_macro)]

mod block;
pub mod calibrate;
mod circuit;
#[doc(hidden)]
pub mod cli;
mod device;
mod draw;
mod drive;
pub mod emit;
mod estimate;
mod gates;
pub mod graph;
mod lower;
mod output;
mod physics;
mod pipeline;
mod place;
mod program;
pub mod qaoa;
pub mod reduce;
pub mod schedule;
mod score;
// The public `sim` below adds `score`, which is built on the simulator.
#[path = "sim/mod.rs"]
mod simulator;
pub mod study;
mod support;
mod synth;
mod tune;
mod verify;
pub mod waveform;

/// Simulators that read only the schedule, and the scoring of measured counts.
///
/// Start with [`simulate`](sim::simulate). [`error_budget`](sim::error_budget) says what each
/// source of error costs, [`run_batch`](sim::run_batch) and [`merge_batches`](sim::merge_batches)
/// split trajectories among processes, and [`score`](sim::score) compares measured counts with the
/// prediction.
pub mod sim {
    pub use crate::pipeline::upgrades;
    pub use crate::score::{
        BitOrder, Comparison, Counts, CountsOptions, Residual, Score, Threshold, score,
    };
    pub use crate::simulator::*;
}

/// Devices as validated data.
pub mod target {
    pub use crate::device::*;
}

/// Pictures of a schedule, and the choice among all output formats.
pub mod report {
    pub use crate::draw::timeline::Timeline;
    pub use crate::output::*;
}

/// The stages of [`compile()`], each a type that can be held and looked at.
///
/// ```text
/// Graph → Problem → Reduced → Placed → Plan → Steps → Schedule → Waveforms
/// ```
///
/// `compile` calls these stages in order, so running them by hand gives the same schedule:
///
/// ```
/// use ionweave::stages::{self, Placed, Problem, Reduced};
/// use ionweave::{CompileOptions, Graph, Target, compile};
///
/// let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 0.5)])?;
/// let (target, options) = (Target::builtin("ms-ca40")?, CompileOptions::default());
/// let placed = Placed::new(Reduced::exact(Problem::new(&graph)?), &target)?;
/// let plan = stages::synthesize(&placed, &options)?;
/// let steps = stages::choose_angles(&placed, &plan, &options)?;
/// let (schedule, _report) = stages::certify(&placed, &plan, &steps, &options.monitor)?;
/// assert_eq!(schedule, compile(&graph, &target, &options)?.schedule);
/// # Ok::<(), ionweave::Error>(())
/// ```
///
/// `examples/own_patterns.rs` brings its own pulses, and `examples/many_angles.rs` lowers one plan
/// at many angles.
pub mod stages {
    pub use crate::pipeline::plan::{Plan, Steps};
    pub use crate::pipeline::stages::{
        certify, choose_angles, lower, place, plan_from_pulses, synthesize,
    };
    pub use crate::place::placed::Placed;
    pub use crate::program::{Angles, Problem, Step};
    pub use crate::reduce::Reduced;
    pub use crate::waveform::Waveforms;
}

pub use device::Target;
pub use gates::GateCircuit;
pub use graph::{Graph, PauliSum};
pub use pipeline::{
    Comparison, Compilable, Compilation, CompileOptions, Cost, PulseBudget, Report, StartingCut,
    bind, compare, compare_schedule, compile, compile_circuit, compile_hamiltonian, diff, retune,
    scan,
};
pub use schedule::Schedule;
pub use support::error::{Error, ErrorKind, Location, Result};
pub use support::monitor::Monitor;
pub use support::random::DEFAULT_SEED;
pub use synth::method::Method;
pub use verify::{Verification, VerifyOptions, verify, verify_with};
