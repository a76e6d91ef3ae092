//! Two proven bounds: on the time of any exact sequence, and on the cut lost to a coupling error.

use nalgebra::DVector;

use super::setting::{Matrix, Preconditioned, Setting, coupled_ions, dense};
use crate::graph::Edge;
use crate::support::linalg::symmetric_eigenvalues;
use crate::support::sorting::Sorting;

/// Eigenvalues are computed for up to this many ions. Above that, weaker bounds are used.
pub(crate) const SPECTRAL_IONS: usize = 1200;

/// [`reweighted_time`] takes so many eigendecompositions, for up to so many ions.
const REWEIGHTINGS: usize = 30;
const REWEIGHTED_IONS: usize = 300;

/// A lower bound on `T = Σw` for these couplings.
pub(crate) fn least_time(ions: usize, edges: &[Edge], settings: &[Setting]) -> f64 {
    let strongest = |u: usize, v: usize| {
        settings.iter().map(|setting| setting.get(u, v).abs()).fold(0.0, f64::max)
    };
    let by_edge =
        edges.iter().map(|&(u, v, weight)| weight.abs() / strongest(u, v)).fold(0.0, f64::max);
    let by_spectrum = match ions <= SPECTRAL_IONS {
        true => spectral_time(Preconditioned::new(&dense(ions, edges), settings)),
        false if settings.iter().all(|setting| matches!(setting, Setting::Uniform(_))) => {
            Some(sparse_time(ions, edges))
        }
        false => None,
    };
    by_edge.max(by_spectrum.unwrap_or(0.0))
}

/// The same if the ions that have no edge stay dark.
pub(crate) fn least_time_of_lit_ions(edges: &[Edge], settings: &[Setting]) -> f64 {
    let lit = coupled_ions(edges);
    let place = |ion: usize| lit.partition_point(|&other| other < ion);
    let edges = Vec::from_iter(edges.iter().map(|&(u, v, weight)| (place(u), place(v), weight)));
    least_time(lit.len(), &edges, &Vec::from_iter(settings.iter().map(|it| it.restricted(&lit))))
}

/// Including their diagonal c, the pulses sum to `A + cI`, and each adds at most `n·w` to the
/// nuclear norm of that matrix. If all pulses have one sign, `c = T` and the sum has no negative
/// eigenvalue.
fn spectral_time(problem: Preconditioned) -> Option<f64> {
    if problem.settings.iter().any(|setting| matches!(setting, Setting::Shaped(_))) {
        return None;
    }
    let values = symmetric_eigenvalues(problem.couplings)?;
    if !problem.settings.contains(&Setting::Uniform(-1.0)) {
        return Some(-values[0]);
    }
    let median = values[values.len() / 2];
    Some(values.iter().map(|value| (value - median).abs()).sum::<f64>() / values.len() as f64)
}

/// A tighter and slower bound, for pulses of both signs. With any diagonal D, a pulse adds at most `w·tr D²` to the
/// nuclear norm of `D(A + cI)D`. The weights D are moved towards the ions that are coupled most.
pub(crate) fn reweighted_time(ions: usize, edges: &[Edge], settings: &[Setting]) -> Option<f64> {
    let problem =
        (ions <= REWEIGHTED_IONS).then(|| Preconditioned::new(&dense(ions, edges), settings))?;
    if problem.settings.iter().any(|setting| matches!(setting, Setting::Shaped(_))) {
        return None;
    }
    let unit = Some(problem.couplings.amax()).filter(|it| it.is_normal())?;
    let (mut weights, mut diagonal, mut best) = (DVector::from_element(ions, 1.0), 0.0, 0.0_f64);
    for _ in 0..REWEIGHTINGS {
        let roots = weights.map(f64::sqrt);
        let entry =
            |i: usize, j: usize| if i == j { diagonal } else { problem.couplings[(i, j)] / unit };
        let matrix = Matrix::from_fn(ions, ions, |i, j| roots[i] * roots[j] * entry(i, j));
        let eigen = matrix.try_symmetric_eigen(f64::EPSILON, 100 * ions)?;
        // The true c is unknown. In this basis another one shifts each diagonal entry by a multiple of its `slope`, and
        // the sum of their sizes is least at the weighted median.
        let squares = eigen.eigenvectors.map(|it| it * it);
        let (values, slopes) = (eigen.eigenvalues, squares.tr_mul(&weights));
        let mut shifts = Vec::from_iter(
            values.iter().zip(&slopes).map(|(value, &slope)| (value / slope, slope)),
        );
        shifts.order_by(|a, b| a.0.total_cmp(&b.0));
        let mut below = 0.0;
        let &(shift, _) = shifts.iter().find(|(_, slope)| {
            below += slope;
            2.0 * below >= weights.sum()
        })?;
        let sizes = (values - slopes * shift).abs();
        best = best.max(sizes.sum() / weights.sum());
        weights = (squares * &sizes / sizes.mean()).add_scalar(1e-9);
        diagonal -= shift;
    }
    Some(best * unit)
}

/// `‖A‖_F² = Σ ±w·sᵀAs ≤ T·n·‖A‖₂`, and `‖A‖₂ ≤ max_i (|A|x)_i / x_i` for any positive x.
fn sparse_time(ions: usize, edges: &[Edge]) -> f64 {
    let mut x = vec![1.0; ions];
    let mut norm = f64::INFINITY;
    for _ in 0..20 {
        let mut image = vec![0.0; ions];
        for &(u, v, weight) in edges {
            image[u] += weight.abs() * x[v];
            image[v] += weight.abs() * x[u];
        }
        norm = norm.min(image.iter().zip(&x).map(|(image, x)| image / x).fold(0.0, f64::max));
        x.iter_mut().zip(image).for_each(|(x, image)| *x = 0.2 * *x + image / norm);
    }
    2.0 * edges.iter().map(|edge| edge.2 * edge.2).sum::<f64>() / (ions as f64 * norm)
}

/// A bound on the cut that is lost by optimising `A − R` in place of A. It is `n(λmax − λmin)/4`
/// for R plus any diagonal matrix, and we take the better of two diagonals.
pub(crate) fn cut_loss(residual: &Matrix) -> f64 {
    let n = residual.nrows();
    let spread = |matrix: Matrix| {
        symmetric_eigenvalues(matrix).map_or(f64::INFINITY, |values| values[n - 1] - values[0])
    };
    // Putting the negated row sums on the diagonal makes the matrix a Laplacian.
    let mut shifted = residual.clone();
    shifted.set_diagonal(&-residual.column_sum());
    n as f64 * spread(residual.clone()).min(spread(shifted)) / 4.0
}
