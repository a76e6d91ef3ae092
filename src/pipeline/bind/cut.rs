//! Cutting the cost blocks out of a stored schedule.
//!
//! A cost block holds only flips, pulses and global rotations about y, and those rotations add up
//! to none. Its first and last may have merged with the rotations around it, so they are not cut
//! out but worked out.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use crate::device::Axis;
use crate::lower::program::Outline;
use crate::schedule::{Event, Ions, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};

/// One cost block, or several that no mixer or field parts.
pub(super) struct StoredBlock<'a> {
    /// The QAOA layers or steps that it plays.
    pub layers: Range<usize>,
    /// The sum of their γ.
    pub gamma: f64,
    pub events: &'a [Event],
    /// The angles of the global rotations about y that come before and after the events.
    pub opening: f64,
    pub closing: f64,
    /// The gap before the second of them: dead time, or that with which an echo makes up for flips.
    pub idle: Ticks,
    /// What [`Outline::margins_ticks`] gives for its layers.
    pub margin_ticks: f64,
}

pub(super) fn foreign_layout() -> Error {
    Error::unsupported("the schedule's events are not laid out as ionweave lays them out")
        .with_help("only a compiled schedule can be given other angles: compile its graph")
}

fn y_angle(event: &Event) -> Option<f64> {
    match event.op {
        Op::Rotate { ions: Ions::All, axis: Axis::Y, angle } => Some(angle),
        _ => None,
    }
}

fn is_flip_or_pulse(event: &Event) -> bool {
    matches!(event.op, Op::Flip { .. } | Op::Ising(_))
}

/// From the first flip or pulse to the last, of each run of events that could be a cost block.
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

/// A block turns only by multiples of π/2, so this takes the rounding errors out of a sum of its angles.
fn quarter_turns(angle: f64) -> f64 {
    [0.0, FRAC_PI_2, PI, -FRAC_PI_2][(angle / FRAC_PI_2).round().rem_euclid(4.0) as usize]
}

/// The blocks of a verified schedule, whose own program `outline` has.
pub(super) fn blocks<'a>(
    schedule: &'a Schedule,
    outline: Outline<'_>,
) -> Result<Vec<StoredBlock<'a>>> {
    let (events, gammas) = (&schedule.events[..], &schedule.program.gamma);
    let found = runs(events);
    // A flip that names the layer stands for each block. A layer of γ = 0 has flips only if it was bound.
    let skeleton = |marks_all: bool| {
        outline.events(|layer, list| {
            let ions = Ions::List(vec![layer]);
            let mark = Op::Flip { ions, axis: Axis::X, reversed: Vec::new(), composite: false };
            if marks_all || gammas[layer] != 0.0 { list.push(Ticks(0), mark) } else { Ok(()) }
        })
    };
    let skeletons = [skeleton(false)?, skeleton(true)?];
    let skeleton =
        skeletons.iter().find(|it| runs(it).len() == found.len()).ok_or_else(foreign_layout)?;
    let layer = |mark: usize| skeleton[mark].op.rotation().and_then(|it| it.0.iter(0).next());
    let (margins, dead) = (outline.margins_ticks()?, outline.hardware.dead_ticks().0);
    let is_always_on = schedule.device.coupling.always_on;
    let turn_at = |index: usize| events.get(index).and_then(y_angle);
    let gap_before =
        |index: usize| events.get(index).map_or(0, |it| it.at.0 - events[index - 1].end().0);
    let block = |(Range { mut start, mut end }, marks): (Range<usize>, Range<usize>)| {
        let opening =
            |start: usize| last_turn(&events[..start]) - last_turn(&skeleton[..marks.start]);
        let inside = |range: Range<usize>| events[range].iter().filter_map(y_angle).sum::<f64>();
        let is_inverted = |angle: f64| angle.cos() < 0.0;
        if is_always_on {
            // Under a running coupling no rotation of a block merges, since its time counts.
            start -= usize::from(
                is_inverted(opening(start)) && turn_at(start.wrapping_sub(1)) == Some(PI),
            );
            end += usize::from(is_inverted(inside(start..end)) && turn_at(end) == Some(PI));
        } else if turn_at(end).is_some()
            && (turn_at(end + 1).is_some() || gap_before(end + 1) > dead)
        {
            end += 1;
        }
        let layers = layer(marks.start)?..layer(marks.end - 1)? + 1;
        Some(StoredBlock {
            gamma: gammas[layers.clone()].iter().sum(),
            margin_ticks: margins[layers.clone()].iter().sum(),
            layers,
            events: &events[start..end],
            opening: quarter_turns(opening(start)),
            closing: quarter_turns(-opening(start) - inside(start..end)),
            idle: Ticks(if is_always_on { 0 } else { gap_before(end) }),
        })
    };
    found
        .into_iter()
        .zip(runs(skeleton))
        .map(block)
        .collect::<Option<_>>()
        .ok_or_else(foreign_layout)
}
