//! What the user can ask of a compilation.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::reduce::{Layers, ReduceOptions};
use crate::support::error::{Error, Result, suggest};
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;

/// The most QAOA layers.
const MAX_LAYERS: usize = 10_000;

/// A way to turn couplings into pulses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The best of the others for the target.
    #[default]
    Auto,
    /// The paper's baseline: each edge on its own.
    Edges,
    /// The paper's union of stars, for each layer of equal weights.
    Stars,
    /// Nested stars: few flips.
    Nested,
    /// Matching pursuit over all patterns: short time.
    Pursuit,
    /// The proven least time, for up to 24 ions.
    Optimal,
}

impl Method {
    pub(crate) const ALL: [Self; 6] =
        [Self::Edges, Self::Stars, Self::Nested, Self::Pursuit, Self::Optimal, Self::Auto];
    pub(crate) const NAMES: &[&str] = &["auto", "edges", "stars", "nested", "pursuit", "optimal"];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub(super) fn builds_stars(self) -> bool {
        matches!(self, Self::Edges | Self::Stars | Self::Nested)
    }

    pub(super) fn can_approximate(self) -> bool {
        matches!(self, Self::Auto | Self::Nested | Self::Pursuit)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|method| method.name() == name);
        found.ok_or_else(|| {
            Error::input(format!("there is no method `{name}`"))
                .with_help(suggest(name, Self::NAMES))
        })
    }
}

impl Serialize for Method {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// The most pulses in each cost block. It parses from `40` or `2n`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum PulseBudget {
    /// So many.
    Count(usize),
    /// So many for each node of the graph.
    PerNode(f64),
}

impl PulseBudget {
    pub(super) fn for_nodes(self, nodes: usize) -> usize {
        match self {
            Self::Count(count) => count,
            Self::PerNode(factor) => (factor * nodes as f64 + 1e-9) as usize,
        }
    }
}

impl fmt::Display for PulseBudget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::PerNode(factor) => write!(f, "{factor}n"),
        }
    }
}

impl FromStr for PulseBudget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let budget = match text.trim().strip_suffix('n') {
            Some("") => Some(Self::PerNode(1.0)),
            Some(factor) => {
                factor.parse().ok().filter(|factor: &f64| factor.is_finite()).map(Self::PerNode)
            }
            None => text.trim().parse().ok().map(Self::Count),
        };
        budget.ok_or_else(|| {
            Error::input(format!("`{text}` is not a number of pulses, such as 40 or 2n"))
        })
    }
}

/// The options of [`compile`](crate::compile()). Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CompileOptions {
    /// The synthesis method.
    pub method: Method,
    /// The cost angle of each layer. Left empty, they are searched for; a block takes 1.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer. Left empty, they are searched for.
    pub beta: Vec<f64>,
    /// The QAOA depth. Left out, it is the number of angles given, or 1.
    pub layers: Option<usize>,
    /// Only `exp(−iγC)`, with no preparation, mixer or readout.
    pub block: bool,
    /// The allowed relative Frobenius error of the couplings. 0 is exact.
    pub tolerance: Option<f64>,
    /// The most pulses in each cost block.
    pub max_pulses: Option<PulseBudget>,
    /// For `pursuit`: how much flips count against time. At 0 they do not, and at 1 halving
    /// them is worth half as much time again.
    pub flip_price: Option<f64>,
    /// For `pursuit`: from 0 up to 0.9, how much time counts. A higher price spends more pulses
    /// to reach the same error in less time.
    pub time_price: Option<f64>,
    /// Whether to cancel a slow field by spin echo. Left out, `auto` decides and other methods do not.
    pub echo: Option<bool>,
    /// On a non-uniform device, choose which node sits on which ion.
    pub place: bool,
    /// First scale the weights to a mean absolute value of 1.
    pub normalize: bool,
    /// Sparsify or decompose the graph first.
    pub reduce: ReduceOptions,
    /// A reduction of the graph made elsewhere, to be lowered as it stands.
    pub reduced: Option<Layers>,
    /// The same input, options and seed give the same bytes.
    pub seed: u64,
    /// Progress and cancellation.
    pub monitor: Monitor,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gamma: Vec::new(),
            beta: Vec::new(),
            layers: None,
            block: false,
            tolerance: None,
            max_pulses: None,
            flip_price: None,
            time_price: None,
            echo: None,
            place: false,
            normalize: false,
            reduce: ReduceOptions::default(),
            reduced: None,
            seed: DEFAULT_SEED,
            monitor: Monitor::default(),
        }
    }
}

impl CompileOptions {
    /// The number of cost blocks.
    pub(super) fn depth(&self) -> usize {
        self.layers.unwrap_or(self.gamma.len().max(self.beta.len()).max(1))
    }

    /// Whether the graph is already a sum of layers, or is to be decomposed into one.
    pub(super) fn is_layered(&self) -> bool {
        self.reduced.is_some() || self.reduce.decompose.is_some() || self.reduce.epsilon.is_some()
    }

    /// Refuses options that make no sense, alone or together.
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::input(message));
        if let Some(angle) = self.gamma.iter().chain(&self.beta).find(|angle| !angle.is_finite()) {
            return refuse(format!("an angle is {angle}, but must be a finite number"));
        }
        if self.block && (!self.beta.is_empty() || self.depth() != 1) {
            return refuse(
                "option `block` is one cost block: it takes one option `gamma`, and no option `beta` or option `layers`".into(),
            );
        }
        if !(1..=MAX_LAYERS).contains(&self.depth()) {
            return refuse(format!(
                "option `layers` is {}, but must be from 1 to {MAX_LAYERS}",
                self.depth()
            ));
        }
        for (flag, angles) in [("option `gamma`", &self.gamma), ("option `beta`", &self.beta)] {
            if !angles.is_empty() && angles.len() != self.depth() {
                let (given, depth) = (angles.len(), self.depth());
                return refuse(format!(
                    "{flag} needs one angle for each of {depth} layers, but has {given}"
                ));
            }
        }
        if let Some(tolerance) = self.tolerance.filter(|tolerance| !(0.0..1.0).contains(tolerance))
        {
            return refuse(format!(
                "option `tolerance` is {tolerance}, but a relative error is from 0 to below 1"
            ));
        }
        for (flag, price, most) in [
            ("option `flip_price`", self.flip_price, 1e6),
            ("option `time_price`", self.time_price, 0.9),
        ] {
            if let Some(price) = price.filter(|price| !(0.0..=most).contains(price)) {
                return refuse(format!("{flag} is {price}, but must be from 0 to {most}"));
            }
            if price.is_some() && self.method != Method::Pursuit {
                return refuse(format!(
                    "{flag} goes with option `method=pursuit`, not {}",
                    self.method
                ));
            }
        }
        if self.reduced.is_some() && !self.reduce.is_identity() {
            return refuse(
                "a layers file is lowered as it stands, so it cannot be sparsified or decomposed"
                    .into(),
            );
        }
        self.reduce.validate()
    }
}
