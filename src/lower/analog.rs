//! Lowering an analog evolution, in which each block is one pulse with the field on.

use std::f64::consts::PI;

use super::circuit;
use super::schedule::{rounded_up, without_events};
use crate::block::detuning::{self, nearest_multiple};
use crate::block::drift;
use crate::block::hardware::Hardware;
use crate::device::Axis;
use crate::drive::{self, Analog};
use crate::physics::field::felt_shares;
use crate::physics::pulse::Response;
use crate::place::placed::Placed;
use crate::program::{Hamiltonian, Program};
use crate::schedule::{Claim, IsingPulse, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::synth::{Matrix, dense};

/// A detuning is as good as the best one if its coupling error is within this factor, or this share of the
/// tolerance.
const NEARLY_BEST: (f64, f64) = (1.05, 0.1);

fn too_far(placed: &Placed, error: f64, tolerance: f64, detuning_hz: Option<f64>) -> Error {
    let at = detuning_hz.map(|hz| format!(", at a detuning of {} kHz,", significant(hz / 1e3, 3)));
    Error::unsupported(format!(
        "option `analog` needs a graph that one pulse can make, and the nearest on target {}{} has a coupling \
         error of {}, above the allowed {tolerance}",
        placed.device.target,
        at.unwrap_or_default(),
        significant(error, 2)
    ))
    .with_help("`ionweave targets` with option `detuning` writes such graphs, and option `tolerance` allows an error")
}

/// The pulse with a field that turns a spin by twice `angle`.
fn with_field(
    hardware: Hardware<'_>,
    (pulse, ticks): (IsingPulse, Ticks),
    angle: f64,
) -> Result<IsingPulse> {
    let Hardware { device, controls, ions } = hardware;
    let felt = felt_shares(device, ions, &pulse, ticks).iter().sum::<f64>() / ions as f64;
    let field_hz = angle / (PI * hardware.seconds(ticks) * felt);
    if device.axis == Axis::X {
        let step = controls.frequency_step_hz;
        return Ok(IsingPulse {
            field_hz: step.map_or(field_hz, |it| (field_hz / it).round() * it),
            ..pulse
        });
    } else if 2.0 * field_hz.abs() * controls.global_pi_s > 1.0 {
        return Err(Error::unsupported(format!(
            "the field needs a Rabi rate of {} Hz, above what controls.global_pi_s allows",
            significant(field_hz.abs(), 3)
        )));
    }
    Ok(IsingPulse { field_hz, ..pulse })
}

/// Lowers an analog program whose steps are equally long. The coupling error may be up to `tolerance`.
pub(crate) fn lower(placed: &Placed, program: &Program, tolerance: f64) -> Result<Schedule> {
    let (device, ions, drive) = (&placed.device, placed.ions, drive::of(&placed.device));
    if device.coupling.is_static() && device.axis != Axis::Z {
        return Err(Error::unsupported(
            "option `analog` needs a field along z here, and no global drive gives one",
        ));
    }
    let hardware = Hardware::new(device, ions)?;
    let circuit =
        program.front_end().circuit(program, Hamiltonian { ions, edges: &[], fields: &[] });
    let (blocks, margins) =
        (Vec::from_iter(circuit.blocks()), drive.margins_ticks(hardware, &circuit)?);
    let angles = &(dense(ions, &placed.original_edges) * placed.unit * blocks[0].angle);
    let mut fits =
        if device.coupling.is_static() { Vec::new() } else { detuning::fits(hardware, angles) };
    if let Some(best) = fits.first().copied() {
        if best.error > tolerance.max(1e-9) || best.length_s == 0.0 {
            return Err(too_far(placed, best.error, tolerance, Some(best.detuning_hz)));
        }
        fits.retain(|fit| {
            fit.error
                <= (NEARLY_BEST.0 * best.error)
                    .max(NEARLY_BEST.1 * tolerance)
                    .min(tolerance.max(1e-9))
        });
    }
    let greatest_field = blocks.iter().map(|block| block.field.abs()).fold(0.0, f64::max);
    let least_s = if device.axis == Axis::X {
        0.0
    } else {
        2.0 * greatest_field / PI * hardware.controls.global_pi_s
    };
    let wanted = Analog { angles, fits: &fits, greatest_field, least_s, pulses: blocks.len() };
    let (pulse, ticks) = drive.analog_pulse(hardware, &wanted)?;
    let response = Response::new(device, ions);
    let given = response.angles(&pulse, ticks, &[]);
    let given = Matrix::from_fn(ions, ions, |i, j| if i == j { 0.0 } else { given.get(i, j) });
    let (error, of_shape) =
        ((&given - angles).norm() / angles.norm(), nearest_multiple(angles, &given).1);
    if of_shape > tolerance + 1e-6 {
        return Err(too_far(
            placed,
            of_shape,
            tolerance,
            pulse.detuning_hz.map(|_| pulse.signed_detuning_hz()),
        ));
    }
    let (events, steps) = circuit::events(hardware, &circuit, |index, list| {
        // A coupling that is always on gives part of the angle during the rotations around the pulse.
        let left = (ticks.0 as f64 - margins[index]).round();
        if left < 1.0 {
            return Err(Error::limit("the evolution is shorter than the rotations around it"));
        }
        let ticks = Ticks(left as u64);
        let real = response.angles(&pulse, ticks, &[]);
        let theta = pulse.sign.value()
            * drift::sizes(ions, device.coupling.is_uniform(), |i, j| real.get(i, j)).0;
        let pulse = IsingPulse { theta: Some(theta), ..pulse };
        list.push(ticks, Op::Ising(with_field(hardware, (pulse, ticks), blocks[index].field)?))
    })?;
    let of_margins = if device.coupling.always_on { 1.0 / ticks.0 as f64 } else { 0.0 };
    let claim = Claim {
        method: "analog".to_owned(),
        coupling_error: rounded_up(error * (1.0 + 1e-6) + of_margins + 1e-9),
        rounding_error: Some(rounded_up((error - of_shape).max(0.0) + of_margins)),
        coherent_error: None,
        coherent_method: None,
    };
    let mut schedule =
        Schedule { claim: Some(claim), steps, events, ..without_events(placed, program) };
    schedule.set_format();
    Ok(schedule)
}
