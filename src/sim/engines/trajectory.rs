//! The `trajectory` engine: quantum jumps and shot-to-shot drift.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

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
use crate::sim::results::outcomes::{Distribution, cut_values, optimal_chances};
use crate::support::error::Result;
use crate::support::random;

const MAX_IONS: usize = 24;
/// Probabilities are summed as whole multiples of 2⁻⁴⁰, so that the order cannot matter.
const UNITS: f64 = (1u64 << 40) as f64;
/// The nanoseconds for one jump, besides one for each pair of ions.
const NS_PER_JUMP: f64 = 50.0;
/// If the number of trajectories is not given, it is chosen to take about this many nanoseconds.
const SAMPLING_WORK: f64 = 2e10;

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

    fn models_drift(&self) -> bool {
        true
    }

    fn suits_auto(&self, _: &Evolution) -> bool {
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
    let mut prediction = runner.conclude(&no_jumps, &record);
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

    pub fn record(&self, range: Range<usize>, no_jumps: bool) -> Result<Record> {
        let progress = Progress::new(&self.request.monitor, "trajectories", range.end);
        progress.advance(range.start)?;
        let poll = || progress.advance(0);
        let packs = pack_count(self.evolution.ions);
        let wanted = self.request.needs_distribution();
        let totals: Vec<AtomicU64> =
            (0..if wanted { packs * LANES } else { 0 }).map(|_| AtomicU64::new(0)).collect();
        let stratum = match no_jumps {
            true => Stratum::NoJumps,
            false if self.jumps.no_jump_chance() == 0.0 => Stratum::Any,
            false => Stratum::WithJumps,
        };
        let new_register = || Register::new(self.evolution.ions, &poll);
        let one = |register: &mut Register, index: usize| {
            let mut rng = random::stream(self.request.seed, index as u64);
            self.jumps.play(register, &mut rng, stratum, &progress)?;
            let values = self.measure(register.flush()?, &totals);
            progress.advance(1).map(|()| values)
        };
        // A large state is shared among the threads, so that memory does not grow with them.
        let values: Vec<[f64; 3]> = if packs < PARALLEL_PACKS {
            range.into_par_iter().map_init(new_register, one).collect::<Result<_>>()?
        } else {
            let mut register = new_register();
            range.map(|index| one(&mut register, index)).collect::<Result<_>>()?
        };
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

    pub fn conclude(&self, no_jumps: &Record, others: &Record) -> Prediction {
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
        Prediction {
            cut: Estimate::stratified(chance, &no_jumps.cuts, &others.cuts),
            samples: (chance < 1.0).then_some(count),
            optimum: self.optimal.as_ref().map(|&(max_cut, _)| (max_cut, optimal_probability)),
            fidelity: self.ideal.as_ref().map(|_| fidelity),
            distribution: (!table.is_empty())
                .then(|| Distribution::read_out(table, self.evolution)),
            ..Prediction::default()
        }
    }
}
