//! A picture of a device: its mode frequencies, each ion's participation in the modes, and its
//! couplings.

use std::io::Write;

use super::canvas::{self, Axis, BLUE, ColourScale, Panel, Strip};
use super::crystal;
use crate::device::Device;
use crate::support::error::Result;

/// With more rows or columns than this, a map shows a sample of them.
const MAX_CELLS: usize = 100;
/// The same colours as in the report's heat maps.
const NEGATIVE_TO_POSITIVE: [[u8; 3]; 3] = [[213, 94, 0], [255, 255, 255], [0, 114, 178]];

/// Draws a device that holds `ions` ions. `couplings` gives J_ij in rad/s, and is asked only for i ≠ j.
pub(crate) fn write(
    device: &Device,
    (ions, positions_m): (usize, Option<&[[f64; 2]]>),
    couplings: impl Fn(usize, usize) -> f64,
    out: &mut dyn Write,
) -> Result<()> {
    let modes = &device.coupling.modes;
    let drawn = |places| {
        let pairs = (0..ions).flat_map(|j| (0..j).map(move |i| (i, j)));
        let edges = pairs.map(|(i, j)| (i, j, couplings(i, j))).collect();
        crystal::strip("The ions and their couplings", Some(places), ions, edges, " rad/s")
    };
    let mut strips = Vec::from_iter(positions_m.map(drawn));
    if !modes.is_empty() {
        let numbered = modes.iter().enumerate();
        let points: Vec<(f64, f64)> =
            numbered.map(|(m, it)| (m as f64, it.offset_hz / 1e3)).collect();
        let up = Axis::linear("from the centre-of-mass mode (kHz)", points.iter().map(|it| it.1));
        let mut spectrum = Panel::new("Mode frequencies", Axis::indices("mode", modes.len()), up);
        spectrum.dots(&points, BLUE, 7.0, 1.0);
        let g = |mode: usize, ion: usize| modes[mode].g.get(ion);
        let mut strip = map("Each ion's part in each mode", "g", ("mode", modes.len()), ions, g);
        strip.panels.insert(0, spectrum);
        strips.push(strip);
    }
    let coupling = |i: usize, j: usize| if i == j { 0.0 } else { couplings(i, j) };
    strips.push(map("Couplings", "J", ("ion", ions), ions, coupling));
    canvas::write(&format!("{} with {ions} ions", device.target), &strips, out)
}

/// A heat map of `value(column, ion)` in rad/s, with its scale.
fn map(
    title: &str,
    symbol: &str,
    (across, columns): (&str, usize),
    ions: usize,
    value: impl Fn(usize, usize) -> f64,
) -> Strip {
    let [wide, high] = [columns, ions].map(|count| count.div_ceil(MAX_CELLS));
    let row = |ion: usize| (0..columns).step_by(wide).map(|column| value(column, ion)).collect();
    let rows: Vec<Vec<f64>> = (0..ions).step_by(high).map(row).collect();
    let limit = rows.iter().flatten().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    let scale = ColourScale { colours: NEGATIVE_TO_POSITIVE, limit };
    let corner =
        |column: usize, row: usize| ((column * wide) as f64 - 0.5, (row * high) as f64 - 0.5);
    let mut panel = Panel::new(title, Axis::indices(across, columns), Axis::indices("ion", ions));
    panel.heat_map(rows, scale, |row, run| [corner(run.start, row), corner(run.end, row + 1)]);
    let mut legend = vec![(None, format!("{symbol} in rad/s"))];
    legend.extend(scale.legend());
    if high > 1 {
        legend.push((None, format!("One ion in {high} is shown.")));
    }
    Strip { panels: vec![panel], legend }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Target;

    #[test]
    fn each_coupling_fills_its_cell_in_the_colour_of_its_sign() {
        let (device, mut out) =
            (Target::builtin("ideal").unwrap().device_for(2).unwrap(), Vec::new());
        write(&device, (2, None), |i, _| if i == 0 { 5.0 } else { -5.0 }, &mut out).unwrap();
        let picture = String::from_utf8(out).unwrap();
        // The plot is 290 by 230, with ion 0 at the lower left.
        assert!(picture.contains(r##"d="M0.0 115.0H145.0V0.0H0.0z" fill="#0072b2""##), "{picture}");
        assert!(picture.contains(r##"d="M145.0 230.0H290.0V115.0H145.0z" fill="#d55e00""##));
        assert!(!picture.contains("Mode"));
    }
}
