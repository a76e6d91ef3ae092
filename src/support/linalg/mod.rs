//! Dense linear algebra on large matrices.
//!
//! Sums run in a fixed order and no operation is fused, so every instruction set gives the same
//! bits. The libraries that are as fast choose both by the processor.

mod eigenvalues;
mod inverse;
mod product;
mod vector;

pub(crate) use eigenvalues::{symmetric_eigenvalues, tridiagonal_eigenvalues};
pub(crate) use inverse::positive_inverse;
pub(crate) use product::{Part, Strips, add_product, times_transpose};
pub(crate) use vector::{add_multiple, column, column_mut, dot, times_vector};
