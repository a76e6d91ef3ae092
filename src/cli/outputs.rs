//! The files that `compile` and `emit` write.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValue;
use serde::Serialize;

use super::console::Console;
use crate::draw::timeline::Timeline;
use crate::emit::{FidelityBound, OpenPulse, Samples, jaqalpaw};
use crate::output::{Format, Output};
use crate::reduce::Layers;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::atomic;
use crate::support::units::significant;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArguments {
    /// A file to write, by suffix: .yaml, .json, .pulse.qasm (OpenPulse), .qasm, .csv,
    /// .pulse.jaqal (JaqalPaw), .artiq.py, .npz (samples), .digital.qasm, .jaqal, .svg, .html,
    /// .layers.yaml, .graphml; `-` is standard output. Repeatable
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
    /// The format, in place of the suffix's; with no -o it goes to standard output
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// The time that .svg and .html show, such as 2ms:3.5ms or :400us
    #[arg(long, value_name = "FROM:TO", value_parser = window)]
    window: Option<(f64, f64)>,
    /// The samples in a second of an .npz file [default: one for each tick]
    #[arg(long, value_name = "HZ")]
    sample_rate: Option<f64>,
    /// Declare OpenPulse ports and functions as `extern`, which today's parsers reject
    #[arg(long)]
    extern_ports: bool,
    /// Give the digital circuit's fidelity bound F₀ and shot count M at this CNOT fidelity
    #[arg(long, value_name = "F")]
    gate_fidelity: Option<f64>,
    /// The chance that M shots hold one without a fault
    #[arg(long, value_name = "P", default_value_t = 0.99, requires = "gate_fidelity")]
    confidence: f64,
}

impl clap::ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let suffixes = self.suffixes().iter().map(|suffix| &suffix[1..]);
        Some(PossibleValue::new(self.name()).aliases(suffixes))
    }
}

fn window(text: &str) -> Result<(f64, f64), String> {
    let time = |text: &str, default: f64| {
        let text = text.trim();
        let units = [("ns", 1e9), ("us", 1e6), ("µs", 1e6), ("μs", 1e6), ("ms", 1e3), ("s", 1.0)];
        let split = units.iter().find_map(|(unit, per_s)| Some((text.strip_suffix(unit)?, *per_s)));
        let (number, per_s) = split.unwrap_or((text, 1.0));
        match number.trim().parse::<f64>() {
            _ if text.is_empty() => Ok(default),
            Ok(number) if number >= 0.0 => Ok(number / per_s),
            _ => Err(format!("{text:?} is not a time, such as 2.5ms")),
        }
    };
    let (from, to) = text.split_once(':').ok_or("write two times, as in 2ms:3.5ms")?;
    let (from, to) = (time(from, 0.0)?, time(to, f64::INFINITY)?);
    if from < to { Ok((from, to)) } else { Err("the window must end after it starts".into()) }
}

impl OutputArguments {
    /// Chooses each file's format. It refuses outputs that are sure to fail, before any work is
    /// done.
    pub fn plan(&self, inputs: &[&Path]) -> Result<Plan<'_>> {
        let paths = destinations(&self.outputs, self.format);
        atomic::check_outputs(&paths, inputs)?;
        // In `-o s.yaml -o - --format csv` the option can only be meant for the second.
        let overrides = paths.iter().all(|path| Format::of(path).is_ok());
        let is_stream = |path: &Path| {
            path == "-" || path.starts_with("/dev/fd") || path.parent() == Some(Path::new("/dev"))
        };
        let choose = |path: &Path| match (self.format, Format::of(path)) {
            (Some(format), named) if overrides || named.is_err() => Ok(format),
            (_, Err(_)) if is_stream(path) => Ok(Format::Yaml),
            (_, named) => named,
        };
        let files = paths.into_iter().map(|path| Ok((path.to_owned(), choose(path)?)));
        let plan = Plan { files: files.collect::<Result<_>>()?, arguments: self };
        check_files(&plan.files, inputs)?;
        if self.sample_rate.is_some() && !plan.writes(&[Format::Npz]) {
            return Err(Error::input("--sample-rate has no effect without an .npz output"));
        }
        if self.window.is_some() && !plan.writes(&[Format::Svg, Format::Html]) {
            return Err(Error::input("--window has no effect without an .svg or .html output"));
        }
        if self.extern_ports && !plan.writes(&[Format::OpenPulse]) {
            return Err(Error::input("--extern-ports has no effect without a .pulse.qasm output"));
        }
        self.gate_fidelity.map(|it| FidelityBound::new(1, 1, it, self.confidence)).transpose()?;
        Ok(plan)
    }
}

/// The paths given with `-o`, or standard output if only `--format` is given.
pub(super) fn destinations(outputs: &[PathBuf], format: Option<Format>) -> Vec<&Path> {
    match (outputs, format) {
        ([], Some(_)) => vec![Path::new("-")],
        _ => outputs.iter().map(PathBuf::as_path).collect(),
    }
}

/// Refuses files that cannot be written, that are one of `inputs`, or that are named twice.
pub(super) fn check_files(files: &[(PathBuf, Format)], inputs: &[&Path]) -> Result<()> {
    atomic::check_outputs(&Vec::from_iter(all_paths(files)?.iter().map(PathBuf::as_path)), inputs)
}

/// The paths of `files`, with the module that goes beside each JaqalPaw program.
fn all_paths(files: &[(PathBuf, Format)]) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for (path, format) in files {
        paths.push(path.clone());
        if *format == Format::JaqalPaw {
            paths.push(jaqalpaw::module_path(path)?);
        }
    }
    Ok(paths)
}

/// The files to write, each with its format.
pub(super) struct Plan<'a> {
    files: Vec<(PathBuf, Format)>,
    arguments: &'a OutputArguments,
}

impl Plan<'_> {
    pub fn uses_stdout(&self) -> bool {
        self.files.iter().any(|(path, _)| atomic::is_standard_output(path))
    }

    /// Whether there is nothing to write or report.
    pub fn is_idle(&self) -> bool {
        self.files.is_empty() && self.arguments.gate_fidelity.is_none()
    }

    fn writes(&self, formats: &[Format]) -> bool {
        self.files.iter().any(|(_, format)| formats.contains(format))
    }

    /// Renders every file, and only then puts them in place. `reduced` is the reduced graph, in the
    /// units of the schedule's problem.
    pub fn write(
        &self,
        schedule: &Schedule,
        reduced: Option<&Layers>,
        console: &Console,
    ) -> Result<Written> {
        let is_approximate = schedule.claim.as_ref().is_some_and(|it| it.coupling_error > 1e-3);
        let graphs = [Format::Digital, Format::Jaqal, Format::Layers, Format::Graphml];
        if reduced.is_none() && is_approximate && self.writes(&graphs) {
            let note = "digital circuits and graph files hold the whole graph, not the \
                        schedule's approximation; `compile --sparsify` reduces them";
            console.tell("note", &note);
        }
        let settings = Output {
            reduced,
            openpulse: OpenPulse { extern_ports: self.arguments.extern_ports },
            samples: Samples { rate_hz: self.arguments.sample_rate },
            timeline: Timeline { window_s: self.arguments.window },
            command: command_line(),
            monitor: console.monitor(),
            ..Output::new(Format::Yaml)
        };
        let (mut drafts, mut notes) = (Vec::new(), Vec::new());
        for (path, format) in &self.files {
            let (made, noted) = Output { format: *format, ..settings.clone() }
                .drafts(std::slice::from_ref(schedule), path)?;
            drafts.extend(made);
            notes.push((path.as_path(), noted));
        }
        let digital = self.digital(schedule, reduced)?;
        atomic::defer_interrupts();
        atomic::publish(drafts)?;
        console.file_notes(&notes);
        let files = all_paths(&self.files)?.iter().map(|path| path.display().to_string()).collect();
        Ok(Written { files, digital })
    }

    fn digital(&self, schedule: &Schedule, reduced: Option<&Layers>) -> Result<Option<Digital>> {
        let OutputArguments { gate_fidelity: Some(gate_fidelity), confidence, .. } =
            *self.arguments
        else {
            return Ok(None);
        };
        let circuit = schedule.circuit().without_fields();
        let (edges, layers) = match schedule.program.has_a_graph() {
            true => (schedule.problem.edges.len(), circuit.blocks().count()),
            false => {
                (circuit.blocks().map(|block| circuit.couplings[block.couplings].len()).sum(), 1)
            }
        };
        let bound = |edges| FidelityBound::new(edges, layers, gate_fidelity, confidence);
        let before = bound(edges)?;
        let after = match reduced {
            Some(reduced) => bound(reduced.to_graph()?.edge_count())?,
            None => before,
        };
        Ok(Some(Digital { gate_fidelity, confidence, before, after }))
    }
}

/// This process's command, for a POSIX shell. A launcher such as Python's may come before it.
fn command_line() -> Option<String> {
    let quote = |word: String| {
        let is_plain = |letter: char| letter.is_alphanumeric() || "-_./=,:+".contains(letter);
        match !word.is_empty() && word.chars().all(is_plain) {
            true => format!(" {word}"),
            false => format!(" '{}'", word.replace('\'', r"'\''")),
        }
    };
    let words = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let own: String = words.skip_while(|it| it != "compile" && it != "emit").map(quote).collect();
    (!own.is_empty()).then(|| format!("ionweave{own}"))
}

/// The digital circuit before and after the graph is reduced.
#[derive(Serialize)]
struct Digital {
    gate_fidelity: f64,
    confidence: f64,
    before: FidelityBound,
    after: FidelityBound,
}

#[derive(Serialize)]
pub(super) struct Written {
    files: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    digital: Option<Digital>,
}

impl Written {
    /// The lines of the summary. It is empty if there is nothing to report.
    pub fn summary(&self) -> String {
        let mut text = String::new();
        if let Some(Digital { gate_fidelity, confidence, before, after }) = &self.digital {
            text += &format!(
                "digital route at gate fidelity {gate_fidelity} \
                 (M shots hold a faultless one with chance {confidence}):\n"
            );
            text += &bound_line("whole graph", before);
            if after != before {
                text += &bound_line("reduced", after);
            }
        }
        let files = self.files.iter().filter(|file| *file != "-").cloned().collect::<Vec<_>>();
        if !files.is_empty() {
            text += &format!("wrote {}\n", files.join(", "));
        }
        text
    }
}

fn bound_line(name: &str, bound: &FidelityBound) -> String {
    let (fidelity, shots) = match bound.shots {
        ..1e6 => (significant(bound.fidelity_bound, 3), bound.shots.to_string()),
        ..1e300 => (significant(bound.fidelity_bound, 3), significant(bound.shots, 3)),
        _ => [bound.log10_fidelity_bound, bound.log10_shots].map(|it| format!("1e{it:.0}")).into(),
    };
    let FidelityBound { edges, cnots, .. } = bound;
    format!("  {name:<11}  {edges} edges, {cnots} CNOTs, F₀ = {fidelity}, M = {shots}\n")
}
