//! A radix-2 Fourier transform of several signals at once, one in each SIMD lane.
//!
//! The samples in time stay in bit-reversed order, since they are only ever used one by one.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64 as Complex;

use super::portable;
use super::simd::{packwise, vectorised};

/// One complex number of each signal.
pub(crate) trait Signals:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Complex, Output = Self>
{
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Complex, Output = T>> Signals for T {}

pub(crate) struct Fft {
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
    pub fn synthesise<T: Signals>(&self, data: &mut [T]) {
        #[inline(always)]
        fn butterfly<T: Signals>(a: T, b: T, by: Complex) -> (T, T) {
            (a + b, (a - b) * by)
        }
        vectorised!(|| {
            for level in (self.size.ilog2() % 2..self.size.ilog2()).step_by(2).rev() {
                self.two_levels(
                    data,
                    1 << level,
                    #[inline(always)]
                    |[a, b, c, d], [near, low, high]| {
                        let ((a, c), (b, d)) = (butterfly(a, c, low), butterfly(b, d, high));
                        let ((a, b), (c, d)) = (butterfly(a, b, near), butterfly(c, d, near));
                        [a, b, c, d]
                    },
                );
            }
            self.odd_level(data);
        });
    }

    /// `Σ_t z_t·exp(−2πikt)`.
    pub fn analyse<T: Signals>(&self, data: &mut [T]) {
        #[inline(always)]
        fn butterfly<T: Signals>(a: T, b: T, by: Complex) -> (T, T) {
            let b = b * by.conj();
            (a + b, a - b)
        }
        vectorised!(|| {
            self.odd_level(data);
            for level in (self.size.ilog2() % 2..self.size.ilog2()).step_by(2) {
                self.two_levels(
                    data,
                    1 << level,
                    #[inline(always)]
                    |[a, b, c, d], [near, low, high]| {
                        let ((a, b), (c, d)) = (butterfly(a, b, near), butterfly(c, d, near));
                        let ((a, c), (b, d)) = (butterfly(a, c, low), butterfly(b, d, high));
                        [a, b, c, d]
                    },
                );
            }
        });
    }

    /// The level that joins neighbours, if the number of levels is odd.
    #[inline(always)]
    fn odd_level<T: Signals>(&self, data: &mut [T]) {
        if self.size.ilog2() % 2 == 1 {
            for [a, b] in packwise(data.as_chunks_mut().0) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
    }

    /// The levels that join samples `step` and twice `step` apart, in one pass over the data.
    #[inline(always)]
    fn two_levels<T: Signals>(
        &self,
        data: &mut [T],
        step: usize,
        butterflies: impl Fn([T; 4], [Complex; 3]) -> [T; 4],
    ) {
        let twiddles = |first: usize| &self.twiddles[first * step..][..step];
        let (near, low, high) = (twiddles(1), twiddles(2), twiddles(3));
        for block in data.chunks_exact_mut(4 * step) {
            let (a, rest) = block.split_at_mut(step);
            let (b, rest) = rest.split_at_mut(step);
            let (c, d) = rest.split_at_mut(step);
            for k in packwise(0..step) {
                [a[k], b[k], c[k], d[k]] =
                    butterflies([a[k], b[k], c[k], d[k]], [near[k], low[k], high[k]]);
            }
        }
    }
}
