//! How a flip or a rotation is played on one ion.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::device::Axis;
use crate::schedule::Op;

/// A composite flip lasts as long as this many plain flips.
pub(crate) const COMPOSITE_LENGTH: u64 = 5;

/// A stretch of constant drive. Its share of the event's time is its share of the total angle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stretch {
    /// In radians; never negative.
    pub angle: f64,
    /// It turns about `cos φ·x + sin φ·y`. None for a light shift, which turns about +z.
    pub phase: Option<f64>,
}

/// The stretches that a flip or a rotation plays on one of its ions, in order. Other events have
/// none. A light shift turns only one way, so it makes a negative angle θ as 2π + θ.
pub(crate) fn stretches(op: &Op, ion: usize) -> Vec<Stretch> {
    let Some((_, axis, angle)) = op.rotation() else { return Vec::new() };
    let (is_reversed, is_composite) = match op {
        Op::Flip { reversed, composite, .. } => (reversed.binary_search(&ion).is_ok(), *composite),
        Op::Rotate { .. } | Op::Ising(_) | Op::Measure => (angle < 0.0, false),
    };
    let phase = match (axis, is_reversed) {
        (Axis::Z, _) => return vec![Stretch { angle: angle.rem_euclid(TAU), phase: None }],
        (Axis::X, false) => 0.0,
        (Axis::X, true) => PI,
        (Axis::Y, false) => FRAC_PI_2,
        (Axis::Y, true) => -FRAC_PI_2,
    };
    let mut played = vec![Stretch { angle: angle.abs(), phase: Some(phase) }];
    if is_composite {
        // SK1: the three turns, as vectors, add up to 0, and so do their first-order errors.
        let aside = (-0.25_f64).acos();
        played.extend([-aside, aside].map(|by| Stretch { angle: TAU, phase: Some(phase + by) }));
    }
    played
}
