//! The product state in which a program starts, and the bases in which it is read.

use std::f64::consts::{FRAC_PI_2, PI};

use super::model::Program;
use crate::circuit::Circuit;
use crate::device::Axis;
use crate::support::io::excerpt;

/// The value of `initial` for |+…+⟩.
pub(crate) const PLUS: &str = "plus";
/// The letters of `initial` and of `measure`.
pub(crate) const STATES: &str = "01+-rl";
pub(crate) const BASES: &str = "xyz";

/// The rotation that makes a state from |0⟩, or that turns the +1 eigenstate of a basis to |0⟩.
fn rotation(letter: char) -> (Axis, f64) {
    match letter {
        '1' => (Axis::Y, PI),
        '+' => (Axis::Y, FRAC_PI_2),
        '-' | 'x' => (Axis::Y, -FRAC_PI_2),
        'r' => (Axis::X, -FRAC_PI_2),
        'l' | 'y' => (Axis::X, FRAC_PI_2),
        _ => (Axis::Y, 0.0),
    }
}

/// The rotation of each ion that the letters of `initial` or `measure` ask for.
pub(super) fn rotations(letters: Option<&str>, ions: usize) -> Vec<(Axis, f64)> {
    match letters {
        None => Vec::new(),
        Some(PLUS) => vec![rotation('+'); ions],
        Some(letters) => letters.chars().map(rotation).collect(),
    }
}

pub(super) fn append(circuit: &mut Circuit<'_>, letters: Option<&str>) {
    let rotations = rotations(letters, circuit.ions);
    for axis in [Axis::X, Axis::Y] {
        let angles = rotations.iter().map(|&(own, angle)| if own == axis { angle } else { 0.0 });
        circuit.rotate_each(axis, &Vec::from_iter(angles), |_| true);
    }
}

pub(super) fn check(program: &Program, ions: usize) -> Result<(), String> {
    let initial = program.initial.as_deref().filter(|&letters| letters != PLUS);
    for (key, letters, allowed) in
        [("initial", initial, STATES), ("measure", program.measure.as_deref(), BASES)]
    {
        let is_wrong = |letters: &&str| {
            letters.len() != ions || !letters.chars().all(|it| allowed.contains(it))
        };
        if let Some(letters) = letters.filter(is_wrong) {
            return Err(format!(
                "program.{key} is {}, but needs one of the letters {allowed} for each of {ions} ions",
                excerpt(letters)
            ));
        }
    }
    Ok(())
}
