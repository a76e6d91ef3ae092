//! Gathering a circuit's gates into as few Ising blocks as their order allows.

mod join;
mod kak;

use std::f64::consts::{FRAC_PI_2, PI};

use super::gate::{Direction, Gate, Turn, rotation_vector, turn_between};
use super::layers::{GateLayer, IonRotation, PairAngle};
use crate::support::sorting::Sorting;
use join::{Item, Joined};
use kak::least_angle;

/// A rotation of fewer radians than this is rounding error.
const NEGLIGIBLE_TURN_RAD: f64 = 1e-12;

/// The gates without their swaps, each on the wire that holds its qubit by then. Also returns the wire on
/// which each qubit ends.
pub(crate) fn without_swaps(gates: &[Gate], qubits: usize) -> (Vec<Gate>, Vec<usize>) {
    let (mut moved, mut wires) = (Vec::new(), Vec::from_iter(0..qubits));
    for gate in gates {
        match *gate {
            Gate::Swap([u, v]) => wires.swap(u, v),
            Gate::Turn { qubit, axis, angle } => {
                moved.push(Gate::Turn { qubit: wires[qubit], axis, angle })
            }
            Gate::Couple { qubits, axes, angle } => {
                moved.push(Gate::Couple { qubits: qubits.map(|it| wires[it]), axes, angle })
            }
            Gate::Barrier(ref on) => {
                moved.push(Gate::Barrier(on.iter().map(|&it| wires[it]).collect()))
            }
        }
    }
    (moved, wires)
}

/// How far the layers have come on one qubit.
#[derive(Clone)]
struct Wire {
    run: Option<usize>,
    /// The first layer that the present run may use, and the first that is free after it.
    floor: usize,
    ceiling: usize,
}

/// The layer of each item. Every coupling takes the first that lies after the earlier runs of its qubits.
/// A rotation's layer is that in which its run begins.
fn earliest_layers(joined: &Joined<'_>) -> Vec<usize> {
    let mut wires = vec![Wire { run: None, floor: 0, ceiling: 0 }; joined.frames.len()];
    let enter = |wire: &mut Wire, run: Option<usize>| {
        if std::mem::replace(&mut wire.run, run) != run {
            wire.floor = wire.ceiling;
        }
        wire.floor
    };
    let layer = |item: &Item<'_>| match *item {
        Item::Couple { qubits, runs, .. } => {
            let [a, b] = [0, 1].map(|side| enter(&mut wires[qubits[side]], Some(runs[side])));
            let layer = a.max(b);
            qubits.iter().for_each(|&it| wires[it].ceiling = wires[it].ceiling.max(layer + 1));
            layer
        }
        Item::Turn { qubit, run, .. } => enter(&mut wires[qubit], Some(run)),
        Item::Barrier(qubits) => {
            let floor = qubits.iter().map(|&it| wires[it].ceiling).max().unwrap_or(0);
            qubits.iter().for_each(|&it| wires[it] = Wire { run: None, floor, ceiling: floor });
            floor
        }
        Item::Removed => 0,
    };
    joined.items.iter().map(layer).collect()
}

/// The layers that do what the gates do, up to a global phase. The last one has only rotations.
pub(crate) fn layers(gates: &[Gate], qubits: usize) -> Vec<GateLayer> {
    let joined = Joined::new(gates, qubits);
    let mut by_layer: Vec<Vec<Item<'_>>> = vec![Vec::new()];
    for (item, layer) in joined.items.iter().zip(earliest_layers(&joined)) {
        let needed = layer + 1 + usize::from(matches!(item, Item::Couple { .. }));
        by_layer.resize(by_layer.len().max(needed), Vec::new());
        by_layer[layer].push(*item);
    }
    let mut builder = Builder { joined: &joined, played: vec![Turn::identity(); qubits] };
    let mut layers = Vec::from_iter(by_layer.iter().map(|items| builder.layer(items)));
    let last = layers.len() - 1;
    for (qubit, (frame, played)) in joined.frames.iter().zip(&builder.played).enumerate() {
        rotate(&mut layers[last], qubit, &(frame * played.inverse()));
    }
    layers
}

fn rotate(layer: &mut GateLayer, ion: usize, turn: &Turn) {
    let by = rotation_vector(turn).map(|it| if it.abs() > NEGLIGIBLE_TURN_RAD { it } else { 0.0 });
    layer.rotations.extend((by != Direction::zeros()).then(|| IonRotation {
        ion,
        by: by.into(),
        formula: None,
    }));
}

struct Builder<'a> {
    joined: &'a Joined<'a>,
    /// The rotation of each qubit by the layers so far.
    played: Vec<Turn>,
}

impl Builder<'_> {
    /// Turns the axis of a run to z.
    fn align(&mut self, layer: &mut GateLayer, qubit: usize, run: usize) {
        let played = &mut self.played[qubit];
        let turn = turn_between(&(*played * self.joined.runs[run].axis), &Direction::z());
        *played = Turn::from_quaternion((turn * *played).into_inner());
        rotate(layer, qubit, &turn);
    }

    fn layer(&mut self, items: &[Item<'_>]) -> GateLayer {
        let (mut layer, qubits) = (GateLayer::default(), self.played.len());
        for item in items {
            match *item {
                Item::Couple { qubits: ions, runs, theta } => {
                    (0..2).for_each(|side| self.align(&mut layer, ions[side], runs[side]));
                    layer.couplings.push(PairAngle {
                        ions,
                        theta: theta.factor,
                        formula: theta.formula,
                    });
                }
                Item::Turn { qubit, run, angle } => {
                    self.align(&mut layer, qubit, run);
                    let by = [0.0, 0.0, angle.factor];
                    layer.rotations.push(IonRotation { ion: qubit, by, formula: angle.formula });
                }
                Item::Barrier(_) | Item::Removed => {}
            }
        }
        layer.couplings.order_by_key(|it| it.ions);
        // A block that couples all pairs may be one pulse of the device, so its angles stay as they are.
        let is_complete = qubits > 2 && 2 * layer.couplings.len() >= qubits * (qubits - 1);
        for pair in layer.couplings.iter_mut().filter(|it| it.formula.is_none() && !is_complete) {
            let least = least_angle(pair.theta);
            let half_turns =
                ((std::mem::replace(&mut pair.theta, least) - least) / FRAC_PI_2).round();
            let turn = Turn::from_scaled_axis(Direction::z() * PI * (half_turns % 2.0));
            pair.ions.iter().for_each(|&it| self.played[it] = turn * self.played[it]);
        }
        layer
    }
}
