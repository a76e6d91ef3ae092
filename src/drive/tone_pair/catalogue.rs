//! The laser pulses of one sign, on a logarithmic grid of angles, so that each is designed only once.

use std::sync::OnceLock;

use super::designer::Designer;
use crate::block::controls::{Designs, PulseDesigner, Shape};
use crate::block::hardware::clock_overflow;
use crate::support::error::Result;

/// Each pulse gives 2^(1/this) times the angle of the one before. The amplitude makes up the rest.
const ANGLES_PER_OCTAVE: f64 = 24.0;
/// The ends of the grid, as powers of two of an angle in radians.
const OCTAVES: (f64, f64) = (-24.0, 24.0);

pub(super) struct Catalogue<'a> {
    pub designer: Designer<'a>,
    /// As in [`Side`](crate::block::beam::Side).
    pub strength: f64,
    /// Among crowded modes, the detuning that all pulses use.
    pub detuning_hz: Option<f64>,
    pub known: Designs,
}

impl PulseDesigner for Catalogue<'_> {
    fn shape(&self, angle: f64) -> Result<Shape> {
        let index = ((angle.log2() - OCTAVES.0) * ANGLES_PER_OCTAVE).ceil().max(0.0);
        let design = || {
            let angle = (OCTAVES.0 + index / ANGLES_PER_OCTAVE).exp2();
            let Some(hz) = self.detuning_hz else {
                return self.designer.shortest(self.strength, angle);
            };
            let (_, shape) = self.designer.least_loss(hz, angle / self.strength)?;
            Ok(Shape { unit_angle: shape.unit_angle * self.strength, ..shape })
        };
        let count = ((OCTAVES.1 - OCTAVES.0) * ANGLES_PER_OCTAVE) as usize;
        let shapes =
            self.known.of(self.designer.sign).shapes.get_or_init(|| vec![OnceLock::new(); count]);
        let slot = shapes.get(index as usize).ok_or_else(clock_overflow)?;
        Result::clone(slot.get_or_init(|| Box::new(design())))
    }
}
