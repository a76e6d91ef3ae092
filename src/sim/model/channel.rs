//! The rotations and the noise on one ion, between pulses and during them.

use std::f64::consts::TAU;

use super::evolution::{Evolution, Pulse, Step};
use crate::device::{Axis, IonNoise};
use crate::physics::turn::turn_vector;
use crate::sim::kernel::{Complex, Lanes, Pack};
use crate::support::error::Result;

/// An entry of a channel that is smaller than this is rounding error.
pub(crate) const NEGLIGIBLE: f64 = 1e-13;

/// A run of rotations, dephasing and depolarising, as its matrix on the Bloch vector.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel(pub [[f64; 3]; 3]);

impl Channel {
    pub const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    /// Appends a map that multiplies the plane perpendicular to `axis` by the complex `factor`.
    fn turn_and_damp(&mut self, axis: Axis, factor: Complex) {
        let (first, second) = ((axis as usize + 1) % 3, (axis as usize + 2) % 3);
        for column in 0..3 {
            let turned = factor * Complex::new(self.0[first][column], self.0[second][column]);
            (self.0[first][column], self.0[second][column]) = (turned.re, turned.im);
        }
    }

    /// Appends a rotation about the unit vector `axis`, through the angle of `phase`.
    fn turn(&mut self, axis: [f64; 3], phase: Complex) {
        match axis {
            [1.0, 0.0, 0.0] => self.turn_and_damp(Axis::X, phase),
            [0.0, 1.0, 0.0] => self.turn_and_damp(Axis::Y, phase),
            [0.0, 0.0, 1.0] => self.turn_and_damp(Axis::Z, phase),
            _ => {
                for column in 0..3 {
                    let turned = turn_vector(self.0.map(|row| row[column]), axis, phase);
                    (0..3).for_each(|row| self.0[row][column] = turned[row]);
                }
            }
        }
    }

    /// Whether it does not mix populations with coherences in the Ising basis.
    pub fn keeps_axis(&self) -> bool {
        let m = &self.0;
        [m[0][2], m[1][2], m[2][0], m[2][1]].iter().all(|entry| entry.abs() < NEGLIGIBLE)
    }

    /// The factor on ⟨Z⟩.
    pub fn along_axis(&self) -> f64 {
        self.0[2][2]
    }

    /// `[a, b]` in `ρ01 ← a·ρ01 + b·ρ10`.
    pub fn across_axis(&self) -> [Complex; 2] {
        let [[xx, xy, _], [yx, yy, _], _] = self.0;
        [Complex::new(xx + yy, xy - yx) / 2.0, Complex::new(xx - yy, -xy - yx) / 2.0]
    }
}

/// The noise on one ion over one pulse, as exponents: each rate times the duration.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Relaxation {
    /// The decay of the population difference along the Ising axis.
    pub decay: f64,
    /// The growth of that difference from unequal Raman rates.
    pub pump: f64,
    /// For a coupling along x: the decay of each coherence.
    pub coherence_decay: f64,
    /// For a coupling along x: the exchange of ρ01 and ρ10. It may be negative.
    pub exchange: f64,
    /// For a coupling along x: the growth of ⟨X⟩ from unequal Raman rates.
    pub cross_pump: f64,
}

impl Relaxation {
    /// For a coupling along z, the decay of coherences commutes with the pulse, so [`stages`] puts
    /// it into the channel that follows.
    pub fn new(noise: &IonNoise, ion: usize, pulse: &Pulse, transverse: bool) -> Self {
        let (along, across) = lab_decays(noise, ion, pulse);
        let pump = (noise.raman_10 - noise.raman_01) * pulse.amplitude_on(ion) * pulse.duration_s;
        if !transverse {
            return Self { decay: along, pump, ..Self::default() };
        }
        let (coherence_decay, exchange) = ((across + along) / 2.0, (across - along) / 2.0);
        Self { decay: across, pump: 0.0, coherence_decay, exchange, cross_pump: pump }
    }

    /// The noise on each ion over this pulse.
    pub fn by_ion(evolution: &Evolution, pulse: &Pulse) -> impl Iterator<Item = Self> {
        evolution
            .ion_noise
            .iter()
            .enumerate()
            .map(|(ion, noise)| Self::new(noise, ion, pulse, evolution.transverse))
    }
}

/// The decay exponents of the Bloch vector along lab z and across it.
fn lab_decays(noise: &IonNoise, ion: usize, pulse: &Pulse) -> (f64, f64) {
    let exposure_s = pulse.amplitude_on(ion) * pulse.duration_s;
    let along = (noise.raman_01 + noise.raman_10) * exposure_s;
    (along, (along + noise.rayleigh * exposure_s + noise.dephasing * pulse.duration_s) / 2.0)
}

/// Calls `visit` with every pulse, and with the channel that each ion has gone through since the
/// pulse before. Returns the channels after the last pulse.
pub(crate) fn stages<'t, 'a>(
    evolution: &'t Evolution<'a>,
    mut visit: impl FnMut(&[Channel], &'t Pulse<'a>) -> Result<()>,
) -> Result<Vec<Channel>> {
    let precession = TAU * evolution.noise.field_offset_hz;
    let mut channels = vec![Channel::IDENTITY; evolution.ions];
    // Idle time is applied to an ion only when something else happens to it.
    let (mut idle_s, mut applied_s) = (0.0, vec![0.0; evolution.ions]);
    let mut idle_factors = FactorCache::default();
    let mut apply_idle = |channel: &mut Channel, ion: usize, idle_s: f64| {
        let pending_s = idle_s - std::mem::replace(&mut applied_s[ion], idle_s);
        let decay = evolution.ion_noise[ion].dephasing * pending_s / 2.0;
        if decay != 0.0 || precession * pending_s != 0.0 {
            channel
                .turn_and_damp(evolution.lab_z(), idle_factors.get(decay, precession * pending_s));
        }
    };
    let mut pulse_factors = FactorCache::default();
    for step in &evolution.steps {
        match step {
            Step::Wait(duration_s) => idle_s += duration_s,
            Step::Turn(turn) => {
                let phase = Complex::cis(turn.angle);
                for ion in turn.ions.iter(evolution.ions) {
                    let channel = &mut channels[ion];
                    apply_idle(channel, ion, idle_s);
                    channel.turn(turn.axis, phase);
                    let kept = 1.0 - turn.error(&evolution.ion_noise[ion]);
                    channel.0.as_flattened_mut().iter_mut().for_each(|entry| *entry *= kept);
                }
            }
            Step::Couple(pulse) => {
                channels.iter_mut().enumerate().for_each(|(ion, c)| apply_idle(c, ion, idle_s));
                visit(&channels, pulse)?;
                for (ion, (channel, noise)) in
                    channels.iter_mut().zip(&evolution.ion_noise).enumerate()
                {
                    *channel = Channel::IDENTITY;
                    if !evolution.transverse {
                        let (_, decay) = lab_decays(noise, ion, pulse);
                        let angle = (precession + TAU * pulse.shift_hz) * pulse.duration_s;
                        channel.turn_and_damp(Axis::Z, pulse_factors.get(decay, angle));
                    }
                }
            }
        }
    }
    channels.iter_mut().enumerate().for_each(|(ion, channel)| apply_idle(channel, ion, idle_s));
    Ok(channels)
}

/// Remembers the last `exp(−decay + i·angle)`, because most ions need the same one.
#[derive(Default)]
struct FactorCache(Option<([f64; 2], Complex)>);

impl FactorCache {
    fn get(&mut self, decay: f64, angle: f64) -> Complex {
        self.0.take_if(|(asked, _)| *asked != [decay, angle]);
        self.0.get_or_insert_with(|| ([decay, angle], Complex::new(-decay, angle).exp())).1
    }
}

/// Evolves the trace t and the population difference d of an ion that is not in coherence, while
/// the ions in coherence turn it through the angle h: `t′ = −ih·d`, `d′ = (pump − ih)·t − decay·d`.
/// Returns the 2×2 propagator on (t, d), for eight ions or angles at once.
#[inline(always)]
pub(crate) fn propagator(angle: Lanes, decay: Lanes, pump: Lanes) -> [Pack; 4] {
    /// Below each norm, so many terms reach full precision. Up to a norm of ½, 15 terms do.
    const SERIES_LENGTHS: [(f64, usize); 2] = [(1.0 / 64.0, 7), (1.0 / 8.0, 10)];
    const RECIPROCALS: [f64; 15] = {
        let (mut table, mut order) = ([0.0; 15], 0);
        while order < table.len() {
            table[order] = 1.0 / (order + 1) as f64;
            order += 1;
        }
        table
    };
    let (mut size, mut scale, mut squarings) =
        ((angle.max(angle * -1.0) + decay).largest(), 1.0, 0);
    while size > 0.5 {
        (size, scale, squarings) = (size / 2.0, scale / 2.0, squarings + 1);
    }
    let terms = SERIES_LENGTHS.iter().find(|(bound, _)| size < *bound).map_or(15, |it| it.1);
    let (angle, trace, pump) = (angle * scale, decay * -scale, pump * scale);
    // By Cayley–Hamilton every power series of the matrix A is α + βA.
    let determinant = Pack { re: angle * angle, im: angle * pump };
    let (mut alpha, mut beta) = (Pack::ONE, Pack::ZERO);
    for &reciprocal in RECIPROCALS[..terms].iter().rev() {
        (alpha, beta) =
            (Pack::ONE - beta * (determinant * reciprocal), (alpha + beta * trace) * reciprocal);
    }
    for _ in 0..squarings {
        let squared = beta * beta;
        (alpha, beta) =
            (alpha * alpha - squared * determinant, alpha * beta * 2.0 + squared * trace);
    }
    let turned = Pack { re: beta.im * angle, im: beta.re * angle * -1.0 };
    [alpha, turned, turned + beta * pump, alpha + beta * trace]
}
