//! Everything that one laser pulse does, by the expansion of the laser–ion Hamiltonian.
//!
//! The coupling is of first order in η. The other terms are the next ones in η, and in `r = Ω/μ`, the ratio
//! of the carrier's Rabi rate to the beat note. A pulse for which these are not small is unverified.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::envelope::{Envelope, Path, sampled};
use super::probe::Pairs;
use super::sidebands::{Light, Process, Sideband, Trap};
use super::wide_loops::{LitIon, WideLoops};
use crate::device::{Axis, Device};
use crate::schedule::{BeatTone, IsingPulse, Op, Schedule};
use crate::support::linalg::dot;
use crate::verify::physics::{Effect, Physics};

/// The expansion in r fails if the carrier swings a spin by more radians than this.
const MAX_SWING_RAD: f64 = 1.5;

/// The part of a pulse's terms that does not depend on its amplitude.
pub(super) struct Shape {
    envelope: Envelope,
    /// If the ions have their own tones, these stand in for them, with the mean power at each frequency.
    tones: Vec<BeatTone>,
    duration_s: f64,
    wide_loops: Option<WideLoops>,
    /// As [`Light::amplitudes`] gives them.
    sidebands: Vec<(usize, Complex)>,
}

pub(super) struct PulseTerms {
    /// The intended angles.
    pub angles: Pairs,
    /// Couplings that the formula for those angles leaves out: along the Ising axis, and along lab z.
    pub along: Pairs,
    pub across: Pairs,
    /// The carrier's rotation of each ion as the pulse starts, and as it ends.
    pub carrier_turns: [Vec<f64>; 2],
    /// The displacement of each mode by each ion, for a pulse that starts at time 0.
    pub pushes: Vec<Vec<Complex>>,
    /// For each near mode: its index, and the cubic terms and the widest `|β|` of its [`Path`].
    pub cubic: Vec<(usize, f64, Complex, f64)>,
    /// What takes the place of those if the ions have their own tones.
    pub wide_loops: Option<WideLoops>,
    pub sidebands: Vec<(usize, Complex)>,
    pub unverified: Option<&'static str>,
}

/// A device with modes, as the terms need it.
pub(super) struct Laser<'a> {
    schedule: &'a Schedule,
    physics: &'a Physics<'a>,
    /// Whether the device states the carrier and the modes' frequencies. Without them there is only the
    /// coupling and the displacement.
    has_corrections: bool,
    /// For each ion and mode: g times the Debye–Waller factor, and η².
    pub forces: Vec<Vec<f64>>,
    pub eta_squared: Vec<Vec<f64>>,
    /// For each ion: the Debye–Waller factor, and Ω times it.
    debye_waller: Vec<f64>,
    rabi: Vec<f64>,
    pub sidebands: Vec<Sideband>,
}

/// One tone for each frequency among those of all ions, with the mean power.
fn mean_tones(all: Vec<BeatTone>, ions: usize) -> Vec<BeatTone> {
    let mut found = BTreeMap::new();
    for tone in all {
        let sum =
            found.entry(tone.detuning_hz.to_bits()).or_insert(BeatTone { amplitude: 0.0, ..tone });
        sum.amplitude += tone.amplitude.powi(2) / ions as f64;
    }
    found.into_values().map(|it| BeatTone { amplitude: it.amplitude.sqrt(), ..it }).collect()
}

impl<'a> Laser<'a> {
    /// The light on the first `ions` ions.
    pub fn new(schedule: &'a Schedule, physics: &'a Physics<'a>, ions: usize) -> Self {
        let (Device { coupling, noise, axis, .. }, ions) = (&schedule.device, 0..ions);
        let has_corrections = coupling.rabi_hz.is_some() && coupling.com_hz.is_some();
        let eta = |ion, mode| if has_corrections { physics.lamb_dicke(ion, mode) } else { 0.0 };
        let of_ion = |ion| (0..coupling.modes.len()).map(|mode| eta(ion, mode)).collect();
        let eta: Vec<Vec<f64>> = ions.clone().map(of_ion).collect();
        let squares = |own: &Vec<f64>| own.iter().map(|eta| eta * eta).collect();
        let eta_squared: Vec<Vec<f64>> = eta.iter().map(squares).collect();
        let factor = |own: &Vec<f64>| (-(noise.mean_phonons + 0.5) * own.iter().sum::<f64>()).exp();
        let debye_waller: Vec<f64> = eta_squared.iter().map(factor).collect();
        let forces =
            |ion| coupling.modes.iter().map(|it| it.g.get(ion) * debye_waller[ion]).collect();
        let rabi: Vec<f64> =
            ions.clone().map(|ion| physics.rabi(ion) * debye_waller[ion]).collect();
        let com_hz = coupling.com_hz.unwrap_or(0.0);
        let modes_hz = &Vec::from_iter(coupling.modes.iter().map(|mode| com_hz + mode.offset_hz));
        let trap = Trap {
            axis: *axis,
            modes_hz,
            mean_phonons: noise.mean_phonons,
            rabi: &rabi,
            eta: &eta,
        };
        Self {
            schedule,
            physics,
            has_corrections,
            forces: ions.map(forces).collect(),
            sidebands: trap.sidebands(),
            rabi,
            eta_squared,
            debye_waller,
        }
    }

    fn device(&self) -> &'a Device {
        &self.schedule.device
    }

    fn com_hz(&self) -> f64 {
        self.device().coupling.com_hz.unwrap_or(0.0)
    }

    pub fn frequency_hz(&self, mode: usize) -> f64 {
        self.com_hz() + self.device().coupling.modes[mode].offset_hz
    }

    /// The shape of the pulse at this index of the events.
    pub fn shape(&self, index: usize) -> Option<Shape> {
        let (device, event) = (self.device(), &self.schedule.events[index]);
        let Op::Ising(pulse) = &event.op else { return None };
        let pulse = IsingPulse { amplitude: 1.0, ..*pulse };
        let tones = pulse.tones(&self.schedule.spectra);
        let tones =
            if pulse.has_own_tones() { mean_tones(tones, self.forces.len()) } else { tones };
        let [duration_s, ramp_s] = [event.ticks, pulse.ramp].map(|it| it.seconds(device.tick_s));
        self.has_corrections.then(|| {
            let envelope = Envelope::new(&tones, &device.coupling.modes, duration_s, ramp_s);
            let (axis, com_hz, squared_power_s) =
                (device.axis, self.com_hz(), envelope.squared_power_s);
            let light = Light { axis, com_hz, tones: &tones, duration_s, ramp_s, squared_power_s };
            let wide_loops = self.wide_loops(
                &pulse,
                self.physics.effect(index),
                &envelope,
                [duration_s, ramp_s],
            );
            Shape {
                sidebands: light.amplitudes(&self.sidebands),
                envelope,
                tones,
                duration_s,
                wide_loops,
            }
        })
    }

    fn wide_loops(
        &self,
        pulse: &IsingPulse,
        effect: &Effect,
        envelope: &Envelope,
        [duration_s, ramp_s]: [f64; 2],
    ) -> Option<WideLoops> {
        let modes = || envelope.paths.iter().map(|path| path.mode);
        let lit = |&ion: &usize| {
            let tones = pulse.on_ion(ion).tones(&self.schedule.spectra);
            LitIon {
                ion,
                rabi: self.rabi[ion],
                carrier_saturation: self.rabi[ion].powi(2)
                    * effect.on_ion(ion).carrier_saturation_s2,
                eta: modes().map(|mode| self.physics.lamb_dicke(ion, mode)).collect(),
                light: sampled(&tones, duration_s, ramp_s, envelope.step_s),
                power: tones
                    .iter()
                    .map(|it| it.amplitude.powi(2))
                    .sum::<f64>()
                    .max(f64::MIN_POSITIVE),
            }
        };
        let ions = Vec::from_iter(effect.own.as_ref()?.lit.iter().map(lit));
        let offsets_hz =
            Vec::from_iter(modes().map(|mode| self.device().coupling.modes[mode].offset_hz));
        Some(WideLoops::new(&ions, &offsets_hz, envelope.step_s))
    }

    /// `Σ_m value_m·force_im·force_jm`, times `factor(i, j)`.
    fn over_modes(&self, values: &[f64], factor: impl Fn(usize, usize) -> f64) -> Pairs {
        let times_values = |own: &Vec<f64>| own.iter().zip(values).map(|(a, b)| a * b).collect();
        let is_uniform = self.physics.is_uniform();
        let rows = self.forces.iter().take(if is_uniform { 2 } else { usize::MAX });
        let weighted: Vec<Vec<f64>> = rows.map(times_values).collect();
        Pairs::new(self.forces.len(), is_uniform, |i, j| {
            dot(&weighted[i], &self.forces[j]) * factor(i, j)
        })
    }

    /// A pulse's angles at amplitude 1 with the Debye–Waller factors, times `factor(i, j)`.
    fn angles(&self, effect: &Effect, factor: impl Fn(usize, usize) -> f64) -> Pairs {
        let Some(own) = &effect.own else { return self.over_modes(&effect.areas, factor) };
        Pairs::new(self.forces.len(), false, |i, j| {
            own.bare_angle(i, j) * self.debye_waller[i] * self.debye_waller[j] * factor(i, j)
        })
    }

    /// The terms of the pulse at this index of the events, which has this amplitude and shape.
    pub fn terms(&self, event: usize, amplitude: f64, shape: Option<&Shape>) -> PulseTerms {
        let (device, effect, ions) = (self.device(), self.physics.effect(event), self.forces.len());
        let (power, modes) = (amplitude * amplitude, device.coupling.modes.len());
        let tones = shape.map_or(&[][..], |shape| &shape.tones);
        let beat = |tone: &BeatTone| TAU * (self.com_hz() + tone.detuning_hz);
        let of_tones = tones.iter().filter(|_| device.axis == Axis::X);
        let swing_s =
            amplitude * of_tones.map(|it| (it.amplitude / beat(it)).powi(2)).sum::<f64>().sqrt();
        let swing_on = |ion: usize| match effect.own {
            Some(_) => amplitude * effect.on_ion(ion).carrier_saturation_s2.sqrt(),
            None => swing_s,
        };
        // The carrier swings a spin by twice this, which weakens its force by `2·J₁(2r)/2r`.
        let r: Vec<f64> =
            self.rabi.iter().enumerate().map(|(ion, rabi)| rabi * swing_on(ion)).collect();
        let real: Vec<f64> =
            r.iter().map(|&r| if r > 0.0 { libm::j1(2.0 * r) / r } else { 1.0 }).collect();
        let nominal = |ion: usize| match device.has_carrier() {
            true => (1.0 - (self.physics.rabi(ion) * swing_on(ion)).powi(2)).max(0.0).sqrt(),
            false => self.debye_waller[ion].max(f64::MIN_POSITIVE).recip(),
        };
        let nominal: Vec<f64> = (0..ions).map(nominal).collect();
        let paths: &[Path] =
            shape.filter(|_| effect.own.is_none()).map_or(&[], |shape| &shape.envelope.paths);
        let (mut by_power, mut pushes_by_power) = (vec![0.0; modes], vec![Complex::ZERO; modes]);
        for path in paths {
            by_power[path.mode] = -power * path.area_by_power_s2 / 2.0;
            pushes_by_power[path.mode] = -path.displacement_by_power_s / 2.0;
        }
        let on_top =
            self.angles(effect, |i, j| power * (real[i] * real[j] - nominal[i] * nominal[j]));
        let on_ramps = self.over_modes(&by_power, |i, j| r[i] * r[i] + r[j] * r[j]);
        let push = |mode: usize, ion: usize| {
            (effect.on_ion(ion).displacements[mode] * real[ion]
                + pushes_by_power[mode] * r[ion] * r[ion])
                * (amplitude * self.forces[ion][mode])
        };
        let turns = |end: usize| {
            (0..ions)
                .map(|ion| 2.0 * self.rabi[ion] * amplitude * effect.on_ion(ion).carrier_s[end])
                .collect()
        };
        // The force of the second harmonic grows as the square of each ion's own amplitude.
        let harmonic = Vec::from_iter(
            (0..ions)
                .map(|ion| if swing_s > 0.0 { r[ion] * (swing_on(ion) / swing_s) } else { 0.0 }),
        );
        let cubic = |it: &Path| {
            let displacement = it.cubic_displacement_s3 * (power * amplitude);
            (it.mode, it.cubic_phase_s4 * power * power, displacement, it.widest_s * amplitude)
        };
        let driven = |&(index, at_full): &(usize, Complex)| match self.sidebands[index].process {
            Process::TwoPhonons | Process::ThreePhonons => (index, at_full * amplitude),
            Process::SecondHarmonic => (index, at_full * power),
        };
        PulseTerms {
            angles: self.angles(effect, |i, j| power * nominal[i] * nominal[j]),
            along: Pairs::new(ions, self.physics.is_uniform(), |i, j| {
                on_top.get(i, j) + on_ramps.get(i, j)
            }),
            across: shape
                .map_or(Pairs::Uniform(0.0), |it| self.second_harmonic(it, amplitude, &harmonic)),
            carrier_turns: [0, 1].map(turns),
            pushes: (0..modes).map(|mode| (0..ions).map(|ion| push(mode, ion)).collect()).collect(),
            cubic: paths.iter().map(cubic).collect(),
            wide_loops: shape.and_then(|it| Some(it.wide_loops.as_ref()?.at_amplitude(amplitude))),
            sidebands: shape.iter().flat_map(|it| &it.sidebands).map(driven).collect(),
            unverified: self.beyond_the_expansion(tones, &r),
        }
    }

    /// The coupling along lab z from the force of [`Process::SecondHarmonic`].
    fn second_harmonic(&self, shape: &Shape, amplitude: f64, r: &[f64]) -> Pairs {
        let Shape { envelope, tones, duration_s, .. } = shape;
        let power =
            tones.iter().map(|tone| tone.amplitude.powi(2)).sum::<f64>().max(f64::MIN_POSITIVE);
        let mean_hz =
            tones.iter().map(|it| it.amplitude.powi(2) * it.detuning_hz).sum::<f64>() / power;
        let harmonic = 2.0 * TAU * (self.com_hz() + mean_hz);
        let exposure_s = amplitude * amplitude * envelope.squared_power_s / power;
        let area = |mode: usize| {
            let omega = TAU * self.frequency_hz(mode);
            let turn = Some((harmonic - omega) * duration_s).filter(|it| it.abs() > 1e-3);
            let turn = turn.unwrap_or(1e-3);
            exposure_s * duration_s * (1.0 - turn.sin() / turn) / turn * omega / (harmonic + omega)
        };
        let areas: Vec<f64> = (0..self.device().coupling.modes.len()).map(area).collect();
        self.over_modes(&areas, |i, j| r[i] * r[j])
    }

    fn beyond_the_expansion(&self, tones: &[BeatTone], r: &[f64]) -> Option<&'static str> {
        let is_far = |tone: &BeatTone| {
            let mut modes = self.device().coupling.modes.iter();
            modes.all(|mode| (tone.detuning_hz - mode.offset_hz).abs() > self.com_hz() / 2.0)
        };
        if tones.iter().any(|tone| tone.amplitude > 0.0 && is_far(tone)) {
            return Some(
                "a tone is further from every mode than half the frequency of the centre-of-mass mode",
            );
        }
        let is_strong = r.iter().any(|r| r.is_nan() || 2.0 * r > MAX_SWING_RAD);
        is_strong.then_some("its carrier is too strong for its beat note")
    }
}
