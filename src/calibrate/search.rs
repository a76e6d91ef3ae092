//! The best of the fit's minima.
//!
//! The means oscillate with the modes' frequencies, so several sets of values may explain few probes about as well. The fit
//! therefore starts from several places, and a rival minimum widens the uncertainties.

use nalgebra::DVector;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::result::Goodness;
use super::solver::{Solution, Solver};
use super::trap::{Trap, USUAL_DRIFT};
use crate::device::{PerIon, Uncertainty};
use crate::support::error::Result;
use crate::support::parallel;
use crate::support::portable::exp;
use crate::support::random::stream;
use crate::support::sorting::Sorting;

/// If no fit is good, all modes together are moved through this range, in steps of a tenth of the inverse of a probe's length.
const SEARCHED_HZ: f64 = 20e3;
/// The best of those shifts from which the fit starts again.
const SHIFTS: usize = 2;
/// The random starts are this many, divided by the square of the number of ions. A long chain has so many means that a
/// wrong minimum shows in χ², and it gets `RETRIES` starts only then.
const STARTS_BY_IONS: usize = 380;
const RETRIES: usize = 4;
const SETTLED_SIGMAS: f64 = 1.5;

/// How each mode is scanned for rival minima.
struct Scan {
    /// How far to either side, in standard deviations of its prior, and in how many steps.
    sigmas: f64,
    steps: i32,
    /// A minimum is followed up if its cost is at most this much higher, since the other values have not yet adapted to it.
    most_cost: f64,
}

/// The scan is repeated while it finds a better minimum, at most so often.
const SCAN_ROUNDS: usize = 4;
/// Above so many ions it takes seconds, and is made only if χ² is suspiciously high.
const MOST_SCANNED_IONS: usize = 32;
const SCAN: Scan = Scan { sigmas: 4.0, steps: 14, most_cost: 200.0 };
/// The scan while χ² is suspiciously high.
const WIDE_SCAN: Scan = Scan { sigmas: 8.0, steps: 28, most_cost: 2000.0 };

/// Values that are drawn about `centre`, with the modes as uncertain as `known` says, or as after a usual drift.
fn drawn(
    trap: &Trap,
    centre: &DVector<f64>,
    known: Option<&Uncertainty>,
    attempt: usize,
) -> DVector<f64> {
    let (mut rng, mut values) = (stream(0, attempt as u64), centre.clone());
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let stated = known.and_then(|it| it.frequencies_hz.as_ref());
    let common_hz = if stated.is_some() { 0.0 } else { USUAL_DRIFT.modes_hz[0] * normal() };
    for mode in trap.modes() {
        values[mode] +=
            common_hz + stated.map_or(USUAL_DRIFT.modes_hz[1], |it| it.get(mode)) * normal();
    }
    values
}

fn cheapest(found: &[Solution]) -> Option<&Solution> {
    found.iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
}

fn is_any_good(found: &[Solution]) -> bool {
    found.iter().any(|it| Goodness::of(it).is_good())
}

/// Whether χ² gives no reason to look further. One wrong mode may raise it by too little for the fit to fail.
fn is_settled(found: &[Solution]) -> bool {
    found.iter().map(Goodness::of).any(|it| it.is_good() && it.sigmas <= SETTLED_SIGMAS)
}

/// The solution of least cost. Each variance is at least the squared distance to a rival, times that rival's probability.
fn best_of(mut found: Vec<Solution>) -> Solution {
    found.order_by(|a, b| b.cost.total_cmp(&a.cost));
    let widened = |rival: Solution, mut best: Solution| {
        let (weight, distances) =
            (exp((best.cost - rival.cost) / 2.0), &rival.values - &best.values);
        for (index, distance) in distances.iter().enumerate() {
            best.by_rivals[index] =
                best.by_rivals[index].max(weight / (1.0 + weight) * distance * distance);
        }
        best
    };
    let best = found.swap_remove(found.len() - 1);
    found.into_iter().fold(best, |best, rival| widened(rival, best))
}

/// Adds the fits from random starts: a few always, and more if none is good.
fn add_random_starts(
    found: &mut Vec<Solution>,
    ions: usize,
    solve: impl Fn(usize) -> Result<Solution> + Sync,
) -> Result<()> {
    let always = (STARTS_BY_IONS / (ions * ions)).min(24);
    let solved = |attempts: std::ops::Range<usize>| {
        parallel::try_indices(attempts.len(), |it| solve(attempts.start + it))
    };
    found.extend(solved(0..always)?);
    if !is_settled(found) {
        found.extend(solved(always..always + RETRIES)?);
    }
    Ok(())
}

/// Moves each mode alone through its prior, and adds a fit from each other minimum on the way. Such a minimum arises where a
/// mode's only long probe cannot tell on which side of a fringe it lies.
fn add_rivals(
    found: &mut Vec<Solution>,
    solver: &Solver,
    known: Option<&Uncertainty>,
) -> Result<()> {
    let is_short = solver.trap.ions <= MOST_SCANNED_IONS;
    for _ in 0..if is_short || !is_settled(found) { SCAN_ROUNDS } else { 0 } {
        let Some(best) = cheapest(found).cloned() else { break };
        let (cost, range) =
            (solver.cost_about(&best.values), if is_settled(found) { SCAN } else { WIDE_SCAN });
        let of_mode = |mode: usize| {
            let sigma_hz = known
                .and_then(|it| it.frequencies_hz.as_ref())
                .map_or(USUAL_DRIFT.modes_hz[1], |it| it.get(mode));
            let moved = |step: i32| {
                let mut values = best.values.clone();
                values[mode] += range.sigmas * sigma_hz * f64::from(step) / f64::from(range.steps);
                (cost(&values), step, values)
            };
            let scan = Vec::from_iter((-range.steps..=range.steps).map(moved));
            let is_rival = |it: &&[(f64, i32, DVector<f64>)]| {
                it[1].1 != 0
                    && it[1].0 <= it[0].0.min(it[2].0)
                    && it[1].0 < best.cost + range.most_cost
            };
            scan.windows(3)
                .filter(is_rival)
                .map(|it| solver.refine(it[1].2.clone()))
                .collect::<Result<Vec<_>>>()
        };
        found.extend(
            parallel::try_map(&Vec::from_iter(solver.trap.modes()), |&it| of_mode(it))?.concat(),
        );
        if found.iter().all(|it| it.cost > best.cost - 1.0) {
            break;
        }
    }
    Ok(())
}

/// The best values within the uncertainties of an earlier fit, which are the solver's prior.
pub(super) fn near(solver: &Solver, known: &Uncertainty) -> Result<Solution> {
    let (trap, stated) = (solver.trap, solver.trap.stated());
    let mut found = vec![solver.refine(stated.clone())?];
    add_random_starts(&mut found, trap.ions, |attempt| {
        solver.refine(drawn(trap, &stated, Some(known), attempt))
    })?;
    add_rivals(&mut found, solver, Some(known))?;
    Ok(best_of(found))
}

/// The best values so far, with every mode at the median of their shifts. A mode that has strayed then starts anew.
fn with_common_drift(trap: &Trap, found: &[Solution]) -> DVector<f64> {
    let mut values = cheapest(found).map_or_else(|| trap.stated(), |it| it.values.clone());
    let mut shifts = values.as_slice()[trap.modes()].to_vec();
    shifts.sort_by(f64::total_cmp);
    values.rows_range_mut(trap.modes()).fill(shifts[shifts.len() / 2]);
    values
}

/// The best values, however far the device has drifted.
pub(super) fn anywhere(solver: &Solver) -> Result<Solution> {
    let (trap, stated) = (solver.trap, solver.trap.stated());
    let from = |start: DVector<f64>| solver.solve_from(start, USUAL_DRIFT.modes_hz[1]);
    let mut found = vec![solver.solve_from(stated.clone(), USUAL_DRIFT.modes_hz[0])?];
    // Long probes that were planned about a good calibration need no short ones before them.
    if trap.ions * trap.ions <= STARTS_BY_IONS || !is_settled(&found) {
        found.push(solver.refine(stated.clone())?);
    }
    add_random_starts(&mut found, trap.ions, |attempt| from(drawn(trap, &stated, None, attempt)))?;
    found.push(from(with_common_drift(trap, &found))?);
    add_rivals(&mut found, solver, None)?;
    if is_any_good(&found) {
        return Ok(best_of(found));
    }
    let mean_s = solver.measured.iter().map(|it| it.probe.duration_s).sum::<f64>()
        / solver.measured.len() as f64;
    let steps = (10.0 * mean_s * SEARCHED_HZ).ceil().clamp(1.0, 200.0) as i32;
    let shifted = |step: i32| {
        let mut values = trap.stated();
        values.rows_range_mut(trap.modes()).fill(SEARCHED_HZ * f64::from(step) / f64::from(steps));
        (solver.rough_miss(&values), values)
    };
    let scan: Vec<(f64, DVector<f64>)> =
        parallel::map(&Vec::from_iter(-steps..=steps), |&it| shifted(it));
    let mut minima = Vec::from_iter(
        scan.windows(3).filter(|it| it[1].0 <= it[0].0.min(it[2].0)).map(|it| &it[1]),
    );
    minima.order_by(|a, b| a.0.total_cmp(&b.0));
    for (_, centre) in minima.into_iter().take(SHIFTS) {
        let apart = Uncertainty {
            frequencies_hz: Some(PerIon::Uniform(USUAL_DRIFT.modes_hz[1])),
            ..Uncertainty::default()
        };
        found.push(from(centre.clone())?);
        add_random_starts(&mut found, trap.ions, |attempt| {
            from(drawn(trap, centre, Some(&apart), attempt))
        })?;
        if is_any_good(&found) {
            break;
        }
    }
    Ok(best_of(found))
}
