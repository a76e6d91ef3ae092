//! The modes' displacement through one block, and the errors that it causes.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::laser::{Laser, PulseTerms};
use super::probe::{MotionErrors, Pairs, Probe};
use super::tally::Tally;
use crate::support::linalg::dot;
use crate::support::portable::cis;

/// The root mean square of `W·G³` for random spins is below this times the norms of W and G³.
const CUBIC_SPREAD: f64 = 10.0;
/// The expansion in η fails if a loop moves an ion by more than so many radians of the light's phase.
const MAX_REACH_RAD: f64 = 1.0;
/// The phases between open loops differ from pair to pair. Above this many ions they are only bounded.
const MAX_PAIRED_IONS: usize = 128;

pub(super) struct Motion<'a> {
    laser: &'a Laser<'a>,
    /// The displacement of each mode by each ion, with the ions' signs in the block's frame.
    displacements: Vec<Vec<Complex>>,
    /// What the cubic term adds in each of the probe's configurations. A list is empty while it is 0.
    cubic_phases: Vec<f64>,
    cubic_displacements: Vec<Vec<Complex>>,
    /// For each mode: the norms of G and W, and the greatest η² of an ion.
    sizes: Vec<[f64; 3]>,
}

fn norm(values: &[Complex]) -> f64 {
    values.iter().map(Complex::norm_sqr).sum::<f64>().sqrt()
}

impl<'a> Motion<'a> {
    pub fn new(laser: &'a Laser<'a>) -> Self {
        let (ions, modes) = (laser.forces.len(), laser.forces[0].len());
        let sizes = |mode: usize| {
            let [linear, cubic] = Self::forces(laser, mode, &vec![1.0; ions]);
            let widest = laser.eta_squared.iter().map(|own| own[mode]).fold(0.0, f64::max);
            [dot(&linear, &linear).sqrt(), dot(&cubic, &cubic).sqrt(), widest]
        };
        Self {
            laser,
            displacements: vec![vec![Complex::ZERO; ions]; modes],
            cubic_phases: Vec::new(),
            cubic_displacements: vec![Vec::new(); modes],
            sizes: (0..modes).map(sizes).collect(),
        }
    }

    /// Each ion's coefficient in G and in W.
    fn forces(laser: &Laser<'_>, mode: usize, signs: &[f64]) -> [Vec<f64>; 2] {
        let linear: Vec<f64> = laser.forces.iter().zip(signs).map(|(g, s)| g[mode] * s).collect();
        let cubic = linear.iter().zip(&laser.eta_squared).map(|(g, eta)| g * eta[mode]).collect();
        [linear, cubic]
    }

    fn phase_at(&self, mode: usize, start_s: f64) -> Complex {
        cis(TAU * (self.laser.frequency_hz(mode) * start_s).fract())
    }

    /// Whether a pulse would take a mode beyond the expansion in η.
    pub fn reaches_too_far(&self, terms: &PulseTerms) -> bool {
        terms.wide_loops.as_ref().is_some_and(|it| it.reach_rad > MAX_REACH_RAD)
            || terms.cubic.iter().any(|&(mode, _, _, widest_s)| {
                let [force, _, eta_squared] = self.sizes[mode];
                let widest = norm(&self.displacements[mode]) + force * widest_s;
                2.0 * eta_squared.sqrt() * widest > MAX_REACH_RAD
            })
    }

    /// Adds a pulse's displacements. Returns the angles that the ions gain because these do not commute
    /// with the earlier ones, unless they are negligible.
    pub fn displace(
        &mut self,
        (terms, start_s): (&PulseTerms, f64),
        signs: &[f64],
        tally: &mut Tally,
    ) -> Option<Pairs> {
        let pushes = terms.pushes.iter().enumerate().map(|(mode, each)| {
            let phase = self.phase_at(mode, start_s);
            each.iter().zip(signs).map(|(push, sign)| push * phase * sign).collect()
        });
        let pushes: Vec<Vec<Complex>> = pushes.collect();
        let modes = || pushes.iter().zip(&self.displacements);
        let size: f64 = modes().map(|(added, so_far)| 2.0 * norm(added) * norm(so_far)).sum();
        // D(a)·D(b) = exp(i·Im(a·b*))·D(a + b).
        let is_followed = signs.len() <= MAX_PAIRED_IONS;
        tally.between_loops += if is_followed { 0.0 } else { size };
        let between = (is_followed && tally.matters(size)).then(|| {
            Pairs::new(signs.len(), false, |i, j| {
                modes().map(|(a, b)| -(a[i] * b[j].conj() + a[j] * b[i].conj()).im).sum()
            })
        });
        for (so_far, added) in self.displacements.iter_mut().zip(pushes) {
            so_far.iter_mut().zip(added).for_each(|(sum, push)| *sum += push);
        }
        between
    }

    fn size_of_cubic(&self, mode: usize, phase: f64, displacement: Complex) -> f64 {
        let [g, w, _] = self.sizes[mode];
        CUBIC_SPREAD * w * g * g * (g * phase.abs() + displacement.norm())
    }

    /// A bound on the size of a pulse's terms of third order in η.
    pub fn cubic_size(&self, terms: &PulseTerms) -> f64 {
        terms.cubic.iter().map(|it| self.size_of_cubic(it.0, it.1, it.2)).sum()
    }

    /// Adds the terms of third order in η, which weaken the force in a wide loop.
    pub fn add_cubic_terms(
        &mut self,
        probe: &impl Probe,
        (terms, start_s): (&PulseTerms, f64),
        signs: &[f64],
        tally: &mut Tally,
    ) {
        terms.wide_loops.iter().for_each(|own| tally.wide_loops.add(own));
        for &(mode, phase, displacement, _) in &terms.cubic {
            if !tally.matters(self.size_of_cubic(mode, phase, displacement)) {
                continue;
            }
            tally.passes += 4.0;
            let [g, w] = Self::forces(self.laser, mode, signs).map(|it| probe.sum_of_spins(&it));
            let displacement = displacement * self.phase_at(mode, start_s);
            self.cubic_phases.resize(g.len(), 0.0);
            self.cubic_displacements[mode].resize(g.len(), Complex::ZERO);
            let sums = self.cubic_phases.iter_mut().zip(&mut self.cubic_displacements[mode]);
            for ((phase_sum, displacement_sum), (g, w)) in sums.zip(g.iter().zip(w)) {
                *phase_sum += phase * w * g * g * g;
                *displacement_sum += displacement * (w * g * g);
            }
        }
    }

    /// Hands over the block's errors, and starts the next block.
    pub fn take(&mut self, probe: &impl Probe, is_warm: bool, tally: &mut Tally) -> MotionErrors {
        let mut displacements = Vec::new();
        for (mode, by_ion) in self.displacements.iter_mut().enumerate() {
            let (size, cubic) = (norm(by_ion), std::mem::take(&mut self.cubic_displacements[mode]));
            tally.displacement += size * size;
            if !cubic.is_empty() || tally.matters(size) {
                let part = |of: fn(&Complex) -> f64| {
                    probe.sum_of_spins(&Vec::from_iter(by_ion.iter().map(of)))
                };
                let parts = part(|it| it.re).into_iter().zip(part(|it| it.im));
                let mut left: Vec<Complex> = parts.map(|(re, im)| Complex::new(re, im)).collect();
                left.iter_mut().zip(cubic).for_each(|(sum, cubic)| *sum += cubic);
                displacements.push((mode, left));
            }
            by_ion.fill(Complex::ZERO);
        }
        // Each phonon takes the share `η_i² + η_j²` off a pair's angle.
        let per_phonon = |mode: usize| {
            probe.weighted_phase(&Vec::from_iter(self.laser.eta_squared.iter().map(|it| it[mode])))
        };
        let warm_modes = 0..if is_warm { self.displacements.len() } else { 0 };
        let phases_per_phonon = warm_modes.map(per_phonon).collect();
        let phases = std::mem::take(&mut self.cubic_phases);
        MotionErrors { phases, displacements, phases_per_phonon }
    }
}
