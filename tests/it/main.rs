//! Integration tests, in one binary so that they link once.

mod architecture;
mod common;
mod compile;
mod emit;
mod input;
mod lab;
mod paper;
mod programs;
mod sim;
mod truth;
