//! An ARTIQ experiment that plays a schedule or a scan on Urukul or Phaser cards.

mod bus;
mod cards;
mod oscillators;
mod phaser;
mod ramps;
mod refusals;
mod steps;
mod timing;
mod urukul;
mod wired;

use std::collections::BTreeSet;
use std::io::Write;

use super::emitter::Emitter;
use super::points;
use super::text::{WARNING, capitalised, python_module, python_text};
use crate::device::wiring::ControlSystem;
use crate::schedule::{Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::joined;
use crate::support::units::counted;
use crate::waveform::stage::Waveforms;
use crate::waveform::words::Synthesizer;
use cards::{Cards, Row};
use oscillators::MAX_TONES;
use phaser::Phaser;
use refusals::Refusals;
use steps::{Action, Step};
use urukul::Urukul;
use wired::nanoseconds;

const TEMPLATE: &str = include_str!("experiment.py");
/// The line of the template that the code of the cards replaces.
const CARDS_LINE: &str = "from .urukul import Outputs";
/// A core device is assumed to hold a kernel with this many steps, which take 28 MB.
const MAX_STEPS: usize = 1_000_000;

/// An experiment for ARTIQ that records the tones into DMA, plays them, and counts photons. It needs the device's
/// `wiring`, and gaps in which to program. The cards are Phasers if `wiring.system` says so, and otherwise Urukuls.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Artiq;

impl Emitter for Artiq {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.write_noted(std::slice::from_ref(schedule), out).map(drop)
    }
}

impl Artiq {
    /// Writes the file, and returns how it differs from the schedules.
    pub(crate) fn write_noted(
        self,
        points: &[Schedule],
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        let first = points::first(points)?;
        let system = first.device.wiring.as_ref().and_then(|it| it.system);
        let system =
            system.filter(|&it| it == ControlSystem::Phaser).unwrap_or(ControlSystem::Urukul);
        let refusals =
            points.iter().map(|it| Ok(Refusals { waveforms: Waveforms::new(it)?, system }));
        let refusals = refusals.collect::<Result<Vec<_>>>()?;
        let help = || refusals[0].help(&[], None);
        let mut synthesizer = Synthesizer::new(refusals[0].waveforms, system, 0, help)?;
        let wiring = synthesizer.wiring;
        let gather = |(point, refusals): (usize, &Refusals<'_>)| {
            synthesizer.take_up(Waveforms::new(&points[point])?)?;
            wired::gather(&mut synthesizer, &|| refusals.help(&[], None))
                .map_err(|it| points::in_point(points, point, it))
        };
        let tones = refusals.iter().enumerate().map(gather).collect::<Result<Vec<_>>>()?;
        if wiring.counters.is_empty() {
            return Err(Error::unsupported("wiring.counters names no input that counts photons")
                .with_help(help()));
        }
        let outputs =
            Vec::from_iter(BTreeSet::from_iter(tones.iter().flatten().map(|it| it.port.output)));
        if outputs.is_empty() {
            return Err(Error::unsupported("the schedule has no tone for an experiment to play")
                .with_help(help()));
        }
        let mut cards: Box<dyn Cards> = match system {
            ControlSystem::Phaser => Box::new(Phaser::new(&tones)),
            ControlSystem::Urukul | ControlSystem::Octet => Box::new(Urukul::new(&tones)),
        };
        let (mut lines, mut spans, mut count) = (String::new(), String::new(), 0);
        for (point, (tones, refusals)) in tones.iter().zip(&refusals).enumerate() {
            let end_ns = cards.start_ns() + nanoseconds(&synthesizer, points[point].end());
            let rows = gates(&synthesizer, refusals, end_ns)
                .and_then(|gates| cards.rows(tones, &gates, refusals));
            let rows = rows.map_err(|error| points::in_point(points, point, error))?;
            if count + rows.len() > MAX_STEPS {
                return Err(too_long(point, count + rows.len()));
            }
            let end_ns = end_ns.max(rows.last().map_or(0, |row| row.0.at_ns));
            spans += &format!("    ({count}, {}, {end_ns}),\n", count + rows.len());
            count += rows.len();
            lines.extend(rows.iter().map(|row| line(row, &outputs)));
        }

        let mut notes = Vec::from_iter([synthesizer.rounding()].into_iter().chain(cards.note()));
        let (counters, ions) = (wiring.counters.len(), first.ions.len());
        notes.extend((counters != ions && ends_with_readout(first)).then(|| {
            format!(
                "there {} in wiring.counters for {}, and `score` needs the photons of each ion",
                if counters == 1 { "is 1 input".into() } else { format!("are {counters} inputs") },
                counted(ions, "ion")
            )
        }));
        let lost = points
            .iter()
            .zip(&tones)
            .find_map(|(schedule, tones)| wired::lost_phase(schedule, tones));
        notes.extend(lost.map(|it| format!("{WARNING}{it}")));
        let mut comments = points::comments(points, |ion| format!("Ion {ion}"));
        comments.extend(notes.iter().map(|note| capitalised(note)));
        let names = |usual: Vec<String>| {
            format!(
                "[{}]",
                joined(&usual, |name| python_text(wiring.device_names.get(name).unwrap_or(name)))
            )
        };
        let mut values = cards.constants(&outputs, &names);
        values.extend([
            (
                "COUNTERS",
                names(wiring.counters.iter().map(|input| format!("ttl{input}")).collect()),
            ),
            ("HAS_READOUT", if ends_with_readout(first) { "True" } else { "False" }.into()),
            ("START_NS", cards.start_ns().to_string()),
            ("POINTS", points::python_values(points)),
            ("SPANS", format!("[\n{spans}]")),
            ("STEPS", format!("[\n{lines}]")),
        ]);
        python_module(&template(cards.template()), &comments, &values, out)?;
        Ok(notes)
    }
}

fn ends_with_readout(schedule: &Schedule) -> bool {
    schedule.events.last().is_some_and(|last| last.op == Op::Measure)
}

/// The steps of the counters in the readout, if the schedule ends with one.
fn gates(synthesizer: &Synthesizer, refusals: &Refusals, end_ns: u64) -> Result<Vec<Step>> {
    let (schedule, events) = (refusals.waveforms.schedule, &refusals.waveforms.schedule.events);
    let Some(last) = events.last().filter(|_| ends_with_readout(schedule)) else {
        return Ok(Vec::new());
    };
    let (event, from_ns) = (events.len() - 1, end_ns - nanoseconds(synthesizer, last.ticks));
    steps::gates(synthesizer.wiring.counters.len(), event, from_ns, end_ns).ok_or_else(|| {
        refusals.of(
            event,
            "controls.measure_s leaves no time to count",
            &[("controls.measure_s", "5e-4")],
        )
    })
}

fn too_long(point: usize, steps: usize) -> Error {
    let excess = steps - MAX_STEPS;
    Error::limit(format!("with point {point} the program has {steps} steps, {excess} more than the limit of {MAX_STEPS}"))
        .with_help(match point {
            0 => "make the schedule shorter, with fewer layers or with option `max_pulses`".into(),
            _ => format!("split the scan; its first {point} points would fit"),
        })
}

/// A line of `STEPS`.
fn line(&(step, [frequency, phase, amplitude]): &Row, outputs: &[u32]) -> String {
    let Step { at_ns, event, device, action } = step;
    let place = outputs.partition_point(|&output| output < device);
    let (name, device) = match action {
        Action::On => ("ON", place),
        Action::Off => ("OFF", place),
        Action::Open => ("OPEN", device as usize),
        Action::Close => ("CLOSE", device as usize),
        Action::Set(_) => ("SET", place),
        Action::Load(..) => ("LOAD", place),
        Action::Rise(..) => ("RISE", place),
        Action::Fall(..) => ("FALL", place),
        Action::Update => ("UPDATE", place),
        Action::Restart(oscillator, _) => ("RESTART", place * MAX_TONES + oscillator),
        Action::Mute(oscillator) => ("MUTE", place * MAX_TONES + oscillator),
    };
    format!(
        "    ({at_ns}, {name}, {device}, {frequency}, {phase}, {amplitude}),  # event {event}\n"
    )
}

/// The template with the code of the cards in it, less that code's docstring and the imports that the template has.
fn template(cards: &str) -> String {
    let is_known = |line: &&str| {
        ["import numpy", "from artiq.experiment"].iter().any(|it| line.starts_with(it))
    };
    let own = Vec::from_iter(cards.lines().skip(2).filter(|line| !is_known(line)));
    TEMPLATE.replace(&format!("\n{CARDS_LINE}\n"), &(own.join("\n") + "\n\n"))
}
