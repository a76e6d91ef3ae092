//! The arguments that `compile` and `compare` share.

use std::path::Path;

use super::console::Console;
use super::input::{GraphArguments, Input, ReduceArguments};
use crate::compile::{CompileOptions, Method, PulseBudget};
use crate::device::Target;
use crate::graph::Graph;
use crate::support::error::{Error, Result};
use crate::support::random::DEFAULT_SEED;

#[derive(clap::Args)]
pub(super) struct JobArguments {
    #[command(flatten)]
    graph: GraphArguments,
    /// A built-in target (see `ionweave targets`) or a target file
    #[arg(long, value_name = "NAME|FILE", default_value = "ideal", help_heading = "Device")]
    target: String,
    /// Override one target field, such as noise.rayleigh=0.001. Repeatable
    #[arg(long, value_name = "KEY=VALUE", help_heading = "Device")]
    set: Vec<String>,
    /// The cost angle of each layer; left out, they are searched for
    #[arg(
        long,
        value_name = "G,…",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Program"
    )]
    gamma: Vec<f64>,
    /// The mixer angle of each layer; left out, they are searched for
    #[arg(
        long,
        value_name = "B,…",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Program"
    )]
    beta: Vec<f64>,
    /// The QAOA depth [default: the number of angles given, or 1]
    #[arg(long, value_name = "P", help_heading = "Program")]
    layers: Option<usize>,
    /// Only exp(−iγC), with no preparation, mixer or readout; γ defaults to 1
    #[arg(long, help_heading = "Program")]
    block: bool,
    /// First scale the weights to a mean absolute value of 1
    #[arg(long, help_heading = "Program")]
    normalize: bool,
    /// The allowed relative error of the couplings; 0 is exact
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    tolerance: Option<f64>,
    /// The most pulses in each cost block, such as 40 or 2n
    #[arg(long, value_name = "K", help_heading = SYNTHESIS)]
    max_pulses: Option<PulseBudget>,
    /// For pursuit: spend time to save flips; 1 is mild, 1000 gives the fewest flips
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    flip_price: Option<f64>,
    /// For pursuit: spend pulses to save time; from 0 to 0.9
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    time_price: Option<f64>,
    /// Cancel a slow field offset by spin echo [default: where auto finds that it pays]
    #[arg(long, help_heading = SYNTHESIS)]
    echo: bool,
    /// Never use a spin echo
    #[arg(long, conflicts_with = "echo", help_heading = SYNTHESIS)]
    no_echo: bool,
    /// On a non-uniform device, choose which node sits on which ion
    #[arg(long, help_heading = SYNTHESIS)]
    place: bool,
    /// The same input, options and seed give the same bytes
    #[arg(long, default_value_t = DEFAULT_SEED, help_heading = SYNTHESIS)]
    seed: u64,
    #[command(flatten)]
    reduce: ReduceArguments,
}

pub(super) const SYNTHESIS: &str = "Synthesis";

impl JobArguments {
    /// The files that are read, which no output may replace.
    pub fn inputs(&self) -> Vec<&Path> {
        let target = Target::builtin_text(&self.target).is_err().then(|| Path::new(&self.target));
        [self.graph.path()].into_iter().chain(target).collect()
    }

    pub fn load(
        &self,
        method: Method,
        console: &Console,
    ) -> Result<(Graph, Target, CompileOptions)> {
        let mut options = CompileOptions {
            method,
            gamma: self.gamma.clone(),
            beta: self.beta.clone(),
            layers: self.layers,
            block: self.block,
            tolerance: self.tolerance,
            max_pulses: self.max_pulses,
            flip_price: self.flip_price,
            time_price: self.time_price,
            echo: (self.echo || self.no_echo).then_some(self.echo),
            place: self.place,
            normalize: self.normalize,
            reduce: self.reduce.options()?,
            reduced: None,
            seed: self.seed,
            monitor: console.monitor(),
        };
        let mut target = Target::resolve(&self.target)?;
        for setting in &self.set {
            let (key, value) = setting.split_once('=').ok_or_else(|| {
                Error::input(format!("--set {setting} has no value"))
                    .with_help("write KEY=VALUE, as in noise.rayleigh=0.001")
            })?;
            target.set(key, value)?;
        }
        let Input { graph, layers } = self.graph.load(console)?;
        options.reduced = layers;
        Ok((graph, target, options))
    }
}
