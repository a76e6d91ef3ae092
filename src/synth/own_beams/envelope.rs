//! The peak of the ions' envelopes.

use std::f64::consts::PI;

use super::harmonics::Harmonics;
use crate::support::fft::Fft;
use crate::support::pack::{Lanes, Pack};
use crate::support::portable::{cos, powf};
use crate::support::simd::{packwise, vectorised};

/// The least number of samples for each harmonic in the band: during the search, and for the bound.
const SEARCH_SAMPLES: usize = 4;
const BOUND_SAMPLES: usize = 32;
const LOW_NORM: u32 = 3;
/// `verify` has a bound of its own, which may lie this many times above the true peak.
const CHECKER_MARGIN: f64 = 1.0006;

fn sample(harmonics: &Harmonics, fft: &Fft, amplitudes: &[Pack], samples: &mut [Pack]) {
    samples.fill(Pack::ZERO);
    for (number, amplitude) in harmonics.numbers.iter().zip(amplitudes) {
        samples[number - harmonics.numbers[0]] = *amplitude;
    }
    fft.synthesise(samples);
}

#[inline(always)]
fn greatest_power(samples: &[Pack]) -> f64 {
    packwise(samples).fold(Lanes::ZERO, |most, it| most.max(it.norm_sqr())).largest()
}

/// A bound on the square of every envelope. Between samples a step h apart, a sum of bandwidth B falls below its
/// peak by no more than the factor `cos(πhB/2)`.
pub(super) fn peak_power(harmonics: &Harmonics, amplitudes: &[Pack]) -> f64 {
    let fft = Fft::new(BOUND_SAMPLES * harmonics.span());
    let mut samples = vec![Pack::ZERO; fft.size];
    let of_pack = |own: &[Pack]| {
        sample(harmonics, &fft, own, &mut samples);
        greatest_power(&samples)
    };
    let sampled = amplitudes.chunks_exact(harmonics.count()).map(of_pack).fold(0.0, f64::max);
    sampled * (CHECKER_MARGIN / cos(PI / 2.0 * harmonics.span() as f64 / fft.size as f64)).powi(2)
}

/// A smooth stand-in for that peak: the p-norm of the power over all ions and times.
pub(super) struct SmoothPeak {
    fft: Fft,
    samples: Vec<Pack>,
    squarings: u32,
}

impl SmoothPeak {
    /// For `p = 2^squarings`. A low norm needs only half the samples.
    pub fn new(harmonics: &Harmonics, squarings: u32) -> Self {
        let fft =
            Fft::new(SEARCH_SAMPLES * harmonics.span() / if squarings <= LOW_NORM { 2 } else { 1 });
        Self { samples: vec![Pack::ZERO; fft.size], fft, squarings }
    }

    /// The norm, as a sum over the ions and a mean over time, and the gradient of its logarithm.
    pub fn of(&mut self, harmonics: &Harmonics, amplitudes: &[Pack]) -> (f64, Vec<Pack>) {
        let squarings = self.squarings;
        let (mut gradient, order) =
            (Vec::with_capacity(amplitudes.len()), f64::from(1 << squarings));
        let mut parts = Vec::new();
        for own in amplitudes.chunks_exact(harmonics.count()) {
            sample(harmonics, &self.fft, own, &mut self.samples);
            parts.push(vectorised!(|| {
                let (most, mut sum) =
                    (greatest_power(&self.samples).max(f64::MIN_POSITIVE), Lanes::ZERO);
                for sample in packwise(&mut self.samples) {
                    // The floor keeps the high powers from becoming subnormal, which is slow.
                    let mut power = (sample.norm_sqr() * most.recip()).max(Lanes::splat(0.01));
                    let mut below = Lanes::splat(1.0);
                    for _ in 0..squarings {
                        (below, power) = (below * power, power * power);
                    }
                    (sum, *sample) = (sum + power, *sample * below);
                }
                (most, sum.sum())
            }));
            self.fft.analyse(&mut self.samples);
            gradient
                .extend(harmonics.numbers.iter().map(|it| self.samples[it - harmonics.numbers[0]]));
        }
        let most = parts.iter().fold(0.0, |most, it| it.0.max(most));
        let total: f64 = parts.iter().map(|(own, sum)| sum * powf(own / most, order)).sum();
        for (own, part) in gradient.chunks_exact_mut(harmonics.count()).zip(parts) {
            let factor = 2.0 * powf(part.0 / most, order - 1.0) / (most * total);
            own.iter_mut().for_each(|it| *it = *it * factor);
        }
        (most * powf(total / self.fft.size as f64, order.recip()), gradient)
    }
}
