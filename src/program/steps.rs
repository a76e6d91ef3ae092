//! The public listing of a program on a graph, in terms of costs and mixers.

use super::model::{Program, ProgramKind};
use super::quench;

/// One step of a program.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Turns each ion about y, from |0⟩ to its first state.
    Prepare,
    /// `exp(−iγ Σ c ZZ)`: a cost block.
    Cost {
        /// γ.
        gamma: f64,
    },
    /// `exp(−iγ Σ h Z)`. It does nothing to a problem without fields.
    Field {
        /// γ.
        gamma: f64,
    },
    /// `exp(−iβ ΣX)`, or after a warm start the same about each ion's first state.
    Mix {
        /// β.
        beta: f64,
    },
    /// Readout of every ion along z.
    Measure,
}

impl Program {
    /// Its steps, in order. A circuit, a Pauli sum and an analog evolution are no sequence of costs and
    /// mixers, and have none.
    pub fn steps(&self) -> Vec<Step> {
        if !self.has_a_graph() || self.analog {
            return Vec::new();
        }
        let mixer_before = |index: usize| match self.kind == ProgramKind::Quench {
            true => Some(quench::mixer_before(self, index)),
            false => self.beta.get(index.wrapping_sub(1)).copied(),
        };
        let mut steps = Vec::from_iter(self.is_measured().then_some(Step::Prepare));
        for index in 0..=self.gamma.len() {
            steps.extend(mixer_before(index).map(|beta| Step::Mix { beta }));
            if let Some(&gamma) = self.gamma.get(index) {
                steps.extend([Step::Cost { gamma }, Step::Field { gamma }]);
            }
        }
        steps.extend(self.is_measured().then_some(Step::Measure));
        steps
    }
}
