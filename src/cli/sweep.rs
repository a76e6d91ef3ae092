//! `ionweave sweep`, and the arguments that `landscape` shares with it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde_json::json;

use super::console::Console;
use super::input::{ReaderArguments, named};
use super::summary;
use crate::reduce::{Decomposition, Sparsifier};
use crate::study::{self, Grid, Mean, Sweep, Swept};
use crate::support::error::{Error, Result};
use crate::support::io::atomic::{self, Draft};
use crate::synth::method::Method;

const GRID: &str = "Grid (lists with commas; `none` leaves a stage out)";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Graph files, and folders of them
    #[arg(value_name = "GRAPH", required = true)]
    graphs: Vec<PathBuf>,
    /// A .csv file with a row for each run, from which the sweep resumes, or an .svg file of plots
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Leave out the cut values, which take most of the time
    #[arg(long)]
    no_cut: bool,
    #[command(flatten)]
    grid: GridArguments,
    /// Dephasing rates Γ at which to optimise one QAOA layer
    #[arg(long, value_name = "Γ,…", value_delimiter = ',', help_heading = GRID)]
    dephasing: Vec<f64>,
    /// Seeds [default: 1]
    #[arg(long, value_name = "SEED,…", value_delimiter = ',', help_heading = GRID)]
    seed: Vec<u64>,
    #[command(flatten)]
    reader: ReaderArguments,
}

#[derive(clap::Args)]
#[command(next_help_heading = GRID)]
pub(super) struct GridArguments {
    /// Methods. If stars is one, it alone is sparsified and decomposed [default: stars]
    #[arg(long, value_delimiter = ',', value_parser = named::<Method>(Method::NAMES))]
    #[arg(value_name = "METHOD,…")]
    method: Vec<Method>,
    /// Sparsifiers [default: resistance]
    #[arg(long, value_delimiter = ',', value_parser = named::<Sparsifier>(Sparsifier::NAMES))]
    #[arg(value_name = "NAME,…")]
    sparsify: Vec<Sparsifier>,
    /// Sample counts q, as multiples of the number of edges
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = or_none::<f64>)]
    samples: Vec<Option<f64>>,
    /// Spectral errors ε₁
    #[arg(long, value_name = "E,…", value_delimiter = ',', value_parser = or_none::<f64>)]
    sparsify_epsilon: Vec<Option<f64>>,
    /// Decompositions [default: best]
    #[arg(long, value_delimiter = ',', value_parser = named::<Decomposition>(Decomposition::NAMES))]
    #[arg(value_name = "NAME,…")]
    decompose: Vec<Decomposition>,
    /// Decomposition errors ε₂
    #[arg(long, value_name = "E,…", value_delimiter = ',', value_parser = or_none::<f64>)]
    decompose_epsilon: Vec<Option<f64>>,
    /// Allowed coupling errors, for the methods other than edges and stars
    #[arg(long, value_name = "E,…", value_delimiter = ',', value_parser = or_none::<f64>)]
    tolerance: Vec<Option<f64>>,
    /// Pulse budgets such as 40 or 2n, for the same methods
    #[arg(long, value_name = "K,…", value_delimiter = ',', value_parser = or_none::<String>)]
    max_pulses: Vec<Option<String>>,
}

/// Parses a value, or the word `none`.
fn or_none<T: FromStr>(text: &str) -> Result<Option<T>, T::Err> {
    (text != "none").then(|| text.trim().parse()).transpose()
}

impl GridArguments {
    pub fn grid(&self) -> Grid {
        Grid {
            method: self.method.iter().map(Method::to_string).collect(),
            sparsify: self.sparsify.clone(),
            samples: self.samples.clone(),
            sparsify_epsilon: self.sparsify_epsilon.clone(),
            decompose: self.decompose.clone(),
            decompose_epsilon: self.decompose_epsilon.clone(),
            tolerance: self.tolerance.clone(),
            max_pulses: self.max_pulses.clone(),
        }
    }
}

/// The table and the picture that an experiment writes.
#[derive(Default)]
pub(super) struct Files<'a> {
    pub csv: Option<&'a Path>,
    pub svg: Option<&'a Path>,
}

impl<'a> Files<'a> {
    pub fn plan(outputs: &'a [PathBuf], inputs: &[&Path]) -> Result<Self> {
        let mut files = Self::default();
        for path in outputs {
            let slot = match path.extension().map(|suffix| suffix.to_ascii_lowercase()) {
                Some(suffix) if suffix == "csv" => Some(&mut files.csv),
                Some(suffix) if suffix == "svg" => Some(&mut files.svg),
                _ => None,
            };
            if slot.is_none_or(|slot| slot.replace(path).is_some()) {
                return Err(Error::input(format!("cannot write {}", path.display()))
                    .with_help("-o takes one .csv file and one .svg file"));
            }
        }
        let outputs: Vec<&Path> = outputs.iter().map(PathBuf::as_path).collect();
        atomic::check_outputs(&outputs, inputs)?;
        atomic::defer_interrupts();
        Ok(files)
    }

    /// Writes whichever of the two files were asked for. Both appear, or neither.
    pub fn write(
        &self,
        table: impl FnOnce(&mut dyn Write) -> Result<()>,
        picture: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let table = self.csv.map(|path| Draft::new(path, table));
        let picture = self.svg.map(|path| Draft::new(path, picture));
        atomic::publish(table.into_iter().chain(picture).collect::<Result<_>>()?)
    }

    pub fn names(&self) -> Vec<String> {
        self.csv.iter().chain(&self.svg).map(|path| path.display().to_string()).collect()
    }

    pub fn summary(&self) -> String {
        self.names().iter().map(|name| format!("wrote {name}\n")).collect()
    }
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let sweep = Sweep {
        graphs: arguments.graphs.clone(),
        read: arguments.reader.options(),
        grid: arguments.grid.grid(),
        dephasing: arguments.dephasing.clone(),
        seeds: arguments.seed.clone(),
        skip_cuts: arguments.no_cut,
    };
    let inputs = sweep.files()?;
    let inputs: Vec<&Path> = inputs.iter().map(PathBuf::as_path).collect();
    let files = Files::plan(&arguments.output, &inputs)?;
    let swept = sweep.execute(files.csv, &console.monitor())?;
    console.reader_notes(&swept.notes);
    console.warn(&swept.failures);
    if swept.rows.is_empty() {
        return Err(Error::input("no run succeeded"));
    }
    if let Some(path) = files.svg {
        atomic::write(path, |out| study::write_svg(&swept.rows, out))?;
    }
    let means = study::means(&swept.rows);
    let report = json!({
        "runs": swept.rows.len(),
        "resumed": swept.resumed,
        "failures": swept.failures.iter().map(Error::to_string).collect::<Vec<_>>(),
        "means": means,
        "files": files.names(),
    });
    console.report(&report, || describe(&swept, &means) + &files.summary())
}

fn describe(swept: &Swept, means: &[Mean]) -> String {
    type Column = (&'static str, fn(&Mean) -> Option<f64>);
    const COLUMNS: [Column; 7] = [
        ("pulses", |mean| Some(mean.pulse_ratio)),
        ("operations", |mean| Some(mean.operation_ratio)),
        ("time", |mean| Some(mean.time_ratio)),
        ("error", |mean| Some(mean.coupling_error)),
        ("cut", |mean| mean.cut_ratio),
        ("⟨C⟩ kept", |mean| mean.cost_ratio),
        ("gain", |mean| mean.gain),
    ];
    let shown = || COLUMNS.iter().filter(|column| means.iter().any(|m| column.1(m).is_some()));
    let header = ["setting", "runs"].into_iter().chain(shown().map(|column| column.0));
    let row = |mean: &Mean| {
        let rate = mean.dephasing.map(|rate| format!(", Γ={rate}")).unwrap_or_default();
        let figure = |value: f64| format!("{value:.*}", if value < 0.1 { 4 } else { 3 });
        let figures = shown().map(|column| column.1(mean).map_or("-".to_owned(), figure));
        let names = [format!("{}{rate}", mean.setting), mean.runs.to_string()];
        names.into_iter().chain(figures).collect()
    };
    let mut text = summary::table(&Vec::from_iter(header), means.iter().map(row));
    text += "\nMeans. Pulses, operations and time are ratios to the edge-by-edge compilation.\n";
    let Swept { rows, resumed, failures, .. } = swept;
    if rows.iter().any(|row| row.cut.is_some()) {
        let proven = rows.iter().all(|row| row.best_cut_proven == Some(true));
        let best = if proven { "proven optimum" } else { "best found" };
        text += &format!("The cut is a share of the graph's {best}.\n");
    }
    if rows.iter().any(|row| row.cost.is_some()) {
        text +=
            "⟨C⟩ is a share of the noiseless, exact one; gain is over edge by edge at that Γ.\n";
    }
    let (runs, failures) = (rows.len(), failures.len());
    text + &format!("runs: {runs}, of which resumed: {resumed}; failures: {failures}\n")
}
