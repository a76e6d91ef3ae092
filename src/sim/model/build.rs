//! From a schedule's events to its evolution under a model.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::angles::{Angles, Table};
use super::couplings::Couplings;
use super::errors::{Detail, Model, Modes};
use super::estimate::ErrorSums;
use super::evolution::{Evolution, Pulse, Step};
use super::frames::Frames;
use super::motion::Loops;
use super::turn::{Targets, Turn, played};
use crate::device::Axis;
use crate::schedule::{Event, IsingPulse, Op, Schedule, Ticks};
use crate::sim::engines::laser;
use crate::support::error::Result;
use crate::support::units::significant;

/// The times and weights of the Gauss–Legendre rule with five points, on [0, 1].
const NODES: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_5),
    (0.230_765_344_947_158_5, 0.239_314_335_249_683_3),
    (0.5, 0.284_444_444_444_444_4),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_3),
    (0.953_089_922_969_332, 0.118_463_442_528_094_5),
];
/// The most radians of an ion's couplings in one use of that rule, and the most uses in a stretch.
const SLICE_ANGLE: f64 = 0.05;
const MAX_SLICES: f64 = 1000.0;
/// A turn by the carrier below this many radians costs under 1e-12 of fidelity.
const NO_CARRIER: f64 = 1e-6;
/// An estimated loss below this is rounding error.
const NO_LOSS: f64 = 1e-10;

fn has_carrier(schedule: &Schedule, model: &Model) -> bool {
    schedule.device.has_carrier() && matches!(model.modes, Modes::Estimated | Modes::Traced)
}

/// The errors on which the [`Detail`] has a bearing.
pub(crate) fn coherent_errors(schedule: &Schedule, model: &Model) -> Vec<&'static str> {
    let (noise, transverse) = (&model.noise, schedule.device.axis == Axis::X);
    let errors = [
        (noise.over_rotation != 0.0, "noise.over_rotation"),
        (noise.crosstalk != 0.0, "noise.crosstalk"),
        (transverse && noise.stark_shift_hz != 0.0, "noise.stark_shift_hz"),
        (transverse && has_carrier(schedule, model), "the carrier"),
        (schedule.device.couples_during_rotations(), "the coupling during flips"),
    ];
    errors.into_iter().filter_map(|(is_present, name)| is_present.then_some(name)).collect()
}

/// The evolution of a consistent schedule, with notes on what is only estimated.
pub(crate) fn evolution<'a>(
    schedule: &'a Schedule,
    model: &Model,
    detail: Detail,
) -> Result<(Evolution<'a>, Vec<String>)> {
    let (ions, mut device) = (schedule.ions.len(), schedule.device.clone());
    device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += model.noise.mode_error_hz);
    let mut estimated =
        if detail == Detail::Estimated { coherent_errors(schedule, model) } else { Vec::new() };
    let follows_modes = matches!(model.modes, Modes::Estimated | Modes::Traced)
        && !device.coupling.modes.is_empty();
    let mut builder = Builder {
        evolution: Evolution::empty(schedule, model.noise.clone(), model.from_plus),
        model,
        couplings: Couplings::new(&device, ions, &schedule.spectra),
        frames: Frames::new(ions),
        errors: (!estimated.is_empty()).then(|| ErrorSums::new(ions)),
        loops: follows_modes.then(|| {
            Loops::new(&schedule.device, &model.noise, ions, model.modes == Modes::Traced)
        }),
        after_last_pulse: 0,
        losses: vec![0.0; ions],
    };
    builder.evolution.transverse = device.axis == Axis::X;
    builder.play()?;
    let Builder { mut evolution, loops, losses, .. } = builder;
    let mut notes = Vec::new();
    match (model.modes, loops) {
        (Modes::Traced, Some(loops)) => notes = loops.notes(&evolution),
        (Modes::Traced, None) => {
            notes.push("this device has a static coupling and no modes to follow".into())
        }
        (_, Some(loops)) => estimated
            .extend(["open loops"].into_iter().chain(loops.heated.map(|_| "noise.heating"))),
        _ => {}
    }
    let loss: f64 = losses.iter().sum();
    if loss > NO_LOSS {
        evolution.fade(&losses);
        let hint = if has_carrier(schedule, model) && ions <= laser::MAX_IONS {
            "; option `engine=laser` plays them in full"
        } else {
            ""
        };
        notes.push(format!(
            "counted by an estimate, which takes {} of the fidelity: {}{hint}",
            significant(-(-loss).exp_m1(), 2),
            estimated.join(", ")
        ));
    }
    evolution.check_range()?;
    Ok((evolution, notes))
}

struct Builder<'a, 'b> {
    evolution: Evolution<'a>,
    model: &'b Model,
    couplings: Couplings<'b>,
    frames: Frames,
    /// None where the coherent errors are played exactly.
    errors: Option<ErrorSums>,
    loops: Option<Loops<'b>>,
    /// The index of the step that follows the last `ising` event.
    after_last_pulse: usize,
    /// Each ion's estimated chance of an error.
    losses: Vec<f64>,
}

impl<'a> Builder<'a, '_> {
    fn play(&mut self) -> Result<()> {
        let schedule = self.evolution.schedule;
        let (events, tick_s) = (&schedule.events, schedule.device.tick_s);
        if self.model.from_plus {
            self.turn(Turn::perfect(Targets::All, Axis::Y, FRAC_PI_2));
        }
        self.change_basis();
        let rotates =
            |index: usize| events.get(index).is_some_and(|it| matches!(it.op, Op::Rotate { .. }));
        let mut now = Ticks(0);
        for (index, event) in events.iter().enumerate() {
            let amid =
                [index.wrapping_sub(1), index + 1].map(|other| rotates(index) && rotates(other));
            self.idle(Ticks(event.at.0 - now.0).seconds(tick_s), amid[0]);
            now = event.end();
            if let Some(meant) = Turn::nominal(&event.op, self.evolution.transverse) {
                self.rotate(event, meant, amid);
            } else if let Op::Ising(pulse) = &event.op {
                self.pulse(event, pulse)?;
            }
        }
        self.close_block();
        self.change_basis();
        if self.model.reads_x {
            self.turn(Turn::perfect(Targets::All, Axis::Y, -FRAC_PI_2));
        }
        Ok(())
    }

    fn follows_frames(&self) -> bool {
        self.errors.is_some() || self.loops.is_some()
    }

    fn push(&mut self, turn: Turn<'a>) {
        self.evolution.steps.push(Step::Turn(turn));
    }

    /// A rotation that the program means.
    fn turn(&mut self, turn: Turn<'a>) {
        if self.follows_frames() {
            self.frames.turn(&turn);
        }
        self.push(turn);
    }

    fn change_basis(&mut self) {
        if self.evolution.transverse {
            self.turn(Turn::perfect(Targets::All, Axis::Z, PI));
            self.turn(Turn::perfect(Targets::All, Axis::Y, FRAC_PI_2));
        }
    }

    fn close_block(&mut self) {
        if let Some(errors) = &mut self.errors {
            errors.close(&self.frames, &mut self.losses);
        }
        if let Some(loops) = self.loops.as_mut().filter(|loops| loops.has_pulses()) {
            if self.model.modes == Modes::Traced {
                self.evolution.steps.insert(self.after_last_pulse, Step::Couple(loops.trace_out()));
            } else {
                for (ion, loss) in self.losses.iter_mut().enumerate() {
                    let upright =
                        self.frames.start.as_ref().map_or(0.0, |start| start[ion][2].powi(2));
                    *loss += (1.0 - upright).max(0.0) * loops.loss(ion);
                }
            }
            loops.restart();
        }
        self.frames.restart();
    }

    /// Lets a coupling act on the frames. `tilt` is the angle of a field along x meanwhile.
    fn couple(&mut self, angles: &Angles, tilt: f64) {
        if !self.follows_frames() {
            return;
        }
        if !self.frames.keep_axis() {
            self.close_block();
        }
        self.frames.couple();
        if let Some(errors) = &mut self.errors {
            errors.couple(&self.frames, angles, tilt);
        }
    }

    /// Time outside any `ising` event. It is `amid` rotations if one lies on either side.
    fn idle(&mut self, duration_s: f64, amid: bool) {
        if duration_s == 0.0 {
            return;
        }
        let mut angles = self.couplings.background.as_ref().map(|rate| rate.times(duration_s));
        // An estimate takes a run of rotations, such as makes a field, as one.
        let is_aside = amid && self.errors.is_some() && !self.frames.keep_axis();
        if let Some(angles) = angles.take_if(|_| is_aside) {
            let ions = self.losses.len();
            for (ion, loss) in self.losses.iter_mut().enumerate() {
                *loss += (0..ions)
                    .filter(|&j| j != ion)
                    .map(|j| angles.get(ion, j).powi(2) / 2.0)
                    .sum::<f64>();
            }
        }
        angles.iter().for_each(|angles| self.couple(angles, 0.0));
        let steps = &mut self.evolution.steps;
        match (steps.last_mut(), angles) {
            (Some(Step::Wait(so_far)), None) => *so_far += duration_s,
            (_, None) => steps.push(Step::Wait(duration_s)),
            (Some(Step::Couple(last)), Some(angles))
                if last.event.is_none() && last.duration_s > 0.0 =>
            {
                last.duration_s += duration_s;
                last.angles.scale += angles.scale;
            }
            (_, Some(angles)) => {
                steps.push(Step::Couple(Pulse { duration_s, angles, ..Pulse::default() }))
            }
        }
    }

    fn played(&self, op: &Op) -> Vec<(f64, Vec<Turn<'static>>)> {
        played(op, self.evolution.ions, &self.model.noise, self.evolution.transverse)
    }

    fn rotate(&mut self, event: &Event, meant: Turn<'a>, amid: [bool; 2]) {
        let (schedule, noise) = (self.evolution.schedule, &self.model.noise);
        let duration_s = event.ticks.seconds(schedule.device.tick_s);
        let errs = meant.is_addressed() && (noise.over_rotation != 0.0 || noise.crosstalk != 0.0);
        let slow = self
            .couplings
            .background
            .clone()
            .filter(|_| schedule.device.couples_during_rotations() && duration_s > 0.0);
        if let (Some(rate), None) = (&slow, &self.errors) {
            self.rotate_slowly(event, rate, duration_s);
            return self.push(Turn { angle: 0.0, ..meant });
        }
        self.idle(duration_s / 2.0, amid[0]);
        if let (Some(rate), Op::Flip { composite, .. }) = (&slow, &event.op) {
            self.estimate_slow_flip(&event.op, &meant, &rate.times(duration_s), *composite);
        }
        let turns =
            if errs { self.played(&event.op) } else { Vec::new() }.into_iter().flat_map(|it| it.1);
        match &mut self.errors {
            _ if !errs => self.turn(meant),
            Some(errors) => {
                errors.add_rotation(&self.frames, &meant, turns);
                self.turn(meant);
            }
            None => {
                self.frames.turn(&meant);
                turns.for_each(|turn| self.push(turn));
                self.push(Turn { angle: 0.0, ..meant });
            }
        }
        self.idle(duration_s / 2.0, amid[1]);
    }

    /// Plays the coupling at the nodes of a quadrature rule, between the parts of the rotation.
    fn rotate_slowly(&mut self, event: &Event, rate: &Angles, duration_s: f64) {
        let ions = self.evolution.ions;
        let strength = 2.0 * rate.total(ions) / ions as f64;
        for (share, turns) in self.played(&event.op) {
            let widest = turns.iter().map(|turn| turn.angle).fold(0.0, f64::max);
            let slices = (widest / PI - 0.1)
                .max(strength * share * duration_s / SLICE_ANGLE)
                .ceil()
                .clamp(1.0, MAX_SLICES);
            let nodes = (0..slices as usize)
                .flat_map(|slice| NODES.map(|(at, weight)| (slice as f64 + at, weight)));
            let mut reached = 0.0;
            for (at, weight) in nodes.chain([(slices, 0.0)]) {
                let part = (at - std::mem::replace(&mut reached, at)) / slices;
                turns.iter().for_each(|turn| self.push(Turn { angle: part * turn.angle, ..*turn }));
                self.idle(weight * share * duration_s / slices, false);
            }
        }
    }

    fn estimate_slow_flip(&mut self, op: &Op, meant: &Turn, angles: &Angles, is_composite: bool) {
        let ions = self.evolution.ions;
        let (Some(errors), Op::Flip { reversed, .. }) = (&mut self.errors, op) else { return };
        if meant.axis[2] != 0.0 {
            return;
        }
        let axis =
            |ion: usize| meant.axis.map(|part| if reversed.contains(&ion) { -part } else { part });
        let flipped: Vec<_> = meant.ions.iter(ions).map(|ion| (ion, axis(ion))).collect();
        errors.add_slow_flip(&self.frames, angles, &flipped, if is_composite { 0.2 } else { 1.0 });
        if flipped.len() > 1 {
            // Two ions that turn together couple along the axis for half of the time.
            let mut turning = vec![0.0; ions];
            flipped.iter().for_each(|&(ion, _)| turning[ion] = 1.0);
            let angles = Angles::each(Table::of_pairs(ions, |i, j| {
                -0.5 * turning[i] * turning[j] * angles.get(i, j)
            }));
            self.couple(&angles, 0.0);
            self.evolution.steps.push(Step::Couple(Pulse { angles, ..Pulse::default() }));
        }
    }

    fn pulse(&mut self, event: &'a Event, controls: &IsingPulse) -> Result<()> {
        let Evolution { schedule, transverse, .. } = self.evolution;
        let duration_s = event.ticks.seconds(schedule.device.tick_s);
        let mut pulse = Pulse {
            duration_s,
            amplitude: controls.amplitude,
            event: Some(event),
            ..Pulse::default()
        };
        if self.model.modes != Modes::Played {
            pulse.angles = self.couplings.angles(controls, event.ticks)?;
            pulse.shift_hz =
                self.model.noise.stark_shift_hz * self.couplings.power(controls, event.ticks);
        }
        let tilt_hz = if transverse && self.errors.is_some() {
            std::mem::take(&mut pulse.shift_hz)
        } else {
            0.0
        };
        self.couple(&pulse.angles, TAU * tilt_hz * duration_s);
        self.evolution.steps.push(Step::Couple(pulse));
        self.after_last_pulse = self.evolution.steps.len();
        if let Some(loops) = &mut self.loops {
            loops.displace(&mut self.couplings, event, controls, &self.frames.signs);
            let area_s = controls.amplitude
                * self.couplings.path(controls, event.ticks, loops.heated).carrier_s;
            self.carrier(area_s);
        }
        Ok(())
    }

    /// What the carrier leaves at the end of a pulse.
    fn carrier(&mut self, area_s: f64) {
        let Evolution { ions, transverse, .. } = self.evolution;
        let axis = if transverse { Axis::Y } else { Axis::Z };
        let angles: Vec<f64> =
            (0..ions).map(|ion| self.couplings.carrier_angle(ion, area_s)).collect();
        match self.errors.as_mut().filter(|_| transverse) {
            _ if angles.iter().all(|angle| angle.abs() < NO_CARRIER) => {}
            Some(errors) => {
                (0..ions).for_each(|ion| errors.add(&self.frames, ion, [0.0, angles[ion], 0.0]))
            }
            None if angles.iter().all(|&angle| angle == angles[0]) => {
                self.push(Turn::perfect(Targets::All, axis, angles[0]))
            }
            None => (0..ions)
                .for_each(|ion| self.push(Turn::perfect(Targets::One(ion), axis, angles[ion]))),
        }
    }
}
