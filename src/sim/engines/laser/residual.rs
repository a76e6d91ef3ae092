//! The part of the Hamiltonian that the moving frame does not absorb, and one-ion operators in that
//! frame.
//!
//! In the Ising basis, with `F + iG` the light and S the shift of the qubit, an ion has
//! `−ΩF(Y cos kx + Z sin kx) + S·X` under Mølmer–Sørensen, and `ΩZ(F sin kx − G cos kx) + S·Z`
//! under a dipole force. There is no expansion in η and no rotating-wave approximation.

use super::frame::{Clock, Frame};
use super::levels::{Levels, Workspace};
use super::trap::Trap;
use crate::sim::kernel::{
    Complex, LANE_BITS, Lanes, Pack, fill_linear, fill_product, index_bits, pack_count, packwise,
    spin, vectorised,
};

/// Adds the Fock states of one pack to `state`, with the spin of `ion` flipped.
#[inline(always)]
pub(super) fn add_flipped(ion: usize, pack: usize, from: &[Pack], state: &mut [Pack]) {
    let other = pack ^ ((1 << ion) >> LANE_BITS);
    for (sum, term) in packwise(state[other * from.len()..].iter_mut().zip(from)) {
        *sum = *sum + term.flipped_at(ion);
    }
}

/// `up` in the lanes of a pack where an ion's spin is +1, and `down` in the others.
pub(super) fn by_spin(ion: usize, pack: usize, [up, down]: [Complex; 2]) -> Pack {
    let sign = spin(ion, pack);
    Pack::from_fn(|lane| if sign.0[lane] > 0.0 { up } else { down })
}

/// A state holds, for each pack of spin states, all its Fock states in a row.
pub(super) struct Operators<'t> {
    trap: &'t Trap,
    levels: &'t Levels,
    work: Workspace,
    /// For each link, the matrix element of the lowering part of kx, and of the displacement by a
    /// flip.
    position: Vec<Complex>,
    displacement: Vec<Complex>,
    /// By pack: kx from the other spins, its exponential, and the factor of a flip from spin +1.
    offsets: Vec<Lanes>,
    waves: Vec<Pack>,
    factors: Vec<Pack>,
    vectors: [Vec<Pack>; 2],
}

/// The length of an array that has a number for each spin.
const MAX_SPINS: usize = 16;

impl<'t> Operators<'t> {
    pub fn new(trap: &'t Trap, levels: &'t Levels) -> Self {
        let packs = pack_count(trap.ions);
        Self {
            trap,
            levels,
            work: Workspace::new(levels),
            position: Vec::new(),
            displacement: Vec::new(),
            offsets: vec![Lanes::ZERO; packs],
            waves: vec![Pack::ZERO; packs],
            factors: vec![Pack::ZERO; packs],
            vectors: std::array::from_fn(|_| vec![Pack::ZERO; levels.count()]),
        }
    }

    /// Fills `table` with `scale·exp(i Σ angles_j s_j)`, where the last spin is +1.
    #[inline(always)]
    fn tabulate(table: &mut [Pack], scale: f64, angles: &[f64]) {
        let (ions, mut phases) = (angles.len() - 1, [Complex::ONE; MAX_SPINS]);
        for (phase, &angle) in phases.iter_mut().zip(angles).filter(|it| *it.1 != 0.0) {
            *phase = Complex::cis(angle);
        }
        let common = std::mem::replace(&mut phases[ions], Complex::ONE);
        fill_product(table, common * scale, &phases[..index_bits(ions)]);
    }

    /// Flipping spin σ changes the frame but not the true motion, so it acts on the Fock states as
    /// `D(2σA)` with a phase.
    #[inline(always)]
    fn prepare_flip(&mut self, frame: &Frame, ion: usize) {
        let (mut angles, mut distance) = ([0.0; MAX_SPINS], 0.0);
        let angles = &mut angles[..=self.trap.ions];
        for each in frame.displacements() {
            distance += each[ion].norm_sqr();
            angles
                .iter_mut()
                .zip(each)
                .for_each(|(sum, other)| *sum += (each[ion] * other.conj()).im);
        }
        for (other, angle) in angles.iter_mut().enumerate() {
            *angle = if other == ion { 0.0 } else { 2.0 * (*angle - frame.angle(ion, other)) };
        }
        Self::tabulate(&mut self.factors, (-2.0 * distance).exp(), angles);
        let entry = |oscillator: usize| 2.0 * frame.displacement(oscillator, ion).conj();
        self.levels.entries(entry, &mut self.displacement);
    }

    /// Adds `(down·|1⟩⟨0| + up·|0⟩⟨1|) state` to `sum`. Returns the weight that passes the cut-off.
    pub fn add_flip(
        &mut self,
        frame: &Frame,
        ion: usize,
        [up, down]: [Complex; 2],
        state: &[Pack],
        sum: &mut [Pack],
    ) -> f64 {
        self.prepare_flip(frame, ion);
        let (mut lost, vector) = (Lanes::ZERO, &mut self.vectors[0]);
        for (pack, own) in state.chunks_exact(self.levels.count()).enumerate() {
            let (sign, factor) = (spin(ion, pack), self.factors[pack]);
            let entry = by_spin(ion, pack, [down, up]);
            for (to, from) in vector.iter_mut().zip(own) {
                lost = lost + (*from * entry).norm_sqr();
                *to = *from * entry * Pack { re: factor.re, im: factor.im * sign };
            }
            self.levels.lower_fully(&self.displacement, sign * -1.0, vector, &mut self.work);
            self.levels.raise_fully(&self.displacement, sign, vector, &mut self.work);
            lost = vector.iter().fold(lost, |lost, kept| lost - kept.norm_sqr());
            add_flipped(ion, pack, vector, sum);
        }
        lost.sum().max(0.0)
    }

    /// Writes `V state`. `shifts` holds each ion's S in rad/s, which is complex where it damps.
    pub fn residual(
        &mut self,
        frame: &Frame,
        clock: &Clock,
        shifts: &[Complex],
        state: &[Pack],
        out: &mut [Pack],
    ) {
        vectorised!(|| {
            for pack in packwise(&mut *out) {
                *pack = Pack::ZERO;
            }
            for (ion, &shift) in shifts.iter().enumerate() {
                self.add_ion(frame, clock, ion, shift, state, out);
            }
        });
    }

    #[inline(always)]
    fn add_ion(
        &mut self,
        frame: &Frame,
        clock: &Clock,
        ion: usize,
        shift: Complex,
        state: &[Pack],
        out: &mut [Pack],
    ) {
        let (trap, levels, count) = (self.trap, self.levels, self.levels.count());
        let lowering = |index: usize| clock.phase(index).conj() * trap.oscillators[index].eta[ion];
        levels.entries(lowering, &mut self.position);
        let (mut offsets, mut own) = ([0.0; MAX_SPINS], Complex::ZERO);
        for (index, each) in frame.displacements().enumerate() {
            let twice = 2.0 * lowering(index);
            own += twice * each[ion];
            offsets.iter_mut().zip(each).for_each(|(sum, other)| *sum += (twice * other).re);
        }
        offsets[ion] = 0.0;
        Self::tabulate(&mut self.waves, 1.0, &offsets[..=trap.ions]);
        let common = std::mem::take(&mut offsets[trap.ions]);
        fill_linear(&mut self.offsets, common, &offsets[..index_bits(trap.ions)]);

        let light = clock.light(ion) * (trap.rabi[ion] * trap.debye_waller[ion]);
        let (sin, cos) =
            if trap.transverse { frame.carrier_angle(trap, ion).sin_cos() } else { (0.0, 1.0) };
        // Along the axis: Z·(a(sin kx − kx) + b(cos kx − 1) + c), in normal order.
        let (a, b, c) = match trap.transverse {
            true => (-light.re * cos, 0.0, -shift * sin),
            false => (light.re, -light.im, shift),
        };
        let (own_wave, one) = (Complex::cis(own.re), Lanes::splat(1.0));
        let packs = state.chunks_exact(count).zip(out.chunks_exact_mut(count)).enumerate();
        for (pack, (from, to)) in packwise(packs) {
            let sign = spin(ion, pack);
            let wave =
                self.waves[pack] * Pack { re: Lanes::splat(own_wave.re), im: sign * own_wave.im };
            let (a, b, x) = (sign * a, sign * b, self.offsets[pack] + sign * own.re);
            let (even, odd) = (a * wave.im + b * wave.re, a * wave.re - b * wave.im);
            let derivatives =
                [even - a * x - b + sign * c.re, odd - a, even * -1.0, odd * -1.0, even, odd];
            levels.add_function(&self.position, &derivatives, from, to, &mut self.work);
            if c.im != 0.0 {
                for (to, from) in packwise(to.iter_mut().zip(from)) {
                    *to = *to + *from * Pack { re: Lanes::ZERO, im: sign * c.im };
                }
            }
        }
        if !trap.transverse {
            return;
        }

        // Across the axis: Y·p(cos kx − 1) + X·(q sin kx + r). Putting the flip's displacement into
        // normal order replaces the ion's own part of kx by an imaginary term.
        self.prepare_flip(frame, ion);
        let (p, q, r) = (-light.re, -light.re * sin, shift * cos);
        let grown = own.im.exp();
        let (cosh, sinh) = ((grown + grown.recip()) / 2.0, (grown - grown.recip()) / 2.0);
        let (of_y, of_x) = (p * cosh + q * sinh, p * sinh + q * cosh);
        let [lowered, flipped] = &mut self.vectors;
        for (pack, from) in packwise(state.chunks_exact(count).enumerate()) {
            let (sign, wave, factor) = (spin(ion, pack), self.waves[pack], self.factors[pack]);
            let factor = Pack { re: factor.re, im: factor.im * sign };
            let even = factor * Pack { re: wave.im * of_x, im: sign * wave.re * of_y };
            let odd = factor * Pack { re: wave.re * of_x, im: sign * wave.im * -of_y };
            let constant = factor * Pack { re: one * r.re, im: one * r.im - sign * p };
            let derivatives = [even + constant, odd, even * -1.0, odd * -1.0, even, odd];
            for ((lowered, flipped), from) in
                packwise(lowered.iter_mut().zip(&mut *flipped).zip(from))
            {
                (*lowered, *flipped) = (*from, Pack::ZERO);
            }
            levels.lower_fully(&self.displacement, sign * -1.0, lowered, &mut self.work);
            levels.add_function(&self.position, &derivatives, lowered, flipped, &mut self.work);
            levels.raise_fully(&self.displacement, sign, flipped, &mut self.work);
            add_flipped(ion, pack, flipped, out);
        }
    }
}
