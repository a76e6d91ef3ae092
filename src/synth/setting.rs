//! The coupling matrices that a device can apply.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use crate::graph::Edge;

/// A symmetric matrix over the ions, with zeros on its diagonal.
pub(crate) type Matrix = DMatrix<f64>;

/// Below this share of the largest coupling, a pair counts as uncoupled.
const NEGLIGIBLE: f64 = 1e-12;

/// The coupling J of one setting of the global drive, scaled to a root mean square near 1.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Setting {
    /// +1 or −1 for every pair.
    Uniform(f64),
    Shaped(Matrix),
}

impl Setting {
    /// The paper's two settings, one for each laser sign. The star methods number them in this
    /// order.
    pub const EITHER_SIGN: [Self; 2] = [Self::Uniform(1.0), Self::Uniform(-1.0)];

    pub fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Uniform(sign) => *sign,
            Self::Shaped(matrix) => matrix[(i, j)],
        }
    }

    pub fn matrix(&self, ions: usize) -> Matrix {
        Matrix::from_fn(ions, ions, |i, j| if i == j { 0.0 } else { self.get(i, j) })
    }

    /// `J ∘ matrix`.
    pub fn times(&self, matrix: &Matrix) -> Matrix {
        match self {
            Self::Uniform(sign) => matrix * *sign,
            Self::Shaped(shape) => shape.component_mul(matrix),
        }
    }

    /// The couplings `J_ij·s_i·s_j` of one pulse, in the order of [`pairs`].
    pub fn pulse_couplings(&self, spins: &[f64]) -> DVector<f64> {
        by_pair(spins.len(), |i, j| self.get(i, j) * spins[i] * spins[j])
    }

    /// `Σ_{i<j} J_ij²`.
    pub fn norm_squared(&self, ions: usize) -> f64 {
        match self {
            Self::Uniform(_) => (ions * (ions - 1) / 2) as f64,
            Self::Shaped(shape) => shape.norm_squared() / 2.0,
        }
    }

    pub fn couples(&self, i: usize, j: usize) -> bool {
        self.get(i, j).abs() > NEGLIGIBLE
    }

    /// This setting's couplings among the given ions only.
    pub fn restricted(&self, ions: &[usize]) -> Self {
        match self {
            Self::Uniform(_) => self.clone(),
            Self::Shaped(shape) => Self::Shaped(shape.select_rows(ions).select_columns(ions)),
        }
    }
}

/// An exact problem in which each pair's couplings are divided by those of the first setting. It
/// has the same solutions as the original, and is as well conditioned as on a uniform device.
pub(super) struct Preconditioned {
    pub couplings: Matrix,
    pub settings: Vec<Setting>,
    /// A relative error here, times this, bounds the relative error of the original.
    pub error_gain: f64,
}

impl Preconditioned {
    pub fn new(couplings: &Matrix, settings: &[Setting]) -> Self {
        let n = couplings.nrows();
        let first = &settings[0];
        let divided = |value: &dyn Fn(usize, usize) -> f64| {
            Matrix::from_fn(n, n, |i, j| match i == j {
                true => 0.0,
                false => value(i, j) / if first.couples(i, j) { first.get(i, j) } else { 1.0 },
            })
        };
        let precondition = |setting: &Setting| {
            let multiple = |sign: &f64| {
                pairs(n).all(|(i, j)| {
                    setting.get(i, j) == sign * first.get(i, j) && first.couples(i, j)
                })
            };
            match [1.0, -1.0].into_iter().find(multiple) {
                Some(sign) => Setting::Uniform(sign),
                None => Setting::Shaped(divided(&|i, j| setting.get(i, j))),
            }
        };
        let scaled = divided(&|i, j| couplings[(i, j)]);
        let strongest = pairs(n).map(|(i, j)| first.get(i, j).abs()).fold(1.0, f64::max);
        let error_gain = strongest * scaled.norm() / couplings.norm();
        Self {
            couplings: scaled,
            settings: settings.iter().map(precondition).collect(),
            error_gain,
        }
    }
}

/// All `(i, j)` with `i < j < n`.
pub(crate) fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(move |i| (i + 1..n).map(move |j| (i, j)))
}

/// The value of each pair, in the order of [`pairs`].
pub(super) fn by_pair(n: usize, value: impl Fn(usize, usize) -> f64) -> DVector<f64> {
    DVector::from_iterator(n * (n - 1) / 2, pairs(n).map(|(i, j)| value(i, j)))
}

/// The symmetric matrix whose entries are `values`, in the order of [`pairs`].
pub(super) fn from_pairs(n: usize, values: &DVector<f64>) -> Matrix {
    dense(n, &pairs(n).zip(values).map(|((i, j), &value)| (i, j, value)).collect::<Vec<_>>())
}

/// The ions that have an edge, in rising order.
pub(super) fn coupled_ions(edges: &[Edge]) -> Vec<usize> {
    BTreeSet::from_iter(edges.iter().flat_map(|&(u, v, _)| [u, v])).into_iter().collect()
}

pub(crate) fn dense(n: usize, edges: &[Edge]) -> Matrix {
    let mut matrix = Matrix::zeros(n, n);
    for &(u, v, weight) in edges {
        matrix[(u, v)] = weight;
        matrix[(v, u)] = weight;
    }
    matrix
}
