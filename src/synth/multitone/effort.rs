//! How long each search of a design runs.

/// Up to so many pairs, which is 11 ions, every search is quick.
pub(super) const FEW_PAIRS: usize = 60;
/// Above so many pairs, which is 40 ions, the matrix products keep all threads busy.
pub(super) const MANY_PAIRS: usize = 800;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// How many lists of patterns are given tones. Trying several saves a few percent of the time.
    pub candidates: usize,
    /// How many lists are annealed side by side.
    pub annealings: usize,
    /// The pattern updates in the final annealing, and the flips that each one proposes.
    pub updates: usize,
    pub proposals: usize,
    /// The first temperature, as a share of one pulse's time for each ion.
    pub temperature: f64,
    /// Tones are harder to find if few patterns are to spare. The expected time is raised by this share, times the ratio
    /// of the needed patterns to the spare ones.
    pub scarcity_penalty: f64,
    /// The steps between two updates of the Lagrange multipliers.
    pub steps: usize,
    /// A stage may end this many rounds early if it has converged, and may take this multiple of its rounds if it has not.
    pub skipped_rounds: usize,
    pub patience: usize,
    /// With these steps, the stage before the last underestimates the final peak power by about this factor.
    pub underestimate: f64,
    /// The changes of length after which no shorter pulses are tried.
    pub shorter_trials: usize,
}

impl Effort {
    /// The values above [`FEW_PAIRS`] were chosen on 16 random graphs of 20 ions on `chain-yb171`.
    pub fn for_ions(ions: usize) -> Self {
        let (pairs, candidates) = (ions * (ions - 1) / 2, (450 / (ions * ions)).clamp(1, 6));
        if pairs <= FEW_PAIRS {
            return Self {
                candidates,
                annealings: candidates,
                updates: (10 * pairs).clamp(20, 280),
                proposals: 3 * ions,
                temperature: 1.8,
                scarcity_penalty: 0.0,
                steps: 30,
                skipped_rounds: 0,
                patience: 2,
                underestimate: 1.0,
                shorter_trials: 3,
            };
        }
        Self {
            candidates,
            annealings: if pairs > MANY_PAIRS { 1 } else { candidates.max(2) },
            updates: (24_000 / pairs).clamp(120, 280).min(70_000 / pairs),
            proposals: 3 * ions / 2,
            temperature: 0.8,
            scarcity_penalty: 0.025,
            steps: 22,
            skipped_rounds: 1,
            patience: 3,
            underestimate: 1.04,
            shorter_trials: 1,
        }
    }
}
