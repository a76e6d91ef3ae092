//! The `pauli` engine: each term of the observable is carried backwards through the schedule, as a sum of Pauli strings.
//!
//! Small strings are dropped. A few terms are tried at ever lower thresholds, which shows how low the budget lets it go, and
//! how much error goes with what is dropped.

mod cone;
mod sum;
mod whole;

use rayon::prelude::*;

use super::terms::{Term, Terms, refuse_bit_strings};
use super::{Plan, Prediction, Progress, Request, Simulator};
use crate::sim::model::{Blocks, Detail, Evolution};
use crate::sim::options::Engine;
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use cone::{Found, MAX_STRINGS, Propagator};

/// The nanoseconds for all terms together: at most, and once the error is small.
const MOST_WORK: f64 = 2e10;
const USUAL_WORK: f64 = 1e9;
/// The mean error of a term that counts as small, and as none.
const SMALL_ERROR: f64 = 5e-4;
const NO_ERROR: f64 = 1e-11;
/// The first threshold, and the factor from one to the next.
const FIRST_THRESHOLD: f64 = 2e-2;
const THRESHOLD_STEP: f64 = 5.0;
/// The terms on which the thresholds are tried.
const TRIED_TERMS: usize = 6;
/// A term's error is its dropped norm times the ratio that the last two thresholds show, times `MARGIN`. The factor is at
/// least `LEAST_SHARE`. `benches/large.py` checks both against exact engines.
const MARGIN: f64 = 2.0;
const LEAST_SHARE: f64 = 0.03;
/// The bytes of a string, with its place in the table.
const STRING_BYTES: f64 = 70.0;
/// At most so many terms are worked on at once, which caps the memory.
const TERMS_AT_ONCE: usize = 16;

pub(super) struct Pauli;

impl Simulator for Pauli {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        refuse_bit_strings(Engine::Pauli, request)?;
        let work =
            if evolution.ions <= whole::MAX_IONS { whole::work(evolution) } else { MOST_WORK };
        let bytes =
            STRING_BYTES * (MAX_STRINGS * rayon::current_num_threads().min(TERMS_AT_ONCE)) as f64;
        Ok(Plan { engine: Engine::Pauli, work, sampling_work: None, bytes, run })
    }

    fn detail(&self, ions: usize) -> Option<Detail> {
        (ions > whole::MAX_IONS).then_some(Detail::Estimated)
    }
}

fn too_many_strings() -> Error {
    Error::limit("`pauli` finds too many strings, even with only the largest kept")
}

/// A threshold, with the share of the dropped norm that counts as error, and the nanoseconds for a term.
struct Level {
    threshold: f64,
    share: f64,
    work: f64,
}

/// The lowest threshold that `most_work` allows for these terms, unless a higher one reaches an error of `goal`.
fn choose_level(blocks: &Blocks, terms: &[Term], most_work: f64, goal: f64) -> Option<Level> {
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
            tried.par_iter().map(|&&term| propagator.run(term, 2.0 * each)).collect();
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

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let (terms, blocks) = (Terms::new(evolution, request), Blocks::of(evolution)?);
    let is_split = blocks.estimated.iter().any(|&it| it > 0.0)
        || (evolution.transverse && evolution.has_field());
    let runs = if request.correlations { terms.all.len() } else { 1 } as f64;
    if is_split
        && evolution.ions <= whole::MAX_IONS
        && runs * whole::work(evolution) <= 10.0 * MOST_WORK
    {
        return with_all_strings(evolution, request, &terms);
    } else if terms.all.is_empty() {
        return Ok(terms.prediction(evolution, request, &[], &[]));
    }
    let goal = request
        .std_error
        .map_or(NO_ERROR, |goal| goal / terms.weights.iter().map(|it| it.abs()).sum::<f64>());
    let level = choose_level(&blocks, &terms.all, MOST_WORK, goal).ok_or_else(too_many_strings)?;
    let (propagator, progress) = (
        Propagator::new(&blocks, level.threshold),
        Progress::new(&request.monitor, "terms", terms.all.len()),
    );
    let one = |&term: &Term| {
        // A term with a wider light cone than those that were tried gets a higher threshold.
        let most_work = (10.0 * level.work).max(MOST_WORK / terms.all.len() as f64);
        let coarser = (1..8)
            .map(|steps| level.threshold * THRESHOLD_STEP.powi(steps))
            .map(|it| it.min(FIRST_THRESHOLD));
        let found = propagator.run(term, most_work).or_else(|| {
            coarser
                .chain([FIRST_THRESHOLD])
                .find_map(|it| Propagator::new(&blocks, it).run(term, most_work))
        });
        progress.advance(1).and(found.ok_or_else(too_many_strings))
    };
    let lanes = terms.all.par_chunks(terms.all.len().div_ceil(TERMS_AT_ONCE));
    let found =
        lanes.map(|it| it.iter().map(one).collect()).collect::<Result<Vec<Vec<Found>>>>()?.concat();
    let means = Vec::from_iter(found.iter().map(|it| it.mean));
    let errors = found
        .iter()
        .zip(terms.errors_by_flips(&means, &blocks.estimated))
        .map(|(it, by_flips)| (level.share * it.dropped).min(1.0).hypot(by_flips));
    let mut prediction = terms.prediction(evolution, request, &means, &Vec::from_iter(errors));
    if prediction.term_error > NO_ERROR {
        let flips = if is_split { ", and spin flips within a block are estimated" } else { "" };
        let (threshold, error) =
            (significant(level.threshold, 2), significant(prediction.term_error, 2));
        prediction.notes.push(format!("Pauli strings below {threshold} are dropped{flips}; a correlation may be off by about {error}"));
    }
    Ok(prediction)
}

fn with_all_strings(evolution: &Evolution, request: &Request, terms: &Terms) -> Result<Prediction> {
    if !request.correlations {
        let mut prediction = Prediction::default();
        prediction.cut.mean = terms.constant
            - whole::mean(evolution, terms.all.iter().copied().zip(terms.weights.iter().copied()))?;
        return Ok(prediction);
    }
    let means: Vec<f64> = terms
        .all
        .par_iter()
        .map(|&term| whole::mean(evolution, [(term, 1.0)].into_iter()))
        .collect::<Result<_>>()?;
    Ok(terms.prediction(evolution, request, &means, &[]))
}

/// A rough cut for a search over angles, from a fixed part of the terms at a fixed threshold.
pub(crate) struct Sketch {
    threshold: f64,
    /// Every so many terms, one is worked out.
    stride: usize,
}

impl Sketch {
    /// The mean error of a term that a search can bear, and the fewest terms that it needs.
    const ERROR: f64 = 0.01;
    const LEAST_TERMS: usize = 24;

    /// A sketch that takes about `work` nanoseconds for this evolution, if there is one.
    pub fn new(evolution: &Evolution, work: f64) -> Result<Option<Self>> {
        let (terms, blocks) =
            (Terms::new(evolution, &Request::default()).all, Blocks::of(evolution)?);
        let most_work = work * (terms.len() as f64 / Self::LEAST_TERMS as f64).max(1.0);
        let Some(level) = choose_level(&blocks, &terms, most_work, Self::ERROR / 4.0) else {
            return Ok(None);
        };
        let found = Propagator::new(&blocks, level.threshold).run(terms[0], work);
        let stride = (level.work * terms.len() as f64 / work).ceil().max(1.0) as usize;
        Ok(found
            .filter(|it| level.share * it.dropped <= 3.0 * Self::ERROR)
            .map(|_| Self { threshold: level.threshold, stride }))
    }

    /// The expected cut less a random one's, unless the strings are too many at these angles.
    pub fn gain(&self, evolution: &Evolution) -> Result<Option<f64>> {
        let (terms, blocks) = (Terms::new(evolution, &Request::default()), Blocks::of(evolution)?);
        let propagator = Propagator::new(&blocks, self.threshold);
        let taken = Vec::from_iter(terms.all.iter().zip(&terms.weights).step_by(self.stride));
        let parts: Option<Vec<f64>> = taken
            .par_iter()
            .map(|&(&term, weight)| Some(-weight * propagator.run(term, USUAL_WORK)?.mean))
            .collect();
        Ok(parts
            .map(|parts| parts.iter().sum::<f64>() * terms.all.len() as f64 / taken.len() as f64))
    }
}
