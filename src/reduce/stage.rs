//! The second stage: a problem, together with the simpler graph that is compiled in its place.

use super::layers::Layers;
use super::options::ReduceOptions;
use super::reduction::{Reduction, reduce};
use crate::program::Problem;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;

/// A problem, and the graph that is synthesised in its place. Fields are never reduced.
#[derive(Debug, Clone)]
pub struct Reduced {
    pub(crate) problem: Problem,
    /// The reduced graph, in the units of the problem. It is `None` if the problem is not reduced.
    pub(crate) layers: Option<Layers>,
    pub(crate) spectral_error: Option<f64>,
    pub(crate) notes: Vec<String>,
}

impl Reduced {
    /// The problem as it is.
    pub fn exact(problem: Problem) -> Self {
        Self { problem, layers: None, spectral_error: None, notes: Vec::new() }
    }

    /// Sparsifies and then decomposes the problem, as far as `options` ask for either.
    ///
    /// # Errors
    /// As [`reduce`](super::reduce()).
    pub fn new(
        problem: Problem,
        options: &ReduceOptions,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Self> {
        if options.is_identity() {
            return Ok(Self::exact(problem));
        }
        let Reduction { layers, spectral_error, notes } =
            reduce(&problem.graph, options, seed, monitor)?;
        Ok(Self { spectral_error, notes, ..Self::from_layers(problem, layers)? })
    }

    /// A reduction made elsewhere, in the units of the problem's graph.
    ///
    /// # Errors
    /// If the layers have other nodes than the problem.
    pub fn from_layers(problem: Problem, layers: Layers) -> Result<Self> {
        if !layers.labels().eq(problem.graph.labels()) {
            return Err(Error::input("the layers and the graph have different nodes"));
        }
        Ok(Self { layers: Some(layers.scaled(1.0 / problem.divisor())), ..Self::exact(problem) })
    }
}
