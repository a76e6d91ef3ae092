//! One term, carried backwards through the blocks within its light cone.
//!
//! The first block acts on a product state, where the mean of any string has a closed form. So no string is ever
//! multiplied out through that block, which would make the most of them.

use nalgebra::Vector3;

use super::sum::{MAX_CONE, Sum, bits};
use crate::sim::engines::terms::Term;
use crate::sim::model::{Affine, Block, Blocks};
use crate::support::pack::Complex;

/// The most strings of one term. With their table they take about 200 MB.
pub(super) const MAX_STRINGS: usize = 3_000_000;
/// A coupling is followed if its sine is this many times the threshold. A weaker one only damps its two ions.
const WEAK: f64 = 10.0;
/// Above so many ions, couplings below this sine are always weak. They are what the clock's rounding leaves on other pairs.
const RESIDUES: (usize, f64) = (12, 1e-6);
/// The closed form takes a sum over the signs of ions that share neighbours, and gives up above this many.
const MAX_LINKED: usize = 16;

/// A block's couplings on one ion.
struct Couplings {
    /// Each other ion, with `exp(2iθ)`.
    strong: Vec<(usize, Complex)>,
    /// One minus the product of the squared cosines of the rest.
    lost: f64,
}

pub(super) struct Propagator<'a> {
    blocks: &'a Blocks,
    couplings: Vec<Vec<Couplings>>,
    /// Each ion's Bloch vector before the first block.
    start: Vec<Vector3<f64>>,
    threshold: f64,
}

/// The mean of a term, the norm of all that was dropped from it, and the nanoseconds that it took.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub mean: f64,
    pub dropped: f64,
    pub work: f64,
}

impl<'a> Propagator<'a> {
    pub fn new(blocks: &'a Blocks, threshold: f64) -> Self {
        let ions = blocks.last.len();
        let least =
            (WEAK * threshold).min(0.05).max(if ions > RESIDUES.0 { RESIDUES.1 } else { 0.0 });
        let of_ion = |block: &Block, ion: usize| {
            let angles = block
                .table
                .column(ion)
                .into_iter()
                .map(|it| 2.0 * block.scale * it)
                .zip(0..)
                .filter(|it| it.0 != 0.0)
                .collect::<Vec<(f64, usize)>>();
            let weak = angles.iter().filter(|it| it.0.abs() < least);
            let lost = weak.fold(0.0, |lost, it| lost + (1.0 - lost) * it.0.sin().powi(2));
            Couplings {
                strong: angles
                    .iter()
                    .filter(|it| it.0.abs() >= least)
                    .map(|it| (it.1, Complex::cis(it.0)))
                    .collect(),
                lost,
            }
        };
        let couplings = blocks
            .blocks
            .iter()
            .map(|block| (0..ions).map(|ion| of_ion(block, ion)).collect())
            .collect();
        let first = blocks.blocks.first().map_or(&blocks.last, |it| &it.before);
        Self {
            blocks,
            couplings,
            start: first.iter().map(Affine::of_ground_state).collect(),
            threshold,
        }
    }

    /// Gives nothing if the term would take more than `most_work`, or more strings than fit.
    pub fn run(&self, (u, v): Term, most_work: f64) -> Option<Found> {
        let mut sum = Sum::of_z(u, v, self.threshold);
        let fits = |sum: &Sum| {
            (sum.len() <= MAX_STRINGS / 3 && sum.work as f64 <= most_work).then_some(())
        };
        let mut channels = &self.blocks.last;
        for (index, block) in self.blocks.blocks.iter().enumerate().rev() {
            for bit in 0..sum.ions.len() {
                sum.apply(bit, &channels[sum.ions[bit]]);
                fits(&sum)?;
            }
            sum.prune();
            let coherent = sum.coherent();
            for bit in bits(coherent) {
                let couplings = &self.couplings[index][sum.ions[bit]];
                sum.damp(bit, couplings.lost);
                for &(ion, turn) in couplings.strong.iter().filter(|_| index > 0) {
                    if sum.bit_of(ion).is_none_or(|other| other > bit || coherent >> other & 1 == 0)
                    {
                        sum.couple(bit, ion, (turn.im, turn.re));
                        fits(&sum)?;
                    }
                }
            }
            channels = &block.before;
        }
        let mean = self.in_first_block(&mut sum, most_work)?;
        Some(Found { mean, dropped: sum.dropped.sqrt(), work: sum.work as f64 })
    }

    /// The mean of the sum after the first block. Strings with X or Y on the same ions share the turns that these give.
    fn in_first_block(&self, sum: &mut Sum, most_work: f64) -> Option<f64> {
        let mut order = Vec::from_iter(
            (0..sum.len()).map(|place| (sum.x[place], sum.z[place], sum.coefficients[place])),
        );
        order.sort_unstable_by_key(|it| (it.0, it.1));
        let mut neighbours: Vec<Neighbour> = Vec::new();
        for bit in bits(sum.coherent()) {
            for &(ion, turn) in
                self.couplings.first().map_or(&[][..], |it| &it[sum.ions[bit]].strong)
            {
                let place =
                    neighbours.iter().position(|it| it.ion == ion).unwrap_or(neighbours.len());
                if place == neighbours.len() {
                    neighbours.push(Neighbour {
                        ion,
                        mask: sum.bit_of(ion).map_or(0, |it| 1 << it),
                        turned_by: 0,
                        turns: [Complex::ONE; MAX_CONE],
                    });
                }
                (neighbours[place].turned_by, neighbours[place].turns[bit]) =
                    (neighbours[place].turned_by | 1 << bit, turn);
            }
        }
        let polarised = (0..sum.ions.len())
            .filter(|&bit| self.start[sum.ions[bit]].z.abs() > 1e-14)
            .fold(0, |all, bit| all | 1 << bit);
        let (mut mean, mut clusters, mut known) = (0.0, Vec::new(), Vec::new());
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let coherent = group[0].0;
            let turned = Vec::from_iter(
                neighbours
                    .iter()
                    .filter(|it| it.turned_by & coherent != 0 && it.mask & coherent == 0),
            );
            let reached = turned.iter().fold(coherent, |all, it| all | it.mask);
            clusters.clear();
            clusters.extend(bits(coherent).map(|bit| 1_u64 << bit));
            for linked in
                turned.iter().map(|it| it.turned_by & coherent).filter(|it| it.count_ones() > 1)
            {
                let joined =
                    clusters.extract_if(.., |it| *it & linked != 0).fold(0, |all, it| all | it);
                clusters.push(joined);
            }
            let around =
                |cluster: u64| turned.iter().copied().filter(move |it| it.turned_by & cluster != 0);
            let spans = Vec::from_iter(
                clusters
                    .iter()
                    .map(|&cluster| around(cluster).fold(cluster, |all, it| all | it.mask)),
            );
            known.clear();
            sum.work += 10 * neighbours.len() + 30 * group.len();
            for &(_, z, coefficient) in group.iter().filter(|it| it.1 & !reached & !polarised == 0)
            {
                let mut value: f64 =
                    bits(z & !reached).map(|bit| self.start[sum.ions[bit]].z).product();
                for (&cluster, span) in clusters.iter().zip(&spans) {
                    let key = (cluster, z & span);
                    let found = known
                        .iter()
                        .rev()
                        .take(32)
                        .find(|it: &&(_, f64)| it.0 == key)
                        .map(|it| it.1);
                    value *= match found {
                        _ if value == 0.0 => break,
                        Some(found) => found,
                        None => {
                            let size = Some(cluster.count_ones() as usize)
                                .filter(|&it| it <= MAX_LINKED)?;
                            sum.work += (2 << size) * (size + 2 * around(cluster).count());
                            known.push((
                                key,
                                self.of_cluster(&sum.ions, cluster, z, around(cluster)),
                            ));
                            known[known.len() - 1].1
                        }
                    };
                }
                mean += coefficient * value;
                (sum.work as f64 <= most_work).then_some(())?;
            }
        }
        Some(mean)
    }

    /// The factor of the coherent ions that share neighbours, and of those neighbours.
    ///
    /// X and Y are sums of σ₊ and σ₋, and the block turns σ± on ion u into `σ±·exp(±2i·Σ θ_uk·Z_k)`. Reversing all the signs
    /// gives the complex conjugate, so half of them are enough.
    fn of_cluster<'n>(
        &self,
        ions: &[usize],
        cluster: u64,
        z: u64,
        neighbours: impl Iterator<Item = &'n Neighbour> + Clone,
    ) -> f64 {
        let (others, mut lowered, mut total) = (cluster & (cluster - 1), 0_u64, 0.0);
        loop {
            let signed = |value: Complex, bit: usize| {
                if lowered >> bit & 1 == 0 { value } else { value.conj() }
            };
            let own = |bit: usize| {
                let start = self.start[ions[bit]] / 2.0;
                signed(
                    if z >> bit & 1 == 0 {
                        Complex::new(start.x, start.y)
                    } else {
                        Complex::new(start.y, -start.x)
                    },
                    bit,
                )
            };
            let of_neighbour = |it: &Neighbour| {
                let (turn, spin) = (
                    bits(it.turned_by & cluster)
                        .map(|bit| signed(it.turns[bit], bit))
                        .product::<Complex>(),
                    self.start[it.ion].z,
                );
                if z & it.mask == 0 {
                    Complex::new(turn.re, spin * turn.im)
                } else {
                    Complex::new(spin * turn.re, turn.im)
                }
            };
            total += 2.0
                * bits(cluster)
                    .map(own)
                    .chain(neighbours.clone().map(of_neighbour))
                    .product::<Complex>()
                    .re;
            lowered = lowered.wrapping_sub(others) & others;
            if lowered == 0 {
                return total;
            }
        }
    }
}

/// An ion that the coherent ones turn in the first block.
struct Neighbour {
    ion: usize,
    /// Its own bit, if it has one.
    mask: u64,
    /// The bits of the ions that turn it, and `exp(2iθ)` for each of them.
    turned_by: u64,
    turns: [Complex; MAX_CONE],
}
