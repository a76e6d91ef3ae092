//! SVG figures made of equal panels, each with two axes.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use super::markup::escape;
use crate::support::error::Result;
use crate::support::units::significant;

/// A panel's plotting area, and the room round it for its title and axes.
const PLOT: (f64, f64) = (290.0, 230.0);
const LEFT: f64 = 66.0;
const TOP: f64 = 34.0;
const CELL: (f64, f64) = (LEFT + PLOT.0 + 18.0, TOP + PLOT.1 + 50.0);
const LEGEND_WIDTH: f64 = 230.0;
const LINE_HEIGHT: f64 = 18.0;
const INK: &str = "#222";

// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const BLUE: &str = "#0072B2";
pub(super) const ORANGE: &str = "#E69F00";
pub(super) const GREEN: &str = "#009E73";
pub(super) const PURPLE: &str = "#CC79A7";
pub(super) const RED: &str = "#D55E00";
const PALETTE: [&str; 8] = [BLUE, ORANGE, GREEN, PURPLE, "#56B4E9", RED, "#555555", "#B8A900"];

/// The colour of series `index` out of `count`. If the palette has too few, they come from a
/// gradient.
pub(crate) fn colour(index: usize, count: usize) -> String {
    match PALETTE.get(index).filter(|_| count <= PALETTE.len()) {
        Some(&colour) => colour.to_owned(),
        None => {
            blend([[68, 1, 84], [33, 145, 140], [220, 200, 20]], index as f64 / (count - 1) as f64)
        }
    }
}

/// The colour at `share`, from 0 to 1, of the way through three colours.
fn blend(stops: [[u8; 3]; 3], share: f64) -> String {
    let (from, to) = if share < 0.5 { (stops[0], stops[1]) } else { (stops[1], stops[2]) };
    let part = 2.0 * share - f64::from(share >= 0.5);
    let [r, g, b] =
        [0, 1, 2].map(|i| (f64::from(from[i]) * (1.0 - part) + f64::from(to[i]) * part) as u8);
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// The colours of a heat map, for values from `−limit` through 0 to `limit`.
#[derive(Clone, Copy)]
pub(crate) struct ColourScale {
    pub colours: [[u8; 3]; 3],
    pub limit: f64,
}

impl ColourScale {
    /// The number of shades on either side of 0.
    const SHADES: f64 = 16.0;

    /// The colour of the value `share·limit`.
    fn colour(self, share: f64) -> String {
        blend(self.colours, (1.0 + share) / 2.0)
    }

    pub fn legend(self) -> [(Option<String>, String); 5] {
        [1.0, 0.5, 0.0, -0.5, -1.0]
            .map(|it| (Some(self.colour(it)), significant(it * self.limit, 3)))
    }
}

pub(crate) struct Axis {
    title: String,
    /// The ends, as logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    logarithmic: bool,
    /// The least distance between ticks.
    least_step: f64,
}

impl Axis {
    pub fn between(title: &str, low: f64, high: f64) -> Self {
        Self { title: title.to_owned(), low, high, logarithmic: false, least_step: 0.0 }
    }

    /// An axis with one cell for each index from 0 to `count − 1`.
    pub fn indices(title: &str, count: usize) -> Self {
        Self { least_step: 1.0, ..Self::between(title, -0.5, count as f64 - 0.5) }
    }

    /// A linear axis that holds all `values`.
    pub fn linear(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self::holding(title, values, false)
    }

    /// An axis that holds all `values`. It is logarithmic if they are positive and far apart.
    pub fn fitting(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self::holding(title, values, true)
    }

    fn holding(title: &str, values: impl Iterator<Item = f64>, may_be_logarithmic: bool) -> Self {
        let bounds = (f64::INFINITY, f64::NEG_INFINITY);
        let finite = values.filter(|value| value.is_finite());
        let (low, high) =
            finite.fold(bounds, |(low, high), value| (low.min(value), high.max(value)));
        let logarithmic = may_be_logarithmic && low > 1e-6 * high && high > 30.0 * low && low > 0.0;
        let (low, high) = match () {
            () if logarithmic => (low.log10(), high.log10()),
            () if low > high => (0.0, 1.0),
            () if high - low <= 1e-6 * high.abs().max(1e-3) => {
                (low - 0.1 * low.abs().max(0.1), high + 0.1 * high.abs().max(0.1))
            }
            () => (low, high),
        };
        let margin = 0.05 * (high - low);
        Self { logarithmic, ..Self::between(title, low - margin, high + margin) }
    }

    fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    /// The value at `share` of the way along.
    pub fn value(&self, share: f64) -> f64 {
        let value = self.low + share * (self.high - self.low);
        if self.logarithmic { 10_f64.powf(value) } else { value }
    }

    /// Round values along the axis.
    fn ticks(&self) -> Vec<f64> {
        let span = self.high - self.low;
        if self.logarithmic {
            let factors: &[f64] = if span < 2.6 { &[1.0, 3.0] } else { &[1.0] };
            let decades = self.low.floor() as i32..=self.high.ceil() as i32;
            let ticks =
                decades.flat_map(|power| factors.iter().map(move |f| f * 10_f64.powi(power)));
            return ticks.filter(|&tick| (0.0..=1.0).contains(&self.share(tick))).collect();
        }
        let step = round_step(span, 6.0).max(self.least_step);
        let first = (self.low / step).ceil();
        let ticks = (0..8).map(|index| (first + f64::from(index)) * step);
        ticks.filter(|&tick| tick <= self.high).collect()
    }
}

/// The least step of 1, 2 or 5 times a power of ten that divides `span` into at most `parts` parts.
pub(super) fn round_step(span: f64, parts: f64) -> f64 {
    let decade = 10_f64.powf((span / parts).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
    steps.find(|step| span / step <= parts).unwrap_or(10.0 * decade)
}

/// A number to at most six figures, without trailing zeros.
fn short(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse::<f64>().unwrap_or(value) + 0.0;
    match rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        true => rounded.to_string(),
        false => format!("{rounded:e}"),
    }
}

pub(super) fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escape(content))
}

/// One plot. Its methods take the axes' own units.
pub(crate) struct Panel {
    title: String,
    pub x: Axis,
    y: Axis,
    marks: String,
    /// The width of the plotting area.
    width: f64,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.to_owned(), x, y, marks: String::new(), width: PLOT.0 }
    }

    /// A panel as wide as two, which stands alone in its strip.
    pub fn wide(title: &str, x: Axis, y: Axis) -> Self {
        Self { width: PLOT.0 + CELL.0, ..Self::new(title, x, y) }
    }

    /// A wide panel, with one axis widened so that both have the same scale.
    pub fn to_scale(title: &str, x: Axis, y: Axis) -> Self {
        let mut panel = Self::wide(title, x, y);
        let mut axes = [(&mut panel.x, panel.width), (&mut panel.y, PLOT.1)];
        let per_pixel = axes
            .iter()
            .map(|(axis, size)| (axis.high - axis.low) / (size - 24.0))
            .fold(0.0, f64::max);
        for (axis, size) in &mut axes {
            let (middle, half) = ((axis.low + axis.high) / 2.0, per_pixel * *size / 2.0);
            (axis.low, axis.high) = (middle - half, middle + half);
        }
        panel
    }

    fn cell_width(&self) -> f64 {
        self.width + CELL.0 - PLOT.0
    }

    fn pixels(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.share(x) * self.width, (1.0 - self.y.share(y)) * PLOT.1)
    }

    fn path(&self, points: &[(f64, f64)], command: &str, after: &str) -> String {
        let pixels = points.iter().map(|&point| self.pixels(point));
        let finite = pixels.filter(|(x, y)| x.is_finite() && y.is_finite());
        let path: String = finite.map(|(x, y)| format!("{command}{x:.1} {y:.1}{after}")).collect();
        path.replacen('L', "M", 1)
    }

    pub fn dots(&mut self, points: &[(f64, f64)], colour: &str, diameter: f64, opacity: f64) {
        self.marks += &format!(
            "<path d=\"{}\" stroke=\"{colour}\" stroke-width=\"{diameter}\" \
             stroke-linecap=\"round\" opacity=\"{opacity}\"/>\n",
            self.path(points, "M", "h0"),
        );
    }

    /// Large dots with an outline.
    pub fn markers(&mut self, points: &[(f64, f64)], colour: &str) {
        self.dots(points, INK, 10.5, 1.0);
        self.dots(points, colour, 8.0, 1.0);
    }

    pub fn line(&mut self, points: &[(f64, f64)], colour: &str) {
        let path = self.path(points, "L", "");
        self.marks += &format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\"/>\n"
        );
    }

    /// An upright line from 0 to each point.
    pub fn stems(&mut self, points: &[(f64, f64)], colour: &str, width: f64) {
        let floor = self.pixels((0.0, 0.0)).1;
        let path = self.path(points, "M", &format!("V{floor:.1}"));
        self.marks +=
            &format!("<path d=\"{path}\" stroke=\"{colour}\" stroke-width=\"{width}\"/>\n");
    }

    /// Draws `rows` of values as a heat map. Neighbouring cells of one shade become one rectangle,
    /// and `corners` gives two opposite corners of it from its row and its columns.
    pub fn heat_map(
        &mut self,
        rows: impl IntoIterator<Item = Vec<f64>>,
        scale: ColourScale,
        corners: impl Fn(usize, Range<usize>) -> [(f64, f64); 2],
    ) {
        let shade = |value: &f64| (value / scale.limit * ColourScale::SHADES).round() as i32;
        let mut paths = BTreeMap::<i32, String>::new();
        for (index, row) in rows.into_iter().enumerate() {
            let mut start = 0;
            for run in row.chunk_by(|a, b| shade(a) == shade(b)) {
                let [(x0, y0), (x1, y1)] =
                    corners(index, start..start + run.len()).map(|it| self.pixels(it));
                *paths.entry(shade(&run[0])).or_default() +=
                    &format!("M{x0:.1} {y0:.1}H{x1:.1}V{y1:.1}H{x0:.1}z");
                start += run.len();
            }
        }
        for (shade, path) in paths {
            let colour = scale.colour(f64::from(shade) / ColourScale::SHADES);
            self.marks +=
                &format!("<path d=\"{path}\" fill=\"{colour}\" shape-rendering=\"crispEdges\"/>\n");
        }
    }

    /// A line of text inside the top right corner.
    pub fn caption(&mut self, caption: &str) {
        let style = r#"text-anchor="end" stroke="white" stroke-width="3" paint-order="stroke""#;
        self.marks += &text(self.width - 6.0, 16.0, style, caption);
    }

    pub fn faint_line(&mut self, points: &[(f64, f64)], colour: &str, opacity: f64) {
        let path = self.path(points, "L", "");
        self.marks += &format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" opacity=\"{opacity:.2}\"/>\n"
        );
    }

    /// Writes a small text beside a point.
    pub fn label(&mut self, point: (f64, f64), label: &str) {
        let (x, y) = self.pixels(point);
        let style = r#"font-size="9" text-anchor="middle" stroke="white" stroke-width="2" paint-order="stroke""#;
        self.marks += &text(x, y - 6.0, style, label);
    }

    fn render(&self) -> String {
        let (width, height) = (self.width, PLOT.1);
        let (mut grid, mut labels) = (String::new(), String::new());
        for tick in self.x.ticks() {
            let x = self.x.share(tick) * width;
            grid += &format!("M{x:.1} 0V{}", height + 4.0);
            labels += &text(x, height + 17.0, r#"text-anchor="middle""#, &short(tick));
        }
        for tick in self.y.ticks() {
            let y = (1.0 - self.y.share(tick)) * height;
            grid += &format!("M-4 {y:.1}H{width}");
            labels += &text(-7.0, y + 4.0, r#"text-anchor="end""#, &short(tick));
        }
        labels +=
            &text(width / 2.0, -9.0, r#"text-anchor="middle" font-weight="bold""#, &self.title);
        labels += &text(width / 2.0, height + 35.0, r#"text-anchor="middle""#, &self.x.title);
        let upright = r#"text-anchor="middle" transform="rotate(-90)""#;
        labels += &text(-height / 2.0, 14.0 - LEFT, upright, &self.y.title);
        let size = format!("width=\"{width}\" height=\"{height}\"");
        format!(
            "<path d=\"{grid}\" stroke=\"#ddd\"/>\n<svg {size}>\n{}</svg>\n\
             <rect {size} fill=\"none\" stroke=\"{INK}\"/>\n{labels}",
            self.marks
        )
    }
}

/// A row of panels, with a legend of `(colour, text)` lines on its right.
#[derive(Default)]
pub(crate) struct Strip {
    pub panels: Vec<Panel>,
    pub legend: Vec<(Option<String>, String)>,
}

impl Strip {
    fn height(&self) -> f64 {
        CELL.1.max(TOP + LINE_HEIGHT * (self.legend.len() + 1) as f64)
    }
}

pub(crate) fn write(title: &str, strips: &[Strip], out: &mut dyn Write) -> Result<()> {
    let columns = strips.iter().map(|strip| strip.panels.len()).max().unwrap_or(0);
    let width = columns.max(2) as f64 * CELL.0 + LEGEND_WIDTH;
    let mut top = 28.0;
    let height = top + strips.iter().map(Strip::height).sum::<f64>();
    writeln!(
        out,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\">\n\
         <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>",
        escape(title)
    )?;
    out.write_all(text(12.0, 22.0, r#"font-size="15""#, title).as_bytes())?;
    for strip in strips {
        let mut left = 0.0;
        for panel in &strip.panels {
            let (x, y) = (left + LEFT, top + TOP);
            writeln!(out, "<g transform=\"translate({x} {y})\">\n{}</g>", panel.render())?;
            left += panel.cell_width();
        }
        let x = left + 4.0;
        for (line, (colour, label)) in strip.legend.iter().enumerate() {
            let y = top + TOP + LINE_HEIGHT * line as f64;
            if let Some(colour) = colour {
                writeln!(out, r#"<rect x="{x}" y="{y}" width="12" height="12" fill="{colour}"/>"#)?;
            }
            let indent = if colour.is_some() { 18.0 } else { 0.0 };
            out.write_all(text(x + indent, y + 10.5, "", label).as_bytes())?;
        }
        top += strip.height();
    }
    Ok(writeln!(out, "</svg>")?)
}
