//! The timeline as SVG: a row for the global beam, one for global rotations, and one for each ion.

use std::io::{self, Write};

use super::markup::escape;
use super::track::{Grid, Track};
use crate::schedule::{Event, Ions, LaserSign, Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::units;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PLUS: &str = "#0072B2";
const MINUS: &str = "#D55E00";
const ROTATION: &str = "#009E73";
const FLIPPED: &str = "#F3CF80";
const FLIP: &str = "#222";
const READOUT: &str = "#bbb";

const WIDTH: f64 = 960.0;
const LEFT: f64 = 124.0;
const PLOT_WIDTH: f64 = 810.0;
const TOP: f64 = 62.0;
/// The height of a pulse at full amplitude.
const BEAM: f64 = 32.0;
const ROTATIONS_TOP: f64 = 2.0 * BEAM + 12.0;
const IONS_TOP: f64 = ROTATIONS_TOP + 24.0;
const LONGEST_LABEL: usize = 14;

/// The timeline of a schedule as an SVG picture, whose size is bounded however long that is.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Timeline {
    /// The start and end of the part to draw, in seconds. Without it, all is drawn.
    pub window_s: Option<(f64, f64)>,
}

/// How finely a picture is drawn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Detail {
    columns: u32,
    /// About the most shapes of each kind.
    shapes: usize,
}

impl Detail {
    pub const FIXED: Self = Self { columns: 8100, shapes: 12_000 };
    pub const ZOOMABLE: Self = Self { columns: 1_000_000, shapes: 150_000 };
}

impl Timeline {
    pub(crate) fn draw(
        self,
        schedule: &Schedule,
        detail: Detail,
        out: &mut dyn Write,
    ) -> Result<()> {
        schedule.ensure_consistent()?;
        let tick_s = schedule.device.tick_s;
        let duration_s = schedule.duration_s().max(tick_s);
        let (start_s, end_s) = self.window_s.unwrap_or((0.0, duration_s));
        if !(0.0 <= start_s && start_s < end_s && start_s < duration_s) {
            let [start, end, duration] = [start_s, end_s, duration_s].map(units::seconds);
            return Err(Error::input(format!(
                "the window from {start} to {end} is no part of a schedule that lasts {duration}"
            )));
        }
        let end_s = end_s.min(duration_s);
        let grid = Grid {
            start_ticks: start_s / tick_s,
            end_ticks: end_s / tick_s,
            columns: detail.columns,
        };
        let row = (800.0 / schedule.ions.len() as f64).floor().clamp(1.0, 20.0);
        let rows = Rows::new(schedule, grid, detail.shapes);
        Ok(Picture { schedule, rows, start_s, end_s, row }.write(out)?)
    }
}

/// What each row shows.
struct Rows {
    grid: Grid,
    /// Coarser than `grid` where there are too many events to draw each.
    beam_grid: Grid,
    flipped_grid: Grid,
    plus: Track,
    minus: Track,
    rotations: Track,
    readout: Track,
    /// By ion. Empty if there are too many to draw.
    flips: Vec<Track>,
    /// By ion: when it has had an odd number of flips.
    flipped: Vec<Track>,
}

fn span(event: &Event) -> (f64, f64) {
    (event.at.0 as f64, event.end().0 as f64)
}

impl Rows {
    fn new(schedule: &Schedule, grid: Grid, shapes: usize) -> Self {
        let ions = schedule.ions.len();
        let (mut addressed, mut global) = (0, 0);
        for event in schedule.events.iter().filter(|it| grid.shows(span(it).0, span(it).1)) {
            match event.op.rotation() {
                Some((Ions::List(list), ..)) => addressed += list.len(),
                _ => global += 1,
            }
        }
        let coarse = |count: usize, columns: usize| match count <= shapes {
            true => grid,
            false => Grid { columns: columns.clamp(100, grid.columns as usize) as u32, ..grid },
        };
        let mut rows = Self {
            grid,
            beam_grid: coarse(2 * global, shapes / 4),
            // Two flips make a stretch, and a random row has one in every fourth column.
            flipped_grid: coarse(addressed / 4, 8 * shapes / ions),
            plus: Track::default(),
            minus: Track::default(),
            rotations: Track::default(),
            readout: Track::default(),
            flips: vec![Track::default(); if addressed <= shapes { ions } else { 0 }],
            flipped: vec![Track::default(); ions],
        };
        let mut flipped_since = vec![None; ions];
        schedule.events.iter().for_each(|event| rows.add(event, &mut flipped_since));
        for (track, since) in rows.flipped.iter_mut().zip(flipped_since) {
            track.sample(&rows.flipped_grid, since.unwrap_or(grid.end_ticks), grid.end_ticks);
        }
        rows
    }

    fn add(&mut self, event: &Event, flipped_since: &mut [Option<f64>]) {
        let (from, to) = span(event);
        match (&event.op, event.op.rotation()) {
            (Op::Ising(pulse), _) => {
                let plus = pulse.sign == LaserSign::Plus;
                let track = if plus { &mut self.plus } else { &mut self.minus };
                track.mark(&self.beam_grid, from, to, pulse.amplitude);
            }
            (_, Some((Ions::List(ions), ..))) if !self.flips.is_empty() => {
                ions.iter().for_each(|&ion| self.flips[ion].mark(&self.grid, from, to, 1.0));
            }
            (_, Some((Ions::All, ..))) => self.rotations.mark(&self.beam_grid, from, to, 1.0),
            (Op::Measure, _) => self.readout.mark(&self.grid, from, to, 1.0),
            _ => {}
        }
        if let Op::Flip { ions, .. } = &event.op {
            let middle = from.midpoint(to);
            for ion in ions.iter(flipped_since.len()) {
                match flipped_since[ion].take() {
                    Some(since) => self.flipped[ion].sample(&self.flipped_grid, since, middle),
                    None => flipped_since[ion] = Some(middle),
                }
            }
        }
    }
}

struct Picture<'a> {
    schedule: &'a Schedule,
    rows: Rows,
    start_s: f64,
    end_s: f64,
    /// The height of an ion's row.
    row: f64,
}

impl Picture<'_> {
    fn plot_height(&self) -> f64 {
        IONS_TOP + self.row * self.schedule.ions.len() as f64
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let schedule = self.schedule;
        let height = TOP + self.plot_height() + 48.0;
        let title = format!(
            "{}: {} ions, {} pulses, {} flips, {}",
            escape(&schedule.device.target),
            schedule.ions.len(),
            schedule.pulse_count(),
            schedule.flip_count(),
            units::seconds(schedule.duration_s())
        );
        writeln!(
            out,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="sans-serif" font-size="12" fill="#222">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" fill="#fff"/>
<text x="{LEFT}" y="22" font-size="15" font-weight="bold">{title}</text>"##
        )?;
        self.legend(out)?;
        self.row_labels(out)?;
        self.time_axis(out)?;
        self.plot(out)?;
        writeln!(out, "</svg>")
    }

    fn legend(&self, out: &mut dyn Write) -> io::Result<()> {
        let rows = &self.rows;
        let entries = [
            (PLUS, "pulse, sign +", rows.plus.len()),
            (MINUS, "pulse, sign −", rows.minus.len()),
            (ROTATION, "global rotation", rows.rotations.len()),
            (FLIP, "addressed flip", rows.flips.iter().map(Track::len).sum()),
            (FLIPPED, "ion is flipped", rows.flipped.iter().map(Track::len).sum()),
            (READOUT, "readout", rows.readout.len()),
        ];
        for (place, (colour, name, _)) in entries.iter().filter(|entry| entry.2 > 0).enumerate() {
            let x = LEFT + 130.0 * place as f64;
            writeln!(
                out,
                r#"<rect x="{x}" y="35" width="11" height="11" fill="{colour}"/><text x="{}" y="45">{name}</text>"#,
                x + 16.0
            )?;
        }
        Ok(())
    }

    fn row_labels(&self, out: &mut dyn Write) -> io::Result<()> {
        let x = LEFT - 8.0;
        writeln!(out, r#"<g text-anchor="end" transform="translate({x} {})">"#, TOP + 4.0)?;
        let fixed = [(4.0, "+1"), (BEAM, "global beam"), (2.0 * BEAM - 4.0, "−1")];
        for (y, text) in fixed.into_iter().chain([(ROTATIONS_TOP + 7.0, "all ions")]) {
            writeln!(out, r#"<text y="{y}">{text}</text>"#)?;
        }
        let stride = [1, 2, 5, 10, 20].into_iter().find(|&rows| rows as f64 * self.row >= 13.0);
        for (ion, label) in self.schedule.ions.iter().enumerate().step_by(stride.unwrap_or(20)) {
            let y = IONS_TOP + self.row * (ion as f64 + 0.5);
            let mut short: String = label.chars().take(LONGEST_LABEL).collect();
            if short.len() < label.len() {
                short.push('…');
            }
            let (short, label) = (escape(&short), escape(label));
            writeln!(out, r#"<text y="{y}"><title>ion {ion}: {label}</title>{short}</text>"#)?;
        }
        writeln!(out, "</g>")
    }

    /// The report's script redraws this group when the reader zooms.
    fn time_axis(&self, out: &mut dyn Write) -> io::Result<()> {
        let (start_s, end_s, bottom) = (self.start_s, self.end_s, self.plot_height());
        writeln!(
            out,
            r#"<g class="axis" text-anchor="middle" transform="translate({LEFT} {TOP})" data-start="{start_s:e}" data-end="{end_s:e}">"#
        )?;
        let (scale, unit) = [(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms")]
            .into_iter()
            .find(|(scale, _)| end_s < scale * 1e3)
            .unwrap_or((1.0, "s"));
        let (start, length) = (start_s / scale, (end_s - start_s) / scale);
        let decade = 10f64.powf((length / 10.0).log10().floor());
        let fitting = [1.0, 2.0, 5.0].into_iter().find(|factor| length / (factor * decade) <= 10.0);
        let step = fitting.unwrap_or(10.0) * decade;
        let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
        for count in 0..=10 {
            let time = ((start / step - 1e-9).ceil() + f64::from(count)) * step;
            let x = (time - start) / length * PLOT_WIDTH;
            if x <= PLOT_WIDTH + 0.01 {
                writeln!(
                    out,
                    r##"<path d="M{x:.1} 0v{}" stroke="#ddd"/><text x="{x:.1}" y="{}">{time:.decimals$}</text>"##,
                    bottom + 5.0,
                    bottom + 19.0
                )?;
            }
        }
        let (middle, y) = (PLOT_WIDTH / 2.0, bottom + 38.0);
        writeln!(out, r#"<text x="{middle}" y="{y}">time ({unit})</text></g>"#)
    }

    /// Across, the unit is a column of the finest grid; down, a pixel.
    fn plot(&self, out: &mut dyn Write) -> io::Result<()> {
        let (rows, height) = (&self.rows, self.plot_height());
        let (columns, ions) = (rows.grid.columns, self.schedule.ions.len());
        writeln!(
            out,
            r#"<svg class="plot" x="{LEFT}" y="{TOP}" width="{PLOT_WIDTH}" height="{height}" viewBox="0 0 {columns} {height}" preserveAspectRatio="none">"#
        )?;
        let stretch = |grid: &Grid| f64::from(columns) / f64::from(grid.columns);
        let top = |ion: usize| IONS_TOP + self.row * ion as f64;
        let margin = if self.row >= 8.0 { 2.0 } else { 0.0 };
        let mut lines = format!("M0 {BEAM}h{columns}M0 {}h{columns}", ROTATIONS_TOP + 7.0);
        let mut flipped = String::new();
        for (ion, track) in rows.flipped.iter().enumerate() {
            let middle = top(ion) + self.row / 2.0;
            track.strokes(middle, &mut flipped);
            if margin > 0.0 {
                lines += &format!("M0 {middle}h{columns}");
            }
        }
        writeln!(out, r##"<path d="{lines}" stroke="#bbb"/>"##)?;
        writeln!(
            out,
            r#"<path transform="scale({} 1)" stroke="{FLIPPED}" stroke-width="{}" d="{flipped}"/>"#,
            stretch(&rows.flipped_grid),
            self.row - 2.0 * margin
        )?;
        let mut boxes = |colour: &str, grid: &Grid, tracks: &[(&Track, f64)], full: f64| {
            let mut path = String::new();
            tracks.iter().for_each(|(track, y)| track.boxes(*y, full, &mut path));
            // An outline keeps short events visible. It thins where they would cover the row.
            let count: usize = tracks.iter().map(|(track, _)| track.len()).sum();
            let room = 0.1 * PLOT_WIDTH * tracks.len() as f64 / count as f64;
            match count {
                0 => Ok(()),
                _ => writeln!(
                    out,
                    r#"<path class="events" data-room="{room:.2e}" transform="scale({} 1)" fill="{colour}" stroke="{colour}" stroke-width="{:.3}" vector-effect="non-scaling-stroke" d="{path}"/>"#,
                    stretch(grid),
                    room.min(1.0)
                ),
            }
        };
        boxes(PLUS, &rows.beam_grid, &[(&rows.plus, BEAM)], 1.0 - BEAM)?;
        boxes(MINUS, &rows.beam_grid, &[(&rows.minus, BEAM)], BEAM - 1.0)?;
        boxes(ROTATION, &rows.beam_grid, &[(&rows.rotations, ROTATIONS_TOP)], 14.0)?;
        boxes(READOUT, &rows.grid, &[(&rows.readout, IONS_TOP)], self.row * ions as f64)?;
        let flips: Vec<_> = rows.flips.iter().zip((0..).map(|ion| top(ion) + margin)).collect();
        boxes(FLIP, &rows.grid, &flips, self.row - 2.0 * margin)?;
        writeln!(out, "</svg>")
    }
}
