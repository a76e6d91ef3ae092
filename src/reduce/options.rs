//! What to reduce a graph by, and the rules between the options.

use serde::{Deserialize, Serialize};

use crate::support::error::{Error, Result};
use crate::support::io::named;

/// A way to keep fewer edges and nearly the same cuts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sparsifier {
    /// Random sampling by effective resistance (Spielman and Srivastava).
    Resistance,
    /// The deterministic barrier method of Batson, Spielman and Srivastava.
    Bss,
}

/// A way to round the weights into few unweighted layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Decomposition {
    /// One layer for each power of 1 + ε/2.
    Exp,
    /// One layer for each binary digit.
    Binary,
    /// Whichever of the two takes fewer pulses.
    Best,
}

named!(Sparsifier, "sparsifier", Resistance = "resistance", Bss = "bss");
named!(Decomposition, "decomposition", Exp = "exp", Binary = "binary", Best = "best");

/// How to reduce a graph. The fields are the command's flags; the default changes nothing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReduceOptions {
    /// The sparsifier. It needs `samples`, `sparsify_epsilon` or `epsilon`.
    pub sparsify: Option<Sparsifier>,
    /// The number of samples q, as a multiple of the number of edges.
    pub samples: Option<f64>,
    /// The spectral error ε₁ to aim for.
    pub sparsify_epsilon: Option<f64>,
    /// The decomposition. It needs `decompose_epsilon` or `epsilon`.
    pub decompose: Option<Decomposition>,
    /// The share ε₂ of a cut that rounding may lose.
    pub decompose_epsilon: Option<f64>,
    /// The paper's whole pipeline, at ε₁ = ε₂ = `epsilon`/3. Unless others are named, that is
    /// sampling by resistance and the best decomposition.
    pub epsilon: Option<f64>,
}

/// A sparsifier with its one parameter.
#[derive(Debug, Clone, Copy)]
pub(super) enum Sparsification {
    SamplesPerEdge(f64),
    SamplesForError(f64),
    Bss(f64),
}

impl ReduceOptions {
    /// Whether the graph is left as it is.
    pub fn is_identity(&self) -> bool {
        *self == Self::default()
    }

    /// Refuses options that are out of range, incomplete or contradictory.
    pub fn validate(&self) -> Result<()> {
        self.sparsification()?;
        self.decomposition().map(drop)
    }

    pub(super) fn sparsification(&self) -> Result<Option<Sparsification>> {
        let samples = self.stage_value("option `samples`", self.samples)?;
        let epsilon = self.stage_value("option `sparsify_epsilon`", self.sparsify_epsilon)?;
        let method = self.sparsify.or(self.epsilon.map(|_| Sparsifier::Resistance));
        let fault = match (method, samples, epsilon.or(self.epsilon_per_stage()?)) {
            (None, None, None) => return Ok(None),
            (_, Some(_), Some(_)) => {
                "option `samples` and option `sparsify_epsilon` both set the sample count"
            }
            (None, Some(_), _) => "option `samples` needs option `sparsify=resistance`",
            (None, _, Some(_)) => {
                "option `sparsify_epsilon` needs option `sparsify=resistance` or bss"
            }
            (Some(Sparsifier::Resistance), Some(samples), None) => {
                return Ok(Some(Sparsification::SamplesPerEdge(samples)));
            }
            (Some(Sparsifier::Resistance), None, Some(epsilon)) => {
                return Ok(Some(Sparsification::SamplesForError(epsilon)));
            }
            (Some(Sparsifier::Resistance), None, None) => {
                "option `sparsify=resistance` needs option `samples` or option `sparsify_epsilon`"
            }
            (Some(Sparsifier::Bss), None, Some(epsilon)) if epsilon < 1.0 => {
                return Ok(Some(Sparsification::Bss(epsilon)));
            }
            (Some(Sparsifier::Bss), None, Some(_)) => {
                "option `sparsify=bss` needs option `sparsify_epsilon` below 1, or option `epsilon` below 3"
            }
            (Some(Sparsifier::Bss), Some(_), None) => {
                "option `sparsify=bss` draws no samples: it takes option `sparsify_epsilon`, not option `samples`"
            }
            (Some(Sparsifier::Bss), None, None) => {
                "option `sparsify=bss` needs option `sparsify_epsilon`"
            }
        };
        Err(Error::input(fault))
    }

    pub(super) fn decomposition(&self) -> Result<Option<(Decomposition, f64)>> {
        let epsilon = self.stage_value("option `decompose_epsilon`", self.decompose_epsilon)?;
        let method = self.decompose.or(self.epsilon.map(|_| Decomposition::Best));
        match (method, epsilon.or(self.epsilon_per_stage()?)) {
            (Some(_), None) => {
                Err(Error::input("option `decompose` needs option `decompose_epsilon`"))
            }
            (None, Some(_)) => Err(Error::input(
                "option `decompose_epsilon` needs option `decompose=exp`, binary or best",
            )),
            (method, epsilon) => Ok(method.zip(epsilon)),
        }
    }

    fn epsilon_per_stage(&self) -> Result<Option<f64>> {
        Ok(positive("option `epsilon`", self.epsilon)?.map(|epsilon| epsilon / 3.0))
    }

    fn stage_value(&self, flag: &str, value: Option<f64>) -> Result<Option<f64>> {
        if value.is_some() && self.epsilon.is_some() {
            let message = format!("option `epsilon` sets both stages, so it contradicts {flag}");
            return Err(Error::input(message).with_help("give one or the other"));
        }
        positive(flag, value)
    }
}

fn positive(flag: &str, value: Option<f64>) -> Result<Option<f64>> {
    match value {
        Some(value) if !(value > 0.0 && value.is_finite()) => {
            Err(Error::input(format!("{flag} must be a positive number, not {value}")))
        }
        _ => Ok(value),
    }
}
