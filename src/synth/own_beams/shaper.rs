//! Shaping the tones at one length.
//!
//! The cost is the logarithm of the infidelity that the pulse will have once its length has been fitted to its
//! peak. An augmented Lagrangian holds the angles to the wanted ones.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::couplings::{ByPair, Couplings, by_pair};
use super::envelope::SmoothPeak;
use super::harmonics::Harmonics;
use super::request::Request;
use crate::schedule::BeatTone;
use crate::support::lbfgs::Lbfgs;
use crate::support::linalg::{Cholesky, dot};
use crate::support::pack::{Complex, LANES, Lanes, Pack};
use crate::support::parallel;
use crate::support::portable::ln;
use crate::support::random;

/// The multipliers are updated after so many steps.
const STEPS_PER_UPDATE: usize = 15;
/// This is added to the peak power in the cost. Without it, no light at all would have the lowest cost.
const PEAK_FLOOR: f64 = 0.05;
/// From so many packs of amplitudes on, the two parts of the cost are worked out side by side.
const PARALLEL_PACKS: usize = 200;
/// The greatest power of the random tones from which the search starts, as a mean over the lit ions.
const START_POWER: f64 = 1.0;
/// The least ridge of the equations for one ion, as a share of their diagonal.
const LEAST_RIDGE: f64 = 1e-12;

pub(super) struct Shaper<'a> {
    request: &'a Request,
    pub harmonics: Harmonics,
    couplings: Couplings<3>,
    /// By pack of ions, and then by tone.
    pub amplitudes: Vec<Pack>,
    /// For each pair, the price of its angle's relative error.
    pub multipliers: ByPair,
    /// The infidelity by heating for each unit of a tone's power on an ion.
    heating: Vec<Lanes>,
}

/// How hard one stage of the search works.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub steps: usize,
    /// The peak is stood in for by the norm of order 2^this.
    pub squarings: u32,
    /// The weight of the squared coupling error.
    pub stiffness: f64,
}

fn as_reals<T: bytemuck::Pod>(values: &[T]) -> &[f64] {
    bytemuck::cast_slice(values)
}

/// `Σ_{i<j} a_ij·b_ij` of two symmetric tables.
pub(super) fn over_pairs(a: &ByPair, b: &ByPair) -> f64 {
    dot(as_reals(a), as_reals(b)) / 2.0
}

/// Random amplitudes on the ions that are lit.
pub(super) fn random_amplitudes(request: &Request, harmonics: &Harmonics, seed: u64) -> Vec<Pack> {
    let (mut rng, tones) = (random::stream(seed, 0), harmonics.count());
    let mut amplitudes = vec![Pack::ZERO; harmonics.packs * tones];
    for (ion, tone) in request.lit().flat_map(|ion| (0..tones).map(move |tone| (ion, tone))) {
        let Pack { re, im } = &mut amplitudes[ion / LANES * tones + tone];
        (re.0[ion % LANES], im.0[ion % LANES]) =
            (rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0));
    }
    harmonics.project(&mut amplitudes);
    amplitudes
}

/// Sets the amplitudes of the dark ions to 0.
pub(super) fn darken(request: &Request, amplitudes: &mut [Pack], tones: usize) {
    for (pack, own) in amplitudes.chunks_exact_mut(tones).enumerate() {
        let is_lit = Lanes::from_fn(|lane| {
            f64::from(request.is_lit.get(pack * LANES + lane) == Some(&true))
        });
        own.iter_mut().for_each(|it| *it = *it * is_lit);
    }
}

impl<'a> Shaper<'a> {
    fn new(
        request: &'a Request,
        harmonics: Harmonics,
        amplitudes: Vec<Pack>,
        multipliers: ByPair,
    ) -> Self {
        // Heating at the rate ṅ costs 2ṅ·∫|α|² dt.
        let (mode, rate) = request.prices.heating.unwrap_or_default();
        let heating = |index: usize| {
            let (pack, tone) = (index / harmonics.count(), index % harmonics.count());
            let gap = TAU * (harmonics.hz(tone) - request.modes_hz[mode]);
            let force = |lane: usize| {
                request.forces.get((pack * LANES + lane, mode)).copied().unwrap_or(0.0)
            };
            Lanes::from_fn(|lane| {
                2.0 * rate * harmonics.duration_s * (force(lane) / (2.0 * gap)).powi(2)
            })
        };
        let couplings = Couplings::new(request, &harmonics);
        let heating = (0..amplitudes.len()).map(heating).collect();
        Self { request, harmonics, couplings, amplitudes, multipliers, heating }
    }

    /// Starts from random tones, whose angles are somewhat smaller than the wanted ones.
    pub fn start(request: &'a Request, duration_s: f64, seed: u64) -> Self {
        let harmonics = Harmonics::new(request, duration_s);
        let amplitudes = random_amplitudes(request, &harmonics, seed);
        let mut shaper =
            Self::new(request, harmonics, amplitudes, by_pair(request.ions(), |_, _| 0.0));
        let angles = shaper.angles();
        let factor = (0.1 * request.angles.norm() / over_pairs(&angles, &angles).sqrt()).sqrt();
        let power = dot(as_reals(&shaper.amplitudes), as_reals(&shaper.amplitudes))
            / request.lit().count() as f64;
        let factor = factor.min((START_POWER / power).sqrt());
        shaper.amplitudes.iter_mut().for_each(|it| *it = *it * factor);
        shaper
    }

    /// Starts from the light of another pulse of this length. `tones` has each ion's, with their whole frequencies.
    pub fn start_from(request: &'a Request, duration_s: f64, tones: &[Vec<BeatTone>]) -> Self {
        let harmonics = Harmonics::new(request, duration_s);
        let amplitudes = harmonics.nearest_to(tones, duration_s);
        Self::new(request, harmonics, amplitudes, by_pair(request.ions(), |_, _| 0.0))
    }

    /// The same light in a pulse of another length.
    pub fn at_length(&self, duration_s: f64) -> Self {
        let harmonics = Harmonics::new(self.request, duration_s);
        let amplitudes = harmonics.resampled(&self.harmonics, &self.amplitudes);
        Self::new(self.request, harmonics, amplitudes, self.multipliers.clone())
    }

    fn angles(&self) -> ByPair {
        let ([angles, ..], _) = self.couplings.angles(&self.amplitudes, &self.amplitudes);
        angles
    }

    pub fn amplitude(&self, ion: usize, tone: usize) -> Complex {
        self.amplitudes[ion / LANES * self.harmonics.count() + tone].lane(ion % LANES)
    }

    /// The light that each ion gets from the beams of its neighbours.
    fn spilled(&self, amplitudes: &[Pack]) -> Vec<Pack> {
        let (mut spilled, tones) = (vec![Pack::ZERO; amplitudes.len()], self.harmonics.count());
        let share = self.request.prices.crosstalk;
        for (from, to) in self.request.neighbours.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
            let sums = &mut spilled[to / LANES * tones..][..tones];
            for (sum, own) in sums.iter_mut().zip(&amplitudes[from / LANES * tones..]) {
                sum.re.0[to % LANES] += share * own.re.0[from % LANES];
                sum.im.0[to % LANES] += share * own.im.0[from % LANES];
            }
        }
        spilled
    }

    /// The cost without the peak's part, with its gradient, and the errors of the angles as shares of their norm.
    fn cost_of_angles(
        &self,
        x: &[Pack],
        wanted: &ByPair,
        stage: Stage,
    ) -> (f64, Vec<Pack>, ByPair) {
        let (request, y) = (self.request, self.spilled(x));
        let ([angles, first, second], spilled) = self.couplings.angles(x, &y);
        let norm = over_pairs(wanted, wanted).sqrt();
        let errors: ByPair =
            angles.iter().zip(wanted).map(|(&a, &b)| (a - b) * norm.recip()).collect();
        let heated = x
            .iter()
            .zip(&self.heating)
            .fold(Lanes::ZERO, |sum, (x, &price)| sum + x.norm_sqr() * price);
        let of_shape: f64 = [&first, &second, &spilled].iter().map(|it| over_pairs(it, it)).sum();
        let infidelity =
            request.prices.per_second * self.harmonics.duration_s + of_shape + heated.sum();
        let cost = ln(infidelity)
            + over_pairs(&self.multipliers, &errors)
            + stage.stiffness * over_pairs(&errors, &errors);

        let slope =
            |table: ByPair| -> ByPair { table.iter().map(|&it| it * (2.0 / infidelity)).collect() };
        let of_errors = errors
            .iter()
            .zip(&self.multipliers)
            .map(|(&error, &price)| (price + error * (2.0 * stage.stiffness)) * norm.recip());
        let slopes = [of_errors.collect(), slope(first), slope(second)];
        let [mut gradient, on_y] = self.couplings.pulled((&slopes, x), (&slope(spilled), &y));
        for ((sum, on_y), (&x, &price)) in
            gradient.iter_mut().zip(self.spilled(&on_y)).zip(x.iter().zip(&self.heating))
        {
            *sum = *sum + on_y + x * price * (2.0 / infidelity);
        }
        (cost, gradient, errors)
    }

    /// The same for the whole cost.
    fn cost(
        &self,
        x: &[Pack],
        wanted: &ByPair,
        stage: Stage,
        peak: &mut SmoothPeak,
    ) -> (f64, Vec<Pack>, ByPair) {
        let (of_angles, mut of_peak) =
            (|| self.cost_of_angles(x, wanted, stage), || peak.of(&self.harmonics, x));
        let ((cost, mut gradient, errors), (peak, slopes)) = match x.len() >= PARALLEL_PACKS {
            true => parallel::join(of_angles, of_peak),
            false => (of_angles(), of_peak()),
        };
        let factor = peak / (peak + PEAK_FLOOR) / self.request.growth();
        gradient.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum = *sum + slope * factor);
        darken(self.request, &mut gradient, self.harmonics.count());
        self.harmonics.project(&mut gradient);
        (cost + ln(peak + PEAK_FLOOR) / self.request.growth(), gradient, errors)
    }

    /// Lowers the cost, and returns the coupling error that is left.
    pub fn descend(&mut self, stage: Stage) -> f64 {
        let wanted = by_pair(self.request.ions(), |i, j| self.request.angles[(i, j)]);
        let column =
            |packs: &[Pack]| DMatrix::from_column_slice(as_reals(packs).len(), 1, as_reals(packs));
        let (mut search, mut point, mut x) =
            (Lbfgs::default(), column(&self.amplitudes), self.amplitudes.clone());
        let (mut errors, mut peak) =
            (Vec::new(), SmoothPeak::new(&self.harmonics, stage.squarings));
        for _ in 0..stage.steps.div_ceil(STEPS_PER_UPDATE) {
            search.descend(&mut point, STEPS_PER_UPDATE, |point| {
                bytemuck::cast_slice_mut(&mut x).copy_from_slice(point.as_slice());
                let (cost, gradient, found) = self.cost(&x, &wanted, stage, &mut peak);
                errors = found;
                (cost, column(&gradient))
            });
            for (price, &error) in self.multipliers.iter_mut().zip(&errors) {
                *price = *price + error * stage.stiffness;
            }
        }
        bytemuck::cast_slice_mut(&mut self.amplitudes).copy_from_slice(point.as_slice());
        over_pairs(&errors, &errors).sqrt()
    }

    /// The factor by which the carrier weakens an ion's force.
    fn carrier_share(&self, ion: usize) -> f64 {
        let swing = |tone: usize| {
            self.amplitude(ion, tone).norm_sqr() / (TAU * self.harmonics.hz(tone)).powi(2)
        };
        let saturation: f64 = (0..self.harmonics.count()).map(swing).sum();
        (1.0 - saturation * self.request.carriers[ion].powi(2)).max(0.25).sqrt()
    }

    /// Gives the pairs these angles exactly, with the carrier's effect. The angles are linear in each ion's tones, so
    /// the ions are corrected one after the other, each by the least change. Returns the coupling error before that.
    ///
    /// Two ions with the same tones make the equations of a third one singular, which the `ridge` allows for.
    pub fn settle(&mut self, wanted: &DMatrix<f64>, ridge: f64) -> f64 {
        let (request, packs, tones) = (self.request, self.harmonics.packs, self.harmonics.count());
        let (shares, mut squares) =
            (Vec::from_iter((0..request.ions()).map(|it| self.carrier_share(it))), 0.0);
        for ion in request.lit() {
            // In the lane of each other ion, the gradient of its angle with this one.
            let weights = (0..packs).flat_map(|pack| self.couplings.weights(ion, pack));
            let mut gradients = Vec::from_iter(
                self.amplitudes.iter().zip(weights).map(|(&x, weight)| x * weight[0]),
            );
            self.harmonics.project(&mut gradients);
            let row = |packs: &[Pack], ion: usize| -> Vec<f64> {
                let own = packs[ion / LANES * tones..][..tones].iter();
                own.flat_map(|it| [it.re.0[ion % LANES], it.im.0[ion % LANES]]).collect()
            };
            let others = Vec::from_iter(request.lit().filter(|&other| other != ion));
            let (own, rows) = (
                row(&self.amplitudes, ion),
                Vec::from_iter(others.iter().map(|&it| row(&gradients, it))),
            );
            let missing = others.iter().zip(&rows).map(|(&other, row)| {
                wanted[(ion, other)] / (shares[ion] * shares[other]) - dot(row, &own)
            });
            let missing = DVector::from_iterator(others.len(), missing);
            squares += missing.norm_squared();
            let product = |a: usize, b: usize| {
                if a < b {
                    0.0
                } else {
                    dot(&rows[a], &rows[b]) * (1.0 + ridge.max(LEAST_RIDGE) * f64::from(a == b))
                }
            };
            let Some(factors) =
                Cholesky::new(DMatrix::from_fn(others.len(), others.len(), product))
            else {
                return f64::INFINITY;
            };
            for (row, factor) in rows.iter().zip(&factors.solve(&missing)) {
                for (x, change) in
                    self.amplitudes[ion / LANES * tones..].iter_mut().zip(row.chunks_exact(2))
                {
                    x.re.0[ion % LANES] += factor * change[0];
                    x.im.0[ion % LANES] += factor * change[1];
                }
            }
        }
        (2.0 * squares).sqrt() / wanted.norm()
    }
}
