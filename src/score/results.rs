//! The results that a control program saves, and photon numbers as bits.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::bits::BitOrder;
use super::counts::Counts;
use crate::program::Angles;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document, excerpt};
use crate::support::units::counted;

const FORMAT: &str = "ionweave.results/1";

/// How photon numbers become bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Threshold {
    /// An ion that gives more photons than this is bright.
    pub photons: u64,
    /// Whether a bright ion is |1⟩. Otherwise it is |0⟩.
    pub bright_is_one: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: String,
    points: Vec<Point>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Point {
    #[serde(default)]
    gamma: Vec<f64>,
    #[serde(default)]
    beta: Vec<f64>,
    #[serde(default)]
    params: BTreeMap<String, f64>,
    /// A row for each shot, with a column for each ion.
    photons: Option<Vec<Vec<f64>>>,
    counts: Option<super::tree::Tree>,
}

impl Threshold {
    /// An ion that gives more than so many photons is bright, and |1⟩.
    pub fn new(photons: u64) -> Self {
        Self { photons, bright_is_one: true }
    }

    /// Adds a shot for each row of photon numbers.
    fn add(self, counts: &mut Counts, rows: &[Vec<f64>]) -> Result<()> {
        let (Self { photons, bright_is_one }, ions) = (self, counts.ions);
        if counts.order == BitOrder::IonQ {
            return Err(Error::input("option `bit_order=ionq` does not apply to photon numbers"));
        }
        for (shot, row) in rows.iter().enumerate() {
            if row.len() != ions {
                let (columns, ions) = (counted(row.len(), "photon number"), counted(ions, "ion"));
                return Err(Error::input(format!(
                    "shot {shot} has {columns}, and the schedule has {ions}"
                ))
                .with_help(
                    "give the photons of each ion, from a counter for each or from a camera",
                ));
            }
            if let Some(seen) = row.iter().find(|&&seen| seen < 0.0) {
                return Err(Error::input(format!("shot {shot} has {seen} photons")));
            }
            let bit =
                |&seen: &f64| if (seen > photons as f64) == bright_is_one { '1' } else { '0' };
            counts.add(&String::from_iter(row.iter().map(bit)), 1)?;
        }
        counts.note(&format!(
            "an ion with more than {} is read as {}",
            counted(photons as usize, "photon"),
            u8::from(bright_is_one)
        ));
        Ok(())
    }

    /// Reads a table or an array of photon numbers, with a row for each shot.
    pub(crate) fn read(self, source: &Source, ions: usize, order: BitOrder) -> Result<Counts> {
        let row = |(index, line): (usize, &str)| {
            let cells = line
                .split(|letter: char| letter.is_whitespace() || ",;[]\"".contains(letter))
                .filter(|it| !it.is_empty());
            let number = |cell: &str| {
                cell.parse().ok().filter(|it: &f64| it.is_finite()).ok_or_else(|| {
                    Error::input(format!("{} is no number of photons", excerpt(cell))).at(
                        &source.name,
                        Some(index + 1),
                        None,
                    )
                })
            };
            cells.map(number).collect::<Result<Vec<f64>>>()
        };
        let mut rows: Vec<Vec<f64>> = match serde_json::from_str(&source.text) {
            Ok(rows) => rows,
            Err(_) => source.text.lines().enumerate().map(row).collect::<Result<_>>()?,
        };
        rows.retain(|row| !row.is_empty());
        let mut counts = Counts::empty(ions, order);
        counts.notes.clone_from(&source.notes);
        self.add(&mut counts, &rows)
            .and_then(|()| counts.non_empty())
            .map_err(|error| error.at(&source.name, None, None))
    }
}

/// Whether the text claims to be a control program's results, of any version.
pub(crate) fn recognises(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains("\"ionweave.results/")
}

/// The values and the counts of each point.
pub(crate) fn read(
    source: &Source,
    ions: usize,
    order: BitOrder,
    threshold: Option<Threshold>,
) -> Result<Vec<(Angles, Counts)>> {
    let located = |error: Error| error.at(&source.name, None, None);
    let file: File = document::parse_json(&source.name, &source.text)?;
    if file.format != FORMAT {
        return Err(located(Error::input(format!(
            "the format is {}, and this version reads {FORMAT}",
            excerpt(&file.format)
        ))));
    } else if file.points.is_empty() {
        return Err(located(Error::input("the results hold no point")));
    }
    let counts = |point: &Point| {
        let mut counts = Counts::empty(ions, order);
        counts.notes.clone_from(&source.notes);
        match (&point.photons, &point.counts, threshold) {
            (Some(rows), None, Some(threshold)) => threshold.add(&mut counts, rows)?,
            (Some(_), None, None) => {
                return Err(Error::input("it holds photon numbers, not bits")
                    .with_help("give option `threshold`, the most photons of a dark ion"));
            }
            (None, Some(_), Some(_)) => {
                return Err(Error::input("it holds bits, so option `threshold` does not apply"));
            }
            (None, Some(tree), None) => {
                for (bits, count) in tree.entries() {
                    counts
                        .add(bits, super::bits::parse_count(count.scalar().unwrap_or_default())?)?;
                }
            }
            _ => return Err(Error::input("it needs either `photons` or `counts`")),
        }
        counts.non_empty()
    };
    let measured = |(index, point): (usize, Point)| {
        let counts =
            counts(&point).map_err(|error| located(error.within(format_args!("point {index}"))))?;
        let Point { gamma, beta, params, .. } = point;
        Ok((Angles { gamma, beta, params: params.into_iter().collect() }, counts))
    };
    file.points.into_iter().enumerate().map(measured).collect()
}
