//! A target resolved for a number of ions, as a schedule stores it.

use std::f64::consts::TAU;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Controls, Noise};

/// An axis of the Bloch sphere in the lab frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    /// σx.
    #[serde(alias = "X")]
    X,
    /// σy.
    #[serde(alias = "Y")]
    Y,
    /// σz, along which ions are prepared and measured.
    #[serde(alias = "Z")]
    Z,
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x", "y", "z"][*self as usize])
    }
}

/// One number for all ions, or one for each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a number, or a list of numbers with one for each ion")]
#[non_exhaustive]
pub enum PerIon {
    /// The same for every ion.
    Uniform(f64),
    /// By ion.
    Each(Vec<f64>),
}

impl PerIon {
    /// The value for one ion.
    ///
    /// # Panics
    /// If the list has no such ion.
    pub fn get(&self, ion: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[ion],
        }
    }
}

/// One number for all pairs of ions, or a symmetric matrix.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a number, or a matrix as a list of rows of numbers")]
#[non_exhaustive]
pub enum PerPair {
    /// The same for every pair.
    Uniform(f64),
    /// By pair. The diagonal has no effect.
    Each(Vec<Vec<f64>>),
}

impl PerPair {
    /// The value for one pair.
    ///
    /// # Panics
    /// If the matrix has no such pair.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(rows) => rows[i][j],
        }
    }
}

/// A normal mode of the ions' motion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mode {
    /// Its frequency less that of the centre-of-mass mode.
    pub offset_hz: f64,
    /// The spin–motion coupling at full amplitude, in rad/s.
    pub g: PerIon,
}

impl Mode {
    /// δ in rad/s for a drive at `signed_detuning_hz` from the centre-of-mass mode.
    pub(crate) fn delta(&self, signed_detuning_hz: f64) -> f64 {
        TAU * (signed_detuning_hz - self.offset_hz)
    }

    /// `|sin(δt/2)/δ|`: the displacement that a pulse leaves, before the factor `a·g_i`.
    pub(crate) fn reach_s(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        match self.delta(signed_detuning_hz) {
            0.0 => duration_s / 2.0,
            delta => ((delta * duration_s / 2.0).sin() / delta).abs(),
        }
    }

    /// `(δt − sin δt) / 2δ²`: this mode's share of θ_ij, before the factor `a² g_i g_j`.
    pub(crate) fn phase(&self, signed_detuning_hz: f64, duration_s: f64) -> f64 {
        let delta = self.delta(signed_detuning_hz);
        let x = delta * duration_s;
        if x.abs() < 1e-2 {
            // The series, since the closed form cancels on resonance.
            return duration_s.powi(2) * x / 12.0 * (1.0 - x * x / 20.0 + x.powi(4) / 840.0);
        }
        (x - x.sin()) / (2.0 * delta * delta)
    }
}

/// How the global drive couples the ions: `static` or `modes`, never both.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Coupling {
    /// A coupling that does not depend on the pulse, in rad/s.
    #[serde(rename = "static", default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<PerPair>,
    /// The static coupling also acts during every other event and gap, until `measure`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub always_on: bool,
    /// The frequency of the centre-of-mass mode, from which the tones of a drive follow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub com_hz: Option<f64>,
    /// The modes that mediate the coupling.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub modes: Vec<Mode>,
}

impl Coupling {
    /// Whether every pair of ions couples alike.
    pub(crate) fn is_uniform(&self) -> bool {
        !matches!(self.rate, Some(PerPair::Each(_)))
            && self.modes.iter().all(|mode| matches!(mode.g, PerIon::Uniform(_)))
    }
}

/// A target resolved for a number of ions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Device {
    /// The name of the target.
    pub target: String,
    /// The period of the clock.
    pub tick_s: f64,
    /// The Ising axis in the lab: z for an optical dipole force, x for Mølmer–Sørensen.
    pub axis: Axis,
    /// How the global drive couples the ions.
    pub coupling: Coupling,
    /// Rates and error probabilities.
    #[serde(default)]
    pub noise: Noise,
    /// What the control system can do. Without it no device limit is checked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub controls: Option<Controls>,
}

impl Device {
    /// Names the first value that makes no sense for `ions` ions.
    pub(crate) fn check(&self, ions: usize) -> Result<(), String> {
        positive("tick_s", self.tick_s)?;
        if self.axis == Axis::Y {
            return Err(
                "axis must be \"z\" (optical dipole force) or \"x\" (Mølmer–Sørensen)".into()
            );
        }
        self.check_coupling(ions)?;
        self.noise.check(ions)?;
        self.controls.as_ref().map_or(Ok(()), Controls::check)
    }

    fn check_coupling(&self, ions: usize) -> Result<(), String> {
        let Coupling { rate, always_on, com_hz, modes } = &self.coupling;
        if rate.is_some() != modes.is_empty() {
            return Err("coupling needs one of `static` and `modes`".into());
        }
        if *always_on && rate.is_none() {
            return Err(
                "coupling.always_on goes only with a static coupling, not with a drive on modes"
                    .into(),
            );
        }
        com_hz.map_or(Ok(()), |hz| positive("coupling.com_hz", hz))?;
        match rate {
            Some(PerPair::Each(rows)) => check_matrix(rows, ions)?,
            Some(PerPair::Uniform(rate)) => finite("coupling.static", &[*rate])?,
            None => {}
        }
        for (index, mode) in modes.iter().enumerate() {
            let key = format!("coupling.modes.{index}");
            finite(&key, &[mode.offset_hz])?;
            match &mode.g {
                PerIon::Uniform(g) => finite(&key, &[*g])?,
                PerIon::Each(g) => one_per_ion(&format!("{key}.g"), g, ions)?,
            }
        }
        Ok(())
    }
}

fn check_matrix(rows: &[Vec<f64>], ions: usize) -> Result<(), String> {
    if rows.len() != ions {
        return Err(format!("coupling.static has {} rows for {ions} ions", rows.len()));
    }
    for (i, row) in rows.iter().enumerate() {
        one_per_ion(&format!("coupling.static row {i}"), row, ions)?;
        if let Some(j) = (0..i).find(|&j| (row[j] - rows[j][i]).abs() > 1e-9 * row[j].abs()) {
            return Err(format!(
                "coupling.static is not symmetric: ({i}, {j}) is {} and ({j}, {i}) is {}",
                row[j], rows[j][i]
            ));
        }
    }
    Ok(())
}

pub(super) fn one_per_ion(key: &str, values: &[f64], ions: usize) -> Result<(), String> {
    if values.len() != ions {
        return Err(format!("{key} has {} values for {ions} ions", values.len()));
    }
    finite(key, values)
}

pub(super) fn finite(key: &str, values: &[f64]) -> Result<(), String> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("{key} holds {value}, which is not a finite number")),
        None => Ok(()),
    }
}

pub(super) fn positive(key: &str, value: f64) -> Result<(), String> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be a positive number"))
}

pub(super) fn non_negative(key: &str, value: f64) -> Result<(), String> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be zero or a positive number"))
}
