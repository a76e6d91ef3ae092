//! A schedule and its parts, as they are stored.

use std::borrow::Cow;
use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::event::{BeatTone, Event, Op, Ticks};
use super::steps::{StoredStep, is_default};
use crate::circuit::Circuit;
use crate::device::Device;
use crate::graph::{Edge, ProblemKind};
use crate::program::{Hamiltonian, Program};

/// The versions of the format, oldest first.
pub(crate) const FORMATS: [&str; 3] =
    ["ionweave.schedule/1", "ionweave.schedule/2", "ionweave.schedule/3"];
/// The most events in one schedule.
pub(crate) const MAX_EVENTS: usize = 20_000_000;
/// The latest tick of a schedule, so that any sum of two times fits a signed 64-bit integer.
pub(crate) const MAX_TICKS: u64 = 1 << 62;

/// A timed control sequence, with all that is needed to check or simulate it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Schedule {
    /// The file format and its version.
    #[schemars(extend("enum" = FORMATS))]
    pub format: String,
    /// The program that wrote the file.
    pub generator: String,
    /// The label of the node that each ion carries.
    pub ions: Vec<String>,
    /// Ions that carry no node and are decoupled from all others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub idle_ions: Vec<usize>,
    /// The user's graph, never the reduced one. It has no edges if the program is a circuit or a Pauli sum.
    pub problem: Problem,
    /// What the events are meant to do.
    pub program: Program,
    /// The target, resolved for this many ions.
    pub device: Device,
    /// What the compiler promises. Without it the schedule is taken to be exact.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<Claim>,
    /// What should give pause before the schedule is run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The tones of each pulse that has several. An event names one by its index, or one for each ion.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spectra: Vec<Vec<BeatTone>>,
    /// Which events make each step of the program. Versions 1 and 2 do not store this.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) steps: Vec<StoredStep>,
    /// The events in order. They do not overlap, and a gap is idle time.
    pub events: Vec<Event>,
}

/// The graph that a schedule is for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Problem {
    /// What the weights were divided by to normalise them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub normalized_by: Option<f64>,
    /// Each edge as ion, ion, weight.
    pub edges: Vec<Edge>,
    /// The variables in which the problem was stated. Left out, it is Max-Cut.
    #[serde(default, skip_serializing_if = "is_default")]
    pub kind: ProblemKind,
    /// The field h on each ion, in the energy `Σ c ZZ + Σ h Z + offset`. None for Max-Cut.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<f64>,
    /// The constant term of that energy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    /// Whether the user's objective is to be maximised, so that it is the negative of that energy.
    #[serde(default, skip_serializing_if = "is_default")]
    pub maximized: bool,
}

impl Problem {
    /// The field h on one ion.
    pub fn field(&self, ion: usize) -> f64 {
        self.fields.get(ion).copied().unwrap_or(0.0)
    }

    /// The value of the user's own objective at this energy, if that objective is to be maximised.
    pub(crate) fn objective(&self, energy: f64) -> Option<f64> {
        self.maximized.then_some(0.0 - energy)
    }

    /// Whether any field is not 0.
    pub fn has_fields(&self) -> bool {
        self.fields.iter().any(|&field| field != 0.0)
    }
}

/// What the compiler promises about a schedule.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Claim {
    /// The synthesis method.
    pub method: String,
    /// An upper bound on every layer's relative Frobenius error `‖A′−A‖/‖A‖`.
    pub coupling_error: f64,
    /// The part of it that comes from the resolution of the clock, amplitude and frequency.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounding_error: Option<f64>,
    /// An upper bound on the infidelity that the pulses themselves cause on the nominal device:
    /// through the carrier, the motion and rotations of finite length.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coherent_error: Option<f64>,
    /// How that figure was found. Without this key, it is from an estimate that took the cost blocks as
    /// independent, and `verify` does not hold the schedule to it exactly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coherent_method: Option<CoherentMethod>,
}

/// How a coherent error was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CoherentMethod {
    /// The errors were played on a state vector, or there are none.
    StateVector,
    /// It is an estimate from classical spins, which errs high.
    ClassicalSpins,
    /// It is a bound, because the schedule is too large to follow.
    Bound,
}

impl Schedule {
    /// The first feature of the schedule that version 1 of the format lacks, if there is one.
    pub(crate) fn beyond_version_1(&self) -> Option<&'static str> {
        let is_new = |event: &Event| match &event.op {
            Op::Ising(pulse) => pulse.is_shaped(),
            Op::Flip { reversed, composite, .. } => *composite || !reversed.is_empty(),
            Op::Rotate { .. } | Op::Measure => false,
        };
        let features = [
            (!self.device.is_spin_only(), "device.physics"),
            (self.problem.has_fields(), "problem.fields"),
            (self.events.iter().any(is_new), "shaped pulses or flips"),
        ];
        let found = features.into_iter().find_map(|(is_used, feature)| is_used.then_some(feature));
        found.or(self.program.beyond_version_1()).or_else(|| self.beyond_version_2())
    }

    /// The first feature that version 2 lacks, apart from `steps`.
    pub(crate) fn beyond_version_2(&self) -> Option<&'static str> {
        let is_unaddressed =
            self.device.controls.as_ref().is_some_and(|it| it.addressed_axes.is_empty());
        let features = [
            (is_unaddressed, "a device with no addressing"),
            (self.has_field_pulses(), "field_hz"),
            (self.device.has_own_beams(), "a device with a beam for each ion"),
            (self.device.coupling.layout.is_some(), "coupling.layout"),
            (self.device.wiring.as_ref().is_some_and(|it| it.is_beyond_version_2()), "this wiring"),
        ];
        self.program.beyond_version_2().or(features.into_iter().find_map(|it| it.0.then_some(it.1)))
    }

    /// Whether a field is on during any pulse.
    pub(crate) fn has_field_pulses(&self) -> bool {
        self.events
            .iter()
            .any(|event| matches!(&event.op, Op::Ising(pulse) if pulse.field_hz != 0.0))
    }

    /// The pairs whose correlations are reported: the problem's edges, or else those that the program couples.
    pub(crate) fn observed_pairs(&self) -> Cow<'_, [Edge]> {
        if self.program.has_a_graph() {
            return Cow::Borrowed(&self.problem.edges);
        }
        let circuit = self.circuit();
        let pairs = BTreeSet::from_iter(
            circuit.couplings.iter().flat_map(|it| it.iter().map(|&(u, v, _)| (u, v))),
        );
        pairs.into_iter().map(|(u, v)| (u, v, 1.0)).collect()
    }

    /// Sets `format` to the first version that can hold the schedule.
    pub(crate) fn set_format(&mut self) {
        let is_old = self.steps.is_empty()
            && !self.device.noise.has_unequal_readout()
            && !self.problem.maximized;
        let version = match is_old && self.beyond_version_2().is_none() {
            true => usize::from(self.beyond_version_1().is_some()),
            false => 2,
        };
        self.format = FORMATS[version].to_owned();
    }

    /// The problem, as the front ends take it.
    pub(crate) fn hamiltonian(&self) -> Hamiltonian<'_> {
        let Problem { edges, fields, .. } = &self.problem;
        Hamiltonian { ions: self.ions.len(), edges, fields }
    }

    /// What the events of a consistent schedule are meant to do.
    pub(crate) fn circuit(&self) -> Circuit<'_> {
        self.program.front_end().circuit(&self.program, self.hamiltonian())
    }

    /// When the last event ends.
    pub(crate) fn end(&self) -> Ticks {
        self.events.last().map_or(Ticks(0), Event::end)
    }

    /// The time from the start to the end of the last event.
    pub fn duration_s(&self) -> f64 {
        self.end().seconds(self.device.tick_s)
    }

    /// The number of `ising` events.
    pub fn pulse_count(&self) -> usize {
        self.events.iter().filter(|event| matches!(event.op, Op::Ising(_))).count()
    }

    /// The number of pairs of tones in all spectra, which sets the time to work out their angles.
    pub(crate) fn tone_pairs(&self) -> usize {
        let pairs: usize = self.spectra.iter().map(|tones| tones.len().pow(2)).sum();
        // Ions with their own tones share most of that work.
        if self.device.has_own_beams() { pairs / 4 } else { pairs }
    }

    /// The number of single-ion flips.
    pub fn flip_count(&self) -> usize {
        let flips = |event: &Event| match &event.op {
            Op::Flip { ions, .. } => ions.iter(self.ions.len()).count(),
            Op::Rotate { .. } | Op::Ising(_) | Op::Measure => 0,
        };
        self.events.iter().map(flips).sum()
    }
}
