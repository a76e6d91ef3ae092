//! Where a device's ions sit, and which of them an addressed beam reaches.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::finite;

/// Ions that are nearer to each other than this are in one place. No trap holds them within a tenth of a micrometre.
const SAME_PLACE_M: f64 = 1e-7;
/// A third ion lies between two others if the cosine of the angle under which it sees them is below this. That angle is
/// 87°, so that the diagonals of a square do not count as neighbours.
const BETWEEN: f64 = 0.05;

/// The places of the ions. A device without a layout is a chain, with its ions in order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Layout {
    /// A row `[x, y]` for each ion.
    pub positions_m: Vec<[f64; 2]>,
    /// For each ion, the others that its addressed beam reaches. Left out of a target, they follow from the positions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub neighbours: Vec<Vec<usize>>,
    /// The crystal rotates, as in a Penning trap. Only its centre-of-mass mode is then steady enough to be driven.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rotates: bool,
}

/// Checks that there is a place for each ion, and that no two share one. `key` names them in the error.
pub(super) fn check_positions(
    key: &str,
    positions_m: &[[f64; 2]],
    ions: usize,
) -> Result<(), String> {
    if positions_m.len() != ions {
        return Err(format!("{key} has {} positions for {ions} ions", positions_m.len()));
    }
    finite(key, positions_m.as_flattened())?;
    let mut pairs = (0..ions).flat_map(|j| (0..j).map(move |i| (i, j)));
    let gap_m = |i: usize, j: usize| distance(positions_m[i], positions_m[j]);
    match pairs.find(|&(i, j)| gap_m(i, j) < SAME_PLACE_M) {
        Some((i, j)) => Err(format!(
            "{key} puts ions {i} and {j} in one place, {:.1e} m apart; ions are counted from 0",
            gap_m(i, j)
        )),
        None => Ok(()),
    }
}

pub(super) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

impl Layout {
    pub(super) fn new(positions_m: Vec<[f64; 2]>, rotates: bool) -> Self {
        Self { neighbours: neighbours_of(&positions_m), positions_m, rotates }
    }

    /// The same with neighbours, if it has none.
    pub(super) fn completed(&self) -> Self {
        match self.neighbours.is_empty() {
            true => Self::new(self.positions_m.clone(), self.rotates),
            false => self.clone(),
        }
    }

    pub(super) fn check(&self, ions: usize) -> Result<(), String> {
        check_positions("coupling.layout.positions_m", &self.positions_m, ions)?;
        let (key, lists) = ("coupling.layout.neighbours", &self.neighbours);
        if lists.len() != ions {
            return Err(format!("{key} has {} lists for {ions} ions", lists.len()));
        }
        for (ion, list) in lists.iter().enumerate() {
            let is_wrong = |&(at, &other): &(usize, &usize)| {
                other == ion
                    || list[..at].contains(&other)
                    || lists.get(other).is_none_or(|it| !it.contains(&ion))
            };
            if let Some((_, other)) = list.iter().enumerate().find(is_wrong) {
                return Err(format!(
                    "{key} names ion {other} for ion {ion}; a list names other ions, each once, and their lists name it too"
                ));
            }
        }
        Ok(())
    }
}

/// Two ions are neighbours if no third lies between them. That gives two in a chain, and six inside a triangular lattice.
fn neighbours_of(positions: &[[f64; 2]]) -> Vec<Vec<usize>> {
    let of_ion = |(ion, &own): (usize, &[f64; 2])| {
        let mut by_distance = Vec::from_iter((0..positions.len()).filter(|&other| other != ion));
        by_distance.sort_by_cached_key(|&other| distance(own, positions[other]).to_bits());
        let is_between = |third: [f64; 2], other: [f64; 2]| {
            let inner: f64 =
                [0, 1].map(|k| (own[k] - third[k]) * (other[k] - third[k])).iter().sum();
            let sides = [distance(third, own), distance(third, other)];
            sides[0].max(sides[1]) < distance(own, other) && inner < BETWEEN * (sides[0] * sides[1])
        };
        let is_neighbour = |&other: &usize| {
            other != ion
                && !by_distance.iter().any(|&it| is_between(positions[it], positions[other]))
        };
        (0..positions.len()).filter(is_neighbour).collect()
    };
    positions.iter().enumerate().map(of_ion).collect()
}

/// Which ions an addressed beam reaches besides its own.
#[derive(Clone, Copy)]
pub(crate) struct Neighbours<'a> {
    pub layout: Option<&'a Layout>,
    pub ions: usize,
}

impl<'a> Neighbours<'a> {
    pub fn of(self, ion: usize) -> impl Iterator<Item = usize> + 'a {
        let in_chain = [ion.wrapping_sub(1), ion + 1].into_iter();
        let in_chain = in_chain.filter(move |&other| self.layout.is_none() && other < self.ions);
        in_chain.chain(self.layout.into_iter().flat_map(move |it| &it.neighbours[ion]).copied())
    }

    /// The number of neighbours that an ion has: the mean in a layout, and 2 in a chain.
    pub fn usual_count(self) -> f64 {
        let total = |layout: &Layout| layout.neighbours.iter().map(Vec::len).sum::<usize>();
        self.layout.map_or(2.0, |layout| total(layout) as f64 / self.ions as f64)
    }
}
