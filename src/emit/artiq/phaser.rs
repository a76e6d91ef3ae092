//! Playing tones on Phaser cards with the multi-tone synthesizer of ARTIQ 9.
//!
//! The oscillators of an output are programmed one after the other while its switch is off. So they start together, and
//! need few lanes.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::TAU;

use nalgebra::Complex;

use super::cards::{Cards, Row};
use super::oscillators::{MAX_TONES, RESTART_NS, SETTLE_NS, WRITE_NS};
use super::refusals::Refusals;
use super::steps::{Action, COARSE_NS, Fault, SETUP_NS, Step, in_order};
use super::wired::Wired;
use crate::support::error::Result;
use crate::waveform::words::Words;

const FULL_RANGE: f64 = 32767.0;
/// The samples in one period of the fastest beat, when a peak is looked for.
const SAMPLES_PER_BEAT: f64 = 64.0;

pub(super) struct Phaser {
    start_ns: u64,
    /// The most tones that each output plays at once.
    oscillators: BTreeMap<u32, usize>,
}

/// The tones that each output plays together, in order of their starts.
fn chords(tones: &[Wired]) -> impl Iterator<Item = Vec<&Wired>> {
    let mut chords = BTreeMap::<_, Vec<&Wired>>::new();
    for tone in tones {
        chords.entry((tone.at_ns, tone.port.output, tone.length_ns)).or_default().push(tone);
    }
    chords.into_values()
}

/// The largest sum of the tones of one channel, in amplitude words.
fn peak(tones: &[&Wired]) -> f64 {
    let waves = Vec::from_iter(tones.iter().map(|it| {
        let (hz, phase) = it.tone.map_or((0.0, 0.0), |it| (it.detuning_hz, it.signal_phase()));
        (hz - tones[0].tone.map_or(0.0, |it| it.detuning_hz), f64::from(it.words.amplitude), phase)
    }));
    let (length_s, fastest_hz) =
        (tones[0].length_ns as f64 * 1e-9, waves.iter().map(|it| it.0.abs()).fold(0.0, f64::max));
    let samples = (SAMPLES_PER_BEAT * fastest_hz * length_s).ceil().clamp(1.0, 1e6);
    let sum = |time_s: f64| {
        waves
            .iter()
            .map(|&(hz, size, phase)| Complex::from_polar(size, TAU * hz * time_s + phase))
            .sum::<Complex<f64>>()
    };
    (0..=samples as usize)
        .map(|sample| sum(length_s * sample as f64 / samples).norm())
        .fold(0.0, f64::max)
}

fn check(chord: &[&Wired], refusals: &Refusals) -> Result<()> {
    let &Wired { event, port, ramp_ns, .. } = chord[0];
    let (output, key, count) = (port.output, port.key, chord.len());
    let channels =
        || chord.chunk_by(|a, b| a.tone.map(|it| it.channel) == b.tone.map(|it| it.channel));
    let refusal = |fault: String, help: String| {
        Err(refusals.waveforms.refusal(event, &fault).with_help(help))
    };
    if count > MAX_TONES {
        let fault = format!(
            "it has {count} tones on output {output}, {} more than the {MAX_TONES} of a Phaser",
            count - MAX_TONES
        );
        return Err(refusals.of(event, &fault, &[]));
    } else if ramp_ns > 0 {
        return Err(refusals.of(
            event,
            "it has a ramp, and a Phaser's switch makes square pulses",
            &[],
        ));
    } else if let Some(mixing) = chord.iter().find(|it| count > 1 && it.port.passes.abs() > 1) {
        let help = format!("give wiring.{} a single pass", mixing.port.key);
        return refusal(
            format!("a double pass would mix the {count} tones on output {output}"),
            help,
        );
    } else if let Some(bent) = channels().find(|it| it.len() > 1 && it[0].port.exponent != 1.0) {
        return Err(refusals.of(
            event,
            &format!("wiring.{}.exponent would mix its tones", bent[0].port.key),
            &[("controls.max_tones", "1")],
        ));
    }
    let sum: f64 = chord.iter().map(|it| f64::from(it.words.amplitude)).sum();
    let height = if sum > FULL_RANGE { channels().map(peak).sum() } else { sum } / FULL_RANGE;
    if height > 1.0 {
        let help = format!(
            "divide wiring.{key}.full_scale by at least that, and calibrate the target for it"
        );
        return refusal(format!("output {output} would clip at {height:.4} times its range"), help);
    }
    Ok(())
}

fn runs(action: Action) -> &'static [(u64, u64)] {
    if matches!(action, Action::Restart(..)) { &[(0, RESTART_NS - WRITE_NS)] } else { &[(0, 0)] }
}

impl Phaser {
    pub fn new(points: &[Vec<Wired>]) -> Self {
        let mut oscillators = BTreeMap::<u32, usize>::new();
        for chord in points.iter().flat_map(|tones| chords(tones)) {
            let most = oscillators.entry(chord[0].port.output).or_default();
            *most = chord.len().max(*most);
        }
        Self {
            start_ns: SETUP_NS + RESTART_NS * oscillators.values().sum::<usize>() as u64,
            oscillators,
        }
    }

    fn steps(
        &self,
        chords: &[Vec<&Wired>],
        counters: &[Step],
    ) -> Result<Vec<Step>, (usize, Fault)> {
        // For each output: when its switch last closed, and what its oscillators play. Any may sound before its first tone.
        let mut outputs: HashMap<u32, (u64, Vec<Option<Words>>)> = HashMap::new();
        let (mut steps, mut free_ns) = (Vec::new(), 0);
        for chord in chords {
            let &Wired { event, port, at_ns, length_ns, .. } = chord[0];
            let (device, on_ns) = (port.output, self.start_ns + at_ns);
            let (off_ns, playing) =
                outputs.entry(device).or_insert_with(|| (0, vec![None; self.oscillators[&device]]));
            if *off_ns > on_ns {
                return Err((event, Fault::Shared(device)));
            }
            playing.resize(playing.len().max(chord.len()), None);
            let mut ready_ns = *off_ns + COARSE_NS;
            for (oscillator, before) in playing.iter().enumerate() {
                let (action, length_ns) = match chord.get(oscillator) {
                    Some(tone) if Some(tone.words) == *before => continue,
                    Some(tone) => (Action::Restart(oscillator, tone.words), RESTART_NS),
                    None => (Action::Mute(oscillator), WRITE_NS),
                };
                let at_ns = free_ns.max(*off_ns + COARSE_NS);
                steps.push(Step { at_ns, event, device, action });
                (free_ns, ready_ns) = (at_ns + length_ns, at_ns + length_ns + SETTLE_NS);
            }
            if ready_ns > on_ns {
                return Err((event, Fault::NoGap(device, ready_ns - on_ns)));
            }
            (*off_ns, *playing) =
                (on_ns + length_ns, chord.iter().map(|it| Some(it.words)).collect());
            steps.extend(
                [(on_ns, Action::On), (*off_ns, Action::Off)].map(|(at_ns, action)| Step {
                    at_ns,
                    event,
                    device,
                    action,
                }),
            );
        }
        in_order(steps, counters, runs)
    }
}

impl Cards for Phaser {
    fn template(&self) -> &'static str {
        include_str!("phaser.py")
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
        let chords = Vec::from_iter(chords(tones));
        chords.iter().try_for_each(|chord| check(chord, refusals))?;
        let steps = self
            .steps(&chords, counters)
            .map_err(|(event, fault)| refusals.of_timing(event, &fault))?;
        let values = |step: &Step| {
            let Action::Restart(_, words) = step.action else { return [0; 3] };
            // The phase runs from the last write, so the word holds what the tone has gained since time 0.
            let since_ns = (step.at_ns + RESTART_NS - WRITE_NS).wrapping_sub(self.start_ns);
            let gained = since_ns.wrapping_mul(words.frequency).wrapping_add(1 << 17) >> 18;
            [words.frequency, (words.phase + gained) & 0xffff, words.amplitude.into()]
        };
        Ok(steps.into_iter().map(|step| (step, values(&step))).collect())
    }

    fn constants(
        &self,
        outputs: &[u32],
        names: &dyn Fn(Vec<String>) -> String,
    ) -> Vec<(&'static str, String)> {
        let named = |suffix: &str| {
            names(
                outputs
                    .iter()
                    .map(|it| format!("phaser{}_channel{}{suffix}", it / 2, it % 2))
                    .collect(),
            )
        };
        let most = self.oscillators.values().max().copied().unwrap_or(0);
        vec![("SYNTHESIZERS", named("")), ("SWITCHES", named("_sw")), ("TONES", most.to_string())]
    }

    fn note(&self) -> Option<String> {
        None
    }
}
