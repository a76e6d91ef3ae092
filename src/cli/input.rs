//! What commands read: a schedule, or a graph and its reduction.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::console::Console;
use crate::graph::{Decimal, Format, Graph, ProblemKind, ReadOptions, Repeated};
use crate::reduce::{self, Decomposition, Layers, ReduceOptions, Sparsifier};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::Source;

const READING: &str = "Reading the graph";
const REDUCTION: &str = "Reduction";

/// Reads a schedule, and says what was assumed in decoding it and what it warns of.
pub(super) fn schedule(path: &Path, console: &Console) -> Result<Schedule> {
    let source = Source::load(path)?;
    console.reader_notes(&source.notes);
    let schedule = Schedule::read(&source)?;
    schedule.warnings.iter().for_each(|warning| console.tell("warning", warning));
    Ok(schedule)
}

/// As [`schedule`], and places an inconsistency in its file.
pub(super) fn consistent_schedule(path: &Path, console: &Console) -> Result<Schedule> {
    let schedule = schedule(path, console)?;
    let name = path.display().to_string();
    schedule.ensure_consistent().map_err(|error| error.at(&name, None, None))?;
    Ok(schedule)
}

#[derive(clap::Args)]
pub(super) struct GraphArguments {
    /// The graph or layers file, or - for standard input
    #[arg(value_name = "GRAPH")]
    graph: PathBuf,
    #[command(flatten)]
    reader: ReaderArguments,
}

pub(super) struct Input {
    /// For a layers file, the original graph if it is given, else the sum of the layers.
    pub graph: Graph,
    pub layers: Option<Layers>,
}

impl GraphArguments {
    pub fn path(&self) -> &Path {
        &self.graph
    }

    pub fn load(&self, console: &Console) -> Result<Input> {
        let input = reduce::read(&self.graph, &self.reader.options())?;
        console.reader_notes(&input.notes);
        Ok(Input { graph: input.graph, layers: input.layers })
    }
}

#[derive(clap::Args)]
pub(super) struct ReaderArguments {
    /// The file's format [default: recognised by its content]
    #[arg(long, value_name = "FORMAT", value_parser = named::<Format>(Format::NAMES))]
    #[arg(help_heading = READING)]
    input_format: Option<Format>,
    /// How to read a diagonal or node weights [default: as the file declares, else maxcut]
    #[arg(long, value_name = "KIND", value_parser = named::<ProblemKind>(ProblemKind::NAMES))]
    #[arg(help_heading = READING)]
    problem: Option<ProblemKind>,
    /// The column or edge attribute that holds the weight
    #[arg(long, value_name = "NAME", help_heading = READING)]
    weight_key: Option<String>,
    /// Give every edge the weight 1
    #[arg(long, help_heading = READING)]
    unweighted: bool,
    /// The rule for a pair given more than once [default: add repeats, average the directions]
    #[arg(long, value_name = "RULE", value_parser = named::<Repeated>(Repeated::NAMES))]
    #[arg(help_heading = READING)]
    repeated: Option<Repeated>,
    /// An edge list's node columns and weight column, by name or from 1
    #[arg(long, value_name = "U,V[,WEIGHT]", value_delimiter = ',', help_heading = READING)]
    columns: Vec<String>,
    /// Whether an edge list's first row names its columns
    #[arg(long, value_parser = PossibleValuesParser::new(["yes", "no"]).map(|word| word == "yes"))]
    #[arg(help_heading = READING)]
    header: Option<bool>,
    /// What separates a table's cells: one character, tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = READING)]
    delimiter: Option<char>,
    /// A table's decimal mark
    #[arg(long, value_name = "MARK", value_parser = named::<Decimal>(Decimal::NAMES))]
    #[arg(help_heading = READING)]
    decimal: Option<Decimal>,
    /// The encoding of a file that is not Unicode, such as windows-1251
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,
}

impl ReaderArguments {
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
pub(super) struct ReduceArguments {
    /// Keep fewer edges; needs --samples or --sparsify-epsilon
    #[arg(long, value_parser = named::<Sparsifier>(Sparsifier::NAMES), help_heading = REDUCTION)]
    sparsify: Option<Sparsifier>,
    /// Draw X times as many samples as the graph has edges
    #[arg(long, value_name = "X", help_heading = REDUCTION)]
    samples: Option<f64>,
    /// The spectral error that the sparsifier aims for
    #[arg(long, value_name = "E", help_heading = REDUCTION)]
    sparsify_epsilon: Option<f64>,
    /// Round the weights into few unweighted layers; needs --decompose-epsilon
    #[arg(long, value_parser = named::<Decomposition>(Decomposition::NAMES))]
    #[arg(help_heading = REDUCTION)]
    decompose: Option<Decomposition>,
    /// The share of a cut that the rounding may lose
    #[arg(long, value_name = "E", help_heading = REDUCTION)]
    decompose_epsilon: Option<f64>,
    /// The paper's whole pipeline: sparsify and decompose, each to E/3
    #[arg(long, value_name = "E", help_heading = REDUCTION)]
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
