//! Resolving a target into the device for a given number of ions.

use super::file::{CouplingModel, FORMATS, TargetFile};
use super::per_ion::PerIon;
use super::resolved::{Coupling, Device, PerPair, Physics};
use super::target::Target;
use super::{coupling, drive_rules};
use crate::support::error::{Error, Result};
use crate::support::lists::first_repeat;

/// The most ions that a target may declare.
const MAX_IONS: usize = 50_000;

impl Target {
    /// The device as it is with `ions` ions in the trap.
    pub fn device_for(&self, ions: usize) -> Result<Device> {
        self.build(ions).map_err(|fault| Error::input(format!("{fault} (target {})", self.name())))
    }

    /// The number of ions in the trap, and the ions that can carry the nodes of a graph of `nodes`
    /// nodes.
    pub(crate) fn usable_ions(&self, nodes: usize) -> Result<(usize, Vec<usize>)> {
        let TargetFile { name, leave_out, controls, .. } = &self.file;
        let ions = self.fixed_ions().unwrap_or(nodes + leave_out.len());
        if let Some(ion) = leave_out.iter().find(|&&ion| ion >= ions) {
            return Err(Error::input(format!(
                "leave_out names ion {ion}, but the trap holds {ions}, counted from 0"
            ))
            .with_help("give the number of ions in the trap as `ions`"));
        }
        let most = controls.max_ions.unwrap_or(MAX_IONS).min(ions);
        let usable: Vec<usize> = (0..most).filter(|ion| !leave_out.contains(ion)).collect();
        if usable.len() < nodes {
            let message = format!(
                "the graph has {nodes} nodes, but target {name} has {} ions for them",
                usable.len()
            );
            let help = "a target's size is set by `ions`, `leave_out`, controls.max_ions, and every list with a value for each ion, such as coupling.rabi_hz";
            return Err(Error::unsupported(message).with_help(help));
        }
        Ok((ions, usable))
    }

    /// The Rabi rate from which the target works out its modes. A device of version 1 does not store it.
    pub(crate) fn model_rabi_hz(&self) -> Option<f64> {
        self.file.coupling.model_rabi_hz()
    }

    /// A row `[x, y]` for each ion of one of its devices, if their places are known.
    pub(crate) fn positions_m(&self, device: &Device, ions: usize) -> Option<Vec<[f64; 2]>> {
        let stored = device.coupling.layout.as_ref().map(|layout| layout.positions_m.clone());
        stored.or_else(|| coupling::harmonic_positions_m(&self.file.coupling, ions))
    }

    /// The number of ions, if the file states it or has a list with a value for each ion.
    pub(crate) fn fixed_ions(&self) -> Option<usize> {
        let TargetFile { ions, coupling, noise, .. } = &self.file;
        let matrix =
            if let Some(PerPair::Each(rows)) = &coupling.rate { Some(rows.len()) } else { None };
        let measured = coupling.measured.as_ref().map(|measured| measured.matrix().len().max(2));
        let forces = coupling.modes.iter().flatten().map(|mode| &mode.g);
        let list = forces.chain(&coupling.rabi_hz).find_map(|values| match values {
            PerIon::Each(values) => Some(values.len()),
            PerIon::Uniform(_) => None,
        });
        let scale = coupling.rabi_scale.as_ref().map(Vec::len);
        let rates = noise.ion_keys().into_iter().find_map(|(_, _, each)| each.map(<[f64]>::len));
        ions.or(matrix)
            .or(measured)
            .or(list)
            .or(scale)
            .or(coupling.placed_ions().map(|it| it.max(2)))
            .or(rates)
    }

    /// The target that resolves to exactly this device, or `None` if its controls are unknown.
    pub(crate) fn from_device(device: &Device, ions: usize, leave_out: &[usize]) -> Option<Self> {
        let Coupling { rate, always_on, com_hz, rabi_hz, modes, layout } = device.coupling.clone();
        let modes = rate.is_none().then_some(modes);
        let is_new = device.has_own_beams()
            || layout.is_some()
            || device.noise.has_unequal_readout()
            || device.wiring.as_ref().is_some_and(|it| it.is_beyond_version_2());
        let file = TargetFile {
            format: FORMATS[if device.is_spin_only() { 0 } else { 1 + usize::from(is_new) }]
                .to_owned(),
            name: device.target.clone(),
            description: String::new(),
            tick_s: device.tick_s,
            axis: device.axis,
            ions: Some(ions),
            leave_out: leave_out.to_vec(),
            coupling: CouplingModel {
                rate,
                modes,
                com_hz,
                rabi_hz,
                always_on,
                layout,
                ..CouplingModel::default()
            },
            controls: device.controls.clone()?,
            noise: device.noise.clone(),
            wiring: device.wiring.clone(),
            uncertainty: None,
        };
        Some(Self { file, sources: Default::default() })
    }

    fn build(&self, ions: usize) -> Result<Device, String> {
        let file = &self.file;
        let most = file.controls.max_ions.unwrap_or(MAX_IONS).min(MAX_IONS);
        if !(2..=most).contains(&ions) {
            return Err(format!("ions is {ions}, but must be from 2 to {most}"));
        }
        if let Some(ion) = first_repeat(&file.leave_out) {
            return Err(format!("leave_out names ion {ion} twice"));
        }
        let physics = if file.format == FORMATS[0] { Physics::SpinOnly } else { Physics::Full };
        let mut device = Device {
            target: file.name.clone(),
            tick_s: file.tick_s,
            axis: file.axis,
            physics,
            coupling: coupling::from_model(file, ions)?,
            wiring: file.wiring.clone(),
            noise: file.noise.clone(),
            controls: Some(file.controls.clone()),
        };
        if physics == Physics::Full && device.coupling.rabi_hz.is_none() {
            device.coupling.rabi_hz = file.coupling.model_rabi_hz().map(PerIon::Uniform);
        }
        device.check(ions)?;
        if let Some(scale) = &file.coupling.rabi_scale {
            coupling::apply_rabi_scale(&mut device.coupling, scale, ions)?;
        }
        drive_rules::check(&device, &file.controls)?;
        file.uncertainty.iter().try_for_each(|it| it.check(device.coupling.modes.len(), ions))?;
        if let (Some(wiring), Some(controls)) = (&device.wiring, &mut device.controls) {
            wiring.fill_steps(controls);
        }
        Ok(device)
    }
}
