//! The native half of the Python package. The Python half gives it its keywords and docstrings.

mod calibrate;
mod counts;
mod graph;
mod job;
mod options;
mod program;
mod schedule;
mod sweep;
mod target;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::calibrate::{fit_probes, plan_probes};
    #[pymodule_export]
    use crate::counts::Counts;
    #[pymodule_export]
    use crate::graph::Graph;
    #[pymodule_export]
    use crate::program::{Program, read};
    #[pymodule_export]
    use crate::schedule::{Schedule, compile, compile_program, save_scan};
    #[pymodule_export]
    use crate::sweep::{execute_run, sweep, sweep_runs};
    #[pymodule_export]
    use crate::target::{describe, targets};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| ionweave::cli::run(arguments))
    }
}
