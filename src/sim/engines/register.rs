//! A state vector that defers one-ion gates and fuses diagonal ones.
//!
//! The state is `frames · exp(−i Σ θ_ij Z_i Z_j) · amplitudes`, where an ion's frame is the product
//! of its deferred operators. A pulse commutes, up to signs, with frames that keep or flip the
//! Ising axis, and then only adds to θ. So a whole cost block and its mixer take one sweep over the
//! amplitudes.
//!
//! Without fields, QAOA and Pauli errors keep the state even or odd under a flip of every spin. While
//! that lasts the state is "folded": only the half in which the last ion is 0 is stored.

use rayon::prelude::*;

use super::shot::{Shot, State};
use crate::physics::angles::Angles;
use crate::physics::turn::{IDENTITY, product};
use crate::sim::kernel::series::{Generator, Series, flips};
use crate::sim::kernel::{
    Amplitudes, Complex, Diagonal, Lanes, Matrix, PARALLEL_PACKS, Pack, Quadratic, index_bits,
    largest, least_task_length, map_indices, pack_count, packwise, spin, sweep, vectorised,
};
use crate::sim::model::Pulse;
use crate::support::error::Result;

/// The truncation error of one pulse that does not commute with the field.
const TOLERANCE: f64 = 1e-12;
/// The fewest ions whose state is worth folding.
const MIN_FOLDED_IONS: usize = 6;
/// A relative asymmetry that is smaller than this is rounding error.
const MAX_ASYMMETRY: f64 = 1e-12;
/// The packs that one task of a long vector takes.
const CHUNK_PACKS: usize = 1 << 11;

pub(crate) struct Register<'m> {
    ions: usize,
    amplitudes: Amplitudes,
    /// If the state is folded: the factor ±1 that a flip of every spin gives it.
    parity: Option<f64>,
    pub may_fold: bool,
    /// Until the first sweep the amplitudes are this product state, and are not written out.
    product: Option<Vec<[Complex; 2]>>,
    /// θ_ij at `i * bits + j`, for j < i.
    angles: Vec<f64>,
    coupled: bool,
    frames: Vec<Matrix>,
    series: Series,
    poll: &'m (dyn Fn() -> Result<()> + Sync),
}

impl<'m> Register<'m> {
    /// Starts with all ions in |0⟩. Long work calls `poll` now and then, and stops on its error.
    pub fn new(ions: usize, poll: &'m (dyn Fn() -> Result<()> + Sync)) -> Self {
        let bits = index_bits(ions);
        let mut register = Self {
            ions,
            amplitudes: Amplitudes::with_capacity(pack_count(ions)),
            parity: None,
            may_fold: ions >= MIN_FOLDED_IONS,
            product: None,
            angles: vec![0.0; bits * bits],
            coupled: false,
            frames: vec![IDENTITY; bits],
            series: Series::default(),
            poll,
        };
        register.reset();
        register
    }

    /// Applies `exp(−i·share·Σ θ_ij Z_i Z_j)`.
    pub fn couple(&mut self, angles: &Angles, share: f64) -> Result<()> {
        if let (false, Some(product)) = (self.coupled, &mut self.product) {
            for (state, frame) in product.iter_mut().zip(&mut self.frames) {
                let [a, b, c, d] = std::mem::replace(frame, IDENTITY);
                *state = [a * state[0] + b * state[1], c * state[0] + d * state[1]];
            }
        }
        let mut signs = [1.0; 32];
        for (ion, frame) in self.frames.iter_mut().enumerate() {
            signs[ion] = axis_sign(frame);
        }
        if signs.contains(&0.0) {
            self.flush_folded()?;
            signs.fill(1.0);
        }
        for (i, row) in self.angles.chunks_mut(self.frames.len()).enumerate().take(self.ions) {
            let (scale, entries) = (share * signs[i], angles.row(i).unwrap_or(&[1.0; 32]));
            for ((angle, sign), entry) in row[..i].iter_mut().zip(&signs).zip(entries) {
                *angle += scale * sign * (angles.scale * entry);
            }
        }
        self.coupled = true;
        Ok(())
    }

    /// Applies `exp(−i·share·Σ θ_ij Z_i Z_j + Σ fields_i X_i)`.
    fn couple_across(&mut self, angles: &Angles, share: f64, fields: &[Complex]) -> Result<()> {
        self.flush()?;
        let form = Quadratic::new(self.ions, 0.0, |i, j| share * angles.get(i, j));
        let mut energies = form.table();
        let (highest, lowest) = (largest(&energies, 1.0), -largest(&energies, -1.0));
        // Centring the energies changes only a global phase, and halves the length of the series.
        energies.iter_mut().for_each(|e| *e = *e - Lanes::splat((highest + lowest) / 2.0));
        let padded = |part: fn(&Complex) -> f64| -> Vec<f64> {
            (0..self.frames.len()).map(|ion| fields.get(ion).map_or(0.0, part)).collect()
        };
        let generator = TransverseIsing {
            norm: (highest - lowest) / 2.0 + fields.iter().map(|field| field.norm()).sum::<f64>(),
            energies,
            damping: fields.iter().any(|field| field.re != 0.0).then(|| padded(|field| field.re)),
            precession: padded(|field| field.im),
        };
        self.series.apply(&mut self.amplitudes, &generator, TOLERANCE, self.poll)
    }

    /// Does the deferred work, and returns all the amplitudes.
    pub fn flush(&mut self) -> Result<&[Pack]> {
        self.flush_folded()?;
        self.unfold();
        Ok(&self.amplitudes)
    }

    /// Does the deferred work, and returns the amplitudes that are stored, with the parity if they
    /// are only a half.
    pub fn flush_folded(&mut self) -> Result<(&[Pack], Option<f64>)> {
        if self.coupled || self.product.is_some() || self.frames.iter().any(|f| *f != IDENTITY) {
            self.sweep()?;
        }
        Ok((&self.amplitudes, self.parity))
    }

    fn unfold(&mut self) {
        let Some(parity) = self.parity.take() else { return };
        self.amplitudes.resize(pack_count(self.ions));
        let (own, image) = self.amplitudes.split_at_mut(pack_count(self.ions - 1));
        let fill = |(image, own): (&mut [Pack], &[Pack])| {
            vectorised!(|| {
                for (image, own) in packwise(image.iter_mut().zip(own.iter().rev())) {
                    *image = own.reversed() * parity;
                }
            });
        };
        let chunks = image.par_chunks_mut(CHUNK_PACKS).zip(own.par_rchunks(CHUNK_PACKS));
        chunks.with_min_len(least_task_length(own)).for_each(fill);
    }

    fn sweep(&mut self) -> Result<()> {
        let (replaces, bits) = (self.product.is_some(), self.frames.len());
        let mut factors = self.product.take().unwrap_or_else(|| vec![[Complex::ONE; 2]; bits]);
        let mut turns = Vec::new();
        for (ion, (frame, factor)) in self.frames.iter_mut().zip(&mut factors).enumerate() {
            let turned = axis_sign(frame) != 1.0;
            let [a, b, c, d] = std::mem::replace(frame, IDENTITY);
            // Moving the frame's larger entries into the diagonal costs nothing, and makes the turn
            // cheaper.
            if turned && a.norm_sqr().min(d.norm_sqr()) <= 1e-6 * (b.norm_sqr() + c.norm_sqr()) {
                let [c_or_1, b_or_1] =
                    [c, b].map(|it| if it.norm_sqr() > 1e-6 { it } else { Complex::ONE });
                *factor = [factor[0] * c_or_1, factor[1] * b_or_1];
                turns.push((ion, [a / c_or_1, b / b_or_1, c / c_or_1, d / b_or_1]));
            } else {
                *factor = [factor[0] * a, factor[1] * d];
                turns.extend(turned.then(|| (ion, [Complex::ONE, b / d, c / a, Complex::ONE])));
            }
        }
        let before = if replaces { self.may_fold.then_some(1.0) } else { self.parity };
        let parity = before.and_then(|before| Some(before * parity_of(&factors, &turns)?));
        match replaces {
            true => self.amplitudes.resize(pack_count(self.ions - usize::from(parity.is_some()))),
            false if parity.is_none() => self.unfold(),
            false => {}
        }
        self.parity = parity;
        let (mut angles, mut mirror) =
            (std::mem::replace(&mut self.angles, vec![0.0; bits * bits]), None);
        if let Some(parity) = parity {
            // In the stored half the last ion is 0, and flipping it is the same as flipping all the
            // others.
            let ([common, _], last) =
                (factors.remove(bits - 1), angles.split_off(bits * (bits - 1)));
            for (factor, &angle) in factors.iter_mut().zip(&last) {
                let phase = Complex::cis(-angle);
                *factor = [factor[0] * phase, factor[1] * phase.conj()];
            }
            factors[0] = factors[0].map(|factor| factor * common);
            angles = angles.chunks(bits).flat_map(|row| &row[..bits - 1]).copied().collect();
            mirror =
                turns.pop_if(|(ion, _)| *ion == bits - 1).map(|(_, [a, b, ..])| [a, b * parity]);
        }
        self.coupled = false;
        let diagonal = Diagonal::new(&angles, factors, replaces);
        sweep(&mut self.amplitudes, &diagonal, &turns, mirror, self.poll)
    }

    /// Does the deferred work, and returns the amplitudes that are stored.
    pub fn into_amplitudes(mut self) -> Result<Amplitudes> {
        self.flush_folded()?;
        Ok(self.amplitudes)
    }

    /// A copy with each amplitude multiplied by its weight. If the state may be folded, the weights
    /// must be even under a flip of every spin.
    pub fn times_diagonal(&mut self, weights: &[Lanes]) -> Result<Self> {
        self.flush_folded()?;
        let mut copy = Self::new(self.ions, self.poll);
        (copy.parity, copy.may_fold, copy.product) = (self.parity, self.may_fold, None);
        copy.amplitudes.resize(self.amplitudes.len());
        let weighted = self.amplitudes.iter().zip(weights);
        for (copy, (&own, &weight)) in copy.amplitudes.iter_mut().zip(weighted) {
            *copy = own * weight;
        }
        Ok(copy)
    }
}

impl State for Register<'_> {
    fn reset(&mut self) {
        self.product = Some(vec![[Complex::ONE, Complex::ZERO]; self.frames.len()]);
        self.angles.fill(0.0);
        self.coupled = false;
        self.frames.fill(IDENTITY);
    }

    #[inline]
    fn apply(&mut self, ion: usize, matrix: &Matrix) {
        self.frames[ion] = product(matrix, &self.frames[ion]);
    }

    fn pulse(&mut self, shot: &Shot, pulse: &Pulse, _: f64, share: f64) -> Result<()> {
        let gain = shot.gain;
        let duration_s = share * pulse.duration_s;
        let strength = if pulse.event.is_some() { share * gain * gain } else { share };
        let shot = Shot { offset_hz: shot.offset_hz + gain * gain * pulse.shift_hz, ..*shot };
        if shot.evolution.transverse && !shot.has_no_field(Some(pulse)) {
            let fields = (0..self.ions).map(|ion| shot.exponent(ion, duration_s, Some(pulse)));
            return self.couple_across(&pulse.angles, strength, &fields.collect::<Vec<_>>());
        }
        self.couple(&pulse.angles, strength)?;
        shot.precess(self, duration_s, Some(pulse));
        Ok(())
    }

    fn populations(&mut self, ion: usize) -> Result<[f64; 2]> {
        let amplitudes = self.flush()?;
        let [total, difference] = sums(amplitudes.len(), |index| {
            let weight = amplitudes[index].norm_sqr();
            [weight, weight * spin(ion, index)]
        });
        Ok([(total + difference) / 2.0, (total - difference) / 2.0])
    }
}

/// The factor ±1 by which a diagonal and some turns change the parity. None if they break the
/// symmetry.
fn parity_of(factors: &[[Complex; 2]], turns: &[(usize, Matrix)]) -> Option<f64> {
    let is_near = |x: Complex, y: Complex, size: f64| (x - y).l1_norm() <= MAX_ASYMMETRY * size;
    let commutes = |(_, [a, b, c, d]): &(usize, Matrix)| {
        let size = a.l1_norm() + b.l1_norm();
        is_near(*a, *d, size) && is_near(*b, *c, size)
    };
    let sign = |&[up, down]: &[Complex; 2]| {
        [1.0, -1.0].into_iter().find(|sign| is_near(up * sign, down, up.l1_norm()))
    };
    if turns.iter().all(commutes) { factors.iter().map(sign).product() } else { None }
}

/// +1 if `frame` keeps the Ising axis, −1 if it flips it, and 0 otherwise. Rounding error in the
/// entries that should vanish is cleared, so that it cannot build up.
fn axis_sign(frame: &mut Matrix) -> f64 {
    let kept = frame[0].norm_sqr() + frame[3].norm_sqr();
    let flipped = frame[1].norm_sqr() + frame[2].norm_sqr();
    if flipped <= 1e-26 * kept {
        (frame[1], frame[2]) = (Complex::ZERO, Complex::ZERO);
        1.0
    } else if kept <= 1e-26 * flipped {
        (frame[0], frame[3]) = (Complex::ZERO, Complex::ZERO);
        -1.0
    } else {
        0.0
    }
}

/// Sums `terms` over all packs and lanes, in an order that the number of threads does not change.
#[inline(always)]
pub(crate) fn sums<const N: usize>(
    packs: usize,
    terms: impl Fn(usize) -> [Lanes; N] + Send + Sync,
) -> [f64; N] {
    let length = packs.min(CHUNK_PACKS);
    let parts = map_indices(packs / length, packs >= PARALLEL_PACKS, |chunk| {
        vectorised!(|| {
            let mut sums = [Lanes::ZERO; N];
            for index in packwise(chunk * length..(chunk + 1) * length) {
                for (sum, term) in sums.iter_mut().zip(terms(index)) {
                    *sum = *sum + term;
                }
            }
            sums
        })
    });
    std::array::from_fn(|which| parts.iter().map(|part| part[which].sum()).sum())
}

/// `|⟨first|second⟩|²`.
pub(crate) fn overlap(first: &[Pack], second: &[Pack]) -> f64 {
    let [re, im] = sums(first.len(), |index| {
        let product = first[index].conj() * second[index];
        [product.re, product.im]
    });
    re * re + im * im
}

/// `−i·energies + Σ (damping_i + i·precession_i) X_i`.
struct TransverseIsing {
    norm: f64,
    energies: Vec<Lanes>,
    damping: Option<Vec<f64>>,
    precession: Vec<f64>,
}

impl Generator for TransverseIsing {
    fn norm(&self) -> f64 {
        self.norm
    }

    fn chunk_packs(&self) -> usize {
        if self.energies.len() < PARALLEL_PACKS { self.energies.len() } else { CHUNK_PACKS }
    }

    fn fill(&self, vector: &[Pack], chunk: usize, out: &mut [Pack]) {
        vectorised!(|| {
            for (index, out) in packwise((chunk * out.len()..).zip(out)) {
                let rate =
                    flips(vector, index, &self.precession) - vector[index] * self.energies[index];
                *out = Pack { re: rate.im * -1.0, im: rate.re };
                if let Some(damping) = &self.damping {
                    *out = *out + flips(vector, index, damping);
                }
            }
        });
    }
}
