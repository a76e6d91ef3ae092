//! Where the ions sit, and their normal modes.
//!
//! Each geometry has a reference frequency ω, which for a harmonic chain is the axial one. Lengths are
//! in units of `(e²/4πε₀Mω²)^⅓`, so that such a chain's energy is `Σu²/2 + Σ 1/|u_i − u_j|`.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Vector2};

use super::equilibrium;
use super::layout::distance;
use super::per_ion::PerIon;
use super::resolved::Mode;
use crate::support::sorting::Sorting;

pub(super) const HBAR_J_S: f64 = 1.054_571_817e-34;
pub(super) const AMU_KG: f64 = 1.660_539_066_6e-27;
pub(super) const CHARGE_C: f64 = 1.602_176_634e-19;
/// e²/4πε₀.
const COULOMB_J_M: f64 = 2.307_077_552_341_7e-28;
/// The most ions whose modes are worked out.
const MAX_IONS: usize = 500;

/// Ions at their equilibrium positions. Each arrangement of ions is one constructor.
pub(super) struct Geometry {
    /// The positions in the plane of the crystal. A chain lies along the first axis.
    positions: Vec<Vector2<f64>>,
    reference_hz: f64,
    /// The positions as the target gives them, if it does.
    given_m: Option<Vec<[f64; 2]>>,
}

/// The normal modes along one direction, with the centre-of-mass mode first.
pub(super) struct NormalModes {
    /// The square of each mode's frequency.
    pub squared_frequencies: Vec<f64>,
    /// A row for each ion and a column for each mode. A column's first non-zero entry is positive.
    pub vectors: DMatrix<f64>,
}

impl NormalModes {
    /// Drives each mode. Both functions take the mode's squared frequency, and `g` also takes an
    /// ion's entry in the mode's vector.
    pub fn driven(&self, offset_hz: impl Fn(f64) -> f64, g: impl Fn(f64, f64) -> f64) -> Vec<Mode> {
        let mode = |(index, &squared): (usize, &f64)| Mode {
            offset_hz: offset_hz(squared),
            g: PerIon::Each(self.vectors.column(index).iter().map(|&b| g(squared, b)).collect()),
        };
        self.squared_frequencies.iter().enumerate().map(mode).collect()
    }
}

/// The unit of length for a reference frequency.
pub(super) fn unit_m(mass_amu: f64, reference_hz: f64) -> f64 {
    libm::cbrt(COULOMB_J_M / (mass_amu * AMU_KG * (TAU * reference_hz).powi(2)))
}

fn no_equilibrium(n: usize) -> String {
    format!("coupling cannot be worked out: no equilibrium was found for {n} ions")
}

impl Geometry {
    pub fn check_size(n: usize) -> Result<(), String> {
        match n > MAX_IONS {
            true => Err(format!(
                "coupling is modelled for chains and crystals of up to {MAX_IONS} ions, not {n}"
            )),
            false => Ok(()),
        }
    }

    /// Ions at known places, no two of which are the same.
    pub fn at(positions_m: Vec<[f64; 2]>, mass_amu: f64) -> Self {
        let unit_m = distance(positions_m[0], positions_m[1]);
        Self {
            positions: positions_m.iter().map(|&it| Vector2::from(it) / unit_m).collect(),
            reference_hz: (COULOMB_J_M / (mass_amu * AMU_KG * unit_m.powi(3))).sqrt() / TAU,
            given_m: Some(positions_m),
        }
    }

    /// A crystal in a harmonic trap. It is the lowest minimum that is found at the `searched` ratio of the frequencies.
    pub fn planar_crystal(n: usize, [x_hz, y_hz]: [f64; 2], searched: f64) -> Result<Self, String> {
        let found = equilibrium::find(n, y_hz / x_hz, searched).ok_or_else(|| no_equilibrium(n))?;
        // An ion on an axis of the trap is off it only by rounding errors.
        let tidy = |value: f64| if value.abs() < 1e-11 { 0.0 } else { value };
        let positions =
            found.row_iter().map(|row| Vector2::new(tidy(row[0]), tidy(row[1]))).collect();
        Ok(Self { positions, reference_hz: (x_hz * y_hz).sqrt(), given_m: None })
    }

    pub fn ions(&self) -> usize {
        self.positions.len()
    }

    /// A row `[x, y]` for each ion.
    pub fn positions_m(&self, mass_amu: f64) -> Vec<[f64; 2]> {
        let unit_m = unit_m(mass_amu, self.reference_hz);
        let worked_out =
            || self.positions.iter().map(|it| [it.x * unit_m, it.y * unit_m]).collect();
        self.given_m.clone().unwrap_or_else(worked_out)
    }

    /// A linear chain in a harmonic trap, found by Newton's method.
    pub fn harmonic_chain(n: usize, axial_hz: f64) -> Result<Self, String> {
        Self::check_size(n)?;
        let spacing = 2.0 / (n as f64).sqrt();
        let guess = |ion: usize| Vector2::new(spacing * (ion as f64 - (n as f64 - 1.0) / 2.0), 0.0);
        let mut chain =
            Self { positions: (0..n).map(guess).collect(), reference_hz: axial_hz, given_m: None };
        for _ in 0..200 {
            let gap = |i: usize, j: usize| chain.positions[i].x - chain.positions[j].x;
            let force = DVector::from_fn(n, |i, _| {
                let gaps = (0..n).filter(|&j| j != i).map(|j| gap(i, j));
                gaps.map(|gap| 1.0 / (gap * gap.abs())).sum::<f64>() - chain.positions[i].x
            });
            let Some(factor) = chain.stiffness().cholesky() else { break };
            let step = factor.solve(&force);
            // The energy is convex while the ions keep their order, so the step is shortened until
            // it closes at most half of the gap between any two neighbours.
            let pairs = (1..n).map(|j| (j - 1, j));
            let closing = pairs.map(|(i, j)| (step[j] - step[i]) / gap(i, j)).fold(0.5, f64::max);
            for (position, step) in chain.positions.iter_mut().zip(&step) {
                position.x += step / (2.0 * closing);
            }
            if step.amax() < 1e-12 {
                return Ok(chain);
            }
        }
        Err(no_equilibrium(n))
    }

    /// The matrix K = 1 + 2L, where L is the Laplacian with the weights 1/r³ between ions. It is the
    /// Hessian of the energy along a harmonic chain, in units of Mω².
    pub fn stiffness(&self) -> DMatrix<f64> {
        let n = self.positions.len();
        let distance = |i: usize, j: usize| (self.positions[i] - self.positions[j]).norm();
        let spring = |i: usize, j: usize| if i == j { 0.0 } else { 2.0 / distance(i, j).powi(3) };
        DMatrix::from_fn(n, n, |i, j| match i == j {
            true => 1.0 + (0..n).map(|k| spring(i, k)).sum::<f64>(),
            false => -spring(i, j),
        })
    }

    /// The modes along a harmonic chain, in ascending order, with frequencies in units of ω.
    pub fn axial_modes(&self) -> NormalModes {
        let eigen = self.stiffness().symmetric_eigen();
        let mut order: Vec<usize> = (0..self.positions.len()).collect();
        order.order_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let mut vectors = eigen.eigenvectors.select_columns(&order);
        for mut vector in vectors.column_iter_mut() {
            vector *= vector.iter().find(|b| b.abs() > 1e-6).map_or(1.0, |b| b.signum());
        }
        let others = order[1..].iter().map(|&mode| eigen.eigenvalues[mode]);
        NormalModes { squared_frequencies: [1.0].into_iter().chain(others).collect(), vectors }
    }

    /// The modes perpendicular to the line or plane of the ions, in descending order, with frequencies
    /// in Hz. If the crystal would buckle, the error is the least `transverse_hz` that holds it.
    pub fn transverse_modes(&self, transverse_hz: f64) -> Result<NormalModes, f64> {
        // They are the eigenvectors of K too, and an eigenvalue λ gives ω_m² = ω_t² − ω²(λ − 1)/2.
        let NormalModes { squared_frequencies: eigenvalues, vectors } = self.axial_modes();
        let softening = |eigenvalue: f64| (eigenvalue - 1.0) / 2.0;
        let least_hz = self.reference_hz * softening(eigenvalues[eigenvalues.len() - 1]).sqrt();
        if transverse_hz <= least_hz {
            return Err(least_hz);
        }
        let squared = |value| transverse_hz.powi(2) - self.reference_hz.powi(2) * softening(value);
        Ok(NormalModes {
            squared_frequencies: eigenvalues.into_iter().map(squared).collect(),
            vectors,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_and_three_ions_sit_where_the_closed_forms_say() {
        let [two, three] = [2, 3].map(|n| Geometry::harmonic_chain(n, 1.0).unwrap().positions);
        assert!((two[1].x - 0.25f64.cbrt()).abs() < 1e-12);
        assert!(three[1].x.abs() < 1e-12 && (three[2].x - 1.25f64.cbrt()).abs() < 1e-12);
    }

    #[test]
    fn a_long_chain_has_the_breathing_mode_at_root_three() {
        let chain = Geometry::harmonic_chain(80, 1.0).unwrap();
        assert!((chain.stiffness().symmetric_eigenvalues().min() - 1.0).abs() < 1e-9);
        assert!((chain.axial_modes().squared_frequencies[1] - 3.0).abs() < 1e-9);
    }
}
