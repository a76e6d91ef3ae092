//! The modes across a chain or a planar crystal, and the force on them.

use std::f64::consts::TAU;

use super::checks::positive;
use super::file::MeanField;
use super::geometry::{AMU_KG, Geometry, HBAR_J_S, NormalModes};
use super::layout::Layout;
use super::resolved::{Coupling, Mode};
use super::trap::{Chain, Crystal};

/// If the first two modes differ by less than this share, their couplings cancel.
const LEAST_SPLITTING: f64 = 0.98e-6;

/// The modes with `g = b·Ω·Δk·√(ħ/2Mω)`, with their offsets from `com_hz`.
fn driven_by_beams(
    modes: &NormalModes,
    com_hz: f64,
    [mass_amu, rabi_hz, wavevector_per_m]: [f64; 3],
) -> Vec<Mode> {
    let g = |squared_hz: f64, b| {
        let ground_state_m =
            (HBAR_J_S / (2.0 * mass_amu * AMU_KG * TAU * squared_hz.sqrt())).sqrt();
        b * (TAU * rabi_hz * wavevector_per_m * ground_state_m)
    };
    modes.driven(|squared_hz| squared_hz.sqrt() - com_hz, g)
}

fn coincide(modes: &NormalModes) -> bool {
    let squares = &modes.squared_frequencies;
    1.0 - squares[1] / squares[0] < 2.0 * LEAST_SPLITTING
}

/// One family of a chain's radial modes. `key` names its trap frequency.
fn radial_family(
    chain: &Chain,
    geometry: &Geometry,
    key: &str,
    radial_hz: f64,
) -> Result<NormalModes, String> {
    positive(key, radial_hz)?;
    let n = geometry.ions();
    let modes = geometry.transverse_modes(radial_hz).map_err(|least_hz| {
        let weaker = radial_hz / least_hz;
        let (given, advice) = match (chain.axial_hz, chain.spacing_m) {
            (Some(hz), _) => (format!("axial_hz is {hz}"), format!("below {:.0}", hz * weaker)),
            (_, Some(m)) => (format!("spacing_m is {m:e}"), format!("above {:.3e}", m / (weaker * weaker).cbrt())),
            _ => ("positions_m has a spacing".into(), format!("if {key} is above {least_hz:.0}")),
        };
        format!(
            "coupling.chain.{given}, at which a chain of {n} ions would buckle into a zigzag; it stays linear {advice}"
        )
    })?;
    match chain.axial_hz {
        _ if !coincide(&modes) => Ok(modes),
        Some(axial_hz) => Err(format!(
            "coupling.chain.axial_hz is {axial_hz}, so far below {key}, {radial_hz}, that the \
             radial modes coincide and their couplings cancel; both are in Hz, not kHz"
        )),
        None => Err("coupling.chain has its ions so far apart that the radial modes coincide and their couplings cancel; \
                     lengths are in metres, not µm"
            .into()),
    }
}

/// Sets the radial modes of a chain, from the centre-of-mass mode downwards, and then those of a second axis.
pub(super) fn fill_chain(coupling: &mut Coupling, chain: &Chain, n: usize) -> Result<(), String> {
    let &Chain { mass_amu, rabi_hz, wavevector_per_m, .. } = chain;
    let com_hz =
        coupling.com_hz.ok_or("coupling.chain needs coupling.com_hz, the radial trap frequency")?;
    positive("coupling.chain.rabi_hz", rabi_hz)?;
    positive("coupling.chain.wavevector_per_m", wavevector_per_m)?;
    let geometry = chain.geometry(n)?;
    let modes = radial_family(chain, &geometry, "coupling.com_hz", com_hz)?;
    coupling.modes = driven_by_beams(&modes, com_hz, [mass_amu, rabi_hz, wavevector_per_m]);
    if let Some(axis) = &chain.second_radial {
        positive("coupling.chain.second_radial.wavevector_per_m", axis.wavevector_per_m)?;
        let modes =
            radial_family(chain, &geometry, "coupling.chain.second_radial.com_hz", axis.com_hz)?;
        coupling.modes.extend(driven_by_beams(
            &modes,
            com_hz,
            [mass_amu, rabi_hz, axis.wavevector_per_m],
        ));
    }
    if chain.axial_hz.is_none() {
        coupling.layout.get_or_insert_with(|| Layout::new(geometry.positions_m(mass_amu), false));
    }
    Ok(())
}

/// Sets a crystal's layout and its frequency out of the plane, and returns the modes in that direction.
fn drumhead_modes(
    coupling: &mut Coupling,
    crystal: &Crystal,
    n: usize,
) -> Result<(NormalModes, f64), String> {
    let com_hz = crystal.out_of_plane_hz(coupling.com_hz)?;
    let geometry = crystal.geometry(com_hz, n)?;
    let mut modes = geometry.transverse_modes(com_hz).map_err(|least_hz| {
        let advice = match (&crystal.positions_m, &crystal.penning) {
            (None, Some(_)) => "a slower coupling.crystal.penning.rotation_hz makes it flatter".into(),
            _ => format!("it stays flat if the frequency out of the plane is above {least_hz:.0} Hz, and that is {com_hz} Hz"),
        };
        format!("coupling.crystal would buckle out of its plane with {n} ions; {advice}")
    })?;
    if coincide(&modes) {
        return Err("coupling.crystal has its ions so far apart that the modes coincide and their couplings cancel; \
                    frequencies are in Hz, not kHz, and lengths in metres, not µm"
            .into());
    }
    // The centre-of-mass mode moves all ions alike to the last bit, so that the methods see uniform couplings.
    modes.vectors.column_mut(0).fill((n as f64).sqrt().recip());
    // An entry that is 0 by symmetry holds only rounding errors.
    modes.vectors.apply(|entry| *entry = if entry.abs() < 1e-10 { 0.0 } else { *entry });
    let positions_m = geometry.positions_m(crystal.mass_amu);
    let layout = coupling.layout.get_or_insert_with(|| Layout::new(positions_m, false));
    layout.rotates |= crystal.penning.is_some();
    coupling.com_hz = Some(com_hz);
    Ok((modes, com_hz))
}

/// Sets the modes of a crystal that gives its own beams.
pub(super) fn fill_crystal(
    coupling: &mut Coupling,
    crystal: &Crystal,
    n: usize,
) -> Result<(), String> {
    let (Some(rabi_hz), Some(wavevector_per_m)) = (crystal.rabi_hz, crystal.wavevector_per_m)
    else {
        return Err("coupling.crystal needs rabi_hz and wavevector_per_m, unless coupling.mean_field gives the force".into());
    };
    positive("coupling.crystal.rabi_hz", rabi_hz)?;
    positive("coupling.crystal.wavevector_per_m", wavevector_per_m)?;
    let (modes, com_hz) = drumhead_modes(coupling, crystal, n)?;
    coupling.modes = driven_by_beams(&modes, com_hz, [crystal.mass_amu, rabi_hz, wavevector_per_m]);
    Ok(())
}

/// Sets the modes of a crystal whose force comes from a mean field. Their g is that of a force of 1 on a single ion.
pub(super) fn fill_crystal_shapes(
    coupling: &mut Coupling,
    crystal: &Crystal,
    mean_field: &MeanField,
    n: usize,
) -> Result<(), String> {
    if crystal.rabi_hz.or(crystal.wavevector_per_m).is_some() {
        return Err("coupling.mean_field gives the force, so coupling.crystal takes no rabi_hz and no wavevector_per_m".into());
    }
    let (modes, com_hz) = drumhead_modes(coupling, crystal, n)?;
    if mean_field.at_detuning_hz.is_some() {
        let g = |squared_hz: f64, b: f64| b * (com_hz / squared_hz.sqrt()).sqrt();
        coupling.modes = modes.driven(|squared_hz| squared_hz.sqrt() - com_hz, g);
    }
    Ok(())
}
