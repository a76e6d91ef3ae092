//! The angles and displacements that a device's pulses give, worked out once for each shape.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::angles::{Angles, Table};
use super::paths::ModePaths;
use super::pulse::{PulseAngles, Response};
use crate::device::{Axis, Device, PerIon};
use crate::schedule::{BeatTone, Event, IsingPulse, Op, Ticks};
use crate::support::error::Result;
use crate::support::{memory, parallel};

const TABLES: &str = "the pulses' tables of couplings";

/// All of a pulse's controls except its amplitude.
type Shape = (u64, Ticks, Ticks, u64, Range<usize>);

fn shape(pulse: &IsingPulse, ticks: Ticks) -> Shape {
    (
        pulse.signed_detuning_hz().to_bits(),
        ticks,
        pulse.ramp,
        pulse.phase.to_bits(),
        pulse.spectra_range(),
    )
}

pub(crate) struct PulseEffects<'a> {
    device: &'a Device,
    response: Response<'a>,
    spectra: &'a [Vec<BeatTone>],
    ions: usize,
    /// The always-on coupling in rad/s.
    pub background: Option<Angles>,
    /// Each ion's Debye–Waller factor; 1 in the spin-only model.
    debye_waller: Vec<f64>,
    /// The table of couplings, if all pulses have the same one up to a factor.
    shared_table: Option<Arc<Table>>,
    /// The angles at full amplitude, before the carrier weakens the force.
    angles: HashMap<Shape, Angles>,
    paths: HashMap<Shape, Rc<ModePaths>>,
}

impl<'a> PulseEffects<'a> {
    pub fn new(device: &'a Device, ions: usize, spectra: &'a [Vec<BeatTone>]) -> Self {
        let (coupling, response) = (&device.coupling, Response::new(device, ions));
        let mut debye_waller = response.shares(&[]);
        debye_waller.resize(ions, 1.0);
        let is_alike =
            coupling.is_uniform() && debye_waller.iter().all(|&it| it == debye_waller[0]);
        let shared_table = match (&coupling.rate, coupling.modes.as_slice()) {
            _ if is_alike => None,
            (Some(rate), _) => Some(Table::of_pairs(ions, |i, j| rate.get(i, j))),
            (_, [mode]) => {
                let force = |ion: usize| mode.g.get(ion) * debye_waller[ion];
                Some(Table::of_pairs(ions, |i, j| force(i) * force(j)))
            }
            _ => None,
        };
        let shared_table = shared_table.map(Arc::new);
        let background = coupling.rate.as_ref().filter(|_| coupling.always_on).map(|rate| Angles {
            scale: if shared_table.is_some() { 1.0 } else { rate.get(0, 1) },
            table: shared_table.clone(),
        });
        let (angles, paths) = (HashMap::new(), HashMap::new());
        Self {
            device,
            response,
            spectra,
            ions,
            background,
            debye_waller,
            shared_table,
            angles,
            paths,
        }
    }

    /// Works out the angles of these events' pulses of many tones on all threads, since they are slow.
    pub fn prepared_for(mut self, events: &[Event]) -> Result<Self> {
        let mut pulses = HashMap::new();
        for Event { ticks, op, .. } in events {
            if let Op::Ising(pulse @ IsingPulse { spectrum: Some(_), .. }) = op {
                pulses.insert(
                    shape(pulse, *ticks),
                    (IsingPulse { amplitude: 1.0, ..*pulse }, *ticks),
                );
            }
        }
        let (pulses, response, spectra) = (Vec::from_iter(pulses), &self.response, self.spectra);
        memory::ensure(TABLES, 8.0 * (pulses.len() * self.ions * self.ions) as f64)?;
        let found =
            parallel::map(&pulses, |(_, (pulse, ticks))| response.angles(pulse, *ticks, spectra));
        for ((shape, (pulse, _)), angles) in pulses.into_iter().zip(found) {
            self.angles.insert(shape, self.tabulated(&pulse, &angles));
        }
        Ok(self)
    }

    /// The factor by which the carrier and the Debye–Waller factor weaken each ion's force.
    pub fn shares(&self, pulse: &IsingPulse) -> std::borrow::Cow<'_, [f64]> {
        match self.saturates() {
            true => self.response.shares_in(pulse, self.spectra).into(),
            false => self.debye_waller.as_slice().into(),
        }
    }

    /// Whether the carrier weakens the force.
    fn saturates(&self) -> bool {
        self.device.has_carrier() && self.device.axis == Axis::X
    }

    fn has_one_rabi_rate(&self) -> bool {
        !matches!(self.device.coupling.rabi_hz, Some(PerIon::Each(_)))
    }

    pub fn angles(&mut self, pulse: &IsingPulse, ticks: Ticks) -> Result<Angles> {
        let has_own_table = self.shared_table.is_none() && !self.device.coupling.is_uniform();
        let unscaled = match self.device.has_carrier() || has_own_table {
            true => self.cached(pulse, ticks)?,
            false => self.at_full_amplitude(pulse, ticks),
        };
        let scale = unscaled.scale * pulse.amplitude.powi(2);
        if !self.saturates() {
            return Ok(Angles { scale, ..unscaled });
        }
        let shares = self.shares(pulse);
        let kept = |ion: usize| shares[ion] / self.debye_waller[ion].max(f64::MIN_POSITIVE);
        if self.has_one_rabi_rate() && !pulse.has_own_tones() {
            return Ok(Angles { scale: scale * kept(0).powi(2), ..unscaled });
        }
        let power = pulse.amplitude.powi(2);
        Ok(Angles::each(Table::of_pairs(self.ions, |i, j| {
            power * unscaled.get(i, j) * kept(i) * kept(j)
        })))
    }

    fn cached(&mut self, pulse: &IsingPulse, ticks: Ticks) -> Result<Angles> {
        if let Some(known) = self.angles.get(&shape(pulse, ticks)) {
            return Ok(known.clone());
        }
        let angles = self.at_full_amplitude(pulse, ticks);
        if self.angles.len() % 256 == 255 && angles.table.is_some() && self.shared_table.is_none() {
            memory::ensure(TABLES, 2048.0 * (self.ions as f64).powi(2))?;
        }
        self.angles.insert(shape(pulse, ticks), angles.clone());
        Ok(angles)
    }

    /// The angles at full amplitude, before the carrier weakens the force.
    fn at_full_amplitude(&self, pulse: &IsingPulse, ticks: Ticks) -> Angles {
        let full = IsingPulse { amplitude: 1.0, ..*pulse };
        self.tabulated(pulse, &self.response.angles(&full, ticks, self.spectra))
    }

    fn tabulated(&self, pulse: &IsingPulse, angles: &PulseAngles<'_>) -> Angles {
        let (phases, coupling) = (&angles.phases, &self.device.coupling);
        let weakened =
            |sum: f64, i: usize, j: usize| sum * self.debye_waller[i] * self.debye_waller[j];
        let of_modes = || {
            let sums = angles.sums_over_modes(self.ions);
            Angles::each(Table::of_pairs(self.ions, |i, j| weakened(sums[(j, i)], i, j)))
        };
        let is_alike =
            || coupling.is_uniform() && (self.has_one_rabi_rate() || self.device.is_spin_only());
        match (&self.shared_table, &coupling.rate) {
            _ if pulse.has_own_tones() => of_modes(),
            (Some(table), _) => Angles { scale: phases[0], table: Some(table.clone()) },
            (_, Some(rate)) => Angles { scale: phases[0] * rate.get(0, 1), table: None },
            _ if is_alike() => {
                Angles { scale: weakened(angles.sum_over_modes(0, 0), 0, 0), table: None }
            }
            _ => of_modes(),
        }
    }

    /// The mean over a pulse, and over the ions, of the square of its amplitude.
    pub fn power(&self, pulse: &IsingPulse, ticks: Ticks) -> f64 {
        let spectra = &self.spectra[pulse.spectra_range()];
        let total: f64 = spectra.iter().flatten().map(|it| it.amplitude.powi(2)).sum();
        let several = (!spectra.is_empty()).then(|| total / spectra.len() as f64);
        // The mean of sin⁴ is 3/8.
        let edges = 1.25 * pulse.ramp.0 as f64 / (ticks.0 as f64).max(1.0);
        pulse.amplitude.powi(2) * several.unwrap_or(1.0) * (1.0 - edges)
    }

    /// If the ions have their own tones: the root mean square of each one's envelope, as a share of the pulse's amplitude.
    pub fn lights(&self, pulse: &IsingPulse) -> Option<Arc<[f64]>> {
        let size =
            |tones: &Vec<BeatTone>| tones.iter().map(|it| it.amplitude.powi(2)).sum::<f64>().sqrt();
        pulse
            .has_own_tones()
            .then(|| self.spectra[pulse.spectra_range()].iter().map(size).collect())
    }

    /// The angle through which a carrier of this area turns an ion, about y of the Ising basis under
    /// Mølmer–Sørensen and about z under a dipole force.
    pub fn carrier_angle(&self, ion: usize, area_s: f64) -> f64 {
        -2.0 * self.response.rabi(ion) * self.debye_waller[ion] * area_s
    }

    pub fn path(
        &mut self,
        pulse: &IsingPulse,
        ticks: Ticks,
        heated: Option<usize>,
    ) -> Rc<ModePaths> {
        if let Some(known) = self.paths.get(&shape(pulse, ticks)) {
            return known.clone();
        }
        let full = IsingPulse { amplitude: 1.0, ..*pulse };
        let path = Rc::new(ModePaths::new(
            self.device,
            &self.response,
            (&full, ticks),
            self.spectra,
            heated,
        ));
        self.paths.insert(shape(pulse, ticks), path.clone());
        path
    }
}
