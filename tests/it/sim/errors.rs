//! Systematic errors, slow flips and the motion, in the engines that have no Fock space.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ionweave::Schedule;
use ionweave::sim::{Engine, error_budget, simulate};
use serde_json::{Value, json};

use super::{assert_close, assert_within_five_sigma, by_hand, measure, options, rotate, run};

const LOOP_TICKS: u64 = 5000;
const RAMP_TICKS: u64 = 250;

/// Four ions on one mode, with ramped loops of 20 kHz between flips of single ions.
fn four_ions(axis: &str, noise: Value) -> Schedule {
    let device = json!({
        "tick_s": 1e-8, "axis": axis, "physics": "full", "noise": noise,
        "coupling": {"com_hz": 1e6, "rabi_hz": 1e5, "modes": [{"offset_hz": 0.0, "g": TAU * 4e3}]},
    });
    let pulse = |sign: i32| {
        json!({
            "ticks": LOOP_TICKS + RAMP_TICKS, "op": "ising", "sign": sign, "amplitude": 0.8,
            "detuning_hz": 2e4, "ramp": RAMP_TICKS,
        })
    };
    let flip = |ion: usize| json!({"ticks": 130, "op": "flip", "ions": [ion], "axis": "y"});
    let is_ms = axis == "x";
    let mut operations = Vec::from_iter((!is_ms).then(|| rotate("y", FRAC_PI_2)));
    operations.extend([
        pulse(1),
        flip(1),
        pulse(1),
        flip(2),
        pulse(-1),
        flip(1),
        pulse(1),
        flip(2),
    ]);
    operations.push(rotate(if is_ms { "z" } else { "x" }, -0.8));
    operations.extend(is_ms.then(|| rotate("y", FRAC_PI_2)));
    operations.push(measure());
    // These couplings are what these patterns add up to.
    let edges =
        json!([[0, 1, 1.0], [0, 2, 1.0], [0, 3, 1.0], [1, 2, -1.0], [1, 3, 1.0], [2, 3, 1.0]]);
    let program = json!({"kind": "qaoa", "gamma": [0.16], "beta": [-0.4]});
    by_hand(4, json!({"edges": edges}), program, device, &operations)
}

#[test]
fn the_default_engine_loses_about_what_the_laser_engine_does() {
    for axis in ["x", "z"] {
        let fidelity = |noise: Value, engine: Engine| {
            let asked =
                options(engine, |o| o.trajectories = (engine == Engine::Laser).then_some(40));
            simulate(&four_ions(axis, noise), &asked).unwrap().fidelity.unwrap()
        };
        let quiet = [Engine::Laser, Engine::Motion, Engine::Auto].map(|it| fidelity(json!({}), it));
        assert!(quiet.iter().all(|&it| it > 0.9995), "{axis}: {quiet:?}");
        for (noise, slack) in [
            (json!({"over_rotation": 0.05, "crosstalk": 0.02}), 0.05),
            (json!({"stark_shift_hz": 300.0}), 0.1),
            (json!({"mode_error_hz": 500.0, "mean_phonons": 0.02}), 0.1),
            (json!({"heating": 1500.0}), 0.3),
        ] {
            let [laser, motion, auto] = [Engine::Laser, Engine::Motion, Engine::Auto]
                .map(|it| 1.0 - fidelity(noise.clone(), it));
            assert!(laser > 0.0015, "{axis} {noise}: {laser}");
            assert!(
                [motion, auto].iter().all(|it| (it / laser - 1.0).abs() < slack),
                "{axis} {noise}: {laser} {motion} {auto}"
            );
        }
    }
}

#[test]
fn analytic_estimates_the_systematic_errors_and_says_so() {
    for axis in ["x", "z"] {
        let noise = json!({"over_rotation": 0.05, "crosstalk": 0.02, "stark_shift_hz": 50.0});
        let (quiet, noisy) = (four_ions(axis, json!({})), four_ions(axis, noise));
        let notes = run(&noisy, Engine::Analytic).notes;
        let estimate: f64 = notes[0].split(' ').find_map(|word| word.parse().ok()).unwrap();
        let exact = 1.0 - run(&noisy, Engine::Lindblad).fidelity.unwrap();
        assert_close(estimate / exact, 1.0, 0.3);
        let lost = |engine| run(&quiet, engine).expected_cut - run(&noisy, engine).expected_cut;
        assert_close(lost(Engine::Analytic) / lost(Engine::Lindblad), 1.0, 0.6);
        let names = |engine| {
            run(&noisy, engine)
                .notes
                .iter()
                .any(|it| it.contains("estimate") && it.contains("crosstalk"))
        };
        assert_eq!([Engine::Analytic, Engine::Lindblad].map(names), [true, false]);
    }
}

#[test]
fn the_second_walsh_loop_undoes_what_the_first_leaves_open() {
    let left = |phase: f64| {
        let device = json!({
            "tick_s": 1e-8, "physics": "full", "noise": {"mode_error_hz": 300.0, "mean_phonons": 1.0},
            "coupling": {"com_hz": 1.0037e6, "rabi_hz": 1e5, "modes": [{"offset_hz": 0.0, "g": [5e4, 0.0]}]},
        });
        let pulse = |phase: f64| {
            json!({
                "ticks": LOOP_TICKS + RAMP_TICKS, "op": "ising", "sign": 1, "amplitude": 1.0,
                "detuning_hz": 2e4, "ramp": RAMP_TICKS, "phase": phase,
            })
        };
        let later = (TAU * 1.0037e6 * 1e-8 * (LOOP_TICKS + RAMP_TICKS) as f64 + phase) % TAU;
        let operations = [rotate("y", FRAC_PI_2), pulse(0.0), pulse(later), measure()];
        let program = json!({"kind": "qaoa", "gamma": [0.0], "beta": [0.0]});
        let schedule = by_hand(2, json!({"edges": [[0, 1, 1.0]]}), program, device, &operations);
        [Engine::Laser, Engine::Motion, Engine::Auto]
            .map(|it| 1.0 - run(&schedule, it).fidelity.unwrap())
    };
    let (doubled, cancelled) = (left(0.0), left(PI));
    for (found, closed) in doubled.into_iter().zip(cancelled) {
        assert_close(found / doubled[0], 1.0, 0.12);
        assert!(found > 0.003 && closed < found / 50.0, "{doubled:?} {cancelled:?}");
    }
}

#[test]
fn the_budget_lists_the_new_keys_and_statevector_names_those_that_it_leaves_out() {
    let keys = ["over_rotation", "crosstalk", "stark_shift_hz", "heating", "mode_error_hz"];
    let noise = json!({"over_rotation": 0.05, "crosstalk": 0.02, "stark_shift_hz": 200.0, "heating": 500.0, "mode_error_hz": -500.0});
    let schedule = four_ions("z", noise);
    let budget = error_budget(&schedule, &options(Engine::Auto, |_| ())).unwrap();
    let items = &budget.items[1..budget.items.len() - 1];
    assert_eq!(items.iter().map(|item| item.source.as_str()).collect::<Vec<_>>(), keys);
    assert!(items.iter().all(|item| item.loss.abs() > 1e-4), "{items:?}");
    assert_close(budget.expected_cut, run(&schedule, Engine::Auto).expected_cut, 1e-12);
    assert!(
        run(&schedule, Engine::Statevector).notes[0]
            .starts_with("noise.mode_error_hz, noise.heating left out")
    );
}

/// One ion is flipped in the time that the coupling turns it by a radian: a driven two-level system.
#[test]
fn an_always_on_coupling_detunes_a_slow_flip() {
    let flipped = |physics: &str, engine: Engine| {
        let device = json!({"physics": physics, "coupling": {"static": 0.5, "always_on": true}});
        let flip = json!({"ticks": 1000, "op": "flip", "ions": [0], "axis": "x"});
        let program = json!({"kind": "qaoa", "gamma": [0.0], "beta": [0.0]});
        run(
            &by_hand(2, json!({"edges": [[0, 1, 1.0]]}), program, device, &[flip, measure()]),
            engine,
        )
    };
    let rabi = PI.hypot(1.0);
    let expected = (PI / rabi * (rabi / 2.0).sin()).powi(2);
    for engine in [Engine::Auto, Engine::Statevector, Engine::Lindblad, Engine::Trajectory] {
        assert_close(flipped("full", engine).expected_cut, expected, 1e-6);
        assert_within_five_sigma(&flipped("spin_only", engine), 1.0);
    }
}

#[test]
fn laser_names_what_it_lacks() {
    let refusal = |schedule: &Schedule| {
        simulate(schedule, &options(Engine::Laser, |_| ())).unwrap_err().to_string()
    };
    let mut schedule = super::one_edge(json!({}));
    assert!(refusal(&schedule).contains("static coupling"));
    schedule.device.coupling = four_ions("z", json!({})).device.coupling;
    schedule.device.coupling.rabi_hz = None;
    schedule.events.retain(|event| event.op.name() != "ising");
    assert!(refusal(&schedule).contains("coupling.rabi_hz"));
}

/// Single shots of 127 ions by NIST's Penning-trap group: github.com/nistpenning/calc, branch `jgb`,
/// `simulation/ising_full_counting_stats/110415_TheoryComp/`. The coupling, the rates and the
/// detection noise are their own calibration of 2015-10-16, and nothing is fitted.
#[test]
fn the_variances_that_nist_measured_on_127_ions_are_predicted() {
    const IONS: f64 = 127.0;
    let measured = [
        (180.0, 0.0083, 0.0004),
        (176.0, 0.0060, 0.0005),
        (174.6, 0.0059, 0.0004),
        (173.0, 0.0067, 0.0005),
        (90.0, 0.306, 0.008),
        (88.0, 0.292, 0.008),
        (86.0, 0.317, 0.008),
    ];
    // J̄ is 2100 /s at a detuning of 1 kHz, and a loop of 1.5 ms is 1.5 times as near.
    let noise =
        json!({"rayleigh": 61.6 + 110.0, "raman_01": 9.24, "raman_10": 6.52, "mean_phonons": 6.0});
    let uniform =
        json!({"tick_s": 1e-6, "coupling": {"static": 2100.0 * 1.5 / IONS}, "noise": noise});
    let mut built_in = ionweave::Target::builtin("penning-be9").unwrap();
    for (key, value) in
        [("coupling.mean_field.rate", "2100"), ("noise", &noise.to_string()), ("tick_s", "1e-6")]
    {
        built_in.set(key, value).unwrap();
    }
    let mut crystal = json!(built_in.device_for(IONS as usize).unwrap());
    crystal.as_object_mut().unwrap().retain(|key, _| key != "controls" && key != "wiring");
    let on_modes = json!({"ticks": 1500, "op": "ising", "sign": 1, "amplitude": 1.0, "detuning_hz": 1e3 / 1.5});
    // Under a uniform coupling all pairs are alike, so one stands for them.
    let all_pairs = Vec::from_iter((0..127).flat_map(|u| (0..u).map(move |v| json!([v, u, 1.0]))));
    for (device, pulse, edges) in
        [(uniform, super::pulse(1500), &all_pairs[..1]), (crystal, on_modes, &all_pairs[..])]
    {
        let (mut chi_squared, program) =
            (0.0, json!({"kind": "qaoa", "gamma": [0.05], "beta": [0.0]}));
        for (degrees, variance, error) in measured {
            let turn = rotate("x", f64::to_radians(degrees));
            let operations = [
                rotate("y", FRAC_PI_2),
                pulse.clone(),
                rotate("x", PI),
                pulse.clone(),
                turn,
                measure(),
            ];
            let schedule = by_hand(
                IONS as usize,
                json!({"edges": edges}),
                program.clone(),
                device.clone(),
                &operations,
            );
            let zz = 1.0 - 2.0 * run(&schedule, Engine::Analytic).expected_cut / edges.len() as f64;
            let predicted = 1.0 / IONS + (1.0 - 1.0 / IONS) * zz + 0.03 * 0.03;
            println!("{degrees}°: {predicted:.4} for {variance}");
            assert_close(predicted, variance, 3.5 * error);
            chi_squared += ((predicted - variance) / error).powi(2);
        }
        // Seven degrees of freedom exceed this once in a hundred times.
        println!("χ² = {chi_squared:.1}");
        assert!(chi_squared < 18.5, "{chi_squared}");
    }
}
