//! The stretches of a schedule in which a coupling that is always on belongs to a cost block.

use std::f64::consts::PI;

use crate::circuit::{Circuit, Rotation};
use crate::device::Axis;
use crate::schedule::steps::{StepKind, are_current};
use crate::schedule::{Event, FORMATS, Ions, Op, Schedule};

/// What a coupling that is always on does after an event's midpoint, until the next one's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Running {
    /// It acts before the first block, after the last, or between two rotations. Whatever it does there
    /// counts as coherent error.
    Outside,
    /// It adds to the couplings of a block.
    InBlock,
}

/// As [`running`], where the rotations between two blocks may be of any kind. The coupling is outside the
/// blocks from the middle of the first of those to the middle of the last.
fn by_steps(schedule: &Schedule, circuit: &Circuit<'_>) -> Vec<Running> {
    let mut states = vec![Running::InBlock; schedule.events.len() + 1];
    let steps = Vec::from_iter(schedule.steps.iter().filter(|step| step.kind == StepKind::Rotate));
    let ends_mixed =
        circuit.rotations().last().is_some_and(|last| last.iter().any(Rotation::mixes));
    for (index, step) in steps.iter().enumerate().filter(|(_, step)| !step.range().is_empty()) {
        let from = if index == 0 { 0 } else { step.events[0] + 1 };
        let is_last = index + 1 == steps.len() && (ends_mixed || index == 0);
        let to = if is_last { states.len() } else { step.events[1] };
        states.get_mut(from..to).into_iter().for_each(|outside| outside.fill(Running::Outside));
    }
    if circuit.blocks().all(|block| block.angle == 0.0) {
        states.fill(Running::Outside);
    }
    states
}

/// What the coupling does before the first event, and then after each event.
pub(super) fn running(schedule: &Schedule, circuit: &Circuit<'_>) -> Vec<Running> {
    let events = &schedule.events;
    let mut states = vec![Running::InBlock; events.len() + 1];
    let is_unprepared =
        circuit.is_measured() && schedule.steps.first().is_some_and(|it| it.events == [0, 0]);
    if (is_unprepared || schedule.beyond_version_2().is_some())
        && are_current(&schedule.steps, circuit, events.len())
    {
        return by_steps(schedule, circuit);
    }
    let is_global = |event: &Event| matches!(event.op, Op::Rotate { ions: Ions::All, .. });
    // A global π pulse about y keeps every ion on the axis.
    let tilts = |event: &Event| match event.op {
        Op::Rotate { ions: Ions::All, axis: Axis::Y, angle } => angle != PI,
        Op::Rotate { .. } => true,
        Op::Flip { .. } | Op::Ising(_) | Op::Measure => false,
    };
    // A schedule that version 1 could hold keeps the rules of that version, whether or not it has steps.
    let is_new = schedule.format == FORMATS[1] || schedule.beyond_version_1().is_some();
    for (index, pair) in events.windows(2).enumerate().filter(|_| is_new) {
        if tilts(&pair[0]) && tilts(&pair[1]) {
            states[index + 1] = Running::Outside;
        }
    }
    if !circuit.is_measured() || schedule.device.axis != Axis::Z {
        return states;
    }
    // A preparation in several rotations sets a bit string first, which leaves the ions along z.
    let sets_bits = circuit.rotations().next().is_some_and(|first| first.len() > 1);
    let opens = |event: &Event| match is_new && sets_bits {
        true => is_global(event) && tilts(event),
        false => event.op.rotation().is_some(),
    };
    states[..events.iter().position(opens).map_or(0, |first| first + 1)].fill(Running::Outside);
    let last_block = circuit.angles().iter().rposition(|&angle| angle != 0.0);
    let mut last_rotations = circuit.rotations().skip(last_block.map_or(1, |last| last + 1));
    let ends_mixed = last_rotations.any(|step| step.iter().any(Rotation::mixes));
    let closes = |&last: &usize| match is_new {
        true => tilts(&events[last]),
        false => matches!(events[last].op, Op::Rotate { ions: Ions::All, axis: Axis::X, .. }),
    };
    let last = events.iter().rposition(|event| event.op.rotation().is_some());
    if let Some(last) = last.filter(closes).filter(|_| ends_mixed) {
        states[last + 1..].fill(Running::Outside);
    }
    states
}
