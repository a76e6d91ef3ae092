//! How often each outcome was measured.

use std::collections::BTreeMap;

use super::bits::{self, BitOrder};
use crate::sim::engines::Estimate;
use crate::support::error::{Error, Result};

/// The most shots, so that every count is exact as a float.
const MAX_SHOTS: u64 = 1 << 53;
/// The most bits in all distinct outcomes together. Without it, a small file of short decimal
/// numbers could fill the memory.
const MAX_BITS: usize = 1 << 30;

/// How often each bit string was measured.
#[derive(Debug, Clone, PartialEq)]
pub struct Counts {
    pub(super) ions: usize,
    /// The bit order of the outcomes that are still to be added.
    pub(super) order: BitOrder,
    shots: u64,
    /// The count of each bit string, in which ion 0 is leftmost.
    by_bits: BTreeMap<String, u64>,
    /// What was assumed in reading them.
    pub(super) notes: Vec<String>,
    /// For simulated shots that are not independent: the standard error of the cut that they all share.
    pub(super) shared_error: Option<f64>,
}

/// Its error is never NaN.
impl Eq for Counts {}

impl Counts {
    /// Counts of `ions` bits each. A repeated bit string adds up. Spaces within one are skipped,
    /// and under [`BitOrder::Qiskit`] it may be hexadecimal, such as `0x1a`.
    ///
    /// # Errors
    /// On a string that is not `ions` bits, or if there are no shots.
    pub fn new<S: AsRef<str>>(
        counts: impl IntoIterator<Item = (S, u64)>,
        ions: usize,
        order: BitOrder,
    ) -> Result<Self> {
        let mut own = Self::empty(ions, order);
        counts.into_iter().try_for_each(|(bits, count)| own.add(bits.as_ref(), count))?;
        own.non_empty()
    }

    /// The number of shots.
    pub fn shots(&self) -> u64 {
        self.shots
    }

    /// Each bit string, with ion 0 leftmost, and its count.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> + Clone {
        self.by_bits.iter().map(|(bits, &count)| (bits.as_str(), count))
    }

    /// What was assumed in reading the counts from a file.
    pub fn warnings(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn ions(&self) -> usize {
        self.ions
    }

    /// The mean over the shots of a quantity that has one of `values` for each bit string.
    pub(crate) fn mean(&self, values: &[f64]) -> Estimate {
        Estimate::weighted(
            values.iter().zip(self.iter()).map(|(&value, (_, count))| (value, count as f64)),
        )
    }

    /// `size` of the shots, at equal steps through all of them in the order of their bit strings.
    pub(super) fn evenly_spaced(&self, size: usize) -> impl Iterator<Item = &str> {
        let taken = move |shots: u64| {
            ((2 * u128::from(shots) * size as u128 / u128::from(self.shots)).div_ceil(2)) as usize
        };
        let repeated = self.iter().scan(0, move |shots, (bits, count)| {
            *shots += count;
            Some(std::iter::repeat_n(bits, taken(*shots) - taken(*shots - count)))
        });
        repeated.flatten()
    }

    pub(super) fn get(&self, bits: &str) -> u64 {
        self.by_bits.get(bits).copied().unwrap_or(0)
    }

    pub(super) fn empty(ions: usize, order: BitOrder) -> Self {
        Self {
            ions,
            order,
            shots: 0,
            by_bits: BTreeMap::new(),
            notes: Vec::new(),
            shared_error: None,
        }
    }

    pub(super) fn non_empty(self) -> Result<Self> {
        if self.shots == 0 { Err(Error::input("the counts hold no shot")) } else { Ok(self) }
    }

    /// Switches to the bit order that the file's format prescribes, with a note that names it.
    pub(super) fn fix_order(&mut self, order: BitOrder, reading: &str) {
        let overruled = order == BitOrder::Ionweave && self.order != order;
        let ignored = if overruled { "; option `bit_order` does not apply" } else { "" };
        self.notes.push(format!("the counts are read as {reading}{ignored}"));
        self.order = order;
    }

    /// Adds a note, unless the same one is already there.
    pub(super) fn note(&mut self, note: &str) {
        if !self.notes.iter().any(|known| known == note) {
            self.notes.push(note.to_owned());
        }
    }

    pub(super) fn add(&mut self, written: &str, count: u64) -> Result<()> {
        let bits = bits::parse(written, self.ions, self.order)?;
        if self.order == BitOrder::Ionweave && written.starts_with("0b") {
            self.note("in the `0b` numbers ion 0 is leftmost; for Qiskit's, give option `bit_order=qiskit`");
        }
        self.shots = self.shots.saturating_add(count);
        if self.shots > MAX_SHOTS {
            return Err(Error::limit(format!("the counts add up to more than {MAX_SHOTS} shots")));
        } else if self.by_bits.len() * self.ions > MAX_BITS {
            return Err(Error::limit(format!(
                "the distinct outcomes have more than the limit of {MAX_BITS} bits"
            )));
        }
        if count > 0 {
            *self.by_bits.entry(bits).or_default() += count;
        }
        Ok(())
    }
}
