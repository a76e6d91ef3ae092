//! The timeline as SVG: rows for the global beam's amplitude and detuning, one for global rotations,
//! and one for each ion.

use std::io::{self, Write};
use std::slice::from_ref;

use super::canvas::{BLUE, GREEN, PURPLE, RED, round_step};
use super::markup::escape;
use super::rows::Rows;
use super::track::{Grid, Track};
use crate::schedule::{Op, Schedule};
use crate::support::error::{Error, Result};
use crate::support::units;

/// Each kind of pulse: its colour, its name, and whether it is drawn up or down.
const PULSES: [(&str, &str, f64); 3] = [
    (BLUE, "pulse, sign +", 1.0),
    (RED, "pulse, sign −", -1.0),
    (PURPLE, "pulse of many tones (rms)", 1.0),
];
const ROTATION: &str = GREEN;
const FLIPPED: &str = "#F3CF80";
const FLIP: &str = "#222";
const READOUT: &str = "#bbb";

const WIDTH: f64 = 960.0;
const LEFT: f64 = 124.0;
const PLOT_WIDTH: f64 = 810.0;
const TOP: f64 = 62.0;
/// The height of a pulse at full amplitude.
const BEAM: f64 = 32.0;
const DETUNING_TOP: f64 = 2.0 * BEAM + 20.0;
/// The height of the detuning's row.
const DETUNING: f64 = 56.0;
const LONGEST_LABEL: usize = 9;
/// The readout takes at most this share of the time before it, unless a window says otherwise.
const READOUT_SHARE: f64 = 0.05;

/// The timeline of a schedule as an SVG picture, whose size is bounded however long that is.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Timeline {
    /// The start and end of the part to draw, in seconds. If there is no end, everything is drawn
    /// except that a long readout is cut short.
    pub window_s: Option<(f64, f64)>,
}

/// How finely a picture is drawn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Detail {
    columns: u32,
    /// An approximate limit on the number of shapes of each kind.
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
        let (start_s, end_s) = self.window_s.unwrap_or((0.0, f64::INFINITY));
        if !(0.0 <= start_s && start_s < end_s && start_s < duration_s) {
            let [start, end, duration] = [start_s, end_s, duration_s].map(units::seconds);
            return Err(Error::input(format!(
                "option `window` from {start} to {end} is no part of a schedule that lasts {duration}"
            )));
        }
        let readout = schedule.events.last().filter(|last| last.op == Op::Measure);
        let shown_s = readout
            .map(|it| it.at.seconds(tick_s))
            .filter(|&at_s| end_s == f64::INFINITY && at_s > start_s)
            .map_or(end_s, |at_s| at_s + READOUT_SHARE * (at_s - start_s));
        let is_cut = shown_s < end_s.min(duration_s);
        let cut_readout_s = readout.filter(|_| is_cut).map(|it| it.ticks.seconds(tick_s));
        let end_s = shown_s.min(duration_s);
        let grid = Grid {
            start_ticks: start_s / tick_s,
            end_ticks: end_s / tick_s,
            columns: detail.columns,
        };
        let row = (800.0 / schedule.ions.len() as f64).floor().clamp(1.0, 20.0);
        let rows = Rows::new(schedule, grid, detail.shapes);
        Ok(Picture { schedule, rows, start_s, end_s, cut_readout_s, row }.write(out)?)
    }
}

struct Picture<'a> {
    schedule: &'a Schedule,
    rows: Rows,
    start_s: f64,
    end_s: f64,
    /// The whole length of a readout of which only the start is drawn.
    cut_readout_s: Option<f64>,
    /// The height of an ion's row.
    row: f64,
}

impl Picture<'_> {
    fn detuning_y(&self, hz: f64) -> f64 {
        (DETUNING_TOP + DETUNING * (1.0 - self.rows.detuning_share(hz))).round()
    }

    fn rotations_top(&self) -> f64 {
        12.0 + self.rows.detuning_range_hz.map_or(2.0 * BEAM, |_| DETUNING_TOP + DETUNING)
    }

    fn ions_top(&self) -> f64 {
        self.rotations_top() + 24.0
    }

    fn plot_height(&self) -> f64 {
        self.ions_top() + self.row * self.schedule.ions.len() as f64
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
        let count = |tracks: &[Track]| tracks.iter().map(Track::len).sum::<usize>();
        let readout = match self.cut_readout_s {
            Some(length_s) => format!("readout ({}, cut short)", units::seconds(length_s)),
            None => "readout".into(),
        };
        let pulses =
            PULSES.iter().zip(&rows.amplitudes).map(|(it, track)| (it.0, it.1, track.len()));
        let entries = pulses.chain([
            (ROTATION, "rotation", rows.rotations.len() + count(&rows.turns)),
            (FLIP, "addressed flip", count(&rows.flips)),
            (FLIPPED, "ion is flipped", count(&rows.flipped)),
            (READOUT, &readout, rows.readout.len()),
        ]);
        let mut x = LEFT;
        for (colour, name, _) in entries.filter(|entry| entry.2 > 0) {
            writeln!(
                out,
                r#"<rect x="{x}" y="35" width="11" height="11" fill="{colour}"/><text x="{}" y="45">{name}</text>"#,
                x + 16.0
            )?;
            x += 32.0 + 6.0 * name.chars().count() as f64;
        }
        Ok(())
    }

    /// The vertical axes: of the amplitude, the detuning and the ions.
    fn row_labels(&self, out: &mut dyn Write) -> io::Result<()> {
        let x = LEFT - 8.0;
        writeln!(out, r#"<g text-anchor="end" transform="translate({x} {})">"#, TOP + 4.0)?;
        let amplitudes = [(0.0, "+1"), (BEAM, "0"), (2.0 * BEAM, "−1")];
        let mut scales =
            vec![("amplitude", amplitudes.map(|(y, text)| (y, text.to_owned())).to_vec())];
        if let Some((low, high)) = self.rows.detuning_range_hz {
            let tick = |hz: f64| {
                let khz = units::significant(hz / 1e3, 3).replace('-', "−");
                (self.detuning_y(hz), format!("{khz} kHz"))
            };
            let has_room = (0.25..0.75).contains(&self.rows.detuning_share(0.0));
            let values = [Some(high), has_room.then_some(0.0), Some(low)];
            scales.push(("detuning", values.into_iter().flatten().map(tick).collect()));
        }
        for (name, ticks) in scales {
            let (top, bottom) = (ticks[0].0, ticks[ticks.len() - 1].0);
            let mut path = format!("M8 {}V{}", top - 4.0, bottom - 4.0);
            for (y, text) in ticks {
                path += &format!("M4 {}h4", y - 4.0);
                writeln!(out, r#"<text y="{y}">{text}</text>"#)?;
            }
            writeln!(out, r#"<path d="{path}" stroke="{FLIP}"/>"#)?;
            let (x, y) = (14.0 - LEFT, top.midpoint(bottom));
            writeln!(out, r#"<text x="{x}" y="{y}" text-anchor="start">{name}</text>"#)?;
        }
        writeln!(out, r#"<text y="{}">all ions</text>"#, self.rotations_top() + 7.0)?;
        let stride = [1, 2, 5, 10, 20].into_iter().find(|&rows| rows as f64 * self.row >= 13.0);
        for (ion, label) in self.schedule.ions.iter().enumerate().step_by(stride.unwrap_or(20)) {
            let y = self.ions_top() + self.row * (ion as f64 + 0.5);
            let mut short: String = label.chars().take(LONGEST_LABEL).collect();
            if short.len() < label.len() {
                short.push('…');
            }
            let short = match self.schedule.idle_ions.contains(&ion) {
                true => "idle".into(),
                false => escape(&short),
            };
            let label = escape(label);
            writeln!(
                out,
                r#"<text y="{y}"><title>ion {ion}: {label}</title>ion {ion}: {short}</text>"#
            )?;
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
        let step = round_step(length, 10.0);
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
        writeln!(out, r#"<text x="{middle}" y="{y}">time ({unit})</text></g>"#)?;
        writeln!(out, r#"<path d="M{LEFT} {}h{PLOT_WIDTH}" stroke="{FLIP}"/>"#, TOP + bottom)
    }

    /// Draws the events. The horizontal unit is a column of the finest grid, and the vertical unit
    /// is a pixel.
    fn plot(&self, out: &mut dyn Write) -> io::Result<()> {
        let (rows, height) = (&self.rows, self.plot_height());
        let (columns, ions) = (rows.grid.columns, self.schedule.ions.len());
        writeln!(
            out,
            r#"<svg class="plot" x="{LEFT}" y="{TOP}" width="{PLOT_WIDTH}" height="{height}" viewBox="0 0 {columns} {height}" preserveAspectRatio="none">"#
        )?;
        let stretch = |grid: &Grid| f64::from(columns) / f64::from(grid.columns);
        let top = |ion: usize| self.ions_top() + self.row * ion as f64;
        let margin = if self.row >= 8.0 { 2.0 } else { 0.0 };
        let mut lines = format!("M0 {BEAM}h{columns}M0 {}h{columns}", self.rotations_top() + 7.0);
        if rows.detuning_range_hz.is_some() {
            lines += &format!("M0 {}h{columns}", self.detuning_y(0.0));
        }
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
        // An outline keeps short events visible. It is made thinner where there are so many that
        // they would fill the row.
        let mut shapes = |colour: &str, grid: &Grid, tracks: &[Track], path: &str| {
            let count: usize = tracks.iter().map(Track::len).sum();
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
        for (track, (colour, ..)) in rows.detunings.iter().zip(PULSES) {
            let mut path = String::new();
            track.bands(DETUNING_TOP + DETUNING, DETUNING, &mut path);
            shapes(colour, &rows.beam_grid, from_ref(track), &path)?;
        }
        // The tracks lie one row apart, from `y` down.
        let mut boxes = |colour: &str, grid: &Grid, tracks: &[Track], y: f64, full: f64| {
            let mut path = String::new();
            for (index, track) in tracks.iter().enumerate() {
                track.boxes(grid, y + self.row * index as f64, full, &mut path);
            }
            shapes(colour, grid, tracks, &path)
        };
        for (track, (colour, _, up)) in rows.amplitudes.iter().zip(PULSES) {
            boxes(colour, &rows.beam_grid, from_ref(track), BEAM, up * (1.0 - BEAM))?;
        }
        boxes(ROTATION, &rows.beam_grid, from_ref(&rows.rotations), self.rotations_top(), 14.0)?;
        boxes(READOUT, &rows.grid, from_ref(&rows.readout), top(0), self.row * ions as f64)?;
        let full = self.row - 2.0 * margin;
        boxes(PULSES[2].0, &rows.beam_grid, &rows.own_beams, top(0) + margin + full, -full)?;
        for (colour, tracks) in [(FLIP, &rows.flips), (ROTATION, &rows.turns)] {
            boxes(colour, &rows.grid, tracks, top(0) + margin, full)?;
        }
        writeln!(out, "</svg>")
    }
}
