//! Improving angles, and predicting the cut, by simulating the lowered schedule.

use std::f64::consts::FRAC_PI_8;

use super::estimate::{Tuning, mean, tidy};
use super::{gradient, search};
use crate::device::{Noise, Physics};
use crate::program::Angles;
use crate::schedule::Schedule;
use crate::sim;
use crate::support::error::{ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::synth::plan::Plan;
use crate::tune::forecast::{self, Forecast};
use crate::tune::job::Job;

/// One layer is refined by simulation up to this size; above it the closed form stands.
const REFINED_IONS: usize = 24;
/// The fewest and the most histories that a sampling engine takes for one value.
const SAMPLES: (usize, usize) = (200, 2000);
/// Evaluations for each angle that is searched.
const EVALUATIONS: (usize, usize) = (12, 60);
/// The nanoseconds that the angles of a pulse take for each pair of its tones.
const TONE_PAIR_WORK: f64 = 300.0;
/// The simulation spent on the final prediction, in about nanoseconds on one core.
const PREDICTION_WORK: f64 = 1e9;

/// Replaces a closed-form prediction for one layer by a simulation of the schedule, if that is quick,
/// and otherwise says how rough it is.
pub(crate) fn predict(job: &Job<'_>, schedule: &Schedule, tuning: &mut Tuning) -> Result<()> {
    if tuning.is_simulated || !job.request.seeks_cut() || job.request.depth > 1 || is_settled(job) {
        return Ok(());
    }
    let tones: usize = schedule.spectra.iter().map(|tones| tones.len().pow(2)).sum();
    let is_quick = |&samples: &usize| {
        sim::estimated_work(schedule, samples)
            .is_some_and(|work| work + TONE_PAIR_WORK * tones as f64 <= PREDICTION_WORK)
    };
    match [SAMPLES.1, SAMPLES.0].into_iter().find(is_quick) {
        Some(samples) => {
            let cut = sim::expected_cut(schedule, samples, job.request.seed)?;
            (tuning.gain, tuning.is_simulated) = (cut / job.placed.unit - job.placed.chance_cut(), true);
        }
        None if tuning.is_predicted(job) => tuning.notes.push(
            "the predicted cut is a closed-form estimate, whose gain over a random cut can be off by a \
             factor of two under strong noise; `simulate` gives the figure with its standard error"
                .into(),
        ),
        None => {}
    }
    Ok(())
}

/// Whether the closed form for one layer is all that a simulation would give.
fn is_settled(job: &Job<'_>) -> bool {
    forecast::is_exact(job.device()) && job.request.program.warm_start.is_none()
}

/// Improves an estimate by simulating the lowered schedule, in about `work` nanoseconds.
pub(crate) fn refine(
    job: &Job<'_>,
    plan: &Plan,
    mut tuning: Tuning,
    work: f64,
    monitor: &Monitor,
) -> Result<Tuning> {
    let (request, depth) = (job.request, job.request.depth);
    if depth == 1
        && (is_settled(job) || (job.ions() > REFINED_IONS && request.program.warm_start.is_none()))
    {
        return Ok(tuning);
    }
    let searched = usize::from(request.program.gamma.is_empty())
        + usize::from(request.program.beta.is_empty());
    let is_ideal = forecast::is_noiseless(job.device()) && request.program.warm_start.is_none();
    if is_ideal && depth > 1 && searched == 2 && gradient::is_affordable(job, work) {
        return gradient::climb(job, plan, tuning, monitor);
    }
    // The layers grow one by one only if all their angles are free.
    let depths = if searched == 2 { 1..=depth } else { depth..=depth };
    let angle_count: usize = depths.clone().map(|depth| searched * depth).sum();
    let Some(judge) = Judge::new(job, plan, &tuning.angles, work, angle_count, monitor)? else {
        if depth > 1 && searched > 0 {
            tuning.notes.push(format!(
                "{} ions are too many to simulate {depth} layers in a search; instead the best one-layer angles, \
                 under the noise of {depth} blocks, were spread into a linear ramp",
                job.ions()
            ));
        }
        return Ok(tuning);
    };
    let mut best: Option<(Angles, f64)> = None;
    for depth in depths {
        let first = |angles: &[f64]| mean(angles).into_iter().collect();
        let start = match &best {
            Some((Angles { gamma, beta }, _)) => {
                Angles { gamma: search::interpolated(gamma), beta: search::interpolated(beta) }
            }
            None if depth < request.depth => {
                Angles { gamma: first(&tuning.angles.gamma), beta: first(&tuning.angles.beta) }
            }
            None => tuning.angles.clone(),
        };
        let start = if best.is_none() { judge.best_start(start)? } else { start };
        let found = judge.climb(start)?;
        best = Some(match best {
            Some((mut shallower, gain)) if gain > found.1 => {
                shallower.gamma.push(0.0);
                shallower.beta.push(0.0);
                (shallower, gain)
            }
            _ => found,
        });
    }
    if let Some((angles, gain)) = best.filter(|(_, gain)| gain.is_finite()) {
        let empty = angles.gamma.iter().filter(|&&gamma| gamma == 0.0).count();
        if empty > 0 && searched == 2 {
            tuning.notes.push(format!("{empty} of the {depth} layers would lose more to noise than they gain, so their angles are 0"));
        }
        if judge.samples.is_none() && searched > 0 && !forecast::is_noiseless(job.device()) {
            tuning.notes.push(
                "simulating the noise is too slow for a search; instead the noiseless state was simulated, \
                 and its gain damped by the noise that each schedule is exposed to"
                    .into(),
            );
        }
        (tuning.angles, tuning.gain, tuning.is_simulated) = (angles, gain, true);
    }
    Ok(tuning)
}

/// Values angles by lowering and simulating them.
struct Judge<'a> {
    job: &'a Job<'a>,
    plan: &'a Plan,
    forecast: Forecast<'a>,
    /// `None` to simulate without noise, and damp the result by the forecast.
    samples: Option<usize>,
    evaluations_per_angle: usize,
    monitor: &'a Monitor,
}

impl<'a> Judge<'a> {
    /// The most faithful judge that can search so many angles within `work`, if any can.
    fn new(
        job: &'a Job<'a>,
        plan: &'a Plan,
        angles: &Angles,
        work: f64,
        angle_count: usize,
        monitor: &'a Monitor,
    ) -> Result<Option<Self>> {
        if angles.gamma.len() > 1 && job.ions() > 30 {
            return Ok(None);
        }
        let schedule = job.lower(plan, angles)?.schedule;
        let refits =
            plan.spectra.is_none() && (job.beam().needs_refit() || job.device().coupling.always_on);
        let fitting = if refits {
            10.0 * (plan.sequence.pulses.len() * job.ions()).pow(2) as f64
        } else {
            0.0
        };
        let tones: usize = schedule.spectra.iter().map(|tones| tones.len().pow(2)).sum();
        let lowering = 200.0 * schedule.events.len() as f64
            + TONE_PAIR_WORK * tones as f64
            + fitting * angles.gamma.len() as f64;
        let affordable = |schedule: &Schedule, samples: usize| {
            Some(work / (sim::estimated_work(schedule, samples)? + lowering))
        };
        let least = (EVALUATIONS.0 * angle_count + 1) as f64;
        let sample_counts = std::iter::successors(Some(SAMPLES.1), |&samples| {
            (samples > SAMPLES.0).then_some((samples / 2).max(SAMPLES.0))
        });
        let noisy = sample_counts.map(|samples| (Some(samples), affordable(&schedule, samples)));
        let noiseless = (angles.gamma.len() > 1)
            .then(|| (None, affordable(&without_noise(schedule.clone()), 1)));
        let chosen = noisy
            .chain(noiseless)
            .find_map(|(samples, count)| Some((samples, count.filter(|&count| count >= least)?)));
        Ok(chosen.map(|(samples, count)| Self {
            job,
            plan,
            forecast: Forecast::new(job, plan),
            samples,
            evaluations_per_angle: ((count / angle_count.max(1) as f64) as usize)
                .min(EVALUATIONS.1),
            monitor,
        }))
    }

    /// The expected cut less a random one's; −∞ for angles that the device cannot run.
    fn gain(&self, angles: &Angles) -> Result<f64> {
        let schedule = match self.job.lower(self.plan, angles) {
            Ok(lowered) => lowered.schedule,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(_) => return Ok(f64::NEG_INFINITY),
        };
        let seed = self.job.request.seed;
        let (cut, kept) = match self.samples {
            Some(samples) => {
                // The simulator counts the motion itself, except in the spin-only model.
                let uncounted =
                    angles.gamma.iter().filter(|_| schedule.device.physics == Physics::SpinOnly);
                let open_loops =
                    uncounted.map(|&gamma| Ok(self.forecast.exposure(gamma)?.motion_loss));
                (
                    sim::expected_cut(&schedule, samples, seed)?,
                    (-open_loops.sum::<Result<f64>>()?).exp(),
                )
            }
            None => (
                sim::expected_cut(&without_noise(schedule), 1, seed)?,
                self.forecast.signal(&angles.gamma)?,
            ),
        };
        Ok((cut / self.job.placed.unit - self.job.placed.chance_cut()) * kept)
    }

    /// After a warm start the best angles lie elsewhere than the closed form's, so a few are tried.
    fn best_start(&self, start: Angles) -> Result<Angles> {
        let program = &self.job.request.program;
        let mut best = (f64::NEG_INFINITY, start.clone());
        let trials = [0.5, 1.0, 2.0]
            .into_iter()
            .flat_map(|scale| [-3.0, -1.5, -0.5, 1.5].map(|beta| (scale, beta)));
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

    /// Searches over the angles that the user left out. Each γ keeps its sign.
    fn climb(&self, start: Angles) -> Result<(Angles, f64)> {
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
        let steps = [vec![-0.15 * typical; gammas], vec![0.06; betas]].concat();
        let (evaluations, mut done) = (self.evaluations_per_angle * point.len(), 0);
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
    let is_counted = schedule.device.physics == Physics::Full;
    schedule.device.noise =
        Noise { mean_phonons: if is_counted { mean_phonons } else { 0.0 }, ..Noise::default() };
    schedule
}
