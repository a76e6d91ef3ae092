//! When a coupling that is always on counts.

use std::f64::consts::PI;

use crate::device::Axis;
use crate::program::Step;
use crate::schedule::{Event, FORMATS, Ions, Op, Schedule};

/// What a coupling that is always on does after an event's midpoint, until the next one's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Running {
    /// Nothing: it is along z, and so are the ions' first state or the readout.
    Harmless,
    /// It acts between two rotations, along an axis of no cost block.
    OffAxis,
    InBlock,
}

/// That for the time before the first event, and after each.
pub(super) fn running(schedule: &Schedule) -> Vec<Running> {
    let (events, program) = (&schedule.events, &schedule.program);
    let mut states = vec![Running::InBlock; events.len() + 1];
    let is_global = |event: &Event| matches!(event.op, Op::Rotate { ions: Ions::All, .. });
    // A global π pulse about y keeps every ion on the axis.
    let tilts = |event: &Event| match event.op {
        Op::Rotate { ions: Ions::All, axis: Axis::Y, angle } => angle != PI,
        Op::Rotate { .. } => true,
        _ => false,
    };
    let is_new = schedule.format != FORMATS[0];
    for (index, pair) in events.windows(2).enumerate().filter(|_| is_new) {
        if tilts(&pair[0]) && tilts(&pair[1]) {
            states[index + 1] = Running::OffAxis;
        }
    }
    if !program.is_measured() || schedule.device.axis != Axis::Z {
        return states;
    }
    let opens = |event: &Event| match is_new && program.initial.is_some() {
        true => is_global(event) && tilts(event),
        false => event.op.rotation().is_some(),
    };
    states[..events.iter().position(opens).map_or(0, |first| first + 1)].fill(Running::Harmless);
    let steps = program.steps();
    let after_blocks =
        steps.iter().rev().take_while(|it| !matches!(it, Step::Cost { gamma } if *gamma != 0.0));
    let ends_mixed = after_blocks
        .into_iter()
        .any(|it| matches!(it, Step::Mix { beta } if beta.sin().abs() > 5e-15));
    let closes = |&last: &usize| match is_new {
        true => tilts(&events[last]),
        false => matches!(events[last].op, Op::Rotate { ions: Ions::All, axis: Axis::X, .. }),
    };
    let last = events.iter().rposition(|event| event.op.rotation().is_some());
    if let Some(last) = last.filter(closes).filter(|_| ends_mixed) {
        states[last + 1..].fill(Running::Harmless);
    }
    states
}
