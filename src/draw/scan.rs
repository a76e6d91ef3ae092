//! The measured points of a scan, and their predictions.

use std::io::Write;

use super::canvas::{self, Axis, BLUE, ORANGE, Panel, Strip};
use crate::support::error::Result;
use crate::support::sorting::Sorting;

pub(crate) struct Mark {
    /// The value that the scan changes.
    pub along: f64,
    pub measured: f64,
    /// The standard error of `measured`.
    pub error: f64,
    pub predicted: Option<f64>,
}

/// Plots a `quantity` along the value of this `name`, and its measured means against the predicted ones.
pub(crate) fn write(name: &str, quantity: &str, marks: &[Mark], out: &mut dyn Write) -> Result<()> {
    let values = || {
        marks.iter().flat_map(|it| {
            [it.measured - it.error, it.measured + it.error].into_iter().chain(it.predicted)
        })
    };
    let axis = |kind: &str| Axis::linear(&format!("{kind} {quantity}"), values());
    let mut along = Panel::new(
        "Along the scan",
        Axis::linear(name, marks.iter().map(|it| it.along)),
        axis("mean"),
    );
    let mut against = Panel::new("Measured against predicted", axis("predicted"), axis("measured"));
    let mut predicted =
        Vec::from_iter(marks.iter().filter_map(|it| Some((it.along, it.predicted?))));
    predicted.order_by(|a, b| a.0.total_cmp(&b.0));
    along.line(&predicted, ORANGE);
    let ends = [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)];
    against.line(&ends.map(|it| (it, it)), ORANGE);
    for mark in marks {
        for (panel, x) in [(&mut along, Some(mark.along)), (&mut against, mark.predicted)] {
            let Some(x) = x else { continue };
            panel.line(&[(x, mark.measured - mark.error), (x, mark.measured + mark.error)], BLUE);
            panel.dots(&[(x, mark.measured)], BLUE, 5.0, 1.0);
        }
    }
    let legend = [(BLUE, "measured ± 1 σ"), (ORANGE, "predicted")]
        .map(|(colour, name)| (Some(colour.into()), name.into()));
    canvas::write(
        "A measured scan",
        &[Strip { panels: vec![along, against], legend: legend.into() }],
        out,
    )
}
