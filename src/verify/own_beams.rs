//! The checker's own angles for a pulse in which each ion has its own tones.
//!
//! Ion j drives a mode to `z_j`, with `z′ = iωz + F_j`. The mode then adds `−g_i·g_j·Im ∫(F_i·z_j + F_j·z_i) dt` to θ_ij.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::integrals::{Drive, Stretch};
use crate::device::Device;
use crate::schedule::BeatTone;
use crate::support::linalg::dot;
use crate::support::parallel;

/// The same frequencies for each beam, so that the terms of all forces stand in one order.
fn aligned(beams: &[Vec<BeatTone>]) -> Vec<Vec<BeatTone>> {
    let all = Vec::from_iter(BTreeSet::from_iter(
        beams.iter().flatten().map(|it| it.detuning_hz.to_bits()),
    ));
    let of_beam = |tones: &Vec<BeatTone>| {
        let mut sums = vec![Complex::ZERO; all.len()];
        for tone in tones {
            sums[all.partition_point(|&bits| bits < tone.detuning_hz.to_bits())] +=
                Complex::from_polar(tone.amplitude, tone.phase);
        }
        all.iter()
            .zip(sums)
            .map(|(&bits, sum)| (f64::from_bits(bits), sum.norm(), sum.arg()).into())
            .collect()
    };
    beams.iter().map(of_beam).collect()
}

/// The integral of a force against each of its terms' exponentials, with the imaginary part first. The dot product of
/// that with a list of complex numbers is the imaginary part of the sum of their products.
fn overlaps(stretch: &Stretch) -> Vec<f64> {
    let halves = stretch.terms.iter().step_by(2).map(|it| stretch.against(it.rate, it.last));
    halves.flat_map(|it| [it.im, it.re, -it.im, it.re]).collect()
}

/// `Im ∫F_i·z_j dt` for one mode, row by row.
fn areas(drives: &[Drive], overlaps: &[Vec<Vec<f64>>], omega: f64) -> Vec<f64> {
    let count = drives.len();
    let (mut totals, mut responses) = (vec![0.0; count * count], vec![Complex::ZERO; count]);
    for (index, first) in drives[0].stretches.iter().enumerate() {
        let last = Complex::cis(omega * first.length_s);
        let driven =
            Vec::from_iter(drives.iter().map(|it| it.stretches[index].against(omega, last)));
        for (j, (drive, response)) in drives.iter().zip(&mut responses).enumerate() {
            let terms = &drive.stretches[index].terms;
            let forced = Vec::from_iter(
                terms.iter().map(|it| it.amplitude * Complex::new(0.0, (omega - it.rate).recip())),
            );
            let free = *response - forced.iter().sum::<Complex>();
            for (i, (own, driven)) in overlaps.iter().zip(&driven).enumerate() {
                totals[i * count + j] +=
                    dot(&own[index], bytemuck::cast_slice(&forced)) + (free * driven).im;
            }
            *response =
                forced.iter().zip(terms).map(|(forced, term)| forced * term.last).sum::<Complex>()
                    + free * last;
        }
    }
    totals
}

/// θ among the ions that are `lit` by these `beams`, row by row, before anything weakens their forces.
pub(super) fn angles(
    device: &Device,
    lit: &[usize],
    beams: &[Vec<BeatTone>],
    [duration_s, ramp_s]: [f64; 2],
) -> Vec<f64> {
    let (com_hz, count) = (device.coupling.com_hz.unwrap_or(0.0), lit.len());
    let drives = Vec::from_iter(
        aligned(beams).iter().map(|tones| Drive::new(com_hz, tones, duration_s, ramp_s)),
    );
    let overlaps: Vec<Vec<Vec<f64>>> =
        parallel::map(&drives, |it| it.stretches.iter().map(overlaps).collect());
    let mut angles = vec![0.0; count * count];
    for modes in device.coupling.modes.chunks(16) {
        let points = modes.iter().flat_map(|mode| {
            drives[0]
                .clear_points(TAU * (com_hz + mode.offset_hz))
                .into_iter()
                .map(move |point| (mode, point))
        });
        let points = Vec::from_iter(points);
        let found: Vec<Vec<f64>> =
            parallel::map(&points, |(_, (omega, _))| areas(&drives, &overlaps, *omega));
        for ((mode, (_, weight)), areas) in points.iter().zip(found) {
            for (i, j) in
                (0..count).flat_map(|i| (0..count).map(move |j| (i, j))).filter(|(i, j)| i != j)
            {
                angles[i * count + j] -= weight
                    * mode.g.get(lit[i])
                    * mode.g.get(lit[j])
                    * (areas[i * count + j] + areas[j * count + i]);
            }
        }
    }
    angles
}
