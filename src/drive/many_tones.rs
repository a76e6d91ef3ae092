//! Pulses whose tones were designed for their graph: by `synth::multitone` for a global beam, and by `synth::own_beams`
//! for a beam on each ion.

use std::f64::consts::TAU;

use super::interface::{Drive, Properties};
use super::tone_pair::TonePair;
use crate::block::beam::Beam;
use crate::block::controls::{Designs, Motion, Shape, mean_of_lit};
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::loops::ModeMeans;
use crate::block::player::{IsingBlock, Played};
use crate::device::Mode;
use crate::support::error::Result;
use crate::support::parallel;
use crate::synth::multitone::TonePulse;
use crate::synth::own_beams::OwnPulse;
use crate::synth::plan::Plan;
use crate::synth::spectra::{self, Pulses};

pub(super) struct ManyTones;

impl Drive for ManyTones {
    fn properties(&self) -> Properties {
        Properties { allows_walsh_loops: false, ..TonePair.properties() }
    }

    fn beam<'a>(&self, hardware: Hardware<'a>, known: &Designs) -> Result<Beam<'a>> {
        TonePair.beam(hardware, known)
    }

    /// Each pulse of the plan becomes a setting of its own.
    fn adapt(&self, beam: &mut Beam<'_>, plan: &Plan) {
        let Some(spectra) = &plan.spectra else { return };
        let means = ModeMeans::new(beam.hardware);
        let shapes = match &spectra.pulses {
            Pulses::Global(pulses) => {
                beam.spectra.extend(pulses.iter().map(|pulse| pulse.tones.clone()));
                parallel::indices(pulses.len(), |index| {
                    shape(&means, &pulses[index], index, spectra.angle)
                })
            }
            Pulses::Own(pulses) => {
                let add = |pulse: &OwnPulse| {
                    let first = beam.spectra.len();
                    beam.spectra.extend_from_slice(&pulse.tones);
                    own_shape(pulse, first, spectra.angle)
                };
                pulses.iter().map(add).collect()
            }
        };
        for (shape, setting) in shapes.into_iter().zip(&spectra.settings) {
            beam.add_setting(0, shape, setting.clone());
        }
    }

    /// The tones were designed for their exact couplings, and only their amplitude changes.
    fn needs_fit(&self, _beam: &Beam<'_>) -> bool {
        false
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        TonePair.play(block, list)
    }
}

/// A pulse whose tones have the index `spectrum`, and which gives `angle` at amplitude 1.
fn shape(means: &ModeMeans<'_>, pulse: &TonePulse, spectrum: usize, angle: f64) -> Shape {
    let (ticks, tones) = (pulse.ticks, std::slice::from_ref(&pulse.tones));
    let force = means.response.force(&spectra::controls(pulse, 0), ticks, tones);
    let open = |shift_hz: f64| -> f64 {
        let left = |(mode, g_squared): (&Mode, f64)| {
            g_squared * force.spectrum(TAU * (means.com_hz + mode.offset_hz + shift_hz)).norm_sqr()
        };
        means.modes().map(left).sum()
    };
    let driven =
        means.modes().zip(&pulse.loop_sizes_s3).filter(|((mode, _), _)| mode.offset_hz == 0.0);
    let motion = Motion {
        open: open(0.0),
        drifted: open(means.device.noise.mode_error_hz),
        excursion_s: driven.map(|((_, g_squared), size)| g_squared * size).sum(),
        angle_drift: 0.0,
    };
    let carrier_saturation = means.carrier_saturation(&pulse.tones);
    let (pulse, unit_angle) =
        (spectra::controls(pulse, spectrum), angle / (1.0 - carrier_saturation));
    Shape { ticks, pulse, unit_angle, carrier_saturation, motion }
}

/// A pulse whose ions' tones start at the index `first`, and which gives its weight times `angle` at amplitude 1.
fn own_shape(pulse: &OwnPulse, first: usize, angle: f64) -> Shape {
    let OwnPulse { ticks, open, drifted, excursion_s, .. } = *pulse;
    let carrier_saturation = mean_of_lit(&pulse.carrier_saturations);
    Shape {
        ticks,
        pulse: pulse.controls(first),
        unit_angle: angle * pulse.weight / (1.0 - carrier_saturation),
        carrier_saturation,
        motion: Motion { open, drifted, excursion_s, angle_drift: 0.0 },
    }
}
