//! Every format that a schedule can be written in, by name and by suffix.

use std::path::Path;
use std::str::FromStr;

use crate::support::error::{Error, Result, suggest};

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
    /// Jaqal for Sandia's Octet, with a JaqalPaw module beside it.
    JaqalPaw,
    /// An ARTIQ experiment for Urukul cards.
    Artiq,
    /// Sampled waveforms as a NumPy archive.
    Npz,
}

impl Format {
    pub(crate) const ALL: [Self; 14] = [
        Self::Yaml,
        Self::Json,
        Self::OpenPulse,
        Self::Qasm,
        Self::Csv,
        Self::Digital,
        Self::Jaqal,
        Self::Svg,
        Self::Html,
        Self::Layers,
        Self::Graphml,
        Self::JaqalPaw,
        Self::Artiq,
        Self::Npz,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::OpenPulse => "openpulse",
            Self::Digital => "digital",
            Self::Layers => "layers",
            Self::JaqalPaw => "jaqalpaw",
            Self::Artiq => "artiq",
            _ => &self.suffixes()[0][1..],
        }
    }

    pub(crate) fn suffixes(self) -> &'static [&'static str] {
        match self {
            Self::Yaml => &[".yaml", ".yml"],
            Self::Json => &[".json"],
            Self::OpenPulse => &[".pulse.qasm"],
            Self::Qasm => &[".qasm"],
            Self::Csv => &[".csv"],
            Self::Digital => &[".digital.qasm"],
            Self::Jaqal => &[".jaqal"],
            Self::Svg => &[".svg"],
            Self::Html => &[".html", ".htm"],
            Self::Layers => &[".layers.yaml", ".layers.yml"],
            Self::Graphml => &[".graphml"],
            Self::JaqalPaw => &[".pulse.jaqal"],
            Self::Artiq => &[".artiq.py"],
            Self::Npz => &[".npz"],
        }
    }

    /// The format whose suffix ends `path`, in either case. The longest suffix decides.
    ///
    /// # Errors
    /// If there is none.
    pub fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let fit = |format: &Self| {
            format.suffixes().iter().find(|suffix| name.ends_with(**suffix)).map(|it| it.len())
        };
        Self::ALL.into_iter().filter(|format| fit(format).is_some()).max_by_key(fit).ok_or_else(
            || {
                let known = Self::ALL.map(|format| format.suffixes()[0]).join(", ");
                Error::input(format!(
                    "the name {} does not say which format to write",
                    path.display()
                ))
                .with_help(format!("end it in one of {known}, or give option `format`"))
            },
        )
    }
}

impl FromStr for Format {
    type Err = Error;

    /// Takes a name, such as `openpulse`, or a suffix, such as `pulse.qasm`.
    fn from_str(text: &str) -> Result<Self> {
        let typed = text.trim_start_matches('.').to_lowercase();
        let known = Self::ALL.into_iter().find(|format| {
            format.name() == typed || format.suffixes().iter().any(|suffix| suffix[1..] == typed)
        });
        known.ok_or_else(|| {
            Error::input(format!("there is no format {text:?}"))
                .with_help(suggest(text, &Self::ALL.map(Self::name)))
        })
    }
}
