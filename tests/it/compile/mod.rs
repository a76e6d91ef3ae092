//! Compiling and verifying.
