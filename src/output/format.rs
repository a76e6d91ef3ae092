//! Every format that a schedule can be written in, by name and by suffix.

use std::path::Path;
use std::str::FromStr;

use crate::support::error::{Error, Result, suggest};

/// Declares [`Format`] from one line for each format: its variant, its name and its suffixes.
macro_rules! formats {
    ($($(#[$doc:meta])* $variant:ident = $name:literal $suffixes:expr,)+) => {
        /// A built-in output format.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Format {
            $($(#[$doc])* $variant,)+
        }

        impl Format {
    /// The refusal to write a scan as one file.
    pub(crate) fn holds_one_point(self) -> Error {
        Error::unsupported(format!("a {} file holds one point of a scan", self.suffixes()[0]))
            .with_help("an .artiq.py or a .pulse.jaqal program holds them all")
    }

            pub(crate) const ALL: [Self; [$($name),+].len()] = [$(Self::$variant),+];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            pub(crate) fn suffixes(self) -> &'static [&'static str] {
                match self { $(Self::$variant => &$suffixes,)+ }
            }
        }
    };
}

formats! {
    /// The schedule file as YAML.
    Yaml = "yaml" [".yaml", ".yml"],
    /// The schedule file as JSON.
    Json = "json" [".json"],
    /// OpenPulse.
    OpenPulse = "openpulse" [".pulse.qasm"],
    /// The events as plain OpenQASM 3.
    Qasm = "qasm" [".qasm"],
    /// The tone table.
    Csv = "csv" [".csv"],
    /// The CNOT–Rz–CNOT circuit as OpenQASM 3.
    Digital = "digital" [".digital.qasm"],
    /// The pairwise Mølmer–Sørensen circuit as Jaqal.
    Jaqal = "jaqal" [".jaqal"],
    /// The timeline.
    Svg = "svg" [".svg"],
    /// The report.
    Html = "html" [".html", ".htm"],
    /// The reduced graph as weighted layers.
    Layers = "layers" [".layers.yaml", ".layers.yml"],
    /// The reduced graph as GraphML.
    Graphml = "graphml" [".graphml"],
    /// Jaqal for Sandia's Octet, with a JaqalPaw module beside it.
    JaqalPaw = "jaqalpaw" [".pulse.jaqal"],
    /// An ARTIQ experiment for Urukul cards.
    Artiq = "artiq" [".artiq.py"],
    /// Sampled waveforms as a NumPy archive.
    Npz = "npz" [".npz"],
}

impl Format {
    /// The format whose suffix ends `path`, in either case. The longest suffix decides.
    ///
    /// # Errors
    /// If there is none.
    pub fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let suffix_length = |format: &Self| {
            format.suffixes().iter().find(|suffix| name.ends_with(**suffix)).map(|it| it.len())
        };
        let matching = Self::ALL.into_iter().filter(|format| suffix_length(format).is_some());
        matching.max_by_key(suffix_length).ok_or_else(|| {
            let (path, known) = (path.display(), Self::ALL.map(|it| it.suffixes()[0]).join(", "));
            Error::input(format!("the name {path} does not say which format to write"))
                .with_help(format!("end it in one of {known}, or give option `format`"))
        })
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
