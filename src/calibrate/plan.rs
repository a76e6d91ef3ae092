//! The probes of one round.

use super::design::{Design, FULL_ROUND};
use super::trap::{Trap, USUAL_DRIFT};
use crate::device::Target;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::random::DEFAULT_SEED;

const MAX_PROBES: usize = 10_000;

/// The options of [`plan`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PlanOptions {
    /// The number of ions, unless the target fixes it.
    pub ions: Option<usize>,
    /// The number of probes. By default there are two for each ion, and at least twelve.
    pub probes: Option<usize>,
    /// The shots that each probe will get.
    pub shots: u64,
    /// How far all modes together may have moved since the target was written, as a standard deviation.
    pub drift_hz: f64,
    /// The seed of the pulses from which the probes are chosen.
    pub seed: u64,
    /// Watches progress and may cancel.
    pub monitor: Monitor,
}

impl Default for PlanOptions {
    fn default() -> Self {
        Self {
            ions: None,
            probes: None,
            shots: 500,
            drift_hz: 0.0,
            seed: DEFAULT_SEED,
            monitor: Monitor::default(),
        }
    }
}

/// The probes of one round, and what they should reach.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Probes {
    /// Each has passed [`verify`](crate::verify()), and leaves its loops open on purpose.
    pub schedules: Vec<Schedule>,
    /// An estimate of the modes' uncertainty after the fit, as a root mean square. It errs high.
    pub frequency_uncertainty_hz: f64,
    /// The same for the Rabi rates, as a share of them.
    pub rabi_uncertainty: f64,
}

/// Chooses short schedules that measure the modes' frequencies, each ion's Rabi rate, the temperature and the readout.
///
/// They are planned about the target's `uncertainty`, which [`fit`](super::fit) writes. Without it, the modes are taken to
/// be 1 kHz off and the Rabi rates 5%.
///
/// # Errors
/// If the target has no modes or is of version 1, or if an option is out of range.
pub fn plan(target: &Target, options: &PlanOptions) -> Result<Probes> {
    let ions = match (options.ions, target.fixed_ions()) {
        (Some(asked), Some(fixed)) if asked != fixed => {
            return Err(Error::input(format!(
                "option `ions` is {asked}, but target {} has {fixed}",
                target.name()
            )));
        }
        (asked, fixed) => asked.or(fixed).ok_or_else(|| {
            Error::input(format!("target {} takes any number of ions", target.name()))
                .with_help("give option `ions`")
        })?,
    };
    let trap = Trap::new(target, ions)?;
    let count = options.probes.unwrap_or(FULL_ROUND.max(2 * ions));
    if !(1..=MAX_PROBES).contains(&count) {
        return Err(Error::input(format!(
            "option `probes` is {count}, but must be from 1 to {MAX_PROBES}"
        )));
    } else if options.shots == 0 {
        return Err(Error::input("option `shots` must be at least 1"));
    } else if !(0.0..1e6).contains(&options.drift_hz) {
        return Err(Error::input(format!(
            "option `drift` is {} Hz, but must be from 0 to 1 MHz",
            options.drift_hz
        )));
    }
    let mut covariance = trap.covariance(USUAL_DRIFT, target.uncertainty());
    covariance.view_range_mut(trap.modes(), trap.modes()).add_scalar_mut(options.drift_hz.powi(2));
    let design = Design {
        trap: &trap,
        shots: options.shots as f64,
        seed: options.seed,
        monitor: &options.monitor,
    };
    let probes = design.probes(count, &mut covariance)?;
    let [frequency_uncertainty_hz, rabi_uncertainty] = [trap.modes(), trap.forces()].map(|range| {
        (range.clone().map(|it| covariance[(it, it)]).sum::<f64>() / range.len() as f64).sqrt()
    });
    let schedules = parallel::try_map(&probes, |probe| probe.schedule(&trap))?;
    Ok(Probes { schedules, frequency_uncertainty_hz, rabi_uncertainty })
}
