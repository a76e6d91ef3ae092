//! The `trajectory` engine: quantum jumps and shot-to-shot drift.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::jumps::{Jumps, Stratum};
use super::register::{Register, overlap, sums};
use super::statevector::{self, READOUT_SWEEPS, state_bytes, states_in_memory};
use super::{
    Estimate, Plan, Prediction, Progress, Request, Simulator, ensure_ions, limit_work,
    until_precise,
};
use crate::sim::kernel::{Amplitudes, LANES, Lanes, PARALLEL_PACKS, Pack, pack_count, packed};
use crate::sim::model::Evolution;
use crate::sim::options::Engine;
use crate::sim::results::outcomes::{Distribution, cut_values, draw_shot, optimal_chances};
use crate::support::error::Result;
use crate::support::random::{self, Rng};

const MAX_IONS: usize = 24;
/// Probabilities are summed as whole multiples of 2⁻⁴⁰, so that the order cannot matter.
const UNITS: f64 = (1u64 << 40) as f64;
/// The nanoseconds for one jump, besides one for each pair of ions.
const NS_PER_JUMP: f64 = 50.0;
/// If the number of trajectories is not given, it is chosen to take about this many nanoseconds.
const SAMPLING_WORK: f64 = 2e10;

/// The most nanoseconds that are spent on giving each shot its own trajectory, and their first random stream.
const SHOT_WORK: f64 = 1e11;
const SHOT_STREAMS: u64 = 1 << 48;

pub(super) struct Trajectory;

impl Simulator for Trajectory {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        let (engine, ions) = (Engine::Trajectory, evolution.ions);
        let tables = 1.0 + 2.0 * f64::from(request.needs_distribution());
        let bytes = state_bytes(ions) * (states_in_memory(evolution, request) + tables);
        ensure_ions(engine, MAX_IONS, ions, bytes)?;
        let work = limit_work(engine, work(evolution)?)?;
        let sampling_work = Some(request.sampling_work(work, default_count(work)));
        Ok(Plan { engine, work, sampling_work, bytes, run })
    }

    fn models_drift(&self) -> [bool; 2] {
        [true; 2]
    }

    fn suits_auto(&self, _: &Evolution, _: &Request) -> bool {
        true
    }
}

/// Nanoseconds for one trajectory.
fn work(evolution: &Evolution) -> Result<f64> {
    let jumps = Jumps::new(evolution);
    let state = statevector::work(
        evolution,
        READOUT_SWEEPS + jumps.mean_proposals,
        jumps.mean_proposals > 0.0,
    )?;
    Ok(state + jumps.mean_jumps * (NS_PER_JUMP + (evolution.ions as f64).powi(2)))
}

/// The number of trajectories when none is asked for: 1000, or fewer where they are slow.
fn default_count(work_each: f64) -> usize {
    (SAMPLING_WORK / work_each).clamp(50.0, 1000.0) as usize
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let runner = Runner::new(evolution, request)?;
    let no_jumps = runner.no_jumps()?;
    let mut record = Record::default();
    let note = until_precise(request, default_count(work(evolution)?), |count| {
        if runner.jumps.no_jump_chance() < 1.0 {
            record.append(runner.record(record.cuts.len()..count, false)?);
        }
        Ok(Estimate::stratified(runner.jumps.no_jump_chance(), &no_jumps.cuts, &record.cuts))
    })?;
    let mut prediction = runner.conclude(&no_jumps, &record, request.samples)?;
    prediction.notes.extend(note);
    Ok(prediction)
}

/// The results of a range of trajectories. A list that was not asked for is empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// By trajectory: the expected cut, the chance of an optimal cut and the fidelity.
    pub cuts: Vec<f64>,
    optimal: Vec<f64>,
    fidelities: Vec<f64>,
    /// By bit string: the sum of the probabilities before readout, in [`UNITS`].
    probabilities: Vec<u64>,
}

impl Record {
    pub fn append(&mut self, later: Self) {
        self.cuts.extend(later.cuts);
        self.optimal.extend(later.optimal);
        self.fidelities.extend(later.fidelities);
        self.probabilities.resize(later.probabilities.len(), 0);
        for (sum, more) in self.probabilities.iter_mut().zip(later.probabilities) {
            *sum = sum.saturating_add(more);
        }
    }
}

pub(crate) struct Runner<'t> {
    evolution: &'t Evolution<'t>,
    request: &'t Request,
    jumps: Jumps<'t>,
    cuts: Vec<Lanes>,
    optimal: Option<(f64, Vec<Lanes>)>,
    ideal: Option<Amplitudes>,
}

impl<'t> Runner<'t> {
    pub fn new(evolution: &'t Evolution<'t>, request: &'t Request) -> Result<Self> {
        Ok(Self {
            evolution,
            request,
            jumps: Jumps::new(evolution),
            cuts: cut_values(evolution, true).table(),
            optimal: request.for_report.then(|| optimal_chances(evolution)),
            ideal: statevector::ideal_state(evolution, request)?,
        })
    }

    /// Runs the one trajectory without jumps, unless its chance is taken to be 0.
    pub fn no_jumps(&self) -> Result<Record> {
        self.record(0..usize::from(self.jumps.no_jump_chance() > 0.0), true)
    }

    /// Plays one trajectory on each of these random streams, and calls `read` with its final state.
    fn each<T: Send>(
        &self,
        streams: Range<u64>,
        no_jumps: bool,
        progress: &Progress,
        read: impl Fn(&[Pack], &mut Rng) -> T + Sync,
    ) -> Result<Vec<T>> {
        let stratum = match no_jumps {
            true => Stratum::NoJumps,
            false if self.jumps.no_jump_chance() == 0.0 => Stratum::Any,
            false => Stratum::WithJumps,
        };
        let poll = || progress.advance(0);
        let new_register = || Register::new(self.evolution.ions, &poll);
        let one = |register: &mut Register, stream: u64| {
            let mut rng = random::stream(self.request.seed, stream);
            self.jumps.play(register, &mut rng, stratum, progress)?;
            let value = read(register.flush()?, &mut rng);
            progress.advance(1).map(|()| value)
        };
        // A large state is shared among the threads, so that memory does not grow with them.
        if pack_count(self.evolution.ions) < PARALLEL_PACKS {
            streams.into_par_iter().map_init(new_register, one).collect()
        } else {
            let mut register = new_register();
            streams.map(|stream| one(&mut register, stream)).collect()
        }
    }

    pub fn record(&self, range: Range<usize>, no_jumps: bool) -> Result<Record> {
        let progress = Progress::new(&self.request.monitor, "trajectories", range.end);
        progress.advance(range.start)?;
        let packs = pack_count(self.evolution.ions);
        let wanted = self.request.needs_distribution();
        let totals: Vec<AtomicU64> =
            (0..if wanted { packs * LANES } else { 0 }).map(|_| AtomicU64::new(0)).collect();
        let streams = range.start as u64..range.end as u64;
        let values =
            self.each(streams, no_jumps, &progress, |state, _| self.measure(state, &totals))?;
        let column = |which: usize, wanted: bool| -> Vec<f64> {
            values.iter().filter(|_| wanted).map(|row| row[which]).collect()
        };
        Ok(Record {
            cuts: column(0, true),
            optimal: column(1, self.optimal.is_some()),
            fidelities: column(2, self.ideal.is_some()),
            probabilities: totals.into_iter().map(AtomicU64::into_inner).collect(),
        })
    }

    /// The expected cut, chance of an optimal cut and fidelity of an unnormalised state, whose
    /// probabilities are added to `totals`.
    fn measure(&self, state: &[Pack], totals: &[AtomicU64]) -> [f64; 3] {
        let chances = self.optimal.as_ref().map_or(&self.cuts, |(_, chances)| chances);
        let [norm, cut, optimal] = sums(state.len(), |index| {
            let weight = state[index].norm_sqr();
            [weight, weight * self.cuts[index], weight * chances[index]]
        });
        for (totals, pack) in totals.chunks(LANES).zip(state) {
            for (total, units) in totals.iter().zip((pack.norm_sqr() * (UNITS / norm)).0) {
                total.fetch_add((units + 0.5) as u64, Ordering::Relaxed);
            }
        }
        let fidelity = self.ideal.as_ref().map_or(0.0, |ideal| overlap(ideal, state));
        [cut / norm, optimal / norm, fidelity / norm]
    }

    /// Draws each shot with a jump from a new trajectory, so that the shots are independent, as a machine's
    /// are. None if that needs more than `most` trajectories, or more than are quick if no limit is given.
    fn independent_shots(
        &self,
        no_jumps: &Record,
        most: Option<usize>,
    ) -> Result<Option<BTreeMap<String, u64>>> {
        let (evolution, seed, chance) =
            (self.evolution, self.request.seed, self.jumps.no_jump_chance());
        let Some(shots) = self.request.shots.filter(|_| chance < 1.0) else { return Ok(None) };
        let mut rng = random::stream(seed, SHOT_STREAMS);
        let with_jumps = (0..shots).filter(|_| rng.random::<f64>() >= chance).count();
        if with_jumps > most.unwrap_or((SHOT_WORK / work(evolution)?) as usize) {
            return Ok(None);
        }
        let mut counts = BTreeMap::new();
        if with_jumps < shots {
            let table =
                packed(no_jumps.probabilities.len(), |it| no_jumps.probabilities[it] as f64);
            counts = Distribution::read_out(table, evolution).sample(
                evolution.ions,
                shots - with_jumps,
                seed,
            );
        }
        let draw = |state: &[Pack], rng: &mut Rng| draw_shot(state, evolution, rng);
        let streams = SHOT_STREAMS + 1..SHOT_STREAMS + 1 + with_jumps as u64;
        let progress = Progress::new(&self.request.monitor, "shots", with_jumps);
        for bits in self.each(streams, false, &progress, draw)? {
            *counts.entry(bits).or_default() += 1;
        }
        Ok(Some(counts))
    }

    /// `most` limits the trajectories that may be run for the shots.
    pub fn conclude(
        &self,
        no_jumps: &Record,
        others: &Record,
        most: Option<usize>,
    ) -> Result<Prediction> {
        let counts = self.independent_shots(no_jumps, most)?;
        let (chance, count) = (self.jumps.no_jump_chance(), others.cuts.len());
        let probability = |index: usize| {
            let rest =
                others.probabilities.get(index).map_or(0.0, |&sum| sum as f64 / count as f64);
            (chance * no_jumps.probabilities[index] as f64 + (1.0 - chance) * rest) / UNITS
        };
        let table = packed(no_jumps.probabilities.len(), probability);
        let optimal_probability =
            Estimate::stratified(chance, &no_jumps.optimal, &others.optimal).mean;
        let fidelity = Estimate::stratified(chance, &no_jumps.fidelities, &others.fidelities).mean;
        Ok(Prediction {
            counts,
            cut: Estimate::stratified(chance, &no_jumps.cuts, &others.cuts),
            samples: (chance < 1.0).then_some(count),
            optimum: self.optimal.as_ref().map(|&(max_cut, _)| (max_cut, optimal_probability)),
            fidelity: self.ideal.as_ref().map(|_| fidelity),
            distribution: (!table.is_empty())
                .then(|| Distribution::read_out(table, self.evolution)),
            ..Prediction::default()
        })
    }
}
