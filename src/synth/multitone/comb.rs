//! The tones of a pulse of one length: its harmonics near the modes, and the sums of them that close
//! every loop.
//!
//! A pulse is a row of amplitudes: first the real parts x of all tones and then the imaginary ones, in
//! the force `f(t)·Re Σ x·exp(iμt)`, with t from the middle of the pulse. The first half is even in
//! time and the second odd, so that each closes the loops by itself.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Complex;

use super::fft::{Fft, LANES, Lanes};
use super::trap::{Trap, least_tones};
use crate::device::Axis;
use crate::physics::force::Force;
use crate::schedule::{BeatTone, Ticks};
use crate::support::error::{Error, Result};
use crate::support::linalg::{
    Part, Strips, add_multiple, add_product, column, dot, product, times,
};
use crate::support::portable;
use crate::support::units::seconds;

/// The farthest that a tone lies from a mode, in harmonics.
const WIDTH: f64 = 6.0;
/// The most harmonics from the lowest tone to the highest.
const MAX_SPAN: f64 = 16_384.0;
/// A loop that the other conditions leave open by less than this share of the pulse's length is closed.
const CLOSED: f64 = 1e-7;

/// Amplitudes and phases have ten decimals.
const DECIMALS: f64 = 1e10;

#[derive(Clone)]
pub(super) struct Comb {
    pub ticks: Ticks,
    pub duration_s: f64,
    /// The distance between harmonics: `1/duration_s`, in the device's steps.
    spacing_hz: f64,
    /// The detuning of harmonic 0.
    origin_hz: f64,
    com_hz: f64,
    /// Of the tones, in rising order.
    pub harmonics: Vec<i64>,
    /// For the even half and the odd one: orthonormal columns to which it must be orthogonal.
    conditions: [DMatrix<f64>; 2],
}

impl Comb {
    /// One whose pulse lasts `least_s` or a little more.
    pub fn new(trap: &Trap<'_>, least_s: f64) -> Result<Self> {
        let (tick_s, step_hz) =
            (trap.device.tick_s, trap.controls.frequency_step_hz.unwrap_or(0.125));
        let least_s = (least_s.max(trap.shortest_s()) / tick_s).ceil() * tick_s;
        let spacing_hz = (1.0 / least_s / step_hz).floor() * step_hz;
        let offsets = || trap.device.coupling.modes.iter().map(|mode| mode.offset_hz);
        let band_hz = offsets().fold(0.0, f64::max) - offsets().fold(0.0, f64::min);
        if spacing_hz.is_nan() || band_hz >= MAX_SPAN * spacing_hz {
            let cause = match spacing_hz > 0.0 {
                true => format!("more than {MAX_SPAN} harmonics across coupling.modes"),
                false => "tones closer than controls.frequency_step_hz".into(),
            };
            let length = seconds(least_s);
            return Err(Error::limit(format!(
                "these angles need pulses of {length}, with {cause}"
            )));
        }
        let ticks = Ticks((1.0 / spacing_hz / tick_s).round() as u64);
        let mut comb = Self {
            ticks,
            duration_s: ticks.seconds(tick_s),
            spacing_hz,
            origin_hz: ((-trap.com_hz).rem_euclid(spacing_hz) / step_hz).round() * step_hz,
            com_hz: trap.com_hz,
            harmonics: Vec::new(),
            conditions: [DMatrix::zeros(0, 0), DMatrix::zeros(0, 0)],
        };
        comb.harmonics = comb.nearest_harmonics(trap);
        if comb.len() < least_tones(trap.modes()) {
            return Err(Error::unsupported(
                "too few tones lie above 0 Hz and within controls.detuning_max_hz of the modes",
            ));
        }
        comb.conditions = comb.closure(trap).map(orthonormal);
        Ok(comb)
    }

    pub fn len(&self) -> usize {
        self.harmonics.len()
    }

    pub fn span(&self) -> usize {
        (self.harmonics[self.len() - 1] - self.harmonics[0] + 1) as usize
    }

    fn detuning_hz(&self, harmonic: i64) -> f64 {
        self.origin_hz + harmonic as f64 * self.spacing_hz
    }

    /// A harmonic's μ in rad/s.
    pub fn beat(&self, harmonic: i64) -> f64 {
        TAU * (self.com_hz + self.detuning_hz(harmonic))
    }

    /// A harmonic's distance from the nearest mode, in harmonics.
    pub fn distance(&self, trap: &Trap<'_>, harmonic: i64) -> f64 {
        let distances = trap.omegas.iter().map(|omega| (self.beat(harmonic) - omega).abs());
        distances.fold(f64::INFINITY, f64::min) / (TAU * self.spacing_hz)
    }

    fn nearest_harmonics(&self, trap: &Trap<'_>) -> Vec<i64> {
        let widest = (trap.reach_hz / self.spacing_hz).min(2.0 * trap.modes() as f64 + WIDTH);
        let modes =
            trap.omegas.iter().map(|omega| (omega - self.beat(0)) / (TAU * self.spacing_hz));
        let mut harmonics = harmonics_around(modes, widest);
        harmonics.retain(|&harmonic| self.beat(harmonic) > PI * self.spacing_hz);
        harmonics.sort_by_cached_key(|&harmonic| self.distance(trap, harmonic).to_bits());
        let near = harmonics.partition_point(|&it| self.distance(trap, it) <= WIDTH);
        harmonics.truncate(near.max(4 * trap.modes()).min(trap.max_tones));
        harmonics.sort();
        harmonics
    }

    /// The tone that has this complex amplitude in the middle of the pulse.
    fn tone(&self, harmonic: i64, amplitude: Complex) -> BeatTone {
        let phase = (portable::arg(amplitude) - self.beat(harmonic) * self.duration_s / 2.0)
            .rem_euclid(TAU);
        let phase = if phase > PI { phase - TAU } else { phase };
        let [amplitude, phase] =
            [amplitude.norm(), phase].map(|it| (it * DECIMALS).round() / DECIMALS);
        BeatTone::from((self.detuning_hz(harmonic), amplitude, phase))
    }

    /// For each half, the linear forms that must vanish: each mode's displacement and its slope in the
    /// mode's frequency, and the carrier's turn.
    fn closure(&self, trap: &Trap<'_>) -> [Vec<DVector<f64>>; 2] {
        // The edges alone are a tone of no frequency. Every tone's spectrum is theirs, shifted.
        let envelope =
            Force::new(0.0, &[BeatTone::from((0.0, 1.0, 0.0))], self.duration_s, trap.ramp_s());
        let window = |omega: f64| {
            let centred = envelope.spectrum(omega) * portable::cis(-omega * self.duration_s / 2.0);
            centred.re / self.duration_s
        };
        // The slope is taken over this many radians of the pulse, and weighs as much.
        let nudge = 0.01 / self.duration_s;
        let form = |at: f64| {
            DVector::from_fn(self.len(), |k, _| window(self.beat(self.harmonics[k]) + at))
        };
        let with_slope = |at: f64| [form(at), form(at + nudge) - form(at - nudge)];
        let mut halves = [Vec::new(), Vec::new()];
        for &omega in &trap.omegas {
            let ([near, near_slope], [far, far_slope]) = (with_slope(-omega), with_slope(omega));
            halves[0].extend([&near + &far, &near_slope - &far_slope]);
            halves[1].extend([near - far, near_slope + far_slope]);
        }
        // The Mølmer–Sørensen carrier follows the force: its area turns the spin, and the mean of that
        // turn tilts the coupling. A dipole force's carrier is in quadrature, and commutes.
        let [area, moment] = with_slope(0.0);
        match trap.device.axis {
            Axis::X => {
                halves[0].push(area * 10.0);
                halves[1].push(moment * 10.0);
            }
            _ => halves[1].push(area * 10.0),
        }
        halves
    }

    /// Removes from each pulse what would leave a loop open.
    pub fn close(&self, pulses: &mut DMatrix<f64>) {
        let count = pulses.nrows();
        for (first, conditions) in [0, self.len()].into_iter().zip(&self.conditions) {
            let half = Strips::of(pulses, 0..count, first..first + self.len());
            let forms = Strips::transposing(conditions, 0..self.len(), 0..conditions.ncols());
            let open = Strips::whole(&product(&half, &forms, Part::Whole)).scaled(&[-1.0]);
            let half = &mut pulses.as_mut_slice()[first * count..];
            add_product(half, count, &open, &Strips::whole(conditions), Part::Whole);
        }
    }

    /// The nearest pulses to those of another comb, cut or padded at both ends.
    pub fn adopt(&self, other: &Self, pulses: &DMatrix<f64>) -> DMatrix<f64> {
        let shared_s = self.duration_s.min(other.duration_s);
        let overlap = DMatrix::from_fn(other.len(), self.len(), |from, to| {
            let half = (other.beat(other.harmonics[from]) - self.beat(self.harmonics[to])) / 2.0;
            (if half == 0.0 { shared_s } else { portable::sin(half * shared_s) / half })
                / self.duration_s
        });
        let mut adopted = DMatrix::zeros(pulses.nrows(), 2 * self.len());
        for half in 0..2 {
            let from = pulses.columns(half * other.len(), other.len()).into_owned();
            adopted.columns_mut(half * self.len(), self.len()).copy_from(&times(&from, &overlap));
        }
        self.close(&mut adopted);
        adopted
    }

    pub fn tones(&self, pulses: &DMatrix<f64>, pulse: usize) -> Vec<BeatTone> {
        let amplitude =
            |k: usize| Complex::new(pulses[(pulse, k)], pulses[(pulse, self.len() + k)]);
        (0..self.len()).map(|k| self.tone(self.harmonics[k], amplitude(k))).collect()
    }

    /// The inverse of [`Self::tones`].
    pub fn pulses(&self, spectra: &[Vec<BeatTone>]) -> DMatrix<f64> {
        DMatrix::from_fn(spectra.len(), 2 * self.len(), |pulse, column| {
            let (tone, harmonic) =
                (spectra[pulse][column % self.len()], self.harmonics[column % self.len()]);
            let phase = tone.phase + self.beat(harmonic) * self.duration_s / 2.0;
            tone.amplitude
                * if column < self.len() { portable::cos(phase) } else { portable::sin(phase) }
        })
    }

    /// Where a harmonic lies in a transform of `size` samples.
    pub fn bin(&self, harmonic: i64, size: usize) -> usize {
        harmonic.rem_euclid(size as i64) as usize
    }

    /// Puts the pulses from `first` on into the lanes of a spectrum.
    pub fn spread(&self, pulses: &DMatrix<f64>, first: usize, spectrum: &mut [Lanes]) {
        spectrum.fill(Lanes::default());
        let count = LANES.min(pulses.nrows() - first);
        for (k, &harmonic) in self.harmonics.iter().enumerate() {
            let Lanes { re, im } = &mut spectrum[self.bin(harmonic, spectrum.len())];
            for (lanes, index) in [(re, k), (im, self.len() + k)] {
                let column = &column(pulses, index)[first..];
                *lanes = std::array::from_fn(|lane| if lane < count { column[lane] } else { 0.0 });
            }
        }
    }

    /// A bound on the envelope of all pulses, at all times. By the Bernstein–Szegő inequality a sum of
    /// harmonics within ±d falls from its peak no faster than `cos(2πdt)`.
    pub fn peak(&self, pulses: &DMatrix<f64>) -> f64 {
        let fft = Fft::new(24 * self.span());
        let mut samples = vec![Lanes::default(); fft.size];
        let mut highest: f64 = 0.0;
        for first in (0..pulses.nrows()).step_by(LANES) {
            self.spread(pulses, first, &mut samples);
            fft.synthesise(&mut samples);
            highest = samples.iter().flat_map(|it| it.power()).fold(highest, f64::max);
        }
        highest.sqrt() / portable::cos(PI * self.span() as f64 / (2 * fft.size) as f64)
    }
}

/// The whole numbers within `width` of any of the `centres`, in rising order.
pub(super) fn harmonics_around(centres: impl Iterator<Item = f64>, width: f64) -> Vec<i64> {
    let around = |centre: f64| (centre - width).ceil() as i64..=(centre + width).floor() as i64;
    let mut harmonics: Vec<i64> = centres.flat_map(around).collect();
    harmonics.sort();
    harmonics.dedup();
    harmonics
}

/// A basis of the forms by Gram–Schmidt, the longest first, without those that follow from the others.
pub(super) fn orthonormal(mut forms: Vec<DVector<f64>>) -> DMatrix<f64> {
    let length = forms[0].nrows();
    let mut basis: Vec<DVector<f64>> = Vec::new();
    while let Some((index, norm)) = (forms.iter().map(DVector::norm).enumerate())
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|longest| longest.1 > CLOSED)
    {
        let unit = forms.swap_remove(index) / norm;
        for form in &mut forms {
            let along = dot(unit.as_slice(), form.as_slice());
            add_multiple(form.as_mut_slice(), -along, unit.as_slice());
        }
        basis.push(unit);
    }
    DMatrix::from_fn(length, basis.len(), |row, column| basis[column][row])
}
