//! Rotations of single ions in the Ising basis, both as intended and with the errors of the beams.

use std::iter::once;

use super::rotation::stretches;
use crate::device::{Axis, IonNoise, Neighbours, Noise};
use crate::schedule::{Ions, Op};
use crate::support::pack::{Complex, Matrix};
use crate::support::sorting::Sorting;

pub(crate) const IDENTITY: Matrix = [Complex::ONE, Complex::ZERO, Complex::ZERO, Complex::ONE];

/// `even·I + odd·σ_axis`.
pub(crate) fn operator(axis: Axis, even: Complex, odd: Complex) -> Matrix {
    match axis {
        Axis::X => [even, odd, odd, even],
        Axis::Y => [even, -Complex::I * odd, Complex::I * odd, even],
        Axis::Z => [even + odd, Complex::ZERO, Complex::ZERO, even - odd],
    }
}

/// `exp(−i·angle·σ_axis/2)`.
pub(crate) fn rotation(axis: Axis, angle: f64) -> Matrix {
    let (sin, cos) = (angle / 2.0).sin_cos();
    operator(axis, cos.into(), Complex::new(0.0, -sin))
}

/// `later·earlier`.
#[inline]
pub(crate) fn product(&[a, b, c, d]: &Matrix, &[e, f, g, h]: &Matrix) -> Matrix {
    [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h]
}

pub(crate) fn adjoint(&[a, b, c, d]: &Matrix) -> Matrix {
    [a.conj(), c.conj(), b.conj(), d.conj()]
}

/// A vector turned about the unit vector `axis`, through the angle of `phase`.
pub(crate) fn turn_vector(vector: [f64; 3], axis: [f64; 3], phase: Complex) -> [f64; 3] {
    let along: f64 = (0..3).map(|k| axis[k] * vector[k]).sum();
    std::array::from_fn(|k| {
        let (next, last) = ((k + 1) % 3, (k + 2) % 3);
        let cross = axis[next] * vector[last] - axis[last] * vector[next];
        vector[k] * phase.re + cross * phase.im + axis[k] * along * (1.0 - phase.re)
    })
}

fn unit(axis: Axis) -> [f64; 3] {
    std::array::from_fn(|k| f64::from(k == axis as usize))
}

/// The ions that a [`Turn`] acts on.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Targets<'a> {
    All,
    List(&'a [usize]),
    One(usize),
}

impl<'a> Targets<'a> {
    pub fn iter(self, count: usize) -> impl Iterator<Item = usize> + 'a {
        let (range, listed): (_, &[usize]) = match self {
            Self::All => (0..count, &[]),
            Self::List(ions) => (0..0, ions),
            Self::One(ion) => (ion..ion + 1, &[]),
        };
        range.chain(listed.iter().copied())
    }
}

/// A rotation at an instant.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Turn<'a> {
    pub ions: Targets<'a>,
    /// A unit vector.
    pub axis: [f64; 3],
    pub angle: f64,
    /// The chance that it depolarises each of its ions. None means the device's own error rate.
    pub depolarises: Option<f64>,
}

impl<'a> Turn<'a> {
    /// A rotation that makes no error.
    pub fn perfect(ions: Targets<'a>, axis: Axis, angle: f64) -> Self {
        Self { ions, axis: unit(axis), angle, depolarises: Some(0.0) }
    }

    /// What a flip or a rotation is intended to do. `transverse` says that lab z is x in the Ising
    /// basis.
    pub fn nominal(op: &'a Op, transverse: bool) -> Option<Self> {
        let (ions, axis, angle) = op.rotation()?;
        let (axis, angle) = match axis {
            _ if !transverse => (axis, angle),
            Axis::X => (Axis::Z, angle),
            Axis::Y => (Axis::Y, -angle),
            Axis::Z => (Axis::X, angle),
        };
        let ions = match ions {
            Ions::All => Targets::All,
            Ions::List(ions) => Targets::List(ions),
        };
        Some(Self { ions, axis: unit(axis), angle, depolarises: None })
    }

    pub fn is_addressed(&self) -> bool {
        match self.ions {
            Targets::All => false,
            Targets::List(_) | Targets::One(_) => true,
        }
    }

    /// The chance that it depolarises an ion with this noise.
    pub fn error(&self, noise: &IonNoise) -> f64 {
        let own = if self.is_addressed() { noise.addressed_error } else { noise.global_error };
        self.depolarises.unwrap_or(own)
    }

    pub fn matrix(&self) -> Matrix {
        let (sin, cos) = (self.angle / 2.0).sin_cos();
        let [x, y, z] = self.axis.map(|part| part * sin);
        [Complex::new(cos, -z), Complex::new(-y, -x), Complex::new(y, -x), Complex::new(cos, z)]
    }
}

/// An ion, and the rotation vector that one beam gives it.
type Beam = (usize, [f64; 3]);

/// A flip or a rotation with the errors of its beams. For each stretch of constant drive, it gives
/// the share of the event's time and the rotation of each ion that is reached. An addressed beam is
/// too strong by `over_rotation`, and adds `crosstalk` of its drive to each neighbour's own.
pub(crate) fn played(
    op: &Op,
    neighbours: Neighbours<'_>,
    noise: &Noise,
    transverse: bool,
) -> Vec<(f64, Vec<Turn<'static>>)> {
    let Some(nominal) = Turn::nominal(op, transverse) else { return Vec::new() };
    let (excess, spill) =
        if nominal.is_addressed() { (noise.over_rotation, noise.crosstalk) } else { (0.0, 0.0) };
    // For each stretch, its angle and the rotation vectors that reach each ion.
    let mut drives: Vec<(f64, Vec<Beam>)> = Vec::new();
    for ion in nominal.ions.iter(neighbours.ions) {
        for (index, stretch) in stretches(op, ion).into_iter().enumerate() {
            if index == drives.len() {
                drives.push((stretch.angle, Vec::new()));
            }
            let [x, y, z] = stretch.phase.map_or([0.0, 0.0, 1.0], |it| [it.cos(), it.sin(), 0.0]);
            let axis = if transverse { [z, -y, x] } else { [x, y, z] };
            let spilled = neighbours.of(ion).map(|neighbour| (neighbour, spill));
            for (ion, share) in once((ion, 1.0 + excess)).chain(spilled).filter(|it| it.1 != 0.0) {
                drives[index].1.push((ion, axis.map(|part| part * share * stretch.angle)));
            }
        }
    }
    let whole: f64 = drives.iter().map(|(angle, _)| angle).sum();
    let sum = |beams: &[Beam]| {
        let vector: [f64; 3] = std::array::from_fn(|k| beams.iter().map(|it| it.1[k]).sum());
        let angle = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
        let (ions, axis) = (Targets::One(beams[0].0), vector.map(|part| part / angle));
        (angle > 0.0).then_some(Turn { ions, axis, angle, depolarises: Some(0.0) })
    };
    let stretch = |(angle, mut beams): (f64, Vec<Beam>)| {
        beams.order_by_key(|(ion, _)| *ion);
        let share = if whole > 0.0 { angle / whole } else { 1.0 };
        (share, beams.chunk_by(|a, b| a.0 == b.0).filter_map(sum).collect())
    };
    drives.into_iter().map(stretch).collect()
}
