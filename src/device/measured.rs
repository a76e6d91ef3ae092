//! Modes as a lab measures them, written inline or read from CSV files.

use std::f64::consts::TAU;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::{one_per_ion, positive};
use super::resolved::{Coupling, Mode, PerIon};
use crate::support::error::{Error, Result};
use crate::support::io::{Source, excerpt};

const KEY: &str = "coupling.measured";
/// No ion trap has a mode this slow, so such a frequency is in another unit.
const LEAST_MODE_HZ: f64 = 10e3;

/// Modes with `g_im = η_im·Ω_i`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Measured {
    /// The frequency of each mode.
    pub frequencies_hz: OrFile<Vec<f64>>,
    /// η with its sign: a row for each ion, and a column for each mode.
    pub lamb_dicke: OrFile<Vec<Vec<f64>>>,
    /// Ω/2π of one tone at full amplitude: a number, or one for each ion.
    pub rabi_hz: OrFile<PerIon>,
}

/// Numbers, or the name of a CSV file that holds them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "numbers in the shape of this key, or the name of a CSV file")]
pub(crate) enum OrFile<T> {
    Inline(T),
    File(String),
}

impl<T> OrFile<T> {
    fn get(&self, name: &str) -> Result<&T, String> {
        match self {
            Self::Inline(value) => Ok(value),
            Self::File(file) => Err(format!("{KEY}.{name} names {file}, which has not been read")),
        }
    }

    /// Replaces a file's name by its numbers. `shaped` gives None if the rows are no list.
    fn read(
        &mut self,
        name: &str,
        folder: &Path,
        notes: &mut Vec<String>,
        shaped: impl FnOnce(Vec<Vec<f64>>) -> Option<T>,
    ) -> Result<()> {
        let Self::File(file) = self else { return Ok(()) };
        let source = Source::load(&folder.join(&*file)).map_err(|error| {
            Error::new(error.kind(), format!("{KEY}.{name}: {}", error.message()))
                .with_help("write the numbers, or name a CSV file from the target file's folder")
        })?;
        let wrong = || Error::input(format!("{KEY}.{name} needs one row or one column of numbers"));
        let value = shaped(rows(name, &source)?);
        *self = Self::Inline(value.ok_or_else(|| wrong().at(&source.name, None, None))?);
        notes.extend(source.notes);
        Ok(())
    }
}

/// The rows of a table of numbers. Its first row may name the columns, and `#` starts a comment.
fn rows(name: &str, source: &Source) -> Result<Vec<Vec<f64>>> {
    let lines = source.text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    let mut rows = Vec::new();
    for (index, (line, number)) in lines.zip(1..).filter(|(line, _)| !line.is_empty()).enumerate() {
        let cells: Vec<&str> = match [';', '\t', ','].into_iter().find(|mark| line.contains(*mark))
        {
            Some(mark) => line.split(mark).map(|cell| cell.trim().trim_matches('"')).collect(),
            None => line.split_whitespace().map(|cell| cell.trim_matches('"')).collect(),
        };
        let value = |cell: &&str| cell.parse::<f64>().ok().filter(|value| value.is_finite());
        let is_word =
            |cell: &&str| cell.starts_with(char::is_alphabetic) && cell.parse::<f64>().is_err();
        match cells.iter().find(|cell| value(cell).is_none()) {
            None => rows.push(cells.iter().filter_map(value).collect()),
            Some(_) if index == 0 && cells.iter().all(is_word) => {}
            Some(cell) => {
                return Err(Error::input(format!(
                    "{KEY}.{name} holds {}, which is not a number",
                    excerpt(cell)
                ))
                .at(&source.name, Some(number), None)
                .with_help(
                    "the file holds numbers with a decimal point, and at most a first row of names",
                ));
            }
        }
    }
    Ok(rows)
}

fn as_list(rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    (rows.len() == 1 || rows.iter().all(|row| row.len() == 1)).then(|| rows.concat())
}

/// 1 for a vector whose entries are all equal, and 0 for one whose entries add up to 0.
pub(super) fn evenness(vector: &[f64]) -> f64 {
    let squares: f64 = vector.iter().map(|entry| entry * entry).sum();
    vector.iter().sum::<f64>().abs() / (squares * vector.len() as f64).sqrt().max(f64::MIN_POSITIVE)
}

impl Measured {
    /// Reads the files that it names, from `folder`, so that it no longer depends on them. Returns what
    /// was assumed in decoding them.
    pub(super) fn read_files(&mut self, folder: &Path) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        self.frequencies_hz.read("frequencies_hz", folder, &mut notes, as_list)?;
        self.lamb_dicke.read("lamb_dicke", folder, &mut notes, Some)?;
        self.rabi_hz.read("rabi_hz", folder, &mut notes, |rows| match &as_list(rows)?[..] {
            [one] => Some(PerIon::Uniform(*one)),
            each => Some(PerIon::Each(each.to_vec())),
        })?;
        Ok(notes)
    }

    /// η, by ion and mode.
    pub(super) fn matrix(&self) -> &[Vec<f64>] {
        self.lamb_dicke.get("lamb_dicke").map_or(&[], Vec::as_slice)
    }

    pub(super) fn rabi_hz(&self) -> Option<&PerIon> {
        self.rabi_hz.get("rabi_hz").ok()
    }

    /// Sets the modes, and whichever of the Rabi rates and `com_hz` the target has left out. The
    /// centre-of-mass mode is then the one in which the ions move most alike.
    pub(super) fn fill(&self, coupling: &mut Coupling, ions: usize) -> Result<(), String> {
        let frequencies = self.frequencies_hz.get("frequencies_hz")?;
        let (matrix, rabi_hz) = (self.lamb_dicke.get("lamb_dicke")?, self.rabi_hz.get("rabi_hz")?);
        if let Some(hz) =
            frequencies.iter().find(|hz| !(LEAST_MODE_HZ..f64::INFINITY).contains(*hz))
        {
            return Err(format!(
                "{KEY}.frequencies_hz holds {hz}, but needs each mode's whole frequency in Hz, not in \
                 kHz or MHz, and not its offset"
            ));
        }
        if let Some(row) = matrix.iter().find(|row| row.len() != frequencies.len()) {
            return Err(format!(
                "{KEY}.lamb_dicke has a row of {} values for {} frequencies; it has a row for each ion \
                 and a column for each mode",
                row.len(),
                frequencies.len()
            ));
        }
        if matrix.len() != ions {
            return Err(format!("{KEY}.lamb_dicke has {} rows for {ions} ions", matrix.len()));
        }
        if let Some(eta) = matrix.iter().flatten().find(|eta| eta.is_nan() || eta.abs() >= 1.0) {
            return Err(format!(
                "{KEY}.lamb_dicke holds {eta}, but η is a pure number well below 1"
            ));
        }
        let key = format!("{KEY}.rabi_hz");
        if let PerIon::Each(each) = rabi_hz {
            one_per_ion(&key, each, ions)?;
        }
        (0..ions).try_for_each(|ion| positive(&key, rabi_hz.get(ion)))?;
        let even = |mode: usize| evenness(&matrix.iter().map(|row| row[mode]).collect::<Vec<_>>());
        let most_even = (0..frequencies.len()).max_by(|&a, &b| even(a).total_cmp(&even(b)));
        let most_even = most_even.ok_or(format!("{KEY}.frequencies_hz is empty"))?;
        let com_hz = *coupling.com_hz.get_or_insert(frequencies[most_even]);
        if !frequencies.contains(&com_hz) {
            return Err(format!(
                "coupling.com_hz is {com_hz}, which is none of {KEY}.frequencies_hz; it may be left out"
            ));
        }
        let mode = |(mode, hz): (usize, &f64)| Mode {
            offset_hz: hz - com_hz,
            g: PerIon::Each(
                (0..ions).map(|ion| matrix[ion][mode] * TAU * rabi_hz.get(ion)).collect(),
            ),
        };
        coupling.modes = frequencies.iter().enumerate().map(mode).collect();
        coupling.rabi_hz.get_or_insert_with(|| rabi_hz.clone());
        Ok(())
    }
}
