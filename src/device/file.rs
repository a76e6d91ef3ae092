//! The target file.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::calibration_table::Quantity;
use super::controls::Controls;
use super::layout::Layout;
use super::measured::{Measured, Sources};
use super::noise::Noise;
use super::per_ion::PerIon;
use super::resolved::{Mode, PerPair};
use super::trap::{Chain, Crystal};
use super::uncertainty::Uncertainty;
use super::wiring::Wiring;
use crate::support::error::Result;

/// The versions of the format. A target of the first version is compiled with the spin-only model.
pub(super) const FORMATS: [&str; 3] =
    ["ionweave.target/1", "ionweave.target/2", "ionweave.target/3"];

/// A trapped-ion device.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Target")]
pub(crate) struct TargetFile {
    /// The file format and its version.
    #[schemars(extend("enum" = FORMATS))]
    pub format: String,
    /// The name that schedules record.
    pub name: String,
    /// What the target models, in a line.
    #[serde(default)]
    pub description: String,
    /// The period of the clock.
    pub tick_s: f64,
    /// The Ising axis in the lab: z for an optical dipole force, x for Mølmer–Sørensen.
    pub axis: Axis,
    /// The number of ions in the trap. Left out, it follows from any per-ion list, or else from
    /// the graph.
    #[serde(default)]
    pub ions: Option<usize>,
    /// Ions, counted from 0, that carry no node. They end up decoupled.
    #[serde(default)]
    pub leave_out: Vec<usize>,
    /// How the global drive couples the ions.
    pub coupling: CouplingModel,
    /// What the control system can do.
    pub controls: Controls,
    /// Rates and error probabilities.
    #[serde(default)]
    pub noise: Noise,
    /// Which hardware output carries each channel.
    #[serde(default)]
    pub wiring: Option<Wiring>,
    /// How well the values are known. Only `calibrate` reads this.
    #[serde(default)]
    pub uncertainty: Option<Uncertainty>,
}

/// Exactly one of `static`, `modes`, `measured`, `mean_field`, `single_mode`, `chain`, `crystal` and `gradient`, or
/// else `mean_field` with `crystal`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CouplingModel {
    /// A measured coupling in rad/s: a number, or a matrix over the ions.
    #[serde(rename = "static")]
    pub rate: Option<PerPair>,
    /// Modes by their offsets and sideband rates. One has offset 0.
    pub modes: Option<Vec<Mode>>,
    /// Modes by their frequencies, a matrix of η and the Rabi rates, inline or from CSV files.
    pub measured: Option<Measured>,
    /// A uniform coupling that falls as 1/n.
    pub mean_field: Option<MeanField>,
    /// A drive near the centre-of-mass mode, far from any other.
    pub single_mode: Option<SingleMode>,
    /// A drive on all radial modes of a linear chain.
    pub chain: Option<Chain>,
    /// A drive on all modes out of the plane of a crystal.
    pub crystal: Option<Crystal>,
    /// A static magnetic gradient along a linear chain in a harmonic trap.
    pub gradient: Option<Gradient>,
    /// The frequency of the driven centre-of-mass mode.
    pub com_hz: Option<f64>,
    /// The carrier Rabi rate of one tone, or the depth of the lattice, at full amplitude. A model
    /// with a `rabi_hz` of its own needs none.
    pub rabi_hz: Option<PerIon>,
    /// A static coupling cannot be switched off.
    pub always_on: bool,
    /// Each ion's Rabi rate under the global drive, as a share of the nominal one.
    pub rabi_scale: Option<Vec<f64>>,
    /// Where the ions sit and which are neighbours. Left out, it follows from `chain` or `crystal`, or else the ions are
    /// a chain in order.
    pub layout: Option<Layout>,
}

impl CouplingModel {
    /// The key and the value of the Rabi rate under `measured`, `chain`, `crystal` or `single_mode`.
    pub(super) fn own_rabi_hz(&self) -> Option<(&'static str, PerIon)> {
        if let Some(measured) = &self.measured {
            return Some(("coupling.measured.rabi_hz", measured.rabi_hz()?.clone()));
        }
        let chain = self.chain.as_ref().map(|_| "coupling.chain.rabi_hz");
        let crystal = self.crystal.as_ref().map(|_| "coupling.crystal.rabi_hz");
        let key = chain.or(crystal).unwrap_or("coupling.single_mode.rabi_hz");
        Some((key, PerIon::Uniform(self.model_rabi_hz()?)))
    }

    /// Reads the files that it names from `folder`, and adds them to `sources`.
    pub(super) fn read_files(&mut self, folder: &Path, sources: &mut Sources) -> Result<()> {
        if let Some(places) = self.chain.as_mut().and_then(|it| it.positions_m.as_mut()) {
            places.read(Quantity::ChainPositions, (folder, sources), |rows| rows.concat())?;
        }
        if let Some(rows) = self.crystal.as_mut().and_then(|it| it.positions_m.as_mut()) {
            rows.read(Quantity::PlanePositions, (folder, sources), |rows| rows)?;
        }
        self.measured.as_mut().map_or(Ok(()), |measured| measured.read_files(folder, sources))
    }

    /// The Rabi rate from which the model works out its modes, if it does.
    pub fn model_rabi_hz(&self) -> Option<f64> {
        let of_mode = self.single_mode.as_ref().map(|mode| mode.rabi_hz);
        let of_crystal = self.crystal.as_ref().and_then(|crystal| crystal.rabi_hz);
        of_mode.or(self.chain.as_ref().map(|chain| chain.rabi_hz)).or(of_crystal)
    }

    /// The number of ions whose positions it gives.
    pub(super) fn placed_ions(&self) -> Option<usize> {
        let in_chain = || Some(self.chain.as_ref()?.positions_m.as_ref()?.get("").ok()?.len());
        let in_plane = || Some(self.crystal.as_ref()?.positions_m.as_ref()?.get("").ok()?.len());
        in_chain().or(in_plane()).or(self.layout.as_ref().map(|it| it.positions_m.len()))
    }
}

/// A uniform coupling J̄/n.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MeanField {
    /// J̄ in rad/s.
    pub rate: f64,
    /// The detuning at which J̄ was measured. Left out, the coupling is static.
    #[serde(default)]
    pub at_detuning_hz: Option<f64>,
    /// η for a single ion. It sets `coupling.rabi_hz`, and J̄ then counts as measured at `noise.mean_phonons`, with its
    /// Debye–Waller factor.
    #[serde(default)]
    pub lamb_dicke: Option<f64>,
}

/// One mode with `g = ηΩ/√n`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SingleMode {
    /// η for a single ion.
    pub lamb_dicke: f64,
    /// Ω/2π at full amplitude.
    pub rabi_hz: f64,
    /// The mode is the axial one of a linear chain in a harmonic trap, and the chain's other axial
    /// modes count too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub spectator_modes: bool,
}

/// `R_ij = −(μ_B·B′/2)² / (ħMω_z²) · (K⁻¹)_ij`, with K the axial Hessian.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Gradient {
    /// The mass of an ion.
    pub mass_amu: f64,
    /// The axial trap frequency.
    pub axial_hz: f64,
    /// B′.
    pub tesla_per_m: f64,
}
