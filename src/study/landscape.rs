//! ⟨C⟩ of one QAOA layer over γ and β, for several compilations and dephasing rates.

use std::f64::consts::FRAC_PI_4;
use std::io::Write;

use rayon::prelude::*;
use serde::Serialize;

use super::grid::{Grid, Setting, distinct_or};
use super::row::write_records;
use super::run::Subject;
use crate::graph::Graph;
use crate::qaoa::closed_form::Terms;
use crate::reduce::Layers;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;
use crate::synth::method::Method;

const POINTS: std::ops::RangeInclusive<usize> = 3..=1001;
/// The γ axis reaches this far past the best noiseless γ.
const GAMMA_REACH: f64 = 2.5;

/// What a [`Landscape`] covers.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LandscapeOptions {
    /// The compilations. The edge-by-edge one always comes first.
    pub grid: Grid,
    /// The dephasing rates Γ; by default 0.
    pub dephasing: Vec<f64>,
    /// The largest γ. By default the axis is fitted to the graph.
    pub gamma_max: Option<f64>,
    /// The number of points along each axis.
    pub points: usize,
    /// First scale the weights to a mean absolute value of 1.
    pub normalize: bool,
    /// The seed of the sparsifier and the synthesis.
    pub seed: u64,
}

impl Default for LandscapeOptions {
    fn default() -> Self {
        let (grid, dephasing) = (Grid::default(), Vec::new());
        Self { grid, dephasing, gamma_max: None, points: 61, normalize: false, seed: DEFAULT_SEED }
    }
}

/// The landscape of one compilation at one dephasing rate. Its optimum is not tied to the grid.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Surface {
    /// The compilation.
    pub setting: Setting,
    /// The dephasing rate Γ.
    pub dephasing: f64,
    /// The paper's T.
    pub ising_time: f64,
    /// The best γ.
    pub gamma: f64,
    /// The best β.
    pub beta: f64,
    /// ⟨C⟩ at those angles.
    pub cost: f64,
    /// `cost` over that of the edge-by-edge compilation at the same Γ.
    pub gain: f64,
    #[serde(skip)]
    terms: Vec<Terms>,
}

impl Surface {
    /// ⟨C⟩ at `beta` for each of the landscape's γ.
    pub fn costs(&self, beta: f64) -> impl Iterator<Item = f64> {
        self.terms.iter().map(move |terms| terms.cost(beta))
    }
}

/// The cost landscapes of a graph.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Landscape {
    /// The values of γ, from 0.
    pub gammas: Vec<f64>,
    /// The values of β, over its whole period.
    pub betas: Vec<f64>,
    /// For each dephasing rate in turn, a surface for each compilation.
    pub surfaces: Vec<Surface>,
}

#[derive(Serialize)]
struct Point<'a> {
    compilation: &'a str,
    dephasing: f64,
    gamma: f64,
    beta: f64,
    cost: f64,
}

impl Landscape {
    /// Compiles `graph` in each way and evaluates the closed form. If `layers` are given, they are
    /// what `stars` lowers.
    ///
    /// # Errors
    /// If an option is out of range or a compilation fails.
    pub fn new(
        graph: &Graph,
        layers: Option<&Layers>,
        options: &LandscapeOptions,
        monitor: &Monitor,
    ) -> Result<Self> {
        if !POINTS.contains(&options.points) {
            let (least, most) = POINTS.into_inner();
            return Err(Error::input(format!("option `points` must be from {least} to {most}")));
        }
        if options.gamma_max.is_some_and(|gamma| !(gamma > 0.0 && gamma.is_finite())) {
            return Err(Error::input("option `gamma_max` must be a positive number"));
        }
        let baseline = Setting::new(Method::Edges);
        let settings = [vec![baseline.clone()], options.grid.settings()?].concat();
        let settings = distinct_or(&settings, baseline.clone());
        let unit = if options.normalize { graph.mean_weight() } else { 1.0 };
        let graph = graph.with_edges(graph.edges().map(|(u, v, weight)| (u, v, weight / unit)))?;
        let layers = layers.map(|layers| layers.clone().scaled(1.0 / unit));
        let subject = Subject::of(&graph, layers.as_ref())?;
        let noiseless =
            subject.dephased(&subject.compile(&baseline, 0.0, options.seed, monitor)?.0);
        let reach = options.gamma_max.unwrap_or_else(|| GAMMA_REACH * noiseless.optimum(0.0).gamma);
        let shares = || (0..options.points).map(|index| index as f64 / (options.points - 1) as f64);
        let gammas: Vec<f64> = shares().map(|share| share * reach).collect();
        let (rates, mut surfaces) = (distinct_or(&options.dephasing, 0.0), Vec::new());
        for &dephasing in &rates {
            for setting in &settings {
                monitor.step("landscape", surfaces.len(), rates.len() * settings.len())?;
                let (synthesis, _) = subject.compile(setting, dephasing, options.seed, monitor)?;
                let model = subject.dephased(&synthesis);
                let optimum = model.optimum(dephasing);
                surfaces.push(Surface {
                    setting: setting.clone(),
                    dephasing,
                    ising_time: synthesis.ising_time,
                    gamma: optimum.gamma,
                    beta: optimum.beta,
                    cost: optimum.cost,
                    gain: optimum.cost / subject.baseline_cost(dephasing),
                    terms: gammas.par_iter().map(|&gamma| model.terms(gamma, dephasing)).collect(),
                });
            }
        }
        let betas = shares().map(|share| (2.0 * share - 1.0) * FRAC_PI_4).collect();
        Ok(Self { gammas, betas, surfaces })
    }

    /// Writes a CSV row for each point: `compilation`, `dephasing`, `gamma`, `beta` and `cost`.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let names: Vec<String> = self.surfaces.iter().map(|s| s.setting.to_string()).collect();
        let points = self.surfaces.iter().zip(&names).flat_map(|(surface, compilation)| {
            self.gammas.iter().zip(&surface.terms).flat_map(move |(&gamma, terms)| {
                self.betas.iter().map(move |&beta| Point {
                    compilation,
                    dephasing: surface.dephasing,
                    gamma,
                    beta,
                    cost: terms.cost(beta),
                })
            })
        });
        write_records(points, true, out)
    }
}
