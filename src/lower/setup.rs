//! A placed problem together with the drive that is to play it.

use super::pulse::beam::Beam;
use crate::place::placed::Placed;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::task::Task;

pub(crate) struct Setup<'a> {
    pub placed: &'a Placed,
    pub beam: Beam<'a>,
    pub monitor: &'a Monitor,
}

impl<'a> Setup<'a> {
    pub fn new(placed: &'a Placed, monitor: &'a Monitor) -> Result<Self> {
        let beam = Beam::new(&placed.device, placed.ions)?;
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
        Ok(Self { placed, beam, monitor })
    }

    /// What synthesis has to do.
    pub fn task(&self) -> Task<'_> {
        let placed = self.placed;
        Task {
            device: &placed.device,
            ions: placed.ions,
            reduced: &placed.reduced,
            ion_of_node: &placed.ion_of_node,
            unit: placed.unit,
            original_edges: &placed.original_edges,
            reduced_edges: &placed.reduced_edges,
            settings: &self.beam.settings,
            modes_are_crowded: self.beam.modes_are_crowded,
        }
    }
}
