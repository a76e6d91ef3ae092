//! Counting what a block will expose the ions to, from its sequence and without building its events.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::beam::Beam;
use super::flip::flipper::Flipper;
use crate::device::Axis;
use crate::estimate::Exposure;
use crate::support::error::Result;
use crate::synth::Sequence;
use crate::synth::recipe::Compensation;

/// A sequence, with the part of its exposure that does not depend on the angle.
pub(crate) struct Workload<'a> {
    pub beam: Beam<'a>,
    pub sequence: &'a Sequence,
    pub compensation: Compensation,
    /// The exposure from the flips alone.
    pub flipping: Exposure,
    /// The mean over the ions of the square of their number of flips.
    flips_squared: f64,
}

/// Sums over the pulses of a block.
#[derive(Default)]
pub(crate) struct Tally {
    /// So far without the static field and the systematic errors.
    pub exposure: Exposure,
    is_empty: bool,
    /// Each ion's time flipped, and the same weighted by the power. Empty if no field needs it.
    flipped_s: Vec<(f64, f64)>,
    /// The time at full power.
    light_s: f64,
    /// The exponent by which the couplings of the pulses, each on its own, would dephase an ion.
    dephasing: f64,
    /// The sum of each pulse's squared time at full power, times its part of that exponent.
    dephased_light_s2: f64,
    /// The drift of the angles with the modes: its mean over the pairs, and the sum of its squares.
    common_drift: f64,
    drift_squared: f64,
}

impl<'a> Workload<'a> {
    pub fn new(beam: Beam<'a>, sequence: &'a Sequence, compensation: Compensation) -> Self {
        let hardware = beam.hardware;
        let flipper = Flipper::new(hardware, compensation.composite_flips);
        let dead_s = hardware.seconds(hardware.dead_ticks());
        let turn_s = hardware.seconds(hardware.rotation_ticks(FRAC_PI_2));
        let (mut flipping, mut counts) = (Exposure::default(), vec![0.0; hardware.ions]);
        for gap in flipper.gaps(sequence).filter(|gap| !gap.flips.is_empty()) {
            let flips_s = gap.flips.len() as f64 * (hardware.seconds(flipper.ticks) + dead_s);
            let count = gap.flips.iter().flatten().map(|&ion| counts[ion] += 1.0).count();
            flipping.flips += count as f64;
            flipping.duration_s += flips_s;
            if flipper.turned {
                flipping.duration_s += 2.0 * (turn_s + dead_s);
                flipping.turned_s += flips_s + turn_s;
                flipping.global_rotations += 2.0;
            }
            if compensation.alternation && flipper.axis == Axis::Z {
                // The chance that a gap needs a global π pulse, if senses come at random.
                let toggles = 1.0 - 0.5f64.powi(count as i32 - i32::from(flipper.turned));
                flipping.duration_s += toggles * (2.0 * turn_s + dead_s);
                flipping.global_rotations += toggles;
            }
        }
        let n = hardware.ions as f64;
        let flips_squared = counts.iter().map(|count| count * count).sum::<f64>() / n;
        Self { beam, sequence, compensation, flipping, flips_squared }
    }

    /// Adds up the pulses at an angle. An echo is assumed to split every pulse.
    pub fn tally(&self, block_angle: f64) -> Result<Tally> {
        let (beam, hardware) = (&self.beam, self.beam.hardware);
        let noise = &hardware.device.noise;
        let Compensation { echo, walsh_loops, .. } = self.compensation;
        let (n, parts) = (hardware.ions as f64, self.compensation.parts() as f64);
        let dead_s = hardware.seconds(hardware.dead_ticks());
        let toggle_s =
            if echo { hardware.seconds(hardware.rotation_ticks(PI)) + dead_s } else { 0.0 };
        let is_shifted =
            [noise.field_offset_hz, noise.field_sigma_hz, noise.stark_shift_hz] != [0.0; 3];
        let reverses = Flipper::new(hardware, false).reverses_field();
        let mut tally = Tally {
            exposure: if block_angle == 0.0 { Exposure::default() } else { self.flipping },
            is_empty: block_angle == 0.0,
            flipped_s: vec![(0.0, 0.0); if is_shifted && !echo { hardware.ions } else { 0 }],
            ..Tally::default()
        };
        let (exposure, thermal) = (&mut tally.exposure, 2.0 * (2.0 * noise.mean_phonons + 1.0));
        for pulse in self.sequence.pulses.iter().filter(|pulse| pulse.weight * block_angle != 0.0) {
            let controls =
                beam.controls(pulse.setting, pulse.weight * block_angle.abs() / parts)?;
            let (repeats, once_s) = (controls.repeats as f64, hardware.seconds(controls.ticks));
            let (plays, motion) = (parts * repeats, controls.motion);
            let duration_s = plays * once_s;
            exposure.duration_s += duration_s + repeats * toggle_s + plays * dead_s;
            exposure.beam_s += duration_s * controls.pulse.amplitude;
            exposure.global_rotations += if echo { repeats } else { 0.0 };
            let slip = TAU * noise.mode_error_hz * (once_s + toggle_s);
            let unpaired = if walsh_loops { (slip * slip / 2.0).min(2.0) } else { 1.0 };
            exposure.motion_loss += plays * thermal * motion.open;
            exposure.drift_loss += plays * thermal * motion.drifted * unpaired;
            exposure.heating_loss += plays * 4.0 * noise.heating * motion.excursion_s;
            let (angle, light_s) =
                (parts * controls.angle, duration_s * controls.pulse.amplitude.powi(2));
            let dephasing = (2.0 * (n - 1.0) * angle * angle).min(1.0);
            tally.light_s += light_s;
            tally.dephasing += dephasing;
            tally.dephased_light_s2 += light_s * light_s * dephasing / repeats.powi(3);
            let flipped = pulse.pattern.ions().len() as f64;
            let mean_sign = ((n - 2.0 * flipped).powi(2) - n) / (n * (n - 1.0));
            tally.common_drift += angle * motion.angle_drift * mean_sign;
            tally.drift_squared += (angle * motion.angle_drift).powi(2);
            if reverses && !tally.flipped_s.is_empty() {
                for ion in pulse.pattern.ions() {
                    tally.flipped_s[ion].0 += duration_s;
                    tally.flipped_s[ion].1 += light_s;
                }
            }
        }
        Ok(tally)
    }

    /// Adds the static field and the systematic errors. Two opposite errors across the Ising axis
    /// cancel only as far as the pulses between them have not dephased the ion.
    pub fn complete(&self, tally: Tally) -> Exposure {
        let (hardware, mut exposure) = (self.beam.hardware, tally.exposure);
        let (device, noise, n) = (hardware.device, &hardware.device.noise, hardware.ions as f64);
        let mean_square = |net: &dyn Fn(&(f64, f64)) -> f64| {
            tally.flipped_s.iter().map(|flipped| net(flipped).powi(2)).sum::<f64>() / n
        };
        let upright_s = exposure.duration_s - exposure.turned_s;
        exposure.unechoed_s = mean_square(&|flipped| upright_s - 2.0 * flipped.0).sqrt();
        if tally.is_empty {
            return exposure;
        }
        let Compensation { echo, alternation, composite_flips, .. } = self.compensation;
        let is_balanced = alternation && !Flipper::new(hardware, false).reverses_field();
        let light_s2 = match (echo, is_balanced) {
            (true, _) if device.axis == Axis::X => tally.dephased_light_s2 / 8.0,
            (true, _) => 0.0,
            (false, true) => tally.dephased_light_s2,
            (false, false) => mean_square(&|flipped| tally.light_s - 2.0 * flipped.1),
        };
        exposure.stark_rad2 = (TAU * noise.stark_shift_hz).powi(2) * light_s2;
        let neighbours = device.neighbours(hardware.ions).usual_count();
        let each = PI * PI * (noise.over_rotation.powi(2) + neighbours * noise.crosstalk.powi(2));
        let flips = self.flipping.flips / n;
        exposure.addressing_rad2 = match (composite_flips, alternation) {
            // SK1 leaves a turn of about 2π·ε²·π for each flip.
            (true, _) => 4.0 * each * each * flips,
            (false, true) => each * (tally.dephasing / 2.0).min(flips),
            (false, false) => each * self.flips_squared,
        };
        // The angles of both laser signs drift the same way, so the errors of similar patterns add up.
        exposure.drift_loss += (n - 1.0) * (tally.common_drift.powi(2) + tally.drift_squared);
        exposure
    }
}
