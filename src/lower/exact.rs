//! From a schedule for the rounded inputs to one for the exact ones.
//!
//! Every search runs on rounded weights and frequencies, so that the last digits of an input cannot change
//! the patterns, their order or their timing. Only the strength of each pulse is then fitted to the exact inputs.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::schedule::{Lowered, lower_with_fields, rounded_up, stored_problem};
use super::setup::Setup;
use crate::block::drift;
use crate::block::hardware::Hardware;
use crate::device::{AmplitudeControl, Device};
use crate::physics::effects::PulseEffects;
use crate::place::placed::Placed;
use crate::program::Program;
use crate::schedule::steps::StepKind;
use crate::schedule::{Event, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::linalg::{Cholesky, add_multiple, column_mut, transpose_times};
use crate::synth::plan::Plan;
use crate::synth::task::{norm, relative_error};
use crate::synth::{dense, pairs};
use crate::verify;

/// The pulses are left as they are if the exact inputs add less than this to their coupling error.
const NEGLIGIBLE: f64 = 1e-13;
/// The most multiplications for the fits of all blocks together. Larger schedules keep the error of the rounding.
const MAX_WORK: f64 = 5e8;
/// The ridge of the normal equations, whose diagonal is 1.
const RIDGE: f64 = 1e-12;
/// The steps of a fit. The angles are not quite proportional to the power, so each leaves a little.
const STEPS: usize = 3;
/// A pulse below this share of the block's angles is left as it is, since the fit would change it by a large factor.
const LEAST_FITTED: f64 = 1e-4;
/// The most by which one step changes a pulse's angle, as a share of it.
const MAX_CHANGE: f64 = 0.5;

/// Lowers a program for the exact inputs. `made` is its schedule for the rounded ones, if that is at hand.
pub(crate) fn lower(
    setup: &Setup<'_>,
    plan: &Plan,
    program: &Program,
    made: Option<Lowered>,
) -> Result<Lowered> {
    let (placed, exact) = (setup.placed, setup.placed.exact()?);
    let problem = stored_problem(exact.as_ref().unwrap_or(placed));
    let mut lowered = match made.filter(|made| made.schedule.problem.fields == problem.fields) {
        Some(made) => made,
        None => lower_with_fields(setup, plan, program, &problem.fields)?,
    };
    let Some(exact) = exact else { return Ok(lowered) };
    let (schedule, known) = (&mut lowered.schedule, lowered.plan_error + lowered.rounding_error);
    (schedule.problem, schedule.device) = (problem, exact.device.clone());
    let per_block = schedule.pulse_count() / lowered.blocks.max(1);
    let is_large = (per_block as f64 * placed.ions as f64).powi(2) / 2.0 > MAX_WORK;
    let coupling = &exact.device.coupling;
    let error = if !is_large && !coupling.always_on {
        let is_exact = plan.is_exact && placed.reduced.layers.is_none();
        fit(schedule, lowered.plan_error, is_exact)?
    } else if coupling.is_static() || placed.exact_device.is_none() {
        known + static_change(placed, &exact) * (1.0 + known)
    } else {
        verify::verify(schedule).coupling_error
    };
    if !is_large || placed.exact_device.is_some() {
        restate_angles(schedule)?;
    }
    let (added, growth) = ((error - known).max(0.0), verify::cancellation(&schedule.circuit()));
    lowered.rounding_error += added;
    if let Some(claim) = &mut schedule.claim {
        claim.coupling_error = rounded_up(claim.coupling_error + added * growth);
        claim.rounding_error = Some(rounded_up(lowered.rounding_error));
    }
    schedule.set_format();
    Ok(lowered)
}

/// A bound on the relative change of the weights and of a static coupling together.
fn static_change(rounded: &Placed, exact: &Placed) -> f64 {
    let rates = rounded.device.coupling.rate.as_ref().zip(exact.device.coupling.rate.as_ref());
    let of_rates = rates.filter(|(a, b)| a != b).map_or(0.0, |(a, b)| {
        pairs(exact.ions).map(|(i, j)| (b.get(i, j) / a.get(i, j) - 1.0).abs()).fold(0.0, f64::max)
    });
    let scale = norm(&rounded.original_edges) / norm(&exact.original_edges);
    of_rates * scale + relative_error(&exact.original_edges, &rounded.original_edges)
}

/// Gives each pulse the `theta` that it has on the schedule's device.
fn restate_angles(schedule: &mut Schedule) -> Result<()> {
    let Schedule { device, ions, spectra, events, .. } = schedule;
    let mut effects = PulseEffects::new(device, ions.len(), spectra).prepared_for(events)?;
    for Event { ticks, op, .. } in events {
        let Op::Ising(pulse) = op else { continue };
        let angles = effects.angles(pulse, *ticks)?;
        let (typical, _) =
            drift::sizes(ions.len(), angles.table.is_none(), |i, j| angles.get(i, j));
        pulse.theta = Some(pulse.sign.value() * typical);
    }
    Ok(())
}

/// Returns the greatest coupling error of a block. If that is above the `known` one and `is_exact` is set,
/// it first fits the pulses.
fn fit(schedule: &mut Schedule, known: f64, is_exact: bool) -> Result<f64> {
    let ranges = schedule.steps.iter().filter(|it| it.kind == StepKind::Ising).map(|it| it.range());
    let blocks: Vec<(Range<usize>, f64)> = ranges.zip(schedule.circuit().angles()).collect();
    let Schedule { device, ions, spectra, events, problem, .. } = schedule;
    let (ions, before) = (ions.len(), events.clone());
    let weights = dense(ions, &problem.edges);
    let mut fit = Fit {
        hardware: Hardware::new(device, ions)?,
        effects: PulseEffects::new(device, ions, spectra).prepared_for(events)?,
        work_left: if is_exact && can_be_trimmed(device) { MAX_WORK } else { 0.0 },
    };
    let (mut worst, mut last) = (0.0_f64, None::<(Range<usize>, f64)>);
    for (range, angle) in blocks.into_iter().filter(|(_, angle)| *angle != 0.0) {
        let played =
            |range: &Range<usize>| before[range.clone()].iter().map(|it| (it.ticks, &it.op));
        match &last {
            Some((same, other)) if *other == angle && played(same).eq(played(&range)) => {
                for (from, to) in same.clone().zip(range) {
                    events[to] = Event { at: events[to].at, ..events[from].clone() };
                }
            }
            Some(_) | None => {
                let wanted = Vec::from_iter(pairs(ions).map(|pair| angle * weights[pair]));
                worst = worst.max(fit.block(&mut events[range.clone()], &wanted.into(), known)?);
                last = Some((range, angle));
            }
        }
    }
    // Events move by as much as those before them have grown.
    let mut shift = 0_i64;
    for (event, old) in events.iter_mut().zip(&before) {
        event.at = Ticks(old.at.0.saturating_add_signed(shift));
        shift += event.ticks.0 as i64 - old.ticks.0 as i64;
    }
    // The last term allows for the different order of the sums in `verify`.
    Ok(worst * (1.0 + 1e-6) + 1e-10)
}

/// Whether a pulse's angle can be changed by very little: by a continuous amplitude, or by its length.
fn can_be_trimmed(device: &Device) -> bool {
    device.controls.as_ref().is_some_and(|controls| match controls.amplitude {
        AmplitudeControl::Variable => controls.amplitude_step.is_none(),
        AmplitudeControl::Fixed => device.coupling.is_static(),
    })
}

struct Fit<'a> {
    hardware: Hardware<'a>,
    effects: PulseEffects<'a>,
    work_left: f64,
}

/// Each run of events between two flips that holds a pulse.
fn runs(events: &mut [Event]) -> impl Iterator<Item = &mut [Event]> {
    let runs = events.split_mut(|event| matches!(event.op, Op::Flip { .. }));
    runs.filter(|run| run.iter().any(|event| matches!(event.op, Op::Ising(_))))
}

impl Fit<'_> {
    /// Calls `visit` with the index of each pulse's run, and with the angles that it gives the pairs.
    fn each_pulse(&mut self, events: &[Event], mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        let ions = self.hardware.ions;
        let (mut spins, mut run, mut has_pulse) = (vec![1.0; ions], 0, false);
        for event in events {
            if let Op::Flip { ions: flipped, .. } = &event.op {
                flipped.iter(ions).for_each(|ion| spins[ion] *= -1.0);
                run += usize::from(std::mem::take(&mut has_pulse));
            } else if let Op::Ising(pulse) = &event.op {
                let angles = self.effects.angles(pulse, event.ticks)?;
                let signed = pairs(ions).map(|(i, j)| spins[i] * spins[j] * angles.get(i, j));
                visit(run, &Vec::from_iter(signed));
                has_pulse = true;
            }
        }
        Ok(())
    }

    fn missing(&mut self, events: &[Event], wanted: &DVector<f64>) -> Result<DVector<f64>> {
        let mut missing = wanted.clone();
        self.each_pulse(events, |_, angles| add_multiple(missing.as_mut_slice(), -1.0, angles))?;
        Ok(missing)
    }

    /// Scales the pulses of each run by least squares, and returns the block's coupling error.
    fn block(&mut self, events: &mut [Event], wanted: &DVector<f64>, known: f64) -> Result<f64> {
        let (mut missing, count) = (self.missing(events, wanted)?, runs(events).count());
        let (scale, work) = (wanted.amax(), (count * count * wanted.len()) as f64);
        let relative = |missing: &DVector<f64>| (missing / scale).norm() / (wanted / scale).norm();
        if relative(&missing) <= known + NEGLIGIBLE || work > self.work_left {
            return Ok(relative(&missing));
        }
        self.work_left -= work;
        let mut columns = DMatrix::zeros(wanted.len(), count);
        self.each_pulse(events, |run, angles| {
            add_multiple(column_mut(&mut columns, run), 1.0, angles)
        })?;
        let sizes: Vec<f64> = columns.column_iter_mut().map(|mut it| it.normalize_mut()).collect();
        let least = LEAST_FITTED * scale * (wanted / scale).norm();
        let weak = columns.column_iter_mut().zip(&sizes).filter(|(_, size)| **size < least);
        weak.for_each(|(mut column, _)| column.fill(0.0));
        let normal = transpose_times(&columns, &columns) + DMatrix::identity(count, count) * RIDGE;
        let Some(factors) = Cholesky::new(normal) else { return Ok(relative(&missing)) };
        for _ in 0..STEPS {
            let (changes, mut trial) = (factors.solve(&columns.tr_mul(&missing)), events.to_vec());
            for ((run, change), size) in runs(&mut trial).zip(&changes).zip(&sizes) {
                let factor = 1.0 + (change / size).clamp(-MAX_CHANGE, MAX_CHANGE);
                run.iter_mut().for_each(|event| self.scale(event, factor));
            }
            let left = self.missing(&trial, wanted)?;
            if relative(&left) < relative(&missing) {
                events.clone_from_slice(&trial);
                missing = left;
            }
        }
        Ok(relative(&missing))
    }

    fn scale(&self, event: &mut Event, factor: f64) {
        let Op::Ising(pulse) = &mut event.op else { return };
        match self.hardware.controls.amplitude {
            AmplitudeControl::Variable => {
                let mut power = pulse.amplitude.powi(2) * factor;
                // A static pulse that would need more than full power is made longer.
                if power > 1.0 && self.hardware.device.coupling.is_static() {
                    let needed = power * event.ticks.0 as f64;
                    event.ticks = Ticks(needed.ceil() as u64);
                    power = needed / needed.ceil();
                }
                pulse.amplitude = self.hardware.amplitude(power);
            }
            AmplitudeControl::Fixed => {
                event.ticks = Ticks((event.ticks.0 as f64 * factor).round().max(1.0) as u64);
            }
        }
    }
}
