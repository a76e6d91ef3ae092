//! A schedule and options, resolved into one run of one engine.

use super::options::{Engine, SimulateOptions};
use super::outcomes::{Distribution, Tally};
use super::result::{BestCut, Simulation, cut_of};
use super::sampling::Estimate;
use super::timeline::Timeline;
use super::{analytic, budget, choice, lindblad, motion, statevector, trajectory};
use crate::device::Noise;
use crate::program::ProgramKind;
use crate::qaoa::maxcut;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;

/// Up to this many ions the fidelity costs too little to be worth asking for.
const FREE_FIDELITY_IONS: usize = 20;

/// What an engine is asked for.
#[derive(Default)]
pub(super) struct Request {
    /// Everything that a person would want to read, not the expected cut alone.
    pub in_full: bool,
    /// The nanoseconds below which `auto` takes all work to be equally cheap.
    pub patience: f64,
    pub fidelity: bool,
    /// An engine without a fidelity will not do.
    pub insists: bool,
    /// The distribution, for probabilities or shots.
    pub bit_strings: bool,
    pub probabilities: bool,
    pub correlations: bool,
    pub samples: Option<usize>,
    pub std_error: Option<f64>,
    pub seed: u64,
    pub monitor: Monitor,
}

impl Request {
    /// The expected cut alone.
    pub fn mean(options: &SimulateOptions) -> Self {
        Self {
            samples: options.trajectories,
            std_error: options.std_error,
            seed: options.seed,
            monitor: options.monitor.clone(),
            ..Self::default()
        }
    }

    fn full(options: &SimulateOptions, ions: usize) -> Self {
        Self {
            in_full: true,
            patience: choice::NO_WAIT,
            fidelity: options.fidelity || ions <= FREE_FIDELITY_IONS,
            insists: options.fidelity,
            bit_strings: options.probabilities || options.shots.is_some(),
            probabilities: options.probabilities,
            correlations: options.correlations,
            ..Self::mean(options)
        }
    }
}

/// What an engine gives.
#[derive(Default)]
pub(super) struct Prediction {
    pub cut: Estimate,
    pub samples: Option<usize>,
    /// The optimal cut and the chance of it.
    pub optimum: Option<(f64, f64)>,
    pub fidelity: Option<f64>,
    pub distribution: Option<Distribution>,
    /// By edge.
    pub correlations: Option<Vec<f64>>,
    pub notes: Vec<String>,
}

impl Prediction {
    pub fn exact(timeline: &Timeline, distribution: Distribution, fidelity: Option<f64>) -> Self {
        let Tally { mean, max_cut, optimal_probability } = distribution.tally(timeline);
        Self {
            cut: Estimate { mean, variance: 0.0 },
            optimum: Some((max_cut, optimal_probability)),
            fidelity,
            distribution: Some(distribution),
            ..Self::default()
        }
    }
}

/// The noise without the keys that only `motion` models.
pub(super) fn spin_only(noise: &Noise) -> Noise {
    Noise { mean_phonons: 0.0, mode_error_hz: 0.0, ..noise.clone() }
}

/// The noise that `options` asks for and its engine models, with a note on what is left out.
pub(super) fn modelled_noise(
    schedule: &Schedule,
    options: &SimulateOptions,
) -> Result<(Noise, Vec<String>)> {
    schedule.ensure_consistent()?;
    options.check()?;
    if options.from_plus && schedule.program.kind != ProgramKind::Block {
        return Err(Error::input("only a block can start from |+…+⟩: this program prepares it"));
    }
    let (given, mut notes) = (&schedule.device.noise, Vec::new());
    if options.noiseless {
        return Ok((Noise::default(), notes));
    }
    if options.engine == Engine::Motion {
        return Ok((given.clone(), notes));
    }
    let mut leave_out = |keys: Vec<&str>, reason: &str| {
        if !keys.is_empty() {
            notes.push(format!("noise.{} left out: {reason}", keys.join(", noise.")));
        }
    };
    let motion_keys =
        [("mean_phonons", given.mean_phonons), ("mode_error_hz", given.mode_error_hz)];
    let set = motion_keys.iter().filter(|(_, value)| *value != 0.0).map(|(key, _)| *key);
    leave_out(set.collect(), "only option `engine=motion` models the modes");
    if options.engine != Engine::Statevector {
        return Ok((spin_only(given), notes));
    }
    let set = given.ion_keys().into_iter().filter_map(|(key, common, each)| {
        each.unwrap_or(&[common]).iter().any(|&value| value > 0.0).then_some(key)
    });
    leave_out(set.collect(), "`statevector` is noiseless, and option `engine=auto` is not");
    let &Noise { power_sigma, field_offset_hz, field_sigma_hz, .. } = given;
    Ok((Noise { power_sigma, field_offset_hz, field_sigma_hz, ..Noise::default() }, notes))
}

pub(super) struct Job<'a> {
    pub timeline: Timeline<'a>,
    pub request: Request,
    /// The engine that is named, and the one that does the work.
    pub engine: Engine,
    worker: Engine,
    pub notes: Vec<String>,
}

impl<'a> Job<'a> {
    pub fn new(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        let (noise, notes) = modelled_noise(schedule, options)?;
        let timeline = Timeline::new(schedule, noise, options.from_plus)?;
        let mut job =
            Self::of(timeline, options.engine, Request::full(options, schedule.ions.len()))?;
        job.notes.splice(..0, notes);
        if schedule.program.kind == ProgramKind::Block && !options.from_plus {
            let note =
                "a block leaves |0…0⟩ as it is; option `from_plus` shows what it does to |+…+⟩";
            job.notes.push(note.into());
        }
        Ok(job)
    }

    pub fn of(mut timeline: Timeline<'a>, engine: Engine, request: Request) -> Result<Self> {
        let mut notes = Vec::new();
        let worker = match engine {
            Engine::Auto => choice::cheapest(&timeline, &request)?.0,
            Engine::Motion if !timeline.drifts() => {
                notes = motion::trace_out_modes(&mut timeline)?;
                choice::under_motion(&timeline, &request).map_err(|reason| {
                    let spins = Timeline::new(timeline.schedule, spin_only(&timeline.noise), false);
                    match spins.and_then(|spins| choice::cheapest(&spins, &request)) {
                        Ok((other, _)) => reason.with_help(format!(
                            "option `engine={other}` can simulate the spins alone"
                        )),
                        Err(_) => reason,
                    }
                })?
            }
            _ => choice::ensure_able(engine, &timeline, &request).map(|()| engine)?,
        };
        choice::ensure_room(worker, &timeline, &request)?;
        let engine = if engine == Engine::Auto { worker } else { engine };
        Ok(Self { timeline, request, engine, worker, notes })
    }

    pub fn run(&self) -> Result<Prediction> {
        let run = match self.worker {
            Engine::Statevector => statevector::run,
            Engine::Lindblad => lindblad::run,
            Engine::Trajectory => trajectory::run,
            _ => analytic::run,
        };
        run(&self.timeline, &self.request)
    }

    /// Turns a prediction into the results that `options` asks for.
    pub fn finish(&self, prediction: Prediction, options: &SimulateOptions) -> Result<Simulation> {
        let Timeline { schedule, ions, .. } = self.timeline;
        let edges = &schedule.problem.edges;
        let Prediction { cut, samples, optimum, fidelity, distribution, correlations, notes } =
            prediction;
        let (max_cut, max_cut_proven) = match optimum {
            Some((max_cut, _)) => (max_cut, true),
            None => {
                let found = maxcut::solve(ions, edges, options.seed);
                (found.value, found.proven)
            }
        };
        let mut notes = [self.notes.as_slice(), &notes].concat();
        if samples.is_none() && (options.trajectories.is_some() || options.std_error.is_some()) {
            notes.push("the result is exact, so nothing was sampled".into());
        }
        let distribution = distribution.as_ref();
        let counts =
            distribution.zip(options.shots).map(|(d, shots)| d.sample(ions, shots, options.seed));
        let drawn = counts.iter().flatten().map(|(bits, _)| (bits.as_str(), cut_of(edges, bits)));
        let correlations = match options.correlations {
            true => correlations.or_else(|| distribution.map(|d| d.correlations(ions, edges))),
            false => None,
        };
        Ok(Simulation {
            engine: self.engine,
            expected_cut: cut.mean,
            std_error: cut.std_error(),
            trajectories: samples,
            max_cut,
            max_cut_proven,
            approximation_ratio: (max_cut > 0.0).then(|| cut.mean / max_cut),
            optimal_probability: optimum.map(|(_, chance)| chance),
            fidelity,
            probabilities: distribution
                .filter(|_| options.probabilities)
                .map(|d| d.by_bit_string(ions)),
            best_cut: BestCut::among(schedule, drawn),
            counts,
            correlations: correlations.map(|values| {
                edges.iter().zip(values).map(|(&(u, v, _), zz)| (u, v, zz)).collect()
            }),
            budget: options
                .budget
                .then(|| budget::down_to(Some(cut), schedule, options))
                .transpose()?,
            notes,
        })
    }
}
