//! The couplings still missing, in single precision, for the pattern search.

use std::array::from_fn;

use rayon::prelude::*;

use crate::support::random::Rng;
use crate::support::simd;
use crate::synth::setting::{Matrix, Setting};
use crate::synth::tabu::{CacheLine, LANES, Square, Vector, climb, fold_lanes};

/// Rows are shared among threads from this size on.
pub(super) const PARALLEL_IONS: usize = 256;
const ROWS_PER_TASK: usize = 64;

/// A multiple of one pulse's couplings.
#[derive(Clone)]
pub(super) struct Term {
    pub spins: Vector,
    pub setting: usize,
    pub weight: f64,
}

enum Shape {
    Uniform(f32),
    /// J, and `J ∘ R` as of the last pass.
    Shaped(Square, Square),
}

/// The residual matrix R. A pass over it is slow, so changes are queued and applied in the next
/// pass.
pub(super) struct Residual {
    matrix: Square,
    shapes: Vec<Shape>,
    pending: Vec<Term>,
}

impl Residual {
    pub fn new(residual: &Matrix, settings: &[Setting]) -> Self {
        let shape = |setting: &Setting| match setting {
            Setting::Uniform(sign) => Shape::Uniform(*sign as f32),
            Setting::Shaped(shape) => Shape::Shaped(Square::new(shape), Square::new(shape)),
        };
        Self {
            matrix: Square::new(residual),
            shapes: settings.iter().map(shape).collect(),
            pending: Vec::new(),
        }
    }

    pub fn add(&mut self, term: &Term, factor: f64) {
        self.pending.push(Term { weight: factor * term.weight, ..term.clone() });
    }

    /// Returns R with all queued changes applied.
    pub fn current_matrix(&mut self) -> Matrix {
        let n = self.matrix.n;
        self.apply_queued(&Vector::from_fn(n, |_| 0.0));
        let row = |ion| &bytemuck::cast_slice::<_, f32>(self.matrix.row(ion))[..n];
        Matrix::from_iterator(n, n, (0..n).flat_map(row).map(|&value| f64::from(value)))
    }

    /// Improves `spins` by tabu search, and returns their overlap with the residual. `field` must
    /// come from the latest call of [`Residual::field`] for this setting.
    pub fn improve(
        &self,
        setting: usize,
        spins: &mut Vector,
        mut field: Vector,
        bias: Option<Vector>,
        steps: usize,
        rng: &mut Rng,
    ) -> f64 {
        let bonus = |spins: &Vector| bias.as_ref().map_or(0.0, |bias| f64::from(bias.dot(spins)));
        let start = f64::from(field.dot(spins)) / 2.0 + bonus(spins);
        if let Some(bias) = &bias {
            field.values_mut().iter_mut().zip(bias.values()).for_each(|(it, bias)| *it += bias);
        }
        let (matrix, sign) = match &self.shapes[setting] {
            Shape::Uniform(sign) => (&self.matrix, *sign),
            Shape::Shaped(_, product) => (product, 1.0),
        };
        start + f64::from(climb(matrix, sign, spins, field, steps, rng)) - bonus(spins)
    }

    /// `(J ∘ R)·s`, given the `R·s` that [`Residual::apply_queued`] has just returned.
    pub fn field(&mut self, setting: usize, spins: &Vector, mut field: Vector) -> Vector {
        match &mut self.shapes[setting] {
            Shape::Uniform(sign) => field.values_mut().iter_mut().for_each(|value| *value *= *sign),
            Shape::Shaped(shape, product) => {
                for ((out, j), r) in
                    product.lines.iter_mut().zip(&shape.lines).zip(&self.matrix.lines)
                {
                    out.0 = from_fn(|lane| j.0[lane] * r.0[lane]);
                }
                field = product.field(spins);
            }
        }
        field
    }

    /// Applies the pending changes and returns `R·s`, in one pass.
    pub fn apply_queued(&mut self, spins: &Vector) -> Vector {
        let n = self.matrix.n;
        let (pending, shapes) = (std::mem::take(&mut self.pending), &self.shapes);
        let mut field = Vector::from_fn(n, |_| 0.0);
        let task = |(index, (rows, field)): (usize, (&mut [CacheLine], &mut [f32]))| {
            simd::vectorised!(|| update_rows(
                index * ROWS_PER_TASK,
                rows,
                field,
                &pending,
                shapes,
                spins
            ));
        };
        let span = ROWS_PER_TASK * n.div_ceil(LANES);
        let (rows, values) = (&mut self.matrix.lines, field.values_mut());
        if n >= PARALLEL_IONS {
            rows.par_chunks_mut(span)
                .zip(values.par_chunks_mut(ROWS_PER_TASK))
                .enumerate()
                .for_each(task);
        } else {
            rows.chunks_mut(span).zip(values.chunks_mut(ROWS_PER_TASK)).enumerate().for_each(task);
        }
        field
    }
}

#[inline(always)]
fn update_rows(
    first: usize,
    rows: &mut [CacheLine],
    field: &mut [f32],
    pending: &[Term],
    shapes: &[Shape],
    spins: &Vector,
) {
    // The usual case is two changes with uniform settings. They are applied in the loop of the
    // product.
    let (mut fused, mut count, mut others) = ([(0.0, spins); 2], 0, Vec::new());
    for term in pending {
        match &shapes[term.setting] {
            Shape::Uniform(sign) if count < fused.len() => {
                fused[count] = (sign * term.weight as f32, &term.spins);
                count += 1;
            }
            shape @ (Shape::Uniform(_) | Shape::Shaped(..)) => others.push((term, shape)),
        }
    }
    for ((ion, row), field) in (first..).zip(rows.chunks_exact_mut(spins.0.len())).zip(field) {
        for &(term, shape) in &others {
            let scale = term.weight as f32 * term.spins.values()[ion];
            match shape {
                Shape::Uniform(sign) => {
                    for (r, s) in row.iter_mut().zip(&term.spins.0) {
                        r.0 = from_fn(|lane| r.0[lane] + scale * sign * s.0[lane]);
                    }
                }
                Shape::Shaped(shape, _) => {
                    for ((r, s), j) in row.iter_mut().zip(&term.spins.0).zip(shape.row(ion)) {
                        r.0 = from_fn(|lane| r.0[lane] + scale * s.0[lane] * j.0[lane]);
                    }
                }
            }
        }
        let [(x, a), (y, b)] = fused;
        let (x, y) = (x * a.values()[ion], y * b.values()[ion]);
        let mut sums = [0.0; LANES];
        for ((r, s), (a, b)) in row.iter_mut().zip(&spins.0).zip(a.0.iter().zip(&b.0)) {
            let updated: [f32; LANES] = from_fn(|lane| r.0[lane] + x * a.0[lane] + y * b.0[lane]);
            sums = from_fn(|lane| sums[lane] + updated[lane] * s.0[lane]);
            r.0 = updated;
        }
        let diagonal = std::mem::take(&mut row[ion / LANES].0[ion % LANES]);
        *field = fold_lanes(sums) - diagonal * spins.values()[ion];
    }
}
