//! Requested against realised couplings, as data for the report's heat maps.

use std::io::Write;

use serde_json::json;

use super::markup::message;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::support::units;

/// With more ions than this, a cell stands for a group of them.
const MAX_CELLS: usize = 300;

/// The lower triangle of a symmetric matrix, row by row.
struct Map(Vec<f64>);

impl Map {
    /// Each cell keeps its entry of greatest size, so that no error is averaged away.
    fn new(ions: usize, group: usize, entry: impl Fn(usize) -> f64) -> Self {
        let size = ions.div_ceil(group);
        let mut cells = vec![0.0_f64; size * (size + 1) / 2];
        for (i, j) in (0..ions).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let cell = &mut cells[(i / group) * (i / group + 1) / 2 + j / group];
            let value = entry(i * ions + j);
            if value.abs() > cell.abs() {
                *cell = value;
            }
        }
        Self(cells)
    }

    fn peak(&self) -> f64 {
        self.0.iter().fold(0.0, |peak, value| value.abs().max(peak))
    }

    fn data(&self, scale: f64) -> serde_json::Value {
        let values = self.0.iter().map(|value| (value / scale * 1000.0).round() as i32);
        json!({"scale": scale, "values": values.collect::<Vec<_>>()})
    }
}

pub(crate) fn write(schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
    let circuit = schedule.circuit();
    let Some((block, layer)) = circuit.blocks().zip(0..).find(|it| it.0.angle != 0.0) else {
        return Ok(writeln!(out, "<p>Not drawn: the program couples no ions.</p>")?);
    };
    let realised = match schedule.couplings(layer) {
        Ok(realised) => realised,
        Err(error) => return Ok(writeln!(out, "<p>Not drawn: {}.</p>", message(error.message()))?),
    };
    let ions = schedule.ions.len();
    let mut requested = vec![0.0; ions * ions];
    for &(u, v, weight) in circuit.couplings[block.couplings].iter() {
        requested[u.max(v) * ions + u.min(v)] = weight;
    }
    let group = ions.div_ceil(MAX_CELLS);
    let difference = Map::new(ions, group, |at| realised[at] - requested[at]);
    let [requested, realised] = [requested, realised].map(|it| Map::new(ions, group, |at| it[at]));
    let common = requested.peak().max(realised.peak());
    // The scale has a lower limit, so that rounding errors do not show as a pattern.
    let own = difference.peak().max(1e-6 * common);
    let maps = [
        ("requested", requested, common),
        ("realised", realised, common),
        ("difference", difference, own),
    ];

    let size = ions.div_ceil(group);
    writeln!(out, "<div id=\"maps\">")?;
    for (name, _, scale) in &maps {
        let end = units::significant(*scale, 3);
        writeln!(
            out,
            "<figure><b>{name}</b><canvas data-map=\"{name}\" width=\"{size}\" height=\"{size}\" \
             role=\"img\" aria-label=\"{name} couplings\"></canvas><div class=\"scale\"></div>\
             <figcaption class=\"ends\"><span>−{end}</span><span>0</span><span>{end}</span>\
             </figcaption></figure>"
        )?;
    }
    let grouping = match group {
        1 => String::new(),
        _ => format!(" A cell shows the largest entry among {group} × {group} pairs."),
    };
    writeln!(
        out,
        "</div><p class=\"hint\">Layer {} for each unit of γ, with ion 0 at the top left. The \
         difference has its own scale.{grouping}<br><span id=\"pointed\">Point at a cell to read \
         it.</span></p>",
        layer + 1
    )?;
    let maps: serde_json::Map<_, _> =
        maps.iter().map(|(name, map, scale)| (name.to_string(), map.data(*scale))).collect();
    let data = json!({"labels": schedule.ions, "group": group, "maps": maps}).to_string();
    // With `<` escaped, no label can close the script element or open a comment.
    let data = data.replace('<', "\\u003c");
    Ok(writeln!(out, "<script id=\"map-data\" type=\"application/json\">{data}</script>")?)
}
