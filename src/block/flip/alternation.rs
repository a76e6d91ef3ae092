//! The sense of each flip, against over-rotation and crosstalk.
//!
//! Two flips of opposite sense cancel each other's errors only as far as the pulses between them
//! leave the ion alone: by the factor `Π_j cos 2θ_ij`. So the senses are chosen for the angles at
//! hand, and for the neighbours as well. Where nothing is to be gained, they simply alternate.

use nalgebra::DMatrix;
use num_complex::Complex64 as Complex;

use super::flipper::Flipper;
use super::senses::best_senses;
use crate::device::{Device, Neighbours};
use crate::synth::{Sequence, Setting};

/// With more flips or ions than this in a block, the senses simply alternate.
const MAX_FLIPS: usize = 400;

/// The senses of each ion's flips, in its own frame.
pub(crate) struct Senses {
    /// The chosen senses that are still to be played, in reverse order. After them the senses alternate.
    chosen: Vec<Vec<f64>>,
    last: Vec<f64>,
}

impl Senses {
    pub fn new(
        sequence: &Sequence,
        settings: &[Setting],
        gamma: f64,
        flipper: &Flipper,
        device: &Device,
    ) -> Self {
        let (n, noise, neighbours) =
            (sequence.ions, &device.noise, device.neighbours(sequence.ions));
        let mut senses = Self { chosen: vec![Vec::new(); n], last: vec![-1.0; n] };
        let [own, leaked] = [noise.over_rotation, noise.crosstalk].map(|share| share * share);
        if own + leaked == 0.0 || sequence.flip_count().max(n) > MAX_FLIPS {
            return senses;
        }
        let flips = flips(sequence, settings, gamma, flipper, neighbours);
        let kept = |a: &Flip, b: &Flip, ion: usize| -> f64 {
            let turns = a.turns_of(ion).iter().zip(b.turns_of(ion));
            turns.map(|(a, b)| a.re * b.re + a.im * b.im).product()
        };
        // The signs of the two errors are not known, so their products with each other are left out.
        let overlap = |a: &Flip, b: &Flip| {
            let shared =
                neighbours.of(a.ion).filter(|&ion| neighbours.of(b.ion).any(|it| it == ion));
            let itself = if a.ion == b.ion { own * kept(a, b, a.ion) } else { 0.0 };
            itself + leaked * shared.map(|ion| kept(a, b, ion)).sum::<f64>()
        };
        let overlaps =
            DMatrix::from_fn(flips.len(), flips.len(), |p, q| overlap(&flips[p], &flips[q]));
        let mut by_ion = vec![Vec::new(); n];
        flips.iter().enumerate().for_each(|(index, flip)| by_ion[flip.ion].push(index));
        for (flip, sense) in flips.iter().zip(best_senses(&overlaps, &by_ion)).rev() {
            senses.chosen[flip.ion].push(sense);
        }
        senses
    }

    /// The sense that the ion's next flip should have.
    pub fn next(&self, ion: usize) -> f64 {
        self.chosen[ion].last().copied().unwrap_or(-self.last[ion])
    }

    /// Moves on from that flip, and returns its sense.
    pub fn take(&mut self, ion: usize) -> f64 {
        self.last[ion] = self.next(ion);
        self.chosen[ion].pop();
        self.last[ion]
    }
}

struct Flip {
    ion: usize,
    /// For this ion and each of its neighbours: `exp(2iθ)` of its angle so far with every ion.
    turns: Vec<(usize, Vec<Complex>)>,
}

impl Flip {
    fn turns_of(&self, ion: usize) -> &[Complex] {
        self.turns.iter().find(|it| it.0 == ion).map_or(&[], |it| &it.1)
    }
}

fn flips(
    sequence: &Sequence,
    settings: &[Setting],
    gamma: f64,
    flipper: &Flipper,
    neighbours: Neighbours<'_>,
) -> Vec<Flip> {
    let n = sequence.ions;
    let (mut angles, mut flips) = (DMatrix::<f64>::zeros(n, n), Vec::new());
    for gap in flipper.gaps(sequence) {
        let turns = |ion: usize| {
            (ion, angles.column(ion).iter().map(|angle| Complex::cis(2.0 * angle)).collect())
        };
        let flip = |ion| Flip { ion, turns: neighbours.of(ion).chain([ion]).map(turns).collect() };
        flips.extend(flipper.alternated(gap.flips).concat().into_iter().map(flip));
        let Some(pulse) = gap.pulse.map(|index| &sequence.pulses[index]) else { break };
        let (spins, setting) = (pulse.pattern.spins(n), &settings[pulse.setting]);
        for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))).filter(|(i, j)| i != j) {
            angles[(i, j)] += gamma * pulse.weight * spins[i] * spins[j] * setting.get(i, j);
        }
    }
    flips
}
