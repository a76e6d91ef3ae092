//! A flat table of tones for a lab's sequencer.

use std::fmt::Display;
use std::io::Write;

use super::emitter::Emitter;
use super::text::tidy;
use crate::schedule::{Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::io::scalar::float;
use crate::waveform::stage::Waveforms;
use crate::waveform::tones::Tone;

const HEADER: &str = "channel,start_s,duration_s,frequency_hz,amplitude,phase_rad,\
                      relative_to,start_ticks,duration_ticks,event,ramp_s";

/// A CSV table with a row for each tone: channel, start, duration, frequency, amplitude, phase
/// and ramp.
///
/// It names ions by number and holds none of the user's text, so a spreadsheet finds no formula.
#[derive(Debug, Clone, Copy, Default)]
pub struct ToneTable;

impl Emitter for ToneTable {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let waveforms = Waveforms::new(schedule)?;
        let device = &schedule.device;
        writeln!(out, "{HEADER}")?;
        for (index, (event, tones)) in schedule.events.iter().zip(waveforms.events()).enumerate() {
            let mut row = |channel: &dyn Display, times: [Ticks; 3], settings: &str| {
                let [start, length, ramp] = times.map(|it| tidy(it.seconds(device.tick_s)));
                let [at, ticks, _] = times.map(|it| it.0);
                writeln!(out, "{channel},{start},{length},{settings},{at},{ticks},{index},{ramp}")
            };
            let (tones, whole) = (tones?, [event.at, event.ticks, Ticks(0)]);
            if event.op == Op::Measure {
                row(&"detect", whole, "0.0,1.0,0.0,zero")?;
            } else if tones.is_empty() && !event.is_turn_by_phase(device) {
                row(&"wait", whole, "0.0,0.0,0.0,zero")?;
            }
            for tone in &tones {
                let settings = settings(tone, device.coupling.com_hz);
                row(&tone.channel, [tone.at, tone.ticks, tone.ramp], &settings)?;
            }
        }
        Ok(())
    }
}

/// Frequency, amplitude, phase, and what the frequency counts from.
fn settings(tone: &Tone, com_hz: Option<f64>) -> String {
    let sideband = tone.channel.sideband();
    let frequency_hz = tone.frequency_hz(com_hz.unwrap_or(0.0));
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
