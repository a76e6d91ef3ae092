//! A growing list of events, in which adjacent global rotations merge or cancel.

use std::f64::consts::{FRAC_PI_2, PI};

use super::hardware::{Hardware, clock_overflow, wrapped};
use crate::circuit::{Circuit, Rotation};
use crate::device::Axis;
use crate::schedule::{Event, Ions, MAX_EVENTS, MAX_TICKS, Op, Ticks};
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// The most by which merging nearly equal angles turns an ion in a whole circuit. Without it, the last
/// digits of a field would decide how many events there are.
const MAX_MERGED_RAD: f64 = 4e-7;

pub(crate) struct EventList<'a> {
    pub hardware: Hardware<'a>,
    pub events: Vec<Event>,
    now: Ticks,
    /// The number of events at the start with which no rotation may merge.
    sealed: usize,
    /// Addressed rotations whose angles differ by less than this are played as one.
    same_angle: f64,
    /// Whether turns about z are left to the phases of the later tones. The ions then end turned about z, which only a
    /// readout hides.
    turns_by_phase: bool,
}

impl<'a> EventList<'a> {
    /// An empty list for the events of this circuit, or of a part of it.
    pub fn new(hardware: Hardware<'a>, circuit: &Circuit<'_>) -> Self {
        let same_angle = MAX_MERGED_RAD / circuit.steps().len() as f64;
        let turns_by_phase = hardware.device.turns_by_phase() && circuit.is_measured();
        Self { hardware, events: Vec::new(), now: Ticks(0), sealed: 0, same_angle, turns_by_phase }
    }

    /// Whether the electronics play nothing in this event.
    fn is_silent(&self, op: &Op) -> bool {
        match op {
            Op::Ising(pulse) => pulse.field_hz == 0.0 && self.hardware.device.coupling.always_on,
            Op::Rotate { axis, .. } => *axis == Axis::Z && self.turns_by_phase,
            Op::Flip { .. } | Op::Measure => false,
        }
    }

    /// When the next event that plays anything can start.
    pub fn next_start(&self) -> Ticks {
        let last = self.events.iter().rev().find(|event| !self.is_silent(&event.op));
        let ready =
            last.map_or(0, |last| last.end().0.saturating_add(self.hardware.dead_ticks().0));
        self.now.max(Ticks(ready))
    }

    pub fn push(&mut self, ticks: Ticks, op: Op) -> Result<()> {
        if self.events.len() >= MAX_EVENTS {
            let message =
                format!("the schedule would have more than the limit of {MAX_EVENTS} events");
            return Err(Error::limit(message)
                .with_help("allow an error with option `tolerance`, or use fewer layers"));
        }
        if matches!(op.rotation(), Some((Ions::List(_), ..))) {
            self.ensure_addressing()?;
        }
        if !self.is_silent(&op) {
            self.now = self.next_start();
        }
        self.events.push(Event { at: self.now, ticks, op });
        self.wait(ticks)
    }

    fn ensure_addressing(&self) -> Result<()> {
        if !self.hardware.controls.addressed_axes.is_empty() {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "this program turns or flips single ions, but target {} has no controls.addressed_axes",
            self.hardware.device.target
        ))
        .with_help("all ions must start, turn and be read alike, and each block must be one pulse of the device"))
    }

    pub fn wait(&mut self, ticks: Ticks) -> Result<()> {
        self.now = Ticks(self.now.0.saturating_add(ticks.0));
        if self.now > Ticks(MAX_TICKS) {
            return Err(clock_overflow());
        }
        Ok(())
    }

    /// If the coupling is always on, keeps the rotations so far from merging with later ones, because
    /// their duration is already part of a block's angle.
    pub fn seal(&mut self) {
        if self.hardware.device.coupling.always_on {
            self.sealed = self.events.len();
        }
    }

    /// The angle of the last event, if a global rotation about `axis` would now merge with it.
    pub fn mergeable(&self, axis: Axis) -> Option<f64> {
        let last = self.events[self.sealed..].last().filter(|last| last.end() == self.now)?;
        last.op.global_angle(axis)
    }

    /// Plays a rotation of the circuit with the beams that the device has.
    pub fn rotate(&mut self, rotation: &Rotation) -> Result<()> {
        let angles = (0..self.hardware.ions).map(|ion| rotation.angle_of(ion));
        match rotation.axis {
            axis @ (Axis::X | Axis::Y) if rotation.is_addressed => self.rotate_each(axis, angles),
            Axis::Z if self.turns_by_phase => self.rotate_each(Axis::Z, angles),
            // There is no global drive about z, so one about y stands in between two about x.
            Axis::Z if rotation.factors.is_none() || self.has_only_a_common_turn(rotation) => {
                let turns =
                    [(Axis::X, -FRAC_PI_2), (Axis::Y, rotation.angle_of(0)), (Axis::X, FRAC_PI_2)];
                let is_idle = wrapped(rotation.angle_of(0)) == 0.0;
                turns
                    .into_iter()
                    .filter(|_| !is_idle)
                    .try_for_each(|(axis, angle)| self.rotate_all(axis, angle))
            }
            Axis::Z => self.rotate_each(Axis::Z, angles),
            axis @ (Axis::X | Axis::Y) if rotation.factors.is_none() => {
                self.rotate_all(axis, rotation.angle)
            }
            // The global drive gives the least of the angles, and the addressed beams add the rest.
            axis @ (Axis::X | Axis::Y) => {
                let common = angles.clone().fold(f64::INFINITY, f64::min);
                self.rotate_all(axis, common)?;
                self.rotate_each(axis, angles.map(|angle| angle - common))
            }
        }
    }

    /// Whether the device has no addressing, and needs none for this rotation.
    fn has_only_a_common_turn(&self, rotation: &Rotation) -> bool {
        let is_common =
            |ion: usize| (rotation.angle_of(ion) - rotation.angle_of(0)).abs() <= self.same_angle;
        self.hardware.controls.addressed_axes.is_empty() && (0..self.hardware.ions).all(is_common)
    }

    pub fn rotate_all(&mut self, axis: Axis, mut angle: f64) -> Result<()> {
        if angle == 0.0 {
            return Ok(());
        }
        if let Some(last_angle) = self.mergeable(axis)
            && let Some(last) = self.events.pop()
        {
            angle += last_angle;
            self.now = last.at;
        }
        match wrapped(angle) {
            0.0 => Ok(()),
            angle => {
                let ticks = self.hardware.rotation_ticks(angle);
                self.push(ticks, Op::Rotate { ions: Ions::All, axis, angle })
            }
        }
    }

    /// Turns each ion by its own angle. If the addressed beams lack this axis, global rotations before
    /// and after turn one of their axes into it.
    fn rotate_each(&mut self, axis: Axis, angles: impl Iterator<Item = f64>) -> Result<()> {
        let turns = angles.map(wrapped).zip(0..).filter(|(angle, _)| angle.abs() > self.same_angle);
        let mut turns: Vec<(f64, usize)> = turns.collect();
        if turns.is_empty() {
            return Ok(());
        }
        turns.order_by(|a, b| b.0.total_cmp(&a.0));
        let mut shared = f64::INFINITY;
        for (angle, _) in &mut turns {
            shared = if shared - *angle > self.same_angle { *angle } else { shared };
            *angle = shared;
        }
        turns.order_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        if axis == Axis::Z && self.turns_by_phase {
            return turns.chunk_by(|a, b| a.0 == b.0).try_for_each(|group| {
                let ions = Ions::List(group.iter().map(|turn| turn.1).collect());
                self.push(Ticks(0), Op::Rotate { ions, axis, angle: group[0].0 })
            });
        }
        let has = |axis: Axis| self.hardware.controls.addressed_axes.contains(&axis);
        let (played, detour): (Axis, &[(Axis, f64)]) = match axis {
            _ if has(axis) => (axis, &[]),
            Axis::Z if has(Axis::Y) => (Axis::Y, &[(Axis::X, -FRAC_PI_2)]),
            Axis::Z => (Axis::X, &[(Axis::Y, FRAC_PI_2)]),
            Axis::Y if has(Axis::Z) => (Axis::Z, &[(Axis::X, FRAC_PI_2)]),
            Axis::Y => (Axis::X, &[(Axis::X, FRAC_PI_2), (Axis::Y, FRAC_PI_2)]),
            Axis::X if has(Axis::Z) => (Axis::Z, &[(Axis::Y, -FRAC_PI_2)]),
            Axis::X => (Axis::Y, &[(Axis::Y, -FRAC_PI_2), (Axis::X, -FRAC_PI_2)]),
        };
        detour.iter().try_for_each(|&(axis, angle)| self.rotate_all(axis, angle))?;
        // A light shift has only one sense, so negative angles are played between two global π pulses.
        let is_one_way = played == Axis::Z && self.hardware.controls.addressed_pi_s > 0.0;
        let direct = turns.partition_point(|(angle, _)| *angle > 0.0 || !is_one_way);
        self.address(played, &turns[..direct], 1.0)?;
        if direct < turns.len() {
            self.rotate_all(Axis::X, PI)?;
            self.address(played, &turns[direct..], -1.0)?;
            self.rotate_all(Axis::X, -PI)?;
        }
        detour.iter().rev().try_for_each(|&(axis, angle)| self.rotate_all(axis, -angle))
    }

    /// Plays sorted angles, each with its ion. Ions of equal angle share an event.
    fn address(&mut self, axis: Axis, turns: &[(f64, usize)], sign: f64) -> Result<()> {
        let controls = self.hardware.controls;
        let at_once = controls.addressed_at_once.unwrap_or(usize::MAX);
        for group in turns.chunk_by(|a, b| a.0 == b.0).flat_map(|equal| equal.chunks(at_once)) {
            let (angle, ions) = (sign * group[0].0, group.iter().map(|turn| turn.1).collect());
            let ticks = self.hardware.ticks(controls.addressed_pi_s * angle.abs() / PI);
            let ticks = ticks.max(Ticks(u64::from(controls.addressed_pi_s > 0.0)));
            self.push(ticks, Op::Rotate { ions: Ions::List(ions), axis, angle })?;
        }
        Ok(())
    }
}
