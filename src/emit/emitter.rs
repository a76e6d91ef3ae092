//! What every output format implements.

use std::io::Write;
use std::path::Path;

use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::atomic;

/// An output format. Implement [`write`](Emitter::write) to add one.
pub trait Emitter {
    /// Writes `schedule` to `out`, in many small pieces.
    ///
    /// # Errors
    /// Of kind [`Unsupported`](crate::ErrorKind::Unsupported) for what the format cannot express.
    /// By then `out` may have been written to.
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()>;

    /// The output as text. An inconsistent schedule is refused before `write` sees it.
    fn render(&self, schedule: &Schedule) -> Result<String> {
        schedule.ensure_consistent()?;
        let mut bytes = Vec::new();
        self.write(schedule, &mut bytes)?;
        String::from_utf8(bytes).map_err(|_| Error::unsupported("this format is not text"))
    }

    /// Writes a file that appears whole or not at all. An inconsistent schedule is refused before
    /// `write` sees it.
    fn save(&self, schedule: &Schedule, path: &Path) -> Result<()> {
        schedule.ensure_consistent()?;
        atomic::write(path, |out| self.write(schedule, out))
    }
}
