//! A schedule as the instants and intervals of its noise model.
//!
//! All is written in the Ising basis, where the coupling is along z. For a device of axis x that
//! takes a Hadamard at each end, and lab z becomes x.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::angles::{Angles, Table};
use super::couplings::Couplings;
use super::turn::{Targets, Turn, played};
use crate::device::{Axis, IonNoise, Noise};
use crate::program::ProgramKind;
use crate::schedule::{Event, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::memory;

pub(super) struct Evolution<'a> {
    pub schedule: &'a Schedule,
    pub ions: usize,
    /// Lab z, along which noise acts, is across the Ising axis.
    pub transverse: bool,
    pub noise: Noise,
    /// The noise on each ion. Without a `measure` event there is no readout error.
    pub on: Vec<IonNoise>,
    pub from_plus: bool,
    pub steps: Vec<Step<'a>>,
}

pub(super) enum Step<'a> {
    Turn(Turn<'a>),
    /// Idle seconds.
    Wait(f64),
    Couple(Pulse<'a>),
}

/// An interval of constant coupling.
#[derive(Default)]
pub(super) struct Pulse<'a> {
    pub duration_s: f64,
    /// 0 where an always-on coupling acts outside an `ising` event.
    pub amplitude: f64,
    pub angles: Angles,
    pub event: Option<&'a Event>,
    /// For the `motion` engine: ions u, v in coherence also decay by `exp(−Σ W_uv z_u z_v)`.
    pub overlap: Option<Arc<Table>>,
}

impl<'a> Evolution<'a> {
    /// The events of a consistent schedule under `noise`, which replaces the device's own.
    pub fn new(schedule: &'a Schedule, noise: Noise, from_plus: bool) -> Result<Self> {
        let mut device = schedule.device.clone();
        device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += noise.mode_error_hz);
        let mut evolution = Self::empty(schedule, noise, from_plus);
        let mut couplings = Couplings::new(&device, evolution.ions, &schedule.spectra);
        evolution.transverse = device.axis == Axis::X;
        evolution.change_basis();
        let mut now = Ticks(0);
        for event in &schedule.events {
            let duration_s = event.ticks.seconds(device.tick_s);
            evolution.idle(Ticks(event.at.0 - now.0).seconds(device.tick_s), &couplings);
            now = event.end();
            if let Some(turn) = Turn::nominal(&event.op, evolution.transverse) {
                evolution.idle(duration_s / 2.0, &couplings);
                let stretches =
                    played(&event.op, evolution.ions, &evolution.noise, evolution.transverse);
                if turn.is_addressed()
                    && (evolution.noise.over_rotation != 0.0 || evolution.noise.crosstalk != 0.0)
                {
                    evolution
                        .steps
                        .extend(stretches.into_iter().flat_map(|it| it.1).map(Step::Turn));
                    evolution.steps.push(Step::Turn(Turn { angle: 0.0, ..turn }));
                } else {
                    evolution.steps.push(Step::Turn(turn));
                }
                evolution.idle(duration_s / 2.0, &couplings);
            } else if let Op::Ising(pulse) = &event.op {
                evolution.steps.push(Step::Couple(Pulse {
                    duration_s,
                    amplitude: pulse.amplitude,
                    angles: couplings.of(pulse, event.ticks)?,
                    event: Some(event),
                    overlap: None,
                }));
            }
        }
        evolution.change_basis();
        evolution.check_range()?;
        Ok(evolution)
    }

    /// What the schedule's program would do to its problem on a perfect machine.
    pub fn ideal(schedule: &'a Schedule, from_plus: bool) -> Result<Self> {
        let program = &schedule.program;
        let prepared = from_plus || program.kind == ProgramKind::Qaoa;
        let mut evolution = Self::empty(schedule, Noise::default(), prepared);
        memory::ensure("the table of couplings", 16.0 * (evolution.ions as f64).powi(2))?;
        let table = Some(Arc::new(evolution.weights()));
        for (layer, &scale) in program.gamma.iter().enumerate() {
            let angles = Angles { scale, table: table.clone() };
            evolution.steps.push(Step::Couple(Pulse { angles, ..Pulse::default() }));
            if let Some(beta) = program.beta.get(layer) {
                evolution.turn_perfectly(Axis::X, 2.0 * beta);
            }
        }
        evolution.check_range()?;
        Ok(evolution)
    }

    fn empty(schedule: &'a Schedule, noise: Noise, from_plus: bool) -> Self {
        let ions = schedule.ions.len();
        let mut on: Vec<IonNoise> = (0..ions).map(|ion| noise.on(ion)).collect();
        if schedule.events.last().is_none_or(|last| last.op != Op::Measure) {
            on.iter_mut().for_each(|noise| noise.readout_error = 0.0);
        }
        let mut evolution =
            Self { schedule, ions, transverse: false, noise, on, from_plus, steps: Vec::new() };
        if from_plus {
            evolution.turn_perfectly(Axis::Y, FRAC_PI_2);
        }
        evolution
    }

    fn turn_perfectly(&mut self, axis: Axis, angle: f64) {
        self.steps.push(Step::Turn(Turn::perfect(Targets::All, axis, angle)));
    }

    fn change_basis(&mut self) {
        if self.transverse {
            self.turn_perfectly(Axis::Z, PI);
            self.turn_perfectly(Axis::Y, FRAC_PI_2);
        }
    }

    fn idle(&mut self, duration_s: f64, couplings: &Couplings) {
        match (self.steps.last_mut(), &couplings.background) {
            _ if duration_s == 0.0 => {}
            (Some(Step::Wait(so_far)), _) => *so_far += duration_s,
            (_, None) => self.steps.push(Step::Wait(duration_s)),
            (Some(Step::Couple(last)), Some(rate)) if last.event.is_none() => {
                last.duration_s += duration_s;
                last.angles.scale = rate.scale * last.duration_s;
            }
            (_, Some(rate)) => {
                let angles = Angles { scale: rate.scale * duration_s, table: rate.table.clone() };
                self.steps.push(Step::Couple(Pulse { duration_s, angles, ..Pulse::default() }));
            }
        }
    }

    /// Refuses numbers so large that no digit of a phase or a decay would mean anything.
    fn check_range(&self) -> Result<()> {
        let noise = &self.noise;
        let rates = self.on.iter().map(|on| on.rayleigh + on.raman_01 + on.raman_10 + on.dephasing);
        let fields_hz = noise.field_offset_hz.abs() + noise.field_sigma_hz;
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
            _ => None,
        })
    }

    /// The axis of the Ising basis that is z in the lab.
    pub fn lab_z(&self) -> Axis {
        if self.transverse { Axis::X } else { Axis::Z }
    }

    /// The problem's weights.
    pub fn weights(&self) -> Table {
        let mut dense = vec![0.0; self.ions * self.ions];
        for &(u, v, weight) in &self.schedule.problem.edges {
            dense[u * self.ions + v] = weight;
            dense[v * self.ions + u] = weight;
        }
        Table::new(self.ions, |u, v| dense[u * self.ions + v])
    }

    /// Whether some noise differs from shot to shot.
    pub fn drifts(&self) -> bool {
        self.noise.power_sigma > 0.0 || self.noise.field_sigma_hz > 0.0
    }

    /// Whether any rate or error probability is set.
    pub fn dissipates(&self) -> bool {
        self.on.iter().any(|on| *on != IonNoise::default())
    }

    /// Whether all ions scatter and dephase alike.
    pub fn decays_alike(&self) -> bool {
        let rates = |on: &IonNoise| [on.rayleigh, on.raman_01, on.raman_10, on.dephasing];
        self.on.iter().all(|on| rates(on) == rates(&self.on[0]))
    }
}
