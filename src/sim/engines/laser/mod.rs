//! The `laser` engine: the tones on the laser–ion Hamiltonian, with the modes in a Fock space.
//!
//! It integrates the forces step by step, and so shares no formula with the compiler. The Fock
//! space is centred on the classical path of each spin state. A few levels are then enough even for
//! wide loops, and a far-detuned mode needs none.

mod frame;
mod levels;
mod residual;
mod resonances;
mod state;
mod trace;
mod trap;

use super::jumps::{Jumps, Stratum};
use super::statevector::{self, state_bytes};
use super::{Estimate, Plan, Prediction, Progress, Request, Simulator, limit_work, until_precise};
use crate::device::{Device, Noise};
use crate::sim::kernel::{Amplitudes, Lanes, pack_count};
use crate::sim::model::{Detail, Evolution, Model, Modes};
use crate::sim::options::Engine;
use crate::sim::results::outcomes::{Distribution, cut_values};
use crate::support::error::{Error, Result};
use crate::support::parallel;
use crate::support::random;
use crate::support::units::{counted, significant};
use levels::Levels;
use resonances::Resonance;
use state::SpinsAndModes;
use trap::{Drive, Trap};

pub(crate) const MAX_IONS: usize = 10;
const MAX_LEVELS: usize = 4000;
const MAX_PHONONS: usize = 30;
/// Pairs of a leak and a time in nanoseconds. The Fock cut-off is raised if, for any pair, the leak
/// is larger and the next run would take no longer.
const LEAK_GOALS: [(f64, f64); 3] = [(2e-5, 5e9), (3e-4, 2e10), (3e-3, 6e11)];
/// If the number of trajectories is not given, it is chosen to take about this many nanoseconds.
const SAMPLING_WORK: f64 = 2e10;
/// An oscillator whose `Σ|α|²` reaches the first value gets all Fock levels. One that reaches only
/// the second gets half of them.
const STRONG_DRIVE: [f64; 2] = [2e-2, 2e-3];
/// The carrier's second harmonic still drives a mode below this many times the beat note.
const HARMONIC_RANGE: f64 = 3.2;
/// The first random streams for heating, and for the trajectories without jumps.
const HEATING_STREAMS: u64 = 1 << 40;
const NO_JUMP_STREAMS: u64 = 1 << 32;
/// The nanoseconds of one step: for each product of packs, for each tone, and for each ion's frame.
const NS_PER_PRODUCT: f64 = 2.5;
const NS_PER_TONE: f64 = 6.0;
const NS_PER_FRAME: f64 = 150.0;
/// What each oscillator adds to that for each ion, and for each pair of ions.
const NS_PER_OSCILLATOR: (f64, f64) = (10.0, 2.0);
/// The nanoseconds to set up a trajectory, and for each entry of its final density matrix.
const NS_PER_TRAJECTORY: f64 = 1e4;
const NS_PER_ENTRY: f64 = 40.0;
/// In each step, every ion takes this many products besides those on the Fock states.
const FIXED_PRODUCTS: usize = 10;
/// A jump costs as much as this many steps.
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

    fn detail(&self, _: usize) -> Option<Detail> {
        Some(Detail::Exact)
    }

    fn models_drift(&self) -> [bool; 2] {
        [true; 2]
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
    resonances: Vec<Resonance>,
    jumps: Jumps<'t>,
    cuts: Vec<Lanes>,
    ideal: Option<Amplitudes>,
}

impl Runner<'_> {
    /// The Fock states with up to `depth` phonons in the modes that are driven hard, and the first
    /// `resonant` of the resonant states.
    fn levels(&self, depth: usize, resonant: usize) -> Option<Levels> {
        let trap = &self.trap;
        let reach = |it| self.drives.iter().map(|drive| trap.reach(drive, it)).fold(0.0, f64::max);
        let reaches: Vec<f64> = trap.oscillators.iter().map(reach).collect();
        let widest = reaches.iter().copied().fold(0.0, f64::max);
        let range = 0.0..HARMONIC_RANGE * std::f64::consts::TAU * trap.com_hz;
        let weight = |(oscillator, &reach): (&trap::Oscillator, &f64)| match reach {
            _ if reach >= STRONG_DRIVE[0].min(widest / 2.0) => 1,
            _ if reach >= STRONG_DRIVE[1] => depth.min(2),
            _ if range.contains(&oscillator.omega) => depth,
            _ => depth + 1,
        };
        let weights: Vec<usize> = trap.oscillators.iter().zip(&reaches).map(weight).collect();
        Levels::new(&weights, depth, self.resonances.split_at(resonant), MAX_LEVELS)
    }

    /// Roughly the nanoseconds for one trajectory.
    fn work(&self, levels: &Levels) -> f64 {
        let (trap, ions) = (&self.trap, self.trap.ions as f64);
        // Under Mølmer–Sørensen the terms that flip a spin triple the number of products.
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
            + STEPS_PER_JUMP * step * self.jumps.mean_jumps
    }

    fn play(
        &self,
        levels: &Levels,
        stratum: Stratum,
        index: usize,
        progress: &Progress,
    ) -> Result<Outcomes> {
        let stream = index as u64 + if stratum == Stratum::NoJumps { NO_JUMP_STREAMS } else { 0 };
        let (seed, rate) = (self.request.seed, self.evolution.noise.heating);
        let heating = (rate > 0.0).then(|| (rate, random::stream(seed, HEATING_STREAMS + stream)));
        let poll = || progress.advance(0);
        let mut state = SpinsAndModes::new(&self.trap, levels, heating, &poll);
        self.jumps.play(&mut state, &mut random::stream(seed, stream), stratum, progress)?;
        let spins = state.spins();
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
        Ok(Outcomes { populations, cuts: vec![cut], fidelities, leak: state.leak() })
    }

    /// Finds the lowest cut-off at which a trajectory without jumps leaks little, and returns that
    /// trajectory too.
    fn choose_levels(&self) -> Result<(Levels, Outcomes)> {
        // Pairs of phonons come straight from the ground state, so a depth of 1 can miss a leak.
        let is_quick = |levels: &Levels| self.work(levels) <= LEAK_GOALS[1].1;
        let mut counts = (0..=self.resonances.len()).rev();
        let first = counts.find_map(|count| Some((self.levels(2, count).filter(is_quick)?, count)));
        let (mut levels, resonant) = (first.or_else(|| Some((self.levels(1, 0)?, 0))))
            .ok_or_else(|| Error::limit(format!("`laser` takes at most {MAX_LEVELS} modes")))?;
        limit_work(Engine::Laser, self.work(&levels))?;
        loop {
            let progress = Progress::new(&self.request.monitor, "laser", 1);
            let no_jumps = self.play(&levels, Stratum::NoJumps, 0, &progress)?;
            let missed = LEAK_GOALS.iter().filter(|(leak, _)| no_jumps.leak > *leak);
            let allowed_work = missed.map(|&(_, work)| work).fold(0.0, f64::max);
            let is_worth = |next: &Levels| self.work(next) <= allowed_work;
            match self
                .levels(levels.cut_off + levels.cut_off.div_ceil(2), resonant)
                .filter(is_worth)
            {
                Some(next) if next.depth <= MAX_PHONONS => levels = next,
                _ => return Ok((levels, no_jumps)),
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
            let played = parallel::try_indices(batch.len(), |it| {
                self.play(levels, stratum, batch.start + it, &progress)
            });
            played?.into_iter().for_each(|one| outcomes.add(one));
        }
        Ok(())
    }
}

fn run(evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let trap = Trap::new(evolution)?;
    let drives = Vec::from_iter(evolution.pulses().filter_map(|pulse| Drive::of(evolution, pulse)));
    let runner = Runner {
        evolution,
        request,
        resonances: resonances::find(&trap, &drives),
        trap,
        drives,
        jumps: Jumps::new(evolution),
        cuts: cut_values(evolution, true).table(),
        ideal: statevector::ideal_state(evolution, request)?,
    };
    let (levels, mut no_jumps) = runner.choose_levels()?;
    // Trajectories with and without jumps are sampled separately, and weighted by their exact
    // chances.
    let no_jump_chance = (-runner.jumps.mean_jumps).exp();
    let mut with_jumps = Outcomes::default();
    let shots_differ = evolution.drifts() || evolution.noise.heating > 0.0;
    let (mut notes, mut samples) = (Vec::new(), None);
    if shots_differ || no_jump_chance < 1.0 {
        let default = (SAMPLING_WORK / runner.work(&levels)).clamp(6.0, 1000.0) as usize;
        notes.extend(until_precise(request, default, |count| {
            let without = match (shots_differ, no_jump_chance < 1.0) {
                (false, _) => 0,
                (true, true) => ((count as f64 * no_jump_chance / 2.0) as usize).max(2),
                (true, false) => count,
            };
            let with = if no_jump_chance < 1.0 { (count - without).max(2) } else { 0 };
            runner.extend(&levels, Stratum::NoJumps, &mut no_jumps, without)?;
            runner.extend(&levels, Stratum::WithJumps, &mut with_jumps, with)?;
            samples = Some(without + with);
            Ok(Estimate::stratified(no_jump_chance, &no_jumps.cuts, &with_jumps.cuts))
        })?);
    }
    let (mut populations, mut leak) =
        (vec![Lanes::ZERO; pack_count(evolution.ions)], levels.missed);
    let strata = [(no_jump_chance, &no_jumps), (1.0 - no_jump_chance, &with_jumps)];
    for (chance, outcomes) in strata.iter().filter(|(_, outcomes)| !outcomes.cuts.is_empty()) {
        let share = chance / outcomes.cuts.len() as f64;
        add_scaled(&mut populations, &outcomes.populations, share);
        leak += share * outcomes.leak;
    }
    let fidelity =
        Estimate::stratified(no_jump_chance, &no_jumps.fidelities, &with_jumps.fidelities);
    let fidelity = runner.ideal.is_some().then_some(fidelity);
    let is_leaky = leak > LEAK_GOALS[2].0;
    notes.push(format!(
        "the Fock space has {}, with up to {} about the classical path; {} reached its cut-off{}",
        counted(levels.count(), "state"),
        counted(levels.depth, "phonon"),
        significant(leak, 2),
        if is_leaky { ", and the results are uncertain by about as much" } else { "" }
    ));
    if let Some(fidelity) = fidelity.filter(|_| samples.is_some()) {
        let std_error = significant(fidelity.std_error(), 2);
        notes.push(format!("the fidelity has a standard error of {std_error}"));
    }
    let distribution = Distribution::read_out(populations, evolution);
    let exact = Prediction::exact(evolution, distribution, fidelity.map(|it| it.mean));
    let cut = Estimate::stratified(no_jump_chance, &no_jumps.cuts, &with_jumps.cuts);
    Ok(Prediction { cut, samples, leak: Some(leak), notes, ..exact })
}
