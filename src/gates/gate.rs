//! The elementary gates into which a circuit is unrolled.

use nalgebra::{UnitQuaternion, Vector3};

use crate::device::Axis;

pub(crate) type Direction = Vector3<f64>;
/// `exp(−i·angle·n·σ/2)`, as the quaternion of the rotation by that angle about n.
pub(crate) type Turn = UnitQuaternion<f64>;

pub(crate) fn direction(axis: Axis) -> Direction {
    Direction::ith(axis as usize, 1.0)
}

/// The shortest rotation that takes one unit vector to another.
pub(crate) fn turn_between(from: &Direction, to: &Direction) -> Turn {
    let (cross, cosine) = (from.cross(to), from.dot(to));
    if cosine > -0.5 {
        return Turn::from_quaternion(nalgebra::Quaternion::from_parts(1.0 + cosine, cross));
    }
    // Between nearly opposite vectors the cross product is too small to give an axis.
    let half = Turn::from_scaled_axis(perpendicular(from) * std::f64::consts::PI);
    turn_between(&-from, to) * half
}

/// A unit vector at right angles to this one.
pub(crate) fn perpendicular(vector: &Direction) -> Direction {
    vector.cross(&Direction::ith(vector.iamin(), 1.0)).normalize()
}

/// The rotation's axis times its angle, which is at most π.
pub(crate) fn rotation_vector(turn: &Turn) -> Direction {
    let (sine, sign) = (turn.imag().norm(), turn.w.signum());
    match sine {
        0.0 => Direction::zeros(),
        _ => turn.imag() * (sign * 2.0 * libm::atan2(sine, turn.w.abs()) / sine),
    }
}

/// An angle in radians: `factor`, times the value of a formula of the circuit's inputs if it has one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Angle {
    pub factor: f64,
    pub formula: Option<u32>,
}

impl Angle {
    pub fn fixed(radians: f64) -> Self {
        Self { factor: radians, formula: None }
    }

    pub fn times(self, scale: f64) -> Self {
        let factor = self.factor * scale;
        Self { factor, formula: self.formula.filter(|_| factor != 0.0) }
    }

    /// `values` holds the value of each formula.
    pub fn value(self, values: &[f64]) -> f64 {
        self.formula.map_or(self.factor, |index| self.factor * values[index as usize])
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Gate {
    /// `exp(−i·angle·n·σ/2)` for the unit vector n.
    Turn {
        qubit: usize,
        axis: Direction,
        angle: Angle,
    },
    /// `exp(−i·angle·(a·σ)(b·σ)/2)`, with the axis a on the first qubit and b on the second.
    Couple {
        qubits: [usize; 2],
        axes: (Axis, Direction),
        angle: Angle,
    },
    Swap([usize; 2]),
    /// No two-qubit gate on these qubits moves across it.
    Barrier(Box<[usize]>),
}
