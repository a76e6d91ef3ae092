//! Pieces of program text that the OpenQASM, Jaqal and Python files share.

use std::io::{self, Write};

use crate::schedule::{Ions, Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::flags::with_flags;
use crate::support::io::scalar::{float, joined, quoted};

/// A note that starts with this is a warning.
pub(crate) const WARNING: &str = "warning: ";

/// The user's `text` as a string of Python, in ASCII.
pub(super) fn python_text(text: &str) -> String {
    let escaped = |letter: char| match letter {
        ' '..='~' if !matches!(letter, '"' | '\\') => letter.to_string(),
        _ => format!("\\U{:08x}", u32::from(letter)),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escaped)))
}

/// The user's `text` as a JSON string, escaped so that it cannot end a line comment or a block
/// comment.
pub(super) fn commented(text: &str) -> String {
    quoted(text).replace("*/", "*\\/").replace("/*", "/\\u002A")
}

/// The schedule's warnings, each as a line that is safe in a comment of any program.
pub(crate) fn warnings(schedule: &Schedule) -> impl Iterator<Item = String> {
    schedule.warnings.iter().map(|text| format!("Warning: {}", commented(&with_flags(text))))
}

/// Lines that describe the program, give its warnings, and say which node each qubit carries. Each
/// is safe in a comment of any format.
pub(super) fn description(schedule: &Schedule, qubit: impl Fn(usize) -> String) -> Vec<String> {
    let (program, problem) = (&schedule.program, &schedule.problem);
    let mut lines = vec![format!("Generator: {}", commented(&schedule.generator))];
    lines.extend(program.describe(float));
    if problem.has_fields() {
        let fields = joined(&problem.fields, |&field| float(field));
        lines.push(format!("C holds the fields sum(h Z) with h = {fields}"));
    }
    lines.extend(warnings(schedule));
    let ion_line = |(ion, label): (usize, &String)| match schedule.idle_ions.contains(&ion) {
        true => format!("{} is idle", qubit(ion)),
        false => format!("{} is node {}", qubit(ion), commented(label)),
    };
    lines.extend(schedule.ions.iter().enumerate().map(ion_line));
    lines
}

/// The [`description`] as comments of OpenQASM or Jaqal.
pub(super) fn preamble(
    schedule: &Schedule,
    qubit: impl Fn(usize) -> String,
    out: &mut dyn Write,
) -> io::Result<()> {
    description(schedule, qubit).iter().try_for_each(|line| writeln!(out, "// {line}"))
}

/// A note as a sentence of its own.
pub(super) fn capitalised(note: &str) -> String {
    let (first, rest) = note.split_at(note.ceil_char_boundary(1));
    format!("{}{rest}.", first.to_ascii_uppercase())
}

/// Writes a Python `template` with new `values` for the constants that it sets on one line.
///
/// The `comments` follow its docstring. In the first two lines, Python would take one that holds
/// `coding:` for the name of the file's encoding.
pub(super) fn python_module(
    template: &str,
    comments: &[String],
    values: &[(&str, String)],
    out: &mut dyn Write,
) -> io::Result<()> {
    let docstring_end = template.lines().position(|line| line == "\"\"\"");
    for (number, line) in template.lines().enumerate() {
        let name = line.split([':', ' ']).next();
        match (values.iter().find(|it| Some(it.0) == name), line.split_once(" = ")) {
            (Some((_, value)), Some((target, _))) => writeln!(out, "{target} = {value}")?,
            _ => writeln!(out, "{line}")?,
        }
        if Some(number) == docstring_end {
            writeln!(out)?;
            comments.iter().try_for_each(|comment| writeln!(out, "# {comment}"))?;
        }
    }
    Ok(())
}

/// The ions that a flip or a rotation turns, and its gate in OpenQASM.
pub(super) fn rotation_gate(op: &Op) -> Option<(&Ions, String)> {
    let (ions, axis, angle) = op.rotation()?;
    let angle = if let Op::Flip { .. } = op { "pi".into() } else { float(angle) };
    Some((ions, format!("r{axis}({angle})")))
}

/// An ion as a member of the register `q`.
pub(super) fn in_register(ion: usize) -> String {
    format!("q[{ion}]")
}

/// `value` to 15 digits, which hides the rounding in a product of decimals.
pub(super) fn tidy(value: f64) -> String {
    float(format!("{value:.14e}").parse().unwrap_or(value))
}

/// Refuses a program that would be too large, because each of its `gates` global gates names all
/// the qubits.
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
