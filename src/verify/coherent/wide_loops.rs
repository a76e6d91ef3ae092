//! The terms of third order in η, and the carrier's changing effect on the force, if each ion has its own tones.
//!
//! The ions then move a mode along different paths, so these terms have no closed form. They are integrated for a
//! fixed sample of spins z along the Ising axis. With `kx = Re(A·exp(−iω₀t))` an ion's position and L its light, they
//! are `Σ z·Ω·Re(L·A)/2·(ε − |A|²/8)`, where the carrier makes `ε = −r²/2·(|L|²/⟨|L|²⟩ − 1)`.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;
use rand::RngExt;

use crate::support::pack::{LANES, Lanes, Pack};
use crate::support::portable::cis;
use crate::support::random::{self, DEFAULT_SEED};
use crate::support::simd::{packwise, vectorised};

/// The spins are sampled in so many packs. The variance that they give is uncertain by about a quarter.
const PACKS: usize = 4;

/// One ion that is lit, at an amplitude of 1.
pub(super) struct LitIon {
    pub ion: usize,
    /// Ω in rad/s, and `r²`.
    pub rabi: f64,
    pub carrier_saturation: f64,
    /// η for each mode.
    pub eta: Vec<f64>,
    /// L at the middle of each step, and the sum of its tones' powers.
    pub light: Vec<Complex>,
    pub power: f64,
}

/// What these terms do. The phases grow as the fourth power of the amplitude, and the displacements as the third.
#[derive(Clone, Default)]
pub(super) struct WideLoops {
    /// The phase in each sample.
    phases: Vec<f64>,
    /// The mean over the samples of `Σ|α|²`.
    displacement: f64,
    /// The root mean square over the samples of the greatest `|A|`.
    pub reach_rad: f64,
}

/// `sums[k] += Σ_l matrix[k][l]·values[l]`.
#[inline(always)]
fn add_products(sums: &mut [Pack], matrix: &[f64], values: &[Pack]) {
    for (sum, row) in sums.iter_mut().zip(matrix.chunks_exact(values.len())) {
        *sum = packwise(values.iter().zip(row))
            .fold(*sum, |sum, (&value, &entry)| sum + value * entry);
    }
}

impl WideLoops {
    /// `offsets_hz` holds the modes' distances from the centre-of-mass mode.
    pub fn new(ions: &[LitIon], offsets_hz: &[f64], step_s: f64) -> Self {
        let by_ion = Vec::from_iter(ions.iter().flat_map(|it| it.eta.iter().copied()));
        let by_mode = Vec::from_iter(
            (0..offsets_hz.len()).flat_map(|mode| ions.iter().map(move |it| it.eta[mode])),
        );
        let turns = Vec::from_iter(offsets_hz.iter().map(|hz| cis(-TAU * hz * step_s)));
        let mut found = Self::default();
        for pack in 0..PACKS {
            let sampled = |lit: &LitIon| {
                let bits: u8 =
                    random::stream(DEFAULT_SEED, (lit.ion * PACKS + pack) as u64).random();
                Lanes::from_fn(|lane| if bits >> lane & 1 == 1 { lit.rabi } else { -lit.rabi })
            };
            let rates = Vec::from_iter(ions.iter().map(sampled));
            // The modes' displacements in the frame of ω₀: along their paths, and what the small terms add.
            let [mut paths, mut errors, mut pushes] =
                [(); 3].map(|()| vec![Pack::ZERO; turns.len()]);
            let [mut forces, mut positions] = [(); 2].map(|()| vec![Pack::ZERO; ions.len()]);
            let (mut phases, mut widest) = (Lanes::ZERO, Lanes::ZERO);
            vectorised!(|| {
                for step in 0..ions[0].light.len() {
                    for ((force, lit), &rate) in packwise(forces.iter_mut().zip(ions).zip(&rates)) {
                        *force = Pack::real(rate)
                            * (lit.light[step].conj() * Complex::new(0.0, -step_s / 4.0));
                    }
                    pushes.fill(Pack::ZERO);
                    add_products(&mut pushes, &by_mode, &forces);
                    packwise(paths.iter_mut().zip(&pushes))
                        .for_each(|(path, &half)| *path = *path + half);
                    positions.fill(Pack::ZERO);
                    add_products(&mut positions, &by_ion, &paths);
                    for (((force, lit), &rate), &half) in
                        packwise(forces.iter_mut().zip(ions).zip(&rates).zip(&positions))
                    {
                        let (light, position) = (lit.light[step], half * 2.0);
                        let of_carrier =
                            lit.carrier_saturation / 2.0 * (1.0 - light.norm_sqr() / lit.power);
                        let (change, work) = (
                            Lanes::splat(of_carrier) - position.norm_sqr() * 0.125,
                            (position * light).re,
                        );
                        (phases, widest) = (
                            phases + rate * work * change * (step_s / 2.0),
                            widest.max(position.norm_sqr()),
                        );
                        let slope =
                            Pack::real(change) * (light.conj() / 2.0) - position * (work * 0.125);
                        *force = slope * rate * Complex::new(0.0, -step_s);
                    }
                    add_products(&mut errors, &by_mode, &forces);
                    for (((path, error), &half), &turn) in
                        packwise(paths.iter_mut().zip(&mut errors).zip(&pushes).zip(&turns))
                    {
                        (*path, *error) = ((*path + half) * turn, *error * turn);
                    }
                }
            });
            found.phases.extend(phases.0);
            found.displacement +=
                errors.iter().map(|it| it.norm_sqr().sum()).sum::<f64>() / (PACKS * LANES) as f64;
            found.reach_rad += widest.sum() / (PACKS * LANES) as f64;
        }
        Self { reach_rad: found.reach_rad.sqrt(), ..found }
    }

    pub fn at_amplitude(&self, amplitude: f64) -> Self {
        Self {
            phases: self.phases.iter().map(|it| it * amplitude.powi(4)).collect(),
            displacement: self.displacement * amplitude.powi(6),
            reach_rad: self.reach_rad * amplitude,
        }
    }

    /// Adds a later pulse. The phases are added as if the spins had not been turned in between.
    pub fn add(&mut self, later: &Self) {
        self.phases.resize(later.phases.len(), 0.0);
        self.phases.iter_mut().zip(&later.phases).for_each(|(sum, phase)| *sum += phase);
        self.displacement += later.displacement;
    }

    /// The exponent by which they lower the fidelity.
    pub fn exponent(&self, mean_phonons: f64) -> f64 {
        let count = self.phases.len().max(2) as f64;
        let mean = self.phases.iter().sum::<f64>() / count;
        let variance =
            self.phases.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (count - 1.0);
        variance + (2.0 * mean_phonons + 1.0) * self.displacement
    }
}
