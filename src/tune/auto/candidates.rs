//! The recipes that `auto` tries, most promising first, as many as its budget of work allows.
//!
//! The lists of prices, tolerances and pulse limits are grids that were chosen to span their range, and
//! were not fitted. `benches/auto.py` shows which points are chosen. On its 60 jobs every price is chosen
//! at least once, and `stars`, `edges` and several stars at once never are.

use super::work;
use crate::estimate::is_noiseless;
use crate::support::sorting::Sorting;
use crate::synth::Goal;
use crate::synth::method::Method;
use crate::synth::pursuit::Prices;
use crate::synth::recipe::Recipe;
use crate::tune::job::Job;
use crate::verify::COARSE;

/// The work for all candidates together. With it, the slowest job of `benches/auto.py` takes under 3 s.
const BUDGET_NS: f64 = 3e9;
/// Above this many ions, one good candidate takes longer than that, so the budget is larger.
const MANY_IONS: usize = 200;
const BUDGET_FOR_MANY_IONS_NS: f64 = 2e10;
/// One exact plan among far modes may take this long besides.
const EXTRA_BUDGET_NS: f64 = 1e10;
/// So may pulses of many tones, up to 36 ions. They really take about 0.4 times their estimate.
const TONES_BUDGET_NS: f64 = 2.5e10;
/// An exact `pursuit` is always tried if it takes no more than this.
const EXACT_PURSUIT_NS: f64 = BUDGET_NS / 3.0;
/// Up to this many ions, `pursuit` is quick enough to try exactly at every price, and at every number
/// of pulses up to so many for each ion. By then its error is about 5%.
const FEW_IONS: usize = 24;
const MAX_PULSES_PER_ION: usize = 3;
/// `stars` and `edges` are tried only up to this many edges, where they take about 10 ms.
const MAX_BASELINE_EDGES: usize = 500;
/// The tolerance for a plan that must stay within `COARSE`, with 4% left for the error that lowering adds.
const NEARLY_COARSE: f64 = 0.96 * COARSE;

/// A rival of such a plan has between these multiples of its pulses.
const RIVALS: (f64, f64) = (0.7, 1.6);
/// The prices of flips and of time at which `pursuit` is tried.
const PRICES: [(f64, f64); 6] =
    [(0.0, 0.0), (1.0, 0.0), (0.3, 0.0), (3.0, 0.0), (0.0, 0.5), (0.3, 0.5)];
/// The same on a device whose flips take no time and have no error.
const PRICES_WITH_FREE_FLIPS: [(f64, f64); 3] = [(0.0, 0.0), (0.0, 0.5), (0.0, 0.8)];
/// The tolerances at which `pursuit` is tried if the user has not bounded the error.
const PURSUIT_TOLERANCES: [f64; 2] = [NEARLY_COARSE, 0.1];
/// The limits on the pulses of `pursuit`, for each ion.
const PULSES_PER_ION: [f64; 8] = [2.0, 1.0, 3.0, 0.5, 0.25, 4.5, 0.12, 1.5];
/// The tolerances at which `nested` is tried.
const NESTED_TOLERANCES: [f64; 8] = [0.2, 0.0, 0.3, 0.1, 0.45, 0.05, 0.15, 0.6];
/// How many stars `nested` plays at once. Decoupling 2ᵏ − 1 stars splits each pulse into 2ᵏ parts.
const STARS_AT_ONCE: [usize; 2] = [3, 7];

/// Whether `auto` may leave an error that the user has not named.
pub(crate) fn may_approximate(job: &Job<'_>) -> bool {
    let request = job.request;
    let can_gain = job.judges_cut && !request.is_decomposed && !is_noiseless(job.device());
    match request.tolerance {
        Some(_) => job.limits.goal.tolerance > 0.0,
        None => request.max_pulses.is_some() || can_gain,
    }
}

pub(crate) fn list(job: &Job<'_>) -> Vec<Recipe> {
    let mut recipes = as_requested(job);
    if may_approximate(job) {
        recipes.extend(approximations(job));
    }
    // With a beam for each ion there are no flips to price, and n − 1 pulses are exact.
    let is_plain = |it: &Recipe| {
        it.method != Method::Nested
            && it.prices == Prices::default()
            && (it.goal == job.limits.goal || it.goal.max_pulses < job.ions() - 1)
    };
    recipes.retain(|recipe| !job.device().has_own_beams() || is_plain(recipe));
    // The first recipe is tried whatever it costs, and far modes may spoil those with stars.
    recipes.order_by_key(|recipe| job.device().coupling.rotates() && recipe.method.builds_stars());
    let can_run = |recipe: &Recipe| job.setup.task().check_method(recipe.method).is_ok();
    let mut left =
        if job.ions() <= MANY_IONS { job.effort() * BUDGET_NS } else { BUDGET_FOR_MANY_IONS_NS };
    let mut chosen: Vec<Recipe> = Vec::new();
    for recipe in recipes.into_iter().filter(can_run) {
        let (cost, correction) = (work::total_ns(job, recipe), work::correction_ns(job, recipe));
        let is_first = chosen.is_empty()
            && recipe.method != Method::Optimal
            && (correction <= EXTRA_BUDGET_NS || !may_approximate(job));
        if (cost <= left || is_first) && !chosen.contains(&recipe) {
            left -= if is_first { cost - correction } else { cost };
            chosen.push(recipe);
        }
    }
    if chosen.is_empty() {
        let tolerance = job.request.tolerance.map_or(NEARLY_COARSE, |_| job.limits.goal.tolerance);
        chosen.push(within(job, Method::Pursuit, tolerance));
    }
    let tones = job.recipe(Method::Multitone);
    if can_run(&tones) && work::total_ns(job, tones) <= TONES_BUDGET_NS {
        chosen.insert(0, tones);
    }
    chosen
}

/// A note for the user if pulses of many tones could run, but were left out for their time.
pub(super) fn on_skipped_tones(job: &Job<'_>) -> Option<String> {
    let can_run = job.setup.task().check_method(Method::Multitone).is_ok();
    (can_run && work::total_ns(job, job.recipe(Method::Multitone)) > TONES_BUDGET_NS).then(|| {
        "option `method=multitone` usually gives a far shorter schedule, but takes up to some minutes at this size, so auto \
         did not try it"
            .into()
    })
}

/// Whether a recipe cannot beat a plan that is within `COARSE` in so many pulses, but has lost most of its gain to noise.
/// With far fewer pulses it would be too coarse, and with far more it would lose more.
pub(super) fn cannot_beat(job: &Job<'_>, recipe: Recipe, pulses: usize) -> bool {
    let ratio = work::pursuit_pulses(job.ions() as f64, recipe) / pulses as f64;
    let is_limited = recipe.goal.max_pulses != usize::MAX;
    recipe.method == Method::Pursuit && (ratio > RIVALS.1 || (is_limited && ratio < RIVALS.0))
}

/// The recipe whose outcome may rule others out. Few ions are quick enough without it.
pub(super) fn pilot(job: &Job<'_>, recipes: &[Recipe]) -> Option<usize> {
    let pilot = within(job, Method::Pursuit, NEARLY_COARSE);
    let applies = job.ions() > FEW_IONS && job.judges_cut && !job.request.bounds_error();
    recipes.iter().position(|recipe| applies && *recipe == pilot)
}

/// Each method at the user's own tolerance and pulse limit. Without those, these recipes are exact.
fn as_requested(job: &Job<'_>) -> Vec<Recipe> {
    let mut recipes = vec![job.recipe(Method::Nested), job.recipe(Method::Optimal)];
    let pursuit = job.recipe(Method::Pursuit);
    if job.request.bounds_error() || !may_approximate(job) || job.ions() <= FEW_IONS {
        recipes.extend(prices(job).map(|prices| Recipe { prices, ..pursuit }));
    }
    if work::total_ns(job, pursuit) <= EXACT_PURSUIT_NS {
        recipes.push(pursuit);
    }
    if job.placed.reduced_edges.len() <= MAX_BASELINE_EDGES {
        recipes.extend([Method::Stars, Method::Edges].map(|method| job.recipe(method)));
    }
    recipes
}

fn approximations(job: &Job<'_>) -> Vec<Recipe> {
    let (ions, limit, seed) = (job.ions(), job.limits.goal, job.request.seed);
    let mut recipes = Vec::new();
    let loosest = match job.request.tolerance {
        Some(_) => limit.tolerance,
        None if job.request.bounds_error() => 1.0,
        None => {
            recipes.extend(PURSUIT_TOLERANCES.map(|it| within(job, Method::Pursuit, it)));
            COARSE
        }
    };
    let tolerances = NESTED_TOLERANCES.into_iter().filter(|&tolerance| tolerance < loosest);
    recipes.extend(tolerances.map(|tolerance| within(job, Method::Nested, tolerance)));
    if !flips_are_free(job) {
        let nested = within(job, Method::Nested, loosest.min(NEARLY_COARSE));
        recipes.extend(STARS_AT_ONCE.map(|width| Recipe { width, ..nested }));
    }
    let some_counts = PULSES_PER_ION.map(|share| (share * ions as f64).ceil() as usize).to_vec();
    let all_counts = Vec::from_iter((1..=MAX_PULSES_PER_ION * ions).filter(|_| ions <= FEW_IONS));
    for (counts, seed) in
        [(&some_counts, seed), (&all_counts, seed), (&all_counts, seed.wrapping_add(1))]
    {
        for prices in prices(job) {
            recipes.extend(counts.iter().map(|&count| {
                let goal = Goal { tolerance: 0.0, max_pulses: count.min(limit.max_pulses) };
                Recipe { goal, prices, seed, ..job.recipe(Method::Pursuit) }
            }));
        }
    }
    recipes
}

/// A method that stops at this tolerance or at the user's pulse limit, and has no prices.
fn within(job: &Job<'_>, method: Method, tolerance: f64) -> Recipe {
    let goal = Goal { tolerance, ..job.limits.goal };
    Recipe { goal, prices: Prices::default(), ..job.recipe(method) }
}

fn flips_are_free(job: &Job<'_>) -> bool {
    let (controls, noise) = (job.beam().hardware.controls, &job.device().noise);
    controls.addressed_pi_s == 0.0
        && noise.addressed_error == 0.0
        && noise.per_ion.addressed_error.is_none()
}

fn prices(job: &Job<'_>) -> impl Iterator<Item = Prices> {
    let prices = if flips_are_free(job) { &PRICES_WITH_FREE_FLIPS[..] } else { &PRICES };
    prices.iter().map(|&(flip, time)| Prices { flip, time })
}
