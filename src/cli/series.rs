//! The files of `ionweave simulate --series`.

use super::sweep::Files;
use crate::schedule::Schedule;
use crate::sim::SimulateOptions;
use crate::study::TimeSeries;
use crate::support::error::Result;
use crate::support::io::atomic::{self, Draft};

/// Does nothing if no file is asked for.
pub(super) fn write(
    schedule: &Schedule,
    options: &SimulateOptions,
    files: &Files<'_>,
) -> Result<()> {
    if files.names().is_empty() {
        return Ok(());
    }
    let series = TimeSeries::new(schedule, options)?;
    let table = files.csv.map(|path| Draft::new(path, |out| series.write_csv(out)));
    let plot = files.svg.map(|path| Draft::new(path, |out| series.write_svg(out)));
    atomic::publish(table.into_iter().chain(plot).collect::<Result<_>>()?)
}
