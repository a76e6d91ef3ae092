//! The coupling angles of a pulse.

use std::sync::Arc;

use crate::graph::Edge;
use crate::support::pack::{LANES, Lanes};

/// θ_ij, as a scale times a table that pulses share. Without a table all pairs have the same angle.
#[derive(Clone, Default)]
pub(crate) struct Angles {
    pub scale: f64,
    pub table: Option<Arc<Table>>,
}

impl Angles {
    pub fn each(table: Table) -> Self {
        Self { scale: 1.0, table: Some(Arc::new(table)) }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { scale: self.scale * factor, table: self.table.clone() }
    }

    /// θ_ij for two different ions.
    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.table.as_ref().map_or(self.scale, |table| self.scale * table.get(i, j))
    }

    /// θ_ij for the ions j of one pack.
    #[inline(always)]
    pub fn lanes(&self, i: usize, pack: usize) -> Lanes {
        match &self.table {
            Some(table) => table.rows[i * table.row_packs + pack] * self.scale,
            None => Lanes::splat(self.scale),
        }
    }

    /// The table's entries for ion i, if there is a table.
    #[inline(always)]
    pub fn row(&self, i: usize) -> Option<&[f64]> {
        let table = self.table.as_ref()?;
        Some(bytemuck::cast_slice(&table.rows[i * table.row_packs..][..table.row_packs]))
    }

    /// `Σ_{i<j} |θ_ij|`.
    pub fn total(&self, ions: usize) -> f64 {
        let all_pairs = (ions * (ions - 1)) as f64;
        self.scale.abs() * self.table.as_ref().map_or(all_pairs, |table| table.total) / 2.0
    }
}

/// A number for each ordered pair of ions.
pub(crate) struct Table {
    row_packs: usize,
    rows: Vec<Lanes>,
    total: f64,
}

impl Table {
    pub fn new(ions: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let row_packs = ions.div_ceil(LANES);
        let (mut rows, mut total) = (vec![Lanes::ZERO; ions * row_packs], 0.0);
        for i in 0..ions {
            for j in 0..ions {
                let value = value(i, j);
                rows[i * row_packs + j / LANES].0[j % LANES] = value;
                total += value.abs();
            }
        }
        Self { row_packs, rows, total }
    }

    /// A table with zeros on its diagonal.
    pub fn of_pairs(ions: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        Self::new(ions, |i, j| if i == j { 0.0 } else { value(i, j) })
    }

    /// The symmetric table of a graph's weights.
    pub fn of_edges(ions: usize, edges: &[Edge]) -> Self {
        let mut dense = vec![0.0; ions * ions];
        for &(u, v, weight) in edges {
            dense[u * ions + v] += weight;
            dense[v * ions + u] += weight;
        }
        Self::of_pairs(ions, |u, v| dense[u * ions + v])
    }

    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.rows[i * self.row_packs + j / LANES].0[j % LANES]
    }
}
