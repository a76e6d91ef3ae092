//! The calls that a kernel records, and whether ARTIQ's event lanes can hold them.

use crate::support::sorting::Sorting;
use crate::waveform::words::Words;

/// The period of ARTIQ's coarse clock.
pub(super) const COARSE_NS: u64 = 8;
/// Time before the schedule starts, enough to program seven channels of an Urukul.
pub(super) const SETUP_NS: u64 = 20_000;
/// We use seven of ARTIQ's eight lanes. One is spare, since the dispatcher also moves to the next
/// lane when one is full.
pub(super) const LANES: usize = 7;

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// Opens an output's switch, and closes it.
    On,
    Off,
    /// Starts a counter, and stops it.
    Open,
    Close,
    /// Programs a square tone of an Urukul.
    Set(Words),
    /// Loads the table of a tone into a slot of its RAM. Each of these three holds the tone's index and the slot.
    Load(usize, usize),
    /// Writes the words for its rising edge, and for its falling one. They take effect at the next update.
    Rise(usize, usize),
    Fall(usize, usize),
    /// Updates the whole card.
    Update,
    /// Restarts this oscillator of a Phaser's output with new words.
    Restart(usize, Words),
    /// Sets its amplitude to 0.
    Mute(usize),
}

/// One call in the recording.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub at_ns: u64,
    pub event: usize,
    /// An output, or a counter's place in the wiring.
    pub device: u32,
    pub action: Action,
}

/// Why an event cannot be played.
pub(super) enum Fault {
    /// An output has two tones at once that it cannot play together.
    Shared(u32),
    /// A switch would move twice in one coarse cycle.
    TooShort,
    /// The gap in which to program or switch an output is too short by at least this many nanoseconds.
    NoGap(u32, u64),
    /// There is no time to load the table of a ramp into an output's RAM.
    NoLoad(u32),
    /// An event would find no lane.
    Lanes,
}

/// The steps that start and stop `counters` in a readout. Each has a coarse cycle of its own, so any number share a lane.
/// None if the readout is too short.
pub(super) fn gates(counters: usize, event: usize, from_ns: u64, to_ns: u64) -> Option<Vec<Step>> {
    let last = counters as u64 - 1;
    let gate = |place: u64| {
        let (device, late_ns) = (place as u32, place * COARSE_NS);
        let times = [
            (from_ns + late_ns, Action::Open),
            (to_ns + late_ns - last * COARSE_NS, Action::Close),
        ];
        times.map(|(at_ns, action)| Step { at_ns, event, device, action })
    };
    (to_ns - from_ns > 2 * last * COARSE_NS + COARSE_NS)
        .then(|| (0..=last).flat_map(gate).collect())
}

/// All the steps in the order to send them, or the event that finds no lane. `runs` gives the first and last time of each
/// run of rising times in a step, from its start.
///
/// If an event is not later than the previous one, ARTIQ's dispatcher moves to the next lane. It drops the event if that
/// lane's last event is not earlier either.
pub(super) fn in_order(
    mut steps: Vec<Step>,
    counters: &[Step],
    runs: fn(Action) -> &'static [(u64, u64)],
) -> Result<Vec<Step>, (usize, Fault)> {
    steps.extend(counters);
    steps.order_by_key(|step| step.at_ns);
    let (mut lanes, mut lane) = ([None; LANES], 0);
    for &Step { at_ns, event, action, .. } in &steps {
        for &(first_ns, last_ns) in runs(action) {
            let first = Some((at_ns + first_ns) / COARSE_NS);
            if first <= lanes[lane] {
                lane = (lane + 1) % LANES;
            }
            if first <= lanes[lane] {
                return Err((event, Fault::Lanes));
            }
            lanes[lane] = Some((at_ns + last_ns) / COARSE_NS);
        }
    }
    Ok(steps)
}
