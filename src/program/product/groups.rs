//! Sorting the terms of a Hamiltonian into the groups of a product formula.

use super::rounds::{self, Round};
use crate::graph::PauliTerm;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// The most terms on three or more qubits. The time to group them grows as their square.
pub(super) const MAX_WIDE_TERMS: usize = 5000;

/// The groups in the order of a half step. One group holds all terms on one qubit, and the terms of each other
/// group commute.
///
/// The first group is played once for two neighbouring steps, and the last once for the two halves of a step.
/// So those are the two with the most blocks.
pub(crate) fn grouped(terms: &[PauliTerm]) -> Result<Vec<Vec<PauliTerm>>> {
    if terms.iter().filter(|term| term.factors.len() > 2).count() > MAX_WIDE_TERMS {
        return Err(Error::limit(format!(
            "the sum has more than the limit of {MAX_WIDE_TERMS} terms on three or more qubits"
        )));
    }
    // With XX, YY and ZZ each kept together, a Heisenberg model is three rounds in whatever order it is given.
    let mut sorted = Vec::from_iter(terms);
    sorted.sort_by_cached_key(|term| {
        let letters = Vec::from_iter(term.factors.iter().map(|factor| factor.1));
        (letters.len(), letters.iter().any(|&letter| letter != letters[0]), letters)
    });
    let mut groups: Vec<Vec<Round<'_>>> = Vec::new();
    for round in rounds::of(sorted) {
        match groups.iter_mut().find(|group| group.iter().all(|other| other.commutes_with(&round)))
        {
            Some(group) => group.push(round),
            None => groups.push(vec![round]),
        }
    }
    groups.order_by_key(|group| std::cmp::Reverse(group.iter().map(Round::blocks).sum::<usize>()));
    if let [_, rest @ ..] = &mut groups[..] {
        rest.reverse();
    }
    let listed = |group: &Vec<Round<'_>>| {
        group.iter().flat_map(|it| &it.terms).map(|&it| it.clone()).collect()
    };
    let mut groups: Vec<Vec<PauliTerm>> = groups.iter().map(listed).collect();
    let fields = terms.iter().filter(|term| term.factors.len() == 1).cloned().collect();
    groups.insert(usize::from(groups.len() > 1), fields);
    Ok(groups)
}
