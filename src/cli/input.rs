//! The arguments that name a graph and reduce it.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Console;
use crate::graph::{self, ReadOptions};
use crate::reduce::{Decomposition, Layers, ReduceOptions, Sparsifier};
use crate::{Error, Graph, Result};

#[derive(clap::Args)]
pub(super) struct GraphArguments {
    /// The graph or layers file, or - for standard input
    #[arg(value_name = "GRAPH")]
    graph: PathBuf,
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
        let loaded = graph::read(&self.graph, &ReadOptions::default())?;
        console.notes(&loaded.notes);
        Ok(Input { graph: loaded.graph, layers: None })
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

const REDUCTION: &str = "Reduction";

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
