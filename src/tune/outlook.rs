//! How well a finished schedule will do under its device's noise.

use std::cell::OnceCell;

use super::angles::estimate::{Tuning, has_closed_form, is_closed_form_exact, sampling_error};
use super::job::Job;
use crate::device::Noise;
use crate::estimate::{Exposure, Forecast, Kind, Losses, is_noiseless};
use crate::schedule::Schedule;
use crate::sim::quick::{self, Figure, Trial};
use crate::support::error::Result;
use crate::support::parallel;
use crate::synth::plan::{Plan, ROUNDED_WEIGHTS};
use crate::verify::CoherentError;

/// The nanoseconds of simulation that the predicted cut may take, for one layer and for several.
const GAIN_WORK: (f64, f64) = (1e9, 3e9);
/// The same for the fidelity: usually, and if its estimate is below `POOR_FIDELITY`, so that a warning may name it.
const FIDELITY_WORK: (f64, f64) = (1e8, 3e9);
const POOR_FIDELITY: f64 = 0.35;
/// The relative error of an exponent that is estimated without a simulation.
const EXPONENT_ERROR: f64 = 0.5;
/// The shift of the modes is worked out from the couplings up to this many ions.
const MAX_SHIFTED_IONS: usize = 256;
/// A rounding of the couplings below this is too small to count as an error of the prediction.
const NEGLIGIBLE_ROUNDING: f64 = 1e-6;
/// The search's closed form is for rounded weights. It is repeated on the exact ones if that takes at most so
/// many nanoseconds, and otherwise has the relative error [`ROUNDED_WEIGHTS`].
const REPEATING_WORK: f64 = 1e7;

pub(crate) struct Outlook<'a> {
    job: &'a Job<'a>,
    plan: &'a Plan,
    schedule: &'a Schedule,
    pub pulse_errors: &'a CoherentError,
    /// The angle of each block, in the units of the placed problem.
    pub angles: Vec<f64>,
    /// What each source of noise costs, as estimated from the events.
    pub losses: Losses,
    /// Finds what the search for angles has predicted.
    tuning: &'a dyn Fn() -> Result<Tuning>,
    gain: OnceCell<Result<Option<Figure>>>,
}

/// The exponent by which the shift of the modes lowers the fidelity. The blocks' errors are added in phase.
fn mode_shift_exponent(schedule: &Schedule) -> Option<f64> {
    let (shift_hz, angles) = (schedule.device.noise.mode_error_hz, schedule.circuit().angles());
    let applies =
        shift_hz != 0.0 && schedule.device.has_carrier() && schedule.ions.len() <= MAX_SHIFTED_IONS;
    let layer = angles.iter().position(|&angle| angle != 0.0).filter(|_| applies)?;
    let mut shifted = schedule.clone();
    shifted.device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += shift_hz);
    let (before, after) = parallel::join(|| schedule.couplings(layer), || shifted.couplings(layer));
    let squares: f64 = before.ok()?.iter().zip(after.ok()?).map(|(a, b)| (a - b).powi(2)).sum();
    Some(squares / 2.0 * angles.iter().map(|angle| angle.abs()).sum::<f64>().powi(2))
}

/// How near a schedule will come to its program's state.
pub(crate) struct ExpectedState {
    /// Before readout. It is that of the engines if they are quick, and otherwise an estimate.
    pub fidelity: f64,
    pub worst_source: Option<&'static str>,
}

/// The `estimate` of a fidelity, or the engines' figure if they are quick.
fn checked_fidelity(trial: Trial<'_>, estimate: f64) -> Result<f64> {
    if estimate == 1.0 && trial.pulse_errors.exponent == 0.0 {
        return Ok(estimate);
    }
    let work = if estimate < POOR_FIDELITY { FIDELITY_WORK.1 } else { FIDELITY_WORK.0 };
    let of_pulses = 1.0 - trial.pulse_errors.infidelity();
    Ok(Trial { work, ..trial }.fidelity()?.unwrap_or(estimate.min(of_pulses)))
}

/// For a schedule with no single plan. `known` is the exponent of the losses that its events do not show.
pub(crate) fn expected_state(
    schedule: &Schedule,
    active_ions: &[usize],
    pulse_errors: &CoherentError,
    known: f64,
    seed: u64,
) -> Result<ExpectedState> {
    let (device, ions) = (&schedule.device, schedule.ions.len());
    let exposure = Box::new(|_| Ok(Exposure::default()));
    let forecast = Forecast {
        device,
        ions,
        active_ions,
        is_measured: false,
        coupling_norm: Some(0.0),
        exposure,
    };
    let mut losses = forecast.losses_in(schedule, &[])?;
    if !is_noiseless(device) {
        quick::estimated_errors(schedule).into_iter().for_each(|errors| losses.refine(errors));
    }
    let trial = Trial { schedule, noise: &device.noise, pulse_errors, work: 0.0, seed };
    let fidelity = checked_fidelity(trial, (-losses.infidelity() - known).exp())?;
    Ok(ExpectedState { fidelity, worst_source: losses.worst_source() })
}

/// A gain under estimated losses. Its error covers an exponent that is off by [`EXPONENT_ERROR`].
fn damped(gain: Figure, losses: &Losses) -> Figure {
    let kept = losses.signal();
    let of_losses = gain.value * (kept.powf(1.0 - EXPONENT_ERROR) - kept);
    Figure { value: gain.value * kept, error: of_losses.hypot(gain.error * kept.sqrt()) }
}

impl<'a> Outlook<'a> {
    pub fn new(
        (job, plan): (&'a Job<'a>, &'a Plan),
        schedule: &'a Schedule,
        pulse_errors: &'a CoherentError,
        tuning: &'a dyn Fn() -> Result<Tuning>,
    ) -> Result<Self> {
        let angles: Vec<f64> =
            schedule.circuit().blocks().map(|it| it.angle * job.placed.unit).collect();
        let mut losses = job.forecast(plan).losses_in(schedule, &angles)?;
        if !is_noiseless(job.device()) {
            quick::estimated_errors(schedule).into_iter().for_each(|errors| losses.refine(errors));
            mode_shift_exponent(schedule).into_iter().for_each(|it| losses.set_mode_shift(it));
        }
        Ok(Self {
            job,
            plan,
            schedule,
            pulse_errors,
            angles,
            losses,
            tuning,
            gain: OnceCell::new(),
        })
    }

    fn trial(&self, noise: &'a Noise, work: f64) -> Trial<'a> {
        let Self { schedule, pulse_errors, job, .. } = *self;
        Trial { schedule, noise, pulse_errors, work, seed: job.request.seed }
    }

    /// The expected cut less a random one's, in the units of the placed problem. None if the program seeks
    /// no cut, or if it has several layers on more ions than can be simulated.
    pub fn gain(&self) -> Result<Option<Figure>> {
        self.gain.get_or_init(|| self.find_gain()).clone()
    }

    fn find_gain(&self) -> Result<Option<Figure>> {
        let job = self.job;
        if !job.request.seeks_cut() {
            return Ok(None);
        }
        let is_exact = has_closed_form(job) && is_closed_form_exact(job);
        let of_weights = if job.placed.has_rounded_weights() { ROUNDED_WEIGHTS } else { 0.0 };
        let simulated = match is_exact {
            false => self.simulated_gain()?,
            true if of_weights == 0.0 => None,
            true => self.trial(&self.schedule.device.noise, REPEATING_WORK).gain()?,
        };
        if let Some(gain) = simulated {
            return Ok(Some(Figure {
                value: gain.value / job.placed.unit,
                error: gain.error / job.placed.unit,
            }));
        }
        let tuning = (self.tuning)()?;
        if !tuning.is_predicted(job) {
            return Ok(None);
        }
        let rounding = self.schedule.claim.as_ref().and_then(|claim| claim.rounding_error);
        let rounding = rounding.filter(|&it| it > NEGLIGIBLE_ROUNDING).unwrap_or(0.0);
        let error = tuning.gain
            * rounding
                .hypot(sampling_error(job, self.plan))
                .hypot(of_weights)
                .hypot(tuning.relative_error);
        let gain = Figure { value: tuning.gain, error: error.abs() };
        if is_exact {
            return Ok(Some(gain));
        }
        // The search's figure is under the forecast's losses, which those of the events replace.
        let forecast =
            job.forecast(self.plan).losses(&self.angles)?.signal().max(f64::MIN_POSITIVE);
        let noiseless = Figure { value: gain.value / forecast, error: gain.error / forecast };
        let rough = damped(noiseless, &self.losses);
        Ok(Some(match tuning.is_simulated {
            true => Figure { value: gain.value, error: rough.error },
            false => rough,
        }))
    }

    /// Simulates as much of the noise as is quick, and estimates only the rest. So noise that no engine
    /// can take does not also make the figure for the other noise rougher.
    fn simulated_gain(&self) -> Result<Option<Figure>> {
        let all = &self.schedule.device.noise;
        let no_field = Noise { field_offset_hz: 0.0, field_sigma_hz: 0.0, ..all.clone() };
        let no_drift = Noise { power_sigma: 0.0, ..no_field.clone() };
        let steady = Noise {
            mean_phonons: all.mean_phonons,
            mode_error_hz: all.mode_error_hz,
            over_rotation: all.over_rotation,
            crosstalk: all.crosstalk,
            stark_shift_hz: all.stark_shift_hz,
            heating: all.heating,
            ..all.of_readout()
        };
        let mut attempts: Vec<(&Noise, &[Kind])> = vec![
            (all, &[]),
            (&no_field, &[Kind::Field]),
            (&no_drift, &[Kind::Field, Kind::Power]),
            (&steady, &[Kind::Field, Kind::Power, Kind::Random]),
        ];
        attempts.dedup_by_key(|attempt| attempt.0);
        let work =
            if self.job.request.depth == 1 { self.job.effort() * GAIN_WORK.0 } else { GAIN_WORK.1 };
        for (noise, estimated) in attempts {
            if let Some(gain) = (Trial { noise, ..self.trial(all, work) }).gain()? {
                return Ok(Some(damped(gain, &self.losses.only(|kind| estimated.contains(&kind)))));
            }
        }
        Ok(None)
    }

    /// The exponent by which noise lowers the fidelity before readout, and its main source.
    pub fn noise_exponent(&self) -> (f64, Option<&'static str>) {
        let losses = self.losses.only(|kind| kind != Kind::Readout);
        (losses.infidelity(), losses.worst_source())
    }

    /// The fidelity before readout: that of the engines if they are quick, and otherwise an estimate.
    pub fn fidelity(&self) -> Result<f64> {
        let of_couplings = self.job.coupling_infidelity(self.plan, &self.angles);
        let estimate = (-self.noise_exponent().0 - of_couplings).exp();
        checked_fidelity(self.trial(&self.schedule.device.noise, 0.0), estimate)
    }
}
