//! How long each search of a design runs.

/// Up to so many ions, even long searches take under half a second.
const FEW_IONS: usize = 17;
/// Above so many ions, the matrix products keep all threads busy.
const MANY_IONS: usize = 40;

/// The pattern updates of an annealing, and the flips that each one proposes.
#[derive(Clone, Copy)]
pub(super) struct Annealing {
    pub updates: usize,
    pub proposals: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// How many lists of patterns are given tones. Trying several saves a few percent of the time.
    pub candidates: usize,
    /// How many lists are annealed side by side.
    pub annealings: usize,
    /// The final annealing, the one after each added pattern, and the same while the patterns are too few for most graphs.
    pub last: Annealing,
    pub growing: Annealing,
    pub with_few: Annealing,
    /// If set, lists of up to so many patterns are grown on one thread, and lists that suffice for any graph on another.
    pub most_of_few: Option<usize>,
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
    /// The values above [`FEW_IONS`] were chosen on random graphs, rings and grids of 18 to 22 ions, in a chain and in a plane.
    pub fn for_ions(ions: usize) -> Self {
        let (pairs, candidates) = (ions * (ions - 1) / 2, (450 / (ions * ions)).clamp(1, 6));
        let annealing =
            |updates: usize, proposals: usize| Annealing { updates: updates.max(2), proposals };
        if ions <= FEW_IONS {
            let updates = (10 * pairs).clamp(20, 280);
            return Self {
                candidates,
                annealings: candidates,
                last: annealing(updates, 3 * ions),
                growing: annealing(updates / 12, 3 * ions),
                with_few: annealing(updates / 60, 3 * ions),
                most_of_few: None,
                temperature: 1.8,
                scarcity_penalty: 0.0,
                steps: 30,
                skipped_rounds: 0,
                patience: 2,
                underestimate: 1.0,
                shorter_trials: 3,
            };
        }
        // An update takes time as the square of the number of pairs.
        let updates = (6 * ions).min(120_000_000 / (pairs * pairs));
        Self {
            candidates,
            annealings: if ions > MANY_IONS { 1 } else { 2 },
            last: annealing(updates, 3 * ions / 2),
            growing: annealing(updates / 12, 3 * ions / 2),
            with_few: annealing(updates / 16, 3 * ions),
            // Among many ions the annealing is too short to find the few patterns that a special graph may need.
            most_of_few: Some(if ions > MANY_IONS { 2 } else { usize::MAX }),
            temperature: 0.8,
            scarcity_penalty: 0.01,
            steps: 22,
            skipped_rounds: 1,
            patience: 3,
            underestimate: 1.04,
            shorter_trials: 1,
        }
    }
}
