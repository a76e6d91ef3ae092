//! The digital route in Jaqal, with the QSCOUT gate set.

use std::io::{self, Write};

use super::digital;
use super::emitter::Emitter;
use super::text::{in_register, preamble};
use crate::graph::{Edge, Graph};
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::support::io::scalar::float;

/// Jaqal with one Mølmer–Sørensen gate for each edge. It takes the schedule's angles, not its
/// events.
///
/// Jaqal runs nothing outside a preparation and a readout, so a block is the macro `cost`.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Jaqal<'a> {
    /// The graph to couple in place of the schedule's problem, on the same node labels.
    pub reduced: Option<&'a Graph>,
}

impl Emitter for Jaqal<'_> {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let edges = digital::edges(schedule, self.reduced)?;
        let (ions, program) = (schedule.ions.len(), &schedule.program);
        preamble(schedule, in_register, out)?;
        writeln!(out, "\nfrom qscout.v1.std usepulses *\n\nregister q[{ions}]\n")?;
        if program.kind == ProgramKind::Block {
            writeln!(out, "macro cost {{")?;
            cost(&edges, program.gamma[0], ions, out)?;
            return Ok(writeln!(out, "}}")?);
        }
        writeln!(out, "prepare_all")?;
        on_all("Sy", "", ions, out)?;
        for (&gamma, beta) in program.gamma.iter().zip(&program.beta) {
            cost(&edges, gamma, ions, out)?;
            on_all("Rx", &format!(" {}", float(2.0 * beta)), ions, out)?;
        }
        Ok(writeln!(out, "measure_all")?)
    }
}

/// `MS a b 0 θ` is `exp(−iθ·XX/2)`, and the quarter turns about y make that ZZ.
fn cost(edges: &[Edge], gamma: f64, ions: usize, out: &mut dyn Write) -> io::Result<()> {
    on_all("Syd", "", ions, out)?;
    for &(u, v, weight) in edges {
        writeln!(out, "MS q[{u}] q[{v}] 0.0 {}", float(2.0 * gamma * weight))?;
    }
    on_all("Sy", "", ions, out)
}

/// A one-qubit gate on all ions in parallel.
fn on_all(gate: &str, arguments: &str, ions: usize, out: &mut dyn Write) -> io::Result<()> {
    let gates: Vec<String> = (0..ions).map(|ion| format!("{gate} q[{ion}]{arguments}")).collect();
    writeln!(out, "< {} >", gates.join(" | "))
}
