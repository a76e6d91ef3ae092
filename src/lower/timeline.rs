//! A growing list of events, in which adjacent global rotations merge or cancel.

use super::beam::{Beam, wrapped};
use crate::device::Axis;
use crate::schedule::{Event, Ions, MAX_EVENTS, MAX_TICKS, Op, Ticks};
use crate::support::error::{Error, Result};

pub(super) struct Timeline<'a> {
    beam: &'a Beam<'a>,
    events: Vec<Event>,
    now: Ticks,
}

impl<'a> Timeline<'a> {
    pub fn new(beam: &'a Beam<'a>) -> Self {
        Self { beam, events: Vec::new(), now: Ticks(0) }
    }

    pub fn push(&mut self, ticks: Ticks, op: Op) -> Result<()> {
        if self.events.len() >= MAX_EVENTS {
            let message =
                format!("the schedule would have more than the limit of {MAX_EVENTS} events");
            return Err(Error::limit(message)
                .with_help("allow an error with option `tolerance`, or use fewer layers"));
        }
        self.events.push(Event { at: self.now, ticks, op });
        self.wait(ticks)
    }

    pub fn wait(&mut self, ticks: Ticks) -> Result<()> {
        self.now = Ticks(self.now.0.saturating_add(ticks.0));
        if self.now > Ticks(MAX_TICKS) {
            return Err(clock_overflow());
        }
        Ok(())
    }

    pub fn rotate_all(&mut self, axis: Axis, mut angle: f64) -> Result<()> {
        if angle == 0.0 {
            return Ok(());
        }
        // A coupling that is always on counts on the time of every rotation.
        if !self.beam.device.coupling.always_on
            && let Some(last) = self.events.last()
            && let Op::Rotate { ions: Ions::All, axis: last_axis, angle: last_angle } = last.op
            && last_axis == axis
            && last.end() == self.now
        {
            angle += last_angle;
            self.now = last.at;
            self.events.pop();
        }
        match wrapped(angle) {
            0.0 => Ok(()),
            angle => self
                .push(self.beam.rotation_ticks(angle), Op::Rotate { ions: Ions::All, axis, angle }),
        }
    }

    pub fn finish(self) -> Vec<Event> {
        self.events
    }
}

pub(super) fn clock_overflow() -> Error {
    Error::limit(format!("the schedule would outlast the clock's limit of {MAX_TICKS} ticks"))
        .with_help(
            "γ times the weights is an angle in radians: lower γ, or pass option `normalize`",
        )
}
