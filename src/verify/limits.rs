//! The checks of each single event: loop closure, the device's limits, and the angle that it claims.

use std::f64::consts::{PI, TAU};

use super::physics::Physics;
use crate::device::{AmplitudeControl, Axis, Controls, DETUNING_SLACK_HZ, LaserSigns};
use crate::schedule::{Event, Ions, IsingPulse, LaserSign, Op, Schedule, Violation, ViolationKind};

/// How far from a whole number a count of loops, steps or ticks may be.
const WHOLE: f64 = 1e-6;

type Check = Result<(), Violation>;

/// A limit of the device.
fn require(holds: bool, fault: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(Violation::general(ViolationKind::DeviceLimit, fault())) }
}

/// The same for a limit with a value.
fn compare(holds: bool, found: f64, limit: f64, fault: impl FnOnce() -> String) -> Check {
    require(holds, fault).map_err(|violation| violation.with_figures(found, limit))
}

pub(super) fn check(schedule: &Schedule, physics: &Physics<'_>) -> Vec<Violation> {
    let (controls, ions) = (schedule.device.controls.as_ref(), schedule.ions.len());
    let most = controls.and_then(|controls| controls.max_ions).unwrap_or(usize::MAX);
    let too_many = || format!("{ions} ions are more than the device's {most}");
    let mut violations =
        Vec::from_iter(compare(ions <= most, ions as f64, most as f64, too_many).err());
    let measures = schedule.events.last().is_some_and(|last| last.op == Op::Measure);
    let wrong_ending = |fault: &str| Violation::general(ViolationKind::Readout, fault.into());
    let unplayed = schedule.events.iter().position(|it| it.is_turn_by_phase(&schedule.device));
    if let Some(index) = unplayed.filter(|_| !schedule.program.is_measured()) {
        let fault =
            "it turns about z in no time, which only a program that ends in a readout can do"
                .into();
        violations
            .push(Violation::general(ViolationKind::DeviceLimit, fault).in_event(schedule, index));
    }
    match (schedule.program.is_measured(), measures) {
        (true, false) => violations.push(wrong_ending("the program does not end with `measure`")),
        (false, true) => violations.push(
            wrong_ending("a block has no readout").in_event(schedule, schedule.events.len() - 1),
        ),
        _ => {}
    }
    let mut last_played: Option<&Event> = None;
    for (index, event) in schedule.events.iter().enumerate() {
        let is_wait = matches!(event.op, Op::Ising(pulse) if pulse.field_hz == 0.0)
            && schedule.device.coupling.always_on;
        if event.is_turn_by_phase(&schedule.device) {
            continue;
        }
        let previous = if is_wait { None } else { last_played.replace(event) };
        let within_limits = controls.map_or(Ok(()), |controls| {
            let limits = Limits { schedule, controls };
            limits.event(event).and_then(|()| previous.map_or(Ok(()), |it| limits.gap(it, event)))
        });
        let verdict = within_limits.and_then(|()| match &event.op {
            Op::Ising(pulse) => check_pulse(schedule, physics, index, pulse),
            Op::Rotate { .. } | Op::Flip { .. } | Op::Measure => Ok(()),
        });
        violations.extend(verdict.err().map(|fault| fault.in_event(schedule, index)));
    }
    violations
}

fn check_pulse(
    schedule: &Schedule,
    physics: &Physics<'_>,
    index: usize,
    pulse: &IsingPulse,
) -> Check {
    let event = &schedule.events[index];
    let device = &schedule.device;
    let of_kind = |kind| move |violation| Violation { kind, ..violation };
    if let Some(detuning_hz) = pulse.detuning_hz {
        let loops = detuning_hz * (event.ticks.0 - pulse.ramp.0) as f64 * device.tick_s;
        // On a grid of frequencies a loop can close only to the nearest tick, or where the ramp is
        // fixed to the nearest null of the carrier.
        let on_grid = device.controls.as_ref().filter(|it| it.frequency_step_hz.is_some());
        let null_s = on_grid
            .and_then(|it| it.ramp_s)
            .and(device.coupling.com_hz)
            .map(|hz| 1.0 / (hz - detuning_hz));
        let step_s = on_grid.map_or(0.0, |_| device.tick_s) + null_s.unwrap_or(0.0).abs();
        let (whole, allowed) =
            (loops.round().max(1.0), WHOLE + loops * 1e-14 + detuning_hz * step_s / 2.0);
        let length = if pulse.ramp.0 > 0 { "(duration − ramp)" } else { "duration" };
        compare((loops - whole).abs() <= allowed, loops, whole, || {
            format!("the centre-of-mass loop does not close: detuning × {length} is {loops}, not a whole number")
        })
        .map_err(of_kind(ViolationKind::OpenLoop))?;
    }
    require(
        !device.coupling.always_on || (pulse.sign == LaserSign::Plus && pulse.amplitude == 1.0),
        || "a coupling that is always on has sign 1 and amplitude 1".into(),
    )?;
    if !pulse.spectra_range().is_empty() {
        let peak = pulse.amplitude * physics.effect(index).peak;
        compare(peak <= 1.0 + WHOLE, peak, 1.0, || {
            format!("its tones may add up to {peak} of full scale")
        })?;
    }
    let Some(claimed) = pulse.theta else { return Ok(()) };
    let strengths = physics.strengths(index, pulse, event.ticks);
    let ions = schedule.ions.len() as f64;
    let given = match physics.own_angles(index) {
        Some(angles) => {
            (angles.iter().map(|it| it.2 * it.2).sum::<f64>() * 2.0 / (ions * (ions - 1.0))).sqrt()
        }
        None => pulse.sign.value() * physics.typical_angle(&strengths),
    };
    let floor = if physics.terms > 1 { physics.least_resolved_angle(&strengths) } else { 0.0 };
    // The terms of several modes partly cancel, and so do those of a fast beat note.
    let precision = match (device.has_carrier(), physics.terms > 1) {
        _ if pulse.has_own_tones() => 1e-5,
        (true, _) => 1e-7,
        (false, true) => 1e-8,
        (false, false) if physics.is_uniform() => 1e-13,
        // A mean over all pairs may round once for each.
        (false, false) => 1e-13 + ions * ions * f64::EPSILON,
    };
    compare((given - claimed).abs() <= precision * claimed.abs() + floor, given, claimed, || {
        format!(
            "its sign, amplitude and duration give θ = {given}, not the {claimed} that it claims"
        )
    })
    .map_err(of_kind(ViolationKind::AlteredPulse))
}

struct Limits<'a> {
    schedule: &'a Schedule,
    controls: &'a Controls,
}

impl Limits<'_> {
    /// The fewest whole ticks that last so long.
    fn ticks(&self, duration_s: f64) -> f64 {
        (duration_s / self.schedule.device.tick_s - WHOLE).ceil().max(0.0)
    }

    fn gap(&self, previous: &Event, event: &Event) -> Check {
        let gap = (event.at.0 - previous.end().0) as f64;
        let needed = self.ticks(self.controls.dead_time_s.unwrap_or(0.0));
        compare(gap >= needed, gap, needed, || {
            format!(
                "it starts {gap} ticks after the event before, but controls.dead_time_s is {needed}"
            )
        })
    }

    fn event(&self, event: &Event) -> Check {
        let (controls, ticks) = (self.controls, event.ticks.0 as f64);
        let lasts = |needed: f64, may_be_longer: bool| {
            compare(ticks == needed || (may_be_longer && ticks > needed), ticks, needed, || {
                format!("it lasts {ticks} ticks, but the device takes {needed}")
            })
        };
        match (&event.op, event.op.rotation()) {
            (Op::Ising(pulse), _) => self.drive(pulse),
            (op, Some((ions, axis, angle))) => {
                // A light shift turns only one way, so it makes a negative angle the long way round.
                let turn = if axis == Axis::Z && angle < 0.0 {
                    angle.rem_euclid(TAU)
                } else {
                    angle.abs()
                };
                let stretches = if let Op::Flip { composite: true, .. } = op { 5.0 } else { 1.0 };
                let needed = stretches * self.ticks(self.pi_s(ions, axis)? * turn / PI);
                lasts(needed, matches!(op, Op::Rotate { .. }))
            }
            (_, None) => lasts(self.ticks(controls.measure_s), false),
        }
    }

    /// The time of a π rotation of these ions, if the device can make one.
    fn pi_s(&self, ions: &Ions, axis: Axis) -> Result<f64, Violation> {
        let controls = self.controls;
        let Ions::List(ions) = ions else {
            require(axis != Axis::Z || controls.global_pi_s == 0.0, || {
                "the global drive cannot rotate about z".into()
            })?;
            return Ok(controls.global_pi_s);
        };
        require(controls.addressed_axes.contains(&axis), || {
            format!("the device cannot turn single ions about {axis}")
        })?;
        let (count, most) = (ions.len(), controls.addressed_at_once.unwrap_or(usize::MAX));
        compare(count <= most, count as f64, most as f64, || {
            format!("it turns {count} ions at once, but the device only {most}")
        })?;
        Ok(controls.addressed_pi_s)
    }

    fn drive(&self, pulse: &IsingPulse) -> Check {
        let (controls, IsingPulse { sign, amplitude, .. }) = (self.controls, *pulse);
        require(controls.amplitude == AmplitudeControl::Variable || amplitude == 1.0, || {
            format!("its amplitude is {amplitude}, but the device's is fixed at 1")
        })?;
        on_grid("amplitude", amplitude, controls.amplitude_step)?;
        self.field(pulse.field_hz)?;
        on_grid("phase", pulse.phase, controls.phase_step_rad)?;
        if let Some(ramp_s) = controls.ramp_s {
            let (ramp, fixed) = (pulse.ramp.0 as f64, self.ticks(ramp_s));
            compare(ramp == fixed, ramp, fixed, || {
                format!("its ramps last {ramp} ticks, but controls.ramp_s is {fixed}")
            })?;
        }
        let spectra = &self.schedule.spectra[pulse.spectra_range()];
        if let Some(count) = spectra.iter().map(Vec::len).max() {
            let most = controls.max_tones.unwrap_or(1);
            compare(count <= most, count as f64, most as f64, || {
                format!("it has {count} tones, but controls.max_tones is {most}")
            })?;
            return spectra.iter().flatten().try_for_each(|tone| {
                self.within_reach(tone.detuning_hz)?;
                on_grid("tone's detuning", tone.detuning_hz, controls.frequency_step_hz)?;
                on_grid("tone's phase", tone.phase, controls.phase_step_rad)
            });
        }
        let barred = matches!(
            (controls.laser_sign, sign),
            (LaserSigns::Positive, LaserSign::Minus) | (LaserSigns::Negative, LaserSign::Plus)
        );
        require(!barred, || format!("the device has no laser sign {}", sign.value()))?;
        let Some(hz) = pulse.detuning_hz else { return Ok(()) };
        let min = controls.detuning_min_hz.unwrap_or(0.0);
        let max = controls.detuning_max_hz.unwrap_or(f64::INFINITY);
        let slack = DETUNING_SLACK_HZ.min(1e-4 * hz) + 1e-12 * hz;
        let is_within = (min - slack..=max + slack).contains(&hz);
        compare(is_within, hz, hz.clamp(min, max), || {
            format!("its detuning of {hz} Hz is outside the device's {min} to {max} Hz")
        })?;
        on_grid("detuning", hz, controls.frequency_step_hz)
    }

    /// A field along z is a shift of the tones, and one along x is the global drive.
    fn field(&self, field_hz: f64) -> Check {
        let device = &self.schedule.device;
        if device.axis != Axis::X {
            let most_hz = 0.5 / self.controls.global_pi_s;
            return compare(
                field_hz.abs() <= most_hz * (1.0 + WHOLE),
                field_hz.abs(),
                most_hz,
                || {
                    format!(
                        "its field of {field_hz} Hz is above the {most_hz} Hz of controls.global_pi_s"
                    )
                },
            );
        }
        require(field_hz == 0.0 || !device.coupling.is_static(), || {
            "a static coupling has no tones whose shift could make a field along z".into()
        })?;
        on_grid("field", field_hz, self.controls.frequency_step_hz)
    }

    /// A tone of a spectrum may be as far from the nearest mode as the greatest detuning.
    fn within_reach(&self, detuning_hz: f64) -> Check {
        let (coupling, controls) = (&self.schedule.device.coupling, self.controls);
        let distance = |from_hz: f64| {
            let gaps = coupling.modes.iter().map(|mode| (mode.offset_hz - from_hz).abs());
            gaps.fold(f64::INFINITY, f64::min)
        };
        // The modes may have drifted since the tones were placed.
        let slack_hz = distance(0.0) + controls.frequency_step_hz.unwrap_or(0.0);
        let (hz, max) = (distance(detuning_hz), controls.detuning_max_hz.unwrap_or(f64::INFINITY));
        compare(hz <= max * (1.0 + 1e-4) + slack_hz, hz, max, || {
            format!(
                "one of its tones is {hz} Hz from the nearest mode, but controls.detuning_max_hz is {max}"
            )
        })
    }
}

fn on_grid(name: &str, value: f64, step: Option<f64>) -> Check {
    let steps = step.map_or(0.0, |step| value / step);
    compare(
        (steps - steps.round()).abs() <= WHOLE + steps.abs() * 1e-14,
        steps,
        steps.round(),
        || format!("its {name} {value} is {steps} steps, not a whole number"),
    )
}
