//! Sums of tones, sampled at even steps.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use crate::support::simd::vectorised;

/// How many samples are worked out at once.
const BLOCK: usize = 32;

/// `amplitude·exp(i(2π·hz·t + phase))`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Wave {
    pub hz: f64,
    pub amplitude: f64,
    pub phase: f64,
}

impl Wave {
    pub fn at(&self, time_s: f64) -> Complex {
        Complex::from_polar(self.amplitude, TAU * self.hz * time_s + self.phase)
    }
}

/// Generates one wave, a block of samples at a time.
struct Oscillator {
    /// Its value at the start of the next block.
    value: Complex,
    /// The phase factor from one block to the next.
    stride: Complex,
    /// The phase factor of each sample within a block: the real parts, then the imaginary ones.
    turns: [[f64; BLOCK]; 2],
}

/// The sum of `waves` at `first_s`, and at every `step_s` after it, without end.
pub(crate) fn sampled(waves: &[Wave], first_s: f64, step_s: f64) -> impl Iterator<Item = Complex> {
    let start = |wave: &Wave| {
        let step = Complex::cis(TAU * wave.hz * step_s);
        let (mut turn, mut turns) = (Complex::ONE, [[0.0; BLOCK]; 2]);
        let [real, imaginary] = &mut turns;
        for (re, im) in real.iter_mut().zip(imaginary) {
            (*re, *im) = (turn.re, turn.im);
            turn *= step;
        }
        let stride = Complex::cis(TAU * wave.hz * step_s * BLOCK as f64);
        Oscillator { value: wave.at(first_s), stride, turns }
    };
    let mut oscillators: Vec<Oscillator> = waves.iter().map(start).collect();
    std::iter::repeat_with(move || vectorised!(|| next_block(&mut oscillators))).flatten()
}

#[inline(always)]
fn next_block(oscillators: &mut [Oscillator]) -> [Complex; BLOCK] {
    let (mut re, mut im) = ([0.0; BLOCK], [0.0; BLOCK]);
    for Oscillator { value, stride, turns: [cos, sin] } in oscillators {
        for k in 0..BLOCK {
            re[k] += value.re * cos[k] - value.im * sin[k];
            im[k] += value.re * sin[k] + value.im * cos[k];
        }
        *value *= *stride;
    }
    std::array::from_fn(|k| Complex::new(re[k], im[k]))
}
