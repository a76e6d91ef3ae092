//! Finding the event that best explains a wrong result.

use super::couplings;
use super::frames::{PlayedBlock, Segment, TrackedRotations};
use super::physics::Physics;
use super::residual::TargetCouplings;
use crate::schedule::{Ions, Op, Schedule, Violation, ViolationKind};

/// The most angles of pairs that one search for a faulty event may work out.
const BUDGET: usize = 300_000_000;

/// Reports the ions that do not end as they should.
pub(super) fn ending(
    schedule: &Schedule,
    wanted: &[TargetCouplings],
    physics: &Physics<'_>,
    tracked: &TrackedRotations,
) -> Option<Violation> {
    let &ion = tracked.misrotated.first()?;
    let events = &schedule.events;
    let addresses = |op: &Op| matches!(op.rotation(), Some((Ions::List(ions), ..)) if ions.iter().any(|other| tracked.misrotated.contains(other)));
    let everyone = tracked.misrotated.len() == schedule.ions.len();
    let mut wrong_from = tracked.blocks.iter().filter_map(|block| {
        first_wrong_segment(&wanted[block.couplings], physics, block, &tracked.misrotated)
    });
    let suspect = wrong_from.next().map(|(after, until)| {
        let first =
            |test: &dyn Fn(&Op) -> bool| (after..=until).find(|&index| test(&events[index].op));
        first(&addresses).or_else(|| first(&|op| matches!(op, Op::Flip { .. }))).unwrap_or(until)
    });
    let (suspect, fault) = match suspect {
        None if everyone => (
            events.iter().rposition(|event| event.op.rotation().is_some()),
            "the ions end along a wrong axis: the rotations up to here do not match those of the program".to_owned(),
        ),
        _ => (
            suspect.or_else(|| events.iter().rposition(|event| addresses(&event.op))),
            format!("ion {ion} does not end as it should: a flip at or near this event is missing, surplus or about a wrong axis"),
        ),
    };
    let violation = Violation::general(ViolationKind::WrongAxis, fault);
    Some(match suspect {
        Some(event) => violation.in_event(schedule, event),
        None => violation,
    })
}

/// Looks for a place where one more flip of the first misrotated ion would correct most of its couplings
/// to the other ions. Returns the events before and after that place.
fn first_wrong_segment(
    wanted: &TargetCouplings,
    physics: &Physics<'_>,
    block: &PlayedBlock,
    misrotated: &[usize],
) -> Option<(usize, usize)> {
    let (n, ion) = (wanted.rows.len(), misrotated[0]);
    let correct_ions: Vec<usize> =
        (0..n).filter(|other| misrotated.binary_search(other).is_err()).collect();
    if block.segments.len() * n * physics.terms > BUDGET {
        return None;
    }
    let add = |row: &mut [f64], segment: &Segment, factor: f64| {
        let spins = segment.spins(n);
        for &j in &correct_ions {
            row[j] += factor * spins[ion] * spins[j] * physics.angle(&segment.strengths, ion, j);
        }
        correct_ions.iter().map(|&j| row[j] * row[j]).sum::<f64>()
    };
    let mut row = vec![0.0; n];
    wanted.rows[ion].iter().for_each(|&(j, weight)| row[j] = weight * wanted.scale * block.gamma);
    let uncorrected =
        block.segments.iter().map(|segment| add(&mut row, segment, -1.0)).fold(0.0, |_, last| last);
    let corrected = block
        .segments
        .iter()
        .enumerate()
        .rev()
        .map(|(index, segment)| (add(&mut row, segment, 2.0), index));
    let (error, index) = corrected.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let after = index.checked_sub(1).map_or(0, |before| block.segments[before].event);
    let matters = uncorrected > (1e-6 * wanted.scale * block.size).powi(2);
    (matters && error < 0.8 * uncorrected).then_some((after, block.segments[index].event))
}

/// The pulse whose couplings explain more than half of the block's squared error, if there is one.
pub(super) fn pulse(
    wanted: &TargetCouplings,
    physics: &Physics<'_>,
    block: &PlayedBlock,
) -> Option<usize> {
    let n = wanted.rows.len();
    if block.segments.len() * n * n * physics.terms > BUDGET {
        return None;
    }
    let residual = couplings::measure(wanted, physics, block, true).residual.matrix?;
    let total: f64 = residual.iter().map(|missing| missing * missing).sum::<f64>() / 2.0;
    let explained = block.segments.iter().map(|segment| {
        let spins = segment.spins(n);
        let (mut overlap, mut norm) = (0.0, 0.0);
        let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
        let of_terms =
            || pairs.map(|(i, j)| (i, j, physics.angle(&segment.strengths, i, j))).collect();
        for (i, j, angle) in physics.own_angles(segment.event).unwrap_or_else(of_terms) {
            let angle = spins[i] * spins[j] * angle;
            overlap += angle * residual[i * n + j];
            norm += angle * angle;
        }
        (overlap * overlap / norm / total, segment.event)
    });
    explained
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|(share, _)| *share > 0.5)
        .map(|(_, event)| event)
}
