//! `--place`: trying seatings of the nodes, and keeping the one with the shortest sequence.

use rayon::prelude::*;

use super::job::seated;
use super::options::CompileOptions;
use crate::graph::Edge;
use crate::lower::Beam;
use crate::support::error::Result;
use crate::synth::pursuit::{self, Prices};
use crate::synth::{Drive, Goal, dense, optimal, place};

/// Up to this size a seating is judged by its proven least time, above it by pursuit.
const PROVEN_IONS: usize = 14;

pub(super) fn choose(
    beam: &Beam<'_>,
    nodes: usize,
    edges: &[Edge],
    free_seats: &[usize],
    options: &CompileOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let in_order = free_seats[..nodes].to_vec();
    if matches!(beam.drives[0], Drive::Uniform(_)) {
        notes.push("option `place` changes nothing, since all pairs of ions couple alike".into());
        return Ok(in_order);
    }
    let attempts = if beam.ions <= 32 { 3 } else { 1 };
    let settings: Vec<(i32, u64)> = [1, 2, 4]
        .into_iter()
        .flat_map(|power| (0..attempts).map(move |attempt| (power, attempt)))
        .collect();
    let anneal = |&(power, attempt): &(i32, u64)| {
        place::anneal(
            nodes,
            edges,
            &beam.drives[0],
            free_seats,
            power,
            options.seed.wrapping_add(attempt),
        )
    };
    let mut seatings = vec![in_order];
    seatings.par_extend(settings.par_iter().map(anneal));
    let monitor = options.monitor.within("placing", 0, 1);
    let time = |seats: &Vec<usize>| {
        let edges = seated(edges, seats);
        if edges.iter().any(|&(u, v, _)| !beam.drives[0].couples(u, v)) {
            return Ok(f64::INFINITY);
        }
        let couplings = dense(beam.ions, &edges);
        let sequence = match beam.ions <= PROVEN_IONS {
            true => optimal::synthesize(&couplings, &beam.drives, options.seed, &monitor),
            false => pursuit::synthesize(
                &couplings,
                &beam.drives,
                Goal::EXACT,
                Prices::default(),
                options.seed,
                &monitor,
            ),
        };
        sequence.map(|sequence| sequence.time())
    };
    let times: Vec<f64> = seatings.par_iter().map(time).collect::<Result<_>>()?;
    let best = (0..times.len()).fold(0, |best, index| {
        if times[index] < times[best] * (1.0 - 1e-6) { index } else { best }
    });
    notes.push(match best {
        0 => "option `place` found no seating better than the nodes' own order".into(),
        _ => format!(
            "option `place` cut the pulse time of an exact sequence by {:.0}%; `ions` lists the seating",
            100.0 * (1.0 - times[best] / times[0])
        ),
    });
    Ok(seatings.swap_remove(best))
}
