//! Finding room for transfers on the bus of an Urukul card.

use std::collections::BTreeMap;
use std::ops::Range;

/// Intervals of time that do not overlap, in nanoseconds.
#[derive(Default)]
pub(super) struct Busy(BTreeMap<u64, u64>);

impl Busy {
    /// Adds an interval, and joins it with those that it meets.
    pub fn take(&mut self, mut span: Range<u64>) {
        while let Some(other) = self.last_in(&span) {
            self.0.remove(&other.start);
            span = span.start.min(other.start)..span.end.max(other.end);
        }
        self.0.insert(span.start, span.end);
    }

    /// The last interval that meets `span`.
    pub fn last_in(&self, span: &Range<u64>) -> Option<Range<u64>> {
        let (&start, &end) = self.0.range(..span.end).next_back()?;
        (end > span.start).then_some(start..end)
    }
}

/// The first start from `from_ns` on, in whole `grid_ns`, at which each span after it is free of its intervals.
pub(super) fn first_free(needs: &[(&Busy, Range<u64>)], from_ns: u64, grid_ns: u64) -> u64 {
    let mut at_ns = from_ns.next_multiple_of(grid_ns);
    loop {
        let clear_from = |(busy, span): &(&Busy, Range<u64>)| {
            Some(busy.last_in(&(at_ns + span.start..at_ns + span.end))?.end - span.start)
        };
        match needs.iter().find_map(clear_from) {
            Some(later_ns) => at_ns = later_ns.next_multiple_of(grid_ns),
            None => return at_ns,
        }
    }
}

/// The last start, in whole `grid_ns`, of a free time of this length that ends by `until_ns`.
pub(super) fn last_free(
    busy: &Busy,
    length_ns: u64,
    mut until_ns: u64,
    grid_ns: u64,
) -> Option<u64> {
    loop {
        let at_ns = until_ns.checked_sub(length_ns)? / grid_ns * grid_ns;
        match busy.last_in(&(at_ns..at_ns + length_ns)) {
            Some(other) => until_ns = other.start,
            None => return Some(at_ns),
        }
    }
}
