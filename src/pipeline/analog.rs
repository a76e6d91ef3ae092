//! Compiling an analog evolution, in which the field is on during the coupling.

use super::options::CompileOptions;
use super::report::Report;
use super::state_report::{self, Made};
use crate::circuit::splitting::{MAX_SPLIT_RAD, greatest_degree};
use crate::lower::analog::lower;
use crate::place::placed::Placed;
use crate::program::{Hamiltonian, Program};
use crate::schedule::{Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::units::{counted, significant};
use crate::synth::method::Method;
use crate::tune::one_pulse::native_error;

/// A ramp is played in so many pulses of constant field that their estimated infidelity is below this.
pub(super) const MAX_STAIRCASE_ERROR: f64 = 1e-3;
const MAX_RAMP_PULSES: usize = 1000;

/// The same ramp, with each of its pulses split as often as it takes to bring the estimated infidelity below
/// `allowed`. A ramp of one pulse first gets one for each of its straight parts.
pub(super) fn in_enough_pulses(placed: &Placed, program: &Program, allowed: f64) -> Program {
    let edges =
        Vec::from_iter(placed.original_edges.iter().map(|&(u, v, it)| (u, v, it * placed.unit)));
    let cost = Hamiltonian { ions: placed.ions, edges: &edges, fields: &[] };
    let Some(ramp) = &program.ramp else { return program.clone() };
    let (front_end, pulses) = (program.front_end(), program.gamma.len());
    let least = if pulses == 1 { ramp.fields.len() - 1 } else { 1 };
    let counts = (1..=(MAX_RAMP_PULSES / (least * pulses)).max(1)).map(|each| each * least);
    let mut finer =
        counts.filter_map(|count| front_end.with_finer_steps(program, count)).peekable();
    let is_rough = |it: &Program| front_end.trotter_error_estimate(it, cost) > Some(allowed);
    let finest = std::iter::from_fn(|| finer.next_if(is_rough)).last();
    finer.next().or(finest).unwrap_or_else(|| program.clone())
}

/// Compiles an analog program that is already on the ions. A ramp of one step gets as many as it needs, unless
/// option `steps` is given.
pub(super) fn compile(
    placed: &Placed,
    program: &Program,
    options: &CompileOptions,
) -> Result<(Schedule, Report)> {
    if placed.fields.iter().any(|&field| field != 0.0) {
        return Err(Error::unsupported(
            "option `analog` needs a graph that one pulse can make, and a pulse has no fields h·Z",
        ));
    } else if placed.ion_of_node.len() < placed.ions {
        return Err(Error::unsupported(format!(
            "option `analog` couples all {} ions of the trap, but the graph has {} nodes",
            placed.ions,
            placed.ion_of_node.len()
        )));
    }
    let program = if options.steps.is_none() {
        in_enough_pulses(placed, program, MAX_STAIRCASE_ERROR)
    } else {
        program.clone()
    };
    program.check(placed.ions).map_err(Error::input)?;
    let degree = greatest_degree(placed.ions, placed.original_edges.iter().copied()) * placed.unit;
    let angle: f64 = program
        .gamma
        .iter()
        .zip(0..)
        .map(|(time, step)| time.abs() * (degree + program.field_in(step).abs()))
        .sum();
    if angle > MAX_SPLIT_RAD {
        return Err(Error::limit(format!(
            "the evolution turns an ion by up to {} rad, above the limit of {MAX_SPLIT_RAD} for option `analog`",
            significant(angle, 3)
        ))
        .with_help("the time of option `evolve`, times a weight or the field, is an angle in radians"));
    }
    let schedule =
        lower(placed, &program, options.tolerance.unwrap_or_else(|| native_error(placed)))?;
    let detuning_hz = schedule.events.iter().find_map(|event| {
        if let Op::Ising(pulse) = &event.op {
            pulse.detuning_hz.map(|_| pulse.signed_detuning_hz())
        } else {
            None
        }
    });
    let at = detuning_hz.map(|hz| format!(", at a detuning of {} kHz", significant(hz / 1e3, 3)));
    let held = if program.ramp.is_some() { ", and is constant in each" } else { "" };
    let note = format!(
        "the field is on during {}{}{held}",
        counted(program.gamma.len(), "pulse"),
        at.unwrap_or_default()
    );
    let time: f64 = program.gamma.iter().map(|time| time.abs()).sum();
    let weights = placed.original_edges.iter().map(|edge| (edge.2 * placed.unit).powi(2));
    let norm = weights.sum::<f64>().sqrt() * time;
    let (noise, pairs) = (&placed.device.noise, (placed.ions * (placed.ions - 1) / 2) as f64);
    let of_field = std::f64::consts::PI
        * noise.field_offset_hz.hypot(noise.field_sigma_hz)
        * schedule.duration_s();
    let made = Made {
        lengths_s: None,
        method: Method::Pursuit,
        ising_time: norm / pairs.sqrt(),
        least_time: 0.0,
        drift_loss: (2.0 * noise.power_sigma * norm).powi(2)
            + placed.ions as f64 * of_field.powi(2),
        echo: false,
        compensation: Vec::new(),
        notes: vec![note],
        warnings: placed.reduced.problem.graph.warnings().to_vec(),
    };
    state_report::certify(placed, schedule, made, options)
}
