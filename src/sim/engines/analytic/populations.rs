//! The populations of all ions, turned by the histories of up to two ions in coherence.

use super::history::{Change, History};
use super::layer::{SingleBlock, Stage};
use crate::sim::kernel::{Complex, LANES, Lanes, Pack, packwise, vectorised};
use crate::sim::model::propagator;
use crate::support::sorting::Sorting;

/// An ion in coherence. With sign −1 it follows its history with every spin reversed.
#[derive(Clone, Copy)]
pub(super) struct CoherentIon<'h> {
    pub ion: usize,
    pub history: &'h History,
    pub sign: i8,
}

pub(super) struct Populations<'l> {
    layer: &'l SingleBlock<'l>,
    /// The trace and the population difference of each ion. Those of the ions in coherence are
    /// unused.
    state: Vec<[Pack; 2]>,
}

impl<'l> Populations<'l> {
    pub fn new(layer: &'l SingleBlock) -> Self {
        Self { layer, state: Vec::new() }
    }

    pub fn trace(&self, ion: usize) -> Complex {
        self.state[ion / LANES][0].lane(ion % LANES)
    }

    /// The part of an ion's observable that its populations give.
    pub fn reading(&self, ion: usize) -> Complex {
        let observable = &self.layer.observables[ion];
        let difference = self.state[ion / LANES][1].lane(ion % LANES);
        self.trace(ion) * observable.identity + difference * observable.along
    }

    /// The product of the traces of all ions but those given.
    pub fn spectators(&mut self, others: [usize; 2]) -> Complex {
        for ion in others {
            let trace = &mut self.state[ion / LANES][0];
            (trace.re.0[ion % LANES], trace.im.0[ion % LANES]) = (1.0, 0.0);
        }
        let (whole, ions) = (self.layer.ions / LANES, self.layer.ions);
        let lanes = self.state[..whole].iter().fold(Pack::ONE, |product, own| product * own[0]);
        let rest = (whole * LANES..ions).map(|ion| self.trace(ion));
        (0..LANES).map(|lane| lanes.lane(lane)).chain(rest).product()
    }

    /// Runs through the block, and returns the factor that the ions in coherence contribute.
    pub fn run(&mut self, coherent: &[CoherentIon]) -> Complex {
        self.state.clear();
        self.state.extend(self.layer.differences.iter().map(|&z| [Pack::ONE, Pack::real(z)]));
        let (mut factor, mut changes) = (Complex::ONE, Vec::new());
        for (which, own) in coherent.iter().enumerate() {
            let weight = own.history.weight;
            factor *= if own.sign > 0 { weight } else { weight.conj() };
            changes.extend(own.history.changes.iter().map(|&change| (which, change)));
        }
        changes.order_by(|(_, a), (_, b)| a.stage.cmp(&b.stage).then(a.share.total_cmp(&b.share)));
        factor * vectorised!(|| self.follow(coherent, &changes))
    }

    #[inline(always)]
    fn follow(&mut self, coherent: &[CoherentIon], mut changes: &[(usize, Change)]) -> Complex {
        let mut factor = Complex::ONE;
        for (index, stage) in self.layer.stages.iter().enumerate() {
            let mut spins = [(0, 0); 2];
            for (spin, own) in spins.iter_mut().zip(coherent) {
                *spin = (own.ion, own.sign * own.history.spins[index]);
            }
            let unbroken = changes.first().is_none_or(|(_, change)| change.stage != index);
            if let (true, Some(common)) = (unbroken, &stage.common) {
                self.advance_alike(stage, common, spins[0].1 + spins[1].1);
                continue;
            }
            for (own, &kept) in packwise(self.state.iter_mut().zip(&stage.kept)) {
                own[1] = own[1] * kept;
            }
            let mut reached = 0.0;
            loop {
                let next = changes.first().filter(|(_, change)| change.stage == index);
                let until = next.map_or(1.0, |(_, change)| change.share);
                self.advance(stage, spins, until - reached);
                let Some(&(which, change)) = next else { break };
                if spins[which].1 == 0 {
                    factor *= self.trace(spins[which].0);
                }
                spins[which].1 = coherent[which].sign * change.spin;
                (reached, changes) = (until, &changes[1..]);
            }
            if let Some(overlap) = stage.overlap {
                let [(u, a), (v, b)] = spins.map(|(ion, spin)| (ion, f64::from(spin)));
                let own = overlap.get(u, u) * a * a + overlap.get(v, v) * b * b;
                factor *= (-own - 2.0 * overlap.get(u, v) * a * b).exp();
            }
        }
        factor
    }

    /// Applies a channel, and then a whole pulse that treats all ions alike.
    #[inline(always)]
    fn advance_alike(&mut self, stage: &Stage, common: &[Pack; 4], spin: i8) {
        let lane = (spin + 2) as usize;
        let entry = |which: usize| common[which].lane(lane);
        let (tt, td, dt, dd) = (entry(0), entry(1), entry(2), entry(3));
        let ions = self.state.iter_mut().zip(&stage.kept);
        if spin == 0 {
            for ([trace, difference], &kept) in packwise(ions) {
                *difference = *trace * dt.re + *difference * (kept * dd.re);
            }
            return;
        }
        for ([trace, difference], &kept) in packwise(ions) {
            let passed = *difference * kept;
            (*trace, *difference) = (*trace * tt + passed * td, *trace * dt + passed * dd);
        }
    }

    /// Applies the fraction `share` of any pulse.
    #[inline(always)]
    fn advance(&mut self, stage: &Stage, [(u, a), (v, b)]: [(usize, i8); 2], share: f64) {
        let mut matrix = [Pack::ZERO; 4];
        for (pack, [trace, difference]) in packwise(self.state.iter_mut().enumerate()) {
            if pack == 0 || stage.common.is_none() {
                let angles = stage.angles.lanes(u, pack) * f64::from(a)
                    + stage.angles.lanes(v, pack) * f64::from(b);
                let decay = Lanes::from_fn(|lane| stage.relaxation(pack * LANES + lane).decay);
                let pump = Lanes::from_fn(|lane| stage.relaxation(pack * LANES + lane).pump);
                matrix = propagator(angles * (2.0 * share), decay * share, pump * share);
            }
            let [tt, td, dt, dd] = matrix;
            (*trace, *difference) =
                (*trace * tt + *difference * td, *trace * dt + *difference * dd);
        }
    }
}
