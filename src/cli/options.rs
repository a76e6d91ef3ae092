//! The arguments that `compile` and `compare` share.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::console::Console;
use super::input::{GraphArguments, ReduceArguments};
use crate::device::Target;
use crate::graph::Graph;
use crate::pipeline::{Compilable, CompileOptions, PulseBudget, StartingCut};
use crate::support::error::{Error, Result};
use crate::support::random::DEFAULT_SEED;
use crate::synth::method::Method;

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
    #[command(flatten)]
    program: ProgramArguments,
    /// The allowed relative error of the couplings; 0 is exact, and 1 lets auto choose freely
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    tolerance: Option<f64>,
    /// The most pulses in each cost block, such as 40 or 2n
    #[arg(long, value_name = "K", help_heading = SYNTHESIS)]
    max_pulses: Option<PulseBudget>,
    /// For pursuit: spend time to save flips; 1 is mild, 1000 gives the fewest flips
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    flip_price: Option<f64>,
    /// For pursuit: spend pulses to save time; from 0 to 0.97
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true, help_heading = SYNTHESIS)]
    time_price: Option<f64>,
    /// Cancel a slow field offset by spin echo [default: where it pays]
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

#[derive(clap::Args)]
#[command(next_help_heading = "Program")]
struct ProgramArguments {
    /// The cost angle of each layer; left out, they are searched for
    #[arg(long, value_name = "G,…", value_delimiter = ',', allow_hyphen_values = true)]
    gamma: Vec<f64>,
    /// The mixer angle of each layer; left out, they are searched for
    #[arg(long, value_name = "B,…", value_delimiter = ',', allow_hyphen_values = true)]
    beta: Vec<f64>,
    /// The QAOA depth [default: the number of angles given, or 1]
    #[arg(long, value_name = "P")]
    layers: Option<usize>,
    /// Only exp(−iγC), with no preparation, mixer or readout; γ defaults to 1
    #[arg(long)]
    block: bool,
    /// Start near a known cut: a file with the bit of each node, or `auto` for our own classical search
    #[arg(long, value_name = "FILE|auto")]
    warm_start: Option<PathBuf>,
    /// How far each ion starts from its bit, from 0 to π/2 [default: π/3]
    #[arg(long, value_name = "RADIANS", allow_negative_numbers = true)]
    warm_angle: Option<f64>,
    /// A quench in place of QAOA: exp(−iT(C + B·ΣX)), then readout. C may be any Pauli sum
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    evolve: Option<f64>,
    /// The quench's number of second-order steps [default: 1]
    #[arg(long, value_name = "K")]
    steps: Option<usize>,
    /// The quench's transverse field, or a ramp through its values at equally spaced times
    #[arg(long, value_name = "B,…", value_delimiter = ',', allow_hyphen_values = true, action = clap::ArgAction::Set)]
    transverse: Vec<f64>,
    /// Keep the field on during the coupling, for a graph that one pulse can make
    #[arg(long)]
    analog: bool,
    /// The first state of a quench or a circuit: `plus`, or one of 0 1 + - r l for all nodes or for each [default: 0]
    #[arg(long, value_name = "STATES", allow_hyphen_values = true)]
    initial: Option<String>,
    /// The basis of the readout: x, y or z, for all nodes or for each [default: z]
    #[arg(long, value_name = "BASES")]
    measure: Option<String>,
    /// The value of an `input` of a circuit. Repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment::<f64>)]
    param: Vec<(String, f64)>,
    /// First scale the weights to a mean absolute value of 1
    #[arg(long)]
    normalize: bool,
}

pub(super) const SYNTHESIS: &str = "Synthesis";

impl JobArguments {
    pub fn target(&self) -> Result<Target> {
        target(&self.target, &self.set)
    }

    /// The files that are read, which no output may replace.
    pub fn inputs<'a>(&'a self, target: &'a Target) -> Vec<&'a Path> {
        [self.graph.path.as_path()]
            .into_iter()
            .chain(target.files())
            .chain(self.cut_file())
            .collect()
    }

    fn cut_file(&self) -> Option<&Path> {
        self.program.warm_start.as_deref().filter(|path| *path != Path::new("auto"))
    }

    /// As [`JobArguments::load`], for a command that needs a graph.
    pub fn load_graph(&self, method: Method, console: &Console) -> Result<(Graph, CompileOptions)> {
        match self.load(method, console)? {
            (Compilable::Graph(input), options) => Ok((input.graph, CompileOptions { reduced: input.layers, ..options })),
            (Compilable::Circuit(_) | Compilable::Hamiltonian(_), _) => Err(Error::unsupported(
                "this command needs a graph, and each block of a circuit or a Pauli sum has its own",
            )
            .with_help("`compile` takes this file, with any --method")),
        }
    }

    pub fn load(&self, method: Method, console: &Console) -> Result<(Compilable, CompileOptions)> {
        let (transverse, ramp) = match self.program.transverse[..] {
            [field] => (Some(field), Vec::new()),
            _ => (None, self.program.transverse.clone()),
        };
        let mut options = CompileOptions {
            method,
            gamma: self.program.gamma.clone(),
            beta: self.program.beta.clone(),
            layers: self.program.layers,
            block: self.program.block,
            warm_start: None,
            warm_angle: self.program.warm_angle,
            evolve: self.program.evolve,
            steps: self.program.steps,
            transverse,
            ramp,
            analog: self.program.analog,
            measure: self.program.measure.clone(),
            params: self.program.param.clone(),
            initial: self.program.initial.clone(),
            tolerance: self.tolerance,
            max_pulses: self.max_pulses,
            flip_price: self.flip_price,
            time_price: self.time_price,
            echo: (self.echo || self.no_echo).then_some(self.echo),
            place: self.place,
            normalize: self.program.normalize,
            reduce: self.reduce.options()?,
            reduced: None,
            seed: self.seed,
            monitor: console.monitor(),
        };
        let input = self.graph.load_any(options.evolve.is_some(), console)?;
        options.warm_start = match (&input, self.cut_file()) {
            (Compilable::Graph(input), Some(path)) => Some(StartingCut::load(path, &input.graph)?),
            _ => self.program.warm_start.as_ref().map(|_| StartingCut::Auto),
        };
        Ok((input, options))
    }
}

/// Parses `NAME=VALUE`.
pub(super) fn assignment<T: FromStr<Err: Display>>(text: &str) -> Result<(String, T), String> {
    let (name, value) = text.rsplit_once('=').ok_or("write NAME=VALUE, as in theta=0.3")?;
    Ok((name.trim().to_owned(), value.trim().parse().map_err(|cause: T::Err| cause.to_string())?))
}

/// A built-in target or a file, with each `KEY=VALUE` of `--set` applied.
pub(super) fn target(name_or_path: &str, settings: &[String]) -> Result<Target> {
    let mut target = Target::resolve(name_or_path)?;
    apply_set(settings, |key, value| target.set(key, value)).map(|()| target)
}

/// Calls `set` with the key and the value of each `--set KEY=VALUE`.
pub(super) fn apply_set(
    settings: &[String],
    mut set: impl FnMut(&str, &str) -> Result<()>,
) -> Result<()> {
    settings.iter().try_for_each(|setting| match setting.split_once('=') {
        Some((key, value)) => set(key, value),
        None => Err(Error::input(format!("--set {setting} has no value"))
            .with_help("write KEY=VALUE, as in noise.rayleigh=0.001")),
    })
}
