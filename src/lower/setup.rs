//! A placed problem together with the drive that is to play it.

use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::hardware::Hardware;
use crate::block::refit::{Fit, Fitted};
use crate::drive::{self, Drive};
use crate::place::placed::Placed;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::Matrix;
use crate::synth::plan::Plan;
use crate::synth::task::Task;

pub(crate) struct Setup<'a> {
    pub placed: &'a Placed,
    pub drive: &'static dyn Drive,
    pub beam: Beam<'a>,
    pub monitor: &'a Monitor,
}

impl<'a> Setup<'a> {
    pub fn new(placed: &'a Placed, designs: &Designs, monitor: &'a Monitor) -> Result<Self> {
        let drive = drive::of(&placed.device);
        let beam = drive.beam(Hardware::new(&placed.device, placed.ions)?, designs)?;
        if let Some((u, v, _)) =
            placed.reduced_edges.iter().find(|it| !beam.settings[0].couples(it.0, it.1))
        {
            let message = format!(
                "the graph has an edge between ions {u} and {v}, which target {} does not couple",
                placed.device.target
            );
            return Err(Error::unsupported(message)
                .with_help("option `place` may find a placement without such an edge"));
        }
        Ok(Self { placed, drive, beam, monitor })
    }

    /// The drive that plays a plan, and the beam as that plan uses it.
    pub fn for_plan(&self, plan: &Plan) -> (&'static dyn Drive, Beam<'a>) {
        let (drive, mut beam) = (drive::of_plan(&self.placed.device, plan), self.beam.clone());
        drive.adapt(&mut beam, plan);
        (drive, beam)
    }

    /// Fits a plan to a block. The plan must already have the sign of `angle`.
    pub fn fit(&self, plan: &Plan, angle: f64, margin_ticks: f64) -> Result<Fitted<'a>> {
        let (placed, monitor, (drive, beam)) = (self.placed, self.monitor, self.for_plan(plan));
        let fit = Fit { placed, beam, plan, angle, margin_ticks, monitor };
        if angle != 0.0 && drive.needs_fit(&fit.beam) {
            drive.fit(fit)
        } else {
            Ok(fit.unchanged())
        }
    }

    /// As [`Fit::rough_couplings`].
    pub fn rough_couplings(&self, plan: &Plan, angle: f64) -> Result<Matrix> {
        let (placed, monitor, beam) = (self.placed, self.monitor, self.for_plan(plan).1);
        Fit { placed, beam, plan, angle, margin_ticks: 0.0, monitor }.rough_couplings()
    }

    /// What synthesis has to do.
    pub fn task(&self) -> Task<'_> {
        let placed = self.placed;
        Task {
            device: &placed.device,
            exact_device: placed.exact_device.as_ref(),
            ions: placed.ions,
            reduced: &placed.reduced,
            ion_of_node: &placed.ion_of_node,
            unit: placed.unit,
            original_edges: &placed.original_edges,
            reduced_edges: &placed.reduced_edges,
            settings: &self.beam.settings,
            timing: &self.beam,
            modes_are_crowded: self.beam.modes_are_crowded,
        }
    }
}
