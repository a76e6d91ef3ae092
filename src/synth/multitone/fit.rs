//! The linear map from the modes' phases to the couplings, and least squares on it.
//!
//! The phases are given the Gaussian prior of `prior`. Then `tᵀ·Gram⁻¹·t` is the least sum of squared
//! phases that gives the couplings t, and measures the power that they need.

use nalgebra::{DMatrix, DVector};

use super::prior::moments;
use super::trap::Trap;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::linalg::{
    Cholesky, Part, column, column_mut, times, times_transpose, transpose_times,
};

/// The weight of the prior's mean. Optimised tones are less biased towards it than random ones.
const PRIOR_MEAN_WEIGHT: f64 = 0.7;
/// The smallest ridge parameter, used where no regularisation is wanted. Ridge parameters are
/// relative to the mean diagonal of one pattern's Gram matrix.
pub(super) const MIN_RIDGE: f64 = 1e-10;

/// ±1 for each ion.
pub(super) type Spins = Vec<f64>;

/// The Cholesky factors of a matrix that is positive definite unless its entries have overflowed.
pub(super) fn cholesky(matrix: DMatrix<f64>) -> Result<Cholesky> {
    Cholesky::new(matrix).ok_or_else(|| {
        Error::new(ErrorKind::Check, "the equations for the modes' phases have no finite solution")
    })
}

/// `s_i·s_j` by pair and pattern.
pub(super) fn pair_signs(trap: &Trap<'_>, patterns: &[Spins]) -> DMatrix<f64> {
    DMatrix::from_fn(trap.pairs.len(), patterns.len(), |pair, pulse| {
        let (i, j) = trap.pairs[pair];
        patterns[pulse][i] * patterns[pulse][j]
    })
}

/// The linear model of the couplings that pulses of a given length can make.
pub(super) struct Fit<'a> {
    pub trap: &'a Trap<'a>,
    /// Each column holds the couplings, by pair, that one independent component of the prior gives
    /// when no ion is flipped.
    pub basis: DMatrix<f64>,
    /// The lower triangle of `basis·basisᵀ`, whose diagonal has a mean of 1.
    square: DMatrix<f64>,
    /// The mode phase that corresponds to one unit of the prior.
    unit_s2: f64,
    /// The prior's mean, in its units.
    prior_mean: DVector<f64>,
    /// For each pair, whether one of its ions is idle.
    idle: &'a [bool],
}

impl<'a> Fit<'a> {
    pub fn new(trap: &'a Trap<'a>, idle: &'a [bool], duration_s: f64) -> Result<Self> {
        let (mean, mut prior) = moments(&trap.omegas, duration_s);
        prior += DMatrix::identity(trap.modes(), trap.modes()) * (1e-12 * prior.trace());
        let factors = cholesky(prior)?;
        let mut basis = times(&trap.couplings, &factors.factor());
        let unit_s2 = (trap.pairs.len() as f64).sqrt() / basis.norm();
        basis *= unit_s2;
        Ok(Self {
            trap,
            square: times_transpose(&basis, &basis, Part::Lower),
            basis,
            unit_s2,
            prior_mean: factors.half_solve(&mean),
            idle,
        })
    }

    /// The lower triangle of these patterns' Gram matrix, with a ridge on all pairs but the idle ones.
    fn gram(&self, patterns: &[Spins], ridge: f64) -> DMatrix<f64> {
        let signs = pair_signs(self.trap, patterns);
        let mut gram = times_transpose(&signs, &signs, Part::Lower);
        for (pair, &idle) in self.idle.iter().enumerate() {
            let values = column_mut(&mut gram, pair);
            values.iter_mut().zip(column(&self.square, pair)).for_each(|(it, by)| *it *= by);
            values[pair] += if idle { ridge.min(10.0 * MIN_RIDGE) } else { ridge };
        }
        gram
    }

    pub fn factors(&self, patterns: &[Spins], ridge: f64) -> Result<Cholesky> {
        cholesky(self.gram(patterns, ridge))
    }

    pub fn inverse(&self, patterns: &[Spins], ridge: f64) -> Result<DMatrix<f64>> {
        Ok(self.factors(patterns, ridge)?.inverse())
    }

    /// About the sum of one pulse's phases in s², if all `pulses` together have `squared_phases`.
    pub fn phase_sum_s2(&self, squared_phases: f64, pulses: usize) -> f64 {
        (self.trap.modes() as f64 * squared_phases / pulses as f64).sqrt() * self.unit_s2
    }

    /// The phases that need the least power, for a pulse whose phases have this sum of squares.
    pub fn centre(&self, squared_phases: f64) -> DVector<f64> {
        &self.prior_mean
            * (PRIOR_MEAN_WEIGHT * (squared_phases / self.prior_mean.len() as f64).sqrt())
    }

    /// Returns `angles` minus the angles that the patterns give if each has the phases `centre`.
    pub fn remainder(
        &self,
        angles: &DVector<f64>,
        patterns: &[Spins],
        centre: &DVector<f64>,
    ) -> DVector<f64> {
        angles - pair_signs(self.trap, patterns).column_sum().component_mul(&(&self.basis * centre))
    }

    /// The ridge regression of `wanted` on the patterns.
    pub fn solve(&self, patterns: &[Spins], wanted: &DVector<f64>, ridge: f64) -> Result<Fitted> {
        Ok(self.solve_with(&self.factors(patterns, ridge)?, patterns, wanted))
    }

    pub fn solve_with(
        &self,
        factors: &Cholesky,
        patterns: &[Spins],
        wanted: &DVector<f64>,
    ) -> Fitted {
        let weights = factors.solve(wanted);
        let signs = pair_signs(self.trap, patterns);
        let phases = transpose_times(&self.basis, &rows_scaled(&signs, weights.as_slice()));
        let angles = signs.component_mul(&times(&self.basis, &phases)).column_sum();
        let idle_squares = (0..angles.nrows()).filter(|&pair| self.idle[pair]);
        let leak = idle_squares.map(|pair| angles[pair].powi(2)).sum::<f64>().sqrt();
        Fitted {
            error: (&angles - wanted).norm() / wanted.norm(),
            idle_error: leak / wanted.norm(),
            squared_phases: phases.norm_squared(),
            angles,
        }
    }

    /// Returns the fit with the smallest phases whose error is within `tolerance`. If there is
    /// none, returns the `closest` one.
    pub fn within(
        &self,
        closest: Fitted,
        patterns: &[Spins],
        wanted: &DVector<f64>,
        tolerance: f64,
    ) -> Result<Fitted> {
        let mut best = closest;
        let (mut low, mut high) = (MIN_RIDGE, 1e4);
        while best.error < 0.98 * tolerance && high > 1.01 * low {
            let ridge = (low * high).sqrt();
            match self.solve(patterns, wanted, ridge)? {
                fitted if fitted.error <= tolerance => (best, low) = (fitted, ridge),
                _ => high = ridge,
            }
        }
        Ok(best)
    }
}

#[derive(Clone)]
pub(super) struct Fitted {
    /// The angle of each pair.
    pub angles: DVector<f64>,
    pub error: f64,
    /// The part of the error that lies on idle ions.
    pub idle_error: f64,
    /// In units of the prior.
    pub squared_phases: f64,
}

/// `matrix` with each row multiplied by its factor.
pub(super) fn rows_scaled(matrix: &DMatrix<f64>, factors: &[f64]) -> DMatrix<f64> {
    let mut scaled = matrix.clone();
    for values in scaled.as_mut_slice().chunks_exact_mut(factors.len()) {
        values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    }
    scaled
}
