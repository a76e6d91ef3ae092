//! The `analytic` engine: ⟨Z_u Z_v⟩ after one cost block, at any number of ions.
//!
//! Only u and v can be in coherence in a term that adds to ⟨Z_u Z_v⟩. Given their spins at all
//! times, every other ion evolves on its own by a 2×2 matrix, and adds its trace as a factor.

mod history;
mod layer;
mod populations;
mod power;

use rand::RngExt;
use rayon::prelude::*;

use super::request::FREE_FIDELITY_IONS;
use super::{Estimate, Plan, Prediction, Progress, Request, Simulator, limit_work, until_precise};
use crate::graph::Edge;
use crate::sim::kernel::{Complex, LANES};
use crate::sim::model::{Detail, Evolution};
use crate::sim::options::Engine;
use crate::sim::results::energy::random_cut;
use crate::support::error::{Error, Result};
use crate::support::parallel;
use crate::support::random::{self, Rng};
use history::{Histories, History};
use layer::SingleBlock;
use populations::{CoherentIon, Populations};

/// Above this many ions times steps, the work is estimated from the program's number of layers,
/// without going through the steps.
const MAX_INSPECTED_ION_STEPS: usize = 20_000_000;
/// If the number of histories is not given, it is chosen to take about this many nanoseconds.
const SAMPLING_WORK: f64 = 4e8;
const MIN_HISTORIES: usize = 16;
/// The bytes of one pulse: for each ion, and once.
const BYTES_PER_ION_PULSE: f64 = 130.0;
const BYTES_PER_PULSE: f64 = 700.0;
/// The nanoseconds to prepare one pulse for one ion, and to read one step.
const NS_PER_ION_PULSE: f64 = 60.0;
const NS_PER_STEP: f64 = 2.0;
/// The nanoseconds to sum commuting, uniform pulses: for each ion in each flip, and for each pair.
const NS_PER_ION_FLIP: f64 = 0.3;
const NS_PER_PAIR: f64 = 5.0;
/// The nanoseconds to evolve eight ions through a pulse: if it is the sum of a whole block, if it
/// treats all ions alike, and otherwise.
const NS_PER_PACK_SUMMED: f64 = 80.0;
const NS_PER_PACK_ALIKE: f64 = 2.5;
const NS_PER_PACK: f64 = 50.0;
/// The nanoseconds, once and for each pulse, to run through the block and to draw a history.
const NS_PER_RUN: (f64, f64) = (100.0, 4.0);
const NS_PER_DRAW: (f64, f64) = (200.0, 8.0);

pub(super) struct Analytic;

impl Simulator for Analytic {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        if request.bit_strings || (request.fidelity && request.needs_fidelity) {
            return Err(Error::unsupported(
                "`analytic` gives correlations, but no probabilities, shots or fidelity",
            ));
        }
        if request.coupled_pairs {
            return Err(Error::unsupported(
                "`analytic` gives the correlations only of a graph's edges",
            ));
        }
        let (ions, pulses) = (evolution.ions as f64, evolution.pulses().count() as f64);
        let bytes = match layer::commutes(evolution) {
            true => 2.0 * size_of::<f64>() as f64 * ions * ions,
            false => (BYTES_PER_ION_PULSE * ions + BYTES_PER_PULSE) * pulses,
        };
        let (engine, (work, each)) = (Engine::Analytic, work(evolution)?);
        let runs = if evolution.drifts() { power::LEAST_NODES as f64 } else { 1.0 };
        let sampling_work =
            each.map(|each| runs * request.sampling_work(each, default_count(each)));
        Ok(Plan { engine, work: limit_work(engine, runs * work)?, sampling_work, bytes, run })
    }

    fn detail(&self, _: usize) -> Option<Detail> {
        Some(Detail::Estimated)
    }

    fn models_drift(&self) -> [bool; 2] {
        [true, false]
    }

    /// Under drift a report on few ions is left to `trajectory`, which also gives the fidelity.
    fn suits_auto(&self, evolution: &Evolution, request: &Request) -> bool {
        !(evolution.drifts() && request.for_report && evolution.ions <= FREE_FIDELITY_IONS)
    }
}

/// Nanoseconds for the exact part, and for each sample if any are needed.
///
/// # Errors
/// If the evolution is not a single cost block.
fn work(evolution: &Evolution) -> Result<(f64, Option<f64>)> {
    if evolution.schedule.has_field_pulses() {
        return Err(Error::unsupported(
            "`analytic` takes one cost block, with no field during its pulses",
        ));
    }
    let sampled = if evolution.ions * evolution.steps.len() <= MAX_INSPECTED_ION_STEPS {
        SingleBlock::needs_sampling(evolution)?
    } else if evolution.schedule.circuit().blocks().count() > 1 {
        return Err(layer::refusal(evolution));
    } else {
        !layer::commutes(evolution)
            && (evolution.transverse || evolution.ion_noise[0].dephasing > 0.0)
    };
    let (ions, pulses) = (evolution.ions as f64, evolution.pulses().count() as f64);
    let (packs, edges) =
        (evolution.ions.div_ceil(LANES) as f64, evolution.schedule.problem.edges.len());
    let runs = ions + 2.0 * edges as f64;
    let uniform = evolution.pulses().all(|pulse| pulse.angles.table.is_none());
    let setup = NS_PER_ION_PULSE * ions * pulses + NS_PER_STEP * evolution.steps.len() as f64;
    if layer::commutes(evolution) {
        let flips = evolution.schedule.flip_count() as f64;
        let row =
            if uniform { NS_PER_ION_FLIP * flips + NS_PER_PAIR * ions } else { ions * pulses };
        return Ok((setup + ions * row + runs * NS_PER_PACK_SUMMED * packs, None));
    }
    let per_pack =
        if uniform && evolution.decays_alike() { NS_PER_PACK_ALIKE } else { NS_PER_PACK };
    let run = NS_PER_RUN.0 + pulses * (NS_PER_RUN.1 + packs * per_pack);
    let history = run + NS_PER_DRAW.1 * pulses + NS_PER_DRAW.0;
    Ok((setup + runs * run, sampled.then_some(2.0 * ions * history)))
}

/// The number of histories of each ion when none is asked for.
fn default_count(work_each: f64) -> usize {
    (SAMPLING_WORK / work_each).clamp(MIN_HISTORIES as f64, 4000.0) as usize
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    if !evolution.drifts() {
        return run_at_one_power(evolution, request);
    }
    let (exact, each) = work(evolution)?;
    let work = exact + each.map_or(0.0, |each| request.sampling_work(each, default_count(each)));
    power::average(evolution, work, |evolution| run_at_one_power(evolution, request))
}

fn run_at_one_power(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let layer = SingleBlock::new(evolution)?;
    let problem = &evolution.schedule.problem;
    // A field is treated as an edge from an ion to itself, whose "correlation" is ⟨Z⟩.
    let singles = if request.spins || problem.has_fields() { layer.ions } else { 0 };
    let fields = (0..singles).map(|ion| (ion, ion, problem.field(ion)));
    let edges: &[Edge] = &problem.edges.iter().copied().chain(fields).collect::<Vec<_>>();
    let mut neighbours = vec![Vec::new(); layer.ions];
    for (index, &(u, v, _)) in edges.iter().enumerate() {
        neighbours[u].push((v, index));
        if u != v {
            neighbours[v].push((u, index));
        }
    }
    let histories = parallel::indices(layer.ions, |ion| Histories::new(&layer, ion));
    let terms = Terms { layer: &layer, edges, neighbours, histories, request };
    let mut correlations = terms.no_jumps()?;
    let mut prediction = Prediction::default();
    let cut = |correlations: &[f64]| {
        let cost: f64 = edges.iter().zip(correlations).map(|(edge, zz)| edge.2 * zz).sum();
        random_cut(&problem.edges) - cost / 2.0
    };
    prediction.cut.mean = cut(&correlations);
    if terms.histories.iter().any(|own| own.jump_weight() > 0.0) {
        let no_jumps = correlations.clone();
        let default = work(evolution)?.1.map_or(MIN_HISTORIES, default_count);
        let note = until_precise(request, default, |samples| {
            correlations.clone_from(&no_jumps);
            let variance = terms.add_jumps(samples, &mut correlations)?;
            prediction.cut = Estimate { mean: cut(&correlations), variance };
            prediction.samples = Some(samples);
            Ok(prediction.cut)
        })?;
        prediction.notes.extend(note);
    }
    prediction.spins = Some(correlations.split_off(problem.edges.len()));
    prediction.correlations = Some(correlations);
    Ok(prediction)
}

/// The terms of each edge's correlation: with none, one or both of its ions in coherence.
struct Terms<'l> {
    layer: &'l SingleBlock<'l>,
    edges: &'l [Edge],
    /// For each ion, the other ion and the index of each of its edges.
    neighbours: Vec<Vec<(usize, usize)>>,
    histories: Vec<Histories<'l>>,
    request: &'l Request,
}

impl Terms<'_> {
    /// The terms with `ion` alone in coherence, for each of its edges.
    fn single(&self, state: &mut Populations, ion: usize, history: &History) -> Vec<f64> {
        let mut before = state.run(&[CoherentIon { ion, history, sign: 1 }]);
        let trace = |other: usize| if other == ion { Complex::ONE } else { state.trace(other) };
        // A trace may be 0, so the product of all others cannot be found by dividing.
        let (mut without, mut after) = (Vec::with_capacity(self.layer.ions), Complex::ONE);
        for other in 0..self.layer.ions {
            without.push(before);
            before *= trace(other);
        }
        for (other, product) in without.iter_mut().enumerate().rev() {
            *product *= after;
            after *= trace(other);
        }
        let term = |&(other, _): &(usize, usize)| {
            2.0 * if other == ion { before } else { without[other] * state.reading(other) }.re
        };
        self.neighbours[ion].iter().map(term).collect()
    }

    /// The term with both ions in coherence.
    fn pair(state: &mut Populations, [u, v]: [usize; 2], [first, second]: [&History; 2]) -> f64 {
        let term = |sign: i8| {
            let coherent = [
                CoherentIon { ion: u, history: first, sign: 1 },
                CoherentIon { ion: v, history: second, sign },
            ];
            2.0 * (state.run(&coherent) * state.spectators([u, v])).re
        };
        [1, -1].map(term).iter().sum()
    }

    /// Runs `work` for each index below `count` in parallel, each with its own random stream.
    fn each<T: Send>(
        &self,
        count: usize,
        first_stream: usize,
        progress: &Progress,
        work: impl Fn(&mut Populations, usize, &mut Rng) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let one = |state: &mut Populations, index: usize| {
            progress.advance(1)?;
            let mut rng = random::stream(self.request.seed, (first_stream + index) as u64);
            work(state, index, &mut rng)
        };
        (0..count).into_par_iter().map_init(|| Populations::new(self.layer), one).collect()
    }

    fn add_singles(&self, singles: impl Iterator<Item = Vec<f64>>, correlations: &mut [f64]) {
        for (terms, neighbours) in singles.zip(&self.neighbours) {
            terms.iter().zip(neighbours).for_each(|(term, &(_, edge))| correlations[edge] += term);
        }
    }

    /// The part of the correlations that comes from the histories without a jump.
    fn no_jumps(&self) -> Result<Vec<f64>> {
        let (ions, edges) = (self.layer.ions, self.edges.len());
        let progress = Progress::new(&self.request.monitor, "analytic", ions + edges);
        let mut alone = Populations::new(self.layer);
        alone.run(&[]);
        let mut correlations = self.each(edges, 0, &progress, |state, edge, _| {
            let (u, v, _) = self.edges[edge];
            if u == v {
                return Ok(alone.reading(u).re);
            }
            let (first, second) = (&self.histories[u], &self.histories[v]);
            let both = Self::pair(state, [u, v], [&first.no_jumps, &second.no_jumps]);
            Ok((alone.reading(u) * alone.reading(v)).re
                + first.no_jump_weight() * second.no_jump_weight() * both)
        })?;
        let singles = self.each(ions, 0, &progress, |state, ion, _| {
            let own = &self.histories[ion];
            let terms = self.single(state, ion, &own.no_jumps);
            Ok(terms.iter().map(|term| term * own.no_jump_weight()).collect())
        })?;
        self.add_singles(singles.into_iter(), &mut correlations);
        Ok(correlations)
    }

    /// Adds the histories with jumps, and returns the variance of the cut. Every ion and every edge
    /// is sampled independently, and all edges together get as much work as all ions.
    fn add_jumps(&self, samples: usize, correlations: &mut [f64]) -> Result<f64> {
        let (ions, edges) = (self.layer.ions, self.edges.len());
        let progress = Progress::new(&self.request.monitor, "histories", ions + edges);
        let singles = self.each(ions, 0, &progress, |state, ion, rng| {
            let (own, neighbours) = (&self.histories[ion], &self.neighbours[ion]);
            let (weight, mut means) = (own.jump_weight(), vec![0.0; neighbours.len()]);
            let cuts = sample(if weight > 0.0 { samples } else { 0 }, rng, &progress, |rng| {
                let (terms, mut cut) = (self.single(state, ion, &own.draw(rng)), 0.0);
                for ((mean, term), &(_, edge)) in means.iter_mut().zip(terms).zip(neighbours) {
                    *mean += weight * term / samples as f64;
                    cut += weight * term * self.edges[edge].2 / 2.0;
                }
                cut
            })?;
            Ok((means, cuts.variance))
        })?;
        let mut variance = singles.iter().map(|(_, variance)| variance).sum();
        self.add_singles(singles.into_iter().map(|(means, _)| means), correlations);

        let per_edge = (samples * ions / (2 * edges).max(1)).clamp(2, samples.max(2));
        let pairs = self.each(edges, ions, &progress, |state, edge, rng| {
            let (u, v, _) = self.edges[edge];
            let (first, second) = (&self.histories[u], &self.histories[v]);
            let only_first = first.jump_weight() * second.no_jump_weight();
            let both = first.jump_weight() * second.jump_weight();
            let weight = only_first + both + first.no_jump_weight() * second.jump_weight();
            sample(if weight > 0.0 && u != v { per_edge } else { 0 }, rng, &progress, |rng| {
                let choice = weight * rng.random::<f64>();
                let drawn_first = (choice < only_first + both).then(|| first.draw(rng));
                let drawn_second = (choice >= only_first).then(|| second.draw(rng));
                let histories = [
                    drawn_first.as_ref().unwrap_or(&first.no_jumps),
                    drawn_second.as_ref().unwrap_or(&second.no_jumps),
                ];
                weight * Self::pair(state, [u, v], histories)
            })
        })?;
        for ((correlation, pair), edge) in correlations.iter_mut().zip(pairs).zip(self.edges) {
            *correlation += pair.mean;
            variance += pair.variance * (edge.2 / 2.0).powi(2);
        }
        Ok(variance)
    }
}

/// The mean of `count` samples. Each has its own random stream, so that an extra jump in one
/// history does not change the others. That keeps the mean smooth in the angles.
fn sample(
    count: usize,
    rng: &mut Rng,
    progress: &Progress,
    mut value: impl FnMut(&mut Rng) -> f64,
) -> Result<Estimate> {
    let (seed, mut values) = (rng.random(), Vec::with_capacity(count));
    for index in 0..count {
        if index % 64 == 63 {
            progress.advance(0)?;
        }
        values.push(value(&mut random::stream(seed, index as u64)));
    }
    Ok(Estimate::of(&values))
}
