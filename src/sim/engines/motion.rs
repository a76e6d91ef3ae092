//! The `motion` engine: the modes are traced out after each block, and `lindblad`, `analytic` or `trajectory`
//! simulates the spins.

use super::analytic::Analytic;
use super::lindblad::Lindblad;
use super::trajectory::Trajectory;
use super::{Plan, Request, SAMPLING_PENALTY, Simulator, UNNOTICED_WORK};
use crate::device::{Device, Noise};
use crate::sim::model::{Evolution, Model, Modes, Pulse};
use crate::support::error::{Error, Result};

pub(super) struct Motion;

/// Whether the modes act on the spins as random turns, which a trajectory can play. One pulse of a global beam does.
fn acts_as_random_turns(evolution: &Evolution) -> bool {
    let is_symmetric = |pulse: &Pulse| {
        let difference = |u: usize, v: usize| pulse.angles.get(u, v) - pulse.angles.get(v, u);
        (0..evolution.ions).all(|u| (0..u).all(|v| difference(u, v).abs() < 1e-9))
    };
    evolution.pulses().filter(|pulse| pulse.overlap.is_some()).all(is_symmetric)
}

impl Simulator for Motion {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        let (exact, analytic) =
            (Lindblad.plan(evolution, request), Analytic.plan(evolution, request));
        let may_sample = request.bit_strings && (exact.is_err() || !request.probabilities);
        let other =
            analytic.or_else(|reason| match may_sample && acts_as_random_turns(evolution) {
                true => Trajectory.plan(evolution, request).map_err(|_| reason),
                false => Err(reason),
            });
        match (exact, other) {
            (Ok(slow), Ok(other)) if slow.work > SAMPLING_PENALTY * UNNOTICED_WORK => Ok(other),
            (Ok(plan), _) | (_, Ok(plan)) => Ok(plan),
            (Err(first), Err(second)) => {
                let reasons = format!("{}, and {}", first.message(), second.message());
                let message = format!("`motion` rests on `lindblad` or `analytic`, but {reasons}");
                Err(Error::new(first.kind(), message))
            }
        }
    }

    fn model(&self, device: &Device, noise: &Noise) -> Model {
        Model::new(device, noise, Modes::Traced)
    }
}
