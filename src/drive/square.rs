//! Square pulses of one tone pair on modes, in the spin-only model of version 1.

use std::f64::consts::PI;
use std::sync::Arc;

use super::interface::{Drive, Timed};
use crate::block::beam::{Beam, Side};
use crate::block::controls::{Designs, Motion, PulseDesigner, Shape};
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::loops::{self, Closure, EXTRA_LOOPS, LEAST_DECAY_RATE};
use crate::block::player::{IsingBlock, Played, Player};
use crate::block::refit::{Fit, Fitted, Retiming};
use crate::device::Device;
use crate::schedule::{IsingPulse, LaserSign, MAX_TICKS};
use crate::support::error::Result;

pub(super) struct Square;

impl Drive for Square {
    fn beam<'a>(&self, hardware: Hardware<'a>, known: &Designs) -> Result<Beam<'a>> {
        let modes_are_crowded = hardware.device.coupling.modes.len() > 1;
        Beam::new(hardware, modes_are_crowded, |sign| {
            let loss = |hz, needed_s| least_loss(hardware, sign, hz, needed_s).map(|best| best.0);
            let best_hz =
                modes_are_crowded.then(|| loops::best_detuning(hardware, sign, known, loss));
            let detuning_hz = best_hz.transpose()?;
            Side::on_modes(hardware, sign, detuning_hz, |strength| {
                Arc::new(Designer { hardware, sign, strength, detuning_hz })
            })
        })
    }

    fn fit<'a>(&self, fit: Fit<'a, '_>) -> Result<Fitted<'a>> {
        fit.with_real_pulses(Retiming::OnlyIfTooShort)
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        let mut player = Player::new(block, list);
        player.play_sequence(false, |player, index, lead| match lead.abs() == 1.0 {
            true => player.play_whole(index),
            false => player.play_halves(index, lead),
        })?;
        player.close()
    }

    fn is_reversible(&self, device: &Device) -> bool {
        matches!(&device.coupling.modes[..], [mode] if mode.offset_hz == 0.0)
    }

    fn retimed(&self, hardware: Hardware<'_>, stored: Timed, growth: f64) -> Result<Timed> {
        let Some(hz) = stored.pulse.detuning_hz.filter(|_| growth > 1.0) else { return Ok(stored) };
        let needed_s =
            growth * hardware.seconds(stored.ticks) * hardware.greatest_amplitude().powi(2);
        let Closure { ticks, detuning_hz } = match hardware.device.coupling.modes.len() {
            1 => shortest(hardware, needed_s / (4.0 * PI * hz))?,
            _ => least_loss(hardware, stored.pulse.sign, hz, needed_s)?.1,
        };
        Ok(Timed {
            pulse: IsingPulse { detuning_hz: Some(detuning_hz), ..stored.pulse },
            ticks,
            ..stored
        })
    }

    fn is_slow_to_price(&self, beam: &Beam<'_>) -> bool {
        beam.modes_are_crowded
    }
}

/// Designs the square pulses of one laser sign.
struct Designer<'a> {
    hardware: Hardware<'a>,
    sign: LaserSign,
    /// As in [`Side`].
    strength: f64,
    /// With several modes, the detuning that all pulses use.
    detuning_hz: Option<f64>,
}

impl PulseDesigner for Designer<'_> {
    fn shape(&self, angle: f64) -> Result<Shape> {
        let Self { hardware, sign, strength, detuning_hz } = *self;
        let closure = match detuning_hz {
            Some(hz) => least_loss(hardware, sign, hz, angle / strength)?.1,
            None => shortest(hardware, angle / strength)?,
        };
        let duration_s = hardware.seconds(closure.ticks);
        let phase = match detuning_hz {
            Some(_) => duration_s,
            None => hardware.device.coupling.modes[0].phase(closure.detuning_hz, duration_s),
        };
        Ok(Shape {
            ticks: closure.ticks,
            pulse: closure.pulse(sign, 1.0),
            unit_angle: strength * phase,
            carrier_saturation: 0.0,
            motion: Motion { open: open_loops(hardware, sign, closure), ..Motion::default() },
        })
    }
}

/// An ion's `Σ_m |α_m|²` after a pulse of full amplitude, as a mean over the ions.
fn open_loops(hardware: Hardware<'_>, sign: LaserSign, closure: Closure) -> f64 {
    let (ions, duration_s) = (hardware.ions, hardware.seconds(closure.ticks));
    let others = hardware.device.coupling.modes.iter().filter(|mode| mode.offset_hz != 0.0);
    let squares = others.map(|mode| {
        let mean_g2 = (0..ions).map(|ion| mode.g.get(ion).powi(2)).sum::<f64>() / ions as f64;
        mean_g2 * mode.reach_s(sign.value() * closure.detuning_hz, duration_s).powi(2)
    });
    squares.sum()
}

/// The shortest closed pulse on one mode with `θ/g² ≥ area_s2`. In k loops `θ/g² = t²/4πk`, so
/// it has the fewest loops for which the detuning `k/t` is still within the device's range.
fn shortest(hardware: Hardware<'_>, area_s2: f64) -> Result<Closure> {
    let area_s2 = area_s2 / hardware.greatest_amplitude().powi(2);
    let min_hz = hardware.detuning_range_hz().0;
    let min_hz = hardware
        .controls
        .frequency_step_hz
        .map_or(min_hz, |step| (min_hz / step - 1e-9).ceil() * step);
    let fewest = (4.0 * PI * area_s2 * min_hz * min_hz).ceil().clamp(1.0, MAX_TICKS as f64) as u64;
    for loops in fewest..fewest + EXTRA_LOOPS {
        if let Some(closure) =
            Closure::near(hardware, loops, (loops as f64 / (4.0 * PI * area_s2)).sqrt())?
        {
            return Ok(closure);
        }
    }
    Err(loops::no_closure(hardware))
}

/// Among the pulses at one detuning that last at least `needed_s`, finds the one that loses the least
/// coherence to open loops and to its duration together. Returns that loss and the pulse.
fn least_loss(
    hardware: Hardware<'_>,
    sign: LaserSign,
    detuning_hz: f64,
    needed_s: f64,
) -> Result<(f64, Closure)> {
    let noise = &hardware.device.noise;
    let needed_s = needed_s / hardware.greatest_amplitude().powi(2);
    let fewest = (needed_s * detuning_hz).ceil().clamp(1.0, MAX_TICKS as f64) as u64;
    let mut best: Option<(f64, Closure)> = None;
    for loops in fewest..fewest + EXTRA_LOOPS {
        let Some(closure) = Closure::near(hardware, loops, detuning_hz)? else { continue };
        let duration_s = closure.ticks.seconds(hardware.device.tick_s);
        let amplitude = (needed_s / duration_s).sqrt();
        let rate = (noise.dephasing
            + amplitude * (noise.rayleigh + noise.raman_01 + noise.raman_10))
            / 2.0;
        let decay = rate.max(LEAST_DECAY_RATE) * duration_s;
        if best.is_some_and(|(least, _)| decay >= least) {
            break;
        }
        let open = open_loops(hardware, sign, closure);
        let loss = decay + 2.0 * amplitude.powi(2) * open * (2.0 * noise.mean_phonons + 1.0);
        if best.is_none_or(|(least, _)| loss < least) {
            best = Some((loss, closure));
        }
    }
    best.ok_or_else(|| loops::no_closure(hardware))
}
