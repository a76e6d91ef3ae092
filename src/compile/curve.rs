//! `--flip-price`: one curve from the least time to the fewest flips.
//!
//! A pull towards neighbouring patterns saves pursuit up to about a third of its flips. Beyond
//! that only the graph's sparsity can save more, which stars use: first many at once, then one by one.

use rayon::prelude::*;

use super::design::{Design, Recipe};
use super::job::Job;
use super::options::Method;
use crate::support::error::{ErrorKind, Result};
use crate::synth::pursuit::Prices;

/// Of the designs along the curve, the one with the least `T/T₀ + price·F/F₀`, where T₀ and F₀
/// are the time and flips of pursuit without a price on flips.
pub(super) fn cheapest(job: &Job<'_>, price: f64) -> Result<Design> {
    let plain = Recipe::named(Method::Pursuit, job);
    let monitor = &job.options.monitor;
    // Within a pulse budget there is no other way to pay than with error.
    if job.options.max_pulses.is_some() {
        return Design::new(
            job,
            Recipe { prices: Prices { flip: price.min(3.0), ..plain.prices }, ..plain },
            monitor,
        );
    }
    let first = Design::new(job, plain, monitor)?;
    let time = plain.prices.time;
    let pulls = [(0.3, time), (0.6, time.max(0.3)), (1.0, time.max(0.5))];
    let mut recipes: Vec<Recipe> =
        pulls.map(|(flip, time)| Recipe { prices: Prices { flip, time }, ..plain }).into();
    if job.beam.suits_stars() {
        recipes.extend([15, 7, 3, 1].map(|width| Recipe {
            method: Method::Nested,
            width,
            prices: Prices::default(),
            ..plain
        }));
    }
    let (time, flips) = (first.sequence.time(), first.sequence.flip_count().max(1) as f64);
    let cost = |design: &Design| {
        design.sequence.time() / time + price * design.sequence.flip_count() as f64 / flips
    };
    let designs: Vec<Result<Design>> =
        recipes.into_par_iter().map(|recipe| Design::new(job, recipe, monitor)).collect();
    designs.into_iter().try_fold(first, |best, design| match design {
        Ok(design)
            if cost(&design) < cost(&best) && design.sequence.flip_count() as f64 <= flips =>
        {
            Ok(design)
        }
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        _ => Ok(best),
    })
}
