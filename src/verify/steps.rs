//! Checks the stored `steps` against what the events have been found to do.
//!
//! The other checks take from them only where one block ends and the next begins, and still judge each block.
//! So wrong steps cannot hide a fault in the events.

use nalgebra::Matrix3;

use super::couplings;
use super::frames::{self, PlayedBlock, TrackedRotations, opposed, rotation, unit};
use super::physics::Physics;
use super::residual::TargetCouplings;
use crate::circuit::{Circuit, Step};
use crate::device::Axis;
use crate::schedule::steps::{StepKind, StoredStep};
use crate::schedule::{Ions, Op, Schedule, Violation, ViolationKind};

/// One of several commuting blocks may have this many times the coupling error allowed to their sum.
const PART_ERROR_FACTOR: f64 = 2.0;

/// A schedule whose events have passed all other checks, and which has as many steps as its circuit.
pub(super) struct Played<'a> {
    pub schedule: &'a Schedule,
    pub circuit: &'a Circuit<'a>,
    pub physics: &'a Physics<'a>,
    pub wanted: &'a [TargetCouplings],
}

fn fault(index: usize, cause: &str) -> Violation {
    Violation::general(ViolationKind::Steps, format!("steps.{index} {cause}"))
}

fn can_hold(kind: StepKind, op: &Op) -> bool {
    match op {
        Op::Rotate { .. } | Op::Flip { ions: Ions::All, .. } => kind != StepKind::Measure,
        Op::Flip { .. } | Op::Ising(_) => kind == StepKind::Ising,
        Op::Measure => kind == StepKind::Measure,
    }
}

impl Played<'_> {
    /// `allowed` is the coupling error that the schedule is held to.
    pub fn check(&self, tracked: &TrackedRotations, allowed: f64) -> Result<(), Violation> {
        let events = &self.schedule.events;
        // One ion is enough to check `turned_by`, which is the same for all.
        let (mut meant, mut played) = (Matrix3::identity(), Matrix3::identity());
        let (mut next_event, mut number) = (0, 0);
        let steps = self.schedule.steps.iter().zip(self.circuit.steps());
        for (index, (stored, step)) in steps.enumerate() {
            if stored.kind != StepKind::of(step) {
                return Err(fault(index, "is of another kind than that step of the program"));
            }
            let own = events.get(stored.range()).filter(|_| stored.events[0] == next_event);
            let own = own.ok_or_else(|| fault(index, "does not follow on from the step before"))?;
            if let Some(event) = stored.range().find(|&it| !can_hold(stored.kind, &events[it].op)) {
                return Err(fault(index, "cannot hold this event").in_event(self.schedule, event));
            }
            let is_turned_as_stored = match step {
                Step::Ising(_) if !own.is_empty() => {
                    let turned = rotation(Axis::Y, stored.turned_by) * unit(Axis::Z);
                    opposed(&played.tr_mul(&turned), &meant.tr_mul(&unit(Axis::Z))) == Some(false)
                }
                Step::Ising(_) | Step::Rotate(_) | Step::Measure => stored.turned_by == 0.0,
            };
            if !is_turned_as_stored {
                return Err(fault(index, "has a `turned_by` that the rotations do not give"));
            }
            match step {
                Step::Rotate(rotations) => meant = frames::after(rotations, 0, meant),
                Step::Ising(block) => {
                    let first = tracked.blocks.partition_point(|it| it.numbers.end <= number);
                    let found = tracked.blocks.get(first).filter(|_| block.angle != 0.0);
                    if !self.plays(stored, found, block.angle, allowed) {
                        return Err(fault(index, "does not hold the pulses of its block"));
                    }
                    number += 1;
                }
                Step::Measure => {}
            }
            for (ions, axis, angle) in own.iter().filter_map(|event| event.op.rotation()) {
                if ions.iter(1).any(|ion| ion == 0) {
                    played = rotation(axis, angle) * played;
                }
            }
            next_event = stored.events[1];
        }
        Ok(())
    }

    /// Whether a step holds just those pulses of `block` that give its own `angle`.
    fn plays(
        &self,
        step: &StoredStep,
        block: Option<&PlayedBlock>,
        angle: f64,
        allowed: f64,
    ) -> bool {
        let is_pulse = |event: &usize| matches!(self.schedule.events[*event].op, Op::Ising(_));
        let mut pulses = step.range().filter(is_pulse);
        let Some(block) = block else { return pulses.next().is_none() };
        if !pulses.all(|event| block.segments.binary_search_by_key(&event, |it| it.event).is_ok()) {
            return false;
        }
        // A coupling that is always on also acts between the steps, so only its sum can be measured.
        if block.numbers.len() == 1 || self.schedule.device.coupling.always_on {
            return true;
        }
        let (wanted, part) = (&self.wanted[block.couplings], block.part(step.range(), angle));
        let claimed = self.schedule.claim.as_ref().map_or(0.0, |claim| claim.coupling_error);
        let error = couplings::measure(wanted, self.physics, &part, false).relative;
        error <= PART_ERROR_FACTOR * allowed.max(claimed) + 1e-6
    }
}
