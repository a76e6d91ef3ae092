//! Trajectories split among processes or machines.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::report;
use super::result::Simulation;
use crate::schedule::Schedule;
use crate::sim::engines::trajectory::{Record, Runner};
use crate::sim::engines::wigner;
use crate::sim::job::Job;
use crate::sim::options::{Engine, MAX_SAMPLES, SimulateOptions};
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// The results of a range of trajectories, from [`run_batch`] for [`merge_batches`].
///
/// It can be sent through any serde format that keeps an `f64` and a `u64` exactly, such as JSON.
/// It holds three numbers for each trajectory, and one for each bit string if the options ask for
/// probabilities, shots or correlations.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    /// A checksum of the schedule and of the options that change a trajectory.
    job: u32,
    start: usize,
    record: Record,
    /// Under `wigner`, this takes the place of `record`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    of_spins: Option<wigner::Record>,
}

impl Batch {
    /// The numbers of the trajectories that it holds.
    pub fn range(&self) -> Range<usize> {
        let count = self.of_spins.as_ref().map_or(self.record.cuts.len(), |it| it.cuts.len());
        self.start..self.start.saturating_add(count)
    }
}

/// Runs the trajectories numbered `range`. Each depends only on the seed and its own number.
///
/// The engine in `options` must be [`Engine::Wigner`], [`Engine::Trajectory`], or [`Engine::Auto`], which then means the latter;
/// [`std_error`](SimulateOptions::std_error) must not be set.
///
/// ```
/// # use ionweave::{Schedule, sim::*};
/// # fn main() -> ionweave::Result<()> {
/// # let schedule = Schedule::parse(r#"
/// # format: ionweave.schedule/1
/// # generator: example
/// # ions: ["a", "b"]
/// # problem: {edges: [[0, 1, 1.0]]}
/// # program: {kind: qaoa, gamma: [0.7], beta: [-0.4]}
/// # device: {target: ideal, tick_s: 0.1, axis: z, coupling: {static: 1.0}, noise: {rayleigh: 0.5}}
/// # events:
/// #   - {at: 0, ticks: 0, op: rotate, ions: all, axis: y, angle: 1.5707963267948966}
/// #   - {at: 0, ticks: 7, op: ising, sign: 1, amplitude: 1.0}
/// #   - {at: 7, ticks: 0, op: rotate, ions: all, axis: x, angle: -0.8}
/// #   - {at: 7, ticks: 0, op: measure}
/// # "#)?;
/// let mut options = SimulateOptions::default();
/// options.engine = Engine::Trajectory;
/// options.trajectories = Some(100);
///
/// let late = run_batch(&schedule, &options, 30..100)?;
/// let early = run_batch(&schedule, &options, 0..30)?;
/// assert_eq!(merge_batches(&schedule, &options, [late, early])?, simulate(&schedule, &options)?);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
/// As [`simulate`](crate::sim::simulate), and on an empty range.
pub fn run_batch(
    schedule: &Schedule,
    options: &SimulateOptions,
    range: Range<usize>,
) -> Result<Batch> {
    let (job, checksum) = plan(schedule, options)?;
    let end = options.trajectories.unwrap_or(MAX_SAMPLES);
    if range.is_empty() || range.end > end {
        return Err(Error::input(format!("trajectories {range:?} are not a part of 0..{end}")));
    }
    let mut batch =
        Batch { job: checksum, start: range.start, record: Record::default(), of_spins: None };
    match job.engine == Engine::Wigner {
        true => {
            batch.of_spins = Some(wigner::Run::new(&job.evolution, &job.request)?.record(range)?)
        }
        false => batch.record = Runner::new(&job.evolution, &job.request)?.record(range, false)?,
    }
    Ok(batch)
}

/// Joins batches, given in any order, into what [`simulate`](crate::sim::simulate) returns for
/// that many trajectories, bit for bit. The schedule and options must be those of the batches.
///
/// # Errors
/// If a batch is from another job, or the batches leave a gap, overlap, or do not end at
/// [`trajectories`](SimulateOptions::trajectories) where that is set.
pub fn merge_batches(
    schedule: &Schedule,
    options: &SimulateOptions,
    batches: impl IntoIterator<Item = Batch>,
) -> Result<Simulation> {
    let (job, checksum) = plan(schedule, options)?;
    let mut batches: Vec<Batch> = batches.into_iter().collect();
    batches.order_by_key(|batch| batch.start);
    let (mut record, mut of_spins) = (Record::default(), wigner::Record::default());
    let missing =
        |range: Range<usize>| Error::input(format!("no batch holds trajectories {range:?}"));
    for batch in batches {
        let (range, reached) = (batch.range(), record.cuts.len() + of_spins.cuts.len());
        if batch.job != checksum {
            return Err(Error::input(format!(
                "the batch of trajectories {range:?} is from another schedule, seed or options"
            )));
        }
        if range.start < reached {
            return Err(Error::input(format!("two batches hold trajectory {}", range.start)));
        }
        if range.start > reached {
            return Err(missing(reached..range.start));
        }
        record.append(batch.record);
        batch.of_spins.into_iter().for_each(|it| of_spins.append(it));
    }
    let (count, needed) =
        (record.cuts.len() + of_spins.cuts.len(), options.trajectories.unwrap_or(2));
    if count < needed {
        return Err(missing(count..needed));
    }
    if options.trajectories.is_some_and(|asked| count > asked) {
        return Err(Error::input(format!("the batches hold {count} trajectories, not {needed}")));
    }
    let prediction = if job.engine == Engine::Wigner {
        wigner::Run::new(&job.evolution, &job.request)?.conclude(&of_spins)
    } else {
        let runner = Runner::new(&job.evolution, &job.request)?;
        runner.conclude(&runner.no_jumps()?, &record, Some(count))?
    };
    let options = SimulateOptions { trajectories: Some(count), ..options.clone() };
    report::finish(&job, prediction, &options)
}

fn plan<'a>(schedule: &'a Schedule, options: &SimulateOptions) -> Result<(Job<'a>, u32)> {
    if !matches!(options.engine, Engine::Auto | Engine::Trajectory | Engine::Wigner) {
        let engine = options.engine;
        return Err(Error::input(format!("only trajectories run in batches, not `{engine}`")));
    }
    if options.std_error.is_some() {
        let help = "give a number of trajectories, and add batches if the error is too large";
        return Err(
            Error::input("batches cannot run until a standard error is reached").with_help(help)
        );
    }
    let engine = if options.engine == Engine::Auto { Engine::Trajectory } else { options.engine };
    let job = Job::new(schedule, &SimulateOptions { engine, ..options.clone() })?;
    let request = &job.request;
    let tables = request.needs_distribution();
    let identity =
        (schedule, options.seed, options.noiseless, options.from_plus, request.fidelity, tables);
    let mut checksum = flate2::Crc::new();
    checksum.update(&serde_json::to_vec(&identity).map_err(std::io::Error::from)?);
    if engine == Engine::Wigner {
        checksum.update(&[u8::from(request.spins)]);
    }
    Ok((job, checksum.sum()))
}
