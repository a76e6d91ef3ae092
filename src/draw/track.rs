//! Time intervals as compact SVG paths. They are rounded to a grid, which limits the size of the
//! paths.

use std::fmt::Write;

/// A window of time, divided into equal columns.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Grid {
    pub start_ticks: f64,
    pub end_ticks: f64,
    pub columns: u32,
}

impl Grid {
    fn column(&self, ticks: f64) -> u32 {
        let share = (ticks - self.start_ticks) / (self.end_ticks - self.start_ticks);
        (share.clamp(0.0, 1.0) * f64::from(self.columns)).round() as u32
    }

    /// A length in columns.
    fn length(&self, ticks: f64) -> u32 {
        self.column(self.start_ticks + ticks)
    }

    pub fn shows(&self, from: f64, to: f64) -> bool {
        to >= self.start_ticks && from <= self.end_ticks
    }
}

#[derive(Debug, Clone, Copy)]
struct Interval {
    start: u32,
    end: u32,
    shape: Shape,
}

/// The shape that is drawn in an interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    /// Its lower and upper edge, as shares of the row's height.
    pub low: f64,
    pub high: f64,
    /// The length of its rounded edges in ticks.
    pub ramp_ticks: f64,
}

impl Shape {
    pub const FULL: Self = Self { low: 0.0, high: 1.0, ramp_ticks: 0.0 };
}

/// The intervals of one row, added in order of time. Intervals that touch on the grid are merged.
#[derive(Debug, Clone, Default)]
pub(crate) struct Track(Vec<Interval>);

impl Track {
    /// Adds the columns whose centres lie in the interval. There may be none.
    pub fn sample(&mut self, grid: &Grid, from: f64, to: f64) {
        let (start, end) = (grid.column(from), grid.column(to));
        if start < end {
            self.push(Interval { start, end, shape: Shape::FULL });
        }
    }

    /// Adds at least one column, so that an event of any length can be seen.
    pub fn mark(&mut self, grid: &Grid, from: f64, to: f64, mut shape: Shape) {
        if grid.shows(from, to) {
            let start = grid.column(from).min(grid.columns - 1);
            // Edges too short to see, or of a pulse that the window cuts, are drawn square.
            if grid.length(shape.ramp_ticks) < 2
                || from + 0.5 < grid.start_ticks
                || to - 0.5 > grid.end_ticks
            {
                shape.ramp_ticks = 0.0;
            }
            self.push(Interval { start, end: grid.column(to).max(start + 1), shape });
        }
    }

    fn push(&mut self, run: Interval) {
        match self.0.last_mut() {
            Some(last) if run.end <= last.end => {
                last.shape.low = last.shape.low.min(run.shape.low);
                last.shape.high = last.shape.high.max(run.shape.high);
            }
            Some(last)
                if run.start <= last.end
                    && run.shape == last.shape
                    && run.shape.ramp_ticks == 0.0 =>
            {
                last.end = run.end;
            }
            _ => self.0.push(run),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Appends a box for each interval, with its base at `y`. A box of height 1 extends `full`
    /// pixels down.
    pub fn boxes(&self, grid: &Grid, y: f64, full: f64, path: &mut String) {
        self.trace(y, path, |run, path| {
            let width = run.end - run.start;
            let height =
                ((run.shape.high * full.abs()).max(1.0).copysign(full) * 10.0).round() / 10.0;
            let ramp = grid.length(run.shape.ramp_ticks).min(width / 2);
            // A cubic with these control points follows sin² to a thousandth.
            let [near, far] = [0.364, 0.636].map(|share| (share * f64::from(ramp)).round());
            let edge = |rise: f64| format!("c{near} 0 {far} {rise} {ramp} {rise}");
            let _ = match ramp {
                0 => write!(path, "h{width}v{height}h-{width}z"),
                _ => write!(path, "{}h{}{}z", edge(height), width - 2 * ramp, edge(-height)),
            };
            run.start
        });
    }

    /// Appends a band from each shape's low end to its high one, at least two pixels thick, in a row
    /// that reaches `full` pixels up from `y`.
    pub fn bands(&self, y: f64, full: f64, path: &mut String) {
        for Interval { start, end, shape } in &self.0 {
            let [low, high] = [shape.low, shape.high].map(|share| (y - share * full).round());
            let _ = write!(path, "M{start} {}H{end}V{}H{start}z", low + 1.0, high - 1.0);
        }
    }

    /// Appends horizontal strokes along `y`, which take fewer bytes than rectangles.
    pub fn strokes(&self, y: f64, path: &mut String) {
        self.trace(y, path, |run, path| {
            let _ = write!(path, "h{}", run.end - run.start);
            run.end
        });
    }

    /// `shape` draws one run and returns the column at which it leaves the pen.
    fn trace(&self, y: f64, path: &mut String, shape: impl Fn(&Interval, &mut String) -> u32) {
        let mut pen = None;
        for run in &self.0 {
            let _ = match pen {
                None => write!(path, "M{} {y}", run.start),
                Some(pen) => write!(path, "m{} 0", i64::from(run.start) - i64::from(pen)),
            };
            pen = Some(shape(run, path));
        }
    }
}
