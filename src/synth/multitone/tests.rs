//! Designs for seeded graphs and spectra, judged by `physics::pulse`.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;
use rand::RngExt;

use super::request::TonePlan;
use super::{Request, TonePulse, check_device, design};
use crate::device::{Axis, Device, PerIon, Physics, Target};
use crate::physics::pulse::Response;
use crate::schedule::BeatTone;
use crate::support::monitor::Monitor;
use crate::support::random::stream;
use crate::synth::{Goal, Matrix, pairs, spectra};

fn chain(ions: usize) -> Device {
    let mut device = Target::builtin("chain-yb171").unwrap().device_for(ions).unwrap();
    device.noise.mode_error_hz = 100.0;
    device.noise.heating = 0.0;
    device
}

/// γ = 0.3 on a graph of density 0.5 with weights of ±(0.2 to 2).
fn random_angles(ions: usize, seed: u64) -> Matrix {
    let (mut rng, mut angles) = (stream(seed, 99), Matrix::zeros(ions, ions));
    for (i, j) in pairs(ions) {
        let sign = if rng.random() { 0.3 } else { -0.3 };
        let weight = if rng.random() || j == 1 { rng.random_range(0.2..2.0) } else { 0.0 };
        (angles[(i, j)], angles[(j, i)]) = (sign * weight, sign * weight);
    }
    angles
}

fn request<'a>(device: &'a Device, angles: &'a Matrix, monitor: &'a Monitor) -> Request<'a> {
    let ions = angles.nrows();
    Request {
        device,
        exact_device: None,
        ions,
        angles,
        idle_ions: &[],
        goal: Goal::EXACT,
        echo: false,
        seed: 1,
        monitor,
    }
}

/// The angles of a plan and the sum of its pulses' `|α|²`, with all modes moved by `drift_hz`.
fn play(device: &Device, ions: usize, plan: &TonePlan, drift_hz: f64) -> (Matrix, f64) {
    let mut device = device.clone();
    device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += drift_hz);
    let response = Response::new(&device, ions);
    let (mut total, mut open) = (Matrix::zeros(ions, ions), 0.0);
    for pulse in &plan.pulses {
        let played = spectra::controls(pulse, 0);
        let (spectra, spins) = ([pulse.tones.clone()], pulse.pattern.spins(ions));
        let angles = response.angles(&played, pulse.ticks, &spectra);
        total += Matrix::from_fn(ions, ions, |i, j| spins[i] * spins[j] * angles.get(i, j));
        let left = response.displacements(&played, pulse.ticks, &spectra);
        for (mode, left) in device.coupling.modes.iter().zip(left) {
            open += (0..ions).map(|ion| (left * mode.g.get(ion)).norm_sqr()).sum::<f64>();
        }
    }
    total.fill_diagonal(0.0);
    (total, open)
}

/// The pulse's envelope at a few thousand times.
fn envelope(device: &Device, pulse: &TonePulse) -> impl Iterator<Item = Complex> {
    let step_s = pulse.ticks.seconds(device.tick_s) / 3001.0;
    (0..=3001).map(move |step| {
        let phase =
            |tone: &BeatTone| TAU * tone.detuning_hz * f64::from(step) * step_s + tone.phase;
        pulse.tones.iter().map(|tone| Complex::from_polar(tone.amplitude, phase(tone))).sum()
    })
}

/// Designs, and checks all that every plan promises. Returns it with the angles that it gives.
fn checked(request: &Request<'_>) -> (TonePlan, Matrix) {
    let Request { device, ions, angles, .. } = *request;
    let (plan, controls) = (design(request).unwrap(), device.controls.as_ref().unwrap());
    let played = play(device, ions, &plan, 0.0).0 * request.plays();
    let error = (&played - angles).norm() / angles.norm();
    assert!((plan.error - error).abs() < 1e-11, "{} against {error}", plan.error);
    for pulse in &plan.pulses {
        assert!(pulse.tones.len() <= controls.max_tones.unwrap());
        assert!(envelope(device, pulse).all(|it| it.norm() < 1.0));
        for tone in &pulse.tones {
            let distances =
                device.coupling.modes.iter().map(|it| (tone.detuning_hz - it.offset_hz).abs());
            assert!(distances.fold(f64::MAX, f64::min) <= controls.detuning_max_hz.unwrap());
        }
    }
    (plan, played)
}

/// An exact design whose loops close, also to first order in a drift.
fn exact(device: &Device, angles: &Matrix) -> TonePlan {
    let (plan, ions) = (checked(&request(device, angles, &Monitor::default())).0, angles.nrows());
    assert!(plan.converged && plan.error < 1e-7, "{}", plan.error);
    let [still, near, far] = [0.0, 10.0, 20.0].map(|hz| play(device, ions, &plan, hz).1);
    assert!(still < 1e-11, "{still}");
    // `|α|²` goes with the fourth power of the drift.
    assert!(far < 1e-10 || far > 12.0 * near, "{near} and {far}");
    plan
}

fn laser_on_s(device: &Device, plan: &TonePlan) -> f64 {
    plan.pulses.iter().map(|pulse| pulse.ticks.seconds(device.tick_s)).sum()
}

#[test]
fn random_graphs_are_exact_on_either_drive_and_with_any_ramp() {
    let ramps = [None, Some(0.0), Some(40e-6)];
    for seed in 0..6 {
        let ions = 2 + seed;
        let mut device = chain(ions);
        device.axis = [Axis::X, Axis::Z][seed % 2];
        device.controls.as_mut().unwrap().ramp_s = ramps[seed % 3];
        let scale = [1.0, 1e-3, 4.0, 0.2][seed % 4];
        let plan = exact(&device, &(random_angles(ions, seed as u64) * scale));
        assert!(plan.pulses.len() <= ions);
        if let Some(ramp_s) = ramps[seed % 3] {
            assert!(
                plan.pulses.iter().all(|it| (it.ramp.seconds(device.tick_s) - ramp_s).abs() < 3e-9)
            );
        }
    }
}

#[test]
fn a_graph_that_fewer_pulses_nearly_give_is_still_exact() {
    for ions in [4, 5] {
        let complete = Matrix::from_fn(ions, ions, |i, j| f64::from(i != j) * 0.3);
        assert!(exact(&chain(ions), &complete).pulses.len() <= ions);
    }
}

#[test]
fn measured_modes_are_served_even_if_nearly_degenerate_or_few() {
    for (seed, gap_hz) in [20e3, 2e3, 300.0, 1.0, 0.0, 9e3].into_iter().enumerate() {
        let (mut device, mut rng) = (chain(5), stream(seed as u64, 7));
        let mixing = Matrix::from_fn(5, 5, |_, _| rng.random_range(-1.0..1.0)).qr().q();
        let mut offset_hz = 0.0;
        for (index, mode) in device.coupling.modes.iter_mut().enumerate() {
            mode.g = PerIon::Each(mixing.column(index).iter().map(|share| 5e4 * share).collect());
            mode.offset_hz = offset_hz;
            offset_hz -= if index == seed % 4 { gap_hz } else { rng.random_range(15e3..300e3) };
        }
        device.coupling.rabi_hz =
            Some(PerIon::Each((0..5).map(|_| rng.random_range(8e4..12e4)).collect()));
        device.coupling.modes.truncate(if seed == 5 { 2 } else { 5 });
        let plan = exact(&device, &random_angles(5, seed as u64));
        assert!(laser_on_s(&device, &plan) < 4e-3, "{gap_hz} Hz: {}", laser_on_s(&device, &plan));
    }
}

#[test]
fn a_square_pulse_leaves_the_carrier_no_turn_and_no_tilt() {
    for axis in [Axis::X, Axis::Z] {
        let mut device = chain(3);
        (device.axis, device.controls.as_mut().unwrap().ramp_s) = (axis, Some(0.0));
        for pulse in exact(&device, &random_angles(3, 1)).pulses {
            // `Ω∫Σ a·exp(i(μt + ψ)) dt` is this less its value at the start.
            let turn = |time_s: f64| {
                let term = |tone: &BeatTone| {
                    let beat = TAU * (2.55e6 + tone.detuning_hz);
                    Complex::from_polar(
                        TAU * 1e5 * tone.amplitude / beat,
                        beat * time_s + tone.phase,
                    )
                };
                pulse.tones.iter().map(term).sum::<Complex>() / Complex::I
            };
            let [start, end] = [0.0, pulse.ticks.seconds(device.tick_s)].map(turn);
            let left = if axis == Axis::X { [start.re, end.re] } else { [(end - start).im; 2] };
            assert!(left.iter().all(|angle| angle.abs() < 1e-4), "{left:?}");
        }
    }
}

#[test]
fn a_stated_mode_error_of_either_sign_makes_the_couplings_hold() {
    let (mut device, angles) = (chain(6), random_angles(6, 3));
    let mut drifted = |mode_error_hz: f64| {
        device.noise.mode_error_hz = mode_error_hz;
        let plan = exact(&device, &angles);
        let error = |hz: f64| (play(&device, 6, &plan, hz).0 - &angles).norm() / angles.norm();
        error(300.0).max(error(-300.0))
    };
    let [bare, above, below] = [0.0, 100.0, -100.0].map(&mut drifted);
    assert!(bare > 0.02 && above < 0.015 && above == below, "{bare} {above} {below}");
}

#[test]
fn heating_narrows_the_loop_of_the_centre_of_mass() {
    let (mut device, angles) = (chain(5), random_angles(5, 2));
    device.noise.mode_error_hz = 0.0;
    let cold = exact(&device, &angles);
    device.noise.heating = 1000.0;
    let hot = exact(&device, &angles);
    let com = device.coupling.modes.iter().position(|mode| mode.offset_hz == 0.0).unwrap();
    let size = |plan: &TonePlan| plan.pulses.iter().map(|it| it.loop_sizes_s3[com]).sum::<f64>();
    assert!(size(&hot) < 0.6 * size(&cold), "{} against {}", size(&hot), size(&cold));

    let pulse = &cold.pulses[0];
    let step_s = pulse.ticks.seconds(device.tick_s) / 3001.0;
    let ramp = pulse.ramp.seconds(device.tick_s) / step_s;
    let edge = |step: f64| (TAU / 4.0 * (step.min(3001.0 - step) / ramp).min(1.0)).sin().powi(2);
    let (mut alpha, mut integral) = (Complex::ZERO, 0.0);
    for (step, sample) in envelope(&device, pulse).enumerate() {
        alpha += sample * edge(step as f64) * step_s / 2.0;
        integral += alpha.norm_sqr() * step_s;
    }
    assert!((pulse.loop_sizes_s3[com] / integral - 1.0).abs() < 0.01, "{integral}");
}

#[test]
fn a_tolerance_or_a_budget_saves_time_and_idle_ions_stay_decoupled() {
    let (device, mut angles, monitor) = (chain(7), random_angles(7, 5), Monitor::default());
    angles.fill_row(2, 0.0);
    angles.fill_column(2, 0.0);
    let with =
        |goal: Goal| Request { goal, idle_ions: &[2], ..request(&device, &angles, &monitor) };
    let goals = [(0.0, usize::MAX), (0.2, usize::MAX), (0.0, 2)];
    let [exact, loose, short] = goals.map(|(tolerance, max_pulses)| {
        let (plan, played) = checked(&with(Goal { tolerance, max_pulses }));
        assert!(plan.converged && played.row(2).norm() < 1e-6, "{}", played.row(2).norm());
        plan
    });
    assert!(loose.error <= 0.2 && laser_on_s(&device, &loose) < 0.9 * laser_on_s(&device, &exact));
    assert!(short.pulses.len() == 2 && short.error < 0.7, "{}", short.error);
    let refusal = design(&with(Goal { tolerance: 0.0, max_pulses: 1 })).unwrap_err();
    assert!(refusal.to_string().contains("option `max_pulses`"), "{refusal}");
}

#[test]
fn an_echo_halves_each_pulse_and_no_angle_needs_none() {
    let (device, angles, monitor) = (chain(3), random_angles(3, 0), Monitor::default());
    assert!(checked(&Request { echo: true, ..request(&device, &angles, &monitor) }).0.error < 1e-7);
    assert_eq!(design(&request(&device, &(angles * 0.0), &monitor)).unwrap().pulses, []);
}

#[test]
fn tones_keep_to_the_steps_and_the_number_that_the_device_has() {
    let (mut device, angles) = (chain(4), random_angles(4, 1));
    let controls = device.controls.as_mut().unwrap();
    let steps = [100.0, TAU / 4096.0];
    [controls.frequency_step_hz, controls.phase_step_rad] = steps.map(Some);
    (controls.max_tones, controls.detuning_max_hz) = (Some(14), Some(25e3));
    let (plan, _) = checked(&request(&device, &angles, &Monitor::default()));
    assert!(plan.converged && plan.error < 1e-3, "{}", plan.error);
    for tone in plan.pulses.iter().flat_map(|pulse| &pulse.tones) {
        for (value, step) in [tone.detuning_hz, tone.phase].into_iter().zip(steps) {
            assert!((value / step - (value / step).round()).abs() < 1e-9);
        }
    }
}

#[test]
fn a_pair_that_no_mode_couples_is_reported_with_its_true_error() {
    let (mut device, angles) = (chain(3), Matrix::from_fn(3, 3, |i, j| f64::from(i != j) * 0.3));
    for mode in &mut device.coupling.modes {
        mode.g = PerIon::Each(vec![mode.g.get(0), mode.g.get(1), 0.0]);
    }
    let (plan, _) = checked(&request(&device, &angles, &Monitor::default()));
    assert!(
        !plan.converged && (plan.error - (2.0_f64 / 3.0).sqrt()).abs() < 1e-3,
        "{}",
        plan.error
    );
}

#[test]
fn a_device_that_cannot_play_tones_is_refused_by_its_key() {
    let refusal = |change: fn(&mut Device)| {
        let mut device = chain(4);
        change(&mut device);
        check_device(&device, 4).unwrap_err().to_string()
    };
    let few_tones = refusal(|it| it.controls.as_mut().unwrap().max_tones = Some(8));
    assert!(few_tones.contains("controls.max_tones of at least 14"));
    assert!(refusal(|it| it.coupling.modes.truncate(1)).contains("coupling.modes"));
    assert!(refusal(|it| it.physics = Physics::SpinOnly).contains("ionweave.target/2"));
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let (device, angles) = (chain(4), random_angles(4, 4));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| design(&request(&device, &angles, &Monitor::default())).unwrap())
    });
    assert_eq!(one, three);
}
