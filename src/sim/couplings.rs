//! The angles of a device's pulses.

use std::collections::HashMap;
use std::sync::Arc;

use super::angles::{Angles, Table};
use crate::device::{Device, DriveKind};
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, Ticks};
use crate::support::error::Result;
use crate::support::memory;

/// The angles of a device's pulses, with each distinct table built once.
pub(super) struct Couplings<'a> {
    device: &'a Device,
    response: Response<'a>,
    spectra: &'a [Vec<BeatTone>],
    ions: usize,
    /// The always-on coupling in rad/s.
    pub background: Option<Angles>,
    /// A static matrix, which every pulse only scales.
    fixed: Option<Arc<Table>>,
    by_drive: HashMap<(u64, Ticks), Arc<Table>>,
}

impl<'a> Couplings<'a> {
    pub fn new(device: &'a Device, ions: usize, spectra: &'a [Vec<BeatTone>]) -> Self {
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

    pub fn of(&mut self, pulse: &IsingPulse, ticks: Ticks) -> Result<Angles> {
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
