//! Measured counts, read for one schedule.

use std::path::PathBuf;

use ionweave::sim::{self, CountsOptions, Threshold};
use pyo3::prelude::*;

use crate::job;
use crate::schedule::Schedule;

#[pyclass(frozen, module = "ionweave._native")]
pub struct Counts(pub sim::Counts);

pub fn threshold(photons: Option<u64>, bright_is_one: bool) -> Option<Threshold> {
    let mut threshold = photons.map(Threshold::new);
    threshold.iter_mut().for_each(|it| it.bright_is_one = bright_is_one);
    threshold
}

#[pymethods]
impl Counts {
    #[new]
    fn new(
        py: Python<'_>,
        counts: Vec<(String, u64)>,
        ions: usize,
        bit_order: &str,
    ) -> PyResult<Self> {
        job::run(py, |_| sim::Counts::new(counts, ions, bit_order.parse()?).map(Self))
    }

    #[staticmethod]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        schedule: &Schedule,
        bit_order: Option<&str>,
        photons: (Option<u64>, bool),
        conditions: Vec<(String, String)>,
    ) -> PyResult<Self> {
        job::run(py, |_| {
            let mut options = CountsOptions::default();
            options.bit_order = bit_order.map(str::parse).transpose()?;
            (options.threshold, options.conditions) = (threshold(photons.0, photons.1), conditions);
            sim::Counts::load_with(path, &schedule.schedule, &options).map(Self)
        })
    }

    fn items(&self) -> Vec<(&str, u64)> {
        self.0.iter().collect()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }
}
