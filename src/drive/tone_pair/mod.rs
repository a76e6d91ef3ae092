//! Ramped pulses of one tone pair on modes, by the laser–ion Hamiltonian.

mod analog;
mod catalogue;
mod designer;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::interface::{Analog, Drive, Properties, Timed};
use crate::block::beam::{Beam, Side};
use crate::block::controls::{Designs, PulseControls};
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::loops::{self, Closure};
use crate::block::player::{IsingBlock, Played, Player};
use crate::block::refit::{Fit, Fitted, Retiming};
use crate::device::Axis;
use crate::schedule::{IsingPulse, LaserSign, Ticks};
use crate::support::error::Result;
use crate::synth::plan::Plan;
use catalogue::Catalogue;
use designer::Designer;

/// A mode only perturbs a pulse if it is more than this many times the greatest detuning away.
const FAR_MODE: f64 = 4.0;
/// In a rotating crystal the other modes wander, so the detuning stays below this share of the distance to the nearest.
const SHARE_OF_GAP: f64 = 1.0 / 3.0;
/// When pulses are kept short, the infidelity that an echoed pair or a Walsh pair may have.
const MAX_PAIR_INFIDELITY: f64 = 1e-4;

pub(super) struct TonePair;

impl Drive for TonePair {
    fn properties(&self) -> Properties {
        // The second pulse of a Walsh pair has another phase, which changes its angle a little.
        Properties { allows_walsh_loops: true, usual_rounding_error: 1e-3, ..Properties::USUAL }
    }

    fn beam<'a>(&self, hardware: Hardware<'a>, known: &Designs) -> Result<Beam<'a>> {
        // A detuning that is set beforehand is meant to shape the couplings.
        let is_set = known.of(LaserSign::Plus).detuning_hz.get().is_some()
            && hardware.device.coupling.rotates();
        let plain_hz = greatest_plain_detuning_hz(hardware).filter(|_| !is_set);
        let modes_are_crowded = plain_hz.is_none();
        Beam::new(hardware, modes_are_crowded, |sign| {
            let designer = Designer::new(hardware, sign).up_to(plain_hz);
            let loss = |hz, needed_s| designer.least_loss(hz, needed_s).map(|best| best.0);
            let best_hz =
                modes_are_crowded.then(|| loops::best_detuning(hardware, sign, known, loss));
            let detuning_hz = best_hz.transpose()?;
            Side::on_modes(hardware, sign, detuning_hz, |strength| {
                Arc::new(Catalogue { designer, strength, detuning_hz, known: known.clone() })
            })
        })
    }

    fn adapt(&self, beam: &mut Beam<'_>, plan: &Plan) {
        if !plan.recipe.compensation.short_pulses {
            return;
        }
        // Two pulses of angle a and length T have the infidelity n(n − 1)·a²T²·rate², with T² = 4πa/g².
        let (device, n) = (beam.hardware.device, beam.hardware.ions as f64);
        let stark = if device.axis == Axis::X { TAU * device.noise.stark_shift_hz } else { 0.0 };
        let rate_squared = stark * stark + 8.0 * device.noise.mode_error_hz.powi(2);
        let cube =
            MAX_PAIR_INFIDELITY * beam.strength() / (2.0 * TAU * n * (n - 1.0) * rate_squared);
        beam.max_angle = cube.cbrt();
    }

    fn fit<'a>(&self, fit: Fit<'a, '_>) -> Result<Fitted<'a>> {
        fit.with_real_pulses(Retiming::AllAfterFirstFit)
    }

    fn analog_pulse(
        &self,
        hardware: Hardware<'_>,
        wanted: &Analog<'_>,
    ) -> Result<(IsingPulse, Ticks)> {
        analog::pulse(hardware, wanted)
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        let walsh_loops = block.compensation.walsh_loops;
        // Idle time cannot make up for a Stark shift, so an echo must cancel it within each pulse.
        let splits_all = walsh_loops || block.beam.hardware.device.noise.stark_shift_hz != 0.0;
        let mut player = Player::new(block, list);
        player.play_sequence(splits_all, |player, index, lead| {
            let is_whole = lead.abs() == 1.0;
            if is_whole && !walsh_loops {
                player.play_whole(index)
            } else if is_whole || lead == 0.0 {
                play_in_pairs(player, index, !is_whole)
            } else {
                player.play_halves(index, lead)
            }
        })?;
        player.close()
    }

    fn retimed(&self, hardware: Hardware<'_>, stored: Timed, growth: f64) -> Result<Timed> {
        let Timed { pulse, ticks, com_hz: old_com_hz } = stored;
        let (Some(hz), Some(com_hz)) = (pulse.detuning_hz, hardware.device.coupling.com_hz) else {
            return Ok(stored);
        };
        let plain_hz =
            greatest_plain_detuning_hz(hardware).filter(|&most_hz| hz <= most_hz * (1.0 + 1e-3));
        let designer = Designer::new(hardware, pulse.sign).up_to(plain_hz);
        let (length, ramp_s, period_s) =
            (Ticks(ticks.0 - pulse.ramp.0), hardware.seconds(pulse.ramp), com_hz.recip());
        let needed_s = growth
            * (hardware.seconds(length) - ramp_s / 4.0)
            * hardware.greatest_amplitude().powi(2);
        let shape = match plain_hz {
            Some(_) if growth > 1.0 => designer.shortest(1.0, needed_s / (2.0 * TAU * hz))?,
            None if growth > 1.0 => designer.least_loss(hz, needed_s)?.1,
            Some(_) | None => {
                // The loops stay as they are. Only the edges, or with fixed edges the length, move to the carrier's nearest null.
                let loops = (hz * hardware.seconds(length)).round().max(1.0);
                let nearest = designer
                    .closure(loops as u64, loops / (hardware.seconds(length) - period_s / 4.0))?;
                let closure = nearest.filter(|_| hardware.controls.ramp_s.is_some());
                let closure = closure.unwrap_or(Closure { ticks: length, detuning_hz: hz });
                designer
                    .shape(closure, designer.ramp(hz, ramp_s - period_s / 2.0).min(closure.ticks))
            }
        };
        let old_phase = -PI * (old_com_hz.unwrap_or(com_hz) + pulse.signed_detuning_hz()) * ramp_s;
        let change = if phase_is_tied(hardware) {
            shape.pulse.phase - hardware.phase(old_phase)
        } else {
            0.0
        };
        let phase = hardware.phase(pulse.phase + change);
        let pulse = IsingPulse {
            detuning_hz: shape.pulse.detuning_hz,
            ramp: shape.pulse.ramp,
            phase,
            ..pulse
        };
        Ok(Timed { pulse, ticks: shape.ticks, com_hz: Some(com_hz) })
    }

    fn following_phase(
        &self,
        hardware: Hardware<'_>,
        first_phase: f64,
        delay: Ticks,
        turn: f64,
    ) -> Option<f64> {
        let turn = if phase_is_tied(hardware) { PI * (turn / PI).round() } else { turn };
        Some(paired_phase(hardware, first_phase, delay, turn))
    }
}

/// With a fixed ramp, the carrier cancels only at one phase and at its opposite.
fn phase_is_tied(hardware: Hardware<'_>) -> bool {
    hardware.controls.ramp_s.is_some() && hardware.device.axis == Axis::X
}

/// The greatest detuning at which the other modes only perturb a pulse. None if they shape every pulse.
fn greatest_plain_detuning_hz(hardware: Hardware<'_>) -> Option<f64> {
    let (coupling, (min_hz, max_hz)) = (&hardware.device.coupling, hardware.detuning_range_hz());
    let mut distances_hz = Vec::from_iter(coupling.modes.iter().map(|mode| mode.offset_hz.abs()));
    distances_hz.sort_by(f64::total_cmp);
    let gap_hz = distances_hz.get(1).copied().unwrap_or(f64::INFINITY);
    match coupling.rotates() {
        true => {
            Some(max_hz.min(SHARE_OF_GAP * gap_hz)).filter(|&hz| hz >= max_hz.min(2.0 * min_hz))
        }
        false => (gap_hz >= FAR_MODE * max_hz).then_some(max_hz),
    }
}

/// Plays a pulse as pairs of half the angle. Under an echo a global π pulse lies within each pair,
/// so successive pairs have the signs + − and − +, which cancels more than the echo alone.
fn play_in_pairs(player: &mut Player<'_, '_>, index: usize, is_echoed: bool) -> Result<f64> {
    let block = player.block;
    let (setting, half) = (block.sequence.pulses[index].setting, block.controls(index, 0.5)?);
    let once = PulseControls { repeats: 1, angle: half.angle / half.repeats as f64, ..half };
    let mut given = 0.0;
    for _ in 0..half.repeats {
        if !is_echoed {
            player.balance_stark_shift(2.0 * once.light_ticks())?;
        }
        let start = player.list.next_start();
        given += player.fire(setting, once)?;
        if is_echoed {
            player.toggle()?;
        }
        let mut phase = once.pulse.phase;
        if block.compensation.walsh_loops {
            // A global π pulse reverses the force, so after one the loops are opposite at equal phase.
            let delay = Ticks(player.list.next_start().0 - start.0);
            phase =
                paired_phase(block.beam.hardware, phase, delay, if is_echoed { 0.0 } else { PI });
        }
        given += player.fire_at_phase(setting, once, phase)?;
    }
    Ok(given)
}

/// The phase at which a pulse's loop is turned by `turn` against that of a pulse `delay` earlier.
fn paired_phase(hardware: Hardware<'_>, first_phase: f64, delay: Ticks, turn: f64) -> f64 {
    let com_hz = hardware.device.coupling.com_hz.unwrap_or(0.0);
    let shift = TAU * (com_hz * hardware.seconds(delay)).fract() + turn;
    hardware.phase(
        first_phase + if phase_is_tied(hardware) { PI * (shift / PI).round() } else { shift },
    )
}
