//! The paper's `exp-decompose` and `binary-decompose`. Both round every weight towards zero.

use super::layers::{Layers, Subgraph};
use super::options::Decomposition;
use crate::graph::Graph;
use crate::support::error::{Error, Result};

/// The finest rounding, as a share of the largest weight, that a double can carry out.
const FINEST: f64 = 1.0 / (1u64 << 60) as f64;

pub(super) fn decompose(graph: &Graph, method: Decomposition, epsilon: f64) -> Result<Layers> {
    let largest = graph.edges().map(|(_, _, weight)| weight.abs()).fold(0.0, f64::max);
    let resolution = epsilon / (graph.node_count() as f64).powi(2);
    if resolution < FINEST || epsilon < 1e-12 {
        let message = format!("a decomposition to {epsilon:e} is finer than the weights are");
        return Err(
            Error::input(message).with_help("without option `decompose` the layers are exact")
        );
    }
    let exp = || exponential(graph, largest * resolution / 2.0, epsilon);
    let binary = || binary(graph, largest, resolution);
    let candidates = match method {
        Decomposition::Exp => vec![exp()],
        Decomposition::Binary => vec![binary()],
        Decomposition::Best => vec![exp(), binary()],
    };
    let stars = |layers: &Layers| layers.iter().map(Subgraph::star_count).sum::<usize>();
    candidates.into_iter().filter(|layers| layers.iter().len() > 0).min_by_key(stars).ok_or_else(
        || {
            Error::input(format!("a decomposition to {epsilon} rounds every edge away"))
                .with_help("lower option `decompose_epsilon`")
        },
    )
}

/// Rounds a weight in (τrʲ, τrʲ⁺¹] to τrʲ, with r = 1 + ε/2, and drops those up to τ.
fn exponential(graph: &Graph, threshold: f64, epsilon: f64) -> Layers {
    let ratio = 1.0 + epsilon / 2.0;
    let level = |power: f64| threshold * ratio.powf(power);
    Layers::grouped(graph, |weight| {
        let size = weight.abs();
        (size > threshold).then(|| {
            let nearest = ((size / threshold).ln() / ratio.ln()).round();
            let power = if level(nearest) < size { nearest } else { nearest - 1.0 };
            level(power).copysign(weight)
        })
    })
}

/// Rounds each weight to a multiple of η = `resolution`·`largest`, with a layer for each digit.
fn binary(graph: &Graph, largest: f64, resolution: f64) -> Layers {
    // A weight that is a whole multiple of η must not fall one short by rounding error.
    let steps = (1.0 + 4.0 * f64::EPSILON) / resolution;
    let mut layers = Vec::new();
    for sign in [1.0, -1.0] {
        let multiples: Vec<_> = (graph.edges())
            .map(|(u, v, weight)| ((u, v), (sign * weight / largest * steps).max(0.0) as u64))
            .filter(|&(_, multiple)| multiple > 0)
            .collect();
        for digits in equal_digits(multiples.iter().map(|&(_, multiple)| multiple)) {
            let members = multiples.iter().filter(|&&(_, multiple)| multiple & digits != 0);
            let mut edges = Vec::with_capacity(members.clone().count());
            edges.extend(members.map(|&(edge, _)| edge));
            layers.push(Subgraph { weight: sign * digits as f64 * resolution * largest, edges });
        }
    }
    Layers::on(graph, layers)
}

/// Masks of the binary digits that agree in every number. Such digits have the same edges and
/// share one layer, whose weight is the mask itself.
fn equal_digits(numbers: impl Iterator<Item = u64> + Clone) -> Vec<u64> {
    let mut left = numbers.clone().fold(0, |used, number| used | number);
    let mut masks = Vec::new();
    while left != 0 {
        let digit = 1 << left.ilog2();
        let agreeing = |number: u64| if number & digit != 0 { number } else { !number };
        let mask = numbers.clone().fold(left, |mask, number| mask & agreeing(number));
        masks.push(mask);
        left &= !mask;
    }
    masks
}
