//! The units that a calibration table names.

use std::f64::consts::TAU;

/// What a unit measures.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dimension {
    Frequency,
    Length,
    Time,
    Ratio,
}

/// A unit, and its size in Hz, metres or seconds.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub name: &'static str,
    pub dimension: Dimension,
    pub size: f64,
}

const UNITS: [(&str, Dimension, f64); 18] = [
    ("rad/s", Dimension::Frequency, 1.0 / TAU),
    ("krad/s", Dimension::Frequency, 1e3 / TAU),
    ("Mrad/s", Dimension::Frequency, 1e6 / TAU),
    ("rad/ms", Dimension::Frequency, 1e3 / TAU),
    ("rad/us", Dimension::Frequency, 1e6 / TAU),
    ("Hz", Dimension::Frequency, 1.0),
    ("kHz", Dimension::Frequency, 1e3),
    ("MHz", Dimension::Frequency, 1e6),
    ("GHz", Dimension::Frequency, 1e9),
    ("m", Dimension::Length, 1.0),
    ("mm", Dimension::Length, 1e-3),
    ("um", Dimension::Length, 1e-6),
    ("nm", Dimension::Length, 1e-9),
    ("s", Dimension::Time, 1.0),
    ("ms", Dimension::Time, 1e-3),
    ("us", Dimension::Time, 1e-6),
    ("ns", Dimension::Time, 1e-9),
    ("%", Dimension::Ratio, 1e-2),
];

/// The words of a name in lower case, which also part where `freqMHz` or `3kHz` change their kind of letter.
pub(super) fn words(text: &str) -> Vec<String> {
    let spaced = ["kHz", "KHz", "MHz", "GHz", "%"]
        .iter()
        .fold(text.to_owned(), |text, unit| text.replace(unit, &format!(" {unit} ")));
    let letters = Vec::from_iter(spaced.to_lowercase().replace(['µ', 'μ'], "u").chars());
    let runs = letters.chunk_by(|a, b| {
        (a.is_alphabetic() && b.is_alphabetic()) || (a.is_ascii_digit() && b.is_ascii_digit())
    });
    runs.filter(|run| run[0].is_alphanumeric() || run[0] == '%').map(String::from_iter).collect()
}

/// The units that a text names. In a title, one that follows a number belongs to that number, and is left out.
pub(super) fn named_in(text: &str, is_title: bool) -> Vec<Unit> {
    let mut words = words(text);
    words.retain(|word| word != "per");
    let mut units = Vec::new();
    let mut rest = words.iter().map(String::as_str).peekable();
    let mut follows_number = false;
    while let Some(word) = rest.next() {
        let name = match word {
            "rad" | "rads" | "radian" | "radians" | "krad" | "mrad" => {
                let time = rest
                    .next_if(|it| ["s", "sec", "second", "ms", "us"].contains(it))
                    .filter(|it| it.len() == 2)
                    .unwrap_or("s");
                format!("{}/{time}", if word.starts_with('r') { "rad" } else { word })
            }
            "micron" | "microns" | "micrometre" | "micrometres" | "micrometer" | "micrometers" => {
                "um".into()
            }
            "hertz" | "kilohertz" | "megahertz" => format!("{}hz", word[..1].trim_matches('h')),
            _ => word.into(),
        };
        let found = UNITS
            .iter()
            .find(|it| it.0.eq_ignore_ascii_case(&name))
            .map(|&(name, dimension, size)| Unit { name, dimension, size });
        units.extend(found.filter(|unit| !(units.contains(unit) || (is_title && follows_number))));
        follows_number = word.starts_with(|it: char| it.is_ascii_digit());
    }
    units
}
