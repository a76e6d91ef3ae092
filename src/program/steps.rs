//! A program as a list of steps, so that QAOA, a block and a quench are only different lists.

use super::model::{Program, ProgramKind};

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

/// The angles of QAOA, or with no β those of one cost block.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Angles {
    /// The cost angle of each QAOA layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each.
    pub beta: Vec<f64>,
}

impl Angles {
    /// QAOA with a γ and a β for each layer.
    pub fn qaoa(gamma: impl Into<Vec<f64>>, beta: impl Into<Vec<f64>>) -> Self {
        Self { gamma: gamma.into(), beta: beta.into() }
    }

    /// Only `exp(−iγC)`.
    pub fn block(gamma: f64) -> Self {
        Self::qaoa([gamma], [])
    }
}

/// The fifth stage: a program whose angles are all known.
#[derive(Debug, Clone, PartialEq)]
pub struct Steps(pub(crate) Program);

impl Steps {
    /// The steps, in order.
    pub fn iter(&self) -> impl Iterator<Item = Step> {
        self.0.steps().into_iter()
    }
}

impl Program {
    /// Its steps, in order.
    pub fn steps(&self) -> Vec<Step> {
        let gamma_at = |index: usize| self.gamma.get(index).copied().unwrap_or(0.0);
        // The half mixers that end one step of a quench and begin the next are played as one.
        let mixer_before = |index: usize| match self.kind {
            ProgramKind::Quench => self
                .transverse
                .map(|field| field * (gamma_at(index.wrapping_sub(1)) + gamma_at(index)) / 2.0),
            _ => self.beta.get(index.wrapping_sub(1)).copied(),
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
