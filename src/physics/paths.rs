//! How a pulse moves the modes in phase space.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::force::envelope;
use super::pulse::Response;
use crate::device::{Axis, Device, Mode};
use crate::schedule::{BeatTone, IsingPulse, Ticks};
use crate::support::linalg::dot;
use crate::support::pack::Complex;
use crate::support::parallel;

/// The steps of the trapezoid rule: the fewest, those for each period of the fastest tone, and the most.
const STEPS: (f64, f64, f64) = (24.0, 8.0, 1e4);

/// What the light on one ion does.
struct Beam {
    /// By mode: the displacement that it leaves.
    ends: Vec<Complex>,
    carrier_s: f64,
    /// The displacement of the heated mode after each step.
    path: Vec<Complex>,
}

/// The displacements α of a pulse in seconds, before each ion's factor `−i·g·exp(iωt₀)`.
pub(crate) struct ModePaths {
    /// One for all ions, or one for each.
    beams: Vec<Beam>,
    /// For the heated mode: `∫α dt` by beam, and `∫α·α′* dt` by pair of beams.
    integrals: Vec<Complex>,
    products: Vec<Complex>,
}

/// A mode's displacement after each of so many steps, without the terms at μ + ω.
fn sampled(
    mode: &Mode,
    tones: &[BeatTone],
    [duration_s, ramp_s]: [f64; 2],
    steps: usize,
) -> Vec<Complex> {
    let step_s = duration_s / steps as f64;
    let phasor = |tone: &BeatTone| {
        let first = mode.displacement_s(tone.detuning_hz, step_s)
            * Complex::from_polar(tone.amplitude, -tone.phase);
        (first, Complex::cis(-mode.delta(tone.detuning_hz) * step_s))
    };
    let (mut phasors, mut reached) = (Vec::from_iter(tones.iter().map(phasor)), Complex::ZERO);
    let advance = |step: usize| {
        let push: Complex =
            phasors.iter_mut().map(|(now, by)| std::mem::replace(now, *now * *by)).sum();
        reached += push * envelope((step as f64 + 0.5) * step_s, duration_s, ramp_s);
        reached
    };
    (0..steps).map(advance).collect()
}

impl ModePaths {
    pub fn new(
        device: &Device,
        response: &Response<'_>,
        (pulse, ticks): (&IsingPulse, Ticks),
        spectra: &[Vec<BeatTone>],
        heated: Option<usize>,
    ) -> Self {
        let times_s = [ticks, pulse.ramp].map(|it| it.seconds(device.tick_s));
        let heated = heated.map(|index| &device.coupling.modes[index]);
        let steps = heated.map_or(0, |mode| {
            let fastest = pulse
                .tones(spectra)
                .iter()
                .map(|tone| mode.delta(tone.detuning_hz).abs())
                .fold(0.0, f64::max);
            (STEPS.0 + STEPS.1 * fastest * times_s[0] / TAU).min(STEPS.2) as usize
        });
        // The lattice's own light shift is a quarter period behind its force.
        let lag = if device.axis == Axis::Z { FRAC_PI_2 } else { 0.0 };
        let beam = |ion: usize| {
            let own = pulse.on_ion(ion);
            let carrier = IsingPulse { phase: own.phase - lag, ..own };
            Beam {
                ends: response.displacements(&own, ticks, spectra),
                carrier_s: match device.has_carrier() {
                    true => response.force(&carrier, ticks, spectra).spectrum(0.0).re,
                    false => 0.0,
                },
                path: heated
                    .map_or(Vec::new(), |mode| sampled(mode, &own.tones(spectra), times_s, steps)),
            }
        };
        let mut beams = match pulse.has_own_tones() {
            true => parallel::indices(pulse.spectra_range().len(), beam),
            false => vec![beam(0)],
        };
        let step_s = times_s[0] / steps.max(1) as f64;
        let (mut integrals, mut parts) = (Vec::new(), Vec::new());
        for Beam { path, .. } in &mut beams {
            let (mut path, last) = (std::mem::take(path), steps.saturating_sub(1));
            integrals.push(
                (path.iter().sum::<Complex>() - path.last().map_or(Complex::ZERO, |it| it / 2.0))
                    * step_s,
            );
            // The last point counts half in a product of two paths.
            path[last..].iter_mut().for_each(|it| *it *= 0.5_f64.sqrt());
            parts.push(path.iter().map(|it| (it.re, it.im)).unzip::<_, _, Vec<_>, Vec<_>>());
        }
        let product = |(a, b): &(Vec<f64>, Vec<f64>), (c, d): &(Vec<f64>, Vec<f64>)| {
            Complex::new(dot(a, c) + dot(b, d), dot(b, c) - dot(a, d)) * step_s
        };
        let products =
            parts.iter().flat_map(|u| parts.iter().map(move |v| product(u, v))).collect();
        Self { beams, integrals, products }
    }

    fn beam_of(&self, ion: usize) -> usize {
        ion.min(self.beams.len() - 1)
    }

    /// The displacement that an ion leaves in a mode.
    pub fn end(&self, ion: usize, mode: usize) -> Complex {
        self.beams[self.beam_of(ion)].ends[mode]
    }

    /// The area of an ion's carrier.
    pub fn carrier_s(&self, ion: usize) -> f64 {
        self.beams[self.beam_of(ion)].carrier_s
    }

    /// `∫α dt` of an ion, in the heated mode.
    pub fn integral(&self, ion: usize) -> Complex {
        self.integrals[self.beam_of(ion)]
    }

    /// `∫α_u·α_v* dt` in the heated mode.
    pub fn product(&self, u: usize, v: usize) -> Complex {
        self.products[self.beam_of(u) * self.beams.len() + self.beam_of(v)]
    }
}
