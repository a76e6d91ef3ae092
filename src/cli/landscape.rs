//! `ionweave landscape`.

use std::path::PathBuf;

use serde_json::json;

use super::console::Console;
use super::input::GraphArguments;
use super::sweep::{Files, GridArguments};
use super::{options, summary};
use crate::study::{Landscape, LandscapeOptions, Surface};
use crate::support::error::Result;
use crate::support::random::DEFAULT_SEED;
use crate::support::units::significant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A .csv file with a row for each point, or an .svg file of heat maps
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Dephasing rates Γ, with a row of maps for each [default: 0]
    #[arg(long, value_name = "Γ,…", value_delimiter = ',')]
    dephasing: Vec<f64>,
    /// Compile for this target and simulate with its noise, in place of the paper's model; the
    /// method is then auto by default
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<String>,
    /// Override one field of that target. Repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "target")]
    set: Vec<String>,
    /// The largest γ [default: fitted to the graph]
    #[arg(long, value_name = "G")]
    gamma_max: Option<f64>,
    /// The number of points along each axis
    #[arg(long, value_name = "N", default_value_t = LandscapeOptions::default().points)]
    points: usize,
    /// First scale the weights to a mean absolute value of 1
    #[arg(long)]
    normalize: bool,
    /// The same input, options and seed give the same bytes
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    #[command(flatten)]
    grid: GridArguments,
    #[command(flatten)]
    graph: GraphArguments,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let target = arguments.target.as_ref().map(|name| options::target(name, &arguments.set));
    let target = target.transpose()?;
    let inputs = target.iter().flat_map(|it| it.files()).chain([arguments.graph.path.as_path()]);
    let files = Files::plan(&arguments.output, &Vec::from_iter(inputs))?;
    let options = LandscapeOptions {
        grid: arguments.grid.grid(),
        dephasing: arguments.dephasing.clone(),
        gamma_max: arguments.gamma_max,
        points: arguments.points,
        normalize: arguments.normalize,
        seed: arguments.seed,
        target,
    };
    let input = arguments.graph.load(console)?;
    let landscape =
        Landscape::new(&input.graph, input.layers.as_ref(), &options, &console.monitor())?;
    for Surface { setting, warnings, .. } in &landscape.surfaces {
        for warning in warnings {
            console.tell("warning", &format!("{setting} at the largest γ: {warning}"));
        }
    }
    let title = format!("One QAOA layer on {}", arguments.graph.path.display());
    files.write(|out| landscape.write_csv(out), |out| landscape.write_svg(&title, out))?;
    let report = json!({ "surfaces": landscape.surfaces, "files": files.names() });
    console.report(&report, || describe(&landscape.surfaces) + &files.summary())
}

fn describe(surfaces: &[Surface]) -> String {
    let header = ["compilation", "Γ", "Ising time T", "best γ", "best β", "⟨C⟩", "gain over edges"];
    let shown = |figure: f64| if figure.is_nan() { "-".into() } else { significant(figure, 4) };
    let row = |surface: &Surface| {
        let figures = [surface.ising_time, surface.gamma, surface.beta, surface.cost, surface.gain];
        let names = [surface.setting.to_string(), surface.dephasing.to_string()];
        names.into_iter().chain(figures.map(shown)).collect()
    };
    summary::table(&header, surfaces.iter().map(row))
}
