//! Quantities against time, such as the magnetisations in a quench.

use std::io::Write;

use super::canvas::{self, Axis, Panel, Strip, colour};
use crate::support::error::Result;

/// With more series than this, the legend names only some of them.
const LEGEND_LINES: usize = 12;
/// With more times than this, the points are not marked.
const MARKED_TIMES: usize = 40;

/// Plots each named series, which has one value for each of `times`.
pub(crate) fn write(
    times: &[f64],
    series: &[(String, Vec<f64>)],
    out: &mut dyn Write,
) -> Result<()> {
    let values = series.iter().flat_map(|(_, values)| values.iter().copied());
    let (across, up) =
        (Axis::linear("time", times.iter().copied()), Axis::linear("mean value", values));
    let (mut panel, mut legend) = (Panel::wide("", across, up), Vec::new());
    for (index, (name, values)) in series.iter().enumerate() {
        let points: Vec<(f64, f64)> = times.iter().copied().zip(values.iter().copied()).collect();
        let colour = colour(index, series.len());
        panel.line(&points, &colour);
        if times.len() <= MARKED_TIMES {
            panel.dots(&points, &colour, 5.0, 1.0);
        }
        if index % series.len().div_ceil(LEGEND_LINES) == 0 {
            legend.push((Some(colour), name.clone()));
        }
    }
    canvas::write("Observables against time", &[Strip { panels: vec![panel], legend }], out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_spans_the_plot_and_its_name_stays_text() {
        let mut out = Vec::new();
        write(&[0.0, 1.0, 2.0], &[("<Z> of a".into(), vec![1.0, 0.0, -1.0])], &mut out).unwrap();
        let picture = String::from_utf8(out).unwrap();
        // The plot is 664 by 230, with margins of a twentieth of the data's range.
        assert!(picture.contains("M30.2 10.5L332.0 115.0L633.8 219.5"), "{picture}");
        assert!(picture.contains("&lt;Z&gt; of a"));
    }
}
