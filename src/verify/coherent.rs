//! The infidelity that the pulses themselves cause on the nominal device.
//!
//! Each error is taken to first order, for ions that lie across the Ising axis and are not yet
//! correlated, as in |+…+⟩. The cost blocks count as independent.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64 as Complex;
use rayon::prelude::*;

use super::frames::{self, PlayedBlock, Segment, TrackedRotations, rotation, unit};
use super::kicks::{self, Kick};
use super::physics::{Effect, Physics};
use super::rotations;
use crate::circuit::Circuit;
use crate::device::{Axis, Mode, PerPair};
use crate::graph::Edge;
use crate::schedule::{Event, Ions, IsingPulse, Op, Schedule};

/// The most products spent on how one block's kicks add up, and on the angles between them.
const MAX_WORK: usize = 300_000_000;
/// Kicks whose sizes add up to less are not worth following.
const NEGLIGIBLE_RAD: f64 = 3e-3;

/// The exponents by which each cause lowers the fidelity.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CoherentError {
    /// `Σ|α|²` over the modes and ions at the ends of the cost blocks.
    pub displacement: f64,
    open_loops: f64,
    carrier: f64,
    thermal_spread: f64,
    finite_flips: f64,
}

impl CoherentError {
    fn causes(&self) -> [(f64, &'static str); 4] {
        [
            (self.open_loops, "loops that stay open"),
            (self.carrier, "the carrier"),
            (self.thermal_spread, "the thermal spread of the Debye–Waller factor"),
            (self.finite_flips, "the coupling that runs during flips"),
        ]
    }

    pub fn infidelity(&self) -> f64 {
        (-self.causes().iter().map(|cause| cause.0).sum::<f64>()).exp_m1().abs()
    }

    pub fn main_cause(&self) -> &'static str {
        self.causes().into_iter().fold((0.0, "rounding"), |a, b| if b.0 > a.0 { b } else { a }).1
    }
}

/// The estimate alone, for a schedule whose events make up its program.
pub(crate) fn coherent_error(schedule: &Schedule) -> Option<CoherentError> {
    let (circuit, physics) = (schedule.circuit(), Physics::new(schedule));
    let tracked = frames::follow(schedule, &circuit, &physics).ok()?;
    Some(estimate(schedule, &circuit, &physics, &tracked))
}

pub(super) fn estimate(
    schedule: &Schedule,
    circuit: &Circuit<'_>,
    physics: &Physics<'_>,
    tracked: &TrackedRotations,
) -> CoherentError {
    let (device, mut error) = (&schedule.device, CoherentError::default());
    let thermal = 2.0 * device.noise.mean_phonons + 1.0;
    for block in &tracked.blocks {
        let context = Context { schedule, physics, block };
        match &device.coupling.rate {
            Some(rate) if device.coupling.always_on => {
                error.finite_flips += context.finite_flips(rate)
            }
            // A static coupling that is off during flips is exact.
            Some(_) => {}
            None => {
                error.displacement += context.displacement();
                error.carrier += context.carrier();
                error.thermal_spread += context.thermal_spread(circuit.couplings[block.couplings]);
            }
        }
    }
    error.open_loops = thermal * error.displacement;
    if let Some(rate) = device.coupling.rate.as_ref().filter(|_| device.coupling.always_on) {
        error.finite_flips += rotations::infidelity(schedule, rate, tracked.off_axis_s2);
    }
    error
}

struct Context<'a> {
    schedule: &'a Schedule,
    physics: &'a Physics<'a>,
    block: &'a PlayedBlock,
}

impl<'a> Context<'a> {
    fn pulses(&self) -> impl Iterator<Item = (&'a Segment, &'a Effect, &'a IsingPulse)> {
        self.block.segments.iter().filter_map(|segment| {
            let Op::Ising(pulse) = &self.schedule.events[segment.event].op else { return None };
            Some((segment, self.physics.effect(segment.event), pulse))
        })
    }

    /// `Σ_i |scale_i·Σ_p s_pi·value_p|²`.
    fn signed_sums(
        &self,
        scale: impl Fn(usize) -> f64,
        value: impl Fn(&Event, &Effect) -> Complex,
    ) -> f64 {
        let (mut common, mut sums) = (Complex::ZERO, vec![Complex::ZERO; self.schedule.ions.len()]);
        for (segment, effect, pulse) in self.pulses() {
            let event = &self.schedule.events[segment.event];
            let value = segment.sign * pulse.amplitude * value(event, effect);
            common += value;
            segment.ions().for_each(|ion| sums[ion] -= 2.0 * value);
        }
        sums.iter().enumerate().map(|(ion, sum)| (scale(ion) * (common + sum)).norm_sqr()).sum()
    }

    /// `Σ|α|²`. A device that gives no `com_hz` leaves the phases between pulses open, and they are
    /// then taken as unrelated.
    fn displacement(&self) -> f64 {
        let (device, ions) = (&self.schedule.device, self.schedule.ions.len());
        let of_mode = |(index, mode): (usize, &Mode)| {
            let Some(com_hz) = device.coupling.com_hz else {
                let each = self
                    .pulses()
                    .map(|(_, it, pulse)| (pulse.amplitude * it.displacements[index]).norm_sqr());
                return each.sum::<f64>()
                    * (0..ions).map(|ion| mode.g.get(ion).powi(2)).sum::<f64>();
            };
            let periods =
                |event: &Event| (com_hz + mode.offset_hz) * event.at.seconds(device.tick_s);
            self.signed_sums(
                |ion| mode.g.get(ion),
                |event, effect| {
                    effect.displacements[index] * Complex::cis(TAU * periods(event).fract())
                },
            )
        };
        device.coupling.modes.iter().enumerate().map(of_mode).sum()
    }

    /// Each phonon takes `η_i² + η_j²` off a pair's angle, and their number differs from shot to shot.
    fn thermal_spread(&self, edges: &[Edge]) -> f64 {
        let (device, physics) = (&self.schedule.device, self.physics);
        let phonons = device.noise.mean_phonons;
        if phonons == 0.0 || device.coupling.rabi_hz.is_none() {
            return 0.0;
        }
        let shifts = edges.iter().flat_map(|&(i, j, weight)| {
            let share = move |mode| {
                physics.lamb_dicke(i, mode).powi(2) + physics.lamb_dicke(j, mode).powi(2)
            };
            (0..device.coupling.modes.len())
                .map(move |mode| self.block.gamma * weight * share(mode))
        });
        phonons * (phonons + 1.0) * shifts.map(|shift| shift * shift).sum::<f64>()
    }

    /// The carrier of a dipole force turns an ion about the Ising axis, and that of Mølmer–Sørensen
    /// about lab y.
    fn carrier(&self) -> f64 {
        let (n, physics) = (self.schedule.ions.len(), self.physics);
        if self.schedule.device.axis == Axis::Z {
            let whole = |_: &Event, effect: &Effect| effect.carrier_s.iter().sum::<f64>().into();
            return self.signed_sums(|ion| physics.rabi(ion), whole);
        }
        let sizes_s =
            || self.pulses().flat_map(|(_, it, pulse)| it.carrier_s.map(|s| s * pulse.amplitude));
        let rabi_squared: f64 = (0..n).map(|ion| physics.rabi(ion).powi(2)).sum();
        let bound = sizes_s().map(f64::abs).sum::<f64>() * rabi_squared.sqrt();
        if bound < NEGLIGIBLE_RAD || !self.is_worth_following() {
            return rabi_squared * sizes_s().map(|size| size * size).sum::<f64>();
        }
        self.sum_of_kicks(|state, event, is_before| {
            let Op::Ising(pulse) = &self.schedule.events[event].op else { return None };
            let size = physics.rabi(state.ion)
                * pulse.amplitude
                * physics.effect(event).carrier_s[usize::from(!is_before)];
            Some(state.kick(&unit(Axis::Y), size, Vec::new()))
        })
    }

    /// Halfway through a flip an ion lies across the axis, where the ions that stay put turn it. Two
    /// ions that are flipped together couple half along the axis and half across it.
    fn finite_flips(&self, rate: &PerPair) -> f64 {
        let (n, tick_s) = (self.schedule.ions.len(), self.schedule.device.tick_s);
        let flip = |event: &'a Event| match &event.op {
            Op::Flip { ions: Ions::List(ions), axis, reversed, composite } if event.ticks.0 > 0 => {
                let plain_s = event.ticks.seconds(tick_s) / if *composite { 5.0 } else { 1.0 };
                Some((ions, *axis, reversed, plain_s))
            }
            Op::Flip { .. } | Op::Rotate { .. } | Op::Ising(_) | Op::Measure => None,
        };
        let (mut along, mut across, mut unrelated) = (BTreeMap::new(), 0.0, 0.0);
        for segment in self.block.segments.chunk_by(|a, b| a.event == b.event).map(|run| &run[0]) {
            let event = &self.schedule.events[segment.event];
            let Some((ions, _, _, plain_s)) = flip(event) else { continue };
            let spins = segment.spins(n);
            for (&i, j) in ions.iter().flat_map(|i| (0..n).map(move |j| (i, j))) {
                if !ions.contains(&j) {
                    unrelated += (2.0 / PI * plain_s * rate.get(i, j)).powi(2);
                } else if i < j {
                    let angle = event.ticks.seconds(tick_s) / 2.0 * rate.get(i, j);
                    *along.entry((i, j)).or_insert(0.0) += angle * spins[i] * spins[j];
                    across += angle * angle;
                }
            }
        }
        let pairs = across + along.values().map(|angle: &f64| angle * angle).sum::<f64>();
        if unrelated == 0.0 || !self.is_worth_following() {
            return pairs + unrelated;
        }
        pairs
            + self.sum_of_kicks(|state, event, is_before| {
                let (ions, axis, reversed, plain_s) =
                    flip(&self.schedule.events[event]).filter(|_| is_before)?;
                ions.contains(&state.ion).then(|| {
                    let sense = if reversed.contains(&state.ion) { -1.0 } else { 1.0 };
                    let ising_field =
                        |j: usize| 2.0 / PI * plain_s * rate.get(state.ion, j) * state.spins[j];
                    let ising_fields =
                        (0..n).map(|j| if ions.contains(&j) { 0.0 } else { ising_field(j) });
                    state.kick(
                        &(sense * unit(axis).cross(&unit(Axis::Z))),
                        0.0,
                        ising_fields.collect(),
                    )
                })
            })
    }

    fn is_worth_following(&self) -> bool {
        self.schedule.ions.len().pow(2) * self.block.segments.len() * self.physics.terms <= MAX_WORK
    }

    /// Follows each ion through the block. `kick_of` gives its error in the event at an index, if it has one:
    /// before a pulse or the midpoint of a rotation, and after it.
    fn sum_of_kicks(&self, kick_of: impl Fn(&IonState, usize, bool) -> Option<Kick> + Sync) -> f64 {
        let (n, segments) = (self.schedule.ions.len(), &self.block.segments);
        let ising = unit(self.schedule.device.axis);
        let of_ion = |ion: usize| {
            let mut state = IonState {
                ion,
                ising,
                frame: Matrix3::identity(),
                angles: vec![0.0; n],
                spins: Vec::new(),
            };
            let (mut kicks, mut next_event) =
                (Vec::new(), segments.first().map_or(0, |it| it.event));
            for run in segments.chunk_by(|a, b| a.event == b.event) {
                let (index, event) = (run[0].event, &self.schedule.events[run[0].event]);
                self.schedule.events[next_event..index].iter().for_each(|it| state.turn(it));
                next_event = index + 1;
                // A pulse is the last segment of its event, and a rotation acts just before the last.
                for segment in &run[..run.len() - 1] {
                    state.couple(self.physics, segment);
                }
                kicks.extend(kick_of(&state, index, true));
                state.turn(event);
                state.couple(self.physics, &run[run.len() - 1]);
                kicks.extend(kick_of(&state, index, false));
            }
            kicks::infidelity(&kicks, MAX_WORK / (n * n * kicks.len().max(1)))
        };
        (0..n).into_par_iter().map(of_ion).collect::<Vec<f64>>().iter().sum()
    }
}

/// One ion on its way through a cost block.
struct IonState {
    ion: usize,
    /// The Ising axis in the lab, which is also the ion's at the block's first pulse.
    ising: Vector3<f64>,
    /// The rotations since then.
    frame: Matrix3<f64>,
    /// Its angle with each other ion so far, and the latest pattern.
    angles: Vec<f64>,
    spins: Vec<f64>,
}

impl IonState {
    fn turn(&mut self, event: &Event) {
        if let Some((ions, axis, angle)) = event.op.rotation()
            && ions.iter(self.angles.len()).any(|ion| ion == self.ion)
        {
            self.frame = rotation(axis, angle) * self.frame;
        }
    }

    fn couple(&mut self, physics: &Physics<'_>, segment: &Segment) {
        self.spins =
            segment.spins(self.angles.len()).iter().map(|spin| spin * segment.sign).collect();
        for (j, angle) in self.angles.iter_mut().enumerate().filter(|(j, _)| *j != self.ion) {
            *angle += self.spins[self.ion]
                * self.spins[j]
                * physics.angle(&segment.strengths, self.ion, j);
        }
    }

    /// A kick about an axis of the lab.
    fn kick(&self, lab: &Vector3<f64>, size: f64, ising_fields: Vec<f64>) -> Kick {
        let seen = self.frame.tr_mul(lab);
        let direction = Complex::new(seen.y, seen.dot(&self.ising.cross(&unit(Axis::Y))));
        let turns = self.angles.iter().map(|angle| Complex::cis(2.0 * angle)).collect();
        Kick { direction, size, ising_fields, turns }
    }
}
