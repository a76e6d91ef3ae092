//! Means along other axes than z, each from a run that ends with perfect rotations before the readout.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use nalgebra::Vector3;

use super::energy::random_cut;
use super::uncertainty::Uncertainty;
use crate::graph::{PauliSum, PauliTerm, ProblemKind};
use crate::physics::turn::{Targets, Turn};
use crate::schedule::{Problem, Schedule};
use crate::sim::engines::{Prediction, Request};
use crate::sim::job::Job;
use crate::sim::model::Model;
use crate::sim::options::Engine;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// Below this share of its greatest length, the mean spin has no direction to speak of, and ξ² is left out.
const LEAST_CONTRAST: f64 = 1e-3;
/// The sums over all pairs of ions take time as the cube of their number, so ξ² is given up to this size.
const MAX_SQUEEZED_IONS: usize = 1000;

type Direction = Vector3<f64>;

/// Further runs of a job that has been run once.
pub(super) struct Readouts<'a> {
    pub job: &'a Job<'a>,
    /// The engine that the user has asked for, and the number of samples of the first run.
    pub engine: Engine,
    pub samples: Option<usize>,
}

/// The rotation that turns a direction to z.
fn onto_z(ions: Targets<'static>, direction: &Direction) -> Turn<'static> {
    let axis = direction.cross(&Direction::z()).try_normalize(1e-12).unwrap_or(Direction::y());
    let angle = if direction.z == 0.0 { FRAC_PI_2 } else { direction.z.clamp(-1.0, 1.0).acos() };
    Turn { ions, axis: axis.into(), angle, depolarises: Some(0.0) }
}

/// Terms that agree on the letter of each ion, so that one run reads them all.
struct Setting {
    letters: Vec<Option<usize>>,
    terms: Vec<PauliTerm>,
}

fn settings(terms: impl Iterator<Item = PauliTerm>, ions: usize) -> Vec<Setting> {
    let mut all: Vec<Setting> = Vec::new();
    for term in terms {
        let fits = |it: &Setting| {
            term.factors
                .iter()
                .all(|&(ion, letter)| it.letters[ion].is_none_or(|own| own == letter))
        };
        let index = all.iter().position(fits).unwrap_or(all.len());
        all.extend(
            (index == all.len()).then(|| Setting { letters: vec![None; ions], terms: Vec::new() }),
        );
        term.factors.iter().for_each(|&(ion, letter)| all[index].letters[ion] = Some(letter));
        all[index].terms.push(term);
    }
    all
}

/// The ion of each qubit of an observable. Qubit k is the node with the label k, if the labels are such
/// numbers. Otherwise it is the k-th ion that carries a node.
fn ions_of_qubits(schedule: &Schedule) -> Vec<usize> {
    let mut ions =
        Vec::from_iter((0..schedule.ions.len()).filter(|ion| !schedule.idle_ions.contains(ion)));
    let register = schedule.ions[ions[0]].split_once('[').map_or("", |parts| parts.0);
    let number = |&ion: &usize| {
        let label = schedule.ions[ion].strip_prefix(register)?;
        label.trim_matches(['[', ']', '$']).parse::<usize>().ok()
    };
    if let Some(mut numbers) = ions.iter().map(number).collect::<Option<Vec<usize>>>() {
        numbers.sort_unstable();
        if numbers.iter().copied().eq(0..ions.len()) {
            ions.order_by_key(number);
        }
    }
    ions
}

impl Readouts<'_> {
    /// Runs `schedule`, which has the job's events, with these rotations before the readout.
    fn run<'b>(
        &self,
        schedule: &'b Schedule,
        turns: Vec<Turn<'static>>,
        wanted: Request,
    ) -> Result<(Job<'b>, Prediction)> {
        let Request { seed, monitor, negligible_work, .. } = self.job.request.clone();
        let request = Request {
            samples: self.samples,
            seed,
            monitor,
            negligible_work,
            for_report: true,
            ..wanted
        };
        // `analytic` may be unable to take the extra rotations, so `auto` chooses again.
        let chooses_again = self.engine == Engine::Auto && self.job.engine == Engine::Analytic;
        let engine = if chooses_again { Engine::Auto } else { self.job.engine };
        let job = Job::plan(
            schedule,
            Model { before_readout: turns, ..self.job.model.clone() },
            engine,
            request,
        )?;
        let prediction = job.run()?;
        Ok((job, prediction))
    }

    /// The mean of each ion along a direction.
    pub fn spins(&self, direction: Direction) -> Result<Vec<f64>> {
        let (schedule, turns) =
            (self.job.evolution.schedule, vec![onto_z(Targets::All, &direction)]);
        let request = Request { correlations: true, spins: true, ..Request::default() };
        Ok(self.run(schedule, turns, request)?.1.spins(schedule.ions.len()))
    }

    /// The mean of a sum of terms, with its standard uncertainty. The rotations turn all their letters to Z.
    fn mean(&self, terms: &[PauliTerm], turns: Vec<Turn<'static>>) -> Result<(f64, f64)> {
        let (own, spread) = (
            self.job.evolution.schedule,
            terms.iter().fold(0.0, |sum, it| it.coefficient.hypot(sum)),
        );
        let ions = own.ions.len();
        if terms.iter().any(|term| term.factors.len() > 2) {
            let (job, prediction) =
                self.run(own, turns, Request { bit_strings: true, ..Request::default() })?;
            let distribution = prediction.distribution.as_ref();
            let distribution = distribution
                .ok_or_else(|| Error::unsupported("the engine gives no bit strings"))?;
            let masks = terms.iter().map(|term| term.factors.iter().map(|it| 1 << it.0).sum());
            let mean = distribution
                .moments(ions, masks)
                .iter()
                .zip(terms)
                .map(|(it, term)| it * term.coefficient)
                .sum();
            let job = job.knowing(self.job.pulse_errors());
            return Ok((
                mean,
                spread * Uncertainty::of(&job, &prediction).relative_to_spread(&prediction),
            ));
        }
        // The engines give the mean of the problem's energy at any size, so the terms take its place.
        let mut problem =
            Problem { kind: ProblemKind::Ising, fields: vec![0.0; ions], ..Problem::default() };
        for PauliTerm { factors, coefficient } in terms {
            match factors[..] {
                [(u, _), (v, _)] => problem.edges.push((u, v, *coefficient)),
                _ => problem.fields[factors[0].0] += coefficient,
            }
        }
        let schedule = Schedule { problem, ..own.clone() };
        let (job, prediction) = self.run(&schedule, turns, Request::default())?;
        let error = Uncertainty::of(&job.knowing(self.job.pulse_errors()), &prediction).cut;
        let energy = 2.0 * (random_cut(&schedule.problem.edges) - prediction.cut.mean);
        Ok((energy, 2.0 * error.hypot(prediction.cut.std_error())))
    }

    /// The mean of a Pauli sum, with its standard uncertainty.
    pub fn observable(&self, sum: &PauliSum) -> Result<(f64, f64)> {
        let schedule = self.job.evolution.schedule;
        let ion_of_qubit = ions_of_qubits(schedule);
        if sum.qubits > ion_of_qubit.len() {
            let (qubits, nodes) = (sum.qubits, ion_of_qubit.len());
            return Err(Error::input(format!(
                "the observable is on {qubits} qubits, but the schedule has {nodes}"
            )));
        }
        let (mut mean, mut error) = (sum.constant, 0.0);
        for Setting { letters, terms } in
            settings(sum.terms.iter().map(|it| it.on_ions(&ion_of_qubit)), schedule.ions.len())
        {
            let turn = |(ion, letter): (usize, &Option<usize>)| {
                Some(onto_z(Targets::One(ion), &Direction::ith(letter.filter(|&it| it != 2)?, 1.0)))
            };
            let found = self.mean(&terms, letters.iter().enumerate().filter_map(turn).collect())?;
            // The runs share their samples and their model, so their errors are added in full.
            (mean, error) = (mean + found.0, error + found.1);
        }
        Ok((mean, error))
    }

    /// Wineland's `ξ² = N·min Var(S⊥) / |⟨S⟩|²` of the ions that carry a node, given their means along x, y and z.
    pub fn squeezing(&self, means: [&[f64]; 3]) -> Result<Option<f64>> {
        let ions = ions_of_qubits(self.job.evolution.schedule);
        let (total, count) = (
            Direction::from(means.map(|own| ions.iter().map(|&ion| own[ion]).sum())),
            ions.len() as f64,
        );
        let Some(along) =
            total.try_normalize(LEAST_CONTRAST * count).filter(|_| ions.len() <= MAX_SQUEEZED_IONS)
        else {
            return Ok(None);
        };
        let first = along.cross(&Direction::ith(along.iamin(), 1.0)).normalize();
        let second = along.cross(&first);
        let pairs = ions
            .iter()
            .enumerate()
            .flat_map(|(index, &v)| ions[..index].iter().map(move |&u| (u, v)));
        let term = |(u, v): (usize, usize)| PauliTerm {
            factors: vec![(u.min(v), 2), (u.max(v), 2)],
            coefficient: 2.0,
        };
        let terms = Vec::from_iter(pairs.map(term));
        // The variance in the plane across the mean is a quadratic form, which three directions determine.
        let variance = |direction: Direction| {
            Ok::<_, Error>(count + self.mean(&terms, vec![onto_z(Targets::All, &direction)])?.0)
        };
        let (a, b, between) =
            (variance(first)?, variance(second)?, variance((first + second) * FRAC_1_SQRT_2)?);
        let least = a.midpoint(b) - ((a - b) / 2.0).hypot(between - a.midpoint(b));
        Ok(Some(count * least.max(0.0) / total.norm_squared()))
    }
}
