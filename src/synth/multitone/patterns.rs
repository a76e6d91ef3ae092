//! The choice of patterns: how many, which, and in what order, for the shortest expected time.
//!
//! Patterns are added until the time stops falling, and each number of them is annealed a little. The
//! best is then annealed at length.

use nalgebra::DVector;
use rand::RngExt;

use super::fit::{Fit, Fitted, LEAST_RIDGE, Spins};
use super::request::Request;
use super::trap::Trap;
use super::visit::Visit;
use super::walk::{FlipCost, before};
use crate::support::error::{Error, Result};
use crate::support::random::{Rng, stream};
use crate::support::units::counted;

/// A pulse at full scale lasts about this times the root of its phases' sum: √(8π) for loops of two
/// turns, and more for their closure.
const LENGTH_FACTOR: f64 = 6.5;
/// A fit this close is exact: the rest is the least ridge's.
const REACHED: f64 = 2e-7;
/// The ridge of the best fit within `max_pulses`. A smaller one buys little accuracy with much time.
const BUDGET_RIDGE: f64 = 3e-3;

/// The patterns in playing order, and the angles that they are to give.
pub(super) struct Choice {
    pub walk: Vec<Spins>,
    /// By pair: the wanted ones, or under a tolerance or a budget the nearest that are cheap.
    pub angles: DVector<f64>,
    /// The expected length of one pulse.
    pub duration_s: f64,
    /// Whether the angles meet the goal.
    pub meets_goal: bool,
}

struct Trial {
    walk: Vec<Spins>,
    fitted: Fitted,
    duration_s: f64,
    total_s: f64,
}

struct Search<'a> {
    request: &'a Request<'a>,
    trap: &'a Trap<'a>,
    idle: &'a [bool],
    wanted: &'a DVector<f64>,
    flips: FlipCost,
    /// What the fit may leave, with a margin for the tones.
    tolerance: f64,
    rng: Rng,
}

pub(super) fn choose(
    request: &Request<'_>,
    trap: &Trap<'_>,
    idle: &[bool],
    wanted: &DVector<f64>,
) -> Result<Choice> {
    let tolerance = (0.995 * request.goal.tolerance - REACHED).max(0.0);
    let (flips, rng) = (FlipCost::new(trap), stream(request.seed, 0));
    let mut search = Search { request, trap, idle, wanted, flips, tolerance, rng };
    let ridge = (0.3 * tolerance).max(100.0 * LEAST_RIDGE);
    let most = 3 * trap.pairs.len().div_ceil(trap.modes().min(trap.ions) - 1) + 3;
    let mut best = search.grow(most.min(request.goal.max_pulses), ridge)?;
    let reached = search.reaches(&best.fitted);
    let visits = (1.0 * visits(trap.pairs.len()) as f64) as usize;
    let mut walk = best.walk.clone();
    let fit = Fit::new(trap, idle, best.duration_s)?;
    search.anneal(
        &fit,
        &mut walk,
        if reached { ridge } else { ridge.max(BUDGET_RIDGE) },
        visits,
    )?;
    let annealed = search.assess(walk, best.duration_s)?;
    let meets_goal = reached || search.reaches(&annealed.fitted);
    if !reached || (search.reaches(&annealed.fitted) && annealed.total_s < best.total_s) {
        best = annealed;
    }
    if !meets_goal {
        best.fitted = fit.solve(&best.walk, wanted, BUDGET_RIDGE)?;
        best.duration_s = search.duration_s(&fit, best.fitted.squared_phases, best.walk.len());
    }
    if best.fitted.idle_error > 10.0 * REACHED {
        let pulses = counted(best.walk.len(), "pulse");
        let error =
            Error::unsupported(format!("{pulses} of many tones cannot decouple the idle ions"));
        return Err(match best.walk.len() == request.goal.max_pulses {
            true => error.with_help("raise option `max_pulses`"),
            false => error,
        });
    }
    let angles = match meets_goal && tolerance == 0.0 {
        true => wanted.clone(),
        false => DVector::from_fn(
            idle.len(),
            |it, _| if idle[it] { 0.0 } else { best.fitted.angles[it] },
        ),
    };
    let meets_goal = meets_goal || best.walk.len() == request.goal.max_pulses;
    Ok(Choice { walk: best.walk, angles, duration_s: best.duration_s, meets_goal })
}

/// The visits of the last annealing. Each inverts a matrix over the pairs.
fn visits(pairs: usize) -> usize {
    (10 * pairs).min(350).min(150_000_000_000 / pairs.pow(3).max(1)).max(20)
}

impl Search<'_> {
    fn reaches(&self, fitted: &Fitted) -> bool {
        fitted.error <= self.tolerance.max(REACHED) && fitted.idle_error <= REACHED
    }

    fn duration_s(&self, fit: &Fit<'_>, squared_phases: f64, pulses: usize) -> f64 {
        let sum_s2 =
            (self.trap.modes() as f64 * squared_phases / pulses as f64).sqrt() * fit.unit_s2;
        (LENGTH_FACTOR * sum_s2.sqrt() + self.trap.ramp_s()).max(self.trap.shortest_s())
    }

    fn plays(&self) -> f64 {
        if self.request.echo { 2.0 } else { 1.0 }
    }

    /// The fit of a walk, at the length of pulse that it needs.
    fn assess(&self, walk: Vec<Spins>, mut duration_s: f64) -> Result<Trial> {
        let mut rounds = 0;
        loop {
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            let fitted = fit.within(&walk, self.wanted, self.tolerance)?;
            if !self.reaches(&fitted) {
                return Ok(Trial { walk, fitted, duration_s, total_s: f64::INFINITY });
            }
            let needed_s = self.duration_s(&fit, fitted.squared_phases, walk.len());
            let settled = (needed_s / duration_s - 1.0).abs() < 0.03;
            (duration_s, rounds) = (needed_s.powf(0.7) * duration_s.powf(0.3), rounds + 1);
            if settled || rounds == 5 {
                let total_s =
                    self.plays() * walk.len() as f64 * duration_s + self.flips.total(&walk);
                return Ok(Trial { walk, fitted, duration_s, total_s });
            }
        }
    }

    /// The quickest walk that reaches the goal, or else the one of `most` patterns.
    fn grow(&mut self, most: usize, ridge: f64) -> Result<Trial> {
        let (ions, pairs) = (self.trap.ions, self.trap.pairs.len());
        let fit = Fit::new(self.trap, self.idle, self.trap.shortest_s())?;
        let enough = pairs.div_ceil(self.trap.modes().min(ions) - 1);
        let first_s =
            self.duration_s(&fit, 4.0 * self.wanted.norm_squared() / enough as f64, enough);
        let mut best = self.assess(vec![vec![1.0; ions]], first_s)?;
        let (mut walk, mut duration_s, mut worse) = (best.walk.clone(), best.duration_s, 0);
        while walk.len() < most && worse < 2 {
            self.request.monitor.step("choosing patterns", walk.len(), most)?;
            for _ in 0..(walk.len() / 12).clamp(1, most - walk.len()) {
                walk.push((0..ions).map(|_| if self.rng.random() { 1.0 } else { -1.0 }).collect());
            }
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            // With fewer phases than pairs, only a tolerance or a special graph lets a walk succeed.
            let share = if walk.len() < enough && self.tolerance == 0.0 { 60 } else { 12 };
            let visits = (1.0 * visits(pairs) as f64) as usize / share;
            self.anneal(&fit, &mut walk, ridge, visits.max(2))?;
            let trial = self.assess(walk.clone(), duration_s)?;
            duration_s = trial.duration_s.min(2.0 * duration_s);
            // A longer annealing gains most where the patterns are few.
            match trial.total_s <= 0.98 * best.total_s {
                true => (best, worse) = (trial, 0),
                false => worse += 1,
            }
        }
        Ok(best)
    }

    /// Visits the patterns in turn, from the last, and keeps the quickest walk that it meets.
    fn anneal(
        &mut self,
        fit: &Fit<'_>,
        walk: &mut Vec<Spins>,
        ridge: f64,
        visits: usize,
    ) -> Result<()> {
        let (ions, pulses) = (self.trap.ions, walk.len());
        let mut best = (f64::INFINITY, walk.clone());
        let mut scale_s = None;
        for round in 0..visits {
            self.request.monitor.step("choosing patterns", round, visits)?;
            let at = pulses - 1 - round % pulses;
            let mut visit = Visit::new(fit, walk, at, self.wanted, ridge)?;
            // The pulses' time goes with the fourth root of the cost. Its scale is bounded while
            // the cost is mostly error.
            let plain = self.wanted.norm_squared() / pulses as f64;
            let light_s = *scale_s.get_or_insert_with(|| {
                let duration_s = self.duration_s(fit, visit.cost.min(10.0 * plain), pulses);
                self.plays() * pulses as f64 * duration_s
            });
            let energy = |cost: f64, flips_s: f64| 0.25 * cost.ln() + flips_s / light_s;
            let near = |spins: &Spins| {
                self.flips.step(before(walk, at), Some(spins))
                    + self.flips.step(Some(spins), walk.get(at + 1))
            };
            let elsewhere_s = self.flips.total(walk) - near(&walk[at]);
            let mut now = energy(visit.cost, elsewhere_s + near(&walk[at]));
            let cooled = 1.0 - round as f64 / visits as f64;
            let temperature = 0.1 / pulses as f64 * (0.2 + 0.8 * cooled);
            let mut spins = visit.spins.clone();
            let mut lowest = (f64::INFINITY, spins.clone());
            for _ in 0..4 * ions {
                if now < lowest.0 {
                    lowest = (now, spins.clone());
                }
                let ion = self.rng.random_range(0..ions);
                let flip = visit.propose(ion);
                spins[ion] *= -1.0;
                let then = energy(flip.cost, elsewhere_s + near(&spins));
                match then < now - temperature * self.rng.random::<f64>().ln() {
                    true => {
                        now = then;
                        visit.accept(flip);
                    }
                    false => spins[ion] *= -1.0,
                }
            }
            if lowest.0 < best.0 {
                best = (lowest.0, walk.clone());
                best.1[at] = lowest.1;
            }
            walk[at] = spins;
            if at == 0 {
                self.flips.shorten(walk);
            }
        }
        *walk = best.1;
        self.flips.shorten(walk);
        Ok(())
    }
}
