//! The registry of synthesis methods.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use crate::support::error::{Error, Result, suggest};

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
    pub(crate) const NAMES: &[&str] =
        &["auto", "edges", "stars", "nested", "pursuit", "optimal", "multitone"];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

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

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|method| method.name() == name);
        found.ok_or_else(|| {
            Error::input(format!("there is no method `{name}`"))
                .with_help(suggest(name, Self::NAMES))
        })
    }
}
