//! Long calls that release the GIL and answer Ctrl-C, and their errors as exceptions.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use ionweave::{Error, ErrorKind, Monitor};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(ionweave.errors, IonweaveError);
import_exception!(ionweave.errors, InputError);
import_exception!(ionweave.errors, UnsupportedError);
import_exception!(ionweave.errors, LimitError);
import_exception!(ionweave.errors, FileError);
import_exception!(ionweave.errors, CheckError);

/// How often Python gets to run its signal handlers.
const POLL: Duration = Duration::from_millis(50);
/// As large as a main thread's, on which the command does the same work.
const STACK_BYTES: usize = 8 << 20;

/// Runs `job` without the GIL. An exception from a signal handler stops it through its monitor.
///
/// Each call has its own threads: a global pool would not survive the fork of a process pool.
pub fn run<T: Send>(
    py: Python<'_>,
    job: impl FnOnce(Monitor) -> ionweave::Result<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    let stop = Arc::new(AtomicBool::new(false));
    let stopped = Arc::clone(&stop);
    let monitor = Monitor::new(move |_, _, _| !stopped.load(Ordering::Relaxed));
    let result = py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(job(monitor))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return Ok(result),
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| stop.store(true, Ordering::Relaxed))?,
                    // The job panicked, and the end of the scope passes that on.
                    Err(gone) => return Err(PyRuntimeError::new_err(gone.to_string())),
                }
            }
        })
    })?;
    result.or_else(|error| Err(exception(py, &error)?))
}

fn exception(py: Python<'_>, error: &Error) -> PyResult<PyErr> {
    let text = error.to_string();
    let raised = match error.kind() {
        ErrorKind::Input => InputError::new_err(text),
        ErrorKind::Unsupported => UnsupportedError::new_err(text),
        ErrorKind::Limit => LimitError::new_err(text),
        ErrorKind::Io => FileError::new_err(text),
        ErrorKind::Check => CheckError::new_err(text),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(text),
        _ => IonweaveError::new_err(text),
    };
    let value = raised.value(py);
    value.setattr("file", error.location().map(|place| &place.file))?;
    value.setattr("line", error.location().and_then(|place| place.line))?;
    value.setattr("help", error.help())?;
    Ok(raised)
}

/// Structured values cross to Python as JSON, under the keys that the command prints.
pub fn to_json(value: &impl serde::Serialize) -> ionweave::Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::new(ErrorKind::Input, cause.to_string()))
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> ionweave::Result<T> {
    serde_json::from_str(text).map_err(|cause| Error::new(ErrorKind::Input, cause.to_string()))
}

/// The text that `write` gives.
pub fn written(
    write: impl FnOnce(&mut Vec<u8>) -> ionweave::Result<()>,
) -> ionweave::Result<String> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
