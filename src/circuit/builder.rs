//! Building a circuit from any rotations and any Ising blocks.
//!
//! An ion's rotations are merged and put off until a block needs them. A turn about z commutes with a block,
//! so it is put off further, and two rotations about x and y are enough before each block.

use std::borrow::Cow;
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{UnitQuaternion, Vector3};

use super::model::{Circuit, Rotation};
use crate::device::Axis;
use crate::graph::Edge;
use crate::support::sorting::Sorting;

/// Angles that differ by fewer radians than this are played as one.
const SAME_RAD: f64 = 1e-9;
/// Two blocks share their pulses if their weights agree to this share of the largest.
const SAME_WEIGHT: f64 = 1e-9;
/// A coupling of fewer radians than this is what is left of terms that cancel.
const CANCELLED_RAD: f64 = 1e-13;

pub(crate) struct Builder {
    circuit: Circuit<'static>,
    /// Each ion's rotation that has not been played yet.
    pending: Vec<UnitQuaternion<f64>>,
    /// Whether each ion is still in |0⟩, so that a first turn about z would do nothing.
    is_fresh: Vec<bool>,
    known: HashMap<Vec<(usize, usize, i64)>, usize>,
}

fn about(axis: Axis, angle: f64) -> UnitQuaternion<f64> {
    UnitQuaternion::from_scaled_axis(Vector3::ith(axis as usize, angle))
}

/// The same rotation with an angle in (−π, π], and exactly a multiple of π/2 if it is nearly one.
fn tidy(angle: f64) -> f64 {
    let quarters = (angle / FRAC_PI_2).round();
    match (angle - quarters * FRAC_PI_2).abs() < SAME_RAD {
        true => [0.0, FRAC_PI_2, PI, -FRAC_PI_2][quarters.rem_euclid(4.0) as usize],
        false => angle - 2.0 * PI * (angle / (2.0 * PI)).round(),
    }
}

/// The angle of the line through a point, in (−π/2, π/2].
fn slope(y: f64, x: f64) -> f64 {
    tidy(2.0 * libm::atan2(y, x)) / 2.0
}

/// The angle about this axis with which a rotation begins, if it is written as turns about x, y and z in order.
fn first_angle(rotation: &UnitQuaternion<f64>, axis: Axis) -> f64 {
    let to_z = rotation.inverse_transform_vector(&Vector3::z());
    tidy(match axis {
        Axis::X if to_z.y.abs() < SAME_RAD => 0.0,
        Axis::X if to_z.x.abs() < SAME_RAD => libm::atan2(to_z.y, to_z.z),
        Axis::X => slope(to_z.y, to_z.z),
        Axis::Y => libm::atan2(-to_z.x, to_z.z),
        Axis::Z => 2.0 * libm::atan2(rotation.k, rotation.w),
    })
}

/// The simplest rotation that makes the same state from |0⟩.
fn from_zero(rotation: &UnitQuaternion<f64>) -> UnitQuaternion<f64> {
    let state = rotation * Vector3::z();
    if state.x.abs() < SAME_RAD && state.y.abs() >= SAME_RAD {
        return about(Axis::X, libm::atan2(-state.y, state.z));
    }
    let azimuth = if state.y.abs() < SAME_RAD { 0.0 } else { slope(state.y, state.x) };
    let level = about(Axis::Z, -azimuth) * state;
    about(Axis::Z, azimuth) * about(Axis::Y, libm::atan2(level.x, level.z))
}

/// The angle that the most ions share. It is 0 unless another one saves addressed rotations.
fn most_common(angles: &[f64]) -> f64 {
    let mut sorted = angles.to_vec();
    sorted.sort_by(f64::total_cmp);
    let unturned = angles.iter().filter(|&&angle| angle == 0.0).count();
    let most = sorted.chunk_by(|a, b| b - a < SAME_RAD).max_by_key(|equal| equal.len());
    most.filter(|equal| equal.len() > unturned.max(1)).map_or(0.0, |equal| equal[0])
}

impl Circuit<'_> {
    /// Turns each ion by its own angle: all by the most common one, and those that are `needed` by the rest.
    /// Returns the angles that it gave.
    pub fn rotate_each(
        &mut self,
        axis: Axis,
        angles: &[f64],
        needed: impl Fn(usize) -> bool,
    ) -> Vec<f64> {
        let common = most_common(angles);
        let rest =
            |(ion, angle): (usize, &f64)| if needed(ion) { tidy(angle - common) } else { 0.0 };
        let rest: Vec<f64> = angles.iter().enumerate().map(rest).collect();
        if common != 0.0 {
            self.rotate(Rotation::of_all(axis, common));
        }
        if rest.iter().any(|&angle| angle != 0.0) {
            self.rotate(Rotation {
                is_addressed: true,
                ..Rotation::of_each(axis, 1.0, rest[..].into())
            });
        }
        rest.iter().map(|angle| angle + common).collect()
    }
}

impl Builder {
    /// `starts_in_zero` is false for a circuit that may meet any state.
    pub fn new(ions: usize, starts_in_zero: bool) -> Self {
        Self {
            circuit: Circuit::new(ions, Vec::new()),
            pending: vec![UnitQuaternion::identity(); ions],
            is_fresh: vec![starts_in_zero; ions],
            known: HashMap::new(),
        }
    }

    pub fn turn(&mut self, ion: usize, rotation: UnitQuaternion<f64>) {
        self.pending[ion] = rotation * self.pending[ion];
        self.pending[ion].renormalize_fast();
    }

    pub fn turn_about(&mut self, ion: usize, axis: Axis, angle: f64) {
        self.turn(ion, about(axis, angle));
    }

    /// Plays the parts of the pending rotations that are about these axes, on the ions that are `needed`.
    fn play(&mut self, axes: &[Axis], needed: &[bool]) {
        for (pending, _) in self.pending.iter_mut().zip(&self.is_fresh).filter(|it| *it.1) {
            *pending = from_zero(pending);
        }
        for &axis in axes {
            let angles = Vec::from_iter(self.pending.iter().map(|it| first_angle(it, axis)));
            let given = self.circuit.rotate_each(axis, &angles, |ion| needed[ion]);
            for (ion, angle) in given.into_iter().enumerate().filter(|it| it.1 != 0.0) {
                self.pending[ion] *= about(axis, -angle);
                self.is_fresh[ion] = false;
            }
        }
    }

    /// Appends `exp(−i Σ θ ZZ)`. Terms on the same pair add.
    pub fn couple(&mut self, terms: impl IntoIterator<Item = Edge>) {
        let mut edges =
            Vec::from_iter(terms.into_iter().map(|(u, v, theta)| (u.min(v), u.max(v), theta)));
        edges.order_by_key(|&(u, v, _)| (u, v));
        edges.dedup_by(|next, kept| {
            let is_same = (next.0, next.1) == (kept.0, kept.1);
            kept.2 += if is_same { next.2 } else { 0.0 };
            is_same
        });
        edges.retain(|edge| edge.2.abs() > CANCELLED_RAD);
        let Some(angle) = edges.iter().map(|edge| edge.2.abs()).reduce(f64::max) else { return };
        let mut needed = vec![false; self.circuit.ions];
        for (u, v, weight) in &mut edges {
            (needed[*u], needed[*v], *weight) = (true, true, *weight / angle);
        }
        self.play(&[Axis::X, Axis::Y], &needed);
        self.is_fresh
            .iter_mut()
            .zip(needed)
            .for_each(|(is_fresh, is_coupled)| *is_fresh &= !is_coupled);
        let key = edges.iter().map(|&(u, v, weight)| (u, v, (weight / SAME_WEIGHT).round() as i64));
        let couplings = &mut self.circuit.couplings;
        let index = *self.known.entry(key.collect()).or_insert_with(|| {
            couplings.push(Cow::Owned(edges));
            couplings.len() - 1
        });
        self.circuit.couple(index, angle);
    }

    /// Plays all rotations that are left.
    pub fn finish(mut self) -> Circuit<'static> {
        self.play(&[Axis::X, Axis::Y, Axis::Z], &vec![true; self.circuit.ions]);
        self.circuit
    }
}
