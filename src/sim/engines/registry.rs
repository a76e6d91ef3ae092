//! The list of engines, and `auto`, which chooses among them.

use std::fmt;
use std::str::FromStr;

use super::{
    Plan, Request, Simulator, analytic, laser, lindblad, motion, pauli, statevector, trajectory,
    wigner,
};
use crate::sim::model::{Blocks, Evolution};
use crate::sim::options::Engine;
use crate::support::error::{Error, Result, suggest};

/// Its `match` is exhaustive, so a variant of [`Engine`] without a line does not compile.
macro_rules! register {
    ($($variant:ident: $name:literal => $simulator:expr,)*) => {
        const ALL: &[Engine] = &[$(Engine::$variant),*];

        fn entry(engine: Engine) -> (&'static str, &'static dyn Simulator) {
            match engine {
                $(Engine::$variant => ($name, &$simulator),)*
            }
        }
    };
}

// At equal cost `auto` takes the first, so exact engines with the most results come first.
register! {
    Auto: "auto" => Auto,
    Statevector: "statevector" => statevector::Statevector,
    Lindblad: "lindblad" => lindblad::Lindblad,
    Analytic: "analytic" => analytic::Analytic,
    Trajectory: "trajectory" => trajectory::Trajectory,
    Motion: "motion" => motion::Motion,
    Laser: "laser" => laser::Laser,
    Pauli: "pauli" => pauli::Pauli,
    Wigner: "wigner" => wigner::Wigner,
}

impl Engine {
    /// The name by which it is chosen.
    pub fn name(self) -> &'static str {
        entry(self).0
    }

    pub(crate) fn simulator(self) -> &'static dyn Simulator {
        entry(self).1
    }

    /// How this engine would serve the request, or why it cannot.
    pub(crate) fn plan(self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        let (noise, [power, field]) = (&evolution.noise, self.simulator().models_drift());
        let drifts = [
            ("power_sigma", noise.power_sigma, power),
            ("field_sigma_hz", noise.field_sigma_hz, field),
        ];
        if let Some((key, ..)) =
            drifts.iter().find(|(_, size, is_modelled)| *size > 0.0 && !is_modelled)
        {
            return Err(Error::unsupported(format!(
                "`{self}` cannot model noise.{key}, which differs from shot to shot"
            )));
        }
        self.simulator().plan(evolution, request)
    }

    /// The engines among which `auto` chooses.
    pub(crate) fn candidates(evolution: &Evolution, request: &Request) -> Vec<Self> {
        ALL.iter().copied().filter(|it| it.simulator().suits_auto(evolution, request)).collect()
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = ALL.iter().find(|engine| engine.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| {
            let names: Vec<&str> = ALL.iter().map(|engine| engine.name()).collect();
            Error::input(format!("there is no engine {name:?}")).with_help(suggest(name, &names))
        })
    }
}

/// Takes the cheapest engine that can serve the request.
struct Auto;

/// `auto` refuses a result in which the mean of an ion or a pair may be off by more than this.
pub(crate) const MAX_TERM_ERROR: f64 = 0.05;
/// `pauli` comes first for at most so many blocks in which an ion has at most so many partners.
const SHALLOW: (usize, f64) = (4, 6.0);

impl Auto {
    /// The choice between the two engines that approximate.
    fn approximate(evolution: &Evolution, request: &Request) -> Result<Plan> {
        let [pauli, wigner] = [Engine::Pauli, Engine::Wigner].map(|it| it.plan(evolution, request));
        if pauli.is_err() || wigner.is_err() {
            return wigner.or(pauli);
        }
        let (blocks, ions) = (Blocks::of(evolution)?, evolution.ions as f64);
        let partners = blocks
            .total_angles()
            .column_iter()
            .map(|it| it.sum().powi(2) / it.norm_squared().max(f64::MIN_POSITIVE))
            .sum::<f64>()
            / ions;
        let is_shallow =
            blocks.blocks.len() <= 1 || (blocks.blocks.len() <= SHALLOW.0 && partners <= SHALLOW.1);
        let is_classical =
            wigner::errors_by_ion(&blocks).iter().sum::<f64>() / ions <= MAX_TERM_ERROR;
        if is_classical && !is_shallow { wigner } else { pauli }
    }
}

impl Simulator for Auto {
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan> {
        let (mut plans, mut reasons) = (Vec::new(), Vec::new());
        for engine in Engine::candidates(evolution, request) {
            match engine.plan(evolution, request) {
                Ok(plan) => plans.push(plan),
                Err(reason) => reasons.push(reason.message().to_owned()),
            }
        }
        if request.expects_trajectories(evolution)
            && plans.iter().any(|it| it.engine == Engine::Trajectory)
        {
            plans.retain(|plan| plan.engine == Engine::Trajectory);
        }
        if plans.is_empty() && request.for_report {
            match Self::approximate(evolution, request) {
                Ok(plan) => plans.push(plan),
                Err(reason) => reasons.push(reason.message().to_owned()),
            }
        }
        Plan::cheapest(plans, request).ok_or_else(|| {
            Error::limit(format!("no engine can simulate this schedule: {}", reasons.join("; ")))
        })
    }

    fn models_drift(&self) -> [bool; 2] {
        [true; 2]
    }
}
