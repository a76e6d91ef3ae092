//! Lines of progress for a long job whose standard error is not a terminal.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::support::monitor::Monitor;

/// The time until the first line, and between two lines.
const INTERVAL: Duration = Duration::from_secs(15);

/// Writes its lines until it is dropped.
pub(super) struct ProgressLog {
    /// The task that was reported last, with its steps that are done and its total.
    latest: Arc<Mutex<(String, u64, u64)>>,
    _running: Sender<()>,
}

impl ProgressLog {
    pub fn start() -> Self {
        Self::writing(INTERVAL, io::stderr())
    }

    fn writing(interval: Duration, mut out: impl Write + Send + 'static) -> Self {
        let (running, stopped) = mpsc::channel();
        let latest = Arc::new(Mutex::new(("preparing".to_owned(), 0, 1)));
        let (seen, start) = (Arc::clone(&latest), Instant::now());
        let write = move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let (task, done, total) =
                    seen.lock().unwrap_or_else(PoisonError::into_inner).clone();
                let seconds = start.elapsed().as_secs();
                // If standard error is closed, there is nowhere to report that.
                let _ = writeln!(out, "progress: {task}, {done} of {total}, after {seconds} s");
            }
        };
        // Without a thread the job still runs, but says nothing.
        let _ = std::thread::Builder::new().spawn(write);
        Self { latest, _running: running }
    }

    pub fn monitor(&self) -> Monitor {
        let latest = Arc::clone(&self.latest);
        Monitor::new(move |task, done, total| {
            if let Ok(mut latest) = latest.try_lock() {
                task.clone_into(&mut latest.0);
                (latest.1, latest.2) = (done, total);
            }
            true
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::*;

    #[test]
    fn the_latest_step_is_written_until_the_log_is_dropped() {
        let (reader, writer) = io::pipe().unwrap();
        let log = ProgressLog::writing(Duration::from_millis(1), writer);
        let mut lines = BufReader::new(reader).lines().map(Result::unwrap);
        let is_reported = |line: String| {
            log.monitor().step("trying methods", 3, 7).unwrap();
            line.starts_with("progress: trying methods, 3 of 7, after ")
        };
        assert!(lines.by_ref().take(1000).any(is_reported));
        drop(log);
        assert!(lines.all(|line| line.starts_with("progress: ")));
    }
}
