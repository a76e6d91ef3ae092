//! Compiling a stored program again, when its stored pulses cannot give the new angles.

use crate::pipeline::options::CompileOptions;
use crate::pipeline::register::Register;
use crate::pipeline::{analog, blocks};
use crate::program::Program;
use crate::schedule::{Problem, Schedule};
use crate::support::error::Result;
use crate::tune::one_pulse::NATIVE_ERROR;

/// A shorter pulse misses its steady couplings by more, so it may be this many times as far off as the stored one.
const ERROR_GROWTH: f64 = 2.0;
const NEW_PULSES: &str = "the stored pulses cannot give these angles, so the blocks were synthesised again, \
     and have other flips";

/// The verified schedule of a circuit, a Hamiltonian or an analog program on the stored device.
pub(super) fn compiled(stored: &Schedule, program: &Program) -> Result<Schedule> {
    let claim = stored.claim.as_ref();
    let error = claim.map_or(0.0, |it| it.coupling_error - it.rounding_error.unwrap_or(0.0));
    if !program.analog {
        let options = CompileOptions {
            tolerance: (error > NATIVE_ERROR).then_some(error.min(1.0)),
            ..CompileOptions::default()
        };
        return Ok(blocks::compile(
            &Register::of(stored)?,
            program,
            &options,
            (Vec::new(), vec![NEW_PULSES.into()]),
        )?
        .0);
    }
    analog(stored, program, (ERROR_GROWTH * error).clamp(NATIVE_ERROR, 1.0))
}

/// The verified schedule of an analog program on the stored device, within this coupling error.
pub(in crate::pipeline) fn analog(
    stored: &Schedule,
    program: &Program,
    tolerance: f64,
) -> Result<Schedule> {
    let placed = Register::of(stored)?.with_couplings(&stored.problem.edges)?;
    let so_far =
        stored.program.front_end().trotter_error_estimate(&stored.program, stored.hamiltonian());
    let allowed = so_far.unwrap_or(0.0).max(analog::MAX_STAIRCASE_ERROR);
    let program = analog::in_enough_pulses(&placed, program, allowed);
    let options = CompileOptions {
        tolerance: Some(tolerance),
        steps: Some(program.gamma.len()),
        ..CompileOptions::default()
    };
    let (schedule, _) = analog::compile(&placed, &program, &options)?;
    Ok(Schedule { problem: Problem::clone(&stored.problem), ..schedule })
}
