//! Decides when each Urukul channel is programmed and switched.
//!
//! The times are those of `AD9910.set_mu` with phase tracking, in ARTIQ 8, in nanoseconds. An update restarts the RAM
//! of every channel of its card, so none may fall into a ramped tone but those that start its edges.

use std::collections::{BTreeSet, HashMap};

use super::bus::{Busy, first_free, last_free};
use super::ramps::{Edges, Ram, SLOTS, TABLE_WORDS};
use super::steps::{Action, COARSE_NS, Fault, SETUP_NS, Step, in_order};
use crate::waveform::words::Words;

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

/// The time before the schedule starts, in which the first tables of these outputs and amplitudes are loaded.
pub(super) fn lead_ns(ramped: impl Iterator<Item = (u32, u32)>) -> u64 {
    let tables = Vec::from_iter(BTreeSet::from_iter(ramped));
    let of_output = |same: &[(u32, u32)]| same.len().min(SLOTS) as u64 * LOAD_NS + RISE_NS;
    SETUP_NS + tables.chunk_by(|a, b| a.0 == b.0).map(of_output).sum::<u64>()
}

/// The steps that play `tones` and open `counters`, in the order to send them, or the event that
/// fails. The tones are in order of their starts.
///
/// Programming one channel at a time needs the fewest lanes. Only if that is too slow are cards programmed side by side. If
/// the lanes still run out, no transfer may meet the edge of a switch.
pub(super) fn steps(
    tones: &[SwitchedTone],
    counters: &[Step],
) -> Result<Vec<Step>, (usize, Fault)> {
    let attempt = |planner: Planner| in_order(planner.steps()?, counters, runs);
    let planner = |parallel| Planner::new(tones, parallel);
    attempt(planner(Parallel::Nothing)).or_else(|_| attempt(planner(Parallel::AllCards))).or_else(
        |fault| {
            attempt(planner(Parallel::RampingCards))
                .or_else(|_| attempt(planner(Parallel::RampingCards).clear_of_switching()))
                .or_else(|_| attempt(planner(Parallel::Nothing).clear_of_switching()))
                .map_err(|_| fault)
        },
    )
}

/// Which cards are programmed beside the others.
#[derive(Clone, Copy)]
enum Parallel {
    Nothing,
    RampingCards,
    AllCards,
}

struct Planner<'a> {
    tones: &'a [SwitchedTone],
    parallel: Parallel,
    steps: Vec<Step>,
    /// When each bus is taken, when each card plays a ramped tone, and when each output needs its registers as they are.
    buses: HashMap<u32, Busy>,
    ramping: HashMap<u32, Busy>,
    held: HashMap<u32, Busy>,
}

impl<'a> Planner<'a> {
    fn new(tones: &'a [SwitchedTone], parallel: Parallel) -> Self {
        let mut ramping = HashMap::<u32, Busy>::new();
        for tone in tones {
            let card = ramping.entry(tone.output / CHANNELS_PER_CARD).or_default();
            tone.edges
                .iter()
                .for_each(|it| card.take(it.rise_ns - 2 * COARSE_NS..tone.off_ns + COARSE_NS));
        }
        Self {
            tones,
            parallel,
            steps: Vec::new(),
            buses: HashMap::new(),
            ramping,
            held: HashMap::new(),
        }
    }

    fn clear_of_switching(mut self) -> Self {
        for tone in self.tones {
            for at_ns in [tone.on_ns, tone.off_ns] {
                self.bus(tone.output).take(at_ns..at_ns + 1);
            }
        }
        self
    }

    /// Outputs with the same key take turns.
    fn bus_of(&self, output: u32) -> u32 {
        let card = output / CHANNELS_PER_CARD;
        match self.parallel {
            Parallel::AllCards => card,
            Parallel::RampingCards if self.ramping[&card].last_in(&(0..u64::MAX)).is_some() => card,
            Parallel::RampingCards | Parallel::Nothing => u32::MAX,
        }
    }

    fn bus(&mut self, output: u32) -> &mut Busy {
        self.buses.entry(self.bus_of(output)).or_default()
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
            let mut lacking_ns =
                if free_ns / COARSE_NS == on_ns / COARSE_NS { COARSE_NS } else { 0 };
            let before = before.map(|it| it.0);
            if let Some(edges) = edges {
                let (slot, from_ns) =
                    rams.entry(output).or_default().slot_for(words.amplitude, off_ns);
                loads.extend(from_ns.map(|from_ns| (index, slot, from_ns)));
                lacking_ns = lacking_ns.max(self.ramp(index, slot, edges, before));
            } else if !is_set {
                lacking_ns = lacking_ns.max(self.set(tone, before));
            }
            if lacking_ns > 0 {
                return Err((event, Fault::NoGap(output, lacking_ns)));
            }
            self.push(tone, on_ns, Action::On);
            self.push(tone, off_ns, Action::Off);
            latest.insert(output, (tone, self.steps.len() - 1));
        }
        loads.into_iter().try_for_each(|(index, slot, from_ns)| self.load(index, slot, from_ns))?;
        Ok(self.steps)
    }

    /// Programs a square tone as soon as the one before is over and the bus is free. The transfer may begin during that
    /// tone, since the new words take effect only at the update. Returns the nanoseconds by which it is late.
    fn set(&mut self, tone: &SwitchedTone, before: Option<&SwitchedTone>) -> u64 {
        let free_ns = before.map_or(0, |it| it.off_ns).saturating_sub(UPDATE_NS);
        let after_fall_ns =
            before.and_then(|it| it.edges).map_or(0, |it| it.fall_ns + 2 * COARSE_NS);
        let bus = self.buses.entry(self.bus_of(tone.output)).or_default();
        let update = UPDATE_NS..UPDATE_NS + COARSE_NS;
        let needs =
            [(&*bus, 0..SET_NS), (&self.ramping[&(tone.output / CHANNELS_PER_CARD)], update)];
        let at_ns = first_free(&needs, free_ns.max(after_fall_ns), COARSE_NS);
        self.transfer(tone, at_ns, SET_NS, Action::Set(tone.words));
        self.held.entry(tone.output).or_default().take(at_ns..tone.off_ns);
        (at_ns + UPDATE_NS + SETTLE_NS).saturating_sub(tone.on_ns)
    }

    /// Writes the words of each edge as late as possible, which leaves the most room for loading tables. Returns the
    /// nanoseconds that it lacks for that.
    fn ramp(
        &mut self,
        index: usize,
        slot: usize,
        edges: Edges,
        before: Option<&SwitchedTone>,
    ) -> u64 {
        let tone = &self.tones[index];
        let mut free_ns =
            before.map_or(0, |it| it.edges.map_or(it.off_ns, |it| it.fall_ns) + COARSE_NS);
        let writes = [
            (edges.rise_ns, RISE_NS, Action::Rise(index, slot)),
            (edges.fall_ns, FALL_NS, Action::Fall(index, slot)),
        ];
        for (update_ns, length_ns, action) in writes {
            let at_ns = last_free(self.bus(tone.output), length_ns, update_ns, COARSE_NS);
            let Some(at_ns) = at_ns.filter(|&at_ns| at_ns >= free_ns) else {
                return at_ns.map_or(length_ns, |at_ns| free_ns - at_ns);
            };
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
        0
    }

    /// Loads a table in the first gap that the other transfers leave.
    fn load(&mut self, index: usize, slot: usize, from_ns: u64) -> Result<(), (usize, Fault)> {
        let tone = &self.tones[index];
        let needs = [
            (&self.buses[&self.bus_of(tone.output)], 0..LOAD_NS),
            (&self.held[&tone.output], 0..LOAD_NS),
            (&self.ramping[&(tone.output / CHANNELS_PER_CARD)], 0..LOAD_NS),
        ];
        let at_ns = first_free(&needs, from_ns, COARSE_NS);
        self.transfer(tone, at_ns, LOAD_NS, Action::Load(index, slot));
        (at_ns < tone.on_ns).then_some(()).ok_or((tone.event, Fault::NoLoad(tone.output)))
    }
}

/// The first and last time of each run of rising times in a step. In `set_mu` the end of the update shares a cycle with
/// the next transfer.
fn runs(action: Action) -> &'static [(u64, u64)] {
    const UPDATED_NS: u64 = UPDATE_NS + COARSE_NS;
    match action {
        Action::Set(_) => &[(0, UPDATED_NS), (UPDATED_NS, LAST_EVENT_NS)],
        Action::Load(..) => &[(0, LOAD_NS - WORD_NS)],
        Action::Rise(..) => &[(0, RISE_NS - WORD_NS)],
        Action::Fall(..) => &[(0, FALL_NS - WORD_NS)],
        Action::Update => &[(0, COARSE_NS)],
        Action::On
        | Action::Off
        | Action::Open
        | Action::Close
        | Action::Restart(..)
        | Action::Mute(_) => &[(0, 0)],
    }
}
