//! Choosing the probes that lower the uncertainties most.
//!
//! Random pulses near the modes are drawn, each at an amplitude that has a clear effect. They are then picked one by one
//! by their Fisher information, averaged over several devices that the present uncertainty allows. A pulse whose means are
//! far from linear over that uncertainty counts for little, which keeps the fit out of wrong minima.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::evidence::Scatter;
use super::model::Model;
use super::probe::Probe;
use super::trap::Trap;
use crate::block::hardware::Hardware;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::linalg::{Cholesky, times, transpose_times};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::portable::{exp, ln};
use crate::support::random::{Rng, stream};
use crate::support::sorting::Sorting;

/// The uncertainties that count alike: of a mode in Hz, of a Rabi rate, of the phonon number for each phonon and a half,
/// and of a readout error. These and the other constants were chosen on drifted chains of 4 to 12 ions.
const WORTH: [f64; 4] = [10.0, 0.004, 0.1, 0.03];
/// A probe lasts at most so many periods of the modes' uncertainty, and at most `LONGEST_S` unless the force is too weak
/// for that.
const MOST_PERIODS: f64 = 0.3;
const LONGEST_S: f64 = 1.5e-3;
/// The shortest probe as a share of the longest, and the greatest distance of a tone from its mode in loops.
const LEAST_LENGTH: f64 = 0.12;
const MOST_LOOPS: f64 = 2.2;
/// The range of [`Model::strength`] to which the amplitudes are set.
const STRENGTHS: (f64, f64) = (1.0, 60.0);
/// The numbers that all candidates' slopes may hold, and the candidates: the fewest, and those for each mode.
const MOST_NUMBERS: usize = 50_000_000;
const CANDIDATES: (usize, usize) = (480, 12);
/// The pairs of opposite devices that are drawn from the present uncertainty, and the standard deviations by which each value
/// of the furthest pair is off.
const DRAWN_PAIRS: usize = 3;
const FURTHEST_SIGMAS: f64 = 1.5;
/// The share of a mean's squared distance from linear that counts as its noise.
const BEND_WEIGHT: f64 = 0.4;
/// A round starts with the probes of the readout if that is more uncertain than this, and if it has so many probes.
const ROUGH_READOUT: f64 = 0.009;
pub(super) const FULL_ROUND: usize = 12;
/// Each pick looks at so many of the best candidates of the pick before, and at enough others to see each this often.
const KEPT: usize = 4;
const PASSES: usize = 3;

struct Candidate {
    probe: Probe,
    /// For each device that the uncertainties allow: with a row for each unknown and a column for each independent mean.
    slopes: Vec<DMatrix<f64>>,
}

pub(super) struct Design<'a> {
    pub trap: &'a Trap,
    pub shots: f64,
    pub seed: u64,
    pub monitor: &'a Monitor,
}

fn factors(covariance: DMatrix<f64>) -> Result<Cholesky> {
    Cholesky::new(covariance).ok_or_else(|| {
        Error::new(ErrorKind::Limit, "the uncertainties differ too much in size to plan with")
    })
}

fn log_uniform(rng: &mut Rng, (low, high): (f64, f64)) -> f64 {
    low * exp(rng.random::<f64>() * ln(high / low))
}

impl Design<'_> {
    /// A random pulse near one mode.
    fn pulse(
        &self,
        hardware: Hardware<'_>,
        values: &DVector<f64>,
        (mode, sigma_hz): (usize, f64),
        rng: &mut Rng,
    ) -> Probe {
        let trap = self.trap;
        let strongest = (0..trap.ions)
            .map(|ion| (trap.lamb_dicke[(mode, ion)] * trap.rabi[ion]).abs())
            .fold(1.0, f64::max);
        let longest_s =
            (MOST_PERIODS / sigma_hz).min(LONGEST_S).max(2.0 / strongest).min(30.0 * LONGEST_S);
        let duration_s = longest_s * log_uniform(rng, (LEAST_LENGTH, 1.0));
        let reach_hz = (MOST_LOOPS / duration_s).min(0.99 * hardware.detuning_range_hz().1);
        let beat_hz = trap.frequency_hz(values, mode) + reach_hz * rng.random_range(-1.0..1.0);
        let mut probe = Probe::of_readout(trap, false).playable(hardware, beat_hz, duration_s);
        // The strength lies between the square and the fourth power of the amplitude.
        let (wanted, mut power) = (log_uniform(rng, STRENGTHS), 1.0_f64);
        for _ in 0..2 {
            probe.tone.amplitude = power.sqrt();
            power = (power * exp(0.6 * ln(wanted / Model::new(trap, &probe, values).strength())))
                .min(1.0);
        }
        let amplitude = hardware.amplitude(((1e4 * power.sqrt()).ceil() / 1e4).powi(2));
        probe.tone.amplitude = amplitude.max(hardware.controls.amplitude_step.unwrap_or(0.0));
        probe
    }

    fn candidate(&self, probe: Probe, values: &DVector<f64>, moves: &[DVector<f64>]) -> Candidate {
        let (trap, model) = (self.trap, Model::new(self.trap, &probe, values));
        let (slopes, means) = (model.slopes(), model.means());
        let moved = Vec::from_iter(moves.iter().map(|it| values + it));
        let models = Vec::from_iter(moved.iter().map(|it| Model::new(trap, &probe, it)));
        let (mut bends, weight) = (vec![0.0; means.len()], BEND_WEIGHT / moves.len() as f64);
        for (model, step) in models.iter().zip(moves) {
            let linear = slopes.tr_mul(step);
            for (mean, found) in model.means().into_iter().enumerate() {
                bends[mean] += weight * (found - means[mean] - linear[mean]).powi(2);
            }
        }
        let whitened = |model: &Model, slopes: DMatrix<f64>| {
            Scatter::new(trap, model, &slopes, self.shots, &bends).whitened(&slopes)
        };
        let others = models.iter().map(|it| whitened(it, it.slopes()));
        Candidate { slopes: others.chain([whitened(&model, slopes)]).collect(), probe }
    }

    fn candidates(&self, covariance: &DMatrix<f64>) -> Result<Vec<Candidate>> {
        let (trap, values, root) =
            (self.trap, self.trap.stated(), factors(covariance.clone())?.factor());
        let (hardware, modes) = (Hardware::new(&trap.device, trap.ions)?, trap.modes().len());
        let most = MOST_NUMBERS / ((2 * DRAWN_PAIRS + 1) * trap.unknowns() * trap.moments.measured);
        let count = CANDIDATES.0.max(CANDIDATES.1 * modes).min(most.max(2 * modes));
        let mut rng = stream(self.seed, u64::MAX);
        let draw = |pair: usize| {
            let size = FURTHEST_SIGMAS * (DRAWN_PAIRS - pair) as f64 / DRAWN_PAIRS as f64;
            &root
                * DVector::from_fn(trap.unknowns(), |_, _| if rng.random() { size } else { -size })
        };
        let draws = Vec::from_iter((0..DRAWN_PAIRS).map(draw).flat_map(|it| [-&it, it]));
        let candidate = |index: usize| {
            self.monitor.step("weighing probes", index, count)?;
            let mut rng = stream(self.seed, index as u64);
            let mode = index % modes;
            let probe = match index {
                0 | 1 => Probe::of_readout(trap, index == 1),
                _ => {
                    self.pulse(hardware, &values, (mode, covariance[(mode, mode)].sqrt()), &mut rng)
                }
            };
            Ok(self.candidate(probe, &values, &draws))
        };
        parallel::try_indices(count, candidate)
    }

    /// Picks `count` probes, and lowers `covariance` to what they would leave.
    pub fn probes(&self, count: usize, covariance: &mut DMatrix<f64>) -> Result<Vec<Probe>> {
        let (trap, candidates) = (self.trap, self.candidates(covariance)?);
        let worth = |index: usize| match index {
            _ if trap.modes().contains(&index) => WORTH[0],
            _ if trap.forces().contains(&index) => WORTH[1],
            _ if index == trap.phonons() => WORTH[2] * (trap.device.noise.mean_phonons + 0.5),
            _ => WORTH[3],
        };
        let worths = Vec::from_iter((0..trap.unknowns()).map(worth));
        let mut covariances = vec![covariance.clone(); candidates[0].slopes.len()];
        let window = (PASSES * candidates.len()).div_ceil(count).min(candidates.len());
        let (mut chosen, mut tried) = (Vec::new(), Vec::new());
        let is_rough = |bit: usize| {
            let variance: f64 = trap.misreads(bit).map(|it| covariance[(it, it)]).sum();
            count >= FULL_ROUND && variance > trap.ions as f64 * ROUGH_READOUT.powi(2)
        };
        for pick in 0..count {
            self.monitor.step("choosing probes", pick, count)?;
            // The first two candidates measure the readout, which no other can do as well.
            tried.extend(
                (0..window).map(|it| (pick * window + it) % candidates.len()).chain([0, 1]),
            );
            if pick < 2 && is_rough(pick) {
                tried = vec![pick];
            }
            tried.sort_unstable();
            tried.dedup();
            // A probe lowers the covariance C by Rᵀ·R, with R = L⁻¹·Jᵀ·C and L·Lᵀ = 1 + Jᵀ·C·J.
            let removed = |(slopes, covariance): (&DMatrix<f64>, &DMatrix<f64>)| {
                let spread = transpose_times(slopes, covariance);
                let scatter =
                    times(&spread, slopes) + DMatrix::identity(slopes.ncols(), slopes.ncols());
                Ok(times(&factors(scatter)?.inverse_factor(), &spread))
            };
            let judged = |&index: &usize| {
                let removed: Vec<_> = candidates[index]
                    .slopes
                    .iter()
                    .zip(&covariances)
                    .map(removed)
                    .collect::<Result<_>>()?;
                let gains = removed
                    .iter()
                    .flat_map(|it| it.column_iter().enumerate())
                    .map(|(index, it)| it.norm_squared() / worths[index].powi(2));
                Ok((gains.sum::<f64>(), index, removed))
            };
            let mut ranked: Vec<(f64, usize, Vec<DMatrix<f64>>)> =
                parallel::try_map(&tried, judged)?;
            ranked.order_by(|a, b| b.0.total_cmp(&a.0));
            for (covariance, removed) in covariances.iter_mut().zip(&ranked[0].2) {
                *covariance -= transpose_times(removed, removed);
            }
            chosen.push(candidates[ranked[0].1].probe);
            tried = ranked.iter().take(KEPT).map(|it| it.1).collect();
        }
        *covariance = covariances.iter().sum::<DMatrix<f64>>() / covariances.len() as f64;
        Ok(chosen)
    }
}
