//! The qubits of a circuit or a Hamiltonian, on the ions of a device.

use super::options::CompileOptions;
use super::stages;
use crate::device::Target;
use crate::graph::{Edge, Graph};
use crate::place::placed::Placed;
use crate::program::Problem;
use crate::reduce::Reduced;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};

/// The label of the second ion of a program on one qubit. A device holds at least two.
const UNUSED: &str = "(unused)";

/// A placement whose graph is only a stand-in. Each block puts its own in that place.
pub(super) struct Register {
    pub placed: Placed,
    /// The qubits of the program, which are fewer than the nodes if there is only one.
    pub qubits: usize,
}

impl Register {
    /// Qubit k is on the k-th usable ion. With option `place`, the `couplings` decide instead.
    pub fn new(
        mut labels: Vec<String>,
        couplings: impl IntoIterator<Item = Edge>,
        target: &Target,
        options: &CompileOptions,
    ) -> Result<Self> {
        let qubits = labels.len();
        labels.resize(qubits.max(2), UNUSED.to_owned());
        let mut sums = std::collections::BTreeMap::new();
        for (u, v, angle) in couplings.into_iter().filter(|edge| options.place && edge.2 != 0.0) {
            *sums.entry((u.min(v), u.max(v))).or_insert(0.0) += angle.abs();
        }
        let is_placed = !sums.is_empty();
        sums.extend((!is_placed).then_some(((0, 1), 1.0)));
        let graph = Graph::new(labels, sums.into_iter().map(|((u, v), sum)| (u, v, sum)))?;
        let of_qubits = |error: Error| {
            let message = error
                .message()
                .replace("the graph has", "the program has")
                .replace(" nodes,", " qubits,");
            error.help().into_iter().fold(Error::new(error.kind(), message), Error::with_help)
        };
        let mut placed =
            Placed::new(Reduced::exact(Problem::new(&graph)?), target).map_err(of_qubits)?;
        if is_placed {
            placed = stages::place(placed, options.seed, &options.monitor)?;
        }
        placed.notes.extend(
            (qubits == 1)
                .then(|| "a device holds at least two ions, so the second is unused".into()),
        );
        Ok(Self { placed: placed.exact()?.unwrap_or(placed), qubits })
    }

    /// The register of a stored schedule, with the nodes in the order of their ions.
    pub fn of(schedule: &Schedule) -> Result<Self> {
        let ions = 0..schedule.ions.len();
        let target = Target::from_device(&schedule.device, ions.len(), &schedule.idle_ions)
            .ok_or_else(|| {
                Error::unsupported("the schedule does not record its device's controls")
            })?;
        let in_use = ions.filter(|ion| !schedule.idle_ions.contains(ion));
        let labels = in_use.map(|ion| schedule.ions[ion].clone()).collect();
        let mut register = Self::new(labels, [], &target, &CompileOptions::default())?;
        register.placed.device = schedule.device.clone();
        Ok(register)
    }

    /// The placement of a block with these couplings between ions.
    pub fn with_couplings(&self, couplings: &[Edge]) -> Result<Placed> {
        let mut node_of_ion = vec![usize::MAX; self.placed.ions];
        self.placed.ion_of_node.iter().zip(0..).for_each(|(&ion, node)| node_of_ion[ion] = node);
        let edges =
            couplings.iter().map(|&(u, v, weight)| (node_of_ion[u], node_of_ion[v], weight));
        self.placed.with_graph(&self.placed.reduced.problem.graph.with_edges(edges)?)
    }
}
