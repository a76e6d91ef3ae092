//! The peak of the envelope that several tones make.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64 as Complex;

use crate::schedule::BeatTone;
use crate::support::fft::Fft;

const SAMPLES_PER_BEAT: f64 = 48.0;
/// The most products that the samples may take, and the most samples of a Fourier transform.
const MAX_WORK: f64 = 2e9;
const MAX_TRANSFORM: f64 = 4e6;
/// Tones count as harmonics of the pulse's length if that changes their sum by less than this.
const HARMONIC: f64 = 1e-4;

/// The greatest of at least so many samples, if the tones lie whole periods of the pulse apart.
fn of_harmonics(tones: &[BeatTone], duration_s: f64, samples: f64) -> Option<f64> {
    let lowest_hz = tones.iter().map(|tone| tone.detuning_hz).fold(f64::MAX, f64::min);
    let periods = |tone: &BeatTone| (tone.detuning_hz - lowest_hz) * duration_s;
    let slack: f64 =
        tones.iter().map(|it| it.amplitude * TAU * (periods(it) - periods(it).round()).abs()).sum();
    let fft =
        (slack < HARMONIC && samples < MAX_TRANSFORM).then(|| Fft::new(samples as usize + 2))?;
    let mut values = vec![Complex::ZERO; fft.size];
    for tone in tones {
        values[periods(tone).round() as usize] += Complex::from_polar(tone.amplitude, tone.phase);
    }
    fft.synthesise(&mut values);
    Some(values.iter().map(Complex::norm_sqr).fold(0.0, f64::max).sqrt() + slack)
}

/// A bound on the modulus of the tones' sum over `duration_s`. Between samples a step h apart, a sum
/// of bandwidth B falls below its peak by no more than the factor `cos(πhB/2)`.
pub(super) fn peak_amplitude(tones: &[BeatTone], duration_s: f64) -> f64 {
    let total: f64 = tones.iter().map(|tone| tone.amplitude).sum();
    let detunings = || tones.iter().map(|tone| tone.detuning_hz);
    let band_hz = detunings().fold(f64::MIN, f64::max) - detunings().fold(f64::MAX, f64::min);
    let steps = (SAMPLES_PER_BEAT * band_hz * duration_s).ceil().max(1.0);
    if total <= 1.0 || steps * tones.len() as f64 > MAX_WORK {
        return total;
    }
    let between_samples = (PI / (2.0 * SAMPLES_PER_BEAT)).cos();
    // The clock rounds a pulse's length, so its tones may have a slightly different period.
    let period_s = Some((band_hz * duration_s).round() / band_hz)
        .filter(|it| (it / duration_s - 1.0).abs() < HARMONIC);
    if let Some(peak) = of_harmonics(tones, period_s.unwrap_or(duration_s), steps) {
        return total.min(peak / between_samples);
    }
    let turn = |tone: &BeatTone| Complex::cis(TAU * tone.detuning_hz * duration_s / steps);
    let mut waves: Vec<(Complex, Complex)> = tones
        .iter()
        .map(|tone| (Complex::from_polar(tone.amplitude, tone.phase), turn(tone)))
        .collect();
    let mut sample = || {
        let values = waves.iter_mut().map(|(value, turn)| std::mem::replace(value, *value * *turn));
        values.sum::<Complex>().norm_sqr()
    };
    let peak = (0..=steps as usize).map(|_| sample()).fold(0.0, f64::max).sqrt();
    total.min(peak / between_samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_of_harmonics_is_found_between_samples() {
        // The first three come into phase at 37.3 µs, and the fourth, at the frequency of the first, is opposite.
        let tone = |hz: f64, amplitude: f64, turn: f64| {
            BeatTone::from((hz, amplitude, turn - TAU * hz * 37.3e-6))
        };
        let tones =
            [tone(-7e3, 0.5, 0.0), tone(13e3, 0.3, 0.0), tone(93e3, 0.3, 0.0), tone(-7e3, 0.2, PI)];
        assert!((0.9..0.9006).contains(&peak_amplitude(&tones, 100e-6)));
    }

    #[test]
    fn the_peak_of_tones_is_found_between_samples() {
        // Three tones come into phase once, at 37.3 µs.
        let tone = |hz: f64| BeatTone::from((hz, 0.34, -TAU * hz * 37.3e-6));
        let tones = [tone(-7e3), tone(2e3), tone(13e3)];
        assert!((peak_amplitude(&tones, 60e-6) - 1.02).abs() < 1e-9);
        let at_20_us = tones.iter().map(|it| Complex::cis(TAU * it.detuning_hz * 20e-6 + it.phase));
        let expected = 0.34 * at_20_us.sum::<Complex>().norm();
        assert!((1.0..1.001).contains(&(peak_amplitude(&tones, 20e-6) / expected)));
    }
}
