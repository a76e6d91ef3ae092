//! Planar crystals and chains at given places: their modes, their neighbours and their schedules.

use std::f64::consts::TAU;

use ionweave::emit::{Emitter, Yaml};
use ionweave::sim::{Engine, SimulateOptions, error_budget, simulate, upgrades};
use ionweave::study::Overview;
use ionweave::{Graph, Method, Monitor, Schedule, Target, compile, verify};
use serde_json::json;

use super::{NAMED, built_in, options, qaoa};
use crate::common::{json, project, random_graph, shared};

const YB_KG: f64 = 170.936 * 1.660_539_066_6e-27;
const COULOMB_J_M: f64 = 2.307_077_55e-28;
const EVEN: [(&str, &str); 3] = [
    ("coupling.chain.axial_hz", "null"),
    ("coupling.chain.spacing_m", "4.4e-6"),
    ("controls.max_ions", "100"),
];

fn shown(target: &Target, ions: usize) -> Overview {
    Overview::new(target, Some(ions)).unwrap()
}

fn frequencies_hz(target: &Target, ions: usize) -> Vec<f64> {
    let coupling = target.device_for(ions).unwrap().coupling;
    coupling.modes.iter().map(|mode| coupling.com_hz.unwrap() + mode.offset_hz).collect()
}

fn in_trap(trap_hz: &str) -> Target {
    built_in("plane-yb171", &[("coupling.crystal.trap_hz", trap_hz), ("controls.max_ions", "300")])
}

fn block(method: Method) -> ionweave::CompileOptions {
    options(method, |it| (it.block, it.gamma) = (true, vec![0.3]))
}

#[test]
fn the_tilt_modes_have_their_closed_form_at_every_size() {
    let cyclotron_hz = 1.602_176_634e-19 * 4.4588 / (9.01163 * 1.660_539_066_6e-27) / TAU;
    let square = 180e3 * (cyclotron_hz - 180e3) - 1.57e6_f64.powi(2) / 2.0;
    let cases = [
        (built_in("penning-be9", &[]), 1.57e6_f64, [0.9 * square, 1.1 * square], 230),
        (in_trap("[300e3, 600e3, 2.55e6]"), 2.55e6, [9e10, 36e10], 300),
        (in_trap("[401e3, 401e3, 2.55e6]"), 2.55e6, [401e3 * 401e3; 2], 61),
    ];
    for (target, out_hz, squares, most) in cases {
        for ions in (5..=24).chain([37, most]) {
            let found = frequencies_hz(&target, ions);
            assert_eq!((found.len(), found[0]), (ions, out_hz));
            for tilt_hz in squares.map(|square| (out_hz * out_hz - square).sqrt()) {
                assert!(
                    found.iter().any(|hz| (hz - tilt_hz).abs() < 1e-3),
                    "{ions} ions: {found:?}"
                );
            }
        }
    }
}

#[test]
fn two_and_three_ions_are_as_worked_out_by_hand() {
    let unit_m = |hz: f64| (COULOMB_J_M / (YB_KG * (TAU * hz).powi(2))).cbrt();
    let is_near = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-7;
    let below = |factor: f64, hz: f64| (2.55e6_f64.powi(2) - factor * hz * hz).sqrt();
    // Two ions lie along the weak axis, whichever that is.
    for (trap_hz, axis) in [("[300e3, 600e3, 2.55e6]", 0), ("[600e3, 300e3, 2.55e6]", 1)] {
        let places = shown(&in_trap(trap_hz), 2).positions_m.unwrap();
        assert!(
            is_near(places[1][axis] - places[0][axis], 2f64.cbrt() * unit_m(300e3)),
            "{places:?}"
        );
        assert_eq!([places[0][1 - axis], places[1][1 - axis]], [0.0; 2]);
        assert!(is_near(frequencies_hz(&in_trap(trap_hz), 2)[1], below(1.0, 300e3)));
    }
    // Three form a line if the other axis is over √(12/5) times as strong, and in a round trap a regular triangle.
    let line = in_trap("[300e3, 600e3, 2.55e6]");
    assert!(is_near(shown(&line, 3).positions_m.unwrap()[2][0], 1.25f64.cbrt() * unit_m(300e3)));
    assert!(is_near(frequencies_hz(&line, 3)[2], below(2.4, 300e3)));
    let corners = shown(&in_trap("[400e3, 400e3, 2.55e6]"), 3).positions_m.unwrap();
    for [a, b] in [[0, 1], [0, 2], [1, 2]].map(|pair| pair.map(|ion| corners[ion])) {
        assert!(is_near((a[0] - b[0]).hypot(a[1] - b[1]), 3f64.cbrt() * unit_m(400e3)));
    }
    // Of three even ions, the rocking mode has the eigenvalue 5/4 of the Laplacian, and the zigzag mode 3.
    let coupling_hz = (COULOMB_J_M / (YB_KG * 4.4e-6_f64.powi(3))).sqrt() / TAU;
    let found = frequencies_hz(&built_in("chain-yb171", &EVEN), 3);
    assert!(
        is_near(found[1], below(1.25, coupling_hz)) && is_near(found[2], below(3.0, coupling_hz))
    );
}

#[test]
fn the_positions_that_a_target_shows_give_the_same_modes_again() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("seen.csv");
    for (name, ions) in [("plane-yb171", 17), ("penning-be9", 23), ("chain-yb171", 9)] {
        let places = shown(&built_in(name, &[]), ions).positions_m.unwrap();
        let is_chain = name == "chain-yb171";
        let row = |it: &[f64; 2]| {
            if is_chain { format!("{:e}\n", it[0]) } else { format!("{:e},{:e}\n", it[0], it[1]) }
        };
        std::fs::write(&table, String::from_iter(places.iter().map(row))).unwrap();
        let path = json!(table).to_string();
        let seen = match is_chain {
            true => built_in(name, &[EVEN[0], ("coupling.chain.positions_m", &path)]),
            false => built_in(name, &[("coupling.crystal.positions_m", &path)]),
        };
        assert_eq!(Overview::new(&seen, None).unwrap().positions_m, Some(places));
        let [first, second] = [&built_in(name, &[]), &seen].map(|it| frequencies_hz(it, ions));
        assert!(first.iter().zip(second).all(|(a, b)| (a - b).abs() < 1e-5), "{name}");
        assert_eq!(seen.warnings(ions), [""; 0], "{name}");
    }
    let places = shown(&built_in("plane-yb171", &[]), 8).positions_m.unwrap();
    let magnified =
        json!(Vec::from_iter(places.iter().map(|it| it.map(|it| 1.1 * it)))).to_string();
    let warnings =
        built_in("plane-yb171", &[("coupling.crystal.positions_m", &magnified)]).warnings(8);
    assert!(warnings[0].contains("1.10 times as large"), "{warnings:?}");
}

#[test]
fn a_small_drift_of_the_trap_keeps_the_crystal_and_the_order_of_its_ions() {
    for ions in [10, 31, 52] {
        let [first, second] = ["[300e3, 600e3, 2.55e6]", "[300.04e3, 600.21e3, 2.549e6]"]
            .map(|trap_hz| shown(&in_trap(trap_hz), ions).positions_m.unwrap());
        let moved =
            first.as_flattened().iter().zip(second.as_flattened()).map(|(a, b)| (a - b).abs());
        assert!(moved.fold(0.0, f64::max) < 5e-8, "{ions} ions");
    }
}

#[test]
fn neighbours_are_those_with_no_ion_between_them() {
    let neighbours = |places: serde_json::Value, ions| {
        let target =
            built_in("plane-yb171", &[("coupling.crystal.positions_m", &places.to_string())]);
        target.device_for(ions).unwrap().coupling.layout.unwrap().neighbours
    };
    let hexagon =
        (0..6).map(|k| (TAU * f64::from(k) / 6.0).sin_cos()).map(|(y, x)| [5e-6 * x, 5e-6 * y]);
    let found = neighbours(json!(Vec::from_iter(hexagon.chain([[0.0; 2]]))), 7);
    assert_eq!((&found[6], &found[0]), (&vec![0, 1, 2, 3, 4, 5], &vec![1, 5, 6]));
    let square = json!([[0, 0], [5e-6, 0], [5e-6, 5e-6], [0, 5e-6]]);
    assert_eq!(neighbours(square, 4), [[1, 3], [0, 2], [1, 3], [0, 2]]);
    assert_eq!(
        neighbours(json!([[9e-6, 0], [0, 0], [4e-6, 0]]), 3),
        [vec![2], vec![2], vec![0, 1]]
    );
}

#[test]
fn crosstalk_turns_the_neighbours_in_the_crystal_and_no_other_ion() {
    let settings = [("noise", "{crosstalk: 0.1}"), ("controls.beams", "global")];
    let (target, ions) = (built_in("plane-yb171", &settings), 9);
    let device = target.device_for(ions).unwrap();
    for ion in 0..ions {
        let flip = json!({"at": 0, "ticks": 12_288, "op": "flip", "ions": [ion], "axis": "x"});
        let text = json!({
            "format": "ionweave.schedule/3", "generator": "a test", "ions": Vec::from_iter((0..ions).map(|it| it.to_string())),
            "problem": {"edges": [[0, 1, 1.0]]}, "program": {"kind": "block", "gamma": [0.0]}, "device": device, "events": [flip],
        });
        let mut options = SimulateOptions::default();
        (options.engine, options.observables) = (Engine::Statevector, true);
        let spins =
            simulate(&Schedule::parse(&text.to_string()).unwrap(), &options).unwrap().z.unwrap();
        let reached = &device.coupling.layout.as_ref().unwrap().neighbours[ion];
        for (other, z) in spins.into_iter().enumerate() {
            let turns = if other == ion { 0.5 } else { 0.05 * f64::from(reached.contains(&other)) };
            assert!(
                (z - (TAU * turns).cos()).abs() < 1e-9,
                "ion {other} under a flip of {ion}: {z}"
            );
        }
    }
}

#[test]
fn a_trap_that_cannot_hold_its_ions_is_refused_with_the_cause() {
    let crystal = |key, value| built_in("plane-yb171", &[(key, value)]);
    let chain = |key, value| built_in("chain-yb171", &[EVEN[0], (key, value)]);
    let penning = |key, value| built_in("penning-be9", &[(key, value)]);
    let (trap, seen) = ("coupling.crystal.trap_hz", "coupling.crystal.positions_m");
    let cases = [
        (crystal(trap, "[900e3, 1.2e6, 2.55e6]"), 40, "buckle out of its plane|stays flat"),
        (crystal(trap, "[300, 600, 2.55e6]"), 3, "coincide|kHz"),
        (crystal(trap, "[300, 600e3, 2.55e6]"), 3, "differ by more than"),
        (crystal(trap, "[-3e5, 600e3, 2.55e6]"), 3, "trap_hz is -300000"),
        (crystal(trap, "null"), 3, "needs trap_hz"),
        (crystal("coupling.com_hz", "2.4e6"), 3, "com_hz is 2400000|trap_hz"),
        (crystal("coupling.crystal.rabi_hz", "null"), 3, "needs rabi_hz"),
        (crystal(seen, "[[0, 0], [5e-6, 0], [5e-6, 0]]"), 3, "ions 1 and 2 in one place"),
        (crystal(seen, "[[0, 0], [5e-7, 0]]"), 2, "buckle"),
        (crystal(seen, "[[0, 0], [5, 0]]"), 2, "metres"),
        (crystal(seen, "[[0, 0, 0], [5e-6, 0, 0]]"), 2, "row of 3"),
        (crystal(seen, "[[0, 0], [5e-6, 0]]"), 3, "2 positions for 3 ions"),
        (
            crystal("coupling.layout", "{positions_m: [[0, 0], [5e-6, 0]], neighbours: [[1], []]}"),
            2,
            "names ion 1 for ion 0",
        ),
        (
            chain("coupling.chain.spacing_m", "1.5e-6"),
            10,
            "buckle into a zigzag|stays linear above 2.3",
        ),
        (chain("coupling.chain.spacing_m", "4.4"), 10, "metres"),
        (chain("coupling.chain.positions_m", "[0, 4e-6, 0]"), 3, "ions 0 and 2 in one place"),
        (chain("controls.max_ions", "20"), 3, "exactly one of axial_hz, spacing_m and positions_m"),
        (built_in("chain-yb171", &EVEN[1..]), 3, "exactly one of axial_hz"),
        (penning("coupling.crystal.penning.rotation_hz", "200e3"), 100, "buckle|slower"),
        (
            penning("coupling.crystal.penning.rotation_hz", "160e3"),
            9,
            "nothing holds|between 165828 and",
        ),
        (penning("coupling.crystal.penning.wall", "1"), 9, "wall is 1"),
        (penning("coupling.crystal.penning.field_tesla", "0.5"), 9, "too weak"),
        (penning("coupling.crystal.rabi_hz", "1e4"), 9, "takes no rabi_hz"),
        (penning("coupling.mean_field.lamb_dicke", "null"), 9, "needs lamb_dicke"),
    ];
    for (target, ions, words) in cases {
        let message = target.device_for(ions).unwrap_err().to_string();
        assert!(words.split('|').all(|it| message.contains(it)), "{words}: {message}");
    }
}

#[test]
fn either_order_of_two_radial_families_compiles_without_a_guess() {
    let graph = random_graph(5, 0.8, true, 2);
    for (second_hz, driven_hz) in [(2.6e6, 2.6e6), (2.48e6, 2.55e6), (3.4e6, 2.55e6)] {
        let second = json!({"com_hz": second_hz, "wavevector_per_m": 2.5e7}).to_string();
        let modelled = built_in("chain-yb171", &[("coupling.chain.second_radial", &second)]);
        let mut modes = shown(&modelled, 5).modes;
        assert_eq!(modelled.device_for(5).unwrap().coupling.com_hz, Some(driven_hz));
        for _ in 0..2 {
            modes.reverse();
            let row = |ion: usize| {
                Vec::from_iter(modes.iter().map(|it| it.lamb_dicke.as_ref().unwrap()[ion]))
            };
            let coupling = json!({"measured": {
                "frequencies_hz": Vec::from_iter(modes.iter().map(|it| it.frequency_hz)),
                "lamb_dicke": Vec::from_iter((0..5).map(row)),
                "rabi_hz": 100e3,
            }});
            let measured = built_in("chain-yb171", &[("coupling", &coupling.to_string())]);
            for (target, method) in [(&measured, Method::Pursuit), (&modelled, Method::Multitone)] {
                let report = compile(&graph, target, &block(method)).unwrap().report;
                assert!(
                    report.coupling_error < 1e-3 && report.coherent_error < 3e-3,
                    "{second_hz}: {report:?}"
                );
            }
        }
    }
}

#[test]
fn the_mean_field_of_a_crystal_holds_its_debye_waller_factor_once() {
    for (ions, phonons) in [(2, 6.0), (40, 6.0), (40, 0.5), (127, 6.0)] {
        let shown =
            shown(&built_in("penning-be9", &[("noise.mean_phonons", &phonons.to_string())]), ions);
        let couplings = shown.clone().at_detuning(1000.0).unwrap().couplings;
        let rate = couplings.iter().flatten().sum::<f64>() / (ions - 1) as f64;
        // J̄ is taken in the rotating-wave approximation, which holds to δ/2ω.
        assert!((rate / 2193.0 - 1.0).abs() < 1000.0 / (2.0 * 1.57e6), "{ions} ions: {rate}");
        assert!(
            (shown.modes[0].lamb_dicke.as_ref().unwrap()[0] * (ions as f64).sqrt() - 0.132).abs()
                < 1e-9
        );
        assert_eq!(shown.warnings, [""; 0]);
    }
}

#[test]
fn every_method_is_exact_on_every_geometry_at_any_size() {
    let exact_controls = ("wiring", "null");
    let global = built_in("plane-yb171", &[("controls.beams", "global"), exact_controls]);
    let (penning, idle) = (
        built_in("penning-be9", &[exact_controls]),
        built_in("penning-be9", &[("leave_out", "[3]")]),
    );
    let uneven =
        json!(Vec::from_iter((0..34).map(|ion| 1.0 - (f64::from(ion) / 40.0 - 0.4).powi(2))))
            .to_string();
    let chain = built_in(
        "chain-yb171",
        &[EVEN[0], EVEN[1], EVEN[2], exact_controls, ("coupling.rabi_scale", &uneven)],
    );
    let mut cases = vec![(&global, 8, Method::Optimal), (&global, 8, Method::Multitone)];
    cases.extend([
        (&global, 36, Method::Pursuit),
        (&chain, 34, Method::Pursuit),
        (&idle, 35, Method::Nested),
    ]);
    cases.extend(NAMED.map(|method| (&penning, 7, method)));
    cases.extend(NAMED[..4].iter().map(|&method| (&penning, 36, method)));
    for ((target, nodes, method), seed) in cases.into_iter().zip(0..) {
        let graph = random_graph(nodes, (6.0 / nodes as f64).min(0.7), true, seed);
        let options = options(method, |it| {
            (it.block, it.gamma) = (true, vec![if seed % 2 == 0 { 0.3 } else { -0.2 }])
        });
        let verdict = verify(&compile(&graph, target, &options).unwrap().schedule);
        assert!(
            verdict.ok && verdict.coupling_error < 2e-6,
            "{} {nodes} {method}: {verdict:?}",
            target.name()
        );
    }
}

#[test]
fn a_tolerance_and_a_pulse_limit_hold_on_many_ions() {
    let graph = random_graph(40, 0.15, false, 5);
    for target in [built_in("penning-be9", &[]), built_in("chain-yb171", &EVEN)] {
        let report = |tolerance, pulses: Option<usize>| {
            let mut options = block(Method::Pursuit);
            (options.tolerance, options.max_pulses) =
                (tolerance, pulses.map(ionweave::PulseBudget::Count));
            compile(&graph, &target, &options).unwrap().report
        };
        let [rough, fine, limited] =
            [report(Some(0.2), None), report(Some(0.02), None), report(None, Some(30))];
        assert!(rough.coupling_error <= 0.2 && fine.coupling_error <= 0.021, "{rough:?} {fine:?}");
        assert!(
            rough.cost.pulses < fine.cost.pulses && limited.cost.pulses <= 30,
            "{rough:?} {limited:?}"
        );
    }
}

#[test]
fn a_uniform_graph_is_one_pulse_on_a_penning_crystal_unless_it_must_be_exact() {
    let graph =
        Graph::from_edges(14, (0..14).flat_map(|u| (0..u).map(move |v| (v, u, 0.2)))).unwrap();
    let (target, mut options) = (built_in("penning-be9", &[]), block(Method::Auto));
    let report = compile(&graph, &target, &options).unwrap().report;
    assert!(report.cost.flips == 0 && (1e-3..0.1).contains(&report.coupling_error), "{report:?}");
    assert!(report.warnings.iter().any(|it| it.contains("not exact")), "{report:?}");
    options.tolerance = Some(0.0);
    assert!(compile(&graph, &target, &options).unwrap().report.coupling_error < 1e-6);
}

#[test]
fn many_tones_are_refused_on_a_penning_crystal_with_the_reason() {
    let graph = random_graph(5, 0.8, true, 1);
    for beams in ["global", "each_ion"] {
        let target =
            built_in("penning-be9", &[("controls.max_tones", "400"), ("controls.beams", beams)]);
        let refusal = compile(&graph, &target, &block(Method::Multitone)).unwrap_err();
        assert!(refusal.message().contains("wander"), "{refusal}");
        let schedule = compile(&graph, &target, &block(Method::Auto)).unwrap().schedule;
        assert!(schedule.spectra.iter().all(|tones| tones.len() <= 1));
    }
}

#[test]
fn the_budget_of_a_penning_crystal_shows_that_force_helps_more_than_power() {
    let (graph, monitor) = (random_graph(26, 0.25, false, 3), Monitor::default());
    let mut options = qaoa(Method::Pursuit, &[0.2], &[-0.35]);
    options.tolerance = Some(0.24);
    let made = compile(&graph, &built_in("penning-be9", &[]), &options).unwrap();
    assert!(
        made.report.notes.iter().any(|it| it.contains("scattering")),
        "{:?}",
        made.report.notes
    );
    let mut budget = error_budget(&made.schedule, &SimulateOptions::default()).unwrap();
    let found = upgrades(&made.schedule, &budget, &monitor).unwrap();
    let [now, at_once, free, power, force, both] =
        Vec::from_iter(found.iter().map(|it| it.kept_gain))[..]
    else {
        panic!("{found:?}")
    };
    assert!(
        now < at_once && at_once < free && power < force && 2.0 * now < force && force < both,
        "{found:?}"
    );
    budget.items.retain(|item| !["rayleigh", "raman"].contains(&item.source.as_str()));
    assert_eq!(upgrades(&made.schedule, &budget, &monitor).unwrap(), []);
}

#[test]
fn the_stored_crystal_opens_whole_and_its_report_draws_every_ion() {
    let path = project("tests/fixtures/v3/crystal.yaml");
    let schedule = Schedule::load(&path).unwrap();
    assert_eq!(verify(&schedule).violations, []);
    assert_eq!(Yaml.render(&schedule).unwrap(), std::fs::read_to_string(&path).unwrap());
    let target = Target::load(project("tests/fixtures/v3/crystal-target.yaml")).unwrap();
    assert_eq!(target.device_for(5).unwrap(), schedule.device);
    let folder = tempfile::tempdir().unwrap();
    json(folder.path(), &["emit", path.to_str().unwrap(), "-o", "r.html"]);
    let page = std::fs::read_to_string(folder.path().join("r.html")).unwrap();
    let picture = page.split("id=\"crystal\"").nth(1).unwrap().split("</div>").next().unwrap();
    assert_eq!(picture.matches("font-size=\"9\"").count(), 5);
    assert_eq!(
        picture.matches("fill=\"none\" stroke=\"#0072B2\"").count(),
        schedule.problem.edges.len()
    );
}

#[test]
fn many_tones_converge_where_the_closest_modes_set_the_length() {
    let strong = [
        EVEN[0],
        ("coupling.chain.spacing_m", "6e-6"),
        ("coupling.chain.rabi_hz", "400e3"),
        ("wiring", "null"),
    ];
    let report = compile(
        &random_graph(14, 0.4, true, 1),
        &built_in("chain-yb171", &strong),
        &block(Method::Multitone),
    )
    .unwrap()
    .report;
    assert!(report.coupling_error < 1e-5 && report.cost.pulses < 16, "{report:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn shared_even_chain_of_32_converges_with_many_tones() {
    let mut target = Target::load(shared("faults/even32.yaml")).unwrap();
    target.set("controls.max_tones", "400").unwrap();
    let graph =
        ionweave::graph::read(shared("faults/cubic32.txt"), &Default::default()).unwrap().graph;
    let report = compile(&graph, &target, &block(Method::Multitone)).unwrap().report;
    assert!(report.coupling_error < 1e-5 && report.cost.pulses <= 32, "{report:?}");
}
