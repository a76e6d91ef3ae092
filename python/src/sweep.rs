//! Sweeps, whole or as single runs for an executor. Each value crosses as JSON.

use ionweave::study::{Run, Sweep};
use pyo3::prelude::*;

use crate::job::{self, from_json, to_json};

/// The rows, and the notes and failures.
#[pyfunction]
pub fn sweep(py: Python<'_>, plan: &str) -> PyResult<(String, Vec<String>, Vec<String>)> {
    job::run(py, |monitor| {
        let swept = from_json::<Sweep>(plan)?.execute(None, &monitor)?;
        let failures = swept.failures.iter().map(ToString::to_string).collect();
        Ok((to_json(&swept.rows)?, swept.notes, failures))
    })
}

#[pyfunction]
pub fn sweep_runs(py: Python<'_>, plan: &str) -> PyResult<String> {
    job::run(py, |_| to_json(&from_json::<Sweep>(plan)?.runs()?))
}

#[pyfunction]
pub fn execute_run(py: Python<'_>, run: &str) -> PyResult<String> {
    job::run(py, |monitor| to_json(&from_json::<Run>(run)?.execute(&monitor)?))
}
