//! The settings of the global drive: which couplings each gives, and the controls for an angle.

use std::sync::Arc;

use super::controls::{Motion, PulseControls, PulseDesigner, Shape, power_for};
use super::hardware::{Hardware, clock_overflow};
use super::loops;
use crate::device::{AmplitudeControl, Axis, LaserSigns, PerIon};
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::task::Timing;
use crate::synth::{Matrix, Setting, pairs};

/// A pulse of fixed length can give this much more than its angle, so that its weight can grow when
/// all pulses are fitted to their real couplings.
const HEADROOM: f64 = 1.1;
/// A Debye–Waller factor below this would use up that headroom.
const STRONG_DEBYE_WALLER: f64 = 0.96;
/// How often the amplitude is corrected after a change of phase. Each correction leaves about a
/// hundredth of the error.
const TRIMS: usize = 3;

/// The relative error of the angles of a pulse in which the ions have their own tones, where a wave lies near a mode.
const CLOSED_FORM_PRECISION: f64 = 5e-8;

/// The pulses that a device can play at one laser sign.
#[derive(Clone)]
pub(crate) struct Side<'a> {
    sign: LaserSign,
    /// The root mean square over the pairs: of the rate in rad/s, or if one mode dominates of `g_i·g_j`.
    strength: f64,
    /// None for a static coupling.
    designer: Option<Arc<dyn PulseDesigner + 'a>>,
}

impl<'a> Side<'a> {
    /// A side with its setting, which is `coupling` scaled to a root mean square of 1.
    fn new(
        Hardware { device, ions: n, .. }: Hardware<'_>,
        sign: LaserSign,
        coupling: impl Fn(usize, usize) -> f64,
    ) -> Result<(Self, Setting)> {
        let first = coupling(0, 1);
        let is_uniform =
            device.coupling.is_uniform() || pairs(n).all(|(i, j)| coupling(i, j) == first);
        let (strength, setting) = if is_uniform {
            (first.abs(), Setting::Uniform(first.signum()))
        } else {
            let matrix = symmetric(n, coupling);
            let strength = matrix.norm() / ((n * (n - 1)) as f64).sqrt();
            (strength, Setting::Shaped(matrix / strength))
        };
        if !(strength > 0.0 && strength.is_finite()) {
            let target = &device.target;
            return Err(Error::input(format!(
                "target {target} couples its ions with strength {strength}"
            )));
        }
        Ok((Self { sign, strength, designer: None }, setting))
    }

    /// A side of a drive on modes, with its setting. `detuning_hz` is given if the modes are crowded,
    /// and `designer` gets the side's strength.
    pub fn on_modes(
        hardware: Hardware<'a>,
        sign: LaserSign,
        detuning_hz: Option<f64>,
        designer: impl FnOnce(f64) -> Arc<dyn PulseDesigner + 'a>,
    ) -> Result<(Self, Setting)> {
        let modes = &hardware.device.coupling.modes;
        let driven = modes.iter().find(|mode| mode.offset_hz == 0.0 && detuning_hz.is_none());
        let bare = |i, j| match driven {
            Some(mode) => sign.value() * mode.g.get(i) * mode.g.get(j),
            None => loops::steady_rate(modes, sign.value() * detuning_hz.unwrap_or(0.0), i, j),
        };
        // With several modes, the Debye–Waller factor is counted later, when each pulse is fitted. Only a strong one is
        // allowed for here, by its mean.
        let mut shares = Response::new(hardware.device, hardware.ions).shares(&[]);
        if modes.len() > 1 {
            let mean = shares.iter().sum::<f64>() / shares.len() as f64;
            shares.fill(if driven.is_some() && mean < STRONG_DEBYE_WALLER { mean } else { 1.0 });
        }
        let share = |ion: usize| shares.get(ion).copied().unwrap_or(1.0);
        let (side, setting) = Self::new(hardware, sign, |i, j| bare(i, j) * share(i) * share(j))?;
        Ok((Self { designer: Some(designer(side.strength)), ..side }, setting))
    }
}

fn symmetric(n: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::from_fn(n, n, |i, j| if i < j { entry(i, j) } else { 0.0 });
    matrix.fill_lower_triangle_with_upper_triangle();
    matrix
}

#[derive(Clone)]
pub(crate) struct Beam<'a> {
    pub hardware: Hardware<'a>,
    /// What synthesis may use. A pulse of weight w in a block of angle γ gives `γ·w·J`. The first
    /// settings are those of the laser signs, and the others have a fixed timing.
    pub settings: Vec<Setting>,
    /// Whether other modes lie near enough to the driven one to shape every pulse.
    pub modes_are_crowded: bool,
    /// The tones of the settings that have several.
    pub spectra: Vec<Vec<BeatTone>>,
    /// A pulse of a greater angle is played as several.
    pub max_angle: f64,
    response: Response<'a>,
    sides: Vec<Side<'a>>,
    /// Each setting's side, and its pulse if the timing is fixed. Otherwise the timing is chosen for
    /// each angle, and the couplings are assumed not to depend on it.
    timings: Vec<(usize, Option<Shape>)>,
}

impl<'a> Beam<'a> {
    /// A beam with a side for each laser sign that the device has.
    pub fn new(
        hardware: Hardware<'a>,
        modes_are_crowded: bool,
        side: impl Fn(LaserSign) -> Result<(Side<'a>, Setting)>,
    ) -> Result<Self> {
        let signs: &[LaserSign] = match hardware.controls.laser_sign {
            LaserSigns::Both => &[LaserSign::Plus, LaserSign::Minus],
            LaserSigns::Positive => &[LaserSign::Plus],
            LaserSigns::Negative => &[LaserSign::Minus],
        };
        let (mut sides, mut settings): (Vec<_>, Vec<_>) =
            signs.iter().copied().map(side).collect::<Result<_>>()?;
        if settings == [Setting::Uniform(-1.0), Setting::Uniform(1.0)] {
            settings.reverse();
            sides.reverse();
        }
        Ok(Self {
            hardware,
            settings,
            modes_are_crowded,
            spectra: Vec::new(),
            max_angle: f64::INFINITY,
            response: Response::new(hardware.device, hardware.ions),
            timings: (0..sides.len()).map(|side| (side, None)).collect(),
            sides,
        })
    }

    pub fn of_static_coupling(hardware: Hardware<'a>) -> Result<Self> {
        let rate = hardware.device.coupling.rate.as_ref();
        let rate = rate.ok_or_else(|| Error::input("the device has no coupling.static"))?;
        Self::new(hardware, false, |sign| {
            Side::new(hardware, sign, |i, j| sign.value() * rate.get(i, j))
        })
    }

    /// The strength of its first side.
    pub fn strength(&self) -> f64 {
        self.sides[0].strength
    }

    /// Whether a pulse's couplings depend on its duration or its amplitude, other than by a factor.
    pub fn needs_refit(&self) -> bool {
        self.hardware.device.coupling.modes.len() > 1 || self.carrier_differs_by_ion()
    }

    /// Whether synthesis may treat the coupling as uniform, with correcting pulses added afterwards.
    pub fn needs_corrections(&self) -> bool {
        self.needs_refit() && !self.modes_are_crowded
    }

    pub fn carrier_differs_by_ion(&self) -> bool {
        let device = self.hardware.device;
        device.has_carrier()
            && device.axis == Axis::X
            && matches!(&device.coupling.rabi_hz, Some(PerIon::Each(hz)) if hz.iter().any(|it| *it != hz[0]))
    }

    /// The setting of free timing that has the same laser sign.
    pub fn side_of(&self, setting: usize) -> usize {
        self.timings[setting].0
    }

    /// The angle that a static coupling gives in `ticks`.
    pub fn static_angle(&self, ticks: f64) -> f64 {
        self.strength() * ticks * self.hardware.device.tick_s
    }

    /// The setting with the real couplings of the best pulse for `angle`. If `setting` has a fixed
    /// timing that can give the angle, it is kept.
    pub fn setting_for_angle(&mut self, setting: usize, angle: f64) -> Result<usize> {
        let (side, fixed) = self.timings[setting];
        let Some(designer) = &self.sides[side].designer else { return Ok(setting) };
        let repeats = self.least_repeats(angle);
        if fixed.is_some() && self.controls(setting, angle)?.repeats as f64 <= repeats {
            return Ok(setting);
        }
        let shape = designer.shape(HEADROOM * angle / repeats)?;
        let is_same = |(_, other): &(usize, Option<Shape>)| {
            other.is_some_and(|other| (other.ticks, other.pulse) == (shape.ticks, shape.pulse))
        };
        Ok(self.timings.iter().position(is_same).unwrap_or_else(|| {
            let real = self.real_setting(&shape.pulse, shape.ticks, shape.angle_at(1.0));
            self.add_setting(side, shape, real)
        }))
    }

    fn least_repeats(&self, angle: f64) -> f64 {
        (angle / self.max_angle).ceil().max(1.0)
    }

    /// A setting with the same fixed timing, and the couplings that it has at the amplitude for `angle`.
    pub fn setting_at_amplitude(&mut self, setting: usize, angle: f64) -> Result<usize> {
        let PulseControls { pulse, ticks, repeats, angle, .. } = self.controls(setting, angle)?;
        let (side, Some(shape)) = self.timings[setting] else { return Ok(setting) };
        if angle == 0.0 {
            return Ok(setting);
        }
        Ok(self.add_setting(side, shape, self.real_setting(&pulse, ticks, angle / repeats as f64)))
    }

    /// The true angles of a pulse, divided by its nominal `angle`.
    fn real_setting(&self, pulse: &IsingPulse, ticks: Ticks, angle: f64) -> Setting {
        let angles = self.response.angles(pulse, ticks, &self.spectra);
        Setting::Shaped(angles.matrix(self.hardware.ions) / angle)
    }

    /// Adds a setting of fixed timing, and returns its index.
    pub fn add_setting(&mut self, side: usize, shape: Shape, setting: Setting) -> usize {
        self.settings.push(setting);
        self.timings.push((side, Some(shape)));
        self.settings.len() - 1
    }

    /// The controls that give `angle ≥ 0` at a setting.
    pub fn controls(&self, setting: usize, angle: f64) -> Result<PulseControls> {
        let (hardware, (side, fixed)) = (self.hardware, self.timings[setting]);
        let Side { strength, designer, .. } = &self.sides[side];
        let shape = match (fixed, designer) {
            (Some(shape), _) => shape,
            (None, Some(designer)) => designer.shape(angle / self.least_repeats(angle))?,
            (None, None) => {
                return self.static_controls(setting, angle / strength / hardware.device.tick_s);
            }
        };
        let repeats = (angle / shape.angle_at(1.0) - 1e-9).ceil().max(1.0);
        let power = power_for(angle / repeats / shape.unit_angle, shape.carrier_saturation);
        let amplitude = hardware.amplitude(power);
        let once = shape.angle_at(amplitude);
        let size = if fixed.is_some() { self.typical(setting) } else { 1.0 };
        Ok(PulseControls {
            ticks: shape.ticks,
            pulse: IsingPulse {
                amplitude,
                theta: Some(shape.pulse.sign.value() * once * size),
                ..shape.pulse
            },
            repeats: repeats as u64,
            angle: once * repeats,
            motion: shape.motion.at_power(amplitude * amplitude),
        })
    }

    /// The root mean square of a setting's couplings.
    fn typical(&self, setting: usize) -> f64 {
        let n = self.hardware.ions;
        (self.settings[setting].norm_squared(n) / (n * (n - 1) / 2) as f64).sqrt()
    }

    /// Gives a laser pulse another phase, and corrects its amplitude and `theta` for the change of angle
    /// that this causes. Returns the Frobenius norm of the difference that remains between its angles
    /// and those of its setting.
    pub fn with_phase(&self, setting: usize, controls: &mut PulseControls, phase: f64) -> f64 {
        if controls.pulse.has_own_tones() {
            return self.with_own_carriers(setting, controls);
        }
        let is_turned = phase != controls.pulse.phase;
        if !is_turned && !self.carrier_differs_by_ion() {
            return 0.0;
        }
        let (n, once) = (self.hardware.ions, controls.angle / controls.repeats as f64);
        let seen = if self.hardware.device.coupling.is_uniform() { 2 } else { n };
        let count = (seen * (seen - 1) / 2) as f64;
        // The mean squares over the pairs of the angles, and of their errors.
        let measured = |pulse: &IsingPulse| {
            let angles = self.response.angles(pulse, controls.ticks, &self.spectra).matrix(seen);
            let (squares, missing) = pairs(seen).fold((0.0, 0.0), |(squares, missing), (i, j)| {
                let (angle, wanted) = (angles[(i, j)], once * self.settings[setting].get(i, j));
                (squares + angle * angle, missing + (angle - wanted).powi(2))
            });
            (squares / count, missing / count)
        };
        let mut pulse = IsingPulse { phase, ..controls.pulse };
        let (mut square, mut missing) = measured(&pulse);
        for _ in 0..if is_turned && square > 0.0 { TRIMS } else { 0 } {
            let power = pulse.amplitude.powi(2) * once * self.typical(setting) / square.sqrt();
            let trimmed = IsingPulse { amplitude: self.hardware.amplitude(power), ..pulse };
            match measured(&trimmed) {
                after if after.1 < missing => (pulse, (square, missing)) = (trimmed, after),
                _ => break,
            }
        }
        controls.pulse = IsingPulse { theta: Some(pulse.sign.value() * square.sqrt()), ..pulse };
        (missing * (n * (n - 1) / 2) as f64).sqrt()
    }

    /// As [`Self::with_phase`], if the ions have their own tones. Their carriers differ, so that a lower amplitude
    /// changes the angles unevenly.
    fn with_own_carriers(&self, setting: usize, controls: &mut PulseControls) -> f64 {
        let (n, pulse) = (self.hardware.ions, controls.pulse);
        let once = controls.angle / controls.repeats as f64;
        let [now, full] = [pulse.amplitude, 1.0].map(|amplitude| {
            self.response.shares_in(&IsingPulse { amplitude, ..pulse }, &self.spectra)
        });
        let full_angle = self.timings[setting].1.map_or(0.0, |shape| shape.angle_at(1.0));
        let (squares, missing) = pairs(n).fold((0.0, 0.0), |(squares, missing), (i, j)| {
            let gain = pulse.amplitude.powi(2) * now[i] * now[j] / (full[i] * full[j]);
            let [angle, wanted] =
                [gain * full_angle, once].map(|it| it * self.settings[setting].get(i, j));
            (squares + angle * angle, missing + (angle - wanted).powi(2))
        });
        controls.pulse.theta = Some((squares / (n * (n - 1) / 2) as f64).sqrt());
        missing.sqrt() + CLOSED_FORM_PRECISION * squares.sqrt()
    }

    /// The controls for what a static coupling does in `exact_ticks` at full amplitude.
    pub fn static_controls(&self, setting: usize, exact_ticks: f64) -> Result<PulseControls> {
        if exact_ticks.is_nan() || exact_ticks > MAX_TICKS as f64 {
            return Err(clock_overflow());
        }
        let hardware = self.hardware;
        let (ticks, amplitude) = match hardware.controls.amplitude {
            AmplitudeControl::Fixed => (exact_ticks.round().max(0.0), 1.0),
            AmplitudeControl::Variable => {
                let ticks = (exact_ticks / hardware.greatest_amplitude().powi(2)).ceil().max(1.0);
                (ticks, hardware.amplitude(exact_ticks / ticks))
            }
        };
        let sign = self.sides[setting].sign;
        let angle = amplitude * amplitude * self.static_angle(ticks);
        let theta = Some(sign.value() * angle);
        let pulse = IsingPulse { theta, ..IsingPulse::square(sign, amplitude, None) };
        Ok(PulseControls {
            ticks: Ticks(ticks as u64),
            pulse,
            repeats: 1,
            angle,
            motion: Motion::default(),
        })
    }
}

impl Timing for Beam<'_> {
    fn pulse(&self, setting: usize, angle: f64) -> Result<(IsingPulse, Ticks)> {
        let PulseControls { pulse, ticks, .. } = self.controls(setting, angle)?;
        Ok((IsingPulse { amplitude: 1.0, theta: None, ..pulse }, ticks))
    }
}
