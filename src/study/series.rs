//! A quench's observables against time.

use std::collections::HashMap;
use std::io::Write;

use serde::Serialize;

use crate::draw;
use crate::pipeline::bind::binder::Binder;
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::sim::engines::{Prediction, wigner};
use crate::sim::job::Job;
use crate::sim::model::{Detail, build};
use crate::sim::results::report;
use crate::sim::{Engine, SimulateOptions, Simulation};
use crate::support::error::{Error, Result};
use crate::support::parallel;

/// With more ions or edges than this, the plot shows their mean in place of each.
const MAX_PLOTTED: usize = 4;
/// The rows of a table that the threads turn into text at a time.
const ROWS_AT_ONCE: usize = 16;

/// An observable's name, and its values over time.
type Column = (String, Vec<f64>);

/// What would be measured after 0, 1, … K steps of a quench. Each point comes from the schedule that
/// stops there, so it has the noise of so many steps and of one readout.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimeSeries {
    /// The label of the node on each ion.
    pub ions: Vec<String>,
    /// The two ions of each edge.
    pub edges: Vec<(usize, usize)>,
    /// The evolution time at each point.
    pub times: Vec<f64>,
    /// For each point, ⟨X⟩ of each ion.
    pub x: Vec<Vec<f64>>,
    /// For each point, ⟨Z⟩ of each ion.
    pub z: Vec<Vec<f64>>,
    /// For each point, ⟨Z_u Z_v⟩ of each edge.
    pub zz: Vec<Vec<f64>>,
    /// What the simulator left out or approximated at the last point.
    pub notes: Vec<String>,
    #[serde(skip)]
    idle_ions: Vec<usize>,
}

impl TimeSeries {
    /// Simulates each point with the engine, noise, sampling and seed of `options`.
    ///
    /// # Errors
    /// If the schedule is no quench, if [`bind`](crate::bind()) would refuse it, or if a simulation fails.
    pub fn new(schedule: &Schedule, options: &SimulateOptions) -> Result<Self> {
        let (binder, series) = Self::without_values(schedule)?;
        series.filled(&binder, options)
    }

    /// The same with what [`simulate`](crate::sim::simulate) gives. Under `wigner`, one pass of the trajectories serves both.
    pub(crate) fn with_simulation(
        schedule: &Schedule,
        options: &SimulateOptions,
    ) -> Result<(Self, Simulation)> {
        let (job, (binder, mut series)) =
            (Job::new(schedule, options)?, Self::without_values(schedule)?);
        if job.engine == Engine::Wigner && options.std_error.is_none() {
            let prediction = job.accepted(series.fill_in_one_pass(&binder, &job)?)?;
            return Ok((series, report::finish(&job, prediction, options)?));
        }
        let simulation = report::finish(&job, job.run()?, options)?;
        Ok((series.filled(&binder, options)?, simulation))
    }

    fn without_values(schedule: &Schedule) -> Result<(Binder<'_>, Self)> {
        if schedule.program.kind != ProgramKind::Quench {
            return Err(Error::input("a time series needs a quench")
                .with_help("compile one with option `evolve`"));
        }
        let (binder, steps) = (Binder::as_played(schedule)?, &schedule.program.gamma);
        let series = Self {
            ions: schedule.ions.clone(),
            edges: schedule.observed_pairs().iter().map(|edge| (edge.0, edge.1)).collect(),
            idle_ions: schedule.idle_ions.clone(),
            times: (0..=steps.len()).map(|done| steps[..done].iter().sum::<f64>() + 0.0).collect(),
            ..Self::default()
        };
        Ok((binder, series))
    }

    fn filled(mut self, binder: &Binder, options: &SimulateOptions) -> Result<Self> {
        let SimulateOptions { engine, noiseless, trajectories, std_error, seed, .. } = *options;
        let monitor = options.monitor.clone();
        let wanted = SimulateOptions {
            engine,
            noiseless,
            trajectories,
            std_error,
            seed,
            monitor,
            observables: true,
            correlations: true,
            ..SimulateOptions::default()
        };
        let points = self.times.len();
        let whole = binder.stopped_after(points - 1)?;
        let job = Job::new(&whole, &wanted)?;
        if job.engine == Engine::Wigner && std_error.is_none() {
            let prediction = self.fill_in_one_pass(binder, &job)?;
            return job.accepted(prediction).map(|_| self);
        }
        for done in 0..points {
            let monitor = options.monitor.within("time series", done, points);
            let wanted = SimulateOptions { monitor, ..wanted.clone() };
            let stopped = binder.stopped_after(done)?;
            let job = Job::new(&stopped, &wanted)?;
            let found = report::results(&job, job.run()?, &wanted, false)?;
            let by_pair: HashMap<_, _> =
                found.correlations.iter().flatten().map(|it| ((it.0, it.1), it.2)).collect();
            self.x.extend(found.x);
            self.z.extend(found.z);
            // A Pauli sum couples no pair before its first step, and the ions are then in a product state.
            let z = &self.z[done];
            let value =
                |&(u, v): &(usize, usize)| by_pair.get(&(u, v)).copied().unwrap_or(z[u] * z[v]);
            self.zz.push(self.edges.iter().map(value).collect());
            self.notes = found.notes;
        }
        Ok(self)
    }

    /// Under `wigner` the points share their trajectories.
    fn fill_in_one_pass(&mut self, binder: &Binder, job: &Job) -> Result<Prediction> {
        let mut series = wigner::Series::new(&job.evolution, &job.request)?;
        let stop = |done: usize| {
            series.stop(&build::evolution(
                &binder.stopped_after(done)?,
                &job.model,
                Detail::Estimated,
            )?)
        };
        series.stops = parallel::try_indices(self.times.len(), stop)?;
        let (means, prediction) = series.means(&self.edges)?;
        for [x, z, zz] in means {
            self.x.push(x);
            self.z.push(z);
            self.zz.push(zz);
        }
        self.notes = job.notes(&prediction);
        Ok(prediction)
    }

    /// For x, z and zz: the name and the values over time of each node or edge.
    fn columns(&self) -> [(&'static str, Vec<Column>); 3] {
        let over_time =
            |rows: &[Vec<f64>], index: usize| rows.iter().map(|row| row[index]).collect();
        let of_nodes = |name: &'static str, rows: &[Vec<f64>]| {
            let nodes =
                self.ions.iter().enumerate().filter(|(ion, _)| !self.idle_ions.contains(ion));
            let column = |(ion, label)| (format!("{name}[{label}]"), over_time(rows, ion));
            (name, nodes.map(column).collect())
        };
        let of_edge = |(index, &(u, v)): (usize, &(usize, usize))| {
            (format!("zz[{}][{}]", self.ions[u], self.ions[v]), over_time(&self.zz, index))
        };
        let edges = self.edges.iter().enumerate().map(of_edge).collect();
        [of_nodes("x", &self.x), of_nodes("z", &self.z), ("zz", edges)]
    }

    /// Writes a CSV row for each point: `step`, `time`, then `x[NODE]`, `z[NODE]` and `zz[NODE][NODE]`.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let columns: Vec<_> = self.columns().into_iter().flat_map(|(_, columns)| columns).collect();
        let mut header = csv::Writer::from_writer(&mut *out);
        let names =
            ["step", "time"].into_iter().chain(columns.iter().map(|(name, _)| name.as_str()));
        header.write_record(names).map_err(std::io::Error::from)?;
        header.flush()?;
        drop(header);
        let row = |step: usize| {
            let (mut row, mut digits) = (step.to_string(), ryu::Buffer::new());
            for value in [self.times[step]].into_iter().chain(columns.iter().map(|it| it.1[step])) {
                row.push(',');
                row.push_str(digits.format(value));
            }
            row + "\n"
        };
        for first in (0..self.times.len()).step_by(ROWS_AT_ONCE) {
            let rows =
                parallel::indices(ROWS_AT_ONCE.min(self.times.len() - first), |it| row(first + it));
            rows.iter().try_for_each(|row| out.write_all(row.as_bytes()))?;
        }
        Ok(())
    }

    /// Plots ⟨X⟩, ⟨Z⟩ and ⟨ZZ⟩ against time: of each node and edge if they are few, else their means.
    pub fn write_svg(&self, out: &mut dyn Write) -> Result<()> {
        let plotted = self.columns().into_iter().flat_map(|(name, columns)| {
            if columns.len() <= MAX_PLOTTED {
                return columns;
            }
            let mean = |point: usize| {
                columns.iter().map(|it| it.1[point]).sum::<f64>() / columns.len() as f64
            };
            vec![(format!("mean {name}"), (0..self.times.len()).map(mean).collect())]
        });
        draw::series::write(&self.times, &plotted.collect::<Vec<_>>(), out)
    }
}
