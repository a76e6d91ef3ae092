//! How long a candidate takes to plan and to judge, in nanoseconds on one core.
//!
//! `auto` adds up these estimates in place of reading a clock, so that its choice is the same on every
//! machine. They were measured against each candidate's real time on the jobs of `benches/auto.py`, on one
//! core. The table gives the real time over the estimate.
//!
//! | Method | Median | Middle 80% of the candidates |
//! |---|---|---|
//! | `pursuit` | 2.3 | 1.1 to 4.4 |
//! | `optimal` | 0.7 | 0.15 to 4.3 |
//! | `nested` | 0.6 | 0.2 to 1.4 |
//! | `multitone` | 0.4 | 0.35 to 0.5 |

use crate::synth::Goal;
use crate::synth::method::Method;
use crate::synth::multitone;
use crate::synth::pursuit::DIRECT_IONS;
use crate::synth::recipe::Recipe;
use crate::tune::job::Job;

/// How many values of γ a search for the best one tries, under noise. The scan in `angles::search`
/// tries up to 27, and the rest allows for choosing the compensation.
const FORECASTS_PER_SEARCH: f64 = 36.0;
/// One forecast takes this long for each coupling, and for each triangle of an edge with two couplings.
const NS_PER_COUPLING: f64 = 15.0;
const NS_PER_TRIANGLE: f64 = 6.0;
/// On a larger graph the closed form takes a sample of the edges, which caps the time for triangles.
const MAX_TRIANGLES_NS: f64 = 2e6;
/// Pricing one pulse takes this long, or this long for each ion if the drive has to search over modes.
const NS_PER_PULSE: f64 = 60.0;
const NS_PER_PULSE_AND_ION: f64 = 400.0;
/// The linear programme of `optimal` takes this times n⁶, and its proof this for each of 2ⁿ patterns.
const SIMPLEX_NS: f64 = 6.0;
const NS_PER_PATTERN: f64 = 150.0;
/// One pulse of `pursuit` takes this long for each entry of the coupling matrix: if all pairs couple
/// alike, and otherwise.
const NS_PER_UNIFORM_ENTRY: f64 = 3.0;
const NS_PER_ENTRY: f64 = 20.0;
/// It also takes this long for each ion in the tabu search, and for each other pulse in the joint fit.
const TABU_NS_PER_ION: f64 = 600.0;
const FIT_NS_PER_PULSE: f64 = 100.0;
/// An exact `pursuit` stops at this error.
const EXACT_PURSUIT_ERROR: f64 = 1e-7;
/// The methods that use stars take this long for each edge, and give at most this many pulses for it.
const STAR_NS_PER_EDGE: f64 = 2e4;
const STAR_PULSES_PER_EDGE: f64 = 3.0;
/// On many ions, each pulse that corrects for far modes takes this long for each entry of the coupling matrix.
const NS_PER_CORRECTING_ENTRY: f64 = 200.0;
/// On few ions, fitting pulses to far modes takes this times the cube of their number.
const CORRECTION_NS: f64 = 10.0;
/// The budget already allows for fitting this many pulses, which is one for each pair of 24 ions.
const PULSES_FITTED_FREE: f64 = 276.0;

pub(crate) fn total_ns(job: &Job<'_>, recipe: Recipe) -> f64 {
    let (n, edges) = (job.ions() as f64, job.placed.reduced_edges.len() as f64);
    let pairs = n * n / 2.0;
    let planning = match recipe.method {
        Method::Multitone => multitone::work(job.ions()),
        Method::Optimal => {
            SIMPLEX_NS * n.powi(6) + NS_PER_PATTERN * n.exp2() + forecast_ns(job, edges, pairs)
        }
        Method::Pursuit | Method::Auto => {
            let pulses = pursuit_pulses(n, recipe);
            let per_entry =
                if job.setup.task().suits_stars() { NS_PER_UNIFORM_ENTRY } else { NS_PER_ENTRY };
            let per_pulse = per_entry * n * n + TABU_NS_PER_ION * n + FIT_NS_PER_PULSE * pulses;
            let couplings = if recipe.goal.is_exact() { edges } else { pairs };
            pulses * per_pulse + forecast_ns(job, couplings, pulses)
        }
        Method::Edges | Method::Stars | Method::Nested => {
            STAR_NS_PER_EDGE * edges + forecast_ns(job, edges, STAR_PULSES_PER_EDGE * edges)
        }
    };
    planning + correction_ns(job, recipe)
}

/// The time to find the angles of a plan with so many couplings and pulses.
fn forecast_ns(job: &Job<'_>, couplings: f64, pulses: f64) -> f64 {
    let (n, edges) = (job.ions() as f64, job.placed.reduced_edges.len() as f64);
    let searches_gamma = job.request.program.gamma.is_empty() && job.request.seeks_cut();
    let forecasts = if searches_gamma { FORECASTS_PER_SEARCH } else { 1.0 };
    let is_slow = job.setup.drive.is_slow_to_price(job.beam());
    let per_pulse = if is_slow { NS_PER_PULSE_AND_ION * n } else { NS_PER_PULSE };
    let triangles = (NS_PER_TRIANGLE * edges * couplings / n).min(MAX_TRIANGLES_NS);
    forecasts * (NS_PER_COUPLING * couplings + triangles + per_pulse * pulses)
}

/// About how many pulses `pursuit` takes for n ions. Its error falls by a factor e with every n pulses.
pub(super) fn pursuit_pulses(n: f64, Recipe { goal, prices, .. }: Recipe) -> f64 {
    let needed = -goal.tolerance.max(EXACT_PURSUIT_ERROR).ln() * n * (1.0 + prices.flip)
        / (1.0 - prices.time);
    needed.min(goal.max_pulses as f64).min(n * n / 2.0)
}

/// The time to fit a recipe's pulses to far modes. Stars cancel each other only if all pairs couple
/// alike, so holding them to an error can take a pulse for each pair.
pub(super) fn correction_ns(job: &Job<'_>, recipe: Recipe) -> f64 {
    if !job.beam().needs_corrections()
        || job.device().has_own_beams()
        || recipe.method == Method::Multitone
    {
        return 0.0;
    }
    let (n, is_exact) = (job.ions() as f64, recipe.goal.is_exact());
    if job.ions() > DIRECT_IONS {
        let tolerance = if recipe.method.builds_stars() || is_exact { 0.0 } else { 1.0 };
        let is_fitted = is_exact || job.limits.has_tolerance;
        let pulses =
            pursuit_pulses(n, Recipe { goal: Goal { tolerance, ..recipe.goal }, ..recipe });
        return if is_fitted { pulses * NS_PER_CORRECTING_ENTRY * n * n } else { 0.0 };
    }
    let pulses = if !is_exact && recipe.method == Method::Pursuit {
        pursuit_pulses(n, recipe)
    } else if !is_exact && !job.limits.has_tolerance {
        job.placed.reduced_edges.len() as f64
    } else {
        recipe.goal.max_pulses as f64
    };
    CORRECTION_NS * (pulses.min(n * (n - 1.0) / 2.0).powi(3) - PULSES_FITTED_FREE.powi(3)).max(0.0)
}
