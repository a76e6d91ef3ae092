//! The steps of designing multi-tone pulses: choose patterns, shape tones, and round them.

use nalgebra::DVector;

use super::flips::FlipCost;
use super::length::{LengthSearch, MAX_ENVELOPE};
use super::patterns;
use super::polish::{exact_angles, polish};
use super::request::{Request, TonePlan, TonePulse};
use super::shape::Shaper;
use super::trap::Trap;
use crate::schedule::BeatTone;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;
use crate::support::{memory, parallel};
use crate::synth::setting::by_pair;

/// The tones have converged below this relative error.
const CONVERGED: f64 = 1e-6;
/// The candidates are finished in order of their duration until one converges, but at most this
/// many.
const MAX_FINISHED: usize = 3;

/// At most about the nanoseconds that [`design`] takes on one core.
pub(crate) fn work(ions: usize) -> f64 {
    let ions = ions as f64;
    5e6 * ions.powi(2) + 300.0 * ions.powi(5)
}

/// Finds patterns and tones for the angles of a request.
pub(crate) fn design(request: &Request<'_>) -> Result<TonePlan> {
    memory::keep_freed_pages();
    // From inside the thread pool, each of the many short parallel passes starts far sooner.
    rayon::scope(|_| design_in_pool(request))
}

fn design_in_pool(request: &Request<'_>) -> Result<TonePlan> {
    let trap = Trap::new(request.device, request.ions)?;
    let exact_trap =
        request.exact_device.map(|device| Trap::new(device, request.ions)).transpose()?;
    let plays = request.plays();
    let wanted = by_pair(trap.ions, |i, j| request.angles[(i, j)] / plays);
    let norm = wanted.norm();
    if norm == 0.0 {
        return Ok(TonePlan { converged: true, ..TonePlan::default() });
    }
    if !(1e-30..1e30).contains(&norm) {
        return Err(Error::limit(format!(
            "angles of {norm:e} rad are beyond pulses of many tones"
        )));
    }
    let is_idle = |ion: &usize| request.idle_ions.contains(ion);
    let idle: Vec<bool> = trap.pairs.iter().map(|(i, j)| is_idle(i) || is_idle(j)).collect();
    let choices = patterns::choose(request, &trap, &idle, &wanted)?;
    let start = |choice| LengthSearch::start(request, &trap, choice, trap.shortest_s());
    let mut started = parallel::try_map(&choices, start)?;
    started.order_by(|a, b| a.total_s().total_cmp(&b.total_s()));
    let mut best = TonePlan { error: f64::INFINITY, ..TonePlan::default() };
    for search in started.into_iter().take(MAX_FINISHED) {
        let plan = finished(search.stretched()?, exact_trap.as_ref(), &wanted, &idle)?;
        if plan.converged {
            return Ok(plan);
        }
        if plan.error < best.error {
            best = plan;
        }
    }
    Ok(best)
}

fn finished(
    search: LengthSearch<'_>,
    exact_trap: Option<&Trap<'_>>,
    wanted: &DVector<f64>,
    idle: &[bool],
) -> Result<TonePlan> {
    let (mut shaper, mut polished) = search.finish()?;
    let (trap, choice, norm) = (shaper.trap, shaper.choice, wanted.norm());
    let allowed = CONVERGED * norm + 0.004 * (&choice.angles - wanted).norm();
    let settled = polished.as_ref().is_some_and(|it| (it - &choice.angles).norm() <= allowed);
    let is_off = |exact: &&Trap<'_>| {
        let spectra = shaper.model.comb.spectra(&shaper.pulses);
        let angles = exact_angles(exact, &shaper.signs, &spectra, shaper.duration_s());
        (angles - &choice.angles).norm() > allowed / 2.0
    };
    let exact_trap = exact_trap.filter(|_| settled).filter(is_off);
    if let Some(exact) = exact_trap {
        polished = Some(polish(&mut shaper, exact)?);
    }
    let spectra = rounded_spectra(&mut shaper);
    let angles =
        (polished.filter(|_| trap.controls.phase_step_rad.is_none())).unwrap_or_else(|| {
            exact_angles(exact_trap.unwrap_or(trap), &shaper.signs, &spectra, shaper.duration_s())
        });
    let leaks = angles.iter().zip(idle).filter(|(_, idle)| **idle).map(|(angle, _)| angle * angle);
    Ok(TonePlan {
        pulses: pulses(&mut shaper, spectra),
        idle_error: leaks.sum::<f64>().sqrt() / norm,
        error: (angles - wanted).norm() / norm,
        is_for_exact_device: exact_trap.is_some(),
        converged: settled && choice.meets_goal,
    })
}

/// The finished pulses, given their tones.
pub(super) fn pulses(shaper: &mut Shaper<'_>, spectra: Vec<Vec<BeatTone>>) -> Vec<TonePulse> {
    let (trap, phases) = (shaper.trap, shaper.model.phases(&shaper.pulses));
    let oriented = FlipCost::new(trap).patterns(&shaper.choice.patterns);
    let pulse = |(index, (pattern, tones))| TonePulse {
        pattern,
        tones,
        ticks: shaper.model.comb.ticks,
        ramp: trap.ramp,
        // A closed loop has `dφ/dω = 2∫|α|² dt`.
        loop_sizes_s3: (0..trap.modes())
            .map(|it| phases[(index, trap.modes() + it)] / 2.0)
            .collect(),
    };
    oriented.into_iter().zip(spectra).enumerate().map(pulse).collect()
}

/// Each pulse's tones, with phases rounded to `phase_step_rad`. All are scaled down if an envelope
/// would exceed [`MAX_ENVELOPE`]. The tones' amplitudes are not rounded, since `amplitude_step`
/// applies only to the amplitude of the whole pulse.
pub(super) fn rounded_spectra(shaper: &mut Shaper<'_>) -> Vec<Vec<BeatTone>> {
    let (comb, controls) = (&shaper.model.comb, shaper.trap.controls);
    loop {
        let mut spectra = comb.spectra(&shaper.pulses);
        if let Some(step) = controls.phase_step_rad {
            spectra.iter_mut().flatten().for_each(|it| it.phase = (it.phase / step).round() * step);
        }
        let peak = comb.peak(&comb.pulses(&spectra));
        if peak <= MAX_ENVELOPE + 1e-6 || peak.is_nan() {
            spectra.iter_mut().for_each(|tones| tones.retain(|tone| tone.amplitude > 0.0));
            return spectra;
        }
        shaper.pulses *= 0.999 * MAX_ENVELOPE / peak;
    }
}
