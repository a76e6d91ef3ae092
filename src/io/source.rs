//! The one place where input files become text.

use std::path::Path;

use crate::{Error, ErrorKind, Result};

/// The decoded text of an input, with `\n` line ends.
pub(crate) struct Source {
    /// The file as the user named it.
    pub name: String,
    pub text: String,
    /// What was assumed in decoding it.
    pub notes: Vec<String>,
}

impl Source {
    pub fn load(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let text = std::fs::read_to_string(path)
            .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot read {name}: {cause}")))?;
        Ok(Self { name, text, notes: Vec::new() })
    }

    pub fn from_text(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), notes: Vec::new() }
    }
}
