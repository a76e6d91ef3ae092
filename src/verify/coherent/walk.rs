//! Going through a schedule tick by tick, and telling a probe what happens in each.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use nalgebra::{UnitQuaternion, Vector3};

use super::cause::Cause;
use super::field::{self, Slice};
use super::laser::{Laser, PulseTerms, Shape};
use super::motion::Motion;
use super::probe::{MotionErrors, Pairs, Probe, WrongCoupling, is_along_z};
use super::sidebands::{Process, Sideband};
use super::tally::Tally;
use crate::device::Axis;
use crate::schedule::{Event, IsingPulse, Op, Schedule};
use crate::support::portable::cis;
use crate::verify::field::{FieldOnModes, axis as field_axis};
use crate::verify::frames::unit;
use crate::verify::physics::Physics;
use crate::verify::running::Running;

/// The times and weights of the Gauss–Legendre rule with four points, on [0, 1].
const NODES: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];
/// That rule is applied to slices of a rotation. A slice covers at most π of the rotation and this angle
/// of an ion's couplings, unless there would be more than `MAX_SLICES`.
const SLICE_ANGLE: f64 = 0.1;
const MAX_SLICES: f64 = 2000.0;
/// A sideband is not followed if it would cost less than this even if every event drove it.
const WEAK_SIDEBAND: f64 = 5e-6;
/// The terms of distinct pulses are kept for reuse while they hold fewer numbers than this.
const MAX_KEPT_NUMBERS: usize = 4_000_000;
/// The passes over a state vector that one coupling takes, and that one mode takes at the end of a block
/// besides those for its vectors' rotations.
const PASSES_PER_COUPLING: f64 = 3.0;
const PASSES_PER_MODE: f64 = 30.0;

/// A schedule, with what is worked out once for all its walks.
pub(super) struct Course<'a> {
    pub schedule: &'a Schedule,
    pub physics: &'a Physics<'a>,
    pub laser: Option<&'a Laser<'a>>,
    /// A static coupling in rad/s.
    pub rate: Option<Pairs>,
    /// For a coupling that is always on: what it does before the first event, and after each.
    pub running: Vec<Running>,
    /// The angle about lab z by which each ion ends beyond what the program says.
    pub final_turns: &'a [f64],
    /// Whether all pulses commute.
    pub has_one_block: bool,
    /// The shape of each distinct pulse.
    pub shapes: Vec<Option<Shape>>,
}

struct Walk<'a, P> {
    course: &'a Course<'a>,
    probe: &'a mut P,
    /// The device's Ising axis in the lab.
    ising: Vector3<f64>,
    /// For each ion: the rotation from the probe's frame to the lab, and the Ising axis in that frame.
    frames: Vec<UnitQuaternion<f64>>,
    axes: Vec<Vector3<f64>>,
    /// The intended time under a static coupling that the probe has not yet been told of.
    waited_s: f64,
    motion: Option<Motion<'a>>,
    known: HashMap<(usize, u64), Rc<PulseTerms>>,
    tally: Tally,
}

/// Plays all events on a probe whose ions are in |0⟩. `start` first turns each ion, in the lab.
pub(super) fn walk(
    course: &Course<'_>,
    probe: &mut impl Probe,
    start: &[UnitQuaternion<f64>],
) -> Tally {
    let (schedule, tick_s) = (course.schedule, course.schedule.device.tick_s);
    let ising = unit(schedule.device.axis);
    let mut walk = Walk {
        course,
        probe,
        ising,
        frames: start.to_vec(),
        axes: start.iter().map(|frame| frame.inverse_transform_vector(&ising)).collect(),
        waited_s: 0.0,
        motion: course.laser.map(Motion::new),
        known: HashMap::new(),
        tally: Tally::new(schedule.events.len()),
    };
    let mut clock = 0;
    for (index, event) in schedule.events.iter().enumerate() {
        walk.wait(index, (event.at.0 - clock) as f64 * tick_s);
        clock = event.end().0;
        match &event.op {
            Op::Rotate { .. } | Op::Flip { .. } => walk.rotate(index, event),
            Op::Ising(pulse) => walk.pulse(index, pulse),
            Op::Measure => {}
        }
    }
    walk.turn_wrongly(Cause::FinalTurn, unit(Axis::Z), course.final_turns);
    walk.end_block();
    walk.tally
}

/// The stretches of constant drive in a flip or a rotation, each as the rotation vector of one ion.
fn stretches(op: &Op, ion: usize) -> Vec<Vector3<f64>> {
    let Some((_, axis, angle)) = op.rotation() else { return Vec::new() };
    let Op::Flip { reversed, composite, .. } = op else {
        // A light shift turns only one way.
        return vec![unit(axis) * if axis == Axis::Z { angle.rem_euclid(TAU) } else { angle }];
    };
    let direction = if reversed.contains(&ion) { -unit(axis) } else { unit(axis) };
    let aside = |sign: f64| {
        let by = Vector3::z() * sign * libm::acos(-0.25);
        UnitQuaternion::from_scaled_axis(by) * direction * TAU
    };
    let corrections = [-1.0, 1.0].into_iter().filter(|_| *composite).map(aside);
    [direction * PI].into_iter().chain(corrections).collect()
}

impl<P: Probe> Walk<'_, P> {
    fn ions(&self) -> usize {
        self.frames.len()
    }

    fn signs(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.z.signum()).collect()
    }

    /// An axis of the lab, as each ion sees it in the probe's frame.
    fn seen(&self, axis: Vector3<f64>) -> Vec<Vector3<f64>> {
        self.frames.iter().map(|frame| frame.inverse_transform_vector(&axis)).collect()
    }

    fn report_wait(&mut self) {
        if let Some(rate) = self.course.rate.as_ref().filter(|_| self.waited_s != 0.0) {
            let signs = self.signs();
            self.probe.couple(rate, std::mem::take(&mut self.waited_s), &signs);
        }
    }

    fn end_block(&mut self) {
        self.report_wait();
        let device = &self.course.schedule.device;
        let errors = match &mut self.motion {
            Some(motion) => {
                motion.take(self.probe, device.noise.mean_phonons > 0.0, &mut self.tally)
            }
            None => MotionErrors::default(),
        };
        self.probe.end_block(errors);
        let (ions, modes) = (self.ions() as f64, device.coupling.modes.len() as f64);
        self.tally.passes +=
            2.0 * (ions + PASSES_PER_COUPLING) + modes * (PASSES_PER_MODE + 3.0 * ions);
    }

    /// Starts a new block, unless a coupling now commutes with those of the present one.
    fn align(&mut self) {
        if self.axes.iter().all(is_along_z) {
            return;
        }
        self.end_block();
        let upright =
            UnitQuaternion::rotation_between(&Vector3::z(), &self.ising).unwrap_or_default();
        for (ion, frame) in self.frames.iter_mut().enumerate() {
            let turn = upright.inverse() * std::mem::replace(frame, upright);
            self.probe.turn(ion, &UnitQuaternion::from_quaternion(turn.into_inner()));
        }
        self.axes.fill(Vector3::z());
    }

    fn couple_wrongly(&mut self, cause: Cause, coupling: WrongCoupling<'_>) {
        let tilted = coupling.axes.iter().filter(|axis| !is_along_z(axis)).count() as f64;
        self.tally.passes += if tilted > 0.0 { PASSES_PER_COUPLING + 2.0 * tilted } else { 0.0 };
        self.probe.wrong_coupling(cause, coupling);
    }

    /// Turns each ion by its own angle about an axis of the lab, unless the angles are negligible.
    fn turn_wrongly(&mut self, cause: Cause, axis: Vector3<f64>, angles: &[f64]) {
        if !self.tally.matters(angles.iter().map(|it| it * it / 4.0).sum::<f64>().sqrt()) {
            return;
        }
        self.report_wait();
        self.tally.passes += PASSES_PER_COUPLING + self.ions() as f64;
        for (ion, (frame, angle)) in self.frames.iter().zip(angles).enumerate() {
            self.probe.wrong_turn(cause, ion, frame.inverse_transform_vector(&axis) * *angle);
        }
    }

    fn is_in_block(&self, stretch: usize) -> bool {
        self.course.running.get(stretch) == Some(&Running::InBlock)
    }

    /// Lets time pass between two events, or before the first.
    fn wait(&mut self, stretch: usize, duration_s: f64) {
        let is_running = duration_s > 0.0 && !self.course.running.is_empty();
        let Some(pairs) = self.course.rate.as_ref().filter(|_| is_running) else { return };
        if self.is_in_block(stretch) {
            self.align();
            self.waited_s += duration_s;
        } else {
            self.report_wait();
            let axes = &self.axes.clone();
            let coupling = WrongCoupling { pairs, scale: duration_s, axes, only: None };
            self.couple_wrongly(Cause::RunningCoupling, coupling);
        }
    }

    fn rotate(&mut self, index: usize, event: &Event) {
        let Some((ions, axis, angle)) = event.op.rotation() else { return };
        let ions: Vec<usize> = ions.iter(self.ions()).collect();
        let duration_s = event.ticks.seconds(self.course.schedule.device.tick_s);
        let is_slow = duration_s > 0.0 && !self.course.running.is_empty();
        // The couplings of the block count a rotation as instant. So each half of its time is played as
        // part of the block, taken back for the ions that turn, and played again as it really is.
        let is_inside = self.is_in_block(index) && self.is_in_block(index + 1);
        let only = is_inside.then_some(&ions[..]);
        if is_slow {
            self.count_as_instant(index, duration_s / 2.0, only);
            self.rotate_slowly(&event.op, &ions, duration_s, only);
        }
        self.report_wait();
        self.turn_ions(ions.iter().copied(), unit(axis) * angle);
        if is_slow {
            self.count_as_instant(index + 1, duration_s / 2.0, only);
        }
    }

    fn turn_ions(&mut self, ions: impl Iterator<Item = usize>, by: Vector3<f64>) {
        let rotation = UnitQuaternion::from_scaled_axis(by);
        for ion in ions {
            self.frames[ion] = rotation * self.frames[ion];
            self.axes[ion] = self.frames[ion].inverse_transform_vector(&self.ising);
        }
    }

    fn count_as_instant(&mut self, stretch: usize, duration_s: f64, only: Option<&[usize]>) {
        if let Some(pairs) = self.course.rate.as_ref().filter(|_| self.is_in_block(stretch)) {
            self.wait(stretch, duration_s);
            let axes = &self.axes.clone();
            let coupling = WrongCoupling { pairs, scale: -duration_s, axes, only };
            self.couple_wrongly(Cause::RunningCoupling, coupling);
        }
    }

    fn rotate_slowly(&mut self, op: &Op, ions: &[usize], duration_s: f64, only: Option<&[usize]>) {
        let Some(pairs) = &self.course.rate else { return };
        self.report_wait();
        let angles_squared =
            ions.iter().map(|&ion| pairs.row_squared(self.ions(), ion) * duration_s.powi(2));
        let strongest = angles_squared.clone().fold(0.0, f64::max).sqrt();
        self.tally.second_order += angles_squared.map(|it| it * it).sum::<f64>();
        let drives: Vec<Vec<Vector3<f64>>> = ions.iter().map(|&ion| stretches(op, ion)).collect();
        let whole: f64 = drives[0].iter().map(Vector3::norm).sum();
        let (mut frames, mut axes) = (self.frames.clone(), self.axes.clone());
        for (stretch, angle) in drives[0].iter().map(Vector3::norm).enumerate() {
            let share = if whole > 0.0 { angle / whole } else { 1.0 };
            let slices = (angle / PI - 0.1)
                .max(strongest * share / SLICE_ANGLE)
                .ceil()
                .clamp(1.0, MAX_SLICES);
            let turned = |part: f64, drive: &[Vector3<f64>], frame: &UnitQuaternion<f64>| {
                UnitQuaternion::from_scaled_axis(drive[stretch] * part) * frame
            };
            for (slice, (at, weight)) in
                (0..slices as u32).flat_map(|it| NODES.map(|node| (it, node)))
            {
                for (&ion, drive) in ions.iter().zip(&drives) {
                    let frame = turned((f64::from(slice) + at) / slices, drive, &frames[ion]);
                    axes[ion] = frame.inverse_transform_vector(&self.ising);
                }
                let scale = weight * share * duration_s / slices;
                self.couple_wrongly(
                    Cause::RunningCoupling,
                    WrongCoupling { pairs, scale, axes: &axes, only },
                );
            }
            ions.iter()
                .zip(&drives)
                .for_each(|(&ion, it)| frames[ion] = turned(1.0, it, &frames[ion]));
        }
    }

    fn pulse(&mut self, index: usize, pulse: &IsingPulse) {
        let Course { schedule, physics, laser, shapes, .. } = self.course;
        self.align();
        let Some(laser) = laser else {
            let strength_s = physics.strengths(index, pulse, schedule.events[index].ticks)[0];
            match self.course.rate.as_ref().filter(|_| pulse.field_hz != 0.0) {
                Some(rate) => self.couple_in_a_field(index, pulse, rate, strength_s),
                None => self.waited_s += strength_s,
            }
            return;
        };
        let shape = physics.distinct_index(index);
        let key = (shape, pulse.amplitude.to_bits());
        let terms = self.known.get(&key).cloned().unwrap_or_else(|| {
            Rc::new(laser.terms(index, pulse.amplitude, shapes[shape].as_ref()))
        });
        if self.known.len() * self.ions().pow(2) * 5 < MAX_KEPT_NUMBERS {
            self.known.insert(key, terms.clone());
        }
        self.laser_pulse(index, pulse, &terms);
    }

    /// Plays `scale` times these angles with the pulse's field on. It leaves the ions aligned with a new block.
    fn couple_in_a_field(&mut self, index: usize, pulse: &IsingPulse, pairs: &Pairs, scale: f64) {
        let (Course { schedule, physics, .. }, ions) = (self.course, self.ions());
        let (event, axis) = (&schedule.events[index], unit(field_axis(schedule)));
        let on_modes = FieldOnModes::new(schedule, physics, event, pulse);
        self.tally.field_on_loops += on_modes.open_loops;
        self.tally.unverified.extend(
            on_modes.is_too_strong.then_some((index, "its field is not far below its detuning")),
        );
        let strongest =
            (0..ions).map(|ion| pairs.row_squared(ions, ion)).fold(0.0, f64::max).sqrt()
                * scale.abs();
        self.report_wait();
        for Slice { share, turn, excess } in
            field::slices(schedule, (event, pulse), &on_modes, strongest)
        {
            self.probe.couple(pairs, scale * share / 2.0, &self.signs());
            self.turn_wrongly(Cause::UnevenField, axis, &excess);
            self.turn_ions(0..ions, axis * turn);
            self.align();
            self.probe.couple(pairs, scale * share / 2.0, &self.signs());
        }
    }

    fn laser_pulse(&mut self, index: usize, pulse: &IsingPulse, terms: &PulseTerms) {
        let schedule = self.course.schedule;
        // The carrier of a Mølmer–Sørensen drive turns the ions about y, and that of a dipole force about −z.
        let carrier = if schedule.device.axis == Axis::X { unit(Axis::Y) } else { -unit(Axis::Z) };
        self.turn_wrongly(Cause::Carrier, carrier, &terms.carrier_turns[0]);
        let mut share = 1.0;
        if pulse.field_hz != 0.0 {
            self.couple_in_a_field(index, pulse, &terms.angles, std::mem::take(&mut share));
        }
        let signs = self.signs();
        if self.tally.matters(terms.across.norm(self.ions())) {
            share /= 2.0;
            self.probe.couple(&terms.angles, share, &signs);
            let axes = &self.seen(Vector3::z());
            let coupling = WrongCoupling { pairs: &terms.across, scale: 1.0, axes, only: None };
            self.couple_wrongly(Cause::CarrierOnForce, coupling);
        }
        self.drive_sidebands(index, terms, carrier);
        self.probe.couple(&terms.angles, share, &signs);
        if self.tally.matters(terms.along.norm(self.ions())) {
            let axes = &self.axes.clone();
            let coupling = WrongCoupling { pairs: &terms.along, scale: 1.0, axes, only: None };
            self.couple_wrongly(Cause::CarrierOnForce, coupling);
        }
        self.move_modes(index, terms, &signs);
        self.turn_wrongly(Cause::Carrier, carrier, &terms.carrier_turns[1]);
    }

    fn drive_sidebands(&mut self, index: usize, terms: &PulseTerms, carrier: Vector3<f64>) {
        let Course { schedule, laser: Some(laser), .. } = self.course else { return };
        let start_s = schedule.events[index].at.seconds(schedule.device.tick_s);
        let processes = [
            (Process::TwoPhonons, carrier),
            (Process::ThreePhonons, self.ising),
            (Process::SecondHarmonic, Vector3::z()),
        ];
        for (process, axis) in processes {
            let mut driven = Vec::new();
            for &(which, amplitude) in
                terms.sidebands.iter().filter(|it| laser.sidebands[it.0].process == process)
            {
                let Sideband { hz, rates, strength, .. } = &laser.sidebands[which];
                let infidelity = strength * amplitude.norm_sqr();
                match rates.is_empty()
                    || infidelity * (schedule.events.len() as f64) < WEAK_SIDEBAND
                {
                    true => self.tally.weak_sidebands += infidelity,
                    false => driven.push((
                        which,
                        amplitude * cis(TAU * (hz * start_s).fract()),
                        &rates[..],
                    )),
                }
            }
            if !driven.is_empty() {
                self.probe.drive_sidebands(&self.seen(axis), &driven);
            }
        }
    }

    fn move_modes(&mut self, index: usize, terms: &PulseTerms, signs: &[f64]) {
        let (schedule, Some(motion)) = (self.course.schedule, &mut self.motion) else { return };
        let too_far =
            motion.reaches_too_far(terms).then_some("its loop leaves the Lamb–Dicke limit");
        self.tally.unverified.extend(terms.unverified.or(too_far).map(|reason| (index, reason)));
        let pulse = (terms, schedule.events[index].at.seconds(schedule.device.tick_s));
        motion.add_cubic_terms(self.probe, pulse, signs, &mut self.tally);
        if let Some(pairs) = &motion.displace(pulse, signs, &mut self.tally) {
            let axes = &vec![Vector3::z(); signs.len()];
            let coupling = WrongCoupling { pairs, scale: 1.0, axes, only: None };
            self.couple_wrongly(Cause::PhaseBetweenLoops, coupling);
        }
    }
}
