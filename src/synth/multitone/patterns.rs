//! The choice of patterns: how many, which, and in what order, for the shortest expected time.
//!
//! Patterns are added until the time stops falling, and each number of them is annealed a little. The
//! best two are then annealed at length, from several seeds.

use nalgebra::DVector;
use rand::RngExt;
use rayon::prelude::*;

use super::fit::{Fit, Fitted, LEAST_RIDGE, Spins};
use super::request::Request;
use super::trap::Trap;
use super::visit::Visit;
use super::walk::{FlipCost, before};
use crate::support::error::{Error, Result};
use crate::support::portable;
use crate::support::random::{Rng, stream};
use crate::support::units::counted;

/// A pulse at full scale lasts about this times the root of its phases' sum: √(8π) for loops of two
/// turns, and more for their closure.
const LENGTH_FACTOR: f64 = 6.5;
/// A fit this close is exact: the rest is the least ridge's.
const REACHED: f64 = 2e-7;
/// The ridge of the best fit within `max_pulses`. A smaller one buys little accuracy with much time.
const BUDGET_RIDGE: f64 = 3e-3;

/// The expected time is too rough to rule out a walk that is slower by less than this factor.
const CLOSE: f64 = 1.12;
/// The flips that are proposed in one visit, for each ion.
const PROPOSALS: usize = 3;
/// The first temperature of an annealing, as a share of one pulse's time for each ion.
const TEMPERATURE: f64 = 1.8;

/// The patterns in playing order, and the angles that they are to give.
pub(super) struct Choice {
    pub walk: Vec<Spins>,
    /// By pair: the wanted ones, or under a tolerance or a budget the nearest that are cheap.
    pub angles: DVector<f64>,
    /// The expected length of one pulse.
    pub duration_s: f64,
    /// The cost of its flips.
    pub flips_s: f64,
    /// Whether the angles meet the goal.
    pub meets_goal: bool,
}

#[derive(Clone)]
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
    ridge: f64,
    /// The fewest patterns that have as many free phases as there are pairs.
    enough: usize,
}

/// Up to `count` good choices.
pub(super) fn choose(
    request: &Request<'_>,
    trap: &Trap<'_>,
    idle: &[bool],
    wanted: &DVector<f64>,
    count: usize,
) -> Result<Vec<Choice>> {
    let tolerance = (0.995 * request.goal.tolerance - REACHED).max(0.0);
    let ridge = (0.3 * tolerance).max(100.0 * LEAST_RIDGE);
    let enough = trap.pairs.len().div_ceil(trap.modes().min(trap.ions) - 1);
    let flips = FlipCost::new(trap);
    let search = Search { request, trap, idle, wanted, flips, tolerance, ridge, enough };
    let most = 3 * enough + 3;
    let starts = search.grow(most.min(request.goal.max_pulses))?;
    let refine = |run: usize| search.refine(&starts[run % starts.len()], run as u64);
    let mut trials = (0..count).into_par_iter().map(refine).collect::<Result<Vec<Trial>>>()?;
    trials.sort_by(|a, b| {
        a.total_s.total_cmp(&b.total_s).then(a.fitted.error.total_cmp(&b.fitted.error))
    });
    trials.dedup_by(|a, b| a.walk == b.walk);
    // The best of another size stays, since the expected time says little of how hard a walk is.
    let (limit_s, size) = (CLOSE * trials[0].total_s, trials[0].walk.len());
    let other = trials.iter().position(|it| it.walk.len() != size);
    let stays =
        |(place, it): &(usize, Trial)| *place == 0 || Some(*place) == other || it.total_s < limit_s;
    trials.into_iter().enumerate().filter(stays).map(|(_, trial)| search.choice(trial)).collect()
}

/// The visits of the last annealing. Each inverts a matrix over the pairs.
fn visits(pairs: usize) -> usize {
    (10 * pairs).min(280).min(150_000_000_000 / pairs.pow(3).max(1)).max(20)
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

    /// The fit of a walk, at the length of pulse that it needs.
    fn assess(&self, walk: Vec<Spins>, mut duration_s: f64) -> Result<Trial> {
        let mut rounds = 0;
        loop {
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            let fitted = fit.within(&walk, self.wanted, self.tolerance)?;
            if !self.reaches(&fitted) {
                return Ok(Trial { walk, fitted, duration_s, total_s: f64::INFINITY });
            }
            let centre = fit.centre(fitted.squared_phases / walk.len() as f64);
            let centred =
                fit.solve(&walk, &fit.beyond(&fitted.angles, &walk, &centre), LEAST_RIDGE)?;
            let needed_s = self.duration_s(&fit, centred.squared_phases, walk.len());
            let settled = (needed_s / duration_s - 1.0).abs() < 0.02;
            (duration_s, rounds) = ((needed_s * duration_s).sqrt(), rounds + 1);
            if settled || rounds == 8 {
                let total_s =
                    self.request.plays() * walk.len() as f64 * duration_s + self.flips.total(&walk);
                return Ok(Trial { walk, fitted, duration_s, total_s });
            }
        }
    }

    /// Anneals a walk at length. One that cannot reach the goal is fitted as well as is cheap.
    fn refine(&self, start: &Trial, run: u64) -> Result<Trial> {
        let fit = Fit::new(self.trap, self.idle, start.duration_s)?;
        let ridge =
            if start.total_s.is_finite() { self.ridge } else { self.ridge.max(BUDGET_RIDGE) };
        let (mut walk, mut rng) = (start.walk.clone(), stream(self.request.seed, 2 + run));
        let visits = visits(self.trap.pairs.len());
        self.anneal(&fit, &mut walk, ridge, visits, &mut rng)?;
        let mut annealed = self.assess(walk, start.duration_s)?;
        if annealed.total_s > start.total_s {
            return Ok(start.clone());
        }
        if annealed.total_s.is_infinite() {
            annealed.fitted = fit.solve(&annealed.walk, self.wanted, ridge)?;
            annealed.duration_s =
                self.duration_s(&fit, annealed.fitted.squared_phases, annealed.walk.len());
        }
        Ok(annealed)
    }

    fn choice(&self, Trial { walk, fitted, duration_s, total_s }: Trial) -> Result<Choice> {
        let spends_budget = walk.len() == self.request.goal.max_pulses;
        let has_idle = self.idle.contains(&true);
        if fitted.idle_error > 10.0 * REACHED
            || (has_idle && total_s.is_infinite() && fitted.error > 0.999)
        {
            let pulses = counted(walk.len(), "pulse");
            let error =
                Error::unsupported(format!("{pulses} of many tones cannot decouple the idle ions"));
            return Err(if spends_budget {
                error.with_help("raise option `max_pulses`")
            } else {
                error
            });
        }
        let angles = match total_s.is_finite() && self.tolerance == 0.0 {
            true => self.wanted.clone(),
            false => DVector::from_fn(self.idle.len(), |it, _| {
                if self.idle[it] { 0.0 } else { fitted.angles[it] }
            }),
        };
        let (flips_s, meets_goal) = (self.flips.total(&walk), total_s.is_finite() || spends_budget);
        Ok(Choice { walk, angles, duration_s, flips_s, meets_goal })
    }

    /// The quickest one or two walks that reach the goal, or else the one of `most` patterns.
    fn grow(&self, most: usize) -> Result<Vec<Trial>> {
        let mut rng = stream(self.request.seed, 0);
        let (ions, pairs) = (self.trap.ions, self.trap.pairs.len());
        let fit = Fit::new(self.trap, self.idle, self.trap.shortest_s())?;
        let enough = self.enough;
        let first_s =
            self.duration_s(&fit, 4.0 * self.wanted.norm_squared() / enough as f64, enough);
        let mut walk = vec![vec![1.0; ions]];
        let mut trials = vec![self.assess(walk.clone(), first_s)?];
        let (mut duration_s, mut worse) = (trials[0].duration_s, 0);
        while walk.len() < most && worse < 2 {
            self.request.monitor.step("choosing patterns", walk.len(), most)?;
            for _ in 0..(walk.len() / 12).clamp(1, most - walk.len()) {
                walk.push((0..ions).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect());
            }
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            // With fewer phases than pairs, only a tolerance or a special graph lets a walk succeed.
            let share = if walk.len() < enough && self.tolerance == 0.0 { 60 } else { 12 };
            let visits = visits(pairs) / share;
            self.anneal(&fit, &mut walk, self.ridge, visits.max(2), &mut rng)?;
            let trial = self.assess(walk.clone(), duration_s)?;
            duration_s = trial.duration_s.min(2.0 * duration_s);
            let is_best = trial.total_s <= trials[0].total_s;
            worse = if is_best { 0 } else { worse + 1 };
            trials.insert(usize::from(!is_best), trial);
        }
        trials[1..].sort_by(|a, b| a.total_s.total_cmp(&b.total_s));
        let is_close = trials.get(1).is_some_and(|it| it.total_s < 1.4 * trials[0].total_s);
        trials.truncate(1 + usize::from(is_close));
        Ok(trials)
    }

    /// Visits the patterns in turn, from the last, and keeps the quickest walk that it meets.
    fn anneal(
        &self,
        fit: &Fit<'_>,
        walk: &mut Vec<Spins>,
        ridge: f64,
        visits: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        let (ions, pulses) = (self.trap.ions, walk.len());
        let mut best = (f64::INFINITY, walk.clone());
        // The pulses' time goes with the fourth root of the cost. Its scale is bounded while the cost
        // is mostly error.
        let plain = self.wanted.norm_squared() / pulses as f64;
        let squared_phases =
            fit.solve(walk, self.wanted, ridge)?.squared_phases.clamp(0.1 * plain, 10.0 * plain);
        let light_s =
            self.request.plays() * pulses as f64 * self.duration_s(fit, squared_phases, pulses);
        let centre = fit.centre(squared_phases / pulses as f64);
        // A symmetric graph is nearly reached by walks that cannot reach it exactly. A little noise
        // rules those out.
        let is_exact = self.tolerance < 1e-4 && ridge == self.ridge && pulses > self.enough;
        let noise = if is_exact { 0.01 * self.wanted.amax() } else { 0.0 };
        let wanted = self.wanted.map(|angle| angle + noise * rng.random_range(-1.0..1.0));
        for round in 0..visits {
            self.request.monitor.step("choosing patterns", round, visits)?;
            let at = pulses - 1 - round % pulses;
            let mut visit = Visit::new(fit, walk, at, &wanted, &centre, ridge)?;
            let energy = |cost: f64, flips_s: f64| 0.25 * portable::ln(cost) + flips_s / light_s;
            let near = |spins: &Spins| {
                self.flips.step(before(walk, at), Some(spins))
                    + self.flips.step(Some(spins), walk.get(at + 1))
            };
            let elsewhere_s = self.flips.total(walk) - near(&walk[at]);
            let mut now = energy(visit.cost, elsewhere_s + near(&walk[at]));
            let cooled = 1.0 - round as f64 / visits as f64;
            let temperature = TEMPERATURE / (ions * pulses) as f64 * (0.2 + 0.8 * cooled);
            let mut spins = visit.spins.clone();
            let mut lowest = (f64::INFINITY, spins.clone());
            for _ in 0..PROPOSALS * ions {
                if now < lowest.0 {
                    lowest = (now, spins.clone());
                }
                let ion = rng.random_range(0..ions);
                let flip = visit.propose(ion);
                spins[ion] *= -1.0;
                let then = energy(flip.cost, elsewhere_s + near(&spins));
                match then < now - temperature * portable::ln(rng.random()) {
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
