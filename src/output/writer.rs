//! Any built-in format as one emitter.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

use super::format::Format;
use super::html;
use crate::draw::timeline::{Detail, Timeline};
use crate::emit::jaqalpaw::{self, JaqalPaw};
use crate::emit::text::warnings;
use crate::emit::{
    Artiq, DigitalQasm, Emitter, Jaqal, Json, OpenPulse, Qasm, Samples, ToneTable, Yaml,
};
use crate::graph::Graph;
use crate::reduce::Layers;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::io::atomic::{self, Draft};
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
    /// For the sampled waveforms.
    pub samples: Samples,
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
            samples: Samples::default(),
            timeline: Timeline::default(),
            command: None,
            monitor: Monitor::default(),
        }
    }

    /// Saves as [`Emitter::save`] does, and returns notes on how the file differs from the schedule,
    /// as through the rounding to a control system's words.
    pub fn save_noted(&self, schedule: &Schedule, path: &Path) -> Result<Vec<String>> {
        self.save_scan(std::slice::from_ref(schedule), path)
    }

    /// Saves the points of a [`scan`](crate::scan()) as one ARTIQ or JaqalPaw program, and returns the same notes.
    ///
    /// # Errors
    /// In any other format if there are several points, and if they are not for the same ions of one device.
    pub fn save_scan(&self, points: &[Schedule], path: &Path) -> Result<Vec<String>> {
        points.iter().try_for_each(Schedule::ensure_consistent)?;
        let (drafts, notes) = self.drafts(points, path)?;
        atomic::publish(drafts).map(|()| notes)
    }

    /// The files for `path`, not yet in place, and notes on how they differ from the schedule.
    pub(crate) fn drafts(
        &self,
        points: &[Schedule],
        path: &Path,
    ) -> Result<(Vec<Draft>, Vec<String>)> {
        if self.format == Format::JaqalPaw {
            let (module, program) = (jaqalpaw::module_path(path)?, JaqalPaw::new(points)?);
            let drafts = vec![
                Draft::new(&module, |out| Ok(program.write_module(out)?))?,
                Draft::new(path, |out| Ok(program.write_program(&module, out)?))?,
            ];
            return Ok((drafts, program.notes));
        }
        let mut notes = Vec::new();
        let write = |out: &mut dyn Write| match points {
            _ if self.format == Format::Artiq => Artiq.write_noted(points, out),
            [schedule] => self.write_noted(schedule, out),
            _ => Err(self.format.holds_one_point()),
        };
        let draft = Draft::new(path, |out| write(out).map(|written| notes = written))?;
        Ok((vec![draft], notes))
    }

    /// Writes the format, and returns notes on how it differs from the schedule.
    fn write_noted(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<Vec<String>> {
        let reduced = || self.reduced.map(Layers::to_graph).transpose();
        match self.format {
            Format::Yaml => Yaml.write(schedule, out)?,
            Format::Json => Json.write(schedule, out)?,
            Format::OpenPulse => self.openpulse.write(schedule, out)?,
            Format::Qasm => Qasm.write(schedule, out)?,
            Format::Csv => ToneTable.write(schedule, out)?,
            Format::Digital => DigitalQasm { reduced: reduced()?.as_ref() }.write(schedule, out)?,
            Format::Jaqal => Jaqal { reduced: reduced()?.as_ref() }.write(schedule, out)?,
            Format::Svg => self.timeline.write(schedule, out)?,
            Format::Html => {
                html::write(schedule, self.timeline, self.command.as_deref(), &self.monitor, out)?
            }
            Format::Layers => {
                let (layers, problem) = self.layers(schedule)?;
                layers.write_yaml(Some(&problem), out)?;
                warnings(schedule).try_for_each(|line| writeln!(out, "# {line}"))?;
            }
            Format::Graphml => {
                self.layers(schedule)?.0.write_graphml(out)?;
                xml_warnings(schedule, out)?;
            }
            Format::JaqalPaw => schedule.ensure_consistent().and(Err(jaqalpaw::needs_a_file()))?,
            Format::Artiq => return Artiq.write_noted(std::slice::from_ref(schedule), out),
            Format::Npz => return self.samples.write_noted(schedule, out),
        }
        Ok(Vec::new())
    }

    /// The layers, and the schedule's problem on the same nodes in the same order.
    fn layers(&self, schedule: &Schedule) -> Result<(Cow<'_, Layers>, Graph)> {
        schedule.ensure_consistent()?;
        if !schedule.program.has_a_graph() {
            return Err(Error::unsupported(format!(
                "a {} file holds one graph, and a circuit or a Pauli sum has none",
                self.format.suffixes()[0]
            ))
            .with_help("the schedule and the digital circuits hold the couplings of every block"));
        } else if schedule.problem.has_fields() {
            return Err(Error::unsupported(format!(
                "a {} file holds couplings alone, and would lose problem.fields",
                self.format.suffixes()[0]
            ))
            .with_help("the schedule and the digital circuits hold the fields"));
        }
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
        let exact = || Cow::Owned(Layers::exact(&problem));
        Ok((self.reduced.map_or_else(exact, Cow::Borrowed), problem))
    }
}

impl Emitter for Output<'_> {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.write_noted(schedule, out).map(drop)
    }

    /// A JaqalPaw program's module is saved beside it. Both appear, or neither.
    fn save(&self, schedule: &Schedule, path: &Path) -> Result<()> {
        self.save_noted(schedule, path).map(drop)
    }
}

impl Emitter for Timeline {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        self.draw(schedule, Detail::FIXED, out)?;
        xml_warnings(schedule, out)
    }
}

/// Writes the warnings as comments after the root element. An XML comment cannot hold two hyphens
/// in a row, so a warning that names a flag becomes a processing instruction, which readers also skip.
fn xml_warnings(schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
    Ok(warnings(schedule).try_for_each(|line| match line.contains("--") {
        true => writeln!(out, "<?ionweave {} ?>", line.replace('>', r"\u003E")),
        false => writeln!(out, "<!-- {line} -->"),
    })?)
}
