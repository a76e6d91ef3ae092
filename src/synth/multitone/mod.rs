//! Pulses of many tones, which set the phase of every mode separately.
//!
//! `θ_ij = Σ_p s_pi·s_pj·Σ_m φ_pm·g_im·g_jm`, so each pattern s gives one number for each mode. That a
//! shaped global drive can set them all is due to Peleg et al., arXiv:2307.09566.
//!
//! `patterns` chooses the s for the graph, `shape` finds the tones, `length` the shortest pulse that
//! keeps their envelope within full scale, and `polish` removes what is left by the closed form.

mod comb;
mod design;
mod fft;
mod fit;
mod length;
mod model;
mod patterns;
mod polish;
mod prior;
mod request;
mod shape;
#[cfg(test)]
mod tests;
mod trap;
mod visit;
mod walk;

pub(crate) use design::{design, work};
pub(crate) use request::{Request, TonePulse};
pub(crate) use trap::check_device;
