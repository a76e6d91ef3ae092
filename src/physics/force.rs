//! The force of a laser pulse on the modes, and its integrals in closed form.
//!
//! `F(t) = f(t)·Σ a·cos(μt + ψ)`, where f has sin² edges. On each edge, and on the flat top between
//! them, F is a sum of exponentials, so that every integral is elementary. No rotating-wave
//! approximation is made.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64 as Complex;

use crate::schedule::BeatTone;
use crate::support::linalg::{Poles, interpolated_transform};
use crate::support::portable;

/// Below this many radians a difference quotient loses digits, and a series takes its place.
const SMALL_ANGLE: f64 = 0.02;
/// Among many waves the series is slow, so it is kept for angles below this. The quotient is then still right to 1e-11.
const SMALL_ANGLE_AMONG_MANY: f64 = 1e-3;
/// Up to so many exponentials are summed one by one. That is quick enough, and gives small jobs the last digits that they had
/// in ionweave 0.1.0.
const FEW_WAVES: usize = 256;

/// The envelope f of a pulse at `time` from its start, with all three times in one unit.
pub(crate) fn envelope(time: f64, duration: f64, ramp: f64) -> f64 {
    match time.min(duration - time) {
        inside if inside < ramp && ramp > 0.0 => (FRAC_PI_2 * inside / ramp).sin().powi(2),
        _ => 1.0,
    }
}

/// `weight·exp(i·angle·s)`, for s from 0 to 1 along a piece.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    pub weight: Complex,
    pub angle: f64,
    /// `exp(i·angle)`.
    end: Complex,
}

impl Wave {
    fn new(weight: Complex, angle: f64) -> Self {
        Self { weight, angle, end: portable::cis(angle) }
    }

    /// The same exponential with a weight of 1.
    pub fn unweighted(self) -> Self {
        Self { weight: Complex::ONE, ..self }
    }

    fn conj(self) -> Self {
        Self { weight: self.weight.conj(), angle: -self.angle, end: self.end.conj() }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let (weight, end) = (self.weight * other.weight, self.end * other.end);
        Self { weight, angle: self.angle + other.angle, end }
    }

    /// Its integral over s.
    #[inline(always)]
    pub fn mean(self) -> Complex {
        #[cold]
        fn series(angle: f64) -> Complex {
            let term =
                |sum: Complex, order: i32| 1.0 + sum * Complex::new(0.0, angle / f64::from(order));
            (2..=8).rev().fold(Complex::ONE, term)
        }
        if self.angle.abs() < SMALL_ANGLE {
            return self.weight * series(self.angle);
        }
        self.weight * Complex::new(self.end.im, 1.0 - self.end.re) / self.angle
    }

    /// The same for an angle that is known to be small.
    fn slow_mean(self) -> Complex {
        let square = self.angle * self.angle;
        let even = 1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0)));
        let odd = 0.5 - square * (1.0 / 24.0 - square * (1.0 / 720.0));
        self.weight * Complex::new(even, self.angle * odd)
    }

    /// `∫ds self(s) ∫^s ds′ inner(s′)` for an `inner` of small angle.
    fn nested_slow(self, inner: Self) -> Complex {
        if self.angle.abs() >= SMALL_ANGLE {
            let swapped = self.times(inner).mean() - self.weight * inner.mean();
            return self.mean() * inner.mean() - swapped / Complex::new(0.0, self.angle);
        }
        let powers = |angle: f64| {
            (0..7).scan(Complex::ONE, move |term, order| {
                let next = *term * Complex::new(0.0, angle / f64::from(order + 1));
                Some((f64::from(order), std::mem::replace(term, next)))
            })
        };
        let terms = powers(self.angle).flat_map(|(p, outer)| {
            powers(inner.angle).map(move |(q, slow)| outer * slow / ((q + 1.0) * (p + q + 2.0)))
        });
        self.weight * inner.weight * terms.sum::<Complex>()
    }
}

/// An edge or the flat top.
pub(super) struct Piece {
    pub start_s: f64,
    pub length_s: f64,
    /// The exponentials that add up to F, in conjugate pairs.
    pub waves: Vec<Wave>,
    /// If they are many: their angles, each with the wave's values at both ends.
    poles: Option<Poles>,
}

impl Piece {
    /// The mean of `F·other`.
    fn overlap(&self, other: Wave) -> Complex {
        let Some(poles) = &self.poles else {
            return self.waves.iter().map(|wave| wave.times(other).mean()).sum();
        };
        let ([starts, ends], near) = poles.sums(other.angle, SMALL_ANGLE);
        let near: Complex =
            near.iter().map(|&index| self.waves[index].times(other).slow_mean()).sum();
        near - Complex::I * other.weight * (ends * other.end - starts)
    }

    /// The overlap with each of its own waves.
    fn own_overlaps(&self) -> Vec<Complex> {
        let firsts = || self.waves.iter().step_by(2);
        let interpolated = self.poles.as_ref().and_then(|_| {
            let angles = Vec::from_iter(firsts().map(|wave| wave.angle));
            interpolated_transform(&angles, &|angle| self.overlap(Wave::new(Complex::ONE, angle)))
        });
        let overlap = |(index, wave): (usize, &Wave)| match &interpolated {
            Some(values) => values[index] * wave.weight,
            None => self.overlap(*wave),
        };
        firsts().enumerate().map(overlap).flat_map(|overlap| [overlap, overlap.conj()]).collect()
    }

    /// `exp(iωt)`, with t from the start of the piece.
    pub fn mode(&self, omega: f64) -> Wave {
        Wave::new(Complex::ONE, omega * self.length_s)
    }

    /// `∫F·exp(iωt)`, with t from the start of the pulse.
    fn spectrum(&self, omega: f64) -> Complex {
        self.overlap(self.mode(omega)) * portable::cis(omega * self.start_s) * self.length_s
    }
}

/// The force of one pulse, in units of each mode's g.
pub(crate) struct Force {
    pub(super) pieces: Vec<Piece>,
}

impl Force {
    /// A pulse that lasts `duration_s`, both edges included.
    pub fn new(com_hz: f64, tones: &[BeatTone], duration_s: f64, ramp_s: f64) -> Self {
        /// The terms of `Σ weight·exp(i·angle·s)`.
        type Envelope<'a> = &'a [(f64, f64)];
        let envelopes: [(f64, f64, Envelope); 3] = [
            (0.0, ramp_s, &[(0.5, 0.0), (-0.25, PI), (-0.25, -PI)]),
            (ramp_s, duration_s - 2.0 * ramp_s, &[(1.0, 0.0)]),
            (duration_s - ramp_s, ramp_s, &[(0.5, 0.0), (0.25, PI), (0.25, -PI)]),
        ];
        let piece = |(start_s, length_s, envelope): (f64, f64, Envelope)| {
            let mut waves = Vec::with_capacity(2 * tones.len() * envelope.len());
            for tone in tones {
                let beat = TAU * (com_hz + tone.detuning_hz);
                let start = portable::cis(beat * start_s + tone.phase) * (tone.amplitude / 2.0);
                for &(weight, angle) in envelope {
                    let wave = Wave::new(start * weight, beat * length_s + angle);
                    waves.extend([wave, wave.conj()]);
                }
            }
            let poles = waves.iter().map(|it| (it.angle, [it.weight, it.weight * it.end]));
            Piece {
                start_s,
                length_s,
                poles: (waves.len() > FEW_WAVES).then(|| Poles::new(poles)),
                waves,
            }
        };
        Self { pieces: envelopes.into_iter().filter(|it| it.1 > 0.0).map(piece).collect() }
    }

    /// `∫F(t)·exp(iωt) dt` in seconds, with t from the start of the pulse. Times `g_im` it is the
    /// displacement α that is left in a mode of this frequency. At ω = 0 it is the carrier's area.
    pub fn spectrum(&self, omega: f64) -> Complex {
        self.pieces.iter().map(|piece| piece.spectrum(omega)).sum()
    }

    /// `−2∫dt∫^t dt′ F(t)F(t′) sin ω(t − t′)` in s², for each ω: that mode's share of θ_ij, before
    /// the factor `g_im·g_jm`.
    pub fn mode_phases(&self, omegas: &[f64]) -> Vec<f64> {
        let mut totals = vec![Complex::ZERO; omegas.len()];
        let mut earlier = vec![Complex::ZERO; omegas.len()];
        for piece in &self.pieces {
            // The inner integral keeps each wave's frequency, so these sums are the same for all
            // modes.
            let overlaps = piece.own_overlaps();
            let small = if piece.poles.is_some() { SMALL_ANGLE_AMONG_MANY } else { SMALL_ANGLE };
            for ((&omega, total), earlier) in omegas.iter().zip(&mut totals).zip(&mut earlier) {
                let mode = piece.mode(omega);
                let whole = piece.overlap(mode);
                let nested = piece.waves.iter().zip(&overlaps).map(|(wave, overlap)| {
                    let inner = wave.times(mode.conj());
                    match inner.angle.abs() < small {
                        true => {
                            piece.waves.iter().map(|it| it.times(mode).nested_slow(inner)).sum()
                        }
                        false => (overlap - wave.weight * whole) / Complex::new(0.0, inner.angle),
                    }
                });
                let own = whole * portable::cis(omega * piece.start_s) * piece.length_s;
                *total += nested.sum::<Complex>() * piece.length_s.powi(2) + own * earlier.conj();
                *earlier += own;
            }
        }
        totals.iter().map(|total| -2.0 * total.im).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The spectrum and the phase by the midpoint rule.
    fn quadrature(tones: &[BeatTone], duration_s: f64, ramp_s: f64, omega: f64) -> (Complex, f64) {
        let steps = 400_000;
        let step_s = duration_s / f64::from(steps);
        let (mut spectrum, mut phase) = (Complex::ZERO, 0.0);
        for t in (0..steps).map(|step| (f64::from(step) + 0.5) * step_s) {
            let edge = (t.min(duration_s - t) / ramp_s).min(1.0);
            let beat = |it: &BeatTone| (TAU * (1e6 + it.detuning_hz) * t + it.phase).cos();
            let sum: f64 = tones.iter().map(|tone| tone.amplitude * beat(tone)).sum();
            let kick =
                Complex::from_polar((PI / 2.0 * edge).sin().powi(2) * sum, omega * t) * step_s;
            phase -= 2.0 * (kick * spectrum.conj()).im;
            spectrum += kick;
        }
        (spectrum, phase)
    }

    #[test]
    fn the_closed_forms_agree_with_quadrature_off_and_on_resonance() {
        let tones = [(31e3, 0.6, 0.4), (-12e3, 0.3, -2.0), (0.0, 0.1, 1.0)].map(BeatTone::from);
        // On a tone, just beside it, on a sideband of the 10 µs edges, far away, and the carrier.
        let omegas = [1e6, 1e6 + 40.0, 1.031e6 + 900.0, 1.05e6, 1.73e6, 0.0].map(|hz| TAU * hz);
        for (count, ramp_s) in [(1, 0.0), (1, 2.5e-6), (3, 0.0), (3, 10e-6), (3, 25e-6)] {
            let force = Force::new(1e6, &tones[..count], 50e-6, ramp_s);
            for (&omega, phase) in omegas.iter().zip(force.mode_phases(&omegas)) {
                let expected = quadrature(&tones[..count], 50e-6, ramp_s, omega);
                assert!((force.spectrum(omega) - expected.0).norm() < 1e-12, "{ramp_s} {omega}");
                assert!(
                    (phase - expected.1).abs() < 5e-17,
                    "{ramp_s} {omega} {phase} {expected:?}"
                );
            }
        }
    }

    #[test]
    fn many_tones_agree_with_quadrature_too() {
        let tones = Vec::from_iter(
            (0..50).map(f64::from).map(|k| BeatTone::from((200.0 * k * k, 0.02, k * k))),
        );
        let (force, omega) = (Force::new(1e6, &tones, 50e-6, 10e-6), TAU * 1.02e6);
        let expected = quadrature(&tones, 50e-6, 10e-6, omega);
        assert!(
            force.pieces[0].poles.is_some() && (force.spectrum(omega) - expected.0).norm() < 1e-12
        );
        assert!((force.mode_phases(&[omega])[0] - expected.1).abs() < 5e-17);
    }
}
