//! The error type, which holds the cause, its location in a file, and advice for the user.

use std::fmt;

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, value or option is malformed or contradicts another.
    Input,
    /// The request is well formed, but this method, device, engine or format cannot serve it.
    Unsupported,
    /// The job exceeds a documented limit of size, memory or clock resolution.
    Limit,
    /// The operating system refused a read or a write.
    Io,
    /// A result failed its own check.
    Check,
    /// A [`Monitor`](crate::Monitor) asked to stop.
    Interrupted,
}

/// A place in a file. Lines and columns count from 1.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file as the user named it.
    pub file: String,
    /// The line, where one is at fault.
    pub line: Option<usize>,
    /// The column, where known.
    pub column: Option<usize>,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column].into_iter().flatten().try_for_each(|number| write!(f, ":{number}"))
    }
}

/// Why a call failed.
///
/// A message names a key of a file as it stands there, and an option as ``option `max_pulses` ``.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Detail>);

#[derive(Debug, Clone)]
struct Detail {
    kind: ErrorKind,
    message: String,
    location: Option<Location>,
    help: Option<String>,
}

impl fmt::Display for Detail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if let Some(location) = &self.location {
            write!(f, "\n  --> {location}")?;
        }
        if let Some(help) = &self.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl Error {
    /// An error of the given class.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Detail { kind, message: message.into(), location: None, help: None }))
    }

    /// Adds what the user can do about it.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without location or help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the cause lies.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// What the user can do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// The same kind of error with `subject` before its message, and with no location or help.
    pub(crate) fn about(&self, subject: impl fmt::Display) -> Self {
        Self::new(self.kind(), format!("{subject}: {}", self.message()))
    }

    /// As [`Self::about`], but it keeps its location and help.
    pub(crate) fn within(mut self, subject: impl fmt::Display) -> Self {
        self.0.message = format!("{subject}: {}", self.message());
        self
    }

    /// For an error in a text that was made from a file, whose lines are not the file's.
    pub(crate) fn without_location(mut self) -> Self {
        self.0.location = None;
        self
    }

    /// Adds the location in a file, unless the error already has one.
    pub(crate) fn at(mut self, file: &str, line: Option<usize>, column: Option<usize>) -> Self {
        self.0.location.get_or_insert_with(|| Location { file: file.to_owned(), line, column });
        self
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string())
    }
}

/// Suggests the known name that is nearest to a misspelt one. If none is near, it lists them all.
pub(crate) fn suggest(name: &str, known: &[&str]) -> String {
    let typed = name.trim().to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&typed, &candidate.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.8 => format!("did you mean `{nearest}`?"),
        _ => format!("choose from {}", known.join(", ")),
    }
}
