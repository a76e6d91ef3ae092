//! The checker's own integrals of a laser pulse's force `F(t) = f(t)·Σ a·cos(μt + ψ)`.
//!
//! On each stretch of the envelope f, F is a sum of exponentials. So the response of a mode,
//! `z′ = iωz + F`, is the same exponentials and a free oscillation.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64 as Complex;

use crate::schedule::BeatTone;
use crate::support::linalg::{Poles, interpolated_transform};

/// Nearer than this many radians over the pulse, a mode counts as resonant with a term of the force.
const RESONANT: f64 = 2e-3;

/// `amplitude·exp(i·rate·t)`, with t from the start of its stretch.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub amplitude: Complex,
    pub rate: f64,
    /// `exp(i·rate·t)` at the end of the stretch.
    pub last: Complex,
}

pub(super) struct Stretch {
    from_s: f64,
    pub length_s: f64,
    /// F is real, so each is followed by its conjugate.
    pub terms: Vec<Term>,
    /// Their rates, each with the term's values at both ends.
    poles: Poles,
}

impl Stretch {
    fn new(from_s: f64, length_s: f64, terms: Vec<Term>) -> Self {
        let poles =
            Poles::new(terms.iter().map(|it| (it.rate, [it.amplitude, it.amplitude * it.last])));
        Self { from_s, length_s, terms, poles }
    }

    /// `∫F·exp(i·rate·t) dt`, where `last` is that exponential at the end.
    pub fn against(&self, rate: f64, last: Complex) -> Complex {
        // Off resonance a term gives `−i·(its end·last − its start)/(its rate + rate)`, and `last` is common to all.
        let ([starts, ends], near) = self.poles.sums(rate, 0.1 / self.length_s);
        let of_near = |term: &Term| {
            let half = (term.rate + rate) * self.length_s / 2.0;
            let sinc = if half == 0.0 { 1.0 } else { half.sin() / half };
            term.amplitude * Complex::from_polar(self.length_s * sinc, half)
        };
        let resonant: Complex = near.iter().map(|&index| of_near(&self.terms[index])).sum();
        resonant - Complex::I * (ends * last - starts)
    }

    /// [`Self::against`] at the rate of each term.
    fn against_own_terms(&self) -> Vec<Complex> {
        let halves = || self.terms.iter().step_by(2);
        let angles = Vec::from_iter(halves().map(|it| it.rate * self.length_s));
        let at = |angle: f64| self.against(angle / self.length_s, Complex::cis(angle));
        let values = interpolated_transform(&angles, &at)
            .unwrap_or_else(|| halves().map(|it| self.against(it.rate, it.last)).collect());
        values.into_iter().flat_map(|overlap| [overlap, overlap.conj()]).collect()
    }

    fn transform(&self, omega: f64) -> Complex {
        self.against(omega, Complex::cis(omega * self.length_s)) * Complex::cis(omega * self.from_s)
    }
}

pub(super) struct Drive {
    duration_s: f64,
    ramp_s: f64,
    pub stretches: Vec<Stretch>,
}

impl Drive {
    pub fn new(com_hz: f64, tones: &[BeatTone], duration_s: f64, ramp_s: f64) -> Self {
        Self::with_edges([0.5, 0.5, 0.0], com_hz, tones, duration_s, ramp_s)
    }

    /// The same with the square of the envelope.
    pub fn squared(com_hz: f64, tones: &[BeatTone], duration_s: f64, ramp_s: f64) -> Self {
        Self::with_edges([0.375, 0.5, 0.125], com_hz, tones, duration_s, ramp_s)
    }

    /// An edge is `a ∓ b·cos(πt/τ) + c·cos(2πt/τ)`.
    fn with_edges(
        [a, b, c]: [f64; 3],
        com_hz: f64,
        tones: &[BeatTone],
        duration_s: f64,
        ramp_s: f64,
    ) -> Self {
        let stretch = |from_s: f64, length_s: f64, slope: f64| {
            let (first, second, rate) = (slope * b / 2.0, c / 2.0, PI / ramp_s);
            let edge = [
                (a, 0.0),
                (first, rate),
                (first, -rate),
                (second, 2.0 * rate),
                (second, -2.0 * rate),
            ];
            let envelope =
                if slope == 0.0 { &[(1.0, 0.0)] } else { &edge[..if c == 0.0 { 3 } else { 5 }] };
            let terms = tones.iter().flat_map(|tone| {
                let beat = TAU * (com_hz + tone.detuning_hz);
                let first = Complex::cis(beat * from_s + tone.phase) * tone.amplitude / 2.0;
                envelope.iter().flat_map(move |&(share, shift)| {
                    let (amplitude, rate) = (first * share, beat + shift);
                    let last = Complex::cis(rate * length_s);
                    [(amplitude, rate, last), (amplitude.conj(), -rate, last.conj())]
                        .map(|(amplitude, rate, last)| Term { amplitude, rate, last })
                })
            });
            (length_s > 0.0).then(|| Stretch::new(from_s, length_s, terms.collect()))
        };
        let stretches = [
            stretch(0.0, ramp_s, -1.0),
            stretch(ramp_s, duration_s - 2.0 * ramp_s, 0.0),
            stretch(duration_s - ramp_s, ramp_s, 1.0),
        ];
        Self { duration_s, ramp_s, stretches: stretches.into_iter().flatten().collect() }
    }

    /// `∫F·exp(iωt) dt` over the pulse.
    pub fn transform(&self, omega: f64) -> Complex {
        self.stretches.iter().map(|stretch| stretch.transform(omega)).sum()
    }

    /// `∫F dt` over the rising edge.
    pub fn rising_area_s(&self) -> f64 {
        if self.ramp_s > 0.0 { self.stretches[0].transform(0.0).re } else { 0.0 }
    }

    /// `−2·Im ∫F·z dt` for each mode: its share of θ_ij, before the factor `g_im·g_jm`.
    pub fn areas(&self, omegas: &[f64]) -> Vec<f64> {
        let overlaps: Vec<Vec<Complex>> =
            self.stretches.iter().map(Stretch::against_own_terms).collect();
        let area = |omega: f64| {
            let (mut response, mut total) = (Complex::ZERO, Complex::ZERO);
            for (stretch, overlaps) in self.stretches.iter().zip(&overlaps) {
                let (mut free, mut forced_end) = (response, Complex::ZERO);
                for (term, overlap) in stretch.terms.iter().zip(overlaps) {
                    let forced = term.amplitude / Complex::new(0.0, term.rate - omega);
                    free -= forced;
                    forced_end += forced * term.last;
                    total += forced * overlap;
                }
                let last = Complex::cis(omega * stretch.length_s);
                total += free * stretch.against(omega, last);
                response = forced_end + free * last;
            }
            -2.0 * total.im
        };
        let interpolated = |&omega: &f64| {
            self.clear_points(omega).into_iter().map(|(at, weight)| weight * area(at)).sum()
        };
        omegas.iter().map(interpolated).collect()
    }

    /// The frequencies at which the area of a mode is worked out, each with its weight. The area is smooth in ω, so
    /// on a resonance it is interpolated from either side.
    pub fn clear_points(&self, omega: f64) -> Vec<(f64, f64)> {
        let is_clear = |omega: f64| {
            let mut terms = self.stretches.iter().flat_map(|stretch| &stretch.terms);
            terms.all(|term| (term.rate - omega).abs() * self.duration_s > RESONANT)
        };
        if is_clear(omega) {
            return vec![(omega, 1.0)];
        }
        let points = |step: f64| [-2.0, -1.0, 1.0, 2.0].map(|steps| omega + steps * step);
        let steps = (2..40).map(|count| f64::from(count) * RESONANT / self.duration_s);
        let clear = steps.map(points).find(|points| points.iter().all(|&it| is_clear(it)));
        clear
            .unwrap_or([f64::NAN; 4])
            .into_iter()
            .zip([-1.0, 4.0, 4.0, -1.0].map(|it| it / 6.0))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_pulse_on_resonance_and_in_one_loop_has_the_textbook_area() {
        // At a beat note of 1 GHz the counter-rotating terms are a part in 1e5.
        let drive = Drive::new(1e9, &[(1e4, 1.0, 0.0).into()], 1e-4, 0.0);
        let areas = drive.areas(&[TAU * 1e9, TAU * (1e9 + 1e4), TAU * (1e9 + 2e4)]);
        let one_loop = 1e-8 / (4.0 * PI);
        for (area, expected) in areas.iter().zip([one_loop, 0.0, -one_loop]) {
            assert!((area - expected).abs() < 1e-4 * one_loop, "{area} {expected}");
        }
        assert!((drive.transform(TAU * (1e9 + 1e4)).norm() - 0.5e-4).abs() < 1e-9);
    }
}
