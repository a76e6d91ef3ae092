//! From couplings to an untimed pulse sequence: `A = Σ_p w_p · (J_p ∘ s_p s_pᵀ)` off the diagonal.

pub(crate) mod bounds;
pub(crate) mod complete;
pub(crate) mod idle;
pub(crate) mod method;
pub(crate) mod multitone;
pub(crate) mod nested;
pub(crate) mod optimal;
pub(crate) mod own_beams;
pub(crate) mod plan;
mod product;
pub(crate) mod prune;
pub(crate) mod pursuit;
pub(crate) mod recipe;
mod sequence;
mod setting;
pub(crate) mod spectra;
pub(crate) mod stars;
mod tabu;
pub(crate) mod task;
pub(crate) mod tour;

pub(crate) use sequence::{Pattern, Pulse, Sequence};
pub(crate) use setting::{Matrix, Setting, dense, pairs};

/// The relative error that counts as exact for the numerical methods.
pub(crate) const EXACT: f64 = 5e-8;

/// A method stops as soon as it reaches the tolerance or the number of pulses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Goal {
    /// The relative Frobenius error.
    pub tolerance: f64,
    pub max_pulses: usize,
}

impl Goal {
    pub const EXACT: Self = Self { tolerance: 0.0, max_pulses: usize::MAX };

    pub fn is_exact(self) -> bool {
        self.tolerance <= EXACT && self.max_pulses == usize::MAX
    }
}
