//! The global drive: which couplings it offers, and the controls that give a pulse its angle.

use std::f64::consts::{PI, TAU};

use super::loops::{self, Closure};
use super::timeline::clock_overflow;
use crate::device::{AmplitudeControl, Controls, Device, LaserSigns};
use crate::physics::pulse::Response;
use crate::schedule::{IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::{Drive, Matrix, pairs};

/// How a drive is set up.
#[derive(Clone, Copy)]
struct Setting {
    sign: LaserSign,
    /// The root mean square over pairs: of the rate in rad/s, or for one mode of `g_i g_j`.
    strength: f64,
    /// With several modes: the detuning that all pulses keep to.
    detuning_hz: f64,
    /// With several modes: the loops of every pulse, where the drive's shape is that of so many.
    loops: Option<u64>,
}

/// The controls for one pulse.
#[derive(Clone, Copy)]
pub(super) struct Shot {
    pub ticks: Ticks,
    pub pulse: IsingPulse,
    /// How often it is played in a row.
    pub repeats: u64,
    /// The angle that all repeats give after rounding, in units of the drive's shape.
    pub angle: f64,
}

#[derive(Clone)]
pub(crate) struct Beam<'a> {
    pub device: &'a Device,
    pub controls: &'a Controls,
    pub ions: usize,
    /// What synthesis may use. A pulse of weight w in a layer of angle γ gives `γ·w·J`.
    pub drives: Vec<Drive>,
    settings: Vec<Setting>,
}

impl<'a> Beam<'a> {
    pub fn new(device: &'a Device, ions: usize) -> Result<Self> {
        let controls =
            device.controls.as_ref().ok_or_else(|| Error::input("the device has no `controls`"))?;
        let mut beam = Self { device, controls, ions, drives: Vec::new(), settings: Vec::new() };
        let signs: &[LaserSign] = match controls.laser_sign {
            LaserSigns::Both => &[LaserSign::Plus, LaserSign::Minus],
            LaserSigns::Positive => &[LaserSign::Plus],
            LaserSigns::Negative => &[LaserSign::Minus],
        };
        let modes = &device.coupling.modes;
        for &sign in signs {
            let detuning_hz =
                if modes.len() > 1 { loops::best_detuning(&beam, sign)? } else { 0.0 };
            let (strength, drive) =
                beam.normalised(|i, j| match (&device.coupling.rate, &modes[..]) {
                    (Some(rate), _) => sign.value() * rate.get(i, j),
                    (None, [mode]) => sign.value() * mode.g.get(i) * mode.g.get(j),
                    (None, _) => loops::steady_rate(modes, sign.value() * detuning_hz, i, j),
                });
            if !(strength > 0.0 && strength.is_finite()) {
                return Err(Error::input(format!(
                    "target {} couples its ions with strength {strength}",
                    device.target
                )));
            }
            beam.drives.push(drive);
            beam.settings.push(Setting { sign, strength, detuning_hz, loops: None });
        }
        if beam.drives == [Drive::Uniform(-1.0), Drive::Uniform(1.0)] {
            beam.drives.reverse();
            beam.settings.reverse();
        }
        Ok(beam)
    }

    /// A coupling's root mean square over the pairs, and its shape.
    fn normalised(&self, coupling: impl Fn(usize, usize) -> f64) -> (f64, Drive) {
        let first = coupling(0, 1);
        if self.device.coupling.is_uniform()
            || pairs(self.ions).all(|(i, j)| coupling(i, j) == first)
        {
            return (first.abs(), Drive::Uniform(first.signum()));
        }
        let n = self.ions;
        let matrix =
            Matrix::from_fn(n, n, |i, j| if i == j { 0.0 } else { coupling(i.min(j), i.max(j)) });
        let strength = matrix.norm() / ((n * (n - 1)) as f64).sqrt();
        (strength, Drive::Shaped(matrix / strength))
    }

    /// Whether the paper's star constructions can run here.
    pub fn suits_stars(&self) -> bool {
        self.drives == Drive::EITHER_SIGN && !self.has_several_modes()
    }

    /// Whether a pulse's couplings depend on its duration.
    pub fn has_several_modes(&self) -> bool {
        self.device.coupling.modes.len() > 1
    }

    /// The fewest whole ticks that last so long.
    pub fn ticks(&self, duration_s: f64) -> Ticks {
        Ticks((duration_s / self.device.tick_s - 1e-6).ceil() as u64)
    }

    /// The time of a global rotation.
    pub fn rotation_ticks(&self, angle: f64) -> Ticks {
        self.ticks(self.controls.global_pi_s * wrapped(angle).abs() / PI)
    }

    /// The angle that a static coupling gives in `ticks`.
    pub fn static_angle(&self, ticks: f64) -> f64 {
        self.settings[0].strength * ticks * self.device.tick_s
    }

    /// With several modes: the drive whose shape is that of the best pulse for `angle`, at its
    /// real duration. A `drive` that is already such a one stays if it can give the angle.
    pub fn pin(&mut self, drive: usize, angle: f64) -> Result<usize> {
        let setting = self.settings[drive];
        if setting.loops.is_some() && self.shot(drive, angle)?.repeats == 1 {
            return Ok(drive);
        }
        // The headroom lets the weight grow when all are fitted to the real shapes.
        let closure = loops::best_loops(
            self,
            setting.sign,
            setting.detuning_hz,
            1.1 * angle / setting.strength,
        )?;
        let is_same =
            |other: &Setting| other.sign == setting.sign && other.loops == Some(closure.loops);
        if let Some(known) = self.settings.iter().position(is_same) {
            return Ok(known);
        }
        let angles = Response::new(self.device, self.ions).angles(
            &closure.pulse(setting.sign, 1.0),
            closure.ticks,
            &[],
        );
        let nominal = setting.strength * closure.ticks.seconds(self.device.tick_s);
        let shape = Matrix::from_fn(self.ions, self.ions, |i, j| {
            if i == j { 0.0 } else { angles.get(i, j) / nominal }
        });
        self.drives.push(Drive::Shaped(shape));
        self.settings.push(Setting { loops: Some(closure.loops), ..setting });
        Ok(self.drives.len() - 1)
    }

    /// The controls that give `angle ≥ 0` on a drive.
    pub(super) fn shot(&self, drive: usize, angle: f64) -> Result<Shot> {
        let Setting { sign, strength, detuning_hz, loops } = self.settings[drive];
        let tick_s = self.device.tick_s;
        let (closure, full_angle) = match &self.device.coupling.modes[..] {
            [] => return self.static_shot(drive, angle / strength / tick_s),
            [mode] => {
                let closure = loops::shortest(self, angle / strength)?;
                (closure, strength * mode.phase(closure.detuning_hz, closure.ticks.seconds(tick_s)))
            }
            _ => {
                let closure = match loops {
                    Some(loops) => Closure::at(self, loops, detuning_hz)?,
                    None => loops::best_loops(self, sign, detuning_hz, angle / strength)?,
                };
                (closure, strength * closure.ticks.seconds(tick_s))
            }
        };
        let repeats = (angle / full_angle - 1e-9).ceil().max(1.0);
        let amplitude = self.amplitude(angle / repeats / full_angle);
        let once = amplitude * amplitude * full_angle;
        let shape = match loops {
            Some(_) => (self.drives[drive].norm_squared(self.ions)
                / pairs(self.ions).count() as f64)
                .sqrt(),
            None => 1.0,
        };
        let pulse = IsingPulse {
            theta: Some(sign.value() * once * shape),
            ..closure.pulse(sign, amplitude)
        };
        Ok(Shot { ticks: closure.ticks, pulse, repeats: repeats as u64, angle: once * repeats })
    }

    /// The controls for what a static coupling does in `exact_ticks` at full amplitude.
    pub(super) fn static_shot(&self, drive: usize, exact_ticks: f64) -> Result<Shot> {
        if exact_ticks.is_nan() || exact_ticks > MAX_TICKS as f64 {
            return Err(clock_overflow());
        }
        let (ticks, amplitude) = match self.controls.amplitude {
            AmplitudeControl::Fixed => (exact_ticks.round().max(0.0), 1.0),
            AmplitudeControl::Variable => {
                let ticks = (exact_ticks / self.greatest_amplitude().powi(2)).ceil().max(1.0);
                (ticks, self.amplitude(exact_ticks / ticks))
            }
        };
        let sign = self.settings[drive].sign;
        let angle = amplitude * amplitude * self.static_angle(ticks);
        let pulse = IsingPulse {
            theta: Some(sign.value() * angle),
            ..IsingPulse::square(sign, amplitude, None)
        };
        Ok(Shot { ticks: Ticks(ticks as u64), pulse, repeats: 1, angle })
    }

    pub(super) fn greatest_amplitude(&self) -> f64 {
        self.controls
            .amplitude_step
            .map_or(1.0, |step| ((1.0 / step + 1e-9).floor() * step).min(1.0))
    }

    /// The available amplitude nearest to a share of the full angle.
    fn amplitude(&self, share: f64) -> f64 {
        let exact = share.sqrt();
        let stepped =
            self.controls.amplitude_step.map_or(exact, |step| (exact / step).round() * step);
        stepped.min(self.greatest_amplitude())
    }
}

/// The same rotation with an angle in [−π, π].
pub(super) fn wrapped(angle: f64) -> f64 {
    let angle = if angle.abs() <= PI { angle } else { angle - TAU * (angle / TAU).round() };
    if angle.abs() < 1e-14 { 0.0 } else { angle }
}
