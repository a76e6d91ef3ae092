//! The paper's experiments: sweeps and landscapes.
