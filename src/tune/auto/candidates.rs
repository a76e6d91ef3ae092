//! The recipes that `auto` tries, most promising first, as many as a count of work allows.

use crate::estimate::is_noiseless;
use crate::synth::method::Method;
use crate::synth::pursuit::Prices;
use crate::synth::recipe::Recipe;
use crate::synth::{Goal, multitone};
use crate::tune::job::Job;
use crate::verify::COARSE;

/// The work for all candidates together, in about nanoseconds on one core: up to 200 ions, and above.
const WORK: (f64, f64) = (3e9, 2e10);
/// Pulses of many tones, and one exact plan among far modes, are tried besides if they take no more than this.
const EXTRA_WORK: f64 = 1e10;
/// The baselines are hardly ever best, and are tried only where that costs nothing.
const BASELINE_EDGES: usize = 500;
/// `WORK` has room for fitting this many pulses to far modes, as an exact graph of 24 ions takes.
const FITTED_FREELY: f64 = 276.0;
/// The tolerance for a plan that must stay within `COARSE`, with room for the error that lowering adds.
const NEARLY_COARSE: f64 = 0.96 * COARSE;

/// Whether `auto` may leave an error that the user has not named.
pub(crate) fn may_approximate(job: &Job<'_>) -> bool {
    let request = job.request;
    match request.tolerance {
        Some(_) => job.limits.goal.tolerance > 0.0,
        None => {
            request.max_pulses.is_some()
                || !(!request.seeks_cut() || request.is_decomposed || is_noiseless(job.device()))
        }
    }
}

pub(crate) fn list(job: &Job<'_>) -> Vec<Recipe> {
    let (ions, limit) = (job.ions(), job.limits.goal);
    let named = |method| job.recipe(method);
    let with = |method, tolerance: f64, max_pulses: usize, prices| Recipe {
        goal: Goal { tolerance, max_pulses: max_pulses.min(limit.max_pulses) },
        prices,
        ..named(method)
    };
    let price = |flip, time| Prices { flip, time };
    let (controls, noise) = (job.beam().hardware.controls, &job.device().noise);
    let flips_are_free = controls.addressed_pi_s == 0.0
        && noise.addressed_error == 0.0
        && noise.per_ion.addressed_error.is_none();
    let prices = match flips_are_free {
        true => vec![price(0.0, 0.0), price(0.0, 0.5), price(0.0, 0.8)],
        false => vec![
            price(0.0, 0.0),
            price(1.0, 0.0),
            price(0.3, 0.0),
            price(3.0, 0.0),
            price(0.0, 0.5),
            price(0.3, 0.5),
        ],
    };
    let mut recipes = vec![named(Method::Nested), named(Method::Optimal)];
    let is_asked = job.request.bounds_error();
    if is_asked || !may_approximate(job) || ions <= 24 {
        recipes.extend(prices.iter().map(|&prices| Recipe { prices, ..named(Method::Pursuit) }));
    }
    let exact = named(Method::Pursuit);
    if work(job, exact) <= WORK.0 / 3.0 {
        recipes.push(exact);
    }
    if job.placed.reduced_edges.len() <= BASELINE_EDGES {
        recipes.extend([Method::Stars, Method::Edges].map(named));
    }
    if may_approximate(job) {
        let loosest = match job.request.tolerance {
            Some(_) => limit.tolerance,
            None if is_asked => 1.0,
            None => {
                let within =
                    |tolerance| with(Method::Pursuit, tolerance, usize::MAX, Prices::default());
                recipes.extend([NEARLY_COARSE, 0.1].map(within));
                COARSE
            }
        };
        let tolerances = [0.2, 0.0, 0.3, 0.1, 0.45, 0.05, 0.15, 0.6]
            .into_iter()
            .filter(|&tolerance| tolerance < loosest);
        recipes.extend(
            tolerances
                .map(|tolerance| with(Method::Nested, tolerance, usize::MAX, Prices::default())),
        );
        if !flips_are_free {
            let bundled = |width| Recipe {
                width,
                ..with(Method::Nested, loosest.min(NEARLY_COARSE), usize::MAX, Prices::default())
            };
            recipes.extend([3, 7].map(bundled));
        }
        let coarse = [2.0, 1.0, 3.0, 0.5, 0.25, 4.5, 0.12, 1.5]
            .map(|share| (share * ions as f64).ceil() as usize);
        let fine = (1..=3 * ions).filter(|_| ions <= 24);
        for (round, counts) in
            [coarse.to_vec(), fine.clone().collect(), fine.collect()].iter().enumerate()
        {
            let seed = job.request.seed.wrapping_add(round as u64 / 2);
            for &prices in &prices {
                recipes.extend(
                    counts
                        .iter()
                        .map(|&count| Recipe { seed, ..with(Method::Pursuit, 0.0, count, prices) }),
                );
            }
        }
    }
    let mut left = if ions <= 200 { job.effort() * WORK.0 } else { WORK.1 };
    let mut chosen: Vec<Recipe> = Vec::new();
    for recipe in
        recipes.into_iter().filter(|recipe| job.setup.task().check_method(recipe.method).is_ok())
    {
        let (cost, correction) = (work(job, recipe), correction_work(job, recipe));
        let is_first = chosen.is_empty()
            && recipe.method != Method::Optimal
            && (correction <= EXTRA_WORK || !may_approximate(job));
        if (cost <= left || is_first) && !chosen.contains(&recipe) {
            left -= if is_first { cost - correction } else { cost };
            chosen.push(recipe);
        }
    }
    if chosen.is_empty() {
        let tolerance = job.request.tolerance.map_or(NEARLY_COARSE, |_| limit.tolerance);
        chosen.push(with(Method::Pursuit, tolerance, usize::MAX, Prices::default()));
    }
    let tones = named(Method::Multitone);
    if job.setup.task().check_method(tones.method).is_ok() && work(job, tones) <= EXTRA_WORK {
        chosen.insert(0, tones);
    }
    chosen
}

/// About the nanoseconds that one core takes to run a recipe and to predict its result.
pub(crate) fn work(job: &Job<'_>, recipe: Recipe) -> f64 {
    let (n, m) = (job.ions() as f64, job.placed.reduced_edges.len() as f64);
    let searches =
        if job.request.program.gamma.is_empty() && job.request.seeks_cut() { 36.0 } else { 1.0 };
    let forecast = |couplings: f64, pulses: f64| {
        let per_pulse = if job.setup.drive.is_slow_to_price(job.beam()) { 400.0 * n } else { 60.0 };
        searches * (15.0 * couplings + (6.0 * m * couplings / n).min(2e6) + per_pulse * pulses)
    };
    let planning = match recipe.method {
        Method::Multitone => multitone::work(job.ions()),
        Method::Optimal => 6.0 * n.powi(6) + 150.0 * n.exp2() + forecast(m, n * n / 2.0),
        Method::Pursuit | Method::Auto => {
            let (goal, pulses) = (recipe.goal, pursuit_pulses(n, recipe));
            let per_pulse = if job.setup.task().suits_stars() { 3.0 } else { 20.0 } * n * n
                + 600.0 * n
                + 100.0 * pulses;
            pulses * per_pulse + forecast(if goal.is_exact() { m } else { n * n / 2.0 }, pulses)
        }
        _ => 2e4 * m + forecast(m, 3.0 * m),
    };
    planning + correction_work(job, recipe)
}

/// About how many pulses `pursuit` takes for n ions.
fn pursuit_pulses(n: f64, Recipe { goal, prices, .. }: Recipe) -> f64 {
    let needed = -goal.tolerance.max(1e-7).ln() * n * (1.0 + prices.flip) / (1.0 - prices.time);
    needed.min(goal.max_pulses as f64).min(n * n / 2.0)
}

/// The work of fitting a recipe's pulses to far modes, which grows as the cube of their number. Stars
/// cancel each other only on a uniform coupling, so holding them to an error can take a pulse for each pair.
fn correction_work(job: &Job<'_>, recipe: Recipe) -> f64 {
    let n = job.ions() as f64;
    let all_pairs = n * (n - 1.0) / 2.0;
    let pulses = match recipe.method {
        _ if !job.beam().needs_corrections() => 0.0,
        Method::Multitone => 0.0,
        Method::Pursuit if !recipe.goal.is_exact() => pursuit_pulses(n, recipe).min(all_pairs),
        _ if !recipe.goal.is_exact() && !job.limits.has_tolerance => {
            all_pairs.min(job.placed.reduced_edges.len() as f64)
        }
        _ => all_pairs.min(recipe.goal.max_pulses as f64),
    };
    10.0 * (pulses.powi(3) - FITTED_FREELY.powi(3)).max(0.0)
}
