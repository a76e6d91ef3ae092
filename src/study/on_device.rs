//! ⟨C⟩ of one QAOA layer on a target with its noise, as a scan by `bind` would measure it.

use std::f64::consts::{FRAC_PI_8, PI};

use crate::device::Target;
use crate::graph::Graph;
use crate::pipeline::bind::binder::Binder;
use crate::pipeline::{CompileOptions, Report, compile_once};
use crate::program::Angles;
use crate::qaoa::closed_form::Terms;
use crate::sim;
use crate::support::error::{ErrorKind, Result};
use crate::support::parallel;

/// The trajectories or histories at each point, where the simulator needs any.
const SAMPLES: usize = 200;

/// ⟨C⟩ against β at one γ. The cost has terms on one and two ions, so it has only the first two
/// harmonics of 2β.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Harmonics {
    mean: f64,
    /// The cosine's and the sine's coefficient, for 2β and for 4β.
    waves: [(f64, f64); 2],
}

impl Harmonics {
    pub fn cost(&self, beta: f64) -> f64 {
        let wave = |(&(even, odd), order): (&(f64, f64), f64)| {
            even * (order * beta).cos() + odd * (order * beta).sin()
        };
        self.mean + self.waves.iter().zip([2.0, 4.0]).map(wave).sum::<f64>()
    }

    /// Fits the harmonics to the cost at five values of β, evenly spread over the period.
    fn fitted(cost: impl Fn(f64) -> Result<f64>) -> Result<Self> {
        let mut found = Self::default();
        for beta in [-0.35, -0.15, 0.05, 0.25, 0.45].map(|share| share * PI) {
            let part = cost(beta)? / 5.0;
            found.mean += part;
            for (wave, order) in found.waves.iter_mut().zip([2.0, 4.0]) {
                wave.0 += 2.0 * part * (order * beta).cos();
                wave.1 += 2.0 * part * (order * beta).sin();
            }
        }
        Ok(found)
    }
}

impl From<Terms> for Harmonics {
    fn from(Terms { edge, triangle }: Terms) -> Self {
        Self { mean: -triangle / 2.0, waves: [(0.0, 0.0), (triangle / 2.0, edge)] }
    }
}

/// Compiles at the last and largest of `gammas`, and binds that schedule to the others. A γ too
/// small for its patterns is compiled on its own.
pub(super) fn scan(
    graph: &Graph,
    target: &Target,
    options: &CompileOptions,
    gammas: &[f64],
) -> Result<(Report, Vec<Harmonics>)> {
    let compiled_at = |gamma: f64| {
        let (gamma, beta) = (vec![gamma], vec![-FRAC_PI_8]);
        compile_once(graph, target, &CompileOptions { gamma, beta, ..options.clone() })
    };
    let largest = compiled_at(gammas[gammas.len() - 1])?;
    let total: f64 = largest.schedule.problem.edges.iter().map(|edge| edge.2).sum();
    let harmonics_at = |binder: &Binder<'_>, gamma: f64| {
        Harmonics::fitted(|beta| {
            let bound = binder.at(&Angles::qaoa([gamma], [beta]))?;
            Ok(total - 2.0 * sim::quick::expected_cut(&bound, SAMPLES, options.seed)?)
        })
    };
    let binder = Binder::new(&largest.schedule)?;
    let column = |(index, &gamma): (usize, &f64)| {
        options.monitor.step("landscape", index, gammas.len())?;
        // With no cost block the ions stay along x, where every term of the cost has the mean 0.
        if gamma == 0.0 {
            return Ok(Harmonics::default());
        }
        match harmonics_at(&binder, gamma) {
            Err(error) if error.kind() == ErrorKind::Limit => {
                harmonics_at(&Binder::new(&compiled_at(gamma)?.schedule)?, gamma)
            }
            found => found,
        }
    };
    let columns = parallel::try_indices(gammas.len(), |it| column((it, &gammas[it])))?;
    Ok((largest.report.clone(), columns))
}
