//! The threshold below which strings are dropped.
//!
//! A few terms are tried at ever lower thresholds, which shows how low the budget lets it go, and how much error goes with
//! what is dropped.

use super::cone::{Found, Propagator};
use crate::sim::engines::terms::Term;
use crate::sim::model::Blocks;
use crate::support::parallel;

/// The nanoseconds for all terms together: at most, and once the error is small.
pub(super) const MOST_WORK: f64 = 2e10;
pub(super) const USUAL_WORK: f64 = 1e9;
/// The mean error of a term that counts as small, and as none.
const SMALL_ERROR: f64 = 5e-4;
pub(super) const NO_ERROR: f64 = 1e-11;
/// The first threshold, and the factor from one to the next.
pub(super) const FIRST_THRESHOLD: f64 = 2e-2;
pub(super) const THRESHOLD_STEP: f64 = 5.0;
/// The terms on which the thresholds are tried.
const TRIED_TERMS: usize = 6;
/// A term's error is its dropped norm times the ratio that the last two thresholds show, times `MARGIN`. The factor is at
/// least `LEAST_SHARE`. `benches/large.py` checks both against exact engines.
const MARGIN: f64 = 2.0;
const LEAST_SHARE: f64 = 0.03;

/// A threshold, with the share of the dropped norm that counts as error, and the nanoseconds for a term.
pub(super) struct Level {
    pub threshold: f64,
    pub share: f64,
    pub work: f64,
}

/// The lowest threshold that `most_work` allows for these terms, unless a higher one reaches an error of `goal`.
pub(super) fn choose_level(
    blocks: &Blocks,
    terms: &[Term],
    most_work: f64,
    goal: f64,
) -> Option<Level> {
    let tried = Vec::from_iter(terms.iter().step_by(terms.len().div_ceil(TRIED_TERMS).max(1)));
    let mean = |found: &[Found], of: fn(&Found) -> f64| {
        found.iter().map(of).sum::<f64>() / found.len() as f64
    };
    let (mut best, mut threshold): (Option<(Level, Vec<Found>)>, _) = (None, FIRST_THRESHOLD);
    loop {
        let is_small = best.as_ref().is_some_and(|(level, found)| {
            level.share * mean(found, |it| it.dropped) <= SMALL_ERROR
        });
        let each = if is_small { USUAL_WORK.min(most_work) } else { most_work }
            / terms.len().max(TRIED_TERMS) as f64;
        let propagator = Propagator::new(blocks, threshold);
        let found: Option<Vec<Found>> =
            parallel::map(&tried, |&&term| propagator.run(term, 2.0 * each)).into_iter().collect();
        let Some(found) = found.filter(|it| best.is_none() || mean(it, |it| it.work) <= each)
        else {
            break;
        };
        let share = best.as_ref().map_or(1.0, |(_, before)| {
            let change: f64 = before.iter().zip(&found).map(|(a, b)| (a.mean - b.mean).abs()).sum();
            let regained: f64 = before.iter().zip(&found).map(|(a, b)| a.dropped - b.dropped).sum();
            (MARGIN * change / regained.max(f64::MIN_POSITIVE)).clamp(LEAST_SHARE, 1.0)
        });
        let (work, error) = (mean(&found, |it| it.work), share * mean(&found, |it| it.dropped));
        // Once a lower threshold adds little work, the light cone is nearly exhausted.
        let is_saturated =
            best.as_ref().is_some_and(|it| work < 1.5 * it.0.work) && threshold < 1e-3;
        best = Some((Level { threshold, share, work }, found));
        if threshold < NO_ERROR
            || (error <= goal
                && threshold < FIRST_THRESHOLD / THRESHOLD_STEP
                && (goal > NO_ERROR || threshold < 1e-7))
        {
            break;
        }
        threshold /= if is_saturated { THRESHOLD_STEP.powi(4) } else { THRESHOLD_STEP };
    }
    best.map(|it| it.0)
}
