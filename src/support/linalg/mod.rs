//! Dense linear algebra on large matrices.
//!
//! Sums run in a fixed order and no operation is fused, so every instruction set gives the same
//! bits. Libraries of the same speed do not promise this, since they adapt both to the processor.

mod cholesky;
mod eigenvalues;
mod interpolation;
mod poles;
mod product;
mod vector;

pub(crate) use cholesky::Cholesky;
pub(crate) use eigenvalues::{symmetric_eigenvalues, tridiagonal_eigenvalues};
pub(crate) use interpolation::interpolated_transform;
pub(crate) use poles::Poles;
pub(crate) use product::{
    Part, Strips, add_product, product, times, times_transpose, transpose_times,
};
pub(crate) use vector::{add_multiple, column, column_mut, dot, times_vector};
