//! What a pulse with its own tones on each ion has to do, and what its errors cost.

use nalgebra::DMatrix;

/// A trap also drifts between two calibrations, so a margin is added in quadrature to `noise.mode_error_hz`. It is this
/// many times that error, and at most the second figure in Hz.
const DRIFT_MARGIN: (f64, f64) = (7.0, 350.0);
/// That margin is there to keep the relative error of the couplings small. So its price stops growing with the angles
/// when the sum of their squares reaches this.
const MARGIN_RAD2: f64 = 12.0;
/// The search expands the couplings in the drift, which holds up to so many periods of it in a pulse.
const MAX_DRIFT_PERIODS: f64 = 0.3;

/// The ions here are those that the block couples, and their neighbours. The neighbours stay dark.
pub(super) struct Request {
    pub modes_hz: Vec<f64>,
    /// `g` times the Debye–Waller factor in rad/s, by ion and mode.
    pub forces: DMatrix<f64>,
    /// The wanted θ_ij in radians.
    pub angles: DMatrix<f64>,
    pub is_lit: Vec<bool>,
    /// The pairs of ions whose beams spill onto each other.
    pub neighbours: Vec<(usize, usize)>,
    /// Each ion's Ω in rad/s, or 0 if the carrier does not weaken the force.
    pub carriers: Vec<f64>,
    pub tick_s: f64,
    pub ramp_s: f64,
    pub max_tones: usize,
    /// The greatest distance of a tone from its nearest mode.
    pub reach_hz: f64,
    pub prices: Prices,
}

/// The noise, as far as the shape of a pulse changes what it costs.
pub(super) struct Prices {
    /// The infidelity that each second of a pulse adds, whatever its shape.
    pub per_second: f64,
    /// The shift of all modes under which the couplings should hold.
    pub drift_hz: f64,
    /// The share of its amplitude that a beam gives each neighbour.
    pub crosstalk: f64,
    /// The index of the mode that is heated, and its rate in 1/s.
    pub heating: Option<(usize, f64)>,
}

/// The fewest tones that close the loops, cancel the carrier, and leave enough freedom for an ion's couplings.
pub(super) fn least_tones(modes: usize, lit: usize, resists_drift: bool, has_edges: bool) -> usize {
    let [drift, edges] = [resists_drift, has_edges].map(usize::from);
    (1 + drift + edges) * modes + 1 + edges + lit + 2
}

impl Request {
    pub fn ions(&self) -> usize {
        self.is_lit.len()
    }

    /// Raises the drift by its margin, for a pulse of about this length.
    pub fn with_drift_margin(mut self, duration_s: f64) -> Self {
        let share = (MARGIN_RAD2 / (self.angles.norm_squared() / 2.0)).min(1.0);
        let (error_hz, margin_hz) =
            (self.prices.drift_hz, (DRIFT_MARGIN.0 * self.prices.drift_hz).min(DRIFT_MARGIN.1));
        self.prices.drift_hz = (error_hz * error_hz + share * margin_hz * margin_hz)
            .sqrt()
            .min(MAX_DRIFT_PERIODS / duration_s);
        self
    }

    pub fn lit(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.ions()).filter(|&ion| self.is_lit[ion])
    }

    pub fn least_tones(&self, resists_drift: bool) -> usize {
        least_tones(self.modes_hz.len(), self.lit().count(), resists_drift, self.ramp_s > 0.0)
    }

    /// At a given peak, the angles grow about as this power of the length. It is higher in a short chain, whose pulse holds
    /// few harmonics. The figure was read off chains of 4 to 40 ions.
    pub fn growth(&self) -> f64 {
        1.0 + 7.0 / self.modes_hz.len().max(4) as f64
    }

    /// Whether the loops are also closed to first order in a drift.
    pub fn resists_drift(&self) -> bool {
        self.prices.drift_hz != 0.0 && self.max_tones >= self.least_tones(true)
    }
}
