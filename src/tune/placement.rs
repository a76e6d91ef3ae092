//! Trying placements of the nodes, and keeping the one with the shortest sequence.

use crate::block::hardware::Hardware;
use crate::drive;
use crate::place::anneal::anneal;
use crate::place::placed::{Placed, on_ions};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::synth::pursuit::{self, Prices};
use crate::synth::{Goal, Setting, dense, optimal};

/// Up to this size a placement is judged by its proven least time, above it by pursuit.
const PROVEN_IONS: usize = 14;
/// The annealing is run with the weights raised to each of these powers, since it is not known in advance
/// whether the heaviest edge or the sum of the edges sets the time.
const POWERS: [i32; 3] = [1, 2, 4];
/// Up to this many ions, each of those runs is made with this many seeds.
const FEW_IONS: usize = 32;
const SEEDS: u64 = 3;

pub(crate) fn improve(mut placed: Placed, seed: u64, monitor: &Monitor) -> Result<Placed> {
    let settings = drive::of(&placed.device)
        .beam(Hardware::new(&placed.device, placed.ions)?, &Default::default())?
        .settings;
    if matches!(settings[0], Setting::Uniform(_)) {
        placed
            .notes
            .push("option `place` changes nothing, since all pairs of ions couple alike".into());
        return Ok(placed);
    }
    let has_many_tones = placed.device.controls.as_ref().is_some_and(|it| it.max_tones > Some(1));
    if placed.device.has_own_beams() && has_many_tones {
        placed
            .notes
            .push("option `place` moves no node, since the ions' own tones couple any pair".into());
        return Ok(placed);
    }
    let (ions, nodes, edges) = (placed.ions, placed.ion_of_node.len(), &placed.reduced_on_nodes()?);
    let attempts = if ions <= FEW_IONS { SEEDS } else { 1 };
    let trials: Vec<(i32, u64)> = POWERS
        .into_iter()
        .flat_map(|power| (0..attempts).map(move |attempt| (power, attempt)))
        .collect();
    let annealed = |&(power, attempt): &(i32, u64)| {
        let coupling = |i, j| settings[0].get(i, j);
        anneal(nodes, edges, coupling, &placed.usable_ions, power, seed.wrapping_add(attempt))
    };
    let mut placements = vec![placed.ion_of_node.clone()];
    placements.extend(parallel::map(&trials, annealed));
    let monitor = monitor.within("placing", 0, 1);
    let time = |ion_of_node: &Vec<usize>| {
        let edges = on_ions(edges.iter().copied(), ion_of_node);
        if edges.iter().any(|&(u, v, _)| !settings[0].couples(u, v)) {
            return Ok(f64::INFINITY);
        }
        let couplings = dense(ions, &edges);
        let sequence = match ions <= PROVEN_IONS {
            true => optimal::synthesize(&couplings, &settings, seed, &monitor),
            false => pursuit::synthesize(
                &couplings,
                &settings,
                Goal::EXACT,
                Prices::default(),
                seed,
                &monitor,
            ),
        };
        sequence.map(|sequence| sequence.time())
    };
    let times: Vec<f64> = parallel::try_map(&placements, time)?;
    let best = (0..times.len()).fold(0, |best, index| {
        if times[index] < times[best] * (1.0 - 1e-6) { index } else { best }
    });
    placed.notes.push(match best {
        0 => "option `place` found no placement better than the nodes' own order".into(),
        _ => format!(
            "option `place` cut the pulse time of an exact sequence by {:.0}%; `ions` lists the placement",
            100.0 * (1.0 - times[best] / times[0])
        ),
    });
    placed.with_ions(placements.swap_remove(best))
}
