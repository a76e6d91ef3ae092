//! The events of a schedule, sorted into the rows of its timeline.

use super::track::{Grid, Shape, Track};
use crate::schedule::{BeatTone, Event, Ions, IsingPulse, LaserSign, Op, Schedule};

/// What each row shows.
pub(super) struct Rows {
    pub grid: Grid,
    /// Coarser than `grid` where there are too many events to draw each.
    pub beam_grid: Grid,
    pub flipped_grid: Grid,
    /// The amplitudes and the detunings of pulses of sign +, of sign − and of many tones.
    pub amplitudes: [Track; 3],
    pub detunings: [Track; 3],
    /// The least and the greatest detuning, with 0 between them. None for a static coupling.
    pub detuning_range_hz: Option<(f64, f64)>,
    pub rotations: Track,
    pub readout: Track,
    /// For each ion, its addressed flips and its other rotations. Empty if there are too many to
    /// draw.
    pub flips: Vec<Track>,
    pub turns: Vec<Track>,
    /// For each ion, the root mean square of the envelope of its own tones. Empty on a device with one beam.
    pub own_beams: Vec<Track>,
    /// For each ion, the intervals in which it has been flipped an odd number of times.
    pub flipped: Vec<Track>,
}

/// The least and the greatest detuning of some tones.
fn band_hz(tones: &[BeatTone]) -> Option<(f64, f64)> {
    tones.iter().map(|tone| (tone.detuning_hz, tone.detuning_hz)).reduce(hull)
}

fn hull(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

fn span(event: &Event) -> (f64, f64) {
    (event.at.0 as f64, event.end().0 as f64)
}

impl Rows {
    pub fn new(schedule: &Schedule, grid: Grid, shapes: usize) -> Self {
        let ions = schedule.ions.len();
        let (mut addressed, mut global) = (0, 0);
        let mut detuning_range_hz = None;
        for event in schedule.events.iter().filter(|it| grid.shows(span(it).0, span(it).1)) {
            if let Op::Ising(pulse) = &event.op
                && let Some(band) = band_hz(&pulse.tones(&schedule.spectra))
            {
                detuning_range_hz = Some(hull(detuning_range_hz.unwrap_or((0.0, 0.0)), band));
            }
            global +=
                if let Op::Ising(pulse) = &event.op { pulse.spectra_range().len() / 6 } else { 0 };
            match event.op.rotation() {
                Some((Ions::List(list), ..)) => addressed += list.len(),
                Some((Ions::All, ..)) | None => global += 1,
            }
        }
        let coarse = |count: usize, columns: usize| match count <= shapes {
            true => grid,
            false => Grid { columns: columns.clamp(100, grid.columns as usize) as u32, ..grid },
        };
        let by_ion = vec![Track::default(); if addressed <= shapes { ions } else { 0 }];
        let mut rows = Self {
            grid,
            beam_grid: match detuning_range_hz {
                None => coarse(2 * global, shapes / 4),
                Some(_) => coarse(6 * global, shapes / 8),
            },
            // Two flips make one shaded interval. A random row starts an interval in every fourth
            // column.
            flipped_grid: coarse(addressed / 4, 8 * shapes / ions),
            amplitudes: Default::default(),
            detunings: Default::default(),
            detuning_range_hz,
            rotations: Track::default(),
            readout: Track::default(),
            flips: by_ion.clone(),
            turns: by_ion,
            own_beams: vec![
                Track::default();
                if schedule.device.has_own_beams() { ions } else { 0 }
            ],
            flipped: vec![Track::default(); ions],
        };
        let mut flipped_since = vec![None; ions];
        schedule.events.iter().for_each(|event| rows.add(schedule, event, &mut flipped_since));
        for (track, since) in rows.flipped.iter_mut().zip(flipped_since) {
            track.sample(&rows.flipped_grid, since.unwrap_or(grid.end_ticks), grid.end_ticks);
        }
        rows
    }

    /// Where a detuning lies in its row, from 0 to 1.
    pub fn detuning_share(&self, hz: f64) -> f64 {
        let (low, high) = self.detuning_range_hz.unwrap_or_default();
        (hz - low) / (high - low).max(f64::MIN_POSITIVE)
    }

    fn add_pulse(&mut self, pulse: &IsingPulse, tones: &[BeatTone], (from, to): (f64, f64)) {
        let (kind, high) = match (pulse.spectra_range().len(), pulse.sign) {
            (0, LaserSign::Plus) => (0, pulse.amplitude),
            (0, LaserSign::Minus) => (1, pulse.amplitude),
            (beams, _) => (
                2,
                (tones.iter().map(|it| it.amplitude.powi(2)).sum::<f64>() / beams as f64).sqrt(),
            ),
        };
        let shape = Shape { low: 0.0, high: high.min(1.0), ramp_ticks: pulse.ramp.0 as f64 };
        self.amplitudes[kind].mark(&self.beam_grid, from, to, shape);
        if let Some(band) = band_hz(tones) {
            let [low, high] = [band.0, band.1].map(|hz| self.detuning_share(hz));
            let shape = Shape { low, high, ..Shape::FULL };
            self.detunings[kind].mark(&self.beam_grid, from, to, shape);
        }
    }

    fn add(&mut self, schedule: &Schedule, event: &Event, flipped_since: &mut [Option<f64>]) {
        let (from, to) = span(event);
        let grid = self.grid;
        let mark_ions = |tracks: &mut [Track], ions: &[usize]| {
            if !tracks.is_empty() {
                ions.iter().for_each(|&ion| tracks[ion].mark(&grid, from, to, Shape::FULL));
            }
        };
        if let Op::Ising(pulse @ IsingPulse { spectra: Some(_), .. }) = &event.op {
            for (track, tones) in self
                .own_beams
                .iter_mut()
                .zip(&schedule.spectra[pulse.spectra_range()])
                .filter(|it| !it.1.is_empty())
            {
                let high = pulse.amplitude
                    * tones.iter().map(|it| it.amplitude.powi(2)).sum::<f64>().sqrt();
                track.mark(
                    &self.beam_grid,
                    from,
                    to,
                    Shape { low: 0.0, high: high.min(1.0), ramp_ticks: pulse.ramp.0 as f64 },
                );
            }
        }
        match &event.op {
            Op::Ising(pulse) => self.add_pulse(pulse, &pulse.tones(&schedule.spectra), (from, to)),
            Op::Flip { ions: Ions::All, .. } | Op::Rotate { ions: Ions::All, .. } => {
                self.rotations.mark(&self.beam_grid, from, to, Shape::FULL)
            }
            Op::Flip { ions: Ions::List(ions), .. } => mark_ions(&mut self.flips, ions),
            Op::Rotate { ions: Ions::List(ions), .. } => mark_ions(&mut self.turns, ions),
            Op::Measure => self.readout.mark(&self.grid, from, to, Shape::FULL),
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
