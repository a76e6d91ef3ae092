//! Matrix products, blocked for the caches as in Goto and van de Geijn (ACM TOMS 34, 2008).

use std::array::from_fn;
use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::vector::column;
use crate::support::simd;

/// The rows and columns of the tile of the result that is held in registers.
const HEIGHT: usize = 8;
const WIDTH: usize = 4;
/// How many terms are summed in one pass, chosen so that a strip stays in the L1 cache.
const DEPTH: usize = 256;
/// How many strips of the left factor are used at a time, chosen so that they stay in the L2 cache.
const CACHED_STRIPS: usize = 12;
/// A product of more multiplications than this is shared among the threads, in tasks of so many columns.
const SHARED_WORK: usize = 8_000_000;
const TASK_COLUMNS: usize = 4 * HEIGHT;

/// Which entries of a result are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Whole,
    /// The entries on and below the diagonal. Some entries just above it are changed too.
    Lower,
}

/// A factor of a product, copied into strips of [`HEIGHT`] rows that are each read in order.
#[derive(Clone, Default)]
pub(crate) struct Strips {
    rows: usize,
    depth: usize,
    data: Vec<[f64; HEIGHT]>,
}

impl Strips {
    pub fn whole(matrix: &DMatrix<f64>) -> Self {
        Self::of(matrix, 0..matrix.nrows(), 0..matrix.ncols())
    }

    pub fn whole_transposed(matrix: &DMatrix<f64>) -> Self {
        Self::transposing(matrix, 0..matrix.nrows(), 0..matrix.ncols())
    }

    /// A part of `matrix`.
    pub fn of(matrix: &DMatrix<f64>, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::gathered(matrix, rows, columns)
    }

    pub fn of_columns(matrix: &DMatrix<f64>, columns: &[usize]) -> Self {
        Self::gathered(matrix, 0..matrix.nrows(), columns.iter().copied())
    }

    fn gathered(
        matrix: &DMatrix<f64>,
        rows: Range<usize>,
        columns: impl ExactSizeIterator<Item = usize>,
    ) -> Self {
        let mut strips = Self::zeros(rows.len(), columns.len());
        for (k, index) in columns.enumerate() {
            let (whole, rest) = column(matrix, index)[rows.clone()].as_chunks::<HEIGHT>();
            for (strip, values) in whole.iter().enumerate() {
                strips.data[strip * strips.depth + k] = *values;
            }
            if !rest.is_empty() {
                strips.data[whole.len() * strips.depth + k] =
                    from_fn(|row| rest.get(row).copied().unwrap_or(0.0));
            }
        }
        strips
    }

    /// The transpose of a part of `matrix`.
    pub fn transposing(matrix: &DMatrix<f64>, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut strips = Self::zeros(columns.len(), rows.len());
        for (row, index) in columns.enumerate() {
            let strip = &mut strips.data[row / HEIGHT * strips.depth..];
            for (slot, &value) in strip.iter_mut().zip(&column(matrix, index)[rows.clone()]) {
                slot[row % HEIGHT] = value;
            }
        }
        strips
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    fn zeros(rows: usize, depth: usize) -> Self {
        Self { rows, depth, data: vec![[0.0; HEIGHT]; rows.div_ceil(HEIGHT) * depth] }
    }

    /// Multiplies each column by its own factor, or every column by the same one if only one is
    /// given.
    pub fn scaled(mut self, factors: &[f64]) -> Self {
        for (values, factor) in self.data.iter_mut().zip(factors.iter().cycle()) {
            *values = values.map(|value| value * factor);
        }
        self
    }

    #[inline(always)]
    fn strip(&self, index: usize, terms: &Range<usize>) -> &[[f64; HEIGHT]] {
        &self.data[index * self.depth..][terms.clone()]
    }
}

/// `a·b`.
pub(crate) fn times(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    product(&Strips::whole(a), &Strips::whole_transposed(b), Part::Whole)
}

/// `aᵀ·b`.
pub(crate) fn transpose_times(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let [a, b] = [a, b].map(Strips::whole_transposed);
    product(&a, &b, Part::Whole)
}

/// `a·bᵀ`, or its lower part.
pub(crate) fn times_transpose(a: &DMatrix<f64>, b: &DMatrix<f64>, part: Part) -> DMatrix<f64> {
    product(&Strips::whole(a), &Strips::whole(b), part)
}

/// `a·bᵀ`, or its lower part.
pub(crate) fn product(a: &Strips, b: &Strips, part: Part) -> DMatrix<f64> {
    let mut result = DMatrix::zeros(a.rows, b.rows);
    add_product(result.as_mut_slice(), a.rows, a, b, part);
    result
}

/// Adds `a·bᵀ` to the matrix whose columns start `stride` apart in `result`.
pub(crate) fn add_product(result: &mut [f64], stride: usize, a: &Strips, b: &Strips, part: Part) {
    assert_eq!(a.depth, b.depth);
    if a.rows * b.rows * a.depth <= SHARED_WORK {
        return add_columns(result, stride, [a, b], 0..b.rows, part);
    }
    let task = |(result, first): (&mut [f64], usize)| {
        add_columns(result, stride, [a, b], first..b.rows.min(first + TASK_COLUMNS), part);
    };
    let firsts = (0..b.rows).into_par_iter().step_by(TASK_COLUMNS);
    result.par_chunks_mut(stride * TASK_COLUMNS).zip(firsts).for_each(task);
}

/// `result` starts at the first of these columns.
fn add_columns(
    result: &mut [f64],
    stride: usize,
    [a, b]: [&Strips; 2],
    columns: Range<usize>,
    part: Part,
) {
    let strips = a.rows.div_ceil(HEIGHT);
    for start in (0..a.depth).step_by(DEPTH) {
        let terms = start..(start + DEPTH).min(a.depth);
        for first in (0..strips).step_by(CACHED_STRIPS) {
            for left in columns.clone().step_by(WIDTH) {
                let top = if part == Part::Lower { first.max(left / HEIGHT) } else { first };
                let right = b.strip(left / HEIGHT, &terms);
                for strip in top..(first + CACHED_STRIPS).min(strips) {
                    let sums = tile(a.strip(strip, &terms), right, left % HEIGHT / WIDTH);
                    let rows = HEIGHT.min(a.rows - strip * HEIGHT);
                    for (index, sums) in (left - columns.start..columns.len()).zip(&sums) {
                        let values = &mut result[index * stride + strip * HEIGHT..][..rows];
                        match values.first_chunk_mut::<HEIGHT>() {
                            Some(values) => *values = from_fn(|row| values[row] + sums[row]),
                            None => values.iter_mut().zip(sums).for_each(|(it, sum)| *it += sum),
                        }
                    }
                }
            }
        }
    }
}

/// The product of the strip `a` with one half of the strip `b`.
#[inline(never)]
fn tile(a: &[[f64; HEIGHT]], b: &[[f64; HEIGHT]], half: usize) -> [[f64; HEIGHT]; WIDTH] {
    simd::vectorised!(|| {
        let mut sums = [[0.0; HEIGHT]; WIDTH];
        for (a, b) in a.iter().zip(b) {
            let b = &b.as_chunks::<WIDTH>().0[half % 2];
            for (sums, b) in sums.iter_mut().zip(b) {
                for (sum, a) in sums.iter_mut().zip(a) {
                    *sum += a * b;
                }
            }
        }
        sums
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_whole_numbers_are_exact_at_every_edge_of_the_blocking() {
        for (rows, columns, depth) in
            [(1, 1, 1), (7, 5, 3), (101, 13, 260), (8, 4, 0), (301, 270, 259)]
        {
            let a = DMatrix::from_fn(rows, depth, |i, k| ((3 * i + 5 * k) % 11) as f64 - 4.0);
            let b = DMatrix::from_fn(columns, depth, |j, k| ((7 * j + k * k) % 13) as f64);
            let expected = &a * b.transpose();
            assert_eq!(times_transpose(&a, &b, Part::Whole), expected);
            assert_eq!(times(&a, &b.transpose()), expected);
            assert_eq!(transpose_times(&a.transpose(), &b.transpose()), expected);
            let lower = times_transpose(&a, &b, Part::Lower);
            assert_eq!(lower.lower_triangle(), expected.lower_triangle());
        }
    }
}
