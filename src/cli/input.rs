//! What commands read: a schedule, or a graph and its reduction.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::console::Console;
use crate::graph::{Decimal, Format, ProblemKind, ReadOptions, Repeated};
use crate::pipeline::Compilable;
use crate::reduce::{self, Decomposition, Input, ReduceOptions, Sparsifier};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::Source;

/// Reads a schedule, and prints its warnings and what was assumed in decoding it.
pub(super) fn schedule(path: &Path, console: &Console) -> Result<Schedule> {
    let source = Source::load(path)?;
    console.reader_notes(&source.notes);
    let schedule = Schedule::read(&source)?;
    console.warn(&schedule.warnings);
    Ok(schedule)
}

/// Like [`schedule`], but refuses an inconsistent schedule with an error that names the file.
pub(super) fn consistent_schedule(path: &Path, console: &Console) -> Result<Schedule> {
    let schedule = schedule(path, console)?;
    let name = path.display().to_string();
    schedule.ensure_consistent().map_err(|error| error.at(&name, None, None))?;
    Ok(schedule)
}

#[derive(clap::Args)]
pub(super) struct GraphArguments {
    /// The graph or layers file, or - for standard input. `compile` also takes an OpenQASM circuit or a Pauli sum
    #[arg(value_name = "GRAPH", help_heading = None)]
    pub path: PathBuf,
    #[command(flatten)]
    reader: ReaderArguments,
}

impl GraphArguments {
    pub fn load(&self, console: &Console) -> Result<Input> {
        self.reader.read(&self.path, console)
    }

    pub fn load_any(&self, takes_any_sum: bool, console: &Console) -> Result<Compilable> {
        self.reader.read_any(&self.path, takes_any_sum, console)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the graph")]
pub(super) struct ReaderArguments {
    /// The file's format [default: recognised by its content]
    #[arg(long, value_name = "FORMAT", value_parser = named::<Format>(Format::NAMES))]
    input_format: Option<Format>,
    /// How to read a diagonal or node weights [default: as the file declares, else maxcut]
    #[arg(long, value_name = "KIND", value_parser = named::<ProblemKind>(ProblemKind::NAMES))]
    problem: Option<ProblemKind>,
    /// The column, edge attribute or array that holds the weight
    #[arg(long, value_name = "NAME")]
    weight_key: Option<String>,
    /// Give every edge the weight 1
    #[arg(long)]
    unweighted: bool,
    /// The rule for a pair given more than once [default: add repeats, average the directions]
    #[arg(long, value_name = "RULE", value_parser = named::<Repeated>(Repeated::NAMES))]
    repeated: Option<Repeated>,
    /// An edge list's node columns and weight column, by name or from 1
    #[arg(long, value_name = "U,V[,WEIGHT]", value_delimiter = ',')]
    columns: Vec<String>,
    /// Whether an edge list's first row names its columns
    #[arg(long, value_parser = PossibleValuesParser::new(["yes", "no"]).map(|word| word == "yes"))]
    header: Option<bool>,
    /// What separates a table's cells: one character, tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,
    /// A table's decimal mark
    #[arg(long, value_name = "MARK", value_parser = named::<Decimal>(Decimal::NAMES))]
    decimal: Option<Decimal>,
    /// The encoding of a file that is not Unicode, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Which of the problems in an OR-Library file to read, counted from 1
    #[arg(long, value_name = "K")]
    instance: Option<usize>,
}

impl ReaderArguments {
    /// Reads a graph or a layers file, and says what was assumed in reading it.
    pub fn read(&self, path: &Path, console: &Console) -> Result<Input> {
        reduce::read(path, &self.options()).inspect(|input| console.reader_notes(&input.notes))
    }

    /// The same for a file that may also be a circuit or a Pauli sum.
    pub fn read_any(
        &self,
        path: &Path,
        takes_any_sum: bool,
        console: &Console,
    ) -> Result<Compilable> {
        Compilable::load(path, &self.options(), takes_any_sum)
            .inspect(|it| console.reader_notes(it.notes()))
    }

    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            format: self.input_format,
            problem: self.problem,
            encoding: self.encoding.clone(),
            weight_key: self.weight_key.clone(),
            unweighted: self.unweighted,
            repeated: self.repeated,
            columns: self.columns.clone(),
            header: self.header,
            delimiter: self.delimiter,
            decimal: self.decimal,
            instance: self.instance,
        }
    }
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "expected one character, tab or space"),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reduction")]
pub(super) struct ReduceArguments {
    /// Keep fewer edges; needs --samples or --sparsify-epsilon
    #[arg(long, value_parser = named::<Sparsifier>(Sparsifier::NAMES))]
    sparsify: Option<Sparsifier>,
    /// Draw X times as many samples as the graph has edges
    #[arg(long, value_name = "X")]
    samples: Option<f64>,
    /// The spectral error that the sparsifier aims for
    #[arg(long, value_name = "E")]
    sparsify_epsilon: Option<f64>,
    /// Round the weights into few unweighted layers; needs --decompose-epsilon
    #[arg(long, value_parser = named::<Decomposition>(Decomposition::NAMES))]
    decompose: Option<Decomposition>,
    /// The share of a cut that the rounding may lose
    #[arg(long, value_name = "E")]
    decompose_epsilon: Option<f64>,
    /// The paper's whole pipeline: sparsify and decompose, each to E/3
    #[arg(long, value_name = "E")]
    epsilon: Option<f64>,
}

impl ReduceArguments {
    pub fn options(&self) -> Result<ReduceOptions> {
        let options = ReduceOptions {
            sparsify: self.sparsify,
            samples: self.samples,
            sparsify_epsilon: self.sparsify_epsilon,
            decompose: self.decompose,
            decompose_epsilon: self.decompose_epsilon,
            epsilon: self.epsilon,
        };
        options.validate().map(|()| options)
    }
}

/// Parses one of `names`, which the help then lists.
pub(super) fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}
