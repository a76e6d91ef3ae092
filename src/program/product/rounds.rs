//! Playing a group of commuting Pauli terms, in rounds of terms that can be played together.
//!
//! Terms on two ions that agree on each ion's letter are one Ising block. A wider term has one ion as its
//! pivot. Controlled-Z gates from the pivot to its other ions make it a turn of the pivot alone, and those
//! gates are one block before that turn and one after it.
//!
//! Stored schedules are verified against these rules, so a change to them needs a new key in the file.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use crate::circuit::builder::Builder;
use crate::device::Axis;
use crate::graph::PauliTerm;

#[derive(Default)]
pub(super) struct Round<'a> {
    pub terms: Vec<&'a PauliTerm>,
    /// For each ion, the letter that is turned to z.
    along_z: BTreeMap<usize, usize>,
    /// For each pivot, the letter that is turned to x, and its term. A round of pairs has none.
    pivots: BTreeMap<usize, (usize, &'a PauliTerm)>,
}

fn has_ion(term: &PauliTerm, ion: usize) -> bool {
    term.factors.binary_search_by_key(&ion, |factor| factor.0).is_ok()
}

impl<'a> Round<'a> {
    /// Whether an ion can have this letter along z.
    fn allows(&self, (ion, letter): (usize, usize)) -> bool {
        self.along_z.get(&ion).is_none_or(|&own| own == letter)
            && self.pivots.get(&ion).is_none_or(|own| own.0 != letter)
    }

    /// Whether this factor of a wide term can be its pivot. A controlled-Z gate acts on both of its ions, so
    /// two pivots must each lie in the other's term, or neither.
    fn allows_pivot(&self, term: &PauliTerm, (pivot, letter): (usize, usize)) -> bool {
        !self.pivots.contains_key(&pivot)
            && self.along_z.get(&pivot) != Some(&letter)
            && term.factors.iter().all(|&factor| factor.0 == pivot || self.allows(factor))
            && self.pivots.iter().all(|(&other, it)| has_ion(term, other) == has_ion(it.1, pivot))
    }

    /// Adds a term if it fits.
    pub fn add(&mut self, term: &'a PauliTerm) -> bool {
        let (factors, is_wide) = (&term.factors, term.factors.len() > 2);
        if !self.terms.is_empty() && self.pivots.is_empty() == is_wide {
            return false;
        }
        // The middle of a term is tried first, since its neighbours in a chain share its ends.
        let mut from_middle = factors.iter().cycle().skip(factors.len() / 2).take(factors.len());
        let pivot = from_middle.find(|&&factor| is_wide && self.allows_pivot(term, factor));
        if pivot.is_none() && (is_wide || !factors.iter().all(|&factor| self.allows(factor))) {
            return false;
        }
        self.along_z.extend(factors.iter().filter(|&factor| Some(factor) != pivot).copied());
        self.pivots.extend(pivot.map(|&(ion, letter)| (ion, (letter, term))));
        self.terms.push(term);
        true
    }

    pub fn blocks(&self) -> usize {
        if self.pivots.is_empty() { 1 } else { 2 }
    }

    /// The rotation that takes an ion's letters to z and x.
    fn basis(&self, ion: usize) -> UnitQuaternion<f64> {
        let to_x = self.pivots.get(&ion).map(|pivot| pivot.0);
        let to_z = self.along_z.get(&ion).copied().unwrap_or(if to_x == Some(2) { 0 } else { 2 });
        let [x, z] =
            [to_x.unwrap_or(if to_z == 0 { 2 } else { 0 }), to_z].map(|it| Vector3::ith(it, 1.0));
        let rows = Matrix3::from_columns(&[x, z.cross(&x), z]).transpose();
        UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(rows))
    }

    fn controlled_z(&self, builder: &mut Builder) {
        let to_others = |(&pivot, (_, term)): (&usize, &(usize, &'a PauliTerm))| {
            let others = term.factors.iter().filter(move |factor| factor.0 != pivot);
            others.map(move |&(ion, _)| (pivot.min(ion), pivot.max(ion)))
        };
        let pairs: BTreeSet<(usize, usize)> = self.pivots.iter().flat_map(to_others).collect();
        builder.couple(pairs.iter().map(|&(u, v)| (u, v, FRAC_PI_4)));
        pairs
            .iter()
            .flat_map(|&(u, v)| [u, v])
            .for_each(|ion| builder.turn_about(ion, Axis::Z, -FRAC_PI_2));
    }

    /// Appends the evolution under its terms for this time.
    pub fn play(&self, time: f64, builder: &mut Builder) {
        let ions: BTreeSet<usize> =
            self.along_z.keys().chain(self.pivots.keys()).copied().collect();
        ions.iter().for_each(|&ion| builder.turn(ion, self.basis(ion)));
        if self.pivots.is_empty() {
            builder.couple(
                self.terms
                    .iter()
                    .map(|it| (it.factors[0].0, it.factors[1].0, it.coefficient * time)),
            );
        } else {
            self.controlled_z(builder);
            for (&pivot, (_, term)) in &self.pivots {
                builder.turn_about(pivot, Axis::X, 2.0 * term.coefficient * time);
            }
            self.controlled_z(builder);
        }
        ions.iter().for_each(|&ion| builder.turn(ion, self.basis(ion).inverse()));
    }

    pub fn commutes_with(&self, other: &Self) -> bool {
        let differs = |ion: usize, letter: usize| {
            other.along_z.get(&ion).is_some_and(|&own| own != letter)
                || other.pivots.contains_key(&ion)
        };
        let mut suspects =
            self.terms.iter().filter(|it| it.factors.iter().any(|it| differs(it.0, it.1)));
        suspects.all(|own| other.terms.iter().all(|term| own.commutes_with(term)))
    }
}

/// Puts each term on two or more ions into the first round that it fits.
pub(super) fn of<'a>(terms: impl IntoIterator<Item = &'a PauliTerm>) -> Vec<Round<'a>> {
    let mut rounds: Vec<Round<'a>> = Vec::new();
    for term in terms.into_iter().filter(|term| term.factors.len() > 1) {
        if !rounds.iter_mut().any(|round| round.add(term)) {
            let mut round = Round::default();
            round.add(term);
            rounds.push(round);
        }
    }
    rounds
}
