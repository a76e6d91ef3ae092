//! The inverse of a positive definite matrix, by the sweep operator (Goodnight, Am. Stat. 33, 1979).

use nalgebra::DMatrix;

use super::product::{Part, Strips, add_product, times_transpose};
use super::vector::{add_multiple, column, column_mut};

/// The pivots that share one matrix product.
const PANEL: usize = 24;

/// The inverse of the symmetric matrix with this lower triangle, if it is positive definite.
pub(crate) fn positive_inverse(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = matrix.nrows();
    for start in (0..n).step_by(PANEL) {
        let width = PANEL.min(n - start);
        let mut panel = DMatrix::zeros(n, width);
        for (j, pivot) in (start..start + width).enumerate() {
            let (above, below) = column_mut(&mut panel, j).split_at_mut(pivot);
            above.iter_mut().enumerate().for_each(|(i, value)| *value = matrix[(pivot, i)]);
            below.copy_from_slice(&column(&matrix, pivot)[pivot..]);
        }
        let corner = swept(DMatrix::from_fn(width, width, |i, j| panel[(start + i, j)]))?;
        let solved = times_transpose(&panel, &corner, Part::Whole);
        let [a, b] = [&solved, &panel].map(|it| Strips::of(it, 0..n, 0..width));
        add_product(matrix.as_mut_slice(), n, &a, &b, Part::Lower);
        for (j, pivot) in (start..start + width).enumerate() {
            let solved = column(&solved, j);
            (0..start).for_each(|i| matrix[(pivot, i)] = -solved[i]);
            let (inside, below) = column_mut(&mut matrix, pivot)[start..].split_at_mut(width);
            inside.copy_from_slice(column(&corner, j));
            below.iter_mut().zip(&solved[start + width..]).for_each(|(it, value)| *it = -value);
        }
    }
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix.as_mut_slice().iter_mut().for_each(|value| *value = -*value);
    Some(matrix)
}

/// Minus the inverse of a small symmetric matrix, if it is positive definite.
fn swept(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    for k in 0..matrix.nrows() {
        let pivots = column(&matrix, k).to_vec();
        let inverse = Some(1.0 / pivots[k]).filter(|it| *it > 0.0 && it.is_finite())?;
        for (j, &pivot) in pivots.iter().enumerate() {
            let values = column_mut(&mut matrix, j);
            if j == k {
                values.iter_mut().for_each(|value| *value *= inverse);
                values[k] = -inverse;
            } else {
                add_multiple(values, -pivot * inverse, &pivots);
                values[k] = pivot * inverse;
            }
        }
    }
    Some(matrix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_of_the_matrix_of_minima_is_a_second_difference() {
        let n = 61;
        let minima = DMatrix::from_fn(n, n, |i, j| if i >= j { j as f64 + 1.0 } else { 0.0 });
        let expected = DMatrix::from_fn(n, n, |i, j| match i.abs_diff(j) {
            0 if i == n - 1 => 1.0,
            0 => 2.0,
            1 => -1.0,
            _ => 0.0,
        });
        assert!((positive_inverse(minima.clone()).unwrap() - expected).amax() < 1e-10);
        assert!(positive_inverse(minima - DMatrix::identity(n, n) * 0.3).is_none());
    }
}
