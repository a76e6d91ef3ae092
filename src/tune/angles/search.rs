//! Searching for angles, given a way to value them. Work is bounded by counts of evaluations.

use crate::support::error::Result;
use crate::support::sorting::Sorting;

/// A scan has passed the first peak once the value has fallen to this share of the best.
const PAST_THE_PEAK: f64 = 0.7;
/// The golden sections that follow the scan, with and without noise. Noise acts through whole loops and
/// ticks, which makes steps that a parabola cannot follow.
const NOISY_SECTIONS: usize = 7;
const NOISELESS_SECTIONS: usize = 2;
/// The parabolic steps that follow those.
const PARABOLAS: usize = 3;
/// From the first layer to the last, β falls by this multiple of its mean, and γ rises by its mean.
const BETA_FALL: f64 = 1.2;
/// The simplex search ends when its values agree to this share.
const SIMPLEX_TOLERANCE: f64 = 1e-6;

/// The γ at the first peak of `value`, and that value. Later peaks would need longer schedules. A scan
/// goes up in steps of half an octave from below `natural`, or from far below it if there is noise.
pub(crate) fn best_gamma(
    natural: f64,
    is_noisy: bool,
    mut value: impl FnMut(f64) -> Result<f64>,
) -> Result<(f64, f64)> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let mut at = |octaves: f64| value(natural * octaves.exp2()).map(|value| (octaves, value));
    let below: &[i32] =
        if is_noisy { &[-16, -14, -12, -10, -8, -6, -5, -4, -3] } else { &[-6, -4] };
    let mut scanned: Vec<(f64, f64)> = Vec::new();
    let mut peak = 0;
    for step in below.iter().copied().chain(-2..=5) {
        let trial = at(f64::from(step) / 2.0)?;
        scanned.push(trial);
        if trial.1 > scanned[peak].1 {
            peak = scanned.len() - 1;
        } else if trial.1 < PAST_THE_PEAK * scanned[peak].1 {
            break;
        }
    }
    let mut best = scanned[peak];
    let beside = |index: usize, octaves: f64| {
        scanned.get(index).copied().unwrap_or((best.0 + octaves, f64::NEG_INFINITY))
    };
    let (mut low, mut high) = (beside(peak.wrapping_sub(1), -1.0), beside(peak + 1, 0.5));
    let sections = if is_noisy { NOISY_SECTIONS } else { NOISELESS_SECTIONS };
    for round in 0..sections + PARABOLAS {
        let (left, right) = (best.0 - low.0, high.0 - best.0);
        let (rise, fall) = ((best.1 - low.1) * right, (best.1 - high.1) * left);
        let shift = match (rise * right - fall * left) / (2.0 * (rise + fall)) {
            vertex if round >= sections && vertex.is_finite() && vertex != 0.0 => vertex,
            _ => GOLDEN * if right > left { right } else { -left },
        };
        let trial = at(best.0 + shift)?;
        let worse = if trial.1 > best.1 { std::mem::replace(&mut best, trial) } else { trial };
        *(if worse.0 < best.0 { &mut low } else { &mut high }) = worse;
    }
    Ok((natural * best.0.exp2(), best.1))
}

/// The angles of one more layer, by linear interpolation (Zhou et al.'s INTERP).
pub(crate) fn interpolated(angles: &[f64]) -> Vec<f64> {
    let depth = angles.len() as f64;
    let angle = |layer: usize| angles.get(layer).copied().unwrap_or(0.0);
    let between = |layer: usize| {
        (layer as f64 * angle(layer.wrapping_sub(1)) + (depth - layer as f64) * angle(layer))
            / depth
    };
    (0..=angles.len()).map(between).collect()
}

/// One layer's γ and β spread over `depth` layers, γ rising and β falling as in an anneal.
pub(crate) fn ramp(gamma: f64, beta: f64, depth: usize) -> (Vec<f64>, Vec<f64>) {
    let progress = |layer: usize| (layer as f64 + 0.5) / depth as f64 - 0.5;
    (0..depth)
        .map(|layer| (gamma * (1.0 + progress(layer)), beta * (1.0 - BETA_FALL * progress(layer))))
        .unzip()
}

/// Nelder and Mead's simplex search for a maximum, from `start` with first steps of `steps`.
pub(crate) fn maximise(
    start: Vec<f64>,
    steps: &[f64],
    evaluations: usize,
    mut value: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<(Vec<f64>, f64)> {
    let size = start.len();
    let used = std::cell::Cell::new(0);
    let mut valued = |point: Vec<f64>| {
        used.set(used.get() + 1);
        value(&point).map(|value| (point, value))
    };
    let mut corners = vec![valued(start.clone())?];
    for (axis, step) in steps.iter().enumerate() {
        let mut corner = start.clone();
        corner[axis] += step;
        corners.push(valued(corner)?);
    }
    let along = |from: &[f64], to: &[f64], share: f64| {
        from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect::<Vec<f64>>()
    };
    loop {
        corners.order_by(|a, b| b.1.total_cmp(&a.1));
        let (best, worst) = (corners[0].1, corners[size].1);
        if used.get() >= evaluations || best - worst <= SIMPLEX_TOLERANCE * best.abs() {
            return Ok(corners.swap_remove(0));
        }
        let mean = |axis: usize| {
            corners[..size].iter().map(|corner| corner.0[axis]).sum::<f64>() / size as f64
        };
        let centre: Vec<f64> = (0..size).map(mean).collect();
        let mut trial = valued(along(&centre, &corners[size].0, -1.0))?;
        if trial.1 > best {
            let further = valued(along(&centre, &trial.0, 1.0 + 2.0 / size.max(2) as f64))?;
            trial = if further.1 > trial.1 { further } else { trial };
        } else if trial.1 <= corners[size - 1].1 {
            let outer = if trial.1 > worst { &trial } else { &corners[size] };
            let inner = valued(along(&centre, &outer.0, 0.5))?;
            if inner.1 <= outer.1 {
                for index in 1..=size {
                    corners[index] = valued(along(&corners[0].0, &corners[index].0, 0.5))?;
                }
                continue;
            }
            trial = inner;
        }
        corners[size] = trial;
    }
}
