//! Simulations for the compiler, each within a budget of work.

use super::engines::{Prediction, Request};
use super::job::Job;
use super::model::{Detail, Evolution, Model, build};
use super::options::Engine;
use super::results::energy::random_cut;
use super::results::uncertainty::Uncertainty;
use crate::device::Noise;
use crate::estimate::tracker::EstimatedErrors;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::verify::CoherentError;

/// Above so many ions times events, adding up the coherent errors alone takes over a second.
const MOST_ION_EVENTS: usize = 4_000_000;
/// The nanoseconds to build an evolution: for each mode in each pulse, and for each pair of ions
/// there if the coupling is not uniform.
const NS_PER_MODE: f64 = 1000.0;
const NS_PER_MODE_AND_PAIR: f64 = 2.0;
/// The same for each pair of tones in a spectrum, and for each ion in each step.
const NS_PER_TONE_PAIR: f64 = 250.0;
const NS_PER_ION_STEP: f64 = 30.0;

/// No state vector of more ions fits a budget.
const MOST_EXACT_IONS: usize = 24;
/// The numbers of trajectories or histories that a figure may take: with a quarter of its budget, and with all.
const SAMPLES: [usize; 2] = [2000, 200];
/// An estimate whose error is below this share of its gain is not worth replacing by an exact run.
const ACCURATE: f64 = 0.005;

/// The model of the default engine, with the coherent errors always estimated.
fn cheap_model(schedule: &Schedule) -> Model {
    let model = Model::of_spins(&schedule.device, &schedule.device.noise);
    Model { detail: Some(Detail::Estimated), ..model }
}

/// `Σc/2 − ⟨Σ c ZZ + Σ h Z⟩/2` of a consistent schedule, which is the expected cut if there are no
/// fields. It uses the cheapest engine that can simulate the schedule, and estimates the coherent
/// errors and the motion. `samples` counts trajectories or histories, if any are needed.
pub(crate) fn expected_cut(schedule: &Schedule, samples: usize, seed: u64) -> Result<f64> {
    let request = Request { samples: Some(samples.max(2)), seed, ..Request::default() };
    Ok(Job::plan(schedule, cheap_model(schedule), Engine::Auto, request)?.run()?.cut.mean)
}

/// The expected cut less a random one's with every coherent error played, if that needs no sampling and at
/// most `work` nanoseconds.
pub(crate) fn exact_gain(schedule: &Schedule, work: f64) -> Result<Option<f64>> {
    let model = Model { detail: Some(Detail::Exact), ..cheap_model(schedule) };
    let job = Job::plan(schedule, model, Engine::Lindblad, Request::default()).ok();
    let prediction = job.filter(|job| job.work() <= work).map(|job| job.run()).transpose()?;
    Ok(prediction.map(|it| it.cut.mean - random_cut(&schedule.problem.edges)))
}

fn is_too_long_to_estimate(schedule: &Schedule) -> bool {
    schedule.ions.len().saturating_mul(schedule.events.len()) > MOST_ION_EVENTS
}

/// The errors that the default engine estimates for the events of a consistent schedule, where a
/// block starts from |+…+⟩. `None` if that would be slow, or if the simulator refuses the schedule.
pub(crate) fn estimated_errors(schedule: &Schedule) -> Option<EstimatedErrors> {
    let from_plus = !schedule.program.is_measured();
    let mut model = Model { from_plus, ..cheap_model(schedule) };
    // A shift of the modes also changes the angles, so the forecast counts its whole effect.
    model.noise.mode_error_hz = 0.0;
    if !model.modes.uses_formulas() && model.coherent_errors(&schedule.device).is_empty() {
        return Some(EstimatedErrors::default());
    }
    if is_too_long_to_estimate(schedule) {
        return None;
    }
    Some(build::evolution(schedule, &model, Detail::Estimated).ok()?.estimated)
}

/// Like [`estimated_work`], but also `None` if working it out would be slow.
pub(crate) fn quickly_estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    if !schedule.device.is_spin_only() && is_too_long_to_estimate(schedule) {
        return None;
    }
    estimated_work(schedule, samples)
}

/// Roughly the nanoseconds that [`expected_cut`] takes on one core; `None` if no engine fits.
pub(crate) fn estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    let evolution = build::evolution(schedule, &cheap_model(schedule), Detail::Estimated).ok()?;
    let request = Request { samples: Some(samples.max(2)), ..Request::default() };
    let plan = Engine::Auto.plan(&evolution, &request).ok()?;
    let (ions, coupling) = (evolution.ions as f64, &schedule.device.coupling);
    let pairs = if coupling.is_uniform() { 0.0 } else { ions * ions };
    let pulse = (NS_PER_MODE + NS_PER_MODE_AND_PAIR * pairs) * coupling.modes.len() as f64;
    let pulses =
        pulse * schedule.pulse_count() as f64 + NS_PER_TONE_PAIR * schedule.tone_pairs() as f64;
    Some(plan.total_work() + NS_PER_ION_STEP * ions * evolution.steps.len() as f64 + pulses)
}

/// The expected cut less a random one's that the program gives on a perfect machine, if that takes at most
/// `work` nanoseconds. The events are not read.
pub(crate) fn ideal_gain(schedule: &Schedule, work: f64) -> Result<Option<f64>> {
    if schedule.ions.len() > MOST_EXACT_IONS {
        return Ok(None);
    }
    let (evolution, request) = (Evolution::ideal(schedule, false)?, Request::default());
    let plan = Engine::Auto.plan(&evolution, &request).ok().filter(|it| it.total_work() <= work);
    let prediction = plan.map(|plan| (plan.run)(&evolution, &request)).transpose()?;
    Ok(prediction.map(|it| it.cut.mean - random_cut(&schedule.problem.edges)))
}

/// A value with its standard uncertainty, from sampling and from the model together.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Figure {
    pub value: f64,
    pub error: f64,
}

/// A consistent schedule, under noise that takes the place of its device's.
pub(crate) struct Trial<'a> {
    pub schedule: &'a Schedule,
    pub noise: &'a Noise,
    pub pulse_errors: &'a CoherentError,
    /// The nanoseconds that one run may take.
    pub work: f64,
    pub seed: u64,
}

impl<'a> Trial<'a> {
    /// A run at this detail, if one fits the budget.
    fn run(&self, detail: Detail, request: &Request) -> Result<Option<(Job<'a>, Prediction)>> {
        let schedule = self.schedule;
        let is_too_large = detail == Detail::Exact && schedule.ions.len() > MOST_EXACT_IONS;
        let is_too_long = match schedule.device.is_spin_only() {
            true => schedule.ions.len() as f64 * schedule.pulse_count() as f64 > self.work,
            false => is_too_long_to_estimate(schedule),
        };
        if is_too_large || is_too_long {
            return Ok(None);
        }
        let (detail, from_plus) = (Some(detail), !schedule.program.is_measured());
        let model = Model { detail, from_plus, ..Model::of_spins(&schedule.device, self.noise) };
        let request = Request { samples: Some(SAMPLES[0]), seed: self.seed, ..request.clone() };
        let budgets = [(SAMPLES[0], self.work / 4.0), (SAMPLES[1], self.work)];
        let job = Job::plan(schedule, model, Engine::Auto, request).ok();
        let Some(job) = job.and_then(|job| job.within(&budgets)) else {
            return Ok(None);
        };
        let prediction = job.run()?;
        Ok(Some((job.knowing(self.pulse_errors), prediction)))
    }

    /// The expected cut less a random one's, or None if no engine is quick enough.
    pub fn gain(&self) -> Result<Option<Figure>> {
        let figure = |(job, prediction): (Job, Prediction)| Figure {
            value: prediction.cut.mean - random_cut(&self.schedule.problem.edges),
            error: Uncertainty::of(&job, &prediction).cut.hypot(prediction.cut.std_error()),
        };
        let rough = self.run(Detail::Estimated, &Request::default())?;
        let is_estimate = rough.as_ref().is_some_and(|it| it.0.evolution.estimated.turns > 0.0);
        let rough = rough.map(figure);
        if !is_estimate || rough.is_some_and(|it| it.error <= ACCURATE * it.value.abs()) {
            return Ok(rough);
        }
        let exact = self.run(Detail::Exact, &Request::default())?.map(figure);
        Ok(rough.into_iter().chain(exact).min_by(|a, b| a.error.total_cmp(&b.error)))
    }

    /// The fidelity before readout, where a block starts from |+…+⟩. None if no engine is quick enough.
    pub fn fidelity(&self) -> Result<Option<f64>> {
        let request = Request { fidelity: true, needs_fidelity: true, ..Request::default() };
        for detail in [Detail::Exact, Detail::Estimated] {
            if self.schedule.ions.len() <= MOST_EXACT_IONS
                && let Some((job, prediction)) = self.run(detail, &request)?
            {
                let kept =
                    job.evolution.kept_fidelity * Uncertainty::of(&job, &prediction).kept_fidelity;
                return Ok(prediction.fidelity.map(|fidelity| fidelity * kept));
            }
        }
        Ok(None)
    }
}
