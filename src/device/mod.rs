//! Devices as validated data.

mod axis;
mod checks;
mod controls;
mod crystal;
mod file;
mod noise;
mod resolve;
mod resolved;
mod set;
mod target;

pub use axis::Axis;
pub use controls::{AmplitudeControl, Controls, LaserSigns};
pub(crate) use file::TargetFile;
pub(crate) use noise::IonNoise;
pub use noise::{Noise, PerIonNoise};
pub use resolved::{Coupling, Device, Mode, PerIon, PerPair};
pub use target::Target;
