//! Converting events to the pulses that each channel of an Octet plays.

use std::collections::{BTreeMap, HashMap};

use crate::device::wiring::{ControlSystem, Feedback, Port};
use crate::emit::advice::Advice;
use crate::schedule::{Event, Op, Ticks};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::{float, joined};
use crate::support::units::significant;
use crate::waveform::modulation::{Fit, Modulation, edge_error};
use crate::waveform::routing::Routed;
use crate::waveform::samples::Wave;
use crate::waveform::stage::Waveforms;
use crate::waveform::tones::{Channel, Tone};
use crate::waveform::words::{Synthesizer, Words};

/// JaqalPaw silently drops a pulse of fewer cycles, and refuses a spline step of fewer cycles.
const MIN_CYCLES: u64 = 4;
/// The number of spline steps in a pulse's edge. It must match `pulses.py`.
const EDGE_STEPS: u32 = 8;
/// The cycles of the dark pulse that waits for the trigger. It must match `pulses.py`.
const TRIGGER_CYCLES: u64 = 123;
const TONES_PER_CHANNEL: usize = 2;
/// A pulse, even a silent one, takes a word for the frequency, amplitude, phase and frame of
/// each tone.
pub(super) const WORDS_PER_PULSE: usize = 8;
/// The knots of a modulated tone in one period of its fastest wave.
const KNOTS_PER_PERIOD: f64 = 32.0;
/// The most knots in one pulse, which bounds the memory that its fit takes.
const MAX_KNOTS: usize = 10_000_000;
/// A pulse with a larger [`Fit::error`] is refused.
const MAX_MODULATION_ERROR: f64 = 0.02;

/// One pulse on one channel.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pulse {
    /// The Python expression that makes it, as a `Pulse` of `pulses.py`.
    pub text: String,
    pub channel: u32,
    /// The number of words that it takes in the channel's tables.
    pub words: usize,
}

/// One event or gap, on all channels. Those without a pulse are silent.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Gate {
    pub cycles: u64,
    pub pulses: Vec<Pulse>,
}

/// Tones of one logical channel that start together. Several are played as one modulated tone.
type ToneGroup = (Port, Vec<Tone>);

pub(super) struct Gates<'a> {
    pub synthesizer: Synthesizer<'a>,
    edge_error: f64,
    modulation_error: f64,
    /// The current event's fits, by the ion whose own tones they are and the bits of the port's exponent. Both
    /// sidebands share one fit.
    fits: HashMap<(Option<usize>, u64), Fit>,
    /// The lists of waves as Python text, and the number of each by its bits.
    pub waves: Vec<String>,
    numbers: HashMap<Vec<[u64; 3]>, usize>,
    advice: fn(&Waveforms<'a>) -> Advice<'a>,
}

impl<'a> Gates<'a> {
    pub fn new(waveforms: Waveforms<'a>, advice: fn(&Waveforms<'a>) -> Advice<'a>) -> Result<Self> {
        let help = || advice(&waveforms).help("");
        let synthesizer = Synthesizer::new(waveforms, ControlSystem::Octet, TRIGGER_CYCLES, help)?;
        let (fits, waves, numbers) = Default::default();
        Ok(Self {
            synthesizer,
            edge_error: 0.0,
            modulation_error: 0.0,
            fits,
            waves,
            numbers,
            advice,
        })
    }

    /// How the pulses so far differ from the schedule's, as sentences.
    pub fn errors(&self) -> Vec<String> {
        let percent = |error: f64| significant(100.0 * error, 2);
        let mut notes = vec![self.synthesizer.rounding()];
        if self.edge_error > 0.0 {
            let error = percent(self.edge_error);
            notes.push(format!("splines follow each edge to {error}% of its pulse's height"));
        }
        if self.modulation_error > 0.0 {
            notes.push(format!(
                "pulses of many tones are played as modulation of amplitude and phase, with a \
                 root-mean-square error of up to {}%",
                percent(self.modulation_error)
            ));
        }
        notes
    }

    /// `None` for an event that takes no time.
    pub fn event(&mut self, index: usize, routed: &Routed) -> Result<Option<Gate>> {
        let Event { ticks, ref op, .. } = self.synthesizer.waveforms.schedule.events[index];
        if ticks == Ticks(0) && routed.tones.is_empty() {
            return Ok(None);
        } else if *op == Op::Measure {
            return self.readout(index, ticks).map(Some);
        }
        let mut gate = self.silence(index, "it", ticks)?;
        for &(ion, angle) in &routed.turns {
            let Port { output: channel, passes, .. } =
                self.port(index, Channel::Carrier(Some(ion)))?;
            let degrees = (angle.to_degrees() / f64::from(passes)).rem_euclid(360.0);
            let text = format!("Pulse({channel}, {}, turn_deg={degrees:.10})", gate.cycles);
            gate.pulses.push(Pulse { text, channel, words: WORDS_PER_PULSE });
        }
        let mut outputs: BTreeMap<(u32, Ticks), BTreeMap<Channel, ToneGroup>> = BTreeMap::new();
        for same in routed.tones.chunk_by(|a, b| (a.channel, a.at) == (b.channel, b.at)) {
            let port = self.port(index, same[0].channel)?;
            let groups = outputs.entry((port.output, same[0].at)).or_default();
            groups.entry(same[0].channel).or_insert((port, Vec::new())).1.extend(same);
        }
        if let Some((port, words)) =
            self.synthesizer.shared_leg(index)?.filter(|_| routed.needs_shared_leg())
        {
            if outputs.keys().any(|key| key.0 == port.output) {
                let fault =
                    format!("channel {} has both the shared leg and other tones", port.output);
                return Err(self.refusal(
                    index,
                    &fault,
                    "give wiring.raman.output a channel of its own",
                ));
            }
            let feedback = if self.has_feedback(Feedback::Shared) { ", feedback=True" } else { "" };
            let text = format!(
                "Pulse({}, {}, (Tone({}),){feedback})",
                port.output,
                gate.cycles,
                self.settings(words)
            );
            gate.pulses.push(Pulse { text, channel: port.output, words: WORDS_PER_PULSE });
        }
        self.fits.clear();
        for groups in outputs.into_values() {
            gate.pulses.push(self.pulse(index, &Vec::from_iter(groups.into_values()))?);
        }
        Ok(Some(gate))
    }

    fn has_feedback(&self, leg: Feedback) -> bool {
        self.synthesizer.wiring.raman.as_ref().is_some_and(|it| it.feedback == leg)
    }

    fn port(&self, index: usize, channel: Channel) -> Result<Port> {
        self.synthesizer.port(index, channel).map_err(|error| error.with_help(self.help(&[])))
    }

    /// The advice for the whole job, with these settings besides.
    fn help(&self, settings: &[(&str, &str)]) -> String {
        let mut advice = (self.advice)(&self.synthesizer.waveforms);
        settings.iter().for_each(|(key, value)| advice.set(key, value));
        advice.help("give `wiring` an output for it")
    }

    fn refusal(&self, index: usize, fault: &str, help: &str) -> Error {
        self.synthesizer.waveforms.refusal(index, fault).with_help(help)
    }

    /// Converts `ticks` to cycles, and refuses an interval that is too short to play.
    fn playable(&self, index: usize, what: &str, ticks: Ticks) -> Result<u64> {
        match self.synthesizer.cycles(ticks) {
            cycles @ 1..MIN_CYCLES => Err(self.refusal(
                index,
                &format!("{what} lasts {cycles} of the {MIN_CYCLES} cycles that an Octet needs"),
                &self.help(&[("tick_s", "9.765625e-9")]),
            )),
            cycles => Ok(cycles),
        }
    }

    /// A gate that plays nothing. `what` names it in an error.
    pub fn silence(&self, index: usize, what: &str, ticks: Ticks) -> Result<Gate> {
        Ok(Gate { cycles: self.playable(index, what, ticks)?, pulses: Vec::new() })
    }

    fn readout(&mut self, index: usize, ticks: Ticks) -> Result<Gate> {
        let mut gate = self.silence(index, "it", ticks)?;
        if let Some((port, words)) = self.synthesizer.detection(index)? {
            let (channel, tone) = (port.output, self.settings(words));
            let text = format!("Pulse({channel}, {}, (Tone({tone}),))", gate.cycles);
            gate.pulses.push(Pulse { text, channel, words: WORDS_PER_PULSE });
        }
        Ok(gate)
    }

    /// Frequency, amplitude and phase, in the units that JaqalPaw turns back into these words.
    fn settings(&self, words: Words) -> String {
        let resolution = self.synthesizer.resolution;
        let hz = words.frequency as f64 * resolution.frequency_step_hz();
        // JaqalPaw truncates, so the amplitude lies in the middle of its word.
        let amplitude = (f64::from(words.amplitude) + 0.5) * 200.0 / 65535.0;
        let degrees = words.phase as f64 * 360.0 / f64::from(resolution.phase_bits).exp2();
        format!("{hz:.4}, {amplitude:.4}, {degrees:.10}")
    }

    /// What one channel plays at once.
    fn pulse(&mut self, index: usize, groups: &[ToneGroup]) -> Result<Pulse> {
        let (port, first) = (&groups[0].0, &groups[0].1[0]);
        let (channel, key) = (port.output, port.key);
        if groups.len() > TONES_PER_CHANNEL {
            return Err(self.refusal(
                index,
                &format!("it has {} tones on channel {channel}, which plays two", groups.len()),
                &format!(
                    "spread wiring.{key}.output, or {}",
                    self.help(&[("controls.addressed_at_once", "1")])
                ),
            ));
        }
        if let [_, _] = groups
            && let Some((port, _)) = groups.iter().find(|(port, _)| port.passes.abs() > 1)
        {
            return Err(self.refusal(
                index,
                &format!("a double pass would mix the two tones on channel {channel}"),
                &format!("give wiring.{} an output of its own, or a single pass", port.key),
            ));
        }
        let cycles = self.playable(index, "a tone", first.ticks)?;
        let ramp = self.synthesizer.cycles(first.ramp);
        let step = match groups[0].1.len() > 1 {
            true => self.knot_step(index, &groups[0].1)?,
            false => self.check_edges(index, first).map(|()| 0)?,
        };
        let (mut tones, mut height) = (Vec::new(), 0.0);
        for group in groups {
            let (text, peak) = match step {
                0 => self.plain(index, group)?,
                _ => self.modulated(index, group, step)?,
            };
            tones.push(format!("Tone({text})"));
            height += peak;
        }
        if height > 1.0 + 1e-9 {
            let keys = joined(groups, |(port, _)| format!("wiring.{}.full_scale", port.key));
            return Err(self.refusal(
                index,
                &format!("channel {channel} would clip at {height:.4} times its range"),
                &format!("divide {keys} by at least that, and calibrate the target for it"),
            ));
        }
        let words = match (step, ramp) {
            (0, 0) => WORDS_PER_PULSE,
            (0, _) => {
                let parts = 2 + usize::from(cycles > 2 * ramp);
                parts * WORDS_PER_PULSE + 2 * groups.len() * (EDGE_STEPS as usize - 1)
            }
            _ => 2 * WORDS_PER_PULSE + 2 * groups.len() * (cycles / step - 2) as usize,
        };
        let comma = if tones.len() == 1 { "," } else { "" };
        let mut text = format!("Pulse({channel}, {cycles}, ({}{comma})", tones.join(", "));
        for (name, value) in [("ramp", ramp), ("step", step)].into_iter().filter(|it| it.1 > 0) {
            text += &format!(", {name}={value}");
        }
        if first.channel.is_own_leg() && self.synthesizer.wiring.raman.is_some() {
            text += if first.channel.follows_qubit() { ", framed=True" } else { "" };
            text += if self.has_feedback(Feedback::Own) { ", feedback=True" } else { "" };
        }
        Ok(Pulse { text: text + ")", channel, words })
    }

    fn check_edges(&self, index: usize, tone: &Tone) -> Result<()> {
        let (ramp, least) =
            (self.synthesizer.cycles(tone.ramp), MIN_CYCLES * u64::from(EDGE_STEPS));
        if (1..least).contains(&ramp) {
            return Err(self.refusal(
                index,
                &format!("its edges last {ramp} of the {least} cycles that a spline needs"),
                &self.help(&[("controls.ramp_s", "1e-7")]),
            ));
        }
        self.playable(index, "its flat top", Ticks(tone.ticks.0 - 2 * tone.ramp.0)).map(drop)
    }

    /// The arguments of a `Tone`, and its share of the channel's range.
    fn plain(&mut self, index: usize, (port, tones): &ToneGroup) -> Result<(String, f64)> {
        let words = self.synthesizer.words(index, port, &tones[0])?;
        let mut text = self.settings(words);
        if tones[0].ramp > Ticks(0) {
            self.edge_error = self.edge_error.max(edge_error(EDGE_STEPS, port.exponent));
            text += &exponent_argument(port);
        }
        Ok((text, f64::from(words.amplitude) / self.synthesizer.resolution.amplitude_words))
    }

    /// The cycles between the knots of a pulse with these tones.
    fn knot_step(&self, index: usize, tones: &[Tone]) -> Result<u64> {
        let cycle_s = self.synthesizer.resolution.cycle_s;
        let centre_hz = centre_hz(tones);
        let fastest_hz =
            tones.iter().map(|it| (it.detuning_hz - centre_hz).abs()).fold(0.0, f64::max);
        let [cycles, ramp] = [tones[0].ticks, tones[0].ramp].map(|it| self.synthesizer.cycles(it));
        if cycles < 2 * MIN_CYCLES {
            return Err(self.too_fast(index, "it is too short to modulate"));
        }
        let shape = if ramp > 0 { ramp / (2 * u64::from(EDGE_STEPS)) } else { cycles / 64 };
        Ok(shape.min((1.0 / (KNOTS_PER_PERIOD * fastest_hz * cycle_s)) as u64).max(MIN_CYCLES))
    }

    fn too_fast(&self, index: usize, fault: &str) -> Error {
        self.refusal(index, fault, &self.help(&[("controls.max_tones", "1")]))
    }

    /// Like [`Self::plain`], for several tones that are played as one modulated tone.
    fn modulated(
        &mut self,
        index: usize,
        (port, tones): &ToneGroup,
        step: u64,
    ) -> Result<(String, f64)> {
        let carrier =
            Tone { detuning_hz: centre_hz(tones), amplitude: 1.0, phase: 0.0, ..tones[0] };
        let words = self.synthesizer.words(index, port, &carrier)?;
        let wave = |tone: &Tone| Wave {
            hz: tone.detuning_hz - carrier.detuning_hz,
            amplitude: tone.amplitude,
            phase: tone.signal_phase(),
        };
        let waves: Vec<Wave> = tones.iter().map(wave).collect();
        let resolution = self.synthesizer.resolution;
        let [cycles, ramp] = [carrier.ticks, carrier.ramp].map(|it| self.synthesizer.cycles(it));
        let [duration_s, ramp_s, step_s] =
            [cycles, ramp, step].map(|it| it as f64 * resolution.cycle_s);
        let steps = (cycles / step - 1) as usize;
        if steps > MAX_KNOTS {
            return Err(self.too_fast(index, &format!("it needs more than {MAX_KNOTS} knots")));
        }
        let modulation = Modulation { waves: &waves, duration_s, ramp_s, step_s, steps };
        let event = &self.synthesizer.waveforms.schedule.events[index];
        let owner = carrier
            .channel
            .ion()
            .filter(|_| matches!(&event.op, Op::Ising(it) if it.has_own_tones()));
        let fit = *self
            .fits
            .entry((owner, port.exponent.to_bits()))
            .or_insert_with(|| modulation.fit(port));
        if fit.error > MAX_MODULATION_ERROR {
            let error = significant(100.0 * fit.error, 2);
            return Err(
                self.too_fast(index, &format!("modulation would miss its tones by {error}%"))
            );
        }
        self.modulation_error = self.modulation_error.max(fit.error);
        let bits =
            waves.iter().map(|it| [it.hz, it.amplitude, it.phase].map(f64::to_bits)).collect();
        let number = *self.numbers.entry(bits).or_insert_with(|| {
            let row = |it: &Wave| {
                format!("\n        ({}),", joined([it.hz, it.amplitude, it.phase], float))
            };
            self.waves.push(waves.iter().map(row).collect());
            self.waves.len() - 1
        });
        let settings = self.settings(words) + &exponent_argument(port);
        let peak = fit.peak * f64::from(words.amplitude) / resolution.amplitude_words;
        Ok((format!("{settings}, passes={}, waves={number}", port.passes), peak))
    }
}

fn exponent_argument(port: &Port) -> String {
    if port.exponent == 1.0 {
        String::new()
    } else {
        format!(", exponent={}", float(port.exponent))
    }
}

/// The power-weighted mean detuning. Relative to it, the phase of the sum of the tones changes most
/// slowly.
fn centre_hz(tones: &[Tone]) -> f64 {
    let power: f64 = tones.iter().map(|tone| tone.amplitude.powi(2)).sum();
    let moment: f64 = tones.iter().map(|tone| tone.amplitude.powi(2) * tone.detuning_hz).sum();
    (moment / power.max(f64::MIN_POSITIVE)).round()
}
