//! Where the ions sit, their normal modes, and which ions are neighbours.
//!
//! The weakest axis of the trap has the frequency ω_z, which for a chain is the axial one. Lengths are
//! in units of `(e²/4πε₀Mω_z²)^⅓`, so that a chain's energy is `Σu²/2 + Σ 1/|u_i − u_j|`.

use nalgebra::{DMatrix, DVector, Vector2};

/// The longest chain whose modes are worked out.
const MAX_IONS: usize = 500;

/// The neighbours of `ion` in a chain, in ascending order. An addressed beam on `ion` reaches them too.
pub(crate) fn neighbours(ion: usize, ions: usize) -> impl Iterator<Item = usize> {
    [ion.wrapping_sub(1), ion + 1].into_iter().filter(move |&other| other < ions)
}

/// Ions at their equilibrium positions. Each arrangement of ions is one constructor.
pub(super) struct Geometry {
    /// The positions in the plane of the crystal. A chain lies along the first axis.
    positions: Vec<Vector2<f64>>,
    /// The neighbours of each ion, in ascending order.
    pub neighbours: Vec<Vec<usize>>,
}

/// The normal modes along one direction, with the centre-of-mass mode first.
pub(super) struct NormalModes {
    /// The square of each mode's frequency.
    pub squared_frequencies: Vec<f64>,
    /// A row for each ion and a column for each mode. A column's first non-zero entry is positive.
    pub vectors: DMatrix<f64>,
}

impl Geometry {
    /// A linear chain in a harmonic trap, found by Newton's method.
    pub fn harmonic_chain(n: usize) -> Result<Self, String> {
        if n > MAX_IONS {
            return Err(format!(
                "coupling is modelled for chains of up to {MAX_IONS} ions, not {n}"
            ));
        }
        let spacing = 2.0 / (n as f64).sqrt();
        let guess = |ion: usize| Vector2::new(spacing * (ion as f64 - (n as f64 - 1.0) / 2.0), 0.0);
        let neighbours = (0..n).map(|ion| neighbours(ion, n).collect()).collect();
        let mut chain = Self { positions: (0..n).map(guess).collect(), neighbours };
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
            let pairs = (0..n).flat_map(|i| chain.neighbours[i].iter().map(move |&j| (i, j)));
            let closing = pairs.map(|(i, j)| (step[j] - step[i]) / gap(i, j)).fold(0.5, f64::max);
            for (position, step) in chain.positions.iter_mut().zip(&step) {
                position.x += step / (2.0 * closing);
            }
            if step.amax() < 1e-12 {
                return Ok(chain);
            }
        }
        Err(format!("coupling cannot be worked out: no equilibrium was found for {n} ions"))
    }

    /// The matrix K = 1 + 2L, where L is the Laplacian with the weights 1/r³ between ions. It is the
    /// Hessian of the energy along a harmonic chain, in units of Mω_z².
    pub fn stiffness(&self) -> DMatrix<f64> {
        let n = self.positions.len();
        let distance = |i: usize, j: usize| (self.positions[i] - self.positions[j]).norm();
        let spring = |i: usize, j: usize| if i == j { 0.0 } else { 2.0 / distance(i, j).powi(3) };
        DMatrix::from_fn(n, n, |i, j| match i == j {
            true => 1.0 + (0..n).map(|k| spring(i, k)).sum::<f64>(),
            false => -spring(i, j),
        })
    }

    /// The modes along a harmonic chain, in ascending order, with frequencies in units of ω_z.
    pub fn axial_modes(&self) -> NormalModes {
        let eigen = self.stiffness().symmetric_eigen();
        let mut order: Vec<usize> = (0..self.positions.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let mut vectors = eigen.eigenvectors.select_columns(&order);
        for mut vector in vectors.column_iter_mut() {
            vector *= vector.iter().find(|b| b.abs() > 1e-6).map_or(1.0, |b| b.signum());
        }
        let others = order[1..].iter().map(|&mode| eigen.eigenvalues[mode]);
        NormalModes { squared_frequencies: [1.0].into_iter().chain(others).collect(), vectors }
    }

    /// The modes perpendicular to the line or plane of the ions, in descending order, with frequencies
    /// in Hz. If the crystal would buckle, the error is the `axial_hz` at which it starts to.
    pub fn transverse_modes(&self, axial_hz: f64, transverse_hz: f64) -> Result<NormalModes, f64> {
        // They are the eigenvectors of K too, and an eigenvalue λ gives ω² = ω_t² − ω_z²(λ − 1)/2.
        let NormalModes { squared_frequencies: eigenvalues, vectors } = self.axial_modes();
        let softening = |eigenvalue: f64| (eigenvalue - 1.0) / 2.0;
        let buckling_hz = transverse_hz / softening(eigenvalues[eigenvalues.len() - 1]).sqrt();
        if axial_hz >= buckling_hz {
            return Err(buckling_hz);
        }
        let squared = |value| transverse_hz.powi(2) - axial_hz.powi(2) * softening(value);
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
        let [two, three] = [2, 3].map(|n| Geometry::harmonic_chain(n).unwrap().positions);
        assert!((two[1].x - 0.25f64.cbrt()).abs() < 1e-12);
        assert!(three[1].x.abs() < 1e-12 && (three[2].x - 1.25f64.cbrt()).abs() < 1e-12);
    }

    #[test]
    fn a_long_chain_has_the_breathing_mode_at_root_three() {
        let chain = Geometry::harmonic_chain(80).unwrap();
        assert!((chain.stiffness().symmetric_eigenvalues().min() - 1.0).abs() < 1e-9);
        assert!((chain.axial_modes().squared_frequencies[1] - 3.0).abs() < 1e-9);
    }
}
