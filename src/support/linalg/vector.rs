//! Operations on vectors and on the columns of a matrix.

use std::array::from_fn;

use nalgebra::DMatrix;

use crate::support::{parallel, simd};

/// The number of partial sums in a dot product. It does not depend on the width of the registers.
pub(super) const LANES: usize = 8;
/// Two threads share the product of a vector with a matrix of so many entries.
const SHARED_ENTRIES: usize = 640_000;

pub(crate) fn column(matrix: &DMatrix<f64>, index: usize) -> &[f64] {
    &matrix.as_slice()[index * matrix.nrows()..][..matrix.nrows()]
}

pub(crate) fn column_mut(matrix: &mut DMatrix<f64>, index: usize) -> &mut [f64] {
    let rows = matrix.nrows();
    &mut matrix.as_mut_slice()[index * rows..][..rows]
}

/// `Σ aᵢ·bᵢ` of two vectors of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let sums = simd::vectorised!(|| {
        let mut sums = [0.0; LANES];
        for (a, b) in a.iter().zip(b) {
            sums = from_fn(|lane| sums[lane] + a[lane] * b[lane]);
        }
        sums
    });
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `sum += factor·values`.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    simd::vectorised!(|| {
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum += factor * value;
        }
    });
}

/// [`add_multiple`] for each of so many terms in turn, with a quarter of the passes. The caller chooses the instruction set.
#[inline(always)]
pub(super) fn add_multiples<'a>(
    sum: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]),
) {
    let (length, fours) = (sum.len(), count / 4 * 4);
    for first in (0..fours).step_by(4) {
        let [(a, w), (b, x), (c, y), (d, z)] =
            [term(first), term(first + 1), term(first + 2), term(first + 3)];
        let (w, x, y, z) = (&w[..length], &x[..length], &y[..length], &z[..length]);
        for k in 0..length {
            sum[k] = sum[k] + a * w[k] + b * x[k] + c * y[k] + d * z[k];
        }
    }
    for index in fours..count {
        let (factor, values) = term(index);
        for (sum, value) in sum.iter_mut().zip(values) {
            *sum += factor * value;
        }
    }
}

/// `matrix·vector`.
pub(crate) fn times_vector(matrix: &DMatrix<f64>, vector: &[f64]) -> Vec<f64> {
    let of_columns = |first: usize, factors: &[f64]| {
        let mut image = vec![0.0; matrix.nrows()];
        simd::vectorised!(|| add_multiples(
            &mut image,
            factors.len(),
            #[inline(always)]
            |it| (factors[it], column(matrix, first + it))
        ));
        image
    };
    if matrix.len() < SHARED_ENTRIES {
        return of_columns(0, vector);
    }
    let (left, right) = vector.split_at(vector.len() / 2);
    let (mut image, more) =
        parallel::join(|| of_columns(0, left), || of_columns(left.len(), right));
    add_multiple(&mut image, 1.0, &more);
    image
}
