//! The `wigner` engine: the discrete truncated Wigner method.
//!
//! Each ion is a classical spin that starts from a random phase point, and precesses in the field of the others. That leaves
//! out how a pair acts back on itself, so it holds where each ion couples weakly to many.

mod series;
mod swarm;

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::terms::{Terms, refuse_bit_strings};
use super::{Estimate, Plan, Prediction, Progress, Request, Simulator, limit_work, until_precise};
use crate::sim::model::{Affine, Blocks, Detail, Evolution};
use crate::sim::options::Engine;
use crate::support::error::Result;
use crate::support::linalg::column;
use crate::support::simd::vectorised;
use crate::support::units::significant;
pub(crate) use series::Series;
use swarm::{Kicks, Swarm};

/// The trajectories that move together.
const GROUP: usize = 96;
/// Unless their number is given, there are so many trajectories, or as many as take these nanoseconds.
const USUAL: (usize, f64) = (10_000, 4e10);
/// The nanoseconds of one block in one trajectory: for each ion, and for each pair.
const NS_PER_ION: f64 = 4.0;
const NS_PER_PAIR: f64 = 0.06;
/// Means are summed as whole multiples of 2⁻³², so that the order cannot matter.
const UNITS: f64 = (1_u64 << 32) as f64;

fn ev(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|it| it.parse().ok()).unwrap_or(default)
}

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
/// its coherence to its many partners. The constants were fitted to the state vector, and `benches/large.py` checks them.
pub(super) fn errors_by_ion(blocks: &Blocks) -> Vec<f64> {
    let angles = blocks.total_angles();
    let of_ion = |ion: usize| {
        let [first, second, fourth] = [1, 2, 4]
            .map(|power| column(&angles, ion).iter().map(|it| (2.0 * it).powi(power)).sum::<f64>());
        if second == 0.0 {
            return 0.0;
        }
        let (early, late) = (
            ev("WA", 0.1) * fourth / second,
            ev("WB", 0.25) * (second / (first * first)).powf(ev("WC", 0.5)),
        );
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
        self.sums.resize(later.sums.len(), 0);
        self.sums.iter_mut().zip(later.sums).for_each(|(sum, it)| *sum = sum.wrapping_add(it));
    }
}

fn groups(numbers: Range<usize>) -> Vec<Range<usize>> {
    numbers.clone().step_by(GROUP).map(|first| first..numbers.end.min(first + GROUP)).collect()
}

pub(crate) struct Run<'a> {
    evolution: &'a Evolution<'a>,
    request: &'a Request,
    blocks: Blocks,
    /// The channels before each block.
    kicks: Vec<Kicks>,
    terms: Terms,
    errors: Vec<f64>,
}

impl<'a> Run<'a> {
    pub fn new(evolution: &'a Evolution<'a>, request: &'a Request) -> Result<Self> {
        let blocks = Blocks::of(evolution)?;
        let (kicks, errors) = (
            blocks.blocks.iter().map(|it| Kicks::new(&it.before)).collect(),
            errors_by_ion(&blocks),
        );
        Ok(Self {
            evolution,
            request,
            blocks,
            kicks,
            terms: Terms::new(evolution, request),
            errors,
        })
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

    fn play(&self, swarm: &mut Swarm, blocks: Range<usize>) {
        for index in blocks {
            // The channel before the first block has made the starting spins.
            if index > 0 {
                swarm.kick(&self.kicks[index]);
            }
            swarm.couple(&self.blocks.blocks[index]);
        }
    }

    fn of_group(&self, numbers: Range<usize>) -> Record {
        let (mut cuts, mut swarm) = (vec![self.terms.constant; numbers.len()], self.start(numbers));
        self.play(&mut swarm, 0..self.blocks.blocks.len());
        if !self.blocks.blocks.is_empty() {
            swarm.map(&self.blocks.last);
        }
        let (z, ones, mut sums) = (&swarm.spins[2], vec![1.0; cuts.len()], Vec::new());
        vectorised!(|| {
            for (&(u, v), weight) in self.terms.all.iter().zip(&self.terms.weights) {
                let mut sum = 0_i64;
                for ((cut, first), second) in cuts.iter_mut().zip(column(z, u)).zip(if u == v {
                    &ones[..]
                } else {
                    column(z, v)
                }) {
                    *cut -= weight * (first * second);
                    sum = sum.wrapping_add((first * second * UNITS) as i64);
                }
                sums.push(sum);
            }
        });
        Record { cuts, sums }
    }

    /// Runs the trajectories with these numbers. Each depends only on the seed and its own number.
    pub fn record(&self, numbers: Range<usize>) -> Result<Record> {
        let progress = Progress::new(&self.request.monitor, "trajectories", numbers.len());
        let records = groups(numbers)
            .into_par_iter()
            .map(|it| progress.advance(it.len()).map(|()| self.of_group(it)));
        records.try_reduce(Record::default, |mut all, later| {
            if !later.cuts.is_empty() {
                all.append(later);
            }
            Ok(all)
        })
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
