//! Reading a file of counts.

use std::path::Path;

use super::bits::BitOrder;
use super::counts::Counts;
use super::{json, results, table};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, TextFile};

impl Counts {
    /// Reads a file of counts of `ions` bits each.
    ///
    /// It may be JSON, a table, a workbook or a NumPy array, with a count for each outcome or an
    /// outcome for each shot. The result files of AQT, Braket, IonQ, Qiskit and Quantinuum have a
    /// bit order of their own, which takes the place of `order`.
    ///
    /// # Errors
    /// As [`Counts::new`], with the file and line; and on a count that is not a whole number.
    pub fn load(path: impl AsRef<Path>, ions: usize, order: BitOrder) -> Result<Self> {
        Self::read(Source::load_as(path.as_ref(), None)?, ions, &[], order)
    }

    /// As [`Counts::load`], for the ions of a schedule. Columns may then be named for its nodes.
    ///
    /// # Errors
    /// As [`Counts::load`].
    pub fn load_for(path: impl AsRef<Path>, schedule: &Schedule, order: BitOrder) -> Result<Self> {
        Self::read(
            Source::load_as(path.as_ref(), None)?,
            schedule.ions.len(),
            &schedule.ions,
            order,
        )
    }

    pub(crate) fn read(
        source: Source,
        ions: usize,
        labels: &[String],
        order: BitOrder,
    ) -> Result<Self> {
        let Source { name, text, notes } = source;
        if results::recognises(&text) {
            let error = Error::input(
                "these are the results of a control program, with the values of each point",
            );
            return Err(error.with_help("score them as a scan").at(&name, None, None));
        }
        let mut counts = Self::empty(ions, order);
        counts.notes = notes;
        // Python prints a `collections.Counter` as a call.
        let call = text.trim().strip_prefix("Counter(").and_then(|rest| rest.strip_suffix(')'));
        let file = TextFile { name: &name, text: call.unwrap_or(&text) };
        let done = match json::recognises(file.text) {
            true => json::read(&mut counts, file),
            false => table::read(&mut counts, file, labels),
        };
        let done = done.and_then(|()| counts.non_empty());
        done.map_err(|error| error.at(&name, None, None))
    }
}
