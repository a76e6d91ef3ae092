//! One laser pulse: its tones against the modes, its envelope, and the modes' loops in phase space.

use std::f64::consts::TAU;
use std::fmt::Write as _;
use std::io::Write;

use num_complex::Complex64 as Complex;

use super::canvas::{self, Axis, BLUE, ColourScale, ORANGE, Panel, RED, Strip, text};
use crate::device::Mode;
use crate::physics::force::envelope;
use crate::schedule::{BeatTone, Op, Schedule};
use crate::support::error::Result;
use crate::support::sorting::Sorting;
use crate::support::units::{counted, seconds, significant};
use crate::waveform::samples::{Wave, sampled};

/// Each loop is drawn in a square cell with this side in pixels, with `COLUMNS` cells in a row.
const CELL: f64 = 120.0;
const COLUMNS: usize = 8;
const MAX_LOOPS: usize = 24;
/// The time steps for each period of the largest detuning from a mode, and a limit on their total.
const STEPS_PER_TURN: f64 = 24.0;
const MAX_STEPS: f64 = 20_000.0;
/// The heat map of the ions' envelopes has about this many cells, from white for a dark ion to blue at full scale.
const MAX_CELLS: usize = 4000;
const ENVELOPE_SCALE: ColourScale =
    ColourScale { colours: [[255; 3], [255; 3], [0, 70, 130]], limit: 1.0 };

pub(crate) struct PulseView<'a> {
    schedule: &'a Schedule,
    event: usize,
    /// The tones of the global beam, or those of each ion's.
    beams: Vec<Vec<BeatTone>>,
    duration_s: f64,
    ramp_s: f64,
}

/// The first pulses, up to `most`, that differ in their tones or their length.
pub(crate) fn distinct(schedule: &Schedule, most: usize) -> Vec<PulseView<'_>> {
    let mut views: Vec<PulseView<'_>> = Vec::new();
    for (index, event) in schedule.events.iter().enumerate() {
        let Op::Ising(pulse) = &event.op else { continue };
        let count = pulse.spectra_range().len().max(1);
        let beams =
            Vec::from_iter((0..count).map(|ion| pulse.on_ion(ion).tones(&schedule.spectra)));
        if views.len() == most || schedule.device.coupling.modes.is_empty() {
            break;
        }
        let [duration_s, ramp_s] =
            [event.ticks, pulse.ramp].map(|it| it.seconds(schedule.device.tick_s));
        let is_seen = views.iter().any(|it| it.beams == beams && it.duration_s == duration_s);
        if !is_seen && beams.iter().any(|tones| !tones.is_empty()) {
            views.push(PulseView { schedule, event: index, beams, duration_s, ramp_s });
        }
    }
    views
}

impl PulseView<'_> {
    pub fn title(&self) -> String {
        let tones = counted(self.strongest_tones().len(), "beat note");
        let lit = self.beams.iter().filter(|tones| !tones.is_empty()).count();
        let own = if self.beams.len() > 1 {
            format!(" on {}", counted(lit, "own beam"))
        } else {
            String::new()
        };
        format!("Event {}: {tones}{own} for {}", self.event, seconds(self.duration_s))
    }

    /// At each frequency, the tone of the beam on which it is strongest.
    fn strongest_tones(&self) -> Vec<BeatTone> {
        let mut tones = self.beams.concat();
        if self.beams.len() > 1 {
            tones.order_by(|a, b| {
                a.detuning_hz.total_cmp(&b.detuning_hz).then(b.amplitude.total_cmp(&a.amplitude))
            });
            tones.dedup_by_key(|tone| tone.detuning_hz);
        }
        tones
    }

    fn modes(&self) -> &[Mode] {
        &self.schedule.device.coupling.modes
    }

    /// The length of a step of time, and each beam's complex envelope in the middle of each step, in the frame
    /// of the centre-of-mass mode.
    fn envelope(&self) -> (f64, Vec<Vec<Complex>>) {
        let tones = self.beams.iter().flatten().map(|tone| tone.detuning_hz);
        let all = tones.chain(self.modes().iter().map(|mode| mode.offset_hz));
        let (low, high) = all.fold((0.0, 0.0), |(low, high), hz| (hz.min(low), hz.max(high)));
        let steps =
            (STEPS_PER_TURN * (high - low) * self.duration_s).clamp(400.0, MAX_STEPS).ceil();
        let step_s = self.duration_s / steps;
        let wave =
            |it: &BeatTone| Wave { hz: it.detuning_hz, amplitude: it.amplitude, phase: it.phase };
        let shaped = |(step, sum): (usize, Complex)| {
            sum * envelope((step as f64 + 0.5) * step_s, self.duration_s, self.ramp_s)
        };
        let of_beam = |tones: &Vec<BeatTone>| {
            let waves = Vec::from_iter(tones.iter().map(wave));
            (0..steps as usize).zip(sampled(&waves, step_s / 2.0, step_s)).map(shaped).collect()
        };
        (step_s, self.beams.iter().map(of_beam).collect())
    }

    /// The envelope of the global beam as a line, or those of the ions' beams as a heat map with its legend.
    fn envelope_panel(&self) -> (Panel, Vec<(Option<String>, String)>) {
        let (step_s, beams) = self.envelope();
        let across = Axis::between("time (µs)", 0.0, self.duration_s * 1e6);
        if let [samples] = &beams[..] {
            let point =
                |(step, it): (usize, &Complex)| ((step as f64 + 0.5) * step_s * 1e6, it.norm());
            let points = Vec::from_iter(
                samples.iter().enumerate().step_by(samples.len().div_ceil(1500)).map(point),
            );
            let mut panel =
                Panel::new("Envelope", across, Axis::between("share of full scale", 0.0, 1.05));
            panel.line(&points, BLUE);
            return (panel, Vec::new());
        }
        let stride = beams[0].len().div_ceil((MAX_CELLS / beams.len()).clamp(20, 200));
        let mean =
            |cell: &[Complex]| cell.iter().map(|it| it.norm()).sum::<f64>() / cell.len() as f64;
        let corner = |cell: usize, ion: usize| {
            (((cell * stride) as f64 * step_s).min(self.duration_s) * 1e6, ion as f64 - 0.5)
        };
        let mut panel = Panel::new("Envelopes", across, Axis::indices("ion", beams.len()));
        let rows = beams.iter().map(|samples| samples.chunks(stride).map(mean).collect());
        panel.heat_map(rows, ENVELOPE_SCALE, |ion, run| {
            [corner(run.start, ion), corner(run.end, ion + 1)]
        });
        let shades = ENVELOPE_SCALE.legend().into_iter().take(3);
        (panel, [(None, "share of full scale:".into())].into_iter().chain(shades).collect())
    }

    /// The spectrum and the envelope, as an SVG picture.
    pub fn write_spectrum(&self, out: &mut dyn Write) -> Result<()> {
        let tones: Vec<(f64, f64)> =
            self.strongest_tones().iter().map(|it| (it.detuning_hz / 1e3, it.amplitude)).collect();
        let top = 1.1 * tones.iter().fold(1e-6, |most, tone| tone.1.max(most));
        let modes: Vec<(f64, f64)> =
            self.modes().iter().map(|it| (it.offset_hz / 1e3, top)).collect();
        let khz = tones.iter().chain(&modes).map(|it| it.0);
        let across = Axis::linear("detuning from the centre-of-mass mode (kHz)", khz);
        let mut spectrum = Panel::new("Spectrum", across, Axis::between("amplitude", 0.0, top));
        spectrum.stems(&modes, ORANGE, 1.0);
        spectrum.stems(&tones, BLUE, if tones.len() > 60 { 1.1 } else { 2.5 });

        let (envelope, shades) = self.envelope_panel();
        let mut legend =
            vec![(Some(BLUE.into()), "beat notes".into()), (Some(ORANGE.into()), "modes".into())];
        legend.extend(shades);
        canvas::write("", &[Strip { panels: vec![spectrum, envelope], legend }], out)
    }

    /// `α(t) = −i·g·∫F·exp(iωt) dt` for the ion that drives the mode most, without the counter-rotating term, which
    /// is too small to see.
    fn trajectory(
        &self,
        mode: &Mode,
        (step_s, samples): &(f64, Vec<Vec<Complex>>),
    ) -> Vec<Complex> {
        let beam = |ion: usize| ion.min(samples.len() - 1);
        let drive = |&ion: &usize| {
            mode.g.get(ion).abs()
                * self.beams[beam(ion)].iter().fold(0.0, |size, it| it.amplitude.hypot(size))
        };
        let ion =
            (0..self.schedule.ions.len()).max_by(|a, b| drive(a).total_cmp(&drive(b))).unwrap_or(0);
        let (g, samples) = (mode.g.get(ion).abs(), &samples[beam(ion)]);
        let advance = |alpha: &mut Complex, (step, sample): (usize, &Complex)| {
            let turn = Complex::cis(TAU * mode.offset_hz * (step as f64 + 0.5) * step_s);
            *alpha += sample.conj() * turn * Complex::new(0.0, -g * step_s / 2.0);
            Some(*alpha)
        };
        samples.iter().enumerate().scan(Complex::ZERO, advance).collect()
    }

    /// A cell for each mode, or for those nearest the strongest tone, as an SVG picture.
    pub fn write_loops(&self, out: &mut dyn Write) -> Result<()> {
        let strongest =
            self.beams.iter().flatten().max_by(|a, b| a.amplitude.total_cmp(&b.amplitude));
        let centre_hz = strongest.map_or(0.0, |tone| tone.detuning_hz);
        let mut modes: Vec<(usize, &Mode)> = self.modes().iter().enumerate().collect();
        modes.order_by_key(|(_, mode)| (mode.offset_hz - centre_hz).abs().to_bits());
        modes.truncate(MAX_LOOPS);
        modes.order_by_key(|mode| mode.0);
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
