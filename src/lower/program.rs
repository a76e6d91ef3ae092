//! The steps of a program as events, around cost blocks that the caller plays.

use std::f64::consts::FRAC_PI_2;

use super::events::EventList;
use super::hardware::Hardware;
use crate::device::Axis;
use crate::program::{Program, Step};
use crate::schedule::{Event, Op};
use crate::support::error::{Error, Result};

/// A program with the field on each ion, in the same units. Max-Cut has no fields.
#[derive(Clone, Copy)]
pub(crate) struct Outline<'a> {
    pub hardware: Hardware<'a>,
    pub program: &'a Program,
    pub fields: &'a [f64],
}

impl<'a> Outline<'a> {
    /// The whole program's events. `play_block` appends those of the cost block with this index,
    /// which couples along the device's own axis.
    pub fn events(
        self,
        mut play_block: impl FnMut(usize, &mut EventList<'a>) -> Result<()>,
    ) -> Result<Vec<Event>> {
        // Along x the block stands between rotations that turn ZZ into XX. This way round, the first
        // of them undoes the preparation.
        let basis_change = if self.hardware.device.axis == Axis::X { FRAC_PI_2 } else { 0.0 };
        let (mut list, mut block) = (EventList::new(self.hardware), 0);
        for step in self.program.steps() {
            if let Step::Cost { .. } = step {
                list.rotate_all(Axis::Y, -basis_change)?;
                list.seal();
                play_block(block, &mut list)?;
                list.seal();
                list.rotate_all(Axis::Y, basis_change)?;
                block += 1;
            }
            self.play(step, &mut list)?;
        }
        Ok(list.events)
    }

    /// Plays any step but a cost block.
    fn play(self, step: Step, list: &mut EventList<'_>) -> Result<()> {
        let (program, hardware) = (self.program, self.hardware);
        match step {
            Step::Prepare => list.tilt(|ion| program.start_angle(ion)),
            Step::Field { gamma } => {
                list.rotate_each(Axis::Z, self.fields.iter().map(|field| 2.0 * gamma * field))
            }
            Step::Cost { .. } | Step::Mix { beta: 0.0 } => Ok(()),
            Step::Mix { beta } if program.warm_start.is_none() => {
                list.rotate_all(Axis::X, 2.0 * beta)
            }
            Step::Mix { beta } => {
                list.tilt(|ion| FRAC_PI_2 - program.mixer_angle(ion))?;
                list.rotate_all(Axis::X, 2.0 * beta)?;
                list.tilt(|ion| program.mixer_angle(ion) - FRAC_PI_2)
            }
            Step::Measure => list.push(hardware.ticks(hardware.controls.measure_s), Op::Measure),
        }
    }

    /// The time that the program spends outside its cost blocks.
    pub fn overhead_s(self) -> Result<f64> {
        // An event in each block's place keeps the rotations around it from merging.
        let events = self.events(|_, list| list.push(Default::default(), Op::Measure))?;
        Ok(events.last().map_or(0.0, |last| self.hardware.seconds(last.end())))
    }

    /// For each cost block, the ticks outside it in which a coupling that is always on adds to it:
    /// half of the rotation before it and half of the one after.
    pub fn margins_ticks(self) -> Result<Vec<f64>> {
        let gammas = &self.program.gamma;
        if !self.hardware.device.coupling.always_on {
            return Ok(vec![0.0; gammas.len()]);
        }
        let steps = self.program.steps();
        let mut margins = vec![0.0; gammas.len()];
        let mut last_block: Option<usize> = None;
        for (next, between) in steps.split(|step| matches!(step, Step::Cost { .. })).enumerate() {
            let mut list = EventList::new(self.hardware);
            let rotations = between.iter().filter(|step| **step != Step::Measure);
            rotations.into_iter().try_for_each(|&step| self.play(step, &mut list))?;
            let half = |event: Option<&Event>| event.map_or(0.0, |it| it.ticks.0 as f64 / 2.0);
            let (head, tail) = (half(list.events.first()), half(list.events.last()));
            if next > 0 && gammas[next - 1] == 0.0 && !list.events.is_empty()
                || next == 0 && gammas[0] == 0.0 && tail > 0.0
            {
                return Err(Error::unsupported(
                    "a layer cannot have γ = 0 when the coupling is always on",
                ));
            }
            if let Some(block) = last_block {
                margins[block] += head;
            }
            let mixes = between.iter().any(|it| matches!(it, Step::Mix { beta } if *beta != 0.0));
            let next_block = (next..gammas.len()).find(|&block| gammas[block] != 0.0);
            // After the last mixer the coupling commutes with the readout.
            if let Some(block) = next_block.or(last_block.filter(|_| !mixes)) {
                margins[block] += tail;
            }
            last_block = next_block.filter(|&block| block == next).or(last_block);
        }
        Ok(margins)
    }
}
