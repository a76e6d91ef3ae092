//! A circuit of gates, gathered into layers of rotations and one Ising block each.

use nalgebra::{UnitQuaternion, Vector3};

use super::bases;
use super::front_end::{FrontEnd, Hamiltonian};
use super::model::{GatheredGates, Program};
use crate::circuit::Circuit;
use crate::circuit::builder::Builder;
use crate::gates::layers::GateLayer;
use crate::gates::qasm::value_of_formula;
use crate::support::io::excerpt;
use crate::support::io::scalar::{joined, quoted};
use crate::support::lists::first_repeat;
use crate::support::units::counted;

/// A larger angle has lost the digits that say where in a turn it ends.
const MAX_ANGLE_RAD: f64 = 1e9;

pub(super) struct Gates;

/// The value of each formula at the program's inputs.
fn formula_values(program: &Program, gates: &GatheredGates) -> Result<Vec<f64>, String> {
    let inputs: std::collections::HashMap<&str, f64> =
        program.inputs.iter().map(|(name, it)| (name.as_str(), *it)).collect();
    let value = |text: &String| {
        value_of_formula(text, |name| inputs.get(name).copied())
            .map_err(|error| format!("in the formula {}, {}", excerpt(text), error.message()))
    };
    gates.formulas.iter().map(value).collect()
}

fn check_layer(layer: &GateLayer, values: &[f64], ions: usize) -> Result<(), String> {
    let turns =
        layer.rotations.iter().map(|it| ([it.ion; 2], Vector3::from(it.by).norm(), it.formula));
    for (on, angle, formula) in
        turns.chain(layer.couplings.iter().map(|it| (it.ions, it.theta, it.formula)))
    {
        if let Some(ion) = on.into_iter().find(|&ion| ion >= ions) {
            return Err(format!("names ion {ion}, but there are {ions}, counted from 0"));
        }
        let factor = formula.map_or(Some(&1.0), |index| values.get(index as usize));
        let angle =
            angle * factor.ok_or_else(|| format!("names a formula beyond the {}", values.len()))?;
        if angle.is_nan() || angle.abs() > MAX_ANGLE_RAD {
            return Err(format!("has an angle of {angle:e}"));
        }
    }
    match layer.couplings.iter().find(|pair| pair.ions[0] == pair.ions[1]) {
        Some(pair) => Err(format!("couples ion {} to itself", pair.ions[0])),
        None => Ok(()),
    }
}

impl FrontEnd for Gates {
    fn check(&self, program: &Program, ions: usize) -> Result<(), String> {
        let has_angles = !program.gamma.is_empty() || !program.beta.is_empty();
        let gates = program.gates.as_ref().filter(|_| !has_angles);
        let gates = gates.ok_or("a circuit has `gates`, and no gamma or beta")?;
        if let Some(name) = first_repeat(program.inputs.iter().map(|input| &input.0)) {
            return Err(format!("program.inputs names {} twice", excerpt(name)));
        }
        let values = formula_values(program, gates)?;
        gates.layers.iter().enumerate().try_for_each(|(index, layer)| {
            check_layer(layer, &values, ions)
                .map_err(|fault| format!("program.gates.layers.{index} {fault}"))
        })
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        program.built(cost.ions, |builder| {
            let Some(gates) = &program.gates else { return };
            let values = formula_values(program, gates).unwrap_or_default();
            let factor = |formula: Option<u32>| formula.map_or(1.0, |index| values[index as usize]);
            for GateLayer { rotations, couplings } in &gates.layers {
                for it in rotations {
                    builder.turn(
                        it.ion,
                        UnitQuaternion::from_scaled_axis(Vector3::from(it.by) * factor(it.formula)),
                    );
                }
                builder.couple(
                    couplings
                        .iter()
                        .map(|it| (it.ions[0], it.ions[1], it.theta * factor(it.formula))),
                );
            }
        })
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        let layers = program.gates.iter().flat_map(|gates| &gates.layers);
        let blocks = layers.filter(|layer| !layer.couplings.is_empty()).count();
        let mut sentences = vec![format!("A circuit of {}", counted(blocks, "Ising block"))];
        sentences.extend(program.initial.iter().map(|letters| format!("It starts from {letters}")));
        // A name from a file is quoted, and cannot end a comment.
        let input = |(name, value): &(String, f64)| {
            format!("{} = {}", quoted(name).replace('*', "\\u002A"), number(*value))
        };
        sentences.extend(
            (!program.inputs.is_empty())
                .then(|| format!("Its inputs are {}", joined(&program.inputs, input))),
        );
        sentences
    }

    fn predicate(&self, _program: &Program) -> String {
        "is a circuit".into()
    }
}

impl Program {
    /// The circuit that `add` builds, between the program's preparation and its readout.
    pub(super) fn built(&self, ions: usize, add: impl FnOnce(&mut Builder)) -> Circuit<'static> {
        let mut builder = Builder::new(ions, self.is_measured());
        let rotate = |builder: &mut Builder, letters: &Option<String>| {
            let rotations = bases::rotations(letters.as_deref(), ions).into_iter().enumerate();
            rotations.for_each(|(ion, (axis, angle))| builder.turn_about(ion, axis, angle));
        };
        rotate(&mut builder, &self.initial);
        add(&mut builder);
        rotate(&mut builder, &self.measure);
        let mut circuit = builder.finish();
        if self.is_measured() {
            circuit.measure();
        }
        circuit
    }
}
