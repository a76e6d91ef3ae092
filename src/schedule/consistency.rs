//! Checks that a schedule is well formed. `verify` checks that it also does what it claims.

use std::collections::HashSet;

use super::event::{BeatTone, Ions, IsingPulse, LaserSign, Op, Ticks};
use super::model::{FORMATS, MAX_EVENTS, MAX_TICKS, Problem, Schedule};
use super::violation::{Violation, ViolationKind};
use crate::device::Axis;
use crate::graph::ProblemKind;
use crate::support::error::{Error, Result};

/// The time to work out a pulse grows as the square of its tones. So a spectrum with more than this, and
/// more than its device allows, is refused before anything is worked out.
const MAX_TONES_EXAMINED: usize = 1024;

impl Schedule {
    /// Refuses a malformed schedule. After this call, every index and list length can be trusted.
    pub(crate) fn ensure_consistent(&self) -> Result<()> {
        match self.inconsistencies().next() {
            Some(first) => Err(Error::input(format!("the schedule is inconsistent: {first}"))),
            None => Ok(()),
        }
    }

    pub(crate) fn inconsistencies(&self) -> impl Iterator<Item = Violation> + '_ {
        let header = [
            self.check_ions(),
            self.check_edges(),
            self.check_fields(),
            self.check_program(),
            self.check_spectra(),
            self.check_device(),
        ];
        let mut last_named_by = vec![usize::MAX; self.ions.len()];
        let events = (0..self.events.len()).filter_map(move |index| {
            let fault = self.check_event(index, &mut last_named_by).err()?;
            Some(inconsistent(fault).in_event(self, index))
        });
        let header = header.into_iter().filter_map(|check| check.err().map(inconsistent));
        header.chain(self.oversized_spectrum()).chain(events)
    }

    fn most_tones_examined(&self) -> usize {
        self.device
            .controls
            .as_ref()
            .and_then(|it| it.max_tones)
            .unwrap_or(0)
            .max(MAX_TONES_EXAMINED)
    }

    fn oversized_spectrum(&self) -> Option<Violation> {
        let allowed = self.device.controls.as_ref().map(|it| it.max_tones.unwrap_or(1));
        let most = self.most_tones_examined();
        let index = self.spectra.iter().position(|tones| tones.len() > most)?;
        let (count, limit) = (self.spectra[index].len(), allowed.unwrap_or(most));
        let rule =
            if allowed.is_some() { "controls.max_tones" } else { "the limit without `controls`" };
        let message = format!("spectra.{index} has {count} tones, but {rule} is {limit}");
        let violation = Violation::general(ViolationKind::DeviceLimit, message);
        Some(violation.with_figures(count as f64, limit as f64))
    }

    fn check_ions(&self) -> Result<(), String> {
        let mut seen = HashSet::new();
        if let Some(label) = self.ions.iter().find(|&label| !seen.insert(label)) {
            return Err(format!("two ions carry the node {label:?}"));
        }
        match self.idle_ions.iter().find(|&&ion| ion >= self.ions.len()) {
            Some(ion) => Err(format!("idle_ions names ion {ion} of {}", self.ions.len())),
            None => Ok(()),
        }
    }

    fn check_edges(&self) -> Result<(), String> {
        let idle: HashSet<usize> = self.idle_ions.iter().copied().collect();
        let mut pairs = Vec::with_capacity(self.problem.edges.len());
        for &(u, v, weight) in &self.problem.edges {
            if u == v || u.max(v) >= self.ions.len() || idle.contains(&u) || idle.contains(&v) {
                let count = self.ions.len();
                return Err(format!(
                    "edge [{u}, {v}] does not join two of the {count} ions in use"
                ));
            }
            if !weight.is_finite() {
                return Err(format!("edge [{u}, {v}] has weight {weight}"));
            }
            pairs.push((u.min(v), u.max(v)));
        }
        pairs.sort_unstable();
        if let Some(twice) = pairs.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("edge [{}, {}] is given twice", twice[0].0, twice[0].1));
        }
        match self.program.has_a_graph() {
            true if self.problem.edges.iter().all(|edge| edge.2 == 0.0) => {
                Err("the problem has no edges".into())
            }
            false if self.problem != Problem::default() => {
                Err("a circuit or a Pauli sum has its own couplings, so the problem must be empty"
                    .into())
            }
            true | false => Ok(()),
        }
    }

    fn check_program(&self) -> Result<(), String> {
        self.program.check(self.ions.len())?;
        if self.events.len() > MAX_EVENTS {
            return Err(format!(
                "{} events are more than the limit of {MAX_EVENTS}",
                self.events.len()
            ));
        }
        if let Some(feature) =
            self.beyond_version_2().filter(|_| FORMATS[..2].contains(&&*self.format))
        {
            return Err(format!("{feature} needs `format: {}`", FORMATS[2]));
        } else if self.program.analog && self.problem.has_fields() {
            return Err("an analog program cannot have problem.fields".into());
        } else if let Some(feature) = self.beyond_version_1().filter(|_| self.format == FORMATS[0])
        {
            return Err(format!("{feature} needs `format: {}`", FORMATS[1]));
        }
        if let Some(index) = self.steps.iter().position(|step| !step.turned_by.is_finite()) {
            return Err(format!("steps.{index}.turned_by must be a finite angle"));
        }
        let Some(claim) = &self.claim else { return Ok(()) };
        let claims = [
            ("coupling_error", Some(claim.coupling_error)),
            ("rounding_error", claim.rounding_error),
            ("coherent_error", claim.coherent_error),
        ];
        let is_bad = |error: f64| !(0.0..f64::INFINITY).contains(&error);
        match claims.iter().find(|(_, error)| error.is_some_and(is_bad)) {
            Some((key, _)) => Err(format!("claim.{key} must be zero or a positive number")),
            None => Ok(()),
        }
    }

    fn check_fields(&self) -> Result<(), String> {
        let Problem { kind, fields, offset, normalized_by, .. } = &self.problem;
        if !fields.is_empty() && fields.len() != self.ions.len() {
            let (given, ions) = (fields.len(), self.ions.len());
            return Err(format!("problem.fields has {given} values for {ions} ions"));
        }
        if let Some(value) = fields.iter().chain(offset).find(|value| !value.is_finite()) {
            return Err(format!("problem.fields or problem.offset holds {value}"));
        }
        if let Some(ion) = self.idle_ions.iter().find(|&&ion| self.problem.field(ion) != 0.0) {
            return Err(format!("problem.fields has a field on the idle ion {ion}"));
        }
        if let Some(divisor) = normalized_by.filter(|it| !(*it > 0.0 && it.is_finite())) {
            return Err(format!("problem.normalized_by is {divisor}, but must be positive"));
        }
        match *kind == ProblemKind::MaxCut && self.problem.has_fields() {
            true => Err("problem.fields needs a problem.kind of ising or qubo".into()),
            false => Ok(()),
        }
    }

    fn check_spectra(&self) -> Result<(), String> {
        let is_valid = |tone: &BeatTone| {
            (tone.detuning_hz + tone.phase).is_finite() && (0.0..=1.0).contains(&tone.amplitude)
        };
        let is_missing = |tones: &[BeatTone]| tones.is_empty() && !self.device.has_own_beams();
        match self.spectra.iter().position(|tones| is_missing(tones) || !tones.iter().all(is_valid))
        {
            Some(index) => Err(format!(
                "spectra.{index} needs tones of finite detuning and phase, with amplitudes from 0 to 1"
            )),
            None => Ok(()),
        }
    }

    fn check_device(&self) -> Result<(), String> {
        self.device.check(self.ions.len()).map_err(|fault| format!("device.{fault}"))
    }

    fn check_event(&self, index: usize, last_named_by: &mut [usize]) -> Result<(), String> {
        let event = &self.events[index];
        if event.end() > Ticks(MAX_TICKS) {
            return Err(format!("ends after the limit of {MAX_TICKS} ticks"));
        }
        if let Some(previous) = index.checked_sub(1).map(|before| &self.events[before]) {
            if event.at < previous.end() {
                let (before, end) = (index - 1, previous.end().0);
                return Err(format!("overlaps event {before}, which ends at tick {end}"));
            }
            if previous.op == Op::Measure {
                return Err("follows the measurement".into());
            }
        }
        if let Some((ions, _, angle)) = event.op.rotation() {
            if !angle.is_finite() {
                return Err(format!("has an angle of {angle}"));
            }
            if let Ions::List(ions) = ions {
                check_list(ions, index, last_named_by)?;
            }
        }
        if let Op::Flip { ions, axis, reversed, composite } = &event.op {
            let is_flipped = |ion: &usize| last_named_by.get(*ion) == Some(&index);
            if !(reversed.is_sorted_by(|a, b| a < b) && reversed.iter().all(is_flipped)) {
                return Err("`reversed` must list some of its `ions`, in rising order".into());
            }
            if (*composite || !reversed.is_empty()) && (*axis == Axis::Z || *ions == Ions::All) {
                return Err("only addressed flips about x or y are reversed or composite".into());
            }
        }
        let Op::Ising(pulse) = &event.op else { return Ok(()) };
        if !(pulse.amplitude > 0.0 && pulse.amplitude <= 1.0) {
            return Err(format!("amplitude {} is outside (0, 1]", pulse.amplitude));
        }
        if event.ticks == Ticks(0) {
            return Err("a pulse must last at least one tick".into());
        }
        if pulse.ramp.0 > event.ticks.0 / 2 {
            let (ramp, ticks) = (pulse.ramp.0, event.ticks.0);
            return Err(format!("two ramps of {ramp} ticks do not fit into its {ticks}"));
        }
        if !pulse.phase.is_finite() {
            return Err(format!("has a phase of {}", pulse.phase));
        }
        if !pulse.field_hz.is_finite()
            || (pulse.field_hz != 0.0 && (pulse.spectrum.is_some() || pulse.has_own_tones()))
        {
            return Err("`field_hz` must be finite, and goes only with one tone pair".into());
        }
        if pulse.is_shaped() && !self.device.has_carrier() {
            return Err("`ramp`, `phase` and `spectrum` need modes and device.physics: full".into());
        }
        if let Some(range) = pulse.spectra {
            return self.check_own_tones(pulse, range);
        }
        match pulse.spectrum {
            Some(index) if index >= self.spectra.len() => {
                return Err(format!("names spectrum {index} of {}", self.spectra.len()));
            }
            Some(index) if self.spectra[index].is_empty() => {
                return Err(format!("names spectrum {index}, which has no tones"));
            }
            Some(_) if pulse.detuning_hz.is_some() || pulse.sign == LaserSign::Minus => {
                return Err("a pulse with a spectrum has sign 1 and no `detuning_hz`".into());
            }
            Some(_) => return Ok(()),
            None => {}
        }
        match (pulse.detuning_hz, self.device.coupling.modes.is_empty()) {
            (Some(_), true) => Err("a static coupling has no detuning".into()),
            (None, false) => Err("lacks `detuning_hz`".into()),
            (Some(hz), false) if !(hz > 0.0 && hz.is_finite()) => {
                Err(format!("detuning_hz is {hz}, but must be positive: `sign` gives the side"))
            }
            _ => Ok(()),
        }
    }

    fn check_own_tones(&self, pulse: &IsingPulse, [first, end]: [usize; 2]) -> Result<(), String> {
        let (ions, stored) = (self.ions.len(), self.spectra.len());
        if !self.device.has_own_beams() {
            return Err("`spectra` needs a device with controls.beams: each_ion".into());
        } else if pulse.spectrum.is_some()
            || pulse.detuning_hz.is_some()
            || pulse.sign == LaserSign::Minus
        {
            return Err(
                "a pulse with `spectra` has sign 1, and no `spectrum` or `detuning_hz`".into()
            );
        } else if end.checked_sub(first) != Some(ions) || end > stored {
            return Err(format!(
                "`spectra` is [{first}, {end}], but must span {ions} of the {stored} spectra, one for each ion"
            ));
        }
        let (own, most) = (&self.spectra[first..end], self.most_tones_examined());
        let lit = || own.iter().filter(|tones| !tones.is_empty());
        let are_same = |a: &[BeatTone], b: &[BeatTone]| {
            a.iter().map(|it| it.detuning_hz).eq(b.iter().map(|it| it.detuning_hz))
        };
        let Some(first_lit) = lit().next() else { return Err("no ion has a tone".into()) };
        if lit().all(|tones| are_same(tones, first_lit)) {
            return Ok(());
        }
        match HashSet::<u64>::from_iter(lit().flatten().map(|it| it.detuning_hz.to_bits())).len() {
            count if count > most => Err(format!(
                "its ions have {count} different frequencies, above the limit of {most}"
            )),
            _ => Ok(()),
        }
    }
}

fn inconsistent(fault: String) -> Violation {
    Violation::general(ViolationKind::Inconsistent, fault)
}

fn check_list(ions: &[usize], event: usize, last_named_by: &mut [usize]) -> Result<(), String> {
    if ions.is_empty() {
        return Err("names no ion".into());
    }
    let count = last_named_by.len();
    for &ion in ions {
        let last = last_named_by
            .get_mut(ion)
            .ok_or_else(|| format!("names ion {ion}, but there are {count}, counted from 0"))?;
        if std::mem::replace(last, event) == event {
            return Err(format!("names ion {ion} twice"));
        }
    }
    Ok(())
}
