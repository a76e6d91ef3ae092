//! Many graphs through a grid of settings, in parallel.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use super::grid::{Grid, distinct_or};
use super::row::{Row, graph_name, key};
use super::run::{Run, StudiedGraph, check_dephasing};
use super::table::SweepTable;
use crate::graph::ReadOptions;
use crate::reduce;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::random::DEFAULT_SEED;
use crate::support::sorting::Sorting;

/// Files with these suffixes are skipped in a folder of graphs.
const NOT_GRAPHS: [&str; 7] = ["md", "svg", "png", "pdf", "html", "py", "ipynb"];
const TASK: &str = "sweep";

/// Every combination of a graph, a setting, a dephasing rate and a seed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Sweep {
    /// Graph files, and folders to search for them.
    pub graphs: Vec<PathBuf>,
    /// How to read them.
    pub read: ReadOptions,
    /// How to compile them.
    pub grid: Grid,
    /// The rates Γ at which to optimise one QAOA layer. With none, that is left out.
    pub dephasing: Vec<f64>,
    /// The seeds; by default the default seed.
    pub seeds: Vec<u64>,
    /// Whether to leave out the cut values, which take most of the time.
    pub skip_cuts: bool,
}

/// The result of a sweep.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Swept {
    /// A row for each run that succeeded, in the order of [`Sweep::runs`].
    pub rows: Vec<Row>,
    /// How many of them the table already held.
    pub resumed: usize,
    /// Why the other runs failed, once for each graph and cause.
    pub failures: Vec<Error>,
    /// What was assumed in reading the graphs.
    pub notes: Vec<String>,
}

impl Sweep {
    /// The runs, by graph, setting, dephasing rate and seed.
    ///
    /// # Errors
    /// If the grid is invalid, or if there is no file to read.
    pub fn runs(&self) -> Result<Vec<Run>> {
        let settings = self.grid.settings()?;
        self.dephasing.iter().try_for_each(|&rate| check_dephasing(rate))?;
        let rates: Vec<_> = self.dephasing.iter().copied().map(Some).collect();
        let (rates, seeds) = (distinct_or(&rates, None), distinct_or(&self.seeds, DEFAULT_SEED));
        let mut runs = Vec::new();
        for graph in self.files()? {
            for setting in &settings {
                for &dephasing in &rates {
                    runs.extend(seeds.iter().map(|&seed| Run {
                        graph: graph.clone(),
                        read: self.read.clone(),
                        setting: setting.clone(),
                        dephasing,
                        seed,
                        skip_cuts: self.skip_cuts,
                    }));
                }
            }
        }
        Ok(runs)
    }

    /// The graph files, with each folder's in order of name.
    pub(crate) fn files(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for path in &self.graphs {
            if path == Path::new("-") {
                return Err(Error::input("a sweep reads files and folders, not standard input"));
            }
            match path.is_dir() {
                true => list(path, &mut files)?,
                false => files.push(path.clone()),
            }
        }
        let mut seen = std::collections::HashSet::new();
        files.retain(|file| seen.insert(file.clone()));
        match files.is_empty() {
            true => Err(Error::input("there is no graph file to sweep")),
            false => Ok(files),
        }
    }

    /// Carries out all runs. A graph or run that fails is reported in the result.
    ///
    /// With a `table`, each row is added to that CSV file as its run ends, and rows that are
    /// already there are not computed again unless their graph has changed.
    ///
    /// # Errors
    /// As [`Sweep::runs`], or if the table cannot be written, or if the monitor stops the sweep.
    pub fn execute(&self, table: Option<&Path>, monitor: &Monitor) -> Result<Swept> {
        let runs = self.runs()?;
        let table = table.map(SweepTable::open).transpose()?;
        let done = AtomicUsize::new(0);
        let advance = |count: usize| {
            let done = done.fetch_add(count, Ordering::Relaxed) + count;
            monitor.step(TASK, done, runs.len()).map(|()| monitor.within(TASK, done, runs.len()))
        };
        let graphs: Vec<&[Run]> = runs.chunk_by(|a, b| a.graph == b.graph).collect();
        let parts = parallel::try_map(&graphs, |runs| sweep_graph(runs, table.as_ref(), &advance));
        let mut swept = Swept::default();
        for part in parts? {
            swept.rows.extend(part.rows);
            swept.resumed += part.resumed;
            swept.failures.extend(part.failures);
            swept.notes.extend(part.notes);
        }
        if let Some(table) = table.filter(|_| !swept.rows.is_empty())
            && let others @ 1.. = table.close(&swept.rows)?
        {
            swept.notes.push(format!("the table keeps {others} earlier rows outside this sweep"));
        }
        Ok(swept)
    }
}

/// Runs all `runs` of one graph. `advance` counts runs as done, and returns a monitor for the next.
fn sweep_graph(
    runs: &[Run],
    table: Option<&SweepTable>,
    advance: &(impl Fn(usize) -> Result<Monitor> + Sync),
) -> Result<Swept> {
    let name = graph_name(&runs[0].graph);
    let mut swept = Swept::default();
    let input = reduce::read(&runs[0].graph, &runs[0].read);
    let read = input.as_ref().map_err(Error::clone);
    let studied = read.and_then(|input| StudiedGraph::new(&input.graph, input.layers.as_ref()));
    let studied = match studied {
        Ok(studied) => studied,
        Err(error) => {
            swept.failures.push(error.at(&name, None, None));
            return advance(runs.len()).map(|_| swept);
        }
    };
    swept.notes.extend(input.iter().flat_map(|i| &i.notes).map(|note| format!("{name}: {note}")));
    let earlier = |run: &Run| {
        let row = table?.find(&key(&name, &run.setting, run.dephasing, run.seed))?;
        (row.fingerprint == studied.fingerprint && (run.skip_cuts || row.cut.is_some()))
            .then_some(row)
    };
    swept.resumed = runs.iter().filter_map(earlier).count();
    if swept.resumed < runs.len() && !runs[0].skip_cuts {
        // The best cut is found before the runs start, since otherwise several would search for it
        // at once.
        studied.best_cut();
    }
    // The outer result ends the sweep; the inner one ends only its run.
    let outcome = |run: &Run| -> Result<Result<Row>> {
        let row = match earlier(run) {
            Some(row) => Ok(row.clone()),
            None => match studied.row(run, &advance(0)?) {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Ok(row) => Ok(table.map_or(Ok(()), |table| table.append(&row)).map(|()| row)?),
                Err(error) => Err(error),
            },
        };
        advance(1).map(|_| row)
    };
    let mut causes = Vec::new();
    for (run, row) in runs.iter().zip(parallel::try_map(runs, outcome)?) {
        match row {
            Ok(row) => swept.rows.push(row),
            Err(error) if causes.iter().any(|cause| cause == error.message()) => {}
            Err(error) => {
                causes.push(error.message().to_owned());
                swept.failures.push(error.about(&run.setting).at(&name, None, None));
            }
        }
    }
    Ok(swept)
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|cause| {
        Error::new(ErrorKind::Io, format!("cannot read {}: {cause}", folder.display()))
    })?;
    entries.order_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_lowercase());
        let suffix = name.rsplit_once('.').map_or("", |(_, suffix)| suffix);
        if [".", "readme", "license"].iter().any(|start| name.starts_with(start)) {
            continue;
        } else if entry.file_type()?.is_dir() {
            list(&path, files)?;
        } else if path.is_file() && !NOT_GRAPHS.contains(&suffix) && !is_table(&path, suffix) {
            files.push(path);
        }
    }
    Ok(())
}

/// Whether the file is a sweep's own output, which may well lie among its graphs.
fn is_table(path: &Path, suffix: &str) -> bool {
    let header = |mut reader: csv::Reader<_>| {
        reader
            .headers()
            .is_ok_and(|names| names.iter().take(4).eq(["graph", "nodes", "edges", "method"]))
    };
    suffix == "csv" && csv::Reader::from_path(path).is_ok_and(header)
}
