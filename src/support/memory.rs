//! Checking that a job fits in memory before anything is allocated.

use std::fs;

use sysinfo::System;

use super::error::{Error, Result};
use super::units::significant;

/// A job that needs fewer bytes than this is not checked.
const MIN_CHECKED_BYTES: f64 = 32e6;
/// The free memory that is assumed if the system does not report it.
const ASSUMED_FREE_BYTES: f64 = 16e9;

/// Refuses `what` if it needs more bytes than this process can get.
pub(crate) fn ensure(what: &str, bytes: f64) -> Result<()> {
    if bytes < MIN_CHECKED_BYTES {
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
    let Ok(mut system) = System::new() else { return ASSUMED_FREE_BYTES };
    system.refresh_memory();
    let free = match system.total_memory() {
        0 => ASSUMED_FREE_BYTES,
        _ => system.available_memory() as f64,
    };
    // A container's own figure of free memory counts the file cache as used, though the system
    // frees the cache on demand.
    let container = system.cgroup_limits().map(|it| it.total_memory as f64 - it.rss as f64);
    let limits = [
        container,
        left_under_ulimit("Max address space", "VmSize:"),
        left_under_ulimit("Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().fold(free, f64::min).max(0.0)
}

/// The bytes that are left under a `ulimit` on Linux, which `sysinfo` does not report.
fn left_under_ulimit(limit: &str, use_in_kib: &str) -> Option<f64> {
    let number = |path: &str, key: &str| -> Option<f64> {
        let text = fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    Some(number("/proc/self/limits", limit)? - 1024.0 * number("/proc/self/status", use_in_kib)?)
}

/// Stops glibc from giving a freed matrix's pages back, only to fault them in again for the next one. Once it has
/// seen a block of up to 32 MiB freed, it keeps twice that much. The block is never touched, so it uses no memory.
pub(crate) fn keep_freed_pages() {
    let mut block = Vec::<u8>::new();
    if block.try_reserve_exact(31 << 20).is_ok() {
        std::hint::black_box(block);
    }
}
