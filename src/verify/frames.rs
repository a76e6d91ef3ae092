//! Follows each ion through the flips and rotations, to find which cost block a pulse belongs to and
//! which ions it meets flipped.
//!
//! With V the rotations so far, a pulse along the lab axis σ couples `V†σV` of the initial state.
//! The circuit does the same with `W†ZW`, where W is its own rotations so far.
//! The two are equal if these axes agree up to a sign at every pulse, and the measured axes agree.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::field;
use super::physics::Physics;
use super::running::{Running, running};
use crate::circuit::{Block, Circuit, Rotation, Step};
use crate::device::Axis;
use crate::schedule::steps::current_blocks;
use crate::schedule::{Ions, Op, Schedule, Violation, ViolationKind};

/// How far two unit vectors may lie apart and count as one.
const ALIGNED: f64 = 1e-6;

/// A stretch of time under the coupling, with one pattern.
#[derive(Clone)]
pub(super) struct Segment {
    pub event: usize,
    pub strengths: Vec<f64>,
    /// The flipped ions, or the others if they are fewer: index and bits of each word of 64 ions
    /// that is not 0.
    pub flipped: Vec<(usize, u64)>,
}

pub(super) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(bit)
    })
}

impl Segment {
    /// The ions in `flipped`.
    pub fn ions(&self) -> impl Iterator<Item = usize> + '_ {
        self.flipped.iter().flat_map(|&(word, bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }

    pub fn spins(&self, ions: usize) -> Vec<f64> {
        let mut spins = vec![1.0; ions];
        self.ions().for_each(|ion| spins[ion] = -1.0);
        spins
    }
}

/// A cost block as the events play it. Consecutive blocks that commute cannot be told apart,
/// so they count as one.
pub(super) struct PlayedBlock {
    /// Which of the program's blocks it is.
    pub numbers: Range<usize>,
    /// The index of its couplings in the circuit.
    pub couplings: usize,
    pub gamma: f64,
    /// `|γ|`, to which errors are relative. Where merged angles cancel altogether, it is `absolute_sum`.
    pub size: f64,
    /// `Σ|γ|` of the merged blocks.
    pub absolute_sum: f64,
    pub segments: Vec<Segment>,
    axes: Axes,
    /// For an analog block: the angle of its field, and the field's axes.
    field: Option<(f64, Axes)>,
}

impl PlayedBlock {
    /// The part of it that these events play, which is to give the angle `gamma`.
    pub fn part(&self, events: Range<usize>, gamma: f64) -> Self {
        let index = |event: usize| self.segments.partition_point(|it| it.event < event);
        let segments = self.segments[index(events.start)..index(events.end)].to_vec();
        let (numbers, axes, size) = (self.numbers.clone(), self.axes.clone(), gamma.abs());
        Self {
            numbers,
            couplings: self.couplings,
            gamma,
            size,
            absolute_sum: size,
            segments,
            axes,
            field: None,
        }
    }
}

/// An axis for each ion, or one for all.
#[derive(Clone)]
struct Axes(Vec<Vector3<f64>>);

impl Axes {
    fn of(&self, ion: usize) -> &Vector3<f64> {
        &self.0[ion.min(self.0.len() - 1)]
    }

    /// Whether all are equal to the other's, or all are opposite.
    fn couple_as(&self, other: &Self) -> bool {
        let first = opposed(&self.0[0], &other.0[0]);
        first.is_some() && self.0.iter().zip(&other.0).all(|(a, b)| opposed(a, b) == first)
    }
}

pub(super) struct TrackedRotations {
    pub blocks: Vec<PlayedBlock>,
    /// The ions that do not end as the program says.
    pub misrotated: Vec<usize>,
    /// The angle about lab z by which each ion ends beyond what the program says. It is empty if all are 0.
    pub final_turns: Vec<f64>,
}

pub(super) fn unit(axis: Axis) -> Vector3<f64> {
    Vector3::ith(axis as usize, 1.0)
}

pub(super) fn rotation(axis: Axis, angle: f64) -> Matrix3<f64> {
    Rotation3::from_scaled_axis(unit(axis) * angle).into_inner()
}

/// `Some(true)` if the vectors are opposite, `Some(false)` if equal.
pub(super) fn opposed(a: &Vector3<f64>, b: &Vector3<f64>) -> Option<bool> {
    let opposite = a.dot(b) < 0.0;
    ((if opposite { a + b } else { a - b }).norm_squared() < ALIGNED * ALIGNED).then_some(opposite)
}

/// The rotations of one step, on one ion.
pub(super) fn after(rotations: &[Rotation], ion: usize, frame: Matrix3<f64>) -> Matrix3<f64> {
    rotations.iter().fold(frame, |frame, it| rotation(it.axis, it.angle_of(ion)) * frame)
}

/// The greatest `Σ|γ| / |Σγ|` of consecutive blocks that commute. They are judged as one, and their
/// errors need not cancel as their angles do.
pub(crate) fn cancellation(circuit: &Circuit<'_>) -> f64 {
    let has_sign = |sign: f64| circuit.blocks().any(|block| block.angle * sign > 0.0);
    if !(has_sign(1.0) && has_sign(-1.0)) {
        return 1.0;
    }
    ideal(circuit).0.iter().map(|block| block.absolute_sum / block.size).fold(1.0, f64::max)
}

/// The blocks that the circuit asks for, and its whole rotation of each ion, or one for all.
fn ideal(circuit: &Circuit<'_>) -> (Vec<PlayedBlock>, Vec<Matrix3<f64>>) {
    let are_alike = circuit.rotations().flatten().all(|rotation| rotation.factors.is_none());
    let mut frames = vec![Matrix3::identity(); if are_alike { 1 } else { circuit.ions }];
    let (mut blocks, mut number): (Vec<PlayedBlock>, usize) = (Vec::new(), 0);
    for step in circuit.steps() {
        let Block { couplings, angle: gamma, field } = match step {
            Step::Ising(block) => *block,
            Step::Rotate(rotations) => {
                frames.iter_mut().zip(0..).for_each(|(it, ion)| *it = after(rotations, ion, *it));
                continue;
            }
            Step::Measure => continue,
        };
        let seen =
            |axis: Axis| Axes(frames.iter().map(|frame| frame.tr_mul(&unit(axis))).collect());
        let (axes, field) = (seen(Axis::Z), (field != 0.0).then(|| (field, seen(Axis::X))));
        let commutes = |last: &PlayedBlock| {
            last.field.is_none() && field.is_none() && last.axes.couple_as(&axes)
        };
        number += 1;
        match blocks.last_mut() {
            _ if gamma == 0.0 => {}
            Some(last) if last.couplings == couplings && commutes(last) => {
                (last.numbers.end, last.gamma, last.absolute_sum) =
                    (number, last.gamma + gamma, last.absolute_sum + gamma.abs());
                last.size = if last.gamma.abs() > 1e-9 * last.absolute_sum {
                    last.gamma.abs()
                } else {
                    last.absolute_sum
                };
            }
            _ => {
                let (numbers, size) = (number - 1..number, gamma.abs());
                blocks.push(PlayedBlock {
                    numbers,
                    couplings,
                    gamma,
                    size,
                    absolute_sum: size,
                    segments: Vec::new(),
                    axes,
                    field,
                });
            }
        }
    }
    (blocks, frames)
}

/// Ion i has been turned by `global · local[i]`.
struct Frames<'a> {
    schedule: &'a Schedule,
    global: Matrix3<f64>,
    local: Vec<Matrix3<f64>>,
    blocks: Vec<PlayedBlock>,
    current: usize,
    /// The events of each of the circuit's blocks, if the schedule stores that. It only says where one block
    /// ends and the next begins, if both have the same axes.
    stored: Vec<Range<usize>>,
    /// The pattern at the last pulse, or if `inverted` its complement, by the words that are not 0.
    words: BTreeMap<usize, u64>,
    inverted: bool,
    /// The Ising axis then, and the ions addressed since.
    last_axis: Option<Vector3<f64>>,
    addressed: Vec<usize>,
}

pub(super) fn follow(
    schedule: &Schedule,
    circuit: &Circuit<'_>,
    physics: &Physics<'_>,
) -> Result<TrackedRotations, Violation> {
    let n = schedule.ions.len();
    let (blocks, ending) = ideal(circuit);
    let (global, local) = (Matrix3::identity(), vec![Matrix3::identity(); n]);
    let words = BTreeMap::new();
    let mut frames = Frames {
        schedule,
        global,
        local,
        blocks,
        current: 0,
        stored: current_blocks(&schedule.steps, circuit, schedule.events.len()).collect(),
        words,
        inverted: false,
        last_axis: None,
        addressed: Vec::new(),
    };
    let is_always_on = schedule.device.coupling.always_on;
    let states = if is_always_on { running(schedule, circuit) } else { Vec::new() };
    let mut clock = 0;
    let let_coupling_run =
        |frames: &mut Frames<'_>, event: usize, state: usize, ticks: f64| match states.get(state)
            == Some(&Running::InBlock)
            && ticks > 0.0
        {
            true => frames.couple([event, state], vec![ticks * schedule.device.tick_s]),
            false => Ok(()),
        };
    for (index, event) in schedule.events.iter().enumerate() {
        let_coupling_run(&mut frames, index, index, (event.at.0 - clock) as f64)?;
        clock = event.end().0;
        if let Some((ions, axis, angle)) = event.op.rotation() {
            let_coupling_run(&mut frames, index, index, event.ticks.0 as f64 / 2.0)?;
            frames.turn(ions, rotation(axis, angle));
            let_coupling_run(&mut frames, index, index + 1, event.ticks.0 as f64 / 2.0)?;
        } else if let Op::Ising(pulse) = &event.op {
            frames.couple([index; 2], physics.strengths(index, pulse, event.ticks))?;
            if pulse.field_hz != 0.0 {
                frames.check_field_axis(index)?;
            }
        }
    }
    let ends = |ion: usize| (frames.global * frames.local[ion], ending[ion.min(ending.len() - 1)]);
    let is_misrotated = |&ion: &usize| {
        let (frame, wanted) = ends(ion);
        let measured = |frame: Matrix3<f64>| frame.tr_mul(&unit(Axis::Z));
        match circuit.is_measured() {
            true => opposed(&measured(frame), &measured(wanted)) != Some(false),
            false => (frame - wanted).norm() > ALIGNED,
        }
    };
    let final_turn = |ion: usize| {
        let (frame, wanted) = ends(ion);
        let beyond = frame * wanted.transpose();
        if is_misrotated(&ion) { 0.0 } else { beyond[(1, 0)].atan2(beyond[(0, 0)]) }
    };
    let mut final_turns: Vec<f64> = (0..n).map(final_turn).collect();
    if final_turns.iter().all(|angle| angle.abs() < ALIGNED) {
        final_turns.clear();
    }
    let misrotated = (0..n).filter(is_misrotated).collect();
    Ok(TrackedRotations { blocks: frames.blocks, misrotated, final_turns })
}

impl Frames<'_> {
    fn turn(&mut self, ions: &Ions, rotation: Matrix3<f64>) {
        match ions {
            Ions::All => self.global = rotation * self.global,
            Ions::List(ions) => {
                let seen = self.global.tr_mul(&(rotation * self.global));
                ions.iter().for_each(|&ion| self.local[ion] = seen * self.local[ion]);
                self.addressed.extend(ions);
            }
        }
    }

    /// Checks that each ion meets a pulse's field along the axis that the present block asks for.
    fn check_field_axis(&self, event: usize) -> Result<(), Violation> {
        let axis = self.global.tr_mul(&unit(field::axis(self.schedule)));
        let Some((_, wanted)) = &self.blocks[self.current].field else {
            let fault = "it has a field, but that block of the program has none".into();
            return Err(
                Violation::general(ViolationKind::WrongAxis, fault).in_event(self.schedule, event)
            );
        };
        let is_wrong =
            |&ion: &usize| opposed(&self.local[ion].tr_mul(&axis), wanted.of(ion)) != Some(false);
        (0..self.local.len())
            .find(is_wrong)
            .map_or(Ok(()), |ion| Err(misaligned(self.schedule, event, ion)))
    }

    /// Adds a stretch of coupling that belongs to `event`, and lies after so many events.
    fn couple(&mut self, [event, after]: [usize; 2], strengths: Vec<f64>) -> Result<(), Violation> {
        let n = self.local.len();
        let axis = self.global.tr_mul(&unit(self.schedule.device.axis));
        let fits = |block: &PlayedBlock, ion: usize| {
            opposed(&self.local[ion].tr_mul(&axis), block.axes.of(ion))
        };
        let is_next = |index: usize| {
            let all_fit =
                |block: &PlayedBlock| (0..block.axes.0.len()).all(|ion| fits(block, ion).is_some());
            self.blocks.get(index).is_some_and(all_fit)
        };
        let next = self.blocks.get(self.current + 1).map(|next| next.numbers.start);
        let border = next.and_then(|next| self.stored.get(next - 1..=next));
        let is_due = border.is_some_and(|it| event >= it[0].end && after >= it[1].start);
        if (is_due || !is_next(self.current)) && is_next(self.current + 1) {
            self.current += 1;
            self.last_axis = None;
        }
        let Some(block) = self.blocks.get_mut(self.current) else {
            let fault = "it couples the ions, but every γ is 0".into();
            return Err(
                Violation::general(ViolationKind::WrongAxis, fault).in_event(self.schedule, event)
            );
        };
        if self.last_axis.is_none_or(|last| (last - axis).amax() > 1e-9) {
            self.last_axis = Some(axis);
            self.addressed = (0..n).collect();
        }
        for ion in self.addressed.drain(..) {
            let flipped = fits(block, ion).ok_or_else(|| misaligned(self.schedule, event, ion))?;
            let bits = self.words.entry(ion / 64).or_default();
            *bits = *bits & !(1 << (ion % 64)) | u64::from(flipped != self.inverted) << (ion % 64);
        }
        self.words.retain(|_, bits| *bits != 0);
        let count: usize = self.words.values().map(|bits| bits.count_ones() as usize).sum();
        let unflipped = |word: usize| {
            let all = u64::MAX >> (64 * word + 64).saturating_sub(n);
            Some((word, all ^ self.words.get(&word).unwrap_or(&0))).filter(|&(_, bits)| bits != 0)
        };
        if 2 * count > n {
            self.words = (0..n.div_ceil(64)).filter_map(unflipped).collect();
            self.inverted ^= true;
        }
        let flipped = self.words.iter().map(|(&word, &bits)| (word, bits)).collect();
        block.segments.push(Segment { event, strengths, flipped });
        Ok(())
    }
}

/// The first analog block that is not one pulse with the field that the program asks for.
pub(super) fn wrong_field(
    schedule: &Schedule,
    physics: &Physics<'_>,
    tracked: &TrackedRotations,
) -> Option<Violation> {
    tracked.blocks.iter().find_map(|block| {
        let (wanted, layer) = (block.field.as_ref()?.0, block.numbers.start + 1);
        let mut pulses = Vec::from_iter(block.segments.iter().filter_map(|segment| {
            let event = &schedule.events[segment.event];
            if let Op::Ising(pulse) = &event.op {
                Some((segment.event, (event, pulse)))
            } else {
                None
            }
        }));
        pulses.dedup_by_key(|pulse| pulse.0);
        let fault = |message| Violation::general(ViolationKind::Couplings, message);
        let is_flipped = block.segments.iter().any(|segment| !segment.flipped.is_empty());
        let (&[(index, pulse)], false) = (&pulses[..], is_flipped) else {
            return Some(fault(format!(
                "layer {layer} has a field, so it must be one pulse with no flip"
            )));
        };
        let given = field::wrong_angle(schedule, physics, pulse, wanted)?;
        let message = format!("its field gives the angle {given}, where the program has {wanted}");
        Some(fault(message).with_figures(given, wanted).in_event(schedule, index))
    })
}

/// Blames the last rotation of the ion before a pulse that meets it at a wrong angle.
fn misaligned(schedule: &Schedule, pulse: usize, ion: usize) -> Violation {
    let n = schedule.ions.len();
    let turns_ion =
        |op: &Op| op.rotation().is_some_and(|(ions, ..)| ions.iter(n).any(|turned| turned == ion));
    let fault = format!(
        "ion {ion} meets the coupling at event {pulse} along a wrong axis: the rotations up to here \
         do not match those of the program"
    );
    let before = &schedule.events[..=pulse];
    let suspect = before.iter().rposition(|event| turns_ion(&event.op)).unwrap_or(pulse);
    Violation::general(ViolationKind::WrongAxis, fault).in_event(schedule, suspect)
}
