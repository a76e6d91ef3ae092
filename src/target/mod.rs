//! Devices as validated data.

mod controls;
mod device;
mod noise;

pub use controls::{AmplitudeControl, Controls, LaserSigns};
pub use device::{Axis, Coupling, Device, Mode, PerIon, PerPair};
pub(crate) use noise::IonNoise;
pub use noise::{Noise, PerIonNoise};
