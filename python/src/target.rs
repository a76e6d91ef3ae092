//! Targets, apart from any graph.

use ionweave::study::Overview;
use pyo3::prelude::*;

use crate::job::{self, to_json, written};
use crate::options;

#[pyfunction]
pub fn targets() -> Vec<&'static str> {
    ionweave::Target::builtin_names().collect()
}

/// As JSON, SVG and CSV.
#[pyfunction]
pub fn describe(py: Python<'_>, keywords: &str) -> PyResult<(String, String, String)> {
    job::run(py, |_| {
        let (target, ions, detuning) = options::for_describe(keywords)?;
        let overview =
            detuning.into_iter().try_fold(Overview::new(&target, ions)?, Overview::at_detuning)?;
        Ok((
            to_json(&overview)?,
            written(|out| overview.write_svg(out))?,
            written(|out| overview.write_csv(out))?,
        ))
    })
}
