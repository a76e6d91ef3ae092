//! The options that name output files.
