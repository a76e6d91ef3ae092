//! From a target to the device for a number of ions.

use std::f64::consts::TAU;

use super::axis::Axis;
use super::checks::{one_per_ion, positive};
use super::controls::{AmplitudeControl, Controls, LaserSigns};
use super::file::{CouplingModel, FORMATS, TargetFile};
use super::geometry;
use super::resolved::{Coupling, Device, Mode, PerIon, PerPair, Physics};
use super::target::Target;
use crate::support::error::{Error, Result};

/// The most ions that a target may declare.
const MAX_IONS: usize = 50_000;

impl Target {
    /// The device as it is with `ions` ions in the trap.
    pub fn device_for(&self, ions: usize) -> Result<Device> {
        self.build(ions).map_err(|fault| Error::input(format!("{fault} (target {})", self.name())))
    }

    /// The number of ions in the trap, and those that can carry one of `nodes` nodes.
    pub(crate) fn usable_ions(&self, nodes: usize) -> Result<(usize, Vec<usize>)> {
        let TargetFile { name, leave_out, controls, .. } = &self.0;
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
        self.0.coupling.model_rabi_hz()
    }

    /// The number of ions, if the file gives it or is a calibration of so many.
    pub(crate) fn fixed_ions(&self) -> Option<usize> {
        let TargetFile { ions, coupling, noise, .. } = &self.0;
        let matrix = coupling.rate.iter().filter_map(|rate| match rate {
            PerPair::Each(rows) => Some(rows.len()),
            PerPair::Uniform(_) => None,
        });
        let forces = coupling.modes.iter().flatten().map(|mode| &mode.g);
        let lists = forces.chain(&coupling.rabi_hz).filter_map(|values| match values {
            PerIon::Each(values) => Some(values.len()),
            PerIon::Uniform(_) => None,
        });
        let rates = noise.ion_keys().into_iter().filter_map(|(_, _, each)| each.map(<[f64]>::len));
        ions.iter()
            .copied()
            .chain(matrix)
            .chain(coupling.measured.iter().map(|measured| measured.matrix().len().max(2)))
            .chain(lists)
            .chain(coupling.rabi_scale.iter().map(Vec::len))
            .chain(rates)
            .next()
    }

    /// The target that resolves to exactly this device, or `None` if its controls are unknown.
    pub(crate) fn from_device(device: &Device, ions: usize, leave_out: &[usize]) -> Option<Self> {
        let Coupling { rate, always_on, com_hz, rabi_hz, modes } = device.coupling.clone();
        let modes = rate.is_none().then_some(modes);
        Some(Self::of(TargetFile {
            format: FORMATS[usize::from(!device.is_spin_only())].to_owned(),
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
                ..CouplingModel::default()
            },
            controls: device.controls.clone()?,
            noise: device.noise.clone(),
            wiring: device.wiring.clone(),
        }))
    }

    fn build(&self, ions: usize) -> Result<Device, String> {
        let file = &self.0;
        let most = file.controls.max_ions.unwrap_or(MAX_IONS).min(MAX_IONS);
        if !(2..=most).contains(&ions) {
            return Err(format!("ions is {ions}, but must be from 2 to {most}"));
        }
        if let Some(k) = (1..file.leave_out.len().min(MAX_IONS))
            .find(|&k| file.leave_out[..k].contains(&file.leave_out[k]))
        {
            return Err(format!("leave_out names ion {} twice", file.leave_out[k]));
        }
        let physics = if file.format == FORMATS[0] { Physics::SpinOnly } else { Physics::Full };
        let mut device = Device {
            target: file.name.clone(),
            tick_s: file.tick_s,
            axis: file.axis,
            physics,
            coupling: coupling(&file.coupling, ions)?,
            wiring: file.wiring.clone(),
            noise: file.noise.clone(),
            controls: Some(file.controls.clone()),
        };
        if physics == Physics::Full && device.coupling.rabi_hz.is_none() {
            device.coupling.rabi_hz = file.coupling.model_rabi_hz().map(PerIon::Uniform);
        }
        device.check(ions)?;
        if let Some(scale) = &file.coupling.rabi_scale {
            one_per_ion("coupling.rabi_scale", scale, ions)?;
            scale.iter().try_for_each(|&share| positive("coupling.rabi_scale", share))?;
            scale_by_ion(&mut device.coupling, scale);
        }
        check_drive(&device, &file.controls)?;
        if let (Some(wiring), Some(controls)) = (&device.wiring, &mut device.controls) {
            wiring.fill_steps(controls);
        }
        Ok(device)
    }
}

fn coupling(model: &CouplingModel, ions: usize) -> Result<Coupling, String> {
    let CouplingModel { rate, modes, mean_field, single_mode, chain, gradient, .. } = model;
    let given = [
        rate.is_some(),
        modes.is_some(),
        model.measured.is_some(),
        mean_field.is_some(),
        single_mode.is_some(),
        chain.is_some(),
        gradient.is_some(),
    ];
    if given.iter().filter(|&&is_given| is_given).count() != 1 {
        return Err("coupling needs exactly one of static, modes, measured, mean_field, single_mode, chain and gradient".into());
    }
    let n = ions as f64;
    let com = |g: f64| vec![Mode { offset_hz: 0.0, g: PerIon::Uniform(g) }];
    let mut coupling = Coupling {
        rate: rate.clone(),
        always_on: model.always_on,
        com_hz: model.com_hz,
        rabi_hz: model.rabi_hz.clone(),
        modes: modes.clone().unwrap_or_default(),
    };
    if let Some(measured) = &model.measured {
        measured.fill(&mut coupling, ions)?;
    }
    if let Some(field) = mean_field {
        positive("coupling.mean_field.rate", field.rate)?;
        match field.at_detuning_hz {
            Some(hz) => {
                positive("coupling.mean_field.at_detuning_hz", hz)?;
                coupling.modes = com((2.0 * TAU * hz * field.rate / n).sqrt());
            }
            None => coupling.rate = Some(PerPair::Uniform(field.rate / n)),
        }
    }
    if let Some(mode) = single_mode {
        positive("coupling.single_mode.lamb_dicke", mode.lamb_dicke)?;
        positive("coupling.single_mode.rabi_hz", mode.rabi_hz)?;
        coupling.modes = com(mode.lamb_dicke * TAU * mode.rabi_hz / n.sqrt());
    }
    if let Some(mode) = single_mode.as_ref().filter(|mode| mode.spectator_modes) {
        let axial_hz = model.com_hz.ok_or(
            "coupling.single_mode.spectator_modes needs coupling.com_hz, the axial trap frequency",
        )?;
        positive("coupling.com_hz", axial_hz)?;
        coupling.modes = geometry::axial_modes(mode, axial_hz, ions).map_err(|fault| {
            format!(
                "{fault}; coupling.single_mode.spectator_modes: false leaves the other modes out"
            )
        })?;
    }
    if let Some(chain) = chain {
        let radial_hz = model
            .com_hz
            .ok_or("coupling.chain needs coupling.com_hz, the radial trap frequency")?;
        positive("coupling.com_hz", radial_hz)?;
        positive("coupling.chain.mass_amu", chain.mass_amu)?;
        positive("coupling.chain.axial_hz", chain.axial_hz)?;
        positive("coupling.chain.rabi_hz", chain.rabi_hz)?;
        positive("coupling.chain.wavevector_per_m", chain.wavevector_per_m)?;
        coupling.modes = geometry::radial_modes(chain, radial_hz, ions)?;
    }
    if let Some(gradient) = gradient {
        positive("coupling.gradient.mass_amu", gradient.mass_amu)?;
        positive("coupling.gradient.axial_hz", gradient.axial_hz)?;
        positive("coupling.gradient.tesla_per_m", gradient.tesla_per_m)?;
        coupling.rate = Some(geometry::gradient_coupling(gradient, ions)?);
    }
    Ok(coupling)
}

fn scale_by_ion(coupling: &mut Coupling, scale: &[f64]) {
    let ions = 0..scale.len();
    if let Some(rate) = &mut coupling.rate {
        let row = |i: usize| ions.clone().map(|j| rate.get(i, j) * (scale[i] * scale[j])).collect();
        *rate = PerPair::Each(ions.clone().map(row).collect());
    }
    if let Some(rabi_hz) = &mut coupling.rabi_hz {
        *rabi_hz = PerIon::Each(ions.clone().map(|ion| rabi_hz.get(ion) * scale[ion]).collect());
    }
    for mode in &mut coupling.modes {
        mode.g = PerIon::Each(ions.clone().map(|ion| mode.g.get(ion) * scale[ion]).collect());
    }
}

/// What compiling needs of a device, beyond values that make sense one by one.
fn check_drive(device: &Device, controls: &Controls) -> Result<(), String> {
    let Coupling { modes, always_on, com_hz, .. } = &device.coupling;
    let fixed = controls.amplitude == AmplitudeControl::Fixed;
    let range = [controls.detuning_min_hz, controls.detuning_max_hz];
    let is_square = !modes.is_empty() && device.is_spin_only();
    let is_ramped = controls.ramp_s.is_some_and(|ramp_s| ramp_s > 0.0);
    let has_tones = controls.max_tones.is_some_and(|tones| tones > 1);
    let rules = [
        (is_square && is_ramped, "controls.ramp_s needs `format: ionweave.target/2`"),
        (is_square && has_tones, "controls.max_tones needs `format: ionweave.target/2`"),
        (modes.is_empty() && is_ramped, "controls.ramp_s has no meaning for a static coupling"),
        (modes.is_empty() && has_tones, "controls.max_tones has no meaning for a static coupling"),
        (
            fixed && controls.amplitude_step.is_some(),
            "controls.amplitude_step has no meaning at a fixed amplitude",
        ),
        (
            modes.is_empty() && (range != [None, None] || controls.frequency_step_hz.is_some()),
            "controls of the detuning have no meaning for a static coupling",
        ),
        (
            !modes.is_empty() && range.contains(&None),
            "controls needs detuning_min_hz and detuning_max_hz to drive a mode",
        ),
        (
            !modes.is_empty() && fixed,
            "controls.amplitude must be variable to trim a closed loop to its angle",
        ),
        (
            !modes.is_empty() && modes.iter().all(|mode| mode.offset_hz != 0.0),
            "coupling.modes needs the centre-of-mass mode, with offset_hz 0",
        ),
        (
            com_hz.zip(controls.detuning_max_hz).is_some_and(|(com_hz, most_hz)| com_hz <= most_hz),
            "coupling.com_hz must lie above controls.detuning_max_hz; both are in Hz",
        ),
        (*always_on && !fixed, "controls.amplitude must be fixed for a coupling that is always on"),
        (
            *always_on && controls.laser_sign != LaserSigns::Positive,
            "controls.laser_sign must be positive for a coupling that is always on",
        ),
        (*always_on && device.axis != Axis::Z, "axis must be z for a coupling that is always on"),
        (
            *always_on
                && (controls.addressed_at_once.is_some()
                    || controls.addressed_axes.iter().all(|&axis| axis == Axis::Z)),
            "controls must flip any number of ions at once, about x or y, for a coupling that is always on",
        ),
    ];
    rules.iter().find(|(broken, _)| *broken).map_or(Ok(()), |(_, rule)| Err((*rule).to_owned()))
}
