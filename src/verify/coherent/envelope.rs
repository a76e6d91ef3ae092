//! The integrals over a pulse that the corrections to its coupling need.
//!
//! The light is `Re(L(t)·exp(iω₀t))`, with ω₀ the frequency of the centre-of-mass mode. In the rotating
//! frame it drives mode m with `u = L*·exp(i(ω_m − ω₀)t)/2`, along the path `β = ∫u dt`. The corrections
//! are small, so the midpoint rule is accurate enough for them.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex64 as Complex;

use crate::device::Mode;
use crate::schedule::BeatTone;
use crate::support::portable::{cis, sin};
use crate::support::simd::vectorised;

/// The most radians by which a tone turns against a mode in one step.
const STEP_RAD: f64 = 0.7;
/// The fewest steps in a ramp, and the fewest and the most in a pulse.
const RAMP_STEPS: f64 = 6.0;
const STEPS: (f64, f64) = (24.0, 50_000.0);
/// A mode is left out if it is this many times as far from the tones as the nearest mode is, or as one
/// loop in the pulse would put it. Its loops then have under 1% of that mode's area.
const FAR: f64 = 10.0;
const TONES_AT_ONCE: usize = 16;

/// The integrals of one mode, for a pulse of amplitude 1.
pub(super) struct Path {
    pub mode: usize,
    /// The greatest `|β|`, in seconds.
    pub widest_s: f64,
    /// If one ion's force is multiplied by `1 + ε·w(t)`, where `1 + w` is `|L|²` over the sum of the tones'
    /// powers, then a pair's area grows by ε times the first, and the ion's displacement by ε times the second.
    pub area_by_power_s2: f64,
    pub displacement_by_power_s: Complex,
    /// The term of third order in η gives the phase `W·G³` times the first, and the displacement `W·G²`
    /// times the second. G is `Σ g z` over the ions, and W is `Σ g η² z`.
    pub cubic_phase_s4: f64,
    pub cubic_displacement_s3: Complex,
}

pub(super) struct Envelope {
    /// The modes that lie near the tones.
    pub paths: Vec<Path>,
    /// `∫|L|⁴ dt`.
    pub squared_power_s: f64,
    /// A step of time that resolves those modes' paths.
    pub step_s: f64,
}

impl Envelope {
    pub fn new(tones: &[BeatTone], modes: &[Mode], duration_s: f64, ramp_s: f64) -> Self {
        let gaps_hz = |mode: usize| {
            tones.iter().map(move |it| (it.detuning_hz - modes[mode].offset_hz).abs())
        };
        let least_gap_hz = |mode: usize| gaps_hz(mode).fold(f64::INFINITY, f64::min);
        let nearest_hz = (0..modes.len()).map(least_gap_hz).fold(f64::INFINITY, f64::min);
        let is_near = |&mode: &usize| least_gap_hz(mode) <= FAR * nearest_hz.max(1.0 / duration_s);
        let near: Vec<usize> = (0..modes.len()).filter(is_near).collect();
        let fastest_hz = near.iter().flat_map(|&mode| gaps_hz(mode)).fold(0.0, f64::max);
        let for_ramps = if ramp_s > 0.0 { RAMP_STEPS / ramp_s } else { 0.0 };
        let steps =
            (duration_s * for_ramps.max(TAU * fastest_hz / STEP_RAD)).clamp(STEPS.0, STEPS.1);
        let step_s = duration_s / steps.ceil();
        let light = sampled(tones, duration_s, ramp_s, step_s);
        let power: f64 = tones.iter().map(|tone| tone.amplitude.powi(2)).sum();
        let path = |mode: usize| path(mode, modes[mode].offset_hz, &light, power, step_s);
        Self {
            paths: near.into_iter().map(path).collect(),
            squared_power_s: light.iter().map(|it| it.norm_sqr().powi(2) * step_s).sum(),
            step_s,
        }
    }
}

/// `exp(2πi·hz·t)` at the middle of each step.
fn wave(hz: f64, step_s: f64) -> impl Iterator<Item = Complex> {
    let (first, factor) = (cis(TAU * hz * step_s / 2.0), cis(TAU * hz * step_s));
    std::iter::successors(Some(first), move |now| Some(now * factor))
}

#[inline(always)]
fn total(lanes: [f64; TONES_AT_ONCE]) -> f64 {
    let [a, b, c, d] =
        std::array::from_fn(|it| (lanes[it] + lanes[it + 4]) + (lanes[it + 8] + lanes[it + 12]));
    (a + c) + (b + d)
}

/// L at the middle of each step.
pub(super) fn sampled(
    tones: &[BeatTone],
    duration_s: f64,
    ramp_s: f64,
    step_s: f64,
) -> Vec<Complex> {
    let mut light = vec![Complex::ZERO; (duration_s / step_s).round() as usize];
    for group in tones.chunks(TONES_AT_ONCE) {
        let [mut re, mut im, mut cos, mut sin] = [[0.0; TONES_AT_ONCE]; 4];
        for (lane, tone) in group.iter().enumerate() {
            let angle = TAU * tone.detuning_hz * step_s;
            let (first, factor) = (cis(angle / 2.0 + tone.phase) * tone.amplitude, cis(angle));
            (re[lane], im[lane], cos[lane], sin[lane]) = (first.re, first.im, factor.re, factor.im);
        }
        vectorised!(|| {
            for sum in &mut light {
                *sum += Complex::new(total(re), total(im));
                (re, im) = (
                    std::array::from_fn(|it| re[it] * cos[it] - im[it] * sin[it]),
                    std::array::from_fn(|it| re[it] * sin[it] + im[it] * cos[it]),
                );
            }
        });
    }
    for (step, value) in light.iter_mut().enumerate() {
        let time_s = (step as f64 + 0.5) * step_s;
        let inside_s = time_s.min(duration_s - time_s);
        if inside_s < ramp_s {
            *value *= sin(FRAC_PI_2 * inside_s / ramp_s).powi(2);
        }
    }
    light
}

fn path(mode: usize, offset_hz: f64, light: &[Complex], power: f64, step_s: f64) -> Path {
    let [mut reached, mut weighted, mut cubic_displacement_s3] = [Complex::ZERO; 3];
    let (mut widest_s2, mut area_by_power_s2, mut cubic_phase_s4) = (0.0_f64, 0.0, 0.0);
    for (light, turn) in light.iter().zip(wave(offset_hz, step_s)) {
        let push = light.conj() * turn * (step_s / 2.0);
        let excess = push * (light.norm_sqr() / power.max(f64::MIN_POSITIVE) - 1.0);
        let (beta, other): (Complex, Complex) = (push / 2.0 + reached, excess / 2.0 + weighted);
        area_by_power_s2 -= (excess * beta.conj() + push * other.conj()).im;
        cubic_phase_s4 += beta.norm_sqr() * (push * beta.conj()).im;
        cubic_displacement_s3 += push.conj() * beta * beta / 2.0 - push * beta.norm_sqr();
        widest_s2 = widest_s2.max(beta.norm_sqr());
        (reached, weighted) = (push + reached, excess + weighted);
    }
    Path {
        mode,
        widest_s: widest_s2.sqrt(),
        area_by_power_s2,
        displacement_by_power_s: weighted,
        cubic_phase_s4,
        cubic_displacement_s3,
    }
}
