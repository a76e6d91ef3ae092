//! Calibrating from the counts that the `motion` engine draws on a device that has drifted.

use std::fs;

use ionweave::calibrate::{Calibration, PlanOptions, fit, plan};
use ionweave::emit::{Emitter, Yaml};
use ionweave::sim::{BitOrder, Counts, Engine};
use ionweave::target::{Device, PerIon};
use ionweave::{ErrorKind, Schedule, Target, verify};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::{compiled, shots, target};
use crate::common::{ionweave, json, project, random_graph, refusal};

/// A device whose modes are about `drift_hz` higher than stated, and whose ions' forces are ±4% off.
struct Machine {
    device: Device,
    rng: Xoshiro256PlusPlus,
}

impl Machine {
    fn new(stated: &Target, ions: usize, drift_hz: f64, seed: u64) -> Self {
        let (mut device, mut rng) =
            (stated.device_for(ions).unwrap(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let shares = Vec::from_iter((0..ions).map(|_| 1.0 + 0.04 * normal()));
        let scaled = |values: &PerIon| {
            PerIon::Each((0..ions).map(|ion| values.get(ion) * shares[ion]).collect())
        };
        device.coupling.rabi_hz = device.coupling.rabi_hz.as_ref().map(scaled);
        for mode in &mut device.coupling.modes {
            (mode.offset_hz, mode.g) =
                (mode.offset_hz + drift_hz * (1.0 + 0.3 * normal()), scaled(&mode.g));
        }
        device.noise.mode_error_hz = 0.0;
        Self { device, rng }
    }

    /// The same tones on this machine. They are stated from the schedule's own `com_hz`.
    fn holding(&self, schedule: &Schedule) -> Schedule {
        let (mut played, com_hz) = (schedule.clone(), schedule.device.coupling.com_hz);
        played.device = self.device.clone();
        let shift_hz = self.device.coupling.com_hz.unwrap() - com_hz.unwrap();
        played.device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += shift_hz);
        played.device.coupling.com_hz = com_hz;
        played
    }

    fn probed(&mut self, target: &Target, ions: usize) -> Vec<(Schedule, Counts)> {
        let mut options = PlanOptions::default();
        (options.ions, options.probes) = (Some(ions), Some(8.max(2 * ions)));
        let run = |probe: Schedule| {
            let seed = self.rng.random();
            let counts = shots(&self.holding(&probe), Engine::Motion, 500, seed);
            (probe, counts)
        };
        plan(target, &options).unwrap().schedules.into_iter().map(run).collect()
    }

    fn calibrated(&mut self, stated: &Target, ions: usize) -> Calibration {
        let first = fit(stated, &self.probed(stated, ions), &Default::default()).unwrap();
        fit(
            first.target().unwrap(),
            &self.probed(first.target().unwrap(), ions),
            &Default::default(),
        )
        .unwrap()
    }

    /// Each mode's miss in Hz, and each Rabi rate's as a share of it, with their stated uncertainties.
    fn misses(&self, found: &Calibration) -> [Vec<(f64, f64)>; 2] {
        let coupling = &self.device.coupling;
        let modes = found.frequencies_hz.iter().zip(&coupling.modes);
        let rates = found
            .rabi_hz
            .iter()
            .zip(0..)
            .map(|(it, ion)| (it, coupling.rabi_hz.as_ref().unwrap().get(ion)));
        [
            modes
                .map(|(it, mode)| {
                    (it.after - coupling.com_hz.unwrap() - mode.offset_hz, it.uncertainty)
                })
                .collect(),
            rates.map(|(it, hz)| (it.after / hz - 1.0, it.uncertainty / hz)).collect(),
        ]
    }
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|it| it * it).sum::<f64>() / count).sqrt()
}

#[test]
fn two_rounds_find_the_modes_and_the_forces_within_their_stated_uncertainties() {
    let (stated, mut sigmas) = (target("chain-yb171", &[]), Vec::new());
    for (ions, trials) in [(4, 10), (8, 1)] {
        let (mut modes, mut rates) = (Vec::new(), Vec::new());
        for seed in 0..trials {
            let mut machine = Machine::new(&stated, ions, 1e3, seed);
            let found = machine.calibrated(&stated, ions);
            let [of_modes, of_rates] = machine.misses(&found);
            modes.extend(of_modes);
            rates.extend(of_rates);
            if seed == 0 {
                let schedule =
                    compiled(&random_graph(ions, 0.6, true, 1), found.target().unwrap(), |it| {
                        (it.block, it.method) = (true, ionweave::Method::Multitone)
                    });
                assert!(verify(&machine.holding(&schedule)).coupling_error < 0.02);
            }
        }
        let [in_hz, as_share] = [&modes, &rates].map(|all| rms(all.iter().map(|it| it.0)));
        assert!(in_hz < 30.0 && as_share < 0.01, "{ions} ions: {in_hz} Hz, {as_share}");
        sigmas.extend(modes.iter().chain(&rates).map(|it| it.0 / it.1));
    }
    // Of 96 normal values, the root mean square is 1 ± 0.07.
    assert!((0.75..1.25).contains(&rms(sigmas.iter().copied())), "{sigmas:?}");
}

#[test]
fn other_kinds_of_drive_and_a_wide_drift_are_calibrated() {
    for (name, drift_hz) in
        [("ms-ca40", 1e3), ("addressed-yb171", -1e3), ("penning-be9", 100.0), ("chain-yb171", 3e3)]
    {
        let stated = target(name, &[]);
        let mut machine = Machine::new(&stated, 3, drift_hz, 3);
        let found = machine.calibrated(&stated, 3);
        assert!(
            found.explained
                && machine.misses(&found).concat().iter().all(|it| it.0.abs() < 4.0 * it.1),
            "{name}: {:?}",
            machine.misses(&found)
        );
    }
}

#[test]
fn a_default_round_measures_each_readout() {
    let (stated, mut options) = (target("chain-yb171", &[]), PlanOptions::default());
    options.ions = Some(3);
    let mut machine = Machine::new(&stated, 3, 1e3, 1);
    machine.device.set("noise.readout_10", "[0.004, 0.06, 0.004]").unwrap();
    let run = |(probe, seed): (Schedule, u64)| {
        let counts = shots(&machine.holding(&probe), Engine::Motion, 500, seed);
        (probe, counts)
    };
    let pairs =
        Vec::from_iter(plan(&stated, &options).unwrap().schedules.into_iter().zip(0..).map(run));
    let found = fit(&stated, &pairs, &Default::default()).unwrap();
    for (it, truth) in found.readout_10.iter().zip([0.004, 0.06, 0.004]) {
        assert!(it.determined && (it.after - truth).abs() < 4.0 * it.uncertainty, "{it:?}");
    }
}

#[test]
fn what_the_counts_cannot_tell_is_left_as_it_was() {
    let stated = target("chain-yb171", &[]);
    let pairs = Machine::new(&stated, 6, 1e3, 1).probed(&stated, 6);
    let found = fit(&stated, &pairs[..1], &Default::default()).unwrap();
    let unseen = Vec::from_iter(found.frequencies_hz.iter().filter(|it| !it.determined));
    assert!(!unseen.is_empty() && unseen.iter().all(|it| it.after == it.before));
    assert!(found.notes.concat().contains("do not determine the frequency"));
}

#[test]
fn counts_of_other_probes_or_sizes_give_no_target() {
    let stated = target("chain-yb171", &[]);
    let mut pairs = Machine::new(&stated, 3, 1e3, 1).probed(&stated, 3);
    let counts = Vec::from_iter(pairs.iter().map(|it| it.1.clone()));
    pairs.iter_mut().zip(counts.into_iter().rev()).for_each(|(pair, other)| pair.1 = other);
    assert_eq!(
        fit(&stated, &pairs, &Default::default()).unwrap().target().unwrap_err().kind(),
        ErrorKind::Check
    );
    pairs[2].1 = Counts::new([("01", 5)], 2, BitOrder::Ionweave).unwrap();
    assert!(
        fit(&stated, &pairs, &Default::default())
            .unwrap_err()
            .message()
            .starts_with("pair 3: the counts have 2 bits")
    );
}

#[test]
fn the_command_writes_a_target_and_a_picture_and_never_replaces_its_input() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, mut files) = (scratch.path(), Vec::new());
    fs::copy(project("targets/chain-yb171.yaml"), folder.join("old.yaml")).unwrap();
    let plan = [
        "calibrate",
        "plan",
        "--target",
        "old.yaml",
        "--ions",
        "3",
        "--probes",
        "8",
        "-o",
        "p{}.json",
    ];
    json(
        folder,
        &[&plan[..], &["-o", "p{}.pulse.qasm", "-o", "p{}.pulse.jaqal", "-o", "p{}.svg"]].concat(),
    );
    for probe in 0..8 {
        let [schedule, counts] = ["p", "c"].map(|name| format!("{name}{probe}.json"));
        let drawn = json(
            folder,
            &[
                "simulate",
                &schedule,
                "--engine",
                "motion",
                "--shots",
                "500",
                "--seed",
                &probe.to_string(),
                "--set",
                "noise.mode_error_hz=700",
            ],
        );
        fs::write(folder.join(&counts), drawn.to_string()).unwrap();
        files.extend([schedule, counts]);
    }
    let mut command = Vec::from_iter(
        ["calibrate", "fit", "--target", "old.yaml"]
            .into_iter()
            .chain(files.iter().map(String::as_str)),
    );
    let found = json(folder, &[&command[..], &["-o", "new.yaml", "-o", "fit.svg"]].concat());
    let first = &found["frequencies_hz"][0];
    assert!(
        (first["after"].as_f64().unwrap() - 2_550_700.0).abs()
            < 4.0 * first["uncertainty"].as_f64().unwrap()
    );
    assert_eq!(
        Target::load(folder.join("new.yaml")).unwrap().device_for(3).unwrap().coupling.com_hz,
        first["after"].as_f64()
    );
    assert!(fs::read_to_string(folder.join("fit.svg")).unwrap().contains("<svg"));
    assert!(refusal(folder, &[&command[..], &["-o", "old.yaml"]].concat()).contains("old.yaml"));
    fs::write(folder.join("short.json"), r#"{"01": 5}"#).unwrap();
    assert!(
        refusal(folder, &[&command[..], &["p0.json", "short.json"]].concat())
            .contains("pair 9 (p0.json and short.json)")
    );
    (1..4).for_each(|pair| command.swap(5 + 2 * pair, 19 - 2 * pair));
    assert_eq!(
        ionweave(folder, &[&command[..], &["-o", "bad.yaml"]].concat()).status.code(),
        Some(1)
    );
    assert!(!folder.join("bad.yaml").exists());
}

#[test]
fn a_stored_fit_and_its_probe_open_whole() {
    let fitted = Target::load(project("tests/fixtures/v3/fitted-target.yaml")).unwrap();
    let path = project("tests/fixtures/v3/probe.yaml");
    let probe = Schedule::load(&path).unwrap();
    assert_eq!(
        (verify(&probe).violations, &probe.device),
        (vec![], &fitted.device_for(3).unwrap())
    );
    assert_eq!(Yaml.render(&probe).unwrap(), fs::read_to_string(path).unwrap());
}
