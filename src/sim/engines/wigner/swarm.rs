//! Sixteen trajectories, in each of which every ion is a classical spin.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::lanes::{LANES, Lanes, TILE, fields};
use crate::sim::engines::wait;
use crate::sim::model::Affine;
use crate::support::random::{Rng, stream};
use crate::support::simd::{packwise, vectorised};

/// A channel's mean: for each of x, y and z, the factors of the old three and a constant.
pub(super) type Map = [[f32; 4]; 3];

pub(super) fn map_of(channel: &Affine) -> Map {
    [0, 1, 2].map(|row| {
        [0, 1, 2, 3]
            .map(|column| *channel.matrix.get((row, column)).unwrap_or(&channel.shift[row]) as f32)
    })
}

#[inline(always)]
fn mapped(row: &[f32; 4], [x, y, z]: [Lanes; 3]) -> Lanes {
    x * row[0] + y * row[1] + z * row[2] + row[3]
}

/// A block, with the channels before it.
pub(super) struct Step {
    pub kicks: Kicks,
    pub strips: Arc<Vec<[f32; TILE]>>,
    pub scale: f32,
}

/// A channel on every ion, as random Pauli flips and then a map that nearly keeps a spin's length. Damping the spins instead
/// would also take away the fluctuations that stand for their quantum noise.
pub(super) struct Kicks {
    maps: Vec<Map>,
    /// The mean number of flips about x, y and z of each ion, as a running sum.
    rates: Vec<f64>,
}

impl Kicks {
    pub fn new(channels: &[Affine]) -> Self {
        let (mut rates, mut total) = (Vec::new(), 0.0);
        let mut split = |channel: &Affine| {
            let decays =
                [0, 1, 2].map(|axis| -channel.matrix.column(axis).norm().clamp(1e-9, 1.0).ln());
            let own =
                decays.map(|decay| ((decays.iter().sum::<f64>() - 2.0 * decay) / 4.0).max(0.0));
            let regained =
                Vector3::from(own.map(|rate| (2.0 * (own.iter().sum::<f64>() - rate)).exp()));
            rates.extend(own.map(|rate| {
                total += rate;
                total
            }));
            map_of(&Affine {
                matrix: channel.matrix * Matrix3::from_diagonal(&regained),
                ..*channel
            })
        };
        Self { maps: channels.iter().map(&mut split).collect(), rates }
    }
}

#[derive(Clone)]
pub(super) struct Swarm {
    /// x, y and z of each ion.
    spins: [Vec<Lanes>; 3],
    /// The first step's channels have made the starting spins.
    is_fresh: bool,
    rngs: Vec<Rng>,
    /// By trajectory: the factor on its couplings, and how many flips are due on average before its next one.
    gains: Lanes,
    waits: Vec<f64>,
}

impl Swarm {
    /// Each spin has the length 1 along its Bloch vector, and ±1 in two directions across it. Those are the discrete phase
    /// points of Schachenmayer, Pikovski and Rey, Phys. Rev. X 5, 011022 (2015).
    pub fn new(start: &[Affine], numbers: Range<usize>, seed: u64, power_sigma: f64) -> Self {
        let mut rngs = Vec::from_iter(numbers.map(|number| stream(seed, number as u64)));
        let (mut spins, mut gains) =
            ([(); 3].map(|()| vec![Lanes::default(); start.len()]), Lanes::default());
        for (ion, channel) in start.iter().enumerate() {
            let mean = channel.of_ground_state();
            let (along, chance) =
                (mean.try_normalize(1e-12).unwrap_or(Vector3::z()), (1.0 + mean.norm()) / 2.0);
            // With the Ising axis as one of the two directions, a block alone gives each ion's exact mean.
            let first = along.cross(&Vector3::z()).try_normalize(1e-6).unwrap_or(Vector3::x());
            let second = along.cross(&first);
            for (lane, rng) in rngs.iter_mut().enumerate() {
                let (signs, draw): (u8, f64) = (rng.random(), rng.random());
                let sign = |is_up: bool| 2.0 * f64::from(is_up) - 1.0;
                let spin = sign(draw < chance) * along
                    + sign(signs & 1 == 0) * first
                    + sign(signs & 2 == 0) * second;
                (0..3).for_each(|axis| spins[axis][ion].0[lane] = spin[axis] as f32);
            }
        }
        for (gain, rng) in gains.0.iter_mut().zip(&mut rngs) {
            *gain =
                (1.0 + power_sigma * rng.sample::<f64, _>(StandardNormal)).max(0.0).powi(2) as f32;
        }
        Self { spins, is_fresh: true, gains, waits: rngs.iter_mut().map(wait).collect(), rngs }
    }

    pub fn count(&self) -> usize {
        self.rngs.len()
    }

    /// After the channels, each spin precesses about z in the field of the others.
    pub fn play(&mut self, step: &Step) {
        if !std::mem::take(&mut self.is_fresh) {
            self.kick(&step.kicks);
        }
        let ([x, y, z], gains) = (&mut self.spins, self.gains * (2.0 * step.scale));
        vectorised!(|| {
            let tiles = x.chunks_mut(TILE).zip(y.chunks_mut(TILE));
            for ((x, y), strip) in tiles.zip(step.strips.chunks(z.len())) {
                for ((x, y), field) in packwise(x.iter_mut().zip(y).zip(&fields(strip, z))) {
                    let (sin, cos) = (gains * *field).sin_cos();
                    (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
                }
            }
        });
    }

    fn kick(&mut self, kicks: &Kicks) {
        let total = kicks.rates.last().copied().unwrap_or(0.0);
        for (lane, (due, rng)) in self.waits.iter_mut().zip(&mut self.rngs).enumerate() {
            while *due < total {
                let flip = kicks.rates.partition_point(|&rate| rate <= *due);
                [1, 2]
                    .into_iter()
                    .for_each(|other| self.spins[(flip + other) % 3][flip / 3].0[lane] *= -1.0);
                *due += wait(rng);
            }
            *due -= total;
        }
        let [x, y, z] = &mut self.spins;
        vectorised!(|| {
            for (((x, y), z), map) in packwise(x.iter_mut().zip(y).zip(z).zip(&kicks.maps)) {
                let old = [*x, *y, *z];
                (*x, *y, *z) = (mapped(&map[0], old), mapped(&map[1], old), mapped(&map[2], old));
            }
        });
    }

    /// Gives `take` each ion with its x and z after a last channel. A lane without a trajectory holds 0.
    #[inline(always)]
    pub fn read(&self, last: &[Map], mut take: impl FnMut(usize, Lanes, Lanes)) {
        let ([x, y, z], mut used) = (&self.spins, Lanes::default());
        used.0[..self.rngs.len().min(LANES)].fill(1.0);
        for (ion, map) in packwise(last.iter().enumerate()) {
            let old = [x[ion], y[ion], z[ion]];
            match self.is_fresh {
                true => take(ion, old[0], old[2]),
                false => take(ion, used * mapped(&map[0], old), used * mapped(&map[2], old)),
            }
        }
    }
}
