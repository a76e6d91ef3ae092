//! Estimates the fidelity that small coherent errors cost.
//!
//! To first order, the error rotations of an ion add as vectors through a block. Between two errors
//! the coupling turns the ion about the Ising axis, by an angle that depends on the other ions'
//! spins. So errors that are meant to cancel do so only in part. The sum is averaged over eight
//! fixed, random settings of those spins.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_2_PI;

use rand::RngExt;

use super::frames::Frames;
use crate::physics::angles::Angles;
use crate::physics::turn::{IDENTITY, Turn, adjoint, product};
use crate::support::pack::{Complex, LANES, Lanes, Matrix, Pack};
use crate::support::random::{self, DEFAULT_SEED};

pub(crate) struct ErrorSums {
    /// Each ion's spin in the eight settings.
    spins: Vec<Lanes>,
    /// The angle through which the coupling has turned each ion.
    turned: Vec<Lanes>,
    /// The sum of each ion's errors as a rotation vector: x + iy, and z.
    across: Vec<Pack>,
    along: Vec<f64>,
    /// The amplitude with which two ions are flipped together.
    pairs: BTreeMap<(usize, usize), Pack>,
}

fn mean(lanes: Lanes) -> f64 {
    lanes.sum() / LANES as f64
}

impl ErrorSums {
    pub fn new(ions: usize) -> Self {
        let mut rng = random::stream(DEFAULT_SEED, 0);
        let spins = |_| Lanes(std::array::from_fn(|_| if rng.random() { 1.0 } else { -1.0 }));
        Self {
            spins: (0..ions).map(spins).collect(),
            turned: vec![Lanes::ZERO; ions],
            across: vec![Pack::ZERO; ions],
            along: vec![0.0; ions],
            pairs: BTreeMap::new(),
        }
    }

    /// `Σ_j θ_ij s_j z_j` over the other ions j, except those in `without`.
    fn field(&self, frames: &Frames, angles: &Angles, ion: usize, without: &[usize]) -> Lanes {
        let others =
            (0..self.spins.len()).filter(|&other| other != ion && !without.contains(&other));
        others.fold(Lanes::ZERO, |sum, j| {
            sum + self.spins[j] * (frames.signs[j] * angles.get(ion, j))
        })
    }

    /// The transverse part of a vector, turned back by the angle that the coupling has given the
    /// ion.
    fn turned_back(&self, ion: usize, [x, y, _]: [f64; 3]) -> Pack {
        Pack::from_fn(|lane| Complex::cis(-self.turned[ion].0[lane])) * Complex::new(x, y)
    }

    /// Adds a small rotation of one ion, given as a vector.
    pub fn add(&mut self, frames: &Frames, ion: usize, error: [f64; 3]) {
        let error = frames.at_start(ion, error);
        self.along[ion] += error[2];
        if error[0].abs() + error[1].abs() > 1e-12 {
            self.across[ion] = self.across[ion] + self.turned_back(ion, error);
        }
    }

    /// Adds the difference between a rotation as `played` and as intended. `frames` are those
    /// before it.
    pub fn add_rotation(&mut self, frames: &Frames, intended: &Turn, played: &[Turn]) {
        let (ions, mut errors) = (self.spins.len(), BTreeMap::<usize, Matrix>::new());
        let mut apply = |turn: &Turn, matrix: Matrix| {
            for ion in turn.ions.iter(ions) {
                let own = errors.entry(ion).or_insert(IDENTITY);
                *own = product(&matrix, own);
            }
        };
        played.iter().for_each(|turn| apply(turn, turn.matrix()));
        apply(intended, adjoint(&intended.matrix()));
        for (ion, [a, _, c, _]) in errors {
            self.add(frames, ion, [-c.im, c.re, -a.im].map(|part| 2.0 * a.re.signum() * part));
        }
    }

    /// Follows a pulse, during which a field along x turns every ion by `tilt`.
    pub fn couple(&mut self, frames: &Frames, angles: &Angles, tilt: f64) {
        let signed = self.spins.iter().zip(&frames.signs);
        let total = signed.fold(Lanes::ZERO, |sum, (&spin, &sign)| sum + spin * sign);
        for (ion, &sign) in frames.signs.iter().enumerate() {
            let field = match angles.table {
                None => (total - self.spins[ion] * sign) * angles.scale,
                Some(_) => self.field(frames, angles, ion, &[]),
            };
            let half = field * sign;
            self.turned[ion] = self.turned[ion] + half;
            if tilt != 0.0 {
                let sinc = Lanes(half.0.map(|it| if it == 0.0 { 1.0 } else { it.sin() / it }));
                let error = self.turned_back(ion, frames.at_start(ion, [tilt, 0.0, 0.0]));
                self.across[ion] = self.across[ion] + error * sinc;
            }
            self.turned[ion] = self.turned[ion] + half;
        }
    }

    /// Adds the error that an always-on coupling of these `angles` causes during a flip, while the
    /// ions are tilted off the Ising axis. `flipped` holds each ion with the axis of its flip.
    pub fn add_slow_flip(
        &mut self,
        frames: &Frames,
        angles: &Angles,
        flipped: &[(usize, [f64; 3])],
        is_composite: bool,
    ) {
        // Only the first fifth of a composite flip counts, since its full turns tilt both ways.
        let share = if is_composite { 0.2 } else { 1.0 };
        let tilt = |&(ion, [x, y, _]): &(usize, [f64; 3])| {
            self.turned_back(ion, frames.at_start(ion, [-y, x, 0.0]))
        };
        let tilts: Vec<Pack> = flipped.iter().map(tilt).collect();
        let turning: Vec<usize> = flipped.iter().map(|&(ion, _)| ion).collect();
        for (index, (&(ion, _), &tilt)) in flipped.iter().zip(&tilts).enumerate() {
            let strength = self.field(frames, angles, ion, &turning) * (2.0 * FRAC_2_PI * share);
            self.across[ion] = self.across[ion] + tilt * strength;
            let own = |ion: usize, tilt: Pack| Pack { re: tilt.re, im: tilt.im * self.spins[ion] };
            for (&(other, _), &theirs) in flipped[..index].iter().zip(&tilts) {
                let sum = self.pairs.entry((ion.min(other), ion.max(other))).or_insert(Pack::ZERO);
                *sum = *sum + own(ion, tilt) * own(other, theirs) * (angles.get(ion, other) / 2.0);
            }
        }
    }

    /// Ends a block, and adds each ion's chance of an error to `losses`.
    pub fn close(&mut self, frames: &Frames, losses: &mut [f64]) {
        for (ion, loss) in losses.iter_mut().enumerate() {
            let (across, along) = (self.across[ion], self.along[ion]);
            // A turn about an ion's own Bloch vector does nothing.
            let [x, y, z] = frames.bloch_at_start(ion);
            let harmless = x * mean(across.re) + y * mean(across.im) + z * along;
            *loss += (mean(across.norm_sqr()) + along * along - harmless * harmless).max(0.0) / 4.0;
        }
        for ((i, j), amplitude) in std::mem::take(&mut self.pairs) {
            [i, j].into_iter().for_each(|ion| losses[ion] += mean(amplitude.norm_sqr()) / 2.0);
        }
        self.turned.fill(Lanes::ZERO);
        self.across.fill(Pack::ZERO);
        self.along.fill(0.0);
    }
}
