//! Matrix products on all threads. The pieces are of fixed size, so the bits do not depend on
//! the number of threads.

use nalgebra::DMatrixViewMut;
use rayon::prelude::*;

use super::drive::Matrix;

/// The columns of the result in one piece.
const COLUMNS: usize = 128;
/// Fewer multiplications are not worth waking a thread for.
const PARALLEL_WORK: usize = 1 << 24;

/// `a·b`.
pub(super) fn product(a: &Matrix, b: &Matrix) -> Matrix {
    by_columns(a, b.ncols(), |first, mut piece| {
        piece.gemm(1.0, a, &b.columns(first, piece.ncols()), 0.0);
    })
}

/// `Σ_p weight_p·s_p·s_pᵀ` over the columns s of `spins`.
pub(super) fn weighted_squares(spins: &Matrix, weights: &[f64]) -> Matrix {
    let mut lower = by_columns(spins, spins.nrows(), |first, mut piece| {
        let mut weighted = spins.rows(first, piece.ncols()).transpose();
        for column in weighted.as_mut_slice().chunks_exact_mut(weights.len()) {
            column.iter_mut().zip(weights).for_each(|(spin, weight)| *spin *= weight);
        }
        piece.rows_range_mut(first..).gemm(1.0, &spins.rows_range(first..), &weighted, 0.0);
    });
    lower.fill_upper_triangle_with_lower_triangle();
    lower
}

/// A product with `left`, of which `fill` works out each piece, given its first column.
fn by_columns(
    left: &Matrix,
    columns: usize,
    fill: impl Fn(usize, DMatrixViewMut<'_, f64>) + Sync,
) -> Matrix {
    let rows = left.nrows();
    let mut result = Matrix::zeros(rows, columns);
    let task = |(index, piece): (usize, &mut [f64])| {
        let width = piece.len() / rows;
        fill(index * COLUMNS, DMatrixViewMut::from_slice(piece, rows, width));
    };
    match left.len() * columns >= PARALLEL_WORK {
        true => result.as_mut_slice().par_chunks_mut(rows * COLUMNS).enumerate().for_each(task),
        false => result.as_mut_slice().chunks_mut(rows * COLUMNS).enumerate().for_each(task),
    }
    result
}
