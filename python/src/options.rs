//! Keyword arguments, as JSON, into the core's options. None leaves an option at its default.

use std::path::PathBuf;

use ionweave::calibrate::PlanOptions;
use ionweave::sim::SimulateOptions;
use ionweave::{
    Compilable, CompileOptions, Error, ErrorKind, Graph, Monitor, PauliSum, Result, Schedule,
    StartingCut, Target, VerifyOptions,
};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::job::from_json;

/// Sets each listed field of `options` from the keyword of the same name, if that is given.
macro_rules! set_fields {
    ($given:ident, $options:expr, $($field:ident),+) => {$(
        if let Some(value) = $given.take(stringify!($field))? {
            $options.$field = value;
        }
    )+};
}

struct Keywords(Map<String, Value>);

impl Keywords {
    fn take<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>> {
        let value = self.0.remove(key).unwrap_or_default();
        serde_json::from_value(value).map_err(|cause| invalid(format!("{key}: {cause}")))
    }

    fn parsed<T: std::str::FromStr<Err = Error>>(&mut self, key: &str) -> Result<Option<T>> {
        self.take::<String>(key)?.map(|name| name.parse()).transpose()
    }

    /// By name, by path, or as the content of its file, with the entries of `set` applied.
    fn target(&mut self) -> Result<Option<Target>> {
        let read = |value: Value| match value {
            Value::String(name_or_path) => Target::resolve(&name_or_path),
            Value::Object(_) => Target::parse(&format!("{value:#}")),
            other => Err(invalid(format!("target is a name, a path or a dictionary, not {other}"))),
        };
        let mut target = self.take("target")?.map(read).transpose()?;
        for (key, value) in self.overrides()? {
            let lacking = || invalid("option `set` needs option `target`".into());
            target.as_mut().ok_or_else(lacking)?.set(&key, &value)?;
        }
        Ok(target)
    }

    fn required_target(&mut self) -> Result<Target> {
        self.target()?.ok_or_else(|| invalid("target cannot be None".into()))
    }

    /// The entries of `set`, with each value as a file would have it.
    fn overrides(&mut self) -> Result<Vec<(String, String)>> {
        let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let entries = self.take::<Map<String, Value>>("set")?.unwrap_or_default();
        Ok(entries.into_iter().map(|(key, value)| (key, text(value))).collect())
    }

    fn finish(self) -> Result<()> {
        self.0.keys().next().map_or(Ok(()), |key| Err(invalid(format!("there is no option {key}"))))
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::Input, message)
}

pub fn for_compile(
    keywords: &str,
    graph: Option<&Graph>,
    monitor: Monitor,
) -> Result<(Target, CompileOptions)> {
    let mut given = Keywords(from_json(keywords)?);
    let target = given.required_target()?;
    let mut options = CompileOptions::default();
    options.monitor = monitor;
    options.method = given.parsed("method")?.unwrap_or_default();
    set_fields!(given, options, gamma, beta, layers, block);
    options.warm_start =
        match (graph, given.take::<PathBuf>("warm_file")?, given.take::<String>("warm_start")?) {
            (_, None, None) => None,
            (Some(graph), Some(path), _) => Some(StartingCut::load(&path, graph)?),
            (Some(graph), None, Some(text)) if text != "auto" => {
                Some(StartingCut::parse(&text, graph)?)
            }
            _ => Some(StartingCut::Auto),
        };
    set_fields!(given, options, warm_angle, evolve, steps, transverse, initial, normalize);
    set_fields!(given, options, ramp, analog, measure, params, tolerance);
    options.max_pulses = given.parsed("max_pulses")?;
    set_fields!(given, options, flip_price, time_price, echo, place, seed);
    let reduce = &mut options.reduce;
    reduce.sparsify = given.parsed("sparsify")?;
    set_fields!(given, reduce, samples, sparsify_epsilon);
    reduce.decompose = given.parsed("decompose")?;
    set_fields!(given, reduce, decompose_epsilon, epsilon);
    given.finish().map(|()| (target, options))
}

pub fn for_describe(keywords: &str) -> Result<(Target, Option<usize>, Option<f64>)> {
    let mut given = Keywords(from_json(keywords)?);
    Ok((given.required_target()?, given.take("ions")?, given.take("detuning")?))
}

/// The target that the keywords `target` and `set` give.
pub fn target(keywords: &str) -> Result<Target> {
    Keywords(from_json(keywords)?).required_target()
}

pub fn for_plan(keywords: &str, monitor: Monitor) -> Result<(Target, PlanOptions)> {
    let mut given = Keywords(from_json(keywords)?);
    let (target, mut options) = (given.required_target()?, PlanOptions::default());
    (options.monitor, options.drift_hz) = (monitor, given.take("drift")?.unwrap_or_default());
    set_fields!(given, options, ions, probes, shots, seed);
    given.finish().map(|()| (target, options))
}

pub fn for_verify(
    keywords: &str,
    graph: Option<Graph>,
    program: Option<&Compilable>,
) -> Result<VerifyOptions> {
    let mut given = Keywords(from_json(keywords)?);
    let mut options = VerifyOptions::default();
    (options.graph, options.target) = (graph, given.target()?);
    match program {
        Some(Compilable::Circuit(circuit)) => options.circuit = Some(circuit.clone()),
        Some(Compilable::Hamiltonian(sum)) => options.hamiltonian = Some(sum.clone()),
        _ => {}
    }
    set_fields!(given, options, tolerance, max_infidelity);
    given.finish().map(|()| options)
}

/// A copy of `schedule` whose device has the entries of `set`.
pub fn with_device(keywords: &str, schedule: &Schedule) -> Result<Schedule> {
    let mut schedule = schedule.clone();
    for (key, value) in Keywords(from_json(keywords)?).overrides()? {
        schedule.device.set(&key, &value)?;
    }
    Ok(schedule)
}

pub fn for_simulate(keywords: &str, monitor: Monitor) -> Result<SimulateOptions> {
    let mut given = Keywords(from_json(keywords)?);
    let mut options = SimulateOptions::default();
    options.monitor = monitor;
    options.engine = given.parsed("engine")?.unwrap_or_default();
    set_fields!(
        given,
        options,
        noiseless,
        trajectories,
        std_error,
        shots,
        probabilities,
        correlations
    );
    options.observable =
        match (given.take::<PathBuf>("observable_file")?, given.take::<String>("observable")?) {
            (Some(path), _) => Some(PauliSum::load(path)?),
            (None, text) => text.map(|text| PauliSum::parse(&text)).transpose()?,
        };
    set_fields!(given, options, observables, fidelity, budget, from_plus, seed);
    given.finish().map(|()| options)
}
