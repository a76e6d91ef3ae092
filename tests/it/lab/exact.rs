//! States by dense matrix exponentials. Ion 0 is the highest bit of a state's index.

use std::f64::consts::{FRAC_PI_2, PI};

use ionweave::Schedule;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Complex;

pub type State = DVector<Complex>;

/// `cos θ·Z + sin θ·X` on one ion.
pub fn tilted(ions: usize, ion: usize, theta: f64) -> DMatrix<f64> {
    let (sin, cos) = theta.sin_cos();
    let identity = |ions: usize| DMatrix::identity(1 << ions, 1 << ions);
    let own = DMatrix::from_row_slice(2, 2, &[cos, sin, sin, -cos]);
    identity(ion).kronecker(&own).kronecker(&identity(ions - ion - 1))
}

pub fn cost(schedule: &Schedule) -> DMatrix<f64> {
    let (problem, z) = (&schedule.problem, |ion| tilted(schedule.ions.len(), ion, 0.0));
    let couplings = problem.edges.iter().map(|&(u, v, weight)| z(u) * z(v) * weight);
    couplings.chain(problem.fields.iter().enumerate().map(|(ion, h)| z(ion) * *h)).sum()
}

/// `exp(−i·time·H)` on a state.
pub fn evolved(state: &State, hamiltonian: &DMatrix<f64>, time: f64) -> State {
    let eigen = hamiltonian.clone().symmetric_eigen();
    let vectors = eigen.eigenvectors.map(Complex::from);
    let phases = eigen.eigenvalues.map(|value| Complex::cis(-time * value));
    &vectors * vectors.tr_mul(state).component_mul(&phases)
}

/// Each ion in `cos(θ/2)|0⟩ + sin(θ/2)|1⟩`.
pub fn product(thetas: &[f64]) -> State {
    let own =
        |theta: f64| State::from_vec(vec![(theta / 2.0).cos().into(), (theta / 2.0).sin().into()]);
    thetas
        .iter()
        .fold(State::from_element(1, 1.0.into()), |state, &theta| state.kronecker(&own(theta)))
}

/// The probabilities of QAOA on the schedule's problem and from its start, at these angles.
pub fn qaoa(schedule: &Schedule, gamma: &[f64], beta: &[f64]) -> Vec<f64> {
    let ions = schedule.ions.len();
    let thetas: Vec<f64> = match &schedule.program.warm_start {
        Some(start) => start
            .bits
            .chars()
            .map(|bit| if bit == '1' { PI - start.angle } else { start.angle })
            .collect(),
        None => vec![FRAC_PI_2; ions],
    };
    let mixer: DMatrix<f64> = (0..ions).map(|ion| tilted(ions, ion, thetas[ion])).sum();
    let layer = |state: State, (&gamma, &beta)| {
        evolved(&evolved(&state, &cost(schedule), gamma), &mixer, beta)
    };
    gamma.iter().zip(beta).fold(product(&thetas), layer).iter().map(Complex::norm_sqr).collect()
}
