//! Sums of weights over their distances from a point, which the integrals of many tones reduce to.

use std::ops::Range;

use num_complex::Complex64 as Complex;

use crate::support::simd::{packwise, vectorised};

const LANES: usize = 8;

/// Points on the real line in rising order, each with two complex weights.
pub(crate) struct Poles {
    places: Vec<f64>,
    /// The real and imaginary parts of the first weights, and of the second.
    weights: [Vec<f64>; 4],
    /// The index under which each was given.
    indices: Vec<usize>,
}

impl Poles {
    pub fn new(poles: impl Iterator<Item = (f64, [Complex; 2])>) -> Self {
        let mut poles = Vec::from_iter(poles.enumerate());
        poles.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let part = |part: usize| {
            poles.iter().map(|(_, (_, [a, b]))| [a.re, a.im, b.re, b.im][part]).collect()
        };
        let (indices, places) = poles.iter().map(|it| (it.0, it.1.0)).unzip();
        Self { places, weights: [0, 1, 2, 3].map(part), indices }
    }

    /// `Σ weight/(place + shift)` for both weights, and the indices of the poles that it leaves out because that
    /// denominator is smaller than `near`.
    pub fn sums(&self, shift: f64, near: f64) -> ([Complex; 2], &[usize]) {
        let first = self.places.partition_point(|place| place + shift <= -near);
        let end = first + self.places[first..].partition_point(|place| place + shift < near);
        let (below, above) = (self.over(0..first, shift), self.over(end..self.places.len(), shift));
        let sum = |at: usize| Complex::new(below[at] + above[at], below[at + 1] + above[at + 1]);
        ([sum(0), sum(2)], &self.indices[first..end])
    }

    fn over(&self, range: Range<usize>, shift: f64) -> [f64; 4] {
        let (places, rest) = self.places[range.clone()].as_chunks::<LANES>();
        let weights = self.weights.each_ref().map(|it| it[range.clone()].as_chunks::<LANES>());
        let lanes = vectorised!(|| {
            let mut sums = [[0.0; LANES]; 4];
            for (index, places) in packwise(places.iter().enumerate()) {
                let mut inverses = *places;
                for inverse in &mut inverses {
                    *inverse = (*inverse + shift).recip();
                }
                for (sums, weights) in sums.iter_mut().zip(&weights) {
                    for ((sum, weight), inverse) in
                        sums.iter_mut().zip(&weights.0[index]).zip(&inverses)
                    {
                        *sum += weight * inverse;
                    }
                }
            }
            sums
        });
        let mut sums = lanes.map(|lanes| lanes.iter().sum());
        for (index, inverse) in rest.iter().map(|place| (place + shift).recip()).enumerate() {
            sums.iter_mut()
                .zip(&weights)
                .for_each(|(sum, weights)| *sum += weights.1[index] * inverse);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sums_leave_out_the_near_poles() {
        // Over k from −30 to 30 without 0, k/k adds up to 60 and 1/k to 0.
        let poles = Poles::new(
            (-30..=30)
                .rev()
                .map(f64::from)
                .map(|k| (k + 7.0, [Complex::new(k, 1.0), Complex::new(0.0, k * k)])),
        );
        let ([first, second], near) = poles.sums(-7.0, 0.5);
        assert!((first - 60.0).norm() + second.norm() < 1e-12 && near == [30]);
    }
}
