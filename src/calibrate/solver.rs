//! The values that best explain the measured means, by Levenberg and Marquardt's method.
//!
//! The weights are the inverse of the model's own covariance of the means, and are renewed at every step.

use nalgebra::{DMatrix, DVector};

use super::evidence::Scatter;
use super::model::Model;
use super::probe::Probe;
use super::trap::Trap;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::linalg::{Cholesky, Part, times_transpose};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::sorting::Sorting;

/// The steps end when one would lower χ² by less than this: on a part of the probes, and on all.
const SETTLED: (f64, f64) = (4.0, 0.02);
const MAX_STEPS: usize = 40;
/// The dampings that are tried for a step, as shares of the diagonal.
const DAMPINGS: [f64; 5] = [0.0, 0.03, 0.3, 3.0, 30.0];
/// A long probe joins the fit when the modes are known to this share of the inverse of its length.
const KNOWN_PERIODS: f64 = 0.15;
/// The probes of one task. Their sums are added in a fixed order, so that the threads do not change the result.
const CHUNK: usize = 8;

/// A probe with its measured means.
pub(super) struct Measured {
    pub probe: Probe,
    pub means: Vec<f64>,
    pub shots: f64,
}

#[derive(Clone)]
pub(super) struct Solution {
    pub values: DVector<f64>,
    pub covariance: DMatrix<f64>,
    /// For each probe: its χ², and what the shots' noise would give on average.
    pub chi_squares: Vec<[f64; 2]>,
    /// How many of the values the data have determined, which need not be a whole number.
    pub fitted: f64,
    /// The variance that rival minima give each value, if there are any.
    pub by_rivals: DVector<f64>,
    /// χ² of the probes and of the prior together.
    pub cost: f64,
}

pub(super) struct Solver<'a> {
    pub trap: &'a Trap,
    pub measured: &'a [Measured],
    /// The inverse of the prior's covariance about the stated values.
    precision: DMatrix<f64>,
    stated: DVector<f64>,
    monitor: &'a Monitor,
}

fn factors(matrix: DMatrix<f64>) -> Result<Cholesky> {
    Cholesky::new(matrix).ok_or_else(|| {
        Error::new(ErrorKind::Check, "the equations of the fit have no finite solution")
    })
}

impl<'a> Solver<'a> {
    pub fn new(
        trap: &'a Trap,
        measured: &'a [Measured],
        prior: DMatrix<f64>,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        Ok(Self {
            trap,
            measured,
            precision: factors(prior)?.inverse(),
            stated: trap.stated(),
            monitor,
        })
    }

    /// Fits the short probes first, and adds the longer ones as the modes become known.
    pub fn solve_from(&self, start: DVector<f64>, mut sigma_hz: f64) -> Result<Solution> {
        let mut by_length = Vec::from_iter(self.measured);
        by_length.order_by(|a, b| a.probe.duration_s.total_cmp(&b.probe.duration_s));
        let (mut values, mut used) = (start, 0);
        loop {
            let known =
                by_length.partition_point(|it| it.probe.duration_s * sigma_hz <= KNOWN_PERIODS);
            used = known.max(used + by_length.len().div_ceil(3));
            if used >= by_length.len() {
                return self.refine(values);
            }
            let part = self.descend(&by_length[..used], values, SETTLED.0)?;
            let mut sigmas =
                Vec::from_iter(self.trap.modes().map(|mode| part.covariance[(mode, mode)].sqrt()));
            sigmas.sort_by(f64::total_cmp);
            (values, sigma_hz) = (part.values, sigmas[sigmas.len() / 2]);
        }
    }

    /// Fits all probes from values that are near already.
    pub fn refine(&self, values: DVector<f64>) -> Result<Solution> {
        self.descend(&Vec::from_iter(self.measured), values, SETTLED.1)
    }

    /// The mean squared miss of all means at these values. It needs no weights, and is for a rough search.
    pub fn rough_miss(&self, values: &DVector<f64>) -> f64 {
        let of_probe = |it: &Measured| -> f64 {
            Model::new(self.trap, &it.probe, values)
                .means()
                .iter()
                .zip(&it.means)
                .map(|(a, b)| (a - b).powi(2))
                .sum()
        };
        self.measured.iter().map(of_probe).sum()
    }

    /// The cost as a function of the values, with the weights of the means held as they are at `values`.
    pub fn cost_about(&self, values: &DVector<f64>) -> impl Fn(&DVector<f64>) -> f64 + Sync {
        let used = Vec::from_iter(self.measured);
        let scatters = self.linearise(&used, values).0;
        move |values| self.cost(&used, &scatters, values)
    }

    /// χ² of these probes under the weights in `scatters`, and of the prior.
    fn cost(&self, used: &[&Measured], scatters: &[(Scatter, f64)], values: &DVector<f64>) -> f64 {
        let of_probe = |(it, (scatter, _)): (&&Measured, &(Scatter, f64))| {
            scatter
                .residuals(&it.means, &Model::new(self.trap, &it.probe, values).means())
                .norm_squared()
        };
        parallel::indices(used.len(), |it| of_probe((&used[it], &scatters[it]))).iter().sum::<f64>()
            + self.of_prior(values)
    }

    fn of_prior(&self, values: &DVector<f64>) -> f64 {
        let change = values - &self.stated;
        change.dot(&(&self.precision * &change))
    }

    /// The scatter of each probe, with the sums of `J·Jᵀ` and of `J·r` over all.
    fn linearise(
        &self,
        used: &[&Measured],
        values: &DVector<f64>,
    ) -> (Vec<(Scatter, f64)>, DMatrix<f64>, DVector<f64>) {
        let count = self.trap.unknowns();
        let of_chunk = |chunk: &[&Measured]| {
            let (mut scatters, mut columns, mut pull) =
                (Vec::new(), Vec::new(), DVector::zeros(count));
            for it in chunk {
                let model = Model::new(self.trap, &it.probe, values);
                let slopes = model.slopes();
                let scatter = Scatter::new(self.trap, &model, &slopes, it.shots, &[]);
                let (slopes, residuals) =
                    (scatter.whitened(&slopes), scatter.residuals(&it.means, &model.means()));
                pull += &slopes * &residuals;
                columns.extend_from_slice(slopes.as_slice());
                scatters.push((scatter, residuals.norm_squared()));
            }
            let slopes = DMatrix::from_vec(count, columns.len() / count, columns);
            (scatters, times_transpose(&slopes, &slopes, Part::Lower), pull)
        };
        let mut sums =
            (Vec::new(), self.precision.clone(), &self.precision * (&self.stated - values));
        for group in used.chunks(CHUNK * 16) {
            for (scatters, normal, pull) in
                parallel::map(&Vec::from_iter(group.chunks(CHUNK)), |it| of_chunk(it))
            {
                sums.0.extend(scatters);
                (sums.1, sums.2) = (sums.1 + normal, sums.2 + pull);
            }
        }
        sums
    }

    /// The values after a step. The phonon number and the readout errors stay at 0 if the step would make them negative.
    fn stepped(
        &self,
        values: &DVector<f64>,
        normal: &DMatrix<f64>,
        pull: &DVector<f64>,
        damping: f64,
    ) -> Result<DVector<f64>> {
        const STIFF: f64 = 1e10;
        let (mut normal, mut pull, bounded) =
            (normal.clone(), pull.clone(), self.trap.phonons()..self.trap.unknowns());
        normal.set_diagonal(&(normal.diagonal() * (1.0 + damping)));
        let mut moved = values + factors(normal.clone())?.solve(&pull);
        if bounded.clone().any(|index| moved[index] < 0.0) {
            for index in bounded.clone().filter(|&index| moved[index] < 0.0) {
                let stiffness = STIFF * normal[(index, index)];
                normal[(index, index)] += stiffness;
                pull[index] -= stiffness * values[index];
            }
            moved = values + factors(normal)?.solve(&pull);
        }
        bounded.for_each(|index| moved[index] = moved[index].max(0.0));
        self.trap.forces().for_each(|index| moved[index] = moved[index].clamp(-1.0, 1.0));
        (self.trap.misreads(0).start..self.trap.unknowns())
            .for_each(|index| moved[index] = moved[index].min(0.5));
        Ok(moved)
    }

    fn descend(
        &self,
        used: &[&Measured],
        mut values: DVector<f64>,
        settled: f64,
    ) -> Result<Solution> {
        let mut step = 0;
        loop {
            step += 1;
            self.monitor.step("fitting", step, MAX_STEPS)?;
            let (scatters, normal, pull) = self.linearise(used, &values);
            let cost = scatters.iter().map(|it| it.1).sum::<f64>() + self.of_prior(&values);
            let mut better = None;
            for damping in DAMPINGS.into_iter().filter(|_| step < MAX_STEPS) {
                let moved = self.stepped(&values, &normal, &pull, damping)?;
                if (&moved - &values).dot(&pull).abs() < settled {
                    break;
                } else if self.cost(used, &scatters, &moved) < cost {
                    better = Some(moved);
                    break;
                }
            }
            let Some(moved) = better else {
                let covariance = factors(normal)?.inverse();
                let fitted = self.trap.unknowns() as f64 - covariance.dot(&self.precision);
                let chi_squares = scatters
                    .iter()
                    .map(|(scatter, found)| [*found, scatter.expected_chi_squared])
                    .collect();
                return Ok(Solution {
                    by_rivals: DVector::zeros(values.len()),
                    values,
                    covariance,
                    chi_squares,
                    fitted,
                    cost,
                });
            };
            values = moved;
        }
    }
}
