//! What the user has fixed and what is left to choose, for one placed problem.

use super::angles::search::best_gamma;
use crate::device::Device;
use crate::graph::Edge;
use crate::lower::pulse::beam::Beam;
use crate::lower::schedule::{Lowered, lower};
use crate::lower::setup::Setup;
use crate::place::placed::Placed;
use crate::program::{Angles, Program, ProgramKind, Steps};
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

/// The user's options, checked. The keys mean what they mean in `CompileOptions`.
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
    pub monitor: Monitor,
}

impl Request {
    /// Whether the aim is a good cut. Otherwise it is the state that the exact program would make.
    pub fn seeks_cut(&self) -> bool {
        self.program.kind == ProgramKind::Qaoa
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
    /// The greatest |γ| that is given, or else about where the best lies without noise. Where pulses
    /// of many tones are to be designed for it, it is the best.
    pub typical_gamma: f64,
}

impl<'a> Job<'a> {
    pub fn new(placed: &'a Placed, request: &'a Request) -> Result<Self> {
        let setup = Setup::new(placed, &request.monitor)?;
        let limits =
            Limits { goal: goal(placed, request)?, has_tolerance: request.tolerance.is_some() };
        let mut job = Self { request, placed, setup, limits, typical_gamma: 0.0 };
        job.typical_gamma = match job.given_gamma().into_iter().map(f64::abs).fold(0.0, f64::max) {
            0.0 if job.setup.task().check_method(Method::Multitone).is_ok() => {
                let model = job.one_layer(&placed.original_edges);
                let gain = |gamma: f64| Ok(-model.field_terms(gamma).best().1);
                best_gamma(model.natural_gamma(), false, gain)?.0
            }
            0.0 => job.one_layer(&placed.original_edges).natural_gamma(),
            given => given,
        };
        Ok(job)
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

    /// The share of the usual work that a search for one layer gets. A few ions need less, which
    /// makes up for the slower lowering of ramped pulses.
    pub fn effort(&self) -> f64 {
        let is_small = self.ions() <= 8 && self.request.depth == 1;
        if is_small && !self.device().is_spin_only() { 0.4 } else { 1.0 }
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
        // Pulses of many tones are scaled down to their angle, so a search needs room above its start.
        let room = match (request.program.gamma.is_empty(), request.depth) {
            (false, _) => 1.0,
            (true, 1) => 1.05,
            (true, _) => 1.7,
        };
        Recipe {
            prices: Prices { flip: 0.0, time: request.time_price.unwrap_or(0.0) },
            compensation: Compensation {
                echo: request.echo == Some(true),
                ..Compensation::default()
            },
            gamma: room * self.typical_gamma,
            ..Recipe::new(method, self.limits, request.seed)
        }
    }

    pub fn steps(&self, angles: &Angles) -> Steps {
        let gamma = angles.gamma.iter().map(|gamma| gamma / self.placed.unit).collect();
        Steps(Program { gamma, beta: angles.beta.clone(), ..self.request.program.clone() })
    }

    pub fn lower(&self, plan: &Plan, angles: &Angles) -> Result<Lowered> {
        lower(&self.setup, plan, &self.steps(angles))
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
    // A little is kept back for the rounding of the controls.
    let left = (tolerance * (1.0 - 1e-4) - spent).max(0.0);
    Ok(Goal {
        tolerance: left * norm(&placed.original_edges) / norm(&placed.reduced_edges),
        max_pulses,
    })
}
