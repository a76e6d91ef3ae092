//! The options that say how a program starts, evolves and is read.

use super::options::{CompileOptions, MAX_LAYERS};
use crate::program::{BASES, PLUS, Program, ProgramKind, Ramp, STATES};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// A letter for each ion, from one letter for all nodes or one for each. An idle ion gets the letter `idle`.
fn on_ions(
    letters: &str,
    allowed: &str,
    idle: char,
    ion_of_node: &[usize],
    ions: usize,
) -> Option<String> {
    let letters =
        Vec::from_iter(letters.chars().filter(|&it| it != ',').map(|it| it.to_ascii_lowercase()));
    if ![1, ion_of_node.len()].contains(&letters.len())
        || !letters.iter().all(|&it| allowed.contains(it))
    {
        return None;
    }
    let mut placed = vec![idle; ions];
    ion_of_node.iter().zip(letters.iter().cycle()).for_each(|(&ion, &letter)| placed[ion] = letter);
    Some(placed.into_iter().collect())
}

impl CompileOptions {
    pub(super) fn initial_on(&self, ion_of_node: &[usize], ions: usize) -> Result<Option<String>> {
        let Some(letters) = self.initial.as_deref().filter(|&it| it != PLUS) else {
            return Ok(self.initial.clone());
        };
        on_ions(letters, STATES, '0', ion_of_node, ions).map(Some).ok_or_else(|| {
            Error::input(format!(
                "option `initial` is {}, but must be `plus` or a 0 or 1 for each of {} nodes",
                excerpt(letters),
                ion_of_node.len()
            ))
            .with_help("a node may also start along x, as + or -, or along y, as r or l; one letter stands for all")
        })
    }

    /// None if all ions are read along z.
    pub(super) fn measure_on(&self, ion_of_node: &[usize], ions: usize) -> Result<Option<String>> {
        let Some(letters) = self.measure.as_deref() else { return Ok(None) };
        let placed = on_ions(letters, BASES, 'z', ion_of_node, ions).ok_or_else(|| {
            let (letters, nodes) = (excerpt(letters), ion_of_node.len());
            Error::input(format!("option `measure` is {letters}, but must be x, y or z, once or for each of {nodes} nodes"))
        })?;
        Ok(Some(placed).filter(|letters| letters.contains(['x', 'y'])))
    }

    /// The quench that the options ask for.
    pub(super) fn quench_on(&self, ion_of_node: &[usize], ions: usize) -> Result<Program> {
        let steps = self.steps.unwrap_or(1);
        let times = vec![self.evolve.unwrap_or(0.0) / steps as f64; steps];
        Ok(Program {
            transverse: self.transverse,
            ramp: (!self.ramp.is_empty()).then(|| Ramp { fields: self.ramp.clone(), steps }),
            analog: self.analog,
            initial: self.initial_on(ion_of_node, ions)?,
            measure: self.measure_on(ion_of_node, ions)?,
            ..Program::new(ProgramKind::Quench, times, Vec::new())
        })
    }

    /// Refuses values that make no sense for an evolution.
    pub(super) fn check_evolution(&self) -> Result<()> {
        let is_synthesised = self.method != Default::default()
            || self.max_pulses.is_some()
            || self.echo == Some(true)
            || !self.reduce.is_identity()
            || self.reduced.is_some();
        let rules = [
            (
                self.evolve.is_some_and(|time| time == 0.0 || !time.is_finite()),
                "option `evolve` must be a finite time other than 0",
            ),
            (
                self.transverse.iter().chain(&self.ramp).any(|it| !it.is_finite()),
                "option `transverse` must be a finite number",
            ),
            (
                self.ramp.len() == 1 || (self.transverse.is_some() && !self.ramp.is_empty()),
                "option `ramp` needs two or more values, and takes the place of option `transverse`",
            ),
            (
                self.steps.is_some_and(|steps| !(1..=MAX_LAYERS).contains(&steps)),
                "option `steps` must be from 1 to 10000",
            ),
            (
                self.analog && is_synthesised,
                "option `analog` plays one pulse with no flip, so it takes no option `method`, option `max_pulses`, \
                 option `echo` or reduction",
            ),
        ];
        rules.iter().find(|rule| rule.0).map_or(Ok(()), |rule| Err(Error::input(rule.1)))
    }
}
