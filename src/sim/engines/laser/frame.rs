//! The frame that moves with the classical paths of the modes.
//!
//! The state is `Σ_s exp(−i Σ Θ_ij s_i s_j) D(Σ_i s_i A_i) |s⟩|χ_s⟩`, for the spins s along the
//! Ising axis, in the frame that the carrier turns. A and Θ follow the classical equations of
//! motion under the part of the Hamiltonian that is linear in the position. The Fock states χ hold
//! only the rest, so an oscillator with no Fock states is still exact to first order in η.

use super::trap::{Drive, Trap};
use crate::schedule::BeatTone;
use crate::sim::kernel::Complex;

const ROOT_15: f64 = 3.872_983_346_207_417;
/// The Gauss–Legendre Runge–Kutta rule of order 6: the times of its stages, and the step's end.
const TIMES: [f64; 4] = [0.5 - ROOT_15 / 10.0, 0.5, 0.5 + ROOT_15 / 10.0, 1.0];
/// The weights of the three stages in the integral up to each of those times.
const WEIGHTS: [[f64; 3]; 4] = [
    [5.0 / 36.0, 2.0 / 9.0 - ROOT_15 / 15.0, 5.0 / 36.0 - ROOT_15 / 30.0],
    [5.0 / 36.0 + ROOT_15 / 24.0, 2.0 / 9.0, 5.0 / 36.0 - ROOT_15 / 24.0],
    [5.0 / 36.0 + ROOT_15 / 30.0, 2.0 / 9.0 + ROOT_15 / 15.0, 5.0 / 36.0],
    [5.0 / 18.0, 4.0 / 9.0, 5.0 / 18.0],
];

/// A complex exponential at the present time, with its factors up to each of the [`TIMES`].
type Phasor = (Complex, [Complex; 4]);

/// The tones and the oscillators' phases through equal steps of a pulse.
pub(super) struct Clock<'d> {
    drive: &'d Drive,
    pub step_s: f64,
    /// From the start of the pulse.
    time_s: f64,
    /// By beam.
    tones: Vec<Vec<Phasor>>,
    oscillators: Vec<Phasor>,
    /// Each beam's `f·Σ a·exp(i(μt + ψ))` at the [`TIMES`] of the last step. Its real part is the force F.
    lights: Vec<[Complex; 4]>,
}

impl<'d> Clock<'d> {
    /// At `time_s` into a pulse whose amplitude is off by the factor `gain`.
    pub fn new(trap: &Trap, drive: &'d Drive, gain: f64, time_s: f64, step_s: f64) -> Self {
        let factors = |rate: f64| TIMES.map(|at| Complex::cis(rate * at * step_s));
        let phasor = |tone: &BeatTone| {
            let beat = trap.beat(tone);
            (Complex::from_polar(gain * tone.amplitude, beat * time_s + tone.phase), factors(beat))
        };
        let tones = drive.beams.iter().map(|tones| Vec::from_iter(tones.iter().map(phasor)));
        let now_s = drive.start_s + time_s;
        let oscillators =
            trap.oscillators.iter().map(|it| (Complex::cis(it.omega * now_s), factors(it.omega)));
        let (tones, oscillators): (Vec<_>, _) = (tones.collect(), oscillators.collect());
        let light = |tones: &Vec<Phasor>| {
            [tones.iter().map(|(now, _)| now).sum::<Complex>() * drive.envelope(time_s); 4]
        };
        Self {
            drive,
            step_s,
            time_s,
            lights: tones.iter().map(light).collect(),
            tones,
            oscillators,
        }
    }

    #[inline(always)]
    fn lights_on(&self, ion: usize) -> [Complex; 4] {
        self.lights[ion.min(self.lights.len() - 1)]
    }

    /// The light on an ion at the present time.
    #[inline(always)]
    pub fn light(&self, ion: usize) -> Complex {
        self.lights_on(ion)[3]
    }

    /// `exp(iωt)`.
    pub fn phase(&self, oscillator: usize) -> Complex {
        self.oscillators[oscillator].0
    }

    /// Moves the tones on by a step.
    #[inline(always)]
    fn advance_tones(&mut self) {
        let envelopes = TIMES.map(|at| self.drive.envelope(self.time_s + at * self.step_s));
        for (tones, light) in self.tones.iter_mut().zip(&mut self.lights) {
            let mut sums = [Complex::ZERO; 4];
            for (now, factors) in tones {
                sums.iter_mut().zip(&*factors).for_each(|(sum, factor)| *sum += *now * factor);
                *now *= factors[3];
            }
            *light = std::array::from_fn(|k| sums[k] * envelopes[k]);
        }
        self.time_s += self.step_s;
    }
}

#[derive(Clone)]
pub(super) struct Frame {
    /// The number of ions, plus one for a "spin" that is always +1 and carries the displacement by
    /// heating.
    spins: usize,
    /// A by oscillator, then spin.
    displacements: Vec<Complex>,
    /// `Θ_ij = halves_ij + halves_ji`.
    halves: Vec<f64>,
    /// By ion: `∫F dt` since the start of the pulse, or for a dipole force that of the quadrature of F.
    pub areas_s: Vec<f64>,
    /// Work space: each ion's force at the three stages, and each spin's share of a position.
    forces: Vec<[f64; 3]>,
    positions: [Vec<f64>; 3],
}

impl Frame {
    pub fn new(trap: &Trap) -> Self {
        let spins = trap.ions + 1;
        Self {
            spins,
            displacements: vec![Complex::ZERO; spins * trap.oscillators.len()],
            halves: vec![0.0; spins * spins],
            areas_s: vec![0.0; trap.ions],
            forces: vec![[0.0; 3]; spins],
            positions: std::array::from_fn(|_| vec![0.0; spins]),
        }
    }

    /// For each oscillator, the displacement by each spin.
    pub fn displacements(&self) -> std::slice::ChunksExact<'_, Complex> {
        self.displacements.chunks_exact(self.spins)
    }

    pub fn displacement(&self, oscillator: usize, spin: usize) -> Complex {
        self.displacements[oscillator * self.spins + spin]
    }

    /// Θ_ij for two different spins.
    pub fn angle(&self, i: usize, j: usize) -> f64 {
        self.halves[i * self.spins + j] + self.halves[j * self.spins + i]
    }

    /// The angle through which the carrier has turned an ion: about −y, or −z for a dipole force.
    pub fn carrier_angle(&self, trap: &Trap, ion: usize) -> f64 {
        2.0 * trap.rabi[ion] * trap.debye_waller[ion] * self.areas_s[ion]
    }

    /// Follows an exchange of an ion's two spin states.
    pub fn flip(&mut self, ion: usize) {
        self.displacements.chunks_exact_mut(self.spins).for_each(|each| each[ion] = -each[ion]);
        for other in 0..self.spins {
            self.halves[ion * self.spins + other] *= -1.0;
            self.halves[other * self.spins + ion] *= -1.0;
        }
    }

    /// Displaces the centre-of-mass mode.
    pub fn kick(&mut self, trap: &Trap, by: Complex) {
        let last = self.spins - 1;
        for (oscillator, each) in
            trap.oscillators.iter().zip(self.displacements.chunks_exact_mut(self.spins))
        {
            let by = oscillator.heated * if oscillator.omega > 0.0 { by } else { -by.conj() };
            for (half, own) in self.halves[last * self.spins..].iter_mut().zip(&each[..last]) {
                *half -= (by * own.conj()).im;
            }
            each[last] += by;
        }
    }

    /// Advances the frame and the clock by one step.
    #[inline(always)]
    pub fn advance(&mut self, trap: &Trap, clock: &mut Clock) {
        clock.advance_tones();
        let step_s = clock.step_s;
        for (ion, (force, area_s)) in self.forces.iter_mut().zip(&mut self.areas_s).enumerate() {
            let light = clock.lights_on(ion);
            let carrier = light.map(|it| if trap.transverse { it.re } else { it.im });
            let areas =
                WEIGHTS.map(|w| *area_s + step_s * (0..3).map(|k| w[k] * carrier[k]).sum::<f64>());
            *area_s = areas[3];
            let rabi = trap.rabi[ion] * trap.debye_waller[ion];
            *force = std::array::from_fn(|k| {
                let share = if trap.transverse { -(2.0 * rabi * areas[k]).cos() } else { 1.0 };
                rabi * step_s * light[k].re * share
            });
        }
        let each = self.displacements.chunks_exact_mut(self.spins);
        for ((oscillator, (now, factors)), each) in
            trap.oscillators.iter().zip(&mut clock.oscillators).zip(each)
        {
            let phases: [Complex; 3] = std::array::from_fn(|k| *now * factors[k]);
            *now *= factors[3];
            for (spin, own) in each.iter_mut().enumerate() {
                let eta = oscillator.eta.get(spin).unwrap_or(&0.0);
                let pushes: [Complex; 3] = std::array::from_fn(|k| {
                    Complex::new(phases[k].im, -phases[k].re) * (self.forces[spin][k] * eta)
                });
                let reached =
                    WEIGHTS.map(|w| *own + pushes[0] * w[0] + pushes[1] * w[1] + pushes[2] * w[2]);
                for k in 0..3 {
                    self.positions[k][spin] = WEIGHTS[3][k] * (reached[k] * phases[k].conj()).re;
                }
                *own = reached[3];
            }
            let rows = self.halves.chunks_exact_mut(self.spins);
            for ((row, eta), force) in rows.zip(&oscillator.eta).zip(&self.forces) {
                let ([a, b, c], [x, y, z]) = (force.map(|it| it * eta), &self.positions);
                for (half, ((x, y), z)) in row.iter_mut().zip(x.iter().zip(y).zip(z)) {
                    *half += a * x + b * y + c * z;
                }
            }
        }
    }
}
