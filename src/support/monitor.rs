//! Progress reports and cancellation for long calls.

use std::fmt;
use std::sync::Arc;

use super::error::{Error, ErrorKind, Result};

type Watcher = dyn Fn(&str, u64, u64) -> bool + Send + Sync;

/// Watches a long call and may stop it. The default does nothing. It never changes a result.
#[derive(Clone, Default)]
pub struct Monitor(Option<Arc<Watcher>>);

impl Monitor {
    /// Calls `watch(task, done, total)` now and then, from any thread. When it returns `false`
    /// the call ends with [`ErrorKind::Interrupted`].
    pub fn new(watch: impl Fn(&str, u64, u64) -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    pub(crate) fn step(&self, task: &str, done: usize, total: usize) -> Result<()> {
        match &self.0 {
            Some(watch) if !watch(task, done as u64, total as u64) => {
                Err(Error::new(ErrorKind::Interrupted, "interrupted"))
            }
            _ => Ok(()),
        }
    }

    /// A monitor for one part of a job. It can still stop that part, but it reports the progress of
    /// the whole job.
    pub(crate) fn within(&self, task: &'static str, done: usize, total: usize) -> Self {
        let outer = self.clone();
        Self::new(move |_, _, _| outer.step(task, done, total).is_ok())
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Monitor")
    }
}
