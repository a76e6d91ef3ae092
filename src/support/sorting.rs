//! A stable sort that is compiled only once.
//!
//! The standard sort is compiled again for every comparison, which takes a tenth of a second each
//! time. This one is slower, so the few lists of millions keep the standard one.

use std::cmp::Ordering;

/// Up to this length a list is sorted in place, by insertion.
const SHORT: usize = 16;

/// The counterparts of `sort_by` and `sort_by_key`.
pub(crate) trait Sorting<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> Sorting<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        sort(self.len(), &mut (self, compare));
    }
}

trait List {
    fn compare(&self, a: usize, b: usize) -> Ordering;
    fn swap(&mut self, a: usize, b: usize);
}

impl<T, F: Fn(&T, &T) -> Ordering> List for (&mut [T], F) {
    fn compare(&self, a: usize, b: usize) -> Ordering {
        self.1(&self.0[a], &self.0[b])
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.0.swap(a, b);
    }
}

#[inline(never)]
fn sort(length: usize, list: &mut dyn List) {
    if length <= SHORT {
        for mut at in 1..length {
            while at > 0 && list.compare(at, at - 1).is_lt() {
                list.swap(at, at - 1);
                at -= 1;
            }
        }
        return;
    }
    let mut sources = Vec::from_iter(0..length);
    sources.sort_by(|&a, &b| list.compare(a, b));
    // Each cycle of the permutation is followed once, and its places are marked as done.
    for start in 0..length {
        let mut at = start;
        while sources[at] != start {
            let source = std::mem::replace(&mut sources[at], at);
            list.swap(at, source);
            at = source;
        }
        sources[at] = at;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_order_is_that_of_the_standard_stable_sort(keys in prop::collection::vec(0..12u8, 0..80)) {
            let mut ours = Vec::from_iter(keys.into_iter().enumerate());
            let mut standard = ours.clone();
            ours.order_by_key(|it| it.1);
            standard.sort_by_key(|it| it.1);
            prop_assert_eq!(ours, standard);
        }
    }
}
