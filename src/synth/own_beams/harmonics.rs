//! The tones of a pulse of length T, which are harmonics of 1/T, and the combinations of them that close all loops.

use std::f64::consts::{PI, TAU};

use super::request::Request;
use crate::schedule::BeatTone;
use crate::support::linalg::{add_multiple, dot};
use crate::support::pack::{LANES, Pack};
use crate::support::portable::{cis, sin};
use crate::support::simd::{packwise, vectorised};
use crate::support::sorting::Sorting;

/// Harmonics further than this many from every mode add little, and are left out unless they are needed.
const USEFUL_DISTANCE: f64 = 16.0;
/// No harmonic may lie nearer to a mode than this share of their spacing, or its coupling would lose digits.
const LEAST_GAP: f64 = 4e-3;
/// A tone's share of a harmonic falls as 1/gap, so it is counted only within this many harmonics.
const NEAR_TONES: f64 = 20.0;
/// A condition is dropped if the others imply it to this accuracy.
const IMPLIED: f64 = 1e-9;

pub(super) struct Harmonics {
    pub ticks: u64,
    pub duration_s: f64,
    /// The number of periods of each tone, in rising order.
    pub numbers: Vec<usize>,
    /// The packs of lanes that hold all ions.
    pub packs: usize,
    /// Orthonormal rows, to which the amplitudes of each ion must be orthogonal.
    conditions: Vec<Vec<f64>>,
}

/// The harmonics within reach of a mode, each with its distance from the nearest, in order of that distance.
fn within_reach(request: &Request, duration_s: f64) -> Vec<(f64, usize)> {
    let reach = request.reach_hz * duration_s;
    let around = |hz: &f64| {
        let centre = hz * duration_s;
        let numbers = (centre - reach).ceil().max(1.0) as usize..=(centre + reach) as usize;
        numbers.map(move |number| ((number as f64 - centre).abs(), number))
    };
    let mut found = Vec::from_iter(request.modes_hz.iter().flat_map(around));
    found.order_by(|a, b| a.1.cmp(&b.1).then(a.0.total_cmp(&b.0)));
    found.dedup_by_key(|it| it.1);
    found.order_by(|a, b| a.0.total_cmp(&b.0));
    found
}

/// The shortest pulse that holds its edges, and has enough harmonics within reach of the modes.
pub(super) fn shortest_s(request: &Request) -> f64 {
    let least = request.least_tones(request.resists_drift()) + 1;
    let first_s = (4.0 * request.ramp_s).max(0.5 / request.reach_hz);
    let mut lengths = std::iter::successors(Some(first_s), |it| Some(it * 1.02));
    lengths.find(|&it| within_reach(request, it).len() >= least).unwrap_or(first_s)
}

/// The first length from this one on at which no harmonic meets a mode.
fn clear_ticks(request: &Request, duration_s: f64) -> u64 {
    let first = (duration_s / request.tick_s).ceil() as u64;
    let is_clear = |&ticks: &u64| {
        let periods = request.modes_hz.iter().map(|hz| hz * ticks as f64 * request.tick_s);
        periods.into_iter().all(|it| (it - it.round()).abs() > LEAST_GAP)
    };
    let stride = (0.01 / (request.modes_hz[0] * request.tick_s)).ceil() as usize;
    (first..).step_by(stride).take(200).find(is_clear).unwrap_or(first)
}

/// `∫f·cos(ωt) dt` of an envelope f with sin² edges, about its middle.
fn envelope_transform(omega: f64, duration_s: f64, ramp_s: f64) -> f64 {
    let sinc = |angle: f64| if angle == 0.0 { 1.0 } else { sin(angle) / angle };
    let half = omega * ramp_s / 2.0;
    let of_edges = PI / 4.0 * (sinc(PI / 2.0 - half) + sinc(PI / 2.0 + half));
    (duration_s - ramp_s) * sinc(omega * (duration_s - ramp_s) / 2.0) * of_edges
}

fn orthonormal(rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut row in rows {
        let size = dot(&row, &row).sqrt();
        for other in basis.iter().chain(&basis) {
            let overlap = dot(&row, other);
            add_multiple(&mut row, -overlap, other);
        }
        let left = dot(&row, &row).sqrt();
        basis.extend((left > IMPLIED * size).then(|| row.iter().map(|it| it / left).collect()));
    }
    basis
}

impl Harmonics {
    /// The tones for a design of about this length.
    pub fn new(request: &Request, duration_s: f64) -> Self {
        let ticks = clear_ticks(request, duration_s);
        let (all, resists_drift) =
            (within_reach(request, ticks as f64 * request.tick_s), request.resists_drift());
        let useful = all.partition_point(|it| it.0 <= USEFUL_DISTANCE);
        let count = useful.max(request.least_tones(resists_drift) * 3 / 2).min(request.max_tones);
        Self::of(
            request,
            ticks,
            all.iter().take(count).map(|it| it.1).collect(),
            (resists_drift, request.ramp_s),
        )
    }

    /// All tones within reach, with no condition but that the loops close.
    pub fn widest(request: &Request, duration_s: f64) -> Self {
        let ticks = clear_ticks(request, duration_s);
        let all = within_reach(request, ticks as f64 * request.tick_s);
        Self::of(request, ticks, all.iter().map(|it| it.1).collect(), (false, 0.0))
    }

    /// A loop closes if `Σ x/(ν − ω)` is 0. At ω = 0 that cancels the carrier, at the start and at the end.
    fn of(
        request: &Request,
        ticks: u64,
        mut numbers: Vec<usize>,
        (resists_drift, ramp_s): (bool, f64),
    ) -> Self {
        numbers.sort_unstable();
        let duration_s = ticks as f64 * request.tick_s;
        let row = |hz: f64, entry: &dyn Fn(f64, usize) -> f64| -> Vec<f64> {
            numbers.iter().map(|&number| entry(number as f64 - hz * duration_s, number)).collect()
        };
        let with_edges = |gap: f64, number: usize| {
            (1.0 - 2.0 * (number % 2) as f64)
                * envelope_transform(TAU * gap / duration_s, duration_s, ramp_s)
        };
        let mut rows = Vec::new();
        for &hz in request.modes_hz.iter().chain(&[0.0]) {
            rows.push(row(hz, &|gap, _| gap.recip()));
            rows.extend(
                (resists_drift && hz > 0.0).then(|| row(hz, &|gap, _| (gap * gap).recip())),
            );
            rows.extend((ramp_s > 0.0).then(|| row(hz, &with_edges)));
        }
        Self {
            ticks,
            duration_s,
            conditions: orthonormal(rows),
            packs: request.ions().div_ceil(LANES),
            numbers,
        }
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    /// The number of harmonics from the lowest tone to the highest.
    pub fn span(&self) -> usize {
        self.numbers.last().map_or(1, |last| last - self.numbers[0] + 1)
    }

    pub fn hz(&self, tone: usize) -> f64 {
        self.numbers[tone] as f64 / self.duration_s
    }

    /// Takes out the part that would leave a loop open. The amplitudes are by pack of ions, and then by tone.
    pub fn project(&self, amplitudes: &mut [Pack]) {
        vectorised!(|| {
            for own in amplitudes.chunks_exact_mut(self.count()) {
                for rows in self.conditions.chunks(4) {
                    let row = |index: usize| &rows[index.min(rows.len() - 1)][..own.len()];
                    let (rows, used) = ([row(0), row(1), row(2), row(3)], rows.len());
                    let mut sums = [Pack::ZERO; 4];
                    for (tone, &value) in packwise(own.iter().enumerate()) {
                        for (sum, row) in sums.iter_mut().zip(rows) {
                            *sum = *sum + value * row[tone];
                        }
                    }
                    sums[used..].fill(Pack::ZERO);
                    for (tone, value) in packwise(own.iter_mut().enumerate()) {
                        for (&sum, row) in sums.iter().zip(rows) {
                            *value = *value - sum * row[tone];
                        }
                    }
                }
            }
        });
    }

    /// The amplitudes that come nearest to a pulse of `duration_s` with these tones on each ion, about the same middle.
    pub fn nearest_to(&self, tones: &[Vec<BeatTone>], duration_s: f64) -> Vec<Pack> {
        let (mut result, shared_s) =
            (vec![Pack::ZERO; self.packs * self.count()], self.duration_s.min(duration_s));
        for (ion, from) in
            tones.iter().enumerate().flat_map(|(ion, own)| own.iter().map(move |it| (ion, it)))
        {
            let middle = cis(from.phase + PI * from.detuning_hz * duration_s) * from.amplitude;
            for tone in (0..self.count())
                .filter(|&it| (from.detuning_hz - self.hz(it)).abs() * shared_s <= NEAR_TONES)
            {
                let (half, sign) = (
                    PI * (from.detuning_hz - self.hz(tone)),
                    1.0 - 2.0 * (self.numbers[tone] % 2) as f64,
                );
                let share = sign * if half == 0.0 { shared_s } else { sin(half * shared_s) / half }
                    / self.duration_s;
                let Pack { re, im } = &mut result[ion / LANES * self.count() + tone];
                re.0[ion % LANES] += share * middle.re;
                im.0[ion % LANES] += share * middle.im;
            }
        }
        self.project(&mut result);
        result
    }

    /// The same light about the middle of the pulse, cut off or followed by darkness to fit this length.
    pub fn resampled(&self, other: &Self, amplitudes: &[Pack]) -> Vec<Pack> {
        let (mut result, shared_s) =
            (vec![Pack::ZERO; self.packs * self.count()], self.duration_s.min(other.duration_s));
        for tone in 0..self.count() {
            for from in 0..other.count() {
                let gap = TAU * (other.hz(from) - self.hz(tone));
                if gap.abs() * shared_s > NEAR_TONES * TAU {
                    continue;
                }
                let sign = 1.0 - 2.0 * ((self.numbers[tone] + other.numbers[from]) % 2) as f64;
                let share = sign * envelope_transform(gap, shared_s, 0.0) / self.duration_s;
                for pack in 0..self.packs {
                    let sum = &mut result[pack * self.count() + tone];
                    *sum = *sum + amplitudes[pack * other.count() + from] * share;
                }
            }
        }
        self.project(&mut result);
        result
    }
}
