//! Sparsifiers and decompositions.
