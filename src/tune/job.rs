//! What the user has fixed and what is left to choose, for one placed problem.

use super::angles::search::best_gamma;
use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::workload::Workload;
use crate::device::Device;
use crate::estimate::Forecast;
use crate::graph::Edge;
use crate::lower::schedule::{Lowered, lower};
use crate::lower::setup::Setup;
use crate::place::placed::Placed;
use crate::program::{Angles, Program};
use crate::qaoa::closed_form::OneLayer;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::units::significant;
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::pursuit::Prices;
use crate::synth::recipe::{Compensation, Limits, Recipe};
use crate::synth::task::{norm, relative_error};
use crate::synth::{EXACT, Goal};

/// Up to this many ions, a search for one layer gets this share of the usual work. That keeps such a
/// job under half a second, although its ramped pulses are slow to lower.
const SMALL_JOB_IONS: usize = 8;
const SMALL_JOB_EFFORT: f64 = 0.4;
/// The nanoseconds of simulation that may be spent on the angles of one layer, and of several.
const ONE_LAYER_SEARCH_NS: f64 = 5e8;
const DEEP_SEARCH_NS: f64 = 1.5e10;
/// Pulses of many tones can only be scaled down, so they are designed for this many times the γ at which
/// a search starts. The last layer of a deep program starts at up to 1.5 times that γ.
const ONE_LAYER_HEADROOM: f64 = 1.05;
const DEEP_HEADROOM: f64 = 1.7;
/// An approximation has weaker couplings than its graph, so its best γ can be this many times greater again.
const APPROXIMATION_HEADROOM: f64 = 1.5;
/// The share of the tolerance that is kept back for the rounding of the controls.
const ROUNDING_SHARE: f64 = 1e-4;

/// The user's options, checked. The keys mean what they mean in `CompileOptions`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Request {
    pub method: Method,
    /// With the angles that are given, in the schedule's units. Those left empty are searched for.
    pub program: Program,
    pub depth: usize,
    pub tolerance: Option<f64>,
    pub max_pulses: Option<usize>,
    pub flip_price: Option<f64>,
    pub time_price: Option<f64>,
    pub echo: Option<bool>,
    /// Whether the graph is a sum of subgraphs of one weight each, which are to be lowered as they stand.
    pub is_decomposed: bool,
    pub seed: u64,
    /// The share of the usual work that a search may take. The blocks of a circuit divide it among them.
    pub share_of_work: f64,
}

impl Request {
    /// Whether the aim is a good cut. Otherwise it is the state that the exact program would make.
    pub fn seeks_cut(&self) -> bool {
        self.program.seeks_cut()
    }

    /// The program at angles that are in the units of a placed problem.
    pub fn program_at(&self, angles: &Angles, placed: &Placed) -> Program {
        let gamma = angles.gamma.iter().map(|gamma| gamma / placed.unit).collect();
        self.program.with_angles(&Angles { gamma, ..angles.clone() })
    }

    /// Whether the user has said how far the couplings may be off.
    pub fn bounds_error(&self) -> bool {
        self.tolerance.is_some() || self.max_pulses.is_some()
    }
}

pub(crate) struct Job<'a> {
    pub request: &'a Request,
    pub placed: &'a Placed,
    pub setup: Setup<'a>,
    pub limits: Limits,
    /// The greatest |γ| that is given, or else an estimate of the best γ without noise. If pulses of many
    /// tones may be designed for it, it is found by a search.
    pub typical_gamma: f64,
    /// Whether plans are judged by their cut. Otherwise they are judged by the fidelity of their state.
    pub judges_cut: bool,
}

impl<'a> Job<'a> {
    pub fn new(
        placed: &'a Placed,
        request: &'a Request,
        designs: &Designs,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let setup = Setup::new(placed, designs, monitor)?;
        let limits =
            Limits { goal: goal(placed, request)?, has_tolerance: request.tolerance.is_some() };
        Ok(Self {
            request,
            placed,
            setup,
            limits,
            typical_gamma: 0.0,
            judges_cut: request.seeks_cut(),
        })
    }

    /// Works out `typical_gamma`, which only synthesis needs.
    pub fn with_typical_gamma(self) -> Result<Self> {
        let given = self.given_gamma().into_iter().map(f64::abs).fold(0.0, f64::max);
        if given > 0.0 {
            return Ok(Self { typical_gamma: given, ..self });
        }
        let model = self.one_layer(&self.placed.original_edges);
        let mut typical_gamma = model.natural_gamma();
        if self.setup.task().check_method(Method::Multitone).is_ok() {
            let gain = |gamma: f64| Ok(-model.field_terms(gamma).best().1);
            typical_gamma = best_gamma(typical_gamma, false, gain)?.0;
        }
        Ok(Self { typical_gamma, ..self })
    }

    pub fn monitor(&self) -> &'a Monitor {
        self.setup.monitor
    }

    pub fn ions(&self) -> usize {
        self.placed.ions
    }

    pub fn device(&self) -> &'a Device {
        &self.placed.device
    }

    pub fn beam(&self) -> &Beam<'a> {
        &self.setup.beam
    }

    /// The share of the usual work that this job gets.
    pub fn effort(&self) -> f64 {
        let is_small = self.ions() <= SMALL_JOB_IONS && self.request.depth == 1;
        let usual = if is_small && !self.device().is_spin_only() { SMALL_JOB_EFFORT } else { 1.0 };
        usual * self.request.share_of_work
    }

    /// The simulation that may be spent on angles, in about nanoseconds on one core.
    pub fn search_work(&self) -> f64 {
        if self.request.depth == 1 { self.effort() * ONE_LAYER_SEARCH_NS } else { DEEP_SEARCH_NS }
    }

    pub fn given_gamma(&self) -> Vec<f64> {
        self.request.program.gamma.iter().map(|gamma| gamma * self.placed.unit).collect()
    }

    /// The closed form for one QAOA layer that applies these couplings.
    pub fn one_layer(&self, couplings: &[Edge]) -> OneLayer {
        OneLayer::new(self.ions(), &self.placed.original_edges, couplings)
            .with_fields(&self.placed.fields)
    }

    /// A method with just what the options say.
    pub fn recipe(&self, method: Method) -> Recipe {
        let request = self.request;
        let headroom = match (request.program.gamma.is_empty(), request.depth) {
            (false, _) => 1.0,
            (true, 1) => ONE_LAYER_HEADROOM,
            (true, _) => DEEP_HEADROOM,
        };
        let is_rough = request.program.gamma.is_empty()
            && !self.limits.goal.is_exact()
            && method != Method::Multitone;
        let headroom = headroom
            * if is_rough && self.device().has_own_beams() { APPROXIMATION_HEADROOM } else { 1.0 };
        Recipe {
            prices: Prices { flip: 0.0, time: request.time_price.unwrap_or(0.0) },
            compensation: Compensation {
                echo: request.echo == Some(true),
                ..Compensation::default()
            },
            gamma: headroom * self.typical_gamma,
            ..Recipe::new(method, self.limits, request.seed)
        }
    }

    pub fn lower(&self, plan: &Plan, angles: &Angles) -> Result<Lowered> {
        lower(&self.setup, plan, &self.request.program_at(angles, self.placed))
    }

    /// The estimate of errors for a plan, with the exposure that its drive gives.
    pub fn forecast<'b>(&'b self, plan: &'b Plan) -> Forecast<'b> {
        let (drive, beam) = self.setup.for_plan(plan);
        let workload = Workload::new(beam, &plan.sequence, plan.recipe.compensation);
        Forecast {
            device: self.device(),
            ions: self.ions(),
            active_ions: &self.placed.ion_of_node,
            is_measured: self.request.program.is_measured(),
            coupling_norm: (!self.request.seeks_cut()).then(|| norm(&self.placed.original_edges)),
            exposure: Box::new(move |angle| drive.exposure(&workload, angle)),
        }
    }

    /// The exponent by which a plan's coupling error lowers the fidelity of blocks of these angles.
    pub fn coupling_infidelity(&self, plan: &Plan, angles: &[f64]) -> f64 {
        (angles.iter().sum::<f64>() * plan.error * norm(&self.placed.original_edges)).powi(2)
    }
}

/// What is left of the tolerance after the reduction, by the triangle inequality.
fn goal(placed: &Placed, request: &Request) -> Result<Goal> {
    let max_pulses = request.max_pulses.unwrap_or(usize::MAX);
    if max_pulses == 0 {
        return Err(Error::input("option `max_pulses` must allow at least one pulse"));
    }
    let Some(tolerance) = request.tolerance else { return Ok(Goal { tolerance: 0.0, max_pulses }) };
    let spent = relative_error(&placed.original_edges, &placed.reduced_edges);
    if spent > tolerance + EXACT {
        return Err(Error::input(format!(
            "the reduced graph alone has a coupling error of {}, above option `tolerance={tolerance}`",
            significant(spent, 3)
        )));
    }
    let left = (tolerance * (1.0 - ROUNDING_SHARE) - spent).max(0.0);
    Ok(Goal {
        tolerance: left * norm(&placed.original_edges) / norm(&placed.reduced_edges),
        max_pulses,
    })
}
