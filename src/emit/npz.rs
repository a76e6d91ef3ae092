//! Sampled waveforms for an arbitrary waveform generator, as a NumPy archive.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;

use num_complex::Complex64 as Complex;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::emitter::Emitter;
use super::text::{commented, tidy, warnings};
use crate::physics::force::envelope;
use crate::schedule::{Op, Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::io::arrays::npy;
use crate::support::units::{seconds, significant};
use crate::waveform::samples::{Wave, sampled};
use crate::waveform::stage::Waveforms;

/// The most bytes in all arrays of one file. It keeps the archive's offsets within 32 bits.
const MAX_BYTES: f64 = 4e9;
/// How many samples are held in memory.
const BUFFER_SAMPLES: usize = 1 << 13;
/// A time within this fraction of a sample period of a sample counts as that sample's time.
const SAMPLE_TOLERANCE: f64 = 1e-6;

/// A `.npz` file with `sample_rate_hz`, and for each channel a complex array from time 0.
///
/// A channel's signal is the real part of its array times `exp(2πi·f·t)`, where f is the frequency
/// that gives a tone of 0 Hz.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Samples {
    /// The samples in a second. Left out, there is one for each tick of the schedule.
    pub rate_hz: Option<f64>,
}

/// The tones that one channel plays at once.
struct Burst {
    at: Ticks,
    ticks: Ticks,
    ramp: Ticks,
    waves: Vec<Wave>,
}

/// The arrays of a schedule, before they are sampled.
struct Arrays<'a> {
    schedule: &'a Schedule,
    rate_hz: f64,
    channels: BTreeMap<String, Vec<Burst>>,
}

impl Emitter for Samples {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.write_noted(schedule, out).map(drop)
    }
}

impl Samples {
    /// Writes the file, and returns notes on what sampling has changed.
    pub(crate) fn write_noted(
        &self,
        schedule: &Schedule,
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        let arrays = Arrays::new(schedule, self.rate_hz)?;
        let notes = Vec::from_iter(arrays.timing_note());
        let mut comment = format!("Generator: {}\n", commented(&schedule.generator));
        comment.extend(notes.iter().map(|note| format!("Note: {note}\n")));
        comment.extend(warnings(schedule).map(|line| line + "\n"));
        comment.truncate(comment.floor_char_boundary(u16::MAX.into()));

        let mut archive = ZipWriter::new_stream(out);
        let options = SimpleFileOptions::DEFAULT.compression_method(zip::CompressionMethod::Stored);
        archive.set_comment(comment).map_err(io::Error::from)?;
        archive.start_file("sample_rate_hz.npy", options).map_err(io::Error::from)?;
        archive.write_all(&npy::header("f8", None))?;
        archive.write_all(&arrays.rate_hz.to_ne_bytes())?;
        for (name, bursts) in &arrays.channels {
            archive.start_file(format!("{name}.npy"), options).map_err(io::Error::from)?;
            arrays.write(bursts, &mut archive)?;
        }
        archive.finish().map_err(io::Error::from)?;
        Ok(notes)
    }
}

impl<'a> Arrays<'a> {
    fn new(schedule: &'a Schedule, rate_hz: Option<f64>) -> Result<Self> {
        let waveforms = Waveforms::new(schedule)?;
        let device = &schedule.device;
        let each_tick = || tidy(1.0 / device.tick_s).parse().unwrap_or(f64::NAN);
        let rate_hz = rate_hz.unwrap_or_else(each_tick);
        if !(rate_hz > 0.0 && rate_hz.is_finite()) {
            return Err(Error::input(format!(
                "option `sample_rate` is {rate_hz}, but must be a positive number of Hz"
            )));
        }
        let mut arrays = Self { schedule, rate_hz, channels: BTreeMap::new() };
        // The highest sample rate that an event needs, with that event and what happens below it.
        // The rate must resolve every frequency, and give each tone at least one sample.
        let mut highest_need = (0.0, 0, "");
        for (index, (event, tones)) in schedule.events.iter().zip(waveforms.events()).enumerate() {
            if event.op == Op::Measure {
                let constant = Wave { hz: 0.0, amplitude: 1.0, phase: 0.0 };
                arrays.add("detect".into(), [event.at, event.ticks, Ticks(0)], constant);
            }
            for tone in tones? {
                let hz = waveforms.frequency_hz(index, &tone)?;
                let [duration_s, ramp_s] = [tone.ticks, tone.ramp].map(|it| arrays.seconds(it));
                // A sin² edge adds sidebands at half the inverse of its length.
                let width_hz = if ramp_s > 0.0 { 0.5 / ramp_s } else { 0.0 };
                let needs = [
                    (2.0 * (hz.abs() + width_hz) * (1.0 + 1e-9), "its tones would alias"),
                    ((1.0 - 1e-9) / duration_s, "it is shorter than one sample"),
                ];
                for (need_hz, fault) in needs {
                    if need_hz > highest_need.0 {
                        highest_need = (need_hz, index, fault);
                    }
                }
                let wave = Wave { hz, amplitude: tone.amplitude, phase: tone.signal_phase() };
                arrays.add(tone.channel.to_string(), [tone.at, tone.ticks, tone.ramp], wave);
            }
        }
        let (need_hz, index, fault) = highest_need;
        if rate_hz < need_hz {
            return Err(waveforms
                .refusal(index, &format!("at {rate_hz} Hz {fault}"))
                .with_help(format!("give option `sample_rate` more than {} Hz", need_hz.ceil())));
        }
        arrays.check_size()?;
        Ok(arrays)
    }

    fn add(&mut self, name: String, [at, ticks, ramp]: [Ticks; 3], wave: Wave) {
        let bursts = self.channels.entry(name).or_default();
        match bursts.last_mut() {
            Some(last) if last.at == at => last.waves.push(wave),
            _ => bursts.push(Burst { at, ticks, ramp, waves: vec![wave] }),
        }
    }

    fn check_size(&self) -> Result<()> {
        let (channels, duration_s) = (self.channels.len(), self.schedule.duration_s());
        let bytes = (channels * size_of::<Complex>()) as f64 * (duration_s * self.rate_hz).ceil();
        if bytes <= MAX_BYTES {
            return Ok(());
        }
        Err(Error::limit(format!(
            "{channels} channels of {} at {} Hz take {} GB, more than the limit of {} GB",
            seconds(duration_s),
            self.rate_hz,
            significant(bytes / 1e9, 3),
            MAX_BYTES / 1e9
        ))
        .with_help(format!(
            "give option `sample_rate` less than {} Hz, or write the .csv tone table",
            (self.rate_hz * MAX_BYTES / bytes).floor()
        )))
    }

    fn seconds(&self, ticks: Ticks) -> f64 {
        ticks.seconds(self.schedule.device.tick_s)
    }

    /// The first sample at or after a time.
    fn sample_from(&self, time: Ticks) -> usize {
        (self.seconds(time) * self.rate_hz - SAMPLE_TOLERANCE).ceil() as usize
    }

    fn span(&self, burst: &Burst) -> Range<usize> {
        self.sample_from(burst.at)..self.sample_from(Ticks(burst.at.0 + burst.ticks.0))
    }

    /// A note on how much square tones change in length because their edges fall between samples.
    fn timing_note(&self) -> Option<String> {
        let tones = self.channels.iter().filter(|(name, _)| *name != "detect");
        let squares = tones.flat_map(|(_, bursts)| bursts).filter(|burst| burst.ramp == Ticks(0));
        let change = |burst: &Burst| {
            (self.span(burst).len() as f64 / self.rate_hz / self.seconds(burst.ticks) - 1.0).abs()
        };
        let worst = squares.map(change).fold(0.0, f64::max);
        (worst > 1e-9).then(|| {
            format!(
                "whole samples change the length of a square tone by up to {}%; a tick_s of whole \
                 samples avoids that",
                significant(100.0 * worst, 2)
            )
        })
    }

    fn write(&self, bursts: &[Burst], out: &mut dyn Write) -> io::Result<()> {
        let length = self.sample_from(self.schedule.end());
        out.write_all(&npy::header("c16", Some(length)))?;
        let (mut written, mut buffer) = (0, Vec::with_capacity(BUFFER_SAMPLES));
        for burst in bursts {
            let (span, step_s) = (self.span(burst), 1.0 / self.rate_hz);
            write_zeros(span.start - written, out)?;
            let first_s = span.start as f64 * step_s - self.seconds(burst.at);
            let [duration_s, ramp_s] = [burst.ticks, burst.ramp].map(|it| self.seconds(it));
            let mut sums = sampled(&burst.waves, first_s, step_s);
            for start in (0..span.len()).step_by(BUFFER_SAMPLES) {
                let shaped = |(k, sum): (usize, Complex)| {
                    sum * envelope(first_s + k as f64 * step_s, duration_s, ramp_s)
                };
                buffer.clear();
                buffer.extend(
                    (start..span.len().min(start + BUFFER_SAMPLES)).zip(&mut sums).map(shaped),
                );
                out.write_all(bytemuck::cast_slice(&buffer))?;
            }
            written = span.end;
        }
        write_zeros(length - written, out)
    }
}

fn write_zeros(samples: usize, out: &mut dyn Write) -> io::Result<()> {
    static ZEROS: [Complex; BUFFER_SAMPLES] = [Complex::ZERO; BUFFER_SAMPLES];
    (0..samples).step_by(BUFFER_SAMPLES).try_for_each(|start| {
        out.write_all(bytemuck::cast_slice(&ZEROS[..BUFFER_SAMPLES.min(samples - start)]))
    })
}
