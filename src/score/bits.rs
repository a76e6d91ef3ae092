//! Reading one outcome, written as bits or as a number in base 2, 10 or 16, and its count.

use std::str::FromStr;

use crate::support::error::{Error, Result, suggest};
use crate::support::io::excerpt;
use crate::support::table::number;
use crate::support::units::counted;

/// Where ion 0 stands in an outcome.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitOrder {
    /// Leftmost, as everywhere in ionweave.
    #[default]
    Ionweave,
    /// Rightmost, as Qiskit prints it.
    Qiskit,
    /// In the lowest bit of a decimal number, as in IonQ's histograms.
    IonQ,
}

impl FromStr for BitOrder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_lowercase().as_str() {
            "ionweave" | "left" | "big" => Ok(Self::Ionweave),
            "qiskit" | "right" | "little" => Ok(Self::Qiskit),
            "ionq" => Ok(Self::IonQ),
            _ => Err(Error::input(format!("there is no bit order {}", excerpt(name)))
                .with_help(suggest(name, &["ionweave", "qiskit", "ionq"]))),
        }
    }
}

/// Removes spaces, the punctuation of a tuple or a ket, and the quotes and `=` that keep a
/// spreadsheet from taking the bits for a number.
fn without_punctuation(written: &str) -> String {
    written.replace([' ', '_', '\'', '"', '=', '|', '>', '⟩', '(', ')', '[', ']', ','], "")
}

fn is_binary(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

/// Whether the text looks like an outcome of any length, and not like a decimal number or a word.
pub(super) fn looks_like_outcome(written: &str) -> bool {
    let bare = without_punctuation(written);
    bare.starts_with("0x") || is_binary(bare.strip_prefix("0b").unwrap_or(&bare))
}

/// Whether the outcomes can only be decimal numbers: one has a digit above 1, and none is padded.
pub(super) fn are_decimal<'a>(mut outcomes: impl Iterator<Item = &'a str> + Clone) -> bool {
    outcomes.clone().all(is_decimal) && outcomes.any(|text| !is_binary(text))
}

fn is_decimal(text: &str) -> bool {
    text == "0"
        || (text.starts_with(|first| ('1'..='9').contains(&first))
            && text.bytes().all(|d| d.is_ascii_digit()))
}

/// The binary digits of a decimal number of any size.
fn binary_of_decimal(digits: &str) -> String {
    let mut words = vec![0_u64];
    for digit in digits.bytes() {
        let mut carry = u128::from(digit - b'0');
        for word in &mut words {
            carry += u128::from(*word) * 10;
            (*word, carry) = (carry as u64, carry >> 64);
        }
        words.extend((carry > 0).then_some(carry as u64));
    }
    words.iter().rev().map(|word| format!("{word:064b}")).collect()
}

/// The outcome as `ions` bits with ion 0 leftmost.
pub(super) fn parse(written: &str, ions: usize, order: BitOrder) -> Result<String> {
    let (bare, shown) = (without_punctuation(written), || excerpt(written));
    let not_bits = || Error::input(format!("{} is not a string of 0 and 1", shown()));
    let padded = |bits: &str| {
        let significant = bits.trim_start_matches('0');
        "0".repeat(ions.saturating_sub(significant.len())) + significant
    };
    let is_one_word = !written.trim().contains([' ', ',']);
    let after = |prefix| bare.strip_prefix(prefix).filter(|rest| !rest.is_empty() && is_one_word);
    let bits = if order == BitOrder::IonQ {
        if !is_decimal(written) || written.len() > ions {
            let message = format!("{} is not a decimal number of {ions} bits", shown());
            return Err(Error::input(message));
        }
        padded(&binary_of_decimal(written))
    } else if let Some(digits) = after("0x") {
        if order != BitOrder::Qiskit {
            let help = "Qiskit writes hexadecimal keys: add option `bit_order=qiskit`";
            return Err(not_bits().with_help(help));
        }
        let nibbles = digits.chars().map(|digit| digit.to_digit(16).map(|n| format!("{n:04b}")));
        padded(&nibbles.collect::<Option<String>>().ok_or_else(not_bits)?)
    } else if let Some(digits) = after("0b").filter(|digits| is_binary(digits)) {
        // Python's `bin` leaves out leading zeros.
        if digits.len() < ions { padded(digits) } else { digits.to_owned() }
    } else if is_binary(&bare) {
        bare
    } else if is_decimal(written) {
        return Err(not_bits().with_help(
            "for photon numbers, give option `threshold`; for decimal numbers with ion 0 in the lowest bit, option `bit_order=ionq`",
        ));
    } else {
        return Err(not_bits());
    };
    if bits.len() == ions {
        return Ok(if order == BitOrder::Ionweave { bits } else { bits.chars().rev().collect() });
    }
    let length = counted(bits.len(), "bit");
    let error = Error::input(format!("{} has {length}, and the schedule has {ions} ions", shown()));
    Err(match bits.len() < ions {
        true => error.with_help(
            "idle ions need a bit too, and a spreadsheet drops leading zeros unless the column is \
             text; for IonQ's decimal numbers, give option `bit_order=ionq`, and for photon numbers option `threshold`",
        ),
        false => error,
    })
}

/// Reads a number of shots.
pub(super) fn parse_count(written: &str) -> Result<u64> {
    let error =
        || Error::input(format!("the count {} is not a whole number of shots", excerpt(written)));
    // "1,000" and "1.000" may each be one shot or a thousand.
    let is_group = |tail: &str| tail.len() == 3 && tail.bytes().all(|it| it.is_ascii_digit());
    let may_be_grouped = written.rsplit_once([',', '.']).is_some_and(|(_, tail)| is_group(tail));
    match number::lenient(written.strip_suffix(',').unwrap_or(written)) {
        Some(count) if count > 0.0 && count < 1.0 => {
            Err(error().with_help("give counts, not probabilities: the error depends on them"))
        }
        None if written.ends_with('%') => {
            Err(error().with_help("give counts, not percentages: the error depends on them"))
        }
        _ if may_be_grouped => Err(error().with_help("write it without a separator")),
        Some(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
        Some(count) if count > 1.0 => {
            Err(error().with_help("give raw counts, not percentages or corrected ones"))
        }
        _ => Err(error()),
    }
}
