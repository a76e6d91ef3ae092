//! The input and the result of designing multi-tone pulses.

use crate::device::Device;
use crate::schedule::{BeatTone, Ticks};
use crate::support::monitor::Monitor;
use crate::synth::{Goal, Matrix, Pattern};

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub device: &'a Device,
    /// The device before its frequencies were rounded, if they were. The finished tones are corrected for it.
    pub exact_device: Option<&'a Device>,
    pub ions: usize,
    /// The wanted θ_ij in radians, of either sign, with rows of zeros for the idle ions.
    pub angles: &'a Matrix,
    /// The ions that carry no node. They are decoupled exactly, whatever the goal.
    pub idle_ions: &'a [usize],
    /// Its `max_pulses` counts the two halves of an echo as one.
    pub goal: Goal,
    /// Whether each pulse is played twice, each time for half its angle.
    pub echo: bool,
    pub seed: u64,
    pub monitor: &'a Monitor,
}

impl Request<'_> {
    /// How often each pulse is played.
    pub(super) fn plays(&self) -> f64 {
        if self.echo { 2.0 } else { 1.0 }
    }
}

/// One pulse as it is played: under an echo, one of the two halves.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TonePulse {
    pub pattern: Pattern,
    /// In rising frequency, with amplitudes as shares of full scale. Their sum's modulus stays below 1.
    pub tones: Vec<BeatTone>,
    pub ticks: Ticks,
    pub ramp: Ticks,
    /// For each mode, `∫|α(t)|² dt` over the pulse before the factor `g_im²`, in s³. Heating at a rate
    /// ṅ costs `2ṅ·Σ_i g_im²` times this of fidelity.
    pub loop_sizes_s3: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct TonePlan {
    /// In playing order. The ions are unflipped before the first and after the last.
    pub pulses: Vec<TonePulse>,
    /// The relative Frobenius error of the angles, by the closed form.
    pub error: f64,
    /// The part of that error on pairs with an idle ion.
    pub idle_error: f64,
    /// Whether the tones met the tolerance, or the best fit within `max_pulses`, before they were
    /// rounded to the device's steps.
    pub converged: bool,
    /// Whether they were then corrected for the request's `exact_device`.
    pub is_for_exact_device: bool,
}
