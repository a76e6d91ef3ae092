//! Modes as a lab measures them, written inline or read from CSV files.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calibration_table::{self, Quantity};
use super::per_ion::PerIon;
use super::resolved::{Coupling, Mode};
use crate::support::error::Result;
use crate::support::io::Source;

const KEY: &str = "coupling.measured";
/// No ion trap has a mode this slow, so such a frequency is in another unit.
const MIN_MODE_HZ: f64 = 10e3;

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

/// The files from which a target was read.
#[derive(Debug, Clone, Default)]
pub(super) struct Sources {
    pub paths: Vec<PathBuf>,
    /// What was assumed in reading them, such as their encoding or unit.
    pub notes: Vec<String>,
}

/// Numbers, or the name of a CSV file that holds them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "numbers in the shape of this key, or the name of a CSV file")]
pub(crate) enum OrFile<T> {
    Inline(T),
    File(String),
}

impl<T> OrFile<T> {
    /// The numbers. `key` names them in the error.
    pub(super) fn get(&self, key: &str) -> Result<&T, String> {
        match self {
            Self::Inline(value) => Ok(value),
            Self::File(file) => Err(format!("{key} names {file}, which has not been read")),
        }
    }

    /// Replaces a file's name by its rows of numbers, which `shape` arranges.
    pub(super) fn read(
        &mut self,
        quantity: Quantity,
        (folder, sources): (&Path, &mut Sources),
        shape: fn(Vec<Vec<f64>>) -> T,
    ) -> Result<()> {
        let Self::File(file) = self else { return Ok(()) };
        let help = "write the numbers, or name a CSV file from the target file's folder";
        let path = folder.join(file);
        let source =
            Source::load_as(&path, None).map_err(|it| it.about(quantity.key()).with_help(help))?;
        *self =
            Self::Inline(shape(calibration_table::read(&source, quantity, &mut sources.notes)?));
        sources.notes.extend(source.notes);
        sources.paths.push(path);
        Ok(())
    }
}

/// How alike the entries of a mode's vector are: 1 if they are all equal, and 0 if they add up to
/// 0.
pub(super) fn evenness(vector: &[f64]) -> f64 {
    let squares: f64 = vector.iter().map(|entry| entry * entry).sum();
    vector.iter().sum::<f64>().abs() / (squares * vector.len() as f64).sqrt().max(f64::MIN_POSITIVE)
}

impl Measured {
    /// Reads the CSV files from `folder` and keeps their numbers, so that the files are not needed
    /// again.
    pub(super) fn read_files(&mut self, folder: &Path, sources: &mut Sources) -> Result<()> {
        self.frequencies_hz
            .read(Quantity::ModeFrequencies, (folder, sources), |rows| rows.concat())?;
        self.lamb_dicke.read(Quantity::LambDicke, (folder, sources), |rows| rows)?;
        self.rabi_hz.read(Quantity::RabiRates, (folder, sources), |rows| {
            let rates = rows.concat();
            if let [one] = rates[..] { PerIon::Uniform(one) } else { PerIon::Each(rates) }
        })
    }

    /// The matrix of η, with a row for each ion and a column for each mode.
    pub(super) fn matrix(&self) -> &[Vec<f64>] {
        self.lamb_dicke.get("coupling.measured.lamb_dicke").map_or(&[], Vec::as_slice)
    }

    pub(super) fn rabi_hz(&self) -> Option<&PerIon> {
        self.rabi_hz.get("coupling.measured.rabi_hz").ok()
    }

    /// Sets the modes, and whichever of the Rabi rates and `com_hz` the target has left out. The
    /// centre-of-mass mode is then the one in which the ions move most alike.
    pub(super) fn fill(&self, coupling: &mut Coupling, ions: usize) -> Result<(), String> {
        let frequencies = self.frequencies_hz.get("coupling.measured.frequencies_hz")?;
        let (matrix, rabi_hz) = (
            self.lamb_dicke.get("coupling.measured.lamb_dicke")?,
            self.rabi_hz.get("coupling.measured.rabi_hz")?,
        );
        if let Some(hz) = frequencies.iter().find(|hz| !(MIN_MODE_HZ..f64::INFINITY).contains(*hz))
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
        rabi_hz.check_positive(&format!("{KEY}.rabi_hz"), ions)?;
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
