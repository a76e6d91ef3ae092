//! What a device's control system can do.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::checks::{is_default, non_negative, positive};

/// The signs that the global drive can take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LaserSigns {
    /// Either.
    Both,
    /// Only +1.
    Positive,
    /// Only −1.
    Negative,
}

/// Whether the global drive can be turned down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AmplitudeControl {
    /// Any amplitude in (0, 1].
    Variable,
    /// Always 1.
    Fixed,
}

/// Whether the ions share the entangling beam.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Beams {
    /// One beam lights all ions.
    #[default]
    Global,
    /// Each ion has a beam with its own tones.
    EachIon,
}

/// What a device's control system can do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Controls {
    /// The most ions that the trap holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_ions: Option<usize>,
    /// Whether the ions share the entangling beam. Left out, they do.
    #[serde(default, skip_serializing_if = "is_default")]
    pub beams: Beams,
    /// The signs that the global drive can take.
    pub laser_sign: LaserSigns,
    /// Whether the global drive can be turned down.
    pub amplitude: AmplitudeControl,
    /// The resolution of the global drive's amplitude, as a share of full scale.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amplitude_step: Option<f64>,
    /// The least detuning from the centre-of-mass mode.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detuning_min_hz: Option<f64>,
    /// The greatest detuning from the centre-of-mass mode.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detuning_max_hz: Option<f64>,
    /// The resolution of the detuning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequency_step_hz: Option<f64>,
    /// The resolution of a beat note's phase.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase_step_rad: Option<f64>,
    /// The length of a laser pulse's sin² edges. 0 is square. Left out, the compiler chooses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ramp_s: Option<f64>,
    /// The most tone pairs in one pulse, on each beam. Left out, it is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_tones: Option<usize>,
    /// The least gap that the electronics need between events.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dead_time_s: Option<f64>,
    /// The time of a π rotation of all ions about x or y, at full amplitude.
    pub global_pi_s: f64,
    /// The time of an addressed π flip.
    pub addressed_pi_s: f64,
    /// The axes about which single ions can be flipped. With none, the device plays what needs no addressing.
    pub addressed_axes: Vec<Axis>,
    /// How many ions can be flipped at once; left out, any number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub addressed_at_once: Option<usize>,
    /// The time of the readout.
    pub measure_s: f64,
}

impl Controls {
    pub(super) fn check(&self) -> Result<(), String> {
        non_negative("controls.global_pi_s", self.global_pi_s)?;
        non_negative("controls.addressed_pi_s", self.addressed_pi_s)?;
        non_negative("controls.measure_s", self.measure_s)?;
        for (key, time_s) in [("ramp_s", self.ramp_s), ("dead_time_s", self.dead_time_s)] {
            let time_s = time_s.unwrap_or(0.0);
            non_negative(&format!("controls.{key}"), time_s)?;
            if time_s >= 0.1 {
                return Err(format!(
                    "controls.{key} is {time_s:?}, but is in seconds and must be below 0.1: was it meant in µs?"
                ));
            }
        }
        for (key, value) in [
            ("controls.max_tones", self.max_tones.map(|count| count as f64)),
            ("controls.phase_step_rad", self.phase_step_rad),
            ("controls.max_ions", self.max_ions.map(|count| count as f64)),
            ("controls.addressed_at_once", self.addressed_at_once.map(|count| count as f64)),
            ("controls.amplitude_step", self.amplitude_step),
            ("controls.detuning_min_hz", self.detuning_min_hz),
            ("controls.detuning_max_hz", self.detuning_max_hz),
            ("controls.frequency_step_hz", self.frequency_step_hz),
        ] {
            value.map_or(Ok(()), |value| positive(key, value))?;
        }
        if let (Some(min), Some(max)) = (self.detuning_min_hz, self.detuning_max_hz)
            && min > max
        {
            return Err(format!("controls.detuning_min_hz is {min}, above the maximum of {max}"));
        }
        if self.amplitude_step.is_some_and(|step| step > 1.0) {
            return Err("controls.amplitude_step is a share of full scale, so at most 1".into());
        }
        Ok(())
    }
}
