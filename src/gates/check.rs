//! Checks gathered layers against the gates that they came from, on a state vector.

use num_complex::Complex64 as Complex;

use super::gate::{Angle, Direction, Gate, direction};
use super::layers::GateLayer;
use crate::support::portable::cis;

/// The check is made if the gates times the amplitudes are at most this, which takes about a second.
const MAX_WORK: f64 = 1e8;

struct State(Vec<Complex>);

impl State {
    /// The state times a Pauli operator along this axis.
    fn flipped(&self, qubit: usize, axis: &Direction) -> Self {
        let entry = |index: usize| {
            let sign = if index >> qubit & 1 == 0 { 1.0 } else { -1.0 };
            self.0[index] * (sign * axis.z)
                + self.0[index ^ 1 << qubit] * Complex::new(axis.x, -sign * axis.y)
        };
        Self((0..self.0.len()).map(entry).collect())
    }

    /// Applies `exp(−i·angle·P/2)`, where P is the product of these factors.
    fn rotate(&mut self, factors: &[(usize, Direction)], angle: f64) {
        let first = self.flipped(factors[0].0, &factors[0].1);
        let image = factors[1..].iter().fold(first, |it, (qubit, axis)| it.flipped(*qubit, axis));
        let half = cis(-angle / 2.0);
        for (own, image) in self.0.iter_mut().zip(image.0) {
            *own = *own * half.re + image * Complex::new(0.0, half.im);
        }
    }

    fn apply(&mut self, gate: &Gate, values: &[f64]) {
        match *gate {
            Gate::Turn { qubit, axis, angle } => self.rotate(&[(qubit, axis)], angle.value(values)),
            Gate::Couple { qubits: [u, v], axes, angle } => {
                self.rotate(&[(u, direction(axes.0)), (v, axes.1)], angle.value(values))
            }
            Gate::Swap([u, v]) => {
                let differing = (0..self.0.len()).filter(|it| it >> u & 1 == 1 && it >> v & 1 == 0);
                differing.for_each(|index| self.0.swap(index, index ^ 1 << u ^ 1 << v));
            }
            Gate::Barrier(_) => {}
        }
    }
}

/// The infidelity between what the gates and the layers make of one entangled state, at arbitrary values of
/// the `formulas`. None if that would take too long.
pub(crate) fn infidelity(
    gates: &[Gate],
    layers: &[GateLayer],
    qubits: usize,
    formulas: usize,
) -> Option<f64> {
    if (qubits as f64).exp2() * (gates.len() + 1) as f64 > MAX_WORK / 2.0 || qubits > 20 {
        return None;
    }
    let values = Vec::from_iter((0..formulas).map(|index| (index as f64 + 2.0).sqrt()));
    let amplitude = |index: usize| cis((index * index) as f64);
    let mut read = State((0..1_usize << qubits).map(amplitude).collect());
    let mut gathered = State(read.0.clone());
    gates.iter().for_each(|gate| read.apply(gate, &values));
    let scaled = |factor, formula| Angle { factor, formula }.value(&values);
    for GateLayer { rotations, couplings } in layers {
        for rotation in rotations {
            let by = Direction::from(rotation.by);
            gathered.rotate(&[(rotation.ion, by.normalize())], scaled(by.norm(), rotation.formula));
        }
        for pair in couplings {
            let factors = pair.ions.map(|ion| (ion, Direction::z()));
            gathered.rotate(&factors, scaled(2.0 * pair.theta, pair.formula));
        }
    }
    let overlap: Complex = read.0.iter().zip(&gathered.0).map(|(a, b)| a.conj() * b).sum();
    Some(1.0 - (overlap / read.0.len() as f64).norm_sqr())
}
