//! The angles that the harmonics give, and how they change with the modes.
//!
//! If all loops close, different harmonics do not mix. With `x_ik` the complex amplitude of tone k on ion i,
//!
//! `θ_ij = Σ_k W_ijk·Re(x_ik·x_jk*)`, where `W_ijk = T·Σ_m g_im·g_jm·ω_m/(ν_k² − ω_m²)`.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::harmonics::Harmonics;
use super::request::Request;
use crate::support::pack::{LANES, Lanes, Pack};
use crate::support::parallel;
use crate::support::simd::{packwise, vectorised};

/// Less work than this many packs of weights is not worth another thread.
const TASK_WEIGHTS: usize = 20_000;

/// A number for each pair of ions, by ion and then by pack of the other ions.
pub(super) type ByPair = Vec<Lanes>;

pub(super) fn by_pair(ions: usize, value: impl Fn(usize, usize) -> f64) -> ByPair {
    let packs = ions.div_ceil(LANES);
    let lanes = |index: usize| {
        let (i, first) = (index / packs, index % packs * LANES);
        Lanes::from_fn(|lane| {
            if first + lane < ions && first + lane != i { value(i, first + lane) } else { 0.0 }
        })
    };
    (0..ions * packs).map(lanes).collect()
}

/// The fewest items that a thread takes, if each has so many weights.
fn least_task(weights: usize) -> usize {
    TASK_WEIGHTS.div_ceil(weights.max(1))
}

/// W, and with `ORDERS` of 3 also the terms of first and second order by which the drift changes it.
pub(super) struct Couplings<const ORDERS: usize> {
    ions: usize,
    packs: usize,
    tones: usize,
    /// By ion, pack of other ions, and tone.
    weights: Vec<[Lanes; ORDERS]>,
}

impl<const ORDERS: usize> Couplings<ORDERS> {
    pub fn new(request: &Request, harmonics: &Harmonics) -> Self {
        let (ions, packs, tones) = (request.ions(), harmonics.packs, harmonics.count());
        let of_tone = |tone: usize| {
            request.modes_hz.iter().map(move |&mode_hz| {
                let (gap_hz, sum_hz) = (harmonics.hz(tone) - mode_hz, harmonics.hz(tone) + mode_hz);
                let weight = harmonics.duration_s * mode_hz / (TAU * gap_hz * sum_hz);
                std::array::from_fn(|order| {
                    weight * (request.prices.drift_hz / gap_hz).powi(order as i32)
                })
            })
        };
        let by_mode: Vec<[f64; ORDERS]> = (0..tones).flat_map(of_tone).collect();
        let forces = |mode: usize| {
            by_pair(ions, |i, j| request.forces[(i, mode)] * request.forces[(j, mode)])
        };
        let products = Vec::from_iter((0..request.modes_hz.len()).map(forces));
        let mut weights = vec![[Lanes::ZERO; ORDERS]; ions * packs * tones];
        weights.par_chunks_exact_mut(tones).enumerate().with_min_len(least_task(tones)).for_each(
            |(index, own)| {
                let products = Vec::from_iter(products.iter().map(|it| it[index]));
                vectorised!(|| {
                    for (weight, factors) in
                        own.iter_mut().zip(by_mode.chunks_exact(products.len()))
                    {
                        let mut sums = [Lanes::ZERO; ORDERS];
                        for (&product, factors) in packwise(products.iter().zip(factors)) {
                            for (sum, &factor) in sums.iter_mut().zip(factors) {
                                *sum = *sum + product * factor;
                            }
                        }
                        *weight = sums;
                    }
                });
            },
        );
        Self { ions, packs, tones, weights }
    }

    /// The weights between an ion and a pack of others, by tone.
    #[inline(always)]
    pub fn weights(&self, ion: usize, pack: usize) -> &[[Lanes; ORDERS]] {
        &self.weights[(ion * self.packs + pack) * self.tones..][..self.tones]
    }

    /// For each order, `Σ_k W_ijk·Re(x_ik·x_jk*)`. Also returns by how much the first changes as y is added to x.
    pub fn angles(&self, x: &[Pack], y: &[Pack]) -> ([ByPair; ORDERS], ByPair) {
        let (packs, tones) = (self.packs, self.tones);
        // The tables are symmetric, so the packs before an ion's own are left out.
        let of_pack = |index: usize| {
            let (ion, pack, first) = (index / packs, index % packs, index / packs / LANES * tones);
            let (mut sums, mut with_y) = ([Lanes::ZERO; ORDERS], Lanes::ZERO);
            let own =
                x[first..].iter().zip(&y[first..]).take(if pack < ion / LANES { 0 } else { tones });
            let others = x[pack * tones..].iter().zip(&y[pack * tones..]);
            vectorised!(|| {
                for ((weights, (own_x, own_y)), (x, y)) in
                    packwise(self.weights(ion, pack).iter().zip(own).zip(others))
                {
                    let (own_x, own_y) = (own_x.lane(ion % LANES), own_y.lane(ion % LANES));
                    let product = x.re * own_x.re + x.im * own_x.im;
                    for (sum, &weight) in sums.iter_mut().zip(weights) {
                        *sum = *sum + weight * product;
                    }
                    with_y = with_y
                        + weights[0]
                            * (y.re * own_x.re
                                + y.im * own_x.im
                                + x.re * own_y.re
                                + x.im * own_y.im);
                }
                (sums, with_y)
            })
        };
        let found: Vec<_> =
            parallel::indices_in_tasks(self.ions * packs, 2 * least_task(tones), of_pack);
        let mirrored = |part: &dyn Fn(usize) -> Lanes| {
            by_pair(self.ions, |i, j| part(i.min(j) * packs + i.max(j) / LANES).0[i.max(j) % LANES])
        };
        (
            std::array::from_fn(|order| mirrored(&|it| found[it].0[order])),
            mirrored(&|it| found[it].1),
        )
    }

    /// For symmetric tables s and c, returns `Σ_i (Σ_order s_ij·W_ijk·x_ik + c_ij·W_ijk·y_ik)` and `Σ_i c_ij·W_ijk·x_ik`.
    pub fn pulled(
        &self,
        (slopes, x): (&[ByPair; ORDERS], &[Pack]),
        (mixed, y): (&ByPair, &[Pack]),
    ) -> [Vec<Pack>; 2] {
        let [mut on_x, mut on_y] = [(); 2].map(|()| vec![Pack::ZERO; x.len()]);
        let sums = on_x.par_chunks_exact_mut(self.tones).zip(on_y.par_chunks_exact_mut(self.tones));
        sums.enumerate().with_min_len(least_task(self.ions * self.tones)).for_each(
            |(pack, (on_x, on_y))| {
                vectorised!(|| {
                    for ion in 0..self.ions {
                        let (at, first) = (ion * self.packs + pack, ion / LANES * self.tones);
                        let (slopes, mixed): ([Lanes; ORDERS], _) =
                            (std::array::from_fn(|it| slopes[it][at]), mixed[at]);
                        let (own, sums) =
                            (x[first..].iter().zip(&y[first..]), on_x.iter_mut().zip(&mut *on_y));
                        for ((weights, (x, y)), (on_x, on_y)) in
                            packwise(self.weights(ion, pack).iter().zip(own).zip(sums))
                        {
                            let (x, y) = (
                                Pack::splat(x.lane(ion % LANES)),
                                Pack::splat(y.lane(ion % LANES)),
                            );
                            let (mut weight, spilled) = (Lanes::ZERO, weights[0] * mixed);
                            for (&own, &slope) in weights.iter().zip(&slopes) {
                                weight = weight + own * slope;
                            }
                            (*on_x, *on_y) =
                                (*on_x + x * weight + y * spilled, *on_y + x * spilled);
                        }
                    }
                });
            },
        );
        [on_x, on_y]
    }
}
