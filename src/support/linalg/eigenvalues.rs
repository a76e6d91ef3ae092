//! The eigenvalues of a symmetric matrix: Householder's reduction to a tridiagonal one, then the
//! implicit QL iteration (Golub and Van Loan, Matrix Computations, section 8.3).

use std::array::from_fn;

use nalgebra::DMatrix;

use super::vector::{LANES, add_multiple, column_mut, dot};
use crate::support::simd;

const MAX_SWEEPS: usize = 60;
/// In a matrix whose largest entry is 1, a squared length below this counts as 0.
const NEGLIGIBLE: f64 = 1e-200;

/// The eigenvalues, in ascending order, of the symmetric matrix with this lower triangle. Returns
/// `None` if an entry is not finite.
pub(crate) fn symmetric_eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<f64>> {
    let n = matrix.nrows();
    let scale = normalise(matrix.as_mut_slice())?;
    // Each reflection subtracts v·wᵀ + w·vᵀ from the matrix. The subtraction is delayed until the
    // pass that multiplies the matrix by the next reflection's vector, so that each step reads the
    // matrix only once.
    let (mut v, mut w) = (vec![0.0; n], vec![0.0; n]);
    let mut entries = Vec::with_capacity(n);
    for k in 0..n {
        let mut next = column_mut(&mut matrix, k).to_vec();
        add_multiple(&mut next[k..], -w[k], &v[k..]);
        add_multiple(&mut next[k..], -v[k], &w[k..]);
        entries.push((next[k], reflector(&mut next[k + 1..])));
        let mut image = vec![0.0; n];
        for j in k + 1..n {
            let values = &mut column_mut(&mut matrix, j)[j..];
            let sum = update_and_apply(values, &v[j..], &w[j..], &next[j..], &mut image[j..]);
            image[j] += sum - values[0] * next[j];
        }
        let overlap = dot(&image[k + 1..], &next[k + 1..]);
        add_multiple(&mut image[k + 1..], -overlap / 2.0, &next[k + 1..]);
        (v, w) = (next, image);
    }
    Some(tridiagonal_eigenvalues(&entries)?.into_iter().map(|value| value * scale).collect())
}

/// Divides finite values by their largest absolute value, and returns that.
fn normalise(values: &mut [f64]) -> Option<f64> {
    values.iter().all(|value| value.is_finite()).then_some(())?;
    let scale = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    values.iter_mut().for_each(|value| *value /= scale);
    Some(scale)
}

/// Replaces x by the vector u for which I − u·uᵀ reflects x onto the first axis. Returns the first
/// component of the reflected x.
fn reflector(x: &mut [f64]) -> f64 {
    let squared = dot(x, x);
    if squared < NEGLIGIBLE {
        x.fill(0.0);
        return 0.0;
    }
    let length = squared.sqrt().copysign(x[0]);
    let factor = 1.0 / (squared + length * x[0]).sqrt();
    x[0] += length;
    x.iter_mut().for_each(|value| *value *= factor);
    -length
}

/// Works on one column from its diagonal down. Subtracts that column of v·wᵀ + w·vᵀ, adds `u[0]`
/// times the result to `image`, and returns the dot product of the result with `u`.
fn update_and_apply(values: &mut [f64], v: &[f64], w: &[f64], u: &[f64], image: &mut [f64]) -> f64 {
    let (v0, w0, u0) = (v[0], w[0], u[0]);
    let mut rest = 0.0;
    let odd = values.len() % LANES;
    for i in 0..odd {
        values[i] -= v[i] * w0 + w[i] * v0;
        image[i] += values[i] * u0;
        rest += values[i] * u[i];
    }
    let [v, w, u] = [v, w, u].map(|it| it[odd..].as_chunks::<LANES>().0);
    let [values, image] = [values, image].map(|it| it[odd..].as_chunks_mut::<LANES>().0);
    let sums = simd::vectorised!(move || {
        let mut sums = [0.0; LANES];
        for ((values, image), ((v, w), u)) in
            values.iter_mut().zip(image).zip(v.iter().zip(w).zip(u))
        {
            let new: [f64; LANES] = from_fn(|i| values[i] - (v[i] * w0 + w[i] * v0));
            sums = from_fn(|i| sums[i] + new[i] * u[i]);
            *image = from_fn(|i| image[i] + new[i] * u0);
            *values = new;
        }
        sums
    });
    sums.iter().sum::<f64>() + rest
}

/// The eigenvalues of a tridiagonal matrix, in ascending order. Each entry holds a diagonal element
/// and the element below it, which is ignored in the last entry.
pub(crate) fn tridiagonal_eigenvalues(entries: &[(f64, f64)]) -> Option<Vec<f64>> {
    let n = entries.len();
    let mut both: Vec<f64> =
        entries.iter().map(|it| it.0).chain(entries.iter().map(|it| it.1)).collect();
    if let Some(last) = both.last_mut() {
        *last = 0.0;
    }
    let scale = normalise(&mut both)?;
    let (diagonal, below) = both.split_at_mut(n);
    for first in 0..n {
        for sweep in 0.. {
            let last = (first..n).find(|&i| below[i].abs() <= f64::EPSILON)?;
            if last == first {
                break;
            }
            (sweep < MAX_SWEEPS).then_some(())?;
            ql_sweep(&mut diagonal[first..=last], &mut below[first..=last]);
        }
    }
    diagonal.sort_by(f64::total_cmp);
    Some(diagonal.iter().map(|value| value * scale).collect())
}

/// One sweep of Givens rotations from the bottom up, with Wilkinson's shift.
fn ql_sweep(diagonal: &mut [f64], below: &mut [f64]) {
    let last = diagonal.len() - 1;
    let ratio = (diagonal[1] - diagonal[0]) / (2.0 * below[0]);
    let shift = diagonal[0] - below[0] / (ratio + (ratio * ratio + 1.0).sqrt().copysign(ratio));
    let (mut sin, mut cos, mut moved, mut along) = (1.0, 1.0, 0.0, diagonal[last] - shift);
    for i in (0..last).rev() {
        let (bulge, kept) = (sin * below[i], cos * below[i]);
        let length = (bulge * bulge + along * along).sqrt();
        below[i + 1] = length;
        if length == 0.0 {
            diagonal[i + 1] -= moved;
            below[last] = 0.0;
            return;
        }
        (sin, cos) = (bulge / length, along / length);
        let lower = diagonal[i + 1] - moved;
        let mixed = (diagonal[i] - lower) * sin + 2.0 * cos * kept;
        moved = sin * mixed;
        diagonal[i + 1] = lower + moved;
        along = cos * mixed - kept;
    }
    diagonal[0] -= moved;
    (below[0], below[last]) = (along, 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eigenvalues_agree_with_nalgebra_on_generic_degenerate_and_empty_matrices() {
        let entries: [fn(usize, usize) -> f64; 4] = [
            |i, j| ((i * j + 3 * (i + j)) % 17) as f64 - 8.0,
            |i, j| f64::from(i != j),
            |i, j| f64::from(i / 3 == j / 3),
            |_, _| 0.0,
        ];
        for (entry, n) in entries.into_iter().flat_map(|it| [1, 2, 3, 9, 70].map(|n| (it, n))) {
            let matrix = DMatrix::from_fn(n, n, entry);
            let mut expected: Vec<f64> = matrix.symmetric_eigenvalues().iter().copied().collect();
            expected.sort_by(f64::total_cmp);
            for scale in [1.0, 1e-200, 1e200] {
                let found = symmetric_eigenvalues(matrix.lower_triangle() * scale).unwrap();
                assert_eq!(found.len(), n);
                assert!(found.iter().zip(&expected).all(|(a, b)| (a / scale - b).abs() < 1e-10));
            }
        }
    }
}
