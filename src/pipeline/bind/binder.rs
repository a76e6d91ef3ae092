//! A stored schedule, taken apart once so that it can be lowered again at many angles.

use std::ops::Range;

use super::again;
use super::migration::{self, Location};
use crate::block::drift;
use crate::block::events::EventList;
use crate::block::hardware::{Hardware, quarter_turns};
use crate::block::stored::{Rescaling, StoredBlock};
use crate::circuit::Circuit;
use crate::device::{AmplitudeControl, Axis, LaserSigns};
use crate::drive::{self, Drive};
use crate::graph::Edge;
use crate::lower::circuit;
use crate::lower::schedule::{GENERATOR, rounded_up};
use crate::pipeline::certificate;
use crate::pipeline::programs::{UNSET_INPUT, UNSET_WARNING, unset_warning};
use crate::program::{Angles, Program};
use crate::schedule::diff::{self, Tolerance};
use crate::schedule::steps::{StepKind, are_current};
use crate::schedule::{Claim, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::flags::with_flags;
use crate::support::parallel;
use crate::support::units::{counted, significant};
use crate::verify::{self, Verification, verify};

/// The coupling error that binding may add without a warning.
pub(in crate::pipeline) const NOTABLE_DRIFT: f64 = 1e-3;
/// The coupling error that retuning may add at all, and binding if the amplitude is fixed.
pub(in crate::pipeline) const MAX_DRIFT: f64 = 0.05;
/// Two weights of size up to 1 that are this near count as equal.
const SAME_WEIGHT: f64 = 1e-10;
/// The prefix of a warning that the stored schedule already had.
const INHERITED: &str = "as compiled: ";

/// A stored block, with what is needed to put it between other rotations.
struct Part<'a> {
    block: StoredBlock<'a>,
    /// The blocks of the circuit that it plays. They are several only if nothing lies between them.
    layers: Range<usize>,
    /// The index of their couplings in the stored circuit.
    couplings: usize,
    /// The angles of its own global rotations about y, before and after its events.
    opening: f64,
    closing: f64,
    /// The gap after its events: dead time, or the idle time of an echo.
    idle: Ticks,
    margin_ticks: f64,
}

pub(crate) struct Binder<'a> {
    stored: &'a Schedule,
    verification: Verification,
    hardware: Hardware<'a>,
    drive: &'static dyn Drive,
    parts: Vec<Part<'a>>,
    circuit: Circuit<'a>,
    /// The Frobenius norm of each of the circuit's couplings.
    norms: Vec<f64>,
}

pub(in crate::pipeline) fn inherited(warning: &String) -> String {
    if warning.starts_with(INHERITED) { warning.clone() } else { format!("{INHERITED}{warning}") }
}

/// The factor between two lists of couplings, if they have the same shape. The largest of each has the size 1.
fn sign_between(first: &[Edge], second: &[Edge]) -> Option<f64> {
    let is_multiple = |sign: &f64| {
        first.len() == second.len()
            && first
                .iter()
                .zip(second)
                .all(|(a, b)| (a.0, a.1) == (b.0, b.1) && (a.2 - sign * b.2).abs() < SAME_WEIGHT)
    };
    [1.0, -1.0].into_iter().find(is_multiple)
}

/// Where the blocks lie, as a file of version 3 stores it.
fn stored_locations(schedule: &Schedule, hardware: Hardware<'_>) -> Vec<Location> {
    let blocks = schedule.steps.iter().filter(|step| step.kind == StepKind::Ising).zip(0..);
    let locations = blocks.map(|(step, layer)| Location {
        layers: layer..layer + 1,
        events: step.range(),
        opening: quarter_turns(step.turned_by + hardware.basis_change()),
    });
    locations.filter(|location| !location.events.is_empty()).collect()
}

/// Where the blocks lie, in a file of any version.
pub(in crate::pipeline) fn locations(
    stored: &Schedule,
    hardware: Hardware<'_>,
) -> Result<Vec<Location>> {
    let (circuit, events) = (stored.circuit(), &stored.events);
    let found = match are_current(&stored.steps, &circuit, events.len()) {
        true => stored_locations(stored, hardware),
        false => migration::recover_locations(events, hardware, &circuit)?,
    };
    let is_within =
        |it: &Location| it.events.end <= events.len() && it.layers.end <= circuit.blocks().count();
    found.iter().all(is_within).then_some(found).ok_or_else(migration::foreign_layout)
}

impl<'a> Binder<'a> {
    pub fn new(stored: &'a Schedule) -> Result<Self> {
        stored.ensure_consistent()?;
        let verification = verify(stored);
        if let Some(first) = verify::refusal(stored, &verification) {
            return Err(Error::input(format!("the schedule fails `verify`: {first}")));
        }
        Self::with_verdict(stored, verification)
    }

    /// For a schedule that is only to be simulated, perhaps on another device than its own. It need
    /// not pass `verify`, but lowering it again must give the same events.
    pub fn as_played(stored: &'a Schedule) -> Result<Self> {
        stored.ensure_consistent()?;
        let binder = Self::with_verdict(stored, verify(stored))?;
        if stored.program.analog {
            return Ok(binder);
        }
        let again = binder.lowered(stored.program.clone())?;
        let is_same = diff::stored([stored, &again], Tolerance(0.0)).is_empty();
        is_same.then_some(binder).ok_or_else(migration::foreign_layout)
    }

    fn with_verdict(stored: &'a Schedule, verification: Verification) -> Result<Self> {
        let hardware = Hardware::new(&stored.device, stored.ions.len())?;
        Self::with_locations(stored, verification, hardware, locations(stored, hardware)?)
    }

    fn with_locations(
        stored: &'a Schedule,
        verification: Verification,
        hardware: Hardware<'a>,
        locations: Vec<Location>,
    ) -> Result<Self> {
        let (drive, circuit, events) =
            (drive::of(&stored.device), stored.circuit(), &stored.events);
        let (angles, margins) = (circuit.angles(), drive.margins_ticks(hardware, &circuit)?);
        let blocks = Vec::from_iter(circuit.blocks());
        let part = |Location { layers, events: range, opening }| {
            let own = events.get(range.clone())?;
            let turned: f64 = own.iter().filter_map(|it| it.op.global_angle(Axis::Y)).sum();
            let next = events.get(range.end).filter(|_| !stored.device.coupling.always_on);
            let angle = angles.get(layers.clone())?.iter().sum();
            Some(Part {
                idle: Ticks(next.map_or(0, |next| next.at.0 - events[range.end - 1].end().0)),
                block: StoredBlock::new(stored, hardware, range, angle),
                margin_ticks: margins[layers.clone()].iter().sum(),
                couplings: blocks.get(layers.start)?.couplings,
                layers,
                opening,
                closing: quarter_turns(-opening - turned),
            })
        };
        let parts = parallel::into_map(locations, part).into_iter().collect::<Option<_>>();
        let parts = parts.ok_or_else(migration::foreign_layout)?;
        let norms =
            circuit.couplings.iter().map(|it| it.iter().fold(0.0, |sum, it| it.2.hypot(sum)));
        let norms = norms.collect();
        Ok(Self { stored, verification, hardware, drive, parts, circuit, norms })
    }

    /// The verified schedule at these angles, of which there must be as many as it has.
    pub fn at(&self, angles: &Angles) -> Result<Schedule> {
        let program = &self.stored.program;
        let lists =
            [("gamma", &angles.gamma, &program.gamma), ("beta", &angles.beta, &program.beta)];
        if let Some((name, given, own)) = lists.iter().find(|it| it.1.len() != it.2.len()) {
            let (given, what) =
                (counted(given.len(), "value"), program.front_end().predicate(program));
            return Err(Error::input(format!(
                "option `{name}` has {given}, but the schedule {what} and takes {}",
                own.len()
            )));
        }
        let mut program = program.with_angles(angles);
        program.set_inputs(&angles.params)?;
        program.check(self.hardware.ions).map_err(Error::input)?;
        if program.analog {
            return self.analog(&program);
        } else if program.has_a_graph() {
            return self.rescaled(program);
        }
        let is_given = |name: &String| angles.params.iter().any(|it| it.0 == *name);
        let had_unset = self.stored.warnings.iter().any(|it| it.contains(UNSET_WARNING));
        let unset =
            program.inputs.iter().filter(|it| had_unset && it.1 == UNSET_INPUT && !is_given(&it.0));
        let unset = Vec::from_iter(unset.map(|it| it.0.as_str()));
        let mut bound =
            self.rescaled(program.clone()).or_else(|_| again::compiled(self.stored, &program))?;
        bound.warnings.retain(|warning| !warning.contains(UNSET_WARNING));
        bound.warnings.extend(unset_warning(&unset).map(|it| with_flags(&it)));
        Ok(bound)
    }

    fn analog(&self, program: &Program) -> Result<Schedule> {
        match program.gamma[..] {
            [first, ..] if program.gamma.iter().any(|&time| time != first) => {
                Err(Error::input("the pulses of an analog evolution are equally long")
                    .with_help("give option `evolve`"))
            }
            [0.0, ..] => {
                let mut bound = self.without_blocks(program.clone())?;
                certificate::ensure_passed(&certificate::inspect(&mut bound).verification)
                    .map(|()| bound)
            }
            _ => again::compiled(self.stored, program),
        }
    }

    /// The verified schedule of this program, from the stored pulses.
    fn rescaled(&self, program: Program) -> Result<Schedule> {
        let mut bound = self.lowered(program.clone()).or_else(|error| {
            self.with_blocks_joined().and_then(|it| it.lowered(program).ok()).ok_or(error)
        })?;
        let verification = certificate::inspect(&mut bound).verification;
        let passes_as_stored = || {
            let mut again = self.lowered(self.stored.program.clone())?;
            Ok::<_, Error>(certificate::inspect(&mut again).verification.ok)
        };
        if !verification.ok && !passes_as_stored()? {
            return Err(migration::foreign_layout());
        }
        certificate::ensure_passed(&verification)?;
        let is_new = |warning: &&String| !self.verification.warnings.contains(warning);
        let new_warnings = verification.warnings.iter().filter(is_new);
        bound.warnings.extend(new_warnings.map(|it| with_flags(it)));
        Ok(bound)
    }

    /// Takes consecutive blocks with no rotation between them as one. Together they may give a sum of
    /// angles even if one of them cannot give its own.
    fn with_blocks_joined(&self) -> Option<Self> {
        let (stored, hardware) = (self.stored, self.hardware);
        let circuit = stored.circuit();
        if !are_current(&stored.steps, &circuit, stored.events.len()) {
            return None;
        }
        let mut locations = stored_locations(stored, hardware);
        locations.dedup_by(|next, last| {
            let between = stored.events.get(last.events.end..next.events.start);
            let is_joined = !circuit.mixes_between(last.layers.end - 1..next.layers.end)
                && between
                    .is_some_and(|it| it.iter().all(|it| it.op.global_angle(Axis::Y).is_some()));
            if is_joined {
                (last.layers.end, last.events.end) = (next.layers.end, next.events.end);
            }
            is_joined
        });
        let has_joined = locations.iter().any(|it| it.layers.len() > 1);
        has_joined.then(|| {
            Self::with_locations(stored, self.verification.clone(), hardware, locations).ok()
        })?
    }

    /// The schedule, unverified, with its readout after so many of its steps.
    pub fn stopped_after(&self, steps: usize) -> Result<Schedule> {
        let program = &self.stored.program;
        let with = |gamma: &[f64]| Program { gamma: gamma.to_vec(), ..program.clone() };
        match steps {
            0 => self.without_blocks(with(&[0.0])),
            _ if program.analog => self.with_first_pulses(with(&program.gamma[..steps])),
            _ => self.lowered(with(&program.gamma[..steps])),
        }
    }

    /// An analog program with as many of the stored pulses as it has steps.
    fn with_first_pulses(&self, program: Program) -> Result<Schedule> {
        let schedule = Schedule { program, ..self.stored.clone() };
        let mut pulses = self.stored.events.iter().filter(|event| matches!(event.op, Op::Ising(_)));
        let (events, steps) = circuit::events(self.hardware, &schedule.circuit(), |_, list| {
            let pulse = pulses.next().ok_or_else(migration::foreign_layout)?;
            list.push(pulse.ticks, pulse.op.clone())
        })?;
        Ok(Schedule { events, steps, ..schedule })
    }

    /// The schedule of a program whose times are all 0.
    fn without_blocks(&self, program: Program) -> Result<Schedule> {
        let schedule = Schedule { program, ..self.stored.clone() };
        let (events, steps) = circuit::events(self.hardware, &schedule.circuit(), |_, _| Ok(()))?;
        Ok(Schedule { events, steps, ..schedule })
    }

    fn lowered(&self, program: Program) -> Result<Schedule> {
        let (stored, hardware) = (self.stored, self.hardware);
        let circuit = program.front_end().circuit(&program, stored.hamiltonian());
        let (blocks, margins): (Vec<_>, _) =
            (circuit.blocks().collect(), self.drive.margins_ticks(hardware, &circuit)?);
        let (mut drift, mut is_stretched, mut has_joined) = (0.0_f64, false, false);
        let (events, steps) = circuit::events(hardware, &circuit, |layer, list| {
            let layers = self.played_at(layer, &circuit);
            has_joined |= layers.len() != 1;
            let angle: f64 = blocks[layers.clone()].iter().map(|block| block.angle).sum();
            let couplings =
                (!program.has_a_graph()).then(|| &*circuit.couplings[blocks[layer].couplings]);
            let part =
                if layers.is_empty() { None } else { self.part_for(layer, angle, couplings)? };
            let Some((part, angle)) = part else { return Ok(()) };
            let margins_ticks = (part.margin_ticks, margins[layers].iter().sum());
            let (rescaling, norm) =
                (Rescaling { angle, margins_ticks }, self.norms[part.couplings]);
            is_stretched |= part.block.stretch(angle) > 1.0;
            drift = drift.max(self.play(part, rescaling, norm, list)?);
            Ok(())
        })?;
        let old = stored.claim.as_ref();
        let coupling_error =
            (self.verification.claimed_error + drift) * verify::cancellation(&circuit);
        let rounding = old.and_then(|claim| claim.rounding_error).unwrap_or(0.0);
        let mut bound = Schedule {
            format: String::new(),
            generator: GENERATOR.to_owned(),
            ions: stored.ions.clone(),
            idle_ions: stored.idle_ions.clone(),
            problem: stored.problem.clone(),
            program,
            device: stored.device.clone(),
            claim: Some(Claim {
                method: old.map_or("custom", |claim| &claim.method).to_owned(),
                coupling_error: rounded_up(coupling_error),
                rounding_error: Some(rounded_up(rounding + drift)),
                coherent_error: None,
                coherent_method: None,
            }),
            warnings: self.warnings(is_stretched, drift),
            spectra: stored.spectra.clone(),
            // Blocks that are played as one have no events of their own.
            steps: if has_joined { Vec::new() } else { steps },
            events,
        };
        bound.set_format();
        Ok(bound)
    }

    fn warnings(&self, is_stretched: bool, drift: f64) -> Vec<String> {
        let mut warnings: Vec<String> = self.stored.warnings.iter().map(inherited).collect();
        if is_stretched && self.hardware.controls.amplitude == AmplitudeControl::Variable {
            warnings.push(
                "γ is above what the compiled pulses can give, so they are longer or repeated; for one \
                 timing throughout a scan, compile at its largest γ"
                    .into(),
            );
        }
        if drift > NOTABLE_DRIFT {
            let (added, cause) = (significant(drift, 2), self.cause_of_drift());
            warnings.push(format!(
                "at this γ the coupling error grows by up to {added}, through {cause}"
            ));
        }
        warnings
    }

    /// The blocks whose angles are played in this one's place. Blocks that share their events are
    /// played as one again, unless the new circuit has a rotation between them.
    fn played_at(&self, layer: usize, circuit: &Circuit<'_>) -> Range<usize> {
        let shared = self.parts.iter().map(|part| &part.layers).find(|it| it.contains(&layer));
        let Some(&Range { start, end }) = shared.filter(|layers| layers.len() > 1) else {
            return layer..layer + 1;
        };
        let end = end.min(circuit.blocks().count());
        match circuit.mixes_between(start..end) {
            true => layer..layer + 1,
            false if layer == start => start..end,
            false => layer..layer,
        }
    }

    fn cause_of_drift(&self) -> &'static str {
        let controls = self.hardware.controls;
        match (controls.amplitude, controls.amplitude_step) {
            (AmplitudeControl::Fixed, _) => self.drive.properties().time_resolution,
            (AmplitudeControl::Variable, Some(_)) => "controls.amplitude_step",
            (AmplitudeControl::Variable, None) => "carriers that differ by ion",
        }
    }

    /// The layer's own stored block if that can give `angle`, or else the first that can. At the angle
    /// 0, a layer keeps its own flips if it has any, unless the coupling would act between them.
    ///
    /// If blocks differ in their `couplings`, only one of the same shape will do. The angle that is returned is
    /// for its stored couplings.
    fn part_for(
        &self,
        layer: usize,
        angle: f64,
        couplings: Option<&[Edge]>,
    ) -> Result<Option<(&Part<'a>, f64)>> {
        let Hardware { device, controls, .. } = self.hardware;
        let is_reversible =
            self.drive.is_reversible(device) && controls.laser_sign == LaserSigns::Both;
        let fitting = |index: usize| {
            let part = &self.parts[index];
            let stored = &self.circuit.couplings[part.couplings];
            let angle = angle * couplings.map_or(Some(1.0), |it| sign_between(it, stored))?;
            (part.block.angle != 0.0 && (is_reversible || angle * part.block.angle.signum() >= 0.0))
                .then_some((part, angle))
        };
        let own = self.parts.iter().position(|part| part.layers.contains(&layer)).and_then(fitting);
        if angle == 0.0 {
            return Ok(own.filter(|_| !device.coupling.always_on));
        }
        let lacking = || {
            let sign = if angle > 0.0 { "positive" } else { "negative" };
            Error::unsupported(format!(
                "γ is {angle}, but the schedule has no pulses for a {sign} γ"
            ))
            .with_help("compile it at a γ of that sign, and at the largest size that you need")
        };
        own.or_else(|| (0..self.parts.len()).find_map(fitting)).map(Some).ok_or_else(lacking)
    }

    /// Appends a block at a new angle, and returns the coupling error that this adds relative to `norm`.
    fn play(
        &self,
        part: &Part<'_>,
        rescaling: Rescaling,
        norm: f64,
        list: &mut EventList<'_>,
    ) -> Result<f64> {
        let (Hardware { device, controls, ions }, angle) = (self.hardware, rescaling.angle);
        list.rotate_all(Axis::Y, part.opening)?;
        let excesses = self.drive.rescale(&part.block, rescaling, list)?;
        list.wait(part.idle)?;
        list.rotate_all(Axis::Y, part.closing)?;
        if angle == 0.0 {
            return Ok(0.0);
        }
        let terms = device.coupling.modes.len().max(1);
        let drift = drift::relative(part.block.events, &excesses, ions, terms, angle.abs() * norm);
        if controls.amplitude == AmplitudeControl::Fixed && drift > MAX_DRIFT {
            let (added, cause) = (significant(drift, 2), self.cause_of_drift());
            return Err(Error::limit(format!(
                "γ = {angle} is too small for these patterns: {cause} would add a coupling error of {added}"
            ))
            .with_help("compile at the smallest γ of the scan, and bind the larger ones"));
        }
        Ok(drift)
    }
}
