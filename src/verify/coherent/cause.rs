//! The coherent error, and its causes.

use std::ops::{Index, IndexMut};

use crate::schedule::CoherentMethod;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    OpenLoops,
    PhaseBetweenLoops,
    Carrier,
    CarrierOnForce,
    ThermalSpread,
    WideLoops,
    HigherSidebands,
    RunningCoupling,
    FinalTurn,
    UnevenField,
    FieldOnLoops,
    Unverified,
}

impl Cause {
    pub const ALL: [Self; 12] = [
        Self::OpenLoops,
        Self::PhaseBetweenLoops,
        Self::Carrier,
        Self::CarrierOnForce,
        Self::ThermalSpread,
        Self::WideLoops,
        Self::HigherSidebands,
        Self::RunningCoupling,
        Self::FinalTurn,
        Self::UnevenField,
        Self::FieldOnLoops,
        Self::Unverified,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::OpenLoops => "loops that stay open",
            Self::PhaseBetweenLoops => "the phase between open loops",
            Self::Carrier => "the carrier",
            Self::CarrierOnForce => "the carrier's effect on the force",
            Self::ThermalSpread => "the thermal spread of the Debye–Waller factor",
            Self::WideLoops => "loops too wide for the Lamb–Dicke limit",
            Self::HigherSidebands => "higher sidebands",
            Self::RunningCoupling => "the coupling that runs during flips and rotations",
            Self::FinalTurn => "a turn about z that is left at the readout",
            Self::UnevenField => "a field that is uneven over the pulse and the ions",
            Self::FieldOnLoops => "loops that the field keeps open",
            Self::Unverified => "a pulse whose effect cannot be bounded",
        }
    }
}

/// One value for each cause.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ByCause<T>([T; Cause::ALL.len()]);

impl<T> Index<Cause> for ByCause<T> {
    type Output = T;

    fn index(&self, cause: Cause) -> &T {
        &self.0[cause as usize]
    }
}

impl<T> IndexMut<Cause> for ByCause<T> {
    fn index_mut(&mut self, cause: Cause) -> &mut T {
        &mut self.0[cause as usize]
    }
}

/// An exponent x stands for the factor `exp(−x)` on the fidelity.
#[derive(Debug, Clone)]
pub(crate) struct CoherentError {
    /// The exponent of all causes together. Errors can add in phase, so it is not the sum of `alone`.
    pub exponent: f64,
    /// The exponent of each cause on its own, as estimated with classical spins or bounded.
    pub alone: ByCause<f64>,
    pub method: CoherentMethod,
    /// `Σ|α|²` over the modes and ions at the ends of the cost blocks.
    pub displacement: f64,
    /// The index of each event whose effect cannot be bounded, with the reason.
    pub unverified: Vec<(usize, &'static str)>,
}

impl CoherentError {
    pub fn none(method: CoherentMethod) -> Self {
        let alone = ByCause::default();
        Self { exponent: 0.0, alone, method, displacement: 0.0, unverified: Vec::new() }
    }

    pub fn infidelity(&self) -> f64 {
        (-self.exponent).exp_m1().abs()
    }

    pub fn main_cause(&self) -> &'static str {
        let causes = Cause::ALL.into_iter().filter(|&cause| self.alone[cause] > 0.0);
        causes
            .max_by(|&a, &b| self.alone[a].total_cmp(&self.alone[b]))
            .map_or("rounding", Cause::name)
    }
}

/// The exponent for a phase that is proportional to a thermal mode's number of phonons, given its
/// variance. The fidelity falls more slowly than under a Gaussian, since that number is mostly small.
pub(super) fn thermal_exponent(variance: f64) -> f64 {
    (2.0 * variance).ln_1p() / 2.0
}
