//! An evolution as blocks of commuting couplings, with a channel on each ion between them.
//!
//! The flips between a block's pulses only change the signs of its couplings, so the pulses add up to one table of angles.
//! That is exact unless noise flips a spin within the block. Such a flip is moved to the block's start or end, and the
//! couplings that it leaves uncancelled dephase the other ions.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{DMatrix, Matrix3, Rotation3, Vector3};

use super::channel::{Channel, Relaxation, stages};
use super::evolution::{Evolution, Pulse};
use crate::support::error::Result;
use crate::support::linalg::column_mut;
use crate::support::memory;

/// `r ← matrix·r + shift` on an ion's Bloch vector.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Affine {
    pub matrix: Matrix3<f64>,
    pub shift: Vector3<f64>,
}

impl Affine {
    fn linear(matrix: Matrix3<f64>) -> Self {
        Self { matrix, shift: Vector3::zeros() }
    }

    fn of(channel: &Channel) -> Self {
        Self::linear(Matrix3::from_fn(|row, column| channel.0[row][column]))
    }

    fn damping(factors: [f64; 3]) -> Self {
        Self::linear(Matrix3::from_diagonal(&factors.into()))
    }

    fn then(&self, later: &Self) -> Self {
        Self { matrix: later.matrix * self.matrix, shift: later.matrix * self.shift + later.shift }
    }

    /// What it makes of |0⟩.
    pub fn of_ground_state(&self) -> Vector3<f64> {
        self.matrix.column(2) + self.shift
    }

    /// The same, with x and y damped alike. It must keep the z axis.
    fn with_round_damping(mut self) -> Self {
        let m = self.matrix;
        let sign = m[(2, 2)].signum();
        let (cos, sin) =
            ((m[(0, 0)] + sign * m[(1, 1)]) / 2.0, (m[(1, 0)] - sign * m[(0, 1)]) / 2.0);
        (self.matrix[(0, 0)], self.matrix[(1, 0)], self.matrix[(0, 1)], self.matrix[(1, 1)]) =
            (cos, sin, -sign * sin, sign * cos);
        self
    }
}

/// `exp(−i·scale·Σ table_uv·Z_u·Z_v)` over the pairs, after a channel on each ion.
#[derive(Clone)]
pub(crate) struct Block {
    pub before: Vec<Affine>,
    pub table: Arc<DMatrix<f64>>,
    pub scale: f64,
}

pub(crate) struct Blocks {
    pub blocks: Vec<Block>,
    /// The channel on each ion before it is read.
    pub last: Vec<Affine>,
    /// By ion: the chance of the flips, its own and those that dephase it, whose effect is only estimated.
    pub estimated: Vec<f64>,
}

/// A pulse of the open block, with each ion's sign in it, and its chance of a flip since the pulse before.
struct Played<'t> {
    pulse: &'t Pulse<'t>,
    signs: Vec<f64>,
    flips: Vec<f64>,
}

struct Gatherer<'t> {
    evolution: &'t Evolution<'t>,
    done: Blocks,
    /// The channels before the open block, and since its start.
    before: Vec<Affine>,
    since: Vec<Affine>,
    open: Vec<Played<'t>>,
    /// The tables of single pulses, by the address of their angles.
    tables: HashMap<usize, Arc<DMatrix<f64>>>,
    bytes: f64,
}

/// Adds a multiple of a pulse's angles. The diagonal gets values that mean nothing.
fn add_angles(sum: &mut DMatrix<f64>, played: &Played, factor: f64) {
    let angles = &played.pulse.angles;
    for (ion, sign) in played.signs.iter().enumerate() {
        let (scale, entries) =
            (factor * sign * angles.scale, column_mut(sum, ion).iter_mut().zip(&played.signs));
        match angles.row(ion) {
            Some(row) => {
                entries.zip(row).for_each(|((it, sign), angle)| *it += scale * sign * angle)
            }
            None => entries.for_each(|(it, sign)| *it += scale * sign),
        }
    }
}

impl<'t> Gatherer<'t> {
    /// The noise and the field during a pulse that [`stages`] leaves out, for each half of the pulse.
    fn during(&self, pulse: &Pulse) -> impl Iterator<Item = Affine> {
        let evolution = self.evolution;
        let field_hz = if evolution.transverse {
            evolution.noise.field_offset_hz + pulse.shift_hz
        } else {
            0.0
        };
        let turn = Affine::linear(
            Rotation3::from_axis_angle(&Vector3::x_axis(), TAU * field_hz * pulse.duration_s / 2.0)
                .into(),
        );
        Relaxation::by_ion(evolution, pulse).map(move |it| {
            let rates =
                [it.coherence_decay - it.exchange, it.coherence_decay + it.exchange, it.decay];
            let grown = |pump: f64, decay: f64| {
                if decay > 0.0 { -pump / decay * (-decay / 2.0).exp_m1() } else { 0.0 }
            };
            let shift = Vector3::new(grown(it.cross_pump, rates[0]), 0.0, grown(it.pump, it.decay));
            Affine { shift, ..Affine::damping(rates.map(|rate| (-rate / 2.0).exp())) }.then(&turn)
        })
    }

    fn add(&mut self, channels: &[Channel], pulse: &'t Pulse<'t>) -> Result<()> {
        let has_field = self.evolution.transverse
            && self.evolution.noise.field_offset_hz + pulse.shift_hz != 0.0;
        let (halves, ions) = (Vec::from_iter(self.during(pulse)), self.evolution.ions);
        let steps =
            channels.iter().zip(&halves).map(|(channel, half)| Affine::of(channel).then(half));
        if self.open.is_empty()
            || has_field
            || !channels.iter().all(Channel::keeps_axis)
            || self.since.iter().any(|it| it.matrix[(1, 2)] != 0.0)
        {
            self.close()?;
            self.before =
                self.since.iter().zip(steps).map(|(since, step)| since.then(&step)).collect();
            let flips = halves.iter().map(|it| (1.0 - it.matrix.column(2).norm()) / 2.0).collect();
            self.open.push(Played { pulse, signs: vec![1.0; ions], flips });
            self.since = halves;
            return Ok(());
        }
        let (mut signs, mut flips) = (Vec::with_capacity(ions), Vec::with_capacity(ions));
        for ((since, step), half) in self.since.iter_mut().zip(steps).zip(&halves) {
            let mut step = step.then(half);
            // Rounding leaves a flip a little off the axis.
            (step.matrix[(1, 2)], step.matrix[(0, 2)], step.matrix[(2, 0)], step.matrix[(2, 1)]) =
                (0.0, 0.0, 0.0, 0.0);
            *since = since.then(&step.with_round_damping());
            signs.push(since.matrix[(2, 2)].signum());
            flips.push((1.0 - step.matrix[(2, 2)].abs()) / 2.0);
        }
        self.open.push(Played { pulse, signs, flips });
        Ok(())
    }

    fn new_table(&mut self) -> Result<DMatrix<f64>> {
        let ions = self.evolution.ions;
        self.bytes += 8.0 * (ions * ions) as f64;
        memory::ensure("the blocks' tables of couplings", self.bytes)
            .map(|()| DMatrix::zeros(ions, ions))
    }

    fn close(&mut self) -> Result<()> {
        let open = std::mem::take(&mut self.open);
        let (table, scale) = match &open[..] {
            [] => return Ok(()),
            [only] => {
                let angles = &only.pulse.angles;
                let address = angles.table.as_ref().map_or(0, |it| Arc::as_ptr(it) as usize);
                if !self.tables.contains_key(&address) {
                    let mut table = self.new_table()?;
                    let unit = |u, v| angles.table.as_ref().map_or(1.0, |it| it.get(u, v));
                    table.iter_mut().zip(0..).for_each(|(it, at)| {
                        *it = unit(at / only.signs.len(), at % only.signs.len())
                    });
                    table.fill_diagonal(0.0);
                    self.tables.insert(address, Arc::new(table));
                }
                (self.tables[&address].clone(), angles.scale)
            }
            _ => {
                let mut table = self.new_table()?;
                open.iter().for_each(|played| add_angles(&mut table, played, 1.0));
                table.fill_diagonal(0.0);
                (Arc::new(table), 1.0)
            }
        };
        if open.iter().any(|it| it.flips.iter().any(|&chance| chance > 1e-14)) {
            self.place_flips(&open, &table, scale);
        }
        self.done.blocks.push(Block { before: std::mem::take(&mut self.before), table, scale });
        Ok(())
    }

    /// A flip reverses the angles that an ion has still to get. That share of the block's own angles counts as a flip before
    /// the block, and what differs from it dephases the other ions.
    fn place_flips(&mut self, open: &[Played], table: &DMatrix<f64>, scale: f64) {
        let ions = self.evolution.ions;
        let squares = Vec::from_iter(table.column_iter().map(|it| it.norm_squared()));
        let [mut early, mut all, mut dephasing] = [(); 3].map(|()| vec![0.0; ions]);
        let mut later = if open.len() > 1 { table.clone() } else { DMatrix::zeros(0, 0) };
        for pair in open.windows(2) {
            add_angles(&mut later, &pair[0], -1.0);
            later.fill_diagonal(0.0);
            for (ion, &chance) in pair[1].flips.iter().enumerate().filter(|it| *it.1 > 1e-14) {
                let (left, whole) = (later.column(ion), table.column(ion));
                let share =
                    (left.dot(&whole) / squares[ion].max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                (early[ion], all[ion]) = (early[ion] + share * chance, all[ion] + chance);
                for ((loss, left), whole) in dephasing.iter_mut().zip(&left).zip(&whole) {
                    // This is 1 − cos 4θ for a small angle, and its mean for a large one.
                    *loss += chance * (8.0 * (left - share * whole).powi(2)).min(1.0);
                }
            }
        }
        for ion in 0..ions {
            let (moved, kept) = ((-2.0 * early[ion]).exp().max(1e-6), (-dephasing[ion]).exp());
            self.before[ion] = self.before[ion].then(&Affine::damping([1.0, 1.0, moved]));
            self.since[ion] = Affine::damping([kept, kept, moved.recip()]).then(&self.since[ion]);
            // The place of a flip matters little in a slice that is too thin to do much.
            let weight = if open.len() > 1 {
                1.0
            } else {
                2.0 * (4.0 * scale * scale * squares[ion]).min(1.0)
            };
            self.done.estimated[ion] += weight * (all[ion] + open[0].flips[ion]) + dephasing[ion];
        }
    }
}

impl Blocks {
    pub fn of(evolution: &Evolution) -> Result<Self> {
        let (ions, identity) = (evolution.ions, Affine::linear(Matrix3::identity()));
        let done = Self { blocks: Vec::new(), last: Vec::new(), estimated: vec![0.0; ions] };
        let mut gatherer = Gatherer {
            evolution,
            done,
            before: Vec::new(),
            since: vec![identity; ions],
            open: Vec::new(),
            tables: HashMap::new(),
            bytes: 0.0,
        };
        let last = stages(evolution, |channels, pulse| gatherer.add(channels, pulse))?;
        gatherer.close()?;
        let last = gatherer
            .since
            .iter()
            .zip(&last)
            .map(|(since, it)| since.then(&Affine::of(it)))
            .collect();
        Ok(Self { last, ..gatherer.done })
    }

    /// For each pair, the angle of all blocks together, whatever their signs.
    pub fn total_angles(&self) -> DMatrix<f64> {
        let mut total = DMatrix::zeros(self.last.len(), self.last.len());
        for run in self.blocks.chunk_by(|a, b| Arc::ptr_eq(&a.table, &b.table)) {
            let scale: f64 = run.iter().map(|it| it.scale.abs()).sum();
            total.zip_apply(&*run[0].table, |sum: &mut f64, angle| *sum += scale * angle.abs());
        }
        total
    }
}
