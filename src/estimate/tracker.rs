//! Follows the events of a schedule, block by block, and adds up the estimated errors.
//!
//! A block is a run of pulses between which ions are at most flipped, so that the pulses commute.

use super::coherent::ErrorSums;
use super::frames::Frames;
use super::motion::Loops;
use crate::physics::angles::{Angles, Table};
use crate::physics::turn::Turn;

/// Estimated errors as infidelity exponents: each multiplies the fidelity by `exp(−value)`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct EstimatedErrors {
    /// From over-rotation, crosstalk, a Stark shift across the Ising axis, the carrier, and the
    /// coupling during flips.
    pub turns: f64,
    /// From open loops and heating.
    pub motion: f64,
}

pub(crate) struct Tracker<'a> {
    pub frames: Frames,
    /// None if the coherent errors are not estimated.
    pub coherent: Option<ErrorSums>,
    /// None if the modes are not followed.
    pub loops: Option<Loops<'a>>,
    /// Each ion's infidelity exponent from the blocks that have ended.
    pub losses: Vec<f64>,
    /// For each ion, the sum over those blocks of the square root of its exponent from wrong turns. Its
    /// square is the exponent if the blocks' errors add in phase.
    pub turn_amplitudes: Vec<f64>,
    /// The part of the sum of `losses` that comes from the motion.
    motion_loss: f64,
}

impl<'a> Tracker<'a> {
    pub fn new(ions: usize, estimates_coherent: bool, loops: Option<Loops<'a>>) -> Self {
        let coherent = estimates_coherent.then(|| ErrorSums::new(ions));
        Self {
            frames: Frames::new(ions),
            coherent,
            loops,
            losses: vec![0.0; ions],
            turn_amplitudes: vec![0.0; ions],
            motion_loss: 0.0,
        }
    }

    pub fn totals(&self) -> EstimatedErrors {
        let turns = (self.losses.iter().sum::<f64>() - self.motion_loss).max(0.0);
        EstimatedErrors { turns, motion: self.motion_loss }
    }

    /// Follows an intended rotation.
    pub fn turn(&mut self, turn: &Turn) {
        if self.coherent.is_some() || self.loops.is_some() {
            self.frames.turn(turn);
        }
    }

    /// Follows a coupling, during which a field along x turns every ion by `tilt`.
    pub fn couple(&mut self, angles: &Angles, tilt: f64) {
        self.frames.is_coupled = true;
        if let Some(coherent) = &mut self.coherent {
            coherent.couple(&self.frames, angles, tilt);
        }
    }

    /// Counts a weak coupling wholly as an error, which is shared between the ions of each pair.
    pub fn add_stray_coupling(&mut self, angles: &Angles) {
        let ions = self.losses.len();
        for (ion, loss) in self.losses.iter_mut().enumerate() {
            let others = (0..ions).filter(|&other| other != ion);
            *loss += others.map(|other| angles.get(ion, other).powi(2) / 2.0).sum::<f64>();
        }
    }

    /// Ends a block. If the loops follow pairs of ions, the motion is not counted as a loss, and the
    /// result of [`Loops::trace_out`] is returned instead.
    pub fn close_block(&mut self) -> Option<(Angles, Table)> {
        if let Some(coherent) = &mut self.coherent {
            let before = self.losses.clone();
            coherent.close(&self.frames, &mut self.losses);
            let added = self.losses.iter().zip(before).map(|(after, before)| after - before);
            self.turn_amplitudes.iter_mut().zip(added).for_each(|(sum, it)| *sum += it.sqrt());
        }
        let mut trace = None;
        if let Some(loops) = self.loops.as_mut().filter(|loops| loops.has_pulses()) {
            if loops.follows_pairs() {
                trace = Some(loops.trace_out());
            } else {
                for (ion, loss) in self.losses.iter_mut().enumerate() {
                    // An ion that points along the Ising axis does not get entangled with a mode.
                    let [_, _, z] = self.frames.bloch_at_start(ion);
                    let added = (1.0 - z.powi(2)).max(0.0) * loops.loss(ion);
                    *loss += added;
                    self.motion_loss += added;
                }
            }
            loops.restart();
        }
        self.frames.restart();
        trace
    }
}
