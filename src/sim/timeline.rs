//! A schedule as the instants and intervals of its noise model.
//!
//! All is written in the Ising basis, where the coupling is along z. For a device of axis x that
//! takes a Hadamard at each end, and lab z becomes x.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::kernel::{LANES, Lanes};
use crate::device::DriveKind;
use crate::device::{Axis, Device, IonNoise, Noise};
use crate::physics::pulse::Response;
use crate::program::ProgramKind;
use crate::schedule::{BeatTone, Event, Ions, IsingPulse, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::memory;

static ALL: Ions = Ions::All;

pub(super) struct Timeline<'a> {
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

/// A rotation at an instant.
pub(super) struct Turn<'a> {
    pub ions: &'a Ions,
    pub axis: Axis,
    pub angle: f64,
    /// A change of basis, which makes no error.
    perfect: bool,
}

impl Turn<'_> {
    /// The chance that it depolarises an ion with this noise.
    pub fn error(&self, noise: &IonNoise) -> f64 {
        match self.ions {
            _ if self.perfect => 0.0,
            Ions::All => noise.global_error,
            Ions::List(_) => noise.addressed_error,
        }
    }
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

/// θ_ij, as a scale times a table that pulses share. No table means that all pairs are alike.
#[derive(Clone, Default)]
pub(super) struct Angles {
    pub scale: f64,
    pub table: Option<Arc<Table>>,
}

impl Angles {
    pub fn each(table: Table) -> Self {
        Self { scale: 1.0, table: Some(Arc::new(table)) }
    }

    /// θ_ij for two different ions.
    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.table.as_ref().map_or(self.scale, |table| self.scale * table.get(i, j))
    }

    /// θ_ij for the ions j of one pack.
    #[inline(always)]
    pub fn lanes(&self, i: usize, pack: usize) -> Lanes {
        match &self.table {
            Some(table) => table.rows[i * table.row_packs + pack] * self.scale,
            None => Lanes::splat(self.scale),
        }
    }

    /// `Σ_{i<j} |θ_ij|`.
    pub fn total(&self, ions: usize) -> f64 {
        let all_pairs = (ions * (ions - 1)) as f64;
        self.scale.abs() * self.table.as_ref().map_or(all_pairs, |table| table.total) / 2.0
    }
}

/// A number for each ordered pair of ions.
pub(super) struct Table {
    row_packs: usize,
    rows: Vec<Lanes>,
    total: f64,
}

impl Table {
    pub fn new(ions: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let row_packs = ions.div_ceil(LANES);
        let (mut rows, mut total) = (vec![Lanes::ZERO; ions * row_packs], 0.0);
        for i in 0..ions {
            for j in 0..ions {
                let value = value(i, j);
                rows[i * row_packs + j / LANES].0[j % LANES] = value;
                total += value.abs();
            }
        }
        Self { row_packs, rows, total }
    }

    /// A table with nothing on its diagonal.
    pub fn of_pairs(ions: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        Self::new(ions, |i, j| if i == j { 0.0 } else { value(i, j) })
    }

    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.rows[i * self.row_packs + j / LANES].0[j % LANES]
    }
}

impl<'a> Timeline<'a> {
    /// The events of a consistent schedule under `noise`, which replaces the device's own.
    pub fn new(schedule: &'a Schedule, noise: Noise, from_plus: bool) -> Result<Self> {
        let mut device = schedule.device.clone();
        device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += noise.mode_error_hz);
        let mut timeline = Self::empty(schedule, noise, from_plus);
        let mut couplings = Couplings::new(&device, timeline.ions, &schedule.spectra);
        timeline.transverse = device.axis == Axis::X;
        timeline.change_basis();
        let mut now = Ticks(0);
        for event in &schedule.events {
            let duration_s = event.ticks.seconds(device.tick_s);
            timeline.idle(Ticks(event.at.0 - now.0).seconds(device.tick_s), &couplings);
            now = event.end();
            if let Some((ions, axis, angle)) = event.op.rotation() {
                let (axis, angle) = match axis {
                    _ if !timeline.transverse => (axis, angle),
                    Axis::X => (Axis::Z, angle),
                    Axis::Y => (Axis::Y, -angle),
                    Axis::Z => (Axis::X, angle),
                };
                timeline.idle(duration_s / 2.0, &couplings);
                timeline.steps.push(Step::Turn(Turn { ions, axis, angle, perfect: false }));
                timeline.idle(duration_s / 2.0, &couplings);
            } else if let Op::Ising(pulse) = &event.op {
                timeline.steps.push(Step::Couple(Pulse {
                    duration_s,
                    amplitude: pulse.amplitude,
                    angles: couplings.of(pulse, event.ticks)?,
                    event: Some(event),
                    overlap: None,
                }));
            }
        }
        timeline.change_basis();
        timeline.check_range()?;
        Ok(timeline)
    }

    /// What the schedule's program would do to its problem on a perfect machine.
    pub fn ideal(schedule: &'a Schedule, from_plus: bool) -> Result<Self> {
        let program = &schedule.program;
        let prepared = from_plus || program.kind == ProgramKind::Qaoa;
        let mut timeline = Self::empty(schedule, Noise::default(), prepared);
        memory::ensure("the table of couplings", 16.0 * (timeline.ions as f64).powi(2))?;
        let table = Some(Arc::new(timeline.weights()));
        for (layer, &scale) in program.gamma.iter().enumerate() {
            let angles = Angles { scale, table: table.clone() };
            timeline.steps.push(Step::Couple(Pulse { angles, ..Pulse::default() }));
            if let Some(beta) = program.beta.get(layer) {
                timeline.turn_perfectly(Axis::X, 2.0 * beta);
            }
        }
        timeline.check_range()?;
        Ok(timeline)
    }

    fn empty(schedule: &'a Schedule, noise: Noise, from_plus: bool) -> Self {
        let ions = schedule.ions.len();
        let mut on: Vec<IonNoise> = (0..ions).map(|ion| noise.on(ion)).collect();
        if schedule.events.last().is_none_or(|last| last.op != Op::Measure) {
            on.iter_mut().for_each(|noise| noise.readout_error = 0.0);
        }
        let mut timeline =
            Self { schedule, ions, transverse: false, noise, on, from_plus, steps: Vec::new() };
        if from_plus {
            timeline.turn_perfectly(Axis::Y, FRAC_PI_2);
        }
        timeline
    }

    fn turn_perfectly(&mut self, axis: Axis, angle: f64) {
        self.steps.push(Step::Turn(Turn { ions: &ALL, axis, angle, perfect: true }));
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

/// The angles of a device's pulses, with each distinct table built once.
struct Couplings<'a> {
    device: &'a Device,
    response: Response<'a>,
    spectra: &'a [Vec<BeatTone>],
    ions: usize,
    /// The always-on coupling in rad/s.
    background: Option<Angles>,
    /// A static matrix, which every pulse only scales.
    fixed: Option<Arc<Table>>,
    by_drive: HashMap<(u64, Ticks), Arc<Table>>,
}

impl<'a> Couplings<'a> {
    fn new(device: &'a Device, ions: usize, spectra: &'a [Vec<BeatTone>]) -> Self {
        let coupling = &device.coupling;
        let fixed = match (&coupling.rate, coupling.modes.as_slice()) {
            _ if coupling.is_uniform() => None,
            (Some(rate), _) => Some(Table::of_pairs(ions, |i, j| rate.get(i, j))),
            (_, [mode]) => Some(Table::of_pairs(ions, |i, j| mode.g.get(i) * mode.g.get(j))),
            _ => None,
        };
        let fixed = fixed.map(Arc::new);
        let background = coupling.rate.as_ref().filter(|_| coupling.always_on).map(|rate| Angles {
            scale: if fixed.is_some() { 1.0 } else { rate.get(0, 1) },
            table: fixed.clone(),
        });
        Self {
            device,
            response: Response::new(device, ions),
            spectra,
            ions,
            background,
            fixed,
            by_drive: HashMap::new(),
        }
    }

    fn of(&mut self, pulse: &IsingPulse, ticks: Ticks) -> Result<Angles> {
        if self.device.coupling.is_uniform() {
            return Ok(Angles {
                scale: self.response.angles(pulse, ticks, self.spectra).get(0, 1),
                table: None,
            });
        }
        if self.device.drive_kind() == DriveKind::Laser {
            let angles = self.response.angles(pulse, ticks, self.spectra);
            return Ok(Angles::each(Table::of_pairs(self.ions, |i, j| angles.get(i, j))));
        }
        let (power, duration_s) = (pulse.amplitude.powi(2), ticks.seconds(self.device.tick_s));
        if self.fixed.is_some() {
            let exposure = match self.device.coupling.modes.first() {
                Some(mode) => mode.phase(pulse.signed_detuning_hz(), duration_s),
                None => pulse.sign.value() * duration_s,
            };
            return Ok(Angles { scale: power * exposure, table: self.fixed.clone() });
        }
        if self.by_drive.len() % 256 == 255 {
            memory::ensure("the pulses' tables of couplings", 2048.0 * (self.ions as f64).powi(2))?;
        }
        let drive = (pulse.signed_detuning_hz().to_bits(), ticks);
        let table = self.by_drive.entry(drive).or_insert_with(|| {
            let at_full_power = IsingPulse { amplitude: 1.0, ..*pulse };
            let angles = self.response.angles(&at_full_power, ticks, &[]);
            Arc::new(Table::of_pairs(self.ions, |i, j| angles.get(i, j)))
        });
        Ok(Angles { scale: power, table: Some(table.clone()) })
    }
}
