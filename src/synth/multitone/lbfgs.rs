//! Limited-memory BFGS (Nocedal and Wright, algorithm 7.4), which keeps its curvature from one call to
//! the next: the cost changes a little with each update of the multipliers.

use std::collections::VecDeque;

use nalgebra::DMatrix;

use crate::support::linalg::{add_multiple, dot};

const MEMORY: usize = 8;

#[derive(Default)]
pub(super) struct Lbfgs {
    /// The latest steps, the changes of the gradient over them, and the products of the two.
    history: VecDeque<(Vec<f64>, Vec<f64>, f64)>,
}

impl Lbfgs {
    fn direction(&self, point: &DMatrix<f64>, gradient: &[f64]) -> Vec<f64> {
        let mut direction: Vec<f64> = gradient.iter().map(|it| -it).collect();
        let mut shares = Vec::with_capacity(MEMORY);
        for (step, change, product) in self.history.iter().rev() {
            let share = dot(step, &direction) / product;
            add_multiple(&mut direction, -share, change);
            shares.push(share);
        }
        let scale = match self.history.back() {
            Some((_, change, product)) => product / dot(change, change),
            None => 0.01 * point.norm() / dot(gradient, gradient).sqrt(),
        };
        direction.iter_mut().for_each(|it| *it *= scale);
        for ((step, change, product), share) in self.history.iter().zip(shares.iter().rev()) {
            let back = dot(change, &direction) / product;
            add_multiple(&mut direction, share - back, step);
        }
        direction
    }

    /// Takes up to `steps` steps down `cost`, which gives its value and gradient.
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
            let mut tries = 0..12;
            let (moved, next) = loop {
                let slope = dot(&step, &gradient);
                if tries.next().is_none() || slope >= 0.0 || slope.is_nan() {
                    return self.history.clear();
                }
                let mut moved = point.clone();
                add_multiple(moved.as_mut_slice(), 1.0, &step);
                let next = cost(&moved);
                if next.0 <= value + 1e-4 * slope {
                    break (moved, next);
                }
                // The least of the parabola through what is known.
                let shorter = (slope / (2.0 * (value + slope - next.0))).max(0.1);
                step.iter_mut().for_each(|it| *it *= shorter.min(0.5));
            };
            let mut change = next.1.as_slice().to_vec();
            let before = std::mem::replace(&mut gradient, change.clone());
            add_multiple(&mut change, -1.0, &before);
            (*point, value) = (moved, next.0);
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
