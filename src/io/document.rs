//! YAML and JSON documents read into types, with errors that name the line and key.

use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// Reads `text`, which is YAML or JSON, from the file called `name`.
pub(crate) fn parse<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    if text.trim_start().starts_with('{') {
        return serde_json::from_str(text)
            .map_err(|e| Error::input(e.to_string()).at(name, Some(e.line()), Some(e.column())));
    }
    serde_yaml::from_str(text).map_err(|e| {
        let place = e.location();
        let (line, column) = place.map(|p| (p.line(), p.column())).unzip();
        Error::input(e.to_string()).at(name, line, column)
    })
}

/// Refuses a document whose `format` key is not `expected`, such as `ionweave.schedule/1`.
/// Call it before [`parse`], so that a newer file is named as such and not by its first new key.
pub(crate) fn check_format(name: &str, text: &str, expected: &str) -> Result<()> {
    if text.contains(expected) {
        return Ok(());
    }
    Err(Error::input(format!("this is not a file of format {expected}")).at(name, None, None))
}
