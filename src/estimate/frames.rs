//! The product of each ion's intended rotations since its block began.

use crate::physics::turn::{IDENTITY, Turn, adjoint, product};
use crate::support::pack::{Complex, Matrix};

/// A squared entry of a rotation that is smaller than this is rounding error.
const ROUNDING: f64 = 1e-18;

/// The vector v of `v·σ`.
fn vector_of([a, _, c, d]: Matrix) -> [f64; 3] {
    [c.re, c.im, (a.re - d.re) / 2.0]
}

fn matrix_of([x, y, z]: [f64; 3]) -> Matrix {
    [z.into(), Complex::new(x, -y), Complex::new(x, y), (-z).into()]
}

pub(crate) struct Frames {
    matrices: Vec<Matrix>,
    /// +1 if an ion's Ising axis is unchanged, −1 if it is flipped, and 0 if it points elsewhere.
    pub signs: Vec<f64>,
    /// How many of those signs are 0.
    off_axis: usize,
    /// Each ion's Bloch vector as the block began. None once an earlier block has entangled them.
    start: Option<Vec<[f64; 3]>>,
    /// Whether a pulse has acted in this block.
    pub is_coupled: bool,
}

impl Frames {
    pub fn new(ions: usize) -> Self {
        let start = Some(vec![[0.0, 0.0, 1.0]; ions]);
        Self {
            matrices: vec![IDENTITY; ions],
            signs: vec![1.0; ions],
            off_axis: 0,
            start,
            is_coupled: false,
        }
    }

    pub fn turn(&mut self, turn: &Turn) {
        let matrix = turn.matrix();
        for ion in turn.ions.iter(self.signs.len()) {
            let own = product(&matrix, &self.matrices[ion]);
            self.off_axis -= usize::from(self.signs[ion] == 0.0);
            self.signs[ion] =
                f64::from(own[1].norm_sqr() < ROUNDING) - f64::from(own[0].norm_sqr() < ROUNDING);
            self.off_axis += usize::from(self.signs[ion] == 0.0);
            self.matrices[ion] = own;
        }
    }

    /// Whether a pulse now would commute with the others of the block.
    pub fn keep_axis(&self) -> bool {
        self.off_axis == 0
    }

    /// An ion's Bloch vector as the block began; 0 once the ions are entangled.
    pub fn bloch_at_start(&self, ion: usize) -> [f64; 3] {
        self.start.as_ref().map_or([0.0; 3], |start| start[ion])
    }

    /// Turns a vector back into the frame in which the block began.
    pub fn at_start(&self, ion: usize, vector: [f64; 3]) -> [f64; 3] {
        let own = &self.matrices[ion];
        vector_of(product(&adjoint(own), &product(&matrix_of(vector), own)))
    }

    /// Begins a new block.
    pub fn restart(&mut self) {
        let is_coupled = std::mem::take(&mut self.is_coupled);
        self.start.take_if(|start| is_coupled && start.iter().any(|own| own[2].abs() < 1.0 - 1e-9));
        for (vector, own) in self.start.iter_mut().flatten().zip(&self.matrices) {
            *vector = vector_of(product(own, &product(&matrix_of(*vector), &adjoint(own))));
        }
        self.matrices.fill(IDENTITY);
        self.signs.fill(1.0);
        self.off_axis = 0;
    }
}
