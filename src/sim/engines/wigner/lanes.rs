//! One number for each of sixteen trajectories. Single precision is enough, since sampling errs ten thousand times more.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_PI, PI};
use std::ops::{Add, Mul, Sub};

use nalgebra::DMatrix;

use crate::support::simd::{packwise, vectorised};

pub(super) const LANES: usize = 16;
/// The ions whose fields are summed together in registers.
pub(super) const TILE: usize = 6;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f32; LANES]);

macro_rules! operators {
    ($($name:ident $method:ident),+) => {$(
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        impl $name<f32> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self([other; LANES]))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul);

impl Lanes {
    #[inline(always)]
    pub fn sum(mut self) -> f32 {
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                self.0[lane] += self.0[lane + half];
            }
        }
        self.0[0]
    }

    /// The sine and the cosine, from their series about the nearest multiple of π.
    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        /// Adding this rounds to a whole number, which then stands in the lowest bits.
        const ROUNDER: f32 = 12_582_912.0;
        let shifted = self * FRAC_1_PI + ROUNDER;
        let rest = self - (shifted - ROUNDER) * PI;
        let square = rest * rest;
        let mut sin = square * (-1.0 / 39_916_800.0) + 1.0 / 362_880.0;
        let mut cos = square * (-1.0 / 3_628_800.0) + 1.0 / 40_320.0;
        for (odd, even) in [(-5040.0, -720.0), (120.0, 24.0), (-6.0, -2.0), (1.0, 1.0)] {
            (sin, cos) = (sin * square + 1.0 / odd, cos * square + 1.0 / even);
        }
        sin = sin * rest;
        for lane in 0..LANES {
            let sign = shifted.0[lane].to_bits() << 31;
            sin.0[lane] = f32::from_bits(sin.0[lane].to_bits() ^ sign);
            cos.0[lane] = f32::from_bits(cos.0[lane].to_bits() ^ sign);
        }
        (sin, cos)
    }
}

/// A symmetric table of couplings, in strips of [`TILE`] ions.
pub(super) fn strips(table: &DMatrix<f64>) -> Vec<[f32; TILE]> {
    let entry = |ion: usize, other: usize| table.get((ion, other)).map_or(0.0, |&it| it as f32);
    let strip = |first: usize| {
        (0..table.ncols()).map(move |other| from_fn(|row| entry(first + row, other)))
    };
    (0..table.nrows()).step_by(TILE).flat_map(strip).collect()
}

/// The field of all spins on the ions of one strip.
#[inline(always)]
pub(super) fn fields(strip: &[[f32; TILE]], z: &[Lanes]) -> [Lanes; TILE] {
    let mut sums = [Lanes::default(); TILE];
    for (couplings, &spin) in packwise(strip.iter().zip(z)) {
        for row in 0..TILE {
            sums[row] = sums[row] + spin * couplings[row];
        }
    }
    sums
}

/// For each pair of ions, the sum of the products of their spins. `spins` holds an even `length` of entries for each ion.
pub(super) fn products(spins: &[Lanes], length: usize, pairs: &[(usize, usize)]) -> Vec<f32> {
    let ions = spins.len() / length;
    if 5 * pairs.len() > ions * ions {
        let table = all_products(spins, length);
        return pairs.iter().map(|&(u, v)| table[u.min(v) * ions + u.max(v)]).collect();
    }
    let mut sums = vec![0.0; pairs.len()];
    vectorised!(|| {
        for (sum, &(u, v)) in sums.iter_mut().zip(pairs) {
            let (first, second) = (&spins[u * length..][..length], &spins[v * length..][..length]);
            let mut parts = [Lanes::default(); 2];
            for (a, b) in packwise(first.as_chunks::<2>().0.iter().zip(second.as_chunks::<2>().0)) {
                parts = [parts[0] + a[0] * b[0], parts[1] + a[1] * b[1]];
            }
            // Left to see the last sum, the compiler would work on two lanes at a time throughout.
            *sum = std::hint::black_box(parts[0] + parts[1]).sum();
        }
    });
    sums
}

/// The upper triangle of the same for all pairs, by rows. Here the lanes hold ions, so that no sum runs across them.
fn all_products(spins: &[Lanes], length: usize) -> Vec<f32> {
    const ROWS: usize = 4;
    let (ions, count) = (spins.len() / length, length * LANES);
    let mut panels = vec![Lanes::default(); ions.div_ceil(LANES) * count];
    for (ion, spins) in spins.chunks_exact(length).enumerate() {
        for (slots, spins) in
            panels[ion / LANES * count..].as_chunks_mut::<LANES>().0.iter_mut().zip(spins)
        {
            slots.iter_mut().zip(spins.0).for_each(|(slot, spin)| slot.0[ion % LANES] = spin);
        }
    }
    let mut table = vec![0.0; ions * ions];
    vectorised!(|| {
        for top in (0..ions).step_by(ROWS) {
            let rows = &panels[top / LANES * count..][..count];
            for left in (top / LANES * LANES..ions).step_by(LANES) {
                let mut sums = [Lanes::default(); ROWS];
                for (own, &others) in packwise(rows.iter().zip(&panels[left / LANES * count..])) {
                    let own = &own.0.as_chunks::<ROWS>().0[top % LANES / ROWS];
                    for row in 0..ROWS {
                        sums[row] = sums[row] + others * own[row];
                    }
                }
                let width = LANES.min(ions - left);
                for (row, sums) in (top..ions).zip(std::hint::black_box(sums)) {
                    table[row * ions + left..][..width].copy_from_slice(&sums.0[..width]);
                }
            }
        }
    });
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_few_and_of_all_pairs_are_the_plain_sums() {
        for ions in [2, 3, 7, 16, 37] {
            let spin = |ion: usize, lane: usize| ((7 * ion + lane * lane) % 5) as f32 - 2.0;
            let spins = Vec::from_iter(
                (0..2 * ions).map(|it| Lanes(from_fn(|lane| spin(it / 2, lane + it % 2 * LANES)))),
            );
            let all = Vec::from_iter((0..ions).flat_map(|u| (0..u).map(move |v| (u, v))));
            for pairs in [&all[..1], &all] {
                let plain = |&(u, v): &(usize, usize)| {
                    (0..2 * LANES).map(|it| spin(u, it) * spin(v, it)).sum::<f32>()
                };
                assert_eq!(products(&spins, 2, pairs), Vec::from_iter(pairs.iter().map(plain)));
            }
        }
    }
}
