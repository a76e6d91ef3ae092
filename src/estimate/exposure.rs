//! What one block exposes the ions to.

use crate::schedule::{Ions, Op, Schedule};

/// The exposure of one block to each kind of noise.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Exposure {
    pub duration_s: f64,
    /// The time under the global drive, times its amplitude.
    pub beam_s: f64,
    /// The time with all ions turned by π/2 for addressed flips.
    pub turned_s: f64,
    pub flips: f64,
    pub global_rotations: f64,
    /// The root mean square over the ions of the time spent unflipped less the time spent flipped.
    pub unechoed_s: f64,
    /// The exponents by which an ion's coherence falls: through open loops, through a shift of the
    /// modes, and through heating.
    pub motion_loss: f64,
    pub drift_loss: f64,
    pub heating_loss: f64,
    /// The mean squares of the angle by which an ion is turned wrongly: by the drive's Stark shift,
    /// by over-rotation and crosstalk, and by a coupling that runs during flips.
    pub stark_rad2: f64,
    pub addressing_rad2: f64,
    pub finite_flip_rad2: f64,
}

impl Exposure {
    /// The times and the numbers of rotations in a whole schedule. The other fields are 0.
    pub(super) fn counted(schedule: &Schedule) -> Self {
        let (mut exposure, device) = (Self::default(), &schedule.device);
        for event in &schedule.events {
            let duration_s = event.ticks.seconds(device.tick_s);
            match (&event.op, event.op.rotation()) {
                (Op::Ising(pulse), _) => exposure.beam_s += pulse.amplitude * duration_s,
                _ if event.is_turn_by_phase(device) => {}
                (_, Some((Ions::All, ..))) => exposure.global_rotations += 1.0,
                (op, Some((Ions::List(ions), axis, _))) => {
                    exposure.flips += ions.len() as f64;
                    let is_turned = axis == device.axis && matches!(op, Op::Flip { .. });
                    exposure.turned_s += if is_turned { duration_s } else { 0.0 };
                }
                (_, None) => break,
            }
            exposure.duration_s = event.end().seconds(device.tick_s);
        }
        exposure
    }
}
