//! One-layer QAOA in closed form, and cut values.

mod anneal;
pub(crate) mod closed_form;
pub(crate) mod dephased;
pub(crate) mod maxcut;

pub use maxcut::{Cut, max_cut};
