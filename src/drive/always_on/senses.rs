//! The sense of each flip under a coupling that is always on.
//!
//! Halfway through a flip an ion lies across the Ising axis, and the ions that stay put turn it
//! about a wrong axis. The sign of that error is the flip's sense, so the errors of an ion's flips
//! can be made to cancel. The same holds for the errors from over-rotation.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::DMatrix;
use num_complex::Complex64 as Complex;

use crate::block::flip::senses::best_senses;
use crate::block::hardware::Hardware;
use crate::device::{Axis, PerPair};
use crate::schedule::{Event, Ions, Op};

/// If choosing would take more multiplications than this, the senses simply alternate.
const MAX_WORK: usize = 400_000_000;

/// One flip of one ion, in the frame that follows the flips.
struct Flip {
    event: usize,
    /// The error is `sense·(Y·Σ_j ising_fields_j·Z_j + X·excess)`.
    ising_fields: Vec<f64>,
    excess: f64,
    /// `exp(2iθ_j)` of the ion's angle with each other ion so far.
    turns: Vec<Complex>,
}

impl Flip {
    /// The product of two errors, as a mean over the states of the other ions.
    fn overlap(&self, other: &Self) -> f64 {
        let (mut kept, mut both, mut first, mut second) = (1.0, 0.0, 0.0, 0.0);
        for ion in 0..self.ising_fields.len() {
            let between = self.turns[ion] * other.turns[ion].conj();
            let tangent = between.im / between.re;
            kept *= between.re;
            both += self.ising_fields[ion] * other.ising_fields[ion] * (1.0 + tangent * tangent);
            first += self.ising_fields[ion] * tangent;
            second += other.ising_fields[ion] * tangent;
        }
        kept * (both - first * second + self.excess * other.excess)
    }
}

/// Sets `reversed` in the flips of one block.
pub(super) fn choose(hardware: Hardware<'_>, events: &mut [Event]) {
    let Some(rate) = &hardware.device.coupling.rate else { return };
    let flipped = |event: &Event| match &event.op {
        Op::Flip { ions: Ions::List(ions), .. } if event.ticks.0 > 0 => ions.len(),
        Op::Flip { .. } | Op::Rotate { .. } | Op::Ising(_) | Op::Measure => 0,
    };
    let (n, flips) = (hardware.ions, events.iter().map(flipped).sum::<usize>());
    if flips == 0 || flips * flips + n * n * events.len() > MAX_WORK {
        return;
    }
    let mut chosen = vec![Vec::new(); events.len()];
    for ion in 0..n {
        let flips = flips_of(ion, hardware, rate, events);
        let overlaps =
            DMatrix::from_fn(flips.len(), flips.len(), |p, q| flips[p].overlap(&flips[q]));
        let senses = best_senses(&overlaps, &[(0..flips.len()).collect()]);
        let reversed = flips.iter().zip(senses).filter(|(_, sense)| *sense < 0.0);
        reversed.for_each(|(flip, _)| chosen[flip.event].push(ion));
    }
    for (event, ions) in events.iter_mut().zip(chosen) {
        if let Op::Flip { reversed, .. } = &mut event.op {
            *reversed = ions;
        }
    }
}

fn flips_of(ion: usize, hardware: Hardware<'_>, rate: &PerPair, events: &[Event]) -> Vec<Flip> {
    let (n, noise) = (hardware.ions, &hardware.device.noise);
    let excess = FRAC_PI_2 * noise.over_rotation.hypot(2f64.sqrt() * noise.crosstalk);
    let rates: Vec<f64> = (0..n).map(|j| if j == ion { 0.0 } else { rate.get(ion, j) }).collect();
    let (mut spins, mut angles, mut frame, mut clock_s) = (vec![1.0; n], vec![0.0; n], 1.0, None);
    let mut flips = Vec::new();
    for (index, event) in events.iter().enumerate() {
        let Op::Flip { ions: Ions::List(ions), axis, .. } = &event.op else {
            frame *= if event.op.rotation().is_some() { -1.0 } else { 1.0 };
            continue;
        };
        let length_s = hardware.seconds(event.ticks);
        let middle_s = hardware.seconds(event.at) + length_s / 2.0;
        let dwell_s = middle_s - clock_s.replace(middle_s).unwrap_or(middle_s);
        (0..n).for_each(|j| angles[j] += rates[j] * spins[ion] * spins[j] * dwell_s);
        if ions.contains(&ion) {
            // The global π pulses of an echo are about y, so they reverse x and z.
            let along = if *axis == Axis::Y { 1.0 } else { frame };
            let scale = 2.0 * length_s / PI * spins[ion] * along;
            let mut ising_fields: Vec<f64> = (0..n).map(|j| scale * rates[j] * spins[j]).collect();
            ions.iter().for_each(|&j| ising_fields[j] = 0.0);
            let turns = angles.iter().map(|angle| Complex::cis(2.0 * angle)).collect();
            flips.push(Flip { event: index, ising_fields, excess: excess * along, turns });
        }
        ions.iter().for_each(|&j| spins[j] *= -1.0);
    }
    flips
}
