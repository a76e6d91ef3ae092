//! The `motion` engine: what open loops leave of the entanglement between spins and modes.
//!
//! A pulse displaces mode m by `Σ_i α_im z_i`. Within a block these displacements are diagonal in
//! the Ising basis, so they add, and tracing out thermal modes multiplies each entry of the density
//! matrix by a known factor. That factor joins the evolution as one more pulse, which takes no time.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::angles::{Angles, Table};
use super::channel::{Channel, stages};
use super::evolution::{Evolution, Pulse, Step};
use super::kernel::Complex;
use crate::device::{Device, Noise};
use crate::schedule::{Event, Op};
use crate::support::error::Result;
use crate::support::units::significant;

/// A displacement below this is a closed loop: it costs under 1e-11 of coherence.
const CLOSED: f64 = 1e-6;

/// Ends each block of `evolution` by tracing out the modes, and says where that is not exact.
pub(super) fn trace_out_modes(evolution: &mut Evolution) -> Result<Vec<String>> {
    let (device, ions) = (&evolution.schedule.device, evolution.ions);
    if device.coupling.modes.is_empty() {
        return Ok(vec!["this device has a static coupling and no modes to follow".into()]);
    }
    let mut blocks: Vec<Loops> = Vec::new();
    let frames = Evolution::new(evolution.schedule, Noise::default(), false)?;
    stages(&frames, |channels, pulse| {
        if blocks.is_empty() || !channels.iter().all(Channel::keeps_axis) {
            blocks.push(Loops::new(ions, device.coupling.modes.len()));
        }
        if let (Some(block), Some(event)) = (blocks.last_mut(), pulse.event) {
            block.flip(channels);
            block.displace(device, evolution.noise.mode_error_hz, event);
        }
        Ok(())
    })?;
    let notes = notes(evolution, &blocks);
    let (mut blocks, mut played) = (blocks.iter().peekable(), 0);
    for step in std::mem::take(&mut evolution.steps) {
        played += usize::from(matches!(step, Step::Couple(_)));
        evolution.steps.push(step);
        if let Some(block) = blocks.next_if(|block| block.pulses == played) {
            evolution.steps.push(Step::Couple(block.trace_out(evolution.noise.mean_phonons)));
            played = 0;
        }
    }
    Ok(notes)
}

fn notes(evolution: &Evolution, blocks: &[Loops]) -> Vec<String> {
    let mut notes = Vec::new();
    let carried = blocks.iter().rev().skip(1).map(Loops::largest).fold(0.0, f64::max);
    if carried > CLOSED {
        notes.push(format!(
            "a block before the last leaves a mode displaced by up to {} for each ion; the next \
             block is taken to start from thermal modes again",
            significant(carried, 2)
        ));
    }
    let off_axis = evolution.noise.field_offset_hz != 0.0
        || evolution.on.iter().any(|on| {
            let rayleigh = if evolution.transverse { on.rayleigh } else { 0.0 };
            let errors = on.addressed_error + on.global_error;
            rayleigh + on.raman_01 + on.raman_10 + on.dephasing + errors > 0.0
        });
    if off_axis {
        notes.push(
            "noise that turns a spin within a block is modelled as in `lindblad`; the loops keep \
             the path that they have without it"
                .into(),
        );
    }
    let overlapping = blocks.iter().any(|block| block.open_pulses > 1);
    if overlapping && evolution.schedule.device.coupling.com_hz.is_none() {
        notes.push(
            "device.coupling.com_hz is not given, so the displacements of successive pulses add as \
             if the centre-of-mass mode made whole turns between their starts"
                .into(),
        );
    }
    notes
}

/// The motion through one block, in terms of the spins as they are now.
struct Loops {
    ions: usize,
    pulses: usize,
    open_pulses: usize,
    /// By mode and ion.
    displacements: Vec<Vec<Complex>>,
    /// What θ_ij gains because displacements do not commute, as `gained_ij + gained_ji`.
    gained: Vec<f64>,
}

impl Loops {
    fn new(ions: usize, modes: usize) -> Self {
        let displacements = vec![vec![Complex::ZERO; ions]; modes];
        Self { ions, pulses: 0, open_pulses: 0, displacements, gained: vec![0.0; ions * ions] }
    }

    fn largest(&self) -> f64 {
        self.displacements.iter().flatten().map(|alpha| alpha.norm()).fold(0.0, f64::max)
    }

    fn flip(&mut self, channels: &[Channel]) {
        for ion in (0..self.ions).filter(|&ion| channels[ion].along_axis() < 0.0) {
            self.displacements.iter_mut().for_each(|mode| mode[ion] = -mode[ion]);
            for other in 0..self.ions {
                self.gained[ion * self.ions + other] *= -1.0;
                self.gained[other * self.ions + ion] *= -1.0;
            }
        }
    }

    /// The force is `a·g·cos μ(t − t₀)`: its beat note starts anew at the start t₀ of every pulse.
    fn displace(&mut self, device: &Device, mode_error_hz: f64, event: &Event) {
        let Op::Ising(pulse) = &event.op else { return };
        let (start_s, duration_s) =
            (event.at.seconds(device.tick_s), event.ticks.seconds(device.tick_s));
        let mut open = false;
        for (mode, so_far) in device.coupling.modes.iter().zip(&mut self.displacements) {
            let half = mode.delta(pulse.signed_detuning_hz() - mode_error_hz) * duration_s / 2.0;
            let sinc = if half == 0.0 { 1.0 } else { half.sin() / half };
            let frequency_hz =
                device.coupling.com_hz.unwrap_or(0.0) + mode.offset_hz + mode_error_hz;
            let phase = Complex::cis(TAU * (frequency_hz * start_s).fract() - half);
            let per_g = -Complex::I * phase * (pulse.amplitude * duration_s * sinc / 2.0);
            for (i, row) in self.gained.chunks_mut(self.ions).enumerate() {
                // D(a)·D(b) = exp(i·Im(a·b*))·D(a + b).
                let added = per_g * mode.g.get(i);
                row.iter_mut().zip(&*so_far).for_each(|(angle, b)| *angle -= (added * b.conj()).im);
                open |= added.norm() > CLOSED;
            }
            so_far.iter_mut().enumerate().for_each(|(ion, sum)| *sum += per_g * mode.g.get(ion));
        }
        self.pulses += 1;
        self.open_pulses += usize::from(open);
    }

    /// With A the displacement by the ions in coherence and B that by the others, the trace over a
    /// thermal mode is `exp(2i·Im(A·B*) − 2(2n̄ + 1)|A|²)`.
    fn trace_out<'a>(&self, mean_phonons: f64) -> Pulse<'a> {
        let ions = self.ions;
        let product = |u: usize, v: usize| -> Complex {
            self.displacements.iter().map(|mode| mode[u] * mode[v].conj()).sum()
        };
        let angle = |u: usize, j: usize| {
            self.gained[u * ions + j] + self.gained[j * ions + u] - product(u, j).im
        };
        let overlap = Table::new(ions, |u, v| 2.0 * (2.0 * mean_phonons + 1.0) * product(u, v).re);
        Pulse {
            angles: Angles::each(Table::of_pairs(ions, angle)),
            overlap: Some(Arc::new(overlap)),
            ..Pulse::default()
        }
    }
}
