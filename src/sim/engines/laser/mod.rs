//! The `laser` engine: the tones on the laser–ion Hamiltonian, with the modes in a Fock space.
//!
//! It integrates the forces step by step, and so shares no formula with the compiler. The Fock space
//! moves with the classical path of each spin state. A few levels are then enough however wide the
//! loops are, and a far mode needs none.

mod frame;
mod levels;
mod residual;
mod state;
mod trace;
mod trap;

use rayon::prelude::*;

use super::jumps::{Jumps, Stratum};
use super::prediction::Prediction;
use super::request::Request;
use super::sampling::{Estimate, Progress, until_precise};
use super::simulator::{Plan, Simulator, bearable};
use super::statevector::{self, state_bytes};
use crate::device::{Device, Noise};
use crate::sim::kernel::{Amplitudes, Lanes, pack_count};
use crate::sim::model::{Detail, Evolution, Model, Modes};
use crate::sim::options::Engine;
use crate::sim::results::outcomes::{Distribution, cut_values};
use crate::support::error::{Error, Result};
use crate::support::random;
use crate::support::units::{counted, significant};
use levels::Levels;
use state::Crystal;
use trap::{Drive, Trap};

pub(crate) const MAX_IONS: usize = 10;
const MAX_LEVELS: usize = 4000;
/// The cut-off rises while the leak is above one of these, and the next run takes at most so many
/// nanoseconds.
const GOALS: [(f64, f64); 3] = [(2e-5, 5e9), (3e-4, 2e10), (3e-3, 6e11)];
/// The nanoseconds that the trajectories share when their number is not given.
const SAMPLING_WORK: f64 = 2e10;
/// An oscillator that is driven beyond this `Σ|α|²` gets all levels, and one beyond the next half.
const NEAR: [f64; 2] = [2e-2, 2e-3];
/// The carrier's second harmonic still drives a mode below this many times the beat note.
const HARMONIC_RANGE: f64 = 3.2;
/// The streams of the seed from which heating and the trajectories without jumps count up.
const HEATING_STREAMS: u64 = 1 << 40;
const QUIET_STREAMS: u64 = 1 << 32;
/// The nanoseconds of one step: for each product of packs, for each tone, and for each ion's frame.
const NS_PER_PRODUCT: f64 = 2.5;
const NS_PER_TONE: f64 = 6.0;
const NS_PER_FRAME: f64 = 150.0;
/// What each oscillator adds to that for each ion, and for each pair of ions.
const NS_PER_OSCILLATOR: (f64, f64) = (10.0, 2.0);
/// The nanoseconds to set up a trajectory, and for each entry of its final density matrix.
const NS_PER_TRAJECTORY: f64 = 1e4;
const NS_PER_ENTRY: f64 = 40.0;
/// Each ion takes so many products in a step besides those on the Fock states.
const FIXED_PRODUCTS: usize = 10;
/// A jump costs as much as so many steps.
const STEPS_PER_JUMP: f64 = 4.0;

pub(super) struct Laser;

impl Simulator for Laser {
    fn plan(&self, evolution: &Evolution, _: &Request) -> Result<Plan> {
        let ions = Trap::new(evolution)?.ions;
        if ions > MAX_IONS {
            return Err(Error::limit(format!(
                "`laser` takes at most {MAX_IONS} ions, and this schedule has {ions}"
            ))
            .with_help("option `engine=auto` counts the motion at any size"));
        }
        // The work is known only once the run has chosen its Fock states, so it is checked there.
        let (work, bytes) = (f64::INFINITY, state_bytes(2 * ions));
        Ok(Plan { engine: Engine::Laser, work, sampling_work: None, bytes, run })
    }

    fn model(&self, device: &Device, noise: &Noise) -> Model {
        Model::new(device, noise, Modes::Integrated)
    }

    fn detail(&self) -> Option<Detail> {
        Some(Detail::Exact)
    }

    fn models_drift(&self) -> bool {
        true
    }
}

/// What one trajectory gives, or the sum of several.
#[derive(Clone, Default)]
struct Outcomes {
    populations: Vec<Lanes>,
    cuts: Vec<f64>,
    fidelities: Vec<f64>,
    leak: f64,
}

fn add_scaled(sums: &mut [Lanes], terms: &[Lanes], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = *sum + term * factor);
}

impl Outcomes {
    fn add(&mut self, more: Self) {
        self.populations.resize(more.populations.len(), Lanes::ZERO);
        add_scaled(&mut self.populations, &more.populations, 1.0);
        self.cuts.extend(more.cuts);
        self.fidelities.extend(more.fidelities);
        self.leak += more.leak;
    }
}

struct Runner<'t> {
    evolution: &'t Evolution<'t>,
    request: &'t Request,
    trap: Trap,
    drives: Vec<Drive>,
    jumps: Jumps<'t>,
    cuts: Vec<Lanes>,
    ideal: Option<Amplitudes>,
}

impl Runner<'_> {
    /// The Fock states with up to `depth` phonons in the modes that are driven hard.
    fn levels(&self, depth: usize) -> Option<Levels> {
        let trap = &self.trap;
        let reach = |it| self.drives.iter().map(|drive| trap.reach(drive, it)).fold(0.0, f64::max);
        let reaches: Vec<f64> = trap.oscillators.iter().map(reach).collect();
        let widest = reaches.iter().copied().fold(0.0, f64::max);
        let range = 0.0..HARMONIC_RANGE * std::f64::consts::TAU * trap.com_hz;
        let weight = |(oscillator, &reach): (&trap::Oscillator, &f64)| match reach {
            _ if reach >= NEAR[0].min(widest / 2.0) => 1,
            _ if reach >= NEAR[1] => depth.min(2),
            _ if range.contains(&oscillator.omega) => depth,
            _ => depth + 1,
        };
        let weights: Vec<usize> = trap.oscillators.iter().zip(&reaches).map(weight).collect();
        Levels::new(&weights, depth, MAX_LEVELS)
    }

    /// Roughly the nanoseconds for one trajectory.
    fn work(&self, levels: &Levels) -> f64 {
        let (trap, ions) = (&self.trap, self.trap.ions as f64);
        // Under Mølmer–Sørensen the flips across the axis take twice as many products again.
        let passes = if trap.transverse { 3.0 } else { 1.0 };
        let products = (levels.work() + FIXED_PRODUCTS) as f64 * passes;
        let oscillator = NS_PER_OSCILLATOR.0 + NS_PER_OSCILLATOR.1 * ions;
        let frame = ions * (NS_PER_FRAME + oscillator * trap.oscillators.len() as f64);
        let step = NS_PER_PRODUCT * products * ions * pack_count(trap.ions) as f64 + frame;
        let pulse = |drive: &Drive| {
            let steps = drive.duration_s * trap.step_rate(drive);
            steps * (step + NS_PER_TONE * drive.tones.len() as f64)
        };
        self.drives.iter().map(pulse).sum::<f64>()
            + (2.0 * ions).exp2() * (NS_PER_ENTRY + products)
            + NS_PER_TRAJECTORY
            + STEPS_PER_JUMP * step * self.jumps.hazard
    }

    fn play(
        &self,
        levels: &Levels,
        stratum: Stratum,
        index: usize,
        progress: &Progress,
    ) -> Result<Outcomes> {
        let stream = index as u64 + if stratum == Stratum::Quiet { QUIET_STREAMS } else { 0 };
        let (seed, rate) = (self.request.seed, self.evolution.noise.heating);
        let heating = (rate > 0.0).then(|| (rate, random::stream(seed, HEATING_STREAMS + stream)));
        let go_on = || progress.advance(0);
        let mut crystal = Crystal::new(&self.trap, levels, heating, &go_on);
        self.jumps.play(&mut crystal, &mut random::stream(seed, stream), stratum, progress)?;
        let spins = crystal.spins();
        let mut populations = spins.populations();
        let trace: f64 = populations.iter().map(|lanes| lanes.sum()).sum();
        if !trace.is_normal() {
            return Err(Error::limit("the motion leaves every Fock state that `laser` can keep")
                .with_help("check the units of device.coupling and device.noise"));
        }
        populations.iter_mut().for_each(|lanes| *lanes = *lanes * trace.recip());
        let cut =
            populations.iter().zip(&self.cuts).map(|(&chance, &cut)| (chance * cut).sum()).sum();
        let fidelities = self.ideal.iter().map(|ideal| spins.overlap(ideal) / trace).collect();
        progress.advance(1)?;
        Ok(Outcomes { populations, cuts: vec![cut], fidelities, leak: crystal.leak() })
    }

    /// The least cut-off at which a trajectory without jumps leaks little, and that trajectory.
    fn choose_levels(&self) -> Result<(Levels, Outcomes)> {
        // Pairs of phonons come straight from the ground state, so a depth of 1 can miss a leak.
        let first = self.levels(2).filter(|levels| self.work(levels) <= GOALS[1].1);
        let mut levels = (first.or_else(|| self.levels(1)))
            .ok_or_else(|| Error::limit(format!("`laser` takes at most {MAX_LEVELS} modes")))?;
        bearable(Engine::Laser, self.work(&levels))?;
        loop {
            let progress = Progress::new(&self.request.monitor, "laser", 1);
            let quiet = self.play(&levels, Stratum::Quiet, 0, &progress)?;
            let is_worth = |next: &Levels| {
                GOALS.iter().any(|&(leak, work)| quiet.leak > leak && self.work(next) <= work)
            };
            match self.levels(levels.depth + levels.depth.div_ceil(2)).filter(is_worth) {
                Some(next) if next.depth <= 30 => levels = next,
                _ => return Ok((levels, quiet)),
            }
        }
    }

    /// Adds trajectories until there are `count`.
    fn extend(
        &self,
        levels: &Levels,
        stratum: Stratum,
        outcomes: &mut Outcomes,
        count: usize,
    ) -> Result<()> {
        let progress = Progress::new(&self.request.monitor, "trajectories", count);
        progress.advance(outcomes.cuts.len().min(count))?;
        while outcomes.cuts.len() < count {
            let batch = outcomes.cuts.len()..count.min(outcomes.cuts.len() + 256);
            let played =
                batch.into_par_iter().map(|index| self.play(levels, stratum, index, &progress));
            played.collect::<Result<Vec<_>>>()?.into_iter().for_each(|one| outcomes.add(one));
        }
        Ok(())
    }
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let runner = Runner {
        evolution,
        request,
        trap: Trap::new(evolution)?,
        drives: evolution.pulses().filter_map(|pulse| Drive::of(evolution, pulse)).collect(),
        jumps: Jumps::new(evolution),
        cuts: cut_values(evolution, true).table(),
        ideal: statevector::ideal_state(evolution, request)?,
    };
    let (levels, mut quiet) = runner.choose_levels()?;
    // Trajectories with jumps and without are sampled apart, and weighed by their exact chances.
    let quiet_chance = (-runner.jumps.hazard).exp();
    let mut eventful = Outcomes::default();
    let wanders = evolution.drifts() || evolution.noise.heating > 0.0;
    let (mut notes, mut samples) = (Vec::new(), None);
    if wanders || quiet_chance < 1.0 {
        let default = (SAMPLING_WORK / runner.work(&levels)).clamp(6.0, 1000.0) as usize;
        notes.extend(until_precise(request, default, |count| {
            let without = match (wanders, quiet_chance < 1.0) {
                (false, _) => 0,
                (true, true) => ((count as f64 * quiet_chance / 2.0) as usize).max(2),
                (true, false) => count,
            };
            let with = if quiet_chance < 1.0 { (count - without).max(2) } else { 0 };
            runner.extend(&levels, Stratum::Quiet, &mut quiet, without)?;
            runner.extend(&levels, Stratum::Eventful, &mut eventful, with)?;
            samples = Some(without + with);
            Ok(Estimate::stratified(quiet_chance, &quiet.cuts, &eventful.cuts))
        })?);
    }
    let (mut populations, mut leak) = (vec![Lanes::ZERO; pack_count(evolution.ions)], 0.0);
    let strata = [(quiet_chance, &quiet), (1.0 - quiet_chance, &eventful)];
    for (chance, outcomes) in strata.iter().filter(|(_, outcomes)| !outcomes.cuts.is_empty()) {
        let share = chance / outcomes.cuts.len() as f64;
        add_scaled(&mut populations, &outcomes.populations, share);
        leak += share * outcomes.leak;
    }
    let fidelity = Estimate::stratified(quiet_chance, &quiet.fidelities, &eventful.fidelities);
    let fidelity = runner.ideal.is_some().then_some(fidelity);
    notes.push(format!(
        "the Fock space has {}, with up to {} about the classical path; {} reached its cut-off{}",
        counted(levels.count(), "state"),
        counted(levels.depth, "phonon"),
        significant(leak, 2),
        if leak > GOALS[2].0 { ", and the results are uncertain by about as much" } else { "" }
    ));
    if let Some(fidelity) = fidelity.filter(|_| samples.is_some()) {
        let std_error = significant(fidelity.std_error(), 2);
        notes.push(format!("the fidelity has a standard error of {std_error}"));
    }
    let distribution = Distribution::read_out(populations, evolution);
    let exact = Prediction::exact(evolution, distribution, fidelity.map(|it| it.mean));
    let cut = Estimate::stratified(quiet_chance, &quiet.cuts, &eventful.cuts);
    Ok(Prediction { cut, samples, leak: Some(leak), notes, ..exact })
}
