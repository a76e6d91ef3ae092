//! `ionweave bind`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;
use serde_json::json;

use super::console::Console;
use super::numbered::NumberedFiles;
use super::options::{assignment, target};
use super::summary;
use crate::device::Target;
use crate::output::Format;
use crate::pipeline::{retune, scan};
use crate::program::{Angles, Program, ProgramKind};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::Source;
use crate::support::units::{counted, seconds, significant};

/// The most points in one scan.
const MAX_POINTS: usize = 100_000;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A schedule saved as YAML or JSON; `-` is standard input
    schedule: PathBuf,
    /// The cost angle of each layer: a number, or a range FROM:TO:COUNT [default: as stored]
    #[arg(long, value_name = "G,…", value_delimiter = ',', allow_hyphen_values = true)]
    gamma: Vec<Values>,
    /// The mixer angle of each layer, likewise. Several ranges make a grid
    #[arg(long, value_name = "B,…", value_delimiter = ',', allow_hyphen_values = true)]
    beta: Vec<Values>,
    /// For a quench: its whole time, or a range, in as many steps as it has
    #[arg(long, value_name = "T", allow_hyphen_values = true, conflicts_with_all = ["gamma", "beta"])]
    evolve: Option<Values>,
    /// For a circuit: an `input` with a number or a range. Repeatable, and several ranges make a grid
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment::<Values>, conflicts_with_all = ["gamma", "beta", "evolve"])]
    param: Vec<(String, Values)>,
    /// Tune the pulses to this calibration. The patterns and flips stay
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<String>,
    /// Override one field of that target. Repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "target")]
    set: Vec<String>,
    /// A file to write, in any format of `compile`; `-` is standard output. The number of a scan's
    /// point replaces {} in the name, or else comes before the suffix. Repeatable
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
    /// The format, in place of the suffix's; with no -o it goes to standard output
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write all points as one ARTIQ or JaqalPaw program, whose results `score` takes at once
    #[arg(long)]
    one_program: bool,
}

/// The values that one angle takes.
#[derive(Clone)]
struct Values(Vec<f64>);

impl FromStr for Values {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
            value.ok_or_else(|| format!("{text:?} is not a finite number"))
        };
        let [from, to, count] = match text.split(':').collect::<Vec<_>>()[..] {
            [value] => return Ok(Self(vec![number(value)?])),
            [from, to, count] => [from, to, count],
            _ => return Err("write a range as FROM:TO:COUNT, as in 0:0.5:11".into()),
        };
        let (from, to) = (number(from)?, number(to)?);
        let count = count.trim().parse().ok().filter(|count| (2..=MAX_POINTS).contains(count));
        let last = count.ok_or_else(|| {
            format!("in FROM:TO:COUNT, the count is a whole number from 2 to {MAX_POINTS}")
        })? - 1;
        // Rounding to 15 significant digits of the larger end turns 0.30000000000000004 into 0.3.
        let decimals = (14.0 - from.abs().max(to.abs()).log10().floor()).clamp(0.0, 340.0) as usize;
        let inner = (1..last).map(|step| {
            let value = from + (to - from) * step as f64 / last as f64;
            format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
        });
        Ok(Self([from].into_iter().chain(inner).chain([to]).collect()))
    }
}

/// Every combination of the values, with the last changing fastest.
fn grid<'a>(axes: impl Iterator<Item = &'a Values>) -> Result<Vec<Vec<f64>>> {
    let mut rows = vec![Vec::new()];
    for Values(values) in axes {
        if rows.len() * values.len() > MAX_POINTS {
            return Err(Error::limit(format!("the ranges make more than {MAX_POINTS} points")));
        }
        let longer = |row: Vec<f64>| values.iter().map(move |&value| [&row[..], &[value]].concat());
        rows = rows.into_iter().flat_map(longer).collect();
    }
    Ok(rows)
}

impl Arguments {
    fn points(&self, program: &Program) -> Result<Vec<Angles>> {
        if let Some(Values(times)) = &self.evolve {
            if program.kind != ProgramKind::Quench {
                return Err(Error::input("--evolve goes only with a quench"));
            }
            let steps = program.gamma.len();
            return Ok(times
                .iter()
                .map(|time| Angles::qaoa(vec![time / steps as f64; steps], []))
                .collect());
        }
        if !self.param.is_empty() {
            let names = || self.param.iter().map(|param| &param.0);
            let rows = grid(self.param.iter().map(|param| &param.1))?;
            return Ok(rows.into_iter().map(|row| Angles::params(names().zip(row))).collect());
        } else if self.gamma.is_empty() && self.beta.is_empty() {
            return Err(Error::input("there are no new angles").with_help(
                "give --gamma or --beta, for a quench --evolve, for a circuit --param, or for a new calibration --target",
            ));
        }
        let or_stored = |given: &[Values], stored: &[f64]| match given {
            [] => stored.iter().map(|&angle| Values(vec![angle])).collect(),
            _ => given.to_vec(),
        };
        let (gammas, betas) =
            (or_stored(&self.gamma, &program.gamma), or_stored(&self.beta, &program.beta));
        Ok(grid(gammas.iter().chain(&betas))?
            .iter()
            .map(|row| Angles::qaoa(&row[..gammas.len()], &row[gammas.len()..]))
            .collect())
    }
}

#[derive(Serialize)]
struct Point<'a> {
    gamma: &'a [f64],
    beta: &'a [f64],
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    params: BTreeMap<&'a str, f64>,
    duration_s: f64,
    claimed_error: f64,
    files: Vec<String>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    // The stored warnings are not printed here, since each bound schedule repeats them.
    let source = Source::load(&arguments.schedule)?;
    console.reader_notes(&source.notes);
    let mut stored = Schedule::read(&source)?;
    stored.ensure_consistent().map_err(|error| error.at(&source.name, None, None))?;
    let has_angles =
        !(arguments.gamma.is_empty() && arguments.beta.is_empty() && arguments.param.is_empty())
            || arguments.evolve.is_some();
    let target = arguments.target.as_ref().map(|name| target(name, &arguments.set)).transpose()?;
    let angles = if has_angles || target.is_none() {
        arguments.points(&stored.program)?
    } else {
        Vec::new()
    };
    let count = angles.len().max(1);
    let per_file = if arguments.one_program { count } else { 1 };
    let inputs =
        Vec::from_iter(target.iter().flat_map(Target::files).chain([arguments.schedule.as_path()]));
    let files =
        NumberedFiles::plan(&arguments.outputs, arguments.format, count / per_file, &inputs)?;
    if arguments.one_program {
        let other =
            files.0[0].iter().find(|file| ![Format::Artiq, Format::JaqalPaw].contains(&file.1));
        other.map_or(Ok(()), |file| Err(file.1.holds_one_point()))?;
        if files.0[0].is_empty() {
            return Err(Error::input("--one-program has no effect without an output"));
        }
    }
    if let Some(target) = &target {
        console.warn(&target.warnings(stored.ions.len()));
        stored = retune(&stored, target, &console.monitor())?;
    }
    let schedules =
        if angles.is_empty() { vec![stored] } else { scan(&stored, &angles, &console.monitor())? };
    schedules.iter().for_each(|schedule| console.warn(&schedule.warnings));
    files.write(&schedules, console)?;
    let points: Vec<Point<'_>> = (schedules.iter().enumerate())
        .map(|(index, schedule)| Point {
            gamma: &schedule.program.gamma,
            beta: &schedule.program.beta,
            params: schedule.program.inputs.iter().map(|(name, it)| (name.as_str(), *it)).collect(),
            duration_s: schedule.duration_s(),
            claimed_error: schedule.claim.as_ref().map_or(0.0, |claim| claim.coupling_error),
            files: files.names_of(index / per_file),
        })
        .collect();
    console.report_beside(
        files.uses_stdout(),
        &json!({"points": points, "files": files.names()}),
        || describe(&points),
    )
}

fn describe(points: &[Point<'_>]) -> String {
    let list = |angles: &[f64]| match angles {
        [first, _, _, ..] if angles.iter().all(|angle| angle == first) => {
            format!("{} × {}", angles.len(), significant(*first, 4))
        }
        _ => angles.iter().map(|it| significant(*it, 4)).collect::<Vec<_>>().join(","),
    };
    let row = |point: &Point<'_>| {
        let (duration, error) = (seconds(point.duration_s), significant(point.claimed_error, 2));
        let angles = match point.params.is_empty() {
            true => vec![list(point.gamma), list(point.beta)],
            false => point.params.values().map(|&value| significant(value, 4)).collect(),
        };
        [vec![point.files.join(" ")], angles, vec![duration, error]].concat()
    };
    let names = Vec::from_iter(points[0].params.keys().map(|name| name.escape_debug().to_string()));
    let names = if names.is_empty() { vec!["γ".into(), "β".into()] } else { names };
    let header =
        [vec!["file".into()], names, vec!["duration".into(), "coupling error ≤".into()]].concat();
    let table = summary::table(&header, points.iter().map(row));
    let written = if points[0].files.is_empty() { "; name files with -o" } else { "" };
    format!("{table}{} verified{written}", counted(points.len(), "point"))
}
