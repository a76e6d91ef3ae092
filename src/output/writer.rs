//! Any built-in format as one emitter.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Write;

use super::format::Format;
use super::html;
use crate::draw::timeline::{Detail, Timeline};
use crate::emit::{DigitalQasm, Emitter, Jaqal, Json, OpenPulse, Qasm, ToneTable, Yaml};
use crate::graph::Graph;
use crate::reduce::Layers;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;

/// A format chosen at run time, with what some formats need besides the schedule.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Output<'a> {
    /// What to write.
    pub format: Format,
    /// For the digital route and the graph files: the reduced graph, in the units of the
    /// schedule's problem. Without it they hold the problem itself.
    pub reduced: Option<&'a Layers>,
    /// For OpenPulse.
    pub openpulse: OpenPulse,
    /// For the SVG picture and the report.
    pub timeline: Timeline,
    /// For the report: the command that reproduces it.
    pub command: Option<String>,
    /// For the report, which compiles and simulates.
    pub monitor: Monitor,
}

impl Output<'_> {
    /// `format` with default settings.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            reduced: None,
            openpulse: OpenPulse::default(),
            timeline: Timeline::default(),
            command: None,
            monitor: Monitor::default(),
        }
    }

    fn reduced_graph(&self) -> Result<Option<Graph>> {
        self.reduced.map(Layers::to_graph).transpose()
    }

    /// The layers, and the schedule's problem on the same nodes in the same order.
    fn layers(&self, schedule: &Schedule) -> Result<(Cow<'_, Layers>, Graph)> {
        schedule.ensure_consistent()?;
        let in_use = (0..schedule.ions.len()).filter(|ion| !schedule.idle_ions.contains(ion));
        let labels: Vec<String> = match self.reduced {
            Some(layers) => layers.labels().map(str::to_owned).collect(),
            None => in_use.map(|ion| schedule.ions[ion].clone()).collect(),
        };
        let nodes: HashMap<&String, usize> = labels.iter().zip(0..).collect();
        let node = |ion: usize| {
            let label = &schedule.ions[ion];
            let lacking = || Error::input(format!("the reduced graph has no node {label:?}"));
            nodes.get(label).copied().ok_or_else(lacking)
        };
        let edges = schedule.problem.edges.iter().filter(|edge| edge.2 != 0.0);
        let edges = edges.map(|&(u, v, weight)| Ok((node(u)?, node(v)?, weight)));
        let edges = edges.collect::<Result<Vec<_>>>()?;
        let problem = Graph::new(labels, edges)?;
        Ok((
            self.reduced.map_or_else(|| Cow::Owned(Layers::exact(&problem)), Cow::Borrowed),
            problem,
        ))
    }
}

impl Emitter for Output<'_> {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        match self.format {
            Format::Yaml => Yaml.write(schedule, out),
            Format::Json => Json.write(schedule, out),
            Format::OpenPulse => self.openpulse.write(schedule, out),
            Format::Qasm => Qasm.write(schedule, out),
            Format::Csv => ToneTable.write(schedule, out),
            Format::Digital => {
                DigitalQasm { reduced: self.reduced_graph()?.as_ref() }.write(schedule, out)
            }
            Format::Jaqal => Jaqal { reduced: self.reduced_graph()?.as_ref() }.write(schedule, out),
            Format::Svg => self.timeline.write(schedule, out),
            Format::Html => {
                let (command, monitor) = (self.command.as_deref(), &self.monitor);
                html::write(
                    &html::Settings { timeline: self.timeline, command, monitor },
                    schedule,
                    out,
                )
            }
            Format::Layers => {
                let (layers, problem) = self.layers(schedule)?;
                layers.write_yaml(Some(&problem), out)
            }
            Format::Graphml => self.layers(schedule)?.0.write_graphml(out),
        }
    }
}

impl Emitter for Timeline {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.draw(schedule, Detail::FIXED, out)
    }
}
