//! The `pauli` and `wigner` engines, against the exact ones and against closed forms.

use ionweave::emit::{Emitter, Json};
use ionweave::graph::ProblemKind;
use ionweave::sim::{Engine, SimulateOptions, Simulation, merge_batches, run_batch, simulate};
use ionweave::study::TimeSeries;
use ionweave::{CompileOptions, ErrorKind, Graph, Method, Schedule, Target, compile};

use crate::common::{json, random_graph};

fn compiled(
    graph: &Graph,
    name: &str,
    settings: &[(&str, &str)],
    change: impl FnOnce(&mut CompileOptions),
) -> Schedule {
    let (mut target, mut options) = (Target::builtin(name).unwrap(), CompileOptions::default());
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    options.method = Method::Nested;
    change(&mut options);
    compile(graph, &target, &options).unwrap().schedule
}

fn two_layers(options: &mut CompileOptions) {
    (options.gamma, options.beta) = (vec![0.25, 0.45], vec![-0.55, -0.3]);
}

fn run(schedule: &Schedule, engine: Engine) -> Simulation {
    let mut options = SimulateOptions::default();
    (options.engine, options.correlations) = (engine, true);
    simulate(schedule, &options).unwrap()
}

/// A ring in which each node is also joined to the one opposite.
fn ladder(nodes: usize) -> Graph {
    let edges = (0..nodes)
        .map(|u| (u, (u + 1) % nodes, 1.0))
        .chain((0..nodes / 2).map(|u| (u, u + nodes / 2, 1.0)));
    Graph::from_edges(nodes, edges).unwrap()
}

fn power_law(nodes: usize, power: f64) -> Graph {
    Graph::from_edges(
        nodes,
        (0..nodes).flat_map(|v| (0..v).map(move |u| (u, v, ((v - u) as f64).powf(-power)))),
    )
    .unwrap()
}

fn quench(time: f64, steps: usize) -> impl FnOnce(&mut CompileOptions) {
    move |it| (it.evolve, it.steps, it.transverse) = (Some(time), Some(steps), Some(1.0))
}

#[test]
fn pauli_is_exact_when_it_drops_nothing() {
    let scattering = [
        ("noise.raman_01", "30"),
        ("noise.raman_10", "12"),
        ("noise.field_offset_hz", "20"),
        ("noise.readout_10", "0.03"),
    ];
    let commuting = [("noise.dephasing", "0.05"), ("noise.readout_01", "0.02")];
    for (name, nodes, settings) in [
        ("ms-ca40", 4, &scattering[..]),
        ("penning-be9", 5, &scattering),
        ("ideal", 7, &commuting),
        ("ideal", 6, &[]),
    ] {
        let fields = (0..nodes).map(|node| 0.3 * node as f64 - 0.5).collect();
        let graph =
            random_graph(nodes, 0.3, true, 3).with_fields(ProblemKind::Ising, fields, 0.0).unwrap();
        let schedule = compiled(&graph, name, settings, two_layers);
        let [found, exact] = [Engine::Pauli, Engine::Lindblad].map(|engine| run(&schedule, engine));
        assert!(
            (found.expected_cut - exact.expected_cut).abs() < 1e-9,
            "{name}: {found:?} {}",
            exact.expected_cut
        );
        assert!(
            found
                .correlations
                .unwrap()
                .iter()
                .zip(exact.correlations.unwrap())
                .all(|(a, b)| (a.2 - b.2).abs() < 1e-9)
        );
    }
}

/// Two layers reach as far on a ladder of 100 nodes as on one of 16, so each edge has the same mean.
#[test]
fn a_large_graph_gives_what_its_light_cones_give() {
    let [small, large] = [16, 100]
        .map(|nodes| run(&compiled(&ladder(nodes), "ideal", &[], two_layers), Engine::Auto));
    assert_eq!((small.engine, large.engine), (Engine::Statevector, Engine::Pauli));
    assert!((large.expected_cut - small.expected_cut * 100.0 / 16.0).abs() < 1e-5, "{large:?}");
}

#[test]
fn the_model_error_of_pauli_covers_truncation_and_flips() {
    let flips = [
        ("noise.raman_01", "0.004"),
        ("noise.raman_10", "0.002"),
        ("noise.addressed_error", "0.002"),
    ];
    let noisy = compiled(&ladder(10), "ideal", &flips, two_layers);
    let deep = compiled(&ladder(16), "ideal", &[], quench(0.9, 5));
    for (schedule, engine) in [(noisy, Engine::Lindblad), (deep, Engine::Statevector)] {
        let mut options = SimulateOptions::default();
        (options.engine, options.std_error) = (Engine::Pauli, Some(0.05));
        let (found, exact) =
            (simulate(&schedule, &options).unwrap(), run(&schedule, engine).expected_cut);
        assert!(
            (found.expected_cut - exact).abs() < 2.0 * found.model_error && found.model_error < 0.3,
            "{found:?} {exact}"
        );
    }
}

#[test]
fn angles_beyond_the_state_vector_are_those_of_a_small_graph_with_the_same_light_cones() {
    let [small, large] = [16, 40].map(|nodes| {
        run(&compiled(&ladder(nodes), "ideal", &[], |it| it.layers = Some(2)), Engine::Auto)
            .expected_cut
            / nodes as f64
    });
    assert!(large > small - 1e-3, "{large} and {small}");
}

/// With no field, ⟨X⟩ of an ion is the product of cos 2θ over its partners, times its own dephasing.
#[test]
fn wigner_gives_the_closed_form_of_a_dephased_ising_quench() {
    let (graph, mut options) = (power_law(30, 1.0), SimulateOptions::default());
    let schedule = compiled(&graph, "ideal", &[("noise.dephasing", "0.2")], |it| {
        (it.evolve, it.steps, it.initial) = (Some(0.3), Some(3), Some("plus".into()));
        it.transverse = Some(0.0);
    });
    options.engine = Engine::Wigner;
    let series = TimeSeries::new(&schedule, &options).unwrap();
    for (time, x) in series.times.iter().zip(&series.x) {
        let exact: f64 = (1..30).map(|distance| (2.0 * time / f64::from(distance)).cos()).product();
        let decay = (-0.1 * schedule.duration_s() * time / 0.3).exp();
        assert!((x[0] - exact * decay).abs() < 0.03, "{time}: {} and {}", x[0], exact * decay);
    }
}

#[test]
fn a_table_of_equal_couplings_on_hundreds_of_ions_passes_the_check_of_its_angles() {
    for (ions, time) in [(120, 0.7), (211, 3.0), (300, 10.0)] {
        let rate = 1.0 / (ions - 1) as f64;
        let row = |i| Vec::from_iter((0..ions).map(|j| if i == j { 0.0 } else { rate }));
        let coupling = serde_json::json!({"static": Vec::from_iter((0..ions).map(row))});
        let edges = (0..ions).flat_map(|v| (0..v).map(move |u| (u, v, rate)));
        let mut target = Target::builtin("ideal").unwrap();
        target.set("coupling", &coupling.to_string()).unwrap();
        let mut options = CompileOptions::default();
        quench(time, 20)(&mut options);
        let schedule =
            compile(&Graph::from_edges(ions, edges).unwrap(), &target, &options).unwrap().schedule;
        assert_eq!(schedule.pulse_count(), 20);
    }
}

/// The exact ⟨X⟩ differs from that of classical spins by 0.08 here, by `benches/large.py`'s symmetric states.
#[test]
fn a_long_collective_quench_is_refused_however_many_ions_share_it() {
    let edges = (0..150).flat_map(|v| (0..v).map(move |u| (u, v, 1.0 / 149.0)));
    let schedule = compiled(&Graph::from_edges(150, edges).unwrap(), "ideal", &[], |it| {
        quench(20.0, 40)(it);
        it.transverse = Some(0.3);
    });
    let mut options = SimulateOptions::default();
    options.trajectories = Some(256);
    assert_eq!(simulate(&schedule, &options).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn writing_a_time_series_leaves_the_report_of_wigner_as_it_is() {
    let noise = [("noise.dephasing", "0.2"), ("noise.readout_error", "0.01")];
    let (schedule, folder) = (
        compiled(&power_law(26, 1.0), "ideal", &noise, quench(0.3, 4)),
        tempfile::tempdir().unwrap(),
    );
    std::fs::write(folder.path().join("s.json"), Json.render(&schedule).unwrap()).unwrap();
    let command = [
        "simulate",
        "s.json",
        "--engine",
        "wigner",
        "--trajectories",
        "700",
        "--correlations",
        "-o",
        "t.csv",
    ];
    assert_eq!(json(folder.path(), &command), json(folder.path(), &command[..7]));
    assert_eq!(std::fs::read_to_string(folder.path().join("t.csv")).unwrap().lines().count(), 6);
}

#[test]
fn wigner_says_where_it_holds_and_its_batches_add_up() {
    let mut options = SimulateOptions::default();
    (options.engine, options.trajectories, options.correlations) =
        (Engine::Wigner, Some(3000), true);
    let errors = [(0.3, 0.25), (3.0, 1.5)].map(|(power, time)| {
        let schedule = compiled(&power_law(14, power), "ideal", &[], quench(time, 10));
        let (found, exact) =
            (simulate(&schedule, &options).unwrap(), run(&schedule, Engine::Statevector));
        assert!(
            (found.expected_cut - exact.expected_cut).abs()
                < 3.0 * found.model_error.hypot(found.std_error),
            "{power}"
        );
        let batches =
            [700..3000, 0..700].map(|range| run_batch(&schedule, &options, range).unwrap());
        assert_eq!(merge_batches(&schedule, &options, batches).unwrap(), found);
        let last = TimeSeries::new(&schedule, &options).unwrap().zz.pop().unwrap();
        assert!(last.iter().zip(found.correlations.unwrap()).all(|(a, b)| (a - b.2).abs() < 1e-6));
        found.model_error / schedule.problem.edges.iter().map(|edge| edge.2).sum::<f64>()
    });
    assert!(errors[1] > 4.0 * errors[0], "{errors:?}");
}

#[test]
fn the_default_engine_takes_wigner_for_a_long_range_quench_and_refuses_what_is_too_hard() {
    assert_eq!(
        run(&compiled(&power_law(30, 0.5), "ideal", &[], quench(0.2, 6)), Engine::Auto).engine,
        Engine::Wigner
    );
    let (hard, mut options) =
        (compiled(&ladder(30), "ideal", &[], quench(2.0, 4)), SimulateOptions::default());
    options.std_error = Some(1e3);
    let error = simulate(&hard, &options).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit && error.message().contains("no engine can simulate"),
        "{error}"
    );
}
