//! A target: a device for any number of ions, built in or read from a file.

use std::path::Path;

use serde::{Serialize, Serializer};

use super::file::{self, TargetFile};
use super::measured::Sources;
use crate::support::error::{Error, Result, suggest};
use crate::support::io::{Source, document};

const BUILT_IN: [(&str, &str); 7] = [
    ("ideal", include_str!("../../targets/ideal.yaml")),
    ("penning-be9", include_str!("../../targets/penning-be9.yaml")),
    ("ms-ca40", include_str!("../../targets/ms-ca40.yaml")),
    ("chain-yb171", include_str!("../../targets/chain-yb171.yaml")),
    ("magic-yb171", include_str!("../../targets/magic-yb171.yaml")),
    ("addressed-yb171", include_str!("../../targets/addressed-yb171.yaml")),
    ("plane-yb171", include_str!("../../targets/plane-yb171.yaml")),
];

/// A device to compile for. The built-in ones are models, not calibrations.
#[derive(Debug, Clone)]
pub struct Target {
    pub(super) file: TargetFile,
    pub(super) sources: Sources,
}

impl PartialEq for Target {
    fn eq(&self, other: &Self) -> bool {
        self.file == other.file
    }
}

/// Writes a target file, and leaves out the keys that are not set.
impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tree = serde_json::to_value(&self.file).map_err(serde::ser::Error::custom)?;
        drop_nulls(&mut tree);
        tree.serialize(serializer)
    }
}

pub(super) fn drop_nulls(tree: &mut serde_json::Value) {
    if let Some(map) = tree.as_object_mut() {
        map.retain(|_, value| !value.is_null());
        map.values_mut().for_each(drop_nulls);
    }
}

impl Target {
    /// The names of the built-in targets.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The file of a built-in target, with the source of each value, to copy and edit.
    pub fn builtin_text(name: &str) -> Result<&'static str> {
        let found = BUILT_IN.iter().find(|(known, _)| *known == name);
        found.map(|(_, text)| *text).ok_or_else(|| {
            let known: Vec<&str> = Self::builtin_names().collect();
            Error::input(format!("there is no built-in target called `{name}`"))
                .with_help(suggest(name, &known))
        })
    }

    /// A built-in target.
    pub fn builtin(name: &str) -> Result<Self> {
        Self::read(&Source::from_text(name, Self::builtin_text(name)?), Path::new(""))
    }

    /// Reads a target file, and from its folder the CSV files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut target = Self::read(&Source::load(path)?, path.parent().unwrap_or(path))?;
        target.sources.paths.push(path.to_owned());
        Ok(target)
    }

    /// Reads a target from YAML or JSON text. CSV files that it names are read from the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(&Source::from_text("<target>", text), Path::new(""))
    }

    /// The built-in target of that name, or else the file at that path.
    pub fn resolve(name_or_path: &str) -> Result<Self> {
        let is_file = name_or_path.contains(['.', '/', '\\']) || Path::new(name_or_path).exists();
        if is_file && Self::builtin_text(name_or_path).is_err() {
            return Self::load(name_or_path);
        }
        Self::builtin(name_or_path)
    }

    /// The target's name.
    pub fn name(&self) -> &str {
        &self.file.name
    }

    /// What the target models, in a line.
    pub fn description(&self) -> &str {
        &self.file.description
    }

    /// The ions that must not carry a node.
    pub(crate) fn left_out(&self) -> &[usize] {
        &self.file.leave_out
    }

    /// What was assumed in decoding its files.
    pub(crate) fn notes(&self) -> &[String] {
        &self.sources.notes
    }

    /// The files that it was read from, including the tables that it names.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.sources.paths.iter().map(|path| path.as_path())
    }

    fn read(source: &Source, folder: &Path) -> Result<Self> {
        document::check_format(&source.name, &source.text, &file::FORMATS)?;
        let mut file: TargetFile = document::parse(&source.name, &source.text)?;
        let mut sources = Sources { paths: Vec::new(), notes: source.notes.clone() };
        file.coupling.read_files(folder, &mut sources)?;
        let target = Self { file, sources };
        target.device_for(target.fixed_ions().unwrap_or(2)).map_err(|error| {
            let line = line_of_key(&source.text, error.message());
            error.at(&source.name, line, None)
        })?;
        Ok(target)
    }
}

/// The line in `text` of the dotted key with which `message` starts.
fn line_of_key(text: &str, message: &str) -> Option<usize> {
    let lines: Vec<&str> =
        text.lines().map(|line| line.split('#').next().unwrap_or(line)).collect();
    let names = message.split(' ').next()?.split('.').filter(|name| name.parse::<usize>().is_err());
    let mut found = 0;
    for name in names {
        found += lines[found..]
            .iter()
            .position(|line| line.replace('"', "").contains(&format!("{name}:")))?;
    }
    Some(found + 1)
}
