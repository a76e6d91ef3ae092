//! Warnings about values in a target that are allowed, but are probably mistakes.

use std::f64::consts::TAU;

use super::file::CouplingModel;
use super::geometry::unit_m;
use super::layout::distance;
use super::measured::evenness;
use super::noise::is_probability;
use super::per_ion::PerIon;
use super::resolved::{Device, Mode};
use super::target::Target;
use super::wiring::REWIRED;
use crate::support::sorting::Sorting;
use crate::support::units::significant;

/// Above this value of an ion's `Σ_m η²(2n̄ + 1)`, the first order in η no longer describes its
/// motion.
const LAMB_DICKE_LIMIT: f64 = 0.25;
/// If `√(Σ_m η²)` is below this, g and Ω were probably given in different units.
const MIN_LAMB_DICKE: f64 = 1e-3;
/// A crystal that is this much too large or too small has its modes 6% too near or too far from each other.
const MAX_SIZE_ERROR: f64 = 0.02;
/// Tells axial from radial modes by the ratio of the third mode's offset to the second's. That
/// ratio is 1.9 for a chain's axial modes, and at least 2.4 for its radial ones.
const MAX_AXIAL_OFFSET_RATIO: f64 = 2.15;

impl Target {
    /// Warnings about likely mistakes in the calibration, with `ions` ions in the trap: mode
    /// vectors without their signs, offsets of the wrong sign, kHz for Hz, a fidelity for an error,
    /// two Rabi rates, or an η outside the Lamb–Dicke regime. Empty if [`Target::device_for`]
    /// fails.
    pub fn warnings(&self, ions: usize) -> Vec<String> {
        let Ok(device) = self.device_for(ions) else { return Vec::new() };
        let model = &self.file.coupling;
        let mut warnings = [self.notes().to_vec(), wrong_units(model, &device, ions)].concat();
        if model.modes.is_some() || model.measured.is_some() {
            warnings.extend(wrong_vectors(model, &device, ions));
            warnings.extend(wrong_offsets(model, &device, ions));
        }
        warnings.extend(wrong_scale(model, &device));
        warnings.extend(two_rabi_rates(model, ions));
        warnings.extend(unusual_lamb_dicke(model, &device, ions));
        warnings.extend(fidelities_for_errors(&device));
        let has_one_leg =
            device.wiring.as_ref().is_some_and(|it| it.raman.is_none() && it.has("ms_blue"));
        warnings.extend((self.file.name == REWIRED && has_one_leg).then(|| {
            "this wiring lights one leg of each Raman transition; keep the other on yourself, or give wiring.raman".into()
        }));
        warnings
    }
}

fn has_one_sign(mode: &Mode, ions: usize) -> bool {
    mode.g.values(ions).all(|g| g >= 0.0) || mode.g.values(ions).all(|g| g <= 0.0)
}

fn wrong_units(model: &CouplingModel, device: &Device, ions: usize) -> Vec<String> {
    let (controls, modes) = (device.controls.as_ref(), &device.coupling.modes);
    let mean_field_hz = model.mean_field.as_ref().and_then(|it| it.at_detuning_hz);
    let least = |hz: &PerIon| hz.values(ions).fold(f64::INFINITY, f64::min);
    let trap_hz = model.crystal.as_ref().and_then(|it| it.trap_hz);
    let (own_key, own_hz) = model.own_rabi_hz().unzip();
    // Each key with its value, and the lowest value that is usual for it.
    let frequencies = [
        ("coupling.com_hz", model.com_hz, 20e3),
        ("coupling.rabi_hz", model.rabi_hz.as_ref().map(least), 1e3),
        (own_key.unwrap_or_default(), own_hz.as_ref().map(least), 1e3),
        ("coupling.chain.axial_hz", model.chain.as_ref().and_then(|it| it.axial_hz), 10e3),
        ("coupling.crystal.trap_hz", trap_hz.map(|hz| hz[0].min(hz[1])), 10e3),
        ("coupling.gradient.axial_hz", model.gradient.as_ref().map(|it| it.axial_hz), 10e3),
        ("coupling.mean_field.at_detuning_hz", mean_field_hz, 50.0),
        ("controls.detuning_min_hz", controls.and_then(|it| it.detuning_min_hz), 50.0),
        ("controls.detuning_max_hz", controls.and_then(|it| it.detuning_max_hz), 500.0),
    ];
    let too_low = frequencies.into_iter().filter_map(|(key, hz, usual)| {
        let hz = hz.filter(|&hz| hz < usual)?;
        Some(format!(
            "{key} is {hz}, which is very low for a value in Hz: was it meant in kHz or MHz?"
        ))
    });
    let times = [
        ("controls.ramp_s", controls.and_then(|it| it.ramp_s)),
        ("controls.dead_time_s", controls.and_then(|it| it.dead_time_s)),
        ("controls.global_pi_s", controls.map(|it| it.global_pi_s)),
        ("controls.addressed_pi_s", controls.map(|it| it.addressed_pi_s)),
        ("controls.measure_s", controls.map(|it| it.measure_s).filter(|&time_s| time_s > 0.1)),
    ];
    let too_long = times.into_iter().filter_map(|(key, time_s)| {
        let time_s = time_s.filter(|&time_s| time_s > 0.01 && !modes.is_empty())?;
        Some(format!(
            "{key} is {time_s}, which is very long for a value in seconds: was it meant in µs?"
        ))
    });
    let mut warnings: Vec<String> = too_low.chain(too_long).collect();
    let distances = || modes.iter().map(|mode| mode.offset_hz.abs()).filter(|&hz| hz > 0.0);
    let (nearest, furthest) =
        (distances().fold(f64::INFINITY, f64::min), distances().fold(0.0, f64::max));
    if model.modes.is_some() && nearest < 1e3 && furthest < 10e3 {
        warnings.push(format!(
            "coupling.modes has every offset_hz within {furthest} Hz of the centre-of-mass mode: were \
             they meant in kHz?"
        ));
    }
    let strongest =
        modes.iter().flat_map(|mode| mode.g.values(ions)).map(f64::abs).fold(0.0, f64::max);
    if model.modes.is_some() && strongest < 200.0 {
        warnings.push(format!(
            "coupling.modes has no g above {strongest}, which is very low for a value in rad/s: was it \
             meant in kHz?"
        ));
    }
    warnings
}

/// Mode vectors are orthogonal, so along each direction only one can have the same sign on all
/// ions.
fn wrong_vectors(model: &CouplingModel, device: &Device, ions: usize) -> Option<String> {
    let modes = &device.coupling.modes;
    let key = if model.measured.is_some() { "measured.lamb_dicke" } else { "modes: g" };
    let unsigned = modes.iter().filter(|mode| has_one_sign(mode, ions)).count();
    if unsigned > modes.len().div_ceil(ions) {
        return Some(format!(
            "coupling.{key} has one sign on all ions in {unsigned} of the {} modes, but only a \
             centre-of-mass mode moves all ions the same way. Sideband rates give only the sizes: add \
             the signs of each mode's vector, or the couplings will be far off",
            modes.len()
        ));
    }
    let matrix = model.measured.as_ref().map_or(&[][..], |it| it.matrix());
    let unevenness =
        |vectors: Vec<Vec<f64>>| 1.0 - vectors.iter().map(|it| evenness(it)).fold(0.0, f64::max);
    let columns = (0..modes.len()).map(|mode| matrix.iter().map(|row| row[mode]).collect());
    if matrix.len() == modes.len()
        && unevenness(columns.collect()) > 0.01 + 4.0 * unevenness(matrix.to_vec())
    {
        return Some(format!(
            "coupling.{key} seems transposed: a row looks like the centre-of-mass mode, and no column \
             does. It has a row for each ion and a column for each mode"
        ));
    }
    let mut driven = modes.iter().filter(|mode| mode.offset_hz == 0.0);
    driven.all(|mode| !has_one_sign(mode, ions)).then(|| {
        format!(
            "coupling.{key} has both signs in the mode that is driven as the centre-of-mass mode: are \
             the frequencies in the order of the modes' vectors?"
        )
    })
}

/// Radial modes lie below their centre-of-mass mode. Axial ones lie above it, from √3 times its
/// frequency.
fn wrong_offsets(model: &CouplingModel, device: &Device, ions: usize) -> Option<String> {
    let (modes, com_hz) = (&device.coupling.modes, device.coupling.com_hz);
    let mut others: Vec<f64> =
        modes.iter().map(|mode| mode.offset_hz).filter(|&hz| hz != 0.0).collect();
    others.order_by(|a, b| a.abs().total_cmp(&b.abs()));
    let (&nearest, is_above) = (others.first()?, others.iter().all(|&hz| hz > 0.0));
    if modes.len() > ions || !(is_above || others.iter().all(|&hz| hz < 0.0)) {
        return None;
    }
    let spacing = others.get(1).map(|second| second / nearest);
    let looks_axial = match (com_hz, spacing) {
        (Some(com_hz), _) if is_above => nearest > 0.35 * com_hz,
        (Some(com_hz), _) => others.iter().any(|hz| com_hz + hz <= 0.0),
        (None, Some(spacing)) => spacing < MAX_AXIAL_OFFSET_RATIO && nearest.abs() > 50e3,
        (None, None) => is_above && nearest > 100e3,
    };
    let (side, kind, right) = match (is_above, looks_axial) {
        (true, false) => ("above", "radial", "below"),
        (false, true) => ("below", "axial", "above"),
        _ => return None,
    };
    let (key, advice) = match model.measured {
        Some(_) => {
            ("measured.frequencies_hz", "are they in the order of the columns of lamb_dicke?")
        }
        None => (
            "modes: offset_hz",
            "an offset is the mode's frequency less that of the centre-of-mass mode, so check its sign",
        ),
    };
    Some(format!(
        "coupling.{key} puts the other modes {side} the centre-of-mass mode, but they are spaced as \
         {kind} modes, which lie {right} it; {advice}"
    ))
}

/// In an equilibrium the trap's energy is half the Coulomb energy, so the trap frequencies fix the size of a crystal.
fn wrong_scale(model: &CouplingModel, device: &Device) -> Option<String> {
    let crystal = model.crystal.as_ref().filter(|it| it.positions_m.is_some())?;
    let in_plane_hz = crystal.in_plane_hz(device.coupling.com_hz?).ok()??;
    let positions = &device.coupling.layout.as_ref()?.positions_m;
    let of_axis = |k: usize| {
        let centre = positions.iter().map(|it| it[k]).sum::<f64>() / positions.len() as f64;
        let squares: f64 = positions.iter().map(|it| (it[k] - centre).powi(2)).sum();
        squares / unit_m(crystal.mass_amu, in_plane_hz[k]).powi(3)
    };
    let pairs = (0..positions.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let repulsion: f64 = pairs.map(|(i, j)| distance(positions[i], positions[j]).recip()).sum();
    let size = ((of_axis(0) + of_axis(1)) / repulsion).cbrt();
    ((size - 1.0).abs() > MAX_SIZE_ERROR).then(|| {
        format!(
            "coupling.crystal.positions_m gives a crystal {} times as large as its trap would hold: check the \
             magnification and the order of x and y, since the modes follow from the positions alone",
            significant(size, 3)
        )
    })
}

fn two_rabi_rates(model: &CouplingModel, ions: usize) -> Option<String> {
    if model.rabi_hz.is_some()
        && model.mean_field.as_ref().is_some_and(|it| it.lamb_dicke.is_some())
    {
        return Some(
            "coupling.rabi_hz replaces the depth that follows from coupling.mean_field.lamb_dicke, and so changes the \
             Debye–Waller factor that the rate holds. Give only one of them"
                .into(),
        );
    }
    let ((key, own), given) = (model.own_rabi_hz()?, model.rabi_hz.as_ref()?);
    let ion = (0..ions).find(|&ion| own.get(ion) != given.get(ion))?;
    Some(format!(
        "coupling.rabi_hz is {} and {key} is {}: the first sets only the carrier, and the second the \
         force. Give only the second, and rates that differ by ion as coupling.rabi_scale",
        given.get(ion),
        own.get(ion)
    ))
}

fn unusual_lamb_dicke(model: &CouplingModel, device: &Device, ions: usize) -> Option<String> {
    let rabi_hz = device.coupling.rabi_hz.clone().or(model.model_rabi_hz().map(PerIon::Uniform))?;
    let squares = |ion: usize| {
        let forces = device.coupling.modes.iter().map(|mode| mode.g.get(ion).powi(2));
        forces.sum::<f64>() / (TAU * rabi_hz.get(ion)).powi(2)
    };
    // A measured mean field already holds what the other modes take from the force.
    let stated =
        model.mean_field.as_ref().and_then(|it| it.lamb_dicke).filter(|_| model.rabi_hz.is_none());
    let most = stated.map_or_else(|| (0..ions).map(squares).fold(0.0, f64::max), |eta| eta * eta);
    let (eta, spread) =
        (significant(most.sqrt(), 2), most * (2.0 * device.noise.mean_phonons + 1.0));
    let units = "η is g in rad/s over 2π·rabi_hz";
    if spread > LAMB_DICKE_LIMIT {
        return Some(format!(
            "the coupling gives an ion η = {eta} over all modes, and with noise.mean_phonons η²(2n̄ + 1) \
             = {}: outside the Lamb–Dicke regime, on which every pulse formula rests; {units}",
            significant(spread, 2)
        ));
    }
    (most.sqrt() < MIN_LAMB_DICKE)
        .then(|| format!("the coupling gives no ion an η above {eta}; {units}"))
}

fn fidelities_for_errors(device: &Device) -> impl Iterator<Item = String> {
    let errors = device.noise.ion_keys().into_iter().filter(|(name, ..)| is_probability(name));
    errors.filter_map(|(name, common, each)| {
        let worst = each.map_or(common, |each| each.iter().copied().fold(0.0, f64::max));
        let key = format!("noise.{}{name}", if each.is_some() { "per_ion." } else { "" });
        (worst > 0.5).then(|| {
            format!(
                "{key} is {worst}, but it is the chance of an error, not a fidelity: was {} meant?",
                significant(1.0 - worst, 2)
            )
        })
    })
}
