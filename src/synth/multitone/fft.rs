//! A radix-2 Fourier transform of several signals at once, one in each SIMD lane.
//!
//! The samples in time stay in bit-reversed order, since they are only ever used one by one.

use std::array::from_fn;
use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use crate::support::portable;
use crate::support::simd::vectorised;

pub(super) const LANES: usize = 4;

/// One complex number of each signal.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes {
    pub re: [f64; LANES],
    pub im: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    pub fn power(self) -> [f64; LANES] {
        from_fn(|k| self.re[k] * self.re[k] + self.im[k] * self.im[k])
    }

    #[inline(always)]
    pub fn scaled(self, by: [f64; LANES]) -> Self {
        Self { re: from_fn(|k| self.re[k] * by[k]), im: from_fn(|k| self.im[k] * by[k]) }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] + other.re[k]),
            im: from_fn(|k| self.im[k] + other.im[k]),
        }
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.plus(other.scaled([-1.0; LANES]))
    }

    #[inline(always)]
    fn turned(self, by: Complex) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * by.re - self.im[k] * by.im),
            im: from_fn(|k| self.re[k] * by.im + self.im[k] * by.re),
        }
    }
}

pub(super) struct Fft {
    pub size: usize,
    /// `exp(iπk/half)` at `half + k`, for each power of two `half`.
    twiddles: Vec<Complex>,
}

impl Fft {
    /// Prepares a transform of at least `size` samples.
    pub fn new(size: usize) -> Self {
        let size = size.next_power_of_two().max(2);
        let twiddle = |index: usize| {
            let half = 1 << index.max(1).ilog2();
            portable::cis(TAU * (index % half) as f64 / (2 * half) as f64)
        };
        Self { size, twiddles: (0..size).map(twiddle).collect() }
    }

    /// The time of a sample, as a share of the period.
    pub fn time(&self, sample: usize) -> f64 {
        (sample.reverse_bits() >> (usize::BITS - self.size.ilog2())) as f64 / self.size as f64
    }

    /// `Σ_k x_k·exp(2πikt)`.
    pub fn synthesise(&self, data: &mut [Lanes]) {
        vectorised!(|| {
            for half in (0..self.size.ilog2()).rev().map(|level| 1 << level) {
                self.pass(data, half, |a, b, by| (a.plus(b), a.minus(b).turned(by)));
            }
        });
    }

    /// `Σ_t z_t·exp(−2πikt)`.
    pub fn analyse(&self, data: &mut [Lanes]) {
        vectorised!(|| {
            for half in (0..self.size.ilog2()).map(|level| 1 << level) {
                self.pass(data, half, |a, b, by| {
                    let b = b.turned(by.conj());
                    (a.plus(b), a.minus(b))
                });
            }
        });
    }

    #[inline(always)]
    fn pass(
        &self,
        data: &mut [Lanes],
        half: usize,
        butterfly: impl Fn(Lanes, Lanes, Complex) -> (Lanes, Lanes),
    ) {
        let twiddles = &self.twiddles[half..2 * half];
        for block in data.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for ((a, b), &by) in low.iter_mut().zip(high).zip(twiddles) {
                (*a, *b) = butterfly(*a, *b, by);
            }
        }
    }
}
