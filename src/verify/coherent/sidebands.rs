//! The sidebands other than the first: processes in which a pulse changes the number of phonons by
//! terms of higher order. Each is weak, so its amplitude is proportional to `∫F·exp(iωt) dt` at its own ω.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64 as Complex;

use crate::device::Axis;
use crate::schedule::BeatTone;
use crate::support::linalg::dot;
use crate::verify::integrals::Drive;

/// A sideband is left out of a pulse if a bound on its infidelity is below this.
const NEGLIGIBLE: f64 = 1e-14;
/// Below this bound, and for merged sidebands, the tones' powers are added instead of their amplitudes.
const FAINT: f64 = 1e-9;
/// Above this many modes, the processes of three phonons are merged into `BINS` ranges of frequency.
const MAX_LISTED_MODES: usize = 10;
const BINS: f64 = 400.0;
/// The most products that merging them may take. Beyond it, only some of them are visited.
const MERGING_WORK: usize = 20_000_000;
/// The mean of sin⁸.
const MEAN_OF_RAMP_TO_THE_FOURTH: f64 = 35.0 / 128.0;

/// The term of the Hamiltonian from which a process comes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Process {
    /// `Ω·F·(kx)²/2` makes or takes two phonons, or moves one. It acts on a spin as the carrier does.
    TwoPhonons,
    /// `Ω·F·(kx)³/6` makes two phonons and takes one, or the reverse. It acts along the Ising axis.
    ThreePhonons,
    /// A spin that the carrier swings also feels a force along lab z, of `g·|L|²·Ω/μ` at twice the beat note.
    SecondHarmonic,
}

pub(super) struct Sideband {
    pub process: Process,
    pub hz: f64,
    /// Each ion's rate, including the thermal factor. It is empty if several processes are merged.
    pub rates: Vec<f64>,
    /// The sum of their squares.
    pub strength: f64,
    /// The share of that in which the modes gain the energy of `hz`, and do not lose it.
    pub gain_share: f64,
}

/// The modes and the light, with the Debye–Waller factor in each ion's Ω.
pub(super) struct Trap<'a> {
    pub axis: Axis,
    pub modes_hz: &'a [f64],
    pub mean_phonons: f64,
    pub rabi: &'a [f64],
    /// η by ion and mode.
    pub eta: &'a [Vec<f64>],
}

impl Trap<'_> {
    /// `gain` and `loss` are the thermal factors of the process and of its reverse.
    fn sideband(
        &self,
        process: Process,
        hz: f64,
        modes: &[usize],
        [gain, loss]: [f64; 2],
    ) -> Sideband {
        let thermal = gain + loss;
        let rate = |(rabi, eta): (&f64, &Vec<f64>)| {
            let harmonic = if process == Process::SecondHarmonic { *rabi } else { 1.0 };
            modes.iter().map(|&mode| eta[mode]).product::<f64>() * rabi * harmonic * thermal.sqrt()
        };
        let rates: Vec<f64> = self.rabi.iter().zip(self.eta).map(rate).collect();
        let (strength, gain_share) =
            (dot(&rates, &rates), if hz < 0.0 { loss } else { gain } / thermal);
        Sideband { process, hz: hz.abs(), rates, strength, gain_share }
    }

    pub fn sidebands(&self) -> Vec<Sideband> {
        let (n, hz, count) = (self.mean_phonons, self.modes_hz, self.modes_hz.len());
        let pairs = || (0..count).flat_map(|m| (0..=m).map(move |k| (m, k)));
        let share = |m: usize, k: usize| if m == k { 0.5 } else { 1.0 };
        let mut sidebands = Vec::new();
        for (m, k) in pairs() {
            let both = [(n + 1.0).powi(2), n * n].map(|it| it * share(m, k));
            let moved = [n * (n + 1.0) * share(m, k); 2];
            sidebands.push(self.sideband(Process::TwoPhonons, hz[m] + hz[k], &[m, k], both));
            sidebands.push(self.sideband(Process::TwoPhonons, hz[m] - hz[k], &[m, k], moved));
        }
        for m in (0..count).filter(|_| self.axis == Axis::X) {
            sidebands.push(self.sideband(Process::SecondHarmonic, hz[m], &[m], [n + 1.0, n]));
        }
        // A phonon that is made and taken in the same mode only changes that mode's Debye–Waller factor.
        let triples = pairs().flat_map(|(m, k)| (0..count).map(move |l| (m, k, l)));
        let stride = (count.pow(3) / 2 * self.rabi.len()).div_ceil(MERGING_WORK) | 1;
        let thermal = [n + 1.0, n].map(|it| it * n * (n + 1.0) * stride as f64);
        let triples =
            triples.take_while(|_| n > 0.0).step_by(stride).filter(|&(m, k, l)| l != m && l != k);
        let three = triples.map(|(m, k, l)| {
            self.sideband(
                Process::ThreePhonons,
                hz[m] + hz[k] - hz[l],
                &[m, k, l],
                thermal.map(|it| it * share(m, k)),
            )
        });
        match count <= MAX_LISTED_MODES {
            true => sidebands.extend(three),
            false => sidebands.extend(merged(three, hz)),
        }
        sidebands.retain(|sideband| sideband.strength > 0.0);
        sidebands
    }
}

/// One sideband for each range of frequencies, at the frequency of the first in it.
fn merged(
    sidebands: impl Iterator<Item = Sideband>,
    modes_hz: &[f64],
) -> impl Iterator<Item = Sideband> {
    let ends =
        modes_hz.iter().fold((f64::MAX, f64::MIN), |(low, high), &hz| (hz.min(low), hz.max(high)));
    let (width_hz, mut bins) = (3.0 * (ends.1 - ends.0) / BINS, BTreeMap::new());
    for Sideband { process, hz, strength, .. } in sidebands {
        let empty = Sideband { process, hz, rates: Vec::new(), strength: 0.0, gain_share: 0.5 };
        bins.entry((hz / width_hz) as u64).or_insert(empty).strength += strength;
    }
    bins.into_values()
}

/// A pulse of amplitude 1.
pub(super) struct Light<'a> {
    pub axis: Axis,
    pub com_hz: f64,
    pub tones: &'a [BeatTone],
    pub duration_s: f64,
    pub ramp_s: f64,
    /// `∫|L|⁴ dt`.
    pub squared_power_s: f64,
}

impl Light<'_> {
    /// The index of each sideband that it drives, with the amplitude for each unit of an ion's rate.
    pub fn amplitudes(&self, sidebands: &[Sideband]) -> Vec<(usize, Complex)> {
        let Self { com_hz, tones, duration_s, ramp_s, .. } = *self;
        // Under a dipole force the carrier is a quarter period behind the force.
        let lag = if self.axis == Axis::X { 0.0 } else { FRAC_PI_2 };
        let lagged = tones.iter().map(|tone| BeatTone { phase: tone.phase - lag, ..*tone });
        let carrier = Drive::new(com_hz, &Vec::from_iter(lagged), duration_s, ramp_s);
        let force = Drive::new(com_hz, tones, duration_s, ramp_s);
        let beats_hz = || tones.iter().map(|tone| (com_hz + tone.detuning_hz).abs());
        let band_hz = (beats_hz().fold(f64::MAX, f64::min), beats_hz().fold(0.0, f64::max));
        let amplitude: f64 = tones.iter().map(|tone| tone.amplitude).sum();
        let of = |(index, sideband): (usize, &Sideband)| {
            let drive = match sideband.process {
                Process::TwoPhonons => &carrier,
                Process::ThreePhonons => &force,
                Process::SecondHarmonic => {
                    return Some((index, self.harmonic(sideband.hz, band_hz)));
                }
            };
            let gap_hz = sideband.hz - sideband.hz.clamp(band_hz.0, band_hz.1);
            let bound = sideband.strength * (amplitude * self.area_s(gap_hz)).powi(2);
            let of_tone = |(tone, beat_hz): (&BeatTone, f64)| {
                (tone.amplitude * self.area_s(sideband.hz - beat_hz)).powi(2)
            };
            let typical_s = || tones.iter().zip(beats_hz()).map(of_tone).sum::<f64>().sqrt() / 2.0;
            (bound > NEGLIGIBLE).then(|| match sideband.rates.is_empty() || bound < FAINT {
                true => (index, typical_s().into()),
                false => (index, drive.transform(TAU * sideband.hz)),
            })
        };
        sidebands.iter().enumerate().filter_map(of).collect()
    }

    /// About the greatest `|∫f·exp(iωt) dt|` of the envelope f, at this distance from resonance.
    fn area_s(&self, gap_hz: f64) -> f64 {
        let smoothing = (2.0 * gap_hz * self.ramp_s).powi(2) - 1.0;
        let inverse = PI * gap_hz.abs() * if smoothing > 1.0 { smoothing } else { 1.0 };
        if inverse * self.duration_s > 1.0 { inverse.recip() } else { self.duration_s }
    }

    /// `∫Im(L²)·exp(iωt) dt/μ`. Of several tones, it takes the pair nearest to ω, with its share of the power.
    fn harmonic(&self, hz: f64, band_hz: (f64, f64)) -> Complex {
        let beat_hz = (hz / 2.0).clamp(band_hz.0, band_hz.1);
        let flat_s = self.duration_s - 2.0 * self.ramp_s * (1.0 - MEAN_OF_RAMP_TO_THE_FOURTH);
        let amplitude = (self.squared_power_s / flat_s / self.tones.len() as f64).sqrt();
        let tone = BeatTone::from((0.0, amplitude, 2.0 * self.tones[0].phase - FRAC_PI_2));
        let drive = Drive::squared(2.0 * beat_hz, &[tone], self.duration_s, self.ramp_s);
        drive.transform(TAU * hz) / (TAU * beat_hz)
    }
}
