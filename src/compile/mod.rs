//! The front door: reduce, synthesise, choose angles, lower and verify.

mod angles;
mod candidates;
mod choose;
mod comparison;
mod curve;
mod design;
mod fit;
mod forecast;
mod job;
mod options;
mod placement;
mod realise;
mod report;
mod search;

pub use comparison::{Comparison, compare, compare_schedule};
pub use options::{CompileOptions, Method, PulseBudget};
pub use report::{Cost, Report};

use crate::device::Target;
use crate::graph::{Edge, Graph};
use crate::reduce::Layers;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use job::Job;

/// A verified schedule with its figures.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compilation {
    /// The schedule.
    pub schedule: Schedule,
    /// Its figures and certificate.
    pub report: Report,
    /// The sparsified or decomposed graph, if there is one, on the nodes and in the units of the
    /// schedule's problem.
    pub reduced: Option<Layers>,
}

/// Compiles a graph into a timed schedule for a target. The schedule has passed
/// [`verify`](crate::verify()).
///
/// # Errors
/// If the options contradict each other, if the method cannot run on the target or at this size,
/// or if the schedule would exceed the device's or the clock's limits.
pub fn compile(graph: &Graph, target: &Target, options: &CompileOptions) -> Result<Compilation> {
    with_job(graph, target, options, |job| {
        let choice = choose::choose(job)?;
        let report = report::certify(job, &choice)?;
        Ok(Compilation { schedule: choice.realised.schedule, report, reduced: job.reduced.clone() })
    })
}

/// The untimed figures of one cost block.
pub(crate) struct Synthesis {
    pub pulses: usize,
    pub flips: usize,
    pub ising_time: f64,
    pub coupling_error: f64,
    /// What the pulses add up to, in the units of the (normalised) graph.
    pub couplings: Vec<Edge>,
}

/// What [`compile`] would synthesise for the `ideal` target, without angles or timing.
pub(crate) fn synthesize(graph: &Graph, options: &CompileOptions) -> Result<Synthesis> {
    with_job(graph, &Target::builtin("ideal")?, options, |job| {
        let design = match choose::forced_method(job) {
            Some(method) => choose::named(job, method)?,
            None => choose::choose(job)?.design,
        };
        Ok(Synthesis {
            pulses: design.sequence.pulse_count(),
            flips: design.sequence.flip_count(),
            ising_time: design.sequence.time() * job.unit,
            coupling_error: design.error,
            couplings: design
                .couplings
                .iter()
                .map(|&(u, v, weight)| (u, v, weight * job.unit))
                .collect(),
        })
    })
}

fn with_job<T>(
    graph: &Graph,
    target: &Target,
    options: &CompileOptions,
    run: impl FnOnce(&Job<'_>) -> Result<T>,
) -> Result<T> {
    options.check()?;
    if graph.edge_count() == 0 {
        return Err(Error::input("the graph has no edges"));
    }
    let (ions, free_seats) = target.seats(graph.node_count())?;
    let device = target.device_for(ions)?;
    run(&Job::new(graph, &device, ions, &free_seats, options)?)
}
