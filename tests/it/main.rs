//! Integration tests, in one binary so that they link once.

mod common;
mod compile;
mod emit;
mod input;
mod paper;
mod sim;
