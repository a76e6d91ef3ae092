//! Random edits of valid schedules. Whatever `verify` does not refuse, it must measure.

use std::f64::consts::{PI, TAU};

use ionweave::emit::{Emitter, Json};
use ionweave::{VerifyOptions, verify_with};
use serde_json::{Value, json};

use super::*;
use crate::common::random_graph;

const IONS: usize = 3;
const EDITS_PER_DEVICE: u64 = 60;

/// A schedule whose events are played one after another. A gap is an event `wait`.
struct Editor {
    file: Value,
    events: Vec<Value>,
    rng: Rng,
}

fn wait(ticks: u64) -> Value {
    json!({"op": "wait", "ticks": ticks})
}

fn ticks(event: &Value) -> u64 {
    event["ticks"].as_u64().unwrap()
}

fn scale(value: &mut Value, factor: f64) {
    if let Some(number) = value.as_f64() {
        *value = (number * factor).into();
    }
}

impl Editor {
    fn new(schedule: &Schedule, rng: Rng) -> Self {
        let mut file: Value = serde_json::from_str(&Json.render(schedule).unwrap()).unwrap();
        // Without its steps and its stated angles, nothing in the file gives an edit away.
        file["format"] = "ionweave.schedule/2".into();
        file.as_object_mut().unwrap().retain(|key, _| key != "steps" && key != "claim");
        let (mut events, mut now) = (Vec::new(), 0);
        for mut event in file["events"].as_array().unwrap().clone() {
            let at = event["at"].as_u64().unwrap();
            events.extend((at > now).then(|| wait(at - now)));
            now = at + ticks(&event);
            event.as_object_mut().unwrap().remove("theta");
            events.push(event);
        }
        Self { file, events, rng }
    }

    fn finish(mut self) -> Option<Schedule> {
        let mut now = 0;
        for event in &mut self.events {
            event["at"] = now.into();
            now += ticks(event);
        }
        self.events.retain(|event| event["op"] != "wait");
        self.file["events"] = self.events.into();
        Schedule::parse(&self.file.to_string()).ok()
    }

    fn index_of(&mut self, op: &str) -> usize {
        let found =
            Vec::from_iter((0..self.events.len()).filter(|&it| self.events[it]["op"] == op));
        pick(&mut self.rng, &found)
    }

    /// Makes rotations of random ions about an axis that the device offers them.
    fn rotations(&mut self) -> impl Fn(f64) -> Value + use<> {
        let device = self.file["device"].clone();
        let (ions, axis, key) = match self.rng.random_range(0..=IONS) {
            IONS => (json!("all"), json!(pick(&mut self.rng, &["x", "y"])), "global_pi_s"),
            ion => {
                let axes = device["controls"]["addressed_axes"].as_array().unwrap();
                (json!([ion]), pick(&mut self.rng, axes), "addressed_pi_s")
            }
        };
        let pi_ticks =
            device["controls"][key].as_f64().unwrap() / device["tick_s"].as_f64().unwrap();
        move |angle| {
            let turned = if axis == "z" { angle.rem_euclid(TAU + 1e-9) } else { angle.abs() };
            let ticks = (pi_ticks * turned / PI).ceil() as u64;
            json!({"op": "rotate", "ions": ions, "axis": axis, "angle": angle, "ticks": ticks})
        }
    }

    /// Events that would cancel if each were ideal and instant.
    fn insert(&mut self) {
        let (turn, index) = (self.rotations(), self.index_of("ising"));
        let (mut pulse, angle) = (self.events[index].clone(), self.rng.random_range(0.1..PI));
        let gap = wait((ticks(&pulse) as f64 * self.rng.random::<f64>().powi(3)) as u64);
        let added = match self.rng.random_range(0..6) {
            0 => vec![gap],
            1 => vec![turn(TAU); self.rng.random_range(1..20)],
            2 => vec![turn(angle), gap, turn(-angle)],
            3 => vec![turn(angle / 10.0)],
            4 => vec![pulse.clone(), turn(PI), pulse, turn(-PI)],
            _ => {
                // Short pulses leave their loops open, and the gaps set the phases between them.
                let ramp = pulse["ramp"].as_u64().unwrap_or(0);
                pulse["ticks"] = (2 * ramp + ticks(&pulse) / self.rng.random_range(8..40)).into();
                let period = wait(self.rng.random_range(0..200));
                [pulse, period].into_iter().cycle().take(2 * self.rng.random_range(1..5)).collect()
            }
        };
        let at = self.rng.random_range(0..self.events.len());
        self.events.splice(at..at, added);
    }

    fn shift(&mut self) {
        let from = self.rng.random_range(0..self.events.len() - 1);
        let event = self.events.remove(from);
        let to = (from + self.rng.random_range(0..7)).saturating_sub(3).min(self.events.len() - 1);
        self.events.insert(to, event);
    }

    /// Changes a pulse in a way that keeps most of its angle.
    fn retune(&mut self) {
        let (index, factor) =
            (self.index_of("ising"), 1.0 - 0.3 * self.rng.random::<f64>().powi(3));
        let (pulse, kind) = (&mut self.events[index], self.rng.random_range(0..4));
        match kind {
            0 => pulse["phase"] = self.rng.random_range(0.0..TAU).into(),
            1 => {
                pulse["ticks"] =
                    ticks(pulse).saturating_sub(5 * pulse["ramp"].as_u64().unwrap_or(0) / 4).into();
                pulse["ramp"] = 0.into();
            }
            2 => {
                scale(&mut pulse["detuning_hz"], factor);
                scale(&mut pulse["amplitude"], factor.sqrt());
            }
            _ => pulse["ticks"] = ((ticks(pulse) as f64 * factor.sqrt()) as u64).into(),
        }
        pulse.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    }

    fn replace(&mut self) {
        let (turn, index) = (self.rotations(), self.index_of("ising"));
        let mut pulse = self.events[index].clone();
        let (whole, part) =
            (ticks(&pulse), (ticks(&pulse) as f64 * self.rng.random::<f64>()) as u64);
        let with_ticks = |pulse: &mut Value, ticks: u64| {
            pulse["ticks"] = ticks.into();
            pulse.clone()
        };
        let instead = match (self.rng.random_bool(0.5), pulse["detuning_hz"].as_f64()) {
            (true, _) => vec![with_ticks(&mut pulse, part), with_ticks(&mut pulse, whole - part)],
            (false, None) => {
                let turns = part / ticks(&turn(TAU));
                let rest = with_ticks(&mut pulse, whole - turns * ticks(&turn(TAU)));
                [vec![turn(TAU); turns as usize], vec![rest]].concat()
            }
            (false, Some(detuning_hz)) => {
                // A second tone lies on a mode, or on the sum of two.
                let coupling = &self.file["device"]["coupling"];
                let mode = pick(&mut self.rng, coupling["modes"].as_array().unwrap());
                let above = pick(&mut self.rng, &[0.0, coupling["com_hz"].as_f64().unwrap()]);
                let share = 0.05 * self.rng.random::<f64>().powi(3);
                let own = [pulse["sign"].as_f64().unwrap() * detuning_hz, 1.0, 0.0];
                let other = [mode["offset_hz"].as_f64().unwrap() + above, share, 0.0];
                self.file["spectra"] = json!([[own, other]]);
                self.file["device"]["controls"]["max_tones"] = 256.into();
                pulse.as_object_mut().unwrap().remove("detuning_hz");
                (pulse["spectrum"], pulse["sign"]) = (0.into(), 1.into());
                vec![pulse]
            }
        };
        self.events.splice(index..=index, instead);
    }
}

#[test]
fn no_edit_passes_with_less_than_half_of_its_true_infidelity() {
    let edits = [Editor::insert, Editor::shift, Editor::retune, Editor::replace];
    let mut open = VerifyOptions::default();
    (open.tolerance, open.max_infidelity) = (Some(0.02), Some(1.0));
    for name in DEVICES {
        let valid = |seed: u64| {
            let options = random_program(&mut seeded(seed), IONS, &[2]);
            let device = target(
                name,
                &[
                    ("noise.mean_phonons", "0"),
                    ("wiring.raman", "null"),
                    ("wiring.ion_blue", "null"),
                    ("wiring.ion_red", "null"),
                ],
            );
            compiled(&random_graph(IONS, 1.0, true, seed), &device, &options).schedule
        };
        let (schedules, mut harmful) = ([0, 1, 2, 3, 4].map(valid), 0);
        for seed in 0..EDITS_PER_DEVICE {
            let mut editor = Editor::new(&schedules[seed as usize % 5], seeded(seed));
            edits[seed as usize % 4](&mut editor);
            let Some(edited) = editor.finish() else { continue };
            let verdict = verify_with(&edited, &open).unwrap();
            if !verdict.ok || verdict.coherent_error > 0.5 {
                continue;
            }
            // A coupling error that the user has allowed is not part of the coherent error.
            let angles = edited.program.gamma.iter().sum::<f64>();
            let weights = edited.problem.edges.iter().fold(0.0, |sum: f64, edge| sum.hypot(edge.2));
            let allowed =
                (2.0 * verdict.coherent_error).sqrt() + verdict.coupling_error * angles * weights;
            let truth = true_infidelity(&edited);
            assert!(
                truth <= allowed.powi(2).max(0.001),
                "{name}, seed {seed}: {truth}, {verdict:?}"
            );
            harmful += usize::from(truth > 0.002);
        }
        assert!(harmful >= 1, "{name}: only {harmful} edits were harmful and got as far as that");
    }
}
