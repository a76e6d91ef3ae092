//! A distribution over bit strings, with its cuts, correlations and shots.

use std::collections::BTreeMap;

use rand::RngExt;

use super::energy::random_cut;
use crate::device::Readout;
use crate::graph::Edge;
use crate::physics::angles::Table;
use crate::sim::kernel::{
    Amplitudes, LANE_BITS, LANES, Lanes, PARALLEL_PACKS, Pack, Quadratic, largest, map_indices,
    pack_count, packwise, vectorised,
};
use crate::sim::model::Evolution;
use crate::support::random;

/// The random stream for the shots. Those of the trajectories count up from 0.
const SHOT_STREAM: u64 = u64::MAX;

/// The probabilities of all bit strings. Bit i of an index is ion i.
pub(crate) enum Distribution {
    /// A whole state, or only the half in which the last ion is 0 if a flip of every spin gives
    /// the other half.
    State(Amplitudes),
    Table(Vec<Lanes>),
}

/// The mean cut of a distribution, the optimal cut and the chance of it.
pub(crate) struct CutSummary {
    pub mean: f64,
    pub max_cut: f64,
    pub optimal_probability: f64,
}

/// A distribution as plain slices, for hot loops.
#[derive(Clone, Copy)]
enum View<'a> {
    /// An index past the end of a folded state reads the entry with every spin flipped.
    State(&'a [Pack]),
    Table(&'a [Lanes]),
}

impl View<'_> {
    #[inline(always)]
    fn lanes(self, pack: usize) -> Lanes {
        match self {
            Self::State(state) if pack < state.len() => state[pack].norm_sqr(),
            Self::State(half) => half[2 * half.len() - 1 - pack].reversed().norm_sqr(),
            Self::Table(table) => table[pack],
        }
    }
}

impl Distribution {
    /// The probabilities after the readout errors.
    pub fn read_out(mut table: Vec<Lanes>, evolution: &Evolution) -> Self {
        // Rounding can leave an impossible outcome just below 0.
        table.iter_mut().for_each(|lanes| *lanes = lanes.max(Lanes::ZERO));
        each_readout(&mut table, evolution, |[up, down]| [1.0 - up, down, up, 1.0 - down]);
        Self::Table(table)
    }

    fn view(&self) -> View<'_> {
        match self {
            Self::State(state) => View::State(state),
            Self::Table(table) => View::Table(table),
        }
    }

    pub fn table(&self, ions: usize) -> Vec<Lanes> {
        let view = self.view();
        (0..pack_count(ions)).map(|pack| view.lanes(pack)).collect()
    }

    pub fn get(&self, index: usize) -> f64 {
        self.view().lanes(index / LANES).0[index % LANES]
    }

    /// With `with_readout` the mean includes the readout errors, and the other two numbers are not
    /// valid.
    pub fn cut_summary(&self, evolution: &Evolution, with_readout: bool) -> CutSummary {
        let (cuts, tolerance) = (cut_values(evolution, with_readout), cut_tolerance(evolution));
        let (length, view) = (cuts.chunk_packs(), self.view());
        let packs = pack_count(evolution.ions);
        let is_folded = matches!(self, Self::State(state) if state.len() < packs);
        let is_even = is_folded
            && !evolution.schedule.problem.has_fields()
            && !evolution.noise.has_unequal_readout();
        let copies = if is_even { cuts.chunks().min(2) } else { 1 };
        let parts = map_indices(cuts.chunks() / copies, packs >= PARALLEL_PACKS, |chunk| {
            let mut values = vec![Lanes::ZERO; length];
            vectorised!(|| {
                cuts.fill(chunk, &mut values);
                let (mut mean, mut top) = (Lanes::ZERO, values[0]);
                for (pack, &value) in packwise((chunk * length..).zip(&values)) {
                    (mean, top) = (mean + view.lanes(pack) * value, top.max(value));
                }
                let (max_cut, mut chance) = (top.largest(), Lanes::ZERO);
                for (pack, &value) in packwise((chunk * length..).zip(&values)) {
                    chance = chance + view.lanes(pack) * at_least(value, max_cut - tolerance);
                }
                CutSummary { mean: mean.sum(), max_cut, optimal_probability: chance.sum() }
            })
        });
        let max_cut = parts.iter().map(|part| part.max_cut).fold(0.0, f64::max);
        let optimal = parts.iter().filter(|part| part.max_cut >= max_cut - tolerance);
        CutSummary {
            mean: copies as f64 * parts.iter().map(|part| part.mean).sum::<f64>(),
            max_cut: if max_cut > tolerance { max_cut } else { 0.0 },
            optimal_probability: copies as f64
                * optimal.map(|part| part.optimal_probability).sum::<f64>(),
        }
    }

    pub fn by_bit_string(&self, ions: usize) -> BTreeMap<String, f64> {
        (0..1 << ions).map(|index| (bit_string(index, ions), self.get(index))).collect()
    }

    /// Draws shots, and counts each bit string.
    pub fn sample(&self, ions: usize, shots: usize, seed: u64) -> BTreeMap<String, u64> {
        let (packs, length) = (pack_count(ions), pack_count(ions).min(128));
        let view = self.view();
        let masses = map_indices(packs / length, packs >= PARALLEL_PACKS, |chunk| {
            let packs = chunk * length..(chunk + 1) * length;
            packs.fold(Lanes::ZERO, |sum, pack| sum + view.lanes(pack)).sum()
        });
        let total: f64 = masses.iter().sum();
        let mut rng = random::stream(seed, SHOT_STREAM);
        let mut draws: Vec<f64> = (0..shots).map(|_| total * rng.random::<f64>()).collect();
        draws.sort_unstable_by(f64::total_cmp);
        let (mut counts, mut draws, mut below) = (BTreeMap::new(), draws.as_slice(), 0.0);
        for (chunk, mass) in masses.into_iter().enumerate() {
            let mut own;
            (own, draws) = draws.split_at(draws.partition_point(|&draw| draw < below + mass));
            let mut possible = (chunk * length * LANES..(chunk + 1) * length * LANES)
                .map(|index| (index, self.get(index)))
                .filter(|&(_, probability)| probability > 0.0)
                .peekable();
            let mut reached = below;
            while let Some((index, probability)) = possible.next_if(|_| !own.is_empty()) {
                reached += probability;
                // The last outcome also takes the draws that rounding leaves over.
                let last = possible.peek().is_none();
                let count = own.iter().take_while(|&&draw| last || draw < reached).count();
                if count > 0 {
                    counts.insert(bit_string(index, ions), count as u64);
                    own = &own[count..];
                }
            }
            below += mass;
        }
        counts
    }

    /// ⟨Z_u Z_v⟩ for each edge.
    pub fn correlations(&self, ions: usize, edges: &[Edge]) -> Vec<f64> {
        self.moments(ions, edges.iter().map(|&(u, v, _)| 1 << u | 1 << v))
    }

    /// The mean product of the spins in each mask, by a Walsh–Hadamard transform.
    pub fn moments(&self, ions: usize, masks: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut table = self.table(ions);
        (0..ions).for_each(|ion| transform(&mut table, ion, [1.0, 1.0, 1.0, -1.0]));
        let moments = Self::Table(table);
        masks.map(|mask| moments.get(mask)).collect()
    }
}

/// Draws one shot from a whole state that need not be normalised, with its readout errors.
pub(crate) fn draw_shot(state: &[Pack], evolution: &Evolution, rng: &mut random::Rng) -> String {
    let weights = || state.iter().flat_map(|pack| pack.norm_sqr().0);
    let mut left = weights().sum::<f64>() * rng.random::<f64>();
    let drawn = weights().position(|weight| {
        left -= weight;
        left < 0.0
    });
    let drawn = drawn.unwrap_or(0);
    let is_wrong =
        |&ion: &usize| rng.random_bool(evolution.ion_noise[ion].readout.0[drawn >> ion & 1]);
    let wrong = (0..evolution.ions).filter(is_wrong);
    bit_string(wrong.fold(drawn, |index, ion| index ^ 1 << ion), evolution.ions)
}

/// Ion 0 is the leftmost character.
pub(crate) fn bit_string(index: usize, ions: usize) -> String {
    (0..ions).map(|ion| if index >> ion & 1 == 0 { '0' } else { '1' }).collect()
}

/// The inverse of [`bit_string`].
pub(crate) fn index_of(bits: &str) -> usize {
    bits.bytes().rev().fold(0, |index, bit| 2 * index + usize::from(bit == b'1'))
}

/// The value of each bit string. With `with_readout` it is the mean over the readout errors.
pub(crate) fn cut_values(evolution: &Evolution, with_readout: bool) -> Quadratic {
    let (ions, problem) = (evolution.ions, &evolution.schedule.problem);
    let weights = Table::of_edges(ions, &problem.edges);
    let readout = |ion: usize| match with_readout {
        true => evolution.ion_noise[ion].readout,
        false => Readout::default(),
    };
    let pair = |u: usize, v: usize| {
        -weights.get(u, v) * readout(u).contrast() * readout(v).contrast() / 2.0
    };
    // The offset of one ion's readout acts on each neighbour as a field.
    let mut fields = Vec::from_iter((0..ions).map(|ion| problem.field(ion)));
    let mut constant: f64 = (0..ions).map(|ion| fields[ion] * readout(ion).offset()).sum();
    for &(u, v, weight) in &problem.edges {
        fields[u] += weight * readout(v).offset();
        fields[v] += weight * readout(u).offset();
        constant += weight * readout(u).offset() * readout(v).offset();
    }
    let count = if fields.iter().any(|&it| it != 0.0) { ions } else { 0 };
    let fields = (0..count).map(|ion| -fields[ion] * readout(ion).contrast() / 2.0);
    Quadratic::new(ions, random_cut(&problem.edges) - constant / 2.0, pair).with_fields(fields)
}

/// Cuts that differ by less than this are equal up to rounding error.
fn cut_tolerance(evolution: &Evolution) -> f64 {
    let problem = &evolution.schedule.problem;
    let terms = problem.edges.iter().map(|edge| &edge.2).chain(&problem.fields);
    1e-13 * terms.map(|term| term.abs()).sum::<f64>()
}

/// The optimal cut, and for each bit string the chance that it is read as an optimal one.
pub(crate) fn optimal_chances(evolution: &Evolution) -> (f64, Vec<Lanes>) {
    let (mut table, tolerance) = (cut_values(evolution, false).table(), cut_tolerance(evolution));
    let max_cut = largest(&table, 1.0);
    table.iter_mut().for_each(|cuts| *cuts = at_least(*cuts, max_cut - tolerance));
    each_readout(&mut table, evolution, |[up, down]| [1.0 - up, up, down, 1.0 - down]);
    (if max_cut > tolerance { max_cut } else { 0.0 }, table)
}

/// 1 in the lanes that reach `bound`, and 0 elsewhere.
#[inline(always)]
fn at_least(values: Lanes, bound: f64) -> Lanes {
    Lanes::from_fn(|lane| if values.0[lane] >= bound { 1.0 } else { 0.0 })
}

/// Applies to each ion's bit the matrix that `matrix` makes of its two readout errors.
fn each_readout(table: &mut [Lanes], evolution: &Evolution, matrix: fn([f64; 2]) -> [f64; 4]) {
    for (ion, noise) in evolution.ion_noise.iter().enumerate() {
        if noise.readout != Readout::default() {
            transform(table, ion, matrix(noise.readout.0));
        }
    }
}

/// Applies the matrix `[[a, b], [c, d]]` to one bit.
fn transform(table: &mut [Lanes], bit: usize, [a, b, c, d]: [f64; 4]) {
    if bit < LANE_BITS {
        let by_bit = |clear: f64, set: f64| {
            Lanes::from_fn(|lane| if lane >> bit & 1 == 0 { clear } else { set })
        };
        let (stay, cross) = (by_bit(a, d), by_bit(b, c));
        for lanes in table {
            *lanes = *lanes * stay + Lanes::from_fn(|lane| lanes.0[lane ^ (1 << bit)]) * cross;
        }
        return;
    }
    for pairs in table.chunks_exact_mut(2 << (bit - LANE_BITS)) {
        let (clear, set) = pairs.split_at_mut(pairs.len() / 2);
        for (x, y) in clear.iter_mut().zip(set) {
            (*x, *y) = (*x * a + *y * b, *x * c + *y * d);
        }
    }
}
