//! A lower bound on the length of any pulse that gives the angles, closes all loops and keeps its tones within reach.
//!
//! For any prices Y on the pairs, `Σ Y θ` is a quadratic form of the amplitudes. An ion's mean power is at most 1, so
//! that sum is at most the number of lit ions times the form's greatest eigenvalue. A length at which that falls short
//! of the wanted `Σ Y θ` is too short.

use super::couplings::{ByPair, Couplings, by_pair};
use super::harmonics::Harmonics;
use super::request::Request;
use super::shaper::{darken, over_pairs, random_amplitudes};
use crate::support::linalg::{add_multiple, dot, tridiagonal_eigenvalues};
use crate::support::pack::Pack;
use crate::support::portable::powf;

/// The steps of Lanczos's method, which then finds the eigenvalue to about 1%.
const LANCZOS_STEPS: usize = 24;
/// The lengths that are tried.
const TRIALS: usize = 4;

/// The greatest `Σ Y θ` of any pulse of this length.
fn most(request: &Request, prices: &ByPair, duration_s: f64) -> f64 {
    let harmonics = Harmonics::widest(request, duration_s);
    if harmonics.count() <= request.modes_hz.len() + 1 {
        return 0.0;
    }
    let (couplings, slopes) = (Couplings::<1>::new(request, &harmonics), [prices.clone()]);
    let (none, mut entries) = (by_pair(request.ions(), |_, _| 0.0), Vec::new());
    let mut vector = random_amplitudes(request, &harmonics, 0);
    let mut before = vec![Pack::ZERO; vector.len()];
    for _ in 0..LANCZOS_STEPS {
        let size = dot(bytemuck::cast_slice(&vector), bytemuck::cast_slice(&vector)).sqrt();
        vector.iter_mut().for_each(|it| *it = *it * size.max(f64::MIN_POSITIVE).recip());
        let [mut image, _] = couplings.pulled((&slopes, &vector), (&none, &vector));
        darken(request, &mut image, harmonics.count());
        let diagonal = dot(bytemuck::cast_slice(&image), bytemuck::cast_slice(&vector));
        add_multiple(
            bytemuck::cast_slice_mut(&mut image),
            -diagonal,
            bytemuck::cast_slice(&vector),
        );
        add_multiple(bytemuck::cast_slice_mut(&mut image), -size, bytemuck::cast_slice(&before));
        harmonics.project(&mut image);
        entries.last_mut().into_iter().for_each(|last: &mut (f64, f64)| last.1 = size);
        entries.push((diagonal, 0.0));
        before = std::mem::replace(&mut vector, image);
    }
    let greatest = tridiagonal_eigenvalues(&entries)
        .map_or(f64::INFINITY, |all| all.into_iter().fold(0.0, f64::max));
    request.lit().count() as f64 * greatest / 2.0
}

/// The longest of a few lengths that these multipliers show to be too short. It is 0 if none is.
pub(super) fn least_s(request: &Request, multipliers: &ByPair, found_s: f64) -> f64 {
    let prices: ByPair = multipliers.iter().map(|&it| it * -1.0).collect();
    let needed = over_pairs(&prices, &by_pair(request.ions(), |i, j| request.angles[(i, j)]));
    let (mut short_s, mut trial_s) = (0.0_f64, 0.45 * found_s);
    for _ in 0..TRIALS {
        let share = most(request, &prices, trial_s) / needed;
        short_s = short_s.max(if (0.0..1.0).contains(&share) { trial_s } else { 0.0 });
        trial_s = (trial_s * powf(0.97 / share, 0.5).clamp(0.3, 1.3)).min(found_s);
    }
    short_s
}
