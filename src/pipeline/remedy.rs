//! What would help a default schedule that keeps little of its gain, found by compiling it again.

use super::options::{CompileOptions, PulseBudget};
use super::report::Report;
use crate::estimate::is_noiseless;
use crate::place::placed::Placed;
use crate::support::error::{ErrorKind, Result};
use crate::support::units::significant;
use crate::synth::method::Method;
use crate::tune::angles::estimate::noiseless_gain;

/// Other options are tried while the best schedule keeps less than this share of the noiseless gain.
const ENOUGH: f64 = 0.5;
/// An option helps if it adds this share of the noiseless gain, and more than the predictions' errors.
const LEAST_HELP: f64 = 0.02;
/// The most ions for any trial, and for one that repeats all of `auto`.
const MAX_TRIED_IONS: usize = 1000;
const MAX_AUTO_IONS: usize = 64;

/// A note on what would help, if the schedule needs one. `trial` compiles the same job with other options.
pub(super) fn find(
    placed: &Placed,
    options: &CompileOptions,
    report: &Report,
    trial: impl Fn(&CompileOptions) -> Result<Report>,
) -> Result<Option<String>> {
    let request = options.request(placed)?;
    let is_default =
        options.method == Method::Auto && !request.bounds_error() && !request.is_decomposed;
    let Some(cut) = report.predicted_cut.filter(|_| is_default && !is_noiseless(&placed.device))
    else {
        return Ok(None);
    };
    let noiseless = noiseless_gain(placed, &request)? * placed.unit;
    let share = |cut: f64| (cut - placed.chance_cut() * placed.unit) / noiseless;
    if noiseless <= 0.0 || share(cut) >= ENOUGH {
        return Ok(None);
    }
    let state = format!(
        "this schedule keeps {:.0}% of the gain of one noiseless layer, with {}",
        100.0 * share(cut).max(0.0).abs(),
        figure(report)
    );
    if placed.ions > MAX_TRIED_IONS {
        return Ok(Some(format!(
            "{state}; above {MAX_TRIED_IONS} ions, no other options are tried"
        )));
    }
    // In a rotating crystal the couplings differ too little for the placement to matter.
    let coupling = &placed.device.coupling;
    let can_place = !options.place && !coupling.is_uniform() && !coupling.rotates();
    let trials = [
        can_place.then(|| ("option `place`", CompileOptions { place: true, ..options.clone() })),
        Some(coarse(placed, options)),
    ];
    let (mut helpful, mut useless, mut best) = (Vec::new(), Vec::new(), cut);
    for (name, options) in trials.into_iter().flatten() {
        let tried = match trial(&options) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            tried => tried.ok(),
        };
        let helps = |other: &Report| {
            let [first, second] = [report, other].map(|it| it.predicted_cut_error.unwrap_or(0.0));
            other
                .predicted_cut
                .is_some_and(|it| it - cut > first.hypot(second).max(LEAST_HELP * noiseless))
        };
        let Some(better) = tried.filter(helps) else {
            useless.push(name);
            continue;
        };
        let error = significant(better.coupling_error, 2);
        helpful.push(format!("{name} gives {}, with a coupling error of {error}", figure(&better)));
        best = best.max(better.predicted_cut.unwrap_or(cut));
        if share(best) >= ENOUGH {
            break;
        }
    }
    let outcome = match helpful.is_empty() {
        true => format!(
            "{} did not help; `simulate` with option `budget` shows which noise to lower",
            useless.join(" and ")
        ),
        false => helpful.join(", and "),
    };
    Ok(Some(format!("{state}; in a trial, {outcome}")))
}

/// Options that allow any coupling error, with their name.
fn coarse(placed: &Placed, options: &CompileOptions) -> (&'static str, CompileOptions) {
    if placed.ions <= MAX_AUTO_IONS {
        return (
            "option `tolerance=1`",
            CompileOptions { tolerance: Some(1.0), ..options.clone() },
        );
    }
    let (method, max_pulses) = (Method::Pursuit, Some(PulseBudget::Count(20)));
    (
        "option `method=pursuit` with option `max_pulses=20`",
        CompileOptions { method, max_pulses, ..options.clone() },
    )
}

fn figure(report: &Report) -> String {
    match report.predicted_energy {
        Some(energy) => format!("a predicted energy of {}", significant(energy, 4)),
        None => {
            format!("a predicted cut of {}", significant(report.predicted_cut.unwrap_or(0.0), 4))
        }
    }
}
