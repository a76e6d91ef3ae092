//! A picture of the ions at their places, with a line for each coupling.

use super::canvas::{Axis, BLUE, Panel, RED, Strip};
use crate::graph::Edge;
use crate::support::sorting::Sorting;
use crate::support::units::significant;

/// The most couplings that are drawn. They are the strongest.
const MAX_LINES: usize = 600;
/// The most ions that are numbered.
const MAX_NUMBERED: usize = 64;
/// The points of the arc that joins two ions of a chain.
const ARC_POINTS: u32 = 12;

/// Draws the ions, in a row if their places are not known. `unit` follows the size of the strongest coupling.
pub(crate) fn strip(
    title: &str,
    positions_m: Option<&[[f64; 2]]>,
    ions: usize,
    mut edges: Vec<Edge>,
    unit: &str,
) -> Strip {
    let place = |ion: usize| {
        positions_m.map_or((ion as f64, 0.0), |it| (it[ion][0] * 1e6, it[ion][1] * 1e6))
    };
    let places = Vec::from_iter((0..ions).map(place));
    let is_chain = places.iter().all(|it| it.1 == places[0].1);
    edges.retain(|edge| edge.2 != 0.0);
    edges.order_by(|a, b| a.2.abs().total_cmp(&b.2.abs()));
    let shown = &edges[edges.len().saturating_sub(MAX_LINES)..];
    // In a chain, straight lines would cover each other. So a positive coupling arcs above it, and a negative one below.
    let line = |&(u, v, weight): &Edge| -> Vec<(f64, f64)> {
        let ((x0, y0), (x1, _)) = (places[u], places[v]);
        let point = |step: u32| {
            let share = f64::from(step) / f64::from(ARC_POINTS);
            (
                x0 + share * (x1 - x0),
                y0 + 0.6 * share * (1.0 - share) * (x1 - x0).abs() * weight.signum(),
            )
        };
        if is_chain { (0..=ARC_POINTS).map(point).collect() } else { vec![places[u], places[v]] }
    };
    let lines = Vec::from_iter(shown.iter().map(line));
    let points = || lines.iter().flatten().chain(&places);
    let (across, up) =
        if positions_m.is_some() { ("x (µm)", "y (µm)") } else { ("ion, not to scale", "") };
    let mut panel = Panel::to_scale(
        title,
        Axis::linear(across, points().map(|it| it.0)),
        Axis::linear(if is_chain { "" } else { up }, points().map(|it| it.1)),
    );
    let strongest = shown.last().map_or(0.0, |edge| edge.2.abs());
    for (line, edge) in lines.iter().zip(shown) {
        panel.faint_line(
            line,
            if edge.2 > 0.0 { BLUE } else { RED },
            0.15 + 0.7 * edge.2.abs() / strongest,
        );
    }
    panel.dots(&places, "#222", if ions <= MAX_NUMBERED { 7.0 } else { 4.5 }, 1.0);
    places
        .iter()
        .enumerate()
        .filter(|_| ions <= MAX_NUMBERED)
        .for_each(|(ion, &at)| panel.label(at, &ion.to_string()));
    let mut legend = vec![
        (Some(BLUE.into()), "positive coupling".into()),
        (Some(RED.into()), "negative coupling".into()),
        (None, format!("The darkest is {}{unit}.", significant(strongest, 3))),
    ];
    legend.extend(
        (shown.len() < edges.len())
            .then(|| (None, format!("The strongest {MAX_LINES} are drawn."))),
    );
    Strip { panels: vec![panel], legend }
}
