//! The history of an ion in coherence: its spin at each time in the block.
//!
//! Noise across the Ising axis exchanges ρ01 and ρ10 at random times. For a coupling along x,
//! unequal Raman rates also create a coherence in an ion that had none. The history without such
//! jumps is weighted exactly, and the others are sampled.

use rand::RngExt;

use super::layer::SingleBlock;
use crate::sim::engines::{first_wait, wait};
use crate::sim::kernel::Complex;
use crate::sim::model::NEGLIGIBLE;
use crate::support::random::Rng;

/// A change of spin within a pulse.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub stage: usize,
    /// The share of the pulse that has passed.
    pub share: f64,
    pub spin: i8,
}

#[derive(Default)]
pub(super) struct History {
    /// The spin of the row of ρ as each pulse starts; 0 before the coherence is created.
    pub spins: Vec<i8>,
    pub changes: Vec<Change>,
    /// The product of all the ion's own factors, from its first coherence to its observable.
    pub weight: Complex,
}

/// All the histories of one ion that start from ρ01. Those from ρ10 are their conjugates.
pub(super) struct Histories<'l> {
    layer: &'l SingleBlock<'l>,
    ion: usize,
    /// For each channel: whether its likelier outcome is a flip, the mean number of jumps that
    /// stands for the other outcome, and the factors of the two outcomes, each divided by its
    /// chance.
    channels: Vec<(bool, f64, [Complex; 2])>,
    mean_jumps: f64,
    mean_creations: f64,
    pub no_jumps: History,
}

impl<'l> Histories<'l> {
    pub fn new(layer: &'l SingleBlock, ion: usize) -> Self {
        let (mut channels, mut mean_jumps, mut mean_creations) = (Vec::new(), 0.0, 0.0);
        for stage in &layer.stages {
            let [stay, flip] = stage.across[ion];
            let flips = flip.norm_sqr() > stay.norm_sqr();
            let (usual, rare) = if flips { (flip, stay) } else { (stay, flip) };
            let (common, uncommon) = (usual.norm_sqr().sqrt(), rare.norm_sqr().sqrt());
            let channel = if uncommon > NEGLIGIBLE {
                let total = common + uncommon;
                let factors = [usual * total / common, rare * total / uncommon];
                (flips, (uncommon / common).ln_1p(), factors)
            } else {
                (flips, 0.0, [usual; 2])
            };
            channels.push(channel);
            mean_jumps += channel.1 + stage.relaxation(ion).exchange.abs();
            mean_creations += stage.relaxation(ion).cross_pump.abs();
        }
        let mut histories =
            Self { layer, ion, channels, mean_jumps, mean_creations, no_jumps: History::default() };
        histories.no_jumps = histories.walk(None, f64::INFINITY, || f64::INFINITY);
        histories
    }

    /// The weight of the history without jumps.
    pub fn no_jump_weight(&self) -> f64 {
        (-self.mean_jumps).exp()
    }

    /// The weight of the mean over [`Histories::draw`].
    pub fn jump_weight(&self) -> f64 {
        self.mean_creations - (-self.mean_jumps).exp_m1()
    }

    /// Draws a history with at least one jump.
    pub fn draw(&self, rng: &mut Rng) -> History {
        let mut choice = self.jump_weight() * rng.random::<f64>();
        if choice < self.mean_creations {
            for (stage, each) in self.layer.stages.iter().enumerate() {
                let weight = each.relaxation(self.ion).cross_pump.abs();
                if choice < weight {
                    let creation = Change { stage, share: choice / weight, spin: 1 };
                    return self.walk(Some(creation), wait(rng), || wait(rng));
                }
                choice -= weight;
            }
        }
        self.walk(None, first_wait(rng, self.mean_jumps), || wait(rng))
    }

    fn walk(
        &self,
        creation: Option<Change>,
        mut clock: f64,
        mut next: impl FnMut() -> f64,
    ) -> History {
        let (stages, ion) = (&self.layer.stages, self.ion);
        let created = |at: Change| stages[at.stage].relaxation(ion).cross_pump.signum() / 2.0;
        let mut weight = creation.map_or(self.layer.coherences[ion], |at| created(at).into());
        let oriented = |factor: Complex, spin: i8| if spin > 0 { factor } else { factor.conj() };
        let (mut spins, mut changes) = (vec![0; stages.len()], Vec::from_iter(creation));
        let (mut spin, mut exponent) = (1, 0.0);
        for stage in creation.map_or(0, |creation| creation.stage)..stages.len() {
            let mut share = 0.0;
            if let Some(creation) = creation.filter(|creation| creation.stage == stage) {
                share = creation.share;
            } else {
                let (flips, mean_jumps, factors) = self.channels[stage];
                let rare = clock < mean_jumps;
                clock = if rare { next() } else { clock - mean_jumps };
                spin = if flips == rare { spin } else { -spin };
                weight *= oriented(factors[usize::from(rare)], spin);
                spins[stage] = spin;
            }
            let own = stages[stage].relaxation(ion);
            let mean_jumps = own.exchange.abs();
            exponent += (mean_jumps - own.coherence_decay) * (1.0 - share);
            while clock < mean_jumps * (1.0 - share) {
                (share, spin) = (share + clock / mean_jumps, -spin);
                changes.push(Change { stage, share, spin });
                weight *= own.exchange.signum();
                clock = next();
            }
            clock -= mean_jumps * (1.0 - share);
        }
        weight *= exponent.exp() * oriented(self.layer.observables[ion].across, spin);
        History { spins, changes, weight }
    }
}
