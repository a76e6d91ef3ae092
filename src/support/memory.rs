//! Whether a job fits in memory, asked before anything is allocated.

use std::fs;

use super::error::{Error, Result};
use super::units::significant;

/// Jobs below this many bytes are not worth asking about.
const SMALL: f64 = 32e6;
/// What is assumed where the system does not say.
const ASSUMED: f64 = 16e9;

/// Refuses `what` if it needs more bytes than this process can get.
pub(crate) fn ensure(what: &str, bytes: f64) -> Result<()> {
    if bytes < SMALL {
        return Ok(());
    }
    match available() {
        free if bytes <= free => Ok(()),
        free => Err(Error::limit(format!(
            "{what} needs {} of memory, and {} is available",
            describe(bytes),
            describe(free)
        ))),
    }
}

/// A size with the prefix that suits it.
pub(crate) fn describe(bytes: f64) -> String {
    if !bytes.is_finite() {
        return "more than 1e300 bytes".into();
    }
    let units = [(1e6, "MB"), (1e9, "GB"), (1e12, "TB")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| bytes < scale * 1e3).unwrap_or((1.0, "bytes"));
    format!("{} {unit}", significant(bytes / scale, 3))
}

/// The least of the free memory, the container's limit and the address space that is left.
fn available() -> f64 {
    let number = |path: &str, key: &str| -> Option<f64> {
        let text = fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let used = |key: &str| number("/proc/self/status", key).unwrap_or(0.0) * 1024.0;
    let limits = [
        number("/sys/fs/cgroup/memory.max", "").map(|limit| limit - used("VmRSS:")),
        number("/proc/self/limits", "Max address space").map(|limit| limit - used("VmSize:")),
        number("/proc/self/limits", "Max data size").map(|limit| limit - used("VmData:")),
    ];
    let free = number("/proc/meminfo", "MemAvailable:").map_or(ASSUMED, |kb| kb * 1024.0);
    limits.into_iter().flatten().fold(free, f64::min).max(0.0)
}
