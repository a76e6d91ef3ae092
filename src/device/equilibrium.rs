//! The equilibrium of ions in a plane.
//!
//! With the trap frequencies f_x and f_y in the plane, lengths are in units of `(e²/4πε₀Mω_xω_y)^⅓`. The
//! energy is then `Σ(x²/k + k·y²)/2 + Σ 1/r`, where the anisotropy k is f_y/f_x. It has many minima. The search
//! has a fixed seed and a fixed order of operations, so it finds the same one on every machine.

use std::f64::consts::TAU;
use std::sync::{Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use crate::support::lbfgs::Lbfgs;
use crate::support::linalg::{Cholesky, column, dot};
use crate::support::parallel;
use crate::support::portable::{cis, powf};
use crate::support::random::{Rng, stream};
use crate::support::simd::vectorised;
use crate::support::sorting::Sorting;

/// A row for each ion, with its x and y.
pub(super) type Positions = DMatrix<f64>;

/// The search relaxes this many crystals in each generation. The first half of the generations start afresh, and
/// the others from the best crystal so far.
const GENERATION: usize = 4;
/// The number of generations is this divided by n², but within these limits.
const GENERATIONS: (usize, usize, usize) = (400_000, 4, 24);
/// A shaken ion moves by up to this share of the mean spacing.
const SHAKE: f64 = 0.55;
/// Energies that agree to this share belong to the same crystal, or to its mirror image.
const SAME_ENERGY: f64 = 1e-8;
/// The force that is small enough to stop at, and the largest that an equilibrium may leave.
const FORCES: (f64, f64) = (1e-12, 1e-5);
/// The most steps of Newton's method, and the furthest that one may move an ion.
const NEWTON_STEPS: usize = 40;
const MAX_STEP: f64 = 0.05;
/// So many crystals are kept, since a target is resolved several times in one compilation.
const KEPT_CRYSTALS: usize = 16;

#[derive(Clone, Copy)]
struct Trap {
    /// The spring constants along x and y.
    springs: [f64; 2],
}

impl Trap {
    fn new(anisotropy: f64) -> Self {
        Self { springs: [anisotropy.recip(), anisotropy] }
    }

    /// The energy and its gradient.
    fn energy(self, positions: &Positions) -> (f64, Positions) {
        let (n, x, y) = (positions.nrows(), column(positions, 0), column(positions, 1));
        let mut energy = (self.springs[0] * dot(x, x) + self.springs[1] * dot(y, y)) / 2.0;
        let mut gradient = Positions::from_fn(n, 2, |i, k| self.springs[k] * positions[(i, k)]);
        let (along_x, along_y) = gradient.as_mut_slice().split_at_mut(n);
        let [mut inverses, mut pushes_x, mut pushes_y, ones] = [(); 4].map(|()| vec![1.0; n]);
        vectorised!(|| {
            for i in 1..n {
                let (inverses, ones) = (&mut inverses[..i], &ones[..i]);
                let (pushes_x, pushes_y) = (&mut pushes_x[..i], &mut pushes_y[..i]);
                let (others_x, others_y) = (&x[..i], &y[..i]);
                let (sums_x, sums_y) = (&mut along_x[..i], &mut along_y[..i]);
                for j in 0..i {
                    let (dx, dy) = (x[i] - others_x[j], y[i] - others_y[j]);
                    inverses[j] = (dx * dx + dy * dy).sqrt().recip();
                    let cube = inverses[j] * inverses[j] * inverses[j];
                    (pushes_x[j], pushes_y[j]) = (cube * dx, cube * dy);
                    sums_x[j] += pushes_x[j];
                    sums_y[j] += pushes_y[j];
                }
                energy += dot(inverses, ones);
                along_x[i] -= dot(pushes_x, ones);
                along_y[i] -= dot(pushes_y, ones);
            }
        });
        (energy, gradient)
    }

    /// The Hessian, with the rows of all x before those of all y.
    fn hessian(self, positions: &Positions) -> DMatrix<f64> {
        let n = positions.nrows();
        let springs = DVector::from_fn(2 * n, |row, _| self.springs[row / n]);
        let mut hessian = DMatrix::from_diagonal(&springs);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let gap = [0, 1].map(|k| positions[(i, k)] - positions[(j, k)]);
            let square = gap[0] * gap[0] + gap[1] * gap[1];
            for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let spring =
                    (3.0 * gap[a] * gap[b] / square - f64::from(a == b)) / (square * square.sqrt());
                hessian[(a * n + i, b * n + i)] += spring;
                hessian[(a * n + i, b * n + j)] -= spring;
            }
        }
        hessian
    }

    /// The nearest minimum, with its energy.
    fn relaxed(self, mut positions: Positions) -> (f64, Positions) {
        Lbfgs::settling_at(1e-12).descend(&mut positions, 3000, |it| self.energy(it));
        (self.energy(&positions).0, positions)
    }

    /// Removes the last forces by Newton's method. In a round trap the crystal turns freely, and its shells almost do. So
    /// the steps need a ridge, and the last ones a large one, which leaves such soft directions alone.
    fn polished(self, mut positions: Positions) -> Option<Positions> {
        let size = positions.len();
        for round in 0..NEWTON_STEPS {
            let gradient = self.energy(&positions).1;
            if gradient.amax() < FORCES.0 {
                break;
            }
            let hessian = self.hessian(&positions);
            let with_ridge =
                |ridge: f64| Cholesky::new(&hessian + DMatrix::identity(size, size) * ridge);
            let least = if round < NEWTON_STEPS * 3 / 4 { gradient.amax() + 1e-10 } else { 1e-3 };
            let factors = [least, 1e-3, 1e-1].into_iter().find_map(with_ridge)?;
            let step = factors.solve(&DVector::from_column_slice(gradient.as_slice()));
            positions -= Positions::from_column_slice(size / 2, 2, step.as_slice())
                / (step.amax() / MAX_STEP).max(1.0);
        }
        (self.energy(&positions).1.amax() < FORCES.1).then_some(positions)
    }
}

/// About the radius of a round crystal of n ions, and the mean distance between neighbours in it.
fn radius_and_spacing(n: usize) -> (f64, f64) {
    let radius = powf(2.36 * n as f64, 1.0 / 3.0);
    (radius, 1.9 * radius / (n as f64).sqrt())
}

/// A piece of a triangular lattice at a random angle and offset, in about the shape and density of the crystal.
fn fresh_start(n: usize, anisotropy: f64, rng: &mut Rng) -> Positions {
    let aspect = powf(anisotropy, 4.0 / 3.0).clamp(1.0 / n as f64, n as f64).sqrt();
    let (turn, offset) = (cis(TAU * rng.random::<f64>()), [rng.random::<f64>(), rng.random()]);
    let reach = ((n as f64).sqrt() * aspect.max(aspect.recip())) as i32 + 2;
    let site = |(a, b): (i32, i32)| {
        let point = turn * (f64::from(a) + offset[0] + cis(TAU / 6.0) * (f64::from(b) + offset[1]));
        [point.re / aspect, point.im * aspect]
    };
    let indices = (-reach..=reach).flat_map(|a| (-reach..=reach).map(move |b| (a, b)));
    let mut sites = Vec::from_iter(indices.map(site));
    let square = |site: &[f64; 2]| site[0] * site[0] + site[1] * site[1];
    sites.order_by(|a, b| square(a).total_cmp(&square(b)));
    let (radius, outermost) = (radius_and_spacing(n).0, square(&sites[n]));
    Positions::from_fn(n, 2, |ion, k| {
        // The density of a large crystal falls as √(1 − r²/R²).
        let (own, inside) = (square(&sites[ion]), square(&sites[ion]) / outermost);
        let stretch = ((1.0 - powf(1.0 - 0.97 * inside, 2.0 / 3.0)) / own).sqrt();
        radius * stretch * sites[ion][k] * [aspect, aspect.recip()][k]
    })
}

fn shaken(positions: &Positions, share: f64, rng: &mut Rng) -> Positions {
    let size = share * radius_and_spacing(positions.nrows()).1;
    positions.map(|it| it + size * rng.random_range(-1.0..1.0))
}

/// The lowest minimum that is found, with its ions in order of x, and then of y.
fn search(n: usize, anisotropy: f64) -> Option<Positions> {
    let trap = Trap::new(anisotropy);
    let generations = (GENERATIONS.0 / (n * n)).clamp(GENERATIONS.1, GENERATIONS.2);
    let mut best = (f64::INFINITY, Positions::zeros(n, 2));
    for generation in 0..generations {
        let trial = |index: usize| {
            let rng = &mut stream(0, (generation * GENERATION + index) as u64);
            trap.relaxed(match generation < generations / 2 {
                true => shaken(&fresh_start(n, anisotropy, rng), 0.1, rng),
                false => shaken(&best.1, SHAKE, rng),
            })
        };
        for found in parallel::indices(GENERATION, trial) {
            best = if found.0 < best.0 * (1.0 - SAME_ENERGY) { found } else { best };
        }
    }
    let positions = trap.polished(best.1)?;
    // Ions that mirror each other have the same x up to rounding errors.
    let place = |ion: usize| [0, 1].map(|k| (positions[(ion, k)] * 1e5).round() as i64);
    let mut order = Vec::from_iter(0..n);
    order.order_by_key(|&ion| place(ion));
    Some(positions.select_rows(&order))
}

/// The positions for a number of ions and two anisotropies, which `work_out` gives unless they are still kept.
fn remembered(
    n: usize,
    key: [f64; 2],
    work_out: impl FnOnce() -> Option<Positions>,
) -> Option<Positions> {
    static KEPT: Mutex<Vec<([f64; 2], Positions)>> = Mutex::new(Vec::new());
    let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let known = kept().iter().find(|it| it.0 == key && it.1.nrows() == n).cloned();
    known.map(|it| it.1).or_else(|| {
        let (found, mut kept) = (work_out()?, kept());
        kept.insert(0, (key, found.clone()));
        kept.truncate(KEPT_CRYSTALS);
        Some(found)
    })
}

/// The equilibrium of n ions at an `anisotropy`, reached from the lowest minimum at the nearly equal `searched` one.
/// None if the forces do not vanish.
pub(super) fn find(n: usize, anisotropy: f64, searched: f64) -> Option<Positions> {
    let start = remembered(n, [searched; 2], || search(n, searched))?;
    let trap = Trap::new(anisotropy);
    remembered(n, [anisotropy, searched], || trap.polished(trap.relaxed(start).1))
}
