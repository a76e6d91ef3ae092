//! Turns the events of a schedule into the steps of an evolution.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::errors::{Detail, Model, Modes};
use super::evolution::{Evolution, Pulse, Step};
use crate::device::{Axis, Noise};
use crate::estimate::motion::Loops;
use crate::estimate::tracker::Tracker;
use crate::physics::angles::{Angles, Table};
use crate::physics::effects::PulseEffects;
use crate::physics::field;
use crate::physics::turn::{Targets, Turn, played};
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
/// A stretch of constant drive is cut into at most `MAX_SLICES` slices, and that rule is applied to
/// each. A slice covers at most `SLICE_ANGLE` radians of an ion's couplings.
const SLICE_ANGLE: f64 = 0.05;
const MAX_SLICES: f64 = 1000.0;
/// A rotation by the carrier of fewer radians than this costs under 1e-12 of fidelity.
const NEGLIGIBLE_CARRIER: f64 = 1e-6;
/// An estimated loss below this is rounding error.
const NEGLIGIBLE_LOSS: f64 = 1e-10;

/// The evolution of a consistent schedule.
pub(crate) fn evolution<'a>(
    schedule: &'a Schedule,
    model: &Model,
    detail: Detail,
) -> Result<Evolution<'a>> {
    let (ions, mut device) = (schedule.ions.len(), schedule.device.clone());
    device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += model.noise.mode_error_hz);
    let mut estimated = match detail {
        Detail::Estimated => model.coherent_errors(&device),
        Detail::Exact => Vec::new(),
    };
    let is_traced = model.modes == Modes::Traced;
    let loops = (model.modes.uses_formulas() && !device.coupling.modes.is_empty())
        .then(|| Loops::new(&schedule.device, &model.noise, ions, is_traced));
    let evolution = Evolution::empty(schedule, model.noise.clone(), model.from_plus);
    let spectra = evolution.spectra.clone();
    let mut builder = Builder {
        evolution,
        model,
        effects: PulseEffects::new(&device, ions, &spectra).prepared_for(&schedule.events)?,
        tracker: Tracker::new(ions, !estimated.is_empty(), loops),
        after_last_pulse: 0,
    };
    builder.evolution.transverse = device.axis == Axis::X;
    builder.play()?;
    let Builder { mut evolution, tracker, .. } = builder;
    evolution.estimated = tracker.totals();
    evolution.turn_amplitudes.clone_from(&tracker.turn_amplitudes);
    match (&tracker.loops, is_traced) {
        (Some(loops), true) => evolution.notes = loops.notes(noise_turns_spins(&evolution)),
        (Some(loops), false) => {
            estimated.push("open loops");
            estimated.extend(loops.heated.map(|_| "noise.heating"));
        }
        (None, true) => {
            evolution.notes.push("this device has a static coupling and no modes to follow".into())
        }
        (None, false) => {}
    }
    let loss: f64 = tracker.losses.iter().sum();
    if loss > NEGLIGIBLE_LOSS {
        evolution.add_losses(&tracker.losses);
        let suits_laser =
            device.has_carrier() && model.modes.uses_formulas() && ions <= laser::MAX_IONS;
        evolution.notes.push(format!(
            "counted by an estimate, which takes {} of the fidelity: {}{}",
            significant(-(-loss).exp_m1(), 2),
            estimated.join(", "),
            if suits_laser { "; option `engine=laser` plays them in full" } else { "" }
        ));
    }
    evolution.notes.extend(notes_on_own_beams(schedule, model));
    evolution.check_range()?;
    Ok(evolution)
}

/// What is simplified on a device with a beam for each ion.
fn notes_on_own_beams(schedule: &Schedule, model: &Model) -> Vec<String> {
    let (device, noise) = (&schedule.device, &model.noise);
    let has_mean_shift =
        device.has_own_beams() && noise.stark_shift_hz != 0.0 && model.modes != Modes::Integrated;
    let has_phases = (noise.crosstalk != 0.0 || noise.over_rotation != 0.0)
        && schedule.events.iter().any(|it| it.is_turn_by_phase(device));
    let notes = [
        (
            has_mean_shift,
            "noise.stark_shift_hz is counted at the mean power of the ions' beams; option `engine=laser` gives each its own",
        ),
        (
            has_phases,
            "turns about z are played as phases, and the errors of the beams are counted as if no phase had changed",
        ),
    ];
    notes.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect()
}

/// Whether any noise turns a spin off the Ising axis within a block.
fn noise_turns_spins(evolution: &Evolution) -> bool {
    let Noise { field_offset_hz, over_rotation, crosstalk, stark_shift_hz, .. } = evolution.noise;
    [field_offset_hz, over_rotation, crosstalk] != [0.0; 3]
        || (evolution.transverse && stark_shift_hz != 0.0)
        || evolution.flips_spins()
}

struct Builder<'a, 'b> {
    evolution: Evolution<'a>,
    model: &'b Model,
    effects: PulseEffects<'b>,
    tracker: Tracker<'b>,
    /// The index of the step that follows the last `ising` event.
    after_last_pulse: usize,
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
            let in_run =
                [index.wrapping_sub(1), index + 1].map(|other| rotates(index) && rotates(other));
            self.idle(Ticks(event.at.0 - now.0).seconds(tick_s), in_run[0]);
            now = event.end();
            match &event.op {
                Op::Rotate { .. } | Op::Flip { .. } => self.rotate(event, in_run),
                Op::Ising(pulse) => self.pulse(event, pulse)?,
                Op::Measure => {}
            }
        }
        self.close_block();
        self.change_basis();
        self.model.before_readout.iter().for_each(|&turn| self.turn(turn));
        Ok(())
    }

    /// Whether the coherent errors are estimated, instead of being added as steps.
    fn estimates(&self) -> bool {
        self.tracker.coherent.is_some()
    }

    fn push(&mut self, turn: Turn<'a>) {
        self.evolution.steps.push(Step::Turn(turn));
    }

    /// Adds an intended rotation, as opposed to an error.
    fn turn(&mut self, turn: Turn<'a>) {
        self.tracker.turn(&turn);
        self.push(turn);
    }

    fn change_basis(&mut self) {
        if self.evolution.transverse {
            self.turn(Turn::perfect(Targets::All, Axis::Z, PI));
            self.turn(Turn::perfect(Targets::All, Axis::Y, FRAC_PI_2));
        }
    }

    fn close_block(&mut self) {
        if let Some((angles, overlap)) = self.tracker.close_block() {
            let trace = Pulse { angles, overlap: Some(Arc::new(overlap)), ..Pulse::default() };
            self.evolution.steps.insert(self.after_last_pulse, Step::Couple(trace));
        }
    }

    /// Tells the tracker of a coupling, which starts a new block if an ion was turned off the axis.
    fn couple(&mut self, angles: &Angles, tilt: f64) {
        if !self.tracker.frames.keep_axis() {
            self.close_block();
        }
        self.tracker.couple(angles, tilt);
    }

    /// Adds time outside any `ising` event. `in_run` says that it lies between two `rotate` events.
    fn idle(&mut self, duration_s: f64, in_run: bool) {
        if duration_s == 0.0 {
            return;
        }
        let mut angles = self.effects.background.as_ref().map(|rate| rate.times(duration_s));
        // The estimate treats a run of rotations, such as those that make a field, as one rotation.
        // An always-on coupling within the run counts as an error and does not end the block.
        let is_stray = in_run && self.estimates() && !self.tracker.frames.keep_axis();
        if let Some(angles) = angles.take_if(|_| is_stray) {
            self.tracker.add_stray_coupling(&angles);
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
        let neighbours = self.evolution.schedule.device.neighbours(self.evolution.ions);
        played(op, neighbours, &self.model.noise, self.evolution.transverse)
    }

    /// Adds a flip or a rotation. `in_run` says whether it is a `rotate` event with another one
    /// before it, and with another one after it.
    fn rotate(&mut self, event: &'a Event, in_run: [bool; 2]) {
        let Evolution { schedule, transverse, .. } = self.evolution;
        let Some(intended) = Turn::nominal(&event.op, transverse) else { return };
        if event.is_turn_by_phase(&schedule.device) {
            return self.turn(Turn { depolarises: Some(0.0), ..intended });
        }
        let (noise, duration_s) = (&self.model.noise, event.ticks.seconds(schedule.device.tick_s));
        // An exactly played rotation still needs a step that carries its depolarising error.
        let depolarising = Turn { angle: 0.0, ..intended };
        let is_coupled = schedule.device.couples_during_rotations() && duration_s > 0.0;
        let coupling = self.effects.background.clone().filter(|_| is_coupled);
        if let (Some(rate), false) = (&coupling, self.estimates()) {
            self.rotate_slowly(event, rate, duration_s);
            return self.push(depolarising);
        }
        self.idle(duration_s / 2.0, in_run[0]);
        if let Some(rate) = &coupling {
            self.estimate_slow_flip(&event.op, &intended, &rate.times(duration_s));
        }
        if intended.is_addressed() && (noise.over_rotation != 0.0 || noise.crosstalk != 0.0) {
            let turns: Vec<Turn> = self.played(&event.op).into_iter().flat_map(|it| it.1).collect();
            if let Some(coherent) = &mut self.tracker.coherent {
                coherent.add_rotation(&self.tracker.frames, &intended, &turns);
                self.turn(intended);
            } else {
                self.tracker.turn(&intended);
                turns.into_iter().chain([depolarising]).for_each(|turn| self.push(turn));
            }
        } else {
            self.turn(intended);
        }
        self.idle(duration_s / 2.0, in_run[1]);
    }

    /// Adds a rotation during which the coupling stays on. The rotation is cut at the nodes of a
    /// quadrature rule, and the coupling acts at each node.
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

    /// Estimates what an always-on coupling does during a flip. Other rotations are not counted.
    fn estimate_slow_flip(&mut self, op: &Op, intended: &Turn, angles: &Angles) {
        let (ions, Tracker { coherent, frames, .. }) = (self.evolution.ions, &mut self.tracker);
        let (Some(coherent), Op::Flip { reversed, composite, .. }) = (coherent, op) else { return };
        if intended.axis[2] != 0.0 {
            return;
        }
        let axis = |ion: usize| {
            intended.axis.map(|part| if reversed.contains(&ion) { -part } else { part })
        };
        let flipped: Vec<_> = intended.ions.iter(ions).map(|ion| (ion, axis(ion))).collect();
        coherent.add_slow_flip(frames, angles, &flipped, *composite);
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
        let (amplitude, lights) = (controls.amplitude, self.effects.lights(controls));
        let mut pulse =
            Pulse { duration_s, amplitude, lights, event: Some(event), ..Pulse::default() };
        if self.model.modes != Modes::Integrated {
            pulse.angles = self.effects.angles(controls, event.ticks)?;
            pulse.shift_hz =
                self.model.noise.stark_shift_hz * self.effects.power(controls, event.ticks);
        }
        let is_tilted = transverse && self.estimates();
        let tilt_hz = if is_tilted { std::mem::take(&mut pulse.shift_hz) } else { 0.0 };
        let tilt = TAU * tilt_hz * duration_s;
        let last_turns = match controls.field_hz == 0.0 || self.model.modes == Modes::Integrated {
            true => {
                self.couple(&pulse.angles, tilt);
                self.evolution.steps.push(Step::Couple(pulse));
                Vec::new()
            }
            false => self.couple_in_a_field(pulse, (event, controls), tilt),
        };
        self.after_last_pulse = self.evolution.steps.len();
        if let Some(loops) = &mut self.tracker.loops {
            loops.displace(&mut self.effects, event, controls, &self.tracker.frames.signs);
            let path = self.effects.path(controls, event.ticks, loops.heated);
            self.carrier(|ion| amplitude * path.carrier_s(ion));
        }
        last_turns.into_iter().for_each(|turn| self.turn(turn));
        Ok(())
    }

    /// Adds a pulse in slices, between which its field turns the ions about x of the Ising basis. Returns the
    /// turns that follow the last slice.
    fn couple_in_a_field(
        &mut self,
        whole: Pulse<'a>,
        (event, controls): (&Event, &IsingPulse),
        tilt: f64,
    ) -> Vec<Turn<'static>> {
        let Evolution { schedule, ions, .. } = self.evolution;
        let felt = field::felt_shares(&schedule.device, ions, controls, event.ticks);
        let turns = |angle: f64| match felt.iter().all(|&share| share == felt[0]) {
            true => vec![Turn::perfect(Targets::All, Axis::X, angle * felt[0])],
            false => (0..ions)
                .map(|ion| Turn::perfect(Targets::One(ion), Axis::X, angle * felt[ion]))
                .collect(),
        };
        let degree = 2.0 * whole.angles.total(ions) / ions as f64;
        let slices = field::slices(controls, event.ticks, schedule.device.tick_s, degree);
        let duration_s = whole.duration_s / slices.len() as f64;
        for slice in &slices {
            turns(slice.turns[0]).into_iter().for_each(|turn| self.turn(turn));
            let angles = whole.angles.times(slice.coupling);
            self.couple(&angles, tilt / slices.len() as f64);
            self.evolution.steps.push(Step::Couple(Pulse { duration_s, angles, ..whole.clone() }));
        }
        turns(slices.last().map_or(0.0, |last| last.turns[1]))
    }

    /// Adds the rotation that the carrier has caused by the end of a pulse.
    fn carrier(&mut self, area_s: impl Fn(usize) -> f64) {
        let Evolution { ions, transverse, .. } = self.evolution;
        let axis = if transverse { Axis::Y } else { Axis::Z };
        let angles: Vec<f64> =
            (0..ions).map(|ion| self.effects.carrier_angle(ion, area_s(ion))).collect();
        let Tracker { coherent, frames, .. } = &mut self.tracker;
        match coherent.as_mut().filter(|_| transverse) {
            _ if angles.iter().all(|angle| angle.abs() < NEGLIGIBLE_CARRIER) => {}
            Some(coherent) => {
                (0..ions).for_each(|ion| coherent.add(frames, ion, [0.0, angles[ion], 0.0]))
            }
            None if angles.iter().all(|&angle| angle == angles[0]) => {
                self.push(Turn::perfect(Targets::All, axis, angles[0]))
            }
            None => (0..ions)
                .for_each(|ion| self.push(Turn::perfect(Targets::One(ion), axis, angles[ion]))),
        }
    }
}
