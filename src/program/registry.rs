//! The front end of each kind of program.

use super::front_end::FrontEnd;
use super::model::{Program, ProgramKind};
use super::{block, qaoa, quench};
use crate::circuit::Objective;

impl Program {
    pub(crate) fn front_end(&self) -> &'static dyn FrontEnd {
        match self.kind {
            ProgramKind::Qaoa => &qaoa::Qaoa,
            ProgramKind::Block => &block::Block,
            ProgramKind::Quench => &quench::Quench,
        }
    }

    /// Whether its aim is a good cut. Otherwise the aim is the exact state of its circuit.
    pub(crate) fn seeks_cut(&self) -> bool {
        self.front_end().objective() == Some(Objective::Cut)
    }

    /// Names the first value that makes no sense for `ions` ions.
    pub(crate) fn check(&self, ions: usize) -> Result<(), String> {
        let Self { kind, gamma, beta, warm_start, transverse, initial } = self;
        if let Some(angle) = gamma.iter().chain(beta).chain(transverse).find(|it| !it.is_finite()) {
            return Err(format!("the program has an angle of {angle}"));
        }
        self.front_end().check(self, ions)?;
        if *kind != ProgramKind::Quench && (transverse.is_some() || initial.is_some()) {
            return Err("program.transverse and program.initial go only with a quench".into());
        }
        if *kind != ProgramKind::Qaoa && warm_start.is_some() {
            return Err("program.warm_start goes only with QAOA".into());
        }
        Ok(())
    }
}
