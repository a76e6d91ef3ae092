//! Plots of a sweep: the pulses and time saved, against the accuracy lost.

use std::io::Write;

use super::grid::phrase;
use super::means::{groups, mean};
use super::row::Row;
use crate::draw::canvas::{self, Axis, Panel, Strip, colour};
use crate::support::error::Result;
use crate::support::sorting::Sorting;

type Field = fn(&Row) -> Option<f64>;
/// The rows, grouped by their entry in the legend.
type Series<'a> = [(String, Vec<&'a Row>)];

const SAVINGS: [(&str, Field); 3] = [
    ("pulses", |row| Some(row.pulse_ratio)),
    ("operations", |row| Some(row.operation_ratio)),
    ("time", |row| Some(row.time_ratio)),
];

/// The parts of a setting that define a series: all but the decomposition, or all but the
/// sparsifier.
const BY_SPARSIFIER: [usize; 3] = [0, 1, 3];
const BY_DECOMPOSITION: [usize; 3] = [0, 2, 3];

/// Draws the trade-off plots of a sweep: savings against the cut that is kept, pulses against ε₂
/// if there are several decompositions, and the optimised cost against time for each Γ.
pub fn write_svg(rows: &[Row], out: &mut dyn Write) -> Result<()> {
    let by = |parts: &[usize]| {
        groups(rows, |row| {
            let all = row.setting().parts();
            phrase(parts.iter().map(|&part| &all[part]))
        })
    };
    let settings = by(&[0, 1, 2, 3]);
    let colourings = match settings.len() {
        ..=8 => vec![settings],
        _ => vec![by(&BY_SPARSIFIER), by(&BY_DECOMPOSITION)],
    };
    let shown = colourings.iter().filter(|series| series.len() > 1 || colourings.len() == 1);
    let (quality, x): (_, Field) = match rows.iter().any(|row| row.cut_ratio.is_some()) {
        true => ("cut / best found", |row| row.cut_ratio),
        false => ("coupling error", |row| Some(row.coupling_error)),
    };
    let mut strips: Vec<Strip> = shown.map(|series| savings(series, quality, x, false)).collect();
    strips.extend(decompositions(rows));
    strips.extend(noisy_costs(rows, &colourings[0]));
    let graphs = groups(rows, |row| row.graph.clone());
    let subject = match &graphs[..] {
        [(name, _)] => name.clone(),
        _ => format!("{} graphs", graphs.len()),
    };
    canvas::write(&format!("{} runs on {subject}", rows.len()), &strips, out)
}

fn legend(series: &Series) -> Vec<(Option<String>, String)> {
    let entry = |(index, (name, _)): (usize, &(String, _))| {
        (Some(colour(index, series.len())), name.clone())
    };
    let key = ["", "Small dots are runs, and large", "ones the means of a setting."];
    series.iter().enumerate().map(entry).chain(key.map(|line| (None, line.to_owned()))).collect()
}

/// The mean `x` and `y` of each group of rows that share a `key`.
fn centres<K: PartialEq>(rows: &[&Row], key: fn(&Row) -> K, x: Field, y: Field) -> Vec<(f64, f64)> {
    let groups = groups(rows.iter().copied(), key);
    groups.iter().filter_map(|(_, rows)| mean(rows, x).zip(mean(rows, y))).collect()
}

/// Draws each run as a small dot, and the mean of each setting as a large one.
fn scatter(panel: &mut Panel, series: &Series, x: Field, y: Field) {
    for (index, (_, rows)) in series.iter().enumerate() {
        let points: Vec<_> = rows.iter().filter_map(|row| x(row).zip(y(row))).collect();
        panel.dots(&points, &colour(index, series.len()), 3.0, 0.5);
    }
    for (index, (_, rows)) in series.iter().enumerate() {
        panel.markers(&centres(rows, Row::setting, x, y), &colour(index, series.len()));
    }
}

/// A panel for each saving, against `x`. With `is_joined`, a line follows the means of each series.
fn savings(series: &Series, title: &str, x: Field, is_joined: bool) -> Strip {
    let rows = || series.iter().flat_map(|(_, rows)| rows.iter().copied());
    let panel = |(name, y): (&str, Field)| {
        let across = Axis::fitting(title, rows().filter_map(x));
        let up = Axis::fitting("ratio to edge by edge", rows().filter_map(y));
        let mut panel = Panel::new(name, across, up);
        if is_joined {
            for (index, (_, rows)) in series.iter().enumerate() {
                let mut line = centres(rows, x, x, y);
                line.order_by(|a, b| a.0.total_cmp(&b.0));
                panel.line(&line, &colour(index, series.len()));
            }
        }
        scatter(&mut panel, series, x, y);
        panel
    };
    Strip { panels: SAVINGS.map(panel).into(), legend: legend(series) }
}

fn decompositions(rows: &[Row]) -> Option<Strip> {
    let decomposed = || rows.iter().filter(|row| row.decompose.is_some());
    if groups(decomposed(), |row| row.decompose).len() < 2 {
        return None;
    }
    let series = groups(decomposed(), |row| {
        let [method, sparsifier, ..] = row.setting().parts();
        phrase([&method, &sparsifier, &row.decompose.map_or("", |kind| kind.name()).to_owned()])
    });
    Some(savings(&series, "ε₂", |row| row.decompose_epsilon, true))
}

fn noisy_costs(rows: &[Row], series: &Series) -> Option<Strip> {
    let (x, y): (Field, Field) = (|row| row.evolution_time, |row| row.cost_ratio);
    let highest = rows.iter().filter_map(y).fold(1.0, f64::max);
    let panel = |rate: f64| {
        let at_rate = |row: &&Row| row.dephasing == Some(rate);
        let across =
            Axis::fitting("evolution time t = γ·n·T", rows.iter().filter(at_rate).filter_map(x));
        let up = Axis::between("best ⟨C⟩ / noiseless and exact", 0.0, 1.05 * highest);
        let mut panel = Panel::new(&format!("Γ = {rate}"), across, up);
        let times = (0..=60).map(|step| panel.x.value(f64::from(step) / 60.0));
        let bound: Vec<_> = times.map(|time| (time, (-rate * time / 2.0).exp())).collect();
        panel.line(&bound, "black");
        let kept = |(name, rows): &(String, Vec<_>)| {
            (name.clone(), rows.iter().copied().filter(at_rate).collect())
        };
        scatter(&mut panel, &series.iter().map(kept).collect::<Vec<_>>(), x, y);
        panel
    };
    let rates = groups(rows, |row| row.dephasing).into_iter().filter_map(|(rate, _)| rate);
    let mut strip = Strip { panels: rates.map(panel).collect(), legend: legend(series) };
    strip.legend.insert(series.len(), (Some("black".to_owned()), "exp(−Γt/2)".to_owned()));
    (!strip.panels.is_empty()).then_some(strip)
}
