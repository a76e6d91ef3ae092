//! An ARTIQ experiment that plays a schedule on Urukul cards.

mod timing;

use std::collections::BTreeSet;
use std::io::Write;

use super::emitter::Emitter;
use super::text::{capitalised, description, python_module};
use crate::device::wiring::ControlSystem;
use crate::schedule::{Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::joined;
use crate::waveform::stage::Waveforms;
use crate::waveform::tones::Channel;
use crate::waveform::words::{Synthesizer, cycles_per_tick};
use timing::{Action, CHANNELS_PER_CARD, COARSE_NS, Fault, SET_NS, START_NS, Step, SwitchedTone};

const TEMPLATE: &str = include_str!("experiment.py");
/// This many channels can be programmed and switched at once without running out of ARTIQ's event
/// lanes.
const SAFE_AT_ONCE: usize = 3;
/// This many can be switched during a bus transfer, if their tones last longer than the transfer.
const MAX_AT_ONCE: usize = 5;

/// An experiment for ARTIQ 8 that records the tones into DMA, plays them on Urukul cards, and
/// counts photons. It needs the device's `wiring`, square pulses, and gaps in which to program.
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
        let tones = switched_tones(&mut synthesizer, &help)?;
        let counters = &synthesizer.wiring.counters;
        if counters.is_empty() {
            let fault = "wiring.counters names no TTL input that counts photons";
            return Err(Error::unsupported(fault).with_help(help));
        }
        if tones.is_empty() {
            return Err(Error::unsupported("the schedule has no tone for an experiment to play"));
        }
        let end_ns = START_NS + synthesizer.cycles(schedule.end());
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
        let rows: String = steps.iter().map(|step| row(step, &outputs)).collect();
        let synthesizers = joined(outputs, |output| {
            format!("\"urukul{}_ch{}\"", output / CHANNELS_PER_CARD, output % CHANNELS_PER_CARD)
        });
        let values = [
            ("SYNTHESIZERS", format!("[{synthesizers}]")),
            ("COUNTERS", format!("[{}]", joined(counters, |input| format!("\"ttl{input}\"")))),
            ("START_NS", START_NS.to_string()),
            ("END_NS", end_ns.to_string()),
            ("READOUT_NS", readout_ns.to_string()),
            ("STEPS", format!("[\n{rows}]")),
        ];
        let notes = vec![synthesizer.rounding()];
        let mut comments = description(schedule, |ion| format!("Ion {ion}"));
        comments.extend(notes.iter().map(|note| capitalised(note)));
        python_module(TEMPLATE, &comments, &values, out)?;
        Ok(notes)
    }
}

/// Every tone with its words, in order of their starts.
fn switched_tones(synthesizer: &mut Synthesizer, help: &str) -> Result<Vec<SwitchedTone>> {
    let waveforms = synthesizer.waveforms;
    let mut switched_tones = Vec::new();
    for (index, event) in waveforms.schedule.events.iter().enumerate() {
        if let Some(fault) = unplayable(waveforms.schedule, &event.op) {
            return Err(waveforms.refusal(index, fault).with_help(help));
        }
        let mut found = Vec::new();
        if event.op == Op::Measure && event.ticks > Ticks(0) {
            found.extend(synthesizer.detection(index)?.map(|it| (it, event.at, event.ticks)));
        }
        for tone in waveforms.tones(index)? {
            let port = synthesizer.port(index, tone.channel)?;
            let words = synthesizer.words(index, &port, &tone)?;
            found.push(((port, words), tone.at, tone.ticks));
        }
        switched_tones.extend(found.into_iter().map(|((port, words), at, ticks)| {
            let on_ns = START_NS + synthesizer.cycles(at);
            let off_ns = on_ns + synthesizer.cycles(ticks);
            SwitchedTone { event: index, output: port.output, on_ns, off_ns, words }
        }));
    }
    Ok(switched_tones)
}

/// Returns the reason if an Urukul cannot play `op`, whatever the timing.
fn unplayable(schedule: &Schedule, op: &Op) -> Option<&'static str> {
    match op {
        Op::Ising(pulse) if pulse.tones(&schedule.spectra).len() > 1 => {
            Some("an Urukul channel plays one tone, not several")
        }
        Op::Ising(pulse) if pulse.ramp > Ticks(0) => {
            Some("an Urukul cannot ramp a tone and track its phase, so it plays square pulses")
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
        Fault::Lanes => "it has more happening at once than ARTIQ has lanes".into(),
    };
    let is_pulse = matches!(waveforms.schedule.events[index].op, Op::Ising(_));
    waveforms.refusal(index, &text).with_help(match fault {
        Fault::Shared(_) if is_pulse => "give wiring.ms_red.output an output of its own".into(),
        Fault::Shared(_) | Fault::TooShort | Fault::NoGap(_) | Fault::Lanes => {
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
    if ops().any(|op| matches!(op, Op::Ising(pulse) if pulse.ramp > Ticks(0))) {
        settings.push("controls.ramp_s=0".into());
    }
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
    let dead_ns = (transfers * SET_NS + 2 * COARSE_NS).next_multiple_of(100);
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

/// A line of `STEPS`.
fn row(step: &Step, outputs: &[u32]) -> String {
    let synthesizer = outputs.partition_point(|&output| output < step.device) as u32;
    let (name, device, [frequency, phase, amplitude]) = match step.action {
        Action::Set(it) => ("SET", synthesizer, [it.frequency, it.phase, it.amplitude.into()]),
        Action::On => ("ON", synthesizer, [0; 3]),
        Action::Off => ("OFF", synthesizer, [0; 3]),
        Action::Count(_) => ("COUNT", step.device, [0; 3]),
    };
    let Step { at_ns, event, .. } = step;
    format!(
        "    ({at_ns}, {name}, {device}, {frequency}, {phase}, {amplitude}),  # event {event}\n"
    )
}
