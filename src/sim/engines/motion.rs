//! The `motion` engine: the modes are traced out after each block, and `lindblad` or `analytic`
//! simulates the spins.

use super::analytic::Analytic;
use super::lindblad::Lindblad;
use super::{Plan, Request, SAMPLING_PENALTY, Simulator, UNNOTICED_WORK};
use crate::device::{Device, Noise};
use crate::sim::model::{Evolution, Model, Modes};
use crate::support::error::{Error, Result};

pub(super) struct Motion;

impl Simulator for Motion {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        match (Lindblad.plan(evolution, request), Analytic.plan(evolution, request)) {
            (Ok(slow), Ok(analytic)) if slow.work > SAMPLING_PENALTY * UNNOTICED_WORK => {
                Ok(analytic)
            }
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
