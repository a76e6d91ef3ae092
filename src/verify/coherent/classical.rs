//! The errors to first order, on classical spins, for any number of ions.
//!
//! To first order the infidelity is the variance of the sum of all errors' generators, each taken at
//! its own time. So errors of repeated blocks add in phase as far as the dynamics allow. The variance
//! is sampled by the discrete truncated Wigner method (Schachenmayer et al., arXiv:1408.4441): a spin
//! in |0⟩ starts as one of the vectors (±1, ±1, 1), and then precesses in the field of the others.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use nalgebra::{UnitQuaternion, Vector3};
use num_complex::Complex64 as Complex;
use rand::RngExt;

use super::cause::{ByCause, Cause, thermal_exponent};
use super::probe::{MotionErrors, Pairs, Probe, WrongCoupling, is_along_z};
use crate::support::linalg::add_multiple;
use crate::support::portable;
use crate::support::random::{self, DEFAULT_SEED};

/// One value for each sample.
type Samples = Vec<f64>;

pub(super) struct ClassicalSpins {
    /// For each ion: x + iy as the block began, z, and half the angle by which it has precessed since.
    across: Vec<Vec<Complex>>,
    along: Vec<Samples>,
    half_angles: Vec<Samples>,
    /// For each ion: its present x + iy, once that has been needed since the last change.
    precessed: Vec<OnceCell<Vec<Complex>>>,
    /// The sum of the generators of each cause. It is empty if there has been none.
    phases: ByCause<Samples>,
    /// For each mode, as in [`MotionErrors`], summed over the blocks.
    displacements: Vec<Vec<Complex>>,
    phases_per_phonon: Vec<Samples>,
    /// The amplitude of each sideband that has been driven.
    sidebands: BTreeMap<usize, Vec<Complex>>,
    samples: usize,
}

fn variance(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let count = values.len().max(2) as f64;
    let mean = values.clone().sum::<f64>() / count;
    values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)
}

fn complex_variance(values: &[Complex]) -> f64 {
    variance(values.iter().map(|it| it.re)) + variance(values.iter().map(|it| it.im))
}

impl ClassicalSpins {
    /// All ions in |0⟩.
    pub fn new(ions: usize, modes: usize, samples: usize) -> Self {
        let mut rng = random::stream(DEFAULT_SEED, 0);
        let mut sign = || if rng.random() { 1.0 } else { -1.0 };
        let corners = |_| (0..samples).map(|_| Complex::new(sign(), sign())).collect();
        Self {
            across: (0..ions).map(corners).collect(),
            along: vec![vec![1.0; samples]; ions],
            half_angles: vec![vec![0.0; samples]; ions],
            precessed: vec![OnceCell::new(); ions],
            phases: ByCause::default(),
            displacements: vec![vec![Complex::ZERO; samples]; modes],
            phases_per_phonon: vec![vec![0.0; samples]; modes],
            sidebands: BTreeMap::new(),
            samples,
        }
    }

    /// The exponent of all causes together except the sidebands, and that of each.
    pub fn exponents(&self, mean_phonons: f64) -> (f64, ByCause<f64>) {
        let (mut alone, mut total) = (ByCause::default(), vec![0.0; self.samples]);
        for cause in Cause::ALL.into_iter().filter(|&cause| !self.phases[cause].is_empty()) {
            alone[cause] = variance(self.phases[cause].iter().copied());
            add_multiple(&mut total, 1.0, &self.phases[cause]);
        }
        for (left, phases) in self.displacements.iter().zip(&self.phases_per_phonon) {
            alone[Cause::OpenLoops] += (2.0 * mean_phonons + 1.0) * complex_variance(left);
            let phonon_variance = mean_phonons * (mean_phonons + 1.0);
            alone[Cause::ThermalSpread] +=
                thermal_exponent(phonon_variance * variance(phases.iter().copied()));
        }
        alone[Cause::HigherSidebands] = self.by_sideband().map(|it| it.1).sum();
        let of_modes = alone[Cause::OpenLoops] + alone[Cause::ThermalSpread];
        (variance(total.into_iter()) + of_modes, alone)
    }

    /// The index and the exponent of each sideband that has been driven.
    pub fn by_sideband(&self) -> impl Iterator<Item = (usize, f64)> {
        self.sidebands.iter().map(|(&index, sums)| (index, complex_variance(sums)))
    }

    fn precessed(&self, ion: usize) -> &[Complex] {
        let turned = |(across, &half): (&Complex, &f64)| across * portable::cis(2.0 * half);
        let each = || self.across[ion].iter().zip(&self.half_angles[ion]).map(turned).collect();
        self.precessed[ion].get_or_init(each)
    }

    /// The scalar product of an ion's spin with a vector.
    fn component(&self, ion: usize, vector: &Vector3<f64>) -> Samples {
        let along = self.along[ion].iter().map(|z| z * vector.z);
        if is_along_z(vector) {
            return along.collect();
        }
        let across = self.precessed(ion).iter().map(|it| it.re * vector.x + it.im * vector.y);
        along.zip(across).map(|(along, across)| along + across).collect()
    }

    fn phases_of(&mut self, cause: Cause) -> &mut Samples {
        self.phases[cause].resize(self.samples, 0.0);
        &mut self.phases[cause]
    }

    /// Calls `visit` with each ion i of `rows` and its `Σ_j θ_ij·factor_j·value_j`.
    fn fields(
        pairs: &Pairs,
        (values, factors): (&[Samples], &[f64]),
        rows: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let (mut common, mut field) = (vec![0.0; values[0].len()], Vec::new());
        let terms = || values.iter().zip(factors);
        if let Pairs::Uniform(angle) = pairs {
            terms().for_each(|(value, factor)| add_multiple(&mut common, angle * factor, value));
        }
        for ion in rows {
            field.clone_from(&common);
            match pairs {
                Pairs::Uniform(angle) => {
                    add_multiple(&mut field, -angle * factors[ion], &values[ion]);
                }
                Pairs::Each(rows) => {
                    for ((value, factor), angle) in terms().zip(&rows[ion]) {
                        add_multiple(&mut field, angle * factor, value);
                    }
                }
            }
            visit(ion, &field);
        }
    }
}

fn add_product(sums: &mut [f64], factor: f64, first: &[f64], second: &[f64]) {
    sums.iter_mut().zip(first.iter().zip(second)).for_each(|(sum, (a, b))| *sum += factor * a * b);
}

impl Probe for ClassicalSpins {
    fn turn(&mut self, ion: usize, rotation: &UnitQuaternion<f64>) {
        self.precessed[ion].take();
        let matrix = rotation.to_rotation_matrix();
        for (across, z) in self.across[ion].iter_mut().zip(&mut self.along[ion]) {
            let turned = matrix * Vector3::new(across.re, across.im, *z);
            (*across, *z) = (Complex::new(turned.x, turned.y), turned.z);
        }
    }

    fn couple(&mut self, pairs: &Pairs, scale: f64, signs: &[f64]) {
        self.precessed.fill(OnceCell::new());
        Self::fields(pairs, (&self.along, signs), 0..signs.len(), |ion, field| {
            add_multiple(&mut self.half_angles[ion], scale * signs[ion], field);
        });
    }

    fn wrong_turn(&mut self, cause: Cause, ion: usize, rotation: Vector3<f64>) {
        let component = self.component(ion, &rotation);
        add_multiple(self.phases_of(cause), 0.5, &component);
    }

    fn wrong_coupling(&mut self, cause: Cause, coupling: WrongCoupling<'_>) {
        let WrongCoupling { pairs, scale, axes, only } = coupling;
        let ions = 0..axes.len();
        let spins: Vec<Samples> = ions.clone().map(|ion| self.component(ion, &axes[ion])).collect();
        let rows = only.map_or_else(|| ions.collect(), <[usize]>::to_vec);
        // A pair with both ions in `rows` is met twice.
        let mut shares = vec![1.0; axes.len()];
        rows.iter().for_each(|&ion| shares[ion] = 0.5);
        let phases = self.phases_of(cause);
        Self::fields(pairs, (&spins, &shares), rows.into_iter(), |ion, field| {
            add_product(phases, scale, &spins[ion], field);
        });
    }

    fn drive_sidebands(&mut self, axes: &[Vector3<f64>], driven: &[(usize, Complex, &[f64])]) {
        let spins: Vec<Samples> =
            axes.iter().zip(0..).map(|(axis, ion)| self.component(ion, axis)).collect();
        for &(index, amplitude, rates) in driven {
            let mut total = vec![0.0; self.samples];
            spins.iter().zip(rates).for_each(|(spin, &rate)| add_multiple(&mut total, rate, spin));
            let sums =
                self.sidebands.entry(index).or_insert_with(|| vec![Complex::ZERO; total.len()]);
            sums.iter_mut().zip(total).for_each(|(sum, total)| *sum += amplitude * total);
        }
    }

    fn sum_of_spins(&self, coefficients: &[f64]) -> Samples {
        let mut sums = vec![0.0; self.samples];
        self.along.iter().zip(coefficients).for_each(|(z, &c)| add_multiple(&mut sums, c, z));
        sums
    }

    fn weighted_phase(&self, weights: &[f64]) -> Samples {
        let mut sums = vec![0.0; self.samples];
        for ((z, field), &weight) in self.along.iter().zip(&self.half_angles).zip(weights) {
            add_product(&mut sums, weight, z, field);
        }
        sums
    }

    fn end_block(&mut self, errors: MotionErrors) {
        if !errors.phases.is_empty() {
            add_multiple(self.phases_of(Cause::WideLoops), 1.0, &errors.phases);
        }
        for (mode, added) in errors.displacements {
            let sums = self.displacements[mode].iter_mut().zip(added);
            let between = sums.map(|(sum, added)| {
                *sum += added;
                -(added * sum.conj()).im
            });
            let between: Samples = between.collect();
            add_multiple(self.phases_of(Cause::PhaseBetweenLoops), 1.0, &between);
        }
        for (sums, added) in self.phases_per_phonon.iter_mut().zip(&errors.phases_per_phonon) {
            add_multiple(sums, 1.0, added);
        }
        self.across = (0..self.along.len()).map(|ion| self.precessed(ion).to_vec()).collect();
        self.half_angles.iter_mut().for_each(|angles| angles.fill(0.0));
    }
}
