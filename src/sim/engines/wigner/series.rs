//! The means at every step of a quench, from one pass of the trajectories.

use super::lanes::{LANES, Lanes, products};
use super::swarm::{Map, Step, map_of};
use super::{GROUP, Record, Run, split, steps_of};
use crate::device::Readout;
use crate::sim::engines::{Prediction, Progress, Request};
use crate::sim::model::{Affine, Block, Blocks, Evolution};
use crate::support::error::Result;
use crate::support::parallel;
use crate::support::simd::vectorised;

/// A quench that is stopped early shares its first blocks with the whole one, and ends in its own way.
pub(crate) struct Stop {
    /// The channels that make its starting spins.
    first: Vec<Affine>,
    shared: usize,
    own: Vec<Step>,
    last: Vec<Map>,
    readouts: Vec<Readout>,
}

/// ⟨X⟩ and ⟨Z⟩ of each ion, and ⟨ZZ⟩ of each pair that was asked for.
pub(crate) type Means = [Vec<f64>; 3];

pub(crate) struct Series<'a> {
    run: Run<'a>,
    /// The points, with the earliest first.
    pub stops: Vec<Stop>,
}

impl<'a> Series<'a> {
    pub fn new(whole: &'a Evolution<'a>, request: &'a Request) -> Result<Self> {
        Ok(Self { run: Run::new(whole, request)?, stops: Vec::new() })
    }

    /// The point at which the same quench with fewer steps ends.
    pub fn stop(&self, stopped: &Evolution) -> Result<Stop> {
        let Blocks { blocks, last, .. } = Blocks::of(stopped)?;
        let is_same = |(a, b): &(&Block, &Block)| {
            a.before == b.before && a.scale == b.scale && a.table.column(0) == b.table.column(0)
        };
        let shared = blocks.iter().zip(&self.run.blocks.blocks).take_while(is_same).count();
        let first = blocks.first().map_or(&last, |it| &it.before).clone();
        let (own, last) = (steps_of(&blocks[shared..]), last.iter().map(map_of).collect());
        let readouts = stopped.ion_noise.iter().map(|it| it.readout).collect();
        Ok(Stop { first, shared, own, last, readouts })
    }

    /// The sums over one group of trajectories, at each stop and before the readout, and its record of the whole quench.
    fn sums(
        &self,
        numbers: std::ops::Range<usize>,
        pairs: &[(usize, usize)],
    ) -> (Vec<[Vec<f32>; 3]>, Record) {
        let (ions, parts, length) = (self.run.evolution.ions, split(numbers, LANES), GROUP / LANES);
        let start = || Vec::from_iter(parts.iter().map(|it| self.run.start(it.clone())));
        let (mut swarms, mut done, mut z) = (start(), 0, vec![Lanes::default(); ions * length]);
        let at_stop = |stop: &Stop| {
            if stop.shared < done {
                (swarms, done) = (start(), 0);
            }
            let steps = &self.run.steps[std::mem::replace(&mut done, stop.shared)..stop.shared];
            let mut sums = [(); 2].map(|()| vec![Lanes::default(); ions]);
            for (part, swarm) in swarms.iter_mut().enumerate() {
                steps.iter().for_each(|step| swarm.play(step));
                let mut own = match stop.shared {
                    0 => Some(self.run.start_from(&stop.first, parts[part].clone())),
                    _ => (!stop.own.is_empty()).then(|| swarm.clone()),
                };
                own.iter_mut().for_each(|own| stop.own.iter().for_each(|step| own.play(step)));
                vectorised!(|| {
                    own.as_ref().unwrap_or(swarm).read(
                        &stop.last,
                        #[inline(always)]
                        |ion, x, spin| {
                            (sums[0][ion], sums[1][ion]) = (sums[0][ion] + x, sums[1][ion] + spin);
                            z[ion * length + part] = spin;
                        },
                    );
                });
            }
            let [x, spins] = sums.map(|sums| sums.into_iter().map(Lanes::sum).collect());
            [x, spins, products(&z, length, pairs)]
        };
        let sums = self.stops.iter().map(at_stop).collect();
        (sums, self.run.finished(swarms.into_iter(), done))
    }

    /// The means at each stop, and the prediction that the same trajectories give for the whole quench.
    pub fn means(&self, pairs: &[(usize, usize)]) -> Result<(Vec<Means>, Prediction)> {
        /// The groups whose sums are held at once. They are added in order, so that the threads do not change the result.
        const AT_ONCE: usize = 8;
        let count = self.run.request.samples.unwrap_or(self.run.usual_count());
        let progress = Progress::new(&self.run.request.monitor, "trajectories", count);
        let (ions, share) = (self.run.evolution.ions, (count as f64).recip());
        let mut means =
            vec![[ions, ions, pairs.len()].map(|size| vec![0.0; size]); self.stops.len()];
        let mut record = Record::default();
        for some in split(0..count, GROUP).chunks(AT_ONCE) {
            let sums = parallel::try_map(some, |it| {
                progress.advance(it.len()).map(|()| self.sums(it.clone(), pairs))
            });
            let (sums, records): (Vec<_>, Vec<_>) = sums?.into_iter().unzip();
            records.into_iter().for_each(|later| record.append(later));
            parallel::into_map(means.iter_mut().enumerate().collect(), |(stop, means)| {
                for group in &sums {
                    for (means, sums) in means.iter_mut().zip(&group[stop]) {
                        means
                            .iter_mut()
                            .zip(sums)
                            .for_each(|(mean, &sum)| *mean += share * f64::from(sum));
                    }
                }
            });
        }
        means
            .iter_mut()
            .zip(&self.stops)
            .for_each(|(means, stop)| misread(means, &stop.readouts, pairs));
        Ok((means, self.run.conclude(&record)))
    }
}

fn misread([x, z, zz]: &mut Means, readouts: &[Readout], pairs: &[(usize, usize)]) {
    for (mean, &(u, v)) in zz.iter_mut().zip(pairs) {
        *mean = readouts[u].of_pair(readouts[v], *mean, [z[u], z[v]]);
    }
    for means in [x, z] {
        means.iter_mut().zip(readouts).for_each(|(mean, readout)| *mean = readout.of_spin(*mean));
    }
}
