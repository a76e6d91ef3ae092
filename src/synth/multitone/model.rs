//! The modes' phases and the envelope as fast functions of the tones, with their gradients.
//!
//! A force whose loops close gives `φ = T·Σ_k |y_k|²·ω/(μ_k² − ω²)`, where y is its Fourier series over
//! the pulse, edges included. The series is taken from samples, so this is good to about 1e-3.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

use nalgebra::DMatrix;

use super::comb::{Comb, harmonics_around};
use super::lanes::{LANES, Lanes};
use super::trap::Trap;
use crate::support::fft::Fft;
use crate::support::linalg::{Part, Strips, column, column_mut, product};
use crate::support::portable;
use crate::support::simd::vectorised;

/// The phase and its first two derivatives in the mode's ω.
pub(super) const ORDERS: usize = 3;
/// The pulse's edges spread each tone over this many harmonics on either side.
const EDGE_SPREAD: i64 = 3;
/// A harmonic is left out of a mode's phase if its detuning times the pulse's length is below this.
/// Its term vanishes anyway, since the loop is closed.
const MIN_DETUNING_RAD: f64 = 0.15;

pub(super) struct Model {
    pub comb: Comb,
    fft: Fft,
    /// The ramp's value at each sample, divided by the number of samples.
    window: Vec<f64>,
    /// The indices of the Fourier coefficients that are not negligible.
    bins: Vec<usize>,
    /// The phase for each unit of `|y|²`. There is a row for each bin, and a column for each order
    /// of derivative and mode.
    kernel: DMatrix<f64>,
    /// Its transpose, laid out for products.
    kernel_strips: Strips,
    /// For each group of pulses, the envelope's samples and the series at `bins`.
    samples: Vec<Vec<Lanes>>,
    series: Vec<Vec<Lanes>>,
    scratch: Vec<Lanes>,
    pulses: usize,
}

/// The mean of `(|envelope|²/scale)^order` over all pulses, which is a smooth substitute for the
/// peak. The order is `2^squarings`.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub squarings: u32,
    pub scale: f64,
}

impl Moment {
    pub fn order(self) -> f64 {
        f64::from(1 << self.squarings)
    }

    /// Returns `x = |sample|²/scale` and `x^(order − 1)`.
    #[inline(always)]
    fn terms(self, sample: Lanes) -> ([f64; LANES], [f64; LANES]) {
        let (power, inverse) = (sample.power(), 1.0 / self.scale);
        // The floor keeps high powers from becoming subnormal, which is slow. It is a power of 2.
        let floor = f64::from_bits((1023 - (900 >> self.squarings)) << 52);
        let first: [f64; LANES] = from_fn(|k| (power[k] * inverse).max(floor));
        let (mut square, mut product) = (first, [1.0; LANES]);
        for _ in 0..self.squarings {
            product = from_fn(|k| product[k] * square[k]);
            square = from_fn(|k| square[k] * square[k]);
        }
        (first, product)
    }
}

impl Model {
    /// Makes a model with at least `oversampling` samples for each harmonic.
    pub fn new(trap: &Trap<'_>, comb: Comb, pulses: usize, oversampling: f64) -> Self {
        let fft = Fft::new((oversampling * comb.span() as f64) as usize + 2 * EDGE_SPREAD as usize);
        let duration_s = comb.duration_s;
        let edge = |sample: usize| match trap.ramp_s() {
            0.0 => 1.0,
            ramp_s => ((fft.time(sample) - 0.5).abs() * duration_s / ramp_s).min(1.0),
        };
        let window =
            (0..fft.size).map(|it| portable::sin(FRAC_PI_2 * edge(it)).powi(2) / fft.size as f64);
        let harmonics =
            harmonics_around(comb.harmonics.iter().map(|&it| it as f64), EDGE_SPREAD as f64);
        let kernel = DMatrix::from_fn(harmonics.len(), ORDERS * trap.modes(), |bin, column| {
            let (beat, omega) = (comb.beat(harmonics[bin]), trap.omegas[column % trap.modes()]);
            let (near, far) = (1.0 / (beat - omega), 1.0 / (beat + omega));
            match column / trap.modes() {
                _ if near.abs() * MIN_DETUNING_RAD > duration_s => 0.0,
                0 => duration_s * (near - far) / 2.0,
                1 => duration_s * (near * near + far * far) / 2.0,
                _ => duration_s * (near.powi(3) - far.powi(3)),
            }
        });
        let groups = |length: usize| vec![vec![Lanes::default(); length]; pulses.div_ceil(LANES)];
        Self {
            window: window.collect(),
            bins: harmonics.iter().map(|&it| comb.bin(it, fft.size)).collect(),
            kernel_strips: Strips::transposing(&kernel, 0..kernel.nrows(), 0..kernel.ncols()),
            kernel,
            samples: groups(fft.size),
            series: groups(harmonics.len()),
            scratch: vec![Lanes::default(); fft.size],
            comb,
            fft,
            pulses,
        }
    }

    /// Returns the phases, with a row for each pulse and a column for each order and mode. Later
    /// calls of [`Self::moment`] and [`Self::gradient`] refer to these pulses.
    pub fn phases(&mut self, pulses: &DMatrix<f64>) -> DMatrix<f64> {
        let mut powers = DMatrix::zeros(LANES * self.samples.len(), self.bins.len());
        for (group, (samples, series)) in self.samples.iter_mut().zip(&mut self.series).enumerate()
        {
            self.comb.load_lanes(pulses, LANES * group, samples);
            self.fft.synthesise(samples);
            for ((shaped, sample), &edge) in
                self.scratch.iter_mut().zip(&*samples).zip(&self.window)
            {
                *shaped = sample.scaled([edge; LANES]);
            }
            self.fft.analyse(&mut self.scratch);
            for (index, (term, &bin)) in series.iter_mut().zip(&self.bins).enumerate() {
                *term = self.scratch[bin];
                column_mut(&mut powers, index)[LANES * group..][..LANES]
                    .copy_from_slice(&term.power());
            }
        }
        let powers = Strips::of(&powers, 0..self.pulses, 0..self.bins.len());
        product(&powers, &self.kernel_strips, Part::Whole)
    }

    pub fn moment(&self, moment: Moment) -> f64 {
        let sums = vectorised!(|| {
            let mut sums = [0.0; LANES];
            for samples in &self.samples {
                for &sample in samples {
                    let (first, rest) = moment.terms(sample);
                    sums = from_fn(|k| sums[k] + first[k] * rest[k]);
                }
            }
            sums
        });
        sums.iter().sum::<f64>() / (self.pulses * self.fft.size) as f64
    }

    /// The gradient of `Σ slopes·phases + weight·moment`, projected so that the loops stay closed.
    /// `slopes` may leave out the higher orders.
    pub fn gradient(&mut self, slopes: &DMatrix<f64>, moment: Moment, weight: f64) -> DMatrix<f64> {
        let kernel = Strips::of(&self.kernel, 0..self.bins.len(), 0..slopes.ncols());
        let by_power = product(&Strips::whole(slopes), &kernel, Part::Whole);
        let tones = self.comb.len();
        let mut gradient = DMatrix::zeros(self.pulses, 2 * tones);
        let weight =
            2.0 * weight * moment.order() / moment.scale / (self.pulses * self.fft.size) as f64;
        for (group, (samples, series)) in self.samples.iter().zip(&self.series).enumerate() {
            let rows = LANES * group..self.pulses.min(LANES * (group + 1));
            self.scratch.fill(Lanes::default());
            for (index, (term, &bin)) in series.iter().zip(&self.bins).enumerate() {
                let slopes = &column(&by_power, index)[rows.clone()];
                self.scratch[bin] =
                    term.scaled(from_fn(|k| slopes.get(k).map_or(0.0, |it| 2.0 * it)));
            }
            self.fft.synthesise(&mut self.scratch);
            vectorised!(|| {
                for ((it, &sample), &edge) in self.scratch.iter_mut().zip(samples).zip(&self.window)
                {
                    let rest = moment.terms(sample).1;
                    *it = it.scaled([edge; LANES]) + sample.scaled(from_fn(|k| weight * rest[k]));
                }
            });
            self.fft.analyse(&mut self.scratch);
            for (k, &harmonic) in self.comb.harmonics.iter().enumerate() {
                let Lanes { re, im } = self.scratch[self.comb.bin(harmonic, self.fft.size)];
                for (lanes, index) in [(re, k), (im, tones + k)] {
                    let column = &mut column_mut(&mut gradient, index)[rows.clone()];
                    column.iter_mut().zip(lanes).for_each(|(it, slope)| *it = slope);
                }
            }
        }
        self.comb.close(&mut gradient);
        gradient
    }
}
