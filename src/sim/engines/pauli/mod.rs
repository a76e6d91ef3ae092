//! The `pauli` engine: each term of the observable is carried backwards through the schedule, as a sum of Pauli strings.

mod cone;
mod level;
mod sketch;
mod sum;
mod whole;

use super::terms::{Term, Terms, refuse_bit_strings};
use super::{Plan, Prediction, Progress, Request, Simulator};
use crate::sim::model::{Blocks, Detail, Evolution};
use crate::sim::options::Engine;
use crate::support::error::{Error, Result};
use crate::support::parallel;
use crate::support::units::significant;
use cone::{Found, MAX_STRINGS, Propagator};
use level::{FIRST_THRESHOLD, MOST_WORK, NO_ERROR, THRESHOLD_STEP, choose_level};
pub(crate) use sketch::Sketch;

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
        let coarser = (1..8).map(|steps| level.threshold * THRESHOLD_STEP.powi(steps));
        let mut coarser = coarser.take_while(|&it| it < FIRST_THRESHOLD).chain([FIRST_THRESHOLD]);
        let found = propagator
            .run(term, most_work)
            .or_else(|| coarser.find_map(|it| Propagator::new(&blocks, it).run(term, most_work)));
        progress.advance(1).and(found.ok_or_else(too_many_strings))
    };
    let lanes = Vec::from_iter(terms.all.chunks(terms.all.len().div_ceil(TERMS_AT_ONCE)));
    let found = parallel::try_map(&lanes, |it| it.iter().map(one).collect::<Result<Vec<Found>>>())?
        .concat();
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
    let means: Vec<f64> =
        parallel::try_map(&terms.all, |&term| whole::mean(evolution, [(term, 1.0)].into_iter()))?;
    Ok(terms.prediction(evolution, request, &means, &[]))
}
