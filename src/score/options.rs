//! The options that say how to read a file of counts.

use super::bits::BitOrder;

/// How to read counts. Whatever is left at its default is worked out from the file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CountsOptions {
    /// Where ion 0 stands. By default it is where the file says, and else leftmost. A vendor's format has its own order.
    pub bit_order: Option<BitOrder>,
    /// For a file of photon numbers: how they become bits.
    pub threshold: Option<Threshold>,
    /// For a scan: the name of a column and the value of the rows to read. The value `*` pools all rows.
    pub conditions: Vec<(String, String)>,
}

impl From<BitOrder> for CountsOptions {
    /// The default order gives way to one that the file states.
    fn from(order: BitOrder) -> Self {
        Self { bit_order: Some(order).filter(|&it| it != BitOrder::default()), ..Self::default() }
    }
}

/// How photon numbers become bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Threshold {
    /// An ion that gives more photons than this is bright.
    pub photons: u64,
    /// Whether a bright ion is |1⟩. Otherwise it is |0⟩.
    pub bright_is_one: bool,
}

impl Threshold {
    /// An ion that gives more than so many photons is bright, and |1⟩.
    pub fn new(photons: u64) -> Self {
        Self { photons, bright_is_one: true }
    }
}
