//! What each source of error costs.

use super::energy::random_cut;
use super::result::{Budget, BudgetItem};
use crate::device::Noise;
use crate::schedule::Schedule;
use crate::sim::engines::{Estimate, Request, UNNOTICED_WORK};
use crate::sim::job::{Job, model_for};
use crate::sim::model::{Evolution, Model, Modes};
use crate::sim::options::{Engine, SimulateOptions};
use crate::support::error::Result;

/// What the approximation and each noise source cost in expected cut.
///
/// The schedule is simulated once for each source, by the cheapest engine that can do so. The
/// engine in `options` decides only which noise counts: `motion` adds the modes.
///
/// # Errors
/// As [`simulate`](crate::sim::simulate).
pub fn error_budget(schedule: &Schedule, options: &SimulateOptions) -> Result<Budget> {
    budget_from(None, schedule, options)
}

/// The error budget. `known` saves one run if the expected cut under a model is already at hand.
pub(crate) fn budget_from(
    known: Option<(Estimate, &Model)>,
    schedule: &Schedule,
    options: &SimulateOptions,
) -> Result<Budget> {
    let mut model = model_for(schedule, options)?;
    let follows_modes = model.modes.are_simulated();
    let of_modes = if follows_modes { Engine::Motion } else { Engine::Auto };
    let sources = sources(&model.noise, follows_modes);
    let (mut done, runs) = (0, sources.len() + 3);
    let mut request = || {
        done += 1;
        let monitor = options.monitor.within("error budget", done - 1, runs);
        Request { monitor, negligible_work: UNNOTICED_WORK / 20.0, ..Request::mean(options) }
    };
    let (whole, detail) = match known {
        Some((cut, known)) => (cut, known.detail),
        None => {
            let engine = if follows_modes { options.engine } else { Engine::Auto };
            let job = Job::plan(schedule, model.clone(), engine, request())?;
            (job.run()?.cut, job.model.detail)
        }
    };
    model.detail = detail.filter(|_| model.modes != Modes::Integrated);
    let ideal_cut = ideal_cut(schedule, options.from_plus, &request())?;
    let spin_modes = if follows_modes { Modes::Ignored } else { model.modes };
    let mut cut = |noise: Noise, engine: Engine| -> Result<Estimate> {
        let modes = if engine == Engine::Motion { Modes::Traced } else { spin_modes };
        let job = Job::plan(schedule, Model { noise, modes, ..model.clone() }, engine, request())?;
        Ok(job.run()?.cut)
    };
    let noiseless = if sources.is_empty() { whole } else { cut(Noise::default(), Engine::Auto)? };

    let item = |source: &str, loss: f64, variance: f64| BudgetItem {
        source: source.to_owned(),
        loss,
        std_error: variance.sqrt(),
    };
    let mut items = vec![item("approximation", ideal_cut - noiseless.mean, 0.0)];
    let several = sources.len() > 1;
    let mut rest = Estimate { mean: noiseless.mean - whole.mean, variance: whole.variance };
    for (source, noise) in sources {
        let engine = if ["motion", "heating"].contains(&source) { of_modes } else { Engine::Auto };
        // The line for `motion` already counts the loops that are open without any noise.
        let noiseless = match source {
            "heating" if follows_modes => cut(Noise::default(), engine)?,
            _ => noiseless,
        };
        let alone = if several { cut(noise, engine)? } else { whole };
        items.push(item(source, noiseless.mean - alone.mean, alone.variance));
        rest.mean -= noiseless.mean - alone.mean;
        rest.variance += alone.variance;
    }
    if several {
        items.push(item("overlap", rest.mean, rest.variance));
    }
    let random_cut = random_cut(&schedule.problem.edges);
    Ok(Budget { ideal_cut, expected_cut: whole.mean, random_cut, items, upgrades: Vec::new() })
}

/// The expected cut that the program would give on a perfect machine.
fn ideal_cut(schedule: &Schedule, from_plus: bool, request: &Request) -> Result<f64> {
    let evolution = Evolution::ideal(schedule, from_plus)?;
    let plan = Engine::Auto.plan(&evolution, request)?;
    plan.ensure_memory(evolution.ions)?;
    Ok((plan.run)(&evolution, request)?.cut.mean)
}

/// Each source of noise that is set, with all others off. If the engine `follows_modes`, the
/// temperature and the error of the modes share one line, `motion`, which is always listed.
fn sources(noise: &Noise, follows_modes: bool) -> Vec<(&'static str, Noise)> {
    macro_rules! only {
        ($name:literal: $($common:ident),* ; $($listed:ident),*) => {{
            let mut alone = Noise::default();
            $(alone.$common = noise.$common;)*
            $(alone.$listed = noise.$listed; alone.per_ion.$listed = noise.per_ion.$listed.clone();)*
            ($name, alone)
        }};
    }
    let mut sources = vec![
        only!("rayleigh": ; rayleigh),
        only!("raman": ; raman_01, raman_10),
        only!("dephasing": ; dephasing),
        only!("addressed_error": ; addressed_error),
        only!("global_error": ; global_error),
        ("readout_error", noise.of_readout()),
        only!("power_sigma": power_sigma;),
        only!("field_offset_hz": field_offset_hz;),
        only!("field_sigma_hz": field_sigma_hz;),
        only!("over_rotation": over_rotation;),
        only!("crosstalk": crosstalk;),
        only!("stark_shift_hz": stark_shift_hz;),
        only!("heating": heating;),
    ];
    match follows_modes {
        true => sources.push(only!("motion": mean_phonons, mode_error_hz;)),
        false => sources
            .extend([only!("mode_error_hz": mode_error_hz;), only!("mean_phonons": mean_phonons;)]),
    }
    sources.retain(|(source, alone)| *source == "motion" || *alone != Noise::default());
    sources
}
