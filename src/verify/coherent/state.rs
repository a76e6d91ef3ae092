//! The errors on a state vector, for few ions.
//!
//! Errors of the spins are applied exactly. Each mode is followed to one phonon: it gets a vector for the
//! part of the state in which it has gained one, and if it is warm, a vector for the part in which it has
//! lost one. A third vector holds the state's derivative with respect to the mode's number of phonons.

use std::collections::BTreeMap;

use nalgebra::{UnitQuaternion, Vector3};
use num_complex::Complex64 as Complex;

use super::cause::{Cause, thermal_exponent};
use super::probe::{MotionErrors, Pairs, Probe, WrongCoupling, is_along_z};
use super::vectors::{self, Vector, Vectors, overlap};
use crate::support::portable;

/// What a vector beside the intended state holds, with the index of its mode.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Branch {
    Gained(usize),
    Lost(usize),
    Derivative(usize),
    /// The part that has gone through a sideband of this index, forwards or backwards.
    Sideband(usize, bool),
}

/// Once this share of the state has a phonon more or less, one phonon is too few to follow it back.
const MAX_FOLLOWED: f64 = 0.5;

pub(super) struct StateVector {
    ions: usize,
    mean_phonons: f64,
    /// The part of the real state in which the modes are as they began.
    played: Vectors,
    /// The intended state, followed by the branches.
    meant: Vectors,
    branches: BTreeMap<Branch, usize>,
    /// The sidebands that are followed, each with its share of gain.
    sidebands: BTreeMap<usize, f64>,
    /// The intended angles of this block.
    block_angles: Vec<Vec<f64>>,
    /// The least share that `played` has had.
    least_kept: f64,
}

fn norm_squared(vector: &[Complex]) -> f64 {
    vector.iter().map(Complex::norm_sqr).sum()
}

impl StateVector {
    pub fn new(ions: usize, mean_phonons: f64, sidebands: BTreeMap<usize, f64>) -> Self {
        Self {
            ions,
            mean_phonons,
            sidebands,
            played: Vectors::new(ions),
            meant: Vectors::new(ions),
            branches: BTreeMap::new(),
            block_angles: vec![vec![0.0; ions]; ions],
            least_kept: 1.0,
        }
    }

    /// The exponent by which the fidelity of the spins has fallen.
    pub fn exponent(mut self) -> f64 {
        let (played, meant) = (&self.played.current()[0], self.meant.current());
        let (mut fidelity, mut added) = (overlap(&meant[0], played), 0.0);
        for (branch, &index) in &self.branches {
            let harmless = overlap(&meant[0], &meant[index]);
            let variance = (norm_squared(&meant[index]) - harmless).max(0.0);
            match branch {
                Branch::Gained(_) | Branch::Lost(_) => fidelity += harmless,
                Branch::Sideband(..) => added += variance,
                Branch::Derivative(_) => {
                    let phonon_variance = self.mean_phonons * (self.mean_phonons + 1.0);
                    added += thermal_exponent(phonon_variance * variance);
                }
            }
        }
        if self.least_kept < 1.0 - MAX_FOLLOWED {
            fidelity = fidelity.min(self.least_kept);
        }
        added - fidelity.min(1.0).ln()
    }

    /// The index of a branch's vector, which starts as 0.
    fn index_of(&mut self, branch: Branch) -> usize {
        let vectors = self.meant.current();
        *self.branches.entry(branch).or_insert_with(|| {
            vectors.push(vec![Complex::ZERO; vectors[0].len()]);
            vectors.len() - 1
        })
    }

    /// Displaces an oscillator of two levels. The amplitude that stays in its ground state is the exact
    /// one, `exp(−|α|²/2)`.
    fn displace(&mut self, branch: Branch, displacements: impl Iterator<Item = Complex>) {
        let index = self.index_of(branch);
        let (ground, excited) = (&mut self.played.current()[0], &mut self.meant.current()[index]);
        for ((ground, excited), alpha) in ground.iter_mut().zip(excited).zip(displacements) {
            let size = alpha.norm_sqr();
            let moved = if size < 1e-8 { size } else { -libm::expm1(-size) };
            let (stay, rise) =
                ((1.0 - moved).sqrt(), alpha * (moved / size.max(f64::MIN_POSITIVE)).sqrt());
            (*ground, *excited) =
                (*ground * stay - rise.conj() * *excited, rise * *ground + *excited * stay);
        }
    }
}

impl Probe for StateVector {
    fn turn(&mut self, ion: usize, rotation: &UnitQuaternion<f64>) {
        self.played.turn(ion, rotation);
        self.meant.turn(ion, rotation);
    }

    fn couple(&mut self, pairs: &Pairs, scale: f64, signs: &[f64]) {
        let angle = |i: usize, j: usize| scale * signs[i] * signs[j] * pairs.get(i, j);
        self.played.couple(angle);
        self.meant.couple(angle);
        for (i, row) in self.block_angles.iter_mut().enumerate() {
            row[..i].iter_mut().enumerate().for_each(|(j, sum)| *sum += angle(i, j));
        }
    }

    fn wrong_turn(&mut self, _: Cause, ion: usize, rotation: Vector3<f64>) {
        self.played.turn(ion, &UnitQuaternion::from_scaled_axis(rotation));
    }

    fn wrong_coupling(&mut self, _: Cause, coupling: WrongCoupling<'_>) {
        let WrongCoupling { pairs, scale, axes, only } = coupling;
        // Each ion is turned so that its axis lies along the nearer of +z and −z.
        let sign = |ion: usize| axes[ion].z.signum();
        let onto_z = |ion: usize| {
            let axis = Some(axes[ion] * sign(ion)).filter(|axis| !is_along_z(axis))?;
            let half_way = nalgebra::Quaternion::new(1.0 + axis.z, axis.y, -axis.x, 0.0);
            Some((ion, UnitQuaternion::from_quaternion(half_way)))
        };
        let turns: Vec<_> = (0..self.ions).filter_map(onto_z).collect();
        turns.iter().for_each(|(ion, turn)| self.played.turn(*ion, turn));
        self.played.couple(|i, j| match only {
            Some(ions) if !ions.contains(&i) && !ions.contains(&j) => 0.0,
            Some(_) | None => scale * sign(i) * sign(j) * pairs.get(i, j),
        });
        turns.iter().for_each(|(ion, turn)| self.played.turn(*ion, &turn.inverse()));
    }

    fn drive_sidebands(&mut self, axes: &[Vector3<f64>], driven: &[(usize, Complex, &[f64])]) {
        for &(sideband, amplitude, rates) in driven {
            let Some(&gain) = self.sidebands.get(&sideband) else { continue };
            let meant = &self.meant.current()[0];
            let mut moved = vec![Complex::ZERO; meant.len()];
            for (ion, (axis, rate)) in axes.iter().zip(rates).enumerate() {
                vectors::add_spin(&mut moved, ion, axis * *rate, meant);
            }
            let ways =
                [(true, amplitude * gain.sqrt()), (false, amplitude.conj() * (1.0 - gain).sqrt())];
            for (is_gain, factor) in ways {
                let index = self.index_of(Branch::Sideband(sideband, is_gain));
                let sums = self.meant.current()[index].iter_mut();
                sums.zip(&moved).for_each(|(sum, moved)| *sum += factor * moved);
            }
        }
    }

    fn sum_of_spins(&self, coefficients: &[f64]) -> Vec<f64> {
        vectors::linear(coefficients)
    }

    fn weighted_phase(&self, weights: &[f64]) -> Vec<f64> {
        vectors::quadratic(self.ions, |i, j| (weights[i] + weights[j]) * self.block_angles[i][j])
    }

    fn end_block(&mut self, errors: MotionErrors) {
        self.block_angles.iter_mut().for_each(|row| row.fill(0.0));
        let played: &mut Vector = &mut self.played.current()[0];
        played.iter_mut().zip(errors.phases).for_each(|(it, phase)| *it *= portable::cis(-phase));
        let [gain, loss] = [self.mean_phonons + 1.0, self.mean_phonons].map(f64::sqrt);
        for (mode, alphas) in errors.displacements {
            self.displace(Branch::Gained(mode), alphas.iter().map(|alpha| alpha * gain));
            if loss > 0.0 {
                self.displace(Branch::Lost(mode), alphas.iter().map(|alpha| -alpha.conj() * loss));
            }
        }
        self.least_kept = self.least_kept.min(norm_squared(&self.played.current()[0]));
        for (mode, phases) in errors.phases_per_phonon.iter().enumerate() {
            let index = self.index_of(Branch::Derivative(mode));
            let (meant, branches) = self.meant.current().split_at_mut(1);
            let entries = branches[index - 1].iter_mut().zip(&meant[0]).zip(phases);
            entries.for_each(|((sum, meant), phase)| *sum += meant * phase);
        }
    }
}
