//! From a plan and its steps to a schedule.

use std::collections::HashSet;
use std::rc::Rc;

use super::block::{CostBlock, Played};
use super::program::Outline;
use super::pulse::beam::Beam;
use super::refit::{Fitted, fit};
use super::setup::Setup;
use crate::graph::ProblemKind;
use crate::place::placed::Placed;
use crate::program::{Program, Step, Steps};
use crate::schedule::{BeatTone, Claim, FORMATS, IsingPulse, Op, Problem, Schedule};
use crate::support::error::{Error, Result};
use crate::synth::plan::Plan;
use crate::synth::task::norm;
use crate::synth::{Pulse, Sequence};

/// The most products spent on an exact rounding error; past it, its bound is claimed.
const ROUNDING_WORK: usize = 4_000_000_000;

pub(crate) struct Lowered {
    pub schedule: Schedule,
    /// Σw of a cost block: the mean over the blocks, where they differ.
    pub ising_time: f64,
    /// The greatest error of a block before the controls are rounded, and the greatest that this adds.
    pub plan_error: f64,
    pub rounding_error: f64,
}

impl Lowered {
    /// Whether the plan itself, before any rounding, is further off than `tolerance`.
    pub fn misses(&self, tolerance: f64) -> bool {
        self.plan_error > tolerance + 1e-6
    }
}

pub(crate) fn lower(setup: &Setup<'_>, plan: &Plan, steps: &Steps) -> Result<Lowered> {
    let (placed, program) = (setup.placed, &steps.0);
    let gammas: Vec<f64> = program.gamma.iter().map(|gamma| gamma * placed.unit).collect();
    if let Some(gamma) = gammas.iter().find(|gamma| !gamma.is_finite()) {
        return Err(Error::limit(format!("γ times the largest weight is {gamma}")));
    }
    let problem = stored_problem(placed);
    let outline = Outline { hardware: setup.beam.hardware, program, fields: &problem.fields };
    let margins = outline.margins_ticks()?;
    let fitted = fit_blocks(setup, plan, &gammas, &margins)?;
    let (mut plan_error, mut rounding_error, mut ising_time, mut blocks) = (0.0, 0.0, 0.0, 0);
    let mut spectra = Vec::new();
    let events = outline.events(|index, list| {
        let (fitted, gamma) = (&*fitted[index], gammas[index].abs());
        let (beam, sequence, compensation) =
            (&fitted.beam, &*fitted.sequence, plan.recipe.compensation);
        let block = CostBlock { beam, sequence, gamma, compensation, margin_ticks: margins[index] };
        // Rotations may merge into the last event, but a pulse stays.
        let first_pulse = list
            .events
            .iter()
            .rposition(|it| matches!(it.op, Op::Ising(_)))
            .map_or(0, |last| last + 1);
        let Played { weights, stray } = block.play(list)?;
        renumber_spectra(
            list.events.iter_mut().skip(first_pulse).map(|it| &mut it.op),
            beam,
            &mut spectra,
        );
        if gamma != 0.0 {
            let rounding = self::rounding_error(placed, fitted, &weights)
                + fitted.rounding_error
                + stray / norm(&placed.original_edges);
            (plan_error, rounding_error) =
                (fitted.error.max(plan_error), rounding.max(rounding_error));
            (ising_time, blocks) = (ising_time + sequence.time(), blocks + 1);
        }
        Ok(())
    })?;
    // Blocks of opposite γ that no mixer parts are one, and their errors need not cancel as they do.
    let is_mirrored = setup.task().suits_stars() && !setup.beam.needs_refit();
    let claimed =
        plan_error * if is_mirrored { 1.0 } else { cancellation(program) } + rounding_error;
    let method = if plan.is_custom { "custom" } else { plan.recipe.method.name() };
    let mut schedule = Schedule {
        format: String::new(),
        generator: format!("ionweave {}", env!("CARGO_PKG_VERSION")),
        ions: labels(placed),
        idle_ions: placed.idle_ions(),
        problem,
        program: program.clone(),
        device: placed.device.clone(),
        claim: Some(Claim {
            method: method.to_owned(),
            coupling_error: rounded_up(claimed),
            rounding_error: Some(rounded_up(rounding_error)),
            coherent_error: None,
        }),
        warnings: Vec::new(),
        spectra,
        events,
    };
    schedule.format = FORMATS[usize::from(schedule.beyond_version_1().is_some())].to_owned();
    let ising_time = ising_time / f64::from(blocks.max(1));
    Ok(Lowered { schedule, ising_time, plan_error, rounding_error })
}

/// The greatest `Σ|γ| / |Σγ|` of cost blocks between which the Ising axis stays in place.
fn cancellation(program: &Program) -> f64 {
    let steps = program.steps();
    let runs =
        steps.split(|step| matches!(step, Step::Mix { beta } if (2.0 * beta).sin().abs() > 1e-6));
    let ratio = |run: &[Step]| {
        let gammas =
            run.iter().map(|step| if let Step::Cost { gamma } = step { *gamma } else { 0.0 });
        let (net, gross) = gammas.fold((0.0, 0.0), |(net, gross), it| (net + it, gross + it.abs()));
        if net.abs() > 1e-9 * gross { gross / net.abs() } else { 1.0 }
    };
    runs.map(ratio).fold(1.0, f64::max)
}

/// Makes pulses name their tones by an index into `stored`, and no longer into the beam's.
fn renumber_spectra<'a>(
    ops: impl Iterator<Item = &'a mut Op>,
    beam: &Beam<'_>,
    stored: &mut Vec<Vec<BeatTone>>,
) {
    for op in ops {
        if let Op::Ising(IsingPulse { spectrum: Some(index), .. }) = op {
            let tones = &beam.spectra[*index];
            *index = stored.iter().position(|known| known == tones).unwrap_or(stored.len());
            stored.extend((*index == stored.len()).then(|| tones.clone()));
        }
    }
}

/// The plan as it is fitted to each cost block. A block like the one before shares its fit.
fn fit_blocks<'a>(
    setup: &Setup<'a>,
    plan: &Plan,
    gammas: &[f64],
    margins_ticks: &[f64],
) -> Result<Vec<Rc<Fitted<'a>>>> {
    let is_reversed = gammas.iter().any(|&gamma| gamma < 0.0);
    let reversed = is_reversed.then(|| plan.reversed(setup.task(), setup.monitor)).transpose()?;
    let mut fitted: Vec<Rc<Fitted<'a>>> = Vec::new();
    for (index, (&gamma, &margin)) in gammas.iter().zip(margins_ticks).enumerate() {
        let plan = reversed.as_ref().filter(|_| gamma < 0.0).unwrap_or(plan);
        fitted.push(match index.checked_sub(1) {
            Some(last) if (gammas[last], margins_ticks[last]) == (gamma, margin) => {
                fitted[last].clone()
            }
            _ => Rc::new(fit(setup, plan, gamma, margin)?),
        });
    }
    Ok(fitted)
}

/// The user's problem on the ions, in the schedule's units.
pub(crate) fn stored_problem(placed: &Placed) -> Problem {
    let (problem, unit) = (&placed.reduced.problem, placed.unit);
    let kind = problem.graph.kind();
    Problem {
        normalized_by: problem.normalized_by,
        edges: placed.original_edges.iter().map(|&(u, v, weight)| (u, v, weight * unit)).collect(),
        kind,
        fields: placed.fields.iter().map(|field| field * unit).collect(),
        offset: (kind != ProblemKind::MaxCut).then(|| problem.graph.offset() / problem.divisor()),
    }
}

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
    let last_bits = summed(|weight, _| 4.0 * f64::EPSILON * weight);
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

/// Up to four figures and at least 1e-12, so that the last bits of a sum never show in a file.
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
