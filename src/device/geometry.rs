//! A linear chain of ions in a harmonic trap: equilibrium, normal modes and couplings.
//!
//! Lengths are in units of `(e²/4πε₀Mω_z²)^⅓`, so that the energy is `Σu²/2 + Σ 1/|u_i − u_j|`.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::file::{Chain, Gradient, SingleMode};
use super::resolved::{Mode, PerIon, PerPair};
use crate::support::portable;

const HBAR_J_S: f64 = 1.054_571_817e-34;
const AMU_KG: f64 = 1.660_539_066_6e-27;
const BOHR_MAGNETON_J_PER_T: f64 = 9.274_010_078_3e-24;
/// The longest chain whose modes are worked out.
const MAX_IONS: usize = 500;
/// At this ratio of the trap frequencies, the first two radial modes differ by one part in a million.
const LEAST_AXIAL_SHARE: f64 = 1.4e-3;

/// The ions that an addressed beam on `ion` also reaches, in rising order.
pub(crate) fn neighbours(ion: usize, ions: usize) -> impl Iterator<Item = usize> {
    [ion.wrapping_sub(1), ion + 1].into_iter().filter(move |&other| other < ions)
}

/// The Hessian of the energy along the axis.
fn axial_hessian(positions: &DVector<f64>) -> DMatrix<f64> {
    let n = positions.len();
    let spring = |i: usize, j: usize| {
        if i == j { 0.0 } else { 2.0 / (positions[i] - positions[j]).abs().powi(3) }
    };
    DMatrix::from_fn(n, n, |i, j| match i == j {
        true => 1.0 + (0..n).map(|k| spring(i, k)).sum::<f64>(),
        false => -spring(i, j),
    })
}

/// Newton's method. The energy is convex while the ions keep their order, so each step is
/// shortened to keep it.
fn equilibrium(n: usize) -> Result<DVector<f64>, String> {
    if n > MAX_IONS {
        return Err(format!("coupling is modelled for chains of up to {MAX_IONS} ions, not {n}"));
    }
    let spacing = 2.0 / (n as f64).sqrt();
    let mut positions = DVector::from_fn(n, |i, _| spacing * (i as f64 - (n as f64 - 1.0) / 2.0));
    for _ in 0..200 {
        let force = DVector::from_fn(n, |i, _| {
            let gaps = (0..n).filter(|&j| j != i).map(|j| positions[i] - positions[j]);
            gaps.map(|gap| 1.0 / (gap * gap.abs())).sum::<f64>() - positions[i]
        });
        let Some(factor) = axial_hessian(&positions).cholesky() else { break };
        let step = factor.solve(&force);
        let closing = (1..n).map(|i| (step[i - 1] - step[i]) / (positions[i] - positions[i - 1]));
        positions += &step / (2.0 * closing.fold(0.5, f64::max));
        if step.amax() < 1e-12 {
            return Ok(positions);
        }
    }
    Err(format!("coupling cannot be worked out: no equilibrium was found for {n} ions"))
}

/// Each axial mode's `(ω/ω_z)²` and vector, from the centre-of-mass mode upwards. A vector's first
/// entry that is not 0 is positive.
fn normal_modes(n: usize) -> Result<Vec<(f64, DVector<f64>)>, String> {
    let eigen = axial_hessian(&equilibrium(n)?).symmetric_eigen();
    let signed = |vector: DVector<f64>| {
        vector.iter().find(|b| b.abs() > 1e-6).map_or(1.0, |b| b.signum()) * vector
    };
    let vectors = eigen.eigenvectors.column_iter().map(|vector| signed(vector.into_owned()));
    let mut modes: Vec<_> = eigen.eigenvalues.iter().copied().zip(vectors).collect();
    modes.sort_by(|a, b| a.0.total_cmp(&b.0));
    modes[0].0 = 1.0;
    Ok(modes)
}

/// The axial modes, from the centre-of-mass mode upwards. η falls as the root of the frequency.
pub(super) fn axial_modes(
    drive: &SingleMode,
    axial_hz: f64,
    n: usize,
) -> Result<Vec<Mode>, String> {
    let g = drive.lamb_dicke * TAU * drive.rabi_hz;
    let mode = |(value, vector): (f64, DVector<f64>)| Mode {
        offset_hz: axial_hz * (value.sqrt() - 1.0),
        g: PerIon::Each(vector.iter().map(|b| b * g / portable::powf(value, 0.25)).collect()),
    };
    let mut modes: Vec<Mode> = normal_modes(n)?.into_iter().map(mode).collect();
    modes[0].g = PerIon::Uniform(g / (n as f64).sqrt());
    Ok(modes)
}

/// The radial modes, from the centre-of-mass mode downwards.
pub(super) fn radial_modes(chain: &Chain, radial_hz: f64, n: usize) -> Result<Vec<Mode>, String> {
    if chain.axial_hz < LEAST_AXIAL_SHARE * radial_hz {
        return Err(format!(
            "coupling.chain.axial_hz is {}, so far below coupling.com_hz, {radial_hz}, that the radial \
             modes coincide and their couplings cancel; both are in Hz, not kHz",
            chain.axial_hz
        ));
    }
    // Radial and axial modes share their vectors: ω² = ω_r² − ω_z²(λ − 1)/2 for an axial λ.
    let modes = normal_modes(n)?;
    let softening = |value: f64| (value - 1.0) / 2.0;
    let critical_hz = radial_hz / softening(modes[n - 1].0).sqrt();
    if chain.axial_hz >= critical_hz {
        return Err(format!(
            "coupling.chain.axial_hz is {}, at which a chain of {n} ions would buckle into a zigzag; \
             it stays linear below {critical_hz:.0}",
            chain.axial_hz
        ));
    }
    let mode = |(value, vector): (f64, DVector<f64>)| {
        let mode_hz = (radial_hz.powi(2) - chain.axial_hz.powi(2) * softening(value)).sqrt();
        let spread_m = (HBAR_J_S / (2.0 * chain.mass_amu * AMU_KG * TAU * mode_hz)).sqrt();
        let scale = TAU * chain.rabi_hz * chain.wavevector_per_m * spread_m;
        Mode {
            offset_hz: mode_hz - radial_hz,
            g: PerIon::Each(vector.iter().map(|b| b * scale).collect()),
        }
    };
    Ok(modes.into_iter().map(mode).collect())
}

/// The static coupling in rad/s.
pub(super) fn gradient_coupling(gradient: &Gradient, n: usize) -> Result<PerPair, String> {
    let inverse =
        axial_hessian(&equilibrium(n)?).try_inverse().ok_or("coupling.gradient is singular")?;
    let force_n = BOHR_MAGNETON_J_PER_T * gradient.tesla_per_m / 2.0;
    let stiffness = gradient.mass_amu * AMU_KG * (TAU * gradient.axial_hz).powi(2);
    let scale = force_n.powi(2) / (HBAR_J_S * stiffness);
    let entry =
        |i: usize, j: usize| if i == j { 0.0 } else { -scale * inverse[(i.min(j), i.max(j))] };
    Ok(PerPair::Each((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_and_three_ions_sit_where_the_closed_forms_say() {
        assert!((equilibrium(2).unwrap()[1] - 0.25f64.cbrt()).abs() < 1e-12);
        let three = equilibrium(3).unwrap();
        assert!(three[1].abs() < 1e-12 && (three[2] - 1.25f64.cbrt()).abs() < 1e-12);
    }

    #[test]
    fn a_long_chain_has_the_breathing_mode_at_root_three() {
        let mut values: Vec<f64> = axial_hessian(&equilibrium(80).unwrap())
            .symmetric_eigenvalues()
            .iter()
            .copied()
            .collect();
        values.sort_by(f64::total_cmp);
        assert!((values[0] - 1.0).abs() < 1e-9 && (values[1] - 3.0).abs() < 1e-9);
    }
}
