//! Decides when each Urukul channel is programmed and switched, and checks that ARTIQ's event lanes
//! can hold the result.
//!
//! The times are those of `AD9910.set_mu` with phase tracking, in ARTIQ 8, in nanoseconds.

use std::collections::{BTreeSet, HashMap};

use crate::waveform::words::Words;

/// The period of ARTIQ's coarse clock.
pub(super) const COARSE_NS: u64 = 8;
/// How long `set_mu` holds its card's bus.
pub(super) const SET_NS: u64 = 2664;
/// The time from the start of `set_mu` until the new words take effect.
const UPDATE_NS: u64 = 1952;
/// The time from the start of `set_mu` until its last event is sent.
const LAST_EVENT_NS: u64 = 2128;
/// From the update to a settled output: twice the AD9910's latency of about 100 cycles.
const SETTLE_NS: u64 = 200;
pub(super) const CHANNELS_PER_CARD: u32 = 4;
/// Time to program seven channels before the schedule starts.
pub(super) const START_NS: u64 = 20_000;
/// We use seven of ARTIQ's eight lanes. One is spare, since the dispatcher also moves to the next
/// lane when one is full.
const LANES: usize = 7;

/// A tone, with the times at which its channel is switched on and off.
pub(super) struct SwitchedTone {
    pub event: usize,
    pub output: u32,
    pub on_ns: u64,
    pub off_ns: u64,
    pub words: Words,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Set(Words),
    On,
    Off,
    /// Opens a counter until this time.
    Count(u64),
}

/// One call in the recording.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub at_ns: u64,
    pub event: usize,
    /// An output, or for [`Action::Count`] a counter's place in the wiring.
    pub device: u32,
    pub action: Action,
}

/// Why an event cannot be played.
pub(super) enum Fault {
    /// An output has two tones at once.
    Shared(u32),
    /// A switch would move twice in one coarse cycle.
    TooShort,
    /// There is no time to program or switch an output.
    NoGap(u32),
    /// An event would find no lane.
    Lanes,
}

/// The steps that play `tones` and open `counters`, in the order to send them, or the event that
/// fails. The tones are in order of their starts.
///
/// Programming one channel at a time needs the fewest lanes. Only if that is too slow are the cards
/// programmed side by side.
pub(super) fn steps(
    tones: &[SwitchedTone],
    counters: &[Step],
) -> Result<Vec<Step>, (usize, Fault)> {
    let attempt = |outputs_per_bus| {
        let mut steps = programmed(tones, outputs_per_bus)?;
        steps.extend(counters);
        steps.sort_by_key(|step| step.at_ns);
        check_lanes(&steps).map(|()| steps)
    };
    attempt(u32::MAX).or_else(|_| attempt(CHANNELS_PER_CARD))
}

/// Programs each channel as soon as its previous tone is over and its bus is free. The transfer may
/// begin during that tone, since the new words take effect only at the update.
fn programmed(tones: &[SwitchedTone], outputs_per_bus: u32) -> Result<Vec<Step>, (usize, Fault)> {
    let mut steps: Vec<Step> = Vec::new();
    // Each output's latest tone, with the place of the step that ends it.
    let mut latest: HashMap<u32, (&SwitchedTone, usize)> = HashMap::new();
    let mut buses: HashMap<u32, BTreeSet<u64>> = HashMap::new();
    for tone in tones {
        let &SwitchedTone { event, output, on_ns, off_ns, words } = tone;
        let step = |at_ns, action| Step { at_ns, event, device: output, action };
        let before = latest.get(&output).copied();
        let free_ns = before.map_or(0, |(before, _)| before.off_ns);
        let is_set = before.is_some_and(|(before, _)| before.words == words);
        if free_ns > on_ns {
            return Err((event, Fault::Shared(output)));
        }
        if let Some((_, end)) = before.filter(|_| is_set && free_ns == on_ns) {
            steps[end].at_ns = off_ns;
            latest.insert(output, (tone, end));
            continue;
        }
        if on_ns / COARSE_NS == off_ns / COARSE_NS {
            return Err((event, Fault::TooShort));
        }
        if free_ns / COARSE_NS == on_ns / COARSE_NS {
            return Err((event, Fault::NoGap(output)));
        }
        if !is_set {
            let bus = buses.entry(output / outputs_per_bus).or_default();
            let at_ns =
                first_free(bus, free_ns.saturating_sub(UPDATE_NS).next_multiple_of(COARSE_NS));
            if at_ns + UPDATE_NS + SETTLE_NS > on_ns {
                return Err((event, Fault::NoGap(output)));
            }
            bus.insert(at_ns);
            steps.push(step(at_ns, Action::Set(words)));
        }
        steps.extend([step(on_ns, Action::On), step(off_ns, Action::Off)]);
        latest.insert(output, (tone, steps.len() - 1));
    }
    Ok(steps)
}

/// The first time from `from_ns` at which a transfer fits between those that start at `taken`.
fn first_free(taken: &BTreeSet<u64>, from_ns: u64) -> u64 {
    let mut at_ns = from_ns;
    for &other in taken.range(from_ns.saturating_sub(SET_NS)..) {
        if other >= at_ns + SET_NS {
            break;
        }
        at_ns = at_ns.max(other + SET_NS);
    }
    at_ns
}

/// Simulates ARTIQ's dispatcher. If an event is not later than the previous one, the dispatcher
/// moves to the next lane. It drops the event if that lane's last event is not earlier either.
fn check_lanes(steps: &[Step]) -> Result<(), (usize, Fault)> {
    let (mut lanes, mut lane) = ([None; LANES], 0);
    for &Step { at_ns, event, action, .. } in steps {
        // The first and last time of each run of rising times. In `set_mu` the end of the update
        // shares a cycle with the next transfer.
        let updated_ns = at_ns + UPDATE_NS + COARSE_NS;
        let runs: &[(u64, u64)] = match action {
            Action::Set(_) => &[(at_ns, updated_ns), (updated_ns, at_ns + LAST_EVENT_NS)],
            Action::Count(until_ns) => &[(at_ns, until_ns)],
            Action::On | Action::Off => &[(at_ns, at_ns)],
        };
        for &(first_ns, last_ns) in runs {
            let first = Some(first_ns / COARSE_NS);
            if first <= lanes[lane] {
                lane = (lane + 1) % LANES;
            }
            if first <= lanes[lane] {
                return Err((event, Fault::Lanes));
            }
            lanes[lane] = Some(last_ns / COARSE_NS);
        }
    }
    Ok(())
}
