//! The properties of a target that do not depend on a graph: its modes, its couplings and a typical
//! pulse.

use std::f64::consts::TAU;
use std::io::Write;

use serde::Serialize;

use crate::block::detuning;
use crate::block::hardware::Hardware;
use crate::device::{Device, Target};
use crate::draw;
use crate::drive;
use crate::physics::pulse::Response;
use crate::support::error::{Error, Result};
use crate::support::io::scalar::float;
use crate::synth::pairs;

/// The couplings are a whole matrix, so they are given only up to this size.
const MAX_IONS: usize = 2000;
/// About the root mean square of θ_ij that the typical pulse gives, in radians.
const TYPICAL_ANGLE: f64 = 0.1;

/// A target with a number of ions. Its JSON form is what `targets --ions N --json` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// The name of the target.
    pub target: String,
    /// The ions in the trap.
    pub ions: usize,
    /// A row `[x, y]` for each ion, if the target says where they sit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub positions_m: Option<Vec<[f64; 2]>>,
    /// The modes; none for a static coupling.
    pub modes: Vec<ModeOverview>,
    /// J_ij in rad/s, for `H = Σ_{i<j} J_ij σ_i σ_j`: the static coupling, or for a drive on modes the
    /// angles of `pulse` over its duration.
    pub couplings: Vec<Vec<f64>>,
    /// If a detuning was asked for, `couplings` holds those of a long pulse there, at full amplitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detuning_hz: Option<f64>,
    /// The pulse that the compiler would play for an angle of about 0.1.
    pub pulse: TypicalPulse,
    /// Values that look like mistakes in the calibration.
    pub warnings: Vec<String>,
    /// The device, as a schedule would store it.
    pub device: Device,
}

/// One mode of an [`Overview`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ModeOverview {
    /// Its frequency, if the target gives that of the centre-of-mass mode.
    pub frequency_hz: Option<f64>,
    /// Its frequency less that of the centre-of-mass mode.
    pub offset_hz: f64,
    /// Each ion's spin–motion coupling at full amplitude, in rad/s.
    pub g: Vec<f64>,
    /// Each ion's η, if the device has a Rabi rate.
    pub lamb_dicke: Option<Vec<f64>>,
}

/// The typical pulse of an [`Overview`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TypicalPulse {
    /// The root mean square of its θ_ij over the pairs, in radians.
    pub angle: f64,
    /// Its length, with its edges.
    pub duration_s: f64,
    /// The length of each sin² edge.
    pub ramp_s: f64,
    /// Its share of full amplitude.
    pub amplitude: f64,
    /// Its distance from the centre-of-mass mode, with its sign. None for a static coupling.
    pub detuning_hz: Option<f64>,
}

impl Overview {
    /// Describes the target with `ions` ions. Without `ions`, the target's calibration gives the
    /// number.
    ///
    /// # Errors
    /// If the number is neither given nor fixed by the target, if the two disagree, or if the target
    /// cannot hold or drive so many.
    pub fn new(target: &Target, ions: Option<usize>) -> Result<Self> {
        let name = target.name();
        let ions = match (ions, target.fixed_ions()) {
            (Some(given), Some(fixed)) if given != fixed => {
                let message = format!("option `ions` is {given}, but target {name} has {fixed}");
                return Err(Error::input(message));
            }
            (given, fixed) => given.or(fixed).ok_or_else(|| {
                Error::input(format!("target {name} does not fix its number of ions"))
                    .with_help("give it as option `ions`")
            })?,
        };
        if ions > MAX_IONS {
            return Err(Error::limit(format!(
                "couplings are shown for up to {MAX_IONS} ions, not {ions}"
            )));
        }
        let device = target.device_for(ions)?;
        let controls = drive::of(&device)
            .beam(Hardware::new(&device, ions)?, &Default::default())?
            .controls(0, TYPICAL_ANGLE)?;
        let (pulse, once_s) = (controls.pulse, controls.ticks.seconds(device.tick_s));
        let angles = Response::new(&device, ions).angles(&pulse, controls.ticks, &[]);
        let coupling = |i: usize, j: usize| match &device.coupling.rate {
            _ if i == j => 0.0,
            Some(rate) => rate.get(i, j),
            None => angles.get(i.min(j), i.max(j)) / once_s,
        };
        let squares: f64 = pairs(ions).map(|(i, j)| angles.get(i, j).powi(2)).sum();
        let modes = device.coupling.modes.iter().map(|mode| ModeOverview {
            frequency_hz: device.coupling.com_hz.map(|com_hz| com_hz + mode.offset_hz),
            offset_hz: mode.offset_hz,
            g: (0..ions).map(|ion| mode.g.get(ion)).collect(),
            lamb_dicke: (device.coupling.rabi_hz.as_ref())
                .map(|hz| (0..ions).map(|ion| mode.g.get(ion) / (TAU * hz.get(ion))).collect()),
        });
        Ok(Self {
            target: name.to_owned(),
            ions,
            positions_m: target.positions_m(&device, ions),
            modes: modes.collect(),
            couplings: (0..ions).map(|i| (0..ions).map(|j| coupling(i, j)).collect()).collect(),
            detuning_hz: None,
            pulse: TypicalPulse {
                angle: controls.repeats as f64 * (squares / (ions * (ions - 1) / 2) as f64).sqrt(),
                duration_s: controls.repeats as f64 * once_s,
                ramp_s: pulse.ramp.seconds(device.tick_s),
                amplitude: pulse.amplitude,
                detuning_hz: pulse.detuning_hz.map(|_| pulse.signed_detuning_hz()),
            },
            warnings: target.warnings(ions),
            device: device.clone(),
        })
    }

    /// The same target, with the couplings of a long pulse at full amplitude and this detuning. A negative one
    /// lies below the centre-of-mass mode.
    ///
    /// # Errors
    /// If the coupling is static, or if the device cannot drive at that detuning.
    pub fn at_detuning(self, detuning_hz: f64) -> Result<Self> {
        let (hardware, target) = (Hardware::new(&self.device, self.ions)?, &self.target);
        if self.modes.is_empty() {
            return Err(Error::input(format!(
                "target {target} has a static coupling, so option `detuning` does not apply"
            )));
        } else if !detuning::is_allowed(hardware, detuning_hz) {
            let (least, most) = hardware.detuning_range_hz();
            return Err(Error::input(format!("target {target} cannot drive at a detuning of {detuning_hz} Hz")).with_help(format!(
                "it must have a sign of controls.laser_sign, a size of at most {most} Hz, and {least} Hz to every mode"
            )));
        }
        let matrix = detuning::steady_couplings(&self.device, self.ions, detuning_hz);
        let couplings = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
        Ok(Self { couplings, detuning_hz: Some(detuning_hz), ..self })
    }

    /// Writes the couplings as a list of edges in rad/s, which is read as a graph with node k on ion k.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, "source,target,weight")?;
        Ok(pairs(self.ions)
            .try_for_each(|(i, j)| writeln!(out, "{i},{j},{}", float(self.couplings[i][j])))?)
    }

    /// Draws the modes, each ion's part in them, and the couplings.
    pub fn write_svg(&self, out: &mut dyn Write) -> Result<()> {
        draw::device::write(
            &self.device,
            (self.ions, self.positions_m.as_deref()),
            |i, j| self.couplings[i][j],
            out,
        )
    }
}
