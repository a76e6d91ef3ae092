//! The edges of one sign around one centre, grouped into levels of equal weight.

use std::ops::Range;

use crate::support::rounding::equal_runs;

/// The cost of a pulse relative to a flip. On every real device a pulse takes longer.
pub(super) const PULSE_COST: f64 = 1.5;

pub(super) struct Nest {
    /// Absolute weight and leaf, lightest first.
    leaves: Vec<(f64, usize)>,
    /// Lightest first. Leaves before the first level are dropped.
    pub levels: Vec<Level>,
}

pub(super) struct Level {
    pub leaves: Range<usize>,
    pub weight: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Move {
    DropLightest,
    MergeWithNext(usize),
}

/// The squared error added by giving two groups of edges their common mean weight. Each group is
/// given as its size and its mean.
pub(super) fn merging_error(a: (usize, f64), b: (usize, f64)) -> f64 {
    (a.1 - b.1).powi(2) * (a.0 * b.0) as f64 / (a.0 + b.0) as f64
}

impl Nest {
    pub fn new(mut leaves: Vec<(f64, usize)>) -> Self {
        leaves.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut end = 0;
        let levels = equal_runs(&leaves, |leaf| leaf.0).map(|run| {
            end += run.len();
            Level { leaves: end - run.len()..end, weight: run[0].0 }
        });
        Self { levels: levels.collect(), leaves }
    }

    pub fn leaves_of(&self, level: &Level) -> impl Iterator<Item = usize> + '_ {
        self.leaves[level.leaves.clone()].iter().map(|leaf| leaf.1)
    }

    /// The leaves that are kept, with the absolute weight that each gets.
    pub fn members(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.levels.iter().flat_map(|level| self.leaves_of(level).map(|leaf| (leaf, level.weight)))
    }

    /// The weight of the heaviest level.
    pub fn height(&self) -> f64 {
        self.levels.last().map_or(0.0, |level| level.weight)
    }

    pub fn pulse_count(&self) -> usize {
        2 * self.levels.len() + usize::from(!self.levels.is_empty())
    }

    /// Finds the move that adds the least squared error for each operation that it saves. Returns
    /// that ratio, the added error and the move.
    pub fn cheapest_move(&self) -> Option<(f64, f64, Move)> {
        let first = self.levels.first()?;
        let (count, weight) = (first.leaves.len() as f64, self.leaves[first.leaves.start].0);
        let (regained, saved) = match (first.leaves.len(), self.levels.len()) {
            (1, 1) => (0.0, 4.0 + 3.0 * PULSE_COST),
            (1, _) => (0.0, 2.0 + 2.0 * PULSE_COST),
            _ => ((weight - first.weight).powi(2) * count / (count - 1.0), 2.0),
        };
        let drop = weight * weight - regained;
        let merges = self.levels.windows(2).enumerate().map(|(index, pair)| {
            let [a, b] = [&pair[0], &pair[1]].map(|level| (level.leaves.len(), level.weight));
            let error = merging_error(a, b);
            (error / (2.0 * PULSE_COST), error, Move::MergeWithNext(index))
        });
        merges.chain([(drop / saved, drop, Move::DropLightest)]).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    pub fn apply(&mut self, step: Move) {
        match step {
            Move::DropLightest if self.levels[0].leaves.len() == 1 => drop(self.levels.remove(0)),
            Move::DropLightest => {
                let first = &mut self.levels[0];
                first.weight += (first.weight - self.leaves[first.leaves.start].0)
                    / (first.leaves.len() - 1) as f64;
                first.leaves.start += 1;
            }
            Move::MergeWithNext(index) => {
                let upper = self.levels.remove(index + 1);
                let lower = &mut self.levels[index];
                lower.leaves.end = upper.leaves.end;
                lower.weight += (upper.weight - lower.weight) * upper.leaves.len() as f64
                    / lower.leaves.len() as f64;
            }
        }
    }
}
