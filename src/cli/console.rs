//! What a command says: results on standard output; notes and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::flags;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;

/// Quick commands show no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);

/// How a command ended, when its input was sound.
pub(super) enum Outcome {
    Done,
    CheckFailed,
}

pub(super) struct Console {
    json: bool,
    bar: ProgressBar,
}

impl Console {
    pub fn new(json: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {elapsed}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { json, bar: ProgressBar::no_length().with_style(style) }
    }

    /// Draws a progress bar on a terminal once a job has proved slow.
    pub fn monitor(&self) -> Monitor {
        let (bar, start) = (self.bar.clone(), Instant::now());
        Monitor::new(move |task, done, total| {
            if !bar.is_hidden() && start.elapsed() > PATIENCE {
                bar.set_message(task.to_owned());
                bar.set_length(total);
                bar.set_position(done);
            }
            true
        })
    }

    /// Writes `label: message` to standard error.
    pub fn tell(&self, label: &str, message: &dyn Display) {
        let message = message.to_string();
        let message = flags::in_text(&message);
        // With the stream closed there is nobody left to tell.
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{label}: {message}"));
    }

    pub fn notes(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.tell("note", note));
    }

    /// Prints the command's result: `object` under `--json`, else the summary for a person.
    pub fn report(&self, object: &impl Serialize, summary: impl FnOnce() -> String) -> Result<()> {
        self.print(&self.render(object, summary)?)
    }

    /// As [`Console::report`], but to standard error if a file has gone to standard output.
    pub fn report_beside(
        &self,
        stdout_is_taken: bool,
        object: &impl Serialize,
        summary: impl FnOnce() -> String,
    ) -> Result<()> {
        if !stdout_is_taken {
            return self.report(object, summary);
        }
        let text = self.render(object, summary)?;
        Ok(self.bar.suspend(|| io::stderr().write_all(text.as_bytes()))?)
    }

    /// The text that [`Console::report`] prints.
    pub fn render(
        &self,
        object: &impl Serialize,
        summary: impl FnOnce() -> String,
    ) -> Result<String> {
        let text = match self.json {
            true => {
                serde_json::to_string(object).and_then(flags::in_json).map_err(io::Error::from)?
            }
            false => flags::in_text(&summary()).into_owned(),
        };
        Ok(format!("{}\n", text.trim_end()))
    }

    /// Writes to standard output. A reader that has stopped reading is no error.
    pub fn print(&self, text: &str) -> Result<()> {
        self.bar.finish_and_clear();
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(ErrorKind::Io, format!("cannot write to standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
