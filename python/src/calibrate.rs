//! Planning probes, and fitting a target to their counts.

use ionweave::calibrate;
use pyo3::prelude::*;

use crate::counts::Counts;
use crate::job::{self, to_json, written};
use crate::options;
use crate::schedule::Schedule;

#[pyfunction]
pub fn plan_probes(py: Python<'_>, keywords: &str) -> PyResult<Vec<Schedule>> {
    job::run(py, |monitor| {
        let (target, options) = options::for_plan(keywords, monitor)?;
        let probes = calibrate::plan(&target, &options)?.schedules;
        Ok(probes.into_iter().map(|schedule| Schedule { schedule, reduced: None }).collect())
    })
}

/// As JSON and SVG, with the new target as YAML and as JSON, or else with the reason why there is none.
#[pyfunction]
pub fn fit_probes(
    py: Python<'_>,
    keywords: &str,
    pairs: Vec<(PyRef<'_, Schedule>, PyRef<'_, Counts>)>,
) -> PyResult<(String, String, String, Option<String>)> {
    let pairs = Vec::from_iter(
        pairs.iter().map(|(probe, counts)| (probe.schedule.clone(), counts.0.clone())),
    );
    job::run(py, |monitor| {
        let found = calibrate::fit(&options::target(keywords)?, &pairs, &monitor)?;
        let (text, target) = match found.target() {
            Ok(_) => {
                (written(|out| found.write_yaml(out))?, Some(written(|out| found.write_json(out))?))
            }
            Err(reason) => {
                (format!("{}; {}", reason.message(), reason.help().unwrap_or_default()), None)
            }
        };
        Ok((to_json(&found)?, written(|out| found.write_svg(out))?, text, target))
    })
}
