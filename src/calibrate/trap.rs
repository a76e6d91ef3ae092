//! The device that is being calibrated, and its unknown values as one vector.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::device::{Device, PerIon, Readout, Target, Uncertainty};
use crate::physics::pulse::Response;
use crate::score::moments::Moments;
use crate::support::error::{Error, Result};
use crate::support::memory;

/// Up to so many ions the pairs' correlations are fitted too. Their covariance takes a time of n⁵, and a longer chain
/// has more probes for each ion's mean.
const MAX_PAIRED_IONS: usize = 14;

/// Standard deviations of the unknown values.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    /// Of all modes together, and of each against the others.
    pub modes_hz: [f64; 2],
    /// The same for the logarithms of the Rabi rates.
    pub rabi: [f64; 2],
    /// These two are added to the stated value.
    pub phonons: f64,
    pub readout: f64,
}

impl Spread {
    /// Without what all modes and all ions share.
    pub fn of_each_alone(self) -> Self {
        Self { modes_hz: [0.0, self.modes_hz[1]], rabi: [0.0, self.rabi[1]], ..self }
    }
}

/// How far a target that states no uncertainty is taken to be off. It is about the drift of a day.
pub(super) const USUAL_DRIFT: Spread =
    Spread { modes_hz: [1000.0, 400.0], rabi: [0.03, 0.05], phonons: 0.05, readout: 0.01 };
/// A prior that is wide enough to leave the result to the data, and still keeps an unseen value in its place.
pub(super) const WIDE: Spread =
    Spread { modes_hz: [5000.0, 700.0], rabi: [0.3, 0.15], phonons: 1.0, readout: 0.05 };

/// The unknown values are, in this order: each mode's shift in Hz, the logarithm of the factor on each ion's Rabi rate,
/// the mean number of phonons, each ion's chance that a 0 is read as 1, and each one's chance of the reverse.
pub(super) struct Trap {
    pub device: Device,
    pub ions: usize,
    /// Each mode's stated ω, and each ion's stated Ω, in rad/s.
    pub omegas: Vec<f64>,
    pub rabi: Vec<f64>,
    /// η, with a column for each ion.
    pub lamb_dicke: DMatrix<f64>,
    /// Each ion's `Σ_m η²`.
    pub recoil: Vec<f64>,
    pub moments: Moments,
}

impl Trap {
    pub fn new(target: &Target, ions: usize) -> Result<Self> {
        let device = target.device_for(ions)?;
        if device.coupling.is_static() {
            let message = format!(
                "target {} has a static coupling, and no modes to calibrate",
                device.target
            );
            return Err(Error::unsupported(message)
                .with_help("give the couplings that you have measured as coupling.static"));
        } else if !device.has_carrier() {
            return Err(Error::unsupported(format!(
                "target {} is of version 1, whose model has no carrier",
                device.target
            ))
            .with_help(
                "give it `format: ionweave.target/2`, with coupling.com_hz and coupling.rabi_hz",
            ));
        }
        let (response, modes) = (Response::new(&device, ions), &device.coupling.modes);
        memory::ensure(
            "the calibration's tables",
            100.0 * ((modes.len() + 3 * ions) as f64).powi(2),
        )?;
        let rabi = Vec::from_iter((0..ions).map(|ion| response.rabi(ion)));
        let lamb_dicke =
            DMatrix::from_fn(modes.len(), ions, |mode, ion| modes[mode].g.get(ion) / rabi[ion]);
        let recoil = lamb_dicke.column_iter().map(|it| it.norm_squared()).collect();
        let (omegas, moments) = (response.omegas(), Moments::new(ions, ions <= MAX_PAIRED_IONS));
        Ok(Self { device, ions, omegas, rabi, lamb_dicke, recoil, moments })
    }

    pub fn modes(&self) -> Range<usize> {
        0..self.omegas.len()
    }

    pub fn forces(&self) -> Range<usize> {
        self.omegas.len()..self.omegas.len() + self.ions
    }

    pub fn phonons(&self) -> usize {
        self.forces().end
    }

    /// The chances that this bit is read wrongly.
    pub fn misreads(&self, bit: usize) -> Range<usize> {
        let first = self.phonons() + 1 + bit * self.ions;
        first..first + self.ions
    }

    pub fn unknowns(&self) -> usize {
        self.misreads(1).end
    }

    pub fn readout(&self, values: &DVector<f64>, ion: usize) -> Readout {
        Readout([0, 1].map(|bit| values[self.misreads(bit).start + ion]))
    }

    /// A mode's frequency at these values.
    pub fn frequency_hz(&self, values: &DVector<f64>, mode: usize) -> f64 {
        self.omegas[mode] / TAU + values[mode]
    }

    /// The values that the target states.
    pub fn stated(&self) -> DVector<f64> {
        let mut values = DVector::zeros(self.unknowns());
        values[self.phonons()] = self.device.noise.mean_phonons;
        for (bit, ion) in (0..2).flat_map(|bit| (0..self.ions).map(move |ion| (bit, ion))) {
            values[self.misreads(bit).start + ion] = self.device.noise.readout(ion).0[bit];
        }
        values
    }

    /// The covariance of the values: that which is `known` of them, and `spread` for the rest.
    pub fn covariance(&self, spread: Spread, known: Option<&Uncertainty>) -> DMatrix<f64> {
        let (stated, unknown) = (self.stated(), Uncertainty::default());
        let known = known.unwrap_or(&unknown);
        let phonons = known.mean_phonons.map(PerIon::Uniform);
        let groups = [
            (self.modes(), &known.frequencies_hz, spread.modes_hz),
            (self.forces(), &known.rabi_share, spread.rabi),
            (self.phonons()..self.phonons() + 1, &phonons, [0.0, spread.phonons]),
            (self.misreads(0), &known.readout_01, [0.0, spread.readout]),
            (self.misreads(1), &known.readout_10, [0.0, spread.readout]),
        ];
        let mut covariance = DMatrix::zeros(self.unknowns(), self.unknowns());
        for (range, known, [common, own]) in groups {
            if known.is_none() {
                covariance.view_range_mut(range.clone(), range.clone()).fill(common * common);
            }
            for (place, index) in range.enumerate() {
                covariance[(index, index)] +=
                    known.as_ref().map_or(own + stated[index], |it| it.get(place)).powi(2);
            }
        }
        covariance
    }
}
