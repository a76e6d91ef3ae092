//! `ionweave targets`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::console::Console;
use super::{options, summary};
use crate::device::Target;
use crate::study::{ModeOverview, Overview};
use crate::support::error::{Error, Result};
use crate::support::io::atomic;
use crate::support::units::{counted, seconds, significant};

/// The summary shows up to this many ions, and twice as many modes.
const SHOWN: usize = 12;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A built-in target, to print with the source of each value; or a target file
    #[arg(value_name = "NAME|FILE")]
    name: Option<String>,
    /// Show the modes, the couplings and a typical pulse with so many ions [default: as a file fixes]
    #[arg(long, value_name = "N", requires = "name")]
    ions: Option<usize>,
    /// Override one target field, such as coupling.com_hz=2.4e6. Repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "name")]
    set: Vec<String>,
    /// Give the couplings of one pulse at full amplitude and this detuning from the centre-of-mass mode
    #[arg(long, value_name = "HZ", requires = "name", allow_negative_numbers = true)]
    detuning: Option<f64>,
    /// An .svg file for a picture of the modes and couplings, or a .csv file for the couplings as a graph
    #[arg(short, long, value_name = "FILE", requires = "name")]
    output: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { name, ions, set, detuning, output } = arguments;
    let is_plain = ions.is_none() && set.is_empty() && detuning.is_none() && output.is_none();
    match name.as_ref().map(|name| (name, Target::builtin_text(name))) {
        None => list(console),
        Some((name, Ok(text))) if is_plain => {
            console.report(&Target::builtin(name)?, || text.to_owned())
        }
        Some((name, _)) => show(name, arguments, console),
    }
}

fn list(console: &Console) -> Result<()> {
    let targets: Vec<Target> =
        Target::builtin_names().map(Target::builtin).collect::<Result<_>>()?;
    let entries = targets
        .iter()
        .map(|target| json!({"name": target.name(), "description": target.description()}));
    let lines =
        targets.iter().map(|target| format!("{:<17}{}\n", target.name(), target.description()));
    let caveat = "\nThese are models, not calibrations. `ionweave targets NAME > mine.yaml` gives one to edit.";
    console.report(&json!({"targets": entries.collect::<Vec<_>>()}), || {
        lines.collect::<String>() + caveat
    })
}

fn show(name: &str, arguments: &Arguments, console: &Console) -> Result<()> {
    let output = arguments.output.as_deref();
    let is = |path: &Path, suffix: &str| {
        path.extension().is_some_and(|it| it.eq_ignore_ascii_case(suffix))
    };
    if let Some(path) = output.filter(|path| !is(path, "svg") && !is(path, "csv")) {
        return Err(Error::input(format!("cannot write {}", path.display()))
            .with_help("-o takes an .svg or a .csv file; --json prints the numbers"));
    }
    let target = options::target(name, &arguments.set)?;
    atomic::check_outputs(output.as_slice(), &Vec::from_iter(target.files()))?;
    console.reader_notes(target.notes());
    let overview = Overview::new(&target, arguments.ions)?;
    let overview = arguments.detuning.into_iter().try_fold(overview, Overview::at_detuning)?;
    console.warn(&overview.warnings);
    output.map_or(Ok(()), |path| {
        atomic::write(path, |out| {
            if is(path, "csv") { overview.write_csv(out) } else { overview.write_svg(out) }
        })
    })?;
    let wrote = output.map(|path| format!("wrote {}\n", path.display())).unwrap_or_default();
    console.report(&overview, || describe(&overview) + &wrote)
}

fn describe(overview: &Overview) -> String {
    let Overview { target, ions, modes, couplings, pulse, device, .. } = overview;
    let shown = SHOWN.min(*ions);
    let header = |names: &[&str]| -> Vec<String> {
        let numbers = (0..shown).map(|ion| format!("ion {ion}"));
        names.iter().map(|&name| name.to_owned()).chain(numbers).collect()
    };
    let mut text = format!("{target} with {ions} ions, coupled along {}\n\n", device.axis);
    if let Some(first) = modes.first() {
        let (entries, decimals) =
            if first.lamb_dicke.is_some() { ("η", 4) } else { ("g in rad/s", 0) };
        let row = |(index, mode): (usize, &ModeOverview)| {
            let kilohertz = |hz: f64| format!("{:.3}", hz / 1e3);
            let start = [
                index.to_string(),
                mode.frequency_hz.map_or("?".into(), kilohertz),
                kilohertz(mode.offset_hz),
            ];
            let values = mode.lamb_dicke.as_ref().unwrap_or(&mode.g)[..shown].iter();
            start.into_iter().chain(values.map(|value| format!("{value:.decimals$}"))).collect()
        };
        let rows = modes.iter().enumerate().take(2 * SHOWN).map(row);
        let table = summary::table(&header(&["mode", "kHz", "offset"]), rows);
        text += &format!("{}, with each ion's {entries}\n{table}\n", counted(modes.len(), "mode"));
    }
    let row = |(ion, row): (usize, &Vec<f64>)| {
        let values = row[..shown].iter().map(|&it| significant(it, 4));
        [format!("ion {ion}")].into_iter().chain(values).collect()
    };
    let table = summary::table(&header(&[""]), couplings[..shown].iter().enumerate().map(row));
    let when = match overview.detuning_hz {
        Some(hz) => format!("at full amplitude and a detuning of {} kHz", significant(hz / 1e3, 3)),
        None if modes.is_empty() => "at full amplitude".to_owned(),
        None => "over the typical pulse".to_owned(),
    };
    text += &format!("couplings J in rad/s, {when}\n{table}");
    if *ions > shown || modes.len() > 2 * SHOWN {
        text += "(the first ions and modes; --json gives all)\n";
    }
    let (angle, length) = (significant(pulse.angle, 2), seconds(pulse.duration_s));
    text += &format!(
        "\na typical pulse gives θ = {angle} (root mean square over the pairs) in {length}"
    );
    text.extend(
        pulse.detuning_hz.map(|hz| format!(", at a detuning of {} kHz", significant(hz / 1e3, 3))),
    );
    text.extend((pulse.ramp_s > 0.0).then(|| format!(", with edges of {}", seconds(pulse.ramp_s))));
    text + "\n"
}
