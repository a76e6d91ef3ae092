//! A pulse with a field, in slices. The intended field is taken to follow the coupling's power, and to be
//! the same on all ions. Whatever the real one does beyond that is an error.

use std::f64::consts::{PI, TAU};

use crate::schedule::{Event, IsingPulse, Schedule};
use crate::verify::field::FieldOnModes;

/// In a slice, the field and the couplings turn an ion's state by at most so many radians, unless there would be
/// more than `MAX_SLICES`.
const SLICE_RAD: f64 = 0.15;
const MAX_SLICES: f64 = 4000.0;
/// The power of a slice on an edge is the mean at this many points.
const EDGE_POINTS: u32 = 8;

pub(super) struct Slice {
    /// Its share of the pulse's angles.
    pub share: f64,
    /// The angle by which the field is meant to turn the ions in it, and each ion's angle beyond that.
    pub turn: f64,
    pub excess: Vec<f64>,
}

/// `strongest` is the root of the greatest `Σθ²` of an ion.
pub(super) fn slices(
    schedule: &Schedule,
    (event, pulse): (&Event, &IsingPulse),
    on_modes: &FieldOnModes,
    strongest: f64,
) -> Vec<Slice> {
    let whole = TAU * pulse.field_hz * event.ticks.seconds(schedule.device.tick_s);
    let (ramp, meant) =
        (pulse.ramp.0 as f64 / event.ticks.0 as f64, whole * on_modes.mean_share(event, pulse));
    let count = |share: f64| {
        (share * (whole.abs() / 2.0 + strongest) / SLICE_RAD).ceil().min(MAX_SLICES) as u32
    };
    // Each stretch has its share of the time, and its mean power.
    let on_edge = |index: u32| {
        let points = (0..EDGE_POINTS).map(|point| f64::from(index * EDGE_POINTS + point) + 0.5);
        let power = points
            .map(|at| libm::sin(PI / 2.0 * at / f64::from(count(ramp) * EDGE_POINTS)).powi(4));
        (ramp / f64::from(count(ramp)), power.sum::<f64>() / f64::from(EDGE_POINTS))
    };
    let (rising, flat) = ((0..count(ramp)).map(on_edge), 1.0 - 2.0 * ramp);
    let top = (0..count(flat)).map(|_| (flat / f64::from(count(flat)), 1.0));
    let slice = |(time, power): (f64, f64)| {
        let share = time * power / (1.0 - 1.25 * ramp);
        let excess = on_modes
            .weakening
            .iter()
            .map(|it| whole * time * libm::exp(-it * power) - meant * share);
        Slice { share, turn: meant * share, excess: excess.collect() }
    };
    rising.clone().chain(top).chain(rising.rev()).map(slice).collect()
}
