//! Limited-memory BFGS (Nocedal and Wright, algorithm 7.4), which keeps its curvature from one call to
//! the next, for a cost that changes a little in between.

use std::collections::VecDeque;

use nalgebra::DMatrix;

use crate::support::linalg::{add_multiple, dot};

const MEMORY: usize = 8;

#[derive(Default)]
pub(crate) struct Lbfgs {
    /// The latest steps, the changes of the gradient over them, and the products of the two.
    history: VecDeque<(Vec<f64>, Vec<f64>, f64)>,
    /// It stops where a step promises less than this share of the cost.
    settled: f64,
}

impl Lbfgs {
    pub fn settling_at(settled: f64) -> Self {
        Self { settled, ..Self::default() }
    }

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
            let slope = dot(&step, &gradient);
            if self.history.len() > 1 && slope.abs() < self.settled * value.abs() {
                return;
            }
            // The weak Wolfe conditions: the cost falls enough, and the slope flattens.
            let (mut share, mut short, mut long) = (1.0, 0.0, f64::INFINITY);
            let mut found = None;
            for _ in (0..12).take_while(|_| slope < 0.0) {
                let mut moved = point.clone();
                add_multiple(moved.as_mut_slice(), share, &step);
                let (reached, slopes) = cost(&moved);
                if reached <= value + 1e-4 * share * slope {
                    let slopes = slopes.as_slice().to_vec();
                    let is_flatter = dot(&step, &slopes) >= 0.9 * slope;
                    (found, short) = (Some((moved, reached, slopes, share)), share);
                    if is_flatter {
                        break;
                    }
                } else {
                    long = share;
                }
                share = (short + 0.3 * (long - short)).min(3.0 * share);
            }
            let Some((moved, reached, mut change, share)) = found else {
                return self.history.clear();
            };
            step.iter_mut().for_each(|it| *it *= share);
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
