//! Gates with any number of controls, and how they break into elementary gates.

use std::f64::consts::{FRAC_PI_2, PI};

use super::gate::{Angle, Direction, Gate, direction, perpendicular};
use crate::device::Axis;

/// A control qubit, and whether it acts in |1⟩ rather than in |0⟩.
pub(super) type Control = (usize, bool);

#[derive(Debug, Clone, Copy)]
pub(super) enum Action {
    /// The factor `exp(i·angle)`. It matters only under a control.
    Phase(Angle),
    /// `exp(−i·angle·n·σ/2)`.
    Turn(usize, Direction, Angle),
    /// `exp(−i·angle·σσ/2)`, with the same axis on both qubits.
    Pair([usize; 2], Axis, Angle),
    Swap([usize; 2]),
}

#[derive(Debug, Clone)]
pub(super) struct Operation {
    pub controls: Vec<Control>,
    pub action: Action,
}

impl Operation {
    /// About how many elementary gates it makes.
    pub fn size(&self) -> f64 {
        match self.controls.len() as f64 {
            ..2.0 => 1.0,
            count => 4.0 * count * count,
        }
    }

    /// Appends its gates, and those of a `phase` under the same controls.
    fn append_with(&self, phase: Angle, gates: &mut Vec<Gate>) {
        let controls = &self.controls[..];
        match self.action {
            Action::Phase(angle) => controlled(controls, angle, None, gates),
            Action::Turn(qubit, axis, angle) => {
                controlled(controls, phase, Some((qubit, axis, angle)), gates)
            }
            Action::Pair(qubits, axis, angle) if controls.is_empty() => {
                gates.push(Gate::Couple { qubits, axes: (axis, direction(axis)), angle })
            }
            // A coupling of π/2 turns the second qubit's axis into the product of both axes.
            Action::Pair(qubits, axis, angle) => {
                let (own, across) = (direction(axis), perpendicular(&direction(axis)));
                let join = |sign: f64| {
                    let angle = Angle::fixed(sign * FRAC_PI_2);
                    Gate::Couple { qubits, axes: (axis, across), angle }
                };
                gates.push(join(1.0));
                controlled(controls, phase, Some((qubits[1], across.cross(&own), angle)), gates);
                gates.push(join(-1.0));
            }
            Action::Swap(qubits) if controls.is_empty() => gates.push(Gate::Swap(qubits)),
            Action::Swap([first, second]) => {
                let x = Direction::x();
                flip(&[(second, true)], first, x, gates);
                flip(&[controls, &[(first, true)]].concat(), second, x, gates);
                flip(&[(second, true)], first, x, gates);
            }
        }
    }
}

/// Appends the gates of these operations. A phase shares the gates of the turn after it.
pub(super) fn append(mut operations: &[Operation], gates: &mut Vec<Gate>) {
    while let Some(first) = operations.split_off_first() {
        let is_turn = |next: &&Operation| {
            matches!(next.action, Action::Turn(..)) && next.controls == first.controls
        };
        if let (Action::Phase(phase), Some(next)) =
            (first.action, operations.first().filter(is_turn))
        {
            next.append_with(phase, gates);
            operations = &operations[1..];
        } else {
            first.append_with(Angle::fixed(0.0), gates);
        }
    }
}

/// A qubit, and the axis and the angle of its turn.
type Target = (usize, Direction, Angle);

/// The eigenvalue of Z at which a control acts.
fn sign(control: Control) -> f64 {
    if control.1 { -1.0 } else { 1.0 }
}

/// The Pauli operator along `axis`, under these controls.
fn flip(controls: &[Control], qubit: usize, axis: Direction, gates: &mut Vec<Gate>) {
    controlled(controls, Angle::fixed(FRAC_PI_2), Some((qubit, axis, Angle::fixed(PI))), gates);
}

/// The factor `exp(i·phase)` and a turn, under these controls.
fn controlled(controls: &[Control], phase: Angle, target: Option<Target>, gates: &mut Vec<Gate>) {
    let (&last, others) = match controls {
        [] => {
            return gates.extend(target.map(|(qubit, axis, angle)| Gate::Turn {
                qubit,
                axis,
                angle,
            }));
        }
        [others @ .., last] if others.len() < 2 || (others.len() == 2 && target.is_none()) => {
            (last, others)
        }
        _ => return by_counting(controls, phase, target, gates),
    };
    if phase.factor != 0.0 {
        controlled(
            others,
            phase.times(0.5),
            Some((last.0, Direction::z(), phase.times(-sign(last)))),
            gates,
        );
    }
    let Some((qubit, axis, angle)) = target else { return };
    // A control's projector is (1 ± Z)/2. A controlled flip of the target adds the other control's Z to both terms.
    let mut part = angle.times((-(controls.len() as f64)).exp2());
    for _ in 0..controls.len() {
        gates.push(Gate::Turn { qubit, axis, angle: part });
        gates.push(Gate::Couple {
            qubits: [last.0, qubit],
            axes: (Axis::Z, axis),
            angle: part.times(sign(last)),
        });
        if let &[other] = others {
            flip(&[(other.0, true)], qubit, perpendicular(&axis), gates);
            part = part.times(sign(other));
        }
    }
}

/// Adds `step` to the number that the qubits hold, with the lowest bit first. After a Fourier transform, that is a
/// phase on each qubit.
fn add(qubits: &[usize], step: f64, gates: &mut Vec<Gate>) {
    let phase = |controls: &[Control], angle: f64, gates: &mut Vec<Gate>| {
        controlled(controls, Angle::fixed(angle), None, gates)
    };
    let hadamard = |qubit: usize, gates: &mut Vec<Gate>| {
        flip(&[], qubit, Direction::new(1.0, 0.0, 1.0).normalize(), gates)
    };
    let from_lower_bits = |bit: usize, way: f64, gates: &mut Vec<Gate>| {
        for (lower, &qubit) in qubits[..bit].iter().enumerate() {
            phase(
                &[(qubit, true), (qubits[bit], true)],
                way * PI * (lower as f64 - bit as f64).exp2(),
                gates,
            );
        }
    };
    for (bit, &qubit) in qubits.iter().enumerate().rev() {
        hadamard(qubit, gates);
        from_lower_bits(bit, 1.0, gates);
    }
    for (bit, &qubit) in qubits.iter().enumerate() {
        phase(&[(qubit, true)], step * PI * (-(bit as f64)).exp2(), gates);
        from_lower_bits(bit, -1.0, gates);
        hadamard(qubit, gates);
    }
}

/// A gate U under k controls, in about 4k blocks and with no spare qubit.
///
/// The controls hold a number v below N = 2ᵏ, and each applies its own part of `U^(v/N)`. Then 1 is added to v, and
/// `U^(−v/N)` follows. That leaves `U^(−1/N)`, but one U more if v was N − 1 and has wrapped round to 0.
fn by_counting(controls: &[Control], phase: Angle, target: Option<Target>, gates: &mut Vec<Gate>) {
    let qubits = Vec::from_iter(controls.iter().map(|control| control.0));
    let power = |controls: &[Control], exponent: f64, gates: &mut Vec<Gate>| {
        let target = target.map(|(qubit, axis, angle)| (qubit, axis, angle.times(exponent)));
        controlled(controls, phase.times(exponent), target, gates);
    };
    let weight = |bit: usize| (bit as f64 - qubits.len() as f64).exp2();
    let invert = |gates: &mut Vec<Gate>| {
        controls
            .iter()
            .filter(|control| !control.1)
            .for_each(|control| flip(&[], control.0, Direction::x(), gates))
    };
    invert(gates);
    for way in [1.0, -1.0] {
        qubits
            .iter()
            .enumerate()
            .for_each(|(bit, &qubit)| power(&[(qubit, true)], way * weight(bit), gates));
        add(&qubits, way, gates);
    }
    power(&[], weight(0), gates);
    invert(gates);
}
