//! The global drive: which couplings it offers, and the controls that give a pulse its angle.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::catalogue::Catalogue;
use super::controls::{Motion, PulseControls};
use super::laser::{Designer, Shape};
use super::loops::{self, Closure};
use crate::device::{AmplitudeControl, Axis, Device, DriveKind, LaserSigns, Mode, PerIon};
use crate::lower::hardware::{Hardware, clock_overflow};
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::plan::Plan;
use crate::synth::spectra::Spectra;
use crate::synth::{Matrix, Setting, pairs};

/// A mode more than this many times the greatest detuning away only perturbs a pulse.
const FAR_MODE: f64 = 4.0;
/// A pulse whose length is fixed can give this much more than its angle, so that its weight can
/// grow when all are fitted to their real couplings.
const HEADROOM: f64 = 1.1;
/// Where pulses are kept short: the infidelity that an echoed or Walsh pair of them may leave.
const LEFT_BY_A_PAIR: f64 = 1e-4;
/// How often the amplitude of a pulse at another phase is trimmed. Each time leaves about a hundredth.
const TRIMS: usize = 3;

/// The pulses that a device can play at one laser sign.
#[derive(Clone)]
struct Side<'a> {
    sign: LaserSign,
    /// The root mean square over pairs: of the rate in rad/s, or for one mode of `g_i g_j`.
    strength: f64,
    /// Among crowded modes: the detuning that all pulses keep to.
    detuning_hz: f64,
    catalogue: Option<Arc<Catalogue<'a>>>,
}

/// The timing of a drive's pulses.
#[derive(Clone, Copy)]
enum Timing {
    /// It is chosen for each angle, and the couplings are taken not to depend on it.
    Free,
    /// So many square loops.
    Loops(u64),
    /// One laser pulse.
    Laser(Shape),
}

#[derive(Clone)]
pub(crate) struct Beam<'a> {
    pub hardware: Hardware<'a>,
    /// What synthesis may use. A pulse of weight w in a block of angle γ gives `γ·w·J`. The first
    /// are those of the laser signs, and the others have a fixed timing.
    pub settings: Vec<Setting>,
    /// Whether other modes lie near enough to the driven one to shape every pulse.
    pub modes_are_crowded: bool,
    /// The tones of the drives that have several.
    pub spectra: Vec<Vec<BeatTone>>,
    /// A laser pulse of a greater angle is played as several.
    max_angle: f64,
    response: Response<'a>,
    sides: Vec<Side<'a>>,
    /// Each drive's side and timing.
    timings: Vec<(usize, Timing)>,
}

impl<'a> Beam<'a> {
    pub fn new(device: &'a Device, ions: usize) -> Result<Self> {
        let hardware = Hardware::new(device, ions)?;
        let (modes, kind) = (&device.coupling.modes, device.drive_kind());
        let reach_hz = FAR_MODE * hardware.detuning_range_hz().1;
        let is_near = |mode: &&Mode| kind != DriveKind::Laser || mode.offset_hz.abs() < reach_hz;
        let mut beam = Self {
            hardware,
            settings: Vec::new(),
            modes_are_crowded: modes.iter().filter(is_near).count() > 1,
            spectra: Vec::new(),
            max_angle: f64::INFINITY,
            response: Response::new(device, ions),
            sides: Vec::new(),
            timings: Vec::new(),
        };
        match hardware.controls.laser_sign {
            LaserSigns::Both => [LaserSign::Plus, LaserSign::Minus]
                .into_iter()
                .try_for_each(|sign| beam.add_side(sign)),
            LaserSigns::Positive => beam.add_side(LaserSign::Plus),
            LaserSigns::Negative => beam.add_side(LaserSign::Minus),
        }?;
        if beam.settings == [Setting::Uniform(-1.0), Setting::Uniform(1.0)] {
            beam.settings.reverse();
            beam.sides.reverse();
        }
        Ok(beam)
    }

    fn add_side(&mut self, sign: LaserSign) -> Result<()> {
        let hardware = self.hardware;
        let coupling = &hardware.device.coupling;
        let is_laser = hardware.device.has_carrier();
        let designer = is_laser.then(|| Designer::new(hardware, sign));
        let loss = |hz: f64, needed_s: f64| match &designer {
            Some(designer) => designer.least_loss(hz, needed_s).map(|best| best.0),
            None => loops::least_loss(hardware, sign, hz, needed_s).map(|best| best.0),
        };
        let crowded_hz = self
            .modes_are_crowded
            .then(|| loops::best_detuning(hardware, sign, loss))
            .transpose()?;
        let driven = coupling.modes.iter().find(|mode| mode.offset_hz == 0.0);
        let bare = |i, j| match (&coupling.rate, crowded_hz, driven) {
            (Some(rate), ..) => sign.value() * rate.get(i, j),
            (None, None, Some(mode)) => sign.value() * mode.g.get(i) * mode.g.get(j),
            (None, hz, _) => {
                loops::steady_rate(&coupling.modes, sign.value() * hz.unwrap_or(0.0), i, j)
            }
        };
        // With several modes each pulse is fitted on its own, and the Debye–Waller factor comes in there.
        let shares = if coupling.modes.len() == 1 { self.response.shares(&[]) } else { Vec::new() };
        let share = |ion: usize| shares.get(ion).copied().unwrap_or(1.0);
        let (strength, setting) = self.normalised(|i, j| bare(i, j) * share(i) * share(j));
        if !(strength > 0.0 && strength.is_finite()) {
            let target = &hardware.device.target;
            return Err(Error::input(format!(
                "target {target} couples its ions with strength {strength}"
            )));
        }
        let catalogue = designer.map(|it| Arc::new(Catalogue::new(it, strength, crowded_hz)));
        self.timings.push((self.sides.len(), Timing::Free));
        self.sides.push(Side { sign, strength, detuning_hz: crowded_hz.unwrap_or(0.0), catalogue });
        self.settings.push(setting);
        Ok(())
    }

    /// This beam as a plan uses it: with its limit on angles, and with its pulses of many tones.
    pub fn for_plan(&self, plan: &Plan) -> Self {
        let mut beam = self.clone();
        if plan.recipe.compensation.short_pulses {
            // A pair of angle a each and length T leaves n(n − 1)·a²T²·rate², and T² is 4πa/g².
            let (device, n) = (self.hardware.device, self.hardware.ions as f64);
            let stark =
                if device.axis == Axis::X { TAU * device.noise.stark_shift_hz } else { 0.0 };
            let rate_squared = stark * stark + 8.0 * device.noise.mode_error_hz.powi(2);
            let cube = LEFT_BY_A_PAIR * self.sides[0].strength
                / (2.0 * TAU * n * (n - 1.0) * rate_squared);
            beam.max_angle = cube.cbrt();
        }
        let Some(Spectra { pulses, settings, angle, .. }) = plan.spectra.as_deref() else {
            return beam;
        };
        let designer = Designer::new(self.hardware, LaserSign::Plus);
        for (index, pulse) in pulses.iter().enumerate() {
            beam.timings.push((0, Timing::Laser(designer.of_tones(pulse, index, *angle))));
            beam.spectra.push(pulse.tones.clone());
        }
        beam.settings.extend_from_slice(settings);
        beam
    }

    /// A coupling's root mean square over the pairs, and its shape.
    fn normalised(&self, coupling: impl Fn(usize, usize) -> f64) -> (f64, Setting) {
        let (first, n) = (coupling(0, 1), self.hardware.ions);
        if self.hardware.device.coupling.is_uniform()
            || pairs(n).all(|(i, j)| coupling(i, j) == first)
        {
            return (first.abs(), Setting::Uniform(first.signum()));
        }
        let matrix = self.matrix(coupling);
        let strength = matrix.norm() / ((n * (n - 1)) as f64).sqrt();
        (strength, Setting::Shaped(matrix / strength))
    }

    fn matrix(&self, coupling: impl Fn(usize, usize) -> f64) -> Matrix {
        let n = self.hardware.ions;
        let mut matrix = Matrix::from_fn(n, n, |i, j| if i < j { coupling(i, j) } else { 0.0 });
        matrix.fill_lower_triangle_with_upper_triangle();
        matrix
    }

    /// Whether a pulse's couplings depend on its duration or its amplitude, other than by a factor.
    pub fn needs_refit(&self) -> bool {
        self.hardware.device.coupling.modes.len() > 1 || self.carrier_differs_by_ion()
    }

    /// Whether methods work as if the coupling were uniform, and a fit then corrects their pulses.
    pub fn needs_corrections(&self) -> bool {
        self.needs_refit() && !self.modes_are_crowded
    }

    pub fn carrier_differs_by_ion(&self) -> bool {
        let device = self.hardware.device;
        device.has_carrier()
            && device.axis == Axis::X
            && matches!(&device.coupling.rabi_hz, Some(PerIon::Each(hz)) if hz.iter().any(|it| *it != hz[0]))
    }

    /// The drive of free timing that has the same laser sign.
    pub fn side_of(&self, setting: usize) -> usize {
        self.timings[setting].0
    }

    /// The angle that a static coupling gives in `ticks`.
    pub fn static_angle(&self, ticks: f64) -> f64 {
        self.sides[0].strength * ticks * self.hardware.device.tick_s
    }

    /// The drive whose couplings are those of the best pulse for `angle`, at its real duration. A
    /// `drive` that is already such a one stays if it can give the angle.
    pub fn drive_for_angle(&mut self, setting: usize, angle: f64) -> Result<usize> {
        let (side, timing) = self.timings[setting];
        if !matches!(timing, Timing::Free)
            && self.controls(setting, angle)?.repeats as f64 <= self.least_repeats(angle)
        {
            return Ok(setting);
        }
        let Side { sign, strength, detuning_hz, ref catalogue } = self.sides[side];
        let (timing, pulse, ticks, unit) = match catalogue {
            Some(catalogue) => {
                let shape = catalogue.shape(HEADROOM * angle / self.least_repeats(angle))?;
                (Timing::Laser(shape), shape.pulse, shape.ticks, shape.angle_at(1.0))
            }
            None => {
                let needed_s = HEADROOM * angle / strength;
                let (_, closure) = loops::least_loss(self.hardware, sign, detuning_hz, needed_s)?;
                let unit = strength * self.hardware.seconds(closure.ticks);
                (Timing::Loops(closure.loops), closure.pulse(sign, 1.0), closure.ticks, unit)
            }
        };
        let is_same = |other: &(usize, Timing)| match (other.1, timing) {
            (Timing::Loops(a), Timing::Loops(b)) => other.0 == side && a == b,
            (Timing::Laser(a), Timing::Laser(b)) => (a.ticks, a.pulse) == (b.ticks, b.pulse),
            _ => false,
        };
        let known = self.timings.iter().position(is_same);
        Ok(known.unwrap_or_else(|| self.add_drive((side, timing), &pulse, ticks, unit)))
    }

    fn least_repeats(&self, angle: f64) -> f64 {
        (angle / self.max_angle).ceil().max(1.0)
    }

    /// A drive like this one, with the couplings that it has at the amplitude for `angle`.
    pub fn drive_at_amplitude(&mut self, setting: usize, angle: f64) -> Result<usize> {
        let PulseControls { pulse, ticks, repeats, angle, .. } = self.controls(setting, angle)?;
        if angle == 0.0 {
            return Ok(setting);
        }
        Ok(self.add_drive(self.timings[setting], &pulse, ticks, angle / repeats as f64))
    }

    fn add_drive(
        &mut self,
        timing_of_side: (usize, Timing),
        pulse: &IsingPulse,
        ticks: Ticks,
        unit: f64,
    ) -> usize {
        let angles = self.response.angles(pulse, ticks, &self.spectra);
        self.settings.push(Setting::Shaped(self.matrix(|i, j| angles.get(i, j) / unit)));
        self.timings.push(timing_of_side);
        self.settings.len() - 1
    }

    /// The controls that give `angle ≥ 0` on a drive.
    pub fn controls(&self, setting: usize, angle: f64) -> Result<PulseControls> {
        let (hardware, (side, timing)) = (self.hardware, self.timings[setting]);
        let Side { sign, strength, detuning_hz, ref catalogue } = self.sides[side];
        let square = |closure: Closure, unit_angle: f64| Shape {
            ticks: closure.ticks,
            pulse: closure.pulse(sign, 1.0),
            unit_angle,
            carrier_saturation: 0.0,
            motion: Motion::default(),
        };
        let steady = |closure: Closure| square(closure, strength * hardware.seconds(closure.ticks));
        let shape = match (timing, catalogue, &hardware.device.coupling.modes[..]) {
            (Timing::Laser(shape), ..) => shape,
            (Timing::Loops(loops), ..) => steady(Closure::at(hardware, loops, detuning_hz)?),
            (Timing::Free, Some(catalogue), _) => {
                catalogue.shape(angle / self.least_repeats(angle))?
            }
            (Timing::Free, None, []) => {
                return self.static_controls(setting, angle / strength / hardware.device.tick_s);
            }
            (Timing::Free, None, [mode]) => {
                let closure = loops::shortest(hardware, angle / strength)?;
                let phase = mode.phase(closure.detuning_hz, hardware.seconds(closure.ticks));
                square(closure, strength * phase)
            }
            (Timing::Free, None, _) => {
                steady(loops::least_loss(hardware, sign, detuning_hz, angle / strength)?.1)
            }
        };
        let repeats = (angle / shape.angle_at(1.0) - 1e-9).ceil().max(1.0);
        let amplitude = hardware.amplitude(shape.power_for(angle / repeats));
        let once = shape.angle_at(amplitude);
        let size = if let Timing::Free = timing { 1.0 } else { self.typical(setting) };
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

    /// The root mean square of a drive's couplings.
    fn typical(&self, setting: usize) -> f64 {
        let n = self.hardware.ions;
        (self.settings[setting].norm_squared(n) / (n * (n - 1) / 2) as f64).sqrt()
    }

    /// Gives one of a laser pulse's repeats another phase, and trims its amplitude for what that does
    /// to its angle. Its `theta` becomes the real one, and the result is the Frobenius norm of what its
    /// angles still differ by from those of its drive.
    pub fn with_phase(&self, setting: usize, controls: &mut PulseControls, phase: f64) -> f64 {
        let is_turned = phase != controls.pulse.phase;
        if !is_turned && !self.carrier_differs_by_ion() {
            return 0.0;
        }
        let (n, once) = (self.hardware.ions, controls.angle / controls.repeats as f64);
        let seen = if self.hardware.device.coupling.is_uniform() { 2 } else { n };
        let count = (seen * (seen - 1) / 2) as f64;
        // The mean squares over the pairs: of the angles, and of what they lack.
        let measured = |pulse: &IsingPulse| {
            let angles = self.response.angles(pulse, controls.ticks, &self.spectra);
            let (squares, missing) = pairs(seen).fold((0.0, 0.0), |(squares, missing), (i, j)| {
                let (angle, wanted) = (angles.get(i, j), once * self.settings[setting].get(i, j));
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
