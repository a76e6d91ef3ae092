//! Follows each ion through the flips and rotations, to find which layer a pulse belongs to and
//! which ions it meets flipped.
//!
//! With V the rotations so far, a pulse along the lab axis σ couples `V†σV` of the initial state.
//! The ideal program does the same with `W†ZW`, where W is the preparation and the mixers so far.
//! The two are equal if these axes agree up to a sign at every pulse, and the measured axes agree.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::physics::Physics;
use crate::device::Axis;
use crate::program::ProgramKind;
use crate::schedule::{Ions, Op, Schedule, Violation};

/// How far two unit vectors may lie apart and count as one.
const ALIGNED: f64 = 1e-6;

/// A stretch of time under the coupling, with one pattern.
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

/// A cost layer. Layers whose mixer leaves the axis in place cannot be told apart, and are one.
pub(super) struct Layer {
    /// Which of the program's layers it is.
    pub numbers: Range<usize>,
    pub gamma: f64,
    /// `Σ|γ|`, to which errors are relative.
    pub size: f64,
    pub segments: Vec<Segment>,
    axis: Vector3<f64>,
}

pub(super) struct Walk {
    pub layers: Vec<Layer>,
    /// The ions that do not end as the program says.
    pub astray: Vec<usize>,
}

fn unit(axis: Axis) -> Vector3<f64> {
    Vector3::ith(axis as usize, 1.0)
}

fn rotation(axis: Axis, angle: f64) -> Matrix3<f64> {
    Rotation3::from_scaled_axis(unit(axis) * angle).into_inner()
}

/// `Some(true)` if the vectors are opposite, `Some(false)` if equal.
fn opposed(a: &Vector3<f64>, b: &Vector3<f64>) -> Option<bool> {
    let opposite = a.dot(b) < 0.0;
    ((if opposite { a + b } else { a - b }).norm_squared() < ALIGNED * ALIGNED).then_some(opposite)
}

/// The layers that the program asks for, and the axis that it measures.
fn ideal(schedule: &Schedule) -> (Vec<Layer>, Vector3<f64>) {
    let program = &schedule.program;
    let mut frame = if program.kind == ProgramKind::Qaoa {
        rotation(Axis::Y, FRAC_PI_2)
    } else {
        Matrix3::identity()
    };
    let mut layers: Vec<Layer> = Vec::new();
    for (number, &gamma) in program.gamma.iter().enumerate() {
        let axis = frame.tr_mul(&unit(Axis::Z));
        match layers.last_mut() {
            _ if gamma == 0.0 => {}
            Some(last) if opposed(&last.axis, &axis).is_some() => {
                last.numbers.end = number + 1;
                last.gamma += gamma;
                last.size += gamma.abs();
            }
            _ => layers.push(Layer {
                numbers: number..number + 1,
                gamma,
                size: gamma.abs(),
                segments: Vec::new(),
                axis,
            }),
        }
        frame = rotation(Axis::X, 2.0 * program.beta.get(number).unwrap_or(&0.0)) * frame;
    }
    (layers, frame.tr_mul(&unit(Axis::Z)))
}

/// Ion i has been turned by `global · local[i]`.
struct Frames<'a> {
    schedule: &'a Schedule,
    global: Matrix3<f64>,
    local: Vec<Matrix3<f64>>,
    layers: Vec<Layer>,
    current: usize,
    /// The pattern at the last pulse, or if `inverted` its complement, by the words that are not 0.
    words: BTreeMap<usize, u64>,
    inverted: bool,
    /// The Ising axis then, and the ions addressed since.
    last_axis: Option<Vector3<f64>>,
    addressed: Vec<usize>,
}

pub(super) fn follow(schedule: &Schedule, physics: &Physics<'_>) -> Result<Walk, Violation> {
    let n = schedule.ions.len();
    let (layers, measured) = ideal(schedule);
    let (global, local) = (Matrix3::identity(), vec![Matrix3::identity(); n]);
    let words = BTreeMap::new();
    let mut frames = Frames {
        schedule,
        global,
        local,
        layers,
        current: 0,
        words,
        inverted: false,
        last_axis: None,
        addressed: Vec::new(),
    };
    let events = &schedule.events;
    // A coupling along z does nothing to |0…0⟩, nor to a measurement along z. So one that is
    // always on counts only from the preparation to the last mixer.
    let is_qaoa = schedule.program.kind == ProgramKind::Qaoa;
    let first = events.iter().position(|event| event.op.rotation().is_some());
    let last = events.iter().rposition(|event| event.op.rotation().is_some());
    let is_mixer = |index: &usize| {
        matches!(events[*index].op, Op::Rotate { ions: Ions::All, axis: Axis::X, .. })
    };
    let harmless = is_qaoa && schedule.device.axis == Axis::Z;
    let program = &schedule.program;
    let last_layer = program.gamma.iter().rposition(|&gamma| gamma != 0.0).unwrap_or(0);
    let ends_mixed = program.beta.iter().skip(last_layer).any(|beta| beta.sin().abs() > 5e-15);
    let (opening, closing) = (
        first.filter(|_| harmless),
        last.filter(|index| harmless && ends_mixed && is_mixer(index)),
    );
    let (mut counts, mut clock) = (opening.is_none(), 0);
    for (index, event) in events.iter().enumerate() {
        let linger = |frames: &mut Frames<'_>, ticks: f64, counts: bool| match schedule
            .device
            .coupling
            .always_on
            && counts
            && ticks > 0.0
        {
            true => frames.couple(index, vec![ticks * schedule.device.tick_s]),
            false => Ok(()),
        };
        linger(&mut frames, (event.at.0 - clock) as f64, counts)?;
        clock = event.end().0;
        if let Some((ions, axis, angle)) = event.op.rotation() {
            linger(&mut frames, event.ticks.0 as f64 / 2.0, counts)?;
            frames.turn(ions, rotation(axis, angle));
            counts = (counts || opening == Some(index)) && closing != Some(index);
            linger(&mut frames, event.ticks.0 as f64 / 2.0, counts)?;
        } else if let Op::Ising(pulse) = &event.op {
            frames.couple(index, physics.strengths(pulse, event.ticks))?;
        }
    }
    let is_astray = |ion: &usize| {
        let frame = frames.global * frames.local[*ion];
        match is_qaoa {
            true => opposed(&frame.tr_mul(&unit(Axis::Z)), &measured) != Some(false),
            false => (frame - Matrix3::identity()).norm() > ALIGNED,
        }
    };
    let astray = (0..n).filter(is_astray).collect();
    Ok(Walk { layers: frames.layers, astray })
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

    fn couple(&mut self, event: usize, strengths: Vec<f64>) -> Result<(), Violation> {
        let n = self.local.len();
        let axis = self.global.tr_mul(&unit(self.schedule.device.axis));
        let fits = |layer: &Layer, ion: usize| opposed(&self.local[ion].tr_mul(&axis), &layer.axis);
        let is_next =
            |layer: usize| self.layers.get(layer).is_some_and(|layer| fits(layer, 0).is_some());
        if !is_next(self.current) && is_next(self.current + 1) {
            self.current += 1;
            self.last_axis = None;
        }
        let Some(layer) = self.layers.get_mut(self.current) else {
            return Err(Violation::at(
                self.schedule,
                event,
                "it couples the ions, but every γ is 0",
            ));
        };
        if self.last_axis.is_none_or(|last| (last - axis).amax() > 1e-9) {
            self.last_axis = Some(axis);
            self.addressed = (0..n).collect();
        }
        for ion in self.addressed.drain(..) {
            let flipped = fits(layer, ion).ok_or_else(|| misaligned(self.schedule, event, ion))?;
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
        layer.segments.push(Segment { event, strengths, flipped });
        Ok(())
    }
}

/// Blames the last rotation of the ion before a pulse that meets it at a wrong angle.
fn misaligned(schedule: &Schedule, pulse: usize, ion: usize) -> Violation {
    let n = schedule.ions.len();
    let turns_ion =
        |op: &Op| op.rotation().is_some_and(|(ions, ..)| ions.iter(n).any(|turned| turned == ion));
    let fault = format!(
        "ion {ion} meets the coupling at event {pulse} along a wrong axis: the preparation, a mixer or a \
         basis change up to here does not match the program"
    );
    let before = &schedule.events[..=pulse];
    Violation::at(
        schedule,
        before.iter().rposition(|event| turns_ion(&event.op)).unwrap_or(pulse),
        fault,
    )
}
