//! A schedule and options, resolved into one run of one engine.

use super::evolution::Evolution;
use super::options::{Engine, SimulateOptions};
use super::prediction::Prediction;
use super::request::Request;
use super::{analytic, choice, laser, lindblad, motion, statevector, trajectory};
use crate::device::Noise;
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};

/// The noise without the keys that only `motion` models.
pub(super) fn spin_only(noise: &Noise) -> Noise {
    Noise {
        mean_phonons: 0.0,
        mode_error_hz: 0.0,
        over_rotation: 0.0,
        crosstalk: 0.0,
        ..noise.clone()
    }
}

/// The noise that `options` asks for and its engine models, with a note on what is left out.
pub(super) fn modelled_noise(
    schedule: &Schedule,
    options: &SimulateOptions,
) -> Result<(Noise, Vec<String>)> {
    schedule.ensure_consistent()?;
    options.check()?;
    if options.from_plus && schedule.program.kind != ProgramKind::Block {
        return Err(Error::input("only a block can start from |+…+⟩: this program prepares it"));
    }
    let (given, mut notes) = (&schedule.device.noise, Vec::new());
    if options.noiseless {
        return Ok((Noise::default(), notes));
    }
    if options.engine == Engine::Laser {
        return Ok((given.clone(), notes));
    }
    if options.engine == Engine::Motion {
        return Ok((given.clone(), notes));
    }
    let mut leave_out = |keys: Vec<&str>, reason: &str| {
        if !keys.is_empty() {
            notes.push(format!("noise.{} left out: {reason}", keys.join(", noise.")));
        }
    };
    let motion_keys =
        [("mean_phonons", given.mean_phonons), ("mode_error_hz", given.mode_error_hz)];
    let set = motion_keys.iter().filter(|(_, value)| *value != 0.0).map(|(key, _)| *key);
    leave_out(set.collect(), "only option `engine=motion` models the modes");
    if options.engine != Engine::Statevector {
        return Ok((spin_only(given), notes));
    }
    let set = given.ion_keys().into_iter().filter_map(|(key, common, each)| {
        each.unwrap_or(&[common]).iter().any(|&value| value > 0.0).then_some(key)
    });
    leave_out(set.collect(), "`statevector` is noiseless, and option `engine=auto` is not");
    let &Noise { power_sigma, field_offset_hz, field_sigma_hz, .. } = given;
    Ok((Noise { power_sigma, field_offset_hz, field_sigma_hz, ..Noise::default() }, notes))
}

pub(super) struct Job<'a> {
    pub evolution: Evolution<'a>,
    pub request: Request,
    /// The engine that is named, and the one that does the work.
    pub engine: Engine,
    worker: Engine,
    pub notes: Vec<String>,
}

impl<'a> Job<'a> {
    pub fn new(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        let (noise, notes) = modelled_noise(schedule, options)?;
        let evolution = Evolution::new(schedule, noise, options.from_plus)?;
        let mut job =
            Self::of(evolution, options.engine, Request::full(options, schedule.ions.len()))?;
        job.notes.splice(..0, notes);
        if schedule.program.kind == ProgramKind::Block && !options.from_plus {
            let note =
                "a block leaves |0…0⟩ as it is; option `from_plus` shows what it does to |+…+⟩";
            job.notes.push(note.into());
        }
        Ok(job)
    }

    pub fn of(mut evolution: Evolution<'a>, engine: Engine, request: Request) -> Result<Self> {
        let mut notes = Vec::new();
        let worker = match engine {
            Engine::Auto => choice::cheapest(&evolution, &request)?.0,
            Engine::Laser => laser::ensure_able(&evolution).map(|()| engine)?,
            Engine::Motion if !evolution.drifts() => {
                notes = motion::trace_out_modes(&mut evolution)?;
                choice::under_motion(&evolution, &request).map_err(|reason| {
                    let spins =
                        Evolution::new(evolution.schedule, spin_only(&evolution.noise), false);
                    match spins.and_then(|spins| choice::cheapest(&spins, &request)) {
                        Ok((other, _)) => reason.with_help(format!(
                            "option `engine={other}` can simulate the spins alone"
                        )),
                        Err(_) => reason,
                    }
                })?
            }
            _ => choice::ensure_able(engine, &evolution, &request).map(|()| engine)?,
        };
        choice::ensure_room(worker, &evolution, &request)?;
        let engine = if engine == Engine::Auto { worker } else { engine };
        Ok(Self { evolution, request, engine, worker, notes })
    }

    pub fn run(&self) -> Result<Prediction> {
        let run = match self.worker {
            Engine::Statevector => statevector::run,
            Engine::Lindblad => lindblad::run,
            Engine::Trajectory => trajectory::run,
            Engine::Laser => laser::run,
            _ => analytic::run,
        };
        run(&self.evolution, &self.request)
    }
}
