//! A rough cut for a search over angles, from a fixed part of the terms at a fixed threshold.

use super::cone::Propagator;
use super::level::{Level, USUAL_WORK, choose_level};
use crate::sim::engines::terms::Terms;
use crate::sim::engines::{Estimate, Request};
use crate::sim::model::{Blocks, Evolution};
use crate::support::error::Result;
use crate::support::parallel;

/// The mean error of a term that a search can bear, and the fewest terms that it needs.
const ERROR: f64 = 0.01;
const LEAST_TERMS: usize = 24;

pub(crate) struct Sketch {
    level: Level,
    /// Every so many terms, one is worked out.
    stride: usize,
    /// About the nanoseconds for one gain.
    pub work: f64,
}

impl Sketch {
    /// A sketch that takes at most about `work` nanoseconds for this evolution, if there is one.
    pub fn new(evolution: &Evolution, work: f64) -> Result<Option<Self>> {
        let (terms, blocks) =
            (Terms::new(evolution, &Request::default()).all, Blocks::of(evolution)?);
        let most_work = work * (terms.len() as f64 / LEAST_TERMS as f64).max(1.0);
        let Some(level) = choose_level(&blocks, &terms, most_work, ERROR / 4.0) else {
            return Ok(None);
        };
        let found = Propagator::new(&blocks, level.threshold).run(terms[0], work);
        let whole = level.work * terms.len() as f64;
        let stride = (whole / work).ceil().max(1.0) as usize;
        let is_fine = found.is_some_and(|it| level.share * it.dropped <= 3.0 * ERROR);
        Ok(is_fine.then(|| Self { level, stride, work: whole / stride as f64 }))
    }

    /// The expected cut less a random one's, and its error from the strings and the terms that are left out. There is none
    /// if the strings are too many at these angles.
    pub fn gain(&self, evolution: &Evolution) -> Result<Option<[f64; 2]>> {
        let (terms, blocks) = (Terms::new(evolution, &Request::default()), Blocks::of(evolution)?);
        let propagator = Propagator::new(&blocks, self.level.threshold);
        let taken = Vec::from_iter(terms.all.iter().zip(&terms.weights).step_by(self.stride));
        let part = |&(&term, weight): &(&_, &f64)| {
            let found = propagator.run(term, USUAL_WORK)?;
            Some((-weight * found.mean, weight.abs() * self.level.share * found.dropped))
        };
        let parts: Option<(Vec<f64>, Vec<f64>)> = parallel::map(&taken, part).into_iter().collect();
        Ok(parts.map(|(gains, errors)| {
            let (count, gain) = (terms.all.len() as f64, Estimate::of(&gains));
            let sampled = gain.std_error() * (1.0 - taken.len() as f64 / count).sqrt();
            [
                count * gain.mean,
                count * sampled.hypot(errors.iter().sum::<f64>() / errors.len() as f64),
            ]
        }))
    }
}
