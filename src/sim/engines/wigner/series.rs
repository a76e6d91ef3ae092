//! The means at every step of a quench, from one pass of the trajectories.

use rayon::prelude::*;

use super::swarm::{Kicks, Swarm};
use super::{Run, groups};
use crate::sim::engines::{Progress, Request};
use crate::sim::model::{Affine, Block, Blocks, Evolution};
use crate::support::error::Result;
use crate::support::linalg::{Part, column, times_transpose};

/// A quench that is stopped early shares its first blocks with the whole one, and ends in its own way.
pub(crate) struct Stop {
    shared: usize,
    own: Vec<(Block, Kicks)>,
    last: Vec<Affine>,
    /// The contrast and the offset of each ion's readout.
    readouts: Vec<(f64, f64)>,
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
        let own = blocks
            .into_iter()
            .skip(shared)
            .map(|block| (block.clone(), Kicks::new(&block.before)))
            .collect();
        let readouts = stopped
            .ion_noise
            .iter()
            .map(|it| (it.readout.contrast(), it.readout.offset()))
            .collect();
        Ok(Stop { shared, own, last, readouts })
    }

    /// The sums over one group of trajectories, at each stop.
    fn sums(&self, numbers: std::ops::Range<usize>, pairs: &[(usize, usize)]) -> Vec<Means> {
        let (mut swarm, mut done) = (self.run.start(numbers.clone()), 0);
        let at_stop = |stop: &Stop| {
            if stop.shared < done {
                (swarm, done) = (self.run.start(numbers.clone()), 0);
            }
            self.run.play(&mut swarm, std::mem::replace(&mut done, stop.shared)..stop.shared);
            let first = stop.own.first().map_or(&stop.last, |it| &it.0.before);
            let mut own = if stop.shared > 0 {
                swarm.clone()
            } else {
                self.run.start_from(first, numbers.clone())
            };
            for (index, (block, kicks)) in stop.own.iter().enumerate() {
                if stop.shared + index > 0 {
                    own.kick(kicks);
                }
                own.couple(block);
            }
            if stop.shared + stop.own.len() > 0 {
                own.map(&stop.last);
            }
            read(own, &stop.readouts, pairs)
        };
        self.stops.iter().map(at_stop).collect()
    }

    pub fn means(&self, pairs: &[(usize, usize)]) -> Result<Vec<Means>> {
        /// The groups whose sums are held at once. They are added in order, so that the threads do not change the result.
        const AT_ONCE: usize = 8;
        let count = self.run.request.samples.unwrap_or(self.run.usual_count());
        let (progress, mut total) =
            (Progress::new(&self.run.request.monitor, "trajectories", count), Vec::<Means>::new());
        for some in groups(0..count).chunks(AT_ONCE) {
            let sums = some
                .par_iter()
                .map(|it| progress.advance(it.len()).map(|()| self.sums(it.clone(), pairs)));
            for sums in sums.collect::<Result<Vec<_>>>()? {
                total.resize(sums.len(), Means::default());
                for (total, sums) in total.iter_mut().flatten().zip(sums.iter().flatten()) {
                    total.resize(sums.len(), 0.0);
                    total
                        .iter_mut()
                        .zip(sums)
                        .for_each(|(total, sum)| *total += sum / count as f64);
                }
            }
        }
        Ok(total)
    }

    /// What the method may get wrong by the last step.
    pub fn note(&self) -> String {
        self.run.note(self.run.request.samples.unwrap_or(self.run.usual_count()))
    }
}

fn read(swarm: Swarm, readouts: &[(f64, f64)], pairs: &[(usize, usize)]) -> Means {
    let [mut x, _, mut z] = swarm.spins;
    for spins in [&mut x, &mut z] {
        spins.column_iter_mut().zip(readouts).for_each(|(mut it, (contrast, offset))| {
            it.apply(|spin| *spin = contrast * *spin + offset)
        });
    }
    let by_ion = z.transpose();
    let products = times_transpose(&by_ion, &by_ion, Part::Lower);
    let [x, z] = [x, z]
        .map(|spins| (0..spins.ncols()).map(|ion| column(&spins, ion).iter().sum()).collect());
    [x, z, pairs.iter().map(|&(u, v)| products[(u.max(v), u.min(v))]).collect()]
}
