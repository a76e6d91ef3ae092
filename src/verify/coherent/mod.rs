//! The infidelity that the pulses themselves cause on the nominal device.
//!
//! It is that of the spins before the readout, against the state that the played couplings and perfect
//! rotations would give. `walk` accounts for every tick of the schedule. Its errors are first followed on
//! classical spins, and then on a state vector if that is quick or the error matters.

mod bound;
mod cause;
mod classical;
mod envelope;
mod field;
mod laser;
mod motion;
mod probe;
mod sidebands;
mod state;
mod tally;
mod vectors;
mod walk;
mod wide_loops;

use std::f64::consts::FRAC_PI_2;

use nalgebra::{UnitQuaternion, Vector3};

use super::physics::Physics;
use super::running::running;
use crate::circuit::Circuit;
use crate::schedule::{CoherentMethod, Schedule};
use crate::support::parallel;
use crate::support::sorting::Sorting;
pub(crate) use cause::{Cause, CoherentError};
use classical::ClassicalSpins;
use laser::Laser;
use probe::Pairs;
use state::StateVector;
use walk::{Course, walk};

/// The fewest and the most samples of classical spins, and the products that may be spent on them.
const SAMPLES: (f64, f64) = (32.0, 128.0);
const SAMPLING_WORK: f64 = 2e8;
/// If even the fewest would take more products than this, the errors are bounded instead.
const MAX_SAMPLING_WORK: f64 = 5e9;
/// A sine and a cosine cost as much as this many products.
const PRODUCTS_PER_TURN: usize = 60;
/// The estimate from classical spins is multiplied by this, so that it errs high.
const MARGIN: f64 = 1.05;
/// The state vector is used if it takes at most so many passes times entries, each about 2 ns: always,
/// and if the estimate is at least `NOTABLE_ESTIMATE`, for several blocks and for one.
const FREE_STATE_WORK: f64 = 2e6;
const MAX_STATE_WORK: f64 = 5e8;
/// Classical spins follow a single block well, until its error is no longer of first order.
const NOTABLE_ESTIMATE: (f64, f64) = (2e-4, 0.1);
/// The state vector follows a sideband that has this share of the estimate. In each pulse, that takes a pass
/// for each ion and this many more.
const STRONG_SIDEBAND: f64 = 0.1;
const PASSES_PER_SIDEBAND: usize = 8;
/// An exponent below this is rounding error.
const ROUNDING: f64 = 1e-11;
/// A block can meet any state. Its error is that on |+…+⟩, or this share of that on a state of spins in
/// all directions, whichever is greater.
const OTHER_STATE_SHARE: f64 = 0.5;

/// How the errors may be followed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    ClassicalSpins,
    StateVector,
}

/// The coherent error of a consistent schedule, whether or not its events make up its program.
pub(crate) fn coherent_error(schedule: &Schedule, effort: Effort) -> CoherentError {
    find(schedule, &schedule.circuit(), &Physics::new(schedule), &[], effort)
}

/// `final_turns` holds the angle about lab z by which each ion ends beyond what the circuit says.
pub(super) fn find(
    schedule: &Schedule,
    circuit: &Circuit<'_>,
    physics: &Physics<'_>,
    final_turns: &[f64],
    effort: Effort,
) -> CoherentError {
    let (coupling, ions) = (&schedule.device.coupling, schedule.ions.len());
    if coupling.is_static() && !coupling.always_on && final_turns.is_empty() {
        // A static coupling that is switched off between pulses does exactly what it should.
        return CoherentError::none(CoherentMethod::StateVector);
    }
    let rate = (coupling.rate.as_ref())
        .map(|rate| Pairs::new(ions, coupling.is_uniform(), |i, j| rate.get(i, j)));
    let running = if coupling.always_on { running(schedule, circuit) } else { Vec::new() };
    if products_per_sample(schedule) * SAMPLES.0 > MAX_SAMPLING_WORK {
        return bound::bound(schedule, physics, (rate.as_ref(), &running), final_turns);
    }
    let laser = (!coupling.is_static()).then(|| Laser::new(schedule, physics, ions));
    let shape = |&event: &usize| laser.as_ref()?.shape(event);
    let course = Course {
        schedule,
        physics,
        laser: laser.as_ref(),
        rate,
        running,
        final_turns,
        has_one_block: circuit.blocks().count() == 1 && !schedule.has_field_pulses(),
        shapes: parallel::map(&physics.distinct_events, shape),
    };
    if circuit.is_measured() {
        return from_start(&course, &vec![UnitQuaternion::identity(); ions], effort);
    }
    let plus = vec![UnitQuaternion::from_scaled_axis(Vector3::y() * FRAC_PI_2); ions];
    let scattered = |ion: usize| {
        let angle = ion as f64 + 1.0;
        UnitQuaternion::from_euler_angles(0.9 * angle, 0.0, 2.4 * angle)
    };
    let (on_plus, mut on_other) = parallel::join(
        || from_start(&course, &plus, effort),
        || from_start(&course, &Vec::from_iter((0..ions).map(scattered)), effort),
    );
    on_other.exponent *= OTHER_STATE_SHARE;
    if on_other.exponent > on_plus.exponent { on_other } else { on_plus }
}

fn products_per_sample(schedule: &Schedule) -> f64 {
    let (ions, events) = (schedule.ions.len(), schedule.events.len());
    let couplings = if schedule.device.couples_alike() { 1 } else { ions };
    events as f64 * (ions * (couplings + PRODUCTS_PER_TURN)) as f64
}

/// The error for ions that `start` turns from |0⟩.
fn from_start(course: &Course<'_>, start: &[UnitQuaternion<f64>], effort: Effort) -> CoherentError {
    let (device, ions) = (&course.schedule.device, start.len());
    let mean_phonons = device.noise.mean_phonons;
    let samples =
        (SAMPLING_WORK / products_per_sample(course.schedule)).clamp(SAMPLES.0, SAMPLES.1);
    let mut spins = ClassicalSpins::new(ions, device.coupling.modes.len(), samples as usize);
    let tally = walk(course, &mut spins, start);
    let (first_order, mut alone) = spins.exponents(mean_phonons);
    alone[Cause::RunningCoupling] += tally.second_order;
    alone[Cause::HigherSidebands] += tally.weak_sidebands;
    alone[Cause::FieldOnLoops] = tally.field_on_loops;
    alone[Cause::Unverified] = if tally.unverified.is_empty() { 0.0 } else { f64::INFINITY };
    alone[Cause::PhaseBetweenLoops] += tally.between_loops.powi(2);
    let of_own_tones = tally.wide_loops.exponent(mean_phonons);
    alone[Cause::WideLoops] += of_own_tones;
    let estimate = MARGIN * first_order + tally.second_order;
    let whole = estimate + alone[Cause::HigherSidebands];
    let has_one_block = course.has_one_block;
    let notable = if has_one_block { NOTABLE_ESTIMATE.1 } else { NOTABLE_ESTIMATE.0 };
    let allowed = if whole < notable { FREE_STATE_WORK } else { MAX_STATE_WORK };
    let spare_passes = allowed / (ions as f64).exp2() - tally.passes;
    let is_simulated = effort == Effort::StateVector && spare_passes >= 0.0;
    let followed = match is_simulated {
        true => whole - estimate + on_a_state_vector(course, start, &spins, whole, spare_passes),
        false => whole,
    };
    let bounded = alone[Cause::Unverified]
        + of_own_tones
        + tally.field_on_loops
        + tally.unfollowed
        + tally.between_loops.powi(2);
    let exponent = if followed + bounded < ROUNDING { 0.0 } else { followed + bounded };
    let (displacement, unverified) = (tally.displacement, tally.unverified);
    let method =
        if is_simulated { CoherentMethod::StateVector } else { CoherentMethod::ClassicalSpins };
    CoherentError { exponent, alone, method, displacement, unverified }
}

/// The exponent on a state vector, less the estimate of the sidebands that it follows. Those are the ones
/// that make up much of the `whole` estimate, as far as the spare passes allow.
fn on_a_state_vector(
    course: &Course<'_>,
    start: &[UnitQuaternion<f64>],
    spins: &ClassicalSpins,
    whole: f64,
    spare_passes: f64,
) -> f64 {
    let mut strong =
        Vec::from_iter(spins.by_sideband().filter(|it| it.1 > STRONG_SIDEBAND * whole));
    strong.order_by(|a, b| b.1.total_cmp(&a.1));
    let passes_for_one = course.schedule.pulse_count() * (start.len() + PASSES_PER_SIDEBAND);
    strong.truncate((spare_passes / passes_for_one as f64) as usize);
    let share =
        |&(index, _): &(usize, f64)| Some((index, course.laser?.sidebands[index].gain_share));
    let mean_phonons = course.schedule.device.noise.mean_phonons;
    let mut state =
        StateVector::new(start.len(), mean_phonons, strong.iter().filter_map(share).collect());
    walk(course, &mut state, start);
    state.exponent() - strong.iter().map(|it| it.1).sum::<f64>()
}
