//! What every stage needs: errors, progress, random numbers, SIMD dispatch, memory, files and tables.

pub(crate) mod error;
pub(crate) mod fft;
pub(crate) mod flags;
pub(crate) mod io;
pub(crate) mod lbfgs;
pub(crate) mod linalg;
pub(crate) mod lists;
pub(crate) mod memory;
pub(crate) mod monitor;
pub(crate) mod pack;
pub(crate) mod parallel;
pub(crate) mod portable;
pub(crate) mod random;
pub(crate) mod rounding;
pub(crate) mod simd;
pub(crate) mod sorting;
pub(crate) mod table;
pub(crate) mod units;
