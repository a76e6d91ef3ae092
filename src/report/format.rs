//! Every format that a schedule can be written in, by name and by suffix.

use std::path::Path;
use std::str::FromStr;

use crate::error::suggest;
use crate::{Error, Result};

/// A built-in output format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The schedule file as YAML.
    Yaml,
    /// The schedule file as JSON.
    Json,
    /// OpenPulse.
    OpenPulse,
    /// The events as plain OpenQASM 3.
    Qasm,
    /// The tone table.
    Csv,
    /// The CNOT–Rz–CNOT circuit as OpenQASM 3.
    Digital,
    /// The pairwise Mølmer–Sørensen circuit as Jaqal.
    Jaqal,
    /// The timeline.
    Svg,
    /// The report.
    Html,
    /// The reduced graph as weighted layers.
    Layers,
    /// The reduced graph as GraphML.
    Graphml,
}

/// Each format with its name and suffixes.
const FORMATS: [(Format, &str, &[&str]); 11] = [
    (Format::Yaml, "yaml", &[".yaml", ".yml"]),
    (Format::Json, "json", &[".json"]),
    (Format::OpenPulse, "openpulse", &[".pulse.qasm"]),
    (Format::Qasm, "qasm", &[".qasm"]),
    (Format::Csv, "csv", &[".csv"]),
    (Format::Digital, "digital", &[".digital.qasm"]),
    (Format::Jaqal, "jaqal", &[".jaqal"]),
    (Format::Svg, "svg", &[".svg"]),
    (Format::Html, "html", &[".html", ".htm"]),
    (Format::Layers, "layers", &[".layers.yaml", ".layers.yml"]),
    (Format::Graphml, "graphml", &[".graphml"]),
];

impl Format {
    /// The format whose suffix ends `path`, in either case. The longest suffix decides.
    ///
    /// # Errors
    /// If there is none.
    pub fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let suffixes = FORMATS.iter().flat_map(|(format, _, all)| all.iter().zip([*format; 2]));
        let ending = suffixes.filter(|(suffix, _)| name.ends_with(**suffix));
        ending.max_by_key(|(suffix, _)| suffix.len()).map(|(_, format)| format).ok_or_else(|| {
            let known = FORMATS.map(|(_, _, suffixes)| suffixes[0]).join(", ");
            Error::input(format!("the name {} does not say which format to write", path.display()))
                .with_help(format!("end it in one of {known}, or give --format"))
        })
    }

    pub(crate) fn names() -> [&'static str; FORMATS.len()] {
        FORMATS.map(|(_, name, _)| name)
    }
}

impl FromStr for Format {
    type Err = Error;

    /// Takes a name, such as `openpulse`, or a suffix, such as `pulse.qasm`.
    fn from_str(text: &str) -> Result<Self> {
        let typed = text.trim_start_matches('.').to_lowercase();
        let known = FORMATS.iter().find(|(_, name, suffixes)| {
            *name == typed || suffixes.iter().any(|suffix| suffix[1..] == typed)
        });
        known.map(|(format, ..)| *format).ok_or_else(|| {
            Error::input(format!("there is no format {text:?}"))
                .with_help(suggest(text, &Self::names()))
        })
    }
}
