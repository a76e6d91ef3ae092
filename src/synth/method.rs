//! The registry of synthesis methods.

use std::fmt;

use serde::Serialize;

use crate::support::io::named;

/// A way to turn couplings into pulses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The best of the others for the target.
    #[default]
    Auto,
    /// The paper's baseline: each edge on its own.
    Edges,
    /// The paper's union of stars, for each layer of equal weights.
    Stars,
    /// Nested stars: few flips.
    Nested,
    /// Matching pursuit over all patterns: short time.
    Pursuit,
    /// The proven least time, for up to 24 ions.
    Optimal,
    /// Pulses of many tones, which drive all modes at once: about n pulses for an exact graph.
    Multitone,
}

named!(
    Method,
    "method",
    Auto = "auto",
    Edges = "edges",
    Stars = "stars",
    Nested = "nested",
    Pursuit = "pursuit",
    Optimal = "optimal",
    Multitone = "multitone",
);

impl Method {
    pub(crate) const ALL: [Self; 7] = [
        Self::Edges,
        Self::Stars,
        Self::Nested,
        Self::Pursuit,
        Self::Optimal,
        Self::Multitone,
        Self::Auto,
    ];

    pub(crate) fn builds_stars(self) -> bool {
        match self {
            Self::Edges | Self::Stars | Self::Nested => true,
            Self::Auto | Self::Pursuit | Self::Optimal | Self::Multitone => false,
        }
    }

    pub(crate) fn can_approximate(self) -> bool {
        match self {
            Self::Auto | Self::Nested | Self::Pursuit | Self::Multitone => true,
            Self::Edges | Self::Stars | Self::Optimal => false,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
