//! Choosing the probes that lower the uncertainties most.
//!
//! Random pulses near the modes are drawn, each at an amplitude that has a clear effect. They are then picked one by one
//! by their Fisher information. A pulse whose means are far from linear over the present uncertainty counts for little, which
//! keeps the fit out of wrong minima.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rayon::prelude::*;

use super::evidence::Scatter;
use super::model::Model;
use super::probe::Probe;
use super::trap::Trap;
use crate::block::hardware::Hardware;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::linalg::{Cholesky, Part, times, times_transpose, transpose_times};
use crate::support::monitor::Monitor;
use crate::support::portable::{exp, ln};
use crate::support::random::{Rng, stream};

/// The uncertainties that count alike: of a mode in Hz, of a Rabi rate, of the phonon number for each phonon and a half,
/// and of a readout error. The first two each cost an exact block about the same coupling error.
const WORTH: [f64; 4] = [40.0, 0.004, 0.1, 0.008];
/// A probe lasts at most so many periods of the modes' uncertainty, and at most `LONGEST_S` unless the force is too weak
/// for that.
const MOST_PERIODS: f64 = 0.4;
const LONGEST_S: f64 = 1e-3;
/// The shortest probe as a share of the longest, and the greatest distance of a tone from its mode in loops.
const LEAST_LENGTH: f64 = 0.12;
const MOST_LOOPS: f64 = 2.2;
/// The range of [`Model::strength`] to which the amplitudes are set.
const STRENGTHS: (f64, f64) = (0.3, 12.0);
/// The numbers that all candidates' slopes may hold, and the candidates: the fewest, and those for each mode.
const MOST_NUMBERS: usize = 50_000_000;
const CANDIDATES: (usize, usize) = (240, 12);
/// The draws from the present uncertainty that show how far from linear a candidate is.
const DRAWS: usize = 4;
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

fn ev(n: &str, d: f64) -> f64 {
    std::env::var(n).ok().and_then(|it| it.parse().ok()).unwrap_or(d)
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
        let longest_s = (ev("MP", MOST_PERIODS) / sigma_hz)
            .min(ev("LS", LONGEST_S))
            .max(2.0 / strongest)
            .min(50.0 * LONGEST_S);
        let duration_s = longest_s * log_uniform(rng, (ev("LL", LEAST_LENGTH), 1.0));
        let reach_hz =
            (ev("ML", MOST_LOOPS) / duration_s).min(0.99 * hardware.detuning_range_hz().1);
        let beat_hz = trap.frequency_hz(values, mode) + reach_hz * rng.random_range(-1.0..1.0);
        let mut probe = Probe::of_readout(trap, false).playable(hardware, beat_hz, duration_s);
        // The strength lies between the square and the fourth power of the amplitude.
        let (wanted, mut power) =
            (log_uniform(rng, (ev("S0", STRENGTHS.0), ev("S1", STRENGTHS.1))), 1.0_f64);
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
        let (mut bends, weight) = (vec![0.0; means.len()], ev("BE", 1.0) / moves.len() as f64);
        for (model, step) in models.iter().zip(moves) {
            let linear = slopes.tr_mul(step);
            for (mean, found) in model.means().into_iter().enumerate() {
                bends[mean] += weight * (found - means[mean] - linear[mean]).powi(2);
            }
        }
        let whitened = |model: &Model, slopes: DMatrix<f64>| {
            Scatter::new(trap, model, &slopes, self.shots, &bends).whitened(&slopes)
        };
        let others = models.iter().take(ev("K", 6.0) as usize).map(|it| whitened(it, it.slopes()));
        Candidate { slopes: others.chain([whitened(&model, slopes)]).collect(), probe }
    }

    fn candidates(&self, covariance: &DMatrix<f64>) -> Result<Vec<Candidate>> {
        let (trap, values, root) =
            (self.trap, self.trap.stated(), factors(covariance.clone())?.factor());
        let (hardware, modes) = (Hardware::new(&trap.device, trap.ions)?, trap.modes().len());
        let most = MOST_NUMBERS / (trap.unknowns() * trap.moments.measured);
        let count = (ev("NC", CANDIDATES.0 as f64) as usize).min(most.max(2 * modes));
        let mut rng = stream(self.seed, u64::MAX);
        let pairs = ev("DR", 6.0) as usize / 2;
        let draw = |pair: usize| {
            let size = ev("WI", 1.5) * (pairs - pair) as f64 / pairs as f64;
            &root
                * DVector::from_fn(trap.unknowns(), |_, _| if rng.random() { size } else { -size })
        };
        let draws = Vec::from_iter((0..pairs).map(draw).flat_map(|it| [-&it, it]));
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
        (0..count).into_par_iter().map(candidate).collect()
    }

    /// Picks `count` probes, and lowers `covariance` to what they would leave.
    pub fn probes(&self, count: usize, covariance: &mut DMatrix<f64>) -> Result<Vec<Probe>> {
        let (trap, candidates) = (self.trap, self.candidates(covariance)?);
        let worth = |index: usize| match index {
            _ if trap.modes().contains(&index) => ev("W0", WORTH[0]),
            _ if trap.forces().contains(&index) => WORTH[1],
            _ if index == trap.phonons() => WORTH[2] * (trap.device.noise.mean_phonons + 0.5),
            _ => ev("W3", WORTH[3]),
        };
        let worths = Vec::from_iter((0..trap.unknowns()).map(worth));
        let mut covariances = vec![covariance.clone(); candidates[0].slopes.len()];
        let window =
            (ev("PA", 3.0) as usize * candidates.len()).div_ceil(count).min(candidates.len());
        let (mut chosen, mut tried) = (Vec::new(), Vec::new());
        for pick in 0..count {
            self.monitor.step("choosing probes", pick, count)?;
            // The first two candidates measure the readout, which no other can do as well.
            tried.extend(
                [0, 1]
                    .into_iter()
                    .chain((0..window).map(|it| (pick * window + it) % candidates.len())),
            );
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
                tried.par_iter().map(judged).collect::<Result<_>>()?;
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (covariance, removed) in covariances.iter_mut().zip(&ranked[0].2) {
                *covariance -=
                    times_transpose(&removed.transpose(), &removed.transpose(), Part::Whole);
            }
            chosen.push(candidates[ranked[0].1].probe);
            tried = ranked.iter().take(KEPT).map(|it| it.1).collect();
        }
        *covariance = covariances.iter().sum::<DMatrix<f64>>() / covariances.len() as f64;
        Ok(chosen)
    }
}
