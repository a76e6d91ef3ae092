//! The public types of the stages between a placement and a schedule.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::block::controls::Designs;
use crate::lower::schedule::Lowered;
use crate::place::placed::Placed;
use crate::program::{Angles, Program, ProgramKind, Step};
use crate::support::error::{Error, Result};
use crate::synth::{self, Sequence};
use crate::tune::angles::estimate::Tuning;
use crate::tune::job::Request;

/// The patterns of flipped ions and the weight of the pulse in each, with no angle and no clock.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) pulses: synth::plan::Plan,
    /// What it was made for.
    pub(super) request: Request,
    /// The identity of the placement that it was made on, and the pulses designed for that device so far.
    pub(super) placed: Arc<()>,
    pub(super) designs: Designs,
    /// The angles with which `auto` has tried it.
    pub(super) tried: Option<Steps>,
}

impl Plan {
    pub(super) fn designs_for(&self, placed: &Placed) -> Designs {
        let is_same = Arc::ptr_eq(&self.placed, &placed.identity);
        if is_same { self.designs.clone() } else { Designs::default() }
    }

    /// Each pulse in order: the ions that are flipped during it, and its weight for each unit of γ.
    /// The weight is negative at the second laser sign of a device that has both.
    pub fn pulses(&self) -> impl Iterator<Item = (Vec<usize>, f64)> {
        self.pulses.signed_pulses()
    }

    /// `‖A′−A‖/‖A‖` of the couplings A′ that the pulses add up to.
    pub fn coupling_error(&self) -> f64 {
        self.pulses.error
    }

    /// The steps of QAOA, or of one block, at these angles.
    ///
    /// # Errors
    /// If an angle is not finite, or if γ and β do not come in pairs.
    pub fn bind(&self, angles: &Angles) -> Result<Steps> {
        let kind = if angles.beta.is_empty() { ProgramKind::Block } else { ProgramKind::Qaoa };
        let program = Program::new(kind, angles.gamma.clone(), angles.beta.clone());
        program.check(self.pulses.sequence.ions).map_err(Error::input)?;
        let tried = self.tried.clone().filter(|tried| tried.program == program);
        Ok(tried.unwrap_or_else(|| {
            let (depth, given) = (program.gamma.len(), program.clone());
            let request = Request { depth, program: given, ..self.request.clone() };
            Steps { program, request, search: None }
        }))
    }
}

/// A program whose angles are all known.
#[derive(Clone)]
pub struct Steps {
    pub(super) program: Program,
    pub(super) request: Request,
    search: Option<Arc<Search>>,
}

/// What a search for angles has found out about one plan on one placement. Later stages reuse it.
struct Search {
    placed: Arc<()>,
    sequence: Arc<Sequence>,
    tuning: Tuning,
    lowered: Mutex<Option<Lowered>>,
}

impl Steps {
    /// The steps, in order.
    pub fn iter(&self) -> impl Iterator<Item = Step> {
        self.program.steps().into_iter()
    }

    /// The steps that a search has found. `lowered` is their schedule, if it has already made that.
    pub(super) fn found(
        placed: &Placed,
        plan: &synth::plan::Plan,
        request: &Request,
        (tuning, lowered): (Tuning, Option<Lowered>),
    ) -> Self {
        let program = request.program_at(&tuning.angles, placed);
        let (placed, sequence) = (placed.identity.clone(), plan.sequence.clone());
        let search = Search { placed, sequence, tuning, lowered: Mutex::new(lowered) };
        Self { program, request: request.clone(), search: Some(Arc::new(search)) }
    }

    fn search_for(&self, placed: &Placed, plan: &Plan) -> Option<&Search> {
        self.search.as_deref().filter(|search| {
            Arc::ptr_eq(&search.placed, &placed.identity)
                && Arc::ptr_eq(&search.sequence, &plan.pulses.sequence)
        })
    }

    /// What the search predicted, if it was for this placement and plan.
    pub(super) fn tuning(&self, placed: &Placed, plan: &Plan) -> Option<&Tuning> {
        self.search_for(placed, plan).map(|search| &search.tuning)
    }

    /// Hands over the schedule that the search made, the first time that it is asked for.
    pub(super) fn take_lowered(&self, placed: &Placed, plan: &Plan) -> Option<Lowered> {
        self.search_for(placed, plan)?.lowered.lock().ok()?.take()
    }
}

impl PartialEq for Steps {
    fn eq(&self, other: &Self) -> bool {
        self.program == other.program
    }
}

impl fmt::Debug for Steps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Steps").field(&self.program).finish()
    }
}
