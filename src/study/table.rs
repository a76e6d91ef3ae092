//! A sweep's CSV file, which grows by a row as each run ends so that the sweep can resume.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::row::{Row, write_csv, write_records};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::io::atomic;

pub(super) struct SweepTable {
    path: PathBuf,
    /// The rows that the file already had, and the index of each run's latest row among them.
    earlier: Vec<Row>,
    latest: HashMap<String, usize>,
    /// Opened with the first new row, so that a sweep that fails at once leaves no file.
    file: Mutex<Option<File>>,
}

impl SweepTable {
    /// Reads what an earlier sweep left at `path`. Any other file there is refused and kept.
    pub fn open(path: &Path) -> Result<Self> {
        let earlier = match fs::read(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
            Err(cause) => return Err(failure(path, &cause)),
            Ok(bytes) => parse(&bytes).map_err(|line| {
                Error::input("the file exists and is not a sweep's table, so it cannot be resumed")
                    .with_help("remove it, or choose another output")
                    .at(&path.display().to_string(), Some(line), None)
            })?,
        };
        let latest = earlier.iter().map(Row::key).zip(0..).collect();
        Ok(Self { path: path.to_owned(), earlier, latest, file: Mutex::new(None) })
    }

    pub fn find(&self, key: &str) -> Option<&Row> {
        self.latest.get(key).map(|&index| &self.earlier[index])
    }

    pub fn append(&self, row: &Row) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = &mut *file {
            let mut line = Vec::new();
            write_records([row], false, &mut line)?;
            return file.write_all(&line).map_err(|cause| failure(&self.path, &cause));
        }
        // Rewriting the old rows drops a last one that an interruption left incomplete.
        atomic::write(&self.path, |out| {
            write_records(self.earlier.iter().chain([row]), true, out)
        })?;
        let opened = File::options().append(true).open(&self.path);
        *file = Some(opened.map_err(|cause| failure(&self.path, &cause))?);
        Ok(())
    }

    /// Rewrites the file with `rows` first, followed by the rows of other sweeps. Returns the
    /// number of those other rows.
    pub fn close(mut self, rows: &[Row]) -> Result<usize> {
        for row in rows {
            self.latest.remove(&row.key());
        }
        let mut others: Vec<usize> = self.latest.into_values().collect();
        others.sort_unstable();
        let all = rows.iter().chain(others.iter().map(|&index| &self.earlier[index]));
        drop(self.file);
        atomic::write(&self.path, |out| write_records(all, true, out))?;
        Ok(others.len())
    }
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot update {}: {cause}", path.display()))
}

/// Returns the complete rows, or the number of the first line that cannot be read as a row.
fn parse(bytes: &[u8]) -> Result<Vec<Row>, usize> {
    let mut sample = Vec::new();
    write_csv(&[Row::default()], &mut sample).map_err(|_| 1_usize)?;
    let header = |bytes| csv::Reader::from_reader(bytes).byte_headers().ok().cloned();
    if !bytes.is_empty() && header(bytes) != header(&sample) {
        return Err(1);
    }
    let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let rows = csv::Reader::from_reader(&bytes[..whole]).into_deserialize();
    rows.collect::<Result<_, _>>()
        .map_err(|cause| cause.position().map_or(1, |at| at.line() as usize))
}
