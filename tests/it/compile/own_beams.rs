//! A beam for each ion, through the whole compiler and judged by `verify` and the engines.

use std::process::Command;

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::schedule::{BeatTone, IsingPulse, Op, ViolationKind};
use ionweave::sim::{Engine, SimulateOptions, Simulation, simulate};
use ionweave::stages::Angles;
use ionweave::{
    Compilation, CompileOptions, GateCircuit, Graph, Method, Schedule, Target, bind, compile,
    compile_circuit, diff, verify,
};

use super::{NAMED, built_in, options, qaoa};
use crate::common::{project, random_graph};

fn addressed(settings: &[(&str, &str)]) -> Target {
    built_in("addressed-yb171", settings)
}

fn block(method: Method, gamma: f64) -> CompileOptions {
    options(method, |it| (it.block, it.gamma) = (true, vec![gamma]))
}

fn exact(graph: &Graph, settings: &[(&str, &str)]) -> Compilation {
    compile(graph, &addressed(settings), &block(Method::Auto, 0.3)).unwrap()
}

fn pulses(schedule: &Schedule) -> Vec<IsingPulse> {
    let pulse = |op: &Op| if let Op::Ising(pulse) = op { Some(*pulse) } else { None };
    schedule.events.iter().filter_map(|event| pulse(&event.op)).collect()
}

fn simulated(
    schedule: &Schedule,
    engine: Engine,
    change: impl FnOnce(&mut SimulateOptions),
) -> Simulation {
    let mut options = SimulateOptions::default();
    (options.engine, options.from_plus) =
        (engine, schedule.events.last().unwrap().op != Op::Measure);
    change(&mut options);
    simulate(schedule, &options).unwrap()
}

/// The infidelity if the device has only this noise.
fn lost(schedule: &Schedule, engine: Engine, noise: &str) -> f64 {
    let mut schedule = schedule.clone();
    schedule.device.noise = addressed(&[("noise", noise)]).device_for(2).unwrap().noise;
    1.0 - simulated(&schedule, engine, |it| it.fidelity = true).fidelity.unwrap()
}

#[test]
fn any_graph_is_one_exact_pulse_whatever_the_controls() {
    let settings: [&[(&str, &str)]; 7] = [
        &[],
        &[("axis", "z")],
        &[("controls.ramp_s", "4e-6")],
        &[("controls.max_tones", "24")],
        &[("controls.frequency_step_hz", "10")],
        &[("coupling.chain.axial_hz", "250000.123")],
        &[("noise", "{}")],
    ];
    for seed in 0..42 {
        let (ions, settings) = (2 + seed % 6, settings[seed % 7]);
        let gamma = [0.3, -0.5, 0.02, 1.0, 0.1][seed % 5];
        let graph = random_graph(ions, 0.6, true, seed as u64);
        let Compilation { schedule, report, .. } =
            compile(&graph, &addressed(settings), &block(Method::Auto, gamma)).unwrap();
        let (verdict, case) = (verify(&schedule), format!("{seed}: {report:?}"));
        assert_eq!(
            (report.method, report.cost.pulses, report.cost.flips),
            (Method::Multitone, 1, 0),
            "{case}"
        );
        assert!(
            verdict.ok && verdict.coupling_error < 1e-4 && verdict.squared_displacement < 1e-3,
            "{case}"
        );
        assert!(report.pulse_lower_bound_s < report.pulse_length_s, "{case}");
    }
}

#[test]
fn symmetric_and_sparse_graphs_get_one_short_pulse_from_any_start() {
    let pairs = |ions: usize| (0..ions).flat_map(move |u| (u + 1..ions).map(move |v| (u, v)));
    for seed in 0..72 {
        let ions = [3, 5, 9][seed % 3];
        let is_edge = |&(u, v): &(usize, usize)| {
            [v - u == ions - 1, u == ions / 2 || v == ions / 2, v == u + 1, true][seed / 3 % 4]
        };
        let graph =
            Graph::from_edges(ions, pairs(ions).filter(is_edge).map(|(u, v)| (u, v, 1.0))).unwrap();
        let settings =
            [("noise.heating", "5"), ("noise", "{}"), ("controls.ramp_s", "5e-6")][seed / 12 % 3];
        let mut options = block(Method::Auto, if seed < 36 { 0.1 } else { -0.003 });
        options.seed = seed as u64;
        let report = compile(&graph, &addressed(&[settings]), &options).unwrap().report;
        assert!(
            report.cost.pulses == 1 && report.pulse_length_s.unwrap() < 250e-6,
            "{seed}: {report:?}"
        );
    }
}

#[test]
fn every_method_is_exact_with_one_tone_pair_and_no_flip() {
    for (seed, name) in
        (0..9).zip(["addressed-yb171", "ms-ca40", "penning-be9"].into_iter().cycle())
    {
        let ions = 3 + seed as usize / 2;
        let graph = random_graph(ions, 0.7, seed % 2 == 0, seed);
        let target = built_in(
            name,
            &[("controls.beams", "each_ion"), ("controls.max_tones", "1"), ("leave_out", "[1]")],
        );
        for method in NAMED.into_iter().chain([Method::Auto]) {
            let options = block(method, if seed < 6 { 0.3 } else { -0.2 });
            let Compilation { schedule, report, .. } = compile(&graph, &target, &options).unwrap();
            let (verdict, case) =
                (verify(&schedule), format!("{name} {seed} {method}: {report:?}"));
            assert!(
                verdict.ok && verdict.coupling_error < 1e-3 && report.cost.flips == 0,
                "{case}"
            );
            assert!(schedule.spectra.iter().all(|tones| tones.len() <= 1), "{case}");
            assert!(schedule.spectra.iter().skip(1).step_by(ions + 1).all(Vec::is_empty), "{case}");
            assert!(
                report.notes.iter().any(|note| note.contains(if name == "penning-be9" {
                    "wander"
                } else {
                    "controls.max_tones of at least"
                })),
                "{case}"
            );
            let most = if matches!(method, Method::Edges | Method::Optimal | Method::Auto) {
                ions * ions
            } else {
                ions - 1
            };
            assert!(report.cost.pulses <= most * (1 + usize::from(report.echo)), "{case}");
        }
    }
}

#[test]
fn a_pulse_limit_and_a_tolerance_are_kept() {
    let (graph, target) =
        (random_graph(10, 0.5, true, 1), addressed(&[("controls.max_tones", "1")]));
    let few =
        compile(&graph, &target, &options(Method::Pursuit, |it| it.max_pulses = "4".parse().ok()))
            .unwrap()
            .report;
    assert!(few.cost.pulses <= 4 && (0.05..0.7).contains(&few.coupling_error), "{few:?}");
    let near = compile(&graph, &target, &options(Method::Pursuit, |it| it.tolerance = Some(0.6)))
        .unwrap()
        .report;
    assert!(near.cost.pulses < 9 && near.coupling_error <= 0.6, "{near:?}");
}

#[test]
fn the_coherent_error_is_that_of_the_laser_engine() {
    for (ions, gamma, axis, tones) in [
        (4, 0.3, "x", "1024"),
        (5, 0.3, "z", "1024"),
        (4, 1.5, "x", "1024"),
        (3, 3.0, "x", "1024"),
        (4, 0.3, "x", "1"),
    ] {
        let target = addressed(&[
            ("noise.mean_phonons", "0"),
            ("axis", axis),
            ("controls.max_tones", tones),
        ]);
        let graph = random_graph(ions, 0.8, true, 2);
        let Compilation { schedule, report, .. } =
            compile(&graph, &target, &qaoa(Method::Auto, &[gamma], &[-0.3])).unwrap();
        let (stated, real) = (report.coherent_error, lost(&schedule, Engine::Laser, "{}"));
        assert!(
            real < 2.0 * stated + 1e-5 && stated < 2.0 * real + 1e-5,
            "{ions} ions at {gamma}: {stated} {real}"
        );
        assert!(gamma > 0.3 || real < 1e-4, "{real}");
    }
}

#[test]
fn each_noise_is_lowered_when_the_target_has_more_of_it() {
    let graph = random_graph(6, 0.7, true, 3);
    let plain = exact(&graph, &[("noise", "{}")]).schedule;
    for noise in ["{mode_error_hz: 200}", "{heating: 3000}", "{crosstalk: 0.03}"] {
        let shaped = exact(&graph, &[("noise", noise)]).schedule;
        let [before, after] = [&plain, &shaped].map(|it| lost(it, Engine::Motion, noise));
        assert!(after < 0.7 * before, "{noise}: {before} to {after}");
    }
}

#[test]
fn the_formulas_of_the_engines_agree_with_the_laser_ion_hamiltonian() {
    let graph = random_graph(3, 1.0, true, 4);
    let schedule =
        compile(&graph, &addressed(&[("noise", "{}")]), &qaoa(Method::Auto, &[0.4], &[-0.3]))
            .unwrap()
            .schedule;
    for (noise, margin) in [
        ("{mode_error_hz: 700}", 0.03),
        ("{crosstalk: 0.05}", 0.03),
        ("{heating: 2000}", 0.2),
        ("{rayleigh: 300, raman_01: 200}", 0.2),
    ] {
        let [formulas, laser] =
            [Engine::Motion, Engine::Laser].map(|engine| lost(&schedule, engine, noise));
        assert!(
            laser > 1e-3 && (formulas / laser - 1.0).abs() < margin,
            "{noise}: {formulas} {laser}"
        );
    }
}

#[test]
fn a_dark_ion_does_not_scatter() {
    let graph = Graph::from_edges(3, [(0, 1, 1.0)]).unwrap();
    for axis in ["x", "z"] {
        let target = addressed(&[("noise", "{rayleigh: 4000, raman_10: 900}"), ("axis", axis)]);
        let schedule =
            compile(&graph, &target, &qaoa(Method::Auto, &[0.1], &[0.0])).unwrap().schedule;
        let exact = simulated(&schedule, Engine::Lindblad, |it| it.observables = true).x.unwrap();
        assert!(exact[0] < 0.99 && (exact[2] - 1.0).abs() < 1e-9, "{exact:?}");
        let sampled = simulated(&schedule, Engine::Trajectory, |it| {
            (it.observables, it.trajectories) = (true, Some(3000))
        })
        .x
        .unwrap();
        assert!(
            (sampled[0] - exact[0]).abs() < 0.01 && (sampled[2] - 1.0).abs() < 1e-9,
            "{sampled:?}"
        );
    }
}

#[test]
fn all_engines_predict_the_same_cut() {
    let schedule =
        compile(&random_graph(4, 0.8, true, 5), &addressed(&[]), &CompileOptions::default())
            .unwrap()
            .schedule;
    let reference = simulated(&schedule, Engine::Motion, |_| ()).expected_cut;
    for engine in [Engine::Auto, Engine::Analytic, Engine::Lindblad, Engine::Trajectory] {
        let found = simulated(&schedule, engine, |_| ());
        assert!(
            (found.expected_cut - reference).abs() < 0.002 + 5.0 * found.std_error,
            "{found:?} {reference}"
        );
    }
}

#[test]
fn a_change_to_any_one_tone_fails_verify_and_shows_in_diff() {
    let schedule = exact(&random_graph(3, 1.0, true, 6), &[("controls.max_tones", "14")]).schedule;
    let changes: [fn(&mut BeatTone); 3] =
        [|it| it.amplitude *= 0.95, |it| it.phase += 0.05, |it| it.detuning_hz += 100.0];
    for (ion, tone) in (0..3).flat_map(|ion| (0..14).map(move |tone| (ion, tone))) {
        for change in changes {
            let mut changed = schedule.clone();
            change(&mut changed.spectra[ion][tone]);
            assert!(!verify(&changed).ok, "{:?}", changed.spectra[ion][tone]);
            assert!(
                diff(&schedule, &changed, 1e-9)
                    .unwrap()
                    .to_string()
                    .contains(&format!("on ion {ion}"))
            );
        }
    }
}

#[test]
fn malformed_or_unplayable_tones_are_named() {
    let schedule = exact(&random_graph(3, 1.0, true, 6), &[]).schedule;
    fn pulse(schedule: &mut Schedule) -> &mut IsingPulse {
        schedule
            .events
            .iter_mut()
            .find_map(|it| if let Op::Ising(pulse) = &mut it.op { Some(pulse) } else { None })
            .unwrap()
    }
    type Edit = fn(&mut Schedule);
    let edits: [(Edit, &str); 8] = [
        (|it| pulse(it).spectra = Some([1, 4]), "one for each ion"),
        (|it| pulse(it).spectra = Some([3, 0]), "one for each ion"),
        (|it| pulse(it).spectrum = Some(0), "no `spectrum`"),
        (|it| it.spectra.iter_mut().for_each(Vec::clear), "no ion has a tone"),
        (|it| it.device.controls.as_mut().unwrap().beams = Default::default(), "each_ion"),
        (|it| it.device.controls.as_mut().unwrap().max_tones = Some(5), "controls.max_tones"),
        (|it| it.spectra[1].iter_mut().for_each(|tone| tone.phase = 0.0), "full scale"),
        (|it| it.format = "ionweave.schedule/2".into(), "ionweave.schedule/3"),
    ];
    for (edit, words) in edits {
        let mut edited = schedule.clone();
        edit(&mut edited);
        let violations = verify(&edited).violations;
        assert!(violations.iter().any(|it| it.message.contains(words)), "{words}: {violations:?}");
    }
}

#[test]
fn equal_tones_on_all_ions_are_the_global_beam() {
    let options = block(Method::Multitone, 0.3);
    let global = compile(&random_graph(4, 0.8, true, 7), &built_in("chain-yb171", &[]), &options)
        .unwrap()
        .schedule;
    let mut own = global.clone();
    own.device.controls = addressed(&[]).device_for(4).unwrap().controls;
    own.spectra = global.spectra.iter().flat_map(|tones| vec![tones.clone(); 4]).collect();
    for event in &mut own.events {
        if let Op::Ising(pulse) = &mut event.op {
            pulse.spectra = pulse.spectrum.take().map(|index| [4 * index, 4 * index + 4]);
        }
    }
    let (wanted, found) = (global.couplings(0).unwrap(), own.couplings(0).unwrap());
    assert!(wanted.iter().zip(&found).all(|(a, b)| (a - b).abs() < 1e-6), "{wanted:?} {found:?}");
    let noise = "{mode_error_hz: 300, heating: 500}";
    assert!(
        (lost(&own, Engine::Motion, noise) / lost(&global, Engine::Motion, noise) - 1.0).abs()
            < 1e-6
    );
}

#[test]
fn bind_scales_the_stored_tones_and_repeats_them_above_their_angle() {
    let stored = exact(&random_graph(6, 0.6, true, 8), &[]).schedule;
    for (gamma, count) in [(0.01, 1), (0.2, 1), (0.3, 1), (0.5, 2)] {
        let bound = bind(&stored, &Angles::block(gamma)).unwrap();
        assert_eq!((&bound.spectra, bound.pulse_count()), (&stored.spectra, count));
        let verdict = verify(&bound);
        assert!(verdict.ok && verdict.coupling_error < 1e-3, "{gamma}: {verdict:?}");
    }
}

#[test]
fn a_block_on_few_ions_is_short_and_one_that_repeats_is_stored_once() {
    let text = "OPENQASM 3; include \"stdgates.inc\"; qubit[12] q; h q;
        for int i in [0:3] { cz q[2], q[9]; rx(0.3) q; rz(0.2) q[2]; ry(0.5) q; }";
    let Compilation { schedule, report, .. } = compile_circuit(
        &GateCircuit::parse(text).unwrap(),
        &addressed(&[]),
        &CompileOptions::default(),
    )
    .unwrap();
    assert_eq!((report.cost.pulses, report.cost.flips), (report.blocks, 0));
    assert!(report.pulse_length_s.unwrap() < 200e-6 * report.blocks as f64, "{report:?}");
    let lit = |pulse: &IsingPulse| {
        Vec::from_iter(
            (0..12).filter(|ion| !schedule.spectra[pulse.spectra.unwrap()[0] + ion].is_empty()),
        )
    };
    assert!(pulses(&schedule).iter().all(|pulse| lit(pulse) == [2, 9]));

    let layers = qaoa(Method::Auto, &[0.1, 0.4, 0.2], &[-0.4, -0.3, -0.2]);
    let schedule =
        compile(&random_graph(5, 0.7, true, 9), &addressed(&[]), &layers).unwrap().schedule;
    assert_eq!((schedule.pulse_count(), schedule.spectra.len()), (3, 5));
}

#[test]
fn only_a_program_with_a_readout_leaves_its_turns_about_z_to_the_phases() {
    let circuit = GateCircuit::parse("OPENQASM 3; include \"stdgates.inc\"; qubit[2] q; h q; t q[0]; cx q[0], q[1]; t q[1]; h q;").unwrap();
    let instants =
        |schedule: &Schedule| schedule.events.iter().filter(|it| it.ticks.0 == 0).count();
    let compiled = |settings: &[(&str, &str)], is_block: bool| {
        compile_circuit(
            &circuit,
            &addressed(settings),
            &options(Method::Auto, |it| it.block = is_block),
        )
        .unwrap()
        .schedule
    };
    let mut measured = compiled(&[], false);
    assert!(instants(&measured) > 0);
    assert_eq!(instants(&compiled(&[], true)), 0);
    assert_eq!(instants(&compiled(&[("controls.addressed_at_once", "1")], false)), 0);
    measured.device.controls.as_mut().unwrap().addressed_at_once = Some(1);
    assert_eq!(verify(&measured).violations[0].kind, ViolationKind::DeviceLimit);
}

#[test]
fn a_refusal_names_the_tones_that_would_work() {
    let graph = random_graph(6, 1.0, true, 10);
    let with = |tones: &str| {
        compile(
            &graph,
            &addressed(&[("controls.max_tones", tones)]),
            &block(Method::Multitone, 0.3),
        )
    };
    let message = with("14").unwrap_err().to_string();
    assert!(message.contains("at least 15"), "{message}");
    let report = with("15").unwrap().report;
    assert!(
        report.coupling_error < 1e-4 && report.notes.iter().any(|it| it.contains("at least 21")),
        "{report:?}"
    );
    let report = compile(&graph, &addressed(&[]), &block(Method::Auto, 40.0)).unwrap().report;
    assert!(
        report.coupling_error < 1e-3 && report.notes.iter().any(|it| it.contains("repeated")),
        "{report:?}"
    );
}

#[test]
fn the_stored_file_opens_whole() {
    let path = project("tests/fixtures/v3/own-beams.yaml");
    let schedule = Schedule::load(&path).unwrap();
    assert_eq!(verify(&schedule).violations, []);
    assert_eq!(Yaml.render(&schedule).unwrap(), std::fs::read_to_string(&path).unwrap());
    assert_eq!(
        serde_json::from_str::<Schedule>(&Json.render(&schedule).unwrap()).unwrap(),
        schedule
    );
    let target = Target::load(project("tests/fixtures/v3/own-beams-target.yaml")).unwrap();
    assert_eq!(target.device_for(4).unwrap(), schedule.device);
}

#[test]
fn the_file_does_not_depend_on_the_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let graph = random_graph(17, 0.5, true, 11);
    let lines =
        String::from_iter(graph.edges().map(|(u, v, weight)| format!("n{u} n{v} {weight}\n")));
    std::fs::write(folder.path().join("g.txt"), lines).unwrap();
    let [one, three] = ["1", "3"].map(|threads| {
        let arguments =
            "compile g.txt --target addressed-yb171 --block --gamma 0.3 -o s.yaml".split(' ');
        let mut command = Command::new(env!("CARGO_BIN_EXE_ionweave"));
        assert!(
            command
                .current_dir(&folder)
                .args(arguments)
                .env("RAYON_NUM_THREADS", threads)
                .output()
                .unwrap()
                .status
                .success()
        );
        std::fs::read(folder.path().join("s.yaml")).unwrap()
    });
    assert!(one == three);
}
