//! What a probe gives at some values of the unknowns, in closed form.
//!
//! The pulse gives the angles θ, and its open loops give the overlaps W. The mean product of the spins in a set S is the
//! mean over all signs s on S of
//!
//! `exp(−Σ W_uv·s_u·s_v) · cos(φ·Σ s_u) · Π_{k∉S} cos(2·Σ θ_uk·s_u)`,
//!
//! where φ is the angle by which all ions turn about the Ising axis. Compare Guo et al., arXiv:2408.03801.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::probe::Probe;
use super::trap::Trap;
use crate::device::Axis;
use crate::support::linalg::{Part, Strips, add_multiple, column, column_mut, product};
use crate::support::pack::Complex;
use crate::support::portable::{cis, exp, sin};

/// The step of the derivative in a mode's ω, in radians over the pulse.
const STEP_RAD: f64 = 1e-4;

/// A probe at some values of the unknowns.
pub(super) struct Model<'a> {
    trap: &'a Trap,
    probe: &'a Probe,
    values: &'a DVector<f64>,
    /// The force of each mode on each ion in rad/s, with a column for each ion.
    forces: DMatrix<f64>,
    /// By ion: `(Ω·a/μ)²`, by which the carrier weakens a pair's angle.
    saturations: Vec<f64>,
    /// By mode: its share of θ, and its squared displacement, in s².
    phases: Vec<f64>,
    reaches: Vec<f64>,
    angles: DMatrix<f64>,
    overlaps: DMatrix<f64>,
    /// `exp(2iθ)`.
    turns: DMatrix<Complex>,
    /// By ion: the share of its coherence that scattering, dephasing and the rotations' errors leave.
    kept: Vec<f64>,
    /// φ, and its variance from shot to shot.
    turn: (f64, f64),
}

/// Each mode's share of θ, and its squared displacement.
fn of_modes(probe: &Probe, omegas: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let force = probe.force();
    (
        force.mode_phases(omegas),
        omegas.iter().map(|&omega| force.spectrum(omega).norm_sqr()).collect(),
    )
}

/// `∫|α(T) − α(t)|² dt` in s³, for a mode of this ω. It takes the edges as square.
fn heated_s3(probe: &Probe, omega: f64) -> f64 {
    let length_s = probe.duration_s - probe.ramp_s;
    let angle = (TAU * probe.tone.detuning_hz - omega) * length_s;
    let share =
        if angle.abs() < 1e-2 { 1.0 / 12.0 } else { (angle - sin(angle)) / (2.0 * angle.powi(3)) };
    probe.tone.amplitude.powi(2) * length_s.powi(3) * share
}

/// Each choice of signs on a set whose first sign is +1. The others give the same terms.
fn signs(size: usize) -> impl Iterator<Item = [f64; 4]> {
    (0..1_usize << (size - 1))
        .map(|bits| std::array::from_fn(|place| 1.0 - 2.0 * ((2 * bits) >> place & 1) as f64))
}

impl<'a> Model<'a> {
    pub fn new(trap: &'a Trap, probe: &'a Probe, values: &'a DVector<f64>) -> Self {
        let (ions, noise, is_transverse) =
            (trap.ions, &trap.device.noise, trap.device.axis == Axis::X);
        let (phonons, amplitude) = (values[trap.phonons()], probe.tone.amplitude);
        let omegas = Vec::from_iter(trap.modes().map(|mode| TAU * trap.frequency_hz(values, mode)));
        let (phases, reaches) = of_modes(probe, &omegas);
        let mut weights =
            Vec::from_iter(reaches.iter().map(|reach| 2.0 * (2.0 * phonons + 1.0) * reach));
        if let Some(mode) = trap.device.coupling.centre_of_mass() {
            weights[mode] += 4.0 * noise.heating * heated_s3(probe, omegas[mode]);
        }
        let (mut forces, mut saturations) = (trap.lamb_dicke.clone(), vec![0.0; ions]);
        for (ion, saturation) in saturations.iter_mut().enumerate() {
            let beams =
                if probe.has_own_beams { trap.device.neighbours(ions).of(ion).count() } else { 0 };
            let rabi = trap.rabi[ion]
                * exp(values[trap.forces().start + ion])
                * (1.0 + noise.crosstalk * beams as f64);
            if is_transverse && probe.has_pulse() {
                *saturation = (rabi * amplitude / (TAU * probe.tone.detuning_hz)).powi(2).min(0.9);
            }
            let force =
                rabi * exp(-(phonons + 0.5) * trap.recoil[ion]) * (1.0 - *saturation).sqrt();
            column_mut(&mut forces, ion).iter_mut().for_each(|it| *it *= force);
        }
        let by_ion = || Strips::transposing(&forces, trap.modes(), 0..ions);
        let [angles, overlaps] =
            [&phases, &weights].map(|it| product(&by_ion().scaled(it), &by_ion(), Part::Whole));
        let mut turns = DMatrix::from_fn(ions, ions, |i, j| {
            if i > j { cis(2.0 * angles[(i, j)]) } else { Complex::ONE }
        });
        turns.fill_upper_triangle_with_lower_triangle();
        let kept = |ion: usize| {
            let on = noise.on(ion);
            let rate = on.dephasing + amplitude * (on.rayleigh + on.raman_01 + on.raman_10);
            let decay = if is_transverse { 0.0 } else { rate * probe.duration_s / 2.0 };
            exp(-decay) * (1.0 - on.global_error).powi(probe.rotations as i32)
        };
        // A field along z commutes with the coupling only if that is along z too.
        let [in_light_s, in_field_s] = [
            amplitude * amplitude * (probe.duration_s - 1.25 * probe.ramp_s),
            probe.duration_s + probe.precession_s,
        ]
        .map(|time_s| if is_transverse { 0.0 } else { TAU * time_s });
        let turn =
            probe.turn + noise.stark_shift_hz * in_light_s + noise.field_offset_hz * in_field_s;
        let (turn, kept) =
            ((turn, (noise.field_sigma_hz * in_field_s).powi(2)), (0..ions).map(kept).collect());
        Self {
            trap,
            probe,
            values,
            forces,
            saturations,
            phases,
            reaches,
            angles,
            overlaps,
            turns,
            kept,
            turn,
        }
    }

    /// The greatest of any ion's `W_ii + 2·Σθ²`. While it is small, that ion's mean is about `exp(−this)`.
    pub fn strength(&self) -> f64 {
        let of_ion = |ion: usize| {
            self.overlaps[(ion, ion)]
                + 2.0 * (self.angles.column(ion).norm_squared() - self.angles[(ion, ion)].powi(2))
        };
        (0..self.trap.ions).map(of_ion).fold(0.0, f64::max)
    }

    /// All factors of a term but the other ions' cosines. Fills `phasors` with `exp(2i·Σ θ_uk·s_u)` for each other ion k,
    /// and with 1 for the ions of the set.
    fn term(&self, set: &[usize], signs: [f64; 4], phasors: &mut [Complex]) -> f64 {
        let (ions, mut exponent, mut kept) = (self.trap.ions, 0.0, 1.0);
        for (place, (&u, &sign)) in set.iter().zip(&signs).enumerate() {
            let turns = &self.turns.as_slice()[u * ions..][..ions];
            match place {
                0 => phasors.copy_from_slice(turns),
                _ => phasors
                    .iter_mut()
                    .zip(turns)
                    .for_each(|(it, turn)| *it *= Complex::new(turn.re, sign * turn.im)),
            }
            exponent += set
                .iter()
                .zip(signs)
                .map(|(&v, other)| sign * other * self.overlaps[(u, v)])
                .sum::<f64>();
            kept *= self.kept[u];
        }
        set.iter().for_each(|&u| phasors[u] = Complex::ONE);
        let sum: f64 = signs[..set.len()].iter().sum();
        kept * exp(-exponent - self.turn.1 * sum * sum / 2.0) * cis(self.turn.0 * sum).re
            / (1 << (set.len() - 1)) as f64
    }

    /// The means of the first `count` sets, before the readout.
    fn true_means(&self, count: usize) -> Vec<f64> {
        let mut phasors = vec![Complex::ONE; self.trap.ions];
        let mut mean = |set: &Vec<usize>| -> f64 {
            let term = |signs| {
                self.term(set, signs, &mut phasors)
                    * phasors.iter().map(|it| it.re).product::<f64>()
            };
            if set.is_empty() { 1.0 } else { signs(set.len()).map(term).sum() }
        };
        self.trap.moments.sets[..count].iter().map(&mut mean).collect()
    }

    /// The measured means.
    pub fn means(&self) -> Vec<f64> {
        let moments = &self.trap.moments;
        let mut means = self.true_means(moments.measured + 1);
        moments.read_out(&mut means, |ion| self.trap.readout(self.values, ion));
        means.split_off(1)
    }

    /// Their covariance in one shot.
    pub fn covariance(&self) -> DMatrix<f64> {
        let moments = &self.trap.moments;
        let mut means = self.true_means(moments.sets.len());
        moments.read_out(&mut means, |ion| self.trap.readout(self.values, ion));
        moments.covariance(&means)
    }

    /// The derivatives of the measured means, with a row for each unknown and a column for each mean.
    pub fn slopes(&self) -> DMatrix<f64> {
        let (trap, moments) = (self.trap, &self.trap.moments);
        let (mut slopes, means) = (self.true_slopes(), self.true_means(moments.measured + 1));
        let readout = |ion: usize| trap.readout(self.values, ion);
        let read = |ion: usize| readout(ion).of_spin(means[1 + ion]);
        // The pairs come last, and need the slopes of their ions before the readout.
        for (index, set) in moments.sets[1..=moments.measured].iter().enumerate().rev() {
            let contrast: f64 = set.iter().map(|&ion| readout(ion).contrast()).product();
            let mut own = Vec::from_iter(column(&slopes, index).iter().map(|it| it * contrast));
            for (place, &ion) in set.iter().enumerate() {
                // The mean with this ion's true spin in its place, and the mean without this ion.
                let (with, without) = match set.get(1 - place) {
                    None => (means[1 + ion], 1.0),
                    Some(&other) => {
                        add_multiple(
                            &mut own,
                            readout(ion).contrast() * readout(other).offset(),
                            column(&slopes, ion),
                        );
                        (
                            readout(other).contrast() * means[1 + index]
                                + readout(other).offset() * means[1 + ion],
                            read(other),
                        )
                    }
                };
                own[trap.misreads(0).start + ion] = -with - without;
                own[trap.misreads(1).start + ion] = -with + without;
            }
            column_mut(&mut slopes, index).copy_from_slice(&own);
        }
        slopes
    }

    /// The same before the readout.
    fn true_slopes(&self) -> DMatrix<f64> {
        let (trap, ions, modes) = (self.trap, self.trap.ions, self.trap.modes().len());
        let mut slopes = DMatrix::zeros(trap.unknowns(), trap.moments.measured);
        if !self.probe.has_pulse() {
            return slopes;
        }
        let step_hz = STEP_RAD / (TAU * self.probe.duration_s);
        let shifted = Vec::from_iter(
            trap.modes().map(|mode| TAU * (trap.frequency_hz(self.values, mode) + step_hz)),
        );
        let ((phases, reaches), warmth) =
            (of_modes(self.probe, &shifted), 4.0 * self.values[trap.phonons()] + 2.0);
        let (mut phasors, mut by_angle) = (vec![Complex::ONE; ions], vec![0.0; ions]);
        let (mut own, mut others, mut by_force) =
            (vec![0.0; modes], vec![0.0; modes], vec![0.0; ions]);
        for (index, set) in trap.moments.sets[1..=trap.moments.measured].iter().enumerate() {
            let slopes = column_mut(&mut slopes, index);
            by_force.fill(0.0);
            for signs in signs(set.len()) {
                // A cosine may be 0, so the product of the others cannot be found by dividing.
                let (mut term, mut later) = (self.term(set, signs, &mut phasors), 1.0);
                for (slope, phasor) in by_angle.iter_mut().zip(&phasors) {
                    (*slope, term) = (-term * phasor.im, term * phasor.re);
                }
                for (slope, phasor) in by_angle.iter_mut().zip(&phasors).rev() {
                    (*slope, later) = (*slope * later, later * phasor.re);
                }
                own.fill(0.0);
                others.fill(0.0);
                (0..ions)
                    .for_each(|k| add_multiple(&mut others, by_angle[k], column(&self.forces, k)));
                for (&u, sign) in set.iter().zip(signs) {
                    add_multiple(&mut own, sign, column(&self.forces, u));
                    for (k, angle) in column(&self.angles, u).iter().enumerate() {
                        let change = 2.0 * sign * angle * by_angle[k];
                        by_force[k] += change;
                        by_force[u] += change;
                    }
                    let overlap: f64 = set
                        .iter()
                        .zip(signs)
                        .map(|(&v, other)| other * self.overlaps[(u, v)])
                        .sum();
                    by_force[u] -= 2.0 * term * sign * overlap;
                }
                for mode in 0..modes {
                    let (by_phase, by_weight) =
                        (2.0 * own[mode] * others[mode], -term * own[mode] * own[mode]);
                    let (phase, reach) =
                        (phases[mode] - self.phases[mode], reaches[mode] - self.reaches[mode]);
                    slopes[mode] += (by_phase * phase + by_weight * warmth * reach) / step_hz;
                    slopes[trap.phonons()] += 4.0 * by_weight * self.reaches[mode];
                }
            }
            for (ion, (slope, saturation)) in by_force.iter().zip(&self.saturations).enumerate() {
                slopes[trap.forces().start + ion] = slope * (1.0 - saturation / (1.0 - saturation));
                slopes[trap.phonons()] -= slope * trap.recoil[ion];
            }
        }
        slopes
    }

    /// The relative error of the forces that the closed form may have. It leaves out that an ion which swings over a part
    /// of the wavelength feels a weaker force, and that the force depends on the number of phonons.
    pub fn force_error(&self) -> f64 {
        let (trap, probe, phonons) =
            (self.trap, self.probe, self.values[self.trap.phonons()].max(0.0));
        let widest = |mode: usize| {
            let gap = TAU * (probe.tone.detuning_hz - trap.frequency_hz(self.values, mode));
            self.forces.row(mode).norm_squared()
                * (probe.tone.amplitude * gap.abs().recip().min(probe.duration_s / 2.0)).powi(2)
        };
        let squares = Vec::from_iter(trap.modes().map(widest));
        let of_ion = |ion: usize| -> f64 {
            let etas = column(&trap.lamb_dicke, ion).iter();
            let swing: f64 =
                etas.clone().zip(&squares).map(|(eta, square)| eta * eta * square / 2.0).sum();
            swing + 4.0 * phonons * (phonons + 1.0) * etas.map(|eta| eta.powi(4)).sum::<f64>()
        };
        (0..trap.ions).map(of_ion).fold(0.0, f64::max) + 8.0 * trap.device.noise.power_sigma.powi(2)
    }

    /// About how far a mean may be off through the noise that the closed form leaves out, which is whatever flips or tilts
    /// a spin along the Ising axis.
    pub fn mean_error(&self) -> f64 {
        let (noise, probe, amplitude) =
            (&self.trap.device.noise, self.probe, self.probe.tone.amplitude);
        let is_transverse = self.trap.device.axis == Axis::X;
        let of_ion = |ion: usize| {
            let on = noise.on(ion);
            let raman = amplitude * (on.raman_01 + on.raman_10);
            if is_transverse {
                raman + (on.dephasing + amplitude * on.rayleigh) / 4.0
            } else {
                raman / 2.0
            }
        };
        let field_hz = noise.field_offset_hz.abs()
            + noise.field_sigma_hz
            + noise.stark_shift_hz.abs() * amplitude * amplitude;
        let rate = (0..self.trap.ions).map(of_ion).fold(0.0, f64::max)
            + if is_transverse { TAU * field_hz / 4.0 } else { 0.0 };
        rate * probe.duration_s
            + probe.carrier_angle(self.trap.device.axis, self.trap.rabi[0]).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::hardware::Hardware;
    use crate::device::Target;

    #[test]
    fn the_slopes_agree_with_differences_of_the_means() {
        for (name, detuning_hz, duration_s) in
            [("addressed-yb171", -9e3, 150e-6), ("penning-be9", 900.0, 700e-6)]
        {
            let trap = Trap::new(&Target::builtin(name).unwrap(), 4).unwrap();
            let hardware = Hardware::new(&trap.device, 4).unwrap();
            let beat_hz = trap.omegas[0] / TAU + detuning_hz;
            let mut probe = Probe::of_readout(&trap, true).playable(hardware, beat_hz, duration_s);
            probe.tone.amplitude = 0.3;
            let values = trap.stated()
                + DVector::from_fn(trap.unknowns(), |index, _| 0.01 * (index % 4) as f64);
            let slopes = Model::new(&trap, &probe, &values).slopes();
            for index in 0..trap.unknowns() {
                let step = if trap.modes().contains(&index) { 0.1 } else { 1e-5 };
                let [up, down] = [step, -step].map(|by| {
                    let mut moved = values.clone();
                    moved[index] += by;
                    DVector::from_vec(Model::new(&trap, &probe, &moved).means())
                });
                let expected = (up - down) / (2.0 * step);
                assert!(
                    (slopes.row(index).transpose() - &expected).norm()
                        <= 1e-3 * expected.norm() + 1e-9,
                    "{name} {index}"
                );
            }
        }
    }
}
