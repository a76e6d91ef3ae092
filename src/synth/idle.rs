//! Idle ions must be decoupled exactly, even in an approximate sequence. So the sequence is found
//! for the active ions alone, and then each pulse is split so that the idle ions' couplings cancel.

use super::sequence::{Pattern, Pulse, Sequence};
use super::setting::{Matrix, Setting};

/// The ions of the trap that take part in the search.
pub(crate) struct Active {
    ions: usize,
    active: Vec<usize>,
}

impl Active {
    /// Selects the ions that carry a node if `leaves_out_idle` is set, and otherwise all ions.
    pub fn new(ions: usize, ion_of_node: &[usize], leaves_out_idle: bool) -> Self {
        let is_partial = leaves_out_idle && ion_of_node.len() < ions;
        Self { ions, active: if is_partial { ion_of_node.to_vec() } else { (0..ions).collect() } }
    }

    pub fn is_all(&self) -> bool {
        self.active.len() == self.ions
    }

    /// The number of pulses into which [`Self::spread`] splits each pulse.
    pub fn parts(&self) -> usize {
        (self.ions - self.active.len() + 1).next_power_of_two()
    }

    pub fn matrix(&self, matrix: &Matrix) -> Matrix {
        matrix.select_rows(&self.active).select_columns(&self.active)
    }

    pub fn settings(&self, settings: &[Setting]) -> Vec<Setting> {
        settings.iter().map(|setting| setting.restricted(&self.active)).collect()
    }

    /// The sequence restricted to the active ions. `settings` must be restricted to them too.
    pub fn sequence(&self, sequence: &Sequence, settings: &[Setting]) -> Sequence {
        if self.is_all() {
            return sequence.clone();
        }
        let on_active = |pulse: &Pulse| {
            let spins = pulse.pattern.spins(self.ions);
            let flipped = (0..self.active.len()).filter(|&place| spins[self.active[place]] < 0.0);
            Pulse { pattern: Pattern::new(flipped), ..*pulse }
        };
        let pulses = sequence.pulses.iter().map(on_active).collect();
        Sequence { ions: self.active.len(), pulses }.merged(settings)
    }

    /// Splits each pulse over the rows of a Hadamard matrix, in which every idle ion has a column of
    /// its own, so that all their couplings cancel.
    pub fn spread(&self, sequence: Sequence) -> Sequence {
        if self.is_all() {
            return sequence;
        }
        let idle: Vec<usize> = (0..self.ions).filter(|ion| !self.active.contains(ion)).collect();
        let parts = self.parts();
        let split = |pulse: &Pulse, row: usize| {
            let columns = idle.iter().zip(1usize..);
            let odd = columns.filter(|(_, column)| (row & column).count_ones() % 2 == 1);
            let flipped =
                pulse.pattern.ions().map(|ion| self.active[ion]).chain(odd.map(|(&ion, _)| ion));
            Pulse { pattern: Pattern::new(flipped), weight: pulse.weight / parts as f64, ..*pulse }
        };
        let rows = sequence.pulses.iter().flat_map(|pulse| (0..parts).map(move |row| (pulse, row)));
        Sequence { ions: self.ions, pulses: rows.map(|(pulse, row)| split(pulse, row)).collect() }
    }
}
