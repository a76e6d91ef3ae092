//! Writing a symmetric matrix B as `Σ v vᵀ` off its diagonal, with small peaks in each v.

use std::f64::consts::PI;

use crate::support::linalg::symmetric_eigenvalues;
use crate::support::pack::Complex;
use crate::support::portable::{arg, cis};
use crate::synth::{Matrix, pairs};

/// A pivot below this share of the diagonal counts as 0.
const NEGLIGIBLE: f64 = 1e-9;
/// The sweeps of rotations that flatten the vectors, and the products that they may take.
const SWEEPS: usize = 20;
const MAX_WORK: usize = 2_000_000_000;

/// The least diagonal with which B has no negative eigenvalue. No set of vectors has a smaller `Σ max v²`.
pub(super) fn least_diagonal(matrix: &Matrix) -> f64 {
    symmetric_eigenvalues(matrix.clone()).map_or(matrix.norm(), |values| -values[0])
}

/// At most n − 1 vectors, as columns. They come from Cholesky's method, and are then rotated into each other so that
/// all their entries are of about one size.
pub(super) fn flat(matrix: &Matrix) -> Matrix {
    let (n, diagonal) = (matrix.nrows(), least_diagonal(matrix));
    let (mut left, mut columns) = (matrix + Matrix::identity(n, n) * diagonal, Vec::new());
    while columns.len() + 1 < n {
        let pivot = left.diagonal().imax();
        if left[(pivot, pivot)] <= NEGLIGIBLE * diagonal {
            break;
        }
        let column = left.column(pivot) / left[(pivot, pivot)].sqrt();
        left -= Matrix::from_fn(n, n, |i, j| column[i] * column[j]);
        columns.push(column);
    }
    let mut vectors = Matrix::from_fn(n, columns.len(), |ion, at| columns[at][ion]);
    for (a, b) in (0..SWEEPS.min(MAX_WORK / (5 * n.pow(3)))).flat_map(|_| pairs(columns.len())) {
        // With z = x + iy, the part of `Σ x⁴ + y⁴` that a rotation changes is `Re Σ z⁴`.
        let points =
            Vec::from_iter((0..n).map(|ion| Complex::new(vectors[(ion, a)], vectors[(ion, b)])));
        let turn = cis((PI - arg(points.iter().map(|z| (z * z) * (z * z)).sum())) / 4.0);
        for (ion, point) in points.into_iter().enumerate() {
            (vectors[(ion, a)], vectors[(ion, b)]) = ((point * turn).re, (point * turn).im);
        }
    }
    vectors
}

/// The one vector that gives a whole row of B, with the least peak.
pub(super) fn star(matrix: &Matrix, centre: usize) -> Matrix {
    let size = matrix.column(centre).amax().sqrt().max(f64::MIN_POSITIVE);
    Matrix::from_fn(matrix.nrows(), 1, |ion, _| {
        if ion == centre { size } else { matrix[(ion, centre)] / size }
    })
}
