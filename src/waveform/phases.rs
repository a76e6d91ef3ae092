//! Turns about z that are played as a change of the later tones' phases.

use std::f64::consts::TAU;

use super::tones::Tone;
use crate::schedule::Op;

/// The angle by which each ion has been turned so far. It is empty before the first turn.
#[derive(Default)]
pub(super) struct TurnedPhases(Vec<f64>);

impl TurnedPhases {
    pub fn turn(&mut self, op: &Op, ions: usize) {
        let Some((turned, _, angle)) = op.rotation() else { return };
        self.0.resize(ions, 0.0);
        turned.iter(ions).for_each(|ion| self.0[ion] = (self.0[ion] + angle) % TAU);
    }

    /// The tones with their phases changed. Once the ions' phases differ, their own beams play each tone of a global one,
    /// which `on_ion` moves there.
    pub fn applied(&self, tones: Vec<Tone>, on_ion: impl Fn(Tone, usize) -> Tone) -> Vec<Tone> {
        let Some(&first) = self.0.first() else { return tones };
        let (are_alike, mut played) = (self.0.iter().all(|&angle| angle == first), Vec::new());
        for tone in tones {
            let on_ion = |ion: usize| Tone { phase: tone.phase - self.0[ion], ..on_ion(tone, ion) };
            match tone.channel.ion() {
                _ if !tone.channel.follows_qubit() => played.push(tone),
                Some(ion) => played.push(on_ion(ion)),
                None if are_alike => played.push(Tone { phase: tone.phase - first, ..tone }),
                None => played.extend((0..self.0.len()).map(on_ion)),
            }
        }
        played
    }
}
