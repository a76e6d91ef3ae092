//! Many values of a Fourier transform from a few, by barycentric interpolation at Chebyshev points
//! (Berrut and Trefethen, SIAM Review 46, 2004).

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use crate::support::portable;

/// Interpolation is used only if it saves this factor in calls.
const LEAST_SAVING: usize = 3;

/// The values at `angles` of a `transform` of the form `∫f(s)·exp(i·angle·s) ds`, with s from 0 to 1.
/// They are right to about 1e-15 of `∫|f|`. None if the angles are too few or too far apart to gain by it.
pub(crate) fn interpolated_transform(
    angles: &[f64],
    transform: &dyn Fn(f64) -> Complex,
) -> Option<Vec<Complex>> {
    let lowest = angles.iter().copied().reduce(f64::min)?;
    let half = (angles.iter().copied().reduce(f64::max)? - lowest) / 2.0;
    // With s counted from ½, the error of N points is at most 2·(half/4)^N/N!.
    let mut error = 2.0;
    let count = (1..=angles.len() / LEAST_SAVING).find(|&count| {
        error *= half / 4.0 / count as f64;
        error < 1e-16
    })?;
    let node = |index: usize| {
        let turn = portable::cis(PI * (index as f64 + 0.5) / count as f64);
        let angle = lowest + half * (1.0 + turn.re);
        let weight = if index.is_multiple_of(2) { turn.im } else { -turn.im };
        (angle, weight, transform(angle) * portable::cis((lowest - angle) / 2.0))
    };
    let nodes = Vec::from_iter((0..count).map(node));
    let value = |&angle: &f64| {
        let (mut sum, mut weights) = (Complex::ZERO, 0.0);
        for &(at, weight, value) in &nodes {
            if at == angle {
                return transform(angle);
            }
            let weight = weight / (angle - at);
            (sum, weights) = (sum + value * weight, weights + weight);
        }
        sum / weights * portable::cis((angle - lowest) / 2.0)
    };
    Some(angles.iter().map(value).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kicks_at_both_ends_are_interpolated_to_rounding_error() {
        let kicks = |angle: f64| 1.0 + Complex::cis(0.3 * angle) - Complex::cis(angle);
        for width in [0.0, 1e-3, 5.0, 80.0] {
            let angles =
                Vec::from_iter((0..300).map(|k| 30.0 + width * f64::from(k * k % 101) / 100.0));
            let values = interpolated_transform(&angles, &kicks).unwrap();
            assert!(
                angles.iter().zip(values).all(|(&angle, it)| (it - kicks(angle)).norm() < 1e-13)
            );
        }
        assert!(
            interpolated_transform(&Vec::from_iter((0..300).map(|k| f64::from(7 * k))), &kicks)
                .is_none()
        );
    }
}
