//! The angles that the controls give: `θ_ij = Σ_term strength_term · shape_term(i, j)`.
//!
//! A static coupling has one term, and a drive on modes has one for each mode. Where the ions feel
//! different carriers, the factor that this costs is interpolated between a few carriers, and each
//! mode has a term for each of those. A pulse in which each ion has its own tones has a matrix of angles instead.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use num_complex::Complex64 as Complex;

use super::integrals::Drive;
use super::own_beams;
use super::peak::peak_amplitude;
use crate::device::{Axis, Device, PerIon};
use crate::schedule::{BeatTone, IsingPulse, Op, Schedule, Ticks};
use crate::support::parallel;

/// The Chebyshev points at which the carrier's factor is worked out.
const CARRIER_POINTS: usize = 6;

/// What a pulse does at amplitude 1.
#[derive(Default)]
pub(super) struct Effect {
    /// For each mode: its share of θ in s², and `∫F·exp(iωt) dt` from the pulse's start in s.
    pub areas: Vec<f64>,
    pub displacements: Vec<Complex>,
    /// `Σ(a/μ)²` of a Mølmer–Sørensen carrier.
    pub carrier_saturation_s2: f64,
    /// The carrier turns an ion by 2Ω times these, as the pulse starts and as it ends.
    pub carrier_s: [f64; 2],
    /// A bound on the envelope of a spectrum, or on those of all ions' own tones.
    pub peak: f64,
    /// If the ions have their own tones, this holds what they do, and the figures above are 0.
    pub own: Option<OwnEffect>,
}

pub(super) struct OwnEffect {
    /// The ions that have any tone, and what each one's tones do. These effects have no areas.
    pub lit: Vec<usize>,
    beams: Vec<Effect>,
    /// As [`own_beams::angles`] gives them.
    angles: Vec<f64>,
}

impl OwnEffect {
    /// θ before anything weakens the forces.
    pub fn bare_angle(&self, i: usize, j: usize) -> f64 {
        let places = self.lit.binary_search(&i).ok().zip(self.lit.binary_search(&j).ok());
        places.map_or(0.0, |(a, b)| self.angles[a * self.lit.len() + b])
    }
}

impl Effect {
    /// What the light on one ion does.
    pub fn on_ion(&self, ion: usize) -> &Self {
        self.own
            .as_ref()
            .and_then(|own| Some(&own.beams[own.lit.binary_search(&ion).ok()?]))
            .unwrap_or(self)
    }
}

/// All controls of a pulse except its amplitude.
type Key = (Ticks, Ticks, u64, u64, Range<usize>);

fn key(pulse: &IsingPulse, ticks: Ticks) -> Key {
    (
        ticks,
        pulse.ramp,
        pulse.signed_detuning_hz().to_bits(),
        pulse.phase.to_bits(),
        pulse.spectra_range(),
    )
}

pub(super) struct Physics<'a> {
    schedule: &'a Schedule,
    device: &'a Device,
    /// Each ion's Debye–Waller factor, for a drive on modes.
    debye_waller: Vec<f64>,
    pub terms: usize,
    /// For a drive on modes, each term's shape is `v_i·v_j`.
    vectors: Vec<Vec<f64>>,
    /// The values of `Σ(a/μ)²` between which the carrier's factor is interpolated, if it is.
    carrier_points: Vec<f64>,
    /// The mean over pairs of the product of two terms' shapes.
    overlaps: Vec<f64>,
    /// One for each distinct pulse.
    effects: Vec<Effect>,
    /// The index in the schedule's events at which each of those first occurs.
    pub distinct_events: Vec<usize>,
    /// By event: the index of its effect, if it has one.
    effect_of: Vec<usize>,
}

impl<'a> Physics<'a> {
    pub fn new(schedule: &'a Schedule) -> Self {
        let device = &schedule.device;
        let pulses = || {
            schedule.events.iter().enumerate().filter_map(|(index, event)| match &event.op {
                Op::Ising(pulse) if device.coupling.rate.is_none() => {
                    Some((index, pulse, event.ticks))
                }
                Op::Rotate { .. } | Op::Flip { .. } | Op::Ising(_) | Op::Measure => None,
            })
        };
        let (mut known, mut distinct) = (HashMap::new(), Vec::new());
        let mut effect_of = vec![0; schedule.events.len()];
        for (event, pulse, ticks) in pulses() {
            effect_of[event] = *known.entry(key(pulse, ticks)).or_insert_with(|| {
                distinct.push((event, pulse, ticks));
                distinct.len() - 1
            });
        }
        drop(known);
        let worked_out =
            |&(_, pulse, ticks): &(usize, &IsingPulse, Ticks)| effect(schedule, pulse, ticks);
        let mut physics = Self {
            schedule,
            device,
            debye_waller: Vec::new(),
            terms: 1,
            vectors: Vec::new(),
            carrier_points: Vec::new(),
            overlaps: Vec::new(),
            effects: parallel::map(&distinct, worked_out),
            distinct_events: distinct.iter().map(|it| it.0).collect(),
            effect_of,
        };
        let saturations =
            pulses().map(|it| it.1.amplitude.powi(2) * physics.effect(it.0).carrier_saturation_s2);
        let most = saturations.fold(0.0, f64::max);
        if most > 0.0 && matches!(device.coupling.rabi_hz, Some(PerIon::Each(_))) {
            let point = |k: usize| (PI * (k as f64 + 0.5) / CARRIER_POINTS as f64).cos();
            physics.carrier_points =
                (0..CARRIER_POINTS).map(|k| most * (1.0 + point(k)) / 2.0).collect();
        }
        physics.set_shapes(if device.couples_alike() { 2 } else { schedule.ions.len() });
        physics
    }

    fn set_shapes(&mut self, n: usize) {
        let pairs = (n * (n - 1) / 2) as f64;
        if let Some(rate) = &self.device.coupling.rate {
            let squares = (0..n).flat_map(|i| (0..i).map(move |j| rate.get(i, j).powi(2) / pairs));
            self.overlaps = vec![squares.sum()];
            return;
        }
        let modes = &self.device.coupling.modes;
        let debye_waller = |ion: usize| match self.device.has_carrier() {
            true => {
                let squares = (0..modes.len()).map(|mode| self.lamb_dicke(ion, mode).powi(2));
                (-(self.device.noise.mean_phonons + 0.5) * squares.sum::<f64>()).exp()
            }
            false => 1.0,
        };
        let factors: Vec<f64> = (0..n).map(debye_waller).collect();
        let points = if self.carrier_points.is_empty() { &[0.0] } else { &self.carrier_points[..] };
        let entry = |g: &PerIon, carrier_saturation_s2: f64, ion: usize| {
            g.get(ion)
                * factors[ion]
                * (1.0 - carrier_saturation_s2 * self.rabi(ion).powi(2)).sqrt()
        };
        let terms = modes.iter().flat_map(|mode| points.iter().map(move |&point| (&mode.g, point)));
        let vectors: Vec<Vec<f64>> =
            terms.map(|(g, point)| (0..n).map(|ion| entry(g, point, ion)).collect()).collect();
        let overlap = |a: &[f64], b: &[f64]| {
            let sums = |(before, total): (f64, f64), x: f64| (before + x, total + before * x);
            a.iter().zip(b).map(|(a, b)| a * b).fold((0.0, 0.0), sums).1 / pairs
        };
        self.overlaps =
            vectors.iter().flat_map(|a| vectors.iter().map(|b| overlap(a, b))).collect();
        (self.terms, self.vectors, self.debye_waller) = (vectors.len(), vectors, factors);
    }

    pub fn is_uniform(&self) -> bool {
        self.device.couples_alike()
    }

    /// The carrier's Ω in rad/s; 0 if the device does not state it.
    pub fn rabi(&self, ion: usize) -> f64 {
        self.device.coupling.rabi_hz.as_ref().map_or(0.0, |hz| TAU * hz.get(ion))
    }

    /// η, on a device that states its carrier.
    pub fn lamb_dicke(&self, ion: usize, mode: usize) -> f64 {
        self.device.coupling.modes[mode].g.get(ion) / self.rabi(ion)
    }

    pub fn shape(&self, term: usize, i: usize, j: usize) -> f64 {
        match (&self.device.coupling.rate, self.vectors.get(term).map(Vec::as_slice)) {
            (Some(rate), _) => rate.get(i, j),
            (None, Some([a, b])) => a * b,
            (None, _) => self.vectors[term][i] * self.vectors[term][j],
        }
    }

    /// For the pulse at this index of the schedule's events, on a drive on modes.
    pub fn effect(&self, event: usize) -> &Effect {
        &self.effects[self.effect_of[event]]
    }

    /// Which of the distinct pulses the event at this index is.
    pub fn distinct_index(&self, event: usize) -> usize {
        self.effect_of[event]
    }

    pub fn strengths(&self, event: usize, pulse: &IsingPulse, ticks: Ticks) -> Vec<f64> {
        let power = pulse.amplitude.powi(2);
        if self.device.coupling.rate.is_some() {
            return vec![pulse.sign.value() * power * (ticks.0 as f64 * self.device.tick_s)];
        }
        let effect = self.effect(event);
        let (carrier_saturation_s2, points) =
            (power * effect.carrier_saturation_s2, &self.carrier_points);
        let lagrange = |&point: &f64| -> f64 {
            let others = points.iter().filter(|&&other| other != point);
            others.map(|other| (carrier_saturation_s2 - other) / (point - other)).product()
        };
        let terms = effect.areas.iter().map(|area| power * area);
        if points.is_empty() {
            return terms
                .map(|area| area * (1.0 - carrier_saturation_s2 * self.rabi(0).powi(2)))
                .collect();
        }
        let factors: Vec<f64> = points.iter().map(lagrange).collect();
        terms.flat_map(|area| factors.iter().map(move |factor| area * factor)).collect()
    }

    pub fn angle(&self, strengths: &[f64], i: usize, j: usize) -> f64 {
        strengths.iter().enumerate().map(|(term, strength)| strength * self.shape(term, i, j)).sum()
    }

    /// If the event at this index is a pulse in which the ions have their own tones: each lit pair with its θ.
    pub fn own_angles(&self, event: usize) -> Option<Vec<(usize, usize, f64)>> {
        let Op::Ising(pulse @ IsingPulse { spectra: Some(_), .. }) =
            &self.schedule.events[event].op
        else {
            return None;
        };
        let (own, power) = (self.effect(event).own.as_ref()?, pulse.amplitude.powi(2));
        let share = |(&ion, beam): (&usize, &Effect)| {
            self.debye_waller[ion]
                * (1.0 - power * beam.carrier_saturation_s2 * self.rabi(ion).powi(2))
                    .max(0.0)
                    .sqrt()
        };
        let (shares, count) =
            (Vec::from_iter(own.lit.iter().zip(&own.beams).map(share)), own.lit.len());
        let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        Some(
            pairs
                .map(|(a, b)| {
                    (
                        own.lit[a],
                        own.lit[b],
                        power * shares[a] * shares[b] * own.angles[a * count + b],
                    )
                })
                .collect(),
        )
    }

    /// The rounding error of [`Self::typical_angle`] where its terms cancel almost altogether.
    pub fn least_resolved_angle(&self, strengths: &[f64]) -> f64 {
        let size = |(term, strength): (usize, &f64)| {
            strength.abs() * self.overlaps[term * (self.terms + 1)].sqrt()
        };
        f64::EPSILON.sqrt() * strengths.iter().enumerate().map(size).sum::<f64>()
    }

    /// The root mean square of θ_ij over the pairs.
    pub fn typical_angle(&self, strengths: &[f64]) -> f64 {
        let product = |(index, overlap): (usize, &f64)| {
            overlap * strengths[index / self.terms] * strengths[index % self.terms]
        };
        self.overlaps.iter().enumerate().map(product).sum::<f64>().abs().sqrt()
    }
}

fn effect(schedule: &Schedule, pulse: &IsingPulse, ticks: Ticks) -> Effect {
    let (device, full) = (&schedule.device, IsingPulse { amplitude: 1.0, ..*pulse });
    if !pulse.has_own_tones() {
        return of_one_beam(schedule, &full, ticks, true);
    }
    let has_tones = |&ion: &usize| !schedule.spectra[pulse.spectra_range().start + ion].is_empty();
    let lit = Vec::from_iter((0..schedule.ions.len()).filter(has_tones));
    let tones = Vec::from_iter(lit.iter().map(|&ion| full.on_ion(ion).tones(&schedule.spectra)));
    let beams: Vec<Effect> =
        parallel::map(&lit, |&ion| of_one_beam(schedule, &full.on_ion(ion), ticks, false));
    let (times_s, modes) =
        ([ticks, pulse.ramp].map(|it| it.0 as f64 * device.tick_s), device.coupling.modes.len());
    Effect {
        areas: vec![0.0; modes],
        displacements: vec![Complex::ZERO; modes],
        peak: beams.iter().map(|it| it.peak).fold(0.0, f64::max),
        own: Some(OwnEffect {
            angles: own_beams::angles(device, &lit, &tones, times_s),
            lit,
            beams,
        }),
        ..Effect::default()
    }
}

fn of_one_beam(schedule: &Schedule, pulse: &IsingPulse, ticks: Ticks, with_areas: bool) -> Effect {
    let device = &schedule.device;
    let [t, ramp_s] = [ticks, pulse.ramp].map(|ticks| ticks.0 as f64 * device.tick_s);
    let tones = pulse.tones(&schedule.spectra);
    let offsets_hz = || device.coupling.modes.iter().map(|mode| mode.offset_hz);
    let com_hz = device.coupling.com_hz.unwrap_or(0.0);
    let beat = |tone: &BeatTone| TAU * (com_hz + tone.detuning_hz);
    let peak = if pulse.spectrum.is_some() { peak_amplitude(&tones, t) } else { 1.0 };
    let mut effect = Effect { peak, ..Effect::default() };
    let drive = device.has_carrier().then(|| Drive::new(com_hz, &tones, t, ramp_s));
    if let Some(drive) = &drive {
        let omegas: Vec<f64> = offsets_hz().map(|hz| TAU * (com_hz + hz)).collect();
        effect.areas = if with_areas { drive.areas(&omegas) } else { Vec::new() };
        effect.displacements = omegas.iter().map(|&omega| drive.transform(omega)).collect();
        if device.axis == Axis::X {
            effect.carrier_saturation_s2 =
                tones.iter().map(|tone| (tone.amplitude / beat(tone)).powi(2)).sum();
        }
    } else {
        for turn in offsets_hz().map(|hz| TAU * (pulse.signed_detuning_hz() - hz) * t) {
            let (area, reach) = match turn.abs() < 1e-3 {
                true => (turn / 12.0 * (1.0 - turn * turn / 20.0), 0.5),
                false => ((turn - turn.sin()) / (2.0 * turn * turn), (turn / 2.0).sin() / turn),
            };
            effect.areas.push(t * t * area);
            effect.displacements.push(Complex::from_polar(t * reach, -turn / 2.0));
        }
    }
    if com_hz > 0.0 && device.coupling.rabi_hz.is_some() {
        // The carrier of a dipole force lags its force by a quarter period.
        let lag = if device.axis == Axis::X { 0.0 } else { FRAC_PI_2 };
        let tones: Vec<BeatTone> =
            tones.iter().map(|it| BeatTone { phase: it.phase - lag, ..*it }).collect();
        let carrier =
            drive.filter(|_| lag == 0.0).unwrap_or_else(|| Drive::new(com_hz, &tones, t, ramp_s));
        // On the flat top the ion oscillates about the angle that the rising edge leaves.
        let swing = |tone: &BeatTone| {
            tone.amplitude * (beat(tone) * ramp_s + tone.phase).sin() / beat(tone)
        };
        let start_s = carrier.rising_area_s() - tones.iter().map(swing).sum::<f64>();
        effect.carrier_s = [start_s, carrier.transform(0.0).re - start_s];
    }
    effect
}
