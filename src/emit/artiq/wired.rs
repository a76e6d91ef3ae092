//! The tones of a schedule on their outputs, with their words.

use std::collections::BTreeMap;

use super::steps::COARSE_NS;
use crate::device::wiring::Port;
use crate::schedule::{Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::waveform::routing;
use crate::waveform::tones::{Channel, Tone};
use crate::waveform::words::{Synthesizer, Words};

/// What one oscillator plays. Its times are from the start of the schedule.
pub(super) struct Wired {
    pub event: usize,
    pub port: Port,
    pub words: Words,
    pub at_ns: u64,
    pub length_ns: u64,
    pub ramp_ns: u64,
    /// None for the shared leg and for the detection light.
    pub tone: Option<Tone>,
}

pub(super) fn nanoseconds(synthesizer: &Synthesizer, ticks: Ticks) -> u64 {
    synthesizer.cycles(ticks) * (synthesizer.resolution.cycle_s * 1e9).round() as u64
}

/// All that is played, in order of the starts. `help` says how to compile for the system.
pub(super) fn gather(
    synthesizer: &mut Synthesizer,
    help: &dyn Fn() -> String,
) -> Result<Vec<Wired>> {
    let (waveforms, mut found) = (synthesizer.waveforms, Vec::new());
    let routed = routing::events(&waveforms, synthesizer.wiring, false);
    let helped = |error: Error| error.with_help(help());
    for (index, (event, routed)) in waveforms.schedule.events.iter().zip(routed).enumerate() {
        if matches!(event.op, Op::Flip { composite: true, .. }) {
            let fault = "it takes a gap to change a phase, and a composite flip has none";
            return Err(helped(waveforms.refusal(index, fault)));
        }
        let routed = routed.map_err(helped)?;
        let steady =
            match (event.op == Op::Measure && event.ticks > Ticks(0), routed.needs_shared_leg()) {
                (true, _) => synthesizer.detection(index)?,
                (_, true) => synthesizer.shared_leg(index)?,
                _ => None,
            };
        let mut played =
            Vec::from_iter(steady.map(|it| (it, [event.at, event.ticks, Ticks(0)], None)));
        for tone in routed.tones {
            let port = synthesizer.port(index, tone.channel).map_err(helped)?;
            let words = synthesizer.words(index, &port, &tone)?;
            played.push(((port, words), [tone.at, tone.ticks, tone.ramp], Some(tone)));
        }
        found.extend(played.into_iter().map(|((port, words), times, tone)| {
            let [at_ns, length_ns, ramp_ns] = times.map(|it| nanoseconds(synthesizer, it));
            Wired { event: index, port, words, at_ns, length_ns, ramp_ns, tone }
        }));
    }
    Ok(found)
}

/// Says so if two paths to an ion lose their relative phase from shot to shot.
///
/// Each shot restarts our oscillators at some multiple of 8 ns, while whatever makes up the rest of a path's frequency runs
/// on. So two paths keep their phase only if our shares of their frequencies differ by a multiple of 125 MHz.
pub(super) fn lost_phase(schedule: &Schedule, tones: &[Wired]) -> Option<String> {
    let shared_hz =
        schedule.device.wiring.as_ref()?.shared_leg().map_or(0.0, |leg| leg.frequency_hz);
    // The axis of a flip does not matter under a coupling along z.
    let has_sidebands = tones.iter().filter_map(|it| it.tone).any(|it| it.channel.sideband() < 0);
    let matters =
        |it: &&Wired| has_sidebands || !matches!(schedule.events[it.event].op, Op::Flip { .. });
    let path = |it: &Wired| {
        let channel = it.tone.map(|it| it.channel).filter(|it| it.follows_qubit())?;
        let other_hz = if channel.is_own_leg() { shared_hz } else { 0.0 };
        Some((channel, f64::from(it.port.passes) * it.port.frequency_hz - other_hz))
    };
    let mut paths: BTreeMap<Channel, f64> = tones.iter().filter(matters).filter_map(path).collect();
    // The axis of a Mølmer–Sørensen pulse is the mean of its sidebands' phases.
    for (&red, red_hz) in paths.clone().iter().filter(|it| it.0.sideband() < 0) {
        let blue = red.ion().map_or(Channel::MsBlue, Channel::IonBlue);
        paths.remove(&red);
        paths.entry(blue).and_modify(|hz| *hz = (*hz + red_hz) / 2.0);
    }
    let pairs = paths.iter().flat_map(|a| paths.range(a.0..).map(move |b| (a, b)));
    let ((a, a_hz), (b, b_hz)) = pairs.into_iter().find(|((a, a_hz), (b, b_hz))| {
        let turns = (*a_hz - *b_hz) * COARSE_NS as f64 * 1e-9;
        a.ion().zip(b.ion()).is_none_or(|(a, b)| a == b) && (turns - turns.round()).abs() > 1e-12
    })?;
    Some(format!(
        "wiring.{} shifts the drive by {} MHz and wiring.{} by {} MHz, so the angle between their axes changes from shot to \
         shot; give both the same passes × frequency_hz, or restart the other oscillators in their paths with each shot",
        a.key(),
        significant(a_hz / 1e6, 9),
        b.key(),
        significant(b_hz / 1e6, 9)
    ))
}
