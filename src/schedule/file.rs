//! Reading a schedule file.

use std::path::Path;

use super::lines;
use super::model::{FORMATS, Schedule};
use crate::support::error::Result;
use crate::support::io::{Source, document};

impl Schedule {
    /// Reads a YAML or JSON schedule. The content is not judged: see [`verify`](crate::verify()).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::load(path.as_ref())?)
    }

    /// Reads a schedule from YAML or JSON text, as [`Schedule::load`] does from a file.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(&Source::from_text("<schedule>", text))
    }

    pub(crate) fn read(source: &Source) -> Result<Self> {
        document::check_format(&source.name, &source.text, &FORMATS)?;
        match lines::read(source)? {
            Some(schedule) => Ok(schedule),
            None => document::parse(&source.name, &source.text),
        }
    }
}
