//! A schedule as a list of instant rotations, waits and intervals of coupling, with its noise.
//!
//! Everything is written in the Ising basis, where the coupling is along z. A device that couples
//! along x gets a Hadamard gate at each end, and its lab z becomes x. An ion is "in coherence" in
//! an entry of the density matrix if its spin differs between the row and the column.

use std::borrow::Cow;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use super::spill;
use crate::circuit;
use crate::device::{Axis, IonNoise, Noise, Readout};
use crate::estimate::tracker::EstimatedErrors;
use crate::physics::angles::{Angles, Table};
use crate::physics::turn::{Targets, Turn};
use crate::schedule::{BeatTone, Event, Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::memory;

#[derive(Clone)]
pub(crate) struct Evolution<'a> {
    pub schedule: &'a Schedule,
    /// The schedule's spectra, with the light from the neighbours' beams added.
    pub spectra: Arc<Cow<'a, [Vec<BeatTone>]>>,
    pub ions: usize,
    /// Whether lab z, along which the noise acts, is perpendicular to the Ising axis.
    pub transverse: bool,
    pub noise: Noise,
    /// The noise on each ion. Without a `measure` event there is no readout error.
    pub ion_noise: Vec<IonNoise>,
    /// Whether any rate or error probability is set.
    pub dissipates: bool,
    /// The factor by which the estimated errors lower the fidelity.
    pub kept_fidelity: f64,
    pub from_plus: bool,
    pub steps: Vec<Step<'a>>,
    pub estimated: EstimatedErrors,
    /// As [`Tracker::turn_amplitudes`](crate::estimate::tracker::Tracker::turn_amplitudes).
    pub turn_amplitudes: Vec<f64>,
    /// Tells the user what is only approximate.
    pub notes: Vec<String>,
}

#[derive(Clone)]
pub(crate) enum Step<'a> {
    Turn(Turn<'a>),
    /// Idle seconds.
    Wait(f64),
    Couple(Pulse<'a>),
}

/// An interval of constant coupling.
#[derive(Clone, Default)]
pub(crate) struct Pulse<'a> {
    pub duration_s: f64,
    /// 0 where an always-on coupling acts outside an `ising` event.
    pub amplitude: f64,
    /// The share of that amplitude on each ion, if the ions have their own tones.
    pub lights: Option<Arc<[f64]>>,
    pub angles: Angles,
    /// The Stark shift, as a mean over the pulse and the ions.
    pub shift_hz: f64,
    pub event: Option<&'a Event>,
    /// For the `motion` engine: ions u, v in coherence also decay by `exp(−Σ W_uv z_u z_v)`.
    pub overlap: Option<Arc<Table>>,
}

impl Pulse<'_> {
    /// The amplitude at which an ion scatters.
    pub fn amplitude_on(&self, ion: usize) -> f64 {
        self.lights.as_ref().map_or(self.amplitude, |lights| self.amplitude * lights[ion])
    }
}

impl<'a> Evolution<'a> {
    /// What the schedule's program would do to its problem on a perfect machine.
    pub fn ideal(schedule: &'a Schedule, from_plus: bool) -> Result<Self> {
        let circuit = schedule.circuit().without_fields();
        let mut evolution = Self::empty(schedule, Noise::default(), from_plus);
        let ions = evolution.ions;
        memory::ensure(
            "the table of couplings",
            16.0 * (ions * ions * circuit.couplings.len()) as f64,
        )?;
        let tables =
            Vec::from_iter(circuit.couplings.iter().map(|it| Arc::new(Table::of_edges(ions, it))));
        let steps = &mut evolution.steps;
        let turn = |ion, axis, angle| Step::Turn(Turn::perfect(Targets::One(ion), axis, angle));
        if from_plus {
            steps.extend((0..ions).map(|ion| turn(ion, Axis::Y, FRAC_PI_2)));
        }
        for step in circuit.steps() {
            match step {
                circuit::Step::Rotate(rotations) => {
                    steps.extend(rotations.iter().flat_map(|it| {
                        (0..ions).map(move |ion| turn(ion, it.axis, it.angle_of(ion)))
                    }))
                }
                circuit::Step::Ising(block) => {
                    let table = Some(tables[block.couplings].clone());
                    let angles = Angles { scale: block.angle, table };
                    steps.push(Step::Couple(Pulse { angles, ..Pulse::default() }));
                }
                circuit::Step::Measure => {}
            }
        }
        evolution.check_range()?;
        Ok(evolution)
    }

    /// An evolution without steps. `noise` replaces the device's own.
    pub fn empty(schedule: &'a Schedule, noise: Noise, from_plus: bool) -> Self {
        let ions = schedule.ions.len();
        let mut ion_noise: Vec<IonNoise> = (0..ions).map(|ion| noise.on(ion)).collect();
        if schedule.events.last().is_none_or(|last| last.op != Op::Measure) {
            ion_noise.iter_mut().for_each(|noise| noise.readout = Readout::default());
        }
        Self {
            schedule,
            spectra: Arc::new(spill::spectra(schedule, noise.crosstalk)),
            ions,
            transverse: false,
            noise,
            dissipates: ion_noise.iter().any(|on| *on != IonNoise::default()),
            ion_noise,
            kept_fidelity: 1.0,
            from_plus,
            steps: Vec::new(),
            estimated: EstimatedErrors::default(),
            turn_amplitudes: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Counts the estimated errors, given each ion's chance of one. An error is taken to depolarise
    /// the ion, which lowers the contrast of its readout by 4/3 of that chance.
    pub fn add_losses(&mut self, losses: &[f64]) {
        for (on, loss) in self.ion_noise.iter_mut().zip(losses) {
            on.readout = on.readout.after_loss((-4.0 / 3.0 * loss).exp());
            self.kept_fidelity *= (-loss).exp();
        }
    }

    /// The evolution of the shots in which the drive's amplitude is off by the factor `gain`.
    pub fn at_gain(&self, gain: f64) -> Self {
        let mut evolution = self.clone();
        evolution.noise.power_sigma = 0.0;
        for step in &mut evolution.steps {
            if let Step::Couple(pulse @ Pulse { event: Some(_), .. }) = step {
                pulse.amplitude *= gain;
                pulse.angles.scale *= gain * gain;
                pulse.shift_hz *= gain * gain;
            }
        }
        evolution
    }

    /// Refuses numbers so large that no digit of a phase or a decay would mean anything.
    pub fn check_range(&self) -> Result<()> {
        let noise = &self.noise;
        let rates =
            self.ion_noise.iter().map(|on| on.rayleigh + on.raman_01 + on.raman_10 + on.dephasing);
        let fields_hz =
            noise.field_offset_hz.abs() + noise.stark_shift_hz.abs() + noise.field_sigma_hz;
        let rate = rates.fold(0.0, f64::max) + TAU * fields_hz;
        let angles: f64 = self.pulses().map(|pulse| pulse.angles.total(self.ions)).sum();
        let exponent =
            (angles + rate * self.schedule.duration_s()) * (1.0 + noise.power_sigma).powi(2);
        if exponent < 1e15 {
            return Ok(());
        }
        Err(Error::limit(format!(
            "the schedule's angles and decay exponents add up to {exponent:.1e}, beyond the \
             precision of the simulator"
        ))
        .with_help("check the units of device.coupling and device.noise"))
    }

    pub fn pulses(&self) -> impl Iterator<Item = &Pulse<'a>> {
        self.steps.iter().filter_map(|step| match step {
            Step::Couple(pulse) => Some(pulse),
            Step::Turn(_) | Step::Wait(_) => None,
        })
    }

    /// The axis of the Ising basis that is z in the lab.
    pub fn lab_z(&self) -> Axis {
        if self.transverse { Axis::X } else { Axis::Z }
    }

    /// Whether some noise differs from shot to shot.
    pub fn drifts(&self) -> bool {
        self.noise.power_sigma > 0.0 || self.noise.field_sigma_hz > 0.0
    }

    /// Whether a steady field along lab z acts during any pulse.
    pub fn has_field(&self) -> bool {
        self.noise.field_offset_hz != 0.0 || self.pulses().any(|pulse| pulse.shift_hz != 0.0)
    }

    /// Whether any random noise can flip a spin along the Ising axis.
    pub fn flips_spins(&self) -> bool {
        self.ion_noise.iter().any(|on| {
            let rayleigh = if self.transverse { on.rayleigh } else { 0.0 };
            let errors = on.addressed_error + on.global_error;
            rayleigh + on.raman_01 + on.raman_10 + on.dephasing + errors > 0.0
        })
    }

    /// Whether the two Raman rates of any ion differ, which pumps it towards one level.
    pub fn is_pumped(&self) -> bool {
        self.ion_noise.iter().any(|on| on.raman_01 != on.raman_10)
    }

    /// Whether all ions scatter and dephase alike.
    pub fn decays_alike(&self) -> bool {
        let rates = |on: &IonNoise| [on.rayleigh, on.raman_01, on.raman_10, on.dephasing];
        self.ion_noise.iter().all(|on| rates(on) == rates(&self.ion_noise[0]))
            && !self.schedule.device.has_own_beams()
    }
}
