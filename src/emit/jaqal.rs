//! The digital route in Jaqal, with the QSCOUT gate set.

use std::f64::consts::{FRAC_PI_2, PI};
use std::io::{self, Write};

use super::digital;
use super::emitter::Emitter;
use super::text::{in_register, preamble};
use crate::circuit::{Rotation, Step};
use crate::device::Axis;
use crate::graph::{Edge, Graph};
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
        let (ions, circuit) = (schedule.ions.len(), digital::circuit(schedule, &edges));
        preamble(schedule, in_register, out)?;
        writeln!(out, "\nfrom qscout.v1.std usepulses *\n\nregister q[{ions}]\n")?;
        let on_all =
            |gate: &str| (0..ions).map(|ion| format!("{gate} q[{ion}]")).collect::<Vec<_>>();
        // Between the preparation and the readout the ions are turned by `Syd`. That takes z to −x,
        // along which `MS` couples, and x to z. It merges with a first rotation about y.
        let first = circuit.rotations().next().and_then(<[Rotation]>::first);
        let merged = first.filter(|first| circuit.is_measured() && first.axis == Axis::Y);
        if circuit.is_measured() {
            writeln!(out, "prepare_all")?;
            turn("Ry", ions, |ion| merged.map_or(0.0, |it| it.angle_of(ion)) - FRAC_PI_2, out)?;
        } else {
            writeln!(out, "macro cost {{")?;
            parallel(on_all("Syd"), out)?;
        }
        let mut written = usize::from(merged.is_some());
        for step in circuit.steps() {
            match step {
                Step::Rotate(rotations) => {
                    for rotation in &rotations[std::mem::take(&mut written)..] {
                        let (gate, sign) = match rotation.axis {
                            Axis::X => ("Rz", 1.0),
                            Axis::Y => ("Ry", 1.0),
                            Axis::Z => ("Rx", -1.0),
                        };
                        turn(gate, ions, |ion| sign * rotation.angle_of(ion), out)?;
                    }
                }
                Step::Ising(block) => {
                    cost(&circuit.couplings[block.couplings], block.angle, ions, out)?
                }
                Step::Measure => {}
            }
        }
        parallel(on_all("Sy"), out)?;
        Ok(writeln!(out, "{}", if circuit.is_measured() { "measure_all" } else { "}" })?)
    }
}

/// `MS a b 0 θ` is `exp(−iθ·XX/2)`, and the machine takes θ from −π/2 to π/2. Each π that is left
/// out of it is an X on both ions.
fn cost(edges: &[Edge], gamma: f64, ions: usize, out: &mut dyn Write) -> io::Result<()> {
    let mut is_flipped = vec![false; ions];
    for &(u, v, weight) in edges {
        let angle = 2.0 * gamma * weight;
        let halves = (angle / PI).round_ties_even();
        let wrapped = (angle - halves * PI).clamp(-FRAC_PI_2, FRAC_PI_2);
        writeln!(out, "MS q[{u}] q[{v}] 0.0 {}", float(wrapped))?;
        is_flipped[u] ^= halves % 2.0 != 0.0;
        is_flipped[v] ^= halves % 2.0 != 0.0;
    }
    parallel(
        (0..ions).filter(|&ion| is_flipped[ion]).map(|ion| format!("Px q[{ion}]")).collect(),
        out,
    )
}

/// Turns each ion by its own angle.
fn turn(
    gate: &str,
    ions: usize,
    angle: impl Fn(usize) -> f64,
    out: &mut dyn Write,
) -> io::Result<()> {
    let call = |(ion, angle)| format!("{gate} q[{ion}] {}", float(angle));
    parallel(digital::turned(ions, angle).map(call).collect(), out)
}

fn parallel(gates: Vec<String>, out: &mut dyn Write) -> io::Result<()> {
    if gates.is_empty() { Ok(()) } else { writeln!(out, "< {} >", gates.join(" | ")) }
}
