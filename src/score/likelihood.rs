//! Testing the counts of a program that has no cut, by the predicted probability of each shot.

use super::counts::Counts;
use crate::sim::results::outcomes::{Distribution, index_of};

/// By how many standard deviations the shots' mean predicted probability lies above what the prediction itself
/// gives. Shots from another distribution are, on the whole, less likely under this one.
///
/// The prediction may be off by a χ² `divergence`, and may be the mean of so many `samples`.
pub(super) fn sigmas(
    counts: &Counts,
    predicted: &Distribution,
    divergence: f64,
    samples: Option<usize>,
) -> f64 {
    let probabilities = || (0..1_usize << counts.ions).map(|index| predicted.get(index));
    let [mean, square] = [2, 3].map(|power| probabilities().map(|it| it.powi(power)).sum::<f64>());
    let shots = counts.shots() as f64;
    let measured = counts
        .iter()
        .map(|(bits, count)| predicted.get(index_of(bits)) * count as f64)
        .sum::<f64>()
        / shots;
    let variance = (square - mean * mean).max(0.0);
    // Where all likely outcomes are equally likely, one stray shot must not count as a disagreement.
    let of_strays = (mean / shots).powi(2);
    let of_samples =
        samples.map_or(0.0, |count| variance / count as f64 + square / (count as f64).powi(2));
    (measured - mean)
        / (variance * (1.0 / shots + divergence)
            + (mean * divergence).powi(2)
            + of_strays
            + of_samples)
            .sqrt()
}
