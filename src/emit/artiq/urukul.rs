//! Playing tones on Urukul cards, whose AD9910s play one tone each.

use std::collections::HashMap;

use super::cards::{Cards, Row};
use super::ramps::{EDGE_STEPS, Edges, TABLE_WORDS};
use super::refusals::Refusals;
use super::steps::{Action, Step};
use super::timing::{self, CHANNELS_PER_CARD, SETTLE_NS, SwitchedTone};
use super::wired::Wired;
use crate::schedule::Op;
use crate::support::error::Result;
use crate::support::sorting::Sorting;

/// A table of the RAM: its slot, the length of a step, the amplitude word of its peak, and the bits of the exponent.
type Ramp = (usize, u64, u32, u64);

pub(super) struct Urukul {
    start_ns: u64,
    /// The line of each ramp in `RAMPS`.
    ramps: HashMap<Ramp, u64>,
}

impl Urukul {
    pub fn new(points: &[Vec<Wired>]) -> Self {
        let lead_ns = |tones: &Vec<Wired>| {
            timing::lead_ns(
                tones
                    .iter()
                    .filter(|it| it.ramp_ns > 0)
                    .map(|it| (it.port.output, it.words.amplitude)),
            )
        };
        Self { start_ns: points.iter().map(lead_ns).max().unwrap_or(0), ramps: HashMap::new() }
    }

    fn switched(&self, wired: &Wired, refusals: &Refusals) -> Result<SwitchedTone> {
        let &Wired { event, port, words, at_ns, length_ns, ramp_ns, .. } = wired;
        let schedule = refusals.waveforms.schedule;
        if let Op::Ising(pulse) = &schedule.events[event].op
            && let count @ 2.. = pulse.tones(&schedule.spectra).len()
        {
            return Err(refusals.of(
                event,
                &format!("it has {count} tones for a channel of an Urukul, which plays one"),
                &[],
            ));
        }
        let (on_ns, off_ns) = (self.start_ns + at_ns, self.start_ns + at_ns + length_ns);
        let edges = (ramp_ns > 0).then(|| {
            Edges::new(on_ns, off_ns, ramp_ns).ok_or_else(|| {
                let fault = format!("its ramp of {ramp_ns} ns is outside the 32 ns to 4 ms that an AD9910's RAM plays");
                refusals.of(event, &fault, &[("controls.ramp_s", "1e-6")])
            })
        });
        // The switch opens on a ramp once the synthesizer's output has followed the update.
        let late_ns = if ramp_ns > 0 { SETTLE_NS } else { 0 };
        let (on_ns, off_ns, exponent) = (on_ns + late_ns, off_ns + late_ns, port.exponent);
        Ok(SwitchedTone {
            event,
            output: port.output,
            on_ns,
            off_ns,
            words,
            exponent,
            edges: edges.transpose()?,
        })
    }

    fn ramp(&mut self, tone: &SwitchedTone, slot: usize) -> u64 {
        let (step, next) = (tone.edges.map_or(0, |it| it.step), self.ramps.len() as u64);
        *self
            .ramps
            .entry((slot, step, tone.words.amplitude, tone.exponent.to_bits()))
            .or_insert(next)
    }

    fn row(&mut self, step: Step, tones: &[SwitchedTone]) -> Row {
        let values = match step.action {
            Action::Set(it) => [it.frequency, it.phase, it.amplitude.into()],
            Action::Load(index, slot) | Action::Fall(index, slot) => {
                [0, 0, self.ramp(&tones[index], slot)]
            }
            Action::Rise(index, slot) => {
                // The update clears the phase, so the word holds what the tone has gained since time 0.
                let SwitchedTone { words, edges, .. } = tones[index];
                let since_ns = edges.map_or(0, |it| it.rise_ns.wrapping_sub(self.start_ns));
                let gained = since_ns.wrapping_mul(words.frequency).wrapping_add(1 << 15) >> 16;
                [words.frequency, (words.phase + gained) & 0xffff, self.ramp(&tones[index], slot)]
            }
            Action::On
            | Action::Off
            | Action::Open
            | Action::Close
            | Action::Update
            | Action::Restart(..)
            | Action::Mute(_) => [0; 3],
        };
        (step, values)
    }
}

impl Cards for Urukul {
    fn template(&self) -> &'static str {
        include_str!("urukul.py")
    }

    fn start_ns(&self) -> u64 {
        self.start_ns
    }

    fn rows(
        &mut self,
        tones: &[Wired],
        counters: &[Step],
        refusals: &Refusals,
    ) -> Result<Vec<Row>> {
        let mut tones =
            tones.iter().map(|it| self.switched(it, refusals)).collect::<Result<Vec<_>>>()?;
        tones.order_by_key(|it| (it.event, it.on_ns));
        let steps = timing::steps(&tones, counters)
            .map_err(|(event, fault)| refusals.of_timing(event, &fault))?;
        Ok(steps.into_iter().map(|step| self.row(step, &tones)).collect())
    }

    fn constants(
        &self,
        outputs: &[u32],
        names: &dyn Fn(Vec<String>) -> String,
    ) -> Vec<(&'static str, String)> {
        let name = |output: &u32| {
            format!("urukul{}_ch{}", output / CHANNELS_PER_CARD, output % CHANNELS_PER_CARD)
        };
        let mut ramps = Vec::from_iter(&self.ramps);
        ramps.order_by_key(|it| it.1);
        let ramps = String::from_iter(ramps.iter().map(|&(&(slot, step, peak, exponent), _)| {
            format!(
                "    ({}, {step}, {peak}, {:?}),\n",
                slot as u64 * TABLE_WORDS,
                f64::from_bits(exponent)
            )
        }));
        vec![
            ("SYNTHESIZERS", names(outputs.iter().map(name).collect())),
            ("RAMPS", if ramps.is_empty() { "[]".into() } else { format!("[\n{ramps}]") }),
        ]
    }

    fn note(&self) -> Option<String> {
        (!self.ramps.is_empty()).then(|| {
            format!("each edge of a ramped tone is played as {EDGE_STEPS} steps, with the same area and the same middle")
        })
    }
}
