//! The spin of an ion in coherence through the block.
//!
//! Noise across the Ising axis exchanges ρ01 and ρ10 at random times. Along x, unequal Raman rates
//! also give birth to a coherence in an ion that had none. The history in which neither happens is
//! weighed exactly, and the others are sampled.

use rand::RngExt;

use super::layer::QaoaLayer;
use crate::sim::engines::sampling::{first_wait, wait};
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
    /// The row spin as each pulse starts; 0 before the coherence is born.
    pub spins: Vec<i8>,
    pub changes: Vec<Change>,
    /// All the ion's own factors, from its first coherence to its observable.
    pub weight: Complex,
}

/// All the histories of one ion that start from ρ01. Those from ρ10 are their conjugates.
pub(super) struct Histories<'l> {
    layer: &'l QaoaLayer<'l>,
    ion: usize,
    /// For each channel: whether it mostly flips, the hazard that it does the other thing, and the
    /// factors of the two, each divided by its chance.
    channels: Vec<(bool, f64, [Complex; 2])>,
    hazard: f64,
    births: f64,
    pub quiet: History,
}

impl<'l> Histories<'l> {
    pub fn new(layer: &'l QaoaLayer, ion: usize) -> Self {
        let (mut channels, mut hazard, mut births) = (Vec::new(), 0.0, 0.0);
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
            hazard += channel.1 + stage.relaxation(ion).exchange.abs();
            births += stage.relaxation(ion).cross_pump.abs();
        }
        let mut histories =
            Self { layer, ion, channels, hazard, births, quiet: History::default() };
        histories.quiet = histories.walk(None, f64::INFINITY, || f64::INFINITY);
        histories
    }

    /// The factor on the quiet history.
    pub fn quiet_mass(&self) -> f64 {
        (-self.hazard).exp()
    }

    /// The factor on the mean over [`Histories::draw`].
    pub fn eventful_mass(&self) -> f64 {
        self.births - (-self.hazard).exp_m1()
    }

    /// A history in which something happens.
    pub fn draw(&self, rng: &mut Rng) -> History {
        let mut choice = self.eventful_mass() * rng.random::<f64>();
        if choice < self.births {
            for (stage, each) in self.layer.stages.iter().enumerate() {
                let mass = each.relaxation(self.ion).cross_pump.abs();
                if choice < mass {
                    let birth = Change { stage, share: choice / mass, spin: 1 };
                    return self.walk(Some(birth), wait(rng), || wait(rng));
                }
                choice -= mass;
            }
        }
        self.walk(None, first_wait(rng, self.hazard), || wait(rng))
    }

    fn walk(
        &self,
        birth: Option<Change>,
        mut clock: f64,
        mut next: impl FnMut() -> f64,
    ) -> History {
        let (stages, ion) = (&self.layer.stages, self.ion);
        let mut weight = match birth {
            Some(birth) => (stages[birth.stage].relaxation(ion).cross_pump.signum() / 2.0).into(),
            None => self.layer.coherences[ion],
        };
        let oriented = |factor: Complex, spin: i8| if spin > 0 { factor } else { factor.conj() };
        let (mut spins, mut changes) = (vec![0; stages.len()], Vec::from_iter(birth));
        let (mut spin, mut exponent) = (1, 0.0);
        for stage in birth.map_or(0, |birth| birth.stage)..stages.len() {
            let mut share = 0.0;
            if let Some(birth) = birth.filter(|birth| birth.stage == stage) {
                share = birth.share;
            } else {
                let (flips, hazard, factors) = self.channels[stage];
                let rare = clock < hazard;
                clock = if rare { next() } else { clock - hazard };
                spin = if flips == rare { spin } else { -spin };
                weight *= oriented(factors[usize::from(rare)], spin);
                spins[stage] = spin;
            }
            let own = stages[stage].relaxation(ion);
            let hazard = own.exchange.abs();
            exponent += (hazard - own.fading) * (1.0 - share);
            while clock < hazard * (1.0 - share) {
                (share, spin) = (share + clock / hazard, -spin);
                changes.push(Change { stage, share, spin });
                weight *= own.exchange.signum();
                clock = next();
            }
            clock -= hazard * (1.0 - share);
        }
        weight *= exponent.exp() * oriented(self.layer.observables[ion].across, spin);
        History { spins, changes, weight }
    }
}
