//! An ARTIQ experiment that plays a schedule on Urukul cards.

mod bus;
mod ramps;
mod timing;

use std::collections::BTreeSet;
use std::io::Write;

use super::emitter::Emitter;
use super::text::{capitalised, description, python_module};
use crate::device::wiring::{ControlSystem, Port};
use crate::schedule::{Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::joined;
use crate::waveform::stage::Waveforms;
use crate::waveform::tones::Channel;
use crate::waveform::words::{Synthesizer, Words, cycles_per_tick};
use ramps::{EDGE_STEPS, Edges, TABLE_WORDS};
use timing::{
    Action, CHANNELS_PER_CARD, COARSE_NS, Fault, LOAD_NS, RISE_NS, SET_NS, SETTLE_NS, Step,
    SwitchedTone,
};

const TEMPLATE: &str = include_str!("experiment.py");
/// This many channels can be programmed and switched at once without running out of ARTIQ's event
/// lanes.
const SAFE_AT_ONCE: usize = 3;
/// This many can be switched during a bus transfer, if their tones last longer than the transfer.
const MAX_AT_ONCE: usize = 5;

/// An experiment for ARTIQ 8 that records the tones into DMA, plays them on Urukul cards, and
/// counts photons. It needs the device's `wiring`, pulses of one tone pair, and gaps in which to program.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Artiq;

impl Emitter for Artiq {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.write_noted(schedule, out).map(drop)
    }
}

impl Artiq {
    /// Writes the file, and returns how it differs from the schedule.
    pub(crate) fn write_noted(
        self,
        schedule: &Schedule,
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        let waveforms = Waveforms::new(schedule)?;
        let help = advice(&waveforms, None);
        let mut synthesizer = Synthesizer::new(waveforms, ControlSystem::Urukul, &help)?;
        let (tones, start_ns) = switched_tones(&mut synthesizer, &help)?;
        let counters = &synthesizer.wiring.counters;
        if counters.is_empty() {
            let fault = "wiring.counters names no TTL input that counts photons";
            return Err(Error::unsupported(fault).with_help(help));
        }
        if tones.is_empty() {
            return Err(Error::unsupported("the schedule has no tone for an experiment to play"));
        }
        let end_ns = start_ns + synthesizer.cycles(schedule.end());
        let (mut readout_ns, mut gates) = (0, Vec::new());
        if let Some(last) = schedule.events.last().filter(|last| last.op == Op::Measure) {
            readout_ns = synthesizer.cycles(last.ticks);
            let (at_ns, event) = (end_ns - readout_ns, schedule.events.len() - 1);
            if readout_ns < COARSE_NS {
                return Err(waveforms.refusal(event, "controls.measure_s leaves no time to count"));
            }
            let count = |device| Step { at_ns, event, device, action: Action::Count(end_ns) };
            gates.extend((0..counters.len() as u32).map(count));
        }
        let steps = timing::steps(&tones, &gates)
            .map_err(|(index, fault)| refusal(&waveforms, index, &fault))?;

        let outputs = Vec::from_iter(tones.iter().map(|tone| tone.output).collect::<BTreeSet<_>>());
        let mut table = Table { tones: &tones, outputs: &outputs, start_ns, ramps: Vec::new() };
        let rows: String = steps.iter().map(|step| table.row(step)).collect();
        let ramps = table.ramps.iter().map(|(index, slot)| {
            let tone = &tones[*index];
            let (address, step) = (*slot as u64 * TABLE_WORDS, tone.edges.map_or(0, |it| it.step));
            format!("    ({address}, {step}, {}, {:?}),\n", tone.words.amplitude, tone.exponent)
        });
        let ramps: String = ramps.collect();
        let synthesizers = joined(outputs, |output| {
            format!("\"urukul{}_ch{}\"", output / CHANNELS_PER_CARD, output % CHANNELS_PER_CARD)
        });
        let values = [
            ("SYNTHESIZERS", format!("[{synthesizers}]")),
            ("COUNTERS", format!("[{}]", joined(counters, |input| format!("\"ttl{input}\"")))),
            ("START_NS", start_ns.to_string()),
            ("END_NS", end_ns.to_string()),
            ("READOUT_NS", readout_ns.to_string()),
            ("RAMPS", if ramps.is_empty() { "[]".into() } else { format!("[\n{ramps}]") }),
            ("STEPS", format!("[\n{rows}]")),
        ];
        let mut notes = vec![synthesizer.rounding()];
        notes.extend((!ramps.is_empty()).then(|| {
            format!("each edge of a ramped tone is played as {EDGE_STEPS} steps, with the same area and the same middle")
        }));
        let mut comments = description(schedule, |ion| format!("Ion {ion}"));
        comments.extend(notes.iter().map(|note| capitalised(note)));
        python_module(TEMPLATE, &comments, &values, out)?;
        Ok(notes)
    }
}

/// Every tone with its words, in order of their starts, and the time at which the schedule starts.
fn switched_tones(synthesizer: &mut Synthesizer, help: &str) -> Result<(Vec<SwitchedTone>, u64)> {
    let waveforms = synthesizer.waveforms;
    let mut found = Vec::new();
    for (index, event) in waveforms.schedule.events.iter().enumerate() {
        if let Some(fault) = unplayable(waveforms.schedule, &event.op) {
            return Err(waveforms.refusal(index, fault).with_help(help));
        }
        if event.op == Op::Measure && event.ticks > Ticks(0) {
            found.extend(
                synthesizer
                    .detection(index)?
                    .map(|it| (index, it, [event.at, event.ticks, Ticks(0)])),
            );
        }
        for tone in waveforms.tones(index)? {
            let port = synthesizer.port(index, tone.channel)?;
            let words = synthesizer.words(index, &port, &tone)?;
            found.push((index, (port, words), [tone.at, tone.ticks, tone.ramp]));
        }
    }
    let ramped = found.iter().filter(|it| it.2[2] > Ticks(0));
    let start_ns =
        timing::lead_ns(ramped.map(|(_, (port, words), _)| (port.output, words.amplitude)));
    let switched = |(event, (port, words), times): (usize, (Port, Words), [Ticks; 3])| {
        let [at_ns, length_ns, ramp_ns] = times.map(|it| synthesizer.cycles(it));
        let (on_ns, off_ns) = (start_ns + at_ns, start_ns + at_ns + length_ns);
        let edges = (ramp_ns > 0).then(|| {
            Edges::new(on_ns, off_ns, ramp_ns).ok_or_else(|| {
                let fault = format!("its ramp of {ramp_ns} ns is outside the 32 ns to 4 ms that an AD9910's RAM plays");
                waveforms.refusal(event, &fault).with_help("compile with option `set=controls.ramp_s=1e-6`")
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
    };
    Ok((found.into_iter().map(switched).collect::<Result<_>>()?, start_ns))
}

/// Returns the reason if an Urukul cannot play `op`, whatever the timing.
fn unplayable(schedule: &Schedule, op: &Op) -> Option<&'static str> {
    match op {
        Op::Ising(pulse) if pulse.tones(&schedule.spectra).len() > 1 => {
            Some("an Urukul channel plays one tone, not several")
        }
        Op::Flip { composite: true, .. } => {
            Some("an Urukul needs a gap to change a phase, and a composite flip has none")
        }
        Op::Ising(_) | Op::Flip { .. } | Op::Rotate { .. } | Op::Measure => None,
    }
}

fn refusal(waveforms: &Waveforms, index: usize, fault: &Fault) -> Error {
    let text = match fault {
        Fault::Shared(output) => format!("it has two tones on output {output}, which plays one"),
        Fault::TooShort => format!("it starts and ends within one cycle of {COARSE_NS} ns"),
        Fault::NoGap(output) => {
            format!("the gap before it is too short to program output {output}")
        }
        Fault::NoLoad(output) => {
            format!(
                "no gap before it has the {} µs to load its ramp into output {output}",
                LOAD_NS.div_ceil(1000)
            )
        }
        Fault::Lanes => "it has more happening at once than ARTIQ has lanes".into(),
    };
    let is_pulse = matches!(waveforms.schedule.events[index].op, Op::Ising(_));
    waveforms.refusal(index, &text).with_help(match fault {
        Fault::Shared(_) if is_pulse => "give wiring.ms_red.output an output of its own".into(),
        Fault::Shared(_) | Fault::TooShort | Fault::NoGap(_) | Fault::NoLoad(_) | Fault::Lanes => {
            advice(waveforms, Some(fault))
        }
    })
}

/// Help that lists each target key that must change before an Urukul can play the schedule, with a
/// suitable value.
fn advice(waveforms: &Waveforms, fault: Option<&Fault>) -> String {
    let schedule = waveforms.schedule;
    let (device, mut settings) = (&schedule.device, Vec::new());
    let controls = device.controls.as_ref();
    let is_off_clock = cycles_per_tick(ControlSystem::Urukul, device.tick_s).is_none();
    if is_off_clock || matches!(fault, Some(Fault::TooShort)) {
        settings.push("tick_s=8e-9".to_owned());
    }
    let ops = || schedule.events.iter().map(|event| &event.op);
    let is_ramped = ops().any(|op| matches!(op, Op::Ising(pulse) if pulse.ramp > Ticks(0)));
    if controls.and_then(|controls| controls.max_tones).is_some_and(|most| most > 1) {
        settings.push("controls.max_tones=1".into());
    }
    let (mut at_once, mut shares_flips, mut shares_sidebands, mut sidebands) = (1, false, false, 1);
    for tones in waveforms.events().flatten() {
        let channels: BTreeSet<Channel> = tones.iter().map(|tone| tone.channel).collect();
        let output = |channel: &Channel| Some(channel.port(device.wiring.as_ref()?).ok()?.output);
        let outputs: Vec<u32> = channels.iter().filter_map(output).collect();
        let is_shared = BTreeSet::from_iter(&outputs).len() < outputs.len();
        if channels.contains(&Channel::MsRed) {
            (sidebands, shares_sidebands) = (2, is_shared);
        } else {
            (at_once, shares_flips) = (at_once.max(outputs.len()), shares_flips || is_shared);
        }
    }
    if device.coupling.always_on && (shares_flips || at_once > MAX_AT_ONCE) {
        return format!(
            "under coupling.always_on the ions flip together, which takes an output for each in \
             wiring.ion_xy, and ARTIQ's lanes switch {MAX_AT_ONCE} at most; .npz has no such limit"
        );
    }
    let most = match fault {
        _ if device.coupling.always_on => at_once,
        _ if shares_flips => 1,
        Some(Fault::Lanes) => SAFE_AT_ONCE.min(at_once - 1).max(1),
        _ => SAFE_AT_ONCE,
    };
    if at_once > most {
        settings.push(format!("controls.addressed_at_once={most}"));
    }
    let transfers = at_once.min(most).max(sidebands) as u64;
    let for_ramps_ns = match fault {
        Some(Fault::NoLoad(_)) => LOAD_NS + RISE_NS + SET_NS,
        _ if is_ramped => RISE_NS + SETTLE_NS,
        _ => 0,
    };
    let dead_ns = ((transfers * SET_NS).max(sidebands as u64 * for_ramps_ns) + 2 * COARSE_NS)
        .next_multiple_of(100);
    let stated_s = controls.and_then(|controls| controls.dead_time_s).unwrap_or(0.0);
    if (stated_s * 1e9).round() < dead_ns as f64 {
        settings.push(format!("controls.dead_time_s={}e-6", dead_ns as f64 / 1e3));
    }
    if device.wiring.as_ref().is_some_and(|it| it.system != Some(ControlSystem::Urukul)) {
        settings.push("wiring.system=urukul".into());
    }
    if device.wiring.as_ref().is_some_and(|wiring| wiring.counters.is_empty()) {
        settings.push("wiring.counters=[0]".into());
    }
    let options = settings.iter().map(|setting| format!(" option `set={setting}`"));
    let mut help = match settings.is_empty() {
        true => "raise controls.dead_time_s, or name fewer wiring.counters".to_owned(),
        false => format!("compile with{}", options.collect::<String>()),
    };
    if shares_sidebands {
        help += ", and give wiring.ms_red.output an output of its own";
    }
    help
}

/// Writes the lines of `STEPS`, and gathers those of `RAMPS`.
struct Table<'a> {
    tones: &'a [SwitchedTone],
    outputs: &'a [u32],
    start_ns: u64,
    /// For each line of `RAMPS`, the index of a tone that plays it, and its slot.
    ramps: Vec<(usize, usize)>,
}

impl Table<'_> {
    fn ramp(&mut self, index: usize, slot: usize) -> u64 {
        let shape = |(index, slot): (usize, usize)| {
            let tone = &self.tones[index];
            (slot, tone.edges.map(|it| it.step), tone.words.amplitude, tone.exponent)
        };
        let known = self.ramps.iter().rposition(|&it| shape(it) == shape((index, slot)));
        self.ramps.extend(known.is_none().then_some((index, slot)));
        known.unwrap_or(self.ramps.len() - 1) as u64
    }

    fn row(&mut self, step: &Step) -> String {
        let synthesizer = self.outputs.partition_point(|&output| output < step.device) as u32;
        let (name, device, [frequency, phase, amplitude]) = match step.action {
            Action::Set(it) => ("SET", synthesizer, [it.frequency, it.phase, it.amplitude.into()]),
            Action::Load(index, slot) => ("LOAD", synthesizer, [0, 0, self.ramp(index, slot)]),
            Action::Rise(index, slot) => {
                // The update clears the phase, so the word holds what the tone has gained since time 0.
                let SwitchedTone { words, edges, .. } = self.tones[index];
                let since_ns = edges.map_or(0, |it| it.rise_ns.wrapping_sub(self.start_ns));
                let gained = since_ns.wrapping_mul(words.frequency).wrapping_add(1 << 15) >> 16;
                (
                    "RISE",
                    synthesizer,
                    [words.frequency, (words.phase + gained) & 0xffff, self.ramp(index, slot)],
                )
            }
            Action::Fall(index, slot) => ("FALL", synthesizer, [0, 0, self.ramp(index, slot)]),
            Action::Update => ("UPDATE", synthesizer, [0; 3]),
            Action::On => ("ON", synthesizer, [0; 3]),
            Action::Off => ("OFF", synthesizer, [0; 3]),
            Action::Count(_) => ("COUNT", step.device, [0; 3]),
        };
        let Step { at_ns, event, .. } = step;
        format!(
            "    ({at_ns}, {name}, {device}, {frequency}, {phase}, {amplitude}),  # event {event}\n"
        )
    }
}
