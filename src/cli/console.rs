//! What a command says: results on standard output; notes and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde_json::Value;

use super::progress_log::ProgressLog;
use crate::emit::text::WARNING;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::flags::{names_an_option, with_flags};
use crate::support::monitor::Monitor;

/// A progress bar appears only after this time.
const PROGRESS_DELAY: Duration = Duration::from_millis(500);

/// The verdict of `verify` or `diff`. Any other command that ends without an error is `Done`.
pub(super) enum Outcome {
    Done,
    CheckFailed,
}

pub(super) struct Console {
    json: bool,
    bar: ProgressBar,
    log: OnceLock<ProgressLog>,
    /// Whether the command has read a file, so that its JSON object has the key `warnings`.
    has_read: AtomicBool,
    /// The warnings so far, the readers' notes among them.
    warnings: Mutex<Vec<String>>,
}

impl Console {
    pub fn new(json: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {elapsed}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::no_length().with_style(style);
        Self {
            json,
            bar,
            log: OnceLock::new(),
            has_read: AtomicBool::new(false),
            warnings: Mutex::default(),
        }
    }

    /// Draws a progress bar on a terminal once a job has proved slow. Elsewhere it writes a line now and then.
    pub fn monitor(&self) -> Monitor {
        let (bar, start) = (self.bar.clone(), Instant::now());
        let is_ticking = Once::new();
        if bar.is_hidden() {
            return self.log.get_or_init(ProgressLog::start).monitor();
        }
        Monitor::new(move |task, done, total| {
            if start.elapsed() > PROGRESS_DELAY {
                is_ticking.call_once(|| bar.enable_steady_tick(PROGRESS_DELAY));
                bar.set_message(task.to_owned());
                bar.set_length(total);
                bar.set_position(done);
            }
            true
        })
    }

    /// Writes `label: message` to standard error. A warning is said once, and kept for `--json`.
    pub fn tell(&self, label: &str, message: &dyn Display) {
        let message = with_flags(&message.to_string());
        if self.warnings().contains(&message) {
            return;
        } else if label == "warning" {
            self.warnings().push(message.clone());
        }
        // If standard error is closed, there is nowhere to report that.
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{label}: {message}"));
    }

    pub fn warn(&self, warnings: &[impl Display]) {
        warnings.iter().for_each(|warning| self.tell("warning", warning));
    }

    pub fn notes(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.tell("note", note));
    }

    /// Says how each file differs from its schedule.
    pub fn file_notes(&self, notes: &[(&Path, Vec<String>)]) {
        for (path, note) in
            notes.iter().flat_map(|(path, notes)| notes.iter().map(move |it| (path.display(), it)))
        {
            let (label, note) =
                note.strip_prefix(WARNING).map_or(("note", note.as_str()), |it| ("warning", it));
            self.tell(label, &format!("{path}: {note}"));
        }
    }

    /// Says what was dropped, merged or assumed in reading a file. Under `--json` these notes
    /// join the result's `warnings`, a key that is then present even if it is empty.
    pub fn reader_notes(&self, notes: &[String]) {
        self.has_read.store(true, Ordering::Relaxed);
        for note in notes.iter().map(|note| with_flags(note)) {
            if !self.warnings().contains(&note) {
                self.tell("note", &note);
                self.warnings().push(note);
            }
        }
    }

    fn warnings(&self) -> MutexGuard<'_, Vec<String>> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Prints the command's result: `object` under `--json`, else the summary for a person.
    pub fn report(&self, object: &impl Serialize, summary: impl FnOnce() -> String) -> Result<()> {
        self.report_beside(false, object, summary)
    }

    /// As [`Console::report`], but to standard error if a file has gone to standard output.
    pub fn report_beside(
        &self,
        stdout_is_taken: bool,
        object: &impl Serialize,
        summary: impl FnOnce() -> String,
    ) -> Result<()> {
        let text = match self.json {
            true => self.to_json(object).map_err(io::Error::from)?,
            false => summary(),
        };
        let text = format!("{}\n", text.trim_end());
        match stdout_is_taken {
            true => Ok(self.bar.suspend(|| io::stderr().write_all(text.as_bytes()))?),
            false => self.print(&text),
        }
    }

    fn to_json(&self, object: &impl Serialize) -> serde_json::Result<String> {
        let json = with_flags_in_messages(serde_json::to_string(object)?)?;
        match self.has_read.load(Ordering::Relaxed) {
            true => with_warnings(json, &self.warnings()),
            false => Ok(json),
        }
    }

    /// Writes to standard output. A reader that has stopped reading is no error.
    fn print(&self, text: &str) -> Result<()> {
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

/// Writes options as flags in the messages of a JSON text. Labels and all other strings stay.
fn with_flags_in_messages(json: String) -> serde_json::Result<String> {
    const MESSAGE_KEYS: [&str; 6] =
        ["notes", "warnings", "failures", "refusal", "message", "trusted"];
    fn rewrite(tree: &mut Value, is_message: bool) {
        match tree {
            Value::String(text) if is_message => *text = with_flags(text),
            Value::Array(items) => items.iter_mut().for_each(|item| rewrite(item, is_message)),
            Value::Object(map) => map
                .iter_mut()
                .for_each(|(key, value)| rewrite(value, MESSAGE_KEYS.contains(&key.as_str()))),
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => {}
        }
    }
    if !names_an_option(&json) {
        return Ok(json);
    }
    let mut tree: Value = serde_json::from_str(&json)?;
    rewrite(&mut tree, false);
    serde_json::to_string(&tree)
}

/// The JSON object with `warnings` ahead of any others that it has under that key.
fn with_warnings(mut json: String, warnings: &[String]) -> serde_json::Result<String> {
    // A result can hold millions of probabilities, so it is parsed only if it must be.
    if json.ends_with('}') && json != "{}" && !json.contains("\"warnings\":") {
        json.pop();
        return Ok(json + ",\"warnings\":" + &serde_json::to_string(warnings)? + "}");
    }
    let mut tree: Value = serde_json::from_str(&json)?;
    if let Some(object) = tree.as_object_mut() {
        let mut merged: Vec<Value> = warnings.iter().map(|text| text.as_str().into()).collect();
        let own = object.get("warnings").and_then(Value::as_array).into_iter().flatten();
        merged.extend(own.filter(|text| !warnings.iter().any(|known| *text == known)).cloned());
        object.insert("warnings".to_owned(), merged.into());
    }
    serde_json::to_string(&tree)
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_become_flags_in_messages_and_nowhere_else() {
        let json = r#"{"ions":["option `a`"],"notes":["see option `a`"]}"#;
        let rewritten = super::with_flags_in_messages(json.into()).unwrap();
        assert_eq!(rewritten, r#"{"ions":["option `a`"],"notes":["see --a"]}"#);
    }
}
