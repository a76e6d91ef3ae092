//! The modifiers `ctrl`, `inv` and `pow`, applied to the operations that make a gate.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use super::controlled::{Action, Control, Operation};
use super::gate::{Angle, Direction, Turn};
use crate::device::Axis;

/// An eigenvalue's phase this near to −π counts as +π.
const BRANCH_SLACK: f64 = 1e-9;

fn scaled(operation: &Operation, scale: f64) -> Operation {
    let action = match operation.action {
        Action::Phase(angle) => Action::Phase(angle.times(scale)),
        Action::Turn(qubit, axis, angle) => Action::Turn(qubit, axis, angle.times(scale)),
        Action::Pair(qubits, axis, angle) => Action::Pair(qubits, axis, angle.times(scale)),
        swap @ Action::Swap(_) => swap,
    };
    Operation { controls: operation.controls.clone(), action }
}

pub(super) fn inverse(operations: &[Operation]) -> Vec<Operation> {
    operations.iter().rev().map(|operation| scaled(operation, -1.0)).collect()
}

pub(super) fn controlled(operations: Vec<Operation>, controls: &[Control]) -> Vec<Operation> {
    let is_long = operations.len() > 2;
    let joined = is_long.then(|| power_on_one_qubit(&operations, 1.0)).flatten();
    let mut operations = joined.unwrap_or(operations);
    operations.iter_mut().for_each(|operation| operation.controls.extend(controls));
    operations
}

/// The principal power, if it can be written without repeating the operations.
pub(super) fn power(operations: &[Operation], exponent: f64) -> Option<Vec<Operation>> {
    if let Some(found) = power_on_one_qubit(operations, exponent) {
        return Some(found);
    }
    let is_phase = |operation: &&Operation| matches!(operation.action, Action::Phase(_));
    let mut others = operations.iter().filter(|operation| !is_phase(operation));
    let only = others.next().filter(|_| others.next().is_none())?;
    let with = |action| Operation { controls: only.controls.clone(), action };
    match only.action {
        Action::Swap(qubits) if operations.len() == 1 => {
            let pair = |axis| Action::Pair(qubits, axis, Angle::fixed(exponent * FRAC_PI_2));
            let phase = Action::Phase(Angle::fixed(exponent * FRAC_PI_4));
            Some([phase, pair(Axis::X), pair(Axis::Y), pair(Axis::Z)].map(with).into())
        }
        Action::Pair(qubits, axis, Angle { factor, formula: None }) if operations.len() == 1 => {
            let angle = Angle::fixed(2.0 * exponent * principal(factor / 2.0));
            Some(vec![with(Action::Pair(qubits, axis, angle))])
        }
        // The angle of an input is taken to lie on the principal branch.
        Action::Turn(.., Angle { formula: Some(_), .. })
        | Action::Pair(.., Angle { formula: Some(_), .. })
            if operations.iter().all(|it| it.controls == only.controls) =>
        {
            Some(operations.iter().map(|operation| scaled(operation, exponent)).collect())
        }
        Action::Phase(_) | Action::Turn(..) | Action::Pair(..) | Action::Swap(_) => None,
    }
}

/// The same phase in (−π, π].
fn principal(phase: f64) -> f64 {
    PI + BRANCH_SLACK - (PI + BRANCH_SLACK - phase).rem_euclid(TAU)
}

/// The power of fixed operations on one qubit that share their controls, as one phase and one turn.
fn power_on_one_qubit(operations: &[Operation], exponent: f64) -> Option<Vec<Operation>> {
    let Some(Operation { controls, .. }) = operations.first() else { return Some(Vec::new()) };
    let (mut phase, mut turn, mut target) = (0.0, Turn::identity(), None);
    for operation in operations {
        match operation.action {
            _ if operation.controls != *controls => return None,
            Action::Phase(Angle { factor, formula: None }) => phase += factor,
            Action::Turn(qubit, axis, Angle { factor, formula: None })
                if *target.get_or_insert(qubit) == qubit =>
            {
                turn = Turn::from_scaled_axis(axis * factor) * turn
            }
            Action::Phase(_) | Action::Turn(..) | Action::Pair(..) | Action::Swap(_) => {
                return None;
            }
        }
    }
    let half = libm::atan2(turn.imag().norm(), turn.w);
    let axis = turn.imag().try_normalize(0.0).unwrap_or(Direction::z());
    let [along, against] = [phase - half, phase + half].map(|it| exponent * principal(it));
    let turn = target.map(|qubit| Action::Turn(qubit, axis, Angle::fixed(against - along)));
    let actions = [Action::Phase(Angle::fixed(along.midpoint(against)))].into_iter().chain(turn);
    Some(actions.map(|action| Operation { controls: controls.clone(), action }).collect())
}
