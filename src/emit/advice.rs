//! The settings with which a job fits a control system. A refusal names all of them at once, so that following it
//! leads to a program.

use std::collections::BTreeSet;

use crate::device::wiring::{ControlSystem, Wiring};
use crate::schedule::{Op, Schedule};
use crate::waveform::stage::Waveforms;
use crate::waveform::tones::Channel;
use crate::waveform::words::cycles_per_tick;

/// Settings as `KEY=VALUE`, in order.
pub(super) struct Advice<'a> {
    pub schedule: &'a Schedule,
    settings: Vec<String>,
    /// The wiring that the settings so far lead to.
    pub wiring: Wiring,
}

impl<'a> Advice<'a> {
    /// Starts with what every system needs: its clock, rotations that take time, and a wiring. The device's own wiring
    /// is kept if it `fits`, and otherwise an example takes its place.
    pub fn new(
        schedule: &'a Schedule,
        system: ControlSystem,
        tick_s: &str,
        fits: impl Fn(&Wiring) -> bool,
    ) -> Self {
        let device = &schedule.device;
        let own = device.wiring.clone().filter(fits);
        let mut advice =
            Self { schedule, settings: Vec::new(), wiring: own.clone().unwrap_or_default() };
        if cycles_per_tick(system, device.tick_s).is_none() {
            advice.set("tick_s", tick_s);
        }
        let controls = device.controls.iter();
        for (key, pi_s) in controls
            .flat_map(|it| [("global_pi_s", it.global_pi_s), ("addressed_pi_s", it.addressed_pi_s)])
        {
            if pi_s == 0.0 {
                advice.set(&format!("controls.{key}"), "1e-5");
            }
        }
        match own {
            Some(own) if own.system == Some(system) => {}
            Some(_) => advice.set("wiring.system", system.name()),
            None => {
                advice.set("wiring", system.name());
                advice.wiring = Wiring::example(system);
            }
        }
        advice
    }

    /// Adds a setting, in place of an earlier one of the same key.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) {
        self.settings.retain(|setting| setting.split('=').next() != Some(key));
        self.settings.push(format!("{key}={value}"));
    }

    /// Raises the dead time to this many nanoseconds.
    pub fn need_dead_time(&mut self, ns: u64) {
        let stated_s = self.schedule.device.controls.as_ref().and_then(|it| it.dead_time_s);
        let ns = ns.next_multiple_of(100);
        if (stated_s.unwrap_or(0.0) * 1e9).round() < ns as f64 {
            self.set("controls.dead_time_s", format!("{}e-6", ns as f64 / 1e3));
        }
    }

    pub fn max_tones(&self) -> usize {
        self.schedule.device.controls.as_ref().and_then(|it| it.max_tones).unwrap_or(1)
    }

    /// The most ions that another compilation may turn at once.
    pub fn most_at_once(&self) -> usize {
        let ions = self.schedule.ions.len();
        match &self.schedule.device.controls {
            Some(controls) if controls.addressed_axes.is_empty() => 1,
            Some(controls) => controls.addressed_at_once.unwrap_or(ions).min(ions),
            None => {
                let turned = self.schedule.events.iter().filter_map(|event| match &event.op {
                    Op::Flip { ions: turned, .. } => Some(turned.iter(ions).count()),
                    Op::Rotate { .. } | Op::Ising(_) | Op::Measure => None,
                });
                turned.max().unwrap_or(1)
            }
        }
    }

    /// Whether two ions are turned through one output.
    pub fn shares_outputs(&self) -> bool {
        let ions = self.schedule.ions.len();
        let is_shared = |key: &str| {
            let outputs = Vec::from_iter(
                (0..ions).filter_map(|ion| Some(self.wiring.port(key, ion).ok()?.output)),
            );
            BTreeSet::from_iter(&outputs).len() < outputs.len()
        };
        is_shared("ion_xy") || is_shared("ion_z")
    }

    /// The help of a refusal, or `otherwise` if no setting would change anything.
    pub fn help(&self, otherwise: &str) -> String {
        let options =
            String::from_iter(self.settings.iter().map(|it| format!(" option `set={it}`")));
        match self.settings.iter().any(|setting| setting.starts_with("wiring=")) {
            true => format!(
                "describe your own `wiring`, or for an example of one, compile with{options}"
            ),
            false if options.is_empty() => otherwise.to_owned(),
            false => format!("compile with{options}"),
        }
    }
}

/// Whether the wiring has a modulator for every channel that the schedule plays, or plays it through the ions' own.
pub(super) fn covers(wiring: &Wiring, waveforms: &Waveforms<'_>) -> bool {
    let is_wired = |channel: Channel| {
        let is_rerouted =
            matches!(channel, Channel::Shift(_)) || wiring.has(channel.on_ion(0).key());
        wiring.has(channel.key()) || (wiring.raman.is_some() && is_rerouted)
    };
    waveforms.events().flatten().flatten().all(|tone| is_wired(tone.channel))
}
