//! The results that an engine is asked for, and the settings for sampling.

use crate::sim::model::Evolution;
use crate::sim::options::SimulateOptions;
use crate::support::monitor::Monitor;

/// A user does not notice work of fewer nanoseconds than this.
pub(crate) const UNNOTICED_WORK: f64 = 1e9;
/// Up to this many ions the fidelity is so cheap that it is always given.
pub(super) const FREE_FIDELITY_IONS: usize = 20;

#[derive(Clone, Default)]
pub(crate) struct Request {
    /// The results are for a user's report, which needs more than the expected cut.
    pub for_report: bool,
    /// `auto` takes all runs of fewer nanoseconds than this to be equally cheap.
    pub negligible_work: f64,
    pub fidelity: bool,
    /// An engine that cannot give the fidelity must refuse.
    pub needs_fidelity: bool,
    /// The distribution, for probabilities or shots.
    pub bit_strings: bool,
    pub probabilities: bool,
    pub shots: Option<usize>,
    pub correlations: bool,
    /// The correlations are those of the pairs that a program without a graph couples, and no bit strings give them.
    pub coupled_pairs: bool,
    /// ⟨Z⟩ of each ion. It comes only with the correlations.
    pub spins: bool,
    pub samples: Option<usize>,
    pub std_error: Option<f64>,
    pub seed: u64,
    pub monitor: Monitor,
}

impl Request {
    /// A request for the expected cut alone.
    pub fn mean(options: &SimulateOptions) -> Self {
        Self {
            samples: options.trajectories,
            std_error: options.std_error,
            seed: options.seed,
            monitor: options.monitor.clone(),
            ..Self::default()
        }
    }

    /// A user who gives a number of trajectories expects that engine, if there is noise to sample.
    pub fn expects_trajectories(&self, evolution: &Evolution) -> bool {
        self.for_report && self.samples.is_some() && evolution.dissipates
    }

    /// Whether an engine that sums over trajectories has to keep every bit string's probability.
    pub fn needs_distribution(&self) -> bool {
        self.bit_strings || self.correlations
    }

    /// The nanoseconds for all samples, given the work for one and their number by default.
    pub fn sampling_work(&self, work_each: f64, default: usize) -> f64 {
        work_each * self.samples.unwrap_or(default) as f64
    }

    /// A request for every result that `options` asks for.
    pub fn full(options: &SimulateOptions, ions: usize) -> Self {
        Self {
            for_report: true,
            negligible_work: UNNOTICED_WORK,
            fidelity: options.fidelity || ions <= FREE_FIDELITY_IONS,
            needs_fidelity: options.fidelity,
            bit_strings: options.probabilities || options.shots.is_some(),
            probabilities: options.probabilities,
            shots: options.shots,
            correlations: options.correlations || options.observables,
            spins: options.observables,
            ..Self::mean(options)
        }
    }
}
