//! The `lindblad` engine: the density matrix.
//!
//! `ρ[r, r ⊕ k]` is stored as entry r of sector k, so k says which ions are in coherence. Within a
//! cost block the sectors usually do not mix. Each can then go through the whole block on its own,
//! and stays in the cache.

mod hermitian;
mod integrate;
mod sector;

use rayon::prelude::*;

use super::statevector::{self, state_bytes};
use super::{Plan, Prediction, Progress, Request, Simulator, ensure_ions, limit_work};
use crate::sim::kernel::series::{self, Series};
use crate::sim::kernel::{
    Complex, LANES, Lanes, Matrix, Pack, index_bits, map_indices, pack_count, turn, zeros,
};
use crate::sim::model::{Channel, Evolution, Relaxation, stages};
use crate::sim::options::Engine;
use crate::sim::results::outcomes::Distribution;
use crate::support::error::Result;
use hermitian::Hermitian;
use integrate::{AllSectors, TransversePulse};
use sector::{Operation, Sector};

const MAX_IONS: usize = 13;
/// The bound on the truncation error of any probability.
const TOLERANCE: f64 = 1e-9;
/// The most operations that wait to be run.
const MAX_QUEUED: usize = 4096;
/// The nanoseconds for one pass of one ion over one entry: within its sector, and across sectors.
const NS_WITHIN_SECTOR: f64 = 0.1;
const NS_ACROSS_SECTORS: f64 = 0.8;
/// The nanoseconds for each ion in each pulse: to set up a sector, and for each of its propagators.
const NS_PER_SECTOR: f64 = 40.0;
const NS_PER_PROPAGATOR: f64 = 10.0;

pub(super) struct Lindblad;

impl Simulator for Lindblad {
    fn plan(&self, evolution: &Evolution, _: &Request) -> Result<Plan> {
        let (engine, ions) = (Engine::Lindblad, evolution.ions);
        // The Taylor series over all sectors needs two more copies of the matrix.
        let bytes = state_bytes(2 * ions) * if joins_sectors(evolution) { 3.0 } else { 1.0 };
        ensure_ions(engine, MAX_IONS, ions, bytes)?;
        let work = limit_work(engine, work(evolution)?)?;
        Ok(Plan { engine, work, sampling_work: None, bytes, run })
    }

    fn suits_auto(&self, _: &Evolution, _: &Request) -> bool {
        true
    }
}

/// Whether pulses turn populations into coherences, so that all sectors are integrated together.
fn joins_sectors(evolution: &Evolution) -> bool {
    evolution.transverse && (evolution.is_pumped() || evolution.has_field())
}

/// Nanoseconds on one core.
fn work(evolution: &Evolution) -> Result<f64> {
    let ions = evolution.ions as f64;
    let pass = |is_across: bool| if is_across { NS_ACROSS_SECTORS } else { NS_WITHIN_SECTOR };
    let joined = joins_sectors(evolution);
    let (mut per_entry, mut per_sector) = (2.0 + ions, 0.0);
    stages(evolution, |channels, pulse| {
        per_entry += ions * pass(!channels.iter().all(Channel::keeps_axis));
        per_sector += NS_PER_SECTOR * ions;
        if evolution.transverse {
            let turning = ions * evolution.noise.field_offset_hz.abs() * std::f64::consts::TAU;
            let decay: f64 = Relaxation::by_ion(evolution, pulse).map(|own| 2.0 * own.decay).sum();
            let norm =
                pulse.angles.total(evolution.ions) / 2.0 + turning * pulse.duration_s + decay;
            per_entry += series::terms(norm) * ions * pass(joined);
        } else {
            let alike = pulse.angles.table.is_none() && evolution.decays_alike();
            // Ions that differ need 3ⁿ propagators each, for the 4ⁿ entries.
            let propagators = NS_PER_PROPAGATOR * ions * 0.75f64.powf(ions);
            per_entry += NS_WITHIN_SECTOR * ions + if alike { 0.0 } else { propagators };
        }
        Ok(())
    })?;
    Ok(per_entry * (2.0 * ions).exp2() + per_sector * ions.exp2())
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let density = Density::evolve(evolution, request)?;
    let fidelity =
        statevector::ideal_state(evolution, request)?.map(|ideal| density.fidelity(&ideal));
    let populations: Vec<Lanes> =
        density.packs[..density.length].iter().map(|pack| pack.re).collect();
    Ok(Prediction::exact(evolution, Distribution::read_out(populations, evolution), fidelity))
}

struct Density<'t> {
    ions: usize,
    /// The packs in a sector.
    length: usize,
    packs: Vec<Pack>,
    /// The operations that have yet to be applied to every sector.
    queue: Vec<Operation<'t>>,
    /// The truncation error allowed to one sector in one pulse.
    tolerance: f64,
    progress: Progress<'t>,
}

impl<'t> Density<'t> {
    fn evolve(evolution: &'t Evolution<'t>, request: &'t Request) -> Result<Self> {
        let (ions, pulses) = (evolution.ions, evolution.pulses().count());
        let mut density = Self {
            ions,
            length: pack_count(ions),
            packs: zeros(pack_count(ions) << ions),
            queue: Vec::new(),
            // The trace norm is at most 2^(n/2) times the 2-norm, which adds over 2ⁿ sectors.
            tolerance: TOLERANCE / (pulses.max(1) << ions) as f64,
            progress: Progress::new(&request.monitor, "lindblad", pulses << ions),
        };
        density.packs[0].re.0[0] = 1.0;
        let (joined, alike) = (joins_sectors(evolution), evolution.decays_alike());
        let mut series = Series::default();
        let last = stages(evolution, |channels, pulse| {
            density.apply_channels(channels)?;
            let relaxations: Vec<_> = Relaxation::by_ion(evolution, pulse).collect();
            let precession = (evolution.noise.field_offset_hz + pulse.shift_hz) * pulse.duration_s;
            let is_noiseless = relaxations.iter().all(|own| *own == Relaxation::default());
            if !evolution.transverse || (is_noiseless && precession == 0.0) {
                density.queue.push(Operation::Along { pulse, relaxations, alike });
            } else if joined {
                density.flush()?;
                let whole = AllSectors::new(TransversePulse::new(pulse, relaxations), precession);
                let tolerance = density.tolerance * (ions as f64 / 2.0).exp2();
                series.apply(&mut density.packs, &whole, tolerance, &|| {
                    density.progress.advance(0)
                })?;
                density.progress.advance(1 << ions)?;
            } else {
                density.queue.push(Operation::Across(TransversePulse::new(pulse, relaxations)));
            }
            if density.queue.len() >= MAX_QUEUED { density.flush() } else { Ok(()) }
        })?;
        density.apply_channels(&last)?;
        density.flush()?;
        Ok(density)
    }

    /// Passes each ion through its channel.
    fn apply_channels(&mut self, channels: &[Channel]) -> Result<()> {
        for (ion, channel) in channels.iter().enumerate() {
            if channel.keeps_axis() {
                self.queue.push(Operation::channel(ion, channel));
            } else {
                self.flush()?;
                self.mix_sectors(ion, channel);
                self.progress.advance(0)?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let queue = std::mem::take(&mut self.queue);
        if queue.is_empty() {
            return Ok(());
        }
        let sectors = self.packs.par_chunks_mut(self.length).enumerate();
        sectors.try_for_each_init(Hermitian::default, |series, (mask, packs)| {
            Sector::new(self.ions, mask, packs).run(&queue, series, self.tolerance, &self.progress)
        })
    }

    /// Applies a channel that mixes an ion's populations with its coherences.
    fn mix_sectors(&mut self, ion: usize, channel: &Channel) {
        let [[_, _, xz], [_, _, yz], [zx, zy, zz]] = channel.0;
        let [a, b] = channel.across_axis();
        let (stay, flip) = (Complex::from((1.0 + zz) / 2.0), Complex::from((1.0 - zz) / 2.0));
        let (fall, rise) = (Complex::new(zx, zy) / 2.0, Complex::new(xz, -yz) / 2.0);
        let from_populations: [Matrix; 2] =
            [[stay, flip, flip, stay], [rise, -rise, rise.conj(), -rise.conj()]];
        let from_coherences: [Matrix; 2] =
            [[fall, fall.conj(), -fall, -fall.conj()], [a, b, b.conj(), a.conj()]];
        let length = self.length;
        let pairs = self.packs.par_chunks_mut(length << (ion + 1)).flat_map(|block| {
            let (clear, set) = block.split_at_mut(length << ion);
            clear.par_chunks_mut(length).zip(set.par_chunks_mut(length))
        });
        pairs.for_each_init(
            || vec![Pack::ZERO; 2 * length],
            |scratch, (populations, coherences)| {
                let (risen, fallen) = scratch.split_at_mut(length);
                risen.copy_from_slice(populations);
                fallen.copy_from_slice(coherences);
                let parts = [
                    (populations, &from_populations[0], fallen, &from_coherences[0]),
                    (coherences, &from_coherences[1], risen, &from_populations[1]),
                ];
                for (own, own_matrix, other, other_matrix) in parts {
                    turn(own, ion, own_matrix);
                    turn(other, ion, other_matrix);
                    own.iter_mut().zip(other).for_each(|(own, other)| *own = *own + *other);
                }
            },
        );
    }

    fn entry(&self, row: usize, column: usize) -> Complex {
        Pack::entry(&self.packs, ((row ^ column) << index_bits(self.ions)) + row)
    }

    fn fidelity(&self, ideal: &[Pack]) -> f64 {
        let parts = map_indices(1 << self.ions, self.length * LANES >= 512, |mask| {
            let term = |row: usize| {
                let (left, right) = (Pack::entry(ideal, row), Pack::entry(ideal, row ^ mask));
                (left.conj() * self.entry(row, row ^ mask) * right).re
            };
            (0..1 << self.ions).map(term).sum::<f64>()
        });
        parts.iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::sim::model::Detail;
    use crate::sim::model::build;
    use crate::{CompileOptions, Graph, Target, compile};

    #[test]
    fn the_density_matrix_is_hermitian_and_positive_with_unit_trace() {
        let edges = [(0, 1, 1.0), (1, 2, -0.7), (2, 3, 1.3), (0, 3, 0.4), (0, 2, 0.9)];
        let graph = Graph::from_edges(4, edges).unwrap();
        let (gamma, beta) = (vec![0.2, 0.4], vec![-0.5, -0.2]);
        let options = CompileOptions { gamma, beta, ..CompileOptions::default() };
        for target in ["penning-be9", "ms-ca40", "magic-yb171"] {
            let target = Target::builtin(target).unwrap();
            let schedule = compile(&graph, &target, &options).unwrap().schedule;
            // Nearly pure states, whose eigenvalues lie at the edge, and well mixed ones.
            for (strength, ratio) in [(1e-6, 1.0), (1e-6, 0.0), (2.0, 1.0), (2.0, 0.0)] {
                let rate = strength / schedule.duration_s();
                let noise = crate::device::Noise {
                    raman_01: rate,
                    raman_10: rate * ratio,
                    dephasing: rate,
                    addressed_error: strength / 50.0,
                    ..Default::default()
                };
                let model = Lindblad.model(&schedule.device, &noise);
                let evolution = build::evolution(&schedule, &model, Detail::Exact).unwrap();
                let request = Request::default();
                let density = Density::evolve(&evolution, &request).unwrap();
                let matrix = DMatrix::from_fn(16, 16, |row, column| density.entry(row, column));
                assert!((matrix.trace() - 1.0).norm() < 1e-9);
                assert!((matrix.adjoint() - &matrix).norm() < 1e-9);
                assert!(matrix.symmetric_eigenvalues().min() > -1e-9);
            }
        }
    }
}
