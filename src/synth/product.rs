//! Matrix products on all threads. The pieces are of fixed size, so the bits do not depend on
//! the number of threads.

use rayon::prelude::*;

use super::setting::Matrix;
use crate::support::linalg::{Part, Strips, add_product};

/// The columns of the result in one piece.
const COLUMNS: usize = 128;
/// The terms of each sum that are copied at a time, which bounds the memory of the copies.
const TERMS: usize = 256;
/// Fewer multiplications are not worth waking a thread for.
const PARALLEL_WORK: usize = 1 << 24;

/// `a·b`.
pub(super) fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let rows = a.nrows();
    let mut result = Matrix::zeros(rows, b.ncols());
    for start in (0..a.ncols()).step_by(TERMS) {
        let terms = start..(start + TERMS).min(a.ncols());
        let left = Strips::of(a, 0..rows, terms.clone());
        by_columns(&mut result, a.ncols(), &|first, piece| {
            let right = Strips::transposing(b, terms.clone(), first..first + piece.len() / rows);
            add_product(piece, rows, &left, &right, Part::Whole);
        });
    }
    result
}

/// `Σ_p weight_p·s_p·s_pᵀ` over the columns s of `spins`.
pub(super) fn weighted_squares(spins: &Matrix, weights: &[f64]) -> Matrix {
    let rows = spins.nrows();
    let mut lower = Matrix::zeros(rows, rows);
    by_columns(&mut lower, weights.len(), &|first, piece| {
        for (start, weights) in (0..).step_by(TERMS).zip(weights.chunks(TERMS)) {
            let terms = start..start + weights.len();
            let left = Strips::of(spins, first..rows, terms.clone());
            let right = Strips::of(spins, first..first + piece.len() / rows, terms).scaled(weights);
            add_product(&mut piece[first..], rows, &left, &right, Part::Lower);
        }
    });
    lower.fill_upper_triangle_with_lower_triangle();
    lower
}

/// Calls `fill` with the first column and the entries of each piece of a product of `depth` terms.
fn by_columns(result: &mut Matrix, depth: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    let size = result.nrows() * COLUMNS;
    let task = |(index, piece): (usize, &mut [f64])| fill(index * COLUMNS, piece);
    match result.len() * depth >= PARALLEL_WORK {
        true => result.as_mut_slice().par_chunks_mut(size).enumerate().for_each(task),
        false => result.as_mut_slice().chunks_mut(size).enumerate().for_each(task),
    }
}
