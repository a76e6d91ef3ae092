//! How well splines of amplitude and phase follow a pulse.
//!
//! The splines are natural and cubic, through evenly spaced knots, as JaqalPaw makes them. Each
//! figure compares them with the pulse halfway between the knots, where their error is largest.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::samples::{Wave, sampled};
use crate::device::wiring::Port;
use crate::physics::force::envelope;

/// The spline through `knots`, halfway between each two of them.
fn halfway(knots: &[f64]) -> impl Iterator<Item = f64> + '_ {
    // The second derivatives solve `m[k−1] + 4·m[k] + m[k+1] = 6·Δ²y`, and are 0 at both ends.
    let (mut curvatures, mut ratios) = (vec![0.0; knots.len()], vec![0.0; knots.len()]);
    for k in 1..knots.len() - 1 {
        ratios[k] = 1.0 / (4.0 - ratios[k - 1]);
        let difference = knots[k - 1] - 2.0 * knots[k] + knots[k + 1];
        curvatures[k] = (6.0 * difference - curvatures[k - 1]) * ratios[k];
    }
    for k in (1..knots.len() - 1).rev() {
        curvatures[k] -= ratios[k] * curvatures[k + 1];
    }
    (1..knots.len())
        .map(move |k| (knots[k - 1] + knots[k]) / 2.0 - (curvatures[k - 1] + curvatures[k]) / 16.0)
}

/// The tone's amplitude when the synthesizer's output is at the share `level` of full scale.
fn response(level: f64, exponent: f64) -> f64 {
    if exponent == 1.0 { level } else { level.abs().powf(exponent) }
}

/// The largest error of a spline of `steps` steps on a sin² edge, as a share of the pulse's height.
pub(crate) fn edge_error(steps: u32, exponent: f64) -> f64 {
    let edge = |step: f64| envelope(step, f64::INFINITY, f64::from(steps));
    let knots: Vec<f64> = (0..=steps).map(|k| edge(f64::from(k)).powf(1.0 / exponent)).collect();
    let error = |(level, k)| (response(level, exponent) - edge(f64::from(k) + 0.5)).abs();
    halfway(&knots).zip(0..steps).map(error).fold(0.0, f64::max)
}

/// Several tones as one, whose amplitude and phase are modulated.
pub(crate) struct Modulation<'a> {
    /// The tones, with frequencies relative to that of the modulated tone.
    pub waves: &'a [Wave],
    pub duration_s: f64,
    pub ramp_s: f64,
    /// The time between knots. The last one or two steps are a single straight line.
    pub step_s: f64,
    /// The number of steps before that line.
    pub steps: usize,
}

/// How well a modulated tone reproduces the pulse.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    /// The root mean square of its error, as a share of that of the pulse.
    pub error: f64,
    /// Its highest output, as a share of the channel's full scale.
    pub peak: f64,
}

impl Modulation<'_> {
    pub fn fit(&self, port: &Port) -> Fit {
        let Self { waves, duration_s, ramp_s, step_s, steps } = *self;
        let line_s = (steps as f64 * step_s + duration_s) / 2.0;
        let sum_at = |time_s: f64| (time_s, waves.iter().map(|wave| wave.at(time_s)).sum());
        let times = (0..=2 * steps).map(|half| half as f64 * step_s / 2.0);
        let sums = times.zip(sampled(waves, 0.0, step_s / 2.0));

        let (mut levels, mut phases, mut wanted) = (Vec::new(), Vec::<f64>::new(), Vec::new());
        for (half, (time_s, sum)) in sums.chain([line_s, duration_s].map(sum_at)).enumerate() {
            let value: Complex = sum * envelope(time_s, duration_s, ramp_s);
            if half % 2 == 1 {
                wanted.push(value);
                continue;
            }
            levels.push(response(value.norm_sqr().sqrt(), 1.0 / port.exponent));
            let (phase, before) = (sum.arg(), phases.last().copied().unwrap_or(0.0));
            phases.push(phase + TAU * ((before - phase) / TAU).round());
        }
        let between = |knots| {
            let knots: &[f64] = knots;
            halfway(&knots[..=steps]).chain(halfway(&knots[steps..]))
        };
        let (mut error_power, mut power) = (0.0, f64::MIN_POSITIVE);
        let mut peak = levels.iter().copied().fold(0.0, f64::max);
        for ((level, phase), wanted) in between(&levels).zip(between(&phases)).zip(wanted) {
            let played = Complex::from_polar(response(level, port.exponent), phase);
            error_power += (played - wanted).norm_sqr();
            power += wanted.norm_sqr();
            peak = peak.max(level);
        }
        Fit { error: (error_power / power).sqrt(), peak }
    }
}
