//! Measuring a device: short schedules that probe it, and the target that best explains their counts.
//!
//! [`plan`] chooses the probes. After they have run, [`fit`] finds the modes' frequencies, each ion's Rabi rate, the
//! temperature and the readout errors. [`retune`](crate::retune) then carries stored schedules over to the new target.
//!
//! ```
//! use ionweave::Target;
//! use ionweave::calibrate::{PlanOptions, fit, plan};
//! use ionweave::sim::{BitOrder, Counts, Engine, SimulateOptions, simulate};
//!
//! let target = Target::builtin("chain-yb171")?;
//! let mut options = PlanOptions::default();
//! options.ions = Some(3);
//! let mut machine = SimulateOptions::default();
//! (machine.engine, machine.shots) = (Engine::Motion, Some(500));
//!
//! let mut measured = Vec::new();
//! for probe in plan(&target, &options)?.schedules {
//!     let mut drifted = probe.clone();
//!     drifted.device.noise.mode_error_hz = 800.0;
//!     machine.seed += 1;
//!     let shots = simulate(&drifted, &machine)?.counts.unwrap_or_default();
//!     measured.push((probe, Counts::new(shots, 3, BitOrder::Ionweave)?));
//! }
//! let found = fit(&target, &measured, &Default::default())?;
//! let first = &found.frequencies_hz[0];
//! assert!(found.explained && (first.after - first.before - 800.0).abs() < 4.0 * first.uncertainty);
//! # Ok::<(), ionweave::Error>(())
//! ```

mod design;
mod evidence;
mod fit;
mod model;
mod plan;
mod probe;
mod result;
mod search;
mod solver;
mod trap;

pub use fit::fit;
pub(crate) use fit::fit_named;
pub use plan::{PlanOptions, Probes, plan};
pub use result::{Calibration, Change, ProbeFit};
