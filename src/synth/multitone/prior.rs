//! How freely a pulse of one length can set each mode's phase.
//!
//! A phase is `Σ_k |y_k|²/δ_k` over the pulse's harmonics, among the y that close every loop. For
//! random y the phases then have the covariance `Σ_kl Π_kl²/(δ_ka·δ_lb)`, where Π projects on those y.
//! It is small where modes crowd, and equal for modes that the pulse is too short to tell apart. Their
//! mean is `Σ_k Π_kk/δ_ka`: of two such modes, the higher always takes the greater phase.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::comb::{harmonics_around, orthonormal};
use crate::support::linalg::{Part, times, times_transpose, transpose_times};

/// The mean and the covariance of the phases, with δ in harmonics.
pub(super) fn moments(omegas: &[f64], duration_s: f64) -> (DVector<f64>, DMatrix<f64>) {
    let modes: Vec<f64> =
        omegas.iter().map(|it| (it - omegas[0]) * duration_s / TAU + 0.5).collect();
    let (mut width, mut harmonics) = (4.0, Vec::new());
    while harmonics.len() < 3 * modes.len() + 2 {
        harmonics = harmonics_around(modes.iter().copied(), width);
        width += 1.0;
    }
    // A harmonic that lies on a mode has no amplitude, so its exact distance does not matter.
    let inverse = DMatrix::from_fn(harmonics.len(), modes.len(), |k, mode| {
        let distance = harmonics[k] as f64 - modes[mode];
        1.0 / distance.abs().max(0.01).copysign(distance)
    });
    let conditions = inverse.column_iter().flat_map(|it| [it.into_owned(), it.component_mul(&it)]);
    let open = orthonormal(conditions.map(|it: DVector<f64>| it.normalize()).collect());
    let mut squares =
        DMatrix::identity(open.nrows(), open.nrows()) - times_transpose(&open, &open, Part::Whole);
    let mean = inverse.tr_mul(&squares.diagonal());
    squares.apply(|it| *it *= *it);
    (mean, transpose_times(&inverse, &times(&squares, &inverse)))
}
