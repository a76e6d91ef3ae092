//! Which beams play each event, where every ion's own channel is one leg of a Raman transition.

use super::phases::TurnedPhases;
use super::stage::Waveforms;
use super::tones::{Channel, Tone};
use crate::device::wiring::Wiring;
use crate::support::error::Result;
use crate::support::sorting::Sorting;

/// What the outputs play in one event.
#[derive(Default)]
pub(crate) struct Routed {
    pub tones: Vec<Tone>,
    /// The ions whose frames turn about z with no light, each with its angle.
    pub turns: Vec<(usize, f64)>,
}

impl Routed {
    /// Whether any tone needs the shared leg, if there is one.
    pub fn needs_shared_leg(&self) -> bool {
        self.tones.iter().any(|tone| tone.channel.is_own_leg())
    }
}

/// Whether each ion has an output of its own that plays all its tones alike, so that one frame can turn them.
fn has_frames(wiring: &Wiring, ions: usize) -> bool {
    let output = |ion: usize| {
        let mut ports = ["ion_xy", "ion_blue", "ion_red"]
            .into_iter()
            .filter_map(|key| wiring.port(key, ion).ok());
        let first = ports.next().filter(|it| it.key == "ion_xy")?;
        ports
            .all(|it| (it.output, it.passes) == (first.output, first.passes))
            .then_some(first.output)
    };
    let outputs: Option<std::collections::BTreeSet<u32>> = (0..ions).map(output).collect();
    outputs.is_some_and(|it| it.len() == ions)
}

/// The tones of each event on the channels that `wiring` has. Under a shared leg, the ions' own channels play a global
/// tone that has no modulator. A turn about z that has none turns the frames if the system `can_turn_frames`, and
/// otherwise changes the later phases.
pub(crate) fn events<'a>(
    waveforms: &'a Waveforms<'_>,
    wiring: &'a Wiring,
    can_turn_frames: bool,
) -> impl Iterator<Item = Result<Routed>> + 'a {
    let (schedule, mut phases) = (waveforms.schedule, TurnedPhases::default());
    let (ions, turns_frames) =
        (schedule.ions.len(), can_turn_frames && has_frames(wiring, schedule.ions.len()));
    let is_unwired = move |tone: &Tone| wiring.raman.is_some() && !wiring.has(tone.channel.key());
    waveforms.events().zip(&schedule.events).enumerate().map(move |(index, (tones, event))| {
        let tones = tones?;
        if !tones.is_empty()
            && tones.iter().all(|it| matches!(it.channel, Channel::Shift(_)) && is_unwired(it))
        {
            let turn = event.op.rotation().filter(|_| turns_frames);
            if turn.is_none() {
                phases.turn(&event.op, ions);
            }
            let turns = turn
                .into_iter()
                .flat_map(|(turned, _, angle)| turned.iter(ions).map(move |ion| (ion, angle)));
            return Ok(Routed { tones: Vec::new(), turns: turns.collect() });
        }
        let mut routed = Vec::new();
        for tone in phases.applied(tones, |tone, ion| waveforms.on_ion(tone, ion)) {
            match tone.channel.ion().is_none() && is_unwired(&tone) {
                true => routed.extend((0..ions).map(|ion| waveforms.on_ion(tone, ion))),
                false => routed.push(tone),
            }
        }
        if wiring.raman.is_some() {
            // The tones of a channel stand together, so that its port is looked up once.
            routed.order_by_key(|tone| (tone.at, tone.channel));
        }
        if routed
            .iter()
            .any(|tone| matches!(tone.channel, Channel::Carrier(_)) && tone.amplitude > 1.0 + 1e-6)
        {
            let help = format!(
                "compile with option `set=controls.global_pi_s={:e}`",
                waveforms.addressed_pi_s
            );
            return Err(waveforms
                .refusal(index, "the ions' own beams are too slow to turn them all in that time")
                .with_help(help));
        }
        Ok(Routed { tones: routed, turns: Vec::new() })
    })
}
