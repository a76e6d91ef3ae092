//! `compile`: the public stages, called in order.

use super::options::CompileOptions;
use super::report::Report;
use super::{analog, remedy, stages};
use crate::device::Target;
use crate::graph::{Edge, Graph, ProblemKind};
use crate::place::placed::Placed;
use crate::program::Problem;
use crate::reduce::{Layers, Reduced};
use crate::schedule::Schedule;
use crate::support::error::{Error, ErrorKind, Result};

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
    // An Ising problem is a whole Hamiltonian, so it may evolve with no transverse field.
    let lacks_field =
        options.evolve.is_some() && options.transverse.is_none() && options.ramp.is_empty();
    if lacks_field && graph.kind() == ProblemKind::Ising {
        return compile(
            graph,
            target,
            &CompileOptions { transverse: Some(0.0), ..options.clone() },
        );
    }
    let placed = placed(graph, target, options)?;
    if options.analog {
        let placed = placed.exact()?.unwrap_or(placed);
        let program = options.quench_on(&placed.ion_of_node, placed.ions)?;
        let (schedule, report) = analog::compile(&placed, &program, options)?;
        return Ok(Compilation { schedule, report, reduced: None });
    }
    let mut compilation = compile_placed(&placed, target, options)?;
    let trial = |options: &CompileOptions| Ok(compile_once(graph, target, options)?.report);
    let remedy = remedy::find(&placed, options, &compilation.report, trial)?;
    compilation.report.notes.extend(remedy);
    Ok(compilation)
}

/// As [`compile`], but it does not try other options for a schedule that does poorly.
pub(crate) fn compile_once(
    graph: &Graph,
    target: &Target,
    options: &CompileOptions,
) -> Result<Compilation> {
    compile_placed(&placed(graph, target, options)?, target, options)
}

fn compile_placed(
    placed: &Placed,
    target: &Target,
    options: &CompileOptions,
) -> Result<Compilation> {
    // If a stage fails, a mistake in the calibration is the likeliest cause.
    let explained = |error: Error| match target.warnings(placed.ions).first() {
        Some(mistake) if error.kind() != ErrorKind::Interrupted => {
            let help = error.help().map_or(String::new(), |help| format!("{help}; but note that "));
            error.with_help(format!("{help}{mistake}"))
        }
        _ => error,
    };
    let plan = stages::synthesize(placed, options).map_err(explained)?;
    let steps = stages::choose_angles(placed, &plan, options).map_err(explained)?;
    let (schedule, report) =
        stages::certify(placed, &plan, &steps, &options.monitor).map_err(explained)?;
    Ok(Compilation { schedule, report, reduced: placed.reduced.layers.clone() })
}

/// The stages up to the placement.
pub(super) fn placed(graph: &Graph, target: &Target, options: &CompileOptions) -> Result<Placed> {
    options.check()?;
    let problem = Problem::new(graph)?;
    let problem = if options.normalize { problem.normalized() } else { problem };
    // A target that cannot take the graph is refused before any time is spent on reducing it.
    target.usable_ions(graph.node_count())?;
    let reduced = match &options.reduced {
        Some(layers) => Reduced::from_layers(problem, layers.clone())?,
        None => Reduced::new(problem, &options.reduce, options.seed, &options.monitor)?,
    };
    let placed = Placed::new(reduced, target)?;
    if options.place { stages::place(placed, options.seed, &options.monitor) } else { Ok(placed) }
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
    let placed = placed(graph, &Target::builtin("ideal")?, options)?;
    let (plan, unit) = (stages::synthesize(&placed, options)?.pulses, placed.unit);
    Ok(Synthesis {
        pulses: plan.sequence.pulse_count(),
        flips: plan.sequence.flip_count(),
        ising_time: plan.sequence.time() * unit,
        coupling_error: plan.error,
        couplings: plan.couplings.iter().map(|&(u, v, weight)| (u, v, weight * unit)).collect(),
    })
}
