//! What a fit has found.

use std::f64::consts::TAU;
use std::io::Write;

use serde::Serialize;

use super::model::Model;
use super::solver::{Measured, Solution};
use super::trap::{Trap, USUAL_DRIFT};
use crate::device::{Fitted, PerIon, Target, Uncertainty};
use crate::draw;
use crate::emit::yaml;
use crate::score::as_normal;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::portable::exp;
use crate::support::rounding::to_figures;
use crate::support::units::{counted, significant};

/// The model explains the counts while χ² stays within this many standard deviations.
const EXPLAINED_SIGMAS: f64 = 4.0;
/// A change of so many standard deviations is kept, however rough the value is.
const SIGNIFICANT: f64 = 3.0;
/// A readout error that comes out above this shows that the counts are not what they are taken for.
const MAX_READOUT_ERROR: f64 = 0.45;
/// An ion that was never misread may still expect three errors, at 95%. Half of that is the least uncertainty.
const UNSEEN_ERRORS: f64 = 1.5;

/// One value of the target, before and after the fit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// As the target stated it.
    pub before: f64,
    /// As the new target states it.
    pub after: f64,
    /// The standard uncertainty of `after`, in the same unit.
    pub uncertainty: f64,
    /// Whether the counts tell it better than a usual drift. If not, it is left as it was.
    pub determined: bool,
}

/// One probe against the fit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProbeFit {
    /// The number of its shots.
    pub shots: u64,
    /// Its χ² in standard deviations.
    pub sigmas: f64,
    /// By ion: the share of shots in which it was read as 1.
    pub measured: Vec<f64>,
    /// By ion: the chance of that on the fitted device.
    pub fitted: Vec<f64>,
    /// By ion: the chance of that on the device as it was stated.
    pub stated: Vec<f64>,
}

/// The result of [`fit`](super::fit).
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// Whether the model explains the counts. If not, the values mean little, and there is no new target.
    pub explained: bool,
    /// χ² of the means of all probes.
    pub chi_squared: f64,
    /// What the noise of the shots would make of it, less the values that were fitted.
    pub degrees_of_freedom: f64,
    /// How many standard deviations χ² lies above that.
    pub sigmas: f64,
    /// By mode.
    pub frequencies_hz: Vec<Change>,
    /// By ion. An ion's force on every mode changes with its Rabi rate.
    pub rabi_hz: Vec<Change>,
    /// The thermal occupation of each mode.
    pub mean_phonons: Change,
    /// By ion: the chance that a 0 is read as 1.
    pub readout_01: Vec<Change>,
    /// By ion: the chance that a 1 is read as 0.
    pub readout_10: Vec<Change>,
    /// In the order of the pairs.
    pub probes: Vec<ProbeFit>,
    /// What was assumed or left as it was.
    pub notes: Vec<String>,
    #[serde(skip)]
    target: Target,
    /// Where the fit is worst, and what may cause that.
    #[serde(skip)]
    advice: String,
}

pub(super) struct Goodness {
    chi_squared: f64,
    freedom: f64,
    pub sigmas: f64,
    /// For each probe: its χ² in standard deviations.
    by_probe: Vec<f64>,
}

impl Goodness {
    pub fn of(solution: &Solution) -> Self {
        let [chi_squared, expected] =
            [0, 1].map(|it| solution.chi_squares.iter().map(|own| own[it]).sum::<f64>());
        let sigmas =
            |found: f64, expected: f64| as_normal(found, expected.max(1.0), expected.max(1.0));
        let freedom = (expected - solution.fitted).max(0.0);
        let by_probe = solution.chi_squares.iter().map(|it| sigmas(it[0], it[1])).collect();
        Self { chi_squared, freedom, sigmas: sigmas(chi_squared, freedom), by_probe }
    }

    /// Whether all probes together pass, and each of N passes a mark that chance exceeds as rarely.
    pub fn is_good(&self) -> bool {
        let mark = (EXPLAINED_SIGMAS.powi(2) + 2.0 * (self.by_probe.len() as f64).ln()).sqrt();
        self.sigmas <= EXPLAINED_SIGMAS && self.by_probe.iter().all(|&sigmas| sigmas <= mark)
    }
}

/// The change of each unknown, in the units of the target.
fn changes(target: &Target, trap: &Trap, solution: &Solution) -> Vec<Change> {
    let (stated, known) = (trap.stated(), trap.covariance(USUAL_DRIFT, target.uncertainty()));
    let usual = trap.covariance(USUAL_DRIFT.of_each_alone(), None);
    let change = |index: usize| {
        let (sigma, moved) =
            (solution.covariance[(index, index)].sqrt(), solution.values[index] - stated[index]);
        let determined = sigma <= usual[(index, index)].sqrt() || moved.abs() > SIGNIFICANT * sigma;
        let (value, sigma) = if determined {
            (solution.values[index], sigma.max(solution.by_rivals[index].sqrt()))
        } else {
            (stated[index], known[(index, index)].sqrt())
        };
        let (before, after, uncertainty) = if trap.modes().contains(&index) {
            let before = trap.device.coupling.com_hz.unwrap_or(0.0)
                + trap.device.coupling.modes[index].offset_hz;
            (before, (10.0 * (before + value)).round() / 10.0, sigma)
        } else if trap.forces().contains(&index) {
            let ion = index - trap.forces().start;
            let before = trap
                .device
                .coupling
                .rabi_hz
                .as_ref()
                .map_or(trap.rabi[ion] / TAU, |hz| hz.get(ion));
            (before, to_figures(before * exp(value), 6), before * exp(value) * sigma)
        } else {
            (stated[index], (1e5 * value).round() / 1e5, sigma)
        };
        Change { before, after: if determined { after } else { before }, uncertainty, determined }
    };
    (0..trap.unknowns()).map(change).collect()
}

fn undetermined(what: &str, whose: &str, changes: &[Change]) -> Option<String> {
    let numbers = Vec::from_iter(
        changes.iter().enumerate().filter(|it| !it.1.determined).map(|it| it.0.to_string()),
    );
    let which = match numbers.len() {
        0 => return None,
        _ if whose.is_empty() => String::new(),
        count if count == changes.len() => format!(" of any {whose}"),
        1 => format!(" of {whose} {}", numbers[0]),
        _ => format!(" of {whose}s {}", numbers.join(", ")),
    };
    Some(format!("the counts do not determine {what}{which}, which is left as it was"))
}

impl Calibration {
    pub(super) fn new(
        (target, trap): (&Target, &Trap),
        (measured, name): (&[Measured], &dyn Fn(usize) -> String),
        solution: &Solution,
        fitted_counts: Vec<u32>,
        mut notes: Vec<String>,
    ) -> Self {
        let (goodness, all, stated) =
            (Goodness::of(solution), changes(target, trap, solution), trap.stated());
        let [frequencies_hz, rabi_hz, mut readout_01, mut readout_10] =
            [trap.modes(), trap.forces(), trap.misreads(0), trap.misreads(1)]
                .map(|range| all[range].to_vec());
        let shots_of_each: f64 =
            measured.iter().filter(|it| !it.probe.has_pulse()).map(|it| it.shots / 2.0).sum();
        for change in readout_01.iter_mut().chain(&mut readout_10).filter(|_| shots_of_each > 0.0) {
            change.uncertainty = change.uncertainty.max(UNSEEN_ERRORS / shots_of_each);
        }
        let mean_phonons = all[trap.phonons()];
        let chances = |means: &[f64]| {
            Vec::from_iter(means[..trap.ions].iter().map(|mean| (1.0 - mean) / 2.0))
        };
        let probe = |(it, &sigmas): (&Measured, &f64)| {
            let [fitted, stated] = [&solution.values, &stated]
                .map(|values| chances(&Model::new(trap, &it.probe, values).means()));
            ProbeFit {
                shots: it.shots as u64,
                sigmas,
                measured: chances(&it.means),
                fitted,
                stated,
            }
        };
        let probes = Vec::from_iter(measured.iter().zip(&goodness.by_probe).map(probe));
        let is_readable =
            readout_01.iter().chain(&readout_10).all(|it| it.after < MAX_READOUT_ERROR);
        let explained = goodness.is_good() && is_readable;
        let unseen = [
            undetermined("the frequency", "mode", &frequencies_hz),
            undetermined("the Rabi rate", "ion", &rabi_hz),
            undetermined("noise.mean_phonons", "", &[mean_phonons]),
            undetermined("readout_01", "ion", &readout_01),
            undetermined("readout_10", "ion", &readout_10),
        ];
        notes.extend(unseen.into_iter().flatten().filter(|_| explained));
        let after = |changes: &[Change]| Vec::from_iter(changes.iter().map(|it| it.after));
        let each = |changes: &[Change], of: fn(&Change) -> f64| {
            Some(PerIon::Each(changes.iter().map(|it| to_figures(of(it), 3)).collect()))
        };
        let uncertainty = Uncertainty {
            frequencies_hz: each(&frequencies_hz, |it| it.uncertainty),
            rabi_share: each(&rabi_hz, |it| it.uncertainty / it.after),
            mean_phonons: Some(to_figures(mean_phonons.uncertainty, 3)),
            readout_01: each(&readout_01, |it| it.uncertainty),
            readout_10: each(&readout_10, |it| it.uncertainty),
            fitted_counts,
        };
        let fitted = Fitted {
            frequencies_hz: after(&frequencies_hz),
            rabi_hz: after(&rabi_hz),
            mean_phonons: mean_phonons.after,
            readout: [after(&readout_01), after(&readout_10)],
            uncertainty,
        };
        let Goodness { chi_squared, freedom: degrees_of_freedom, sigmas, .. } = goodness;
        let (target, advice) = (target.with_fitted(&trap.device, fitted), advice(&probes, name));
        Self {
            explained,
            chi_squared,
            degrees_of_freedom,
            sigmas,
            frequencies_hz,
            rabi_hz,
            mean_phonons,
            readout_01,
            readout_10,
            probes,
            notes,
            target,
            advice,
        }
    }

    /// The new target, with its uncertainties.
    ///
    /// # Errors
    /// If the model does not explain the counts. The error is of the kind [`ErrorKind::Check`].
    pub fn target(&self) -> Result<&Target> {
        if self.explained {
            return self.target.device_for(self.rabi_hz.len()).map(|_| &self.target);
        }
        let (found, expected) =
            (significant(self.chi_squared, 4), significant(self.degrees_of_freedom, 4));
        let message = format!(
            "the model does not explain the counts: χ² is {found}, and chance would give about {expected}"
        );
        Err(Error::new(ErrorKind::Check, message).with_help(&self.advice))
    }

    /// Writes the new target as YAML.
    ///
    /// # Errors
    /// As [`Calibration::target`], and if `out` fails.
    pub fn write_yaml(&self, out: &mut dyn Write) -> Result<()> {
        let (target, shots) = (self.target()?, self.probes.iter().map(|it| it.shots).sum::<u64>());
        writeln!(
            out,
            "# The frequencies, Rabi rates, phonon number and readout errors were fitted to {shots} shots of"
        )?;
        writeln!(
            out,
            "# {}. All other values are those of the target from which the fit started.",
            counted(self.probes.len(), "probe")
        )?;
        yaml::write_target(target, out)
    }

    /// Writes the new target as JSON.
    ///
    /// # Errors
    /// As [`Calibration::write_yaml`].
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        serde_json::to_writer_pretty(out, self.target()?)
            .map_err(|cause| std::io::Error::from(cause).into())
    }

    /// Draws the data against the fit, and the change of each mode and each ion.
    pub fn write_svg(&self, out: &mut dyn Write) -> Result<()> {
        let points = |it: &'_ ProbeFit| {
            let ions = 0..it.measured.len();
            Vec::from_iter(ions.map(|ion| [it.stated[ion], it.fitted[ion], it.measured[ion]]))
        };
        let bars = |changes: &[Change], unit: fn(&Change) -> f64| {
            Vec::from_iter(
                changes
                    .iter()
                    .map(|it| [it.after - it.before, it.uncertainty].map(|value| value / unit(it))),
            )
        };
        let picture = draw::calibration::Picture {
            chances: self.probes.iter().flat_map(points).collect(),
            sigmas: self.probes.iter().map(|it| it.sigmas).collect(),
            modes_hz: bars(&self.frequencies_hz, |_| 1.0),
            rabi_percent: bars(&self.rabi_hz, |it| it.before / 100.0),
        };
        picture.write(out)
    }
}

/// What to look at if the fit is poor.
fn advice(probes: &[ProbeFit], name: &dyn Fn(usize) -> String) -> String {
    let likeness = |it: &ProbeFit| {
        it.measured.iter().zip(&it.stated).map(|(a, b)| (a - 0.5) * (b - 0.5)).sum::<f64>()
    };
    if probes.iter().map(likeness).sum::<f64>() < 0.0 {
        return "the counts look as if 0 and 1 were exchanged; for photon numbers, see option `bright`".into();
    }
    let worst = probes.iter().enumerate().max_by(|a, b| a.1.sigmas.total_cmp(&b.1.sigmas));
    let worst = worst
        .map(|(index, it)| format!("{} fits worst, at {:.0} σ. ", name(index), it.sigmas))
        .unwrap_or_default();
    worst
        + "Check that each probe has its own counts, and the target's η and noise. If the modes may be several kHz off, plan again with option `drift`"
}
