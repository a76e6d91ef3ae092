//! What each source of error costs.

use serde::Serialize;

/// The way from the expected cut of perfect QAOA down to the predicted one:
/// `ideal_cut − Σ loss = expected_cut`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Budget {
    /// The expected cut of the program's angles on the exact graph, without noise.
    pub ideal_cut: f64,
    /// The expected cut of the schedule with all its noise.
    pub expected_cut: f64,
    /// The expected cut of a random guess.
    pub random_cut: f64,
    /// `approximation`, then each noise source that is set, then `overlap`.
    pub items: Vec<BudgetItem>,
}

/// One line of a [`Budget`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BudgetItem {
    /// A noise key, with `raman` for both Raman rates; `approximation` for what the schedule
    /// loses without noise; or `overlap` for what the sources together lose beyond their sum.
    pub source: String,
    /// The expected cut that is lost with this source alone.
    pub loss: f64,
    /// The standard error of `loss`; 0 if it is exact.
    pub std_error: f64,
}
