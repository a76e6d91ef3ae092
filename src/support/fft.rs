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
        vectorised!(|| {
            for half in (0..self.size.ilog2()).rev().map(|level| 1 << level) {
                self.pass(
                    data,
                    half,
                    #[inline(always)]
                    |a, b, by| (a + b, (a - b) * by),
                );
            }
        });
    }

    /// `Σ_t z_t·exp(−2πikt)`.
    pub fn analyse<T: Signals>(&self, data: &mut [T]) {
        vectorised!(|| {
            for half in (0..self.size.ilog2()).map(|level| 1 << level) {
                self.pass(
                    data,
                    half,
                    #[inline(always)]
                    |a, b, by| {
                        let b = b * by.conj();
                        (a + b, a - b)
                    },
                );
            }
        });
    }

    #[inline(always)]
    fn pass<T: Signals>(
        &self,
        data: &mut [T],
        half: usize,
        butterfly: impl Fn(T, T, Complex) -> (T, T),
    ) {
        let twiddles = &self.twiddles[half..2 * half];
        for block in data.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for ((a, b), &by) in packwise(low.iter_mut().zip(high).zip(twiddles)) {
                (*a, *b) = butterfly(*a, *b, by);
            }
        }
    }
}
