//! The choice of patterns: how many, which, and in what order, for the shortest expected time.
//!
//! Patterns are added until the expected time stops falling, with a short annealing after each
//! addition. The two best lists are then annealed for longer, from several seeds.

use nalgebra::DVector;
use rand::RngExt;

use super::effort::Annealing;
use super::fit::{Fit, Fitted, MIN_RIDGE, Spins};
use super::flips::{FlipCost, before};
use super::request::Request;
use super::trap::Trap;
use super::update::{Objective, PatternUpdate};
use crate::support::error::{Error, Result};
use crate::support::parallel;
use crate::support::portable;
use crate::support::random::{Rng, stream};
use crate::support::sorting::Sorting;
use crate::support::units::counted;

/// A pulse at full scale lasts about this factor times the square root of the sum of its phases.
/// The factor is √(8π) for loops of two turns, and closing the loops raises it.
const LENGTH_FACTOR: f64 = 6.5;
/// A fit with this error counts as exact, since the smallest ridge parameter alone causes as much.
pub(super) const EXACT_FIT: f64 = 2e-7;
/// The ridge parameter when `max_pulses` rules out an exact fit. A smaller one would make the
/// pulses much longer and hardly more accurate.
const BUDGET_RIDGE: f64 = 3e-3;

/// A candidate is kept if its expected time is within this factor of the best, since the estimate
/// is rough.
const TIME_MARGIN: f64 = 1.12;
/// Pulses that are too short for close modes are made longer in steps of the first factor, up to the second.
const STRETCH: f64 = 1.3;
const MAX_STRETCH: f64 = 8.0;

/// The patterns in playing order, and the angles that they are to give.
pub(super) struct PatternChoice {
    pub patterns: Vec<Spins>,
    /// The angle of each pair. Under a tolerance or a pulse budget they differ from the requested
    /// ones, so that they take less time.
    pub angles: DVector<f64>,
    /// The expected length of one pulse.
    pub duration_s: f64,
    /// The cost of the flips between the patterns, expressed as time.
    pub flips_s: f64,
    /// Whether the angles meet the goal.
    pub meets_goal: bool,
}

#[derive(Clone)]
struct Trial {
    patterns: Vec<Spins>,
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
    /// The error allowed in the fit. It is a little below the user's, to leave room for the tones'
    /// error.
    tolerance: f64,
    ridge: f64,
    /// The fewest patterns that have as many free phases as there are pairs.
    full_rank_count: usize,
}

/// Returns a few good lists of patterns.
pub(super) fn choose(
    request: &Request<'_>,
    trap: &Trap<'_>,
    idle: &[bool],
    wanted: &DVector<f64>,
) -> Result<Vec<PatternChoice>> {
    let tolerance = (0.995 * request.goal.tolerance - EXACT_FIT).max(0.0);
    let ridge = (0.3 * tolerance).max(100.0 * MIN_RIDGE);
    let full_rank_count = trap.pairs.len().div_ceil(trap.modes().min(trap.ions) - 1);
    let flips = FlipCost::new(trap);
    let search = Search { request, trap, idle, wanted, flips, tolerance, ridge, full_rank_count };
    let most = 3 * full_rank_count + 3;
    let starts = search.grow(most.min(request.goal.max_pulses))?;
    let refine = |run: usize| search.refine(&starts[run % starts.len()], run as u64);
    let mut trials = parallel::try_indices(trap.effort.annealings, refine)?;
    trials.order_by(|a, b| {
        a.total_s.total_cmp(&b.total_s).then(a.fitted.error.total_cmp(&b.fitted.error))
    });
    trials.dedup_by(|a, b| a.patterns == b.patterns);
    // The best list of another length is also kept, since the expected time says little about how
    // hard it is to find tones for a list.
    let (limit_s, size) = (TIME_MARGIN * trials[0].total_s, trials[0].patterns.len());
    let other = trials.iter().position(|it| it.patterns.len() != size);
    let stays =
        |(place, it): &(usize, Trial)| *place == 0 || Some(*place) == other || it.total_s < limit_s;
    trials
        .into_iter()
        .enumerate()
        .filter(stays)
        .take(trap.effort.candidates)
        .map(|(_, trial)| search.choice(trial))
        .collect()
}

impl Search<'_> {
    fn reaches(&self, fitted: &Fitted) -> bool {
        fitted.error <= self.tolerance.max(EXACT_FIT) && fitted.idle_error <= EXACT_FIT
    }

    fn duration_s(&self, fit: &Fit<'_>, squared_phases: f64, pulses: usize) -> f64 {
        let sum_s2 = fit.phase_sum_s2(squared_phases, pulses);
        (LENGTH_FACTOR * sum_s2.sqrt() + self.trap.ramp_s()).max(self.trap.shortest_s())
    }

    /// The factor by which the pulses outlast their estimate because few patterns are to spare. Fewer than a full rank
    /// serve only if the goal is easy.
    fn scarcity(&self, patterns: usize) -> f64 {
        let spare = patterns.checked_sub(self.full_rank_count).filter(|_| self.tolerance == 0.0);
        let ratio = spare.map_or(0.0, |spare| self.full_rank_count as f64 / spare.max(1) as f64);
        1.0 + self.trap.effort.scarcity_penalty * ratio
    }

    /// As [`Self::settled`]. If there are enough patterns and they still miss the goal, the pulses may be too short to
    /// tell close modes apart, so longer ones are tried.
    fn assess(&self, patterns: Vec<Spins>, duration_s: f64) -> Result<Trial> {
        let first = self.settled(patterns, duration_s, 0.0)?;
        let has_enough = first.patterns.len() > self.full_rank_count;
        let mut least_s = first.duration_s;
        while first.total_s.is_infinite()
            && has_enough
            && least_s < self.trap.resolving_s().min(MAX_STRETCH * duration_s)
        {
            least_s *= STRETCH;
            let longer = self.settled(first.patterns.clone(), least_s, least_s)?;
            if longer.total_s.is_finite() {
                return Ok(longer);
            }
        }
        Ok(first)
    }

    /// Fits the patterns' phases, and iterates until the pulses have the length that those phases
    /// need, which is at least `least_s`.
    fn settled(&self, patterns: Vec<Spins>, mut duration_s: f64, least_s: f64) -> Result<Trial> {
        let mut rounds = 0;
        loop {
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            let factors = fit.factors(&patterns, MIN_RIDGE)?;
            let closest = fit.solve_with(&factors, &patterns, self.wanted);
            let fitted = fit.within(closest, &patterns, self.wanted, self.tolerance)?;
            if !self.reaches(&fitted) {
                return Ok(Trial { patterns, fitted, duration_s, total_s: f64::INFINITY });
            }
            let centre = fit.centre(fitted.squared_phases / patterns.len() as f64);
            let centred = fit.solve_with(
                &factors,
                &patterns,
                &fit.remainder(&fitted.angles, &patterns, &centre),
            );
            let needed_s =
                self.duration_s(&fit, centred.squared_phases, patterns.len()).max(least_s);
            let settled = (needed_s / duration_s - 1.0).abs() < 0.02;
            (duration_s, rounds) = ((needed_s * duration_s).sqrt(), rounds + 1);
            if settled || rounds == 8 {
                let total_s = self.scarcity(patterns.len())
                    * self.request.plays()
                    * patterns.len() as f64
                    * duration_s
                    + self.flips.total(&patterns);
                return Ok(Trial { patterns, fitted, duration_s, total_s });
            }
        }
    }

    /// Runs the long annealing. If the patterns cannot reach the goal, they get the best fit that
    /// does not need much longer pulses.
    fn refine(&self, start: &Trial, run: u64) -> Result<Trial> {
        let fit = Fit::new(self.trap, self.idle, start.duration_s)?;
        let ridge =
            if start.total_s.is_finite() { self.ridge } else { self.ridge.max(BUDGET_RIDGE) };
        let (mut patterns, mut rng) = (start.patterns.clone(), stream(self.request.seed, 2 + run));
        self.anneal(&fit, &mut patterns, ridge, self.trap.effort.last, &mut rng)?;
        let mut annealed = self.assess(patterns, start.duration_s)?;
        if annealed.total_s > start.total_s {
            return Ok(start.clone());
        }
        if annealed.total_s.is_infinite() {
            annealed.fitted = fit.solve(&annealed.patterns, self.wanted, ridge)?;
            annealed.duration_s =
                self.duration_s(&fit, annealed.fitted.squared_phases, annealed.patterns.len());
        }
        Ok(annealed)
    }

    fn choice(
        &self,
        Trial { patterns, fitted, duration_s, total_s }: Trial,
    ) -> Result<PatternChoice> {
        let spends_budget = patterns.len() == self.request.goal.max_pulses;
        let has_idle = self.idle.contains(&true);
        if fitted.idle_error > 10.0 * EXACT_FIT
            || (has_idle && total_s.is_infinite() && fitted.error > 0.999)
        {
            let pulses = counted(patterns.len(), "pulse");
            let error =
                Error::unsupported(format!("{pulses} of many tones cannot decouple the idle ions"));
            let help = "raise option `max_pulses`";
            return Err(if spends_budget { error.with_help(help) } else { error });
        }
        let angles = match total_s.is_finite() && self.tolerance == 0.0 {
            true => self.wanted.clone(),
            false => DVector::from_fn(self.idle.len(), |it, _| {
                if self.idle[it] { 0.0 } else { fitted.angles[it] }
            }),
        };
        let (flips_s, meets_goal) =
            (self.flips.total(&patterns), total_s.is_finite() || spends_budget);
        Ok(PatternChoice { patterns, angles, duration_s, flips_s, meets_goal })
    }

    /// Returns the one or two fastest lists of patterns that reach the goal. If none does, returns
    /// the list of `most` patterns.
    fn grow(&self, most: usize) -> Result<Vec<Trial>> {
        let enough = self.full_rank_count;
        let mut trials =
            match self.trap.effort.most_of_few.filter(|_| self.tolerance == 0.0 && most > enough) {
                Some(few) => {
                    let (many, few) = parallel::join(
                        || self.grown(enough, most),
                        || self.grown(1, few.min(enough)),
                    );
                    [many?, few?].concat()
                }
                None => self.grown(1, most)?,
            };
        trials.order_by(|a, b| a.total_s.total_cmp(&b.total_s));
        let is_close = trials.get(1).is_some_and(|it| it.total_s < 1.4 * trials[0].total_s);
        trials.truncate(1 + usize::from(is_close));
        Ok(trials)
    }

    /// Adds patterns to a list of `least` until the time stops falling. Returns every list that was tried, the best first.
    fn grown(&self, least: usize, most: usize) -> Result<Vec<Trial>> {
        let mut rng = stream(self.request.seed, if least == 1 { 0 } else { u64::MAX });
        let (ions, effort) = (self.trap.ions, self.trap.effort);
        let fit = Fit::new(self.trap, self.idle, self.trap.shortest_s())?;
        let full_rank_count = self.full_rank_count;
        let first_s = self.duration_s(
            &fit,
            4.0 * self.wanted.norm_squared() / full_rank_count as f64,
            full_rank_count,
        );
        let mut patterns = vec![vec![1.0; ions]];
        let mut trials = Vec::from_iter(
            (least == 1).then(|| self.assess(patterns.clone(), first_s)).transpose()?,
        );
        let (mut duration_s, mut worse) = (trials.first().map_or(first_s, |it| it.duration_s), 0);
        while patterns.len() < most && worse < 2 {
            self.request.monitor.step("choosing patterns", patterns.len(), most)?;
            let count = patterns.len().max(least);
            while patterns.len() < most.min(count + (count / 12).max(1)) {
                patterns.push((0..ions).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect());
            }
            let fit = Fit::new(self.trap, self.idle, duration_s)?;
            // With fewer phases than pairs, a fit succeeds only for a special graph or under a
            // tolerance, so little time is spent on it.
            let are_few = patterns.len() < full_rank_count && self.tolerance == 0.0;
            let annealing = if are_few { effort.with_few } else { effort.growing };
            self.anneal(&fit, &mut patterns, self.ridge, annealing, &mut rng)?;
            let trial = self.assess(patterns.clone(), duration_s)?;
            duration_s = trial.duration_s.min(2.0 * duration_s);
            let is_best = trials.first().is_none_or(|best| trial.total_s <= best.total_s);
            worse = if is_best { 0 } else { worse + 1 };
            trials.insert(usize::from(!is_best), trial);
        }
        Ok(trials)
    }

    /// Updates the patterns one at a time, from the last to the first, and keeps the fastest list
    /// found.
    fn anneal(
        &self,
        fit: &Fit<'_>,
        patterns: &mut Vec<Spins>,
        ridge: f64,
        Annealing { updates, proposals }: Annealing,
        rng: &mut Rng,
    ) -> Result<()> {
        let (ions, pulses) = (self.trap.ions, patterns.len());
        let mut best = (f64::INFINITY, patterns.clone());
        // The pulses' duration grows as the fourth root of the cost. The cost is clamped here,
        // because it says little about the duration while the fit's error dominates it.
        let plain = self.wanted.norm_squared() / pulses as f64;
        let squared_phases = fit
            .solve(patterns, self.wanted, ridge)?
            .squared_phases
            .clamp(0.1 * plain, 10.0 * plain);
        let laser_on_s =
            self.request.plays() * pulses as f64 * self.duration_s(fit, squared_phases, pulses);
        let centre = fit.centre(squared_phases / pulses as f64);
        // For a symmetric graph, some lists of patterns come close but can never be exact. Adding a
        // little noise to the angles rules them out.
        let is_exact =
            self.tolerance < 1e-4 && ridge == self.ridge && pulses > self.full_rank_count;
        let noise = if is_exact { 0.01 * self.wanted.amax() } else { 0.0 };
        let wanted = self.wanted.map(|angle| angle + noise * rng.random_range(-1.0..1.0));
        let (objective, mut previous) =
            (Objective { fit, wanted: &wanted, centre: &centre, ridge }, None);
        for round in 0..updates {
            self.request.monitor.step("choosing patterns", round, updates)?;
            let at = pulses - 1 - round % pulses;
            let mut update = PatternUpdate::new(&objective, patterns, at, previous.take())?;
            let energy = |cost: f64, flips_s: f64| 0.25 * portable::ln(cost) + flips_s / laser_on_s;
            let near = |spins: &Spins| {
                self.flips.step(before(patterns, at), Some(spins))
                    + self.flips.step(Some(spins), patterns.get(at + 1))
            };
            let elsewhere_s = self.flips.total(patterns) - near(&patterns[at]);
            let mut now = energy(update.cost, elsewhere_s + near(&patterns[at]));
            let cooled = 1.0 - round as f64 / updates as f64;
            let temperature =
                self.trap.effort.temperature / (ions * pulses) as f64 * (0.2 + 0.8 * cooled);
            let mut spins = patterns[at].clone();
            let mut lowest = (f64::INFINITY, spins.clone());
            for _ in 0..proposals {
                if now < lowest.0 {
                    lowest = (now, spins.clone());
                }
                let ion = rng.random_range(0..ions);
                let flip = update.propose(ion);
                spins[ion] *= -1.0;
                let then = energy(flip.cost, elsewhere_s + near(&spins));
                match then < now - temperature * portable::ln(rng.random()) {
                    true => {
                        now = then;
                        update.accept(flip);
                    }
                    false => spins[ion] *= -1.0,
                }
            }
            if lowest.0 < best.0 {
                best = (lowest.0, patterns.clone());
                best.1[at] = lowest.1;
            }
            (patterns[at], previous) = (spins, Some(update));
            if at == 0 {
                self.flips.shorten(patterns);
            }
        }
        *patterns = best.1;
        self.flips.shorten(patterns);
        Ok(())
    }
}
