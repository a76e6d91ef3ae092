//! Why ARTIQ cannot play an event, and the settings with which it can play the job.

use super::oscillators::{self, MAX_TONES, RESTART_NS};
use super::ramps::SLOTS;
use super::steps::{COARSE_NS, Fault, LANES};
use super::timing::{CHANNELS_PER_CARD, LOAD_NS, RISE_NS, SET_NS, SETTLE_NS};
use crate::device::Beams;
use crate::device::wiring::{ControlSystem, Wiring};
use crate::emit::advice::{Advice, covers};
use crate::schedule::{Op, Ticks};
use crate::support::error::Error;
use crate::waveform::stage::Waveforms;

/// This many channels of Urukuls can be programmed and switched at once without running out of lanes.
const SAFE_AT_ONCE: usize = 3;
/// This many can be switched during a bus transfer, if their tones last longer than the transfer.
const MAX_AT_ONCE: usize = 5;

pub(super) struct Refusals<'a> {
    pub waveforms: Waveforms<'a>,
    pub system: ControlSystem,
}

impl<'a> Refusals<'a> {
    /// The refusal of an event, whose help has these settings besides those of the whole job.
    pub fn of(&self, event: usize, fault: &str, settings: &[(&str, &str)]) -> Error {
        self.waveforms.refusal(event, fault).with_help(self.help(settings, None))
    }

    pub fn of_timing(&self, event: usize, fault: &Fault) -> Error {
        let text = match fault {
            Fault::Shared(output) => {
                format!("it has two tones on output {output}, which cannot play them together")
            }
            Fault::TooShort => format!("it starts and ends within one cycle of {COARSE_NS} ns"),
            Fault::NoGap(output, lacking_ns) => {
                format!(
                    "the gap before it is at least {lacking_ns} ns too short to program output {output}"
                )
            }
            Fault::NoLoad(output) => {
                format!(
                    "no gap before it has the {} µs to load its ramp into output {output}",
                    LOAD_NS.div_ceil(1000)
                )
            }
            Fault::Lanes => {
                format!("it has more happening at once than the {LANES} lanes that ARTIQ has free")
            }
        };
        self.waveforms.refusal(event, &text).with_help(self.help(&[], Some(fault)))
    }

    /// The settings for the whole job. Where an Urukul would cost it its many tones, those for a Phaser follow.
    pub fn help(&self, settings: &[(&str, &str)], fault: Option<&Fault>) -> String {
        let schedule = self.waveforms.schedule;
        let help = |mut advice: Advice| {
            settings.iter().for_each(|(key, value)| advice.set(key, value));
            advice.help("raise controls.dead_time_s, and give each channel of `wiring` an output of its own")
        };
        let urukul = self.common(ControlSystem::Urukul, fault);
        // Under an always-on coupling the ions flip together, so each needs its own oscillator.
        let is_crowded = schedule.device.coupling.always_on
            && (schedule.ions.len() > MAX_AT_ONCE || urukul.shares_outputs());
        if self.system == ControlSystem::Phaser || is_crowded {
            help(self.for_phaser(fault))
        } else if urukul.max_tones() > 1 {
            format!(
                "{}. To keep many tones on a Phaser, {}",
                help(self.for_urukul(urukul, fault)),
                help(self.for_phaser(fault))
            )
        } else {
            help(self.for_urukul(urukul, fault))
        }
    }

    /// What both kinds of card need. The lanes cannot switch a beam for each ion.
    fn common(&self, system: ControlSystem, fault: Option<&Fault>) -> Advice<'a> {
        let schedule = self.waveforms.schedule;
        let (device, controls) = (&schedule.device, schedule.device.controls.as_ref());
        let has_own_beams = controls.is_some_and(|it| it.beams == Beams::EachIon);
        let fits = |wiring: &Wiring| {
            let is_phaser = wiring.system == Some(ControlSystem::Phaser);
            wiring.raman.is_none()
                && !has_own_beams
                && is_phaser == (system == ControlSystem::Phaser)
                && covers(wiring, &self.waveforms)
        };
        let mut advice = Advice::new(schedule, system, "8e-9", fits);
        // A pulse of a static coupling can be as short as a tick.
        if matches!(fault, Some(Fault::TooShort))
            || (device.tick_s < 8e-9 && device.coupling.modes.is_empty())
        {
            advice.set("tick_s", "8e-9");
        }
        if has_own_beams {
            advice.set("controls.beams", "global");
        }
        if controls.is_some_and(|it| it.measure_s == 0.0) {
            advice.set("controls.measure_s", "5e-4");
        }
        if advice.wiring.counters.is_empty() {
            advice.set("wiring.counters", "[0]");
        }
        advice
    }

    fn for_urukul(&self, mut advice: Advice<'a>, fault: Option<&Fault>) -> Advice<'a> {
        let schedule = self.waveforms.schedule;
        let (device, ions) = (&schedule.device, schedule.ions.len());
        let ramp_s = device.controls.as_ref().map_or(Some(0.0), |it| it.ramp_s);
        let is_ramped = ramp_s.map_or(device.has_carrier(), |it| it > 0.0)
            || schedule
                .events
                .iter()
                .any(|it| matches!(&it.op, Op::Ising(pulse) if pulse.ramp > Ticks(0)));
        let mut pulses = schedule.pulse_count();
        if advice.max_tones() > 1 {
            advice.set("controls.max_tones", 1);
            pulses *= ions * ions / 2;
        }
        let outputs =
            ["ms_blue", "ms_red"].map(|key| advice.wiring.port(key, 0).ok().map(|it| it.output));
        let (sidebands, on_one_card) = match outputs {
            _ if !device.has_carrier() => (1, 1),
            [Some(blue), Some(red)] if blue == red => {
                let last = advice.wiring.ports(ions).map(|it| it.output).max().unwrap_or(0);
                advice.set("wiring.ms_red.output", (last + 1).next_multiple_of(CHANNELS_PER_CARD));
                (2, 1)
            }
            [Some(blue), Some(red)] if blue / CHANNELS_PER_CARD == red / CHANNELS_PER_CARD => {
                (2, 2)
            }
            _ => (2, 1),
        };
        let at_once = advice.most_at_once();
        let most = match fault {
            _ if device.coupling.always_on => at_once,
            _ if advice.shares_outputs() => 1,
            Some(Fault::Lanes) => SAFE_AT_ONCE.min(at_once - 1).max(1),
            _ => SAFE_AT_ONCE,
        };
        if at_once > most {
            advice.set("controls.addressed_at_once", most);
        }
        // Tables beyond those that the RAM holds are loaded during flips, if these are long enough.
        let flip_ns = device.controls.as_ref().map_or(0.0, |it| it.addressed_pi_s * 1e9) as u64;
        let lacks_time = is_ramped && pulses > SLOTS && flip_ns < on_one_card * LOAD_NS;
        let for_ramps_ns = match fault {
            _ if lacks_time || matches!(fault, Some(Fault::NoLoad(_))) => {
                LOAD_NS + RISE_NS + SET_NS
            }
            _ if is_ramped => RISE_NS + SETTLE_NS,
            _ => 0,
        };
        // Several flips at once leave too few lanes for transfers side by side, so all those of a gap take turns.
        let (flips, of_ramps_ns) = (at_once.min(most) as u64, sidebands * for_ramps_ns);
        let of_squares_ns = flips.max(sidebands) * SET_NS;
        let gap_ns =
            if flips > 1 { of_squares_ns + of_ramps_ns } else { of_squares_ns.max(of_ramps_ns) };
        advice.need_dead_time(gap_ns + 2 * COARSE_NS);
        advice
    }

    fn for_phaser(&self, fault: Option<&Fault>) -> Advice<'a> {
        let (mut advice, device) =
            (self.common(ControlSystem::Phaser, fault), &self.waveforms.schedule.device);
        let outputs =
            ["ms_blue", "ms_red"].map(|key| advice.wiring.port(key, 0).ok().map(|it| it.output));
        let sidebands = if device.has_carrier() { 2 } else { 1 };
        let room = if outputs[0] == outputs[1] { MAX_TONES / sidebands } else { MAX_TONES };
        if advice.max_tones() > room {
            advice.set("controls.max_tones", room);
        }
        if !device.coupling.modes.is_empty()
            && device.controls.as_ref().is_some_and(|it| it.ramp_s != Some(0.0))
        {
            advice.set("controls.ramp_s", 0);
        }
        let mut at_once = advice.most_at_once();
        if at_once > SAFE_AT_ONCE && !device.coupling.always_on {
            at_once = SAFE_AT_ONCE;
            advice.set("controls.addressed_at_once", at_once);
        }
        let restarts = at_once.max(sidebands * advice.max_tones().min(room)) as u64;
        advice.need_dead_time(restarts * RESTART_NS + oscillators::SETTLE_NS + 2 * COARSE_NS);
        advice
    }
}
