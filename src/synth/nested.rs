//! Nested stars: few flips.
//!
//! A star's leaves are cut into layers by weight, each inside the one before, so that the star
//! takes the time of its heaviest edge and two flips for each edge. A tolerance is spent on
//! merging layers and dropping light edges, by least squared error for each operation saved.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::stars::signed;
use super::{Drive, Goal, Pattern, Sequence, tour};
use crate::graph::Edge;

/// Rounds of coarsening, each followed by moving edges to the layers that fit them best.
const ROUNDS: usize = 8;

/// The sequence, on `Drive::EITHER_SIGN`, and the couplings that it gives.
pub(crate) fn synthesize(ions: usize, edges: &[Edge], goal: Goal) -> (Sequence, Vec<Edge>) {
    let mut cover = Cover::new(ions, edges);
    let allowed = goal.tolerance.powi(2) * edges.iter().map(|edge| edge.2 * edge.2).sum::<f64>();
    // The tolerance is spent in instalments, since every regrouping earns some of it back.
    for round in (1..=ROUNDS).filter(|_| allowed > 0.0) {
        let share = (round as f64 / (ROUNDS - 3) as f64).min(1.0);
        cover.coarsen(|error, _| error <= allowed * share * share);
        cover.regroup();
    }
    if cover.pulse_count() > goal.max_pulses {
        cover.coarsen(|_, pulses| pulses > goal.max_pulses);
        cover.regroup();
    }
    (tour::ordered(cover.sequence().merged(&Drive::EITHER_SIGN)), cover.couplings())
}

/// The edges of one sign around one centre.
#[derive(Default)]
struct Nest {
    /// Absolute weight and leaf, lightest first.
    leaves: Vec<(f64, usize)>,
    /// Runs of leaves that share a weight, lightest first. Leaves before the first are dropped.
    levels: Vec<Level>,
}

struct Level {
    leaves: Range<usize>,
    mean: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Move {
    DropLightest,
    MergeWithNext(usize),
}

impl Nest {
    /// From `(weight, leaf, weight of its level)`, where a level of 0 drops the edge.
    fn new(mut members: Vec<(f64, usize, f64)>) -> Self {
        members.sort_by(|a, b| a.2.total_cmp(&b.2).then(a.0.total_cmp(&b.0)));
        let (mut levels, mut start) = (Vec::new(), 0);
        for run in members.chunk_by(|a, b| a.2 == b.2) {
            if run[0].2 > 0.0 {
                let mean = run[0].0
                    + run.iter().map(|member| member.0 - run[0].0).sum::<f64>() / run.len() as f64;
                levels.push(Level { leaves: start..start + run.len(), mean });
            }
            start += run.len();
        }
        levels.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        Self {
            leaves: members.into_iter().map(|(weight, leaf, _)| (weight, leaf)).collect(),
            levels,
        }
    }

    /// Each leaf with its absolute weight and the one that it gets.
    fn members(&self) -> impl Iterator<Item = (f64, usize, f64)> + '_ {
        let dropped = 0..self
            .levels
            .iter()
            .map(|level| level.leaves.start)
            .min()
            .unwrap_or(self.leaves.len());
        let runs = [(dropped, 0.0)]
            .into_iter()
            .chain(self.levels.iter().map(|level| (level.leaves.clone(), level.mean)));
        runs.flat_map(|(run, mean)| {
            self.leaves[run].iter().map(move |&(weight, leaf)| (weight, leaf, mean))
        })
    }

    fn pulse_count(&self) -> usize {
        2 * self.levels.len() + usize::from(!self.levels.is_empty())
    }

    /// The move with the least squared error for each operation saved: that price, and its error.
    fn cheapest_move(&self) -> Option<(f64, f64, Move)> {
        let first = self.levels.first()?;
        let (count, weight) = (first.leaves.len() as f64, self.leaves[first.leaves.start].0);
        let (regained, saved) = match (first.leaves.len(), self.levels.len()) {
            (1, 1) => (0.0, 7.0),
            (1, _) => (0.0, 4.0),
            _ => ((weight - first.mean).powi(2) * count / (count - 1.0), 2.0),
        };
        let drop = weight * weight - regained;
        let merges = self.levels.windows(2).enumerate().map(|(index, pair)| {
            let (a, b) = (pair[0].leaves.len() as f64, pair[1].leaves.len() as f64);
            let error = (pair[0].mean - pair[1].mean).powi(2) * a * b / (a + b);
            (error / 2.0, error, Move::MergeWithNext(index))
        });
        merges.chain([(drop / saved, drop, Move::DropLightest)]).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn apply(&mut self, step: Move) {
        match step {
            Move::DropLightest if self.levels[0].leaves.len() == 1 => drop(self.levels.remove(0)),
            Move::DropLightest => {
                let first = &mut self.levels[0];
                first.mean += (first.mean - self.leaves[first.leaves.start].0)
                    / (first.leaves.len() - 1) as f64;
                first.leaves.start += 1;
            }
            Move::MergeWithNext(index) => {
                let upper = self.levels.remove(index + 1);
                let lower = &mut self.levels[index];
                lower.leaves.end = upper.leaves.end;
                lower.mean += (upper.mean - lower.mean) * upper.leaves.len() as f64
                    / lower.leaves.len() as f64;
            }
        }
    }

    /// The level's weight that is nearest to `weight`.
    fn nearest(&self, weight: f64) -> Option<f64> {
        let above = self.levels.partition_point(|level| level.mean < weight);
        let around = self.levels[above.saturating_sub(1)..].iter().take(2).map(|level| level.mean);
        around.min_by(|a, b| (a - weight).abs().total_cmp(&(b - weight).abs()))
    }
}

/// Nest `2c` holds the positive edges of centre `c`, and nest `2c + 1` the negative ones.
struct Cover(Vec<Nest>);

impl Cover {
    /// Covers the edges with stars, largest remaining degree first.
    fn new(ions: usize, edges: &[Edge]) -> Self {
        let mut neighbours = vec![Vec::new(); ions];
        for &(u, v, weight) in edges {
            neighbours[u].push((v, weight));
            neighbours[v].push((u, weight));
        }
        let mut degree: Vec<usize> = neighbours.iter().map(Vec::len).collect();
        let mut queue: BinaryHeap<_> = (0..ions).map(|ion| (degree[ion], Reverse(ion))).collect();
        let mut members = vec![Vec::new(); 2 * ions];
        while let Some((queued_degree, Reverse(centre))) = queue.pop() {
            if queued_degree != degree[centre] {
                queue.push((degree[centre], Reverse(centre)));
                continue;
            }
            for &(leaf, weight) in &neighbours[centre] {
                if degree[leaf] > 0 && queued_degree > 0 {
                    members[2 * centre + usize::from(weight < 0.0)].push((
                        weight.abs(),
                        leaf,
                        weight.abs(),
                    ));
                    degree[leaf] -= 1;
                }
            }
            degree[centre] = 0;
        }
        Self(members.into_iter().map(Nest::new).collect())
    }

    /// An upper bound: equal patterns may merge later.
    fn pulse_count(&self) -> usize {
        1 + self.0.iter().map(Nest::pulse_count).sum::<usize>()
    }

    /// Makes the cheapest moves for which `wanted(squared error after, pulses before)` holds.
    fn coarsen(&mut self, wanted: impl Fn(f64, usize) -> bool) {
        let members = self.0.iter().flat_map(Nest::members);
        let mut error: f64 = members.map(|(weight, _, level)| (weight - level).powi(2)).sum();
        let mut pulses = self.pulse_count();
        // Non-negative floats order as their bits do.
        let offer = |index: usize, nest: &Nest| {
            let (price, added, step) = nest.cheapest_move()?;
            Some(Reverse((price.max(0.0).to_bits(), index, added.to_bits(), step)))
        };
        let mut queue: BinaryHeap<_> =
            self.0.iter().enumerate().filter_map(|(index, nest)| offer(index, nest)).collect();
        while let Some(Reverse((_, index, added, step))) = queue.pop() {
            if !wanted(error + f64::from_bits(added), pulses) {
                break;
            }
            error += f64::from_bits(added);
            let nest = &mut self.0[index];
            pulses -= nest.pulse_count();
            nest.apply(step);
            pulses += nest.pulse_count();
            queue.extend(offer(index, nest));
        }
    }

    /// Moves each kept edge to the nearest level at either of its ends, which costs no operation.
    fn regroup(&mut self) {
        let mut members = vec![Vec::new(); self.0.len()];
        for (index, nest) in self.0.iter().enumerate() {
            for (weight, leaf, level) in nest.members() {
                let here = nest.nearest(weight).filter(|_| level > 0.0).unwrap_or(0.0);
                let other = 2 * leaf + index % 2;
                match self.0[other].nearest(weight) {
                    Some(there)
                        if level > 0.0 && (there - weight).abs() < (here - weight).abs() =>
                    {
                        members[other].push((weight, index / 2, there));
                    }
                    _ => members[index].push((weight, leaf, here)),
                }
            }
        }
        self.0 = members.into_iter().map(Nest::new).collect();
    }

    fn signed_nests(&self) -> impl Iterator<Item = (usize, f64, &Nest)> {
        let sign = |index: usize| if index.is_multiple_of(2) { 1.0 } else { -1.0 };
        self.0.iter().enumerate().map(move |(index, nest)| (index / 2, sign(index), nest))
    }

    fn couplings(&self) -> Vec<Edge> {
        let edges = self.signed_nests().flat_map(|(centre, sign, nest)| {
            let kept = nest.members().filter(|member| member.2 > 0.0);
            kept.map(move |(_, leaf, level)| (centre.min(leaf), centre.max(leaf), sign * level))
        });
        edges.collect()
    }

    /// Walks out through each nest's layers with the centre unflipped, and back with it flipped.
    fn sequence(&self) -> Sequence {
        let mut pulses = Vec::new();
        for (centre, sign, nest) in self.signed_nests() {
            let Some(heaviest) = nest.levels.last() else { continue };
            let mut leaves = Vec::new();
            let mut back = vec![signed(Pattern::new([centre]), -sign * heaviest.mean / 4.0)];
            pulses.push(signed(Pattern::default(), sign * heaviest.mean / 4.0));
            for (index, level) in nest.levels.iter().enumerate().rev() {
                let below = index.checked_sub(1).map_or(0.0, |lower| nest.levels[lower].mean);
                let quarter = sign * (level.mean - below) / 4.0;
                leaves.extend(nest.leaves[level.leaves.clone()].iter().map(|leaf| leaf.1));
                leaves.sort();
                pulses.push(signed(Pattern::new(leaves.iter().copied()), -quarter));
                back.push(signed(Pattern::new(leaves.iter().copied().chain([centre])), quarter));
            }
            pulses.extend(back.into_iter().rev());
        }
        Sequence { ions: self.0.len() / 2, pulses }
    }
}
