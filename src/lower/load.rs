//! What a cost block will take, without building its events.

use std::f64::consts::{FRAC_PI_2, PI};

use super::beam::Beam;
use super::flips::Flipper;
use super::loops;
use crate::support::error::Result;
use crate::synth::Sequence;

/// The exposure of one cost block to each kind of noise.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Load {
    pub duration_s: f64,
    /// The time under the global drive, times its amplitude.
    pub beam_s: f64,
    /// The time with all ions turned by π/2 for addressed flips.
    pub turned_s: f64,
    pub flips: f64,
    pub global_rotations: f64,
    /// The exponent by which open loops lower a coherence.
    pub motion_loss: f64,
    /// An ion's time unflipped less its time flipped, by root mean square.
    pub unechoed_s: f64,
}

/// The part of a sequence's load that does not depend on γ.
pub(crate) struct Workload<'a> {
    beam: &'a Beam<'a>,
    sequence: &'a Sequence,
    echo: bool,
    flipping: Load,
}

impl<'a> Workload<'a> {
    pub fn new(beam: &'a Beam<'a>, sequence: &'a Sequence, echo: bool) -> Self {
        let flipper = Flipper::new(beam);
        let tick_s = beam.device.tick_s;
        let turn_s = beam.rotation_ticks(FRAC_PI_2).seconds(tick_s);
        let mut flipping = Load::default();
        for step in flipper.steps(sequence).filter(|step| !step.flips.is_empty()) {
            let flips_s = step.flips.len() as f64 * flipper.ticks.seconds(tick_s);
            flipping.flips += step.flips.iter().map(Vec::len).sum::<usize>() as f64;
            flipping.duration_s += flips_s;
            if flipper.turned {
                flipping.duration_s += 2.0 * turn_s;
                flipping.turned_s += flips_s + turn_s;
                flipping.global_rotations += 2.0;
            }
        }
        Self { beam, sequence, echo, flipping }
    }

    /// The load at an angle. With an echo, it is that of splitting every pulse.
    pub fn at(&self, gamma: f64) -> Result<Load> {
        let (beam, device) = (self.beam, self.beam.device);
        let parts = if self.echo { 2.0 } else { 1.0 };
        let toggle_s = (parts - 1.0) * beam.rotation_ticks(PI).seconds(device.tick_s);
        let in_a_field = !self.echo
            && (device.noise.field_offset_hz != 0.0 || device.noise.field_sigma_hz != 0.0);
        let mut flipped_s = vec![0.0; if in_a_field { beam.ions } else { 0 }];
        let reverses = in_a_field && Flipper::new(beam).reverses_field();
        let mut load = if gamma == 0.0 { Load::default() } else { self.flipping };
        for pulse in self.sequence.pulses.iter().filter(|pulse| pulse.weight * gamma != 0.0) {
            let shot = beam.shot(pulse.drive, pulse.weight * gamma.abs() / parts)?;
            let plays = parts * shot.repeats as f64;
            let duration_s = plays * shot.ticks.seconds(device.tick_s);
            load.duration_s += duration_s + toggle_s;
            load.beam_s += duration_s * shot.pulse.amplitude;
            load.global_rotations += parts - 1.0;
            if beam.has_several_modes() {
                load.motion_loss += plays * loops::motion_loss(beam, &shot.pulse, shot.ticks);
            }
            if reverses {
                pulse.pattern.ions().for_each(|ion| flipped_s[ion] += duration_s);
            }
        }
        if device.coupling.always_on {
            load.duration_s = load.beam_s.max(self.flipping.duration_s);
        }
        let upright_s = load.duration_s - load.turned_s;
        let squares = flipped_s.iter().map(|flipped_s| (upright_s - 2.0 * flipped_s).powi(2));
        load.unechoed_s = (squares.sum::<f64>() / beam.ions as f64).sqrt();
        Ok(load)
    }
}
