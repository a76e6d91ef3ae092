//! A bound on the errors of a schedule that is too large to follow.
//!
//! Each error counts with the size of its generator on random spins, and all are added in phase. Only
//! the displacements keep their signs and phases. The work for an event does not grow with the number
//! of ions that it leaves alone.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::cause::{ByCause, Cause, CoherentError};
use super::field;
use super::laser::{Laser, PulseTerms};
use super::motion::Motion;
use super::probe::Pairs;
use crate::schedule::{CoherentMethod, Op, Schedule};
use crate::support::portable::cis;
use crate::verify::field::FieldOnModes;
use crate::verify::physics::Physics;
use crate::verify::running::Running;

/// Once the errors have this amplitude, no fidelity is left, and further ones are not worked out.
const RUINOUS: f64 = 10.0;

/// The displacement of each mode by each ion in one block, for a force of 1: `offset + sign·total`.
struct Loops {
    totals: Vec<Complex>,
    offsets: Vec<Vec<Complex>>,
    signs: Vec<f64>,
}

impl Loops {
    fn flip(&mut self, ion: usize) {
        for (offset, total) in self.offsets[ion].iter_mut().zip(&self.totals) {
            *offset += total * (2.0 * self.signs[ion]);
        }
        self.signs[ion] = -self.signs[ion];
    }

    /// Ends the block, and returns its `Σ|α|²`.
    fn take(&mut self, schedule: &Schedule) -> f64 {
        let mut sum = 0.0;
        for (ion, (offsets, sign)) in self.offsets.iter_mut().zip(&self.signs).enumerate() {
            let modes = schedule.device.coupling.modes.iter().zip(&self.totals);
            for (offset, (mode, total)) in offsets.iter_mut().zip(modes) {
                sum += (std::mem::take(offset) + total * sign).norm_sqr() * mode.g.get(ion).powi(2);
            }
        }
        self.totals.fill(Complex::ZERO);
        sum
    }
}

/// `Σ|α|²` over the ends of the blocks, and the sum of its roots.
fn open_loops(schedule: &Schedule, physics: &Physics<'_>, laser: &Laser<'_>) -> (f64, f64) {
    let (ions, device) = (schedule.ions.len(), &schedule.device);
    let totals = vec![Complex::ZERO; device.coupling.modes.len()];
    let mut loops = Loops { offsets: vec![totals.clone(); ions], totals, signs: vec![1.0; ions] };
    let (mut blocks, mut is_open) = (Vec::new(), false);
    for (index, event) in schedule.events.iter().enumerate() {
        match &event.op {
            Op::Ising(pulse) => {
                let pushes = &physics.effect(index).displacements;
                for (mode, (total, push)) in loops.totals.iter_mut().zip(pushes).enumerate() {
                    let periods = laser.frequency_hz(mode) * event.at.seconds(device.tick_s);
                    *total += push * pulse.amplitude * cis(TAU * periods.fract());
                }
                let effect = physics.effect(index);
                for &ion in effect.own.iter().flat_map(|own| &own.lit) {
                    for (mode, (offset, push)) in loops.offsets[ion]
                        .iter_mut()
                        .zip(&effect.on_ion(ion).displacements)
                        .enumerate()
                    {
                        let periods = laser.frequency_hz(mode) * event.at.seconds(device.tick_s);
                        *offset += push
                            * (pulse.amplitude * loops.signs[ion])
                            * cis(TAU * periods.fract());
                    }
                }
                is_open = true;
            }
            Op::Flip { ions: flipped, .. } => flipped.iter(ions).for_each(|ion| loops.flip(ion)),
            Op::Rotate { .. } | Op::Measure => {
                blocks.extend(std::mem::take(&mut is_open).then(|| loops.take(schedule)));
            }
        }
    }
    blocks.push(loops.take(schedule));
    (blocks.iter().sum(), blocks.iter().map(|it| it.sqrt()).sum())
}

/// Adds the sizes of a pulse's errors, and returns that of its displacement. `laser` may hold only two
/// of the `ions`, if all are alike.
fn add_pulse(
    sizes: &mut ByCause<f64>,
    (laser, motion): (&Laser<'_>, &Motion<'_>),
    terms: &PulseTerms,
    (ions, mean_phonons): (usize, f64),
) -> f64 {
    let copies = ions as f64 / laser.forces.len() as f64;
    let over_ions = |squares: f64| (copies * squares).sqrt();
    for turns in &terms.carrier_turns {
        sizes[Cause::Carrier] += over_ions(turns.iter().map(|it| it * it / 4.0).sum());
    }
    sizes[Cause::CarrierOnForce] += terms.along.norm(ions) + terms.across.norm(ions);
    sizes[Cause::WideLoops] += motion.cubic_size(terms) * copies * copies;
    sizes[Cause::WideLoops] +=
        terms.wide_loops.as_ref().map_or(0.0, |it| it.exponent(mean_phonons).sqrt());
    let weights = laser.eta_squared.iter().map(|own| own.iter().map(|it| it * it).sum::<f64>());
    let variance = mean_phonons * (mean_phonons + 1.0) * weights.fold(0.0, f64::max);
    sizes[Cause::ThermalSpread] += 2.0 * variance.sqrt() * terms.angles.norm(ions);
    let driven = terms.sidebands.iter().map(|it| laser.sidebands[it.0].strength * it.1.norm_sqr());
    sizes[Cause::HigherSidebands] += over_ions(driven.sum());
    over_ions(terms.pushes.iter().flatten().map(Complex::norm_sqr).sum())
}

fn of_lasers(
    schedule: &Schedule,
    physics: &Physics<'_>,
    error: &mut CoherentError,
) -> ByCause<f64> {
    let (ions, mean_phonons) = (schedule.ions.len(), schedule.device.noise.mean_phonons);
    let laser = Laser::new(schedule, physics, if physics.is_uniform() { 2 } else { ions });
    let (motion, mut sizes, mut pushed) = (Motion::new(&laser), ByCause::default(), 0.0);
    for (index, event) in schedule.events.iter().enumerate() {
        let Op::Ising(pulse) = &event.op else { continue };
        if total(&sizes) > RUINOUS {
            break;
        }
        let terms = laser.terms(index, pulse.amplitude, laser.shape(index).as_ref());
        let push = add_pulse(&mut sizes, (&laser, &motion), &terms, (ions, mean_phonons));
        sizes[Cause::PhaseBetweenLoops] += 2.0 * push * pushed;
        pushed += push;
        if pulse.field_hz != 0.0 {
            let on_modes = FieldOnModes::new(schedule, physics, event, pulse);
            let slices = field::slices(schedule, (event, pulse), &on_modes, 0.0);
            let size =
                |slice: &field::Slice| slice.excess.iter().fold(0.0, |sum, it| it.hypot(sum)) / 2.0;
            sizes[Cause::UnevenField] += slices.iter().map(size).sum::<f64>();
            sizes[Cause::FieldOnLoops] +=
                if on_modes.is_too_strong { RUINOUS } else { on_modes.open_loops.sqrt() };
        }
        error.unverified.extend(terms.unverified.map(|reason| (index, reason)));
    }
    let (displacement, amplitude) = open_loops(schedule, physics, &laser);
    error.displacement = displacement;
    sizes[Cause::OpenLoops] = (2.0 * mean_phonons + 1.0).sqrt() * amplitude;
    sizes
}

/// The size of the coupling that runs during rotations, and outside the blocks.
fn of_running(schedule: &Schedule, rate: &Pairs, running: &[Running]) -> f64 {
    let ions = schedule.ions.len();
    let rows: Vec<f64> = (0..ions).map(|ion| rate.row_squared(ions, ion)).collect();
    let (whole, mut clock, mut size) = (rate.norm(ions), 0, 0.0);
    for (event, stretches) in schedule.events.iter().zip(running.windows(2)) {
        let idle = if stretches[0] == Running::InBlock { 0 } else { event.at.0 - clock };
        clock = event.end().0;
        let during = match event.op.rotation() {
            Some((turned, ..)) if stretches == [Running::InBlock; 2] => {
                2.0 * turned.iter(ions).map(|ion| rows[ion]).sum::<f64>().sqrt()
            }
            Some(_) => 2.0 * whole,
            None => 0.0,
        };
        size += (whole * idle as f64 + during * event.ticks.0 as f64) * schedule.device.tick_s;
    }
    size
}

fn total(sizes: &ByCause<f64>) -> f64 {
    Cause::ALL.into_iter().map(|cause| sizes[cause]).sum()
}

pub(super) fn bound(
    schedule: &Schedule,
    physics: &Physics<'_>,
    (rate, running): (Option<&Pairs>, &[Running]),
    final_turns: &[f64],
) -> CoherentError {
    let mut error = CoherentError::none(CoherentMethod::Bound);
    let mut sizes = ByCause::default();
    match rate {
        Some(rate) => sizes[Cause::RunningCoupling] = of_running(schedule, rate, running),
        None => sizes = of_lasers(schedule, physics, &mut error),
    }
    sizes[Cause::FinalTurn] = final_turns.iter().map(|it| it * it / 4.0).sum::<f64>().sqrt();
    sizes[Cause::Unverified] = if error.unverified.is_empty() { 0.0 } else { f64::INFINITY };
    Cause::ALL.into_iter().for_each(|cause| error.alone[cause] = sizes[cause].powi(2));
    error.exponent = total(&sizes).powi(2);
    error
}
