//! The likeliest cause of counts that disagree: other models of the device are tried, and ranked by their likelihood.

use super::counts::Counts;
use super::pearson::AGREEMENT_SIGMAS;
use super::residuals::{Expected, Residuals};
use crate::device::Readout;
use crate::schedule::{Op, Schedule};
use crate::sim::engines::Estimate;
use crate::sim::job::Job;
use crate::sim::model::Modes;
use crate::sim::results::outcomes::{Distribution, index_of};
use crate::support::error::{ErrorKind, Result};
use crate::support::linalg::dot;
use crate::support::sorting::Sorting;
use crate::support::units::significant;

/// Other models are simulated only if a run takes at most so many nanoseconds: for the test of a drift, and for a cause.
const MAX_WORK: (f64, f64) = (2e9, 1e9);
/// The drifts that are tried, in periods of the mean pulse. The first is that of the test.
const DRIFTS: [f64; 5] = [0.2, 0.05, 0.1, 0.4, 0.8];
/// The relative errors of the force that are tried.
const FORCES: [f64; 4] = [0.02, 0.05, 0.1, 0.2];
/// The chances of an error that are tried, in one ion's readout or in the whole shot.
const CHANCES: [f64; 7] = [0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0];
/// Each bit string is given at least this share of an even distribution, so that its logarithm is finite.
const LEAST_SHARE: f64 = 0.01;
/// A cause must make the counts more likely by this logarithm, and one within the second of the best is named too.
const CLEAR_GAIN: f64 = 3.0;
const CLOSE_GAIN: f64 = 2.0;

pub(super) struct Suspects<'a> {
    pub job: &'a Job<'a>,
    pub counts: &'a Counts,
    pub residuals: &'a Residuals,
    pub expected: &'a Expected,
    /// Whether the predicted probabilities are exact. Otherwise only the means are used.
    pub is_exact: bool,
}

/// The best model of one kind.
struct Suspect {
    log_likelihood: f64,
    means: Vec<f64>,
    words: String,
}

fn best(models: impl IntoIterator<Item = Suspect>) -> Option<Suspect> {
    models.into_iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood))
}

impl Suspects<'_> {
    fn exact<'b>(&self, expected: &'b Expected) -> Option<&'b Distribution> {
        expected.distribution.as_ref().filter(|_| self.is_exact)
    }

    fn logarithm(&self, probability: f64) -> f64 {
        (probability + LEAST_SHARE / (self.counts.ions as f64).exp2()).ln()
    }

    /// The logarithm of the likelihood of some counts. `probability` gives that of a bit string by its index, if it is
    /// known. Otherwise the means are taken as independent.
    fn log_likelihood(
        &self,
        (counts, measured): (&Counts, &[f64]),
        means: &[f64],
        probability: Option<impl Fn(usize) -> f64>,
    ) -> f64 {
        let shots = counts.shots() as f64;
        let of_one = match probability {
            Some(of) => {
                counts
                    .iter()
                    .map(|(bits, count)| count as f64 * self.logarithm(of(index_of(bits))))
                    .sum::<f64>()
                    / shots
            }
            None => {
                let square = |((a, b), &own): ((&f64, &f64), &f64)| {
                    (a - b).powi(2) / self.residuals.variance(own, shots)
                };
                -measured.iter().zip(means).zip(&self.expected.means).map(square).sum::<f64>() / 2.0
            }
        };
        of_one * self.residuals.effective_shots(counts)
    }

    fn of_model(&self, counts: &Counts, expected: &Expected) -> f64 {
        let probability = self.exact(expected).map(|it| move |index| it.get(index));
        self.log_likelihood(
            (counts, &self.residuals.measured(counts)),
            &expected.means,
            probability,
        )
    }

    /// Whether other counts are clearly more likely than those that were measured.
    pub fn prefers(&self, other: &Counts) -> bool {
        self.of_model(other, self.expected) > self.of_model(self.counts, self.expected) + CLEAR_GAIN
    }

    /// The prediction with the modes `drift_hz` higher and all forces `factor` times as strong. None if the engine refuses.
    fn simulated(&self, drift_hz: f64, factor: f64) -> Result<Option<Expected>> {
        let (mut schedule, mut model) =
            (Schedule::clone(self.job.evolution.schedule), self.job.model.clone());
        model.noise.mode_error_hz += drift_hz;
        schedule.device.scale_forces(factor);
        let run = Job::plan(&schedule, model, self.job.engine, self.job.request.clone())
            .and_then(|job| job.run());
        match run {
            Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
            run => Ok(run.ok().map(|it| Expected::new(&self.residuals.sets, self.counts.ions, it))),
        }
    }

    /// The inverse of the mean length of a pulse, if the engine models a drift of the modes.
    fn drift_unit_hz(&self) -> Option<f64> {
        let schedule = self.job.evolution.schedule;
        let pulses = schedule.events.iter().filter(|event| matches!(event.op, Op::Ising(_)));
        let total_s: f64 = pulses.map(|event| event.ticks.seconds(schedule.device.tick_s)).sum();
        let has_modes =
            self.job.model.modes != Modes::Ignored && !schedule.device.coupling.is_static();
        (has_modes && total_s > 0.0).then(|| schedule.pulse_count() as f64 / total_s)
    }

    /// The greater of two likelihood-ratio tests in standard deviations: against modes that lie higher, and lower.
    pub fn drift_sigmas(&self) -> Result<Option<f64>> {
        let is_steady = self.is_exact || self.expected.distribution.is_none();
        let applies = is_steady && self.job.work() <= MAX_WORK.0 && self.counts.shots() >= 30;
        let Some(unit_hz) = self.drift_unit_hz().filter(|_| applies) else { return Ok(None) };
        let mut worst = None::<f64>;
        for sign in [1.0, -1.0] {
            let sigmas = self
                .simulated(sign * DRIFTS[0] * unit_hz, 1.0)?
                .map(|other| self.leaning_towards(&other));
            worst = worst.into_iter().chain(sigmas).reduce(f64::max);
        }
        Ok(worst)
    }

    /// By how many standard deviations the logarithm of the likelihood ratio lies above what the prediction gives it.
    fn leaning_towards(&self, other: &Expected) -> f64 {
        let (counts, shots) = (self.counts, self.counts.shots() as f64);
        let (values, predicted, variance) = match self.exact(self.expected).zip(self.exact(other)) {
            Some((own, other)) => {
                // An outcome that is expected less than once would give the ratio a long tail.
                let floor = (0.5 / shots).min(0.3 / (counts.ions as f64).exp2());
                let ratio =
                    |index: usize| ((other.get(index) + floor) / (own.get(index) + floor)).ln();
                let sums = (0..1 << counts.ions).map(|index| (own.get(index), ratio(index)));
                let (mean, square) =
                    sums.fold((0.0, 0.0), |sums, (p, it)| (sums.0 + p * it, sums.1 + p * it * it));
                (
                    Vec::from_iter(counts.iter().map(|(bits, _)| ratio(index_of(bits)))),
                    mean,
                    square - mean * mean,
                )
            }
            None => {
                let weight = |(own, other): (&f64, &f64)| {
                    (other - own) / self.residuals.variance(*own, shots)
                };
                let weights =
                    Vec::from_iter(self.expected.means.iter().zip(&other.means).map(weight));
                let values =
                    counts.iter().map(|(bits, _)| dot(&weights, &self.residuals.of_shot(bits)));
                (values.collect(), dot(&weights, &self.expected.means), 0.0)
            }
        };
        let Estimate { mean, variance: of_mean } = counts.mean(&values);
        let spread =
            (variance.max(of_mean * shots) / self.residuals.effective_shots(counts)).sqrt();
        if spread > 1e-12 { (mean - predicted) / spread } else { 0.0 }
    }

    /// The best of the models that `change` gives for some sizes of either sign.
    fn of_device(
        &self,
        sizes: &[f64],
        change: impl Fn(f64) -> (f64, f64, String),
    ) -> Result<Option<Suspect>> {
        let mut found = Vec::new();
        for size in sizes.iter().flat_map(|&size| [size, -size]) {
            let (drift_hz, factor, words) = change(size);
            let suspect = |it: Expected| Suspect {
                log_likelihood: self.of_model(self.counts, &it),
                means: it.means,
                words,
            };
            found.extend(self.simulated(drift_hz, factor)?.map(suspect));
        }
        Ok(best(found))
    }

    /// The best model in which one ion is read wrongly more often.
    fn of_readout(&self, measured: &[f64]) -> Option<Suspect> {
        let (means, sets) = (&self.expected.means, &self.residuals.sets);
        let model = |ion: usize, chance: f64, (shares, what): ([f64; 2], &str)| {
            let readout = Readout(shares.map(|share| share * chance));
            let mean = |(set, mean): (&Vec<usize>, &f64)| match set.iter().position(|&it| it == ion)
            {
                Some(place) => {
                    readout.contrast() * mean
                        + readout.offset() * set.get(1 - place).map_or(1.0, |&other| means[other])
                }
                None => *mean,
            };
            let probability = self.exact(self.expected).map(|own| {
                move |index: usize| {
                    let bit = index >> ion & 1;
                    (1.0 - readout.0[bit]) * own.get(index)
                        + readout.0[1 - bit] * own.get(index ^ 1 << ion)
                }
            });
            let means = Vec::from_iter(sets.iter().zip(means).map(mean));
            let words = format!(
                "the readout of ion {ion}, {what} roughly {:.0}% more often than stated",
                100.0 * chance
            );
            Suspect {
                log_likelihood: self.log_likelihood((self.counts, measured), &means, probability),
                means,
                words,
            }
        };
        let kinds = [
            ([1.0, 1.0], "which is wrong"),
            ([1.0, 0.0], "whose 0 is read as 1"),
            ([0.0, 1.0], "whose 1 is read as 0"),
        ];
        let tried = (0..self.counts.ions).flat_map(|ion| {
            CHANCES.into_iter().flat_map(move |chance| kinds.map(|kind| (ion, chance, kind)))
        });
        let found = best(tried.map(|(ion, chance, kind)| model(ion, chance, kind)))?;
        // There are more of these models than of the others, so one of them is likelier to fit by chance.
        Some(Suspect {
            log_likelihood: found.log_likelihood - (self.counts.ions as f64).ln(),
            ..found
        })
    }

    /// The best model in which a share of the shots is random.
    fn of_noise(&self, measured: &[f64]) -> Option<Suspect> {
        best(CHANCES.map(|chance| {
            let even = chance / (self.counts.ions as f64).exp2();
            let probability = self
                .exact(self.expected)
                .map(|own| move |index| (1.0 - chance) * own.get(index) + even);
            let means =
                Vec::from_iter(self.expected.means.iter().map(|mean| (1.0 - chance) * mean));
            let words = format!(
                "more noise than stated, which takes roughly {:.0}% of the signal",
                100.0 * chance
            );
            Suspect {
                log_likelihood: self.log_likelihood((self.counts, measured), &means, probability),
                means,
                words,
            }
        }))
    }

    /// The likeliest cause in words.
    pub fn likeliest(&self) -> Result<String> {
        let measured = self.residuals.measured(self.counts);
        let (mut all, is_quick) = (Vec::new(), self.job.work() <= MAX_WORK.1);
        if let Some(unit_hz) = self.drift_unit_hz().filter(|_| self.job.work() <= MAX_WORK.0) {
            all.extend(self.of_device(
                if is_quick { &DRIFTS } else { &DRIFTS[..1] },
                |periods| {
                    let (way, size) = (
                        if periods > 0.0 { "up" } else { "down" },
                        significant(periods.abs() * unit_hz / 1e3, 1),
                    );
                    let size =
                        if is_quick { format!(" by roughly {size} kHz") } else { String::new() };
                    (periods * unit_hz, 1.0, format!("a drift of the modes {way}{size}"))
                },
            )?);
        }
        all.extend(self.of_device(if is_quick { &FORCES } else { &[] }, |share| {
            let way = if share > 0.0 { "stronger" } else { "weaker" };
            (
                0.0,
                1.0 + share,
                format!("a force that is roughly {:.0}% {way} than stated", 100.0 * share.abs()),
            )
        })?);
        all.extend(self.of_readout(&measured).into_iter().chain(self.of_noise(&measured)));
        let least = self.of_model(self.counts, self.expected) + CLEAR_GAIN;
        all.retain(|it| it.log_likelihood > least);
        all.order_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
        let Some(first) = all.first() else {
            return Ok("none of the usual ones; the disagreement may be chance".into());
        };
        let close = all.iter().filter(|it| it.log_likelihood >= first.log_likelihood - CLOSE_GAIN);
        let words = Vec::from_iter(close.map(|it| it.words.as_str())).join(", or ");
        Ok(
            match self
                .residuals
                .sigmas(self.counts, &first.means)
                .is_some_and(|left| left > AGREEMENT_SIGMAS)
            {
                true => format!("{words}; but that alone does not explain the counts"),
                false => words,
            },
        )
    }
}
