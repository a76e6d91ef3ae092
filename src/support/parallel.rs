//! Maps over a list on all threads, with the results in order.
//!
//! Each use of one of rayon's iterators compiles the whole scheduler again, which takes a sixth of a
//! second. These functions share one copy of it. Only the innermost kernels use rayon directly.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::support::error::Result;

#[inline(never)]
fn for_each(indices: Range<usize>, task_length: usize, work: &(dyn Fn(usize) + Sync)) {
    if indices.len() <= task_length.max(1) {
        return indices.for_each(work);
    }
    let middle = indices.start + indices.len() / 2;
    rayon::join(
        || for_each(indices.start..middle, task_length, work),
        || for_each(middle..indices.end, task_length, work),
    );
}

/// Is compiled once for each type of result. It leaves out the indices for which `work` gives nothing.
#[inline(never)]
fn collect<T: Send>(
    count: usize,
    task_length: usize,
    work: &(dyn Fn(usize) -> Option<T> + Sync),
) -> Vec<T> {
    let mut slots = Vec::new();
    slots.resize_with(count, || Mutex::new(None));
    for_each(0..count, task_length, &|index| {
        let result = work(index);
        *slots[index].lock().unwrap_or_else(PoisonError::into_inner) = result;
    });
    let mut results = Vec::with_capacity(count);
    for slot in slots {
        if let Ok(Some(result)) = slot.into_inner() {
            results.push(result);
        }
    }
    results
}

/// `work` on each index below `count`.
pub(crate) fn indices<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    indices_in_tasks(count, 1, work)
}

/// As [`indices`], for work so quick that a thread should take up to `task_length` indices at once.
pub(crate) fn indices_in_tasks<T: Send>(
    count: usize,
    task_length: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    collect(count, task_length, &|index| Some(work(index)))
}

/// As [`indices`], or the error of the lowest index that fails. Higher ones are then not started.
pub(crate) fn try_indices<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (failed, error) = (AtomicUsize::new(count), Mutex::new(None));
    let results = collect(count, 1, &|index| {
        let result = (index < failed.load(Ordering::Relaxed)).then(|| work(index))?;
        let keep = |cause| {
            let mut error = error.lock().unwrap_or_else(PoisonError::into_inner);
            if index < failed.fetch_min(index, Ordering::Relaxed) {
                *error = Some(cause);
            }
        };
        result.map_err(keep).ok()
    });
    error.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(results), Err)
}

/// `work` on each item.
pub(crate) fn map<'a, I: Sync, T: Send>(
    items: &'a [I],
    work: impl Fn(&'a I) -> T + Sync,
) -> Vec<T> {
    indices(items.len(), |index| work(&items[index]))
}

/// As [`map`], or the error of the first item that fails.
pub(crate) fn try_map<'a, I: Sync, T: Send>(
    items: &'a [I],
    work: impl Fn(&'a I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    try_indices(items.len(), |index| work(&items[index]))
}

/// As [`map`], for work that takes each item over.
pub(crate) fn into_map<I: Send, T: Send>(items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let items = Vec::from_iter(items.into_iter().map(|item| Mutex::new(Some(item))));
    collect(items.len(), 1, &|index| items[index].lock().ok()?.take().map(&work))
}

/// Runs two functions at once.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    #[inline(never)]
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|it| it()), &mut || b = second.take().map(|it| it()));
    a.zip(b).expect("rayon runs each function once")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::error::Error;

    #[test]
    fn results_come_in_order_and_the_first_error_wins() {
        for count in [0, 1, 2, 7, 1000] {
            let squares = Vec::from_iter((0..count).map(|it| it * it));
            assert_eq!(indices_in_tasks(count, 3, |it| it * it), squares);
            assert_eq!(into_map((0..count).collect(), |it| it * it), squares);
            assert_eq!(try_map(&squares, |it| Ok(*it)).unwrap(), squares);
        }
        for first in [0, 499, 500, 999] {
            let work = |it| if it < first { Ok(it) } else { Err(Error::input(format!("{it}"))) };
            assert_eq!(try_indices(1000, work).unwrap_err().to_string(), format!("{first}"));
        }
        assert_eq!(join(|| 1, || "two"), (1, "two"));
    }
}
