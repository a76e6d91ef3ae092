//! The barrier method of Batson, Spielman and Srivastava (arXiv:0808.0163, section 3).
//!
//! In whitened coordinates the edges are vectors with Σ v·vᵀ = I. Each step adds one of them to a
//! matrix A, while an upper and a lower barrier move on and keep A's eigenvalues between them.
//! After d·(n − 1) steps the barriers' ratio is ((√d + 1)/(√d − 1))².

use nalgebra::DMatrix;

use super::laplacian::{Laplacian, breakdown};
use crate::graph::Edge;
use crate::support::error::{Error, Result};
use crate::support::linalg::{
    Cholesky, Part, add_multiple, column_mut, dot, symmetric_eigenvalues, times_transpose,
    times_vector,
};
use crate::support::monitor::Monitor;

/// Work is counted as steps times the cube of the rank. Above `MAX_WORK` the graph is refused.
/// Above `SPARE_WORK`, a graph that is already as sparse as the method guarantees is left
/// unchanged.
const MAX_WORK: f64 = 4e12;
const SPARE_WORK: f64 = 2e9;

/// The factor on each weight of a connected graph that leaves its Laplacian within 1 ± `epsilon`.
/// At most ⌈d·(n − 1)⌉ are non-zero, with d = (1 + √(1 − ε²))²/ε² < 4/ε².
pub(super) fn factors(
    laplacian: &Laplacian,
    edges: &[Edge],
    epsilon: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let rank = laplacian.rank();
    let root_d = (1.0 + (1.0 - epsilon * epsilon).sqrt()) / epsilon;
    let steps = (root_d * root_d * rank as f64).ceil();
    let work = steps * (rank.max(32) as f64).powi(3);
    let unchanged = vec![1.0; edges.len()];
    if edges.len() == rank || (edges.len() as f64 <= steps && work > SPARE_WORK) {
        return Ok(unchanged);
    }
    if work > MAX_WORK {
        return Err(Error::limit(format!(
            "option `sparsify=bss` would take {steps} steps on matrices of order {rank}, which is past its limit"
        ))
        .with_help("raise option `sparsify_epsilon`, or use option `sparsify=resistance`"));
    }
    let steps = steps as usize;
    let mut method = BarrierMethod::new(laplacian, edges, root_d);
    for step in 1..=steps {
        monitor.step("bss", step, steps)?;
        method.step()?;
        if method.factors.iter().all(|&factor| factor > 0.0) {
            return Ok(unchanged);
        }
        // The spectrum is narrower than the barriers, so the goal is met early, with fewer edges.
        if step == steps || (step >= rank && step % rank.div_ceil(16) == 0) {
            let values = symmetric_eigenvalues(method.sum.clone()).ok_or_else(breakdown)?;
            let (least, greatest) = (values[0], values[rank - 1]);
            if greatest - least <= epsilon * (greatest + least) {
                return Ok(method.factors.iter().map(|f| 2.0 * f / (greatest + least)).collect());
            }
        }
    }
    Err(breakdown())
}

struct BarrierMethod<'a> {
    edges: &'a [Edge],
    /// Wᵀ: each node's row of the whitening matrix.
    nodes: DMatrix<f64>,
    /// A, the sum of the vectors chosen so far.
    sum: DMatrix<f64>,
    factors: Vec<f64>,
    upper: Barrier,
    lower: Barrier,
}

struct Barrier {
    /// +1 above the spectrum and −1 below it.
    side: f64,
    position: f64,
    stride: f64,
    /// Σ 1/|λ − position| over A's eigenvalues.
    potential: f64,
}

/// A barrier after it has moved, with the quantities that the paper's lemmas need to bound the next
/// weight.
struct MovedBarrier {
    side: f64,
    /// |A − position·I|⁻¹.
    resolvent: DMatrix<f64>,
    /// The size of the change in potential that the stride caused.
    slack: f64,
}

impl Barrier {
    fn advance(&mut self, sum: &DMatrix<f64>) -> Result<MovedBarrier> {
        self.position += self.stride;
        let mut gap = sum * -self.side;
        (0..gap.nrows()).for_each(|i| gap[(i, i)] += self.side * self.position);
        let resolvent = Cholesky::new(gap).ok_or_else(breakdown)?.inverse();
        let potential = resolvent.trace();
        let slack = (std::mem::replace(&mut self.potential, potential) - potential).abs();
        Ok(MovedBarrier { side: self.side, resolvent, slack })
    }

    /// Updates the potential for A ← A + weight·v·vᵀ, by the Sherman–Morrison formula.
    fn add_vector(&mut self, moved: &MovedBarrier, vector: &[f64], weight: f64) {
        let (first, second) = moved.moments(vector);
        self.potential += self.side * second / (1.0 / weight - self.side * first);
    }
}

impl MovedBarrier {
    /// vᵀRv and vᵀR²v for the resolvent R.
    fn moments(&self, vector: &[f64]) -> (f64, f64) {
        let image = times_vector(&self.resolvent, vector);
        (dot(vector, &image), dot(&image, &image))
    }

    /// U_A(v) or L_A(v): the bound on 1/weight within which this potential does not grow.
    fn bound(&self, vector: &[f64]) -> f64 {
        let (first, second) = self.moments(vector);
        second / self.slack + self.side * first
    }

    /// Adds `sign` times the matrix of the quadratic form [`MovedBarrier::bound`] to a lower triangle.
    fn add_form(&self, sign: f64, lower: &mut DMatrix<f64>) {
        let square = times_transpose(&self.resolvent, &self.resolvent, Part::Lower);
        add_multiple(lower.as_mut_slice(), sign / self.slack, square.as_slice());
        add_multiple(lower.as_mut_slice(), sign * self.side, self.resolvent.as_slice());
    }
}

impl<'a> BarrierMethod<'a> {
    fn new(laplacian: &Laplacian, edges: &'a [Edge], root_d: f64) -> Self {
        let rank = laplacian.rank();
        let mut nodes = DMatrix::zeros(rank, rank + 1);
        for node in 0..=rank {
            let unit: Vec<f64> = (0..=rank).map(|other| f64::from(other == node)).collect();
            column_mut(&mut nodes, node).copy_from_slice(&laplacian.whiten(&unit));
        }
        let barrier = |side: f64, stride, potential: f64| Barrier {
            side,
            position: side * rank as f64 / potential,
            stride,
            potential,
        };
        let upper_stride = (root_d + 1.0) / (root_d - 1.0);
        Self {
            edges,
            nodes: nodes.transpose(),
            sum: DMatrix::zeros(rank, rank),
            factors: vec![0.0; edges.len()],
            upper: barrier(1.0, upper_stride, 1.0 / (root_d * upper_stride)),
            lower: barrier(-1.0, 1.0, 1.0 / root_d),
        }
    }

    fn step(&mut self) -> Result<()> {
        let (upper, lower) = (self.upper.advance(&self.sum)?, self.lower.advance(&self.sum)?);
        let rank = self.sum.nrows();
        let mut form = DMatrix::zeros(rank, rank);
        lower.add_form(1.0, &mut form);
        upper.add_form(-1.0, &mut form);
        form.fill_upper_triangle_with_lower_triangle();
        let half = times_transpose(&self.nodes, &form, Part::Whole);
        let margins = times_transpose(&half, &self.nodes, Part::Lower);
        let margin = |index: usize| {
            let (u, v, weight) = self.edges[index];
            weight * (margins[(u, u)] + margins[(v, v)] - 2.0 * margins[(v, u)])
        };
        let ranked = (0..self.edges.len()).map(|index| (margin(index), index));
        let widest = ranked.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index);
        // With very uneven weights, rounding error can spoil the ranking. The other edges are then
        // tried, and one of them always fits.
        for index in widest.into_iter().chain(0..self.edges.len()) {
            let (u, v, weight) = self.edges[index];
            let vector: Vec<f64> = (0..rank)
                .map(|k| (self.nodes[(u, k)] - self.nodes[(v, k)]) * weight.sqrt())
                .collect();
            let (least, most) = (upper.bound(&vector), lower.bound(&vector));
            if least > 0.0 && least <= most * (1.0 + 1e-9) {
                let factor = 2.0 / (least + most);
                self.upper.add_vector(&upper, &vector, factor);
                self.lower.add_vector(&lower, &vector, factor);
                for (k, entry) in vector.iter().enumerate() {
                    add_multiple(column_mut(&mut self.sum, k), factor * entry, &vector);
                }
                self.factors[index] += factor;
                return Ok(());
            }
        }
        Err(breakdown())
    }
}
