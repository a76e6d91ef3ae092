//! Pearson's χ² test of the counts of all bit strings.

use super::counts::Counts;
use crate::sim::results::outcomes::{Distribution, bit_string};
use crate::support::sorting::Sorting;

/// Data agree with the prediction while each test stays within this many standard deviations.
pub(crate) const AGREEMENT_SIGMAS: f64 = 3.0;
/// The least expected count in a bin.
const MIN_EXPECTED_COUNT: f64 = 10.0;

/// Pearson's χ² as a normal deviate, after Wilson and Hilferty. Bit strings are binned in the order
/// of their probability, so that every bin expects enough shots. If the prediction may be off by a
/// `divergence`, χ² is noncentral, and is matched to a scaled central one after Patnaik.
pub(super) fn sigmas(counts: &Counts, distribution: &Distribution, divergence: f64) -> Option<f64> {
    let (ions, shots) = (counts.ions, counts.shots() as f64);
    let mut indices: Vec<usize> = (0..1 << ions).collect();
    indices.order_by(|&a, &b| distribution.get(b).total_cmp(&distribution.get(a)));
    let (mut bins, mut open) = (Vec::<[f64; 2]>::new(), [0.0; 2]);
    for index in indices {
        open[0] += shots * distribution.get(index);
        open[1] += counts.get(&bit_string(index, ions)) as f64;
        if open[0] >= MIN_EXPECTED_COUNT {
            bins.push(std::mem::take(&mut open));
        }
    }
    let last = bins.last_mut()?;
    *last = [last[0] + open[0], last[1] + open[1]];
    let freedom = bins.len() as f64 - 1.0;
    let chi_squared: f64 =
        bins.iter().map(|[expected, seen]| (seen - expected).powi(2) / expected).sum();
    let mean = freedom + shots * divergence;
    (freedom > 0.0).then(|| as_normal(chi_squared, freedom, mean))
}

/// A χ² of so many degrees of freedom and with this expected value, as a normal deviate.
pub(crate) fn as_normal(chi_squared: f64, freedom: f64, mean: f64) -> f64 {
    let variance = 2.0 * (2.0 * mean - freedom) / (9.0 * mean * mean);
    ((chi_squared / mean).cbrt() - 1.0 + variance) / variance.sqrt()
}
