//! What a cost block will be exposed to, without building its events.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::flip::flipper::Flipper;
use super::pulse::beam::Beam;
use super::pulse::loops;
use crate::device::{Axis, DriveKind};
use crate::support::error::Result;
use crate::synth::Sequence;
use crate::synth::recipe::Compensation;

/// The share of their squared error that flips under a running coupling keep when their senses are
/// chosen well. It is typical of exact blocks on 4 to 12 ions.
const LEFT_BY_SENSES: f64 = 0.5;

/// The exposure of one cost block to each kind of noise.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Exposure {
    pub duration_s: f64,
    /// The time under the global drive, times its amplitude.
    pub beam_s: f64,
    /// The time with all ions turned by π/2 for addressed flips.
    pub turned_s: f64,
    pub flips: f64,
    pub global_rotations: f64,
    /// An ion's time unflipped less its time flipped, by root mean square.
    pub unechoed_s: f64,
    /// The exponents by which an ion's coherence falls: through open loops, through a shift of the
    /// modes, and through heating.
    pub motion_loss: f64,
    pub drift_loss: f64,
    pub heating_loss: f64,
    /// The mean squares of the angle by which an ion is turned wrongly: by the drive's Stark shift,
    /// by over-rotation and crosstalk, and by a coupling that runs during flips.
    pub stark_rad2: f64,
    pub addressing_rad2: f64,
    pub finite_flip_rad2: f64,
}

/// The part of a sequence's exposure that does not depend on γ.
pub(crate) struct Workload<'a> {
    beam: Beam<'a>,
    sequence: &'a Sequence,
    compensation: Compensation,
    flipping: Exposure,
    /// The mean over the ions of the square of their number of flips.
    flips_squared: f64,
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
        let device = hardware.device;
        if device.coupling.always_on && !device.is_spin_only() {
            // Each flip turns its ion by about 2·(2τ/π)·J about a wrong axis, for each other ion.
            let angle = 4.0 / PI * beam.static_angle(flipper.ticks.0 as f64);
            flipping.finite_flip_rad2 =
                LEFT_BY_SENSES * flipping.flips / n * (n - 1.0) * angle * angle;
            // The global π pulses of an echo each couple the ions across the axis, with one sign.
            let toggles = if compensation.echo { sequence.pulse_count() as f64 } else { 0.0 };
            let across = toggles * beam.static_angle(hardware.rotation_ticks(PI).0 as f64) / 2.0;
            flipping.finite_flip_rad2 += 2.0 * (n - 1.0) * across * across;
        }
        let flips_squared = counts.iter().map(|count| count * count).sum::<f64>() / n;
        Self { beam, sequence, compensation, flipping, flips_squared }
    }

    /// The exposure at an angle. With an echo, it is that of splitting every pulse.
    pub fn at(&self, gamma: f64) -> Result<Exposure> {
        let (beam, hardware) = (&self.beam, self.beam.hardware);
        let (device, noise) = (hardware.device, &hardware.device.noise);
        let Compensation { echo, walsh_loops, .. } = self.compensation;
        let (n, parts) = (hardware.ions as f64, self.compensation.parts() as f64);
        let dead_s = hardware.seconds(hardware.dead_ticks());
        let toggle_s =
            if echo { hardware.seconds(hardware.rotation_ticks(PI)) + dead_s } else { 0.0 };
        let is_shifted =
            [noise.field_offset_hz, noise.field_sigma_hz, noise.stark_shift_hz] != [0.0; 3];
        let reverses = Flipper::new(hardware, false).reverses_field();
        // Each ion's time flipped, and the part of it at full power.
        let mut flipped_s = vec![(0.0, 0.0); if is_shifted && !echo { hardware.ions } else { 0 }];
        let mut sums = Sums::default();
        let mut exposure = if gamma == 0.0 { Exposure::default() } else { self.flipping };
        let thermal = 2.0 * (2.0 * noise.mean_phonons + 1.0);
        for pulse in self.sequence.pulses.iter().filter(|pulse| pulse.weight * gamma != 0.0) {
            let controls = beam.controls(pulse.setting, pulse.weight * gamma.abs() / parts)?;
            let (plays, once_s) =
                (parts * controls.repeats as f64, hardware.seconds(controls.ticks));
            let duration_s = plays * once_s;
            exposure.duration_s += duration_s + controls.repeats as f64 * toggle_s + plays * dead_s;
            exposure.beam_s += duration_s * controls.pulse.amplitude;
            exposure.global_rotations += if echo { controls.repeats as f64 } else { 0.0 };
            if device.drive_kind() == DriveKind::Square && beam.modes_are_crowded {
                exposure.motion_loss +=
                    plays * loops::motion_loss(hardware, &controls.pulse, controls.ticks);
            }
            let motion = controls.motion;
            let slip = TAU * noise.mode_error_hz * (once_s + toggle_s);
            let unpaired = if walsh_loops { (slip * slip / 2.0).min(2.0) } else { 1.0 };
            exposure.motion_loss += plays * thermal * motion.open;
            exposure.drift_loss += plays * thermal * motion.drifted * unpaired;
            exposure.heating_loss += plays * 4.0 * noise.heating * motion.excursion_s;
            let (angle, light_s) =
                (parts * controls.angle, duration_s * controls.pulse.amplitude.powi(2));
            sums.add(
                n,
                pulse.pattern.ions().len() as f64,
                angle,
                motion.angle_drift,
                light_s,
                controls.repeats as f64,
            );
            if reverses && !flipped_s.is_empty() {
                for ion in pulse.pattern.ions() {
                    flipped_s[ion] = (flipped_s[ion].0 + duration_s, flipped_s[ion].1 + light_s);
                }
            }
        }
        if device.coupling.always_on {
            exposure.duration_s = exposure.beam_s.max(self.flipping.duration_s);
        }
        let mean_square = |net: &dyn Fn(&(f64, f64)) -> f64| {
            flipped_s.iter().map(|flipped| net(flipped).powi(2)).sum::<f64>() / n
        };
        let upright_s = exposure.duration_s - exposure.turned_s;
        exposure.unechoed_s = mean_square(&|flipped| upright_s - 2.0 * flipped.0).sqrt();
        let net_light_s2 = mean_square(&|flipped| sums.light_s - 2.0 * flipped.1);
        if gamma != 0.0 {
            self.add_systematic_errors(&mut exposure, &sums, net_light_s2, reverses);
        }
        Ok(exposure)
    }

    /// An error across the Ising axis is cancelled by an opposite one only as far as the pulses
    /// between them leave the ion alone, which `Sums::scrambling` measures.
    fn add_systematic_errors(
        &self,
        exposure: &mut Exposure,
        sums: &Sums,
        net_light_s2: f64,
        reverses: bool,
    ) {
        let hardware = self.beam.hardware;
        let (device, noise, n) = (hardware.device, &hardware.device.noise, hardware.ions as f64);
        let Compensation { echo, alternation, composite_flips, .. } = self.compensation;
        let is_across = device.axis == Axis::X;
        let light_s2 = match (echo, alternation && !reverses) {
            (true, _) if is_across => sums.scrambled_light_s2 / 8.0,
            (true, _) => 0.0,
            (false, true) => sums.scrambled_light_s2,
            (false, false) => net_light_s2,
        };
        if !device.coupling.always_on {
            exposure.stark_rad2 = (TAU * noise.stark_shift_hz).powi(2) * light_s2;
        }
        let each = PI * PI * (noise.over_rotation.powi(2) + 2.0 * noise.crosstalk.powi(2));
        let flips = self.flipping.flips / n;
        exposure.addressing_rad2 = match (composite_flips, alternation) {
            // SK1 leaves a turn of about 2π·ε²·π for each flip.
            (true, _) => 4.0 * each * each * flips,
            (false, true) => each * (sums.scrambling / 2.0).min(flips),
            (false, false) => each * self.flips_squared,
        };
        // The angles of both laser signs drift the same way, so similar patterns add up.
        exposure.drift_loss += (n - 1.0) * (sums.common_drift.powi(2) + sums.drift_squared);
    }
}

/// Sums over the pulses of a block.
#[derive(Default)]
struct Sums {
    /// The time at full power.
    light_s: f64,
    /// The exponent by which the pulses would dephase an ion, each on its own.
    scrambling: f64,
    /// Each pulse's squared time at full power, times its part of that.
    scrambled_light_s2: f64,
    /// The drift of the angles: its mean over the pairs, and the sum of its squares.
    common_drift: f64,
    drift_squared: f64,
}

impl Sums {
    fn add(
        &mut self,
        n: f64,
        flipped: f64,
        angle: f64,
        angle_drift: f64,
        light_s: f64,
        repeats: f64,
    ) {
        let scrambling = (2.0 * (n - 1.0) * angle * angle).min(1.0);
        self.light_s += light_s;
        self.scrambling += scrambling;
        self.scrambled_light_s2 += light_s * light_s * scrambling / repeats.powi(3);
        let alike = ((n - 2.0 * flipped).powi(2) - n) / (n * (n - 1.0));
        self.common_drift += angle * angle_drift * alike;
        self.drift_squared += (angle * angle_drift).powi(2);
    }
}
