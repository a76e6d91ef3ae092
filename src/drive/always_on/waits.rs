//! A stored block at another angle: other waits between the same flips.

use crate::block::drift::{self, Excess};
use crate::block::events::EventList;
use crate::block::stored::{Rescaling, StoredBlock};
use crate::device::PerPair;
use crate::schedule::{Event, IsingPulse, LaserSign, Op, Ticks};
use crate::support::error::Result;

/// Appends the block with the time in every pattern scaled to the new angle, as far as the flips allow.
pub(super) fn rescale<'a>(
    block: &'a StoredBlock<'_>,
    Rescaling { angle, margins_ticks }: Rescaling,
    list: &mut EventList<'_>,
) -> Result<Vec<Excess<'a>>> {
    let (hardware, events, ratio) = (block.hardware, block.events, angle / block.angle);
    let Some(rate) = &hardware.device.coupling.rate else { return Ok(Vec::new()) };
    let (tick_s, dead) = (hardware.device.tick_s, hardware.dead_ticks().0 as f64);
    let turns: Vec<(usize, &Event)> =
        events.iter().enumerate().filter(|(_, event)| event.op.rotation().is_some()).collect();
    // A wait comes before each rotation, and one after the last.
    let ends = turns.iter().map(|(_, turn)| turn.at).chain(events.last().map(Event::end));
    let starts = [events[0].at].into_iter().chain(turns.iter().map(|(_, turn)| turn.end()));
    let mut waits: Vec<f64> =
        ends.zip(starts).map(|(end, start)| (end.0 - start.0) as f64).collect();
    let half = |turn: Option<&(usize, &Event)>| turn.map_or(0.0, |it| it.1.ticks.0 as f64 / 2.0);
    let span =
        |wait: usize| half(turns.get(wait.wrapping_sub(1))) + waits[wait] + half(turns.get(wait));
    let indices: Vec<usize> = (0..waits.len()).collect();
    let same_pattern = |&wait: &usize, _: &usize| !matches!(turns[wait].1.op, Op::Flip { .. });
    let mut patterns: Vec<(&[usize], f64)> = (indices.chunk_by(same_pattern))
        .map(|members| (members, members.iter().copied().map(span).sum()))
        .collect();
    // The last pattern is the unflipped one again, so its time counts as part of the first's.
    if let [first, .., last] = &mut patterns[..] {
        first.1 += last.1;
        patterns.pop();
    }
    let is_uniform = matches!(rate, PerPair::Uniform(_));
    let (typical, norm) = drift::sizes(hardware.ions, is_uniform, |i, j| rate.get(i, j));
    let mut excesses = Vec::new();
    for (index, (members, dwell)) in patterns.into_iter().enumerate() {
        let margins = if index == 0 { margins_ticks } else { (0.0, 0.0) };
        let mut lacking = ratio * (dwell + margins.0) - (dwell + margins.1);
        // The two halves of an echo grow alike.
        let total = |pair: &[usize]| pair.iter().map(|&wait| waits[wait]).sum::<f64>();
        let halves = members.windows(2).rev().max_by(|a, b| total(a).total_cmp(&total(b)));
        let changed = halves.unwrap_or(members);
        for (done, &wait) in changed.iter().enumerate() {
            let ticks = (waits[wait] + lacking / (changed.len() - done) as f64).round().max(dead);
            lacking -= ticks - std::mem::replace(&mut waits[wait], ticks);
        }
        let (event, excess_s) = (turns.get(members[0]).map_or(0, |it| it.0), -lacking * tick_s);
        let angle = Box::new(move |i, j| excess_s * rate.get(i, j));
        excesses.push(Excess { event, norm: excess_s.abs() * norm, angle });
    }
    for (index, &ticks) in waits.iter().enumerate() {
        if ticks > 0.0 {
            let theta = Some(typical * ticks * tick_s);
            let pulse = IsingPulse { theta, ..IsingPulse::square(LaserSign::Plus, 1.0, None) };
            list.push(Ticks(ticks as u64), Op::Ising(pulse))?;
        }
        if let Some((_, turn)) = turns.get(index) {
            list.push(turn.ticks, turn.op.clone())?;
        }
    }
    Ok(excesses)
}
