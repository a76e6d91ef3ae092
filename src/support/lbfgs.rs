//! Limited-memory BFGS (Nocedal and Wright, algorithm 7.4). It keeps its estimate of the curvature
//! between calls, which suits a cost that changes only a little from one call to the next.

use std::collections::VecDeque;

use nalgebra::DMatrix;

use crate::support::linalg::{add_multiple, dot};

const MEMORY: usize = 8;

#[derive(Default)]
pub(crate) struct Lbfgs {
    /// For each recent step: the step, the change of the gradient over it, and their dot product.
    history: VecDeque<(Vec<f64>, Vec<f64>, f64)>,
    /// The search stops when a step is predicted to lower the cost by less than this fraction.
    tolerance: f64,
}

impl Lbfgs {
    pub fn settling_at(tolerance: f64) -> Self {
        Self { tolerance, ..Self::default() }
    }

    fn direction(&self, point: &DMatrix<f64>, gradient: &[f64]) -> Vec<f64> {
        let mut direction: Vec<f64> = gradient.iter().map(|it| -it).collect();
        let mut coefficients = Vec::with_capacity(MEMORY);
        for (step, change, product) in self.history.iter().rev() {
            let coefficient = dot(step, &direction) / product;
            add_multiple(&mut direction, -coefficient, change);
            coefficients.push(coefficient);
        }
        let scale = match self.history.back() {
            Some((_, change, product)) => product / dot(change, change),
            None => 0.01 * point.norm() / dot(gradient, gradient).sqrt(),
        };
        direction.iter_mut().for_each(|it| *it *= scale);
        for ((step, change, product), coefficient) in
            self.history.iter().zip(coefficients.iter().rev())
        {
            let back = dot(change, &direction) / product;
            add_multiple(&mut direction, coefficient - back, step);
        }
        direction
    }

    /// Takes up to `steps` steps towards a minimum of `cost`, which returns its value and gradient.
    pub fn descend(
        &mut self,
        point: &mut DMatrix<f64>,
        steps: usize,
        mut cost: impl FnMut(&DMatrix<f64>) -> (f64, DMatrix<f64>),
    ) {
        let (mut value, gradient) = cost(point);
        let mut gradient = gradient.as_slice().to_vec();
        for _ in 0..steps {
            let mut step = self.direction(point, &gradient);
            let slope = dot(&step, &gradient);
            if self.history.len() > 1 && slope.abs() < self.tolerance * value.abs() {
                return;
            }
            // The weak Wolfe conditions: the cost falls enough, and the slope flattens.
            let (mut length, mut short, mut long) = (1.0, 0.0, f64::INFINITY);
            let mut found = None;
            for _ in (0..12).take_while(|_| slope < 0.0) {
                let mut moved = point.clone();
                add_multiple(moved.as_mut_slice(), length, &step);
                let (reached, slopes) = cost(&moved);
                if reached <= value + 1e-4 * length * slope {
                    let slopes = slopes.as_slice().to_vec();
                    let is_flatter = dot(&step, &slopes) >= 0.9 * slope;
                    (found, short) = (Some((moved, reached, slopes, length)), length);
                    if is_flatter {
                        break;
                    }
                } else {
                    long = length;
                }
                length = (short + 0.3 * (long - short)).min(3.0 * length);
            }
            let Some((moved, reached, mut change, length)) = found else {
                return self.history.clear();
            };
            step.iter_mut().for_each(|it| *it *= length);
            let before = std::mem::replace(&mut gradient, change.clone());
            add_multiple(&mut change, -1.0, &before);
            (*point, value) = (moved, reached);
            let product = dot(&step, &change);
            if product > 0.0 {
                if self.history.len() == MEMORY {
                    self.history.pop_front();
                }
                self.history.push_back((step, change, product));
            }
        }
    }
}
