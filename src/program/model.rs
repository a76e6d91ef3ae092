//! What a schedule is meant to do.

use std::f64::consts::{FRAC_PI_2, PI};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::support::io::excerpt;

/// The kind of a [`Program`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProgramKind {
    /// Preparation, layers of cost and mixer, and readout.
    Qaoa,
    /// Only `exp(−iγC)`.
    Block,
    /// Preparation, `exp(−iT(C + B·ΣX))` in second-order steps, and readout.
    Quench,
}

/// A start near a known cut, with the mixer turned to match.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct WarmStart {
    /// The side of each ion as 0 or 1, ion 0 first.
    pub bits: String,
    /// How far each ion starts from its bit, towards |+⟩, in radians: from 0 to π/2.
    pub angle: f64,
}

/// What a schedule is meant to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Program {
    /// A QAOA program, one cost block or a quench.
    pub kind: ProgramKind,
    /// The cost angle of each QAOA layer, or the time of each step of a quench.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer; none for a block.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beta: Vec<f64>,
    /// For QAOA: where it starts, if not from |+…+⟩.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warm_start: Option<WarmStart>,
    /// For a quench: the transverse field B.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transverse: Option<f64>,
    /// For a quench: `plus`, or the bit of each ion with ion 0 first. All 0 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<String>,
}

/// The value of `initial` for |+…+⟩.
pub(crate) const PLUS: &str = "plus";

impl Program {
    pub(crate) fn new(kind: ProgramKind, gamma: Vec<f64>, beta: Vec<f64>) -> Self {
        Self { kind, gamma, beta, warm_start: None, transverse: None, initial: None }
    }

    /// Whether it prepares the ions and reads them out, as all but a block does.
    pub fn is_measured(&self) -> bool {
        self.kind != ProgramKind::Block
    }

    /// θ such that the ion starts in `cos(θ/2)|0⟩ + sin(θ/2)|1⟩`.
    pub(crate) fn start_angle(&self, ion: usize) -> f64 {
        match (self.kind, self.initial.as_deref()) {
            (ProgramKind::Qaoa, _) => self.mixer_angle(ion),
            (_, Some(PLUS)) => FRAC_PI_2,
            (_, Some(bits)) if is_set(bits, ion) => PI,
            _ => 0.0,
        }
    }

    /// θ such that the mixer turns the ion about `sin θ·x + cos θ·z`.
    pub(crate) fn mixer_angle(&self, ion: usize) -> f64 {
        match &self.warm_start {
            Some(start) if is_set(&start.bits, ion) => PI - start.angle,
            Some(start) => start.angle,
            None => FRAC_PI_2,
        }
    }

    /// Names the first value that makes no sense for `ions` ions.
    pub(crate) fn check(&self, ions: usize) -> Result<(), String> {
        let Self { kind, gamma, beta, warm_start, transverse, initial } = self;
        if let Some(angle) = gamma.iter().chain(beta).chain(transverse).find(|it| !it.is_finite()) {
            return Err(format!("the program has an angle of {angle}"));
        }
        match kind {
            ProgramKind::Block if gamma.len() != 1 || !beta.is_empty() => {
                return Err("a block has one gamma and no beta".into());
            }
            ProgramKind::Qaoa if gamma.is_empty() || gamma.len() != beta.len() => {
                let (gammas, betas) = (gamma.len(), beta.len());
                return Err(format!(
                    "each layer needs a gamma and a beta, but there are {gammas} and {betas}"
                ));
            }
            ProgramKind::Quench if gamma.is_empty() || !beta.is_empty() || transverse.is_none() => {
                return Err("a quench has a gamma for each step, `transverse`, and no beta".into());
            }
            _ => {}
        }
        if *kind != ProgramKind::Quench && (transverse.is_some() || initial.is_some()) {
            return Err("program.transverse and program.initial go only with a quench".into());
        }
        if let Some(bits) = initial.as_deref().filter(|&bits| bits != PLUS) {
            check_bits("program.initial", bits, ions)?;
        }
        match warm_start {
            Some(_) if *kind != ProgramKind::Qaoa => {
                Err("program.warm_start goes only with QAOA".into())
            }
            Some(WarmStart { angle, .. }) if !(0.0..=FRAC_PI_2).contains(angle) => {
                Err(format!("program.warm_start.angle is {angle}, but must be from 0 to π/2"))
            }
            Some(start) => check_bits("program.warm_start.bits", &start.bits, ions),
            None => Ok(()),
        }
    }
}

fn is_set(bits: &str, ion: usize) -> bool {
    bits.as_bytes().get(ion) == Some(&b'1')
}

fn check_bits(key: &str, bits: &str, ions: usize) -> Result<(), String> {
    if bits.len() == ions && bits.bytes().all(|bit| bit == b'0' || bit == b'1') {
        return Ok(());
    }
    Err(format!("{key} is {}, but needs a 0 or a 1 for each of {ions} ions", excerpt(bits)))
}
