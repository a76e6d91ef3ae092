//! Matching pursuit over all patterns, which gives sequences of short time.
//!
//! Each new pulse takes the pattern that overlaps most with the residual. Now and then all
//! weights are fitted at once, and every pattern is searched again against the residual without it.

mod correction;
mod evened;
mod refit;
mod residual;
mod shorten;

use rand::RngExt;

use super::complete::{Completion, complete};
use super::sequence::{Pulse, Sequence};
use super::setting::{Matrix, Preconditioned, Setting};
use super::tabu::Vector;
use super::{EXACT, Goal, tour};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::portable;
use crate::support::random::{Rng, stream};
pub(crate) use correction::{Correction, evened_norm};
pub(crate) use refit::refit;
use residual::{PARALLEL_IONS, Residual, Term};

/// Beyond this size the n × n matrices take gigabytes, and the search hours.
pub(super) const MAX_IONS: usize = 8192;
/// Up to this size an exact fit ends with a direct solve, in at most n(n−1)/2 pulses.
pub(crate) const DIRECT_IONS: usize = 32;
/// Up to this size it also ends with one if it would otherwise need more pulses than that. The time for it grows as n⁶.
const COMPLETED_IONS: usize = 44;
const MAX_PULSES_PER_ION: usize = 100;
/// On uneven couplings, the search has stalled if it takes this many times the pulses that even ones would.
const PATIENCE: f64 = 4.0;
/// Existing patterns are searched again only while there are at most this many for each ion.
const MAX_REVISED_PER_ION: usize = 16;
/// At this relative error the prices have half their effect.
const HALF_PRICE_ERROR: f64 = 0.03;
/// Below this relative error the prices are ignored.
const PRICED_ERROR: f64 = 1e-3;
/// Above this error the running residual is precise enough to fit the weights to.
const SINGLE_PRECISION_ERROR: f64 = 1e-2;
/// If the residual is random, a new pulse removes about `NEW_PULSE_GAIN/n` of `‖R‖²`.
const NEW_PULSE_GAIN: f64 = 2.3;

/// The penalties for flips and for time, which the search trades against the error.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Prices {
    /// At a price of 1, flipping half the ions costs as much as a new pulse typically gains.
    pub flip: f64,
    /// A pulse gets weight only for the overlap that it has above this share of a new pulse's
    /// typical overlap. It is in [0, 1).
    pub time: f64,
}

pub(crate) fn synthesize(
    couplings: &Matrix,
    settings: &[Setting],
    goal: Goal,
    prices: Prices,
    seed: u64,
    monitor: &Monitor,
) -> Result<Sequence> {
    let n = couplings.nrows();
    let preconditioned = goal.is_exact().then(|| Preconditioned::new(couplings, settings));
    let (couplings, settings, tolerance) = match &preconditioned {
        Some(it) => (&it.couplings, &it.settings[..], EXACT / it.error_gain),
        None => (couplings, settings, goal.tolerance.max(EXACT)),
    };
    let scale = couplings.amax();
    let couplings = &(couplings / scale);
    let pairs = n * (n - 1) / 2;
    // Beyond this many pulses, adding them one by one gains too little, so a direct solve follows.
    let is_shaped = settings.iter().any(|setting| matches!(setting, Setting::Shaped(_)));
    let may_stall =
        n > DIRECT_IONS && is_shaped && !goal.is_exact() && goal.max_pulses == usize::MAX;
    let greedy_limit = match n {
        ..=DIRECT_IONS => pairs * 3 / 4,
        _ if may_stall => (PATIENCE * (1.0 - portable::ln(tolerance)) * n as f64) as usize,
        _ if n <= COMPLETED_IONS => pairs,
        _ => MAX_PULSES_PER_ION * n,
    };
    let first_goal = Goal { tolerance, max_pulses: goal.max_pulses.min(greedy_limit) };
    let mut pursuit = Pursuit::new(couplings, settings, prices, seed);
    if prices != Prices::default() {
        let max_pulses = goal.max_pulses.min(greedy_limit * 2 / 3 + 1);
        pursuit.run(Goal { tolerance: tolerance.max(PRICED_ERROR), max_pulses }, monitor)?;
        pursuit.prices = Prices::default();
    }
    if prices == Prices::default() || pursuit.terms.len() < first_goal.max_pulses * 9 / 10 {
        pursuit.run(first_goal, monitor)?;
    }
    let is_within = pursuit.error() <= tolerance;
    if may_stall && !is_within {
        let goal = Goal { tolerance, max_pulses: MAX_PULSES_PER_ION * n };
        if let Some(sequence) = evened::synthesize(couplings, settings, goal, seed, monitor)? {
            return Ok(tour::ordered(sequence.merged(settings).scaled(scale)));
        }
    }
    let mut sequence = match is_within && tolerance >= PRICED_ERROR && prices.flip == 0.0 {
        true => pursuit.shortened(Goal { tolerance, ..goal }, prices.time, monitor)?,
        false => pursuit.sequence(),
    }
    .merged(settings);
    if !is_within && goal.max_pulses > greedy_limit {
        let rules = Completion::free(settings.len(), Goal { tolerance, ..goal });
        sequence = complete(couplings, settings, sequence, &rules, seed, monitor)?;
    }
    Ok(tour::ordered(sequence.scaled(scale)))
}

struct Pursuit<'a> {
    couplings: &'a Matrix,
    settings: &'a [Setting],
    /// `Σ_{i<j} J_ij²` of each drive setting.
    norms: Vec<f64>,
    prices: Prices,
    /// The pulses. If flips have a price, they are kept in playing order.
    terms: Vec<Term>,
    residual: Residual,
    /// `Σ_{i<j} R_ij²`, and the same before the first pulse.
    squared_error: f64,
    squared_norm: f64,
    /// A running mean of the overlap of new pulses, divided by `‖R‖`.
    new_overlap: f64,
    /// If set, the price of a unit of time is fixed at this value and does not follow the error.
    fixed_lambda: Option<f64>,
    rng: Rng,
}

impl<'a> Pursuit<'a> {
    fn new(couplings: &'a Matrix, settings: &'a [Setting], prices: Prices, seed: u64) -> Self {
        let squared_norm = couplings.norm_squared() / 2.0;
        Self {
            couplings,
            settings,
            norms: settings.iter().map(|setting| setting.norm_squared(couplings.nrows())).collect(),
            prices,
            terms: Vec::new(),
            residual: Residual::new(couplings, settings),
            squared_error: squared_norm,
            squared_norm,
            new_overlap: 0.0,
            fixed_lambda: None,
            rng: stream(seed, 0),
        }
    }

    fn ions(&self) -> usize {
        self.couplings.nrows()
    }

    fn error(&self) -> f64 {
        (self.squared_error.max(0.0) / self.squared_norm).sqrt()
    }

    /// The factor by which the prices are reduced as the error falls. The remaining pulses take
    /// time in proportion to the error, so near the end a price would add pulses and save little
    /// time.
    fn price_factor(&self) -> f64 {
        self.error() / (self.error() + HALF_PRICE_ERROR)
    }

    /// The price λ of a unit of time.
    fn lambda(&self) -> f64 {
        let share = self.prices.time * self.price_factor();
        self.fixed_lambda.unwrap_or(share * self.new_overlap * self.squared_error.max(0.0).sqrt())
    }

    fn sequence(&self) -> Sequence {
        let pulse = |term: &Term| Pulse {
            pattern: term.spins.pattern(),
            setting: term.setting,
            weight: term.weight,
        };
        Sequence { ions: self.ions(), pulses: self.terms.iter().map(pulse).collect() }
    }

    fn run(&mut self, goal: Goal, monitor: &Monitor) -> Result<()> {
        // From inside the thread pool, each of the many short parallel passes starts far sooner.
        match self.ions() >= PARALLEL_IONS {
            true => rayon::scope(|_| self.grow(goal, monitor)),
            false => self.grow(goal, monitor),
        }
    }

    fn grow(&mut self, goal: Goal, monitor: &Monitor) -> Result<()> {
        let n = self.ions();
        // When the pulse budget is nearly used up, two more rounds replace the pulses that a fit
        // drops.
        let mut final_rounds = 2;
        let mut attempts = 2 * goal.max_pulses + 20;
        while self.error() > goal.tolerance && attempts > 0 && final_rounds > 0 {
            let count = self.terms.len();
            let batch = (count.max(n / 2) / 5 + 1).min(goal.max_pulses - count);
            // The residual is in single precision, so it is recomputed when the error has fallen a
            // hundredfold.
            let floor = (self.error() / 100.0).max(goal.tolerance);
            for _ in 0..batch.min(attempts) {
                self.report(goal, monitor)?;
                attempts -= 1;
                self.add_pulse();
                if self.error() <= floor {
                    break;
                }
            }
            if self.terms.len() + batch / 2 >= goal.max_pulses {
                final_rounds -= 1;
            }
            if self.terms.len() <= MAX_REVISED_PER_ION * n {
                self.search_again(goal, monitor)?;
            }
            self.refit();
        }
        Ok(())
    }

    fn report(&self, goal: Goal, monitor: &Monitor) -> Result<()> {
        let by_error = self.error().min(1.0).ln() / goal.tolerance.min(0.5).ln();
        let by_count = self.terms.len() as f64 / goal.max_pulses as f64;
        monitor.step("pursuit", (100.0 * by_error.max(by_count).min(1.0)) as usize, 100)
    }

    fn add_pulse(&mut self) {
        let n = self.ions();
        let slot = self.rng.random_range(0..=self.terms.len());
        let start = match self.prices.flip > 0.0 {
            true => self.neighbour(slot.wrapping_sub(1)),
            false => Vector::random_spins(n, &mut self.rng),
        };
        let gain = NEW_PULSE_GAIN / n as f64 * self.squared_error;
        let plain = self.residual.apply_queued(&start);
        let mut searches = Vec::new();
        for setting in 0..self.settings.len() {
            let expected_weight = (gain / self.norms[setting]).sqrt();
            let bias = self.bias(slot.wrapping_sub(1), slot, &start, expected_weight);
            let field = self.residual.field(setting, &start, plain.clone());
            searches.push((setting, field, bias, stream(self.rng.random(), 0)));
        }
        let steps = 3 * n + 8;
        let search = |(setting, field, bias, mut rng): (usize, Vector, Option<Vector>, Rng)| {
            let mut spins = start.clone();
            let overlap = self.residual.improve(setting, &mut spins, field, bias, steps, &mut rng);
            (overlap / self.norms[setting].sqrt(), overlap, setting, spins)
        };
        let found: Vec<_> = match n >= PARALLEL_IONS {
            true => parallel::into_map(searches, search),
            false => searches.into_iter().map(search).collect(),
        };
        let Some((_, overlap, setting, spins)) =
            found.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return;
        };
        let memory = if self.terms.is_empty() { 0.0 } else { 1.0 - 4.0 / (n + 4) as f64 };
        self.new_overlap =
            memory * self.new_overlap + (1.0 - memory) * overlap / self.squared_error.sqrt();
        let mut term = Term { spins, setting, weight: 0.0 };
        self.subtract(&mut term, overlap, self.lambda());
        if term.weight > 0.0 {
            self.terms.insert(slot, term);
        }
    }

    /// Gives a pulse its best weight for this overlap, and takes it from the residual.
    fn subtract(&mut self, term: &mut Term, overlap: f64, lambda: f64) {
        let norm = self.norms[term.setting];
        term.weight = ((overlap - lambda) / norm).max(0.0);
        self.squared_error -= term.weight * (2.0 * overlap - term.weight * norm);
        self.residual.add(term, -1.0);
    }

    fn search_again(&mut self, goal: Goal, monitor: &Monitor) -> Result<()> {
        if self.prices.flip > 0.0 {
            let patterns: Vec<_> = self.terms.iter().map(|term| term.spins.pattern()).collect();
            let order = tour::order(self.ions(), &patterns.iter().collect::<Vec<_>>());
            self.terms = tour::rearranged(std::mem::take(&mut self.terms), &order);
        }
        let steps = if self.fixed_lambda.is_some() { 4 } else { self.ions() / 10 + 8 };
        let lambda = self.lambda();
        for index in 0..self.terms.len() {
            self.report(goal, monitor)?;
            let mut term = self.terms[index].clone();
            let bias = self.bias(index.wrapping_sub(1), index + 1, &term.spins, term.weight);
            self.residual.add(&term, 1.0);
            let plain = self.residual.apply_queued(&term.spins);
            let field = self.residual.field(term.setting, &term.spins, plain);
            let before = f64::from(field.dot(&term.spins)) / 2.0;
            self.squared_error +=
                term.weight * (2.0 * before - term.weight * self.norms[term.setting]);
            let Term { setting, spins, .. } = &mut term;
            let overlap = self.residual.improve(*setting, spins, field, bias, steps, &mut self.rng);
            self.subtract(&mut term, overlap, lambda);
            self.terms[index] = term;
        }
        Ok(())
    }

    /// Fits the weights, drops the pulses that have none, and renews the residual in full precision.
    fn refit(&mut self) {
        let mut sequence = self.sequence();
        let residual = match self.error() > SINGLE_PRECISION_ERROR {
            true => self.residual.current_matrix(),
            false => self.couplings - sequence.couplings(self.settings),
        };
        self.squared_error = residual.norm_squared() / 2.0;
        refit(&mut sequence, self.settings, &residual, self.lambda());
        for (term, pulse) in self.terms.iter_mut().zip(&sequence.pulses) {
            term.weight = pulse.weight;
        }
        self.terms.retain(|term| term.weight > 0.0);
        let residual = self.couplings - sequence.couplings(self.settings);
        self.squared_error = residual.norm_squared() / 2.0;
        self.residual = Residual::new(&residual, self.settings);
    }

    /// The spins of the pulse at `index`. Before the first pulse and after the last, no ion is
    /// flipped.
    fn neighbour(&self, index: usize) -> Vector {
        self.terms
            .get(index)
            .map_or_else(|| Vector::from_fn(self.ions(), |_| 1.0), |term| term.spins.clone())
    }

    /// A field that biases a pulse's spins towards those of its two neighbours, to save flips. A
    /// change in overlap changes `‖R‖²` by `2·weight` times as much, which converts the price of a
    /// flip into units of overlap.
    fn bias(&self, before: usize, after: usize, spins: &Vector, weight: f64) -> Option<Vector> {
        if self.prices.flip == 0.0 {
            return None;
        }
        let n = self.ions();
        let per_flip = self.prices.flip * self.price_factor() * 2.0 * NEW_PULSE_GAIN
            / (n * n) as f64
            * self.squared_error.max(0.0);
        let strength = (per_flip / (4.0 * weight)).min(1e3) as f32;
        let [a, b] = [before, after].map(|index| self.neighbour(index));
        let [to_a, to_b] = [&a, &b].map(|other| strength.copysign(other.dot(spins)));
        Some(Vector::from_fn(n, |ion| to_a * a.values()[ion] + to_b * b.values()[ion]))
    }
}
