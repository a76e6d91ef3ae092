//! Finding the gain at given angles by lowering and simulating them, and searching for the best gain.

use std::f64::consts::FRAC_PI_8;

use super::estimate::tidy;
use super::search;
use crate::device::Noise;
use crate::drive;
use crate::estimate::Forecast;
use crate::program::Angles;
use crate::schedule::Schedule;
use crate::sim;
use crate::sim::engines::pauli::Sketch;
use crate::sim::model::Evolution;
use crate::support::error::{ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::synth::plan::Plan;
use crate::tune::job::Job;

/// The fewest and the most histories that a sampling engine takes for one value.
const SAMPLES: (usize, usize) = (200, 2000);
/// The nanoseconds that the angles of a pulse take for each pair of its tones.
const TONE_PAIR_WORK: f64 = 300.0;
/// The nanoseconds to lower one event, and to fit a block for each square of its pulses times its ions.
const EVENT_WORK: f64 = 200.0;
const FIT_WORK: f64 = 10.0;
/// Several layers are not simulated above this many ions, where a state vector takes over 16 GB.
const MAX_DEEP_IONS: usize = 30;
/// Pauli strings serve up to so many layers and ions, with about these nanoseconds for each value.
const MAX_SKETCHED: (usize, usize) = (3, 400);
const SKETCH_WORK: f64 = 4e7;
/// After a warm start, the search begins at the best of these multiples of the closed form's γ, and of
/// these multiples of π/8 for β.
const WARM_GAMMAS: [f64; 3] = [0.5, 1.0, 2.0];
const WARM_BETAS: [f64; 4] = [-3.0, -1.5, -0.5, 1.5];
/// The first steps of a search: a share of the largest γ, and radians of β. Both are 15% of a usual angle.
const FIRST_GAMMA_STEP: f64 = -0.15;
const FIRST_BETA_STEP: f64 = 0.06;

pub(super) struct Evaluator<'a> {
    job: &'a Job<'a>,
    plan: &'a Plan,
    forecast: Forecast<'a>,
    /// `None` to simulate without noise, and damp the result by the forecast.
    pub samples: Option<usize>,
    /// Takes the place of the noiseless simulation above the state vector's size.
    sketch: Option<Sketch>,
    /// How many simulations fit in the budget.
    pub evaluations: usize,
    monitor: &'a Monitor,
}

/// About the nanoseconds to lower this schedule, without a fit.
fn lowering_work(schedule: &Schedule) -> f64 {
    EVENT_WORK * schedule.events.len() as f64 + TONE_PAIR_WORK * schedule.tone_pairs() as f64
}

impl<'a> Evaluator<'a> {
    /// The most accurate way to simulate that gives at least `least` values within `work`, if there is one.
    pub fn new(
        job: &'a Job<'a>,
        plan: &'a Plan,
        angles: &Angles,
        work: f64,
        least: usize,
        monitor: &'a Monitor,
    ) -> Result<Option<Self>> {
        if angles.gamma.len() > 1 && job.ions() > MAX_DEEP_IONS {
            return Ok(None);
        }
        let schedule = job.lower(plan, angles)?.schedule;
        let refits = drive::of_plan(job.device(), plan).needs_fit(job.beam());
        let fitting = if refits {
            FIT_WORK * (plan.sequence.pulses.len() * job.ions()).pow(2) as f64
        } else {
            0.0
        };
        let lowering = lowering_work(&schedule) + fitting * angles.gamma.len() as f64;
        let affordable = |schedule: &Schedule, samples: usize| {
            Some(work / (sim::quick::quickly_estimated_work(schedule, samples)? + lowering))
        };
        let sample_counts = std::iter::successors(Some(SAMPLES.1), |&samples| {
            (samples > SAMPLES.0).then_some((samples / 2).max(SAMPLES.0))
        });
        let noisy = sample_counts.map(|samples| (Some(samples), affordable(&schedule, samples)));
        let noiseless = (angles.gamma.len() > 1)
            .then(|| (None, affordable(&without_noise(schedule.clone()), 1)));
        let chosen = noisy.chain(noiseless).find_map(|(samples, count)| {
            Some((samples, count.filter(|&count| count >= least as f64)?))
        });
        Ok(chosen.map(|(samples, count)| Self {
            job,
            plan,
            forecast: job.forecast(plan),
            samples,
            sketch: None,
            evaluations: count as usize,
            monitor,
        }))
    }

    /// An evaluator by Pauli strings on the program without noise, if the graph is sparse enough. It gives at least `least`
    /// values, and more if they fit in `work`.
    pub fn by_strings(
        (job, plan): (&'a Job<'a>, &'a Plan),
        angles: &Angles,
        (work, least): (f64, usize),
        monitor: &'a Monitor,
    ) -> Result<Option<Self>> {
        if angles.gamma.len() > MAX_SKETCHED.0 || job.ions() > MAX_SKETCHED.1 {
            return Ok(None);
        }
        let schedule = job.lower(plan, angles)?.schedule;
        let lowering = lowering_work(&schedule);
        if lowering > SKETCH_WORK {
            return Ok(None);
        }
        Ok(Sketch::new(&Evolution::ideal(&schedule, false)?, SKETCH_WORK)?.map(|sketch| Self {
            job,
            plan,
            forecast: job.forecast(plan),
            samples: None,
            evaluations: least.max((work / (sketch.work + lowering)) as usize),
            sketch: Some(sketch),
            monitor,
        }))
    }

    /// The error that Pauli strings leave in [`Self::gain`], as a share of it.
    pub fn relative_error(&self, angles: &Angles) -> Result<f64> {
        let Some(sketch) = &self.sketch else { return Ok(0.0) };
        let schedule = self.job.lower(self.plan, angles)?.schedule;
        let found = sketch.gain(&Evolution::ideal(&schedule, false)?)?;
        Ok(found.map_or(1.0, |[gain, error]| error / gain.abs().max(f64::MIN_POSITIVE)))
    }

    /// The expected cut less a random one's; −∞ for angles that the device cannot run.
    pub fn gain(&self, angles: &Angles) -> Result<f64> {
        let schedule = match self.job.lower(self.plan, angles) {
            Ok(lowered) => lowered.schedule,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(_) => return Ok(f64::NEG_INFINITY),
        };
        if let Some(sketch) = &self.sketch {
            let gain = sketch
                .gain(&Evolution::ideal(&schedule, false)?)?
                .map_or(f64::NEG_INFINITY, |it| it[0]);
            return Ok(gain / self.job.placed.unit
                * self.forecast.losses(&angles.gamma)?.signal().max(f64::MIN_POSITIVE));
        }
        let seed = self.job.request.seed;
        let (cut, kept) = match self.samples {
            Some(samples) => {
                // The simulator counts the motion itself, except in the spin-only model.
                let uncounted = |&gamma: &f64| {
                    let exposure = self.forecast.exposure(gamma)?;
                    let is_spin_only = self.job.device().is_spin_only();
                    Ok(if is_spin_only { exposure.motion_loss } else { exposure.drift_loss })
                };
                let played = angles.gamma.iter().filter(|&&gamma| gamma != 0.0);
                (
                    sim::quick::expected_cut(&without_signs(schedule), samples, seed)?,
                    (-played.map(uncounted).sum::<Result<f64>>()?).exp(),
                )
            }
            None => (
                sim::quick::expected_cut(&without_noise(schedule), 1, seed)?,
                self.forecast.losses(&angles.gamma)?.signal(),
            ),
        };
        Ok((cut / self.job.placed.unit - self.job.placed.chance_cut()) * kept)
    }

    /// After a warm start the best angles lie elsewhere than the closed form's, so a few are tried.
    pub fn best_start(&self, start: Angles) -> Result<Angles> {
        let program = &self.job.request.program;
        let mut best = (f64::NEG_INFINITY, start.clone());
        let trials = WARM_GAMMAS.into_iter().flat_map(|scale| WARM_BETAS.map(|beta| (scale, beta)));
        for (scale, beta) in trials.filter(|_| program.warm_start.is_some()) {
            let mut angles = start.clone();
            if program.gamma.is_empty() {
                angles.gamma.iter_mut().for_each(|gamma| *gamma = tidy(*gamma * scale));
            }
            if program.beta.is_empty() {
                angles.beta.fill(tidy(beta * FRAC_PI_8));
            }
            best =
                std::cmp::max_by((self.gain(&angles)?, angles), best, |a, b| a.0.total_cmp(&b.0));
        }
        Ok(best.1)
    }

    /// Searches over the angles that the user left out. Each γ keeps its sign. `stride` scales the first steps.
    pub fn climb(&self, start: Angles, stride: f64, evaluations: usize) -> Result<(Angles, f64)> {
        let (request, depth) = (self.job.request, start.gamma.len());
        let gammas = if request.program.gamma.is_empty() { depth } else { 0 };
        let betas = if request.program.beta.is_empty() { depth } else { 0 };
        let typical = start
            .gamma
            .iter()
            .copied()
            .fold(0.0, |a: f64, b| if b.abs() > a.abs() { b } else { a });
        let angles_at = |point: &[f64]| {
            let mut angles = start.clone();
            angles
                .gamma
                .iter_mut()
                .zip(&point[..gammas])
                .for_each(|(gamma, x)| *gamma = tidy(x.copysign(typical)));
            angles.beta.iter_mut().zip(&point[gammas..]).for_each(|(beta, x)| *beta = tidy(*x));
            angles
        };
        let point = [&start.gamma[..gammas], &start.beta[..betas]].concat();
        let mut steps = vec![FIRST_GAMMA_STEP * stride * typical; gammas];
        steps.resize(gammas + betas, FIRST_BETA_STEP * stride);
        let mut done = 0;
        let (point, gain) = search::maximise(point, &steps, evaluations, |point| {
            self.monitor.step(
                &format!("angles of layer {depth}"),
                done.min(evaluations),
                evaluations,
            )?;
            done += 1;
            self.gain(&angles_at(point))
        })?;
        Ok((angles_at(&point), gain))
    }
}

fn without_noise(mut schedule: Schedule) -> Schedule {
    // The temperature sets the Debye–Waller factor that the pulses were made for.
    let mean_phonons = schedule.device.noise.mean_phonons;
    let is_counted = !schedule.device.is_spin_only();
    schedule.device.noise =
        Noise { mean_phonons: if is_counted { mean_phonons } else { 0.0 }, ..Noise::default() };
    schedule
}

/// A systematic error may have either sign, so angles and plans must not be fitted to the stated sign.
/// A shift of the modes would change every θ, and is left to the forecast.
pub(super) fn without_signs(mut schedule: Schedule) -> Schedule {
    let noise = &mut schedule.device.noise;
    for error in [&mut noise.over_rotation, &mut noise.crosstalk, &mut noise.stark_shift_hz] {
        *error = error.abs();
    }
    noise.mode_error_hz = 0.0;
    schedule
}
