//! Decides when each Urukul channel is programmed and switched, and checks that ARTIQ's event lanes
//! can hold the result.
//!
//! The times are those of `AD9910.set_mu` with phase tracking, in ARTIQ 8, in nanoseconds. An update restarts the RAM
//! of every channel of its card, so none may fall into a ramped tone but those that start its edges.

use std::collections::{BTreeSet, HashMap};

use super::bus::{Busy, first_free, last_free};
use super::ramps::{Edges, Ram, SLOTS, TABLE_WORDS};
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
pub(super) const SETTLE_NS: u64 = 200;
/// How long the writes before a rising edge hold the bus, and those before a falling edge.
pub(super) const RISE_NS: u64 = 3072;
const FALL_NS: u64 = 1952;
/// The time from the start of loading a table until its update, and until the bus is free.
const LOAD_UPDATE_NS: u64 = 1952;
pub(super) const LOAD_NS: u64 = LOAD_UPDATE_NS + 192 + WORD_NS * TABLE_WORDS;
/// How long the transfer of a last word holds the bus.
const WORD_NS: u64 = 536;
pub(super) const CHANNELS_PER_CARD: u32 = 4;
/// Time to program seven channels before the schedule starts.
const SETUP_NS: u64 = 20_000;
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
    /// The tone's amplitude goes as the output's to this power.
    pub exponent: f64,
    /// None for a square tone.
    pub edges: Option<Edges>,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Set(Words),
    /// Loads the table of a tone into a slot of the RAM. Each of these three holds the tone's index and the slot.
    Load(usize, usize),
    /// Writes the words for its rising edge, and for its falling one. They take effect at the next update.
    Rise(usize, usize),
    Fall(usize, usize),
    /// Updates the whole card.
    Update,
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
    /// There is no time to load the table of a ramp into an output's RAM.
    NoLoad(u32),
    /// An event would find no lane.
    Lanes,
}

/// The time before the schedule starts, in which the first tables of these outputs and amplitudes are loaded.
pub(super) fn lead_ns(ramped: impl Iterator<Item = (u32, u32)>) -> u64 {
    let tables = Vec::from_iter(BTreeSet::from_iter(ramped));
    let of_output = |same: &[(u32, u32)]| same.len().min(SLOTS) as u64 * LOAD_NS + RISE_NS;
    SETUP_NS + tables.chunk_by(|a, b| a.0 == b.0).map(of_output).sum::<u64>()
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
        let mut steps = Planner::new(tones, outputs_per_bus).steps()?;
        steps.extend(counters);
        steps.sort_by_key(|step| step.at_ns);
        check_lanes(&steps).map(|()| steps)
    };
    attempt(u32::MAX).or_else(|_| attempt(CHANNELS_PER_CARD))
}

struct Planner<'a> {
    tones: &'a [SwitchedTone],
    outputs_per_bus: u32,
    steps: Vec<Step>,
    /// When each bus is taken, when each card plays a ramped tone, and when each output needs its registers as they are.
    buses: HashMap<u32, Busy>,
    ramping: HashMap<u32, Busy>,
    held: HashMap<u32, Busy>,
}

impl<'a> Planner<'a> {
    fn new(tones: &'a [SwitchedTone], outputs_per_bus: u32) -> Self {
        let mut ramping = HashMap::<u32, Busy>::new();
        for tone in tones {
            let card = ramping.entry(tone.output / CHANNELS_PER_CARD).or_default();
            tone.edges
                .iter()
                .for_each(|it| card.take(it.rise_ns - 2 * COARSE_NS..tone.off_ns + COARSE_NS));
        }
        Self {
            tones,
            outputs_per_bus,
            steps: Vec::new(),
            buses: HashMap::new(),
            ramping,
            held: HashMap::new(),
        }
    }

    fn bus(&mut self, output: u32) -> &mut Busy {
        self.buses.entry(output / self.outputs_per_bus).or_default()
    }

    fn push(&mut self, tone: &SwitchedTone, at_ns: u64, action: Action) {
        self.steps.push(Step { at_ns, event: tone.event, device: tone.output, action });
    }

    /// Takes the bus for an action.
    fn transfer(&mut self, tone: &SwitchedTone, at_ns: u64, length_ns: u64, action: Action) {
        self.bus(tone.output).take(at_ns..at_ns + length_ns);
        self.push(tone, at_ns, action);
    }

    fn steps(mut self) -> Result<Vec<Step>, (usize, Fault)> {
        // Each output's latest tone, with the place of the step that ends it.
        let mut latest: HashMap<u32, (&SwitchedTone, usize)> = HashMap::new();
        let (mut rams, mut loads) = (HashMap::<u32, Ram>::new(), Vec::new());
        for (index, tone) in self.tones.iter().enumerate() {
            let &SwitchedTone { event, output, on_ns, off_ns, words, edges, .. } = tone;
            let before = latest.get(&output).copied();
            let free_ns = before.map_or(0, |(before, _)| before.off_ns);
            let is_set =
                before.is_some_and(|(it, _)| it.words == words && it.edges.or(edges).is_none());
            if free_ns > on_ns {
                return Err((event, Fault::Shared(output)));
            }
            self.held.entry(output).or_default().take(if is_set { free_ns } else { on_ns }..off_ns);
            if let Some((_, end)) = before.filter(|_| is_set && free_ns == on_ns) {
                self.steps[end].at_ns = off_ns;
                latest.insert(output, (tone, end));
                continue;
            }
            if on_ns / COARSE_NS == off_ns / COARSE_NS {
                return Err((event, Fault::TooShort));
            }
            let mut is_ready = free_ns / COARSE_NS != on_ns / COARSE_NS;
            let before = before.map(|it| it.0);
            if let Some(edges) = edges {
                let (slot, from_ns) =
                    rams.entry(output).or_default().slot_for(words.amplitude, off_ns);
                loads.extend(from_ns.map(|from_ns| (index, slot, from_ns)));
                is_ready &= self.ramp(index, slot, edges, before).is_some();
            } else if !is_set {
                is_ready &= self.set(tone, before).is_some();
            }
            if !is_ready {
                return Err((event, Fault::NoGap(output)));
            }
            self.push(tone, on_ns, Action::On);
            self.push(tone, off_ns, Action::Off);
            latest.insert(output, (tone, self.steps.len() - 1));
        }
        loads.into_iter().try_for_each(|(index, slot, from_ns)| self.load(index, slot, from_ns))?;
        Ok(self.steps)
    }

    /// Programs a square tone as soon as the one before is over and the bus is free. The transfer may begin during that
    /// tone, since the new words take effect only at the update.
    fn set(&mut self, tone: &SwitchedTone, before: Option<&SwitchedTone>) -> Option<()> {
        let free_ns = before.map_or(0, |it| it.off_ns).saturating_sub(UPDATE_NS);
        let after_fall_ns =
            before.and_then(|it| it.edges).map_or(0, |it| it.fall_ns + 2 * COARSE_NS);
        let bus = self.buses.entry(tone.output / self.outputs_per_bus).or_default();
        let update = UPDATE_NS..UPDATE_NS + COARSE_NS;
        let needs =
            [(&*bus, 0..SET_NS), (&self.ramping[&(tone.output / CHANNELS_PER_CARD)], update)];
        let at_ns = first_free(&needs, free_ns.max(after_fall_ns), COARSE_NS);
        self.transfer(tone, at_ns, SET_NS, Action::Set(tone.words));
        self.held.entry(tone.output).or_default().take(at_ns..tone.off_ns);
        (at_ns + UPDATE_NS + SETTLE_NS <= tone.on_ns).then_some(())
    }

    /// Writes the words of each edge as late as possible, which leaves the most room for loading tables.
    fn ramp(
        &mut self,
        index: usize,
        slot: usize,
        edges: Edges,
        before: Option<&SwitchedTone>,
    ) -> Option<()> {
        let tone = &self.tones[index];
        let mut free_ns =
            before.map_or(0, |it| it.edges.map_or(it.off_ns, |it| it.fall_ns) + COARSE_NS);
        let writes = [
            (edges.rise_ns, RISE_NS, Action::Rise(index, slot)),
            (edges.fall_ns, FALL_NS, Action::Fall(index, slot)),
        ];
        for (update_ns, length_ns, action) in writes {
            let at_ns = last_free(self.bus(tone.output), length_ns, update_ns, COARSE_NS)?;
            (at_ns >= free_ns).then_some(())?;
            self.transfer(tone, at_ns, length_ns, action);
            self.held.entry(tone.output).or_default().take(at_ns..tone.off_ns);
            let card = tone.output / CHANNELS_PER_CARD;
            let mut of_event = self.steps.iter().rev().take_while(|it| it.event == tone.event);
            let is_same = |it: &Step| {
                matches!(it.action, Action::Update)
                    && (it.at_ns, it.device / CHANNELS_PER_CARD) == (update_ns, card)
            };
            if !of_event.any(is_same) {
                self.push(tone, update_ns, Action::Update);
            }
            free_ns = update_ns + COARSE_NS;
        }
        Some(())
    }

    /// Loads a table in the first gap that the other transfers leave.
    fn load(&mut self, index: usize, slot: usize, from_ns: u64) -> Result<(), (usize, Fault)> {
        let tone = &self.tones[index];
        let needs = [
            (&self.buses[&(tone.output / self.outputs_per_bus)], 0..LOAD_NS),
            (&self.held[&tone.output], 0..LOAD_NS),
            (&self.ramping[&(tone.output / CHANNELS_PER_CARD)], 0..LOAD_NS),
        ];
        let at_ns = first_free(&needs, from_ns, COARSE_NS);
        self.transfer(tone, at_ns, LOAD_NS, Action::Load(index, slot));
        (at_ns < tone.on_ns).then_some(()).ok_or((tone.event, Fault::NoLoad(tone.output)))
    }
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
            Action::Load(..) => &[(at_ns, at_ns + LOAD_NS - WORD_NS)],
            Action::Rise(..) => &[(at_ns, at_ns + RISE_NS - WORD_NS)],
            Action::Fall(..) => &[(at_ns, at_ns + FALL_NS - WORD_NS)],
            Action::Update => &[(at_ns, at_ns + COARSE_NS)],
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
