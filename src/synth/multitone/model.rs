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
use crate::support::simd::{packwise, vectorised};
use crate::support::{parallel, portable};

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
    kernel: Strips,
    /// Its transpose, and its columns for the phases themselves.
    transposed_kernel: Strips,
    first_kernel: Strips,
    groups: Vec<Group>,
    pulses: usize,
}

/// The pulses that share the SIMD lanes.
#[derive(Clone)]
struct Group {
    /// The envelope's samples, and its series at the model's `bins`.
    samples: Vec<Lanes>,
    series: Vec<Lanes>,
    scratch: Vec<Lanes>,
}

/// Calls `work` with the first pulse of each group, on all threads.
fn each_group(groups: &mut [Group], work: &(dyn Fn(usize, &mut Group) + Sync)) {
    parallel::into_map(groups.iter_mut().enumerate().collect(), |(index, group)| {
        work(LANES * index, group)
    });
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
        let [samples, series, scratch] =
            [fft.size, harmonics.len(), fft.size].map(|it| vec![Lanes::default(); it]);
        Self {
            window: window.collect(),
            bins: harmonics.iter().map(|&it| comb.bin(it, fft.size)).collect(),
            transposed_kernel: Strips::whole_transposed(&kernel),
            first_kernel: Strips::of(&kernel, 0..kernel.nrows(), 0..trap.modes()),
            kernel: Strips::whole(&kernel),
            groups: vec![Group { samples, series, scratch }; pulses.div_ceil(LANES)],
            comb,
            fft,
            pulses,
        }
    }

    /// Returns the phases, with a row for each pulse and a column for each order and mode. Later
    /// calls of [`Self::moment`] and [`Self::gradient`] refer to these pulses.
    pub fn phases(&mut self, pulses: &DMatrix<f64>) -> DMatrix<f64> {
        each_group(&mut self.groups, &|first, Group { samples, series, scratch }| {
            self.comb.load_lanes(pulses, first, samples);
            self.fft.synthesise(samples);
            vectorised!(|| {
                for ((shaped, sample), &edge) in
                    packwise(scratch.iter_mut().zip(&*samples).zip(&self.window))
                {
                    *shaped = sample.scaled([edge; LANES]);
                }
            });
            self.fft.analyse(scratch);
            series.iter_mut().zip(&self.bins).for_each(|(term, &bin)| *term = scratch[bin]);
        });
        let mut powers = DMatrix::zeros(LANES * self.groups.len(), self.bins.len());
        for (group, Group { series, .. }) in self.groups.iter().enumerate() {
            for (index, term) in series.iter().enumerate() {
                column_mut(&mut powers, index)[LANES * group..][..LANES]
                    .copy_from_slice(&term.power());
            }
        }
        let powers = Strips::of(&powers, 0..self.pulses, 0..self.bins.len());
        product(&powers, &self.transposed_kernel, Part::Whole)
    }

    pub fn moment(&self, moment: Moment) -> f64 {
        let sums = vectorised!(|| {
            let mut sums = [0.0; LANES];
            for group in &self.groups {
                for &sample in packwise(&group.samples) {
                    let (first, rest) = moment.terms(sample);
                    sums = from_fn(|k| sums[k] + first[k] * rest[k]);
                }
            }
            sums
        });
        sums.iter().sum::<f64>() / (self.pulses * self.fft.size) as f64
    }

    /// The gradient of `Σ slopes·phases + weight·moment`, projected so that the loops stay closed.
    /// `slopes` has either all orders or only the first.
    pub fn gradient(&mut self, slopes: &DMatrix<f64>, moment: Moment, weight: f64) -> DMatrix<f64> {
        let kernel =
            if slopes.ncols() == self.kernel.depth() { &self.kernel } else { &self.first_kernel };
        let by_power = product(&Strips::whole(slopes), kernel, Part::Whole);
        let weight =
            2.0 * weight * moment.order() / moment.scale / (self.pulses * self.fft.size) as f64;
        let rows = |first: usize| first..self.pulses.min(first + LANES);
        each_group(&mut self.groups, &|first, Group { samples, series, scratch }| {
            scratch.fill(Lanes::default());
            for (index, (term, &bin)) in series.iter().zip(&self.bins).enumerate() {
                let slopes = &column(&by_power, index)[rows(first)];
                scratch[bin] = term.scaled(from_fn(|k| slopes.get(k).map_or(0.0, |it| 2.0 * it)));
            }
            self.fft.synthesise(scratch);
            vectorised!(|| {
                for ((it, &sample), &edge) in
                    packwise(scratch.iter_mut().zip(&*samples).zip(&self.window))
                {
                    let rest = moment.terms(sample).1;
                    *it = it.scaled([edge; LANES]) + sample.scaled(from_fn(|k| weight * rest[k]));
                }
            });
            self.fft.analyse(scratch);
        });
        let tones = self.comb.len();
        let mut gradient = DMatrix::zeros(self.pulses, 2 * tones);
        for (k, &harmonic) in self.comb.harmonics.iter().enumerate() {
            let bin = self.comb.bin(harmonic, self.fft.size);
            for (group, Group { scratch, .. }) in self.groups.iter().enumerate() {
                for (lanes, index) in [(scratch[bin].re, k), (scratch[bin].im, tones + k)] {
                    let column = &mut column_mut(&mut gradient, index)[rows(LANES * group)];
                    column.iter_mut().zip(lanes).for_each(|(it, slope)| *it = slope);
                }
            }
        }
        self.comb.close(&mut gradient);
        gradient
    }
}
