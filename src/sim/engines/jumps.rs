//! The quantum jumps of one trajectory.
//!
//! Dephasing, the common part of the two Raman rates and the gate errors are Pauli jumps, whose
//! rates do not depend on the state. The excess of one Raman rate does depend on it. Its jumps are
//! proposed at the full rate, and accepted with the population of the level that scatters, which
//! gives the exact waiting times. So all jumps come from one Poisson process.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::shot::{Shot, State};
use super::{Progress, first_wait, wait};
use crate::device::{Axis, IonNoise};
use crate::physics::angles::Table;
use crate::physics::turn::{operator, rotation};
use crate::sim::kernel::{Complex, Matrix};
use crate::sim::model::{Evolution, Pulse, Step};
use crate::support::error::Result;
use crate::support::linalg::{Cholesky, times_vector};
use crate::support::random::Rng;

/// Beyond this mean number of jumps, a trajectory without any is too rare to run on its own.
const MAX_MEAN_JUMPS: f64 = 20.0;
const AXES: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

/// On one ion, the rates of lab Z jumps, of lab X or Y jumps, and of proposed Raman jumps.
fn rates(noise: &IonNoise, amplitude: f64) -> [f64; 3] {
    [
        (noise.dephasing + amplitude * noise.rayleigh) / 4.0,
        amplitude * noise.raman_01.min(noise.raman_10),
        amplitude * (noise.raman_01 - noise.raman_10).abs(),
    ]
}

/// The mean number of Pauli jumps that has the same effect as depolarising with this chance.
fn gate_jumps(error: f64) -> f64 {
    -(-0.75 * error).ln_1p()
}

/// Random turns with the covariance 2W multiply a coherence by `exp(−Σ W_uv z_u z_v)` on average. Returns a square root
/// of that covariance.
fn kicks(overlap: &Table, ions: usize) -> DMatrix<f64> {
    let covariance = DMatrix::from_fn(ions, ions, |u, v| 2.0 * overlap.get(u, v));
    let ridge = 1e-11 * covariance.trace();
    let factors = Cholesky::new(covariance + DMatrix::identity(ions, ions) * ridge);
    factors.map_or(DMatrix::zeros(ions, ions), |it| it.factor())
}

/// The set of trajectories from which one is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stratum {
    /// Those without a jump.
    NoJumps,
    /// Those with at least one.
    WithJumps,
    Any,
}

pub(super) struct Jumps<'t> {
    evolution: &'t Evolution<'t>,
    /// The matrix of each rotation among the steps, and its mean number of jumps over all its ions.
    turns: Vec<(Matrix, f64)>,
    pumps: Option<Vec<f64>>,
    /// For each pulse that traces out the modes: the matrix that turns normal random numbers into the angles by which
    /// the modes turn the ions about the Ising axis.
    kicks: Vec<DMatrix<f64>>,
    /// The rate of all jumps while idle, and what a pulse at full amplitude adds.
    idle_rate: f64,
    pulse_rate: f64,
    /// The mean number of jumps in a trajectory, proposed ones included.
    pub mean_jumps: f64,
    /// The mean number of proposed Raman jumps alone.
    pub mean_proposals: f64,
}

/// The rate of jumps that a pulse adds. `full_rate` is that with all ions at full amplitude.
fn scattering_rate(evolution: &Evolution, pulse: &Pulse, full_rate: f64) -> f64 {
    let total = |on: &IonNoise, amplitude: f64| rates(on, amplitude).into_iter().sum::<f64>();
    let of_ion =
        |(ion, on): (usize, &IonNoise)| total(on, pulse.amplitude_on(ion)) - total(on, 0.0);
    match pulse.lights {
        Some(_) => evolution.ion_noise.iter().enumerate().map(of_ion).sum(),
        None => pulse.amplitude * full_rate,
    }
}

impl<'t> Jumps<'t> {
    pub fn new(evolution: &'t Evolution<'t>) -> Self {
        let Evolution { ions, ref ion_noise, .. } = *evolution;
        let total = |amplitude| ion_noise.iter().flat_map(|on| rates(on, amplitude)).sum::<f64>();
        let (idle_rate, pulse_rate) = (total(0.0), total(1.0) - total(0.0));
        let pumps: Vec<f64> = ion_noise.iter().map(|on| on.raman_10 - on.raman_01).collect();
        let (mut turns, mut mean_jumps, mut exposure_s) = (Vec::new(), 0.0, 0.0);
        for step in &evolution.steps {
            match step {
                Step::Turn(turn) => {
                    let errors = turn.ions.iter(ions).map(|ion| turn.error(&ion_noise[ion]));
                    let own = errors.map(gate_jumps).sum();
                    turns.push((turn.matrix(), own));
                    mean_jumps += own;
                }
                Step::Wait(duration_s) => mean_jumps += idle_rate * duration_s,
                Step::Couple(pulse) => {
                    mean_jumps += (idle_rate + scattering_rate(evolution, pulse, pulse_rate))
                        * pulse.duration_s;
                    exposure_s += pulse.amplitude * pulse.duration_s;
                }
            }
        }
        let mean_proposals = exposure_s * pumps.iter().map(|pump| pump.abs()).sum::<f64>();
        let pumps = (mean_proposals > 0.0).then_some(pumps);
        let kicks =
            evolution.pulses().filter_map(|it| Some(kicks(it.overlap.as_ref()?, ions))).collect();
        Self { evolution, turns, pumps, kicks, idle_rate, pulse_rate, mean_jumps, mean_proposals }
    }

    /// The chance that a trajectory has no jump. That trajectory is run once and given this weight,
    /// and the samples are drawn from the others. Under drift or thermal modes every shot differs, so this gives 0.
    pub fn no_jump_chance(&self) -> f64 {
        let is_too_rare = self.mean_jumps > MAX_MEAN_JUMPS;
        if self.evolution.drifts() || !self.kicks.is_empty() || is_too_rare {
            0.0
        } else {
            (-self.mean_jumps).exp()
        }
    }

    /// Leaves the unnormalised final state in `state`.
    pub fn play(
        &self,
        state: &mut impl State,
        rng: &mut Rng,
        stratum: Stratum,
        progress: &Progress,
    ) -> Result<()> {
        let (evolution, noise) = (self.evolution, &self.evolution.noise);
        state.reset();
        let [power, offset]: [f64; 2] = [rng.sample(StandardNormal), rng.sample(StandardNormal)];
        let gain = (1.0 + noise.power_sigma * power).max(0.0);
        let offset_hz = noise.field_offset_hz + noise.field_sigma_hz * offset;
        let shot = Shot { evolution, gain, offset_hz, pumps: self.pumps.as_deref() };
        // The time until the next jump, in units of the mean time between jumps.
        let mut clock = match stratum {
            Stratum::NoJumps => f64::INFINITY,
            Stratum::Any => wait(rng),
            Stratum::WithJumps => first_wait(rng, self.mean_jumps),
        };
        let (mut turns, mut kicks, mut jumped) = (self.turns.iter(), self.kicks.iter(), 0u64);
        for step in &evolution.steps {
            let (duration_s, pulse) = match step {
                Step::Wait(duration_s) => (*duration_s, None),
                Step::Couple(pulse) => (pulse.duration_s, Some(pulse)),
                Step::Turn(turn) => {
                    let Some((matrix, mean_jumps)) = turns.next() else { break };
                    turn.ions.iter(evolution.ions).for_each(|ion| state.apply(ion, matrix));
                    if clock >= *mean_jumps {
                        clock -= mean_jumps;
                        continue;
                    }
                    for ion in turn.ions.iter(evolution.ions) {
                        clock -= gate_jumps(turn.error(&evolution.ion_noise[ion]));
                        if clock < 0.0 {
                            state.apply(ion, &pauli(AXES[rng.random_range(0..3u32) as usize]));
                            clock = wait(rng);
                        }
                    }
                    continue;
                }
            };
            let rate = self.idle_rate
                + pulse.map_or(0.0, |it| gain * scattering_rate(evolution, it, self.pulse_rate));
            let (mean_jumps, mut left) = (rate * duration_s, 1.0);
            loop {
                let jumps = clock < mean_jumps * left;
                let share = if jumps { clock / mean_jumps } else { left };
                match pulse {
                    Some(pulse) => state.pulse(&shot, pulse, 1.0 - left, share)?,
                    None => shot.precess(state, share * duration_s, None),
                }
                if !jumps {
                    clock -= mean_jumps * left;
                    break;
                }
                self.jump(state, rng, |ion| shot.amplitude(ion, pulse), rate)?;
                jumped += 1;
                if jumped.is_multiple_of(4096) {
                    progress.advance(0)?;
                }
                (left, clock) = (left - share, wait(rng));
            }
            if let Some(matrix) =
                pulse.and_then(|it| it.overlap.as_ref()).and_then(|_| kicks.next())
            {
                let drawn = Vec::from_iter((0..evolution.ions).map(|_| rng.sample(StandardNormal)));
                for (ion, angle) in times_vector(matrix, &drawn).into_iter().enumerate() {
                    state.apply(ion, &rotation(Axis::Z, angle));
                }
            }
        }
        Ok(())
    }

    fn jump(
        &self,
        state: &mut impl State,
        rng: &mut Rng,
        amplitude: impl Fn(usize) -> f64,
        rate: f64,
    ) -> Result<()> {
        let evolution = self.evolution;
        let (mut choice, coin) = (rate * rng.random::<f64>(), rng.random::<f64>());
        let each =
            evolution.ion_noise.iter().enumerate().flat_map(|(ion, on)| rates(on, amplitude(ion)));
        let Some(chosen) = each.into_iter().position(|own| {
            choice -= own;
            choice < 0.0
        }) else {
            return Ok(());
        };
        let (ion, lab_z) = (chosen / 3, evolution.lab_z());
        match chosen % 3 {
            0 => state.apply(ion, &pauli(lab_z)),
            1 => {
                let across = AXES[(lab_z as usize + 1 + usize::from(coin < 0.5)) % 3];
                state.apply(ion, &pauli(across));
            }
            _ => self.propose_raman_jump(state, ion, coin)?,
        }
        Ok(())
    }

    /// Proposes that `ion` scatters out of the level with the higher Raman rate, and accepts with
    /// the population of that level. The state is normalised either way.
    fn propose_raman_jump(&self, state: &mut impl State, ion: usize, coin: f64) -> Result<()> {
        let noise = &self.evolution.ion_noise[ion];
        let to_lab = if self.evolution.transverse { -std::f64::consts::FRAC_PI_2 } else { 0.0 };
        state.apply(ion, &rotation(Axis::Y, to_lab));
        let populations = state.populations(ion)?;
        let (source, total) =
            (usize::from(noise.raman_10 > noise.raman_01), populations.iter().sum());
        let mut matrix = [Complex::ZERO; 4];
        if coin * total < populations[source] {
            matrix[2 - source] = populations[source].sqrt().recip().into();
        } else {
            matrix = operator(Axis::Z, f64::sqrt(total).recip().into(), Complex::ZERO);
        }
        state.apply(ion, &matrix);
        state.apply(ion, &rotation(Axis::Y, -to_lab));
        Ok(())
    }
}

fn pauli(axis: Axis) -> Matrix {
    operator(axis, Complex::ZERO, Complex::ONE)
}
