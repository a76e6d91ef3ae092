//! Choosing the angles that the user left out, under the target's noise.

use super::design::Design;
use super::forecast::{self, Forecast};
use super::job::Job;
use super::realise::{Angles, realise};
use super::search;
use crate::device::Noise;
use crate::qaoa::closed_form::OneLayer;
use crate::schedule::Schedule;
use crate::sim;
use crate::support::error::{ErrorKind, Result};
use crate::support::monitor::Monitor;

/// One layer is refined by simulation up to this size; above it the closed form stands.
const REFINED_IONS: usize = 24;
/// The fewest and the most histories that a sampling engine takes for one value.
const SAMPLES: (usize, usize) = (200, 2000);
/// Evaluations for each angle that is searched.
const EVALUATIONS: (usize, usize) = (12, 60);

/// Angles for a design, and how well it is expected to do with them.
#[derive(Clone)]
pub(super) struct Tuning {
    pub angles: Angles,
    /// The expected cut less a random one's. For more layers than one, unless `is_simulated`,
    /// it is one layer's and serves only to compare.
    pub gain: f64,
    pub is_simulated: bool,
    pub notes: Vec<String>,
}

/// The user's γ in the job's units.
pub(super) fn given_gamma(job: &Job<'_>) -> Vec<f64> {
    let gamma = if job.options.block && job.options.gamma.is_empty() {
        &[1.0][..]
    } else {
        &job.options.gamma
    };
    gamma.iter().map(|gamma| gamma * job.unit).collect()
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// The angles by the closed form: the best for one layer, spread over more as a ramp.
pub(super) fn estimate(job: &Job<'_>, design: &Design) -> Result<Tuning> {
    let (options, forecast) = (job.options, Forecast::new(job, design));
    let mut model = OneLayer::new(job.ions(), &job.problem, &design.couplings);
    let sampled = model.thin();
    let (given_gamma, given_beta) =
        (given_gamma(job), mean(&options.beta).filter(|_| options.depth() == 1));
    let best_at = |gamma: f64| {
        let terms = forecast.terms(&model, gamma)?;
        let (beta, cost) = given_beta.map_or_else(|| terms.best(), |beta| (beta, terms.cost(beta)));
        Ok((beta, -cost / 2.0))
    };
    let gamma = match mean(&given_gamma) {
        Some(gamma) => gamma,
        None => {
            // A mixer of the other sign needs a γ of the other sign.
            let sign = mean(&options.beta).map_or(1.0, |beta| -(4.0 * beta).sin().signum());
            let is_noisy = !forecast::is_noiseless(job.beam.device);
            search::best_gamma(sign * model.natural_gamma(), is_noisy, |gamma| {
                best_at(gamma).map(|best| best.1)
            })?
            .0
        }
    };
    let (beta, gain) = best_at(gamma)?;
    let (gamma, beta) = search::ramp(gamma, beta, options.depth());
    let angles = Angles {
        gamma: if given_gamma.is_empty() {
            gamma.into_iter().map(tidy).collect()
        } else {
            given_gamma
        },
        beta: if options.beta.is_empty() {
            beta.into_iter().map(tidy).collect()
        } else {
            options.beta.clone()
        },
    };
    let note = |kept| {
        format!(
            "the closed form was summed over a sample of {kept} of the {} edges",
            job.problem.len()
        )
    };
    Ok(Tuning { angles, gain, is_simulated: false, notes: sampled.map(note).into_iter().collect() })
}

/// The gain of the exact graph in one noiseless layer, at the given angles or else the best.
pub(super) fn noiseless_gain(job: &Job<'_>) -> Result<f64> {
    let mut model = OneLayer::new(job.ions(), &job.problem, &job.problem);
    model.thin();
    let beta = mean(&job.options.beta).filter(|_| job.options.depth() == 1);
    let gain = |gamma: f64| {
        Ok(-beta.map_or_else(|| model.terms(gamma).best().1, |beta| model.terms(gamma).cost(beta))
            / 2.0)
    };
    match mean(&given_gamma(job)) {
        Some(gamma) => gain(gamma),
        None => search::best_gamma(model.natural_gamma(), false, gain).map(|best| best.1),
    }
}

/// Six figures, so that the last bits of a search never show in a file.
fn tidy(angle: f64) -> f64 {
    format!("{angle:.5e}").parse().unwrap_or(angle)
}

/// Improves an estimate by simulating the lowered schedule, in about `work` nanoseconds.
pub(super) fn refine(
    job: &Job<'_>,
    design: &Design,
    mut tuning: Tuning,
    work: f64,
    monitor: &Monitor,
) -> Result<Tuning> {
    let (options, depth) = (job.options, job.options.depth());
    if depth == 1 && (forecast::is_exact(job.beam.device) || job.ions() > REFINED_IONS) {
        return Ok(tuning);
    }
    let searched = usize::from(options.gamma.is_empty()) + usize::from(options.beta.is_empty());
    // The layers grow one by one only if all their angles are free.
    let depths = if searched == 2 { 1..=depth } else { depth..=depth };
    let angle_count: usize = depths.clone().map(|depth| searched * depth).sum();
    let Some(judge) = Judge::new(job, design, &tuning.angles, work, angle_count, monitor)? else {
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
            None if depth < options.depth() => {
                Angles { gamma: first(&tuning.angles.gamma), beta: first(&tuning.angles.beta) }
            }
            None => tuning.angles.clone(),
        };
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
        if judge.samples.is_none() && searched > 0 && !forecast::is_noiseless(job.beam.device) {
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
    design: &'a Design,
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
        design: &'a Design,
        angles: &Angles,
        work: f64,
        angle_count: usize,
        monitor: &'a Monitor,
    ) -> Result<Option<Self>> {
        if angles.gamma.len() > 1 && job.ions() > 30 {
            return Ok(None);
        }
        let schedule = realise(job, design, angles)?.schedule;
        let refits = job.beam.has_several_modes() || job.beam.device.coupling.always_on;
        let fitting = if refits {
            10.0 * (design.sequence.pulses.len() * job.ions()).pow(2) as f64
        } else {
            0.0
        };
        let lowering = 200.0 * schedule.events.len() as f64 + fitting * angles.gamma.len() as f64;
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
            design,
            forecast: Forecast::new(job, design),
            samples,
            evaluations_per_angle: ((count / angle_count.max(1) as f64) as usize)
                .min(EVALUATIONS.1),
            monitor,
        }))
    }

    /// The expected cut less a random one's; −∞ for angles that the device cannot run.
    fn gain(&self, angles: &Angles) -> Result<f64> {
        let schedule = match realise(self.job, self.design, angles) {
            Ok(realised) => realised.schedule,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(_) => return Ok(f64::NEG_INFINITY),
        };
        let seed = self.job.options.seed;
        let (cut, kept) = match self.samples {
            Some(samples) => {
                let open_loops =
                    angles.gamma.iter().map(|&gamma| Ok(self.forecast.load(gamma)?.motion_loss));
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
        Ok((cut / self.job.unit - self.job.chance_cut()) * kept)
    }

    /// Searches over the angles that the user left out. Each γ keeps its sign.
    fn climb(&self, start: Angles) -> Result<(Angles, f64)> {
        let (options, depth) = (self.job.options, start.gamma.len());
        let gammas = if options.gamma.is_empty() { depth } else { 0 };
        let betas = if options.beta.is_empty() { depth } else { 0 };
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
    schedule.device.noise = Noise::default();
    schedule
}
