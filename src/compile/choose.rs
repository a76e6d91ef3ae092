//! Settling on a design and its angles: the named method's, or for `auto` the best of many.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::angles::{self, Tuning};
use super::design::{Design, Recipe};
use super::forecast::{self, Forecast};
use super::job::Job;
use super::options::Method;
use super::realise::{Angles, Realised, realise};
use super::{candidates, curve};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::units::significant;
use crate::synth::EXACT;

/// The simulation spent on angles, in about nanoseconds on one core: for one layer, and for more.
const SEARCH_WORK: (f64, f64) = (5e8, 1.5e10);
/// How many of the best forecasts are simulated.
const SHORTLIST: usize = 6;
/// Scores this close count as equal, and the shorter schedule wins.
const TIE: f64 = 5e-4;

pub(super) struct Choice {
    pub design: Design,
    pub tuning: Tuning,
    pub realised: Realised,
}

struct Entry {
    design: Design,
    tuning: Tuning,
    /// Higher is better.
    score: f64,
    /// Among equal scores, lower is better.
    length: f64,
}

/// The method that `auto` stands for when there is nothing to choose.
pub(super) fn forced_method(job: &Job<'_>) -> Option<Method> {
    let options = job.options;
    let as_it_stands = options.is_layered()
        && job.beam.suits_stars()
        && options.tolerance.is_none()
        && options.max_pulses.is_none();
    match options.method {
        Method::Auto => as_it_stands.then_some(Method::Stars),
        named => Some(named),
    }
}

/// The design of a named method.
pub(super) fn named(job: &Job<'_>, method: Method) -> Result<Design> {
    match job.options.flip_price {
        Some(price) if price > 0.0 => curve::cheapest(job, price),
        _ => Design::new(job, Recipe::named(method, job), &job.options.monitor),
    }
}

pub(super) fn choose(job: &Job<'_>) -> Result<Choice> {
    let (options, monitor) = (job.options, &job.options.monitor);
    let work = if options.depth() == 1 { SEARCH_WORK.0 } else { SEARCH_WORK.1 };
    if let Some(method) = forced_method(job) {
        let mut entry = judged(job, named(job, method)?)?;
        if options.flip_price.is_some() {
            entry.tuning.notes.push(format!("the flip price led to {}", entry.design.recipe));
        }
        if !options.block {
            entry.tuning = angles::refine(job, &entry.design, entry.tuning, work, monitor)?;
        }
        if options.method == Method::Auto {
            entry.tuning.notes.push("the layers are lowered as they stand, by stars; name another method to start from their sum".into());
        }
        return finish(job, entry);
    }
    let mut entries = survey(job)?;
    let tried = entries.len();
    rank(&mut entries);
    if !options.block {
        entries = simulate_best(job, entries, work)?;
    }
    let mut failure = None;
    for entry in entries.into_iter().take(2 * SHORTLIST) {
        match finish(job, entry) {
            Ok(mut choice) => {
                choice.tuning.notes.push(explanation(job, &choice, tried));
                return Ok(choice);
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    Err(failure.unwrap_or_else(|| {
        Error::unsupported(format!("no method can compile {} ions for this target", job.ions()))
    }))
}

/// Every candidate that keeps to the options, with its forecast.
fn survey(job: &Job<'_>) -> Result<Vec<Entry>> {
    let (options, noise) = (job.options, &job.beam.device.noise);
    let recipes = candidates::list(job);
    let try_echo =
        options.echo.is_none() && (noise.field_offset_hz != 0.0 || noise.field_sigma_hz != 0.0);
    let done = AtomicUsize::new(0);
    let attempt = |recipe: &Recipe| {
        let monitor = options.monitor.within(
            "trying methods",
            done.fetch_add(1, Ordering::Relaxed),
            recipes.len(),
        );
        monitor.step("", 0, 1)?;
        let design = Design::new(job, *recipe, &monitor)?;
        let echoed =
            try_echo.then(|| Design { recipe: Recipe { echo: true, ..*recipe }, ..design.clone() });
        [design]
            .into_iter()
            .chain(echoed)
            .map(|design| judged(job, design))
            .collect::<Result<Vec<_>>>()
    };
    let (mut entries, mut failure) = (Vec::new(), None);
    for outcome in recipes.par_iter().with_max_len(1).map(attempt).collect::<Vec<_>>() {
        match outcome {
            Ok(found) => entries.extend(found),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    let pulses =
        |design: &Design| design.sequence.pulse_count() * if design.recipe.echo { 2 } else { 1 };
    entries.retain(|entry| pulses(&entry.design) <= job.goal.max_pulses);
    // If the pulse budget puts the tolerance out of reach, the budget holds.
    let is_within = |entry: &Entry| {
        options.tolerance.is_none_or(|tolerance| entry.design.error <= tolerance + 2.0 * EXACT)
    };
    if entries.iter().any(is_within) || options.max_pulses.is_none() {
        entries.retain(is_within);
    }
    match failure {
        Some(error) if entries.is_empty() => Err(error),
        _ => Ok(entries),
    }
}

fn judged(job: &Job<'_>, design: Design) -> Result<Entry> {
    let options = job.options;
    let is_choosing = forced_method(job).is_none();
    let tuning = match options.block {
        true => {
            let angles = Angles { gamma: angles::given_gamma(job), beta: Vec::new() };
            Tuning { angles, gain: 0.0, is_simulated: false, notes: Vec::new() }
        }
        false => angles::estimate(job, &design)?,
    };
    if !is_choosing {
        return Ok(Entry { design, tuning, score: 0.0, length: 0.0 });
    }
    let (forecast, gamma) = (Forecast::new(job, &design), tuning.angles.gamma[0]);
    let is_noiseless = forecast::is_noiseless(job.beam.device);
    let score = match options.block {
        _ if is_noiseless && !candidates::may_approximate(job) => 0.0,
        true if is_noiseless => -design.error.max(options.tolerance.unwrap_or(0.0) + 2.0 * EXACT),
        true => forecast.block_errors(&design, gamma).map(|(noise, coherent)| -noise - coherent)?,
        // Deeper programs resolve the graph more finely than the one layer that was forecast.
        false => {
            tuning.gain
                - tuning.gain.abs() * design.error.powi(2) * (1.0 - 1.0 / options.depth() as f64)
        }
    };
    let duration_s = forecast.load(gamma)?.duration_s;
    let operations = design.sequence.pulse_count() + design.sequence.flip_count();
    // Among equally long ones, as where flips take no time, the fewest operations win.
    let length = duration_s * (1.0 + 1e-5 * (operations as f64).ln());
    Ok(Entry { design, tuning, score, length })
}

fn rank(entries: &mut [Entry]) {
    entries.sort_by(|a, b| b.score.total_cmp(&a.score));
    let best = entries.first().map_or(0.0, |entry| entry.score);
    let tied = entries.partition_point(|entry| entry.score >= best - TIE * best.abs());
    entries[..tied].sort_by(|a, b| a.length.total_cmp(&b.length));
}

/// Ranks the best forecasts again by simulation, where that can be afforded. The best of each
/// method takes part, since the forecast errs alike within a method.
fn simulate_best(job: &Job<'_>, entries: Vec<Entry>, work: f64) -> Result<Vec<Entry>> {
    let is_settled = forecast::is_noiseless(job.beam.device) && !candidates::may_approximate(job);
    let (mut shortlist, mut others) = (Vec::<Entry>::new(), Vec::new());
    for entry in entries {
        let kind = |entry: &Entry| (entry.design.recipe.method, entry.design.recipe.echo);
        let is_close = shortlist
            .first()
            .is_none_or(|best| entry.score >= best.score - 0.15 * best.score.abs());
        let is_new = shortlist.iter().all(|other| kind(other) != kind(&entry));
        let is_twin = shortlist
            .iter()
            .any(|other| kind(other) == kind(&entry) && (other.score - entry.score).abs() < 1e-9);
        let room = if is_settled {
            1
        } else if is_new {
            SHORTLIST
        } else {
            SHORTLIST / 2
        };
        if is_close && !is_twin && shortlist.len() < room { &mut shortlist } else { &mut others }
            .push(entry);
    }
    let (count, monitor) = (shortlist.len(), &job.options.monitor);
    let share = if job.options.depth() == 1 { work } else { 2.0 * work / count.max(2) as f64 };
    let simulate = |entry: Entry| {
        let tuning = angles::refine(job, &entry.design, entry.tuning.clone(), share, monitor);
        match tuning {
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                Ok(Entry { score: f64::MIN, ..entry })
            }
            tuning => tuning.map(|tuning| Entry { tuning, ..entry }),
        }
    };
    let mut shortlist: Vec<Entry> =
        shortlist.into_par_iter().with_max_len(1).map(simulate).collect::<Result<_>>()?;
    if job.options.depth() == 1 || shortlist.iter().all(|entry| entry.tuning.is_simulated) {
        shortlist
            .iter_mut()
            .filter(|entry| entry.tuning.is_simulated)
            .for_each(|entry| entry.score = entry.tuning.gain);
    }
    rank(&mut shortlist);
    shortlist.extend(others);
    Ok(shortlist)
}

fn finish(job: &Job<'_>, entry: Entry) -> Result<Choice> {
    let Entry { design, tuning, .. } = entry;
    let realised = realise(job, &design, &tuning.angles)?;
    let blocks = tuning.angles.gamma.iter().filter(|&&gamma| gamma != 0.0).count().max(1);
    let pulses = realised.schedule.pulse_count().div_ceil(blocks);
    if pulses > job.goal.max_pulses {
        let (method, budget) = (design.recipe.method, job.goal.max_pulses);
        let message = format!(
            "{method} needs {pulses} pulses a block, more than option `max_pulses={budget}`"
        );
        return Err(
            Error::unsupported(message).with_help("pursuit and nested can keep to a budget")
        );
    }
    let missed = job.options.tolerance.filter(|&tolerance| realised.misses(tolerance));
    if let Some(tolerance) = missed.filter(|_| job.options.max_pulses.is_none()) {
        let (method, error) = (design.recipe.method, significant(realised.design_error, 3));
        let message = format!(
            "{method} reaches a coupling error of {error}, above option `tolerance={tolerance}`"
        );
        return Err(Error::unsupported(message));
    }
    Ok(Choice { design, tuning, realised })
}

fn explanation(job: &Job<'_>, choice: &Choice, tried: usize) -> String {
    let is_noiseless = forecast::is_noiseless(job.beam.device);
    let reason = match job.options.block {
        _ if is_noiseless && !candidates::may_approximate(job) => "the shortest exact schedule",
        true if is_noiseless && job.options.tolerance.is_some() => {
            "the shortest schedule within the tolerance"
        }
        true => "the least predicted error",
        false => "the best predicted cut",
    };
    let approximation = match choice.design.is_exact {
        true => String::new(),
        false => format!(
            "; it approximates the couplings to {}%{}",
            significant(100.0 * choice.realised.design_error, 2),
            if job.options.tolerance.is_none() && job.options.max_pulses.is_none() {
                " (option `tolerance=0` keeps them exact)"
            } else {
                ""
            }
        ),
    };
    format!(
        "auto chose {} for {reason} among {tried} candidates{approximation}",
        choice.design.recipe
    )
}
