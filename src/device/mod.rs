//! Devices as validated data.

mod axis;
mod calibration_table;
mod checks;
mod controls;
mod coupling;
mod drive_rules;
mod equilibrium;
mod families;
mod file;
mod geometry;
mod layout;
mod measured;
mod noise;
mod plausibility;
mod resolve;
mod resolved;
mod rounded;
mod set;
mod target;
mod transverse;
mod trap;
mod uncertainty;
pub(crate) mod wiring;

pub use axis::Axis;
pub use controls::{AmplitudeControl, Beams, Controls, LaserSigns};
pub(crate) use file::TargetFile;
pub use layout::Layout;
pub(crate) use layout::Neighbours;
pub(crate) use noise::{IonNoise, Readout, is_probability};
pub use noise::{Noise, PerIonNoise};
pub use resolved::{Coupling, Device, Mode, PerIon, PerPair, Physics};
pub(crate) use rounded::DETUNING_SLACK_HZ;
pub use target::Target;
pub(crate) use uncertainty::{Fitted, Uncertainty};
pub use wiring::*;
