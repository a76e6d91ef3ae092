//! The results that a control program saves.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::bits::parse_count;
use super::counts::Counts;
use super::options::CountsOptions;
use super::{photons, settings};
use crate::program::Angles;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document, excerpt};

const FORMAT: &str = "ionweave.results/1";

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

impl Point {
    /// Its values by name. The angles of several layers are `gamma[0]`, `gamma[1]` and so on.
    fn setting(&self, index: usize) -> Vec<(String, String)> {
        let named = |name: &'static str, angles: &[f64]| {
            let label =
                |layer| if angles.len() > 1 { format!("{name}[{layer}]") } else { name.to_owned() };
            Vec::from_iter(angles.iter().enumerate().map(|(layer, &angle)| (label(layer), angle)))
        };
        let Self { gamma, beta, params, .. } = self;
        let values = [
            vec![("point".into(), index as f64)],
            named("gamma", gamma),
            named("beta", beta),
            params.clone().into_iter().collect(),
        ];
        values.concat().into_iter().map(|(name, value)| (name, value.to_string())).collect()
    }
}

/// Whether the text claims to be a control program's results, of any version.
pub(crate) fn recognises(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains("\"ionweave.results/")
}

/// The values and the counts of each point that option `where` keeps.
pub(crate) fn read(
    source: &Source,
    ions: usize,
    options: &CountsOptions,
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
        let mut counts = Counts::empty(ions, options.bit_order.unwrap_or_default());
        counts.notes.clone_from(&source.notes);
        match (&point.photons, &point.counts, options.threshold) {
            (Some(rows), None, Some(threshold)) => {
                for (shot, row) in rows.iter().enumerate() {
                    let cells = Vec::from_iter(row.iter().map(f64::to_string));
                    let bits = photons::bits(cells.iter().map(String::as_str), threshold, ions);
                    counts.add(
                        &bits.map_err(|error| error.within(format_args!("shot {shot}")))?,
                        1,
                    )?;
                }
                photons::finish(&mut counts, threshold)?;
            }
            (Some(_), None, None) => return Err(photons::needs_threshold()),
            (None, Some(_), Some(_)) => return Err(photons::holds_bits()),
            (None, Some(tree), None) => {
                for (bits, count) in tree.entries() {
                    counts.add(bits, parse_count(count.scalar().unwrap_or_default())?)?;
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
    let settings =
        Vec::from_iter(file.points.iter().zip(0..).map(|(point, index)| point.setting(index)));
    let kept = settings::choose(&settings, &options.conditions, true).map_err(located)?;
    file.points
        .into_iter()
        .enumerate()
        .filter(|it| kept.binary_search(&it.0).is_ok())
        .map(measured)
        .collect()
}
