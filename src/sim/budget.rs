//! What each source of error costs.

use super::evolution::Evolution;
use super::job::{Job, modelled_noise};
use super::options::{Engine, SimulateOptions};
use super::outcomes::random_cut;
use super::request::{NO_WAIT, Request};
use super::result::{Budget, BudgetItem};
use super::sampling::Estimate;
use crate::device::Noise;
use crate::schedule::Schedule;
use crate::support::error::Result;

/// What the approximation and each noise source cost in expected cut.
///
/// The schedule is simulated once for each source, by the cheapest engine that is right for it. The
/// engine in `options` decides only which noise counts: `motion` adds the modes.
///
/// # Errors
/// As [`simulate`](super::simulate).
pub fn error_budget(schedule: &Schedule, options: &SimulateOptions) -> Result<Budget> {
    down_to(None, schedule, options)
}

/// The budget, which ends at the schedule's expected cut if that is already `known`.
pub(super) fn down_to(
    known: Option<Estimate>,
    schedule: &Schedule,
    options: &SimulateOptions,
) -> Result<Budget> {
    let (noise, _) = modelled_noise(schedule, options)?;
    let modes = options.engine == Engine::Motion;
    let mut sources: Vec<_> =
        sources(&noise).into_iter().map(|(n, s)| (n, s, Engine::Auto)).collect();
    if modes {
        let Noise { mean_phonons, mode_error_hz, .. } = noise;
        let alone = Noise { mean_phonons, mode_error_hz, ..Noise::default() };
        sources.push(("motion", alone, Engine::Motion));
    }
    let (mut done, runs) = (0, sources.len() + 3);
    let mut cut = |evolution: Result<Evolution>, engine: Engine| -> Result<Estimate> {
        let monitor = options.monitor.within("error budget", done, runs);
        done += 1;
        let request = Request { monitor, patience: NO_WAIT / 20.0, ..Request::mean(options) };
        Ok(Job::of(evolution?, engine, request)?.run()?.cut)
    };
    let under = |noise: Noise| Evolution::new(schedule, noise, options.from_plus);
    let engine = if modes { Engine::Motion } else { Engine::Auto };
    let whole = known.map_or_else(|| cut(under(noise), engine), Ok)?;
    let noiseless =
        if sources.is_empty() { whole } else { cut(under(Noise::default()), Engine::Auto)? };
    let ideal_cut = cut(Evolution::ideal(schedule, options.from_plus), Engine::Auto)?.mean;

    let item = |source: &str, loss: f64, variance: f64| BudgetItem {
        source: source.to_owned(),
        loss,
        std_error: variance.sqrt(),
    };
    let mut items = vec![item("approximation", ideal_cut - noiseless.mean, 0.0)];
    let several = sources.len() > 1;
    let mut rest = Estimate { mean: noiseless.mean - whole.mean, variance: whole.variance };
    for (source, noise, engine) in sources {
        let alone = if several { cut(under(noise), engine)? } else { whole };
        items.push(item(source, noiseless.mean - alone.mean, alone.variance));
        rest.mean -= noiseless.mean - alone.mean;
        rest.variance += alone.variance;
    }
    if several {
        items.push(item("overlap", rest.mean, rest.variance));
    }
    let random_cut = random_cut(&schedule.problem.edges);
    Ok(Budget { ideal_cut, expected_cut: whole.mean, random_cut, items })
}

/// Each source of spin noise that is set, with all others off.
fn sources(noise: &Noise) -> Vec<(&'static str, Noise)> {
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
        only!("readout_error": ; readout_error),
        only!("power_sigma": power_sigma;),
        only!("field_offset_hz": field_offset_hz;),
        only!("field_sigma_hz": field_sigma_hz;),
    ];
    sources.retain(|(_, alone)| *alone != Noise::default());
    sources
}
