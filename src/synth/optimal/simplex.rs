//! A dense revised simplex for `min Σx` with `Ax = b`, `x ≥ 0`, whose columns arrive one by one.
//!
//! The LP libraries in pure Rust cannot add a column to a solved programme, which is all that
//! column generation does.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use crate::support::error::{Error, Result};
use crate::support::random::Rng;
use crate::support::simd;

/// Graphs with equal weights are highly degenerate; shifting `b` this much prevents cycling.
const PERTURBATION: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-7;
const PIVOTS_PER_REFRESH: usize = 1000;

/// `Tag` names a column.
pub(super) struct Simplex<Tag> {
    target: DVector<f64>,
    basis: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// `None` for a slack.
    tags: Vec<Option<Tag>>,
    costs: DVector<f64>,
    values: DVector<f64>,
    duals: DVector<f64>,
    stale_pivots: usize,
}

impl<Tag> Simplex<Tag> {
    /// Starts from slacks alone. `target` has a largest entry of 1.
    pub fn new(target: DVector<f64>, slack_cost: f64, rng: &mut Rng) -> Self {
        let target = target.map(|value| value + PERTURBATION * rng.random_range(-1.0..1.0));
        let signs = target.map(f64::signum);
        Self {
            basis: DMatrix::from_diagonal(&signs),
            inverse: DMatrix::from_diagonal(&signs),
            tags: target.iter().map(|_| None).collect(),
            costs: target.map(|_| slack_cost),
            values: target.abs(),
            duals: signs * slack_cost,
            target,
            stale_pivots: 0,
        }
    }

    pub fn duals(&self) -> &DVector<f64> {
        &self.duals
    }

    /// Pivots on a column of cost 1 whose product with the duals exceeds 1.
    pub fn enter(&mut self, column: DVector<f64>, tag: Tag) -> Result<()> {
        let size = column.len();
        let mut direction = DVector::zeros(size);
        simd::vectorised(
            #[inline(always)]
            || {
                for (inverse, &entry) in self.inverse.as_slice().chunks_exact(size).zip(&column) {
                    add_multiple(direction.as_mut_slice(), entry, inverse);
                }
            },
        );
        let ratio = |row: usize| self.values[row].max(0.0) / direction[row];
        let rows = (0..size).filter(|&row| direction[row] > SMALLEST_PIVOT);
        let leaving = rows.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).ok_or_else(breakdown)?;
        let (reach, pivot) = (ratio(leaving), direction[leaving]);
        let reduced_cost = 1.0 - column.dot(&self.duals);
        self.values.axpy(-reach, &direction, 1.0);
        self.values[leaving] = reach;
        simd::vectorised(
            #[inline(always)]
            || {
                for (inverse, dual) in
                    self.inverse.as_mut_slice().chunks_exact_mut(size).zip(self.duals.iter_mut())
                {
                    let entry = inverse[leaving] / pivot;
                    add_multiple(inverse, -entry, direction.as_slice());
                    inverse[leaving] = entry;
                    *dual += reduced_cost * entry;
                }
            },
        );
        self.basis.set_column(leaving, &column);
        (self.tags[leaving], self.costs[leaving]) = (Some(tag), 1.0);
        self.stale_pivots += 1;
        if self.stale_pivots >= PIVOTS_PER_REFRESH {
            self.refresh()?;
        }
        Ok(())
    }

    /// Recomputes the inverse to remove the rounding errors of the pivots. Returns false if there
    /// has been no pivot since the last call.
    pub fn refresh(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.stale_pivots) == 0 {
            return Ok(false);
        }
        self.inverse = self.basis.clone().lu().try_inverse().ok_or_else(breakdown)?;
        self.values = &self.inverse * &self.target;
        self.duals = self.inverse.tr_mul(&self.costs);
        Ok(true)
    }

    /// The columns in use, leaving out those that only the perturbation keeps above 0.
    pub fn solution(self) -> impl Iterator<Item = (Tag, f64)> {
        let exceeds_noise =
            |row: usize| self.values[row] > PERTURBATION * self.inverse.row(row).abs().sum();
        let values: Vec<_> = (0..self.tags.len())
            .map(|row| exceeds_noise(row).then_some(self.values[row]))
            .collect();
        self.tags.into_iter().zip(values).filter_map(|(tag, value)| tag.zip(value))
    }
}

#[inline(always)]
fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

fn breakdown() -> Error {
    Error::limit("the linear programme is too ill-conditioned to prove a least time")
        .with_help("use option `method=pursuit`")
}
