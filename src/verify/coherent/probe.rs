//! What the events are played on, to find out what their errors cost.
//!
//! A probe works in the frame of the present block: the Ising axis is z, and the flips are not applied.
//! It follows what is meant to happen, and beside that what really happens.

use nalgebra::{UnitQuaternion, Vector3};
use num_complex::Complex64 as Complex;

use super::cause::Cause;

/// An angle θ for each pair of ions.
#[derive(Clone)]
pub(super) enum Pairs {
    Uniform(f64),
    /// A symmetric matrix with zeros on its diagonal.
    Each(Vec<Vec<f64>>),
}

impl Pairs {
    pub fn new(ions: usize, is_uniform: bool, angle: impl Fn(usize, usize) -> f64) -> Self {
        if is_uniform {
            return Self::Uniform(angle(0, 1));
        }
        let mut rows = vec![vec![0.0; ions]; ions];
        for (i, j) in (0..ions).flat_map(|i| (0..i).map(move |j| (i, j))) {
            rows[i][j] = angle(i, j);
            rows[j][i] = rows[i][j];
        }
        Self::Each(rows)
    }

    /// The angle of two different ions.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Uniform(angle) => *angle,
            Self::Each(rows) => rows[i][j],
        }
    }

    /// `Σ_j θ_ij²` of one ion.
    pub fn row_squared(&self, ions: usize, ion: usize) -> f64 {
        match self {
            Self::Uniform(angle) => angle * angle * (ions - 1) as f64,
            Self::Each(rows) => rows[ion].iter().map(|angle| angle * angle).sum(),
        }
    }

    /// `√(Σ_{i<j} θ_ij²)`.
    pub fn norm(&self, ions: usize) -> f64 {
        let squares = match self {
            Self::Uniform(_) => self.row_squared(ions, 0) * ions as f64,
            Self::Each(_) => (0..ions).map(|ion| self.row_squared(ions, ion)).sum(),
        };
        (squares / 2.0).sqrt()
    }
}

/// `exp(−i·scale·Σ θ_ij (a_i·σ_i)(a_j·σ_j))`, with an axis a for each ion.
#[derive(Clone, Copy)]
pub(super) struct WrongCoupling<'a> {
    pub pairs: &'a Pairs,
    pub scale: f64,
    pub axes: &'a [Vector3<f64>],
    /// If given, the sum is only over the pairs that contain one of these ions.
    pub only: Option<&'a [usize]>,
}

/// The errors of a block that depend on the spins along z. Each list has a value for each of the
/// probe's configurations of those spins.
#[derive(Default)]
pub(super) struct MotionErrors {
    /// φ in `exp(−iφ)`. It is empty if there is none.
    pub phases: Vec<f64>,
    /// The index of each mode that is left displaced, with its displacement.
    pub displacements: Vec<(usize, Vec<Complex>)>,
    /// For each mode, the change of φ with one phonon more. It is empty if the modes are cold.
    pub phases_per_phonon: Vec<Vec<f64>>,
}

pub(super) trait Probe {
    /// Turns an ion as intended. This happens only between blocks.
    fn turn(&mut self, ion: usize, rotation: &UnitQuaternion<f64>);

    /// Applies the intended `exp(−i·scale·Σ θ_ij s_i s_j Z_i Z_j)`, for the signs s.
    fn couple(&mut self, pairs: &Pairs, scale: f64, signs: &[f64]);

    /// Applies an unwanted rotation, given as a vector whose length is its angle.
    fn wrong_turn(&mut self, cause: Cause, ion: usize, rotation: Vector3<f64>);

    fn wrong_coupling(&mut self, cause: Cause, coupling: WrongCoupling<'_>);

    /// Drives sidebands with `Σ rate_i·(a_i·σ_i)`, for an axis a of each ion. Each comes with its index, its
    /// amplitude and its rates.
    fn drive_sidebands(&mut self, axes: &[Vector3<f64>], driven: &[(usize, Complex, &[f64])]);

    /// `Σ c_i z_i` in each configuration.
    fn sum_of_spins(&self, coefficients: &[f64]) -> Vec<f64>;

    /// `Σ_{i<j} (w_i + w_j) θ_ij z_i z_j` in each configuration, for the block's intended angles so far.
    fn weighted_phase(&self, weights: &[f64]) -> Vec<f64>;

    fn end_block(&mut self, errors: MotionErrors);
}

/// Whether an axis is +z or −z, up to rounding.
pub(super) fn is_along_z(axis: &Vector3<f64>) -> bool {
    axis.x * axis.x + axis.y * axis.y < 1e-18
}
