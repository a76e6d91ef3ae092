//! A price on flips: one curve from the least time to the fewest flips.
//!
//! A pull towards neighbouring patterns saves pursuit up to about a third of its flips. Beyond
//! that only the graph's sparsity can save more, which stars use: first many at once, then one by one.

use rayon::prelude::*;

use crate::support::error::{ErrorKind, Result};
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::pursuit::Prices;
use crate::synth::recipe::Recipe;
use crate::tune::job::Job;

/// Of the plans along the curve, the one with the least `T/T₀ + price·F/F₀`, where T₀ and F₀
/// are the time and flips of pursuit without a price on flips.
pub(crate) fn cheapest(job: &Job<'_>, price: f64) -> Result<Plan> {
    let plain = job.recipe(Method::Pursuit);
    let monitor = job.monitor();
    if job.request.max_pulses.is_some() {
        return within_budget(job, price);
    }
    let first = Plan::new(job.setup.task(), plain, monitor)?;
    let time = plain.prices.time;
    let pulls = [(0.3, time), (0.6, time.max(0.3)), (1.0, time.max(0.5))];
    let mut recipes: Vec<Recipe> =
        pulls.map(|(flip, time)| Recipe { prices: Prices { flip, time }, ..plain }).into();
    if job.setup.task().suits_stars() {
        recipes.extend([15, 7, 3, 1].map(|width| Recipe {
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
    let plans: Vec<Result<Plan>> = recipes
        .into_par_iter()
        .map(|recipe| Plan::new(job.setup.task(), recipe, monitor))
        .collect();
    plans.into_iter().try_fold(first, |best, plan| match plan {
        Ok(plan) if cost(&plan) < cost(&best) && plan.sequence.flip_count() as f64 <= flips => {
            Ok(plan)
        }
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(best),
    })
}

/// Within a pulse budget the pull is paid for in error. From a price of 1 on, stars take over
/// where they have no more error and fewer flips, and so pay in time instead.
fn within_budget(job: &Job<'_>, price: f64) -> Result<Plan> {
    let (plain, task, monitor) = (job.recipe(Method::Pursuit), job.setup.task(), job.monitor());
    let prices = Prices { flip: price.min(3.0), ..plain.prices };
    let pulled = Plan::new(task, Recipe { prices, ..plain }, monitor)?;
    if price < 1.0 || !task.suits_stars() {
        return Ok(pulled);
    }
    let is_better = |stars: &Plan| {
        stars.error <= pulled.error
            && stars.sequence.flip_count() < pulled.sequence.flip_count()
            && stars.sequence.pulse_count() <= plain.goal.max_pulses
    };
    let stars = Recipe { method: Method::Nested, prices: Prices::default(), ..plain };
    match Plan::new(task, stars, monitor) {
        Ok(stars) if is_better(&stars) => Ok(stars),
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(pulled),
    }
}
