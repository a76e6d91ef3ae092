//! The envelopes of four pulses, one in each SIMD lane.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64 as Complex;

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
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] + other.re[k]),
            im: from_fn(|k| self.im[k] + other.im[k]),
        }
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] - other.re[k]),
            im: from_fn(|k| self.im[k] - other.im[k]),
        }
    }
}

impl Mul<Complex> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, by: Complex) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * by.re - self.im[k] * by.im),
            im: from_fn(|k| self.re[k] * by.im + self.im[k] * by.re),
        }
    }
}
