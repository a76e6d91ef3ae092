//! Time series and landscapes on a target, against matrix exponentials.

use std::f64::consts::{FRAC_PI_2, PI};

use ionweave::graph::ProblemKind;
use ionweave::sim::SimulateOptions;
use ionweave::study::{Landscape, LandscapeOptions, TimeSeries};
use ionweave::{Graph, Monitor, Target};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Complex;

use super::exact::{self, State, evolved, tilted};
use super::{compiled, qaoa, target, with_quick_flips};
use crate::common::{json, project, refusal};

fn triangle() -> Graph {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (0, 2, 0.5), (1, 2, -0.7)]).unwrap();
    graph.with_fields(ProblemKind::Ising, vec![0.4, 0.0, -0.6], 0.0).unwrap()
}

fn mean(state: &State, operator: &DMatrix<f64>) -> f64 {
    state.dotc(&(operator.map(Complex::from) * state)).re
}

#[test]
fn a_time_series_follows_the_exact_evolution() {
    let mut options = SimulateOptions::default();
    options.noiseless = true;
    let (x, z) = (|ion| tilted(3, ion, FRAC_PI_2), |ion| tilted(3, ion, 0.0));
    let cases = [
        ("010", [0.0, PI, 0.0], 0.8),
        ("plus", [FRAC_PI_2; 3], 0.8),
        ("plus", [FRAC_PI_2; 3], 0.0),
    ];
    for (name, (initial, thetas, field)) in
        Target::builtin_names().flat_map(|name| cases.map(|it| (name, it)))
    {
        let schedule = compiled(&triangle(), &with_quick_flips(name), |it| {
            (it.evolve, it.steps, it.transverse) = (Some(0.6), Some(6), Some(field));
            it.initial = Some(initial.into());
        });
        let series = TimeSeries::new(&schedule, &options)
            .unwrap_or_else(|it| panic!("{name}, {initial}: {it}"));
        let hamiltonian = exact::cost(&schedule) + (x(0) + x(1) + x(2)) * field;
        assert_eq!(series.times.len(), 7);
        for (step, &time) in series.times.iter().enumerate() {
            let state = evolved(&exact::product(&thetas), &hamiltonian, 0.1 * step as f64);
            let wanted = (0..3)
                .map(x)
                .chain((0..3).map(z))
                .chain(series.edges.iter().map(|&(u, v)| z(u) * z(v)));
            let found = [&series.x[step][..], &series.z[step], &series.zz[step]].concat();
            let gap = wanted
                .zip(&found)
                .map(|(it, found)| (mean(&state, &it) - found).abs())
                .fold(0.0, f64::max);
            assert!(found.len() == 9 && gap < 0.03, "{name} from {initial} at {time}: {gap}");
        }
    }
}

#[test]
fn the_command_writes_a_row_for_each_step() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, graph) = (folder.path(), project("examples/house.txt"));
    let compile = |flags: &str| {
        json(
            folder,
            &[vec!["compile", graph.to_str().unwrap(), "-o", "s.yaml"], flags.split(' ').collect()]
                .concat(),
        )
    };
    compile("--evolve 1 --steps 4 --transverse 1");
    json(
        folder,
        &[
            "simulate",
            "s.yaml",
            "--set",
            "noise.readout_error=0.25",
            "--series",
            "t.csv",
            "--series",
            "t.svg",
        ],
    );
    let table = std::fs::read_to_string(folder.join("t.csv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), rows[0][7], rows[0][12], rows[5][1]), (6, "z[a]", "zz[a][b]", "1.0"));
    // A readout error ε leaves 1 − 2ε of ⟨Z⟩.
    assert!((rows[1][7].parse::<f64>().unwrap() - 0.5).abs() < 1e-9);
    assert!(std::fs::read_to_string(folder.join("t.svg")).unwrap().contains("mean zz"));
    compile("--gamma 0.3 --beta -0.3");
    assert!(
        refusal(folder, &["simulate", "s.yaml", "--series", "t.csv"]).contains("needs a quench")
    );
}

#[test]
fn a_landscape_on_a_target_has_its_fields_and_its_noise() {
    let mut options = LandscapeOptions::default();
    (options.points, options.gamma_max) = (4, Some(0.6));
    let landscape = |options: &LandscapeOptions| {
        Landscape::new(&triangle(), None, options, &Monitor::default())
    };
    assert!(landscape(&options).unwrap_err().message().contains("fields"));
    let schedule = qaoa(&triangle(), &target("ideal", &[]), &[0.1], &[0.1]);
    let exact = |gamma: f64, beta: f64| {
        exact::cost(&schedule).diagonal().dot(&DVector::from_vec(exact::qaoa(
            &schedule,
            &[gamma],
            &[beta],
        )))
    };
    for (name, allowed) in [("ideal", 1e-6), ("magic-yb171", 0.03), ("chain-yb171", 0.03)] {
        options.target = Some(target(name, &[("noise", "{}")]));
        let found = landscape(&options).unwrap();
        let surface = found.surfaces.last().unwrap();
        for beta in [-1.1, -0.3, 0.6] {
            for (cost, &gamma) in surface.costs(beta).zip(&found.gammas) {
                assert!(
                    (cost - exact(gamma, beta)).abs() < allowed,
                    "{name} at {gamma}, {beta}: {cost}"
                );
            }
        }
    }
    options.target = Some(target("ideal", &[("noise.readout_error", "0.5")]));
    assert!(landscape(&options).unwrap().surfaces[0].cost.abs() < 1e-9);
}
