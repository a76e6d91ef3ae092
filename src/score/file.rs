//! Reading a file of counts.

use std::path::Path;

use super::bits::BitOrder;
use super::counts::Counts;
use super::options::CountsOptions;
use super::{arrays, json, photons, results, table, vendors};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, TextFile};
use crate::support::table::python;

impl Counts {
    /// Reads a file of counts of `ions` bits each.
    ///
    /// It may be JSON, a table, a workbook, or a NumPy, MATLAB or HDF5 file, with a count for each outcome or an
    /// outcome for each shot. The result files of AQT, Braket, IonQ, Qiskit and Quantinuum have a
    /// bit order of their own, which takes the place of `order`.
    ///
    /// # Errors
    /// As [`Counts::new`], with the file and line; and on a count that is not a whole number.
    pub fn load(path: impl AsRef<Path>, ions: usize, order: BitOrder) -> Result<Self> {
        Self::read(&Source::load_as(path.as_ref(), None)?, ions, &[], &order.into())
    }

    /// As [`Counts::load`], for the ions of a schedule. Columns may then be named for its nodes.
    ///
    /// # Errors
    /// As [`Counts::load`].
    pub fn load_for(path: impl AsRef<Path>, schedule: &Schedule, order: BitOrder) -> Result<Self> {
        Self::load_with(path, schedule, &order.into())
    }

    /// As [`Counts::load_for`], for a file that may also hold photon numbers or the settings of a scan.
    ///
    /// # Errors
    /// As [`Counts::load`]; and if the file holds several settings, or photon numbers, and `options` do not say how to read them.
    pub fn load_with(
        path: impl AsRef<Path>,
        schedule: &Schedule,
        options: &CountsOptions,
    ) -> Result<Self> {
        Self::read(
            &Source::load_as(path.as_ref(), None)?,
            schedule.ions.len(),
            &schedule.ions,
            options,
        )
    }

    pub(crate) fn read(
        source: &Source,
        ions: usize,
        labels: &[String],
        options: &CountsOptions,
    ) -> Result<Self> {
        let located = |error: Error| error.at(&source.name, None, None);
        if results::recognises(&source.text) {
            let several = || {
                Error::input(
                    "these are the results of a control program, with the values of each point",
                )
                .with_help("score them as a scan, or choose a point with option `where`")
            };
            let only = <[_; 1]>::try_from(results::read(source, ions, options)?);
            return only.map(|[(_, counts)]| counts).map_err(|_| located(several()));
        }
        let mut counts = Self::empty(ions, options.bit_order.unwrap_or_default());
        counts.notes.clone_from(&source.notes);
        counts.add_file(source, labels, options).and_then(|()| counts.non_empty()).map_err(located)
    }

    fn add_file(
        &mut self,
        source: &Source,
        labels: &[String],
        options: &CountsOptions,
    ) -> Result<()> {
        let text = python::without_numpy(python::without_container(&source.text));
        let file = TextFile { name: &source.name, text: &text };
        // NumPy prints an array without commas.
        let is_printed_array =
            text.trim_start().starts_with('[') && !text.contains([',', '{', '"', '\'']);
        if !source.arrays.is_empty() {
            arrays::read(self, &source.arrays, file, options)?;
        } else if is_printed_array {
            table::read(
                self,
                TextFile { text: &text.replace(['[', ']'], " "), ..file },
                labels,
                options,
            )?;
        } else if json::recognises(file.text) {
            let tree = json::parse(file)?;
            let mut reader = json::Reader::new(self, file, &tree, labels, options);
            vendors::read(&mut reader, &tree).unwrap_or_else(|| reader.own_file(&tree))?;
            reader.finish()?;
        } else {
            table::read(self, file, labels, options)?;
        }
        options.threshold.map_or(Ok(()), |threshold| photons::finish(self, threshold))
    }
}
