//! Compiling one graph with one setting, and evaluating the result.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};

use super::grid::Setting;
use super::row::{Row, graph_name};
use crate::device::Target;
use crate::graph::{Edge, Graph, ReadOptions};
use crate::pipeline::{CompileOptions, Synthesis, compile_once, synthesize};
use crate::qaoa::dephased::Dephased;
use crate::qaoa::{Cut, maxcut};
use crate::reduce::{self, Layers, ReduceOptions};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;
use crate::synth::method::Method;
use crate::synth::pairs;

/// Below this coupling error, the compiled couplings are taken to have the same best cut as the
/// graph.
const EXACT: f64 = 1e-9;
/// The rounds of each run's search for its best cut. The graph's own best cut is searched for
/// longer, since that is done only once.
const ROUNDS: u64 = 1;

/// All that one row of a sweep depends on. It can be sent to another process, where
/// [`Run::execute`] gives the very row that the sweep would.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Run {
    /// The graph or layers file.
    pub graph: PathBuf,
    /// How to read it.
    pub read: ReadOptions,
    /// How to compile it.
    pub setting: Setting,
    /// The dephasing rate Γ at which to optimise one QAOA layer.
    pub dephasing: Option<f64>,
    /// The seed of the sparsifier and the synthesis.
    pub seed: u64,
    /// Whether to leave out the cut values.
    pub skip_cuts: bool,
}

impl Run {
    /// Reads and compiles the graph, and evaluates the result.
    pub fn execute(&self, monitor: &Monitor) -> Result<Row> {
        let input = reduce::read(&self.graph, &self.read)?;
        StudiedGraph::new(&input.graph, input.layers.as_ref())?.row(self, monitor)
    }
}

pub(super) fn check_dephasing(rate: f64) -> Result<()> {
    match rate >= 0.0 && rate.is_finite() {
        true => Ok(()),
        false => Err(Error::input(format!("option `dephasing` must be a rate from 0, not {rate}"))),
    }
}

pub(super) fn has_fields(graph: &Graph) -> bool {
    graph.fields().iter().any(|&field| field != 0.0)
}

pub(super) fn refuse_fields(graph: &Graph) -> Result<()> {
    if has_fields(graph) {
        return Err(Error::unsupported(
            "the paper's closed forms have no fields, and this problem has some",
        )
        .with_help("a landscape takes them with option `target`; or compile and simulate"));
    }
    Ok(())
}

/// A graph, with the reference values to which all its runs are compared.
pub(super) struct StudiedGraph<'a> {
    graph: &'a Graph,
    layers: Option<&'a Layers>,
    edges: Vec<Edge>,
    baseline: Synthesis,
    pub fingerprint: String,
    best_cut: OnceLock<Cut>,
    /// The baseline's best ⟨C⟩ for each Γ asked for so far.
    baseline_costs: Mutex<Vec<(f64, f64)>>,
}

/// A synthesis, with the spectral error of the graph that it started from.
pub(super) type Compiled = (Synthesis, Option<f64>);

impl<'a> StudiedGraph<'a> {
    pub fn new(graph: &'a Graph, layers: Option<&'a Layers>) -> Result<Self> {
        refuse_fields(graph)?;
        Ok(Self {
            graph,
            layers,
            edges: graph.edges().collect(),
            baseline: synthesize(graph, &Setting::new(Method::Edges).options()?)?,
            fingerprint: fingerprint(graph, layers),
            best_cut: OnceLock::new(),
            baseline_costs: Mutex::default(),
        })
    }

    /// Compiles the graph. For a layers file, `stars` uses the layers and the other methods use the
    /// graph.
    pub fn compile(
        &self,
        setting: &Setting,
        dephasing: f64,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Compiled> {
        check_dephasing(dephasing)?;
        let mut options = CompileOptions { seed, monitor: monitor.clone(), ..setting.options()? };
        options.reduced = self.layers.filter(|_| options.method == Method::Stars).cloned();
        options.check()?;
        let mut spectral_error = None;
        if options.reduce.sparsify.is_some() && options.method != Method::Auto {
            let reduction = reduce::reduce(self.graph, &options.reduce, seed, monitor)?;
            (options.reduce, options.reduced) = (ReduceOptions::default(), Some(reduction.layers));
            spectral_error = reduction.spectral_error;
        }
        if options.method == Method::Auto {
            return choose_under_noise(self.graph, &options, dephasing);
        }
        Ok((synthesize(self.graph, &options)?, spectral_error))
    }

    pub fn dephased(&self, synthesis: &Synthesis) -> Dephased {
        let nodes = self.graph.node_count();
        Dephased::new(nodes, &self.edges, &synthesis.couplings, synthesis.ising_time)
    }

    pub fn baseline_cost(&self, dephasing: f64) -> f64 {
        let mut known = self.baseline_costs.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().find(|entry| entry.0 == dephasing).map(|entry| entry.1).unwrap_or_else(|| {
            let cost = self.dephased(&self.baseline).optimum(dephasing).cost;
            known.push((dephasing, cost));
            cost
        })
    }

    pub fn best_cut(&self) -> &Cut {
        // The solver's thread may take up another run meanwhile, so it must not hold the lock.
        self.best_cut.get().unwrap_or_else(|| {
            let cut = maxcut::solve(self.graph.node_count(), &self.edges, DEFAULT_SEED);
            self.best_cut.get_or_init(|| cut)
        })
    }

    pub fn row(&self, run: &Run, monitor: &Monitor) -> Result<Row> {
        let Run { setting, dephasing, seed, .. } = run;
        if setting.reduce.epsilon.is_some() {
            return Err(Error::input(
                "a sweep takes option `sparsify_epsilon` and option `decompose_epsilon`, not option `epsilon`",
            ));
        }
        let (synthesis, spectral_error) =
            self.compile(setting, dephasing.unwrap_or(0.0), *seed, monitor)?;
        let best = (!run.skip_cuts).then(|| self.best_cut());
        let cut = best.map(|best| self.cut_of(&synthesis, best));
        let optimum = dephasing.map(|rate| self.dephased(&synthesis).optimum(rate));
        let relative = |rate: Option<f64>| Some(optimum?.cost / self.baseline_cost(rate?));
        let operations = |synthesis: &Synthesis| (synthesis.pulses + synthesis.flips) as f64;
        Ok(Row {
            graph: graph_name(&run.graph),
            nodes: self.graph.node_count(),
            edges: self.edges.len(),
            method: setting.method.clone(),
            sparsify: setting.reduce.sparsify,
            samples: setting.reduce.samples,
            sparsify_epsilon: setting.reduce.sparsify_epsilon,
            decompose: setting.reduce.decompose,
            decompose_epsilon: setting.reduce.decompose_epsilon,
            tolerance: setting.tolerance,
            max_pulses: setting.max_pulses.clone(),
            dephasing: *dephasing,
            seed: *seed,
            pulses: synthesis.pulses,
            flips: synthesis.flips,
            ising_time: synthesis.ising_time,
            coupling_error: synthesis.coupling_error,
            spectral_error,
            pulse_ratio: synthesis.pulses as f64 / self.baseline.pulses as f64,
            operation_ratio: operations(&synthesis) / operations(&self.baseline),
            time_ratio: synthesis.ising_time / self.baseline.ising_time,
            cut,
            best_cut: best.map(|best| best.value),
            best_cut_proven: best.map(|best| best.proven),
            cut_ratio: cut.zip(best).filter(|it| it.1.value > 0.0).map(|it| it.0 / it.1.value),
            gamma: optimum.map(|optimum| optimum.gamma),
            beta: optimum.map(|optimum| optimum.beta),
            evolution_time: optimum.map(|optimum| optimum.evolution_time),
            cost: optimum.map(|optimum| optimum.cost),
            cost_ratio: relative(Some(0.0)),
            gain: relative(*dephasing),
            fingerprint: self.fingerprint.clone(),
        })
    }

    fn cut_of(&self, synthesis: &Synthesis, best: &Cut) -> f64 {
        if synthesis.coupling_error < EXACT {
            return best.value;
        }
        // Rounding leaves tiny couplings on the pairs that have no edge. They would only slow the
        // search.
        let largest = synthesis.couplings.iter().map(|edge| edge.2.abs()).fold(0.0, f64::max);
        let mut couplings = synthesis.couplings.clone();
        couplings.retain(|edge| edge.2.abs() > EXACT * largest);
        let found = maxcut::search(self.graph.node_count(), &couplings, DEFAULT_SEED, ROUNDS);
        maxcut::value(&self.edges, &found.side)
    }
}

/// What `auto` chooses depends on the noise, so it is compiled in full for the paper's device.
fn choose_under_noise(graph: &Graph, options: &CompileOptions, dephasing: f64) -> Result<Compiled> {
    let mut target = Target::builtin("ideal")?;
    target.set("noise.rayleigh", &dephasing.to_string())?;
    let compiled =
        compile_once(graph, &target, &CompileOptions { normalize: true, ..options.clone() })?;
    let (report, matrix) = (compiled.report, compiled.schedule.couplings(0)?);
    let (nodes, unit) = (graph.node_count(), graph.mean_weight());
    let couplings = pairs(nodes).map(|(u, v)| (u, v, matrix[u * nodes + v] * unit));
    let synthesis = Synthesis {
        pulses: report.cost.pulses,
        flips: report.cost.flips,
        ising_time: report.cost.ising_time * unit,
        coupling_error: report.coupling_error,
        couplings: couplings.filter(|edge| edge.2 != 0.0).collect(),
    };
    Ok((synthesis, report.spectral_error))
}

/// FNV-1a, which unlike the standard hasher is the same in every build.
fn fingerprint(graph: &Graph, layers: Option<&Layers>) -> String {
    let layered = layers
        .into_iter()
        .flat_map(Layers::iter)
        .flat_map(|layer| layer.edges.iter().map(|&(u, v)| (u, v, layer.weight)));
    let words =
        graph.edges().chain(layered).flat_map(|(u, v, w)| [u as u64, v as u64, w.to_bits()]);
    let bytes = words.chain([graph.node_count() as u64]).flat_map(u64::to_le_bytes);
    let hash = (bytes.chain(env!("CARGO_PKG_VERSION").bytes()))
        .fold(0xcbf2_9ce4_8422_2325_u64, |h, byte| {
            (h ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
    format!("g{hash:016x}")
}
