//! Covering a graph with stars, and simplifying them within a tolerance.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::nest::{Nest, merging_error};
use crate::graph::Edge;

pub(super) struct Star {
    pub centre: usize,
    /// The positive edges and the negative ones.
    pub nests: [Nest; 2],
}

impl Star {
    pub fn signed_nests(&self) -> impl Iterator<Item = (f64, &Nest)> {
        [1.0, -1.0].into_iter().zip(&self.nests)
    }

    /// Each leaf with its weight.
    pub fn edges(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.signed_nests().flat_map(|(sign, nest)| {
            nest.members().map(move |(leaf, weight)| (leaf, sign * weight))
        })
    }

    /// The heaviest positive weight minus the heaviest negative one. The star's first pulse has a
    /// quarter of this weight.
    pub fn height(&self) -> f64 {
        self.nests[0].height() - self.nests[1].height()
    }

    /// If all edges have one sign, returns the index of their nest, and the number of leaves and
    /// the weight of its heaviest level.
    fn top(&self) -> Option<(usize, (usize, f64))> {
        let side = usize::from(self.nests[0].levels.is_empty());
        let top =
            self.nests[side].levels.last().filter(|_| self.nests[1 - side].levels.is_empty())?;
        Some((side, (top.leaves.len(), top.weight)))
    }
}

/// Stars in an order in which no centre is a leaf of a later one.
pub(super) struct Cover {
    pub ions: usize,
    pub stars: Vec<Star>,
    /// `Σ (A′_uv − A_uv)²`.
    error: f64,
}

impl Cover {
    /// Takes the centres by largest remaining degree.
    pub fn new(ions: usize, edges: &[Edge]) -> Self {
        let mut neighbours = vec![Vec::new(); ions];
        for &(u, v, weight) in edges {
            neighbours[u].push((v, weight));
            neighbours[v].push((u, weight));
        }
        let mut degree: Vec<usize> = neighbours.iter().map(Vec::len).collect();
        let mut queue: BinaryHeap<_> = (0..ions).map(|ion| (degree[ion], Reverse(ion))).collect();
        let mut stars = Vec::new();
        while let Some((queued_degree @ 1.., Reverse(centre))) = queue.pop() {
            if queued_degree != degree[centre] {
                queue.push((degree[centre], Reverse(centre)));
                continue;
            }
            let mut sides = [Vec::new(), Vec::new()];
            for &(leaf, weight) in &neighbours[centre] {
                if degree[leaf] > 0 {
                    sides[usize::from(weight < 0.0)].push((weight.abs(), leaf));
                    degree[leaf] -= 1;
                }
            }
            degree[centre] = 0;
            stars.push(Star { centre, nests: sides.map(Nest::new) });
        }
        Self { ions, stars, error: 0.0 }
    }

    /// An upper bound on the number of pulses, since pulses of equal patterns may be merged later.
    pub fn pulse_count(&self) -> usize {
        1 + self.stars.iter().flat_map(|star| &star.nests).map(Nest::pulse_count).sum::<usize>()
    }

    /// Simplifies the stars, cheapest step first. A step is taken if
    /// `wanted(squared error after it, pulses before it)` holds.
    pub fn coarsen(&mut self, wanted: impl Fn(f64, usize) -> bool) {
        let mut pulses = self.pulse_count();
        let mut nests: Vec<&mut Nest> =
            self.stars.iter_mut().flat_map(|star| &mut star.nests).collect();
        // Non-negative floats order as their bits do.
        let offer = |index: usize, nest: &Nest| {
            let (price, added, step) = nest.cheapest_move()?;
            Some(Reverse((price.max(0.0).to_bits(), index, added.to_bits(), step)))
        };
        let mut queue: BinaryHeap<_> =
            nests.iter().enumerate().filter_map(|(index, nest)| offer(index, nest)).collect();
        while let Some(Reverse((_, index, added, step))) = queue.pop() {
            if wanted(self.error + f64::from_bits(added), pulses) {
                self.error += f64::from_bits(added);
                pulses -= nests[index].pulse_count();
                nests[index].apply(step);
                pulses += nests[index].pulse_count();
                queue.extend(offer(index, nests[index]));
            }
        }
        self.stars.retain(|star| star.edges().next().is_some());
    }

    /// Reorders the stars so that each is as near in height to the one before as the order allows.
    pub fn sort_by_height(&mut self) {
        let mut star_of = vec![None; self.ions];
        self.stars.iter().enumerate().for_each(|(index, star)| star_of[star.centre] = Some(index));
        let followers =
            |index: usize| self.stars[index].edges().filter_map(|(leaf, _)| star_of[leaf]);
        let mut waiting = vec![0; self.stars.len()];
        (0..waiting.len()).flat_map(followers).for_each(|follower| waiting[follower] += 1);
        let tallest =
            self.stars.iter().map(|star| star.height().abs()).fold(f64::MIN_POSITIVE, f64::max);
        let key = |index: usize| ((self.stars[index].height() / tallest * 1e15) as i64, index);
        let mut ready: BTreeSet<(i64, usize)> =
            (0..waiting.len()).filter(|&index| waiting[index] == 0).map(key).collect();
        let (mut order, mut last) = (Vec::new(), (0, 0));
        while let Some(&next) = [ready.range(..last).next_back(), ready.range(last..).next()]
            .into_iter()
            .flatten()
            .min_by_key(|other| other.0.abs_diff(last.0))
        {
            ready.remove(&next);
            for follower in followers(next.1) {
                waiting[follower] -= 1;
                ready.extend((waiting[follower] == 0).then(|| key(follower)));
            }
            order.push(next.1);
            last = next;
        }
        self.stars = crate::synth::tour::rearranged(std::mem::take(&mut self.stars), &order);
    }

    /// Gives consecutive stars the same height, which saves the pulse between them. The cheapest
    /// changes come first, until the total squared error reaches `allowed`.
    pub fn equalise_heights(&mut self, allowed: f64) {
        // A run is a range of stars, with their sign, the number of leaves and the mean weight of
        // their top levels, and the weight of the next level down.
        let run = |(index, star): (usize, &Star)| {
            let top = star.top().map(|(side, top)| {
                let next_level = star.nests[side].levels.iter().rev().nth(1);
                (side, top, next_level.map_or(0.0, |level| level.weight))
            });
            (index..index + 1, top)
        };
        let mut runs: Vec<_> = self.stars.iter().enumerate().map(run).collect();
        // Raising the error limit in rounds does the work of a priority queue.
        for price in (0..=40).rev().map(|round| allowed * 0.6f64.powi(round)) {
            runs.dedup_by(|(later, b), (stars, a)| {
                let (Some((side, a, a_below)), Some((b_side, b, b_below))) = (a, *b) else {
                    return false;
                };
                let (added, below) = (merging_error(*a, b), a_below.max(b_below));
                let mean = a.1 + (b.1 - a.1) * b.0 as f64 / (a.0 + b.0) as f64;
                let joins = *side == b_side
                    && added <= price
                    && self.error + added <= allowed
                    && mean > below;
                if joins {
                    (stars.end, *a, *a_below) = (later.end, (a.0 + b.0, mean), below);
                    self.error += added;
                }
                joins
            });
        }
        for (stars, top) in runs {
            let Some((side, (_, mean), _)) = top else { continue };
            self.stars[stars]
                .iter_mut()
                .filter_map(|star| star.nests[side].levels.last_mut())
                .for_each(|level| level.weight = mean);
        }
    }

    pub fn couplings(&self) -> Vec<Edge> {
        let edge = |u: usize, (v, weight): (usize, f64)| (u.min(v), u.max(v), weight);
        self.stars
            .iter()
            .flat_map(|star| star.edges().map(move |it| edge(star.centre, it)))
            .collect()
    }
}
