//! Choosing the best of many plans, each with its own angles.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::candidates;
use crate::estimate::is_noiseless;
use crate::lower::schedule::Lowered;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::parallel;
use crate::support::sorting::Sorting;
use crate::support::units::significant;
use crate::synth::EXACT;
use crate::synth::plan::Plan;
use crate::synth::recipe::Recipe;
use crate::tune::angles::estimate::{Tuning, estimate, has_closed_form, noiseless_gain};
use crate::tune::angles::refine::{polish, refine, with_running_coupling};
use crate::tune::job::Job;
use crate::tune::{compensation, named, one_pulse};
use crate::verify::COARSE;

/// How many of the best forecasts are simulated. On the 39 jobs of `benches/auto.py` that can be simulated,
/// the best of six was within 1% of the best of 30 in 36 jobs, and 8% below it at worst.
const SHORTLIST: usize = 6;
/// Only forecasts within this share of the best one are simulated. On the same jobs, the plan that did best
/// in simulation had a forecast at most 5% below the best one.
const SHORTLIST_MARGIN: f64 = 0.15;
/// If lowering fails for the best plan, the next ones are tried: this many of any kind, and then exact
/// ones, up to the second number in all. These only bound the time that a hopeless job takes.
const FALLBACKS: usize = 12;
const MAX_LOWERED: usize = 18;
/// Scores within this share count as equal, and the shorter schedule wins. A lab would need millions of
/// shots to see such a difference.
const TIE: f64 = 5e-4;
/// Two plans whose forecasts are this close differ only by rounding, so only one is simulated.
const SAME_SCORE: f64 = 1e-9;
/// Unless the user bounds the error, an exact plan wins if it keeps this share of the best gain. This is
/// a policy that the manual states.
const EXACT_ENOUGH: f64 = 0.9;
/// A plan that keeps less than this share of the noiseless gain rules out those that are much longer.
const MOSTLY_LOST: f64 = 0.5;
/// The weight of the logarithm of the number of operations in a plan's length. It is small enough to
/// decide only between equally long plans, such as those on a device whose flips take no time.
const OPERATIONS_WEIGHT: f64 = 1e-5;
/// A plan may be above the tolerance by the error of an exact plan.
const TOLERANCE_SLACK: f64 = 2.0 * EXACT;

pub(crate) struct Choice {
    pub plan: Plan,
    pub tuning: Tuning,
    pub lowered: Lowered,
}

/// What makes one candidate better than another.
#[derive(PartialEq)]
enum Aim {
    ShortestExact,
    LeastCouplingError,
    LeastInfidelity,
    BestCut,
}

impl Aim {
    fn of(job: &Job<'_>) -> Self {
        match (is_noiseless(job.device()), job.judges_cut) {
            (true, _) if !candidates::may_approximate(job) => Self::ShortestExact,
            (true, false) => Self::LeastCouplingError,
            (false, false) => Self::LeastInfidelity,
            (_, true) => Self::BestCut,
        }
    }
}

struct Entry {
    plan: Plan,
    tuning: Tuning,
    /// Higher is better.
    score: f64,
    /// Among equal scores, lower is better.
    length: f64,
}

pub(crate) fn choose(job: &Job<'_>) -> Result<Choice> {
    let request = job.request;
    // A coarse plan can beat the exact graph through the classical search that shaped it. Such a gain
    // is not counted.
    let ceiling = if has_closed_form(job) {
        noiseless_gain(job.placed, job.request)?.abs()
    } else {
        f64::INFINITY
    };
    let mut entries = survey(job, ceiling)?;
    let tried = entries.len();
    rank(job, &mut entries);
    if job.judges_cut {
        entries = simulate_best(job, entries, job.search_work(), ceiling)?;
    }
    let (mut failure, mut too_coarse) = (None, None);
    // After the best come the exact plans, so that one is tried even if all before it fail.
    let entries = entries.into_iter().zip(0..);
    for (entry, _) in entries.filter(|it| it.1 < FALLBACKS || it.0.plan.is_exact).take(MAX_LOWERED)
    {
        let is_exact = entry.plan.is_exact;
        match finish(job, entry) {
            Ok(mut choice) => {
                choice.tuning.notes.push(explanation(job, &choice, tried));
                choice.tuning.notes.extend(candidates::on_skipped_tones(job));
                if is_exact || request.bounds_error() || choice.lowered.plan_error <= COARSE {
                    return Ok(choice);
                }
                too_coarse = too_coarse.or(Some(choice));
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    let none =
        || Error::unsupported(format!("no method can compile {} ions for this target", job.ions()));
    too_coarse.ok_or_else(|| failure.unwrap_or_else(none))
}

/// Every candidate that keeps to the options, with its forecast.
fn survey(job: &Job<'_>, ceiling: f64) -> Result<Vec<Entry>> {
    let (request, noise) = (job.request, &job.device().noise);
    let mut recipes = candidates::list(job);
    let total = recipes.len();
    // For a target of version 2, `compensation::best` decides on the echo.
    let try_echo = job.device().is_spin_only()
        && request.echo.is_none()
        && (noise.field_offset_hz != 0.0 || noise.field_sigma_hz != 0.0);
    let done = AtomicUsize::new(0);
    let attempt = |recipe: &Recipe| {
        let monitor =
            job.monitor().within("trying methods", done.fetch_add(1, Ordering::Relaxed), total);
        monitor.step("", 0, 1)?;
        let plan = compensation::best(job, Plan::new(job.setup.task(), *recipe, &monitor)?)?;
        let mut plans = vec![plan; 1 + usize::from(try_echo)];
        plans.iter_mut().skip(1).for_each(|plan| plan.recipe.compensation.echo = true);
        plans.into_iter().map(|plan| scored(job, plan, ceiling)).collect::<Result<Vec<_>>>()
    };
    let (mut entries, mut failure) = (Vec::new(), None);
    let mut outcomes =
        Vec::from_iter(candidates::pilot(job, &recipes).map(|at| attempt(&recipes.remove(at))));
    let is_noisy =
        |entry: &&Entry| entry.plan.error <= COARSE && entry.score < MOSTLY_LOST * ceiling;
    if let Some(pilot) =
        outcomes.iter().flatten().flatten().find(is_noisy).filter(|_| ceiling.is_finite())
    {
        recipes.retain(|&recipe| {
            !candidates::cannot_beat(job, recipe, pilot.plan.sequence.pulse_count())
        });
    }
    outcomes.extend(parallel::map(&recipes, attempt));
    for outcome in outcomes {
        match outcome {
            Ok(found) => entries.extend(found),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    for plan in one_pulse::candidates(job, candidates::may_approximate(job)) {
        entries.extend(compensation::best(job, plan).and_then(|plan| scored(job, plan, ceiling)));
    }
    let pulses = |plan: &Plan| plan.sequence.pulse_count() * plan.recipe.compensation.parts();
    entries.retain(|entry| pulses(&entry.plan) <= job.limits.goal.max_pulses);
    // If no plan meets both the pulse limit and the tolerance, the pulse limit takes precedence.
    let is_within = |entry: &Entry| {
        request.tolerance.is_none_or(|tolerance| {
            entry.plan.error - entry.plan.rounding_error <= tolerance + TOLERANCE_SLACK
        })
    };
    if entries.iter().any(is_within) || request.max_pulses.is_none() {
        entries.retain(is_within);
    }
    let is_fine = |entry: &Entry| entry.plan.is_exact || entry.plan.error <= COARSE;
    if !request.bounds_error() && entries.iter().any(is_fine) {
        entries.retain(is_fine);
    }
    match failure {
        Some(error) if entries.is_empty() => Err(error),
        _ => Ok(entries),
    }
}

/// Scores a plan by its forecast. A gain above `ceiling` counts as `ceiling`.
fn scored(job: &Job<'_>, plan: Plan, ceiling: f64) -> Result<Entry> {
    let request = job.request;
    let tuning = estimate(job, &plan)?;
    let (forecast, gamma) = (job.forecast(&plan), tuning.angles.gamma[0]);
    let score = match Aim::of(job) {
        Aim::ShortestExact => 0.0,
        Aim::LeastCouplingError => {
            -plan.error.max(request.tolerance.unwrap_or(0.0) + TOLERANCE_SLACK)
        }
        Aim::LeastInfidelity => {
            let angles = &tuning.angles.gamma;
            -forecast.losses(angles)?.infidelity() - job.coupling_infidelity(&plan, angles)
        }
        // The forecast is for one layer, and a coupling error costs a deeper program more.
        Aim::BestCut => {
            tuning.gain.min(ceiling)
                - tuning.gain.abs() * plan.error.powi(2) * (1.0 - 1.0 / request.depth as f64)
        }
    };
    let duration_s = forecast.exposure(gamma)?.duration_s;
    let operations = plan.sequence.pulse_count() + plan.sequence.flip_count();
    let length = duration_s * (1.0 + OPERATIONS_WEIGHT * (operations as f64).ln());
    drop(forecast);
    Ok(Entry { plan, tuning, score, length })
}

/// Sorts by score with the best first, but puts exact plans that are nearly as good before all others. One
/// pulse at a fitted detuning competes with those on equal terms.
fn rank(job: &Job<'_>, entries: &mut [Entry]) {
    by_score(entries);
    if job.request.bounds_error() || !job.judges_cut {
        return;
    }
    let best = entries.first().map_or(0.0, |entry| entry.score);
    let is_good = |entry: &Entry| {
        (entry.plan.is_exact || entry.plan.recipe.is_one_pulse)
            && entry.score >= best - (1.0 - EXACT_ENOUGH) * best.abs()
    };
    entries.order_by_key(|entry| !is_good(entry));
    let good = entries.partition_point(is_good);
    by_score(&mut entries[..good]);
}

fn by_score(entries: &mut [Entry]) {
    entries.order_by(|a, b| b.score.total_cmp(&a.score));
    let best = entries.first().map_or(0.0, |entry| entry.score);
    let tied = entries.partition_point(|entry| entry.score >= best - TIE * best.abs());
    entries[..tied].order_by(|a, b| a.length.total_cmp(&b.length));
}

/// Ranks the best forecasts again by simulation, if the budget allows it. The best plan of each method
/// takes part, because the error of the forecast is similar for all plans of one method.
fn simulate_best(
    job: &Job<'_>,
    entries: Vec<Entry>,
    work: f64,
    ceiling: f64,
) -> Result<Vec<Entry>> {
    let (mut shortlist, mut others) = (Vec::<Entry>::new(), Vec::new());
    for entry in entries {
        let kind = |entry: &Entry| {
            let Recipe { method, compensation, is_one_pulse, .. } = entry.plan.recipe;
            (method, compensation.echo, is_one_pulse, entry.plan.is_exact)
        };
        let is_close = shortlist
            .first()
            .is_none_or(|best| entry.score >= best.score - SHORTLIST_MARGIN * best.score.abs());
        let is_new = shortlist.iter().all(|other| kind(other) != kind(&entry));
        let is_duplicate = shortlist.iter().any(|other| {
            kind(other) == kind(&entry) && (other.score - entry.score).abs() < SAME_SCORE
        });
        let is_first_exact_or_approximate =
            shortlist.iter().all(|other| other.plan.is_exact != entry.plan.is_exact);
        let room = if is_first_exact_or_approximate {
            SHORTLIST + 1
        } else if Aim::of(job) == Aim::ShortestExact {
            1
        } else if is_new {
            SHORTLIST
        } else {
            SHORTLIST / 2
        };
        if is_close && !is_duplicate && shortlist.len() < room {
            &mut shortlist
        } else {
            &mut others
        }
        .push(entry);
    }
    let (count, monitor) = (shortlist.len(), job.monitor());
    let share = if job.request.depth == 1 { work } else { 2.0 * work / count.max(2) as f64 };
    let simulate = |entry: Entry| {
        let tuning = refine(job, &entry.plan, entry.tuning.clone(), share, monitor)
            .and_then(|tuning| with_running_coupling(job, &entry.plan, tuning));
        match tuning {
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                Ok(Entry { score: f64::MIN, ..entry })
            }
            tuning => tuning.map(|tuning| Entry { tuning, ..entry }),
        }
    };
    let mut shortlist: Vec<Entry> =
        parallel::into_map(shortlist, simulate).into_iter().collect::<Result<_>>()?;
    if job.request.depth == 1 || shortlist.iter().all(|entry| entry.tuning.is_simulated) {
        shortlist
            .iter_mut()
            .filter(|entry| entry.tuning.is_simulated)
            .for_each(|entry| entry.score = entry.tuning.gain.min(ceiling));
    }
    rank(job, &mut shortlist);
    shortlist.extend(others);
    Ok(shortlist)
}

fn finish(job: &Job<'_>, entry: Entry) -> Result<Choice> {
    let Entry { plan, tuning, .. } = entry;
    let tuning = polish(job, &plan, tuning)?;
    let lowered = job.lower(&plan, &tuning.angles)?;
    named::ensure_within_limits(job, &plan, &lowered)?;
    Ok(Choice { plan, tuning, lowered })
}

fn explanation(job: &Job<'_>, choice: &Choice, tried: usize) -> String {
    let reason = match Aim::of(job) {
        Aim::ShortestExact => "the shortest exact schedule",
        Aim::LeastCouplingError if job.request.tolerance.is_some() => {
            "the shortest schedule within the tolerance"
        }
        Aim::LeastCouplingError | Aim::LeastInfidelity => "the least predicted error",
        Aim::BestCut if choice.plan.is_exact && !job.request.bounds_error() => {
            "the best predicted cut of the exact schedules"
        }
        Aim::BestCut => "the best predicted cut",
    };
    let approximation = match choice.plan.is_exact {
        true => String::new(),
        false => format!(
            "; it approximates the couplings to {}%",
            significant(100.0 * choice.lowered.plan_error, 2),
        ),
    };
    format!(
        "auto chose {} for {reason} among {tried} candidates{approximation}",
        choice.plan.recipe
    )
}
