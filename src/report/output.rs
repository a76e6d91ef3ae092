//! Any built-in format as one emitter.

use std::io::Write;

use super::{Format, Timeline};
use crate::emit::{DigitalQasm, Emitter, Jaqal, Json, OpenPulse, Qasm, ToneTable, Yaml};
use crate::reduce::Layers;
use crate::{Error, Graph, Monitor, Result, Schedule};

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
            Format::Html | Format::Layers | Format::Graphml => {
                Err(Error::unsupported("this format is not built yet"))
            }
        }
    }
}
