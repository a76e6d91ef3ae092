//! One laser pulse: its tones against the modes, its envelope, and the modes' loops in phase space.

use std::f64::consts::TAU;
use std::fmt::Write as _;
use std::io::Write;

use num_complex::Complex64 as Complex;

use super::canvas::{self, Axis, BLUE, ORANGE, Panel, RED, Strip, text};
use crate::device::Mode;
use crate::physics::force::envelope;
use crate::schedule::{BeatTone, Op, Schedule};
use crate::support::error::Result;
use crate::support::units::{counted, seconds, significant};
use crate::waveform::samples::Wave;

/// Each loop is drawn in a square cell with this side in pixels, with `COLUMNS` cells in a row.
const CELL: f64 = 120.0;
const COLUMNS: usize = 8;
const MAX_LOOPS: usize = 24;
/// The time steps for each period of the largest detuning from a mode, and a limit on their total.
const STEPS_PER_TURN: f64 = 24.0;
const MAX_STEPS: f64 = 20_000.0;

pub(crate) struct PulseView<'a> {
    schedule: &'a Schedule,
    event: usize,
    tones: Vec<BeatTone>,
    duration_s: f64,
    ramp_s: f64,
}

/// The first pulses, up to `most`, that differ in their tones or their length.
pub(crate) fn distinct(schedule: &Schedule, most: usize) -> Vec<PulseView<'_>> {
    let mut views: Vec<PulseView<'_>> = Vec::new();
    for (index, event) in schedule.events.iter().enumerate() {
        let Op::Ising(pulse) = &event.op else { continue };
        let tones = pulse.tones(&schedule.spectra);
        if views.len() == most || schedule.device.coupling.modes.is_empty() {
            break;
        }
        let [duration_s, ramp_s] =
            [event.ticks, pulse.ramp].map(|it| it.seconds(schedule.device.tick_s));
        let is_seen = views.iter().any(|it| it.tones == tones && it.duration_s == duration_s);
        if !is_seen && !tones.is_empty() {
            views.push(PulseView { schedule, event: index, tones, duration_s, ramp_s });
        }
    }
    views
}

impl PulseView<'_> {
    pub fn title(&self) -> String {
        let tones = counted(self.tones.len(), "beat note");
        format!("Event {}: {tones} for {}", self.event, seconds(self.duration_s))
    }

    fn modes(&self) -> &[Mode] {
        &self.schedule.device.coupling.modes
    }

    /// The length of a step of time, and the complex envelope in the middle of each step, in the frame
    /// of the centre-of-mass mode.
    fn envelope(&self) -> (f64, Vec<Complex>) {
        let tones = self.tones.iter().map(|tone| tone.detuning_hz);
        let all = tones.chain(self.modes().iter().map(|mode| mode.offset_hz));
        let (low, high) = all.fold((0.0, 0.0), |(low, high), hz| (hz.min(low), hz.max(high)));
        let steps =
            (STEPS_PER_TURN * (high - low) * self.duration_s).clamp(400.0, MAX_STEPS).ceil();
        let step_s = self.duration_s / steps;
        let wave =
            |it: &BeatTone| Wave { hz: it.detuning_hz, amplitude: it.amplitude, phase: it.phase };
        let sample = |step: usize| {
            let time_s = (step as f64 + 0.5) * step_s;
            let sum: Complex = self.tones.iter().map(|tone| wave(tone).at(time_s)).sum();
            sum * envelope(time_s, self.duration_s, self.ramp_s)
        };
        (step_s, (0..steps as usize).map(sample).collect())
    }

    /// The spectrum and the envelope, as an SVG picture.
    pub fn write_spectrum(&self, out: &mut dyn Write) -> Result<()> {
        let tones: Vec<(f64, f64)> =
            self.tones.iter().map(|it| (it.detuning_hz / 1e3, it.amplitude)).collect();
        let top = 1.1 * tones.iter().fold(1e-6, |most, tone| tone.1.max(most));
        let modes: Vec<(f64, f64)> =
            self.modes().iter().map(|it| (it.offset_hz / 1e3, top)).collect();
        let khz = tones.iter().chain(&modes).map(|it| it.0);
        let across = Axis::linear("detuning from the centre-of-mass mode (kHz)", khz);
        let mut spectrum = Panel::new("Spectrum", across, Axis::between("amplitude", 0.0, top));
        spectrum.stems(&modes, ORANGE, 1.0);
        spectrum.stems(&tones, BLUE, if tones.len() > 60 { 1.1 } else { 2.5 });

        let (step_s, samples) = self.envelope();
        let stride = samples.len().div_ceil(1500);
        let point = |(step, it): (usize, &Complex)| ((step as f64 + 0.5) * step_s * 1e6, it.norm());
        let points: Vec<(f64, f64)> =
            samples.iter().enumerate().step_by(stride).map(point).collect();
        let across = Axis::between("time (µs)", 0.0, self.duration_s * 1e6);
        let mut envelope =
            Panel::new("Envelope", across, Axis::between("share of full scale", 0.0, 1.05));
        envelope.line(&points, BLUE);
        let legend =
            vec![(Some(BLUE.into()), "beat notes".into()), (Some(ORANGE.into()), "modes".into())];
        canvas::write("", &[Strip { panels: vec![spectrum, envelope], legend }], out)
    }

    /// `α(t) = −i·g·∫F·exp(iωt) dt` for the ion of greatest g, without the counter-rotating term, which
    /// is too small to see.
    fn trajectory(&self, mode: &Mode, (step_s, samples): &(f64, Vec<Complex>)) -> Vec<Complex> {
        let g =
            (0..self.schedule.ions.len()).fold(0.0, |most, ion| mode.g.get(ion).abs().max(most));
        let advance = |alpha: &mut Complex, (step, sample): (usize, &Complex)| {
            let turn = Complex::cis(TAU * mode.offset_hz * (step as f64 + 0.5) * step_s);
            *alpha += sample.conj() * turn * Complex::new(0.0, -g * step_s / 2.0);
            Some(*alpha)
        };
        samples.iter().enumerate().scan(Complex::ZERO, advance).collect()
    }

    /// A cell for each mode, or for those nearest the strongest tone, as an SVG picture.
    pub fn write_loops(&self, out: &mut dyn Write) -> Result<()> {
        let strongest = self.tones.iter().max_by(|a, b| a.amplitude.total_cmp(&b.amplitude));
        let centre_hz = strongest.map_or(0.0, |tone| tone.detuning_hz);
        let mut modes: Vec<(usize, &Mode)> = self.modes().iter().enumerate().collect();
        modes.sort_by_key(|(_, mode)| (mode.offset_hz - centre_hz).abs().to_bits());
        modes.truncate(MAX_LOOPS);
        modes.sort_by_key(|mode| mode.0);
        let envelope = self.envelope();
        let loops: Vec<Vec<Complex>> =
            modes.iter().map(|it| self.trajectory(it.1, &envelope)).collect();
        let widest = |path: &[Complex]| path.iter().fold(0.0, |most, it| it.norm().max(most));
        let scale = 0.45 * CELL / loops.iter().fold(1e-9, |most, path| widest(path).max(most));
        let (width, pitch) = (CELL * COLUMNS as f64, CELL + 36.0);
        let height = pitch * modes.len().div_ceil(COLUMNS) as f64;
        writeln!(
            out,
            "<svg class=\"loops\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" aria-label=\"loops in phase space\" font-size=\"11\" text-anchor=\"middle\">"
        )?;
        for (place, ((number, mode), path)) in modes.iter().zip(&loops).enumerate() {
            let x = CELL * ((place % COLUMNS) as f64 + 0.5);
            let y = pitch * (place / COLUMNS) as f64 + CELL / 2.0;
            let (arm, end) = (0.45 * CELL, path.last().map_or(Complex::ZERO, |it| it * scale));
            let size = format!("|α| up to {}", significant(widest(path), 2));
            let name = format!("mode {number}, {:.0} kHz", mode.offset_hz / 1e3 + 0.0);
            writeln!(
                out,
                "<g transform=\"translate({x} {y})\"><path d=\"M-{arm} 0H{arm}M0 -{arm}V{arm}\" \
                 stroke=\"#ddd\"/>\n<path class=\"loop\" transform=\"scale(.1)\" d=\"{}\" fill=\"none\" \
                 stroke=\"{BLUE}\" stroke-width=\"10\" stroke-linejoin=\"round\"/>\n\
                 <circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"2\" fill=\"{RED}\"/>\n{}{}</g>",
                svg_path(path, 10.0 * scale),
                end.re,
                -end.im,
                text(0.0, CELL / 2.0 + 8.0, "", &name),
                text(0.0, CELL / 2.0 + 22.0, "", &size),
            )?;
        }
        Ok(writeln!(out, "</svg>")?)
    }
}

/// An SVG path from the origin, in whole units. A point within 12 units of the previous one is
/// skipped.
fn svg_path(path: &[Complex], scale: f64) -> String {
    let (mut pen, mut commands) = (Complex::ZERO, String::from("M0 0l"));
    for (index, point) in path.iter().enumerate() {
        let point = Complex::new((point.re * scale).round(), (-point.im * scale).round());
        if (point - pen).norm() >= 12.0 || index + 1 == path.len() {
            let _ =
                write!(commands, " {} {}", (point.re - pen.re) as i32, (point.im - pen.im) as i32);
            pen = point;
        }
    }
    commands
}
