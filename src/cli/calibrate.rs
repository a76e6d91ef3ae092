//! `ionweave calibrate`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;

use super::console::Console;
use super::numbered::NumberedFiles;
use super::options::target;
use super::score::CountsArguments;
use super::summary::table;
use crate::calibrate::{Calibration, Change, PlanOptions, fit_named, plan};
use crate::device::Target;
use crate::output::Format;
use crate::schedule::Schedule;
use crate::score::Counts;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, atomic};
use crate::support::parallel;
use crate::support::random::DEFAULT_SEED;
use crate::support::units::{counted, seconds, significant};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    step: Step,
}

#[derive(clap::Subcommand)]
enum Step {
    /// Write short schedules that measure the modes, each ion's force, the temperature and the readout
    Plan(PlanArguments),
    /// Write the target that best explains their counts; exit 1 if none does
    Fit(FitArguments),
}

#[derive(clap::Args)]
struct TargetArguments {
    /// A built-in target or a target file
    #[arg(long, value_name = "NAME|FILE")]
    target: String,
    /// Override one target field, such as noise.mean_phonons=0.2. Repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(clap::Args)]
struct PlanArguments {
    #[command(flatten)]
    device: TargetArguments,
    /// The number of ions, unless the target fixes it
    #[arg(long, value_name = "N")]
    ions: Option<usize>,
    /// The number of schedules [default: two for each ion, and at least 12]
    #[arg(long, value_name = "K")]
    probes: Option<usize>,
    /// The shots that each will get
    #[arg(long, value_name = "N", default_value_t = PlanOptions::default().shots)]
    shots: u64,
    /// How far the modes may have moved since the target was written, beyond its uncertainty
    #[arg(long, value_name = "HZ", default_value_t = 0.0)]
    drift: f64,
    /// The same target, options and seed give the same probes
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// A file to write, in any format of `compile`. The probe's number replaces {} in the name, or else comes before the
    /// suffix. Repeatable
    #[arg(short, long = "output", value_name = "FILE", required = true)]
    outputs: Vec<PathBuf>,
    /// The format, in place of the suffix's
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
}

#[derive(clap::Args)]
struct FitArguments {
    #[command(flatten)]
    device: TargetArguments,
    /// Each probe's schedule, followed by its counts in any form that `score` reads
    #[arg(value_name = "SCHEDULE COUNTS", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    counts: CountsArguments,
    /// The new target as .yaml, or a plot of the data against the fit as .svg. Repeatable
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let (Step::Plan(PlanArguments { device, .. }) | Step::Fit(FitArguments { device, .. })) =
        &arguments.step;
    let target = target(&device.target, &device.set)?;
    console.reader_notes(target.notes());
    match &arguments.step {
        Step::Plan(arguments) => run_plan(arguments, &target, console),
        Step::Fit(arguments) => run_fit(arguments, &target, console),
    }
}

fn run_plan(arguments: &PlanArguments, target: &Target, console: &Console) -> Result<()> {
    let PlanArguments { ions, probes, shots, drift, seed, .. } = *arguments;
    let planned = plan(
        target,
        &PlanOptions { ions, probes, shots, drift_hz: drift, seed, monitor: console.monitor() },
    )?;
    let (schedules, inputs) = (&planned.schedules, Vec::from_iter(target.files()));
    let (count, ions) = (schedules.len(), schedules[0].ions.len());
    console.warn(&target.warnings(ions));
    let files = NumberedFiles::plan(&arguments.outputs, arguments.format, count, &inputs)?;
    files.write(schedules, console)?;
    let (frequency_hz, rabi) = (planned.frequency_uncertainty_hz, planned.rabi_uncertainty);
    let probe = |(schedule, index): (&Schedule, usize)| json!({"duration_s": schedule.duration_s(), "files": files.names_of(index)});
    let report = json!({
        "ions": ions,
        "probes": Vec::from_iter(schedules.iter().zip(0..).map(probe)),
        "frequency_uncertainty_hz": frequency_hz,
        "rabi_uncertainty": rabi,
        "files": files.names(),
    });
    console.report_beside(files.uses_stdout(), &report, || {
        let total_s = shots as f64 * schedules.iter().map(Schedule::duration_s).sum::<f64>();
        let (first, last) = (files.names_of(0).join(" "), files.names_of(count - 1).join(" "));
        format!(
            "{} for {ions} ions; {shots} shots of each take {}, without the cooling\n\
             they should give the modes to about {} Hz, and the Rabi rates to about {}%\nwrote {}",
            counted(count, "probe"),
            seconds(total_s),
            significant(frequency_hz, 2),
            significant(100.0 * rabi, 2),
            if count == 1 { first } else { format!("{first} to {last}") }
        )
    })
}

#[derive(Serialize)]
struct FitReport<'a> {
    #[serde(flatten)]
    calibration: &'a Calibration,
    files: Vec<String>,
}

fn run_fit(arguments: &FitArguments, target: &Target, console: &Console) -> Result<()> {
    let (pairs, odd) = arguments.files.as_chunks::<2>();
    if let [last] = odd {
        return Err(Error::input(format!("{} has no counts after it", last.display()))
            .with_help("give each probe's schedule and then its counts"));
    }
    let has_suffix = |path: &Path, suffixes: &[&str]| {
        path.extension().is_some_and(|it| suffixes.iter().any(|own| it.eq_ignore_ascii_case(own)))
    };
    let (outputs, is_plot) =
        (Vec::from_iter(arguments.outputs.iter().map(PathBuf::as_path)), |path: &Path| {
            has_suffix(path, &["svg"])
        });
    if let Some(other) = outputs
        .iter()
        .find(|it| !has_suffix(it, &["svg", "yaml", "yml"]) && !atomic::is_standard_output(it))
    {
        return Err(Error::input(format!("cannot write {}", other.display()))
            .with_help("-o takes .yaml for the target and .svg for the plot"));
    }
    atomic::check_outputs(
        &outputs,
        &Vec::from_iter(arguments.files.iter().map(PathBuf::as_path).chain(target.files())),
    )?;
    let name = |index: usize| {
        format!(
            "pair {} ({} and {})",
            index + 1,
            pairs[index][0].display(),
            pairs[index][1].display()
        )
    };
    let options = arguments.counts.options();
    let read = |(index, [schedule, counts]): (usize, &[PathBuf; 2])| {
        let loaded = Source::load(schedule).and_then(|source| {
            let schedule = Schedule::read(&source)?;
            Counts::load_with(counts, &schedule, &options).map(|counts| (schedule, counts))
        });
        loaded.map_err(|error| error.within(name(index)))
    };
    let measured = parallel::try_indices(pairs.len(), |it| read((it, &pairs[it])))?;
    measured.iter().for_each(|(_, counts)| console.reader_notes(counts.warnings()));
    let calibration = fit_named(target, &measured, &name, &console.monitor())?;
    let failure = calibration.target().err();
    let written =
        Vec::from_iter(outputs.into_iter().filter(|path| failure.is_none() || is_plot(path)));
    let draft = |path: &&Path| {
        atomic::Draft::new(path, |out| {
            if is_plot(path) { calibration.write_svg(out) } else { calibration.write_yaml(out) }
        })
    };
    let drafts = written.iter().map(draft).collect::<Result<_>>()?;
    atomic::defer_interrupts();
    atomic::publish(drafts)?;
    console.notes(&calibration.notes);
    let report = FitReport {
        calibration: &calibration,
        files: written.iter().map(|it| it.display().to_string()).collect(),
    };
    let uses_stdout = written.iter().any(|path| atomic::is_standard_output(path));
    console.report_beside(uses_stdout, &report, || summary(&report))?;
    failure.map_or(Ok(()), Err)
}

/// A value with its uncertainty, or a word if the counts do not determine it.
fn cell(change: &Change, text: String) -> String {
    if change.determined { text } else { "not determined".into() }
}

fn summary(FitReport { calibration, files }: &FitReport<'_>) -> String {
    let Calibration { chi_squared, degrees_of_freedom, sigmas, mean_phonons, .. } = calibration;
    let shots: u64 = calibration.probes.iter().map(|it| it.shots).sum();
    let mut text = format!(
        "{}, {shots} shots: χ² is {chi_squared:.0} for {degrees_of_freedom:.0} degrees of freedom, {sigmas:+.1} σ\n",
        counted(calibration.probes.len(), "probe")
    );
    let wrote = files.iter().filter(|it| *it != "-").map(|name| format!("wrote {name}\n"));
    if !calibration.explained {
        text.extend(wrote);
        return text;
    }
    let mode = |(index, it): (usize, &Change)| {
        let change = format!("{:+.0} ± {:.0}", it.after - it.before, it.uncertainty.ceil());
        vec![index.to_string(), format!("{:.3}", it.after / 1e3), cell(it, change)]
    };
    text += &format!(
        "\n{}",
        table(
            &["mode", "kHz", "change in Hz"],
            calibration.frequencies_hz.iter().enumerate().map(mode)
        )
    );
    let chance = |it: &Change| {
        cell(it, format!("{:.4} → {:.4} ± {:.4}", it.before, it.after, it.uncertainty))
    };
    let ion = |(ion, it): (usize, &Change)| {
        let change = format!(
            "{:+.2} ± {:.2}",
            100.0 * (it.after / it.before - 1.0),
            100.0 * it.uncertainty / it.before
        );
        let readout = [&calibration.readout_01[ion], &calibration.readout_10[ion]].map(chance);
        [&[ion.to_string(), format!("{:.3}", it.after / 1e3), cell(it, change)][..], &readout]
            .concat()
    };
    let header = ["ion", "Rabi rate in kHz", "change in %", "0 read as 1", "1 read as 0"];
    text += &format!("\n{}", table(&header, calibration.rabi_hz.iter().enumerate().map(ion)));
    let phonons = format!(
        "{:.3} → {:.3} ± {:.3}",
        mean_phonons.before, mean_phonons.after, mean_phonons.uncertainty
    );
    text += &format!("\nmean phonons  {}\n", cell(mean_phonons, phonons));
    text.extend(wrote);
    text
}
