//! What global rotations cost while a coupling that is always on runs.
//!
//! A rotation through φ in a time τ differs from one at its midpoint by the couplings
//! `τ·e·J_ij·(v_i v_j − u_i u_j)`, with `e = (cos φ − sin φ/φ)/2`. Halfway through it, u lies along the
//! Ising axis, and v across both that and the axis of the rotation.

use std::f64::consts::PI;

use super::frames::{rotation, unit};
use crate::device::{Axis, PerPair};
use crate::schedule::{Ions, Schedule};

/// The exponent by which they lower the fidelity. `off_axis_s2` sums the squares of the times for
/// which the coupling acts between two rotations.
pub(super) fn infidelity(schedule: &Schedule, rate: &PerPair, off_axis_s2: f64) -> f64 {
    let (n, ising) = (schedule.ions.len(), unit(schedule.device.axis));
    let others = |i: usize| (0..n).filter(move |&j| j != i).map(move |j| rate.get(i, j));
    let squares = (0..n).flat_map(others).map(|it| it * it).sum::<f64>() / 2.0;
    // Ions that all point one way turn each other as a field does, so their couplings add first.
    let fields: f64 = (0..n).map(|i| others(i).sum::<f64>().powi(2)).sum();
    let is_block = !schedule.program.is_measured();
    let mut bloch = if is_block { ising.cross(&unit(Axis::Y)) } else { unit(Axis::Z) };
    let (mut loss, mut toggled_s) = (squares * off_axis_s2, 0.0);
    for event in &schedule.events {
        let Some((Ions::All, axis, angle)) = event.op.rotation().filter(|it| it.2 != 0.0) else {
            continue;
        };
        let (length_s, halfway) =
            (event.ticks.seconds(schedule.device.tick_s), rotation(axis, angle / 2.0) * bloch);
        bloch = rotation(axis, angle) * bloch;
        if axis == schedule.device.axis {
            continue;
        }
        let size_s = length_s * (angle.cos() - angle.sin() / angle) / 2.0;
        let [u, v] = [ising, unit(axis).cross(&ising)].map(|it| it.dot(&halfway).powi(2));
        let field_share = u + v - (u - v).powi(2);
        loss += size_s * size_s * (2.0 * squares + field_share * (fields - 2.0 * squares).max(0.0));
        // Each π pulse of an echo couples the ions across the axis with the same sign.
        toggled_s += if (axis, angle) == (Axis::Y, PI) { length_s / 2.0 } else { 0.0 };
    }
    loss + squares * toggled_s * toggled_s
}
