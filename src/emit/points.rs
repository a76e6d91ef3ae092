//! The points of a scan, as a control program holds them and as its results name them.

use super::text::{description, python_text};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::scalar::{float, joined};

/// The first of the points, after checking that all are for the same ions of one device.
pub(super) fn first(points: &[Schedule]) -> Result<&Schedule> {
    let first = points.first().ok_or_else(|| Error::input("a program needs at least one point"))?;
    match points.iter().position(|it| it.device != first.device || it.ions != first.ions) {
        Some(other) => Err(Error::input(format!(
            "point {other} is for other ions or another device than point 0"
        ))),
        None => Ok(first),
    }
}

/// Says in an error which point it is about, if there are several.
pub(super) fn in_point(points: &[Schedule], index: usize, error: Error) -> Error {
    if points.len() > 1 { error.within(format_args!("point {index}")) } else { error }
}

/// The [`description`] of the first point, with the other points' warnings.
pub(super) fn comments(points: &[Schedule], qubit: impl Fn(usize) -> String + Copy) -> Vec<String> {
    let mut lines = description(&points[0], qubit);
    if points.len() > 1 {
        lines.insert(
            1,
            format!("A scan of {} points, whose values are in POINTS. The first is:", points.len()),
        );
    }
    for warning in points[1..].iter().flat_map(super::text::warnings) {
        lines.extend((!lines.contains(&warning)).then_some(warning));
    }
    lines
}

/// A Python list with each point's `gamma`, `beta` and `params`.
pub(super) fn python_values(points: &[Schedule]) -> String {
    let row = |schedule: &Schedule| {
        let program = &schedule.program;
        let [gamma, beta] = program.angle_lists().map(|angles| joined(angles, |&it| float(it)));
        let params = joined(&program.inputs, |(name, value)| {
            format!("{}: {}", python_text(name), float(*value))
        });
        format!("    {{\"gamma\": [{gamma}], \"beta\": [{beta}], \"params\": {{{params}}}}},\n")
    };
    format!("[\n{}]", String::from_iter(points.iter().map(row)))
}
