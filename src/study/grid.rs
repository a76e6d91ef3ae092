//! The ways to compile a graph that an experiment goes through.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::pipeline::CompileOptions;
use crate::reduce::{Decomposition, ReduceOptions, Sparsifier};
use crate::support::error::{Error, Result};
use crate::synth::method::Method;

/// One way to compile a graph. The names are those of `compile`'s flags.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Setting {
    /// The name of a [`Method`].
    pub method: String,
    /// What is done to the graph first.
    #[serde(default)]
    pub reduce: ReduceOptions,
    /// The allowed relative error of the couplings.
    pub tolerance: Option<f64>,
    /// The text of a [`PulseBudget`](crate::PulseBudget), such as `40` or `2n`.
    pub max_pulses: Option<String>,
}

impl Setting {
    /// `method` with no further option.
    pub fn new(method: Method) -> Self {
        let method = method.name().to_owned();
        Self { method, reduce: ReduceOptions::default(), tolerance: None, max_pulses: None }
    }

    pub(super) fn options(&self) -> Result<CompileOptions> {
        let options = CompileOptions {
            method: self.method.parse()?,
            reduce: self.reduce.clone(),
            tolerance: self.tolerance,
            max_pulses: self.max_pulses.as_deref().map(str::parse).transpose()?,
            ..CompileOptions::default()
        };
        options.check().map(|()| options)
    }

    /// The method, the sparsifier, the decomposition and the allowance, in words.
    pub(super) fn parts(&self) -> [String; 4] {
        let reduce = &self.reduce;
        let sparsifier = match (reduce.sparsify, reduce.samples, reduce.sparsify_epsilon) {
            (_, Some(samples), _) => format!("q={samples}m"),
            (Some(method), _, Some(epsilon)) => format!("{} ε₁={epsilon}", method.name()),
            _ => reduce.epsilon.map(|epsilon| format!("ε={epsilon}")).unwrap_or_default(),
        };
        let decomposition = match (reduce.decompose, reduce.decompose_epsilon) {
            (Some(Decomposition::Best), Some(epsilon)) => format!("ε₂={epsilon}"),
            (Some(method), Some(epsilon)) => format!("{} ε₂={epsilon}", method.name()),
            _ => String::new(),
        };
        let tolerance = self.tolerance.map(|tolerance| format!("tolerance {tolerance}"));
        let budget = self.max_pulses.as_ref().map(|budget| format!("{budget} pulses"));
        [self.method.clone(), sparsifier, decomposition, phrase(tolerance.iter().chain(&budget))]
    }
}

/// The parts that are not empty, with spaces between them.
pub(super) fn phrase<'a>(parts: impl IntoIterator<Item = &'a String>) -> String {
    let parts = parts.into_iter().filter(|part| !part.is_empty());
    parts.map(String::as_str).collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&phrase(&self.parts()))
    }
}

/// Lists of values, whose combinations are the settings. In a list, `None` leaves that stage out.
///
/// If `stars` is among the methods then it alone is sparsified and decomposed, and else all are.
/// Tolerances and pulse budgets go to `nested`, `pursuit`, `optimal` and `auto`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Grid {
    /// The names of the methods; by default `stars`.
    pub method: Vec<String>,
    /// The sparsifiers; by default `resistance`.
    pub sparsify: Vec<Sparsifier>,
    /// The sample counts q, as multiples of the number of edges.
    pub samples: Vec<Option<f64>>,
    /// The spectral errors ε₁.
    pub sparsify_epsilon: Vec<Option<f64>>,
    /// The decompositions; by default `best`.
    pub decompose: Vec<Decomposition>,
    /// The decomposition errors ε₂.
    pub decompose_epsilon: Vec<Option<f64>>,
    /// The allowed relative errors of the couplings.
    pub tolerance: Vec<Option<f64>>,
    /// The pulse budgets, such as `40` or `2n`.
    pub max_pulses: Vec<Option<String>>,
}

/// The list without repeats, or `default` alone if it is empty.
pub(super) fn distinct_or<T: Clone + PartialEq>(list: &[T], default: T) -> Vec<T> {
    let firsts = list.iter().enumerate().filter(|(index, item)| !list[..*index].contains(item));
    if list.is_empty() { vec![default] } else { firsts.map(|(_, item)| item.clone()).collect() }
}

impl Grid {
    /// Every combination, once.
    ///
    /// # Errors
    /// If a value is out of range, or if a list applies to nothing.
    pub fn settings(&self) -> Result<Vec<Setting>> {
        let methods = distinct_or(&self.method, Method::Stars.name().to_owned());
        let methods: Vec<Method> =
            methods.iter().map(|name| name.parse()).collect::<Result<_>>()?;
        let is_exact = |method: &Method| matches!(method, Method::Edges | Method::Stars);
        if methods.iter().all(is_exact)
            && !(self.tolerance.is_empty() && self.max_pulses.is_empty())
        {
            let message = "option `tolerance` and option `max_pulses` need a method other than edges and stars; name one with option `method`";
            return Err(Error::input(message));
        }
        let (reductions, unreduced) = (self.reductions()?, [ReduceOptions::default()]);
        let mut settings = Vec::new();
        for &method in &methods {
            let is_reduced = method == Method::Stars || !methods.contains(&Method::Stars);
            let tolerances = if is_exact(&method) { &[] } else { &self.tolerance[..] };
            let budgets = if is_exact(&method) { &[] } else { &self.max_pulses[..] };
            for reduce in if is_reduced { &reductions[..] } else { &unreduced } {
                for tolerance in distinct_or(tolerances, None) {
                    for max_pulses in distinct_or(budgets, None) {
                        let reduce = reduce.clone();
                        let setting =
                            Setting { reduce, tolerance, max_pulses, ..Setting::new(method) };
                        setting.options()?;
                        settings.push(setting);
                    }
                }
            }
        }
        Ok(settings)
    }

    fn reductions(&self) -> Result<Vec<ReduceOptions>> {
        let none = ReduceOptions::default;
        let sparsifiers = distinct_or(&self.sparsify, Sparsifier::Resistance);
        let sampler = sparsifiers.iter().find(|&&method| method == Sparsifier::Resistance);
        let mut sparse = Vec::new();
        for &samples in &self.samples {
            let sparsify = samples.map(|_| *sampler.unwrap_or(&sparsifiers[0]));
            sparse.push(ReduceOptions { sparsify, samples, ..none() });
        }
        for &method in &sparsifiers {
            for &sparsify_epsilon in &self.sparsify_epsilon {
                let sparsify = sparsify_epsilon.map(|_| method);
                sparse.push(ReduceOptions { sparsify, sparsify_epsilon, ..none() });
            }
        }
        for &method in &self.sparsify {
            if !sparse.iter().any(|options| options.sparsify == Some(method)) {
                ReduceOptions { sparsify: Some(method), ..none() }.validate()?;
            }
        }
        if self.decompose_epsilon.is_empty() {
            ReduceOptions { decompose: self.decompose.first().copied(), ..none() }.validate()?;
        }
        let mut reductions = Vec::new();
        for sparse in distinct_or(&sparse, none()) {
            for method in distinct_or(&self.decompose, Decomposition::Best) {
                for decompose_epsilon in distinct_or(&self.decompose_epsilon, None) {
                    let decompose = decompose_epsilon.map(|_| method);
                    reductions.push(ReduceOptions {
                        decompose,
                        decompose_epsilon,
                        ..sparse.clone()
                    });
                }
            }
        }
        Ok(distinct_or(&reductions, none()))
    }
}
