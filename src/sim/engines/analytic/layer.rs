//! An evolution as a product state, one cost block and one observable for each ion.

use crate::physics::angles::{Angles, Table};
use crate::sim::kernel::{Complex, Lanes, Pack, packed};
use crate::sim::model::{Channel, Evolution, NEGLIGIBLE, Pulse, Relaxation, propagator, stages};
use crate::support::error::{Error, Result};

/// One pulse of the block, with each ion's channel before it.
pub(super) struct Stage<'t> {
    pub angles: Angles,
    pub overlap: Option<&'t Table>,
    /// The channel's factor on the population difference, by pack.
    pub kept: Vec<Lanes>,
    /// The channel's `[stay, flip]` on the coherence, by ion.
    pub across: Vec<[Complex; 2]>,
    /// One for each ion, or one for all.
    relaxations: Vec<Relaxation>,
    /// If all ions are alike: the propagator for each sum of the spins in coherence, in lane
    /// `sum + 2`.
    pub common: Option<[Pack; 4]>,
}

impl<'t> Stage<'t> {
    fn new(channels: &[Channel], pulse: &'t Pulse, relaxations: Vec<Relaxation>) -> Self {
        let common = (pulse.angles.table.is_none() && relaxations.len() == 1).then(|| {
            let angles =
                Lanes::from_fn(|lane| 2.0 * pulse.angles.scale * (lane.min(4) as f64 - 2.0));
            let Relaxation { decay, pump, .. } = relaxations[0];
            propagator(angles, Lanes::splat(decay), Lanes::splat(pump))
        });
        Self {
            angles: pulse.angles.clone(),
            overlap: pulse.overlap.as_deref(),
            kept: packed(channels.len(), |ion| channels[ion].along_axis()),
            across: channels.iter().map(Channel::across_axis).collect(),
            relaxations,
            common,
        }
    }

    #[inline(always)]
    pub fn relaxation(&self, ion: usize) -> &Relaxation {
        &self.relaxations[ion.min(self.relaxations.len() - 1)]
    }
}

/// What is read from an ion, as `identity + x·X + y·Y + z·Z` at the end of the block.
#[derive(Clone, Copy)]
pub(super) struct Observable {
    pub identity: f64,
    /// `x + iy`, the factor on ρ01.
    pub across: Complex,
    pub along: f64,
}

impl Observable {
    fn after(channel: &Channel) -> Self {
        let [x, y, z] = channel.0[2];
        Self { identity: 0.0, across: Complex::new(x, y), along: z }
    }

    /// Appends the map `z ← factor·z + offset`.
    fn then(&mut self, factor: f64, offset: f64) {
        self.identity = factor * self.identity + offset;
        (self.across, self.along) = (self.across * factor, self.along * factor);
    }
}

pub(super) struct SingleBlock<'t> {
    pub ions: usize,
    /// ρ01 of each ion as the block starts.
    pub coherences: Vec<Complex>,
    /// ⟨Z⟩ of each ion as the block starts, by pack.
    pub differences: Vec<Lanes>,
    pub stages: Vec<Stage<'t>>,
    pub observables: Vec<Observable>,
}

/// Whether all noise commutes with the coupling, so that the block is a single pulse.
pub(super) fn commutes(evolution: &Evolution) -> bool {
    !evolution.flips_spins() && evolution.pulses().all(|pulse| pulse.overlap.is_none())
}

impl<'t> SingleBlock<'t> {
    pub fn new(evolution: &'t Evolution) -> Result<Self> {
        let (ions, alike) = (evolution.ions, evolution.decays_alike());
        let mut summed = commutes(evolution).then(|| SummedPulses::new(ions));
        let mut stages = Vec::new();
        let mut layer = Self::walk(evolution, |channels, pulse| match &mut summed {
            Some(summed) => summed.add(channels, &pulse.angles),
            None => {
                let relaxations =
                    Relaxation::by_ion(evolution, pulse).take(if alike { 1 } else { ions });
                stages.push(Stage::new(channels, pulse, relaxations.collect()));
            }
        })?;
        layer.stages = summed.map_or(stages, |summed| vec![summed.into_stage()]);
        Ok(layer)
    }

    /// Whether the noise flips the Ising axis, so that histories have to be sampled.
    pub fn needs_sampling(evolution: &'t Evolution) -> Result<bool> {
        let can_jump = |(channel, own): (&Channel, Relaxation)| {
            let [stay, flip] = channel.across_axis();
            stay.norm_sqr().min(flip.norm_sqr()) > NEGLIGIBLE * NEGLIGIBLE
                || own.exchange != 0.0
                || own.cross_pump != 0.0
        };
        let mut sampled = false;
        Self::walk(evolution, |channels, pulse| {
            let mut ions = channels.iter().zip(Relaxation::by_ion(evolution, pulse));
            sampled = sampled || ions.any(can_jump);
        })?;
        Ok(sampled)
    }

    /// Finds the cost block and visits its pulses. An always-on coupling also acts before the
    /// block, when the state has no coherences, and after it, when none is read. It changes nothing
    /// there.
    fn walk(
        evolution: &'t Evolution,
        mut visit: impl FnMut(&[Channel], &'t Pulse),
    ) -> Result<Self> {
        let ions = evolution.ions;
        if evolution.transverse && evolution.has_field() {
            return Err(refusal(evolution));
        }
        let mut blochs = vec![[0.0, 0.0, 1.0]; ions];
        let (mut started, mut observables) = (false, None::<Vec<Observable>>);
        let populations = |ion: usize, pulse: &Pulse| {
            let Relaxation { decay, pump, .. } =
                Relaxation::new(&evolution.ion_noise[ion], ion, pulse, false);
            ((-decay).exp(), if decay > 0.0 { -pump * (-decay).exp_m1() / decay } else { 0.0 })
        };
        let close = |observables: &mut Option<Vec<Observable>>, channels: &[Channel]| {
            let Some(known) = observables else {
                *observables = Some(channels.iter().map(Observable::after).collect());
                return Ok(());
            };
            if evolution.transverse || !channels.iter().all(Channel::keeps_axis) {
                return Err(refusal(evolution));
            }
            for (observable, channel) in known.iter_mut().zip(channels) {
                observable.then(channel.along_axis(), 0.0);
            }
            Ok(())
        };
        let last = stages(evolution, |channels, pulse| {
            if !started {
                for (bloch, channel) in blochs.iter_mut().zip(channels) {
                    *bloch = channel.0.map(|row| row.iter().zip(&*bloch).map(|(m, b)| m * b).sum());
                }
                started =
                    evolution.transverse || blochs.iter().any(|b| b[0].hypot(b[1]) > NEGLIGIBLE);
                if started {
                    visit(&vec![Channel::IDENTITY; ions], pulse);
                    return Ok(());
                }
                for (ion, bloch) in blochs.iter_mut().enumerate() {
                    let (factor, offset) = populations(ion, pulse);
                    bloch[2] = factor * bloch[2] + offset;
                }
            } else if observables.is_none() && channels.iter().all(Channel::keeps_axis) {
                visit(channels, pulse);
            } else {
                close(&mut observables, channels)?;
                for (ion, observable) in observables.iter_mut().flatten().enumerate() {
                    let (factor, offset) = populations(ion, pulse);
                    observable.then(factor, offset);
                }
            }
            Ok(())
        })?;
        close(&mut observables, &last)?;
        let mut observables = observables.unwrap_or_default();
        for (observable, on) in observables.iter_mut().zip(&evolution.ion_noise) {
            observable.then(on.readout.contrast(), on.readout.offset());
        }
        Ok(Self {
            ions,
            coherences: blochs.iter().map(|b| Complex::new(b[0], -b[1]) / 2.0).collect(),
            differences: packed(ions, |ion| blochs[ion][2]),
            stages: Vec::new(),
            observables,
        })
    }
}

pub(super) fn refusal(evolution: &Evolution) -> Error {
    let layers = evolution.schedule.circuit().blocks().count();
    Error::unsupported(if layers > 1 {
        format!("`analytic` takes one layer, and this schedule has {layers}")
    } else if evolution.noise.field_offset_hz != 0.0 {
        "`analytic` cannot model noise.field_offset_hz here: it turns the ions off the Ising axis \
         within the cost block"
            .into()
    } else {
        "`analytic` takes one cost block, and this schedule turns the ions off the Ising axis \
         between its pulses"
            .into()
    })
}

/// The sum of pulses between which ions are only flipped and dephased.
struct SummedPulses {
    /// Each ion's sign since the start, and its `[stay, flip]` of which one is 0.
    signs: Vec<f64>,
    across: Vec<[Complex; 2]>,
    /// `θ_ij = partial_ij + partial_ji + total·s_i·s_j`. Uniform pulses add only to `total`, so
    /// that a pulse takes constant time and a flip updates one row.
    partial: Vec<f64>,
    total: f64,
}

impl SummedPulses {
    fn new(ions: usize) -> Self {
        let across = vec![[Complex::ONE, Complex::ZERO]; ions];
        Self { signs: vec![1.0; ions], across, partial: vec![0.0; ions * ions], total: 0.0 }
    }

    fn add(&mut self, channels: &[Channel], angles: &Angles) {
        let ions = channels.len();
        for (ion, (channel, row)) in channels.iter().zip(self.partial.chunks_mut(ions)).enumerate()
        {
            let ([a, b], [stay, flip]) = (channel.across_axis(), self.across[ion]);
            if channel.along_axis() > 0.0 {
                self.across[ion] = [a * stay, a * flip];
                continue;
            }
            self.across[ion] = [b * flip.conj(), b * stay.conj()];
            let change = 2.0 * self.total * self.signs[ion];
            row.iter_mut().zip(&self.signs).for_each(|(entry, sign)| *entry += change * sign);
            self.signs[ion] = -self.signs[ion];
        }
        if angles.table.is_none() {
            self.total += angles.scale;
            return;
        }
        for (i, row) in self.partial.chunks_mut(ions).enumerate() {
            for (j, entry) in row[..i].iter_mut().enumerate() {
                *entry += self.signs[i] * self.signs[j] * angles.get(i, j);
            }
        }
    }

    /// The whole block as one stage: first all the channels, then all the pulses, written with each
    /// ion's final sign.
    fn into_stage<'t>(self) -> Stage<'t> {
        let Self { signs, across, partial, total } = self;
        let ions = signs.len();
        let angle = |i: usize, j: usize| {
            total + signs[i] * signs[j] * (partial[i * ions + j] + partial[j * ions + i])
        };
        Stage {
            angles: Angles::each(Table::of_pairs(ions, angle)),
            overlap: None,
            kept: packed(ions, |ion| signs[ion]),
            across,
            relaxations: vec![Relaxation::default()],
            common: None,
        }
    }
}
