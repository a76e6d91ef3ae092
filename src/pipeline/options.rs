//! What the user can ask of a compilation.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_3};
use std::fmt;
use std::str::FromStr;

use super::start::StartingCut;
use crate::place::placed::Placed;
use crate::program::{Program, ProgramKind, WarmStart};
use crate::reduce::{Layers, ReduceOptions};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;
use crate::synth::method::Method;
use crate::tune::job::Request;

/// The most QAOA layers.
pub(super) const MAX_LAYERS: usize = 10_000;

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
    /// Start QAOA near a known cut, with the mixer turned to match.
    pub warm_start: Option<StartingCut>,
    /// How far each ion of a warm start begins from its bit, in radians from 0 to π/2. Left out, it is
    /// π/3, at which a bit reads right three times in four.
    pub warm_angle: Option<f64>,
    /// A quench in place of QAOA: the time T of `exp(−iT(C + B·ΣX))`.
    pub evolve: Option<f64>,
    /// The quench's number of second-order steps. Left out, it is 1.
    pub steps: Option<usize>,
    /// The quench's transverse field B.
    pub transverse: Option<f64>,
    /// In place of `transverse`: the field at equally spaced times from 0 to T, linear between them.
    pub ramp: Vec<f64>,
    /// Keep the quench's field on during the coupling, for a graph that one pulse can make. `steps` is then the
    /// number of pulses. Left out, it is 1, or as many as a ramp needs.
    pub analog: bool,
    /// The first state of a quench or a circuit: `plus`, or one of `01+-rl` for all nodes or for each in their
    /// order, where `r` is along +y. Left out, all are 0.
    pub initial: Option<String>,
    /// The basis of the readout, `x`, `y` or `z`, for all nodes or for each. The eigenvalue +1 reads as 0.
    pub measure: Option<String>,
    /// The value of each `input` of a circuit, by name. One that is left out is 1, with a warning.
    pub params: Vec<(String, f64)>,
    /// The allowed relative Frobenius error of the couplings. 0 is exact. Left out, `auto` stays exact
    /// unless that costs more than a tenth of the gain over a random cut, and then within 0.25.
    pub tolerance: Option<f64>,
    /// The most pulses in each cost block.
    pub max_pulses: Option<PulseBudget>,
    /// For `pursuit`: how much flips count against time. At 0 they do not, and at 1 halving
    /// them is worth half as much time again.
    pub flip_price: Option<f64>,
    /// For `pursuit`: from 0 up to 0.97, how much time counts. A higher price spends more pulses
    /// to reach the same error in less time.
    pub time_price: Option<f64>,
    /// Whether to cancel a slow field by spin echo. Left out, it is used where it pays; on a target of
    /// version 1, only by `auto`.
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
            warm_start: None,
            warm_angle: None,
            evolve: None,
            steps: None,
            transverse: None,
            ramp: Vec::new(),
            analog: false,
            initial: None,
            measure: None,
            params: Vec::new(),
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

    /// These options for a placed problem, as the search takes them.
    pub(super) fn request(&self, placed: &Placed) -> Result<Request> {
        self.check()?;
        if self.analog {
            return Err(Error::unsupported(
                "option `analog` plays one pulse, so there are no methods to run or compare",
            ));
        }
        let program = self.program(placed)?;
        let ReduceOptions { decompose, epsilon, .. } = self.reduce;
        Ok(Request {
            method: self.method,
            depth: if self.evolve.is_some() { program.gamma.len() } else { self.depth() },
            program,
            tolerance: self.tolerance,
            max_pulses: self.max_pulses.map(|budget| budget.for_nodes(placed.ion_of_node.len())),
            flip_price: self.flip_price,
            time_price: self.time_price,
            echo: self.echo,
            is_decomposed: self.reduced.is_some() || decompose.is_some() || epsilon.is_some(),
            seed: self.seed,
            share_of_work: 1.0,
        })
    }

    /// The program, with the angles that are given.
    fn program(&self, placed: &Placed) -> Result<Program> {
        let graph = &placed.reduced.problem.graph;
        if self.block {
            let gamma = self.gamma.first().copied().unwrap_or(1.0);
            return Ok(Program::new(ProgramKind::Block, vec![gamma], Vec::new()));
        }
        if self.evolve.is_none() {
            let bits =
                self.warm_start.as_ref().map(|cut| cut.bits(graph, self.seed)).transpose()?;
            let angle = self.warm_angle.unwrap_or(FRAC_PI_3);
            let warm_start = bits.map(|bits| WarmStart { bits: placed.bits_on_ions(bits), angle });
            return Ok(Program {
                warm_start,
                measure: self.measure_on(&placed.ion_of_node, placed.ions)?,
                ..Program::new(ProgramKind::Qaoa, self.gamma.clone(), self.beta.clone())
            });
        }
        self.quench_on(&placed.ion_of_node, placed.ions)
    }

    /// Refuses options of a quench or a warm start that make no sense.
    fn check_program(&self) -> Result<()> {
        let is_qaoa_given =
            !self.gamma.is_empty() || !self.beta.is_empty() || self.layers.is_some();
        let has_field = self.transverse.is_some() || !self.ramp.is_empty();
        let has_quench_options = self.steps.is_some() || has_field || self.initial.is_some();
        let (is_quench, is_warm) = (self.evolve.is_some(), self.warm_start.is_some());
        let rules = [
            (
                has_quench_options && !is_quench,
                "option `steps`, option `transverse` and option `initial` need option `evolve`",
            ),
            (
                is_quench && (is_qaoa_given || self.block),
                "option `evolve` sets all angles: it takes no option `gamma`, option `beta`, option `layers` or option `block`",
            ),
            (is_quench && !has_field, "option `evolve` needs option `transverse`"),
            (self.analog && !is_quench, "option `analog` needs option `evolve`"),
            (!self.params.is_empty(), "option `param` goes only with a circuit"),
            (
                self.measure.is_some() && self.block,
                "option `block` has no readout, so it takes no option `measure`",
            ),
            (
                self.measure.as_ref().is_some_and(|it| it.contains(['x', 'y', 'X', 'Y']))
                    && !is_quench
                    && (self.gamma.is_empty() || self.beta.is_empty()),
                "angles are searched for only along z, so option `measure` needs option `gamma` and option `beta`",
            ),
            (is_warm && (is_quench || self.block), "option `warm_start` goes only with QAOA"),
            (
                self.warm_angle.is_some() && !is_warm,
                "option `warm_angle` needs option `warm_start`",
            ),
            (
                self.warm_angle.is_some_and(|angle| !(0.0..=FRAC_PI_2).contains(&angle)),
                "option `warm_angle` must be from 0 to π/2",
            ),
        ];
        rules
            .iter()
            .find(|(is_broken, _)| *is_broken)
            .map_or(Ok(()), |(_, rule)| Err(Error::input(*rule)))
    }

    /// Refuses options that make no sense, alone or together.
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::input(message));
        if let Some(angle) = self.gamma.iter().chain(&self.beta).find(|angle| !angle.is_finite()) {
            return refuse(format!("an angle is {angle}, but must be a finite number"));
        }
        self.check_program()?;
        self.check_evolution()?;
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
        for (name, angles) in [("option `gamma`", &self.gamma), ("option `beta`", &self.beta)] {
            if !angles.is_empty() && angles.len() != self.depth() {
                let (given, depth) = (angles.len(), self.depth());
                return refuse(format!(
                    "{name} needs one angle for each of {depth} layers, but has {given}"
                ));
            }
        }
        self.check_synthesis()
    }

    /// Refuses options of synthesis and reduction that make no sense.
    pub(super) fn check_synthesis(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::input(message));
        if let Some(tolerance) = self.tolerance.filter(|tolerance| !(0.0..=1.0).contains(tolerance))
        {
            return refuse(format!(
                "option `tolerance` is {tolerance}, but a relative error is from 0 to 1"
            ));
        }
        for (name, price, most) in [
            ("option `flip_price`", self.flip_price, 1e6),
            ("option `time_price`", self.time_price, 0.97),
        ] {
            if let Some(price) = price.filter(|price| !(0.0..=most).contains(price)) {
                return refuse(format!("{name} is {price}, but must be from 0 to {most}"));
            }
            if price.is_some() && self.method != Method::Pursuit {
                return refuse(format!(
                    "{name} goes with option `method=pursuit`, not {}",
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
