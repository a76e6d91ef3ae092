//! A flat table of tones for a lab's sequencer.

use std::io::Write;

use super::emitter::Emitter;
use super::text::tidy;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::support::io::scalar::float;
use crate::waveform::tones::{Action, Drives, Tone, refusal};

const HEADER: &str = "channel,start_s,duration_s,frequency_hz,amplitude,phase_rad,\
                      relative_to,start_ticks,duration_ticks,event";

/// A CSV table with a row for each tone: channel, start, duration, frequency, amplitude and phase.
///
/// It names ions by number and holds none of the user's text, so a spreadsheet finds no formula.
#[derive(Debug, Clone, Copy, Default)]
pub struct ToneTable;

impl Emitter for ToneTable {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let drives = Drives::new(schedule)?;
        let device = &schedule.device;
        writeln!(out, "{HEADER}")?;
        for (index, event) in schedule.events.iter().enumerate() {
            let [start, length] = [event.at, event.ticks].map(|t| tidy(t.seconds(device.tick_s)));
            let (at, ticks) = (event.at.0, event.ticks.0);
            let mut row = |channel: &dyn std::fmt::Display, settings: &str| {
                writeln!(out, "{channel},{start},{length},{settings},{at},{ticks},{index}")
            };
            match drives.action(index)? {
                Action::Play(tones) if tones.is_empty() => row(&"wait", "0.0,0.0,0.0,zero")?,
                Action::Play(tones) => tones.iter().try_for_each(|tone| {
                    row(&tone.channel, &settings(tone, device.coupling.com_hz))
                })?,
                Action::Detect => row(&"detect", "0.0,1.0,0.0,zero")?,
                Action::Instant => {
                    return Err(refusal(schedule, index, "no tone turns an ion in no time")
                        .with_help(
                            "compile for a real target, or give this one π times: \
                            option `set=controls.global_pi_s=1e-5` option `set=controls.addressed_pi_s=1e-5`",
                        ));
                }
            }
        }
        Ok(())
    }
}

/// Frequency, amplitude, phase, and what the frequency counts from.
fn settings(tone: &Tone, com_hz: Option<f64>) -> String {
    let sideband = tone.channel.sideband();
    let frequency_hz = f64::from(sideband) * com_hz.unwrap_or(0.0) + tone.detuning_hz;
    let unknown_sideband = if com_hz.is_some() { 0 } else { sideband };
    let relative_to = match (tone.channel.follows_qubit(), unknown_sideband) {
        (true, 0) => "qubit",
        (true, 1) => "qubit+com",
        (true, _) => "qubit-com",
        (false, 0) => "zero",
        (false, _) => "com",
    };
    let [frequency, amplitude, phase] = [frequency_hz + 0.0, tone.amplitude, tone.phase].map(float);
    format!("{frequency},{amplitude},{phase},{relative_to}")
}
