//! The mean spin of each ion and of each pair against the prediction, and one test of them all.

use nalgebra::DMatrix;
use serde::Serialize;

use super::counts::Counts;
use super::moments::spin;
use super::pearson::as_normal;
use crate::schedule::Schedule;
use crate::sim::engines::Prediction;
use crate::sim::results::outcomes::Distribution;
use crate::support::linalg::{Part, add_multiple, times, times_transpose};
use crate::synth::pairs;

/// Up to so many ions all pairs are tested, if the engine gives the bit strings.
const MAX_IONS_WITH_ALL_PAIRS: usize = 20;
/// Fewer shots say too little about how the residuals scatter together.
const MIN_SHOTS: u64 = 30;
/// That scatter is estimated from at most so many shots, and from fewer if they would have more than so many products.
const SAMPLE: (usize, usize) = (256, 4_000_000);
/// The variance that one stray shot among N gives a spin is this divided by N.
const STRAY_SHOT: f64 = 4.0;

/// The mean spin of one ion, or the mean product of the spins of two. The bit 0 is the spin +1.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Residual {
    /// The ion or the pair.
    pub ions: Vec<usize>,
    /// In the counts.
    pub measured: f64,
    /// In the prediction.
    pub predicted: f64,
    /// Their difference in standard deviations.
    pub sigmas: f64,
}

/// What one model of the device predicts.
pub(super) struct Expected {
    /// For each of the sets.
    pub means: Vec<f64>,
    pub distribution: Option<Distribution>,
}

impl Expected {
    pub fn new(sets: &[Vec<usize>], ions: usize, prediction: Prediction) -> Self {
        let Prediction { distribution, spins, correlations, .. } = prediction;
        let means = match &distribution {
            Some(it) => {
                it.moments(ions, sets.iter().map(|set| set.iter().map(|ion| 1 << ion).sum()))
            }
            None => spins.into_iter().chain(correlations).flatten().collect(),
        };
        Self { means, distribution }
    }
}

pub(super) struct Residuals {
    /// Each ion, and then each pair.
    pub sets: Vec<Vec<usize>>,
    /// The uncertainty of a predicted mean, as a share of the spread of one shot.
    pub relative_error: f64,
    /// About the chance of an error on each ion that the prediction only estimates.
    unsure: f64,
}

impl Residuals {
    pub fn new(
        schedule: &Schedule,
        prediction: &Prediction,
        relative_error: f64,
        unsure: f64,
    ) -> Self {
        let ions = schedule.ions.len();
        let mut sets = Vec::from_iter((0..ions).map(|ion| vec![ion]));
        match prediction.distribution.is_some() && ions <= MAX_IONS_WITH_ALL_PAIRS {
            true => sets.extend(pairs(ions).map(|(i, j)| vec![i, j])),
            false => sets.extend(schedule.observed_pairs().iter().map(|&(u, v, _)| vec![u, v])),
        }
        Self { sets, relative_error, unsure }
    }

    /// The product of each set's spins in one shot.
    pub fn of_shot(&self, bits: &str) -> Vec<f64> {
        self.sets.iter().map(|set| set.iter().map(|&ion| spin(bits, ion)).product()).collect()
    }

    pub fn measured(&self, counts: &Counts) -> Vec<f64> {
        let mut means = vec![0.0; self.sets.len()];
        for (bits, count) in counts.iter() {
            add_multiple(&mut means, count as f64 / counts.shots() as f64, &self.of_shot(bits));
        }
        means
    }

    /// The variance of one shot about a predicted mean. It has a floor, so that a rare outcome does not count for too much.
    pub fn variance(&self, mean: f64, shots: f64) -> f64 {
        (1.0 - mean * mean).max(0.0) + STRAY_SHOT * (shots.recip() + self.unsure)
    }

    /// The number of shots whose own noise is as large as that of these shots and of the prediction together.
    pub fn effective_shots(&self, counts: &Counts) -> f64 {
        ((counts.shots() as f64).recip() + self.relative_error.powi(2)).recip()
    }

    pub fn each(&self, counts: &Counts, predicted: &[f64]) -> Vec<Residual> {
        let (shots, effective) = (counts.shots() as f64, self.effective_shots(counts));
        let residual = |((set, measured), &predicted): ((&Vec<usize>, f64), &f64)| Residual {
            ions: set.clone(),
            measured,
            predicted,
            sigmas: (measured - predicted) * (effective / self.variance(predicted, shots)).sqrt(),
        };
        self.sets.iter().zip(self.measured(counts)).zip(predicted).map(residual).collect()
    }

    /// The sum of the squared residuals, in standard deviations.
    ///
    /// The residuals are correlated, so that sum is a weighted sum of χ² variables. It is matched to one χ² by its first
    /// three cumulants, after Hall, Buckley and Eagleson. The second and third come from a sample of the shots.
    pub fn sigmas(&self, counts: &Counts, predicted: &[f64]) -> Option<f64> {
        if counts.shots() < MIN_SHOTS {
            return None;
        }
        let (each, shots, sets) =
            (self.each(counts, predicted), counts.shots() as f64, self.sets.len());
        let scales =
            Vec::from_iter(predicted.iter().map(|&mean| self.variance(mean, shots).sqrt().recip()));
        let size =
            SAMPLE.0.min(SAMPLE.1 / sets).max(MIN_SHOTS as usize).min(counts.shots() as usize);
        let sample = Vec::from_iter(counts.evenly_spaced(size).map(|bits| self.of_shot(bits)));
        let sample = DMatrix::from_fn(size, sets, |shot, set| {
            (sample[shot][set] - each[set].measured) * scales[set]
        });
        let (mut products, count) = (times_transpose(&sample, &sample, Part::Whole), size as f64);
        let of_rare_shots = products.diagonal().variance() / shots;
        products.fill_diagonal(0.0);
        let mean: f64 = predicted
            .iter()
            .zip(&scales)
            .map(|(mean, scale)| 1.0 - STRAY_SHOT / shots * scale * scale * mean * mean)
            .sum();
        let squares = (products.norm_squared() / (count * (count - 1.0)))
            .max(mean * mean / sets as f64)
            .max(1.0);
        let cubes =
            times(&products, &products).dot(&products) / (count * (count - 1.0) * (count - 2.0));
        let freedom = (squares.powi(3) / cubes.powi(2)).min(mean * mean / squares).max(1.0);
        let excess = each.iter().map(|it| it.sigmas.powi(2)).sum::<f64>() - mean;
        let chi_squared =
            freedom + excess * (2.0 * freedom / (2.0 * squares + of_rare_shots)).sqrt();
        Some(as_normal(chi_squared.max(0.0), freedom, freedom))
    }
}
