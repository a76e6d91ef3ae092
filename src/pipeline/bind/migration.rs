//! Recovering the blocks of a schedule that does not store its steps, as in versions 1 and 2.
//!
//! A block holds only flips, pulses and global rotations about y, and those rotations add up to none.
//! Its first rotation may have merged with the one before it. So the events are compared with those
//! of the same circuit without its blocks.

use std::f64::consts::PI;
use std::ops::Range;

use crate::block::hardware::{Hardware, quarter_turns};
use crate::circuit::Circuit;
use crate::device::Axis;
use crate::lower::circuit;
use crate::schedule::{Event, Ions, Op, Ticks};
use crate::support::error::{Error, Result};

/// Where a block lies among the events.
pub(in crate::pipeline) struct Location {
    /// The blocks of the circuit that it plays. Consecutive blocks with no rotation between them
    /// cannot be told apart.
    pub layers: Range<usize>,
    pub events: Range<usize>,
    /// The angle of its own global rotation about y before those events.
    pub opening: f64,
}

pub(super) fn foreign_layout() -> Error {
    Error::unsupported("the schedule's events are not laid out as ionweave lays them out")
        .with_help("only a compiled schedule can be given other angles: compile its graph")
}

fn y_angle(event: &Event) -> Option<f64> {
    event.op.global_angle(Axis::Y)
}

fn is_flip_or_pulse(event: &Event) -> bool {
    matches!(event.op, Op::Flip { .. } | Op::Ising(_))
}

/// The runs of events that could be blocks, each from its first flip or pulse to its last.
fn runs(events: &[Event]) -> Vec<Range<usize>> {
    let (mut runs, mut is_open): (Vec<Range<usize>>, bool) = (Vec::new(), false);
    for (index, event) in events.iter().enumerate().filter(|(_, it)| y_angle(it).is_none()) {
        match runs.last_mut() {
            _ if !is_flip_or_pulse(event) => {}
            Some(run) if is_open => run.end = index + 1,
            _ => runs.push(index..index + 1),
        }
        is_open = is_flip_or_pulse(event);
    }
    runs
}

/// The angle of the rotations about y with which the events end.
fn last_turn(events: &[Event]) -> f64 {
    events.iter().rev().map_while(y_angle).sum()
}

pub(super) fn recover_locations(
    events: &[Event],
    hardware: Hardware<'_>,
    circuit: &Circuit<'_>,
) -> Result<Vec<Location>> {
    let (found, angles) = (runs(events), circuit.angles());
    // In a skeleton, one flip that names the layer stands for each block. A layer of angle 0 has
    // events only if the schedule was bound to that angle.
    let skeleton = |marks_all: bool| {
        circuit::events(hardware, circuit, |layer, list| {
            let ions = Ions::List(vec![layer]);
            let mark = Op::Flip { ions, axis: Axis::X, reversed: Vec::new(), composite: false };
            if marks_all || angles[layer] != 0.0 { list.push(Ticks(0), mark) } else { Ok(()) }
        })
    };
    let skeletons = [skeleton(false)?.0, skeleton(true)?.0];
    let skeleton =
        skeletons.iter().find(|it| runs(it).len() == found.len()).ok_or_else(foreign_layout)?;
    let layer = |mark: usize| skeleton[mark].op.rotation().and_then(|it| it.0.iter(0).next());
    let turn_at = |index: usize| events.get(index).and_then(y_angle);
    let gap_before =
        |index: usize| events.get(index).map_or(0, |it| it.at.0 - events[index - 1].end().0);
    let locate = |(Range { mut start, mut end }, marks): (Range<usize>, Range<usize>)| {
        let opening =
            |start: usize| last_turn(&events[..start]) - last_turn(&skeleton[..marks.start]);
        let is_inverted = |angle: f64| angle.cos() < 0.0;
        if hardware.device.coupling.always_on {
            // The duration of each rotation is part of the block's angle, so none of them has merged.
            start -= usize::from(
                is_inverted(opening(start)) && turn_at(start.wrapping_sub(1)) == Some(PI),
            );
            let inside = events[start..end].iter().filter_map(y_angle).sum();
            end += usize::from(is_inverted(inside) && turn_at(end) == Some(PI));
        } else if turn_at(end).is_some()
            && (turn_at(end + 1).is_some() || gap_before(end + 1) > hardware.dead_ticks().0)
        {
            end += 1;
        }
        let layers = layer(marks.start)?..layer(marks.end - 1)? + 1;
        Some(Location { layers, events: start..end, opening: quarter_turns(opening(start)) })
    };
    let locations = found.into_iter().zip(runs(skeleton)).map(locate);
    locations.collect::<Option<_>>().ok_or_else(foreign_layout)
}
