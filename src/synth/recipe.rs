//! A named method with its settings.

use std::fmt;

use super::Goal;
use super::method::Method;
use super::pursuit::Prices;
use crate::support::units::{counted, significant};

/// The coupling error and the number of pulses that the user allows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limits {
    /// Its tolerance is relative to the reduced graph.
    pub goal: Goal,
    /// Whether the user has named the tolerance.
    pub has_tolerance: bool,
}

/// The ways in which lowering cancels systematic errors.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Compensation {
    /// Global π pulses cancel a slow field and a Stark shift.
    pub echo: bool,
    /// Each pulse becomes two with opposite loops, which cancels a shift of the modes.
    pub walsh_loops: bool,
    /// Long pulses are split further, because the error that Walsh loops and the echo leave grows with the angle.
    pub short_pulses: bool,
    /// Each ion's flips alternate in sense, which cancels over-rotation and crosstalk.
    pub alternation: bool,
    /// Each flip is the composite pulse SK1, which cancels the same errors.
    pub composite_flips: bool,
}

impl Compensation {
    /// The most pulses that one pulse is split into. `short_pulses` may split it further.
    pub fn parts(self) -> usize {
        if self.echo || self.walsh_loops { 2 } else { 1 }
    }

    /// The names of the compensations that are switched on.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let all = [
            (self.alternation, "alternated flips"),
            (self.composite_flips, "composite flips"),
            (self.walsh_loops, "Walsh loops"),
            (self.short_pulses, "split pulses"),
            (self.echo, "spin echo"),
        ];
        all.into_iter().filter_map(|(is_used, name)| is_used.then_some(name))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Recipe {
    pub method: Method,
    pub limits: Limits,
    /// The error or number of pulses at which this recipe stops. It lies within the limits.
    pub goal: Goal,
    pub prices: Prices,
    /// For `nested`: how many stars are played at once.
    pub width: usize,
    /// For `multitone`: the greatest γ that the pulses must give.
    pub gamma: f64,
    pub seed: u64,
    pub compensation: Compensation,
    /// Whether the plan is one pulse with no flip, and among crowded modes the detuning that was fitted for it.
    pub is_one_pulse: bool,
    pub detuning_hz: Option<f64>,
}

impl Recipe {
    /// A recipe whose goal is the limits themselves, with no prices and no compensation.
    pub fn new(method: Method, limits: Limits, seed: u64) -> Self {
        let (prices, compensation) = Default::default();
        Self {
            method,
            limits,
            goal: limits.goal,
            prices,
            width: 1,
            gamma: 1.0,
            seed,
            compensation,
            is_one_pulse: false,
            detuning_hz: None,
        }
    }

    /// Whether it leaves idle ions out of the search, and decouples them by splitting every pulse.
    pub fn leaves_out_idle_ions(&self) -> bool {
        self.method == Method::Pursuit && !self.goal.is_exact()
    }
}

impl fmt::Display for Recipe {
    /// Names the method and each setting that differs from the default.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_one_pulse {
            let at = self
                .detuning_hz
                .map(|hz| format!(" at a detuning of {} kHz", significant(hz / 1e3, 3)));
            return write!(f, "one pulse{}", at.unwrap_or_default());
        }
        write!(f, "{}", self.method)?;
        if self.method.can_approximate() && self.goal.tolerance > 0.0 {
            write!(f, ", tolerance {}", significant(self.goal.tolerance, 2))?;
        }
        if self.method.can_approximate() && self.goal.max_pulses < usize::MAX {
            write!(f, ", at most {}", counted(self.goal.max_pulses, "pulse"))?;
        }
        for (name, price) in [("flip penalty", self.prices.flip), ("time price", self.prices.time)]
        {
            if price > 0.0 {
                write!(f, ", {name} {price}")?;
            }
        }
        if self.width > 1 {
            write!(f, ", {} stars at once", self.width)?;
        }
        f.write_str(if self.compensation.echo { ", with spin echo" } else { "" })
    }
}
