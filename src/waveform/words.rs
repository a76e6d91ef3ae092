//! Converting tones to a synthesizer's frequency, phase and amplitude words, using the device's
//! wiring.

use std::f64::consts::TAU;

use super::stage::Waveforms;
use super::tones::{Channel, Tone};
use crate::device::wiring::{ControlSystem, Port, Resolution, Wiring};
use crate::schedule::Ticks;
use crate::support::error::{Error, Result};
use crate::support::units::significant;

/// An Octet counts the cycles of a pulse in 39 bits, which last 1,342 s.
const MAX_DURATION_S: f64 = 1000.0;

/// What an oscillator is set to. It plays `amplitude·cos(frequency·t + phase)`, with t from the
/// origin of the phases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Words {
    pub frequency: u64,
    pub phase: u64,
    pub amplitude: u32,
}

/// Turns the tones of one schedule into the words of one control system.
pub(crate) struct Synthesizer<'a> {
    pub waveforms: Waveforms<'a>,
    pub wiring: &'a Wiring,
    pub resolution: Resolution,
    cycles_per_tick: u64,
    origin_cycles: u64,
    /// The largest errors so far from rounding to words: in frequency (Hz), phase (rad) and amplitude.
    worst_errors: [f64; 3],
}

/// How many of the system's cycles a tick lasts, if that is a whole number.
pub(crate) fn cycles_per_tick(system: ControlSystem, tick_s: f64) -> Option<u64> {
    let cycles = tick_s / system.resolution().cycle_s;
    ((cycles / cycles.round() - 1.0).abs() < 1e-12).then_some(cycles.round() as u64)
}

impl<'a> Synthesizer<'a> {
    /// `help` says how to compile for the system. Time 0 of the schedule is `origin_cycles` after that of the phases.
    pub fn new(
        waveforms: Waveforms<'a>,
        system: ControlSystem,
        origin_cycles: u64,
        help: impl Fn() -> String,
    ) -> Result<Self> {
        let (device, resolution) = (&waveforms.schedule.device, system.resolution());
        let wiring = device.wiring.as_ref().ok_or_else(|| {
            Error::unsupported("the schedule's device does not say which output plays what")
                .with_help(help())
        })?;
        let cycles_per_tick = cycles_per_tick(system, device.tick_s).ok_or_else(|| {
            let (tick_s, cycle_s) = (device.tick_s, resolution.cycle_s);
            Error::unsupported(format!(
                "tick_s is {tick_s:e}, which is no whole number of the hardware's {cycle_s:e} s"
            ))
            .with_help(help())
        })?;
        Ok(Self {
            waveforms,
            wiring,
            resolution,
            cycles_per_tick,
            origin_cycles,
            worst_errors: [0.0; 3],
        })
    }

    /// Goes on with a schedule for the same device.
    pub fn take_up(&mut self, waveforms: Waveforms<'a>) -> Result<()> {
        self.waveforms = waveforms;
        match waveforms.schedule.duration_s() {
            ..=MAX_DURATION_S => Ok(()),
            duration_s => Err(Error::limit(format!(
                "the schedule lasts {duration_s:.0} s, {:.0} s longer than the limit of {MAX_DURATION_S} s for a program",
                duration_s - MAX_DURATION_S
            ))),
        }
    }

    pub fn cycles(&self, ticks: Ticks) -> u64 {
        ticks.0 * self.cycles_per_tick
    }

    /// The output of a channel that the event `index` plays.
    pub fn port(&self, index: usize, channel: Channel) -> Result<Port> {
        channel.port(self.wiring).map_err(|fault| self.waveforms.refusal(index, &fault))
    }

    /// The words that play `tone`, of the event `index`, on `port`.
    pub fn words(&mut self, index: usize, port: &Port, tone: &Tone) -> Result<Words> {
        let (hz, phase) = (self.waveforms.frequency_hz(index, tone)?, tone.signal_phase());
        self.rounded(index, port, tone.at, [hz, phase, tone.amplitude])
    }

    /// The output and words of the beam that is on during the readout `index`, if one is wired.
    pub fn detection(&mut self, index: usize) -> Result<Option<(Port, Words)>> {
        let Ok(port) = self.wiring.port("detect", 0) else { return Ok(None) };
        Ok(Some((port, self.rounded(index, &port, Ticks(0), [0.0, 0.0, 1.0])?)))
    }

    /// The output and words of the leg that all ions share, if one is wired.
    pub fn shared_leg(&mut self, index: usize) -> Result<Option<(Port, Words)>> {
        let Some(port) = self.wiring.shared_leg() else { return Ok(None) };
        Ok(Some((port, self.rounded(index, &port, Ticks(0), [0.0, 0.0, 1.0])?)))
    }

    fn rounded(&mut self, index: usize, port: &Port, at: Ticks, tone: [f64; 3]) -> Result<Words> {
        let ([hz, phase, amplitude], resolution) = (tone, self.resolution);
        let (passes, step_hz) = (f64::from(port.passes), resolution.frequency_step_hz());
        // The centre and the offset are rounded separately, so that two sidebands stay exactly
        // symmetric about their carrier.
        let (centre, offset) =
            ((port.frequency_hz / step_hz).round(), (hz / passes / step_hz).round());
        let output_hz = (centre + offset) * step_hz;
        if !(output_hz > 0.0 && output_hz <= resolution.max_hz) {
            let (key, most) = (port.key, resolution.max_hz / 1e6);
            let fault = format!(
                "wiring.{key}.frequency_hz puts its tone at {} MHz, outside the 0 to {most} MHz \
                 of the hardware",
                significant(output_hz / 1e6, 6)
            );
            return Err(self.waveforms.refusal(index, &fault));
        }
        // The tone's phase is given at its start. By then the frequency offset has already added
        // this phase.
        let whole_turn = 1_i128 << resolution.turn_bits;
        let turned = (offset as i128 * i128::from(self.origin_cycles + self.cycles(at)))
            .rem_euclid(whole_turn);
        let wanted_rad = phase / passes - TAU * turned as f64 / whole_turn as f64;
        let phase = wanted_rad.rem_euclid(TAU) / resolution.phase_step_rad();
        let full_scale = resolution.full_scale_word(port.full_scale);
        let level = (amplitude.powf(1.0 / port.exponent) * full_scale).round();

        let errors = [
            passes * (output_hz - port.frequency_hz) - hz,
            passes * (phase.round() - phase) * resolution.phase_step_rad(),
            (level / full_scale).powf(port.exponent) - amplitude,
        ];
        self.worst_errors = std::array::from_fn(|k| self.worst_errors[k].max(errors[k].abs()));
        Ok(Words {
            frequency: (centre + offset) as u64,
            phase: phase.round() as u64 % (1 << resolution.phase_bits),
            amplitude: level as u32,
        })
    }

    /// Describes the rounding errors so far, as a sentence.
    pub fn rounding(&self) -> String {
        let [frequency, phase, amplitude] = self
            .worst_errors
            .map(|error| if error < 1e-12 { "0".into() } else { format!("{error:.1e}") });
        format!(
            "whole words move a tone by up to {frequency} Hz, {phase} rad and {amplitude} of full \
             scale"
        )
    }
}
