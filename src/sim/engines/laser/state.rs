//! The ions and their motion through one trajectory.

use std::f64::consts::PI;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::frame::{Clock, Frame};
use super::levels::Levels;
use super::residual::{Operators, add_flipped, by_spin};
use super::trace::SpinDensity;
use super::trap::{Drive, Trap};
use crate::device::Axis;
use crate::physics::turn::{IDENTITY, product, rotation};
use crate::sim::engines::shot::{Shot, State};
use crate::sim::kernel::{Complex, Lanes, Matrix, Pack, pack_count, packwise, vectorised};
use crate::sim::model::Pulse;
use crate::support::error::Result;
use crate::support::random::Rng;

/// Heating kicks the mode once in so many steps, which is about once in each period.
const KICK_STEPS: usize = 16;
/// A stretch between two turns by a field about x covers this angle of the detuning.
const FIELD_STRETCH_RAD: f64 = 0.2;

pub(super) struct SpinsAndModes<'t> {
    trap: &'t Trap,
    levels: &'t Levels,
    operators: Operators<'t>,
    frame: Frame,
    amplitudes: Vec<Pack>,
    spare: [Vec<Pack>; 2],
    /// The one-ion operators since the last pulse, which are not yet applied.
    deferred: Vec<Matrix>,
    /// The quanta that heating adds each second, its random stream, and the time of its last kick.
    heating: Option<(f64, Rng, f64)>,
    /// The greatest population so far at the cut-off, and the total that has passed it.
    at_cut_off: f64,
    lost: f64,
    poll: &'t (dyn Fn() -> Result<()> + Sync),
}

impl<'t> SpinsAndModes<'t> {
    pub fn new(
        trap: &'t Trap,
        levels: &'t Levels,
        heating: Option<(f64, Rng)>,
        poll: &'t (dyn Fn() -> Result<()> + Sync),
    ) -> Self {
        let zeros = vec![Pack::ZERO; pack_count(trap.ions) * levels.count()];
        Self {
            trap,
            levels,
            operators: Operators::new(trap, levels),
            frame: Frame::new(trap),
            spare: [zeros.clone(), zeros.clone()],
            amplitudes: zeros,
            deferred: vec![IDENTITY; trap.ions],
            heating: heating.map(|(rate, rng)| (rate, rng, 0.0)),
            at_cut_off: 0.0,
            lost: 0.0,
            poll,
        }
    }

    /// The population that has reached the cut-off or passed it.
    pub fn leak(&self) -> f64 {
        (self.at_cut_off + self.lost).min(1.0)
    }

    /// The unnormalised state of the spins.
    pub fn spins(&self) -> SpinDensity {
        let mut density =
            SpinDensity::new(self.trap.ions, self.levels, &self.frame, &self.amplitudes);
        self.deferred.iter().enumerate().for_each(|(ion, matrix)| density.apply(ion, matrix));
        density
    }

    fn weight(&self) -> f64 {
        self.amplitudes.iter().fold(Lanes::ZERO, |sum, pack| sum + pack.norm_sqr()).sum()
    }

    /// Writes the state after a one-ion operator to the first spare vector. Returns the weight that
    /// passes the cut-off.
    fn write_image(&mut self, ion: usize, [a, b, c, d]: Matrix) -> f64 {
        let (count, image) = (self.levels.count(), &mut self.spare[0]);
        let rows = image.chunks_mut(count).zip(self.amplitudes.chunks(count));
        for (pack, (to, from)) in rows.enumerate() {
            let entry = by_spin(ion, pack, [a, d]);
            to.iter_mut().zip(from).for_each(|(to, from)| *to = *from * entry);
        }
        self.operators.add_flip(&self.frame, ion, [b, c], &self.amplitudes, image)
    }

    /// Applies an ion's deferred operator. If that is closer to a flip than to the identity, the
    /// frame is flipped too, which keeps the Fock states low.
    fn flush(&mut self, ion: usize) {
        let (count, [next, _]) = (self.levels.count(), &mut self.spare);
        let [mut a, mut b, mut c, mut d] = std::mem::replace(&mut self.deferred[ion], IDENTITY);
        if b.norm_sqr() + c.norm_sqr() > a.norm_sqr() + d.norm_sqr() {
            next.fill(Pack::ZERO);
            for (pack, own) in self.amplitudes.chunks(count).enumerate() {
                add_flipped(ion, pack, own, next);
            }
            std::mem::swap(&mut self.amplitudes, next);
            self.frame.flip(ion);
            (a, b, c, d) = (b, a, d, c);
        }
        let lost = self.write_image(ion, [a, b, c, d]);
        std::mem::swap(&mut self.amplitudes, &mut self.spare[0]);
        self.lost += lost / (self.weight() + lost);
    }

    /// The rotation of an ion by the carrier so far in this pulse. Sign −1 gives its inverse.
    fn carrier(&self, ion: usize, sign: f64) -> Matrix {
        let axis = if self.trap.transverse { Axis::Y } else { Axis::Z };
        rotation(axis, -sign * self.frame.carrier_angle(self.trap, ion))
    }

    /// A noisy electric field moves the centre-of-mass mode in a random walk.
    fn heat_until(&mut self, now_s: f64) {
        let Some((rate, rng, last_s)) = &mut self.heating else { return };
        let spread = (*rate * (now_s - *last_s).max(0.0) / 2.0).sqrt();
        let kick = Complex::new(rng.sample(StandardNormal), rng.sample(StandardNormal));
        *last_s = now_s;
        self.frame.kick(self.trap, kick * spread);
    }

    /// Plays a share of a pulse, of which the share `before` has been played. Only a field along lab z is included.
    fn play(
        &mut self,
        shot: &Shot,
        pulse: &Pulse,
        drive: &Drive,
        [before, share]: [f64; 2],
    ) -> Result<()> {
        let Shot { evolution, gain, .. } = *shot;
        let [before_s, length_s] = [before, share].map(|share| share * drive.duration_s);
        if before_s == 0.0 {
            self.frame.areas_s.fill(0.0);
        }
        for ion in 0..self.trap.ions {
            self.apply(ion, &self.carrier(ion, -1.0));
            self.flush(ion);
        }
        let steps = 2 * (length_s * self.trap.step_rate(drive) / 2.0).ceil().max(1.0) as usize;
        let clock = Clock::new(self.trap, drive, gain, before_s, length_s / steps as f64);
        let along_z = if self.trap.transverse { drive.field } else { 0.0 };
        let fields: Vec<Complex> = (0..self.trap.ions)
            .map(|ion| Complex::I * shot.exponent(ion, 1.0, Some(pulse)) + along_z)
            .collect();
        let stark = PI * evolution.noise.stark_shift_hz;
        self.integrate(clock, drive.start_s + before_s, steps, stark, &fields)?;
        self.deferred = (0..self.trap.ions).map(|ion| self.carrier(ion, 1.0)).collect();
        let [far, near] = self.levels.outermost.each_ref().map(|levels| {
            let rows = self.amplitudes.chunks(self.levels.count());
            let packs = rows.flat_map(|row| levels.iter().map(|&level| row[level].norm_sqr()));
            packs.fold(Lanes::ZERO, |sum, own| sum + own).sum() / self.weight()
        });
        // A far mode is driven weakly, so the chance of a second phonon is that of the first, squared.
        self.at_cut_off = self.at_cut_off.max(near + far * far);
        Ok(())
    }

    /// Gragg's leapfrog rule, which takes one product with the Hamiltonian for each step.
    fn integrate(
        &mut self,
        mut clock: Clock,
        start_s: f64,
        steps: usize,
        stark: f64,
        fields: &[Complex],
    ) -> Result<()> {
        let mut shifts = fields.to_vec();
        self.spare[0].copy_from_slice(&self.amplitudes);
        for step in 0..=steps {
            if step % KICK_STEPS == 0 {
                self.heat_until(start_s + step as f64 * clock.step_s);
            }
            if step % 1024 == 0 {
                (self.poll)()?;
            }
            for (ion, (shift, field)) in shifts.iter_mut().zip(fields).enumerate() {
                *shift = field + stark * clock.light(ion).norm_sqr();
            }
            let [earlier, rate] = &mut self.spare;
            self.operators.residual(&self.frame, &clock, &shifts, &self.amplitudes, rate);
            let span_s = clock.step_s * if step == 0 || step == steps { 1.0 } else { 2.0 };
            vectorised!(|| {
                for (sum, rate) in packwise(earlier.iter_mut().zip(&*rate)) {
                    *sum = *sum + Pack { re: rate.im * span_s, im: rate.re * -span_s };
                }
                if step < steps {
                    self.frame.advance(self.trap, &mut clock);
                }
            });
            std::mem::swap(&mut self.amplitudes, earlier);
        }
        for (own, other) in self.amplitudes.iter_mut().zip(&self.spare[0]) {
            *own = (*own + *other) * 0.5;
        }
        Ok(())
    }
}

impl State for SpinsAndModes<'_> {
    fn reset(&mut self) {
        self.amplitudes.fill(Pack::ZERO);
        self.amplitudes[0].re.0[0] = 1.0;
    }

    fn apply(&mut self, ion: usize, matrix: &Matrix) {
        self.deferred[ion] = product(matrix, &self.deferred[ion]);
    }

    fn pulse(&mut self, shot: &Shot, pulse: &Pulse, before: f64, share: f64) -> Result<()> {
        let Some(drive) = Drive::of(shot.evolution, pulse) else { return Ok(()) };
        if drive.field == 0.0 || self.trap.transverse {
            return self.play(shot, pulse, &drive, [before, share]);
        }
        // Beside a dipole force the field is a microwave drive about x, which acts between short stretches.
        let fastest = drive
            .tones
            .iter()
            .map(|tone| 2.0 * PI * tone.detuning_hz.abs())
            .fold(drive.field.abs(), f64::max);
        let stretches = (share * drive.duration_s * fastest / FIELD_STRETCH_RAD).ceil().max(1.0);
        let (each, ions) = (share / stretches, self.trap.ions);
        let half = rotation(Axis::X, drive.field * each * drive.duration_s);
        for index in 0..stretches as usize {
            (0..ions).for_each(|ion| self.apply(ion, &half));
            self.play(shot, pulse, &drive, [before + index as f64 * each, each])?;
            (0..ions).for_each(|ion| self.apply(ion, &half));
        }
        Ok(())
    }

    fn populations(&mut self, ion: usize) -> Result<[f64; 2]> {
        // With M the deferred operator, these are the means of M†|k⟩⟨k|M. The other ions' deferred
        // operators are unitary within a pulse.
        let [a, b, c, d] = self.deferred[ion];
        Ok([[a, b], [c, d]].map(|[zero, one]| {
            let [first, last] = [zero, one].map(|entry| entry.norm_sqr().into());
            self.write_image(ion, [first, zero.conj() * one, one.conj() * zero, last]);
            let pairs = self.amplitudes.iter().zip(&self.spare[0]);
            pairs.map(|(own, &image)| (own.conj() * image).re.sum()).sum()
        }))
    }
}
