//! Pulses of many tones, which set the phase of every mode separately.
//!
//! `θ_ij = Σ_p s_pi·s_pj·Σ_m φ_pm·g_im·g_jm`, so each pattern s gives one number for each mode. That a
//! shaped global drive can set them all is due to Peleg et al., arXiv:2307.09566.
//!
//! `patterns` chooses the s for the graph, and `shape` finds the tones. `length` finds the shortest
//! pulse whose envelope stays within full scale. `polish` uses the exact formula for the angles to
//! correct the error of the fast model.

mod comb;
mod design;
mod effort;
mod fit;
mod flips;
mod lanes;
mod length;
mod model;
mod patterns;
mod polish;
mod prior;
mod request;
mod retune;
mod shape;
#[cfg(test)]
mod tests;
mod trap;
mod update;

pub(crate) use design::{design, work};
pub(crate) use request::{Request, TonePulse};
pub(crate) use retune::{StoredPulse, retune};
pub(crate) use trap::{check_device, check_steady_modes};
