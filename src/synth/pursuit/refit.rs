//! Fitting all the weights of a sequence at once, by conjugate gradients.

use nalgebra::DVector;

use crate::synth::product::product;
use crate::synth::sequence::{Sequence, spin_columns};
use crate::synth::setting::{Matrix, Setting};
use crate::synth::tour;

/// A longer sequence is left as it is: its Gram matrix would cost more than it gains.
const MAX_PULSES: usize = 4096;
const MAX_ITERATIONS: usize = 40;

type Weights = DVector<f64>;

/// Lowers `½‖R‖² + λΣw` over non-negative weights, given the residual at the present ones.
pub(crate) fn refit(sequence: &mut Sequence, settings: &[Setting], residual: &Matrix, lambda: f64) {
    let count = sequence.pulses.len();
    if count > MAX_PULSES || count == 0 {
        return;
    }
    let weights = Weights::from_iterator(count, sequence.pulses.iter().map(|pulse| pulse.weight));
    let slope = overlaps(sequence, settings, residual).add_scalar(-lambda);
    let gram = uniform_gram(sequence, settings);
    let mut trial = sequence.clone();
    let mut apply = |step: &Weights| match &gram {
        Some(gram) => gram * step,
        None => {
            trial.pulses.iter_mut().zip(step).for_each(|(pulse, &weight)| pulse.weight = weight);
            overlaps(&trial, settings, &trial.couplings(settings))
        }
    };
    // Weights that turn negative are held at 0, and the others fitted again.
    let mut free = Weights::from_element(count, 1.0);
    let mut step = Weights::zeros(count);
    for _ in 0..3 {
        descend(&mut step, &slope, &free, &mut apply);
        let negative: Vec<usize> =
            (0..count).filter(|&pulse| weights[pulse] + step[pulse] < 0.0).collect();
        for &pulse in &negative {
            (free[pulse], step[pulse]) = (0.0, -weights[pulse]);
        }
        if negative.is_empty() {
            break;
        }
    }
    // Holding weights at 0 can spoil the step, so it is shortened to where the objective is least.
    let reach = (slope.dot(&step) / step.dot(&apply(&step))).clamp(0.0, 1.0);
    if reach > 0.0 {
        let reach = if reach > 0.9 { 1.0 } else { reach };
        for (pulse, change) in sequence.pulses.iter_mut().zip(&step) {
            pulse.weight += reach * change;
        }
    }
}

fn descend(
    step: &mut Weights,
    slope: &Weights,
    free: &Weights,
    apply: &mut impl FnMut(&Weights) -> Weights,
) {
    let mut gradient = (slope - apply(step)).component_mul(free);
    let mut direction = gradient.clone();
    let mut size = gradient.norm_squared();
    let enough = 1e-3 * size;
    for _ in 0..MAX_ITERATIONS {
        let image = apply(&direction).component_mul(free);
        let curvature = direction.dot(&image);
        if size <= enough || curvature <= 1e-9 * direction.norm_squared() {
            return;
        }
        step.axpy(size / curvature, &direction, 1.0);
        gradient.axpy(-size / curvature, &image, 1.0);
        let previous = std::mem::replace(&mut size, gradient.norm_squared());
        direction.axpy(1.0, &gradient, size / previous);
    }
}

/// Each pulse's `Σ_{i<j} J_ij R_ij s_i s_j`.
fn overlaps(sequence: &Sequence, settings: &[Setting], residual: &Matrix) -> Weights {
    let mut overlaps = Weights::zeros(sequence.pulses.len());
    for (index, setting) in settings.iter().enumerate() {
        let members: Vec<usize> =
            (0..overlaps.len()).filter(|&pulse| sequence.pulses[pulse].setting == index).collect();
        let patterns = members.iter().map(|&pulse| &sequence.pulses[pulse].pattern);
        let spins = spin_columns(sequence.ions, patterns);
        let fields = product(&setting.times(residual), &spins);
        for (column, &pulse) in members.iter().enumerate() {
            overlaps[pulse] = spins.column(column).dot(&fields.column(column)) / 2.0;
        }
    }
    overlaps
}

/// The Gram matrix if all settings are uniform, where two pulses overlap by `±((s·s′)² − n)/2`.
fn uniform_gram(sequence: &Sequence, settings: &[Setting]) -> Option<Matrix> {
    let sign = |setting: usize| match settings[setting] {
        Setting::Uniform(sign) => Some(sign),
        Setting::Shaped(_) => None,
    };
    let signs: Vec<f64> =
        sequence.pulses.iter().map(|pulse| sign(pulse.setting)).collect::<Option<_>>()?;
    let patterns: Vec<_> = sequence.pulses.iter().map(|pulse| &pulse.pattern).collect();
    let distances = tour::distances(sequence.ions, &patterns);
    let (n, count) = (sequence.ions as f64, signs.len());
    Some(Matrix::from_fn(count, count, |a, b| {
        signs[a] * signs[b] * ((n - 2.0 * f64::from(distances[b * count + a])).powi(2) - n) / 2.0
    }))
}
