//! Every method on one graph and target.

use serde::Serialize;

use super::compile::{compile_once, placed};
use super::options::CompileOptions;
use super::report::Report;
use super::start::StartingCut;
use crate::device::{Device, Target};
use crate::graph::{Graph, ProblemKind};
use crate::program::{PLUS, ProgramKind};
use crate::reduce::ReduceOptions;
use crate::schedule::Schedule;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::synth::method::Method;
use crate::tune::auto::work;
use crate::tune::job::Job;

/// A method that would take longer than about this many nanoseconds is left out.
const MAX_WORK_NS: f64 = 6e10;

/// The result of one method.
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
    let in_order = placed(
        graph,
        target,
        &CompileOptions { method: Method::Pursuit, place: false, ..options.clone() },
    )?;
    let request =
        CompileOptions { method: Method::Pursuit, ..options.clone() }.request(&in_order)?;
    let job = Job::new(&in_order, &request, &Default::default(), &options.monitor)?
        .with_typical_gamma()?;
    let is_slow = |method| {
        let can_run = job.setup.task().check_method(method).is_ok();
        let searches = matches!(method, Method::Pursuit | Method::Multitone);
        can_run && searches && work::total_ns(&job, job.recipe(method)) > MAX_WORK_NS
    };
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
        let outcome = match is_slow(method) {
            true => Err(Error::limit(format!(
                "{method} would take minutes at this size; give option `max_pulses`, or compile by it alone"
            ))),
            false => compile_once(graph, target, &options),
        };
        let refusal = match &outcome {
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Check) => {
                return Err(error.clone());
            }
            other => other.as_ref().err().map(|error| error.message().to_owned()),
        };
        Ok(Comparison { method, report: outcome.ok().map(|it| it.report), refusal })
    };
    Method::ALL.into_iter().enumerate().map(run).collect()
}

/// [`compare`] for the graph and device of a saved schedule. For one layer each method gets its
/// own best angles; a block or a deeper program keeps the schedule's.
pub fn compare_schedule(schedule: &Schedule, monitor: &Monitor) -> Result<Vec<Comparison>> {
    schedule.ensure_consistent()?;
    if !schedule.program.has_a_graph() {
        return Err(Error::unsupported(
            "each block of a circuit or a Pauli sum has its own couplings and its own method",
        ));
    }
    let (graph, target, options) = job_of(schedule, &schedule.device, monitor)?;
    compare(&graph, &target, &options)
}

/// What compiles the graph and program of a consistent schedule for a device.
pub(super) fn job_of(
    schedule: &Schedule,
    device: &Device,
    monitor: &Monitor,
) -> Result<(Graph, Target, CompileOptions)> {
    let ions = schedule.ions.len();
    let target = Target::from_device(device, ions, &schedule.idle_ions)
        .ok_or_else(|| Error::unsupported("the schedule does not record its device's controls, so no other method can be lowered for it"))?;
    let in_use: Vec<usize> = (0..ions).filter(|ion| !schedule.idle_ions.contains(ion)).collect();
    let node = |ion: usize| in_use.partition_point(|&other| other < ion);
    let edges = schedule
        .problem
        .edges
        .iter()
        .filter(|edge| edge.2 != 0.0)
        .map(|&(u, v, weight)| (node(u), node(v), weight));
    let (problem, program) = (&schedule.problem, &schedule.program);
    let mut graph = Graph::from_edges(in_use.len(), edges)?;
    if problem.kind != ProblemKind::MaxCut {
        let fields = in_use.iter().map(|&ion| problem.field(ion)).collect();
        graph = graph.with_fields(problem.kind, fields, problem.offset.unwrap_or(0.0))?;
    }
    let on_nodes = |bits: &str| -> String { in_use.iter().map(|&ion| &bits[ion..=ion]).collect() };
    let mut options = CompileOptions { monitor: monitor.clone(), ..CompileOptions::default() };
    if program.kind == ProgramKind::Quench {
        (options.evolve, options.steps) =
            (Some(program.gamma.iter().sum()), Some(program.gamma.len()));
        (options.transverse, options.analog) = (program.transverse, program.analog);
        options.ramp = program.ramp.iter().flat_map(|ramp| &ramp.fields).copied().collect();
        options.initial =
            program.initial.as_deref().map(|it| if it == PLUS { it.into() } else { on_nodes(it) });
    } else if program.kind == ProgramKind::Block
        || program.gamma.len() > 1
        || program.measure.is_some()
    {
        options.block = program.kind == ProgramKind::Block;
        (options.gamma, options.beta) = (program.gamma.clone(), program.beta.clone());
    }
    options.measure = program.measure.as_deref().map(on_nodes);
    if let Some(start) = &program.warm_start {
        let bits = on_nodes(&start.bits).chars().map(|bit| bit == '1').collect();
        (options.warm_start, options.warm_angle) =
            (Some(StartingCut::Bits(bits)), Some(start.angle));
    }
    Ok((graph, target, options))
}
