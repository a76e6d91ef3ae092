//! Operations on vectors and on the columns of a matrix.

use std::array::from_fn;

use nalgebra::DMatrix;

use crate::support::simd;

/// The number of partial sums in a dot product. It does not depend on the width of the registers.
pub(super) const LANES: usize = 8;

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

/// `matrix·vector`.
pub(crate) fn times_vector(matrix: &DMatrix<f64>, vector: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; matrix.nrows()];
    for (index, &factor) in vector.iter().enumerate() {
        add_multiple(&mut image, factor, column(matrix, index));
    }
    image
}
