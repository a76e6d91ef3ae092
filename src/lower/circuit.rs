//! The rotations and the readout of a circuit as events, around blocks that the caller plays.

use crate::block::events::EventList;
use crate::block::hardware::{Hardware, quarter_turns};
use crate::circuit::{Circuit, Step};
use crate::device::Axis;
use crate::schedule::steps::{StepKind, StoredStep};
use crate::schedule::{Event, Op, Ticks};
use crate::support::error::Result;

/// Returns the events of a circuit, and which of them make each step. `play_block` appends the events
/// of the block with the given index, which couples along the device's own axis.
pub(crate) fn events<'a>(
    hardware: Hardware<'a>,
    circuit: &Circuit<'_>,
    mut play_block: impl FnMut(usize, &mut EventList<'a>) -> Result<()>,
) -> Result<(Vec<Event>, Vec<StoredStep>)> {
    let (mut list, mut steps, mut blocks) = (EventList::new(hardware, circuit), Vec::new(), 0);
    for step in circuit.steps() {
        let first = list.events.len();
        let (events, turned_by) = match step {
            Step::Rotate(rotations) => {
                rotations.iter().try_for_each(|rotation| list.rotate(rotation))?;
                ([first, list.events.len()], 0.0)
            }
            Step::Ising(_) => {
                blocks += 1;
                block(&mut list, |list| play_block(blocks - 1, list))?
            }
            Step::Measure => {
                list.push(hardware.ticks(hardware.controls.measure_s), Op::Measure)?;
                ([first, first + 1], 0.0)
            }
        };
        steps.push(StoredStep { kind: StepKind::of(step), events, turned_by });
    }
    // Rotations merge and cancel across steps, so those that remain fill the gaps between the blocks.
    let mut end = list.events.len();
    for step in steps.iter_mut().rev() {
        step.events = step.events.map(|index| index.min(end));
        end = if step.kind == StepKind::Rotate { end } else { step.events[0] };
    }
    for index in 0..steps.len() {
        if steps[index].kind != StepKind::Rotate {
            continue;
        }
        let start = index.checked_sub(1).map_or(0, |before| steps[before].events[1]);
        let end = steps.get(index + 1).map_or(list.events.len(), |after| after.events[0]);
        steps[index].events = [start, end];
    }
    Ok((list.events, steps))
}

/// Plays a block between the rotations that turn ZZ into the device's coupling. Returns the range of
/// its events and the angle `turned_by` of a [`StoredStep`]. Its first and last global rotations are
/// outside the range if they can merge with those around it.
fn block<'a>(
    list: &mut EventList<'a>,
    play: impl FnOnce(&mut EventList<'a>) -> Result<()>,
) -> Result<([usize; 2], f64)> {
    let fixed = |list: &EventList<'_>| list.events.len() - list.mergeable(Axis::Y).iter().count();
    // With this sign, the first rotation undoes the preparation of |+…+⟩.
    let basis_change = list.hardware.basis_change();
    list.seal();
    let (mut start, mut turned_by) = (fixed(list), -list.mergeable(Axis::Y).unwrap_or(0.0));
    list.rotate_all(Axis::Y, -basis_change)?;
    play(list)?;
    list.seal();
    let end = fixed(list).max(start);
    let can_merge = !list.hardware.device.coupling.always_on;
    while can_merge
        && start < end
        && let Some(angle) = list.events[start].op.global_angle(Axis::Y)
    {
        (start, turned_by) = (start + 1, turned_by + angle);
    }
    list.rotate_all(Axis::Y, basis_change)?;
    Ok(([start, end], if start < end { quarter_turns(turned_by) } else { 0.0 }))
}

/// The time that a circuit spends outside its blocks.
pub(crate) fn overhead_s(hardware: Hardware<'_>, circuit: &Circuit<'_>) -> Result<f64> {
    // An event in each block's place keeps the rotations around it from merging.
    let (events, _) = events(hardware, circuit, |_, list| list.push(Ticks(0), Op::Measure))?;
    Ok(events.last().map_or(0.0, |last| hardware.seconds(last.end())))
}
