//! Reduction and the paper's experiments.
