//! Cholesky's factorisation `A = L·Lᵀ` of a positive definite matrix, in panels.

use nalgebra::{DMatrix, DVector};

use super::product::{Part, Strips, add_product};
use super::vector::{add_multiple, add_multiples, column, column_mut, dot};
use crate::support::simd::vectorised;

/// The number of columns in a panel, which one matrix product updates together. A matrix that exceeds the caches gets wider
/// panels, and so fewer passes.
fn panel(n: usize) -> usize {
    if n > 800 { 64 } else { 16 }
}

/// L, on and below the diagonal.
pub(crate) struct Cholesky(DMatrix<f64>);

impl Cholesky {
    /// Factorises the symmetric matrix with this lower triangle, if it is positive definite.
    pub fn new(mut matrix: DMatrix<f64>) -> Option<Self> {
        let n = matrix.nrows();
        for start in (0..n).step_by(panel(n)) {
            let end = (start + panel(n)).min(n);
            vectorised!(|| {
                for k in start..end {
                    let (done, rest) = matrix.as_mut_slice().split_at_mut(k * n);
                    let values = &mut rest[k..n];
                    add_multiples(
                        values,
                        k - start,
                        #[inline(always)]
                        |it| {
                            let earlier = &done[(start + it) * n + k..];
                            (-earlier[0], earlier)
                        },
                    );
                    let factor = Some(1.0 / values[0].sqrt()).filter(|it| it.is_normal())?;
                    values.iter_mut().for_each(|value| *value *= factor);
                }
                Some(())
            })?;
            if end < n {
                let [a, b] = [(); 2].map(|()| Strips::of(&matrix, end..n, start..end));
                let rest = &mut matrix.as_mut_slice()[end * n + end..];
                add_product(rest, n, &a.scaled(&[-1.0]), &b, Part::Lower);
            }
        }
        Some(Self(matrix))
    }

    pub fn factor(&self) -> DMatrix<f64> {
        self.0.lower_triangle()
    }

    /// `L⁻¹·b`.
    pub fn half_solve(&self, b: &DVector<f64>) -> DVector<f64> {
        let mut x = b.clone();
        for k in 0..x.len() {
            x[k] /= self.0[(k, k)];
            let known = x[k];
            add_multiple(&mut x.as_mut_slice()[k + 1..], -known, &column(&self.0, k)[k + 1..]);
        }
        x
    }

    /// `L⁻¹`.
    pub fn inverse_factor(&self) -> DMatrix<f64> {
        let n = self.0.nrows();
        let mut inverse = DMatrix::identity(n, n);
        for (first, values) in inverse.as_mut_slice().chunks_exact_mut(n.max(1)).enumerate() {
            for k in first..n {
                values[k] /= self.0[(k, k)];
                let (known, rest) = values[k..].split_at_mut(1);
                rest.iter_mut()
                    .zip(&column(&self.0, k)[k + 1..])
                    .for_each(|(it, by)| *it -= known[0] * by);
            }
        }
        inverse
    }

    /// `A⁻¹·b`.
    pub fn solve(&self, b: &DVector<f64>) -> DVector<f64> {
        let mut x = self.half_solve(b);
        for k in (0..x.len()).rev() {
            let known = dot(&x.as_slice()[k + 1..], &column(&self.0, k)[k + 1..]);
            x[k] = (x[k] - known) / self.0[(k, k)];
        }
        x
    }

    /// `A⁻¹ = U·Uᵀ`, where U solves `U·Lᵀ = I` and is upper triangular.
    pub fn inverse(&self) -> DMatrix<f64> {
        let n = self.0.nrows();
        let (mut upper, mut inverse) = (DMatrix::zeros(n, n), DMatrix::zeros(n, n));
        for start in (0..n).step_by(panel(n)) {
            let end = (start + panel(n)).min(n);
            // Until a column of U is solved for, it holds the sum that will be subtracted from that
            // column of the identity.
            for k in start..end {
                let (done, values) = upper.as_mut_slice().split_at_mut(k * n);
                for j in start..k {
                    add_multiple(&mut values[..=j], self.0[(k, j)], &done[j * n..][..=j]);
                }
                let (values, factor) = (&mut column_mut(&mut upper, k)[..=k], 1.0 / self.0[(k, k)]);
                values.iter_mut().for_each(|value| *value *= -factor);
                values[k] = factor;
            }
            let solved = Strips::of(&upper, 0..end, start..end);
            let below = Strips::of(&self.0, end..n, start..end);
            add_product(&mut upper.as_mut_slice()[end * n..], n, &solved, &below, Part::Whole);
            add_product(inverse.as_mut_slice(), n, &solved, &solved, Part::Lower);
        }
        inverse.fill_upper_triangle_with_lower_triangle();
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrix_of_minima_has_a_factor_of_ones_and_a_second_difference_as_its_inverse() {
        let n = 61;
        let minima = DMatrix::from_fn(n, n, |i, j| if i >= j { j as f64 + 1.0 } else { 0.0 });
        let inverse = DMatrix::from_fn(n, n, |i, j| match i.abs_diff(j) {
            0 if i == n - 1 => 1.0,
            0 => 2.0,
            1 => -1.0,
            _ => 0.0,
        });
        let factors = Cholesky::new(&minima * 4.0).unwrap();
        assert_eq!(factors.factor(), DMatrix::from_element(n, n, 2.0).lower_triangle());
        assert_eq!(factors.inverse() * 4.0, inverse);
        assert_eq!(factors.inverse_factor() * factors.factor(), DMatrix::identity(n, n));
        let b = DVector::from_fn(n, |i, _| (i * i % 7) as f64);
        assert_eq!(factors.solve(&b) * 4.0, inverse * b);
        assert!(Cholesky::new(minima - DMatrix::identity(n, n) * 0.3).is_none());
    }
}
