//! Which engines can serve a request, at what cost, and which of them `auto` takes.

use super::request::{NO_WAIT, Request};
use super::statevector::{self, state_bytes};
use super::{analytic, lindblad, trajectory};
use crate::sim::model::evolution::Evolution;
use crate::sim::options::Engine;
use crate::support::error::{Error, Result};
use crate::support::memory;

/// In the order of preference at equal cost: the exact ones that give the most come first.
const CANDIDATES: [Engine; 4] =
    [Engine::Statevector, Engine::Lindblad, Engine::Analytic, Engine::Trajectory];
/// An exact answer is worth this many times the work of a sampled one.
const SAMPLING_PENALTY: f64 = 4.0;
/// The most nanoseconds for one state: about a day.
const MAX_WORK: f64 = 1e14;
/// The bytes for a bit string among the results.
const BYTES_PER_RESULT: f64 = 160.0;

pub(crate) struct Cost {
    /// Nanoseconds on one core.
    pub work: f64,
    sampled: bool,
}

/// The cost of an engine, or why it cannot serve. It depends on counts, never on the machine.
pub(crate) fn cost(engine: Engine, evolution: &Evolution, request: &Request) -> Result<Cost> {
    if evolution.drifts() && engine != Engine::Trajectory {
        let key = if evolution.noise.power_sigma > 0.0 { "power_sigma" } else { "field_sigma_hz" };
        return Err(Error::unsupported(format!(
            "`{engine}` cannot model noise.{key}, which differs from shot to shot"
        )));
    }
    let most = match engine {
        Engine::Statevector => statevector::MAX_IONS,
        Engine::Lindblad => lindblad::MAX_IONS,
        Engine::Trajectory => trajectory::MAX_IONS,
        _ => usize::MAX,
    };
    if evolution.ions > most {
        return Err(Error::limit(format!(
            "`{engine}` takes at most {most} ions, and these {} would need {} of memory",
            evolution.ions,
            memory::describe(bytes(engine, evolution, request))
        )));
    }
    let (fixed, each, default) = match engine {
        Engine::Statevector => (statevector::work(evolution, 0.5, false)?, None, 0),
        Engine::Lindblad => (lindblad::work(evolution)?, None, 0),
        Engine::Trajectory => {
            let each = trajectory::work(evolution)?;
            (each, Some(each), trajectory::default_count(each))
        }
        _ if request.bit_strings || (request.fidelity && request.insists) => {
            return Err(Error::unsupported(
                "`analytic` gives correlations, but no probabilities, shots or fidelity",
            ));
        }
        _ => {
            let (fixed, each) = analytic::work(evolution)?;
            (fixed, each, each.map_or(0, analytic::default_count))
        }
    };
    if fixed > MAX_WORK {
        let days = fixed / 86400e9;
        return Err(Error::limit(format!("`{engine}` would take some {days:.0} days on one core")));
    }
    let samples = request.samples.unwrap_or(default) as f64;
    Ok(Cost { work: fixed + each.map_or(0.0, |each| each * samples), sampled: each.is_some() })
}

fn bytes(engine: Engine, evolution: &Evolution, request: &Request) -> f64 {
    let (state, noise) = (state_bytes(evolution.ions), &evolution.noise);
    let pumped = evolution.on.iter().any(|on| on.raman_01 != on.raman_10);
    let integrated =
        evolution.transverse && (pumped || evolution.has_field() || noise.field_sigma_hz > 0.0);
    let states = 1.0
        + f64::from(request.fidelity)
        + 2.5 * f64::from(integrated)
        + 0.5 * f64::from(request.correlations)
        + 0.5 * f64::from(request.in_full && evolution.kept_fidelity < 1.0)
        + BYTES_PER_RESULT / 16.0 * f64::from(request.probabilities);
    match engine {
        Engine::Statevector => state * states,
        Engine::Lindblad => lindblad::bytes(evolution),
        Engine::Laser => state_bytes(2 * evolution.ions),
        Engine::Trajectory => {
            state * (states + 1.0 + 2.0 * f64::from(request.bit_strings || request.correlations))
        }
        _ => analytic::bytes(evolution),
    }
}

/// The cheapest engine that is right.
pub(crate) fn cheapest(evolution: &Evolution, request: &Request) -> Result<(Engine, Cost)> {
    let price = |engine: Engine, cost: &Cost| match engine {
        Engine::Trajectory if request.expects_trajectories(evolution.dissipates) => 0.0,
        _ => cost.work.max(request.patience) * if cost.sampled { SAMPLING_PENALTY } else { 1.0 },
    };
    let (mut able, mut reasons) = (Vec::new(), Vec::new());
    for engine in CANDIDATES {
        if engine == Engine::Statevector && evolution.dissipates {
            continue;
        }
        match cost(engine, evolution, request) {
            Ok(cost) => able.push((engine, cost)),
            Err(reason) => reasons.push(reason.message().to_owned()),
        }
    }
    let best = able.into_iter().min_by(|a, b| price(a.0, &a.1).total_cmp(&price(b.0, &b.1)));
    best.ok_or_else(|| {
        Error::limit(format!("no engine can simulate this schedule: {}", reasons.join("; ")))
    })
}

/// Refuses a run that does not fit in this machine's memory.
pub(crate) fn ensure_room(engine: Engine, evolution: &Evolution, request: &Request) -> Result<()> {
    let what = format!("`{engine}` on {} ions", evolution.ions);
    memory::ensure(&what, bytes(engine, evolution, request))
}

/// The engine that carries the spins under `motion`.
pub(crate) fn under_motion(evolution: &Evolution, request: &Request) -> Result<Engine> {
    let [density, closed] =
        [Engine::Lindblad, Engine::Analytic].map(|e| cost(e, evolution, request));
    match (density, closed) {
        (Ok(density), Ok(_)) if density.work > SAMPLING_PENALTY * NO_WAIT => Ok(Engine::Analytic),
        (Ok(_), _) => Ok(Engine::Lindblad),
        (_, Ok(_)) => Ok(Engine::Analytic),
        (Err(first), Err(second)) => Err(Error::new(
            first.kind(),
            format!(
                "`motion` rests on `lindblad` or `analytic`, but {}, and {}",
                first.message(),
                second.message()
            ),
        )),
    }
}
