//! The modes or the static coupling that each of a target's coupling models gives.

use std::f64::consts::TAU;

use super::checks::{one_per_ion, positive};
use super::file::{CouplingModel, Gradient, MeanField, SingleMode, TargetFile};
use super::geometry::{AMU_KG, Geometry, HBAR_J_S};
use super::layout::Layout;
use super::per_ion::PerIon;
use super::resolved::{Coupling, Mode, PerPair};
use super::{families, transverse};
use crate::support::portable;

const BOHR_MAGNETON_J_PER_T: f64 = 9.274_010_078_3e-24;

/// The coupling of `ions` ions, before `rabi_scale` is applied.
pub(super) fn from_model(file: &TargetFile, ions: usize) -> Result<Coupling, String> {
    let model = &file.coupling;
    let CouplingModel {
        rate,
        modes,
        measured,
        mean_field,
        single_mode,
        chain,
        crystal,
        gradient,
        ..
    } = model;
    let given = [
        rate.is_some(),
        modes.is_some(),
        measured.is_some(),
        mean_field.is_some() || crystal.is_some(),
        single_mode.is_some(),
        chain.is_some(),
        gradient.is_some(),
    ];
    if given.iter().filter(|&&is_given| is_given).count() != 1 {
        return Err("coupling needs exactly one of static, modes, measured, mean_field, single_mode, chain, crystal and \
                    gradient, or else mean_field with crystal"
            .into());
    }
    let mut coupling = Coupling {
        rate: rate.clone(),
        always_on: model.always_on,
        com_hz: model.com_hz,
        rabi_hz: model.rabi_hz.clone(),
        modes: modes.clone().unwrap_or_default(),
        layout: model.layout.as_ref().map(Layout::completed),
    };
    if let Some(measured) = measured {
        measured.fill(&mut coupling, ions)?;
    } else if let Some(mean_field) = mean_field {
        crystal.iter().try_for_each(|it| {
            transverse::fill_crystal_shapes(&mut coupling, it, mean_field, ions)
                .map_err(|fault| format!("{fault}; with coupling.crystal set to null, only the centre-of-mass mode is modelled"))
        })?;
        fill_mean_field(&mut coupling, mean_field, file.noise.mean_phonons, ions)?;
    } else if let Some(drive) = single_mode {
        coupling.modes = axial_modes(drive, model.com_hz, ions)?;
    } else if let Some(chain) = chain {
        transverse::fill_chain(&mut coupling, chain, ions)?;
    } else if let Some(crystal) = crystal {
        transverse::fill_crystal(&mut coupling, crystal, ions)?;
    } else if let Some(gradient) = gradient {
        coupling.rate = Some(gradient_coupling(gradient, ions)?);
    }
    let has_two_axes = chain.as_ref().is_some_and(|it| it.second_radial.is_some());
    if has_two_axes || (measured.is_some() && model.com_hz.is_none()) {
        families::drive_the_best(&mut coupling, &file.controls, ions);
    }
    Ok(coupling)
}

/// Where the ions of a harmonic chain sit, if the model gives their mass. A device does not store these places.
pub(super) fn harmonic_positions_m(model: &CouplingModel, ions: usize) -> Option<Vec<[f64; 2]>> {
    let of_chain = model.chain.as_ref().and_then(|it| Some((it.mass_amu, it.axial_hz?)));
    let (mass_amu, axial_hz) =
        of_chain.or(model.gradient.as_ref().map(|it| (it.mass_amu, it.axial_hz)))?;
    Some(Geometry::harmonic_chain(ions, axial_hz).ok()?.positions_m(mass_amu))
}

fn centre_of_mass(g: f64) -> Mode {
    Mode { offset_hz: 0.0, g: PerIon::Uniform(g) }
}

/// Sets the force that gives a mean field. Any modes that are there already have the g of a force of 1 on a single ion.
fn fill_mean_field(
    coupling: &mut Coupling,
    mean_field: &MeanField,
    mean_phonons: f64,
    ions: usize,
) -> Result<(), String> {
    let &MeanField { rate, at_detuning_hz, lamb_dicke } = mean_field;
    positive("coupling.mean_field.rate", rate)?;
    let Some(hz) = at_detuning_hz else {
        coupling.rate = Some(PerPair::Uniform(rate / ions as f64));
        return Ok(());
    };
    positive("coupling.mean_field.at_detuning_hz", hz)?;
    let Some(lamb_dicke) = lamb_dicke else {
        let is_alone = coupling.modes.is_empty();
        coupling.modes = vec![centre_of_mass((2.0 * TAU * hz * rate / ions as f64).sqrt())];
        let lacking = "coupling.mean_field needs lamb_dicke to go with coupling.crystal";
        return if is_alone { Ok(()) } else { Err(lacking.into()) };
    };
    if !(lamb_dicke > 0.0 && lamb_dicke < 1.0) {
        return Err(format!(
            "coupling.mean_field.lamb_dicke is {lamb_dicke}, but η is a pure number well below 1"
        ));
    } else if coupling.modes.is_empty() {
        coupling.modes = vec![centre_of_mass((ions as f64).sqrt().recip())];
    }
    // The measured rate is the mean over the pairs, with all modes and the Debye–Waller factor.
    let debye_waller = |ion: usize| {
        let squares: f64 = coupling.modes.iter().map(|mode| mode.g.get(ion).powi(2)).sum();
        portable::exp(-(mean_phonons + 0.5) * lamb_dicke * lamb_dicke * squares)
    };
    let kept = Vec::from_iter((0..ions).map(debye_waller));
    let of_mode = |mode: &Mode| {
        let forces = || mode.g.values(ions).zip(&kept).map(|(g, kept)| g * kept);
        let pairs = forces().sum::<f64>().powi(2) - forces().map(|it| it * it).sum::<f64>();
        pairs / (2.0 * TAU * (hz - mode.offset_hz))
    };
    let force = (rate * (ions - 1) as f64 / coupling.modes.iter().map(of_mode).sum::<f64>()).sqrt();
    coupling.modes.iter_mut().for_each(|mode| mode.g.scale(force));
    coupling.rabi_hz.get_or_insert(PerIon::Uniform(force / lamb_dicke / TAU));
    Ok(())
}

/// The centre-of-mass mode, and the chain's other axial modes if the target asks for them.
fn axial_modes(drive: &SingleMode, com_hz: Option<f64>, n: usize) -> Result<Vec<Mode>, String> {
    positive("coupling.single_mode.lamb_dicke", drive.lamb_dicke)?;
    positive("coupling.single_mode.rabi_hz", drive.rabi_hz)?;
    let g = drive.lamb_dicke * TAU * drive.rabi_hz;
    let mut modes = vec![centre_of_mass(g / (n as f64).sqrt())];
    if drive.spectator_modes {
        let axial_hz = com_hz.ok_or(
            "coupling.single_mode.spectator_modes needs coupling.com_hz, the axial trap frequency",
        )?;
        positive("coupling.com_hz", axial_hz)?;
        let advice = "coupling.single_mode.spectator_modes: false leaves the other modes out";
        let chain =
            Geometry::harmonic_chain(n, axial_hz).map_err(|fault| format!("{fault}; {advice}"))?;
        let offset_hz = |squared: f64| axial_hz * (squared.sqrt() - 1.0);
        // η falls as the square root of the mode's frequency.
        let g = |squared, b| b * g / portable::powf(squared, 0.25);
        modes.extend(chain.axial_modes().driven(offset_hz, g).drain(1..));
    }
    Ok(modes)
}

/// The static coupling of a magnetic gradient along a chain, in rad/s.
fn gradient_coupling(gradient: &Gradient, n: usize) -> Result<PerPair, String> {
    positive("coupling.gradient.mass_amu", gradient.mass_amu)?;
    positive("coupling.gradient.axial_hz", gradient.axial_hz)?;
    positive("coupling.gradient.tesla_per_m", gradient.tesla_per_m)?;
    let stiffness = Geometry::harmonic_chain(n, gradient.axial_hz)?.stiffness();
    let inverse = stiffness.try_inverse().ok_or("coupling.gradient is singular")?;
    let force_n = BOHR_MAGNETON_J_PER_T * gradient.tesla_per_m / 2.0;
    let spring_n_per_m = gradient.mass_amu * AMU_KG * (TAU * gradient.axial_hz).powi(2);
    let scale = force_n.powi(2) / (HBAR_J_S * spring_n_per_m);
    let entry =
        |i: usize, j: usize| if i == j { 0.0 } else { -scale * inverse[(i.min(j), i.max(j))] };
    Ok(PerPair::Each((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()))
}

/// Multiplies each ion's Rabi rate by its entry in `scale`, and with it every force on that ion.
pub(super) fn apply_rabi_scale(
    coupling: &mut Coupling,
    scale: &[f64],
    ions: usize,
) -> Result<(), String> {
    one_per_ion("coupling.rabi_scale", scale, ions)?;
    scale.iter().try_for_each(|&share| positive("coupling.rabi_scale", share))?;
    if let Some(rate) = &mut coupling.rate {
        let row = |i: usize| (0..ions).map(|j| rate.get(i, j) * (scale[i] * scale[j])).collect();
        *rate = PerPair::Each((0..ions).map(row).collect());
    }
    for values in coupling.modes.iter_mut().map(|mode| &mut mode.g).chain(&mut coupling.rabi_hz) {
        *values = PerIon::Each((0..ions).map(|ion| values.get(ion) * scale[ion]).collect());
    }
    Ok(())
}
