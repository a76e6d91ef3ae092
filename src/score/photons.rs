//! Photon numbers as bits.

use super::bits::BitOrder;
use super::counts::Counts;
use super::options::Threshold;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::number;
use crate::support::units::counted;

pub(super) fn needs_threshold() -> Error {
    Error::input("these are photon numbers, not bits")
        .with_help("give option `threshold`, the most photons of a dark ion")
}

pub(super) fn holds_bits() -> Error {
    Error::input("the file holds bit strings, so option `threshold` does not apply")
}

/// The bit string of one shot, in the order of its photon numbers.
pub(super) fn bits<'a>(
    cells: impl Iterator<Item = &'a str>,
    threshold: Threshold,
    ions: usize,
) -> Result<String> {
    let bit = |cell: &str| match number::lenient(cell).filter(|seen| seen.is_finite()) {
        Some(seen) if seen < 0.0 => Err(Error::input(format!("a shot has {seen} photons"))),
        Some(seen) => {
            Ok(if (seen > threshold.photons as f64) == threshold.bright_is_one { '1' } else { '0' })
        }
        None => Err(Error::input(format!("{} is no number of photons", excerpt(cell)))),
    };
    let bits: String = cells.map(bit).collect::<Result<_>>()?;
    if bits.len() == ions { Ok(bits) } else { Err(wrong_width(bits.len(), ions)) }
}

pub(super) fn wrong_width(numbers: usize, ions: usize) -> Error {
    let (numbers, ions) = (counted(numbers, "photon number"), counted(ions, "ion"));
    Error::input(format!("a shot has {numbers}, and the schedule has {ions}"))
        .with_help("give the photons of each ion, from a counter for each or from a camera")
}

/// Notes how the photons were read, and whether that leaves every ion dark or every ion bright.
pub(super) fn finish(
    counts: &mut Counts,
    Threshold { photons, bright_is_one }: Threshold,
) -> Result<()> {
    if counts.order == BitOrder::IonQ {
        return Err(Error::input("option `bit_order=ionq` does not apply to photon numbers"));
    }
    counts.note(&format!(
        "an ion with more than {} is read as {}",
        counted(photons as usize, "photon"),
        u8::from(bright_is_one)
    ));
    for (bit, is_bright) in [("1", bright_is_one), ("0", !bright_is_one)] {
        if counts.shots() > 0 && counts.get(&bit.repeat(counts.ions)) == counts.shots() {
            counts.note(&format!(
                "every ion is {} in every shot; check option `threshold`",
                if is_bright { "bright" } else { "dark" }
            ));
        }
    }
    Ok(())
}
