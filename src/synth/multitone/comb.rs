//! The frequency comb of a pulse of a given length: its harmonics that lie near the modes, and the
//! combinations of them that close every mode's loop in phase space.
//!
//! A pulse is a row of amplitudes: first the real parts x of all tones and then the imaginary ones, in
//! the force `f(t)·Re Σ x·exp(iμt)`, with t from the middle of the pulse. The first half is even in
//! time and the second odd, so that each closes the loops by itself.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Complex;

use super::lanes::{LANES, Lanes};
use super::trap::{Trap, min_tones};
use crate::device::Axis;
use crate::physics::force::Force;
use crate::schedule::{BeatTone, Ticks};
use crate::support::error::{Error, Result};
use crate::support::fft::Fft;
use crate::support::linalg::{
    Part, Strips, add_multiple, add_product, column, dot, product, times,
};
use crate::support::units::seconds;
use crate::support::{parallel, portable};

/// The greatest distance of a tone from its nearest mode, in harmonics.
const MAX_DISTANCE: f64 = 6.0;
/// The most harmonics from the lowest tone to the highest.
const MAX_SPAN: f64 = 16_384.0;
/// A closure condition is redundant if the others already meet it to this share of the pulse's
/// length.
const CLOSURE_TOLERANCE: f64 = 1e-7;

/// Amplitudes and phases are rounded to ten decimals.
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
    /// The harmonic number of each tone, in rising order.
    pub harmonics: Vec<i64>,
    /// The closure conditions of the even and the odd half, as orthonormal columns. The loops close
    /// if each half's amplitudes are orthogonal to its columns. Each comes with its transpose.
    conditions: [[Strips; 2]; 2],
}

impl Comb {
    /// Makes the comb of a pulse that lasts `least_s` or a little more.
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
            conditions: Default::default(),
        };
        comb.harmonics = comb.nearest_harmonics(trap);
        if comb.len() < min_tones(trap.modes()) {
            return Err(Error::unsupported(
                "too few tones lie above 0 Hz and within controls.detuning_max_hz of the modes",
            ));
        }
        comb.conditions = comb
            .closure(trap)
            .map(orthonormal)
            .map(|it| [Strips::whole(&it), Strips::whole_transposed(&it)]);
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
        let widest =
            (trap.reach_hz / self.spacing_hz).min(2.0 * trap.modes() as f64 + MAX_DISTANCE);
        let modes =
            trap.omegas.iter().map(|omega| (omega - self.beat(0)) / (TAU * self.spacing_hz));
        let mut harmonics = harmonics_around(modes, widest);
        harmonics.retain(|&harmonic| self.beat(harmonic) > PI * self.spacing_hz);
        harmonics.sort_by_cached_key(|&harmonic| self.distance(trap, harmonic).to_bits());
        let near = harmonics.partition_point(|&it| self.distance(trap, it) <= MAX_DISTANCE);
        harmonics.truncate(near.max(4 * trap.modes()).min(trap.max_tones));
        harmonics.sort_unstable();
        harmonics
    }

    /// Returns the tone whose complex amplitude in the middle of the pulse is `amplitude`.
    fn tone(&self, harmonic: i64, amplitude: Complex) -> BeatTone {
        let phase = (portable::arg(amplitude) - self.beat(harmonic) * self.duration_s / 2.0)
            .rem_euclid(TAU);
        let phase = if phase > PI { phase - TAU } else { phase };
        let [amplitude, phase] =
            [amplitude.norm(), phase].map(|it| (it * DECIMALS).round() / DECIMALS);
        BeatTone::from((self.detuning_hz(harmonic), amplitude, phase))
    }

    /// For each half, the linear functions of the amplitudes that must be zero: each mode's
    /// displacement, its derivative in the mode's frequency, and the spin rotation by the carrier.
    fn closure(&self, trap: &Trap<'_>) -> [Vec<DVector<f64>>; 2] {
        // The envelope is a tone of frequency 0. Every other tone has the same spectrum, shifted.
        let envelope =
            Force::new(0.0, &[BeatTone::from((0.0, 1.0, 0.0))], self.duration_s, trap.ramp_s());
        let window = |omega: f64| {
            let centred = envelope.spectrum(omega) * portable::cis(-omega * self.duration_s / 2.0);
            centred.re / self.duration_s
        };
        // The derivative is a finite difference, with a step of 0.01 rad over the whole pulse. It
        // is not divided by the step, so it has a small weight.
        let step = 0.01 / self.duration_s;
        let form = |at: f64| {
            DVector::from_fn(self.len(), |k, _| window(self.beat(self.harmonics[k]) + at))
        };
        let with_slope = |at: f64| [form(at), form(at + step) - form(at - step)];
        let mut halves = [Vec::new(), Vec::new()];
        let of_mode = |&omega: &f64| (with_slope(-omega), with_slope(omega));
        for ([near, near_slope], [far, far_slope]) in parallel::map(&trap.omegas, of_mode) {
            halves[0].extend([&near + &far, &near_slope - &far_slope]);
            halves[1].extend([near - far, near_slope + far_slope]);
        }
        // The Mølmer–Sørensen carrier is in phase with the force. Its area rotates the spin, and
        // the mean of that rotation tilts the coupling's axis. A dipole force's carrier is in
        // quadrature with the force and commutes with the coupling, so only its area must vanish.
        let [area, moment] = with_slope(0.0);
        match trap.device.axis {
            Axis::X => {
                halves[0].push(area * 10.0);
                halves[1].push(moment * 10.0);
            }
            Axis::Y | Axis::Z => halves[1].push(area * 10.0),
        }
        halves
    }

    /// Projects each pulse onto the amplitudes that close every loop.
    pub fn close(&self, pulses: &mut DMatrix<f64>) {
        let count = pulses.nrows();
        for (first, [conditions, forms]) in [0, self.len()].into_iter().zip(&self.conditions) {
            let half = Strips::of(pulses, 0..count, first..first + self.len());
            let open = Strips::whole(&product(&half, forms, Part::Whole)).scaled(&[-1.0]);
            let half = &mut pulses.as_mut_slice()[first * count..];
            add_product(half, count, &open, conditions, Part::Whole);
        }
    }

    /// Converts the pulses of another comb to this one, by cutting or padding them at both ends.
    pub fn resample(&self, other: &Self, pulses: &DMatrix<f64>) -> DMatrix<f64> {
        let overlap = DMatrix::from_fn(other.len(), self.len(), |from, to| {
            self.overlap(
                other.beat(other.harmonics[from]) - self.beat(self.harmonics[to]),
                other.duration_s,
            )
        });
        let mut resampled = DMatrix::zeros(pulses.nrows(), 2 * self.len());
        for half in 0..2 {
            let from = pulses.columns(half * other.len(), other.len()).into_owned();
            resampled.columns_mut(half * self.len(), self.len()).copy_from(&times(&from, &overlap));
        }
        self.close(&mut resampled);
        resampled
    }

    /// The amplitudes that come nearest to other pulses, given the tones and the length of each.
    pub fn nearest_to(&self, others: &[(&[BeatTone], f64)]) -> DMatrix<f64> {
        let mut pulses = DMatrix::zeros(others.len(), 2 * self.len());
        for (pulse, &(tones, duration_s)) in others.iter().enumerate() {
            for tone in tones {
                let beat = TAU * (self.com_hz + tone.detuning_hz);
                let middle = portable::cis(tone.phase + beat * duration_s / 2.0) * tone.amplitude;
                for (k, &harmonic) in self.harmonics.iter().enumerate() {
                    let share = self.overlap(beat - self.beat(harmonic), duration_s);
                    pulses[(pulse, k)] += share * middle.re;
                    pulses[(pulse, self.len() + k)] += share * middle.im;
                }
            }
        }
        self.close(&mut pulses);
        pulses
    }

    /// The share that a harmonic gets of a tone which is `gap` rad/s away, in a pulse of `other_s` with the same middle.
    fn overlap(&self, gap: f64, other_s: f64) -> f64 {
        let (half, shared_s) = (gap / 2.0, self.duration_s.min(other_s));
        (if half == 0.0 { shared_s } else { portable::sin(half * shared_s) / half })
            / self.duration_s
    }

    /// The tones of each pulse.
    pub fn spectra(&self, pulses: &DMatrix<f64>) -> Vec<Vec<BeatTone>> {
        let tone = |pulse: usize, k: usize| {
            self.tone(
                self.harmonics[k],
                Complex::new(pulses[(pulse, k)], pulses[(pulse, self.len() + k)]),
            )
        };
        (0..pulses.nrows()).map(|pulse| (0..self.len()).map(|k| tone(pulse, k)).collect()).collect()
    }

    /// The inverse of [`Self::spectra`].
    pub fn pulses(&self, spectra: &[Vec<BeatTone>]) -> DMatrix<f64> {
        DMatrix::from_fn(spectra.len(), 2 * self.len(), |pulse, column| {
            let (tone, harmonic) =
                (spectra[pulse][column % self.len()], self.harmonics[column % self.len()]);
            let phase = tone.phase + self.beat(harmonic) * self.duration_s / 2.0;
            tone.amplitude
                * if column < self.len() { portable::cos(phase) } else { portable::sin(phase) }
        })
    }

    /// The index of a harmonic in a Fourier transform of `size` samples, which is a power of two.
    pub fn bin(&self, harmonic: i64, size: usize) -> usize {
        harmonic as usize & (size - 1)
    }

    /// Copies the amplitudes of the pulses from `first` on into `spectrum`, one pulse in each SIMD
    /// lane.
    pub fn load_lanes(&self, pulses: &DMatrix<f64>, first: usize, spectrum: &mut [Lanes]) {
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
        let of_group = |group: usize| {
            let mut samples = vec![Lanes::default(); fft.size];
            self.load_lanes(pulses, LANES * group, &mut samples);
            fft.synthesise(&mut samples);
            samples.iter().flat_map(|it| it.power()).fold(0.0, f64::max)
        };
        let highest = parallel::indices(pulses.nrows().div_ceil(LANES), of_group)
            .into_iter()
            .fold(0.0, f64::max);
        highest.sqrt() / portable::cos(PI * self.span() as f64 / (2 * fft.size) as f64)
    }
}

/// The whole numbers within `width` of any of the `centres`, in rising order.
pub(super) fn harmonics_around(centres: impl Iterator<Item = f64>, width: f64) -> Vec<i64> {
    let around = |centre: f64| (centre - width).ceil() as i64..=(centre + width).floor() as i64;
    let mut harmonics: Vec<i64> = centres.flat_map(around).collect();
    harmonics.sort_unstable();
    harmonics.dedup();
    harmonics
}

/// An orthonormal basis of `forms`, by Gram–Schmidt with the longest vector first. Vectors that
/// depend on the others are dropped.
pub(super) fn orthonormal(mut forms: Vec<DVector<f64>>) -> DMatrix<f64> {
    let length = forms[0].nrows();
    let mut basis: Vec<DVector<f64>> = Vec::new();
    while let Some((index, norm)) = (forms.iter().map(DVector::norm).enumerate())
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|longest| longest.1 > CLOSURE_TOLERANCE)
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
