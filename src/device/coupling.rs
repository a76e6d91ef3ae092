//! The modes or the static coupling that each of a target's coupling models gives.

use std::f64::consts::TAU;

use super::checks::{one_per_ion, positive};
use super::file::{Chain, CouplingModel, Gradient, MeanField, SingleMode};
use super::geometry::{Geometry, NormalModes};
use super::resolved::{Coupling, Mode, PerIon, PerPair};
use crate::support::portable;

const HBAR_J_S: f64 = 1.054_571_817e-34;
const AMU_KG: f64 = 1.660_539_066_6e-27;
const BOHR_MAGNETON_J_PER_T: f64 = 9.274_010_078_3e-24;
/// At this ratio of the axial to the radial trap frequency, the first two radial modes differ by one
/// part in a million.
const MIN_AXIAL_RATIO: f64 = 1.4e-3;

/// The coupling of `ions` ions, before `rabi_scale` is applied.
pub(super) fn from_model(model: &CouplingModel, ions: usize) -> Result<Coupling, String> {
    let CouplingModel { rate, modes, measured, mean_field, single_mode, chain, gradient, .. } =
        model;
    let given = [
        rate.is_some(),
        modes.is_some(),
        measured.is_some(),
        mean_field.is_some(),
        single_mode.is_some(),
        chain.is_some(),
        gradient.is_some(),
    ];
    if given.iter().filter(|&&is_given| is_given).count() != 1 {
        return Err("coupling needs exactly one of static, modes, measured, mean_field, single_mode, chain and gradient".into());
    }
    let mut coupling = Coupling {
        rate: rate.clone(),
        always_on: model.always_on,
        com_hz: model.com_hz,
        rabi_hz: model.rabi_hz.clone(),
        modes: modes.clone().unwrap_or_default(),
    };
    if let Some(measured) = measured {
        measured.fill(&mut coupling, ions)?;
    } else if let &Some(MeanField { rate, at_detuning_hz }) = mean_field {
        positive("coupling.mean_field.rate", rate)?;
        if let Some(hz) = at_detuning_hz {
            positive("coupling.mean_field.at_detuning_hz", hz)?;
            coupling.modes = vec![centre_of_mass((2.0 * TAU * hz * rate / ions as f64).sqrt())];
        } else {
            coupling.rate = Some(PerPair::Uniform(rate / ions as f64));
        }
    } else if let Some(drive) = single_mode {
        coupling.modes = axial_modes(drive, model.com_hz, ions)?;
    } else if let Some(chain) = chain {
        coupling.modes = radial_modes(chain, model.com_hz, ions)?;
    } else if let Some(gradient) = gradient {
        coupling.rate = Some(gradient_coupling(gradient, ions)?);
    }
    Ok(coupling)
}

fn centre_of_mass(g: f64) -> Mode {
    Mode { offset_hz: 0.0, g: PerIon::Uniform(g) }
}

/// Drives each normal mode. Both functions take the mode's squared frequency, and `g` also takes an
/// ion's entry in the mode's vector.
fn driven(
    modes: &NormalModes,
    offset_hz: impl Fn(f64) -> f64,
    g: impl Fn(f64, f64) -> f64,
) -> Vec<Mode> {
    let mode = |(index, &squared): (usize, &f64)| Mode {
        offset_hz: offset_hz(squared),
        g: PerIon::Each(modes.vectors.column(index).iter().map(|&b| g(squared, b)).collect()),
    };
    modes.squared_frequencies.iter().enumerate().map(mode).collect()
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
        let chain = Geometry::harmonic_chain(n).map_err(|fault| format!("{fault}; {advice}"))?;
        let offset_hz = |squared: f64| axial_hz * (squared.sqrt() - 1.0);
        // η falls as the square root of the mode's frequency.
        let g = |squared, b| b * g / portable::powf(squared, 0.25);
        modes.extend(driven(&chain.axial_modes(), offset_hz, g).drain(1..));
    }
    Ok(modes)
}

/// The radial modes of a chain, from the centre-of-mass mode downwards.
fn radial_modes(chain: &Chain, com_hz: Option<f64>, n: usize) -> Result<Vec<Mode>, String> {
    let &Chain { mass_amu, axial_hz, rabi_hz, wavevector_per_m } = chain;
    let radial_hz =
        com_hz.ok_or("coupling.chain needs coupling.com_hz, the radial trap frequency")?;
    positive("coupling.com_hz", radial_hz)?;
    positive("coupling.chain.mass_amu", mass_amu)?;
    positive("coupling.chain.axial_hz", axial_hz)?;
    positive("coupling.chain.rabi_hz", rabi_hz)?;
    positive("coupling.chain.wavevector_per_m", wavevector_per_m)?;
    if axial_hz < MIN_AXIAL_RATIO * radial_hz {
        return Err(format!(
            "coupling.chain.axial_hz is {axial_hz}, so far below coupling.com_hz, {radial_hz}, that the \
             radial modes coincide and their couplings cancel; both are in Hz, not kHz"
        ));
    }
    let modes = Geometry::harmonic_chain(n)?.transverse_modes(axial_hz, radial_hz);
    let modes = modes.map_err(|buckling_hz| {
        format!(
            "coupling.chain.axial_hz is {axial_hz}, at which a chain of {n} ions would buckle into a \
             zigzag; it stays linear below {buckling_hz:.0}"
        )
    })?;
    let g = |squared_hz: f64, b| {
        let ground_state_m =
            (HBAR_J_S / (2.0 * mass_amu * AMU_KG * TAU * squared_hz.sqrt())).sqrt();
        b * (TAU * rabi_hz * wavevector_per_m * ground_state_m)
    };
    Ok(driven(&modes, |squared_hz| squared_hz.sqrt() - radial_hz, g))
}

/// The static coupling of a magnetic gradient along a chain, in rad/s.
fn gradient_coupling(gradient: &Gradient, n: usize) -> Result<PerPair, String> {
    positive("coupling.gradient.mass_amu", gradient.mass_amu)?;
    positive("coupling.gradient.axial_hz", gradient.axial_hz)?;
    positive("coupling.gradient.tesla_per_m", gradient.tesla_per_m)?;
    let stiffness = Geometry::harmonic_chain(n)?.stiffness();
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
