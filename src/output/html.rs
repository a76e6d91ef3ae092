//! The report: one page that needs no other file and no network.

use std::io::{self, Write};

use super::objective::{Objective, method_name, seeks_energy, with_error};
use crate::draw::markup::{escape, message};
use crate::draw::timeline::{Detail, Timeline};
use crate::draw::{canvas, crystal, maps, pulse};
use crate::pipeline::{Comparison, compare_schedule};
use crate::schedule::Schedule;
use crate::sim::{self, Budget, SimulateOptions, Simulation};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::support::units::{counted, seconds, significant};
use crate::verify::{Verification, verify};

/// The trajectories or histories for each line of the error budget, where no engine is exact.
const SAMPLES: usize = 1000;
/// The report does not simulate if one line of the error budget would take more than about this
/// many nanoseconds.
const MAX_SIMULATION_NS: f64 = 1e10;
/// The verdict is a warning if the schedule keeps less than this share of the ideal gain over a
/// random guess.
const MIN_SHARE_OF_IDEAL: f64 = 0.25;
/// It is also a warning if the gain is less than this share of the best cut's gain.
const MIN_SHARE_OF_BEST: f64 = 0.01;

/// The most pulses whose loops are drawn. Each takes up to about 100 kB.
const PULSES_SHOWN: usize = 4;

/// A part of the report, or the reason why there is none.
type Part<T> = std::result::Result<T, String>;

fn part<T>(result: Result<T>) -> Result<Part<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        other => Ok(other.map_err(|error| message(error.message()))),
    }
}

/// Writes the report. `command` is the command line that reproduces it.
pub(super) fn write(
    schedule: &Schedule,
    timeline: Timeline,
    command: Option<&str>,
    monitor: &Monitor,
    out: &mut dyn Write,
) -> Result<()> {
    let mut picture = Vec::new();
    timeline.draw(schedule, Detail::ZOOMABLE, &mut picture)?;
    let verification = verify(schedule);
    let prediction = part(predict(schedule, monitor))?;
    let comparison = part(compare_schedule(schedule, monitor))?;

    let title = format!("{} ions on {}", schedule.ions.len(), escape(&schedule.device.target));
    writeln!(
        out,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<link rel=\"icon\" href=\"data:,\">\n\
         <title>ionweave: {title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>",
        include_str!("page.css")
    )?;
    verdict(&verification, prediction.as_ref().ok(), out)?;
    let stored: Vec<String> = schedule.warnings.iter().map(|it| message(it)).collect();
    let found = verification.warnings.iter().map(|it| message(it));
    for warning in stored.iter().cloned().chain(found.filter(|it| !stored.contains(it))) {
        writeln!(out, "<p class=\"warning\">Warning: {warning}</p>")?;
    }
    facts(schedule, &verification, out)?;
    writeln!(
        out,
        "<h2>Timeline</h2>\n<p class=\"hint\">\
         <button id=\"zoom-in\" aria-label=\"Zoom in\">+</button> \
         <button id=\"zoom-out\" aria-label=\"Zoom out\">−</button> \
         <button id=\"zoom-all\">all</button> Double-click or Ctrl-scroll to zoom, and drag to \
         move. Each lower row is an ion, named by its node.</p>\n<div id=\"timeline\">"
    )?;
    out.write_all(&picture)?;
    writeln!(out, "</div>")?;
    ions(schedule, out)?;
    pulses(schedule, out)?;
    writeln!(out, "<h2>Requested and realised couplings</h2>")?;
    maps::write(schedule, out)?;
    writeln!(out, "<h2>Comparison of methods</h2>")?;
    match &comparison {
        Ok(rows) => methods(schedule, &verification, prediction.as_ref().ok(), rows, out)?,
        Err(reason) => writeln!(out, "<p>Not compared: {reason}.</p>")?,
    }
    writeln!(out, "<h2>Error budget</h2>")?;
    match &prediction {
        Ok(prediction) => error_budget(prediction, out)?,
        Err(reason) => writeln!(out, "<p>Not simulated: {reason}.</p>")?,
    }
    let command = command.unwrap_or("ionweave emit SCHEDULE -o report.html");
    Ok(writeln!(
        out,
        "<h2>To reproduce</h2>\n<pre id=\"command\">{}</pre>\n<footer>Schedule by {}. Predictions \
         follow from the target's model; they are not measurements.</footer>\n<script>\n{}</script>\n</html>",
        escape(command),
        escape(&schedule.generator),
        include_str!("page.js")
    )?)
}

/// The ions at their places with the couplings of the first block, on a device with several modes or a layout.
fn ions(schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
    let (circuit, coupling) = (schedule.circuit(), &schedule.device.coupling);
    let is_known = coupling.layout.is_some() || coupling.modes.len() > 1;
    let Some(block) = circuit.blocks().find(|it| it.angle != 0.0).filter(|_| is_known) else {
        return Ok(());
    };
    let places = coupling.layout.as_ref().map(|layout| &layout.positions_m[..]);
    let edges = circuit.couplings[block.couplings].to_vec();
    writeln!(out, "<h2>The crystal</h2>\n<div id=\"crystal\">")?;
    let strip = crystal::strip(
        "The ions and the couplings of the first block",
        places,
        schedule.ions.len(),
        edges,
        "",
    );
    canvas::write("", &[strip], out)?;
    Ok(writeln!(out, "</div>")?)
}

/// The spectra and loops of the first few pulses that differ, on a device with modes.
fn pulses(schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
    let shown = pulse::distinct(schedule, PULSES_SHOWN);
    if !shown.is_empty() {
        writeln!(
            out,
            "<h2>Pulses and modes</h2>\n<p class=\"hint\">The first pulses that differ. A loop is a \
             mode's displacement α by the ion that drives it most, from the centre of its cell; it \
             ends at the dot. The loops of a pulse share one scale.</p>"
        )?;
    }
    for (place, pulse) in shown.iter().enumerate() {
        let open = if place == 0 { " open" } else { "" };
        writeln!(out, "<details class=\"pulse\"{open}><summary>{}</summary>", pulse.title())?;
        pulse.write_spectrum(out)?;
        pulse.write_loops(out)?;
        writeln!(out, "</details>")?;
    }
    Ok(())
}

struct Prediction {
    simulation: Simulation,
    budget: Budget,
    objective: Objective,
}

fn predict(schedule: &Schedule, monitor: &Monitor) -> Result<Prediction> {
    if !schedule.program.seeks_cut() {
        return Err(Error::unsupported(match schedule.program.is_measured() {
            true => "this program seeks no cut; simulate it with option `observables`",
            false => {
                "a block alone changes no cut; the comparison gives each method's predicted error"
            }
        }));
    }
    if sim::quick::estimated_work(schedule, SAMPLES).is_some_and(|work| work > MAX_SIMULATION_NS) {
        return Err(Error::limit("it would take minutes; simulate it with option `budget`"));
    }
    let options =
        SimulateOptions { budget: true, monitor: monitor.clone(), ..SimulateOptions::default() };
    let mut simulation = sim::simulate(schedule, &options)?;
    let budget =
        simulation.budget.take().ok_or_else(|| Error::unsupported("no engine gives one"))?;
    Ok(Prediction { objective: Objective::new(schedule, &simulation), simulation, budget })
}

fn verdict(
    verification: &Verification,
    prediction: Option<&Prediction>,
    out: &mut dyn Write,
) -> io::Result<()> {
    if let Some(first) = verification.violations.first() {
        let fault = message(&first.message);
        return writeln!(
            out,
            "<p id=\"verdict\" class=\"bad\">This schedule fails verification and should not be \
             run: {fault}.</p>"
        );
    }
    let fit = match verification.coupling_error {
        error @ ..1e-3 => format!("a coupling error of {}", significant(error, 2)),
        error => {
            format!("couplings that differ from the graph by {}%", significant(100.0 * error, 2))
        }
    };
    let mut sentence = format!("This schedule passes verification, with {fit}");
    let mut is_near_chance = false;
    if let Some(Prediction { simulation, budget, objective }) = prediction {
        let Objective { name, best, slope, .. } = objective;
        let std_error = slope.abs() * simulation.std_error.hypot(simulation.model_error);
        let gain = |cut: f64| cut - budget.random_cut;
        let least_clear_gain =
            (3.0 * simulation.std_error).max(MIN_SHARE_OF_BEST * gain(simulation.max_cut));
        is_near_chance = gain(simulation.expected_cut)
            <= least_clear_gain.max(MIN_SHARE_OF_IDEAL * gain(budget.ideal_cut));
        sentence += &format!(
            ", {}: its expected {name} is {}, where a random guess gives {} and the {best} {name} {} {}",
            if is_near_chance {
                "but would do little or no better than chance"
            } else {
                "and beats chance"
            },
            with_error(objective.of(simulation.expected_cut), 4, std_error, 1),
            significant(objective.of(budget.random_cut), 4),
            if simulation.max_cut_proven { "is" } else { "found is" },
            significant(objective.of(simulation.max_cut), 4),
        );
    }
    let class = if is_near_chance { " class=\"bad\"" } else { "" };
    writeln!(out, "<p id=\"verdict\"{class}>{sentence}.</p>")
}

fn facts(schedule: &Schedule, verification: &Verification, out: &mut dyn Write) -> io::Result<()> {
    let nodes = schedule.ions.len().saturating_sub(schedule.idle_ions.len());
    let mut graph = format!("{nodes} nodes, {} edges", schedule.problem.edges.len());
    if seeks_energy(schedule) {
        let fields = schedule.problem.fields.iter().filter(|&&field| field != 0.0).count();
        graph +=
            &format!(", {}, read as {}", counted(fields, "field"), schedule.problem.kind.name());
    }
    if let Some(divisor) = schedule.problem.normalized_by {
        graph += &format!(", weights divided by {}", significant(divisor, 4));
    }
    if !schedule.program.has_a_graph() {
        graph = format!("none: each block has its own couplings on {}", counted(nodes, "qubit"));
    }
    let sentences = schedule.program.describe(|it| significant(it, 4));
    let program = escape(&sentences.join(". "));
    let method = schedule.claim.as_ref().map_or("not recorded".into(), |it| escape(&it.method));
    let coherent = match verification.coherent_error {
        error if error.is_nan() => "not known".into(),
        error => format!(
            "{} of infidelity, from the carrier, open loops and flips of finite length",
            significant(error, 2)
        ),
    };
    writeln!(out, "<table id=\"facts\">")?;
    for (name, value) in
        [("Graph", graph), ("Program", program), ("Method", method), ("Coherent error", coherent)]
    {
        writeln!(out, "<tr><th>{name}<td>{value}")?;
    }
    writeln!(out, "</table>")
}

fn methods(
    schedule: &Schedule,
    verification: &Verification,
    prediction: Option<&Prediction>,
    rows: &[Comparison],
    out: &mut dyn Write,
) -> io::Result<()> {
    let seeks_cut = schedule.program.seeks_cut();
    let objective = if seeks_energy(schedule) { "energy" } else { "cut" };
    let cells = |pulses: usize, flips: usize, duration_s, error, predicted: Option<f64>| {
        let (duration, error) = (seconds(duration_s), significant(error, 2));
        let predicted = predicted.map_or("–".into(), |value| significant(value, 4));
        format!("<td>{pulses}<td>{flips}<td>{duration}<td>{error}<td>{predicted}")
    };
    let own = cells(
        schedule.pulse_count(),
        schedule.flip_count(),
        schedule.duration_s(),
        verification.coupling_error,
        prediction.map(|it| it.objective.of(it.simulation.expected_cut)),
    );
    writeln!(
        out,
        "<table id=\"methods\">\n<tr><th>method<th>pulses<th>flips<th>duration<th>coupling error\
         <th>predicted {}\n<tr class=\"own\"><td>this schedule{own}",
        if seeks_cut { objective } else { "error" }
    )?;
    for Comparison { method, report, refusal } in rows {
        let Some(report) = report else {
            let reason = message(refusal.as_deref().unwrap_or_default());
            writeln!(out, "<tr><td>{method}<td colspan=\"5\" class=\"hint\">{reason}")?;
            continue;
        };
        let sought =
            if seeks_energy(schedule) { report.predicted_energy } else { report.predicted_cut };
        let (cost, predicted) =
            (&report.cost, if seeks_cut { sought } else { report.predicted_error });
        let figures =
            cells(cost.pulses, cost.flips, cost.duration_s, report.coupling_error, predicted);
        writeln!(out, "<tr><td>{}{figures}", method_name(*method, report))?;
    }
    let angles = match !seeks_cut || schedule.circuit().blocks().count() > 1 {
        true => "this schedule's angles",
        false => "its own best angles",
    };
    writeln!(
        out,
        "</table>\n<p class=\"hint\">Each method compiles the whole graph for the same device, \
         with default options and {angles}. Their predictions are the compiler's estimates.</p>"
    )
}

fn error_budget(prediction: &Prediction, out: &mut dyn Write) -> io::Result<()> {
    let Prediction { simulation, budget, objective } = prediction;
    let largest = budget.items.iter().fold(0.0, |most, item| item.loss.abs().max(most));
    // The scale has a lower limit, so that rounding errors get no visible bar.
    let full = largest.max(1e-6 * budget.ideal_cut.abs()).max(f64::MIN_POSITIVE);
    let Objective { name, slope, .. } = objective;
    let ideal = significant(objective.of(budget.ideal_cut), 4);
    writeln!(out, "<table id=\"budget\">\n<tr><th>exact graph, no noise<th>{ideal}<td>")?;
    for item in &budget.items {
        writeln!(
            out,
            "<tr><td>{}<td>{}{}<td><div class=\"bar{}\" style=\"width: {:.1}%\"></div>",
            escape(&item.source),
            if slope * item.loss < 0.0 { "+" } else { "" },
            with_error(0.0 - slope * item.loss, 3, slope.abs() * item.std_error, 1),
            if item.loss < 0.0 { " gain" } else { "" },
            100.0 * item.loss.abs() / full
        )?;
    }
    writeln!(
        out,
        "<tr><th>expected {name}<th>{}<td>\n</table>\n<p class=\"hint\">The change in the expected {name} \
         from each source alone, by the {} engine; “overlap” is what they do together beyond their \
         sum.</p>",
        significant(objective.of(budget.expected_cut), 4),
        simulation.engine
    )?;
    let mut notes = simulation.notes.iter();
    notes.try_for_each(|note| writeln!(out, "<p class=\"hint\">Note: {}.</p>", message(note)))
}
