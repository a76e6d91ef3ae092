//! Stretches of time as compact SVG paths, on a grid whose size bounds theirs.

use std::fmt::Write;

/// Whole columns across a window of time.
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

    pub fn shows(&self, from: f64, to: f64) -> bool {
        to >= self.start_ticks && from <= self.end_ticks
    }
}

#[derive(Debug, Clone, Copy)]
struct Run {
    start: u32,
    end: u32,
    height: f64,
}

/// One row's stretches, added in order of time. Those that meet on the grid are merged.
#[derive(Debug, Clone, Default)]
pub(crate) struct Track(Vec<Run>);

impl Track {
    /// Adds the columns whose middles lie in the stretch, which may be none.
    pub fn sample(&mut self, grid: &Grid, from: f64, to: f64) {
        let (start, end) = (grid.column(from), grid.column(to));
        if start < end {
            self.push(Run { start, end, height: 1.0 });
        }
    }

    /// Adds at least one column, so that an event of any length can be seen.
    pub fn mark(&mut self, grid: &Grid, from: f64, to: f64, height: f64) {
        if grid.shows(from, to) {
            let start = grid.column(from).min(grid.columns - 1);
            self.push(Run { start, end: grid.column(to).max(start + 1), height });
        }
    }

    fn push(&mut self, run: Run) {
        match self.0.last_mut() {
            Some(last) if run.end <= last.end => last.height = last.height.max(run.height),
            Some(last) if run.start <= last.end && run.height == last.height => last.end = run.end,
            _ => self.0.push(run),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Appends rectangles that stand on `y` and reach `full` pixels down at height 1.
    pub fn boxes(&self, y: f64, full: f64, path: &mut String) {
        self.trace(y, path, |run, path| {
            let width = run.end - run.start;
            let height = ((run.height * full.abs()).max(1.0).copysign(full) * 10.0).round() / 10.0;
            let _ = write!(path, "h{width}v{height}h-{width}z");
            run.start
        });
    }

    /// Appends horizontal strokes along `y`, which take fewer bytes than rectangles.
    pub fn strokes(&self, y: f64, path: &mut String) {
        self.trace(y, path, |run, path| {
            let _ = write!(path, "h{}", run.end - run.start);
            run.end
        });
    }

    /// `shape` draws one run and returns the column at which it leaves the pen.
    fn trace(&self, y: f64, path: &mut String, shape: impl Fn(&Run, &mut String) -> u32) {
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
