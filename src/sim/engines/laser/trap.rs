//! The modes and the beams of a device, as the `laser` engine sees them.
//!
//! A thermal mode of frequency ω is exactly two modes in their ground states, at +ω and −ω, which
//! couple √(n̄ + 1) and √n̄ times as strongly (the thermofield transformation). So nothing has to be
//! sampled for the temperature.

use std::f64::consts::TAU;

use crate::schedule::{BeatTone, Op};
use crate::sim::model::{Evolution, Pulse};
use crate::support::error::{Error, Result};

/// Steps for each period of the beat note, under a weak carrier. The Hamiltonian in the moving
/// frame has harmonics up to the fourth, and the leapfrog rule needs them well resolved.
const STEPS_PER_PERIOD: f64 = 12.0;
/// The extra steps for each radian by which the carrier makes a spin oscillate.
const STEPS_PER_RADIAN: f64 = 12.0;

/// A mode in its ground state.
pub(super) struct Oscillator {
    /// In rad/s; negative for the partner of a thermal mode.
    pub omega: f64,
    /// The Lamb–Dicke parameter of each ion.
    pub eta: Vec<f64>,
    /// Its share of a displacement of the centre-of-mass mode.
    pub heated: f64,
}

pub(super) struct Trap {
    pub ions: usize,
    /// True for a Mølmer–Sørensen drive, and false for a dipole force.
    pub transverse: bool,
    pub oscillators: Vec<Oscillator>,
    /// Each ion's Ω in rad/s.
    pub rabi: Vec<f64>,
    /// Each ion's `⟨cos kx⟩` at rest.
    pub debye_waller: Vec<f64>,
    pub com_hz: f64,
}

/// One pulse of the entangling drive.
pub(super) struct Drive {
    /// The tones of the global beam, or those of each ion's.
    pub beams: Vec<Vec<BeatTone>>,
    /// The tones of all beams, with the mean power of one, from which the work and the Fock states are chosen.
    pub tones: Vec<BeatTone>,
    pub start_s: f64,
    pub duration_s: f64,
    pub ramp_s: f64,
    /// B in rad/s of the field `B·Σσ` across the Ising axis.
    pub field: f64,
}

impl Drive {
    pub fn of(evolution: &Evolution, pulse: &Pulse) -> Option<Self> {
        let (event, schedule) = (pulse.event?, evolution.schedule);
        let Op::Ising(controls) = &event.op else { return None };
        let [start_s, duration_s, ramp_s] =
            [event.at, event.ticks, controls.ramp].map(|it| it.seconds(schedule.device.tick_s));
        let count = if controls.has_own_tones() { evolution.ions } else { 1 };
        let beams =
            Vec::from_iter((0..count).map(|ion| controls.on_ion(ion).tones(&evolution.spectra)));
        let weakened = |tone: &BeatTone| BeatTone {
            amplitude: tone.amplitude / (count as f64).sqrt(),
            ..*tone
        };
        Some(Self {
            tones: beams.iter().flatten().map(weakened).collect(),
            beams,
            start_s,
            duration_s,
            ramp_s,
            field: TAU / 2.0 * controls.field_hz,
        })
    }

    /// The envelope with its sin² edges, at a time from the start of the pulse.
    #[inline]
    pub fn envelope(&self, time_s: f64) -> f64 {
        match time_s.min(self.duration_s - time_s).max(0.0) {
            edge_s if edge_s < self.ramp_s => (TAU / 4.0 * edge_s / self.ramp_s).sin().powi(2),
            _ => 1.0,
        }
    }
}

impl Trap {
    pub fn new(evolution: &Evolution) -> Result<Self> {
        let (coupling, noise) = (&evolution.schedule.device.coupling, &evolution.noise);
        if coupling.modes.is_empty() {
            return Err(Error::unsupported(
                "`laser` plays tones on modes, and this device has a static coupling",
            )
            .with_help("option `engine=auto` simulates it"));
        }
        let missing = |key: &str, meaning: &str| {
            Error::unsupported(format!(
                "`laser` needs device.coupling.{key}, which this schedule lacks"
            ))
            .with_help(format!("give {meaning} in Hz, as option `set` with coupling.{key}=VALUE"))
        };
        let rabi_hz = (coupling.rabi_hz.as_ref())
            .ok_or_else(|| missing("rabi_hz", "the carrier's Rabi rate or the lattice depth"))?;
        let com_hz = (coupling.com_hz)
            .ok_or_else(|| missing("com_hz", "the frequency of the centre-of-mass mode"))?;
        let rabi: Vec<f64> = (0..evolution.ions).map(|ion| TAU * rabi_hz.get(ion)).collect();
        let com = coupling.centre_of_mass();
        let mut oscillators = Vec::new();
        for (index, mode) in coupling.modes.iter().enumerate() {
            let omega = TAU * (com_hz + mode.offset_hz + noise.mode_error_hz);
            for (sign, quanta) in [(1.0, noise.mean_phonons + 1.0), (-1.0, noise.mean_phonons)] {
                let eta = |(ion, rabi): (usize, f64)| quanta.sqrt() * mode.g.get(ion) / rabi;
                let eta = rabi.iter().copied().enumerate().map(eta).collect();
                let heated = if com == Some(index) { quanta.sqrt() } else { 0.0 };
                if quanta > 0.0 {
                    oscillators.push(Oscillator { omega: sign * omega, eta, heated });
                }
            }
        }
        let spread = |ion: usize| oscillators.iter().map(|it| it.eta[ion].powi(2)).sum::<f64>();
        let debye_waller = (0..evolution.ions).map(|ion| (-spread(ion) / 2.0).exp()).collect();
        let Evolution { ions, transverse, .. } = *evolution;
        Ok(Self { ions, transverse, oscillators, rabi, debye_waller, com_hz })
    }

    /// μ in rad/s.
    pub fn beat(&self, tone: &BeatTone) -> f64 {
        TAU * (self.com_hz + tone.detuning_hz)
    }

    /// The steps in each second of a pulse.
    pub fn step_rate(&self, drive: &Drive) -> f64 {
        let beats = drive.tones.iter().map(|tone| self.beat(tone).abs());
        let beat = beats.fold(TAU * self.com_hz, f64::max);
        let amplitude = drive.tones.iter().map(|tone| tone.amplitude.abs()).sum::<f64>().min(1.0);
        let carrier_saturation =
            2.0 * amplitude * self.rabi.iter().fold(0.0, |a: f64, &b| a.max(b)) / beat;
        beat / TAU * (STEPS_PER_PERIOD + STEPS_PER_RADIAN * carrier_saturation)
    }

    /// Roughly the greatest `Σ_i |α_i|²` to which a pulse drives an oscillator.
    pub fn reach(&self, drive: &Drive, oscillator: &Oscillator) -> f64 {
        let each = |tone: &BeatTone| {
            let detuning = (self.beat(tone) - oscillator.omega.abs()).abs();
            (tone.amplitude * detuning.recip().min(drive.duration_s / 2.0)).powi(2)
        };
        self.force_squared(oscillator) * drive.tones.iter().map(each).sum::<f64>()
    }

    /// `Σ_i (η_i Ω_i)²`.
    pub fn force_squared(&self, oscillator: &Oscillator) -> f64 {
        oscillator.eta.iter().zip(&self.rabi).map(|(eta, rabi)| (eta * rabi).powi(2)).sum()
    }
}
