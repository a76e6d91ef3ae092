//! Every method on one graph and target.

use serde::Serialize;

use super::design::Recipe;
use super::options::{CompileOptions, Method};
use super::report::Report;
use super::{candidates, compile, with_job};
use crate::device::Target;
use crate::graph::Graph;
use crate::program::ProgramKind;
use crate::reduce::ReduceOptions;
use crate::schedule::Schedule;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;

/// A method that would take longer than about this many nanoseconds is left out.
const PATIENCE: f64 = 6e10;

/// How one method fares.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The method asked for.
    pub method: Method,
    /// Its figures, if it ran.
    pub report: Option<Report>,
    /// Otherwise, why not.
    pub refusal: Option<String>,
}

/// Compiles by every method in turn, `auto` last. A tolerance or pulse budget applies to the
/// methods that can use one, and a reduction to all but `edges`, the baseline.
pub fn compare(
    graph: &Graph,
    target: &Target,
    options: &CompileOptions,
) -> Result<Vec<Comparison>> {
    let is_slow = |options: &CompileOptions| {
        with_job(graph, target, options, |job| {
            Ok(candidates::work(job, Recipe::named(Method::Pursuit, job)) > PATIENCE)
        })
    };
    let pursuit_is_slow =
        is_slow(&CompileOptions { method: Method::Pursuit, place: false, ..options.clone() })?;
    let run = |(index, method): (usize, Method)| {
        let mut options = CompileOptions { method, ..options.clone() };
        options.monitor = options.monitor.within("comparing methods", index, Method::ALL.len());
        if method != Method::Pursuit {
            (options.flip_price, options.time_price) = (None, None);
        }
        if !method.can_approximate() {
            (options.tolerance, options.max_pulses) = (None, None);
        }
        if method == Method::Edges {
            (options.reduce, options.reduced) = (ReduceOptions::default(), None);
        }
        let outcome = match method == Method::Pursuit && pursuit_is_slow {
            true => Err(Error::limit(
                "pursuit would take minutes at this size; give option `max_pulses`, or compile by it alone",
            )),
            false => compile(graph, target, &options),
        };
        match outcome {
            Ok(compilation) => {
                Ok(Comparison { method, report: Some(compilation.report), refusal: None })
            }
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Check) => {
                Err(error)
            }
            Err(error) => {
                Ok(Comparison { method, report: None, refusal: Some(error.message().to_owned()) })
            }
        }
    };
    Method::ALL.into_iter().enumerate().map(run).collect()
}

/// [`compare`] for the graph and device of a saved schedule. For one layer each method gets its
/// own best angles; a block or a deeper program keeps the schedule's.
pub fn compare_schedule(schedule: &Schedule, monitor: &Monitor) -> Result<Vec<Comparison>> {
    schedule.ensure_consistent()?;
    let ions = schedule.ions.len();
    let target = Target::from_device(&schedule.device, ions, &schedule.idle_ions)
        .ok_or_else(|| Error::unsupported("the schedule does not record its device's controls, so no other method can be lowered for it"))?;
    let seats: Vec<usize> = (0..ions).filter(|ion| !schedule.idle_ions.contains(ion)).collect();
    let node = |ion: usize| seats.partition_point(|&seat| seat < ion);
    let edges = schedule
        .problem
        .edges
        .iter()
        .filter(|edge| edge.2 != 0.0)
        .map(|&(u, v, weight)| (node(u), node(v), weight));
    let graph = Graph::from_edges(seats.len(), edges)?;
    let program = &schedule.program;
    let block = program.kind == ProgramKind::Block;
    let mut options =
        CompileOptions { block, monitor: monitor.clone(), ..CompileOptions::default() };
    if block || program.gamma.len() > 1 {
        (options.gamma, options.beta) = (program.gamma.clone(), program.beta.clone());
    }
    compare(&graph, &target, &options)
}
