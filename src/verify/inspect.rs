//! The checks in their order, and the pass marks.

use super::coherent::{self, CoherentError, Effort};
use super::frames::{self, PlayedBlock};
use super::physics::Physics;
use super::residual::{Errors, Residual, TargetCouplings};
use super::verdict::{Verification, VerifyOptions};
use super::{blame, couplings, limits, standards, steps};
use crate::circuit::Circuit;
use crate::schedule::steps::are_current;
use crate::schedule::{Claim, CoherentMethod, Schedule, Violation, ViolationKind};
use crate::support::error::{Error, Result};
use crate::support::units::significant;

/// The coupling error allowed to a schedule that claims none.
const EXACT: f64 = 1e-6;
/// Room for the rounding of floating-point sums.
const SLACK: f64 = 1e-9;
/// The coupling error from which an approximation is a graph of its own.
pub(crate) const COARSE: f64 = 0.25;
/// The coherent error above which there is a warning. A file of the full physics that claims none is
/// held to it.
pub(crate) const NOTABLE_INFIDELITY: f64 = 0.01;
/// After this many violations the rest are counted, not listed.
const MAX_LISTED: usize = 50;
const OUTDATED_STEPS: &str = "events or layers have been added or removed since `steps` was \
    written, so `steps` is not used; you can delete it from the file";

/// Checks a schedule's timing, loop closure, device limits, rotations and stored steps, and
/// holds its couplings and its coherent error to what it claims.
pub fn verify(schedule: &Schedule) -> Verification {
    inspect(schedule, &VerifyOptions::default(), false).verification
}

/// As [`verify`], but against the user's own graph, device and pass marks.
///
/// # Errors
/// If a pass mark is negative or not a number.
pub fn verify_with(schedule: &Schedule, options: &VerifyOptions) -> Result<Verification> {
    for (name, mark) in
        [("tolerance", options.tolerance), ("max_infidelity", options.max_infidelity)]
    {
        if let Some(mark) = mark.filter(|mark| !(0.0..f64::INFINITY).contains(mark)) {
            return Err(Error::input(format!(
                "option `{name}` is {mark}, but must be zero or a positive number"
            )));
        }
    }
    Ok(inspect(schedule, options, false).verification)
}

pub(crate) struct Inspection {
    pub verification: Verification,
    pub coherent: CoherentError,
    /// That of each cost block.
    pub residuals: Vec<Residual>,
}

/// What an inspection works out beyond the limits, the rotations and the coupling error.
#[derive(Clone, Copy)]
struct Extras {
    matrices: bool,
    coherent_error: bool,
}

pub(crate) fn inspect(
    schedule: &Schedule,
    options: &VerifyOptions,
    keep_matrices: bool,
) -> Inspection {
    inspect_with(schedule, options, Extras { matrices: keep_matrices, coherent_error: true })
}

/// As [`verify`], for a schedule that claims a coherent error of 1. Any error passes that mark, so it is not worked out.
pub(crate) fn verify_but_for_coherence(schedule: &Schedule) -> Verification {
    let extras = Extras { matrices: false, coherent_error: false };
    inspect_with(schedule, &VerifyOptions::default(), extras).verification
}

fn inspect_with(schedule: &Schedule, options: &VerifyOptions, extras: Extras) -> Inspection {
    let claim = schedule.claim.as_ref();
    let unclaimed = (!schedule.device.is_spin_only()).then_some(NOTABLE_INFIDELITY);
    let verification = Verification {
        ok: false,
        coupling_error: f64::NAN,
        claimed_error: match options.tolerance {
            Some(tolerance) => tolerance.max(EXACT),
            None => claim.map_or(EXACT, |claim| claim.coupling_error),
        },
        coherent_error: f64::NAN,
        coherent_method: CoherentMethod::ClassicalSpins,
        claimed_coherent_error: (options.max_infidelity)
            .or(claim.and_then(allowed_coherent_error))
            .or(unclaimed),
        squared_displacement: f64::NAN,
        violations: schedule.inconsistencies().collect(),
        warnings: Vec::new(),
        trusted: trusted(options),
        unverified: Vec::new(),
    };
    let mut found = Inspection {
        verification,
        coherent: CoherentError::none(CoherentMethod::Bound),
        residuals: Vec::new(),
    };
    if found.verification.violations.is_empty() {
        let outcome = match options.has_a_program() || options.target.is_some() {
            true => standards::apply(schedule, options, &mut found.verification.warnings)
                .and_then(|replaced| {
                    replaced.inconsistencies().next().map_or(Ok(replaced.clone()), Err)
                })
                .and_then(|replaced| found.check(&replaced, &replaced.circuit(), options, extras)),
            false => found.check(schedule, &schedule.circuit(), options, extras),
        };
        found.verification.violations.extend(outcome.err());
    }
    let Verification { violations, ok, .. } = &mut found.verification;
    if violations.len() > MAX_LISTED {
        let (kind, more) = (violations[MAX_LISTED].kind, violations.drain(MAX_LISTED..).count());
        violations.push(Violation::general(kind, format!("and {more} more")));
    }
    *ok = violations.is_empty();
    found
}

/// A claim that does not name its method was rough, so it is held only within a factor of two, and only
/// if the error is notable.
fn allowed_coherent_error(claim: &Claim) -> Option<f64> {
    claim.coherent_error.map(|claimed| match claim.coherent_method {
        Some(_) => claimed,
        None => (2.0 * claimed).clamp(NOTABLE_INFIDELITY, 1.0),
    })
}

/// The first violation for which a command refuses a stored schedule. A coherent error above a rough
/// claim is not one, since the release that wrote the file could not know of it.
pub(crate) fn refusal<'a>(schedule: &Schedule, verdict: &'a Verification) -> Option<&'a Violation> {
    let claim = schedule.claim.as_ref();
    let is_rough =
        claim.is_some_and(|it| it.coherent_error.is_some() && it.coherent_method.is_none());
    verdict.violations.iter().find(|it| !(is_rough && it.kind == ViolationKind::CoherentError))
}

fn trusted(options: &VerifyOptions) -> Vec<String> {
    let checks = [
        (options.has_a_program(), "the graph and its labels (option `graph`)"),
        (options.target.is_some(), "the device (option `target`)"),
        (options.tolerance.is_some(), "the pass mark for the couplings (option `tolerance`)"),
        (
            options.max_infidelity.is_some(),
            "the pass mark for the coherent error (option `max_infidelity`)",
        ),
    ];
    checks.iter().filter(|(is_given, _)| !is_given).map(|(_, what)| (*what).to_owned()).collect()
}

impl Inspection {
    /// The faults of a schedule against a circuit that no front end has built.
    #[cfg(test)]
    pub fn faults(schedule: &Schedule, circuit: &Circuit<'_>) -> Vec<Violation> {
        let options = VerifyOptions { max_infidelity: Some(1.0), ..VerifyOptions::default() };
        let mut found = inspect(schedule, &options, false);
        found.verification.violations.clear();
        let fatal = found
            .check(schedule, circuit, &options, Extras { matrices: false, coherent_error: true })
            .err();
        found.verification.violations.into_iter().chain(fatal).collect()
    }

    /// Checks a consistent schedule. The error is a fault that leaves nothing to measure.
    fn check(
        &mut self,
        schedule: &Schedule,
        circuit: &Circuit<'_>,
        options: &VerifyOptions,
        extras: Extras,
    ) -> Result<(), Violation> {
        let physics = Physics::new(schedule);
        self.verification.violations.extend(limits::check(schedule, &physics));
        self.warn_of_the_file(schedule, options);
        let tracked = frames::follow(schedule, circuit, &physics)?;
        let wanted: Vec<TargetCouplings> =
            circuit.couplings.iter().map(|edges| TargetCouplings::new(schedule, edges)).collect();
        self.verification.violations.extend(blame::ending(schedule, &wanted, &physics, &tracked));
        self.verification.violations.extend(frames::wrong_field(schedule, &physics, &tracked));
        let rounding =
            schedule.claim.as_ref().and_then(|claim| claim.rounding_error).unwrap_or(0.0);
        let rounding = rounding.min(self.verification.claimed_error);
        let claimed = self.verification.claimed_error;
        self.verification.coupling_error = 0.0;
        for block in &tracked.blocks {
            let wanted = &wanted[block.couplings];
            let errors = couplings::measure(wanted, &physics, block, extras.matrices);
            // Where the angles of merged blocks partly cancel, their rounding errors do not.
            let excess = if options.tolerance.is_none() {
                block.absolute_sum / block.size - 1.0
            } else {
                0.0
            };
            let allowance = excess * (rounding + EXACT / 10.0);
            let verification = &mut self.verification;
            verification.claimed_error = verification.claimed_error.max(claimed + allowance);
            verification.coupling_error = std::cmp::max_by(
                verification.coupling_error,
                errors.relative.abs(),
                f64::total_cmp,
            );
            if let Some(fault) = judge(claimed + allowance, rounding + allowance, &errors, options)
            {
                let is_alone = verification.violations.is_empty();
                let suspect = is_alone.then(|| blame::pulse(wanted, &physics, block)).flatten();
                verification.violations.push(placed(schedule, block, suspect, fault));
            }
            self.residuals.push(errors.residual);
        }
        if extras.coherent_error {
            self.coherent = coherent::find(
                schedule,
                circuit,
                &physics,
                &tracked.final_turns,
                Effort::StateVector,
            );
            self.name_unverified_events(schedule);
            self.judge_coherent_error();
        }
        let Verification { violations, warnings, claimed_error, .. } = &mut self.verification;
        if !are_current(&schedule.steps, circuit, schedule.events.len()) {
            warnings.extend((!schedule.steps.is_empty()).then(|| OUTDATED_STEPS.to_owned()));
        } else if violations.is_empty() {
            let played = steps::Played { schedule, circuit, physics: &physics, wanted: &wanted };
            played.check(&tracked, *claimed_error)?;
        }
        Ok(())
    }

    fn warn_of_the_file(&mut self, schedule: &Schedule, options: &VerifyOptions) {
        let Verification { warnings, unverified, claimed_error, .. } = &mut self.verification;
        if options.tolerance.is_none() && *claimed_error > COARSE {
            warnings.push(format!(
                "the file claims a coupling error of up to {}, so it may be far from its graph and \
                 still pass; set your own mark with option `tolerance`",
                significant(*claimed_error, 3)
            ));
        }
        if schedule.device.controls.is_none() {
            warnings.push(
                "the file does not give its device's `controls`, so no device limit was checked"
                    .into(),
            );
            unverified.push("the device's limits, since it has no `controls`".into());
        }
        let coupling = &schedule.device.coupling;
        if !coupling.modes.is_empty() && (coupling.rabi_hz.is_none() || coupling.com_hz.is_none()) {
            warnings.push(
                "the device does not give both coupling.rabi_hz and coupling.com_hz, so the coherent \
                 error leaves out the carrier, which can ruin square pulses"
                    .into(),
            );
            unverified.push(
                "the carrier and the higher orders in η, which need coupling.rabi_hz and coupling.com_hz".into(),
            );
        }
    }

    fn name_unverified_events(&mut self, schedule: &Schedule) {
        let (events, named) = (&self.coherent.unverified, &mut self.verification.unverified);
        let name =
            |&(event, reason): &(usize, &str)| Violation::at(schedule, event, reason).message;
        named.extend(events.iter().take(MAX_LISTED).map(name));
        named.extend(
            events.get(MAX_LISTED).map(|_| format!("and {} more", events.len() - MAX_LISTED)),
        );
    }

    fn judge_coherent_error(&mut self) {
        let (found, verification) = (self.coherent.infidelity(), &mut self.verification);
        (verification.coherent_error, verification.squared_displacement) =
            (found, self.coherent.displacement);
        verification.coherent_method = self.coherent.method;
        let fact = format!(
            "the pulses themselves cost a fidelity of about {}, mostly through {}",
            significant(found, 2),
            self.coherent.main_cause()
        );
        match verification.claimed_coherent_error {
            Some(limit) if found.is_nan() || found > limit + SLACK => {
                let message =
                    format!("{fact}: a coherent error above the allowed {}", significant(limit, 2));
                let violation = Violation::general(ViolationKind::CoherentError, message);
                verification.violations.push(violation.with_figures(found, limit));
            }
            _ if found > NOTABLE_INFIDELITY => verification.warnings.push(fact),
            _ => {}
        }
    }
}

fn judge(
    allowed: f64,
    rounding: f64,
    errors: &Errors,
    options: &VerifyOptions,
) -> Option<Violation> {
    if errors.relative.is_nan() || errors.relative > allowed * (1.0 + SLACK) + SLACK {
        let (found, mark) = (significant(errors.relative, 3), significant(allowed, 3));
        let whose = if options.tolerance.is_some() { "allowed" } else { "claimed" };
        let message = format!("the coupling error is {found}, above the {whose} {mark}");
        return Some(
            Violation::general(ViolationKind::Couplings, message)
                .with_figures(errors.relative, allowed),
        );
    }
    // On another device than the file's, idle ions are decoupled only as well as the rest is coupled.
    let limit = if options.target.is_some() { allowed } else { rounding } + EXACT;
    (errors.idle > limit).then(|| {
        let share = significant(errors.idle, 3);
        let message = format!("the idle ions are still coupled, by {share} of the graph's norm");
        Violation::general(ViolationKind::IdleIons, message).with_figures(errors.idle, limit)
    })
}

/// Names the block in which a fault lies, and the event that explains it if one does.
fn placed(
    schedule: &Schedule,
    block: &PlayedBlock,
    suspect: Option<usize>,
    fault: Violation,
) -> Violation {
    let message = format!("in layer {}, {fault}", block.numbers.start + 1);
    let Some(event) = suspect else { return Violation { message, ..fault } };
    let culprit = match schedule.device.coupling.always_on {
        true => "the time spent in this pattern, any gap included,",
        false => "this pulse",
    };
    Violation { message: format!("{message}; {culprit} explains most of it"), ..fault }
        .in_event(schedule, event)
}

impl Schedule {
    /// The couplings A′ that the cost block of a QAOA layer, counted from 0, really applies for each
    /// unit of its γ: an n × n matrix, row by row, recomputed from the physical controls.
    ///
    /// # Errors
    /// If there is no such layer, its γ is 0, or the events do not make up the program's blocks.
    pub fn couplings(&self, layer: usize) -> Result<Vec<f64>> {
        self.ensure_consistent()?;
        let (circuit, physics) = (self.circuit(), Physics::new(self));
        let tracked =
            frames::follow(self, &circuit, &physics).map_err(|it| Error::input(it.message))?;
        let applies = circuit.blocks().nth(layer).is_some_and(|block| block.angle != 0.0);
        let found = tracked.blocks.iter().find(|found| applies && found.numbers.contains(&layer));
        let found = found.ok_or_else(|| {
            Error::input(format!("the schedule has no layer {layer} with couplings"))
        })?;
        let edges = &circuit.couplings[found.couplings];
        let residual =
            couplings::measure(&TargetCouplings::new(self, edges), &physics, found, true).residual;
        let mut matrix: Vec<f64> =
            residual.matrix.unwrap_or_default().iter().map(|missing| -missing).collect();
        let n = self.ions.len();
        for &(u, v, weight) in edges.iter() {
            matrix[u * n + v] += weight;
            matrix[v * n + u] += weight;
        }
        Ok(matrix)
    }
}
