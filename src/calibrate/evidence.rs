//! How much the means of one probe say: their slopes, in units of their scatter.

use nalgebra::{DMatrix, DVector};

use super::model::Model;
use super::trap::Trap;
use crate::support::linalg::{Cholesky, Part, column, times_transpose};

/// The variance that one stray shot among N gives a mean is this divided by N². It is added to every variance, so that an
/// outcome which is predicted to be very rare does not dominate the fit.
const STRAY_SHOT: f64 = 4.0;

/// The scatter of a probe's measured means about the model's.
pub(super) struct Scatter {
    /// The inverse of Cholesky's factor of their covariance, which makes them independent with a variance of 1.
    whitening: DMatrix<f64>,
    /// The χ² that the shots' noise alone would give on average.
    pub expected_chi_squared: f64,
}

impl Scatter {
    /// `extra` is a further variance of each mean.
    pub fn new(
        trap: &Trap,
        model: &Model<'_>,
        slopes: &DMatrix<f64>,
        shots: f64,
        extra: &[f64],
    ) -> Self {
        let (count, of_shots) = (trap.moments.measured, model.covariance() / shots);
        let by_force = DVector::from_fn(count, |mean, _| {
            column(slopes, mean)[trap.forces()].iter().sum::<f64>()
        });
        let mut covariance =
            &of_shots + &by_force * by_force.transpose() * model.force_error().powi(2);
        let floor = STRAY_SHOT / (shots * shots) + model.mean_error().powi(2);
        (0..count)
            .for_each(|mean| covariance[(mean, mean)] += floor + extra.get(mean).unwrap_or(&0.0));
        // Values far from the truth may give no valid covariance. Each mean then gets the greatest variance.
        let whitening = Cholesky::new(covariance)
            .map_or(DMatrix::identity(count, count) * shots.sqrt(), |it| it.inverse_factor());
        let expected_chi_squared =
            times_transpose(&whitening, &of_shots, Part::Whole).dot(&whitening);
        Self { whitening, expected_chi_squared }
    }

    /// The slopes of the independent means.
    pub fn whitened(&self, slopes: &DMatrix<f64>) -> DMatrix<f64> {
        times_transpose(slopes, &self.whitening, Part::Whole)
    }

    /// By how much the independent means are off.
    pub fn residuals(&self, measured: &[f64], predicted: &[f64]) -> DVector<f64> {
        &self.whitening
            * DVector::from_iterator(
                measured.len(),
                measured.iter().zip(predicted).map(|(a, b)| a - b),
            )
    }
}
