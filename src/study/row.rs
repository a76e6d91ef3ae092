//! The figures of one run, as a row of a table.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::grid::Setting;
use crate::reduce::{Decomposition, ReduceOptions, Sparsifier};
use crate::support::error::Result;

/// One graph compiled in one way. Ratios are to the edge-by-edge compilation of the same graph.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Row {
    /// The graph's path. Unless it starts with a letter, `./` keeps it text in a spreadsheet.
    pub graph: String,
    /// The graph's number of nodes.
    pub nodes: usize,
    /// Its number of edges.
    pub edges: usize,
    /// The method.
    pub method: String,
    /// The sparsifier.
    pub sparsify: Option<Sparsifier>,
    /// q/m.
    pub samples: Option<f64>,
    /// ε₁.
    pub sparsify_epsilon: Option<f64>,
    /// The decomposition.
    pub decompose: Option<Decomposition>,
    /// ε₂.
    pub decompose_epsilon: Option<f64>,
    /// The allowed coupling error.
    pub tolerance: Option<f64>,
    /// The pulse budget.
    pub max_pulses: Option<String>,
    /// The dephasing rate Γ. Without it, the fields from `gamma` to `gain` are absent.
    pub dephasing: Option<f64>,
    /// The seed.
    pub seed: u64,
    /// The number of Ising pulses.
    pub pulses: usize,
    /// The number of single-ion flips.
    pub flips: usize,
    /// The paper's T, for the weights as given.
    pub ising_time: f64,
    /// `‖A′−A‖/‖A‖`.
    pub coupling_error: f64,
    /// The spectral error that the sparsifier reached.
    pub spectral_error: Option<f64>,
    /// The ratio of pulses.
    pub pulse_ratio: f64,
    /// The ratio of pulses plus flips.
    pub operation_ratio: f64,
    /// The ratio of T.
    pub time_ratio: f64,
    /// The best cut found for the compiled couplings, valued on the graph.
    pub cut: Option<f64>,
    /// The best cut found for the graph itself.
    pub best_cut: Option<f64>,
    /// Whether `best_cut` is proven to be the optimum.
    pub best_cut_proven: Option<bool>,
    /// `cut` over `best_cut`, if that is positive.
    pub cut_ratio: Option<f64>,
    /// The best one-layer γ under dephasing.
    pub gamma: Option<f64>,
    /// The best β.
    pub beta: Option<f64>,
    /// t = γ·n·T.
    pub evolution_time: Option<f64>,
    /// ⟨C⟩ at those angles.
    pub cost: Option<f64>,
    /// `cost` over the best ⟨C⟩ with exact couplings and no noise.
    pub cost_ratio: Option<f64>,
    /// `cost` over the best ⟨C⟩ of the edge-by-edge compilation under the same dephasing.
    pub gain: Option<f64>,
    /// A hash of the graph and this program's version, by which a sweep knows a row is current.
    pub fingerprint: String,
}

impl Row {
    /// The way in which the graph was compiled.
    pub fn setting(&self) -> Setting {
        let reduce = ReduceOptions {
            sparsify: self.sparsify,
            samples: self.samples,
            sparsify_epsilon: self.sparsify_epsilon,
            decompose: self.decompose,
            decompose_epsilon: self.decompose_epsilon,
            epsilon: None,
        };
        let (method, max_pulses) = (self.method.clone(), self.max_pulses.clone());
        Setting { method, reduce, tolerance: self.tolerance, max_pulses }
    }

    /// A key that identifies this run within a table.
    pub(super) fn key(&self) -> String {
        key(&self.graph, &self.setting(), self.dephasing, self.seed)
    }
}

pub(super) fn key(graph: &str, setting: &Setting, dephasing: Option<f64>, seed: u64) -> String {
    format!("{graph:?} {setting} {dephasing:?} {seed}")
}

/// The path, written so that a spreadsheet does not read it as a formula or a number.
pub(super) fn graph_name(path: &Path) -> String {
    let name = path.display().to_string();
    let is_text = path.is_absolute()
        || name.starts_with(char::is_alphabetic)
        || ["./", "../"].iter().any(|start| name.starts_with(start));
    if is_text { name } else { format!("./{name}") }
}

/// Writes the rows as CSV, under a header of the fields' names.
pub fn write_csv(rows: &[Row], out: &mut dyn Write) -> Result<()> {
    write_records(rows, true, out)
}

/// All text is quoted, since some locales also split cells at semicolons.
pub(super) fn write_records<T: Serialize>(
    records: impl IntoIterator<Item = T>,
    header: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let mut builder = csv::WriterBuilder::new();
    builder.has_headers(header).quote_style(csv::QuoteStyle::NonNumeric);
    let mut writer = builder.from_writer(out);
    records.into_iter().try_for_each(|record| writer.serialize(record)).map_err(io::Error::from)?;
    Ok(writer.flush()?)
}
