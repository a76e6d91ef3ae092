//! Whether a job fits in memory, asked before anything is allocated.

use std::fs;

use sysinfo::System;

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
    let Ok(mut system) = System::new() else { return ASSUMED };
    system.refresh_memory();
    let free = match system.total_memory() {
        0 => ASSUMED,
        _ => system.available_memory() as f64,
    };
    // A container's own figure of free memory leaves out the file cache, which gives way.
    let container = system.cgroup_limits().map(|it| it.total_memory as f64 - it.rss as f64);
    let limits =
        [container, left_of("Max address space", "VmSize:"), left_of("Max data size", "VmData:")];
    limits.into_iter().flatten().fold(free, f64::min).max(0.0)
}

/// What is left of a `ulimit` on Linux, which `sysinfo` does not report.
fn left_of(limit: &str, use_in_kib: &str) -> Option<f64> {
    let number = |path: &str, key: &str| -> Option<f64> {
        let text = fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    Some(number("/proc/self/limits", limit)? - 1024.0 * number("/proc/self/status", use_in_kib)?)
}
