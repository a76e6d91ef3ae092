//! From a program and its plan to a schedule.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use super::circuit;
use super::setup::Setup;
use crate::block::beam::Beam;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played};
use crate::block::refit::Fitted;
use crate::circuit::{Block, Circuit};
use crate::drive;
use crate::graph::ProblemKind;
use crate::place::placed::Placed;
use crate::program::{Hamiltonian, Program};
use crate::schedule::{BeatTone, Claim, Op, Problem, Schedule};
use crate::support::error::{Error, Result};
use crate::synth::plan::Plan;
use crate::synth::task::norm;
use crate::synth::{Pulse, Sequence};
use crate::verify;

pub(crate) const GENERATOR: &str = concat!("ionweave ", env!("CARGO_PKG_VERSION"));
/// If the exact rounding error would take more multiplications than this, a bound is claimed instead.
const ROUNDING_WORK: usize = 4_000_000_000;

pub(crate) struct Lowered {
    pub schedule: Schedule,
    /// The number of blocks whose angle is not 0, and the mean of their Σw.
    pub blocks: usize,
    pub ising_time: f64,
    /// The greatest coupling error of a block before the controls are rounded.
    pub plan_error: f64,
    /// The greatest error that rounding adds to a block.
    pub rounding_error: f64,
    /// The same as the Frobenius norm of the angles that it adds.
    pub rounded_rad: f64,
}

impl Lowered {
    /// Whether the plan itself, before any rounding, is further off than `tolerance`.
    pub fn misses(&self, tolerance: f64) -> bool {
        self.plan_error > tolerance + 1e-6
    }
}

/// Lowers a program whose only couplings are those of the placed problem.
pub(crate) fn lower(setup: &Setup<'_>, plan: &Plan, program: &Program) -> Result<Lowered> {
    lower_with_fields(setup, plan, program, &stored_problem(setup.placed).fields)
}

/// The same with other fields on the ions, in the schedule's units.
pub(super) fn lower_with_fields(
    setup: &Setup<'_>,
    plan: &Plan,
    program: &Program,
    fields: &[f64],
) -> Result<Lowered> {
    // Only the rotations and the angles of this circuit are used.
    let cost = Hamiltonian { ions: setup.placed.ions, edges: &[], fields };
    let circuit = program.front_end().circuit(program, cost);
    let method = if plan.is_custom { "custom" } else { plan.recipe.method.name() };
    let mut lowered = lower_circuit(setup.placed, &circuit, &[(setup, plan)], program, method)?;
    lowered.schedule.set_format();
    Ok(lowered)
}

/// A schedule that holds only the problem, the device and the program. Its format is not set.
pub(crate) fn without_events(placed: &Placed, program: &Program) -> Schedule {
    Schedule {
        format: String::new(),
        generator: GENERATOR.to_owned(),
        ions: labels(placed),
        idle_ions: placed.idle_ions(),
        problem: stored_problem(placed),
        program: program.clone(),
        device: placed.device.clone(),
        claim: None,
        warnings: Vec::new(),
        spectra: Vec::new(),
        steps: Vec::new(),
        events: Vec::new(),
    }
}

/// Lowers a circuit, given a plan on the same device for each of its couplings. The caller sets the
/// schedule's format.
pub(crate) fn lower_circuit(
    placed: &Placed,
    circuit: &Circuit<'_>,
    plans: &[(&Setup<'_>, &Plan)],
    program: &Program,
    method: &str,
) -> Result<Lowered> {
    let (hardware, blocks) =
        (Hardware::new(&placed.device, placed.ions)?, Vec::from_iter(circuit.blocks()));
    let margins = drive::of(&placed.device).margins_ticks(hardware, circuit)?;
    let fitted = fit_blocks(circuit, plans, &margins)?;
    let (mut plan_error, mut rounding_error, mut ising_time, mut played) = (0.0, 0.0, 0.0, 0);
    let (mut spectra, mut rounded_rad) = (StoredSpectra::default(), 0.0_f64);
    let (events, steps) = circuit::events(hardware, circuit, |index, list| {
        let (Setup { placed, .. }, plan) = plans[blocks[index].couplings];
        let (fitted, angle) = (&*fitted[index], (blocks[index].angle * placed.unit).abs());
        if angle == 0.0 {
            return Ok(());
        }
        let (beam, sequence, compensation) =
            (&fitted.beam, &*fitted.sequence, plan.recipe.compensation);
        let block =
            IsingBlock { beam, sequence, angle, compensation, margin_ticks: margins[index] };
        // The rotations before the block may merge with its own, but an earlier pulse stays in place.
        let last_pulse = list.events.iter().rposition(|it| matches!(it.op, Op::Ising(_)));
        let first_event = last_pulse.map_or(0, |last| last + 1);
        let Played { weights, stray } = drive::of_plan(&placed.device, plan).play(&block, list)?;
        list.events
            .iter_mut()
            .skip(first_event)
            .for_each(|event| spectra.renumber(&mut event.op, beam));
        let rounding = self::rounding_error(placed, fitted, &weights)
            + fitted.rounding_error
            + stray / norm(&placed.original_edges);
        (plan_error, rounding_error) = (fitted.error.max(plan_error), rounding.max(rounding_error));
        rounded_rad = rounded_rad.max(rounding * angle * norm(&placed.original_edges));
        (ising_time, played) = (ising_time + sequence.time(), played + 1);
        Ok(())
    })?;
    // If a negative angle only reverses the laser sign, the errors of two blocks cancel as their angles do.
    let is_mirrored = plans
        .iter()
        .all(|it| it.0.task().suits_stars() && !it.0.beam.needs_refit() && it.1.spectra.is_none());
    let growth = if is_mirrored { 1.0 } else { verify::cancellation(circuit) };
    let schedule = Schedule {
        claim: Some(Claim {
            method: method.to_owned(),
            coupling_error: rounded_up(plan_error * growth + rounding_error),
            rounding_error: Some(rounded_up(rounding_error)),
            coherent_error: None,
            coherent_method: None,
        }),
        spectra: spectra.spectra,
        steps,
        events,
        ..without_events(placed, program)
    };
    let ising_time = ising_time / played.max(1) as f64;
    Ok(Lowered { schedule, blocks: played, ising_time, plan_error, rounding_error, rounded_rad })
}

/// The spectra of a schedule, in which pulses with the same tones share theirs.
#[derive(Default)]
struct StoredSpectra {
    spectra: Vec<Vec<BeatTone>>,
    /// The ranges that pulses have named, by the sum of their tones' bits.
    known: HashMap<u64, Vec<Range<usize>>>,
}

impl StoredSpectra {
    /// Changes a pulse's indices from those of the beam's spectra to those of the schedule's.
    fn renumber(&mut self, op: &mut Op, beam: &Beam<'_>) {
        let Op::Ising(pulse) = op else { return };
        let own = &beam.spectra[pulse.spectra_range()];
        let bits = |sum: u64, tone: &BeatTone| {
            sum.wrapping_add(tone.amplitude.to_bits() ^ tone.phase.to_bits())
        };
        let alike = self.known.entry(own.iter().flatten().fold(0, bits)).or_default();
        let found = alike.iter().find(|&range| self.spectra[range.clone()] == *own).cloned();
        let Range { start, end } = found.unwrap_or_else(|| {
            let range = self.spectra.len()..self.spectra.len() + own.len();
            self.spectra.extend_from_slice(own);
            alike.push(range.clone());
            range
        });
        (pulse.spectrum, pulse.spectra) =
            (pulse.spectrum.and(Some(start)), pulse.spectra.and(Some([start, end])));
    }
}

/// Fits the plans to each block. Blocks with the same couplings, angle and margin share their fit.
fn fit_blocks<'a>(
    circuit: &Circuit<'_>,
    plans: &[(&Setup<'a>, &Plan)],
    margins_ticks: &[f64],
) -> Result<Vec<Rc<Fitted<'a>>>> {
    let (mut reversed, mut known) = (vec![None; plans.len()], HashMap::new());
    let fit = |(block, &margin): (Block, &f64)| {
        let (setup, plan) = plans[block.couplings];
        let angle = block.angle * setup.placed.unit;
        if !angle.is_finite() {
            return Err(Error::limit(format!("γ times the largest weight is {angle}")));
        }
        let key = (block.couplings, angle.to_bits(), margin.to_bits());
        if let Some(fitted) = known.get(&key) {
            return Ok(Rc::clone(fitted));
        }
        let plan = match &mut reversed[block.couplings] {
            _ if angle >= 0.0 => plan,
            Some(reversed) => reversed,
            empty => empty.insert(plan.reversed(setup.task(), setup.monitor)?),
        };
        let fitted = Rc::new(setup.fit(plan, angle, margin)?);
        known.insert(key, Rc::clone(&fitted));
        Ok(fitted)
    };
    circuit.blocks().zip(margins_ticks).map(fit).collect()
}

/// The user's problem on the ions, in the schedule's units.
pub(super) fn stored_problem(placed: &Placed) -> Problem {
    let (problem, unit) = (&placed.reduced.problem, placed.unit);
    let kind = problem.graph.kind();
    Problem {
        normalized_by: problem.normalized_by,
        edges: placed.original_edges.iter().map(|&(u, v, weight)| (u, v, weight * unit)).collect(),
        kind,
        fields: placed.fields.iter().map(|field| field * unit).collect(),
        offset: (kind != ProblemKind::MaxCut).then(|| problem.graph.offset() / problem.divisor()),
        maximized: problem.graph.is_maximized(),
    }
}

/// A recomputed angle is usually off by this many units of its last place, and at most by the second
/// number, since it comes from phases of thousands of radians.
const USUAL_BITS: f64 = 4.0;
const MOST_BITS: f64 = 1000.0;
/// `verify` allows more than this above any claim.
const UNCLAIMED: f64 = 5e-10;

/// The relative error that rounding the controls adds, or a bound on it.
fn rounding_error(placed: &Placed, fitted: &Fitted<'_>, weights: &[f64]) -> f64 {
    let (ions, settings) = (placed.ions, &fitted.beam.settings);
    let sizes: Vec<f64> =
        settings.iter().map(|setting| setting.norm_squared(ions).sqrt()).collect();
    let pulses = || fitted.sequence.pulses.iter().zip(weights);
    let summed = |size: fn(f64, f64) -> f64| {
        pulses().map(|(pulse, &real)| size(pulse.weight, real) * sizes[pulse.setting]).sum::<f64>()
            / norm(&placed.original_edges)
    };
    let bound = summed(|weight, real| (real - weight).abs());
    // A pulse's angle, as anyone recomputes it from the controls, is uncertain in its last bits.
    let last_bit = summed(|weight, _| f64::EPSILON * weight);
    let last_bits = (USUAL_BITS * last_bit).max(MOST_BITS * last_bit - UNCLAIMED);
    if bound <= 1e-7 || weights.len() * ions * ions > ROUNDING_WORK {
        return bound + last_bits;
    }
    let changes =
        pulses().map(|(pulse, real)| Pulse { weight: real - pulse.weight, ..pulse.clone() });
    Sequence { ions, pulses: changes.collect() }.couplings(settings).norm()
        / 2f64.sqrt()
        / norm(&placed.original_edges)
        + last_bits
}

/// Rounds up to four figures and at least 1e-12, so that the last bits of a sum never show in a file.
pub(crate) fn rounded_up(error: f64) -> f64 {
    let error = error.max(1e-12);
    let exponent = error.log10().floor() as i32 - 3;
    format!("{}e{exponent}", (error / 10f64.powi(exponent) - 1e-9).ceil()).parse().unwrap_or(error)
}

fn labels(placed: &Placed) -> Vec<String> {
    let mut labels = vec![String::new(); placed.ions];
    placed
        .reduced
        .problem
        .graph
        .labels()
        .zip(&placed.ion_of_node)
        .for_each(|(label, &ion)| labels[ion] = label.to_owned());
    let taken: HashSet<&str> = placed.reduced.problem.graph.labels().collect();
    for ion in placed.idle_ions() {
        labels[ion] = format!("(idle {ion})");
        while taken.contains(labels[ion].as_str()) {
            labels[ion].push('_');
        }
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::Rotation;
    use crate::device::Axis;
    use crate::program::ProgramKind;
    use crate::stages::{Problem, Reduced, synthesize};
    use crate::{CompileOptions, Graph, Method, Monitor, Target};

    #[test]
    fn a_circuit_with_two_couplings_and_any_rotations_passes_verify() {
        let edges = [[(0, 1, 1.0), (1, 2, -0.5)], [(0, 2, 3.0), (1, 2, 2.0)]];
        let circuit = |last_angle: f64| {
            let mut circuit = Circuit::new(3, edges.iter().map(|it| &it[..]).collect());
            for (couplings, axis, angle) in
                [(0, Axis::Y, 0.3), (1, Axis::X, 0.2), (0, Axis::Y, last_angle)]
            {
                circuit.rotate(Rotation::of_each(Axis::Z, 1.0, [0.5, -0.2, 0.0].into()));
                circuit.rotate(Rotation::of_each(axis, 1.0, [0.4, 1.1, -0.7].into()));
                circuit.couple(couplings, angle);
            }
            circuit.measure();
            circuit
        };
        let options = CompileOptions { method: Method::Optimal, block: true, ..Default::default() };
        let (monitor, program) =
            (Monitor::default(), Program::new(ProgramKind::Qaoa, vec![], vec![]));
        for name in ["ideal", "penning-be9", "ms-ca40", "chain-yb171"] {
            let placed = edges.map(|edges| {
                let problem = Problem::new(&Graph::from_edges(3, edges).unwrap()).unwrap();
                Placed::new(Reduced::exact(problem), &Target::builtin(name).unwrap()).unwrap()
            });
            let setups =
                placed.each_ref().map(|it| Setup::new(it, &Default::default(), &monitor).unwrap());
            let plans = placed.each_ref().map(|it| synthesize(it, &options).unwrap());
            let plans = [0, 1].map(|index| (&setups[index], &plans[index].pulses));
            let schedule = lower_circuit(&placed[0], &circuit(-0.4), &plans, &program, "optimal")
                .unwrap()
                .schedule;
            assert_eq!(verify::Inspection::faults(&schedule, &circuit(-0.4)), [], "{name}");
            assert_ne!(verify::Inspection::faults(&schedule, &circuit(-0.41)), [], "{name}");
        }
    }
}
