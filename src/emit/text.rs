//! Pieces of program text that the OpenQASM and Jaqal files share.

use std::io::{self, Write};

use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::scalar::{float, joined, quoted};

/// The user's `text` as a JSON string that can end no comment of either kind.
pub(super) fn commented(text: &str) -> String {
    quoted(text).replace("*/", "*\\/").replace("/*", "/\\u002A")
}

/// Comments that say what the program is, and which node each qubit carries.
pub(super) fn preamble(
    schedule: &Schedule,
    qubit: impl Fn(usize) -> String,
    out: &mut dyn Write,
) -> io::Result<()> {
    let angles = |angles: &[f64]| joined(angles, |&angle| float(angle));
    let (gamma, beta) = (angles(&schedule.program.gamma), angles(&schedule.program.beta));
    writeln!(out, "// Generator: {}", commented(&schedule.generator))?;
    match schedule.program.kind {
        ProgramKind::Qaoa => writeln!(out, "// QAOA with gamma = {gamma} and beta = {beta}")?,
        ProgramKind::Quench => writeln!(out, "// A quench in steps of {gamma}")?,
        ProgramKind::Block => writeln!(out, "// The block exp(-i gamma C) with gamma = {gamma}")?,
    }
    for (ion, label) in schedule.ions.iter().enumerate() {
        match schedule.idle_ions.contains(&ion) {
            true => writeln!(out, "// {} is idle", qubit(ion))?,
            false => writeln!(out, "// {} is node {}", qubit(ion), commented(label))?,
        }
    }
    Ok(())
}

/// An ion as a member of the register `q`.
pub(super) fn in_register(ion: usize) -> String {
    format!("q[{ion}]")
}

/// `value` to 15 digits, which hides the rounding in a product of decimals.
pub(super) fn tidy(value: f64) -> String {
    float(format!("{value:.14e}").parse().unwrap_or(value))
}

/// Refuses a program in which so many global gates, each naming all the qubits, fill a disk.
pub(super) fn check_operands(gates: usize, ions: usize) -> Result<()> {
    const MAX_OPERANDS: usize = 500_000_000;
    if gates.saturating_mul(ions) <= MAX_OPERANDS {
        return Ok(());
    }
    Err(Error::limit(format!(
        "OpenQASM names all {ions} qubits in every pulse, which here passes the limit of \
         {MAX_OPERANDS} operands"
    ))
    .with_help("a .csv tone table or a .yaml schedule does not grow with the ions"))
}
