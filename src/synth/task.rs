//! The input of synthesis, and the check of whether a method can handle it.

use std::cmp::Ordering;

use super::method::Method;
use super::own_beams::tones;
use super::setting::{Setting, coupled_ions};
use super::{multitone, optimal, pursuit};
use crate::device::Device;
use crate::graph::Edge;
use crate::reduce::Reduced;
use crate::schedule::{IsingPulse, Ticks};
use crate::support::error::{Error, Result};

/// Chooses the detuning and the length of a pulse of one tone pair.
pub(crate) trait Timing: Sync {
    /// The best pulse for `angle` times the couplings of a setting, at amplitude 1.
    fn pulse(&self, setting: usize, angle: f64) -> Result<(IsingPulse, Ticks)>;
}

/// Couplings on ions, and the settings of the drive that are to make them.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub device: &'a Device,
    /// The device before its frequencies were rounded, if they were.
    pub exact_device: Option<&'a Device>,
    pub ions: usize,
    pub reduced: &'a Reduced,
    pub ion_of_node: &'a [usize],
    /// The edges below have the weights of `reduced` divided by this.
    pub unit: f64,
    /// The user's edges and the reduced ones, between ions and sorted.
    pub original_edges: &'a [Edge],
    pub reduced_edges: &'a [Edge],
    pub settings: &'a [Setting],
    pub timing: &'a dyn Timing,
    /// Whether other modes lie near enough to the driven one to shape the settings.
    pub modes_are_crowded: bool,
}

impl Task<'_> {
    /// Whether the paper's star constructions can run here.
    pub fn suits_stars(&self) -> bool {
        self.settings == Setting::EITHER_SIGN && !self.modes_are_crowded
    }

    /// Refuses a method that cannot run on this device or at this size.
    pub fn check_method(&self, method: Method) -> Result<()> {
        if method.builds_stars() && !self.suits_stars() && !self.device.has_own_beams() {
            let is_uniform =
                matches!(self.settings[0], Setting::Uniform(_)) && !self.modes_are_crowded;
            let needs = match (is_uniform, self.settings.len()) {
                (true, _) => "the laser sign can be reversed",
                (false, 1) => "all pairs of ions couple alike and the laser sign can be reversed",
                (false, _) => "all pairs of ions couple alike",
            };
            let message = format!(
                "{method} cannot run on target {}: a star's pulses cancel on other pairs only if {needs}",
                self.device.target
            );
            return Err(Error::unsupported(message)
                .with_help("use option `method=pursuit`, optimal or auto"));
        }
        let (most, help) = match method {
            Method::Auto | Method::Edges | Method::Stars | Method::Nested => return Ok(()),
            Method::Multitone if self.device.has_own_beams() => {
                return tones::check(self.device, coupled_ions(self.reduced_edges).len());
            }
            Method::Multitone => return multitone::check_device(self.device, self.ions),
            Method::Optimal => (
                optimal::MAX_IONS,
                "use option `method=pursuit`, which comes close to the least time at any size",
            ),
            Method::Pursuit => (pursuit::MAX_IONS, "use option `method=nested`"),
        };
        if self.ions > most {
            let message = format!("{method} handles up to {most} ions, not {}", self.ions);
            return Err(Error::limit(message).with_help(help));
        }
        Ok(())
    }
}

pub(crate) fn norm(edges: &[Edge]) -> f64 {
    edges.iter().map(|edge| edge.2 * edge.2).sum::<f64>().sqrt()
}

/// `‖A′−A‖/‖A‖` of two sorted lists of edges.
pub(crate) fn relative_error(original: &[Edge], other: &[Edge]) -> f64 {
    let (mut a, mut b, mut squares) = (original, other, 0.0);
    while let (Some(x), Some(y)) = (a.first(), b.first()) {
        let order = (x.0, x.1).cmp(&(y.0, y.1));
        let take = |edges: &mut &[Edge], due: bool| {
            if due { edges.split_off_first().map_or(0.0, |edge| edge.2) } else { 0.0 }
        };
        squares += (take(&mut a, order != Ordering::Greater)
            - take(&mut b, order != Ordering::Less))
        .powi(2);
    }
    (squares + norm(a).powi(2) + norm(b).powi(2)).sqrt() / norm(original)
}
