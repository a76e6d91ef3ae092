//! Joining the gates on one pair of qubits, across the gates that commute with them.
//!
//! Every fixed rotation is moved to the end of the circuit, which changes the axes of the later gates. What
//! remains is a list of couplings, and of rotations by an input. Two of them commute if they have the same
//! axis on each qubit that they share. So each qubit's gates fall into runs of one axis.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use super::kak::{self, Coupling, NEGLIGIBLE_RAD, least_angle};
use crate::device::Axis;
use crate::gates::gate::{Angle, Direction, Gate, Turn, direction};

/// Two axes that are nearer than so many radians count as one.
const PARALLEL_RAD: f64 = 1e-7;

/// Consecutive gates on one qubit that have the same axis there.
pub(super) struct Run {
    /// It is 0 for a barrier.
    pub axis: Direction,
    /// The number of its gates that have not been removed, and the first gate that it ever had.
    size: usize,
    first_item: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    /// `exp(−iθ(a·σ)(b·σ))`, along the axes of these runs.
    Couple {
        qubits: [usize; 2],
        runs: [usize; 2],
        theta: Angle,
    },
    /// `exp(−i·angle·a·σ/2)`, for an angle that depends on an input.
    Turn {
        qubit: usize,
        run: usize,
        angle: Angle,
    },
    Barrier(&'a [usize]),
    Removed,
}

pub(super) struct Joined<'a> {
    pub items: Vec<Item<'a>>,
    pub runs: Vec<Run>,
    /// The rotation of each qubit that follows all items.
    pub frames: Vec<Turn>,
    /// Each qubit's runs in order.
    runs_of: Vec<Vec<usize>>,
    /// The couplings of fixed angle on each pair, in order.
    on_pair: HashMap<[usize; 2], Vec<usize>>,
}

fn are_parallel(a: &Direction, b: &Direction) -> bool {
    a.cross(b).norm_squared() < PARALLEL_RAD * PARALLEL_RAD && a.dot(b) != 0.0
}

fn are_perpendicular(a: &Direction, b: &Direction) -> bool {
    a.dot(b).abs() < PARALLEL_RAD
}

/// Whether a coupling of this angle is a controlled flip, up to rotations.
fn is_maximal(theta: f64) -> bool {
    (least_angle(theta).abs() - FRAC_PI_4).abs() < NEGLIGIBLE_RAD
}

impl<'a> Joined<'a> {
    pub fn new(gates: &'a [Gate], qubits: usize) -> Self {
        let mut joined = Self {
            items: Vec::new(),
            runs: Vec::new(),
            frames: vec![Turn::identity(); qubits],
            runs_of: vec![Vec::new(); qubits],
            on_pair: HashMap::new(),
        };
        gates.iter().for_each(|gate| joined.add(gate));
        joined
    }

    fn add(&mut self, gate: &'a Gate) {
        match *gate {
            Gate::Turn { qubit, axis, angle: Angle { factor, formula: None } } => {
                self.frames[qubit] = Turn::from_scaled_axis(axis * factor) * self.frames[qubit];
                self.frames[qubit].renormalize_fast();
            }
            Gate::Turn { qubit, axis, angle } => {
                let (run, sign) =
                    self.enter(qubit, self.frames[qubit].inverse_transform_vector(&axis));
                self.items.push(Item::Turn { qubit, run, angle: angle.times(sign) });
            }
            Gate::Couple { qubits, axes, angle } => {
                self.couple(qubits, [direction(axes.0), axes.1], angle.times(0.5))
            }
            Gate::Swap(qubits) => [Axis::X, Axis::Y, Axis::Z].into_iter().for_each(|axis| {
                self.couple(qubits, [direction(axis); 2], Angle::fixed(FRAC_PI_4))
            }),
            Gate::Barrier(ref qubits) => {
                qubits.iter().for_each(|&qubit| self.open_run(qubit, Direction::zeros()));
                self.items.push(Item::Barrier(qubits));
            }
        }
    }

    fn last_run(&self, qubit: usize) -> Option<usize> {
        self.runs_of[qubit].last().copied()
    }

    fn continues_run(&self, qubit: usize, axis: &Direction) -> bool {
        self.last_run(qubit).is_some_and(|run| are_parallel(&self.runs[run].axis, axis))
    }

    fn open_run(&mut self, qubit: usize, axis: Direction) {
        self.runs_of[qubit].push(self.runs.len());
        self.runs.push(Run { axis, size: 1, first_item: self.items.len() });
    }

    /// Counts a gate into the qubit's last run or into a new one. Returns the run, and the sign between its
    /// axis and the gate's. A new run points the way that the circuit has it, so a coupling keeps its sign.
    fn enter(&mut self, qubit: usize, axis: Direction) -> (usize, f64) {
        match self.last_run(qubit).filter(|_| self.continues_run(qubit, &axis)) {
            Some(run) => self.runs[run].size += 1,
            None => {
                let written = self.frames[qubit] * axis;
                let main = [written.z, written.x, written.y].into_iter().find(|it| it.abs() > 0.55);
                self.open_run(qubit, axis * main.unwrap_or(1.0).signum());
            }
        }
        let run = self.last_run(qubit).unwrap_or_default();
        (run, self.runs[run].axis.dot(&axis).signum())
    }

    /// Takes a gate out of the qubit's last run.
    fn leave(&mut self, qubit: usize, run: usize) {
        self.runs[run].size -= 1;
        self.runs_of[qubit].pop_if(|_| self.runs[run].size == 0);
    }

    fn push(&mut self, qubits: [usize; 2], axes: [Direction; 2], theta: Angle) {
        let [(first, a), (second, b)] = [0, 1].map(|side| self.enter(qubits[side], axes[side]));
        if theta.formula.is_none() {
            self.on_pair.entry(qubits).or_default().push(self.items.len());
        }
        self.items.push(Item::Couple { qubits, runs: [first, second], theta: theta.times(a * b) });
    }

    /// The pair's last coupling of fixed angle, with its runs.
    fn last_on(&self, qubits: [usize; 2]) -> Option<(Coupling, [usize; 2])> {
        let index = *self.on_pair.get(&qubits)?.last()?;
        let Item::Couple { runs, theta, .. } = self.items[index] else { return None };
        Some((Coupling { axes: runs.map(|run| self.runs[run].axis), theta: theta.factor }, runs))
    }

    /// Removes the pair's last coupling, if it commutes with all that follows it.
    fn take_last(&mut self, qubits: [usize; 2]) -> Option<Coupling> {
        let (coupling, runs) = self.last_on(qubits)?;
        if runs.map(Some) != qubits.map(|qubit| self.last_run(qubit)) {
            return None;
        }
        let index = self.on_pair.get_mut(&qubits)?.pop()?;
        self.items[index] = Item::Removed;
        (0..2).for_each(|side| self.leave(qubits[side], runs[side]));
        Some(coupling)
    }

    fn couple(&mut self, mut qubits: [usize; 2], mut axes: [Direction; 2], theta: Angle) {
        if qubits[0] > qubits[1] {
            qubits.reverse();
            axes.reverse();
        }
        let axes =
            [0, 1].map(|side| self.frames[qubits[side]].inverse_transform_vector(&axes[side]));
        if theta.formula.is_some() {
            return self.push(qubits, axes, theta);
        }
        let new = Coupling { axes, theta: theta.factor };
        self.join_around_turns(qubits, &new);
        let mut cluster = Vec::from_iter(std::iter::from_fn(|| self.take_last(qubits)));
        cluster.reverse();
        let (mut cluster, turns) = shortest(cluster, new);
        for (qubit, turn) in qubits.into_iter().zip(turns) {
            self.frames[qubit] *= turn;
        }
        self.start_with_the_best_fit(qubits, &mut cluster);
        for coupling in cluster {
            self.push(qubits, coupling.axes, Angle::fixed(coupling.theta));
        }
    }

    /// If the couplings commute with each other, puts first the one that continues the most runs.
    fn start_with_the_best_fit(&self, qubits: [usize; 2], cluster: &mut [Coupling]) {
        let commute = |a: &Coupling, b: &Coupling| {
            (0..2).all(|side| are_perpendicular(&a.axes[side], &b.axes[side]))
        };
        let fit = |it: &Coupling| {
            (0..2).filter(|&side| self.continues_run(qubits[side], &it.axes[side])).count()
        };
        for index in 1..cluster.len() {
            let (own, earlier) = (&cluster[index], &cluster[..index]);
            if fit(own) > fit(&earlier[0]) && earlier.iter().all(|other| commute(own, other)) {
                cluster[..=index].rotate_right(1);
            }
        }
    }

    /// Finds rotations by an input between two controlled flips, as in CX·RZ(γ)·CX, and moves them before the
    /// first flip. They become couplings there, and the flips can cancel.
    fn join_around_turns(&mut self, qubits: [usize; 2], new: &Coupling) -> Option<()> {
        let (first, runs) = self.last_on(qubits).filter(|_| is_maximal(new.theta))?;
        let cancels = is_maximal(first.theta)
            && (0..2).all(|side| are_parallel(&first.axes[side], &new.axes[side]));
        let side =
            (0..2).find(|&side| cancels && self.last_run(qubits[side]) != Some(runs[side]))?;
        let [.., before, between] = self.runs_of[qubits[side]][..] else { return None };
        let Run { axis, size, first_item } = self.runs[between];
        let Item::Turn { angle, .. } = self.items[first_item] else { return None };
        if (before, size, self.last_run(qubits[1 - side])) != (runs[side], 1, Some(runs[1 - side]))
            || !are_perpendicular(&axis, &first.axes[side])
        {
            return None;
        }
        self.items[first_item] = Item::Removed;
        self.leave(qubits[side], between);
        self.take_last(qubits);
        let mut axes = first.axes;
        axes[side] = axis.cross(&axes[side]);
        self.push(qubits, axes, angle.times(libm::sin(2.0 * first.theta).signum() / 2.0));
        self.push(qubits, first.axes, Angle::fixed(first.theta));
        Some(())
    }
}

/// The fewest couplings that do what `cluster` and then `new` do, and the rotations that follow them.
fn shortest(mut cluster: Vec<Coupling>, mut new: Coupling) -> (Vec<Coupling>, [Turn; 2]) {
    let is_same =
        |it: &mut Coupling| (0..2).all(|side| are_parallel(&it.axes[side], &new.axes[side]));
    if let Some(same) = cluster.pop_if(is_same) {
        new.theta += same.theta
            * (0..2).map(|side| same.axes[side].dot(&new.axes[side]).signum()).product::<f64>();
    }
    if least_angle(new.theta).abs() <= NEGLIGIBLE_RAD {
        let half_turns = (new.theta / FRAC_PI_2).round() % 2.0;
        return (cluster, new.axes.map(|axis| Turn::from_scaled_axis(axis * PI * half_turns)));
    }
    cluster.push(new);
    // The last two are joined first. That keeps the axes of the earlier ones, which they share with other pairs.
    let mut turns = [Turn::identity(); 2];
    for first in [cluster.len().saturating_sub(2), 0].into_iter().take(cluster.len() - 1) {
        let last = cluster.get(first..).filter(|it| it.len() > 1);
        if let Some((shorter, after)) = last.and_then(kak::shortened) {
            cluster.splice(first.., shorter);
            turns = [0, 1].map(|side| turns[side] * after[side]);
        }
    }
    (cluster, turns)
}
