//! `ionweave simulate`.

use std::path::PathBuf;

use super::console::Console;
use super::input::consistent_schedule;
use super::options::apply_set;
use super::summary::table;
use super::sweep::Files;
use crate::graph::PauliSum;
use crate::output::objective::{self, Objective};
use crate::pipeline::upgrades;
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::sim::{BestCut, Budget, Engine, SimulateOptions, Simulation, Upgrade, simulate};
use crate::study::TimeSeries;
use crate::support::error::Result;
use crate::support::random::DEFAULT_SEED;
use crate::support::sorting::Sorting;
use crate::support::units::significant;

/// The most rows of a list in the summary.
const MAX_ROWS: usize = 64;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A schedule, as YAML or JSON
    schedule: PathBuf,
    #[command(flatten)]
    model: ModelArguments,
    /// Change a key of the file's device for this run, as in noise.dephasing=5
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Draw this many shots, and give the best cut among them
    #[arg(long, value_name = "N")]
    shots: Option<usize>,
    /// Give the probability of every bit string
    #[arg(long)]
    probabilities: bool,
    /// Give ⟨Z_u Z_v⟩ for every edge
    #[arg(long)]
    correlations: bool,
    /// Give ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ for every ion, ⟨Z_u Z_v⟩ for every edge, and the squeezing ξ²
    #[arg(long)]
    observables: bool,
    /// Give the mean of the Pauli sum in this file
    #[arg(long, value_name = "FILE")]
    observable: Option<PathBuf>,
    /// Give the fidelity above 20 ions too, where it takes a second state vector
    #[arg(long)]
    fidelity: bool,
    /// Show what the approximation and each noise source cost
    #[arg(long)]
    budget: bool,
    /// For a quench: ⟨X⟩, ⟨Z⟩ and ⟨ZZ⟩ after each step, to a .csv table or an .svg plot. Repeatable
    #[arg(short = 'o', long, value_name = "FILE")]
    series: Vec<PathBuf>,
}

/// How the prediction is made.
#[derive(clap::Args)]
pub(super) struct ModelArguments {
    /// auto, statevector, lindblad, trajectory, analytic, motion, laser, pauli or wigner
    #[arg(long, default_value_t)]
    engine: Engine,
    /// Leave out every noise key
    #[arg(long)]
    noiseless: bool,
    /// The number of trajectories, or of the histories that `analytic` samples
    #[arg(long, value_name = "N")]
    trajectories: Option<usize>,
    /// Sample until the standard error of the expected cut is at most this
    #[arg(long, value_name = "E")]
    std_error: Option<f64>,
    /// Start a block from |+…+⟩ instead of |0…0⟩
    #[arg(long)]
    from_plus: bool,
    /// The seed of all that is sampled
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
}

impl ModelArguments {
    pub fn options(&self, console: &Console) -> SimulateOptions {
        SimulateOptions {
            engine: self.engine,
            noiseless: self.noiseless,
            trajectories: self.trajectories,
            std_error: self.std_error,
            from_plus: self.from_plus,
            seed: self.seed,
            monitor: console.monitor(),
            ..SimulateOptions::default()
        }
    }
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let mut schedule = consistent_schedule(&arguments.schedule, console)?;
    apply_set(&arguments.set, |key, value| schedule.device.set(key, value))?;
    let observable = arguments.observable.as_ref().map(PauliSum::load).transpose()?;
    observable.iter().for_each(|sum| console.reader_notes(sum.notes()));
    let options = SimulateOptions {
        observable,
        shots: arguments.shots,
        probabilities: arguments.probabilities,
        correlations: arguments.correlations,
        observables: arguments.observables,
        fidelity: arguments.fidelity,
        budget: arguments.budget,
        ..arguments.model.options(console)
    };
    let inputs = [&arguments.schedule].into_iter().chain(&arguments.observable);
    let files = Files::plan(&arguments.series, &Vec::from_iter(inputs.map(PathBuf::as_path)))?;
    let (series, mut simulation) = match arguments.series.is_empty() {
        true => (None, simulate(&schedule, &options)?),
        false => TimeSeries::with_simulation(&schedule, &options)
            .map(|(series, it)| (Some(series), it))?,
    };
    if let Some(budget) = simulation.budget.as_mut() {
        budget.upgrades = upgrades(&schedule, budget, &options.monitor)?;
    }
    if let Some(series) = series {
        files.write(|out| series.write_csv(out), |out| series.write_svg(out))?;
    }
    console.notes(&simulation.notes);
    console.report(&simulation, || summary(&schedule, &simulation) + &files.summary())
}

pub(super) fn row(label: &str, value: impl std::fmt::Display) -> String {
    format!("{label:<21}{value}\n")
}

pub(super) fn with_error(value: f64, std_error: f64) -> String {
    objective::with_error(value, 6, std_error, 2)
}

/// The row that compares a cut with the best one.
pub(super) fn ratio_row(ratio: Option<f64>, max_cut: f64, proven: bool) -> String {
    let best = if proven { "the optimum" } else { "the best found" };
    let describe = |ratio| format!("{ratio:.4} of {best}, {}", significant(max_cut, 6));
    ratio.map_or_else(String::new, |ratio| row("approximation ratio", describe(ratio)))
}

/// The name of what the user's problem optimises, and the factor that turns an energy into it.
pub(super) fn own_quantity(schedule: &Schedule) -> (&'static str, f64) {
    if schedule.problem.maximized { ("objective", -1.0) } else { ("energy", 1.0) }
}

/// The rows that compare an energy with the least one.
pub(super) fn least_energy_rows(
    schedule: &Schedule,
    ratio: Option<f64>,
    least: f64,
    proven: bool,
) -> String {
    let (label, best) = match schedule.problem.objective(least) {
        Some(greatest) => (if proven { "maximum" } else { "maximum found" }, greatest),
        None => (if proven { "least energy" } else { "least energy found" }, least),
    };
    let mut text = row(label, significant(best, 6));
    let describe = |ratio| format!("{ratio:.4} of the way there from a random guess");
    text.extend(ratio.map(|ratio| row("approximation ratio", describe(ratio))));
    text
}

pub(super) fn best_cut_rows(best: &BestCut) -> String {
    let side =
        |labels: &[String]| labels.iter().map(|label| shown(label)).collect::<Vec<_>>().join(" ");
    row("best cut", significant(best.value, 6))
        + &row("  side 0", side(&best.sides[0]))
        + &row("  side 1", side(&best.sides[1]))
}

/// A label, in quotes if it is empty or holds spaces or control characters.
fn shown(label: &str) -> String {
    let plain = !label.is_empty() && !label.contains(|c: char| c.is_whitespace() || c.is_control());
    if plain { label.to_owned() } else { format!("{label:?}") }
}

fn cut_rows(schedule: &Schedule, simulation: &Simulation) -> String {
    let Simulation { expected_cut, approximation_ratio, max_cut, max_cut_proven, .. } = *simulation;
    let std_error = simulation.std_error.hypot(simulation.model_error);
    let scale = schedule.problem.normalized_by;
    let energy_error = 2.0 * std_error * scale.unwrap_or(1.0);
    let (name, sign) = own_quantity(schedule);
    let energy = row(
        &format!("expected {name}"),
        with_error(sign * simulation.expected_energy, energy_error),
    );
    if let Some(least) = simulation.min_energy {
        return energy + &least_energy_rows(schedule, approximation_ratio, least, max_cut_proven);
    }
    if schedule.program.kind == ProgramKind::Quench {
        return energy;
    }
    let mut text = row("expected cut", with_error(expected_cut, std_error));
    text.extend(
        scale.map(|scale| row("  in original weights", significant(expected_cut * scale, 6))),
    );
    text + &ratio_row(approximation_ratio, max_cut, max_cut_proven)
}

fn summary(schedule: &Schedule, simulation: &Simulation) -> String {
    let engine = simulation.engine;
    let plays_trajectories = matches!(engine, Engine::Trajectory | Engine::Laser | Engine::Wigner);
    let unit = if plays_trajectories { "trajectories" } else { "histories of each ion" };
    let samples = simulation.trajectories.map(|count| format!(", {count} {unit}"));
    let mut text = row("engine", format!("{engine}{}", samples.unwrap_or_default()));
    text.extend(schedule.program.has_a_graph().then(|| cut_rows(schedule, simulation)));
    let observable = simulation.observable.zip(simulation.observable_error);
    text.extend(observable.map(|(mean, error)| row("observable", with_error(mean, error))));
    for (label, value) in [
        ("chance of optimum", simulation.optimal_probability),
        ("fidelity", simulation.fidelity),
        ("squeezing ξ²", simulation.squeezing),
        ("leak past cut-off", simulation.leak),
    ] {
        text.extend(value.map(|value| row(label, significant(value, 4))));
    }
    match (&simulation.best_cut, simulation.best_energy) {
        (Some(best), Some(energy)) => {
            text += &row("best energy", format!("{}, at {}", significant(energy, 6), best.bits));
        }
        (best, _) => text.extend(best.as_ref().map(best_cut_rows)),
    }
    text.extend(
        simulation.budget.as_ref().map(|it| budget_rows(it, &Objective::new(schedule, simulation))),
    );
    if let Some(probabilities) = &simulation.probabilities {
        let rows = probabilities.iter().map(|(bits, &p)| (bits.as_str(), p));
        text += &largest("probabilities", rows.collect(), |p| significant(p, 6));
    }
    if let Some(counts) = &simulation.counts {
        let rows = counts.iter().map(|(bits, &count)| (bits.as_str(), count as f64));
        text += &largest("counts", rows.collect(), |count| count.to_string());
    }
    if let (Some(x), Some(y), Some(z)) = (&simulation.x, &simulation.y, &simulation.z) {
        text += &format!("\n{}", row("observables", "⟨X⟩        ⟨Y⟩        ⟨Z⟩"));
        for (label, ((x, y), z)) in schedule.ions.iter().zip(x.iter().zip(y).zip(z)) {
            text += &row(&format!("  {} ", shown(label)), format!("{x:+.6}  {y:+.6}  {z:+.6}"));
        }
    }
    if let Some(correlations) = &simulation.correlations {
        text += "\ncorrelations\n";
        for &(u, v, zz) in correlations {
            let pair = format!("  {} {} ", shown(&schedule.ions[u]), shown(&schedule.ions[v]));
            text += &row(&pair, format!("{zz:+.6}"));
        }
    }
    text
}

fn budget_rows(budget: &Budget, objective: &Objective) -> String {
    let Objective { name, slope, .. } = *objective;
    let [ideal, expected, random] =
        [budget.ideal_cut, budget.expected_cut, budget.random_cut].map(|it| objective.of(it));
    // Every row has the decimals that give the ideal cut six figures.
    let scale = ideal.abs().max(random.abs()).max(1e-12);
    let decimals = (5.0 - scale.log10().floor()).max(0.0) as usize;
    let figure = |value: f64| {
        let shown = if value.abs() < 0.5 * 0.1f64.powi(decimals as i32) { 0.0 } else { value };
        format!("{shown:>width$.decimals$}", width = decimals.max(5) + 4)
    };
    let mut text = format!("\nerror budget\n{}", row(&format!("  ideal {name}"), figure(ideal)));
    for item in &budget.items {
        let error = (item.std_error > 0.0)
            .then(|| format!(" ± {}", significant(slope.abs() * item.std_error, 2)));
        text += &row(
            &format!("  {}", item.source),
            figure(-slope * item.loss) + &error.unwrap_or_default(),
        );
    }
    text + &row(&format!("  expected {name}"), figure(expected))
        + &row("  random guess", figure(random))
        + &upgrade_rows(budget, objective)
}

fn upgrade_rows(budget: &Budget, objective: &Objective) -> String {
    if budget.upgrades.is_empty() {
        return String::new();
    }
    let cells = |it: &Upgrade| {
        let error = objective.slope.abs() * it.predicted_cut_error;
        let predicted = objective::with_error(objective.of(it.predicted_cut), 4, error, 1);
        vec![it.change.clone(), predicted, format!("{:.0}%", 100.0 * it.kept_gain.max(0.0).abs())]
    };
    let header = [
        "change".to_owned(),
        format!("predicted {}", objective.name),
        "of a noiseless layer's gain".to_owned(),
    ];
    format!(
        "\nScattering limits this device. Compiled again for a better one, the job would give:\n{}",
        table(&header, budget.upgrades.iter().map(cells))
    )
}

/// The bit strings with the largest values.
fn largest(title: &str, mut rows: Vec<(&str, f64)>, show: impl Fn(f64) -> String) -> String {
    rows.order_by(|a, b| b.1.total_cmp(&a.1));
    let mut text = format!("\n{title}, with ion 0 leftmost\n");
    text.extend(
        rows.iter().take(MAX_ROWS).map(|&(bits, value)| format!("  {bits}  {}\n", show(value))),
    );
    if rows.len() > MAX_ROWS {
        text += &format!("  and {} more, which --json lists\n", rows.len() - MAX_ROWS);
    }
    text
}
