//! From untimed sequences and a device to timed events.

mod beam;
mod block;
mod echo;
mod flips;
mod load;
mod loops;
mod timeline;

use std::f64::consts::FRAC_PI_2;

pub(crate) use beam::Beam;
pub(crate) use block::Block;
pub(crate) use load::{Load, Workload};

use crate::device::Axis;
use crate::schedule::{Event, Op};
use crate::support::error::Result;
use timeline::Timeline;

/// A cost block and the mixer angle after it. A lone block has none.
pub(crate) struct Layer<'a> {
    pub block: Block<'a>,
    pub beta: Option<f64>,
}

pub(crate) struct Lowered {
    pub events: Vec<Event>,
    /// For each layer, the weight that each pulse really gets after rounding.
    pub weights: Vec<Vec<f64>>,
}

/// Times a whole QAOA program, or with `qaoa` false only its blocks.
pub(crate) fn lower(beam: &Beam<'_>, layers: &[Layer<'_>], qaoa: bool) -> Result<Lowered> {
    let mut timeline = Timeline::new(beam);
    let mut weights = Vec::new();
    if qaoa {
        timeline.rotate_all(Axis::Y, FRAC_PI_2)?;
    }
    // Along x the block stands between rotations that turn ZZ into XX. This way round, the first
    // of them undoes the preparation.
    let basis_change = if beam.device.axis == Axis::X { FRAC_PI_2 } else { 0.0 };
    for layer in layers {
        timeline.rotate_all(Axis::Y, -basis_change)?;
        weights.push(layer.block.play(&mut timeline)?);
        timeline.rotate_all(Axis::Y, basis_change)?;
        timeline.rotate_all(Axis::X, 2.0 * layer.beta.unwrap_or(0.0))?;
    }
    if qaoa {
        timeline.push(beam.ticks(beam.controls.measure_s), Op::Measure)?;
    }
    Ok(Lowered { events: timeline.finish(), weights })
}

/// The time that a program spends outside its cost blocks.
pub(crate) fn overhead_s(beam: &Beam<'_>, beta: &[f64]) -> f64 {
    let quarter_turns = match (beam.device.axis, beta.len()) {
        (Axis::X, 0) => 2,
        (Axis::X, layers) => 2 * layers - 1,
        (_, layers) => layers.min(1),
    };
    let mixers: u64 = beta.iter().map(|beta| beam.rotation_ticks(2.0 * beta).0).sum();
    let readout = if beta.is_empty() { 0 } else { beam.ticks(beam.controls.measure_s).0 };
    let turns = quarter_turns as f64 * beam.rotation_ticks(FRAC_PI_2).0 as f64;
    (turns + mixers as f64 + readout as f64) * beam.device.tick_s
}
