//! Ordering pulses to save flips: a short tour in Hamming distance, with `s ≡ −s`.

use super::sequence::{Pattern, Sequence, flips_between};
use crate::support::parallel;
use crate::support::simd;

/// Each pattern tries this many of its nearest patterns as its neighbour in the tour.
const CANDIDATES: usize = 8;

/// The same pulses, in an order and with signs that need few flips.
pub(crate) fn ordered(sequence: Sequence) -> Sequence {
    let n = sequence.ions;
    let order = order(n, &sequence.pulses.iter().map(|pulse| &pulse.pattern).collect::<Vec<_>>());
    let mut pulses = rearranged(sequence.pulses, &order);
    choose_signs(n, pulses.iter_mut().map(|pulse| &mut pulse.pattern).collect());
    Sequence { ions: n, pulses }
}

pub(super) fn rearranged<T>(items: Vec<T>, order: &[usize]) -> Vec<T> {
    let mut slots: Vec<Option<T>> = items.into_iter().map(Some).collect();
    order.iter().filter_map(|&index| slots[index].take()).collect()
}

/// A short tour from and to the unflipped pattern, never longer than the given order. A long
/// sequence is improved in windows whose ends are fixed, so the cost is linear in its length.
pub(super) fn order(n: usize, patterns: &[&Pattern]) -> Vec<usize> {
    let unflipped = Pattern::default();
    let stops: Vec<&Pattern> =
        [&unflipped].into_iter().chain(patterns.iter().copied()).chain([&unflipped]).collect();
    let window = if n <= 1024 && patterns.len() <= 2048 { 2049 } else { 512 };
    let starts: Vec<usize> = (0..stops.len() - 1).step_by(window).collect();
    let paths = parallel::map(&starts, |&start| {
        let path = Path::shortened(n, &stops[start..stops.len().min(start + window + 1)]);
        path.into_iter().skip(1).map(move |stop| start + stop - 1)
    });
    paths.into_iter().flatten().filter(|&index| index < patterns.len()).collect()
}

/// Replaces each pattern by its complement where that needs fewer flips. If the ions would then end
/// all flipped, the choice is reversed at the step where that adds the fewest flips.
pub(super) fn choose_signs(n: usize, patterns: Vec<&mut Pattern>) {
    let distances: Vec<usize> = flips_between(patterns.iter().map(|it| &**it)).collect();
    let mut switches: Vec<bool> = distances.iter().map(|&distance| 2 * distance > n).collect();
    if switches.iter().filter(|&&it| it).count() % 2 == 1
        && let Some(step) = (0..distances.len()).min_by_key(|&step| n.abs_diff(2 * distances[step]))
    {
        switches[step] ^= true;
    }
    let mut is_complemented = false;
    for (pattern, switches) in patterns.into_iter().zip(switches) {
        is_complemented ^= switches;
        if is_complemented {
            *pattern = pattern.complement(n);
        }
    }
}

/// The Hamming distances between all the patterns, row by row.
pub(super) fn distances(n: usize, patterns: &[&Pattern]) -> Vec<u32> {
    let words: Vec<u64> = patterns.iter().flat_map(|pattern| pattern.words(n)).collect();
    let width = n.div_ceil(64);
    let mut table = vec![0; patterns.len().pow(2)];
    simd::vectorised!(|| {
        for (a, row) in words.chunks_exact(width).zip(table.chunks_exact_mut(patterns.len().max(1)))
        {
            for (b, distance) in words.chunks_exact(width).zip(row) {
                for (x, y) in a.iter().zip(b) {
                    *distance += (x ^ y).count_ones();
                }
            }
        }
    });
    table
}

/// A path through a window, whose first and last stops are fixed.
struct Path {
    table: Vec<u32>,
    stops: Vec<usize>,
    place: Vec<usize>,
}

impl Path {
    fn shortened(n: usize, patterns: &[&Pattern]) -> Vec<usize> {
        let count = patterns.len();
        let table = distances(n, patterns).into_iter().map(|it| it.min(n as u32 - it)).collect();
        let mut path = Self { table, stops: (0..count).collect(), place: Vec::new() };
        let near: Vec<Vec<usize>> = (0..count).map(|stop| path.nearest(stop)).collect();
        let improved = [path.stops.clone(), path.greedy()].map(|start| {
            path.stops = start;
            path.improve(&near);
            let steps = path.stops.windows(2).map(|step| path.distance(step[0], step[1]));
            (steps.sum::<i64>(), path.stops.clone())
        });
        improved.into_iter().min().map_or_else(Vec::new, |(_, stops)| stops)
    }

    fn distance(&self, a: usize, b: usize) -> i64 {
        i64::from(self.table[a * self.stops.len() + b])
    }

    fn nearest(&self, stop: usize) -> Vec<usize> {
        let mut near: Vec<usize> = Vec::with_capacity(CANDIDATES + 1);
        let mut worst = i64::MAX;
        for other in (0..self.stops.len()).filter(|&other| other != stop) {
            let distance = self.distance(stop, other);
            if distance < worst {
                let rank = near.partition_point(|&kept| self.distance(stop, kept) <= distance);
                near.insert(rank, other);
                near.truncate(CANDIDATES);
                worst = near.get(CANDIDATES - 1).map_or(worst, |&last| self.distance(stop, last));
            }
        }
        near
    }

    /// The path that always goes to the nearest stop not yet visited.
    fn greedy(&self) -> Vec<usize> {
        let mut stops = self.stops.clone();
        let last = stops.len() - 1;
        for next in 1..last {
            let nearest = (next..last).min_by_key(|&k| self.distance(stops[next - 1], stops[k]));
            stops.swap(next, nearest.unwrap_or(next));
        }
        stops
    }

    /// 2-opt and Or-opt moves that make near stops adjacent, until none helps.
    fn improve(&mut self, near: &[Vec<usize>]) {
        self.place = vec![0; self.stops.len()];
        self.renumber(0, self.stops.len() - 1);
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for (stop, others) in near.iter().enumerate() {
                for &other in others {
                    let (a, b) = (self.place[stop], self.place[other]);
                    let (low, high) = (a.min(b), a.max(b));
                    improved |= self.reverse(low + 1, high)
                        || self.reverse(low, high - 1)
                        || (0..3).any(|extra| {
                            [b, b.wrapping_sub(1)].into_iter().any(|after| {
                                self.relocate(a, a + extra, after)
                                    || self.relocate(a.wrapping_sub(extra), a, after)
                            })
                        });
                }
            }
        }
    }

    fn between(&self, a: usize, b: usize) -> i64 {
        self.distance(self.stops[a], self.stops[b])
    }

    fn is_movable(&self, first: usize, last: usize) -> bool {
        0 < first && first <= last && last + 1 < self.stops.len()
    }

    /// Reverses the stretch `first..=last` if that shortens the path.
    fn reverse(&mut self, first: usize, last: usize) -> bool {
        let better = self.is_movable(first, last)
            && self.between(first - 1, last) + self.between(first, last + 1)
                < self.between(first - 1, first) + self.between(last, last + 1);
        if better {
            self.stops[first..=last].reverse();
            self.renumber(first, last);
        }
        better
    }

    /// Moves the stretch `first..=last`, either way round, behind `after` if that shortens the path.
    fn relocate(&mut self, first: usize, last: usize, after: usize) -> bool {
        if !self.is_movable(first, last)
            || after >= self.stops.len() - 1
            || (first - 1..=last).contains(&after)
        {
            return false;
        }
        let freed = self.between(first - 1, first)
            + self.between(last, last + 1)
            + self.between(after, after + 1)
            - self.between(first - 1, last + 1);
        let forwards = self.between(after, first) + self.between(last, after + 1);
        let backwards = self.between(after, last) + self.between(first, after + 1);
        if forwards.min(backwards) >= freed {
            return false;
        }
        if backwards < forwards {
            self.stops[first..=last].reverse();
        }
        if after > last {
            self.stops[first..=after].rotate_left(last + 1 - first);
        } else {
            self.stops[after + 1..=last].rotate_right(last + 1 - first);
        }
        self.renumber(first.min(after), last.max(after));
        true
    }

    fn renumber(&mut self, first: usize, last: usize) {
        for index in first..=last {
            self.place[self.stops[index]] = index;
        }
    }
}
