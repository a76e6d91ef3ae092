//! Completing a sequence by a direct solve: non-negative least squares (Lawson and Hanson's
//! active-set method), with new pulses found by search as long as the goal is not met.

use nalgebra::DVector;

use super::sequence::{Pattern, Pulse, Sequence};
use super::setting::{Matrix, Preconditioned, Setting, by_pair, from_pairs};
use super::{EXACT, Goal, tabu};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::{Rng, stream};
use crate::support::sorting::Sorting;

/// The limit on pulses times pairs, which bounds the memory of the stored couplings.
const MAX_ENTRIES: usize = 200_000_000;
/// A random pattern's overlap with the residual is about the residual's norm. A pattern one flip
/// from those in use is accepted only if its overlap is at least this share of that norm.
const MIN_NEAR_OVERLAP: f64 = 0.5;

pub(crate) struct Completion {
    pub goal: Goal,
    /// The drive settings that new pulses may use.
    pub open_settings: Vec<usize>,
    /// The least weight of a pulse.
    pub floor: f64,
    /// If given, the sequence always has a pulse with no ion flipped, of at least this weight.
    pub unflipped_floor: Option<f64>,
    /// Whether new patterns should lie at most one flip from those that are there.
    pub stays_near: bool,
}

impl Completion {
    /// Allows each of the `settings` drive settings, and pulses of any weight.
    pub fn free(settings: usize, goal: Goal) -> Self {
        Self {
            goal,
            open_settings: (0..settings).collect(),
            floor: 0.0,
            unflipped_floor: None,
            stays_near: false,
        }
    }
}

pub(crate) fn complete(
    couplings: &Matrix,
    settings: &[Setting],
    start: Sequence,
    rules: &Completion,
    seed: u64,
    monitor: &Monitor,
) -> Result<Sequence> {
    let n = start.ions;
    let preconditioned = rules.goal.is_exact().then(|| Preconditioned::new(couplings, settings));
    let (couplings, settings, tolerance) = match &preconditioned {
        Some(it) => (&it.couplings, &it.settings[..], (EXACT / it.error_gain).max(1e-14)),
        None => (couplings, settings, rules.goal.tolerance.max(EXACT)),
    };
    let target = by_pair(n, |i, j| couplings[(i, j)]);
    let (size, allowed) = (target.len(), tolerance * target.norm());
    let stalled = || {
        Error::limit(format!(
            "the search for {n} ions stalled before the couplings were within {tolerance:.1e}"
        ))
        .with_help("allow an error with option `tolerance`, or a number of pulses with option `max_pulses`")
    };
    if size * start.pulses.len() > MAX_ENTRIES {
        return Err(stalled());
    }
    let mut fit = Fit {
        n,
        settings,
        columns: Vec::new(),
        free: Vec::new(),
        factor: Vec::new(),
        residual: target,
    };
    fit.start(start, rules);
    let mut rng = stream(seed, 1);
    for round in 0..20 * size + 200 {
        monitor.step("fitting", round.min(size), size)?;
        fit.solve();
        if fit.residual.norm() <= allowed {
            return Ok(fit.sequence());
        }
        if fit.release() {
            continue;
        }
        if fit.pulse_count() >= rules.goal.max_pulses {
            return Ok(fit.sequence());
        }
        if size * fit.columns.len() > MAX_ENTRIES {
            break;
        }
        let near = rules.stays_near.then(|| fit.best_near_pulse(&rules.open_settings)).flatten();
        if let Some((pattern, setting)) =
            near.or_else(|| fit.best_new_pulse(&rules.open_settings, &mut rng))
        {
            fit.push(Pulse { pattern, setting, weight: rules.floor }, rules.floor);
            fit.release();
        }
    }
    Err(stalled())
}

struct Column {
    pulse: Pulse,
    floor: f64,
    /// The pulse's couplings, pair by pair.
    values: DVector<f64>,
}

struct Fit<'a> {
    n: usize,
    settings: &'a [Setting],
    columns: Vec<Column>,
    /// The columns whose weights are being fitted. The others are held at their least weight.
    free: Vec<usize>,
    /// The rows of the Cholesky factor of the free columns' Gram matrix.
    factor: Vec<Vec<f64>>,
    residual: DVector<f64>,
}

impl Fit<'_> {
    fn start(&mut self, start: Sequence, rules: &Completion) {
        let mut pulses = start.pulses;
        for pulse in &mut pulses {
            pulse.pattern = std::mem::take(&mut pulse.pattern).canonical(self.n);
        }
        if rules.unflipped_floor.is_some()
            && !pulses.iter().any(|pulse| pulse.pattern.is_unflipped())
        {
            pulses.push(Pulse { pattern: Pattern::default(), setting: 0, weight: 0.0 });
        }
        pulses.order_by(|a, b| b.weight.total_cmp(&a.weight));
        for pulse in pulses {
            let special = rules.unflipped_floor.filter(|_| pulse.pattern.is_unflipped());
            // Raising a very short pulse to the least weight adds more error than dropping it.
            if special.is_some() || pulse.weight >= rules.floor / 2.0 {
                let floor = special.unwrap_or(rules.floor);
                self.push(Pulse { weight: pulse.weight.max(floor), ..pulse }, floor);
                let last = self.columns.len() - 1;
                if !self.set_free(last) {
                    self.shift(last, floor - self.columns[last].pulse.weight);
                }
            }
        }
    }

    fn push(&mut self, pulse: Pulse, floor: f64) {
        let values = self.settings[pulse.setting].pulse_couplings(&pulse.pattern.spins(self.n));
        self.residual.axpy(-pulse.weight, &values, 1.0);
        self.columns.push(Column { pulse, floor, values });
    }

    fn shift(&mut self, index: usize, change: f64) {
        let column = &mut self.columns[index];
        column.pulse.weight += change;
        self.residual.axpy(-change, &column.values, 1.0);
    }

    /// Solves `L·x = b` in place.
    fn forward(&self, values: &mut [f64]) {
        for (index, row) in self.factor.iter().enumerate() {
            let known: f64 = row.iter().zip(&values[..index]).map(|(l, x)| l * x).sum();
            values[index] = (values[index] - known) / row[index];
        }
    }

    /// Adds a column to the free ones. Returns false if it depends linearly on them.
    fn set_free(&mut self, index: usize) -> bool {
        let values = &self.columns[index].values;
        let mut row: Vec<f64> =
            self.free.iter().map(|&other| self.columns[other].values.dot(values)).collect();
        self.forward(&mut row);
        let rest = values.norm_squared() - row.iter().map(|l| l * l).sum::<f64>();
        let independent = rest > 1e-10 * values.norm_squared();
        if independent {
            row.push(rest.sqrt());
            self.factor.push(row);
            self.free.push(index);
        }
        independent
    }

    /// Takes a column out of the factor, restoring its triangle by Givens rotations.
    fn hold(&mut self, place: usize) {
        self.free.remove(place);
        self.factor.remove(place);
        for pivot in place..self.factor.len() {
            let (a, b) = (self.factor[pivot][pivot], self.factor[pivot][pivot + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            for row in &mut self.factor[pivot..] {
                (row[pivot], row[pivot + 1]) = (
                    cos * row[pivot] + sin * row[pivot + 1],
                    cos * row[pivot + 1] - sin * row[pivot],
                );
            }
            self.factor[pivot].pop();
        }
    }

    /// Moves the free weights to their least-squares values. A weight that would fall below its
    /// floor is held there.
    fn solve(&mut self) {
        loop {
            let overlap = |&index: &usize| self.columns[index].values.dot(&self.residual);
            let mut step: Vec<f64> = self.free.iter().map(overlap).collect();
            self.forward(&mut step);
            for (index, row) in self.factor.iter().enumerate().rev() {
                step[index] /= row[index];
                let known = step[index];
                step.iter_mut().zip(&row[..index]).for_each(|(x, l)| *x -= l * known);
            }
            let share_to_floor = |place: usize| {
                let column = &self.columns[self.free[place]];
                ((column.floor - column.pulse.weight) / step[place]).max(0.0)
            };
            let falling = (0..step.len())
                .filter(|&place| step[place] < 0.0)
                .map(|place| (share_to_floor(place), place));
            let blocked =
                falling.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(share, _)| *share < 1.0);
            let share = blocked.map_or(1.0, |(share, _)| share);
            for (place, change) in step.iter().enumerate() {
                self.shift(self.free[place], share * change);
            }
            let Some((_, place)) = blocked else { return };
            let column = &mut self.columns[self.free[place]];
            column.pulse.weight = column.floor;
            self.hold(place);
        }
    }

    /// Frees the held column that overlaps most with the residual. Returns false if none would
    /// help.
    fn release(&mut self) -> bool {
        let mut held = vec![true; self.columns.len()];
        self.free.iter().for_each(|&index| held[index] = false);
        let overlap = |index: usize| {
            let values = &self.columns[index].values;
            (values.dot(&self.residual) / values.norm(), index)
        };
        let overlaps = (0..held.len()).filter(|&index| held[index]).map(overlap);
        let strongest = overlaps.max_by(|a, b| a.0.total_cmp(&b.0));
        strongest.is_some_and(|(overlap, index)| {
            overlap > 1e-6 * self.residual.norm() && self.set_free(index)
        })
    }

    fn is_new(&self, pattern: &Pattern, setting: usize) -> bool {
        let mut pulses = self.columns.iter().map(|column| &column.pulse);
        !pulses.any(|old| old.setting == setting && old.pattern == *pattern)
    }

    /// Among the patterns at most one flip from those in use, finds the one that overlaps most with
    /// the residual. Returns `None` if all the overlaps are small.
    fn best_near_pulse(&self, open_settings: &[usize]) -> Option<(Pattern, usize)> {
        let residual = from_pairs(self.n, &self.residual);
        let mut best = None;
        let mut strongest = MIN_NEAR_OVERLAP * self.residual.norm();
        for &setting in open_settings {
            let weighted = self.settings[setting].times(&residual);
            for pattern in self.free.iter().map(|&index| &self.columns[index].pulse.pattern) {
                let spins = DVector::from_vec(pattern.spins(self.n));
                let overlaps = (&weighted * &spins).component_mul(&spins);
                let moves =
                    overlaps.iter().zip(0..).map(|(overlap, ion)| (-2.0 * overlap, Some(ion)));
                let whole = overlaps.sum() / 2.0;
                for (change, ion) in moves.chain([(0.0, None)]) {
                    if whole + change <= strongest {
                        continue;
                    }
                    let moved =
                        Pattern::new(pattern.flips_to(&Pattern::new(ion))).canonical(self.n);
                    if self.is_new(&moved, setting) {
                        (strongest, best) = (whole + change, Some((moved, setting)));
                    }
                }
            }
        }
        best
    }

    fn best_new_pulse(&self, open_settings: &[usize], rng: &mut Rng) -> Option<(Pattern, usize)> {
        let residual = from_pairs(self.n, &self.residual);
        let found = open_settings.iter().map(|&setting| {
            let weighted = self.settings[setting].times(&residual);
            let pattern = tabu::search(&weighted, rng).canonical(self.n);
            let spins = DVector::from_vec(pattern.spins(self.n));
            (spins.dot(&(weighted * &spins)), pattern, setting)
        });
        let useful = found
            .filter(|(overlap, pattern, setting)| *overlap > 0.0 && self.is_new(pattern, *setting));
        useful.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pattern, setting)| (pattern, setting))
    }

    fn pulse_count(&self) -> usize {
        self.columns.iter().filter(|column| column.pulse.weight > 0.0).count()
    }

    fn sequence(self) -> Sequence {
        let longest = self.columns.iter().map(|column| column.pulse.weight).fold(0.0, f64::max);
        let is_kept = |it: &Column| it.floor > 0.0 || it.pulse.weight > 1e-13 * longest;
        let kept = self.columns.into_iter().filter(is_kept);
        Sequence { ions: self.n, pulses: kept.map(|column| column.pulse).collect() }
    }
}
