//! The memory of a state vector.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::support::pack::Pack;

/// From 4 MB on a vector is mapped, so that it can ask for huge pages.
const MAPPED_PACKS: usize = 1 << 15;

/// Packs that can grow in place up to a capacity. Huge pages matter because, with ordinary ones,
/// the first write to a long vector takes as long as two QAOA layers.
#[derive(Default)]
pub(crate) struct Amplitudes {
    /// Its pages take no memory until they are touched.
    mapped: Option<MmapMut>,
    heap: Vec<Pack>,
    length: usize,
    capacity: usize,
}

impl Amplitudes {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { capacity, ..Self::default() }
    }

    /// Keeps the first packs. The values of any new ones are to be overwritten.
    pub fn resize(&mut self, length: usize) {
        if self.capacity >= MAPPED_PACKS && self.mapped.is_none() && self.heap.is_empty() {
            self.mapped = MmapMut::map_anon(self.capacity * size_of::<Pack>()).ok();
            #[cfg(target_os = "linux")]
            if let Some(mapped) = &self.mapped {
                // If the system refuses, ordinary pages are used, which are only slower.
                let _ = mapped.advise(memmap2::Advice::HugePage);
            }
        }
        if self.mapped.is_none() {
            self.heap.resize(length, Pack::ZERO);
        }
        self.length = length;
    }
}

impl Deref for Amplitudes {
    type Target = [Pack];

    #[inline(always)]
    fn deref(&self) -> &[Pack] {
        match &self.mapped {
            Some(mapped) => &bytemuck::cast_slice(mapped)[..self.length],
            None => &self.heap,
        }
    }
}

impl DerefMut for Amplitudes {
    fn deref_mut(&mut self) -> &mut [Pack] {
        match &mut self.mapped {
            Some(mapped) => &mut bytemuck::cast_slice_mut(mapped)[..self.length],
            None => &mut self.heap,
        }
    }
}
