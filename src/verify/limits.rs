//! Each event on its own: loop closure, the device's limits, and the angle that it claims.

use std::f64::consts::PI;

use super::physics::Physics;
use crate::device::{AmplitudeControl, Axis, Controls, LaserSigns};
use crate::program::ProgramKind;
use crate::schedule::{Event, Ions, IsingPulse, LaserSign, Op, Schedule, Violation};

/// How far from a whole number a count of loops, steps or ticks may be.
const WHOLE: f64 = 1e-6;

type Check = Result<(), String>;

fn require(holds: bool, fault: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(fault()) }
}

pub(super) fn check(schedule: &Schedule, physics: &Physics<'_>) -> Vec<Violation> {
    let controls = schedule.device.controls.as_ref();
    let mut violations = Vec::new();
    if let Some(most) =
        controls.and_then(|controls| controls.max_ions).filter(|&most| schedule.ions.len() > most)
    {
        violations.push(Violation::general(format!(
            "{} ions are more than the device's {most}",
            schedule.ions.len()
        )));
    }
    let measures = schedule.events.last().is_some_and(|last| last.op == Op::Measure);
    match (schedule.program.kind, measures) {
        (ProgramKind::Qaoa, false) => {
            violations.push(Violation::general("the program does not end with `measure`".into()))
        }
        (ProgramKind::Block, true) => {
            violations.push(Violation::at(
                schedule,
                schedule.events.len() - 1,
                "a block has no readout",
            ));
        }
        _ => {}
    }
    for (index, event) in schedule.events.iter().enumerate() {
        let within_limits = controls
            .map_or(Ok(()), |controls| check_limits(controls, schedule.device.tick_s, event));
        let verdict = within_limits.and_then(|()| match &event.op {
            Op::Ising(pulse) => check_pulse(schedule, physics, event, pulse),
            _ => Ok(()),
        });
        violations.extend(verdict.err().map(|fault| Violation::at(schedule, index, fault)));
    }
    violations
}

fn check_pulse(
    schedule: &Schedule,
    physics: &Physics<'_>,
    event: &Event,
    pulse: &IsingPulse,
) -> Check {
    let device = &schedule.device;
    if let Some(detuning_hz) = pulse.detuning_hz {
        let loops = detuning_hz * event.ticks.0 as f64 * device.tick_s;
        // On a grid of frequencies a loop can close only to the nearest tick.
        let on_grid =
            device.controls.as_ref().is_some_and(|controls| controls.frequency_step_hz.is_some());
        let allowed =
            WHOLE + loops * 1e-14 + if on_grid { detuning_hz * device.tick_s / 2.0 } else { 0.0 };
        require((loops - loops.round().max(1.0)).abs() <= allowed, || {
            format!(
                "the centre-of-mass loop does not close: detuning × duration is {loops}, not a whole number"
            )
        })?;
    }
    require(
        !device.coupling.always_on || (pulse.sign == LaserSign::Plus && pulse.amplitude == 1.0),
        || "a coupling that is always on has sign 1 and amplitude 1".into(),
    )?;
    let Some(claimed) = pulse.theta else { return Ok(()) };
    let given = pulse.sign.value() * physics.typical_angle(&physics.strengths(pulse, event.ticks));
    // The terms of several modes partly cancel, which costs digits.
    let precision = if physics.terms == 1 { 1e-13 } else { 1e-8 };
    require((given - claimed).abs() <= precision * claimed.abs(), || {
        format!(
            "its sign, amplitude and duration give θ = {given}, not the {claimed} that it claims"
        )
    })
}

fn check_limits(controls: &Controls, tick_s: f64, event: &Event) -> Check {
    let ticks = event.ticks.0 as f64;
    let lasts = |needed_s: f64, may_be_longer: bool| {
        let needed = (needed_s / tick_s - WHOLE).ceil().max(0.0);
        require(ticks == needed || (may_be_longer && ticks > needed), || {
            format!("it lasts {ticks} ticks, but the device takes {needed}")
        })
    };
    match (&event.op, event.op.rotation()) {
        (Op::Ising(pulse), _) => check_drive(controls, pulse),
        (op, Some((ions, axis, angle))) => {
            let pi_s = match ions {
                Ions::All => {
                    require(axis != Axis::Z || controls.global_pi_s == 0.0, || {
                        "the global drive cannot rotate about z".into()
                    })?;
                    controls.global_pi_s
                }
                Ions::List(ions) => {
                    require(controls.addressed_axes.contains(&axis), || {
                        format!("the device cannot turn single ions about {axis}")
                    })?;
                    let most = controls.addressed_at_once.unwrap_or(usize::MAX);
                    require(ions.len() <= most, || {
                        format!("it turns {} ions at once, but the device only {most}", ions.len())
                    })?;
                    controls.addressed_pi_s
                }
            };
            lasts(pi_s * angle.abs() / PI, matches!(op, Op::Rotate { .. }))
        }
        (_, None) => lasts(controls.measure_s, false),
    }
}

fn check_drive(controls: &Controls, pulse: &IsingPulse) -> Check {
    let IsingPulse { sign, amplitude, .. } = *pulse;
    let barred = matches!(
        (controls.laser_sign, sign),
        (LaserSigns::Positive, LaserSign::Minus) | (LaserSigns::Negative, LaserSign::Plus)
    );
    require(!barred, || format!("the device has no laser sign {}", sign.value()))?;
    require(controls.amplitude == AmplitudeControl::Variable || amplitude == 1.0, || {
        format!("its amplitude is {amplitude}, but the device's is fixed at 1")
    })?;
    let on_grid = |name: &str, value: f64, step: Option<f64>| {
        let steps = step.map_or(0.0, |step| value / step);
        require((steps - steps.round()).abs() <= WHOLE + steps * 1e-14, || {
            format!("its {name} {value} is {steps} steps, not a whole number")
        })
    };
    on_grid("amplitude", amplitude, controls.amplitude_step)?;
    let Some(hz) = pulse.detuning_hz else { return Ok(()) };
    let (min, max) = (
        controls.detuning_min_hz.unwrap_or(0.0),
        controls.detuning_max_hz.unwrap_or(f64::INFINITY),
    );
    require((min * (1.0 - 1e-12)..=max * (1.0 + 1e-12)).contains(&hz), || {
        format!("its detuning of {hz} Hz is outside the device's {min} to {max} Hz")
    })?;
    on_grid("detuning", hz, controls.frequency_step_hz)
}
