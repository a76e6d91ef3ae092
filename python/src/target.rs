//! Targets, apart from any graph.

use ionweave::study::Overview;
use pyo3::prelude::*;

use crate::job::{self, to_json, written};
use crate::options;

#[pyfunction]
pub fn targets() -> Vec<&'static str> {
    ionweave::Target::builtin_names().collect()
}

/// As JSON and SVG.
#[pyfunction]
pub fn describe(py: Python<'_>, keywords: &str) -> PyResult<(String, String)> {
    job::run(py, |_| {
        let (target, ions) = options::for_describe(keywords)?;
        let overview = Overview::new(&target, ions)?;
        Ok((to_json(&overview)?, written(|out| overview.write_svg(out))?))
    })
}
