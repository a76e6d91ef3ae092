//! A group of trajectories, in each of which every ion is a classical spin.

use std::f64::consts::{FRAC_1_PI, PI};
use std::ops::Range;

use nalgebra::{DMatrix, Matrix3, Vector3};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::sim::engines::wait;
use crate::sim::model::{Affine, Block};
use crate::support::linalg::{column, column_mut, times};
use crate::support::random::{Rng, stream};
use crate::support::simd::vectorised;

/// A channel on every ion, as random Pauli flips and then a map that nearly keeps a spin's length. Damping the spins instead
/// would also take away the fluctuations that stand for their quantum noise.
pub(super) struct Kicks {
    maps: Vec<Affine>,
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
            Affine { matrix: channel.matrix * Matrix3::from_diagonal(&regained), ..*channel }
        };
        Self { maps: channels.iter().map(&mut split).collect(), rates }
    }
}

/// The sine and cosine to 1e-10, without a branch.
#[inline(always)]
fn sin_cos(angle: f64) -> (f64, f64) {
    /// Adding this rounds to a whole number, which then stands in the lowest bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let shifted = angle * FRAC_1_PI + ROUNDER;
    let (rest, sign) = (angle - (shifted - ROUNDER) * PI, shifted.to_bits() << 63);
    let (square, mut sin, mut cos) = (rest * rest, 1.0, 1.0);
    for order in [14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        sin = 1.0 - sin * (square * (1.0 / (order * (order + 1.0))));
        cos = 1.0 - cos * (square * (1.0 / (order * (order - 1.0))));
    }
    (f64::from_bits((rest * sin).to_bits() ^ sign), f64::from_bits(cos.to_bits() ^ sign))
}

#[derive(Clone)]
pub(super) struct Swarm {
    /// x, y and z, each with a row for each trajectory and a column for each ion.
    pub spins: [DMatrix<f64>; 3],
    rngs: Vec<Rng>,
    /// By trajectory: the factor on its couplings, and how many flips are due on average before its next one.
    gains: Vec<f64>,
    waits: Vec<f64>,
}

impl Swarm {
    /// Each spin has the length 1 along its Bloch vector, and ±1 in two directions across it. Those are the discrete phase
    /// points of Schachenmayer, Pikovski and Rey, Phys. Rev. X 5, 011022 (2015).
    pub fn new(start: &[Affine], numbers: Range<usize>, seed: u64, power_sigma: f64) -> Self {
        let mut rngs = Vec::from_iter(numbers.map(|number| stream(seed, number as u64)));
        let mut spins = [(); 3].map(|()| DMatrix::zeros(rngs.len(), start.len()));
        for (ion, channel) in start.iter().enumerate() {
            let mean = channel.of_ground_state();
            let along = mean.try_normalize(1e-12).unwrap_or(Vector3::z());
            // With the Ising axis as one of the two directions, a block alone gives each ion's exact mean.
            let first = along.cross(&Vector3::z()).try_normalize(1e-6).unwrap_or(Vector3::x());
            let directions = [first, along.cross(&first)];
            for (row, rng) in rngs.iter_mut().enumerate() {
                let (signs, chance): (u8, f64) = (rng.random(), rng.random());
                let sign = |is_up: bool| if is_up { 1.0 } else { -1.0 };
                let spin = sign(2.0 * chance < 1.0 + mean.norm()) * along
                    + sign(signs & 1 == 0) * directions[0]
                    + sign(signs & 2 == 0) * directions[1];
                (0..3).for_each(|axis| spins[axis][(row, ion)] = spin[axis]);
            }
        }
        let gains = rngs
            .iter_mut()
            .map(|rng| (1.0 + power_sigma * rng.sample::<f64, _>(StandardNormal)).powi(2))
            .collect();
        Self { spins, gains, waits: rngs.iter_mut().map(wait).collect(), rngs }
    }

    /// Each spin precesses about z in the field of the others.
    pub fn couple(&mut self, block: &Block) {
        let ([x, y, z], gains) = (&mut self.spins, &self.gains);
        let fields = times(z, &block.table);
        vectorised!(|| {
            for ion in 0..fields.ncols() {
                let spins = column_mut(x, ion).iter_mut().zip(column_mut(y, ion));
                for ((x, y), (field, gain)) in spins.zip(column(&fields, ion).iter().zip(gains)) {
                    let (sin, cos) = sin_cos(2.0 * block.scale * gain * field);
                    (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
                }
            }
        });
    }

    pub fn kick(&mut self, kicks: &Kicks) {
        let total = kicks.rates.last().copied().unwrap_or(0.0);
        for (row, (due, rng)) in self.waits.iter_mut().zip(&mut self.rngs).enumerate() {
            while *due < total {
                let flip = kicks.rates.partition_point(|&rate| rate <= *due);
                [1, 2]
                    .into_iter()
                    .for_each(|other| self.spins[(flip + other) % 3][(row, flip / 3)] *= -1.0);
                *due += wait(rng);
            }
            *due -= total;
        }
        self.map(&kicks.maps);
    }

    /// Applies a channel's mean to each ion.
    pub fn map(&mut self, channels: &[Affine]) {
        let [x, y, z] = &mut self.spins;
        vectorised!(|| {
            for (ion, Affine { matrix, shift }) in channels.iter().enumerate() {
                let ([a, b, c], shift) = (matrix.data.0, shift.data.0[0]);
                for ((x, y), z) in
                    column_mut(x, ion).iter_mut().zip(column_mut(y, ion)).zip(column_mut(z, ion))
                {
                    (*x, *y, *z) = (
                        a[0] * *x + b[0] * *y + c[0] * *z + shift[0],
                        a[1] * *x + b[1] * *y + c[1] * *z + shift[1],
                        a[2] * *x + b[2] * *y + c[2] * *z + shift[2],
                    );
                }
            }
        });
    }
}
