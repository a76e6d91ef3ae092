//! Keyword arguments, as JSON, into the core's options. None leaves an option at its default.

use ionweave::sim::SimulateOptions;
use ionweave::{CompileOptions, Error, ErrorKind, Monitor, Result, Target};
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

    fn finish(self) -> Result<()> {
        self.0.keys().next().map_or(Ok(()), |key| Err(invalid(format!("there is no option {key}"))))
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::Input, message)
}

pub fn for_compile(keywords: &str, monitor: Monitor) -> Result<(Target, CompileOptions)> {
    let mut given = Keywords(from_json(keywords)?);
    let mut target =
        Target::resolve(given.take::<String>("target")?.as_deref().unwrap_or("ideal"))?;
    for (key, value) in given.take::<Map<String, Value>>("set")?.unwrap_or_default() {
        target.set(&key, &value.as_str().map_or_else(|| value.to_string(), str::to_owned))?;
    }
    let mut options = CompileOptions::default();
    options.monitor = monitor;
    options.method = given.parsed("method")?.unwrap_or_default();
    given.set("gamma", &mut options.gamma)?;
    given.set("beta", &mut options.beta)?;
    given.set("layers", &mut options.layers)?;
    given.set("block", &mut options.block)?;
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
    given.set("fidelity", &mut options.fidelity)?;
    given.set("budget", &mut options.budget)?;
    given.set("from_plus", &mut options.from_plus)?;
    given.set("seed", &mut options.seed)?;
    given.finish().map(|()| options)
}
