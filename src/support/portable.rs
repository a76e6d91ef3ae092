//! Elementary functions that give bit-identical results on every processor.
//!
//! The system's functions round differently with and without fused multiply-add. That is harmless
//! unless a long search amplifies the difference, as the design of tones does.

pub(crate) use libm::{cos, exp, log as ln, log2, pow as powf, sin};
use num_complex::Complex64 as Complex;

/// `exp(i·angle)`.
pub(crate) fn cis(angle: f64) -> Complex {
    let (sin, cos) = libm::sincos(angle);
    Complex::new(cos, sin)
}

/// The angle of a complex number.
pub(crate) fn arg(number: Complex) -> f64 {
    libm::atan2(number.im, number.re)
}
