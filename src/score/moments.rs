//! The mean spin of each ion and of each pair, and the covariance of those means.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::counts::Counts;
use crate::device::Readout;
use crate::support::linalg::add_multiple;

/// Sets of ions, each of which stands for the mean product of their spins.
pub(crate) struct Moments {
    /// Each in rising order. The empty set comes first, then the ions, then any pairs that are measured, and then the
    /// larger sets that the covariance needs.
    pub sets: Vec<Vec<usize>>,
    /// The number of sets that are measured.
    pub measured: usize,
    /// For two measured sets: the index of the set that their product is.
    products: Vec<usize>,
    /// For each ion: the index of each set that has it, and that of the same set without it.
    without: Vec<Vec<(usize, usize)>>,
}

impl Moments {
    pub fn new(ions: usize, with_pairs: bool) -> Self {
        let mut sets = vec![Vec::new()];
        let (mut start, mut measured) = (0, 0);
        for size in 1..=if with_pairs { 4 } else { 2 } {
            let end = sets.len();
            for smaller in start..end {
                for ion in sets[smaller].last().map_or(0, |last| last + 1)..ions {
                    sets.push([&sets[smaller][..], &[ion]].concat());
                }
            }
            start = end;
            measured = if size == 1 + usize::from(with_pairs) { sets.len() - 1 } else { measured };
        }
        let index: HashMap<&[usize], usize> = sets.iter().map(Vec::as_slice).zip(0..).collect();
        let product = |a: &[usize], b: &[usize]| {
            let mut set = Vec::from_iter(
                a.iter().chain(b).copied().filter(|it| a.contains(it) != b.contains(it)),
            );
            set.sort_unstable();
            index[&set[..]]
        };
        let own = &sets[1..=measured];
        let products = own.iter().flat_map(|a| own.iter().map(|b| product(a, b))).collect();
        let mut without = vec![Vec::new(); ions];
        for (at, set) in sets.iter().enumerate() {
            set.iter().for_each(|&ion| without[ion].push((at, product(set, &[ion]))));
        }
        Self { sets, measured, products, without }
    }

    /// Turns the true means of the first sets into those that are read.
    pub fn read_out(&self, means: &mut [f64], readout: impl Fn(usize) -> Readout) {
        let count = means.len();
        for (ion, sets) in self.without.iter().enumerate() {
            let (contrast, offset) = (readout(ion).contrast(), readout(ion).offset());
            for &(set, smaller) in sets.iter().take_while(|it| it.0 < count) {
                means[set] = contrast * means[set] + offset * means[smaller];
            }
        }
    }

    /// The covariance of the measured products in one shot, given the means of all sets.
    pub fn covariance(&self, means: &[f64]) -> DMatrix<f64> {
        let count = self.measured;
        DMatrix::from_fn(count, count, |a, b| {
            means[self.products[a * count + b]] - means[a + 1] * means[b + 1]
        })
    }

    /// The mean of each measured set in these counts.
    pub fn of(&self, counts: &Counts) -> Vec<f64> {
        let (mut means, mut products) = (vec![0.0; self.measured], Vec::new());
        for (bits, count) in counts.iter() {
            let spin = |&ion: &usize| spin(bits, ion);
            products.clear();
            products.extend(
                self.sets[1..=self.measured]
                    .iter()
                    .map(|set| set.iter().map(spin).product::<f64>()),
            );
            add_multiple(&mut means, count as f64 / counts.shots() as f64, &products);
        }
        means
    }
}

/// The spin ±1 of an ion in a bit string.
pub(crate) fn spin(bits: &str, ion: usize) -> f64 {
    if bits.as_bytes()[ion] == b'1' { -1.0 } else { 1.0 }
}
