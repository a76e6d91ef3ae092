//! The flips that lead from the unflipped pattern through all others and back.

use super::fit::Spins;
use super::trap::Trap;
use crate::synth::Pattern;

/// The most that one ion's flip may cost for its error, as a share of a flip's time. The time of a
/// schedule matters beyond the noise that a target states.
const MOST_FOR_ERROR: f64 = 0.15;

/// The cost of flips, in seconds.
pub(super) struct FlipCost {
    ions: usize,
    at_once: usize,
    round_s: f64,
    each_s: f64,
}

impl FlipCost {
    pub fn new(trap: &Trap<'_>) -> Self {
        let errors = (0..trap.ions).map(|ion| trap.device.noise.on(ion).addressed_error);
        let error = errors.sum::<f64>() / trap.ions as f64;
        let round_s = trap.controls.addressed_pi_s + trap.controls.dead_time_s.unwrap_or(0.0);
        let same_loss_s = error / trap.dephasing_rate();
        Self {
            ions: trap.ions,
            at_once: trap.controls.addressed_at_once.unwrap_or(usize::MAX),
            round_s,
            each_s: same_loss_s.min(MOST_FOR_ERROR * round_s),
        }
    }

    fn of(&self, flips: usize) -> f64 {
        flips.div_ceil(self.at_once) as f64 * self.round_s + flips as f64 * self.each_s
    }

    /// From one pattern to another or its complement. `None` is the unflipped one.
    pub fn step(&self, from: Option<&Spins>, to: Option<&Spins>) -> f64 {
        let flips = self.flips(from, to);
        self.of(flips.min(self.ions - flips))
    }

    fn flips(&self, from: Option<&Spins>, to: Option<&Spins>) -> usize {
        let spin = |spins: Option<&Spins>, ion: usize| spins.map_or(1.0, |it| it[ion]);
        (0..self.ions).filter(|&ion| spin(from, ion) != spin(to, ion)).count()
    }

    pub fn total(&self, walk: &[Spins]) -> f64 {
        (0..=walk.len()).map(|at| self.step(before(walk, at), walk.get(at))).sum()
    }

    /// Reverses stretches of the walk while that makes it cheaper.
    pub fn shorten(&self, walk: &mut [Spins]) {
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for (first, last) in crate::synth::pairs(walk.len()) {
                let ends = |a: usize, b: usize| {
                    self.step(before(walk, first), walk.get(a))
                        + self.step(walk.get(b), walk.get(last + 1))
                };
                if ends(last, first) < ends(first, last) * (1.0 - 1e-9) {
                    walk[first..=last].reverse();
                    improved = true;
                }
            }
        }
    }

    /// Each pattern or its complement, whichever gives the cheaper walk.
    pub fn patterns(&self, walk: &[Spins]) -> Vec<Pattern> {
        let flips: Vec<usize> =
            (0..=walk.len()).map(|at| self.flips(before(walk, at), walk.get(at))).collect();
        let mut turns: Vec<bool> = flips.iter().map(|&count| 2 * count > self.ions).collect();
        // The walk ends unflipped only after an even number of turns to the complement.
        if turns.iter().filter(|&&turn| turn).count() % 2 == 1 {
            let imbalance = |&at: &usize| (2 * flips[at]).abs_diff(self.ions);
            let cheapest = (0..flips.len()).min_by_key(imbalance).unwrap_or(0);
            turns[cheapest] ^= true;
        }
        let mut turned = false;
        let pattern = |(spins, turn): (&Spins, bool)| {
            turned ^= turn;
            Pattern::new((0..self.ions).filter(|&ion| (spins[ion] < 0.0) != turned))
        };
        walk.iter().zip(turns).map(pattern).collect()
    }
}

/// The pattern before the one at `at`.
pub(super) fn before(walk: &[Spins], at: usize) -> Option<&Spins> {
    walk.get(at.wrapping_sub(1))
}
