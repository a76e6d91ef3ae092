//! Counts among the arrays of a NumPy, MATLAB or HDF5 file, such as ARTIQ's results.

use super::bits::BitOrder;
use super::counts::Counts;
use super::options::CountsOptions;
use super::statements::{Statements, states_order};
use super::{histogram, photons, table};
use crate::support::error::{Error, Result};
use crate::support::io::arrays::{Array, check_text, describe, write_number};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::plain_name;

/// The name by which option `where` chooses an array.
const DATASET: &str = "dataset";
/// Among several arrays of the right shape, one whose name holds one of these words is the counts.
const NAMES: [&str; 6] = ["count", "photon", "shot", "bit", "histogram", "readout"];

/// How an array holds the outcomes.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Shots × ions, or points × shots × ions.
    ByShot,
    /// Ions × shots.
    ByIon,
    BitStrings,
    Histogram,
}

fn layout(array: &Array, ions: usize) -> Option<Layout> {
    match array.shape[..] {
        _ if array.is_text => array.length().map(|_| Layout::BitStrings),
        [_, last] | [_, _, last] if last == ions => Some(Layout::ByShot),
        _ if array.length().is_some_and(|it| histogram::has_length(it, ions)) => {
            Some(Layout::Histogram)
        }
        [first, _] if first == ions => Some(Layout::ByIon),
        _ => None,
    }
}

/// One list for each ion, if some lists of one length have the same name but for the ion's number.
fn list_for_each_ion(arrays: &[Array], ions: usize) -> Option<Vec<&Array>> {
    let lists = Vec::from_iter(arrays.iter().filter(|it| it.length().is_some() && !it.is_text));
    let family = |first: usize, stem: &str, length| {
        let of_ion = |number: usize| {
            lists.iter().copied().find(|it| {
                it.name.strip_prefix(stem).is_some_and(|it| it.parse() == Ok(number))
                    && it.length() == length
            })
        };
        (first..first + ions)
            .map(of_ion)
            .collect::<Option<Vec<_>>>()
            .filter(|_| of_ion(first + ions).is_none() && (first == 0 || of_ion(0).is_none()))
    };
    let start = |it: &&Array| {
        [0, 1]
            .into_iter()
            .find_map(|first| family(first, it.name.strip_suffix(&first.to_string())?, it.length()))
    };
    lists.iter().take(1024).filter(|_| ions > 1).find_map(start)
}

/// The array that the user names, or the only one that has the right shape.
fn choose<'a>(
    arrays: &'a [Array],
    ions: usize,
    name: Option<&str>,
) -> Result<Option<(&'a Array, Layout)>> {
    // ARTIQ keeps under `archive` what a run has only read.
    let is_wanted = |it: &&Array| {
        name.map_or(!it.name.starts_with("archive/"), |name| {
            it.name == name.trim_start_matches('/') || it.last_name() == name
        })
    };
    let mut found = Vec::from_iter(
        arrays.iter().filter(is_wanted).filter_map(|it| Some((it, layout(it, ions)?))),
    );
    let is_named = |it: &(&Array, Layout)| {
        NAMES.iter().any(|name| it.0.last_name().to_lowercase().contains(name))
    };
    let is_by_shot = |it: &(&Array, Layout)| it.1 == Layout::ByShot;
    for prefers in [&is_named as &dyn Fn(&_) -> bool, &is_by_shot] {
        if found.iter().any(prefers) {
            found.retain(prefers);
        }
    }
    if found.len() > 1 {
        let error = Error::input(format!(
            "several arrays may hold the counts: {}",
            describe(found.iter().map(|it| it.0))
        ));
        return Err(error.with_help(format!("name one with option `where={DATASET}=NAME`")));
    }
    Ok(found.pop())
}

/// A column of the table that is made from the arrays, with one cell for every `repeats` rows.
struct Column {
    name: String,
    cells: Vec<String>,
    repeats: usize,
}

pub(super) fn read(
    counts: &mut Counts,
    arrays: &[Array],
    file: TextFile,
    options: &CountsOptions,
) -> Result<()> {
    let (ions, mut options) = (counts.ions, options.clone());
    let name = options.conditions.extract_if(.., |it| it.0 == DATASET).last().map(|it| it.1);
    let mut statements = Statements::default();
    for array in
        arrays.iter().filter(|it| it.is_text && it.shape.is_empty() && states_order(it.last_name()))
    {
        statements.read(
            &format!("{}: {}", array.last_name(), array.cells()?.concat()),
            counts,
            &options,
        )?;
    }
    let lists = list_for_each_ion(arrays, ions).filter(|_| name.is_none());
    let chosen = choose(arrays, ions, name.as_deref())
        .or_else(|error| if lists.is_some() { Ok(None) } else { Err(error) })?;
    let (used, layout) = match (chosen, lists) {
        (Some((array, Layout::ByShot)), _) => (vec![array], Layout::ByShot),
        (_, Some(lists)) => (lists, Layout::ByIon),
        (Some((array, layout)), None) => (vec![array], layout),
        (None, None) => {
            if let [only] = arrays {
                only.values()?;
            }
            let named = name.map(|it| format!(" named {}", excerpt(&it))).unwrap_or_default();
            let error = Error::input(format!(
                "no array{named} has a column for each of the schedule's {ions} ions: the file has {}",
                describe(arrays)
            ));
            return Err(error.with_help(
                "save a row for each shot, with a bit or a photon number for each ion",
            ));
        }
    };
    if arrays.len() > 1 || layout == Layout::ByIon {
        let how = if layout == Layout::ByIon { ", with a row for each ion" } else { "" };
        counts.note(&format!("the counts are read from {}{how}", describe(used.iter().copied())));
    }
    let text = match layout {
        Layout::Histogram => format!("count\n{}\n", used[0].cells()?.join("\n")),
        Layout::BitStrings => {
            let cells = used[0].cells()?;
            let mut columns = beside(arrays, &used, cells.len(), 1)?;
            columns.push(Column { name: "bitstring".into(), cells, repeats: 1 });
            as_table(&columns, used[0].length().unwrap_or(0), "", |_, _| {})?
        }
        Layout::ByShot | Layout::ByIon => {
            let numbers = used.iter().map(|it| it.numbers()).collect::<Result<Vec<_>>>()?.concat();
            let shots = numbers.len() / ions;
            let mut columns = Vec::new();
            if let [points, each, _] = used[0].shape[..]
                && points > 1
                && each > 0
            {
                columns = beside(arrays, &used, points, each)?;
                if columns.is_empty() || options.conditions.iter().any(|it| it.0 == "point") {
                    columns.push(Column {
                        name: "point".into(),
                        cells: (0..points).map(|it| it.to_string()).collect(),
                        repeats: each,
                    });
                }
            } else {
                columns.extend(
                    beside(arrays, &used, shots, 1)?
                        .into_iter()
                        .filter(|it| shots != ions && plain_name(&it.name) != "counts"),
                );
            }
            // A list in one cell follows option `bit_order`, as a row of the array should.
            let write = |shot: usize, text: &mut String| {
                for ion in 0..ions {
                    text.push_str(if ion == 0 { "" } else { "," });
                    write_number(
                        numbers[if layout == Layout::ByShot {
                            shot * ions + ion
                        } else {
                            ion * shots + shot
                        }],
                        text,
                    );
                }
            };
            if options.threshold.is_none() && numbers.iter().any(|&it| it > 1.0) {
                return Err(photons::needs_threshold());
            } else if used.len() > 1 {
                counts.fix_order(BitOrder::Ionweave, "a list for each ion, by its number");
            }
            as_table(&columns, shots, "readout", write)?
        }
    };
    table::read(counts, TextFile { text: &text, ..file }, &[], &options)
        .map_err(Error::without_location)
}

/// The other lists that have `length` entries, which may be the settings of a scan.
fn beside(arrays: &[Array], used: &[&Array], length: usize, repeats: usize) -> Result<Vec<Column>> {
    let fits = |array: &&Array| {
        length > 1
            && array.length() == Some(length)
            && !array.name.starts_with("archive/")
            && used.iter().all(|it| it.name != array.name)
    };
    arrays
        .iter()
        .filter(fits)
        .take(64)
        .map(|it| {
            Ok(Column {
                name: it.last_name().replace(['\t', '\n'], " "),
                cells: it.cells()?,
                repeats,
            })
        })
        .collect()
}

/// A table with tabs. Unless `last_name` is empty, `write` gives the cells of one more column.
fn as_table(
    columns: &[Column],
    rows: usize,
    last_name: &str,
    write: impl Fn(usize, &mut String),
) -> Result<String> {
    let mut text = columns.iter().fold("sep=\t\n".to_owned(), |text, it| text + &it.name + "\t")
        + last_name
        + "\n";
    for row in 0..rows {
        columns.iter().for_each(|it| text.extend([&it.cells[row / it.repeats], "\t"]));
        write(row, &mut text);
        text.push('\n');
        check_text(&text)?;
    }
    Ok(text)
}
