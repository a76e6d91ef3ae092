//! Real and complex numbers in groups of eight, which compile to vector instructions.

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
pub(crate) use num_complex::Complex64 as Complex;

/// A 2×2 matrix by rows.
pub(crate) type Matrix = [Complex; 4];

/// The lowest bits of an index choose the lane.
pub(crate) const LANE_BITS: usize = 3;
pub(crate) const LANES: usize = 1 << LANE_BITS;

/// Eight reals.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(at: impl Fn(usize) -> f64) -> Self {
        Self([at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)])
    }

    /// In each lane, the value ±1 of Z for an ion whose bit is one of the [`LANE_BITS`].
    #[inline(always)]
    pub fn spin(bit: usize) -> Self {
        Self::from_fn(|lane| if lane >> bit & 1 == 0 { 1.0 } else { -1.0 })
    }

    /// Each lane exchanged with the one that differs in `BIT`.
    #[inline(always)]
    pub fn flipped<const BIT: usize>(self) -> Self {
        Self::from_fn(|lane| self.0[lane ^ (1 << BIT)])
    }

    /// Each lane exchanged with the one that differs in every bit.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self::from_fn(|lane| self.0[LANES - 1 - lane])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::from_fn(|i| if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] })
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.into_iter().fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a })
    }
}

/// Eight complex numbers.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Pack {
    pub re: Lanes,
    pub im: Lanes,
}

impl Pack {
    pub const ZERO: Self = Self { re: Lanes::ZERO, im: Lanes::ZERO };
    pub const ONE: Self = Self { re: Lanes([1.0; LANES]), im: Lanes::ZERO };

    #[inline(always)]
    pub fn splat(value: Complex) -> Self {
        Self { re: Lanes::splat(value.re), im: Lanes::splat(value.im) }
    }

    #[inline(always)]
    pub fn real(re: Lanes) -> Self {
        Self { re, im: Lanes::ZERO }
    }

    pub fn from_fn(at: impl Fn(usize) -> Complex) -> Self {
        let values: [Complex; LANES] = std::array::from_fn(at);
        Self { re: Lanes(values.map(|value| value.re)), im: Lanes(values.map(|value| value.im)) }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex {
        Complex::new(self.re.0[lane], self.im.0[lane])
    }

    /// One entry of a vector of packs.
    #[inline(always)]
    pub fn entry(packs: &[Self], index: usize) -> Complex {
        packs[index / LANES].lane(index % LANES)
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: Lanes::from_fn(|lane| -self.im.0[lane]) }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }

    /// Each lane exchanged with the one that differs in `BIT`.
    #[inline(always)]
    pub fn flipped<const BIT: usize>(self) -> Self {
        Self { re: self.re.flipped::<BIT>(), im: self.im.flipped::<BIT>() }
    }

    /// The same for a bit that is known only at run time. A bit above the lanes changes nothing.
    #[inline(always)]
    pub fn flipped_at(self, bit: usize) -> Self {
        match bit {
            0 => self.flipped::<0>(),
            1 => self.flipped::<1>(),
            2 => self.flipped::<2>(),
            _ => self,
        }
    }

    /// Each lane exchanged with the one that differs in every bit.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { re: self.re.reversed(), im: self.im.reversed() }
    }

    /// `self` in the lanes where `BIT` is clear, and `other` elsewhere.
    #[inline(always)]
    pub fn blend<const BIT: usize>(self, other: Self) -> Self {
        let pick = |clear: Lanes, set: Lanes| {
            Lanes::from_fn(|lane| if lane >> BIT & 1 == 0 { clear.0[lane] } else { set.0[lane] })
        };
        Self { re: pick(self.re, other.re), im: pick(self.im, other.im) }
    }
}

/// Implements operators that are always inlined, as the kernels need.
macro_rules! operators {
    ($($name:ident::$method:ident($a:ident: $left:ty, $b:ident: $right:ty) $body:block)*) => {$(
        impl $name<$right> for $left {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    )*};
}

/// Writes out all eight lanes, which the compiler joins into one vector instruction.
macro_rules! lanewise {
    ($a:ident $operator:tt $b:ident) => { lanewise!($a $operator $b, 0 1 2 3 4 5 6 7) };
    ($a:ident $operator:tt $b:ident, $($lane:literal)*) => {
        Lanes([$($a.0[$lane] $operator $b.0[$lane]),*])
    };
}

operators! {
    Add::add(a: Lanes, b: Lanes) { lanewise!(a + b) }
    Sub::sub(a: Lanes, b: Lanes) { lanewise!(a - b) }
    Mul::mul(a: Lanes, b: Lanes) { lanewise!(a * b) }
    Mul::mul(a: Lanes, b: f64) { a * Lanes::splat(b) }
    Add::add(a: Pack, b: Pack) { Pack { re: a.re + b.re, im: a.im + b.im } }
    Sub::sub(a: Pack, b: Pack) { Pack { re: a.re - b.re, im: a.im - b.im } }
    Mul::mul(a: Pack, b: Pack) {
        Pack { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re }
    }
    Mul::mul(a: Pack, b: Complex) { a * Pack::splat(b) }
    Mul::mul(a: Pack, b: Lanes) { Pack { re: a.re * b, im: a.im * b } }
    Mul::mul(a: Pack, b: f64) { a * Lanes::splat(b) }
}
