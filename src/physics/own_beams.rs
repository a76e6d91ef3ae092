//! The angles of a pulse in which each ion has its own tones.
//!
//! `θ_ij = −Σ_m g_im·g_jm·∫(F_i·z_jm + F_j·z_im) dt`, where `z_jm(t) = ∫F_j(t′)·sin ω_m(t − t′) dt′`. On each piece of
//! the pulse, z is a steady response at the tones' frequencies and a free oscillation at that of the mode.

use nalgebra::DMatrix;
use num_complex::Complex64 as Complex;

use super::force::{Force, Piece, Wave};
use crate::device::Device;
use crate::schedule::BeatTone;
use crate::support::linalg::dot;
use crate::support::parallel;
use crate::support::portable::{arg, cis};

/// The steady response loses digits if a wave is nearer to a mode than this many radians over the pulse.
const RESONANT_RAD: f64 = 2e-3;

/// Gives all ions the same list of frequencies, with an amplitude of 0 where an ion has no tone.
fn on_common_frequencies(lights: &[&[BeatTone]]) -> Vec<Vec<BeatTone>> {
    let mut all_hz = Vec::from_iter(lights.iter().copied().flatten().map(|tone| tone.detuning_hz));
    all_hz.sort_by(f64::total_cmp);
    all_hz.dedup();
    let filled = |tones: &&[BeatTone]| {
        let mut sums = vec![Complex::ZERO; all_hz.len()];
        for tone in *tones {
            sums[all_hz.partition_point(|&hz| hz < tone.detuning_hz)] +=
                cis(tone.phase) * tone.amplitude;
        }
        all_hz
            .iter()
            .zip(sums)
            .map(|(&hz, sum)| BeatTone::from((hz, sum.norm_sqr().sqrt(), arg(sum))))
            .collect()
    };
    lights.iter().map(filled).collect()
}

/// The frequencies at which a mode is worked out, each with its share. The angles are smooth in ω, so on a resonance
/// they are interpolated from either side.
fn off_resonance(omega: f64, force: &Force, duration_s: f64) -> Vec<(f64, f64)> {
    let rates = || {
        force.pieces.iter().flat_map(|piece| piece.waves.iter().map(|it| it.angle / piece.length_s))
    };
    let is_clear =
        |omega: f64| rates().all(|rate| (rate - omega).abs() * duration_s > RESONANT_RAD);
    if is_clear(omega) {
        return vec![(omega, 1.0)];
    }
    let points = |count: u32| {
        [-2.0, -1.0, 1.0, 2.0].map(|it| omega + it * f64::from(count) * RESONANT_RAD / duration_s)
    };
    let clear = (2..100).map(points).find(|points| points.iter().all(|&it| is_clear(it)));
    clear
        .unwrap_or([f64::NAN; 4])
        .into_iter()
        .zip([-1.0, 4.0, 4.0, -1.0].map(|it| it / 6.0))
        .collect()
}

/// The same piece of each ion's force.
struct Pieces<'a> {
    first: &'a Piece,
    /// By ion: the real and the imaginary part of each wave's weight.
    weights: Vec<Vec<f64>>,
}

impl Pieces<'_> {
    /// For each ion, the sum of its weights times these factors.
    fn sums(&self, factors: impl Iterator<Item = Complex>) -> Vec<Complex> {
        let (real, imaginary): (Vec<_>, Vec<_>) =
            factors.map(|it| ([it.re, -it.im], [it.im, it.re])).unzip();
        let sum = |own: &Vec<f64>| {
            Complex::new(dot(own, real.as_flattened()), dot(own, imaginary.as_flattened()))
        };
        self.weights.iter().map(sum).collect()
    }

    /// For each ion, `∫F·other dt`.
    fn overlaps(&self, other: Wave) -> Vec<Complex> {
        self.sums(
            self.first
                .waves
                .iter()
                .map(|it| it.unweighted().times(other).mean() * self.first.length_s),
        )
    }
}

/// `Σ_m g_im·g_jm·phase_ijm` of all pairs of ions, before the carrier and the Debye–Waller factor weaken the forces.
pub(super) fn bare_angles(
    device: &Device,
    omegas: &[f64],
    lights: &[Vec<BeatTone>],
    [duration_s, ramp_s]: [f64; 2],
) -> DMatrix<f64> {
    let lit = Vec::from_iter((0..lights.len()).filter(|&ion| !lights[ion].is_empty()));
    let mut angles = DMatrix::zeros(lights.len(), lights.len());
    if lit.len() < 2 {
        return angles;
    }
    let com_hz = device.coupling.com_hz.unwrap_or(0.0);
    let common = on_common_frequencies(&Vec::from_iter(lit.iter().map(|&ion| &lights[ion][..])));
    let forces =
        Vec::from_iter(common.iter().map(|tones| Force::new(com_hz, tones, duration_s, ramp_s)));
    let (mut rates, mut couplings) = (Vec::new(), Vec::new());
    for (mode, &omega) in device.coupling.modes.iter().zip(omegas) {
        for (omega, share) in off_resonance(omega, &forces[0], duration_s) {
            rates.push(omega);
            couplings.push((share, Vec::from_iter(lit.iter().map(|&ion| mode.g.get(ion)))));
        }
    }
    // By mode and ion: `∫F·exp(iωt) dt` over the earlier pieces.
    let mut earlier = vec![vec![Complex::ZERO; lit.len()]; rates.len()];
    for (index, first) in forces[0].pieces.iter().enumerate() {
        let weights = |force: &Force| {
            force.pieces[index].waves.iter().flat_map(|it| [it.weight.re, it.weight.im]).collect()
        };
        let pieces = Pieces { first, weights: forces.iter().map(weights).collect() };
        let sums = of_piece(&pieces, &rates, &couplings, &mut earlier);
        for (a, row) in sums.iter().enumerate() {
            for (b, sum) in row.iter().enumerate() {
                angles[(lit[a], lit[b])] -= sum;
                angles[(lit[b], lit[a])] -= sum;
            }
        }
    }
    angles
}

/// One piece's part of `−θ`, for each ion with each ion before it. Each ω has its share and the ions' g.
fn of_piece(
    pieces: &Pieces<'_>,
    omegas: &[f64],
    couplings: &[(f64, Vec<f64>)],
    earlier: &mut [Vec<Complex>],
) -> Vec<Vec<f64>> {
    let Piece { start_s, length_s, ref waves, .. } = *pieces.first;
    // The second wave of each pair is the conjugate of the first.
    let tones: Vec<Vec<Complex>> = parallel::indices_in_tasks(waves.len().div_ceil(2), 64, |it| {
        pieces.overlaps(waves[2 * it].unweighted())
    });
    let (mut steady, mut free, mut driven) = (Vec::new(), Vec::new(), Vec::new());
    for (&omega, earlier) in omegas.iter().zip(earlier) {
        let rates = || waves.iter().map(|wave| wave.angle / length_s);
        steady.push(Vec::from_iter(
            rates().step_by(2).map(|rate| 2.0 * omega / ((omega - rate) * (omega + rate))),
        ));
        let forced = pieces.sums(rates().map(|rate| Complex::new(0.0, (omega - rate).recip())));
        let (overlaps, turn) = (pieces.overlaps(pieces.first.mode(omega)), cis(omega * start_s));
        free.push(Vec::from_iter(
            earlier.iter().zip(forced).map(|(so_far, forced)| turn * so_far.conj() - forced),
        ));
        earlier.iter_mut().zip(&overlaps).for_each(|(so_far, own)| *so_far += own * turn);
        driven.push(overlaps);
    }
    let one_way = |i: usize, j: usize| {
        tones
            .iter()
            .zip(pieces.weights[j].chunks_exact(4))
            .map(move |(overlaps, weight)| overlaps[i].re * weight[0] - overlaps[i].im * weight[1])
    };
    let of_pair = |i: usize, j: usize| {
        let products = Vec::from_iter(one_way(i, j).zip(one_way(j, i)).map(|(a, b)| a + b));
        let of_mode = |m: usize| {
            let oscillation = free[m][j] * driven[m][i] + free[m][i] * driven[m][j];
            let (share, g) = &couplings[m];
            share * g[i] * g[j] * (dot(&products, &steady[m]) + oscillation.im)
        };
        (0..omegas.len()).map(of_mode).sum()
    };
    parallel::indices_in_tasks(pieces.weights.len(), 7, |i| (0..i).map(|j| of_pair(i, j)).collect())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::device::Target;
    use crate::physics::force::envelope;

    #[test]
    fn the_closed_form_agrees_with_quadrature_off_and_on_resonance() {
        let device = Target::builtin("addressed-yb171").unwrap().device_for(3).unwrap();
        let (com_hz, modes) = (device.coupling.com_hz.unwrap(), &device.coupling.modes);
        let omegas = Vec::from_iter(modes.iter().map(|mode| TAU * (com_hz + mode.offset_hz)));
        let tones =
            |list: &[(f64, f64, f64)]| Vec::from_iter(list.iter().copied().map(BeatTone::from));
        // One tone lies on a mode, one ion is dark, and one has two tones at one frequency.
        let lights = [
            tones(&[(31e3, 0.6, 0.4), (0.0, 0.2, 1.0)]),
            Vec::new(),
            tones(&[(31e3, 0.3, -2.0), (-20e3, 0.4, 0.1), (31e3, 0.1, 0.7)]),
        ];
        for ramp_s in [0.0, 10e-6] {
            let (steps, duration_s) = (400_000, 50e-6);
            let (step_s, mut expected) = (duration_s / f64::from(steps), 0.0);
            for (mode, omega) in modes.iter().zip(&omegas) {
                let mut reached = [Complex::ZERO; 2];
                for time_s in (0..steps).map(|step| (f64::from(step) + 0.5) * step_s) {
                    let kicks = [0, 2].map(|ion| {
                        let force: f64 = lights[ion]
                            .iter()
                            .map(|it| {
                                it.amplitude
                                    * (TAU * (com_hz + it.detuning_hz) * time_s + it.phase).cos()
                            })
                            .sum();
                        Complex::cis(omega * time_s)
                            * (mode.g.get(ion)
                                * force
                                * envelope(time_s, duration_s, ramp_s)
                                * step_s)
                    });
                    expected -= (kicks[0] * reached[1].conj() + kicks[1] * reached[0].conj()).im;
                    reached = [reached[0] + kicks[0], reached[1] + kicks[1]];
                }
            }
            let angles = bare_angles(&device, &omegas, &lights, [duration_s, ramp_s]);
            assert!(
                (angles[(0, 2)] / expected - 1.0).abs() < 1e-4,
                "{} {expected}",
                angles[(0, 2)]
            );
            assert_eq!(angles[(0, 1)], 0.0);
        }
    }
}
