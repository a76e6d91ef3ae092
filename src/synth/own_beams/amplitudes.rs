//! Pulses of one tone pair, with a real amplitude on each ion. A negative amplitude is a phase of π.
//!
//! A pulse gives `θ_ij = f_i·f_j·J_ij`, where f is an ion's amplitude as the carrier leaves it, and J follows from the
//! pulse's detuning and length.

use std::f64::consts::PI;

use nalgebra::DVector;

use super::factors;
use super::pulse::OwnPulse;
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, Ticks};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::task::Task;
use crate::synth::{EXACT, Goal, Matrix, Sequence, Setting, pairs};

/// A pattern of signs gets a pulse that could give this much more, so that its amplitudes can then be fitted.
const HEADROOM: f64 = 1.15;
/// How often a pulse that is too short is given a longer timing, before it is repeated instead.
const RETIMINGS: usize = 6;
const MAX_REPEATS: f64 = 1e4;
/// The most sweeps of the fit, and the most products in all of them.
const SWEEPS: usize = 400;
const MAX_WORK: usize = 2_000_000_000;

/// One pulse on the ions that are lit.
#[derive(Clone)]
struct TimedPulse {
    controls: IsingPulse,
    ticks: Ticks,
    /// J, and its size as a multiple of the couplings of its setting.
    couplings: Matrix,
    size: f64,
    /// Each ion's `(Ω/μ)²`.
    saturations: Vec<f64>,
    forces: DVector<f64>,
}

impl TimedPulse {
    /// The force of an ion at full amplitude.
    fn greatest(&self, ion: usize) -> f64 {
        (1.0 - self.saturations[ion]).sqrt()
    }

    fn angles(&self) -> Matrix {
        Matrix::from_fn(self.forces.len(), self.forces.len(), |i, j| {
            self.forces[i] * self.forces[j] * self.couplings[(i, j)]
        })
    }
}

/// The pulses so far, and the angles that are still missing.
#[derive(Clone)]
pub(super) struct Builder<'a> {
    task: Task<'a>,
    response: &'a Response<'a>,
    lit: Vec<usize>,
    /// The couplings of each laser sign, among the lit ions.
    settings: Vec<Matrix>,
    timed: Vec<TimedPulse>,
    missing: Matrix,
    norm: f64,
}

fn divided(angles: &Matrix, couplings: &Matrix) -> Matrix {
    angles.zip_map(
        couplings,
        |angle, coupling| if angle == 0.0 || coupling == 0.0 { 0.0 } else { angle / coupling },
    )
}

impl<'a> Builder<'a> {
    /// `sides` and `missing` are among the ions that are `lit`.
    pub fn new(
        task: Task<'a>,
        response: &'a Response<'a>,
        lit: Vec<usize>,
        sides: &[Setting],
        missing: Matrix,
    ) -> Self {
        let settings = sides.iter().map(|it| it.matrix(lit.len())).collect();
        Self { task, response, lit, settings, timed: Vec::new(), norm: missing.norm(), missing }
    }

    pub fn error(&self) -> f64 {
        self.missing.norm() / self.norm
    }

    /// A pulse that can give about `angle` times the couplings of a setting. It has no light yet.
    fn dark_pulse(&self, setting: usize, angle: f64) -> Result<TimedPulse> {
        let ((controls, ticks), lit) = (self.task.timing.pulse(setting, angle)?, &self.lit);
        let (angles, shares) =
            (self.response.angles(&controls, ticks, &[]), self.response.shares(&[]));
        let of_pair = |i: usize, j: usize| {
            if i == j { 0.0 } else { angles.sum_over_modes(i, j) * shares[i] * shares[j] }
        };
        let couplings =
            Matrix::from_fn(lit.len(), lit.len(), |a, b| of_pair(lit[a.min(b)], lit[a.max(b)]));
        let saturations =
            lit.iter().map(|&ion| self.response.carrier_saturation(&controls, ion, &[])).collect();
        let size = couplings.norm() / self.settings[setting].norm();
        Ok(TimedPulse {
            controls,
            ticks,
            couplings,
            size,
            saturations,
            forces: DVector::zeros(lit.len()),
        })
    }

    /// Adds pulses of one timing. `forces` gives them as columns, for the couplings that a timing has.
    fn add(
        &mut self,
        setting: usize,
        headroom: f64,
        forces: impl Fn(&Matrix) -> Matrix,
    ) -> Result<()> {
        let mut angle = headroom * forces(&self.settings[setting]).amax().powi(2);
        if angle == 0.0 {
            return Ok(());
        }
        for attempt in 0..=RETIMINGS {
            let pulse = self.dark_pulse(setting, angle)?;
            let found = forces(&pulse.couplings);
            let power = found
                .row_iter()
                .enumerate()
                .map(|(ion, row)| (row.amax() / pulse.greatest(ion)).powi(2))
                .fold(0.0, f64::max);
            if power > 1.0 && attempt < RETIMINGS {
                angle *= 1.01 * power.min(4.0);
                continue;
            } else if !(0.0..=MAX_REPEATS).contains(&power) {
                return Err(Error::limit(format!("these angles would take more than {MAX_REPEATS} repeats of a pulse"))
                    .with_help("γ times the weights is an angle in radians: lower γ, or pass option `normalize`"));
            }
            let repeats = power.ceil().max(1.0);
            for column in found.column_iter() {
                let pulse = TimedPulse { forces: column / repeats.sqrt(), ..pulse.clone() };
                self.missing -= pulse.angles() * repeats;
                self.timed.extend(std::iter::repeat_n(pulse, repeats as usize));
            }
            break;
        }
        Ok(())
    }

    /// A pulse for each edge, which lights only its two ions.
    pub fn add_pairs(&mut self) -> Result<()> {
        let (wanted, count) = (self.missing.clone(), self.lit.len());
        pairs(count).filter(|&pair| wanted[pair] != 0.0).try_for_each(|(i, j)| {
            self.add(0, 1.0, |couplings| {
                let product = wanted[(i, j)] / couplings[(i, j)];
                let force =
                    |ion: usize| f64::from(ion == i) + f64::from(ion == j) * product.signum();
                Matrix::from_fn(count, 1, |ion, _| force(ion) * product.abs().sqrt())
            })
        })
    }

    /// A pulse for each ion but the last, which gives all couplings that the ion still lacks. It also couples that ion's
    /// partners to each other, which the later pulses take back. So the ions with the fewest partners come first.
    pub fn add_stars(&mut self, goal: Goal) -> Result<()> {
        let negligible = EXACT * self.norm / (2 * self.lit.len()) as f64;
        for _ in 0..self.lit.len() {
            let wanted = self.missing.map(|it| if it.abs() > negligible { it } else { 0.0 });
            let partners =
                wanted.column_iter().map(|it| it.iter().filter(|&&angle| angle != 0.0).count());
            let centre = partners.zip(0..).filter(|it| it.0 > 0).min().filter(|_| {
                self.error() > goal.tolerance.max(EXACT) && self.timed.len() < goal.max_pulses
            });
            let Some((_, centre)) = centre else { break };
            let star = |couplings: &Matrix| factors::star(&divided(&wanted, couplings), centre);
            let left = |couplings: &Matrix| {
                (&wanted - (star(couplings) * star(couplings).transpose()).component_mul(couplings))
                    .norm()
            };
            self.add(self.best_setting(left), 1.0, star)?;
        }
        Ok(())
    }

    fn best_setting(&self, cost: impl Fn(&Matrix) -> f64) -> usize {
        usize::from(
            self.settings.len() > 1
                && cost(&self.settings[1]) < cost(&self.settings[0]) * (1.0 - 1e-6),
        )
    }

    /// At most n − 1 pulses of one timing, which light all ions about equally.
    pub fn add_factors(&mut self) -> Result<()> {
        let wanted = self.missing.clone();
        let setting =
            self.best_setting(|couplings| factors::least_diagonal(&divided(&wanted, couplings)));
        self.add(setting, 1.0, |couplings| factors::flat(&divided(&wanted, couplings)))
    }

    /// A pulse for each pattern of signs. The weights are angles.
    pub fn add_patterns(&mut self, sequence: &Sequence) -> Result<()> {
        for pulse in sequence.pulses.iter().filter(|pulse| pulse.weight > 0.0) {
            let (spins, size) = (
                Matrix::from_vec(sequence.ions, 1, pulse.pattern.spins(sequence.ions)),
                self.settings[pulse.setting].norm(),
            );
            self.add(pulse.setting, HEADROOM, |couplings| {
                &spins * (pulse.weight * size / couplings.norm()).sqrt()
            })?;
        }
        Ok(())
    }

    /// Lowers the error by changing one amplitude at a time, within full scale.
    pub fn fit(&mut self, monitor: &Monitor) -> Result<()> {
        let count = self.lit.len();
        let sweeps = SWEEPS.min(MAX_WORK / (count * count * self.timed.len()).max(1));
        for sweep in 0..sweeps {
            let before = self.error();
            monitor.step("fitting the amplitudes", sweep, sweeps)?;
            for (pulse, ion) in (0..self.timed.len())
                .flat_map(|pulse| (0..count).map(move |ion| (pulse, ion)))
                .filter(|_| before > EXACT / 2.0)
            {
                let pulse = &mut self.timed[pulse];
                let (slopes, limit) =
                    (pulse.couplings.column(ion).component_mul(&pulse.forces), pulse.greatest(ion));
                let best = pulse.forces[ion]
                    + slopes.dot(&self.missing.column(ion))
                        / slopes.norm_squared().max(f64::MIN_POSITIVE);
                let change = best.clamp(-limit, limit) - pulse.forces[ion];
                pulse.forces[ion] += change;
                for (other, slope) in slopes.iter().enumerate() {
                    self.missing[(other, ion)] -= change * slope;
                    self.missing[(ion, other)] -= change * slope;
                }
            }
            if self.error() > 0.9999 * before {
                break;
            }
        }
        Ok(())
    }

    /// The finished pulses, for a block of this angle.
    pub fn pulses(&self, angle: f64) -> Vec<OwnPulse> {
        self.timed
            .iter()
            .filter(|pulse| pulse.forces.amax() > 0.0)
            .map(|pulse| self.pulse(pulse, angle))
            .collect()
    }

    fn pulse(&self, pulse: &TimedPulse, angle: f64) -> OwnPulse {
        let mut tones = vec![Vec::new(); self.task.ions];
        for ((&ion, &force), saturation) in
            self.lit.iter().zip(&pulse.forces).zip(&pulse.saturations).filter(|it| *it.0.1 != 0.0)
        {
            // This solves `f² = a²·(1 − saturation·a²)`.
            let amplitude = force.abs()
                * (2.0 / (1.0 + (1.0 - 4.0 * saturation * force * force).max(0.0).sqrt())).sqrt();
            let phase = pulse.controls.phase + if force < 0.0 { PI } else { 0.0 };
            tones[ion] = vec![BeatTone::from((
                pulse.controls.signed_detuning_hz(),
                amplitude.min(1.0),
                phase,
            ))];
        }
        OwnPulse::new(
            tones,
            pulse.ticks,
            pulse.controls.ramp,
            pulse.size * pulse.forces.amax().powi(2) / angle,
        )
    }
}
