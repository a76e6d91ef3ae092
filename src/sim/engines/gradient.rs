//! Noiseless QAOA with the gradient of all its angles, by the adjoint method.

use std::f64::consts::FRAC_PI_2;

use super::register::{Register, sums};
use super::shot::State;
use crate::device::Axis;
use crate::graph::Edge;
use crate::physics::angles::{Angles, Table};
use crate::physics::turn::rotation;
use crate::sim::kernel::series::flips;
use crate::sim::kernel::{Lanes, Pack, Quadratic, index_bits};
use crate::sim::results::energy::random_cut;
use crate::support::error::Result;
use crate::support::memory;

/// A problem, and the couplings with which its QAOA state is made.
pub(crate) struct IdealQaoa {
    ions: usize,
    couplings: Angles,
    fields: Vec<f64>,
    /// By bit string: its value, and its energy under the couplings.
    values: Vec<Lanes>,
    energies: Vec<Lanes>,
}

impl IdealQaoa {
    /// The state is made with the `compiled` couplings and the `fields`, which may be empty, and is
    /// valued on `problem` and those fields.
    pub fn new(ions: usize, problem: &[Edge], compiled: &[Edge], fields: &[f64]) -> Result<Self> {
        memory::ensure(&format!("the gradient on {ions} ions"), 56.0 * (ions as f64).exp2())?;
        let (weights, couplings) =
            (Table::of_edges(ions, problem), Table::of_edges(ions, compiled));
        let values = Quadratic::new(ions, random_cut(problem), |u, v| -weights.get(u, v) / 2.0);
        let energies = Quadratic::new(ions, 0.0, |u, v| couplings.get(u, v));
        Ok(Self {
            ions,
            values: values.with_fields(fields.iter().map(|field| -field / 2.0)).table(),
            energies: energies.with_fields(fields.iter().copied()).table(),
            couplings: Angles::each(couplings),
            fields: fields.to_vec(),
        })
    }

    fn cost(&self, register: &mut Register, gamma: f64) -> Result<()> {
        register.couple(&self.couplings, gamma)?;
        for (ion, field) in self.fields.iter().enumerate() {
            register.apply(ion, &rotation(Axis::Z, 2.0 * gamma * field));
        }
        Ok(())
    }

    fn mix(&self, register: &mut Register, beta: f64) {
        let turn = rotation(Axis::X, 2.0 * beta);
        (0..self.ions).for_each(|ion| register.apply(ion, &turn));
    }

    /// `Σc/2 − ⟨Σ c ZZ + Σ h Z⟩/2`, and its derivatives by each γ and then each β. It takes about as
    /// long as four runs.
    pub fn value_and_gradient(&self, gamma: &[f64], beta: &[f64]) -> Result<(f64, Vec<f64>)> {
        let poll = || Ok(());
        let mut state = Register::new(self.ions, &poll);
        state.may_fold &= self.fields.iter().all(|&field| field == 0.0);
        (0..self.ions).for_each(|ion| state.apply(ion, &rotation(Axis::Y, FRAC_PI_2)));
        for (&gamma, &beta) in gamma.iter().zip(beta) {
            self.cost(&mut state, gamma)?;
            self.mix(&mut state, beta);
        }
        let mut costate = state.times_diagonal(&self.values)?;
        let (amplitudes, parity) = state.flush_folded()?;
        let copies = if parity.is_some() { 2.0 } else { 1.0 };
        let [value] =
            sums(amplitudes.len(), |index| [amplitudes[index].norm_sqr() * self.values[index]]);
        let mut rates = vec![1.0; self.ions];
        rates.resize(index_bits(self.ions) - usize::from(parity.is_some()), 0.0);
        let mut gradient = vec![0.0; 2 * gamma.len()];
        for layer in (0..gamma.len()).rev() {
            let undo = |register: &mut Register| {
                gamma.get(layer + 1).map_or(Ok(()), |gamma| self.cost(register, -gamma))?;
                self.mix(register, -beta[layer]);
                register.flush_folded().map(|_| ())
            };
            undo(&mut state)?;
            undo(&mut costate)?;
            // Each generator commutes with its own step, so both derivatives can be read between
            // the cost step and the mixer.
            let ((ket, parity), (bra, _)) = (state.flush_folded()?, costate.flush_folded()?);
            let [of_cost, of_mixer] = sums(
                ket.len(),
                #[inline(always)]
                |index| {
                    let imaginary = |ket: Pack| bra[index].re * ket.im - bra[index].im * ket.re;
                    let (own, mut mixed) = (imaginary(ket[index]), flips(ket, index, &rates));
                    if let Some(parity) = parity {
                        mixed = mixed + ket[ket.len() - 1 - index].reversed() * parity;
                    }
                    [own * self.energies[index], imaginary(mixed)]
                },
            );
            gradient[layer] = 2.0 * copies * of_cost;
            gradient[gamma.len() + layer] = 2.0 * copies * of_mixer;
        }
        Ok((copies * value, gradient))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qaoa::closed_form::OneLayer;
    use crate::synth::pairs;

    fn edges(ions: usize, shift: f64) -> Vec<Edge> {
        pairs(ions)
            .filter(|(u, v)| (u + 2 * v) % 3 > 0)
            .map(|(u, v)| (u, v, ((u * 7 + v) as f64 + shift).sin()))
            .collect()
    }

    #[test]
    fn one_layer_agrees_with_the_closed_form() {
        for ions in [2, 7, 16] {
            let (problem, compiled) = (edges(ions, 0.0), edges(ions, 0.2));
            for fields in [Vec::new(), (0..ions).map(|ion| (ion as f64).cos()).collect()] {
                let qaoa = IdealQaoa::new(ions, &problem, &compiled, &fields).unwrap();
                let terms =
                    OneLayer::new(ions, &problem, &compiled).with_fields(&fields).field_terms(0.3);
                let (beta, least) = terms.best();
                let (value, gradient) = qaoa.value_and_gradient(&[0.3], &[beta]).unwrap();
                assert!((value - (random_cut(&problem) - least / 2.0)).abs() < 1e-11, "{ions}");
                assert!(gradient[1].abs() < 1e-6, "{gradient:?}");
            }
        }
    }

    #[test]
    fn the_gradient_agrees_with_differences() {
        let fields: Vec<f64> = (0..9).map(|ion| 0.4 + 0.3 * f64::from(ion)).collect();
        for fields in [&[][..], &fields] {
            let qaoa = IdealQaoa::new(9, &edges(9, 0.0), &edges(9, 0.2), fields).unwrap();
            let at = |it: &[f64]| qaoa.value_and_gradient(&it[..3], &it[3..]).unwrap();
            let angles = [0.2, 0.3, 0.45, -0.5, -FRAC_PI_2, -0.2];
            for (index, slope) in at(&angles).1.into_iter().enumerate() {
                let moved = |by: f64| {
                    at(&std::array::from_fn::<_, 6, _>(|k| {
                        angles[k] + if k == index { by } else { 0.0 }
                    }))
                    .0
                };
                assert!((slope - (moved(1e-5) - moved(-1e-5)) / 2e-5).abs() < 1e-6, "{index}");
            }
        }
    }
}
