//! Keyword arguments, as JSON, into the core's options. None leaves an option at its default.

use std::path::PathBuf;

use ionweave::sim::SimulateOptions;
use ionweave::{
    CompileOptions, Error, ErrorKind, Graph, Monitor, Result, Schedule, StartingCut, Target,
    VerifyOptions,
};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::job::from_json;

struct Keywords(Map<String, Value>);

impl Keywords {
    fn take<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>> {
        let value = self.0.remove(key).unwrap_or_default();
        serde_json::from_value(value).map_err(|cause| invalid(format!("{key}: {cause}")))
    }

    fn set<T: DeserializeOwned>(&mut self, key: &str, field: &mut T) -> Result<()> {
        if let Some(value) = self.take(key)? {
            *field = value;
        }
        Ok(())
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
    graph: &Graph,
    monitor: Monitor,
) -> Result<(Target, CompileOptions)> {
    let mut given = Keywords(from_json(keywords)?);
    let target = given.required_target()?;
    let mut options = CompileOptions::default();
    options.monitor = monitor;
    options.method = given.parsed("method")?.unwrap_or_default();
    given.set("gamma", &mut options.gamma)?;
    given.set("beta", &mut options.beta)?;
    given.set("layers", &mut options.layers)?;
    given.set("block", &mut options.block)?;
    options.warm_start =
        match (given.take::<PathBuf>("warm_file")?, given.take::<String>("warm_start")?) {
            (Some(path), _) => Some(StartingCut::load(&path, graph)?),
            (None, Some(word)) if word == "auto" => Some(StartingCut::Auto),
            (None, text) => text.map(|text| StartingCut::parse(&text, graph)).transpose()?,
        };
    given.set("warm_angle", &mut options.warm_angle)?;
    given.set("evolve", &mut options.evolve)?;
    given.set("steps", &mut options.steps)?;
    given.set("transverse", &mut options.transverse)?;
    given.set("initial", &mut options.initial)?;
    given.set("normalize", &mut options.normalize)?;
    given.set("tolerance", &mut options.tolerance)?;
    options.max_pulses = given.parsed("max_pulses")?;
    given.set("flip_price", &mut options.flip_price)?;
    given.set("time_price", &mut options.time_price)?;
    given.set("echo", &mut options.echo)?;
    given.set("place", &mut options.place)?;
    given.set("seed", &mut options.seed)?;
    let reduce = &mut options.reduce;
    reduce.sparsify = given.parsed("sparsify")?;
    given.set("samples", &mut reduce.samples)?;
    given.set("sparsify_epsilon", &mut reduce.sparsify_epsilon)?;
    reduce.decompose = given.parsed("decompose")?;
    given.set("decompose_epsilon", &mut reduce.decompose_epsilon)?;
    given.set("epsilon", &mut reduce.epsilon)?;
    given.finish().map(|()| (target, options))
}

pub fn for_describe(keywords: &str) -> Result<(Target, Option<usize>)> {
    let mut given = Keywords(from_json(keywords)?);
    Ok((given.required_target()?, given.take("ions")?))
}

pub fn for_verify(keywords: &str, graph: Option<Graph>) -> Result<VerifyOptions> {
    let mut given = Keywords(from_json(keywords)?);
    let mut options = VerifyOptions::default();
    (options.graph, options.target) = (graph, given.target()?);
    given.set("tolerance", &mut options.tolerance)?;
    given.set("max_infidelity", &mut options.max_infidelity)?;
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
    given.set("noiseless", &mut options.noiseless)?;
    given.set("trajectories", &mut options.trajectories)?;
    given.set("std_error", &mut options.std_error)?;
    given.set("shots", &mut options.shots)?;
    given.set("probabilities", &mut options.probabilities)?;
    given.set("correlations", &mut options.correlations)?;
    given.set("observables", &mut options.observables)?;
    given.set("fidelity", &mut options.fidelity)?;
    given.set("budget", &mut options.budget)?;
    given.set("from_plus", &mut options.from_plus)?;
    given.set("seed", &mut options.seed)?;
    given.finish().map(|()| options)
}
