//! A static coupling that cannot be switched off, as in a magnetic gradient. A pulse is a wait, and
//! the coupling also acts during every flip and rotation.

mod margins;
mod senses;
mod waits;

use std::f64::consts::PI;

use super::interface::{Drive, Properties};
use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::drift::Excess;
use crate::block::events::EventList;
use crate::block::flip::flipper::Flipper;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played, Player};
use crate::block::refit::{Fit, Fitted, Refit};
use crate::block::stored::{Rescaling, StoredBlock};
use crate::block::workload::Workload;
use crate::circuit::Circuit;
use crate::estimate::Exposure;
use crate::support::error::{ErrorKind, Result};
use crate::synth::{Pattern, Pulse, Sequence, tour};

/// The time of one fit grows as n⁶ for n ions. So the number of fits is this divided by n⁶, and at most 24.
const FIT_WORK: f64 = 3e7;
/// The share of their squared error that flips keep when their senses are chosen well. It is typical
/// of exact blocks on 4 to 12 ions.
const FLIP_ERROR_KEPT: f64 = 0.5;

pub(super) struct AlwaysOn;

impl Drive for AlwaysOn {
    fn properties(&self) -> Properties {
        Properties {
            has_stark_shift: false,
            allows_composite_flips: false,
            // There is no amplitude to trim, so each angle is rounded to whole ticks.
            usual_rounding_error: 1e-3,
            time_resolution: "the least time that a pattern lasts between its flips",
            ..Properties::USUAL
        }
    }

    fn beam<'a>(&self, hardware: Hardware<'a>, _: &Designs) -> Result<Beam<'a>> {
        Beam::of_static_coupling(hardware)
    }

    fn needs_fit(&self, _beam: &Beam<'_>) -> bool {
        true
    }

    /// A pattern lasts at least from the middle of one flip to the middle of the next, which sets a
    /// floor under its weight.
    fn fit<'a>(&self, fit: Fit<'a, '_>) -> Result<Fitted<'a>> {
        if fit.plan.recipe.is_one_pulse {
            return Ok(fit.unchanged());
        }
        let (hardware, echo) = (fit.beam.hardware, fit.plan.recipe.compensation.echo);
        let dead = hardware.dead_ticks().0 as f64;
        let toggle = if echo { hardware.rotation_ticks(PI).0 as f64 + dead } else { 0.0 };
        // Two more ticks keep a rounded wait from falling short of the dead time.
        let wait = if dead > 0.0 { dead + 2.0 } else { 0.0 };
        let least_ticks = Flipper::new(hardware, false).ticks.0 as f64 + toggle + wait;
        let unflipped_ticks = least_ticks + toggle + dead + fit.margin_ticks;
        let (mut refit, start) = fit.start();
        refit.rules.floor = refit.weight_of_ticks(least_ticks);
        refit.rules.unflipped_floor = Some(refit.weight_of_ticks(unflipped_ticks));
        let shortest = shortest_fit(&mut refit, start)?;
        Ok(refit.finish(shortest, unflipped_first))
    }

    fn margins_ticks(&self, hardware: Hardware<'_>, circuit: &Circuit<'_>) -> Result<Vec<f64>> {
        margins::of(hardware, circuit)
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        let (hardware, first_event) = (block.beam.hardware, list.events.len());
        let mut player = Player::new(block, list);
        player.play_sequence(true, |player, index, _| wait_in_pattern(player, index))?;
        let played = player.close_with(wait_out_dead_time)?;
        if hardware.device.couples_during_rotations() {
            senses::choose(hardware, &mut list.events[first_event..]);
        }
        Ok(played)
    }

    fn rescale<'a>(
        &self,
        block: &'a StoredBlock<'_>,
        rescaling: Rescaling,
        list: &mut EventList<'_>,
    ) -> Result<Vec<Excess<'a>>> {
        waits::rescale(block, rescaling, list)
    }

    fn exposure(&self, workload: &Workload<'_>, angle: f64) -> Result<Exposure> {
        let mut tally = workload.tally(angle)?;
        // The flips take place while the coupling runs, so their time is not added to its time.
        tally.exposure.duration_s = tally.exposure.beam_s.max(workload.flipping.duration_s);
        let is_slow = angle != 0.0 && workload.beam.hardware.device.couples_during_rotations();
        let finite_flip_rad2 = if is_slow { finite_flip_rad2(workload) } else { 0.0 };
        Ok(Exposure { stark_rad2: 0.0, finite_flip_rad2, ..workload.complete(tally) })
    }
}

/// When the floors bind, the weights that meet them can cancel each other many times over, and how
/// often depends on the start. So the shortest of several fits is kept, except in the spin-only model.
fn shortest_fit(refit: &mut Refit<'_, '_>, start: Sequence) -> Result<Sequence> {
    let attempts = match refit.beam.hardware.device.is_spin_only() {
        true => 1,
        false => (FIT_WORK / (start.ions as f64).powi(6)).clamp(1.0, 24.0) as usize,
    };
    let short_enough = 1.2 * start.time() + 2.0 * refit.rules.floor * start.pulses.len() as f64;
    let mut best = refit.complete(start.clone())?;
    for attempt in 1..attempts {
        if best.time() <= short_enough || refit.rules.goal.max_pulses < usize::MAX {
            break;
        }
        refit.seed = refit.seed.wrapping_add(1);
        // Each attempt leaves a different pulse out of the start.
        let mut others = start.clone();
        others.pulses.swap_remove(attempt % start.pulses.len());
        match refit.complete(others) {
            Ok(found) if found.time() < best.time() => best = found,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Ok(_) | Err(_) => {}
        }
    }
    Ok(best)
}

/// Orders the pulses with the unflipped pattern first, since the ions are in it before the block begins.
fn unflipped_first(sequence: Sequence) -> Sequence {
    let (mut pulses, others) =
        sequence.pulses.into_iter().partition::<Vec<_>, _>(|pulse| pulse.pattern.is_unflipped());
    if pulses.is_empty() {
        pulses.push(Pulse { pattern: Pattern::default(), setting: 0, weight: 0.0 });
    }
    pulses.extend(tour::ordered(Sequence { ions: sequence.ions, pulses: others }).pulses);
    Sequence { ions: sequence.ions, pulses }
}

/// Waits until a pattern has its angle, counting what it gets during the flips around it.
fn wait_in_pattern(player: &mut Player<'_, '_>, index: usize) -> Result<f64> {
    let IsingBlock { beam, sequence, compensation, margin_ticks, .. } = *player.block;
    let (echo, dead) = (compensation.echo, beam.hardware.dead_ticks().0 as f64);
    let toggle = if echo { beam.hardware.rotation_ticks(PI).0 as f64 } else { 0.0 };
    let has_flips = sequence.pulses.len() > 1;
    let mut fixed_ticks = toggle + if has_flips { player.flipper.ticks.0 as f64 } else { 0.0 };
    if index == 0 {
        let closing = if echo && sequence.pulse_count() % 2 == 1 { toggle + dead } else { 0.0 };
        fixed_ticks += margin_ticks + closing + if has_flips { dead } else { 0.0 };
    }
    let wait_ticks = player.block.angle_of(index) / beam.static_angle(1.0) - fixed_ticks;
    let first = beam.static_controls(0, if echo { wait_ticks / 2.0 } else { wait_ticks })?;
    let mut given = beam.static_angle(fixed_ticks) + player.fire(0, first)?;
    if echo {
        player.toggle()?;
        given += player.fire(0, beam.static_controls(0, wait_ticks - first.ticks.0 as f64)?)?;
    }
    Ok(given)
}

/// The first pattern's angle includes the dead time after the block's last rotations.
fn wait_out_dead_time(player: &mut Player<'_, '_>) -> Result<()> {
    let beam = player.block.beam;
    if player.list.events.last().is_some_and(|last| last.op.rotation().is_some()) {
        player.fire(0, beam.static_controls(0, beam.hardware.dead_ticks().0 as f64)?)?;
    }
    Ok(())
}

/// The mean square of the angle by which the coupling turns an ion wrongly during flips.
fn finite_flip_rad2(workload: &Workload<'_>) -> f64 {
    let Workload { beam, sequence, compensation, flipping, .. } = workload;
    let (hardware, n) = (beam.hardware, beam.hardware.ions as f64);
    // Each flip turns its ion by about 2·(2τ/π)·J about a wrong axis, for each other ion.
    let angle = 4.0 / PI * beam.static_angle(Flipper::new(hardware, false).ticks.0 as f64);
    // The global π pulses of an echo each couple the ions across the axis, all with the same sign.
    let toggles = if compensation.echo { sequence.pulse_count() as f64 } else { 0.0 };
    let across = toggles * beam.static_angle(hardware.rotation_ticks(PI).0 as f64) / 2.0;
    FLIP_ERROR_KEPT * flipping.flips / n * (n - 1.0) * angle * angle
        + 2.0 * (n - 1.0) * across * across
}
