//! Measured counts, as labs and other programs save them.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::support::error::{Error, Result, suggest};
use crate::support::io::{Source, document};

/// The most shots, so that every count is exact as a float.
const MAX_SHOTS: u64 = 1 << 53;
/// Column names, in lower case and without separators, that hold the bit strings.
const BITS_COLUMNS: [&str; 8] =
    ["bitstring", "bitstrings", "bits", "outcome", "state", "result", "measurement", "key"];
/// Those that hold the counts.
const COUNT_COLUMNS: [&str; 6] = ["count", "counts", "shots", "frequency", "occurrences", "n"];

/// Where ion 0 stands in a bit string.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitOrder {
    /// Leftmost, as everywhere in ionweave.
    #[default]
    Ionweave,
    /// Rightmost, as Qiskit prints it.
    Qiskit,
}

impl FromStr for BitOrder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_lowercase().as_str() {
            "ionweave" | "left" | "big" => Ok(Self::Ionweave),
            "qiskit" | "right" | "little" => Ok(Self::Qiskit),
            _ => Err(Error::input(format!("there is no bit order {name:?}"))
                .with_help(suggest(name, &["ionweave", "qiskit"]))),
        }
    }
}

/// How often each bit string was measured.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Counts {
    ions: usize,
    order: BitOrder,
    shots: u64,
    /// With ion 0 leftmost.
    by_bits: BTreeMap<String, u64>,
    /// What was assumed in reading them.
    pub(super) notes: Vec<String>,
}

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

    /// Reads a file of counts of `ions` bits each.
    ///
    /// JSON is an object from bit string to count, the same under the key `counts`, or a list with
    /// a bit string for each shot. CSV has a bit string and a count in each row, or a bit string
    /// for each shot, with or without a header.
    ///
    /// # Errors
    /// As [`Counts::new`], with the file and line; and on a count that is not a whole number.
    pub fn load(path: impl AsRef<Path>, ions: usize, order: BitOrder) -> Result<Self> {
        let Source { name, text, notes, .. } = &Source::load(path.as_ref())?;
        let mut own = Self { notes: notes.clone(), ..Self::empty(ions, order) };
        if text.trim_start().starts_with(['{', '[']) {
            own.read_json(name, text)?;
        } else {
            own.read_table(name, text)?;
        }
        own.non_empty().map_err(|error| error.at(name, None, None))
    }

    /// The number of shots.
    pub fn shots(&self) -> u64 {
        self.shots
    }

    /// Each bit string, with ion 0 leftmost, and its count.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> + Clone {
        self.by_bits.iter().map(|(bits, &count)| (bits.as_str(), count))
    }

    pub(super) fn get(&self, bits: &str) -> u64 {
        self.by_bits.get(bits).copied().unwrap_or(0)
    }

    pub(super) fn ions(&self) -> usize {
        self.ions
    }

    fn empty(ions: usize, order: BitOrder) -> Self {
        Self { ions, order, shots: 0, by_bits: BTreeMap::new(), notes: Vec::new() }
    }

    fn non_empty(self) -> Result<Self> {
        if self.shots == 0 { Err(Error::input("the counts hold no shot")) } else { Ok(self) }
    }

    fn add(&mut self, written: &str, count: u64) -> Result<()> {
        let mut bits = self.bits(written)?;
        if self.order == BitOrder::Qiskit {
            bits = bits.chars().rev().collect();
        }
        self.shots = self.shots.saturating_add(count);
        if self.shots > MAX_SHOTS {
            return Err(Error::limit(format!("the counts add up to more than {MAX_SHOTS} shots")));
        }
        if count > 0 {
            *self.by_bits.entry(bits).or_default() += count;
        }
        Ok(())
    }

    fn bits(&self, written: &str) -> Result<String> {
        let (ions, bare) = (self.ions, bare(written));
        let not_bits = || Error::input(format!("{written:?} is not a string of 0 and 1"));
        let bits = if let Some(digits) = bare.strip_prefix("0x").filter(|rest| !rest.is_empty()) {
            if self.order != BitOrder::Qiskit {
                return Err(not_bits()
                    .with_help("Qiskit writes hexadecimal keys: add option `bit_order=qiskit`"));
            }
            let nibbles =
                digits.chars().map(|digit| digit.to_digit(16).map(|n| format!("{n:04b}")));
            let bits: String = nibbles.collect::<Option<_>>().ok_or_else(not_bits)?;
            let significant = bits.trim_start_matches('0');
            "0".repeat(ions.saturating_sub(significant.len())) + significant
        } else if is_bits(written) {
            bare.trim_start_matches("0b").to_owned()
        } else {
            return Err(not_bits());
        };
        if bits.len() == ions {
            return Ok(bits);
        }
        let error = Error::input(format!(
            "{written:?} has {}, and the schedule has {ions} ions",
            crate::support::units::counted(bits.len(), "bit")
        ));
        Err(match bits.len() < ions {
            true => error.with_help("idle ions need a bit too, and a spreadsheet drops leading zeros unless the column is text"),
            false => error,
        })
    }

    fn read_json(&mut self, name: &str, text: &str) -> Result<()> {
        let Entries(mut entries) = document::parse(name, text)?;
        if entries.iter().any(|(key, _)| key == "counts") {
            entries = document::parse::<Wrapped>(name, text)?.counts.0;
        }
        entries.iter().try_for_each(|(bits, count)| {
            whole(&count.to_string()).and_then(|count| self.add(bits, count)).map_err(|error| {
                let quoted = format!("\"{bits}\"");
                error.at(
                    name,
                    text.lines().position(|line| line.contains(&quoted)).map(|n| n + 1),
                    None,
                )
            })
        })
    }

    fn read_table(&mut self, name: &str, text: &str) -> Result<()> {
        let last = text.lines().rfind(|line| !line.trim().is_empty() && !line.starts_with('#'));
        let delimiter = [b'\t', b';', b',', b':']
            .into_iter()
            .find(|mark| last.is_some_and(|line| line.as_bytes().contains(mark)));
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .comment(Some(b'#'))
            .trim(csv::Trim::All)
            .delimiter(delimiter.unwrap_or(b','))
            .from_reader(text.as_bytes());
        let (mut header, mut layout) = (None, None);
        for record in reader.records() {
            let record =
                record.map_err(|cause| Error::input(cause.to_string()).at(name, None, None))?;
            let line = || line_of(&record, text);
            let place = |error: Error| error.at(name, Some(line()), None);
            let cells: Vec<&str> = match delimiter {
                // Spaces also part Qiskit's registers, so a whole bit string is left in one piece.
                None if self.bits(record.as_slice()).is_err() => {
                    record.iter().flat_map(str::split_whitespace).collect()
                }
                _ => record.iter().collect(),
            };
            if cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            if layout.is_none() && is_heading(&cells) {
                // Of several such rows the last names the columns, and the others are a title.
                header = Some((
                    cells.iter().map(|cell| cell.to_lowercase()).collect::<Vec<_>>(),
                    line(),
                ));
                continue;
            }
            let (bits, count, width) = match layout {
                Some(layout) => layout,
                None => {
                    let header = header.take().filter(|(names, _)| names.len() == cells.len());
                    let (names, line) = header.unwrap_or_else(|| (Vec::new(), line()));
                    let (bits, count) = columns(&names, cells.len())
                        .map_err(|error| error.at(name, Some(line), None))?;
                    *layout.insert((bits, count, cells.len()))
                }
            };
            if cells.len() != width {
                let found = cells.len();
                return Err(place(Error::input(format!(
                    "this row has {found} cells, not {width}"
                ))));
            }
            let count = count.map_or(Ok(1), |count| whole(cells[count])).map_err(place)?;
            self.add(cells[bits], count).map_err(place)?;
        }
        Ok(())
    }
}

/// The line of a record. Its position may lie on blank lines or comments before it.
fn line_of(record: &csv::StringRecord, text: &str) -> usize {
    let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
    let rest = text.get(byte..).unwrap_or_default().lines();
    line as usize + rest.take_while(|line| line.is_empty() || line.starts_with('#')).count()
}

/// Whether a row starts with a word, or with the empty name of a pandas index.
fn is_heading(cells: &[&str]) -> bool {
    let is_data = |cell: &&str| is_bits(cell) || cell.starts_with("0x");
    let is_word = |cell: &&str| cell.starts_with(char::is_alphabetic);
    match cells {
        ["", rest @ ..] => rest.iter().all(|cell| *cell == "0" || is_word(cell)),
        _ => cells.iter().any(is_word) && !cells.iter().any(is_data),
    }
}

/// The column of the bit strings, and that of the counts if there is one.
fn columns(header: &[String], width: usize) -> Result<(usize, Option<usize>)> {
    let named = |names: &[&str]| {
        header.iter().position(|name| names.contains(&name.replace([' ', '_', '-'], "").as_str()))
    };
    match (named(&BITS_COLUMNS), named(&COUNT_COLUMNS), width) {
        (Some(bits), Some(count), _) => Ok((bits, Some(count))),
        (_, _, 1) => Ok((0, None)),
        (Some(1), None, 2) if matches!(header[0].as_str(), "" | "shot" | "index") => Ok((1, None)),
        (Some(1), None, 2) | (None, Some(0), 2) => Ok((1, Some(0))),
        (_, _, 2) => Ok((0, Some(1))),
        (_, _, width) => Err(Error::input(format!(
            "it is not clear which of these {width} columns hold the bit strings and the counts"
        ))
        .with_help("name them `bitstring` and `count` in a header")),
    }
}

/// Without spaces, and the marks that keep a spreadsheet from taking it for a number.
fn bare(written: &str) -> String {
    written.replace([' ', '_', '\'', '"', '=', '|', '>', '⟩'], "")
}

fn is_bits(written: &str) -> bool {
    let bare = bare(written);
    let digits = bare.strip_prefix("0b").unwrap_or(&bare);
    !digits.is_empty() && digits.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

fn whole(written: &str) -> Result<u64> {
    let error = || Error::input(format!("the count {written} is not a whole number of shots"));
    match written.replace(',', ".").parse::<f64>() {
        Ok(count) if count > 0.0 && count < 1.0 => {
            Err(error().with_help("give counts, not probabilities: the error depends on them"))
        }
        // "1,000" and "1.000" may each be one shot or a thousand.
        _ if written.rsplit_once([',', '.']).is_some_and(|(_, tail)| tail == "000") => {
            Err(error().with_help("write it without a separator"))
        }
        Ok(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
        _ => Err(error()),
    }
}

#[derive(Deserialize)]
struct Wrapped {
    counts: Entries,
}

/// The entries of an object with any repeated keys, or those of a list with a count of 1.
struct Entries(Vec<(String, Value)>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object from bit string to count, or a list of bit strings")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(bits) = list.next_element()? {
            self.0.push((bits, 1.into()));
        }
        Ok(self)
    }
}
