//! A price on flips: one curve from the least time to the fewest flips.
//!
//! `pursuit` saves flips by preferring patterns that are close to their neighbours in the sequence. To
//! save more, the graph must be sparse. Stars make use of that, first many at once and then one by one.

use crate::support::error::{ErrorKind, Result};
use crate::support::parallel;
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::pursuit::Prices;
use crate::synth::recipe::Recipe;
use crate::tune::job::Job;

/// The points of the curve that `pursuit` gives: its own price on flips, and the least price on time that
/// makes up for the longer pulses. `benches/quality.py curve` measures the whole curve.
const PURSUIT_PRICES: [(f64, f64); 3] = [(0.3, 0.0), (0.6, 0.3), (1.0, 0.5)];
/// The points that `nested` gives: how many stars it plays at once.
const STARS_AT_ONCE: [usize; 4] = [15, 7, 3, 1];
/// Under a pulse limit, the price is capped at the highest that `auto` tries.
const MAX_PURSUIT_PRICE: f64 = 3.0;
/// Under a pulse limit, stars are tried from this price on. Below it, the few flips that pursuit saves cost almost no error.
const MIN_PRICE_FOR_STARS: f64 = 0.25;

/// Of the plans along the curve, the one with the least `T/T₀ + price·F/F₀`, where T₀ and F₀
/// are the time and flips of pursuit without a price on flips.
pub(crate) fn cheapest(job: &Job<'_>, price: f64) -> Result<Plan> {
    let plain = job.recipe(Method::Pursuit);
    let monitor = job.monitor();
    if job.request.max_pulses.is_some() {
        return within_budget(job, price);
    }
    let first = Plan::new(job.setup.task(), plain, monitor)?;
    let priced = |(flip, time): (f64, f64)| Prices { flip, time: plain.prices.time.max(time) };
    let mut recipes = PURSUIT_PRICES.map(|it| Recipe { prices: priced(it), ..plain }).to_vec();
    if job.setup.task().suits_stars() {
        recipes.extend(STARS_AT_ONCE.map(|width| Recipe {
            method: Method::Nested,
            width,
            prices: Prices::default(),
            ..plain
        }));
    }
    let (time, flips) = (first.sequence.time(), first.sequence.flip_count().max(1) as f64);
    let cost = |plan: &Plan| {
        plan.sequence.time() / time + price * plan.sequence.flip_count() as f64 / flips
    };
    let plans: Vec<Result<Plan>> =
        parallel::map(&recipes, |&recipe| Plan::new(job.setup.task(), recipe, monitor));
    plans.into_iter().try_fold(first, |best, plan| match plan {
        Ok(plan) if cost(&plan) < cost(&best) && plan.sequence.flip_count() as f64 <= flips => {
            Ok(plan)
        }
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(best),
    })
}

/// With a fixed number of pulses, fewer flips mean a larger coupling error. Stars take longer, and are
/// used instead if they have fewer flips and no larger error.
fn within_budget(job: &Job<'_>, price: f64) -> Result<Plan> {
    let (plain, task, monitor) = (job.recipe(Method::Pursuit), job.setup.task(), job.monitor());
    let prices = Prices { flip: price.min(MAX_PURSUIT_PRICE), ..plain.prices };
    let pursued = Plan::new(task, Recipe { prices, ..plain }, monitor)?;
    if price < MIN_PRICE_FOR_STARS || !task.suits_stars() {
        return Ok(pursued);
    }
    let is_better = |stars: &Plan| {
        stars.error <= pursued.error
            && stars.sequence.flip_count() < pursued.sequence.flip_count()
            && stars.sequence.pulse_count() <= plain.goal.max_pulses
    };
    let stars = Recipe { method: Method::Nested, prices: Prices::default(), ..plain };
    match Plan::new(task, stars, monitor) {
        Ok(stars) if is_better(&stars) => Ok(stars),
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(pursued),
    }
}
