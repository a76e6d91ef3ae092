//! State vectors that all go through the same rotations and couplings. Bit i of an index is ion i,
//! and 0 means Z = +1.

use nalgebra::{UnitQuaternion, Vector3};
use num_complex::Complex64 as Complex;

use crate::support::portable;

pub(super) type Vector = Vec<Complex>;

/// The vectors are still to be multiplied by `exp(−i Σ θ_ij Z_i Z_j)`, and then by the rotations. So
/// consecutive couplings take one pass over them, and so do consecutive rotations of an ion.
pub(super) struct Vectors {
    vectors: Vec<Vector>,
    /// θ_ij for j < i.
    angles: Vec<Vec<f64>>,
    rotations: Vec<UnitQuaternion<f64>>,
}

fn is_identity(rotation: &UnitQuaternion<f64>) -> bool {
    rotation.imag().norm_squared() < 1e-26
}

impl Vectors {
    /// One vector, with all ions in |0⟩.
    pub fn new(ions: usize) -> Self {
        let mut first = vec![Complex::ZERO; 1 << ions];
        first[0] = Complex::ONE;
        Self {
            vectors: vec![first],
            angles: (0..ions).map(|ion| vec![0.0; ion]).collect(),
            rotations: vec![UnitQuaternion::identity(); ions],
        }
    }

    pub fn turn(&mut self, ion: usize, rotation: &UnitQuaternion<f64>) {
        self.rotations[ion] = rotation * self.rotations[ion];
    }

    /// `angle` is called with j < i.
    pub fn couple(&mut self, angle: impl Fn(usize, usize) -> f64) {
        if !self.rotations.iter().all(is_identity) {
            self.current();
        }
        for (i, row) in self.angles.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, sum)| *sum += angle(i, j));
        }
    }

    /// The vectors, with all operations so far applied.
    pub fn current(&mut self) -> &mut Vec<Vector> {
        if self.angles.iter().flatten().any(|&angle| angle != 0.0) {
            let phases = phases(&self.angles);
            for vector in &mut self.vectors {
                vector.iter_mut().zip(&phases).for_each(|(entry, phase)| *entry *= phase);
            }
            self.angles.iter_mut().for_each(|row| row.fill(0.0));
        }
        for (ion, rotation) in self.rotations.iter_mut().enumerate() {
            let rotation = std::mem::replace(rotation, UnitQuaternion::identity());
            if !is_identity(&rotation) {
                self.vectors.iter_mut().for_each(|vector| rotate(vector, ion, &rotation));
            }
        }
        &mut self.vectors
    }
}

fn rotate(vector: &mut [Complex], ion: usize, rotation: &UnitQuaternion<f64>) {
    let stay = Complex::new(rotation.w, -rotation.k);
    let rise = Complex::new(rotation.j, -rotation.i);
    for pairs in vector.chunks_exact_mut(2 << ion) {
        let (zeros, ones) = pairs.split_at_mut(1 << ion);
        for (zero, one) in zeros.iter_mut().zip(ones) {
            (*zero, *one) = (stay * *zero - rise.conj() * *one, rise * *zero + stay.conj() * *one);
        }
    }
}

/// Adds `(a·σ) vector` of one ion to `sum`.
pub(super) fn add_spin(sum: &mut [Complex], ion: usize, a: Vector3<f64>, vector: &[Complex]) {
    let rise = Complex::new(a.x, a.y);
    for (sums, pairs) in sum.chunks_exact_mut(2 << ion).zip(vector.chunks_exact(2 << ion)) {
        let ((lower, upper), (zeros, ones)) =
            (sums.split_at_mut(1 << ion), pairs.split_at(1 << ion));
        for ((lower, upper), (zero, one)) in lower.iter_mut().zip(upper).zip(zeros.iter().zip(ones))
        {
            *lower += a.z * zero + rise.conj() * one;
            *upper += rise * zero - a.z * one;
        }
    }
}

/// Doubles a table for one more ion: each entry gives one for the spin +1, and one for −1.
fn double<T: Copy>(table: &mut Vec<T>, entries: impl Fn(usize, T) -> (T, T)) {
    let half = table.len();
    table.extend_from_within(..);
    let (ups, downs) = table.split_at_mut(half);
    for (index, (up, down)) in ups.iter_mut().zip(downs).enumerate() {
        (*up, *down) = entries(index, *up);
    }
}

/// `exp(−i Σ θ_ij z_i z_j)` for every bit string.
fn phases(angles: &[Vec<f64>]) -> Vector {
    let (mut table, mut field) = (Vec::with_capacity(1 << angles.len()), Vec::new());
    table.push(Complex::ONE);
    for row in angles {
        field.clear();
        field.push(Complex::ONE);
        for phase in row.iter().map(|angle| portable::cis(-angle)) {
            double(&mut field, |_, so_far| (so_far * phase, so_far * phase.conj()));
        }
        double(&mut table, |index, it| (it * field[index], it * field[index].conj()));
    }
    table
}

/// `Σ c_i z_i` for every bit string.
pub(super) fn linear(coefficients: &[f64]) -> Vec<f64> {
    let mut table = vec![0.0];
    coefficients.iter().for_each(|c| double(&mut table, |_, so_far| (so_far + c, so_far - c)));
    table
}

/// `Σ_{j<i} θ_ij z_i z_j` for every bit string.
pub(super) fn quadratic(ions: usize, angle: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut table = vec![0.0];
    for i in 0..ions {
        let field = linear(&Vec::from_iter((0..i).map(|j| angle(i, j))));
        double(&mut table, |index, so_far| (so_far + field[index], so_far - field[index]));
    }
    table
}

/// `|⟨first|second⟩|²`.
pub(super) fn overlap(first: &[Complex], second: &[Complex]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a.conj() * b).sum::<Complex>().norm_sqr()
}
