//! The `wigner` engine: the discrete truncated Wigner method.
//!
//! Each ion is a classical spin that starts from a random phase point, and precesses in the field of the others. That leaves
//! out how a pair acts back on itself, so it holds where each ion couples weakly to many.

mod lanes;
mod series;
mod swarm;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::terms::{Terms, refuse_bit_strings};
use super::{Estimate, Plan, Prediction, Progress, Request, Simulator, limit_work, until_precise};
use crate::sim::model::{Affine, Block, Blocks, Detail, Evolution};
use crate::sim::options::Engine;
use crate::support::error::Result;
use crate::support::linalg::column;
use crate::support::parallel;
use crate::support::simd::{packwise, vectorised};
use crate::support::units::significant;
use lanes::LANES;
pub(crate) use series::Series;
use swarm::{Kicks, Map, Step, Swarm, map_of};

/// The trajectories that a thread takes at a time.
const GROUP: usize = 16 * LANES;
/// Unless their number is given, there are so many trajectories, or as many as take these nanoseconds.
const USUAL: (usize, f64) = (10_000, 4e10);
/// The nanoseconds of one block in one trajectory: for each ion, and for each pair.
const NS_PER_ION: f64 = 1.0;
const NS_PER_PAIR: f64 = 0.025;
/// Means are summed as whole multiples of 2⁻³², so that the order cannot matter.
const UNITS: f64 = (1_u64 << 32) as f64;
/// Adding this rounds to such a multiple, which then stands in the lowest bits.
const ROUNDER: f64 = 1_572_864.0;

/// The factors of a mean's error: from pairs that act back on themselves, from a collective motion that has run for long,
/// and at the most.
const ERRORS: [f64; 3] = [0.05, 0.01, 0.4];
/// A collective motion can stay coherent, so many partners do not lower the most below this.
const LATE_COLLECTIVE_ERROR: f64 = 0.2;

pub(super) struct Wigner;

impl Simulator for Wigner {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        refuse_bit_strings(Engine::Wigner, request)?;
        let (engine, pairs) = (Engine::Wigner, (evolution.ions as f64).powi(2));
        let work = limit_work(engine, pairs * evolution.pulses().count() as f64)?;
        Ok(Plan { engine, work, sampling_work: Some(USUAL.1), bytes: 32.0 * pairs, run })
    }

    fn detail(&self, _: usize) -> Option<Detail> {
        Some(Detail::Estimated)
    }

    fn models_drift(&self) -> [bool; 2] {
        [true, false]
    }
}

/// For each ion, the error that the method may make in its means.
///
/// A pair's correlation is off by the square of the pair's angle at first, and the error stops growing once the ion has lost
/// its coherence to its many partners. The constants were fitted to the state vector and to the exact symmetric states of up to 150 ions, and `benches/large.py` checks them.
pub(super) fn errors_by_ion(blocks: &Blocks) -> Vec<f64> {
    let angles = blocks.total_angles();
    let of_ion = |ion: usize| {
        let [first, second, fourth] = [1, 2, 4]
            .map(|power| column(&angles, ion).iter().map(|it| (2.0 * it).powi(power)).sum::<f64>());
        if second == 0.0 {
            return 0.0;
        }
        let early = ERRORS[0] * fourth / second + ERRORS[1] * second * second;
        let late = (ERRORS[2] * second.sqrt() / first).max(LATE_COLLECTIVE_ERROR);
        early * late / early.hypot(late)
    };
    (0..angles.ncols()).map(of_ion).collect()
}

/// The results of some trajectories.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub cuts: Vec<f64>,
    /// The sum of each term over them.
    sums: Vec<i64>,
}

impl Record {
    pub fn append(&mut self, later: Self) {
        self.cuts.extend(later.cuts);
        self.sums.resize(self.sums.len().max(later.sums.len()), 0);
        self.sums.iter_mut().zip(later.sums).for_each(|(sum, it)| *sum = sum.wrapping_add(it));
    }
}

fn split(numbers: Range<usize>, size: usize) -> Vec<Range<usize>> {
    numbers.clone().step_by(size).map(|first| first..numbers.end.min(first + size)).collect()
}

/// Blocks that share a table share its strips too.
fn steps_of(blocks: &[Block]) -> Vec<Step> {
    let mut known = HashMap::new();
    let step = |block: &Block| {
        let strips = known
            .entry(Arc::as_ptr(&block.table))
            .or_insert_with(|| Arc::new(lanes::strips(&block.table)));
        Step { kicks: Kicks::new(&block.before), strips: strips.clone(), scale: block.scale as f32 }
    };
    blocks.iter().map(step).collect()
}

pub(crate) struct Run<'a> {
    evolution: &'a Evolution<'a>,
    request: &'a Request,
    blocks: Blocks,
    steps: Vec<Step>,
    last: Vec<Map>,
    terms: Terms,
    errors: Vec<f64>,
}

impl<'a> Run<'a> {
    pub fn new(evolution: &'a Evolution<'a>, request: &'a Request) -> Result<Self> {
        let blocks = Blocks::of(evolution)?;
        let (steps, last) = (steps_of(&blocks.blocks), blocks.last.iter().map(map_of).collect());
        let (terms, errors) = (Terms::new(evolution, request), errors_by_ion(&blocks));
        Ok(Self { evolution, request, blocks, steps, last, terms, errors })
    }

    fn usual_count(&self) -> usize {
        let ions = self.evolution.ions as f64;
        let each = (1 + self.blocks.blocks.len()) as f64 * ions * (NS_PER_ION + NS_PER_PAIR * ions);
        ((USUAL.1 / each) as usize).clamp(GROUP, USUAL.0)
    }

    fn start_from(&self, channels: &[Affine], numbers: Range<usize>) -> Swarm {
        Swarm::new(channels, numbers, self.request.seed, self.evolution.noise.power_sigma)
    }

    fn start(&self, numbers: Range<usize>) -> Swarm {
        self.start_from(
            self.blocks.blocks.first().map_or(&self.blocks.last, |it| &it.before),
            numbers,
        )
    }

    /// Plays the swarms of one group from step `done` to the end.
    fn finished(&self, swarms: impl Iterator<Item = Swarm>, done: usize) -> Record {
        let (ions, mut all) = (self.evolution.ions, Vec::new());
        // After the ions comes an entry that stands in for the partner of a single one.
        let (mut z, mut sums) =
            (vec![[1.0; LANES]; ions + 1], vec![[0_u64; 4]; self.terms.all.len()]);
        for mut swarm in swarms {
            let mut cuts = [self.terms.constant; LANES];
            self.steps[done..].iter().for_each(|step| swarm.play(step));
            swarm.read(&self.last, |ion, _, spin| z[ion] = spin.0.map(f64::from));
            let terms = self.terms.all.iter().zip(&self.terms.weights).zip(&mut sums);
            vectorised!(|| {
                let mut own = cuts;
                for ((&(u, v), &weight), sums) in packwise(terms) {
                    let (first, second, mut total) =
                        (z[u], z[if u == v { ions } else { v }], *sums);
                    for lane in 0..LANES {
                        let product = first[lane] * second[lane];
                        own[lane] -= weight * product;
                        total[lane % 4] = total[lane % 4].wrapping_add(
                            (product + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()),
                        );
                    }
                    *sums = total;
                }
                cuts = own;
            });
            all.extend(&cuts[..swarm.count()]);
        }
        Record {
            cuts: all,
            sums: sums.iter().map(|it| it.iter().map(|&sum| sum as i64).sum()).collect(),
        }
    }

    /// Runs the trajectories with these numbers. Each depends only on the seed and its own number.
    pub fn record(&self, numbers: Range<usize>) -> Result<Record> {
        let progress = Progress::new(&self.request.monitor, "trajectories", numbers.len());
        let records = parallel::try_map(&split(numbers, GROUP), |it| {
            progress.advance(it.len()).map(|()| {
                self.finished(split(it.clone(), LANES).into_iter().map(|it| self.start(it)), 0)
            })
        })?;
        let mut all = Record::default();
        records.into_iter().for_each(|later| all.append(later));
        Ok(all)
    }

    fn note(&self, count: usize) -> String {
        let error = self.errors.iter().sum::<f64>() / self.errors.len() as f64;
        let (error, sampled) =
            (significant(error, 2), significant((count as f64).sqrt().recip(), 2));
        format!(
            "the ions are classical spins; a mean of one or two may be off by an estimated {error}, and by about {sampled} from sampling"
        )
    }

    pub fn conclude(&self, record: &Record) -> Prediction {
        let count = record.cuts.len();
        let means =
            Vec::from_iter(record.sums.iter().map(|&sum| sum as f64 / UNITS / count as f64));
        let by_flips = self.terms.errors_by_flips(&means, &self.blocks.estimated);
        let errors = self
            .terms
            .all
            .iter()
            .zip(by_flips)
            .map(|(&(u, v), by_flips)| self.errors[u].midpoint(self.errors[v]).hypot(by_flips));
        let prediction =
            self.terms.prediction(self.evolution, self.request, &means, &Vec::from_iter(errors));
        Prediction {
            cut: Estimate::of(&record.cuts),
            samples: Some(count),
            notes: vec![self.note(count)],
            ..prediction
        }
    }
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let (run, mut record) = (Run::new(evolution, request)?, Record::default());
    let note = until_precise(request, run.usual_count(), |count| {
        record.append(run.record(record.cuts.len()..count)?);
        Ok(Estimate::of(&record.cuts))
    })?;
    let mut prediction = run.conclude(&record);
    prediction.notes.extend(note);
    Ok(prediction)
}
