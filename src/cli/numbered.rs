//! Writing several schedules to numbered files.

use std::path::{Path, PathBuf};

use super::console::Console;
use super::outputs::{check_files, destinations};
use crate::output::{Format, Output};
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::atomic;
use crate::support::parallel;

/// The files of this many numbers are open at once.
const BATCH: usize = 32;
/// In an output's name, this is replaced by the number.
const PLACEHOLDER: &str = "{}";

/// For each number, the files that have it.
pub(super) struct NumberedFiles(pub Vec<Vec<(PathBuf, Format)>>);

fn numbered(path: &Path, format: Format, point: usize, count: usize) -> PathBuf {
    let name = path.to_string_lossy();
    let number = format!("{point:0width$}", width = (count - 1).to_string().len());
    if name.contains(PLACEHOLDER) {
        return name.replace(PLACEHOLDER, &number).into();
    } else if count == 1 {
        return path.to_owned();
    }
    let suffix =
        format.suffixes().iter().find(|suffix| name.to_ascii_lowercase().ends_with(**suffix));
    let (stem, suffix) = name.split_at(name.len() - suffix.map_or(0, |suffix| suffix.len()));
    format!("{stem}_{number}{suffix}").into()
}

impl NumberedFiles {
    /// The files for `count` numbers. None may be one of the `inputs`.
    pub fn plan(
        outputs: &[PathBuf],
        format: Option<Format>,
        count: usize,
        inputs: &[&Path],
    ) -> Result<Self> {
        let mut files = vec![Vec::new(); count];
        for path in destinations(outputs, format) {
            let is_stream = atomic::is_standard_output(path);
            if is_stream && count > 1 {
                return Err(Error::input(format!("{count} points cannot share standard output"))
                    .with_help("name their files with -o, as in -o point_{}.yaml"));
            }
            let format = match format {
                Some(format) if is_stream || outputs.len() == 1 => format,
                None if is_stream => Format::Yaml,
                given => Format::of(path).or_else(|error| given.ok_or(error))?,
            };
            for (point, files) in files.iter_mut().enumerate() {
                files.push((numbered(path, format, point, count), format));
            }
        }
        check_files(&files.concat(), inputs).map(|()| Self(files))
    }

    pub fn names_of(&self, number: usize) -> Vec<String> {
        self.0[number].iter().map(|(path, _)| path.display().to_string()).collect()
    }

    pub fn names(&self) -> Vec<String> {
        (0..self.0.len()).flat_map(|number| self.names_of(number)).collect()
    }

    pub fn uses_stdout(&self) -> bool {
        self.0.iter().flatten().any(|(path, _)| atomic::is_standard_output(path))
    }

    /// Shares the schedules evenly among the numbers, and writes all files or none.
    pub fn write(&self, schedules: &[Schedule], console: &Console) -> Result<()> {
        let jobs: Vec<_> = schedules.chunks(schedules.len() / self.0.len()).zip(&self.0).collect();
        let (mut bundle, mut all_notes) = (atomic::Bundle::default(), Vec::new());
        for batch in jobs.chunks(BATCH) {
            let each = parallel::try_map(batch, |(points, files)| {
                files
                    .iter()
                    .map(|(path, format)| Output::new(*format).drafts(points, path))
                    .collect::<Result<Vec<_>>>()
            });
            let (drafts, notes): (Vec<_>, Vec<_>) = each?.into_iter().flatten().unzip();
            drafts.into_iter().flatten().try_for_each(|draft| bundle.add(draft))?;
            let paths = batch.iter().flat_map(|(_, files)| files.iter());
            all_notes.extend(paths.map(|(path, _)| path.as_path()).zip(notes));
        }
        atomic::defer_interrupts();
        bundle.publish()?;
        console.file_notes(&all_notes);
        Ok(())
    }
}
