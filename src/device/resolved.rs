//! A target resolved for a number of ions, as a schedule stores it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::checks::{finite, is_default, one_per_ion, positive};
use super::controls::{Beams, Controls};
use super::layout::{Layout, Neighbours};
use super::noise::Noise;
use super::per_ion::PerIon;
use super::wiring::Wiring;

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
    /// The carrier Rabi rate of one tone, or the depth of the lattice, at full amplitude.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rabi_hz: Option<PerIon>,
    /// The modes that mediate the coupling.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub modes: Vec<Mode>,
    /// Where the ions sit and which are neighbours. Left out, they are a chain in order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<Layout>,
}

impl Coupling {
    /// Whether it is a fixed rate, and is not mediated by modes.
    pub(crate) fn is_static(&self) -> bool {
        self.modes.is_empty()
    }

    /// Whether the crystal rotates, as in a Penning trap.
    pub(crate) fn rotates(&self) -> bool {
        self.layout.as_ref().is_some_and(|it| it.rotates)
    }

    /// Whether every pair of ions couples alike.
    pub(crate) fn is_uniform(&self) -> bool {
        !matches!(self.rate, Some(PerPair::Each(_)))
            && !matches!(self.rabi_hz, Some(PerIon::Each(_)))
            && self.modes.iter().all(|mode| matches!(mode.g, PerIon::Uniform(_)))
    }
}

/// The model by which a device's pulses are worked out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Physics {
    /// That of version 1: square pulses give an effective spin–spin coupling, and a rotation acts
    /// at its midpoint.
    #[default]
    SpinOnly,
    /// Ramps, counter-rotating terms, the carrier and the Debye–Waller factor count, and a coupling
    /// that is always on runs during rotations.
    Full,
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
    /// The model by which its pulses are worked out. Left out, it is `spin_only`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub physics: Physics,
    /// How the global drive couples the ions.
    pub coupling: Coupling,
    /// Rates and error probabilities.
    #[serde(default)]
    pub noise: Noise,
    /// What the control system can do. Without it no device limit is checked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub controls: Option<Controls>,
    /// Which hardware output carries each channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wiring: Option<Wiring>,
}

impl Device {
    /// Whether its pulses follow the spin-only model of version 1.
    pub(crate) fn is_spin_only(&self) -> bool {
        self.physics == Physics::SpinOnly
    }

    /// Whether its pulses follow the laser–ion Hamiltonian, with a carrier and a Debye–Waller factor.
    pub(crate) fn has_carrier(&self) -> bool {
        !self.coupling.is_static() && !self.is_spin_only()
    }

    /// Whether each ion has its own entangling beam.
    pub(crate) fn has_own_beams(&self) -> bool {
        self.controls.as_ref().is_some_and(|it| it.beams == Beams::EachIon)
    }

    /// Which of so many ions are neighbours.
    pub(crate) fn neighbours(&self, ions: usize) -> Neighbours<'_> {
        Neighbours { layout: self.coupling.layout.as_ref(), ions }
    }

    /// Whether every pulse couples all pairs of ions alike.
    pub(crate) fn couples_alike(&self) -> bool {
        self.coupling.is_uniform() && !self.has_own_beams()
    }

    /// Whether an ion can be turned about z by changing the phases of its later tones. Rotations of all ions are
    /// then played by their own beams, so those must be able to do so in the same time.
    pub(crate) fn turns_by_phase(&self) -> bool {
        self.controls.as_ref().filter(|_| self.has_own_beams()).is_some_and(|it| {
            [Axis::X, Axis::Y].iter().all(|axis| it.addressed_axes.contains(axis))
                && it.addressed_at_once.is_none()
                && it.addressed_pi_s <= it.global_pi_s
        })
    }

    /// Whether the coupling acts throughout a rotation. The spin-only model puts a rotation at one instant.
    pub(crate) fn couples_during_rotations(&self) -> bool {
        self.coupling.always_on && !self.is_spin_only()
    }

    /// Makes the drive's force on every ion `factor` times as strong, with the same carrier.
    pub(crate) fn scale_forces(&mut self, factor: f64) {
        self.coupling.modes.iter_mut().for_each(|mode| mode.g.scale(factor));
        match &mut self.coupling.rate {
            Some(PerPair::Uniform(rate)) => *rate *= factor * factor,
            Some(PerPair::Each(rows)) => {
                rows.iter_mut().flatten().for_each(|rate| *rate *= factor * factor)
            }
            None => {}
        }
    }

    /// Names the first value that makes no sense for `ions` ions.
    pub(crate) fn check(&self, ions: usize) -> Result<(), String> {
        positive("tick_s", self.tick_s)?;
        if self.axis == Axis::Y {
            return Err(
                "axis must be \"z\" (optical dipole force) or \"x\" (Mølmer–Sørensen)".into()
            );
        }
        self.check_coupling(ions)?;
        self.check_carrier(ions)?;
        self.coupling.layout.as_ref().map_or(Ok(()), |layout| layout.check(ions))?;
        if self.has_own_beams() && !self.has_carrier() {
            return Err("controls.beams can be each_ion only for a drive on modes, in a target of version 2 or later".into());
        }
        self.noise.check(ions)?;
        self.wiring.as_ref().map_or(Ok(()), Wiring::check)?;
        self.controls.as_ref().map_or(Ok(()), Controls::check)
    }

    fn check_carrier(&self, ions: usize) -> Result<(), String> {
        let Coupling { com_hz, rabi_hz, modes, .. } = &self.coupling;
        rabi_hz.as_ref().map_or(Ok(()), |hz| hz.check_positive("coupling.rabi_hz", ions))?;
        if rabi_hz.is_some() && modes.is_empty() {
            return Err("coupling.rabi_hz has no meaning for a static coupling".into());
        }
        if !self.has_carrier() {
            return Ok(());
        }
        let (Some(com_hz), Some(rabi_hz)) = (*com_hz, rabi_hz) else {
            let key = if com_hz.is_none() { "com_hz" } else { "rabi_hz" };
            return Err(format!("coupling.{key} is missing, and a drive on modes needs it"));
        };
        if let Some(index) = modes.iter().position(|mode| com_hz + mode.offset_hz <= 0.0) {
            return Err(format!("coupling.modes.{index}.offset_hz puts the mode at or below 0 Hz"));
        }
        match rabi_hz.values(ions).find(|&hz| hz > com_hz / 2.0) {
            Some(hz) => Err(format!(
                "coupling.rabi_hz is {hz}, but the carrier is weak only well below coupling.com_hz, \
                 {com_hz}; both are in Hz, and half of it is the most"
            )),
            None => Ok(()),
        }
    }

    fn check_coupling(&self, ions: usize) -> Result<(), String> {
        let Coupling { rate, always_on, com_hz, modes, .. } = &self.coupling;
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
