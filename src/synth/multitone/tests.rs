//! Designs for seeded graphs and spectra, judged by `physics::pulse`.

use rand::RngExt;

use super::{Request, TonePlan, design};
use crate::device::{Device, Target};
use crate::physics::pulse::Response;
use crate::schedule::{IsingPulse, LaserSign};
use crate::support::monitor::Monitor;
use crate::support::random::stream;
use crate::synth::{Goal, Matrix, pairs};

fn chain(ions: usize) -> Device {
    let text = Target::builtin_text("chain-yb171").unwrap().replace("target/1", "target/2");
    let text = if ions > 20 {
        text.replace("max_ions: 20", "max_ions: 40").replace("250.0e+3", "130.0e+3")
    } else {
        text
    };
    let mut device = Target::parse(&text).unwrap().device_for(ions).unwrap();
    device.controls.as_mut().unwrap().max_tones = Some(256);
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
        let square = IsingPulse::square(LaserSign::Plus, 1.0, None);
        let played = IsingPulse { ramp: pulse.ramp, spectrum: Some(0), ..square };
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

#[test]
fn a_design_gives_its_angles_and_closes_its_loops() {
    let (device, angles) = (chain(5), random_angles(5, 0));
    let plan = design(&request(&device, &angles, &Monitor::default())).unwrap();
    let (played, open) = play(&device, 5, &plan, 0.0);
    assert!(plan.converged && (played - &angles).norm() < 1e-7 * angles.norm() && open < 1e-12);
}
