//! Least squares with bounds on the unknowns, by block pivoting.

use nalgebra::{DMatrix, DVector};

use crate::support::linalg::{Cholesky, transpose_times};

/// The ridge of the normal equations, whose diagonal is 1.
const RIDGE: f64 = 1e-9;
/// After so many rounds no unknown is freed again, so that the search ends.
const FREEING_ROUNDS: usize = 12;

/// The factors within `bounds` with which the columns add up most nearly to `wanted`. Every range holds 0.
pub(super) fn least_squares(
    mut columns: DMatrix<f64>,
    wanted: &DVector<f64>,
    bounds: &[[f64; 2]],
) -> Vec<f64> {
    let count = columns.ncols();
    let sizes = Vec::from_iter(
        columns.column_iter_mut().map(|mut it| it.try_normalize_mut(0.0).unwrap_or(1.0)),
    );
    let normal = transpose_times(&columns, &columns) + DMatrix::identity(count, count) * RIDGE;
    let (pull, range) =
        (columns.tr_mul(wanted), |index: usize| bounds[index].map(|end| end * sizes[index]));
    let (mut found, mut is_held) = (DVector::zeros(count), vec![false; count]);
    for round in 0..FREEING_ROUNDS + count {
        let free = Vec::from_iter((0..count).filter(|&index| !is_held[index]));
        let Some(factors) = Cholesky::new(normal.select_rows(&free).select_columns(&free)) else {
            break;
        };
        let step = factors.solve(&(&pull - &normal * &found).select_rows(&free));
        free.iter().zip(&step).for_each(|(&index, by)| found[index] += by);
        let (slopes, before) = (&pull - &normal * &found, is_held.clone());
        for (index, is_held) in is_held.iter_mut().enumerate() {
            let ([low, high], value) = (range(index), found[index]);
            let points_inside =
                if value <= low { slopes[index] > 0.0 } else { slopes[index] < 0.0 };
            *is_held = if *is_held {
                !(points_inside && round < FREEING_ROUNDS)
            } else {
                value < low || value > high
            };
            found[index] = value.clamp(low, high);
        }
        if is_held == before {
            break;
        }
    }
    found.iter().zip(sizes).map(|(value, size)| value / size).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_that_would_pass_its_bound_is_held_there_and_the_other_makes_up_for_it() {
        // Free, the factors are −1 and 2. With the first at −0.5, the second is the mean of 1.5 and 2.
        let columns = DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]);
        let found =
            least_squares(columns, &DVector::from_vec(vec![1.0, 2.0]), &[[-0.5, 9.0], [-0.5, 9.0]]);
        assert!((found[0] + 0.5).abs() < 1e-8 && (found[1] - 1.75).abs() < 1e-8, "{found:?}");
    }
}
