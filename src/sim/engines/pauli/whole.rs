//! All 4ⁿ strings of a few ions, carried backwards pulse by pulse under the Lindblad equation itself.
//!
//! An ion's letter is a digit of a string's index in base 4: 0 for I, 1 for X, 2 for Y and 3 for Z.

use std::f64::consts::TAU;

use crate::sim::engines::terms::Term;
use crate::sim::model::{Channel, Evolution, Pulse, Relaxation, stages};
use crate::support::error::Result;

pub(super) const MAX_IONS: usize = 8;
/// The series of the exponential is taken over parts of a pulse whose generator has at most this norm, and to this order.
const PART_NORM: f64 = 2.0;
const MAX_ORDER: usize = 40;

/// Row a is what becomes of the letter a.
type Map = [[f64; 4]; 4];

/// Adds to `to` what a map on one ion makes of `from`.
fn add_mapped(to: &mut [f64], from: &[f64], ion: usize, map: &Map) {
    let stride = 1 << (2 * ion);
    for (letter, other) in (0..16).map(|at| (at / 4, at % 4)).filter(|&(a, b)| map[a][b] != 0.0) {
        for (to, from) in to.chunks_mut(4 * stride).zip(from.chunks(4 * stride)) {
            let pairs = to[other * stride..][..stride].iter_mut().zip(&from[letter * stride..]);
            pairs.for_each(|(to, from)| *to += map[letter][other] * from);
        }
    }
}

fn through_channels(sum: Vec<f64>, channels: &[Channel]) -> Vec<f64> {
    channels.iter().enumerate().fold(sum, |sum, (ion, channel)| {
        let map = std::array::from_fn(|a| {
            std::array::from_fn(|b| {
                if a.min(b) == 0 { f64::from(a == b) } else { channel.0[a - 1][b - 1] }
            })
        });
        let mut mapped = vec![0.0; sum.len()];
        add_mapped(&mut mapped, &sum, ion, &map);
        mapped
    })
}

/// Adds `i·[θ·Z_u·Z_v, from]`, for the strings with X or Y on u and I or Z on v.
fn add_commutator(to: &mut [f64], from: &[f64], (u, v): (usize, usize), angle: f64) {
    let (fixed, changed) = (3 << (2 * u) | 3 << (2 * v), |letter: usize, other: usize| {
        letter << (2 * u) | other << (2 * v)
    });
    let (free, mut rest) = ((from.len() - 1) & !fixed, 0_usize);
    loop {
        for other in [0, 3] {
            to[rest | changed(2, 3 - other)] -= 2.0 * angle * from[rest | changed(1, other)];
            to[rest | changed(1, 3 - other)] += 2.0 * angle * from[rest | changed(2, other)];
        }
        rest = rest.wrapping_sub(free) & free;
        if rest == 0 {
            return;
        }
    }
}

fn through_pulse(mut sum: Vec<f64>, evolution: &Evolution, pulse: &Pulse) -> Vec<f64> {
    let field_hz =
        if evolution.transverse { evolution.noise.field_offset_hz + pulse.shift_hz } else { 0.0 };
    let (ions, turn) = (evolution.ions, TAU * field_hz * pulse.duration_s);
    let rates = |it: Relaxation| -> Map {
        [
            [0.0; 4],
            [it.cross_pump, it.exchange - it.coherence_decay, 0.0, 0.0],
            [0.0, 0.0, -it.exchange - it.coherence_decay, -turn],
            [it.pump, 0.0, turn, -it.decay],
        ]
    };
    let maps = Vec::from_iter(Relaxation::by_ion(evolution, pulse).map(rates));
    let norm = 2.0 * pulse.angles.total(ions)
        + maps.iter().flatten().flatten().map(|it| it.abs()).sum::<f64>();
    let parts = (norm / PART_NORM).ceil();
    for _ in 0..parts as usize {
        let mut term = sum.clone();
        for order in 1..=MAX_ORDER {
            let mut next = vec![0.0; sum.len()];
            for (u, map) in maps.iter().enumerate() {
                add_mapped(&mut next, &term, u, map);
                (0..ions)
                    .filter(|&v| v != u)
                    .for_each(|v| add_commutator(&mut next, &term, (u, v), pulse.angles.get(u, v)));
            }
            next.iter_mut().for_each(|it| *it /= parts * order as f64);
            sum.iter_mut().zip(&next).for_each(|(sum, it)| *sum += it);
            term = next;
            if term.iter().all(|it| it.abs() < 1e-15) {
                break;
            }
        }
    }
    sum
}

/// About the nanoseconds for one sum of terms.
pub(super) fn work(evolution: &Evolution) -> f64 {
    let ions = evolution.ions as f64;
    let orders = |pulse: &Pulse| 6.0 + 20.0 * pulse.angles.total(evolution.ions);
    4_f64.powf(ions) * ions * (ions / 3.0 + 2.0) * evolution.pulses().map(orders).sum::<f64>()
}

/// The mean of a sum of terms, each with its weight.
pub(super) fn mean(evolution: &Evolution, terms: impl Iterator<Item = (Term, f64)>) -> Result<f64> {
    let (mut sum, mut played) = (vec![0.0; 1 << (2 * evolution.ions)], Vec::new());
    terms.for_each(|((u, v), weight)| sum[3 << (2 * u) | 3 << (2 * v)] += weight);
    let last = stages(evolution, |channels, pulse| {
        played.push((channels.to_vec(), pulse));
        Ok(())
    })?;
    let back = |sum, (channels, pulse): &(Vec<Channel>, &Pulse)| {
        through_channels(through_pulse(sum, evolution, pulse), channels)
    };
    let sum = played.iter().rev().fold(through_channels(sum, &last), back);
    // On |0…0⟩ the strings of I and Z are 1, and all others 0.
    Ok(sum
        .iter()
        .enumerate()
        .filter(|(index, _)| (index ^ index >> 1) & 0x5555_5555 == 0)
        .map(|it| it.1)
        .sum())
}
