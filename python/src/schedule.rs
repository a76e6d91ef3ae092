//! Compiling a schedule, and all that can be done with one.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ionweave::emit::Emitter;
use ionweave::reduce::Layers;
use ionweave::report::{Format, Output};
use ionweave::sim;
use ionweave::stages::Angles;
use ionweave::study::{ScanScore, TimeSeries};
use ionweave::{Monitor, Result};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde_json::json;

use crate::counts::{Counts, threshold};
use crate::graph::{Graph, PlainLayers, plain_layers, restore_layers};
use crate::job::{self, from_json, to_json, written};
use crate::options;
use crate::program::Program;

/// The window in seconds, whether ports are `extern`, the sample rate, and the call that reproduces
/// a report.
type Settings = (Option<(f64, f64)>, bool, Option<f64>, Option<String>);

/// Gamma, beta, and the values of a circuit's inputs.
type Point = (Vec<f64>, Vec<f64>, Vec<(String, f64)>);

#[pyclass(frozen, module = "ionweave._native")]
pub struct Schedule {
    pub(crate) schedule: ionweave::Schedule,
    pub(crate) reduced: Option<Layers>,
}

/// The schedule, and its report as JSON.
#[pyfunction]
pub fn compile(py: Python<'_>, graph: &Graph, keywords: &str) -> PyResult<(Schedule, String)> {
    job::run(py, |monitor| {
        let (target, mut options) = options::for_compile(keywords, Some(&graph.graph), monitor)?;
        options.reduced = graph.layers.clone();
        let done = ionweave::compile(&graph.graph, &target, &options)?;
        Ok((Schedule { schedule: done.schedule, reduced: done.reduced }, to_json(&done.report)?))
    })
}

/// The same for a circuit or a Pauli sum.
#[pyfunction]
pub fn compile_program(
    py: Python<'_>,
    program: &Program,
    keywords: &str,
) -> PyResult<(Schedule, String)> {
    job::run(py, |monitor| {
        let (target, options) = options::for_compile(keywords, None, monitor)?;
        let done = program.0.compile(&target, &options)?;
        Ok((Schedule { schedule: done.schedule, reduced: None }, to_json(&done.report)?))
    })
}

/// Saves the points as one control program, and returns the notes.
#[pyfunction]
pub fn save_scan(
    py: Python<'_>,
    points: Vec<PyRef<'_, Schedule>>,
    path: PathBuf,
    format: Option<&str>,
) -> PyResult<Vec<String>> {
    let points = Vec::from_iter(points.iter().map(|point| point.schedule.clone()));
    job::run(py, |_| {
        Output::new(format.map_or_else(|| Format::of(&path), str::parse)?).save_scan(&points, &path)
    })
}

impl Schedule {
    fn output(&self, format: Format, settings: Settings, monitor: Monitor) -> Output<'_> {
        let mut output = Output::new(format);
        (
            output.timeline.window_s,
            output.openpulse.extern_ports,
            output.samples.rate_hz,
            output.command,
        ) = settings;
        (output.reduced, output.monitor) = (self.reduced.as_ref(), monitor);
        output
    }
}

#[pymethods]
impl Schedule {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        job::run(py, |_| Ok(Self { schedule: ionweave::Schedule::load(path)?, reduced: None }))
    }

    /// The inverse of `state`.
    #[new]
    fn restore(py: Python<'_>, text: &str, reduced: Option<PlainLayers>) -> PyResult<Self> {
        job::run(py, |_| {
            let reduced = reduced.map(restore_layers);
            Ok(Self { schedule: from_json(text)?, reduced: reduced.transpose()? })
        })
    }

    /// The schedule as JSON, consistent or not, and its reduced graph.
    #[pyo3(name = "__getnewargs__")]
    fn state(&self, py: Python<'_>) -> PyResult<(String, Option<PlainLayers>)> {
        job::run(py, |_| Ok((to_json(&self.schedule)?, self.reduced.as_ref().map(plain_layers))))
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.schedule == other.schedule
    }

    fn outline(&self) -> String {
        let schedule = &self.schedule;
        let outline = json!({
            "target": schedule.device.target,
            "method": schedule.claim.as_ref().map(|claim| &claim.method),
            "ions": schedule.ions.len(),
            "labels": schedule.ions,
            "pulses": schedule.pulse_count(),
            "flips": schedule.flip_count(),
            "duration_s": schedule.duration_s(),
            "tick_s": schedule.device.tick_s,
            "warnings": schedule.warnings,
            "program": schedule.program.kind,
            "gamma": schedule.program.gamma,
            "beta": schedule.program.beta,
            "params": BTreeMap::from_iter(schedule.program.inputs.clone()),
        });
        outline.to_string()
    }

    fn render(&self, py: Python<'_>, format: &str, settings: Settings) -> PyResult<String> {
        job::run(py, |monitor| {
            self.output(format.parse()?, settings, monitor).render(&self.schedule)
        })
    }

    fn save(
        &self,
        py: Python<'_>,
        path: PathBuf,
        format: Option<&str>,
        settings: Settings,
    ) -> PyResult<Vec<String>> {
        job::run(py, |monitor| {
            let format = format.map_or_else(|| Format::of(&path), str::parse)?;
            self.output(format, settings, monitor).save_noted(&self.schedule, &path)
        })
    }

    fn verify(
        &self,
        py: Python<'_>,
        graph: Option<&Graph>,
        program: Option<&Program>,
        keywords: &str,
    ) -> PyResult<String> {
        job::run(py, |_| {
            let options = options::for_verify(
                keywords,
                graph.map(|it| it.graph.clone()),
                program.map(|it| &it.0),
            )?;
            to_json(&ionweave::verify_with(&self.schedule, &options)?)
        })
    }

    /// The schedule at each point.
    fn scan(&self, py: Python<'_>, points: Vec<Point>) -> PyResult<Vec<Self>> {
        job::run(py, |monitor| {
            let angles = |(gamma, beta, params): Point| {
                let mut angles = Angles::qaoa(gamma, beta);
                angles.params = params;
                angles
            };
            let points: Vec<_> = points.into_iter().map(angles).collect();
            let bound = ionweave::scan(&self.schedule, &points, &monitor)?;
            let wrapped = |schedule| Self { schedule, reduced: self.reduced.clone() };
            Ok(bound.into_iter().map(wrapped).collect())
        })
    }

    fn retune(&self, py: Python<'_>, keywords: &str) -> PyResult<Self> {
        job::run(py, |monitor| {
            let schedule = ionweave::retune(&self.schedule, &options::target(keywords)?, &monitor)?;
            Ok(Self { schedule, reduced: self.reduced.clone() })
        })
    }

    fn diff(&self, py: Python<'_>, other: &Self, tolerance: f64) -> PyResult<String> {
        job::run(py, |_| to_json(&ionweave::diff(&self.schedule, &other.schedule, tolerance)?))
    }

    /// As JSON, SVG and CSV.
    fn time_series(&self, py: Python<'_>, keywords: &str) -> PyResult<(String, String, String)> {
        job::run(py, |monitor| {
            let series =
                TimeSeries::new(&self.schedule, &options::for_simulate(keywords, monitor)?)?;
            Ok((
                to_json(&series)?,
                written(|out| series.write_svg(out))?,
                written(|out| series.write_csv(out))?,
            ))
        })
    }

    fn with_device(&self, py: Python<'_>, keywords: &str) -> PyResult<Self> {
        job::run(py, |_| {
            Ok(Self { schedule: options::with_device(keywords, &self.schedule)?, reduced: None })
        })
    }

    /// Row by row, as native-endian doubles.
    fn couplings<'py>(&self, py: Python<'py>, layer: usize) -> PyResult<Bound<'py, PyBytes>> {
        let matrix = job::run(py, |_| self.schedule.couplings(layer))?;
        Ok(PyBytes::new(py, &matrix.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<_>>()))
    }

    fn simulate(&self, py: Python<'_>, keywords: &str) -> PyResult<String> {
        job::run(py, |monitor| {
            let options = options::for_simulate(keywords, monitor)?;
            let mut simulation = sim::simulate(&self.schedule, &options)?;
            if let Some(budget) = &mut simulation.budget {
                budget.upgrades = sim::upgrades(&self.schedule, budget, &options.monitor)?;
            }
            to_json(&simulation)
        })
    }

    fn run_batch(
        &self,
        py: Python<'_>,
        keywords: &str,
        start: usize,
        end: usize,
    ) -> PyResult<String> {
        job::run(py, |monitor| {
            let options = options::for_simulate(keywords, monitor)?;
            to_json(&sim::run_batch(&self.schedule, &options, start..end)?)
        })
    }

    fn merge_batches(
        &self,
        py: Python<'_>,
        keywords: &str,
        batches: Vec<String>,
    ) -> PyResult<String> {
        job::run(py, |monitor| {
            let options = options::for_simulate(keywords, monitor)?;
            let batches =
                batches.iter().map(|batch| from_json(batch)).collect::<Result<Vec<_>>>()?;
            to_json(&sim::merge_batches(&self.schedule, &options, batches)?)
        })
    }

    fn score(&self, py: Python<'_>, counts: &Counts, keywords: &str) -> PyResult<String> {
        job::run(py, |monitor| {
            to_json(&sim::score(
                &self.schedule,
                &counts.0,
                &options::for_simulate(keywords, monitor)?,
            )?)
        })
    }

    /// As JSON, SVG and CSV.
    fn score_scan(
        &self,
        py: Python<'_>,
        path: PathBuf,
        photons: Option<u64>,
        bright_is_one: bool,
    ) -> PyResult<(String, String, String)> {
        job::run(py, |monitor| {
            let scan = ScanScore::load(
                &self.schedule,
                path,
                threshold(photons, bright_is_one),
                &options::for_simulate("{}", monitor)?,
            )?;
            Ok((
                to_json(&scan)?,
                written(|out| scan.write_svg(out))?,
                written(|out| scan.write_csv(out))?,
            ))
        })
    }
}
