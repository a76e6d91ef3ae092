//! The digital route: the same program with a two-qubit gate sequence for each edge.

use std::borrow::Cow;
use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::io::{self, Write};

use serde::Serialize;

use super::emitter::Emitter;
use super::qasm;
use crate::circuit::{Circuit, Rotation, Step};
use crate::device::Axis;
use crate::graph::{Edge, Graph};
use crate::program::Hamiltonian;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::scalar::float;

/// OpenQASM 3 with CNOT–Rz–CNOT for each edge. It takes the schedule's angles, not its events.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct DigitalQasm<'a> {
    /// The graph to couple in place of the schedule's problem, on the same node labels.
    pub reduced: Option<&'a Graph>,
}

impl Emitter for DigitalQasm<'_> {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let edges = edges(schedule, self.reduced)?;
        let circuit = circuit(schedule, &edges);
        qasm::open(schedule, out)?;
        qasm::declare(schedule, out)?;
        let mut is_reset = circuit.is_measured();
        for step in circuit.steps() {
            match step {
                Step::Rotate(rotations) => {
                    for rotation in rotations {
                        rotate(rotation, circuit.ions, std::mem::take(&mut is_reset), out)?;
                    }
                }
                Step::Ising(block) => {
                    is_reset = false;
                    for &(u, v, weight) in circuit.couplings[block.couplings].iter() {
                        let angle = float(2.0 * block.angle * weight);
                        writeln!(out, "cx q[{u}], q[{v}]; rz({angle}) q[{v}]; cx q[{u}], q[{v}];")?;
                    }
                }
                Step::Measure => qasm::measure(schedule, out)?,
            }
        }
        Ok(())
    }
}

/// On ions that have just been reset, a turn by π/2 about y is written as the usual Hadamard gate.
fn rotate(rotation: &Rotation, ions: usize, is_reset: bool, out: &mut dyn Write) -> io::Result<()> {
    let Rotation { axis, angle, factors, .. } = rotation;
    match factors {
        None if is_reset && (*axis, *angle) == (Axis::Y, FRAC_PI_2) => writeln!(out, "h q;"),
        None => writeln!(out, "r{axis}({}) q;", float(*angle)),
        Some(_) => turned(ions, |ion| rotation.angle_of(ion))
            .try_for_each(|(ion, angle)| writeln!(out, "r{axis}({}) q[{ion}];", float(angle))),
    }
}

/// Each ion whose `angle` is not 0, with that angle.
pub(super) fn turned(
    ions: usize,
    angle: impl Fn(usize) -> f64,
) -> impl Iterator<Item = (usize, f64)> {
    (0..ions).map(move |ion| (ion, angle(ion))).filter(|&(_, angle)| angle != 0.0)
}

/// The schedule's circuit, with these edges in place of its problem's. An analog evolution is split into steps
/// of fourth order.
pub(super) fn circuit<'a>(schedule: &'a Schedule, edges: &'a [Edge]) -> Circuit<'a> {
    let program = &schedule.program;
    program
        .front_end()
        .circuit(program, Hamiltonian { edges, ..schedule.hamiltonian() })
        .without_fields()
}

/// The edges to couple, between ions.
pub(super) fn edges<'a>(
    schedule: &'a Schedule,
    reduced: Option<&Graph>,
) -> Result<Cow<'a, [Edge]>> {
    schedule.ensure_consistent()?;
    let Some(reduced) = reduced else { return Ok(Cow::Borrowed(&schedule.problem.edges)) };
    let carriers: HashMap<&str, usize> =
        schedule.ions.iter().map(String::as_str).zip(0..).collect();
    let carrier = |label| {
        let lacking = || Error::input(format!("no ion of the schedule carries node {label:?}"));
        carriers.get(label).copied().ok_or_else(lacking)
    };
    let ions = reduced.labels().map(carrier).collect::<Result<Vec<_>>>()?;
    Ok(reduced.edges().map(|(u, v, weight)| (ions[u], ions[v], weight)).collect())
}

/// What two-qubit gate errors do to a CNOT–Rz–CNOT circuit (arXiv:2406.14330).
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FidelityBound {
    /// The number of edges.
    pub edges: usize,
    /// Two for each edge and layer.
    pub cnots: usize,
    /// F₀, the chance that no gate fails, which is a lower bound on the fidelity.
    pub fidelity_bound: f64,
    /// log₁₀ F₀, for circuits in which F₀ is too small for a float.
    pub log10_fidelity_bound: f64,
    /// `M = ⌈ln(1 − P) / ln(1 − F₀)⌉` shots hold one without a fault with probability P.
    /// Infinite if too large for a float.
    pub shots: f64,
    /// log₁₀ M.
    pub log10_shots: f64,
}

impl FidelityBound {
    /// The bound for gates that each succeed with probability `gate_fidelity`, where P is
    /// `confidence`.
    ///
    /// # Errors
    /// If `gate_fidelity` is outside (0, 1] or `confidence` is outside (0, 1).
    pub fn new(edges: usize, layers: usize, gate_fidelity: f64, confidence: f64) -> Result<Self> {
        if !(gate_fidelity > 0.0 && gate_fidelity <= 1.0) {
            return Err(Error::input(format!(
                "a gate fidelity of {gate_fidelity} is outside (0, 1]"
            )));
        }
        if !(confidence > 0.0 && confidence < 1.0) {
            return Err(Error::input(format!("a confidence of {confidence} is outside (0, 1)")));
        }
        let cnots = edges.saturating_mul(layers).saturating_mul(2);
        let log10_fidelity_bound = cnots as f64 * gate_fidelity.log10();
        let fidelity_bound = gate_fidelity.powf(cnots as f64);
        // This is −ln(1 − P).
        let minus_log_miss = -(-confidence).ln_1p();
        let shots = (minus_log_miss / -(-fidelity_bound).ln_1p()).ceil().max(1.0);
        let log10_shots = match shots.is_finite() {
            true => shots.log10(),
            false => minus_log_miss.log10() - log10_fidelity_bound,
        };
        Ok(Self { edges, cnots, fidelity_bound, log10_fidelity_bound, shots, log10_shots })
    }
}
