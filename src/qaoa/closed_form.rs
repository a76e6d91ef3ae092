//! One-layer QAOA in closed form, with the dephasing of Moondra et al., arXiv:2406.14330.
//!
//! The state is made with the compiled couplings, and the cost is the problem's.

use std::f64::consts::FRAC_PI_2;

use crate::graph::Edge;

/// With fields, β is searched on a grid of this many steps on either side of 0. The step is then
/// halved `BETA_REFINEMENTS` times around the best point.
const BETA_STEPS: i32 = 24;
const BETA_REFINEMENTS: i32 = 30;
/// After [`OneLayer::thin`], evaluating one γ visits about this many neighbours.
const THINNED_WORK: usize = 1_000_000;

/// `⟨C⟩ = edge·sin 4β − triangle·sin² 2β` at one γ.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Terms {
    pub edge: f64,
    pub triangle: f64,
}

impl Terms {
    /// With each ion's coherence multiplied by `coherence`: the paper's `exp(−Γt/2)`.
    pub fn damped(self, coherence: f64) -> Self {
        Self { edge: self.edge * coherence, triangle: self.triangle * coherence * coherence }
    }

    pub fn cost(self, beta: f64) -> f64 {
        self.edge * (4.0 * beta).sin() - self.triangle * (2.0 * beta).sin().powi(2)
    }

    /// The β in [−π/4, π/4] of least cost, and that cost.
    pub fn best(self) -> (f64, f64) {
        let beta = (-self.edge).atan2(-self.triangle / 2.0) / 4.0;
        (beta, self.cost(beta))
    }
}

/// `⟨C⟩ = pairs + field·sin 2β` at one γ, for a cost with fields.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct FieldTerms {
    pub pairs: Terms,
    pub field: f64,
}

impl FieldTerms {
    pub fn cost(self, beta: f64) -> f64 {
        self.pairs.cost(beta) + self.field * (2.0 * beta).sin()
    }

    /// The β of least cost, and that cost. With a field it may lie anywhere in [−π/2, π/2].
    pub fn best(self) -> (f64, f64) {
        if self.field == 0.0 {
            return self.pairs.best();
        }
        let (step, at) = (FRAC_PI_2 / f64::from(BETA_STEPS), |beta: f64| (beta, self.cost(beta)));
        let lower = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
        let coarse = (-BETA_STEPS..=BETA_STEPS).map(|index| at(step * f64::from(index)));
        (1..=BETA_REFINEMENTS).fold(coarse.fold(at(0.0), lower), |best, level| {
            let step = step * 0.5_f64.powi(level);
            [best.0 - step, best.0 + step].into_iter().map(at).fold(best, lower)
        })
    }
}

pub(crate) struct OneLayer {
    /// The field h on each node; empty if there are none.
    fields: Vec<f64>,
    original: Vec<Edge>,
    couplings: Vec<f64>,
    /// Each node's compiled neighbours in order, with the index of the coupling.
    rows: Vec<Vec<(u32, u32)>>,
}

impl OneLayer {
    pub fn new(nodes: usize, original: &[Edge], compiled: &[Edge]) -> Self {
        let mut rows = vec![Vec::new(); nodes];
        for (index, &(u, v, _)) in compiled.iter().enumerate() {
            rows[u].push((v as u32, index as u32));
            rows[v].push((u as u32, index as u32));
        }
        rows.iter_mut().for_each(|row| row.sort_unstable());
        Self {
            fields: Vec::new(),
            original: original.to_vec(),
            couplings: compiled.iter().map(|edge| edge.2).collect(),
            rows,
        }
    }

    /// Adds `Σ h Z` to the cost, and to the couplings that make the state.
    pub fn with_fields(self, fields: &[f64]) -> Self {
        Self { fields: fields.to_vec(), ..self }
    }

    /// If the sum over all edges would be slow, keeps only a sample of them, drawn in proportion to
    /// their weights. Returns the size of the sample, or `None` if all edges are kept.
    pub fn thin(&mut self) -> Option<usize> {
        let work: usize =
            self.original.iter().map(|&(u, v, _)| self.rows[u].len() + self.rows[v].len()).sum();
        if work <= THINNED_WORK {
            return None;
        }
        let count = (self.original.len() * THINNED_WORK / work).max(500);
        let stride = self.original.iter().map(|edge| edge.2.abs()).sum::<f64>() / count as f64;
        let mut carried = stride / 2.0;
        self.original.retain_mut(|(_, _, weight)| {
            carried += weight.abs();
            let hits = (carried / stride).floor();
            carried -= hits * stride;
            *weight = (hits * stride).copysign(*weight);
            hits > 0.0
        });
        Some(self.original.len())
    }

    /// A rough estimate of the best γ without noise: `1/(2w√d)` for degree d and weight w.
    pub fn natural_gamma(&self) -> f64 {
        let strength = |row: &Vec<(u32, u32)>| {
            row.iter().map(|&(_, index)| self.couplings[index as usize].powi(2)).sum::<f64>()
        };
        let field = |node: usize| self.fields.get(node).map_or(0.0, |field| field * field);
        let each = self.rows.iter().enumerate().map(|(node, row)| strength(row) + field(node));
        let (sum, squares) = each.fold((0.0, 0.0), |(a, b), x| (a + x, b + x * x));
        0.5 * (sum / squares).sqrt()
    }

    /// The terms of `⟨Σ c ZZ + Σ h Z⟩`, after Ozaeta, van Dam and McMahon, arXiv:2012.03421.
    pub fn field_terms(&self, gamma: f64) -> FieldTerms {
        let own: Vec<(f64, f64)> =
            self.fields.iter().map(|field| (2.0 * gamma * field).sin_cos()).collect();
        let own = |node: usize| own.get(node).copied().unwrap_or((0.0, 1.0));
        let sin_cos: Vec<(f64, f64)> =
            self.couplings.iter().map(|coupling| (2.0 * gamma * coupling).sin_cos()).collect();
        let mut terms = Terms::default();
        // The sine and cosine of the angle between `u` and each node.
        let mut around_u = vec![(0.0, 1.0); self.rows.len()];
        for star in self.original.chunk_by(|a, b| a.0 == b.0) {
            let u = star[0].0;
            for &(node, index) in &self.rows[u] {
                around_u[node as usize] = sin_cos[index as usize];
            }
            // No cosine of a float is exactly 0, so a factor can be divided out of this product.
            let all_of_u: f64 =
                self.rows[u].iter().map(|&(_, index)| sin_cos[index as usize].1).product();
            for &(_, v, weight) in star {
                let (sin_uv, cos_uv) = around_u[v];
                let ((sin_hu, cos_hu), (sin_hv, cos_hv)) = (own(u), own(v));
                let (mut of_v, mut shared) = (cos_hv, 1.0);
                let mut sum = cos_hu * cos_hv - sin_hu * sin_hv;
                let mut difference = cos_hu * cos_hv + sin_hu * sin_hv;
                for &(node, index) in self.rows[v].iter().filter(|(node, _)| *node as usize != u) {
                    let ((sin_u, cos_u), (sin_v, cos_v)) =
                        (around_u[node as usize], sin_cos[index as usize]);
                    of_v *= cos_v;
                    shared *= cos_u;
                    sum *= cos_u * cos_v - sin_u * sin_v;
                    difference *= cos_u * cos_v + sin_u * sin_v;
                }
                let of_u = all_of_u / cos_uv;
                let only_u = if shared.abs() > 1e-150 {
                    of_u / shared
                } else {
                    self.unshared(u, v, &sin_cos)
                };
                terms.edge += weight / 2.0 * sin_uv * (cos_hu * of_u + of_v);
                terms.triangle += weight / 2.0 * only_u * (sum - difference);
            }
            self.rows[u].iter().for_each(|&(node, _)| around_u[node as usize] = (0.0, 1.0));
        }
        let single = |(node, field): (usize, &f64)| {
            let cosines = self.rows[node].iter().map(|&(_, index)| sin_cos[index as usize].1);
            field * own(node).0 * cosines.product::<f64>()
        };
        FieldTerms { pairs: terms, field: self.fields.iter().enumerate().map(single).sum() }
    }

    /// The product of the cosines from `u` to the nodes that `v` does not reach.
    fn unshared(&self, u: usize, v: usize, sin_cos: &[(f64, f64)]) -> f64 {
        let reaches = |node: u32| {
            node as usize == v || self.rows[v].binary_search_by_key(&node, |entry| entry.0).is_ok()
        };
        let only_u = self.rows[u].iter().filter(|(node, _)| !reaches(*node));
        only_u.map(|&(_, index)| sin_cos[index as usize].1).product()
    }
}
