//! The time outside a block in which a coupling that is always on adds to it.

use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::circuit::{Circuit, Rotation};
use crate::schedule::Event;
use crate::support::error::{Error, Result};

/// For each block, the ticks of half the rotation before it and half the one after it.
pub(super) fn of(hardware: Hardware<'_>, circuit: &Circuit<'_>) -> Result<Vec<f64>> {
    let angles = circuit.angles();
    let mut margins = vec![0.0; angles.len()];
    let mut last_block: Option<usize> = None;
    for (next, rotations) in circuit.rotations().enumerate() {
        let mut list = EventList::new(hardware, circuit);
        rotations.iter().try_for_each(|rotation| list.rotate(rotation))?;
        let half = |event: Option<&Event>| event.map_or(0.0, |it| it.ticks.0 as f64 / 2.0);
        let (head, tail) = (half(list.events.first()), half(list.events.last()));
        let borders_an_empty_block = match next.checked_sub(1) {
            Some(before) => angles[before] == 0.0 && !list.events.is_empty(),
            None => angles.first() == Some(&0.0) && tail > 0.0,
        };
        if borders_an_empty_block {
            return Err(Error::unsupported(
                "a layer cannot have γ = 0 when the coupling is always on",
            ));
        }
        if let Some(block) = last_block {
            margins[block] += head;
        }
        let next_block = (next..angles.len()).find(|&block| angles[block] != 0.0);
        // After the last rotation that mixes |0⟩ and |1⟩, the coupling commutes with the readout.
        let mixes = rotations.iter().any(Rotation::mixes);
        if let Some(block) = next_block.or(last_block.filter(|_| !mixes)) {
            margins[block] += tail;
        }
        last_block = next_block.filter(|&block| block == next).or(last_block);
    }
    Ok(margins)
}
