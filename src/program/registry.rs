//! The front end of each kind of program.

use super::front_end::FrontEnd;
use super::model::{Program, ProgramKind};
use super::{bases, block, gates, product, qaoa, quench};
use crate::circuit::Objective;

impl Program {
    pub(crate) fn front_end(&self) -> &'static dyn FrontEnd {
        match self.kind {
            ProgramKind::Qaoa => &qaoa::Qaoa,
            ProgramKind::Block => &block::Block,
            ProgramKind::Quench if self.groups.is_empty() => &quench::Quench,
            ProgramKind::Quench => &product::Product,
            ProgramKind::Circuit => &gates::Gates,
        }
    }

    /// Whether its aim is a good cut. Otherwise the aim is the exact state of its circuit.
    pub(crate) fn seeks_cut(&self) -> bool {
        self.front_end().objective() == Some(Objective::Cut) && self.measure.is_none()
    }

    /// Sentences that describe it, with each number written by `number`.
    pub(crate) fn describe(&self, number: fn(f64) -> String) -> Vec<String> {
        let mut sentences = self.front_end().describe(self, number);
        sentences.extend(
            self.measure.iter().map(|it| format!("The ions are read along {it}, with ion 0 first")),
        );
        sentences
    }

    /// Names the first value that makes no sense for `ions` ions.
    pub(crate) fn check(&self, ions: usize) -> Result<(), String> {
        let Self {
            kind,
            gamma,
            beta,
            warm_start,
            transverse,
            initial,
            measure,
            ramp,
            analog,
            groups,
            inputs,
            gates,
        } = self;
        let mut angles =
            gamma.iter().chain(beta).chain(transverse).chain(inputs.iter().map(|it| &it.1));
        if let Some(angle) = angles.find(|it| !it.is_finite()) {
            return Err(format!("the program has an angle of {angle}"));
        }
        self.front_end().check(self, ions)?;
        bases::check(self, ions)?;
        ramp.iter().try_for_each(|ramp| ramp.check(gamma.len()))?;
        let [is_quench, is_circuit] =
            [ProgramKind::Quench, ProgramKind::Circuit].map(|it| it == *kind);
        let rules = [
            (
                !is_quench && (transverse.is_some() || (initial.is_some() && !is_circuit)),
                "program.transverse and program.initial go only with a quench",
            ),
            (
                !is_quench && (ramp.is_some() || *analog || !groups.is_empty()),
                "program.ramp, program.analog and program.groups go only with a quench",
            ),
            (
                ramp.is_some() && transverse.is_some(),
                "program.ramp takes the place of program.transverse",
            ),
            (
                !is_circuit && (gates.is_some() || !inputs.is_empty()),
                "program.gates and program.inputs go only with a circuit",
            ),
            (
                !self.is_measured() && (initial.is_some() || measure.is_some()),
                "a program with no readout has no program.initial or program.measure",
            ),
            (
                *kind != ProgramKind::Qaoa && warm_start.is_some(),
                "program.warm_start goes only with QAOA",
            ),
        ];
        rules.iter().find(|rule| rule.0).map_or(Ok(()), |rule| Err(rule.1.to_owned()))
    }
}
