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
