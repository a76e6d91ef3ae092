//! A stored schedule, taken apart once so that it can be put together at many angles.

use std::ops::Range;

use rayon::prelude::*;

use super::cut::{self, StoredBlock};
use super::pulses::Pulses;
use super::{drift, waits};
use crate::device::{AmplitudeControl, Axis, DriveKind, LaserSigns};
use crate::lower::events::EventList;
use crate::lower::hardware::Hardware;
use crate::lower::program::Outline;
use crate::lower::schedule::rounded_up;
use crate::physics::pulse::Response;
use crate::pipeline::certificate;
use crate::program::{Angles, Program, ProgramKind};
use crate::schedule::diff::{self, Tolerance};
use crate::schedule::{Claim, MAX_EVENTS, Schedule};
use crate::support::error::{Error, Result};
use crate::support::units::{counted, significant};
use crate::verify::{Verification, verify};

/// The coupling error that binding may add before it is named, and at a fixed amplitude refused.
const DRIFT_LIMITS: (f64, f64) = (1e-3, 0.05);
/// How a warning starts that the stored schedule already had.
const INHERITED: &str = "as compiled: ";

pub(crate) struct Binder<'a> {
    stored: &'a Schedule,
    verification: Verification,
    hardware: Hardware<'a>,
    blocks: Vec<(StoredBlock<'a>, Pulses<'a>)>,
    /// The Frobenius norm of the problem's couplings.
    norm: f64,
}

impl<'a> Binder<'a> {
    pub fn new(stored: &'a Schedule) -> Result<Self> {
        stored.ensure_consistent()?;
        let verification = verify(stored);
        if let Some(first) = verification.violations.first() {
            return Err(Error::input(format!("the schedule fails `verify`: {first}")));
        }
        Self::with_verdict(stored, verification)
    }

    /// For a schedule that is only to be simulated, perhaps on another device than its own. It need
    /// not pass `verify`, but its parts must add up to it again.
    pub fn as_played(stored: &'a Schedule) -> Result<Self> {
        stored.ensure_consistent()?;
        let binder = Self::with_verdict(stored, verify(stored))?;
        let again = binder.assembled(stored.program.clone())?;
        let is_same = diff::stored([stored, &again], Tolerance(0.0)).is_empty();
        is_same.then_some(binder).ok_or_else(cut::foreign_layout)
    }

    fn with_verdict(stored: &'a Schedule, verification: Verification) -> Result<Self> {
        let hardware = Hardware::new(&stored.device, stored.ions.len())?;
        let outline =
            Outline { hardware, program: &stored.program, fields: &stored.problem.fields };
        let response = Response::new(&stored.device, stored.ions.len());
        let with_pulses = |block: StoredBlock<'a>| {
            let pulses = Pulses::new(stored, &response, &block);
            (block, pulses)
        };
        let blocks = cut::blocks(stored, outline)?.into_par_iter().map(with_pulses).collect();
        let norm = stored.problem.edges.iter().fold(0.0, |norm, edge| edge.2.hypot(norm));
        Ok(Self { stored, verification, hardware, blocks, norm })
    }

    /// The verified schedule at these angles, which are for as many layers as it has.
    pub fn at(&self, angles: &Angles) -> Result<Schedule> {
        let program = &self.stored.program;
        let lists =
            [("gamma", &angles.gamma, &program.gamma), ("beta", &angles.beta, &program.beta)];
        if let Some((name, given, own)) = lists.iter().find(|it| it.1.len() != it.2.len()) {
            let what = match program.kind {
                ProgramKind::Qaoa => format!("has {}", counted(own.len(), "QAOA layer")),
                ProgramKind::Block => "is one cost block".to_owned(),
                ProgramKind::Quench => {
                    format!("is a quench of {}", counted(program.gamma.len(), "step"))
                }
            };
            let (given, wanted) = (counted(given.len(), "value"), own.len());
            return Err(Error::input(format!(
                "option `{name}` has {given}, but the schedule {what} and takes {wanted}"
            )));
        }
        self.verified(Program {
            gamma: angles.gamma.clone(),
            beta: angles.beta.clone(),
            ..program.clone()
        })
    }

    /// A quench that is read out after so many of its steps.
    pub fn stopped_after(&self, steps: usize) -> Result<Schedule> {
        let Schedule { program, problem, .. } = self.stored;
        if steps > 0 {
            return self
                .assembled(Program { gamma: program.gamma[..steps].to_vec(), ..program.clone() });
        }
        let program = Program { gamma: vec![0.0], ..program.clone() };
        let outline =
            Outline { hardware: self.hardware, program: &program, fields: &problem.fields };
        let events = outline.events(|_, _| Ok(()))?;
        Ok(Schedule { program, events, ..self.stored.clone() })
    }

    fn verified(&self, program: Program) -> Result<Schedule> {
        program.check(self.hardware.ions).map_err(Error::input)?;
        let mut bound = self.assembled(program)?;
        let verification = certificate::inspect(&mut bound, false).verification;
        if !verification.ok && !verify(&self.assembled(self.stored.program.clone())?).ok {
            return Err(cut::foreign_layout());
        }
        certificate::ensure_passed(&verification)?;
        let is_new = |warning: &String| !self.verification.warnings.contains(warning);
        bound.warnings.extend(verification.warnings.into_iter().filter(is_new));
        Ok(bound)
    }

    fn assembled(&self, program: Program) -> Result<Schedule> {
        let (stored, hardware) = (self.stored, self.hardware);
        let outline = Outline { hardware, program: &program, fields: &stored.problem.fields };
        let margins = outline.margins_ticks()?;
        let (mut drift, mut is_stretched) = (0.0_f64, false);
        let events = outline.events(|layer, list| {
            let layers = self.played_at(layer, &program);
            if layers.is_empty() {
                return Ok(());
            }
            let gamma: f64 = program.gamma[layers.clone()].iter().sum();
            let margin_ticks = margins[layers].iter().sum();
            let Some((block, pulses)) = self.block_for(layer, gamma)? else { return Ok(()) };
            let ratio = gamma / block.gamma;
            is_stretched |= pulses.stretch(block, ratio, hardware.greatest_amplitude()) > 1.0;
            drift = drift.max(self.play(block, pulses, gamma, margin_ticks, list)?);
            Ok(())
        })?;
        let inherited = |warning: &String| match warning.starts_with(INHERITED) {
            true => warning.clone(),
            false => format!("{INHERITED}{warning}"),
        };
        let mut warnings: Vec<String> = stored.warnings.iter().map(inherited).collect();
        if is_stretched && hardware.controls.amplitude == AmplitudeControl::Variable {
            warnings.push(
                "γ is above what the compiled pulses can give, so they are longer or repeated; for one \
                 timing throughout a scan, compile at its largest γ"
                    .into(),
            );
        }
        if drift > DRIFT_LIMITS.0 {
            let (added, cause) = (significant(drift, 2), self.cause_of_drift());
            warnings.push(format!(
                "at this γ the coupling error grows by up to {added}, through {cause}"
            ));
        }
        let mut bound = Schedule {
            format: stored.format.clone(),
            generator: format!("ionweave {}", env!("CARGO_PKG_VERSION")),
            ions: stored.ions.clone(),
            idle_ions: stored.idle_ions.clone(),
            problem: stored.problem.clone(),
            program,
            device: stored.device.clone(),
            claim: None,
            warnings,
            spectra: stored.spectra.clone(),
            events,
        };
        let (old, cancellation) = (stored.claim.as_ref(), cancellation(&bound));
        let rounding = old.and_then(|claim| claim.rounding_error).unwrap_or(0.0);
        bound.claim = Some(Claim {
            method: old.map_or("custom", |claim| &claim.method).to_owned(),
            coupling_error: rounded_up((self.verification.claimed_error + drift) * cancellation),
            rounding_error: Some(rounded_up(rounding + drift)),
            coherent_error: None,
        });
        Ok(bound)
    }

    /// The layers whose γ is played in this one's place. Those that share a stored block, and that
    /// still no mixer parts, are played as one.
    fn played_at(&self, layer: usize, program: &Program) -> Range<usize> {
        let shared =
            self.blocks.iter().map(|(block, _)| &block.layers).find(|it| it.contains(&layer));
        let Range { start, end } = shared.cloned().unwrap_or(layer..layer + 1);
        let end = end.min(program.gamma.len());
        let is_mixed = |layer| program.transverse.unwrap_or_else(|| program.beta[layer]) != 0.0;
        match (start..end - 1).any(is_mixed) {
            true => layer..layer + 1,
            false if layer == start => start..end,
            false => layer..layer,
        }
    }

    fn cause_of_drift(&self) -> &'static str {
        let Hardware { device, controls, .. } = self.hardware;
        match device.drive_kind() {
            DriveKind::AlwaysOn => "the least time that a pattern lasts between its flips",
            _ if controls.amplitude == AmplitudeControl::Fixed => "the clock's tick",
            _ if controls.amplitude_step.is_some() => "controls.amplitude_step",
            _ => "carriers that differ by ion",
        }
    }

    /// The layer's own block if that can give `gamma`, or else the first that can. A layer that had
    /// no block and needs none gets none.
    fn block_for(
        &self,
        layer: usize,
        gamma: f64,
    ) -> Result<Option<&(StoredBlock<'a>, Pulses<'a>)>> {
        let Hardware { device, controls, .. } = self.hardware;
        // Only these couplings are exactly reversed by the other laser sign.
        let is_odd = match (device.drive_kind(), &device.coupling.modes[..]) {
            (DriveKind::Switched, _) => true,
            (DriveKind::Square, [mode]) => mode.offset_hz == 0.0,
            _ => false,
        };
        let is_reversible = is_odd && controls.laser_sign == LaserSigns::Both;
        let fits = |(block, _): &&(StoredBlock<'_>, Pulses<'_>)| {
            block.gamma != 0.0 && (is_reversible || gamma * block.gamma.signum() >= 0.0)
        };
        let own = self.blocks.iter().filter(fits).find(|(block, _)| block.layers.contains(&layer));
        if gamma == 0.0 {
            return Ok(own.filter(|_| !device.coupling.always_on));
        }
        let lacking = || {
            let sign = if gamma > 0.0 { "positive" } else { "negative" };
            Error::unsupported(format!(
                "γ is {gamma}, but the schedule has no pulses for a {sign} γ"
            ))
            .with_help("compile it at a γ of that sign, and at the largest size that you need")
        };
        own.or_else(|| self.blocks.iter().find(fits)).map(Some).ok_or_else(lacking)
    }

    /// Appends a block at `gamma`, and returns the relative coupling error that this adds.
    fn play(
        &self,
        block: &StoredBlock<'_>,
        pulses: &Pulses<'_>,
        gamma: f64,
        margin_ticks: f64,
        list: &mut EventList<'_>,
    ) -> Result<f64> {
        let (Hardware { device, controls, ions }, ratio) = (self.hardware, gamma / block.gamma);
        if !device.coupling.modes.is_empty()
            && ratio.abs() * block.events.len() as f64 > MAX_EVENTS as f64
        {
            return Err(Error::limit(format!(
                "γ is {gamma}, too far above the compiled {} to be reached by repeating pulses",
                block.gamma
            )));
        }
        list.rotate_all(Axis::Y, block.opening)?;
        let excesses = match device.coupling.rate.as_ref().filter(|_| device.coupling.always_on) {
            Some(rate) => waits::play(block, rate, ratio, margin_ticks, list)?,
            None => pulses.play(block, ratio, list)?,
        };
        list.wait(block.idle)?;
        list.rotate_all(Axis::Y, block.closing)?;
        if gamma == 0.0 {
            return Ok(0.0);
        }
        let terms = device.coupling.modes.len().max(1);
        let drift = drift::relative(block.events, &excesses, ions, terms, gamma.abs() * self.norm);
        if controls.amplitude == AmplitudeControl::Fixed && drift > DRIFT_LIMITS.1 {
            let (added, cause) = (significant(drift, 2), self.cause_of_drift());
            return Err(Error::limit(format!(
                "γ = {gamma} is too small for these patterns: {cause} would add a coupling error of {added}"
            ))
            .with_help("compile at the smallest γ of the scan, and bind the larger ones"));
        }
        Ok(drift)
    }
}

/// The greatest `Σ|γ| / |Σγ|` of blocks that no mixer parts: their errors need not cancel as their γ do.
fn cancellation(schedule: &Schedule) -> f64 {
    let gammas = &schedule.program.gamma;
    if gammas.iter().all(|&gamma| gamma >= 0.0) || gammas.iter().all(|&gamma| gamma <= 0.0) {
        return 1.0;
    }
    let ratios = schedule.blocks_of_events().into_iter().flatten().map(|(_, layers)| {
        let net = gammas[layers.clone()].iter().sum::<f64>().abs();
        let gross: f64 = gammas[layers].iter().map(|gamma| gamma.abs()).sum();
        if net > 1e-9 * gross { gross / net } else { 1.0 }
    });
    ratios.fold(1.0, f64::max)
}
