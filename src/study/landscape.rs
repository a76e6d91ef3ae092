//! ⟨C⟩ of one QAOA layer over γ and β, for several compilations and dephasing rates.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::io::Write;

use serde::Serialize;

use super::grid::{Grid, Setting, distinct_or};
use super::on_device::{self, Harmonics};
use super::row::write_records;
use super::run::{StudiedGraph, has_fields, refuse_fields};
use crate::device::Target;
use crate::graph::{Edge, Graph};
use crate::pipeline::CompileOptions;
use crate::qaoa::dephased::Dephased;
use crate::reduce::Layers;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::random::DEFAULT_SEED;
use crate::synth::method::Method;

const POINTS: std::ops::RangeInclusive<usize> = 3..=1001;
/// By default the γ axis ends at this multiple of the best noiseless γ.
const GAMMA_RANGE: f64 = 2.5;
/// On a target, the best β is searched on a grid of this many steps on either side of 0.
const BETA_STEPS: i32 = 1000;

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
    /// The device, in place of the paper's model and its `dephasing`. Each compilation is then made
    /// at the largest γ, bound to the others, and simulated with the device's noise. By default there
    /// is one, the exact one of `auto`, and the edge-by-edge one comes first only where it can run.
    pub target: Option<Target>,
}

impl Default for LandscapeOptions {
    fn default() -> Self {
        Self {
            grid: Grid::default(),
            dephasing: Vec::new(),
            gamma_max: None,
            points: 61,
            normalize: false,
            seed: DEFAULT_SEED,
            target: None,
        }
    }
}

impl LandscapeOptions {
    fn axis_fractions(&self) -> impl Iterator<Item = f64> {
        (0..self.points).map(|index| index as f64 / (self.points - 1) as f64)
    }

    fn gammas(&self, exact: &Dephased) -> Vec<f64> {
        let largest = self.gamma_max.unwrap_or_else(|| GAMMA_RANGE * exact.optimum(0.0).gamma);
        self.axis_fractions().map(|fraction| fraction * largest).collect()
    }

    fn betas(&self, largest: f64) -> Vec<f64> {
        self.axis_fractions().map(|fraction| (2.0 * fraction - 1.0) * largest).collect()
    }
}

/// The landscape of one compilation at one dephasing rate. Its optimum is not tied to the grid,
/// except for γ on a target.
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
    /// `cost` over that of the edge-by-edge compilation at the same Γ. NaN if the target cannot run it.
    pub gain: f64,
    /// On a target: the warnings of the compilation at the largest γ.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(skip)]
    terms: Vec<Harmonics>,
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
    /// The name of the target, unless it is the paper's model.
    pub target: Option<String>,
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
        if let Some(target) = &options.target {
            return Self::on_target(graph, layers, target, options, monitor);
        }
        refuse_fields(graph)?;
        let baseline = Setting::new(Method::Edges);
        let settings = [vec![baseline.clone()], options.grid.settings()?].concat();
        let settings = distinct_or(&settings, baseline.clone());
        let unit = if options.normalize { graph.mean_weight() } else { 1.0 };
        let graph = graph.with_edges(graph.edges().map(|(u, v, weight)| (u, v, weight / unit)))?;
        let layers = layers.map(|layers| layers.clone().scaled(1.0 / unit));
        let studied = StudiedGraph::new(&graph, layers.as_ref())?;
        let noiseless =
            studied.dephased(&studied.compile(&baseline, 0.0, options.seed, monitor)?.0);
        let gammas = options.gammas(&noiseless);
        let (rates, mut surfaces) = (distinct_or(&options.dephasing, 0.0), Vec::new());
        for &dephasing in &rates {
            for setting in &settings {
                monitor.step("landscape", surfaces.len(), rates.len() * settings.len())?;
                let (synthesis, _) = studied.compile(setting, dephasing, options.seed, monitor)?;
                let model = studied.dephased(&synthesis);
                let optimum = model.optimum(dephasing);
                let terms = |&gamma: &f64| model.terms(gamma, dephasing).into();
                surfaces.push(Surface {
                    setting: setting.clone(),
                    dephasing,
                    ising_time: synthesis.ising_time,
                    gamma: optimum.gamma,
                    beta: optimum.beta,
                    cost: optimum.cost,
                    gain: optimum.cost / studied.baseline_cost(dephasing),
                    warnings: Vec::new(),
                    terms: parallel::map(&gammas, terms),
                });
            }
        }
        Ok(Self { gammas, betas: options.betas(FRAC_PI_4), surfaces, target: None })
    }

    fn on_target(
        graph: &Graph,
        layers: Option<&Layers>,
        target: &Target,
        options: &LandscapeOptions,
        monitor: &Monitor,
    ) -> Result<Self> {
        if !options.dephasing.is_empty() {
            return Err(Error::input(
                "option `dephasing` is for the paper's model, and a target has its own noise",
            )
            .with_help("change that with option `set`"));
        }
        let mut grid = options.grid.clone();
        grid.method = distinct_or(&grid.method, Method::Auto.name().to_owned());
        let (asked, baseline) = (grid.settings()?, Setting::new(Method::Edges));
        let unit = if options.normalize { graph.mean_weight() } else { 1.0 };
        let edges: Vec<Edge> = graph.edges().map(|(u, v, weight)| (u, v, weight / unit)).collect();
        if edges.is_empty() {
            return Err(Error::input("the graph has no edges"));
        }
        let gammas = options.gammas(&Dephased::new(graph.node_count(), &edges, &edges, 0.0));
        // Fields double the period in β.
        let beta_max = if has_fields(graph) { FRAC_PI_2 } else { FRAC_PI_4 };
        let mut surfaces: Vec<Surface> = Vec::new();
        let settings = [vec![baseline.clone()], asked.clone()].concat();
        for setting in distinct_or(&settings, baseline.clone()) {
            let (normalize, seed, monitor) = (options.normalize, options.seed, monitor.clone());
            let mut compiling = CompileOptions { normalize, seed, monitor, ..setting.options()? };
            compiling.reduced = layers.filter(|_| compiling.method == Method::Stars).cloned();
            if setting == Setting::new(Method::Auto) {
                compiling.tolerance = Some(0.0);
            }
            let (report, terms) = match on_device::scan(graph, target, &compiling, &gammas) {
                Err(error)
                    if error.kind() == ErrorKind::Unsupported && !asked.contains(&setting) =>
                {
                    continue;
                }
                found => found?,
            };
            let betas = || {
                (-BETA_STEPS..=BETA_STEPS)
                    .map(|step| beta_max * f64::from(step) / f64::from(BETA_STEPS))
            };
            let points = gammas.iter().zip(&terms).flat_map(|(&gamma, terms)| {
                betas().map(move |beta| (gamma, beta, terms.cost(beta)))
            });
            let (gamma, beta, cost) = points.min_by(|a, b| a.2.total_cmp(&b.2)).unwrap_or_default();
            let (ising_time, warnings) = (report.cost.ising_time, report.warnings);
            surfaces.push(Surface {
                setting,
                dephasing: 0.0,
                ising_time,
                gamma,
                beta,
                cost,
                gain: f64::NAN,
                warnings,
                terms,
            });
        }
        if let Some(least) = surfaces.iter().find(|it| it.setting == baseline).map(|it| it.cost) {
            surfaces.iter_mut().for_each(|surface| surface.gain = surface.cost / least);
        }
        let target = Some(target.name().to_owned());
        Ok(Self { gammas, betas: options.betas(beta_max), surfaces, target })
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
