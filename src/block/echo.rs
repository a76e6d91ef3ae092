//! Spin echo: choosing between `s` and `−s` so that each ion is flipped for half the time.

use nalgebra::{DMatrix, DVector};

use crate::synth::Sequence;

/// Above this size the choice takes too long, and every pulse is split.
const MAX_IONS: usize = 512;

/// For each pulse the x in [−1, 1] by which its time as `s` should exceed its time as `−s`, such
/// that `Σ x·dwell·s = 0`. All but n of them are ±1 and need no splitting.
///
/// From x = 0 it moves along null vectors until an entry reaches ±1, as in the proof of the
/// Beck–Fiala theorem.
pub(super) fn balance(sequence: &Sequence, dwells: &[f64]) -> Vec<f64> {
    let n = sequence.ions;
    // Each pulse's x·dwell.
    let mut excess = vec![0.0; dwells.len()];
    // The undecided pulses are a basis, filled up with unit vectors; this is its inverse.
    let mut inverse = DMatrix::<f64>::identity(n.min(MAX_IONS), n.min(MAX_IONS));
    let mut basis: Vec<Option<usize>> = vec![None; n];
    for pulse in (0..dwells.len()).filter(|&pulse| dwells[pulse] > 0.0 && n <= MAX_IONS) {
        let mix = &inverse * DVector::from_vec(sequence.pulses[pulse].pattern.spins(n));
        let significant = || (0..n).filter(|&slot| mix[slot].abs() > 1e-7);
        let vacant = significant().filter(|&slot| basis[slot].is_none());
        let mut leaving = vacant.max_by(|&a, &b| mix[a].abs().total_cmp(&mix[b].abs()));
        if leaving.is_none() {
            let members = || significant().filter_map(|slot| Some((slot, basis[slot]?)));
            let furthest = |way: f64| {
                let room = members().map(|(slot, other)| {
                    let rate = -way * mix[slot];
                    ((dwells[other].copysign(rate) - excess[other]) / rate, Some(slot))
                });
                let (reach, slot) =
                    room.fold((dwells[pulse], None), |a, b| if b.0 < a.0 { b } else { a });
                (reach, slot, way)
            };
            let (up, down) = (furthest(1.0), furthest(-1.0));
            let (reach, slot, way) = if down.0 > up.0 { down } else { up };
            members().for_each(|(slot, other)| excess[other] -= way * reach * mix[slot]);
            excess[pulse] = way * reach;
            leaving = slot;
        }
        if let Some(slot) = leaving {
            let row = inverse.row(slot) / mix[slot];
            inverse.ger(-1.0, &mix, &row.transpose(), 1.0);
            inverse.set_row(slot, &row);
            basis[slot] = Some(pulse);
        }
    }
    let share = |(excess, dwell): (f64, &f64)| match excess / dwell.max(f64::MIN_POSITIVE) {
        x if x.abs() > 1.0 - 1e-9 => x.signum(),
        x => x,
    };
    excess.into_iter().zip(dwells).map(share).collect()
}
