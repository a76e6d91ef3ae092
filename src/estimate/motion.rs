//! The entanglement between spins and modes that open loops and heating cause.
//!
//! A pulse displaces mode m by `Σ_i α_im z_i`. Within a block these displacements are diagonal in
//! the Ising basis, so they add, and tracing out thermal modes multiplies each entry of the density
//! matrix by a known factor. That factor joins the evolution as one more pulse, which takes no time.

use std::f64::consts::TAU;

use crate::device::{Device, Noise};
use crate::physics::angles::{Angles, Table};
use crate::physics::effects::PulseEffects;
use crate::schedule::{Event, IsingPulse};
use crate::support::pack::Complex;
use crate::support::units::significant;

/// A displacement below this is a closed loop: it costs under 1e-11 of coherence.
const MAX_CLOSED_DISPLACEMENT: f64 = 1e-6;

/// The motion through a block, in terms of the spins as they were when it began.
pub(crate) struct Loops<'a> {
    device: &'a Device,
    noise: &'a Noise,
    ions: usize,
    /// The mode that is heated, if any.
    pub heated: Option<usize>,
    /// By mode and ion.
    displacements: Vec<Vec<Complex>>,
    /// The signs of the spins during the last pulse, and the time at which it ended.
    signs: Vec<f64>,
    until_s: f64,
    /// For the heated mode: `∫α_u dt`, and `Re ∫α_u α_v* dt` for the pairs that are followed.
    integrals: Vec<Complex>,
    squares: Vec<f64>,
    /// The angle that θ_ij gains because displacements do not commute, as entry ij plus entry ji.
    /// It is empty unless pairs are followed.
    extra_angles: Vec<f64>,
    open_pulses: usize,
    /// The greatest displacement left by the last block, and by any block before it.
    last_residual: f64,
    earlier_residual: f64,
    adds_open_loops: bool,
}

impl<'a> Loops<'a> {
    /// With `pairs` it follows all that [`Loops::trace_out`] needs, in time n² for each pulse.
    pub fn new(device: &'a Device, noise: &'a Noise, ions: usize, pairs: bool) -> Self {
        Self {
            device,
            noise,
            ions,
            heated: device.coupling.centre_of_mass().filter(|_| noise.heating > 0.0),
            displacements: vec![vec![Complex::ZERO; ions]; device.coupling.modes.len()],
            signs: Vec::new(),
            until_s: 0.0,
            integrals: vec![Complex::ZERO; ions],
            squares: vec![0.0; if pairs { ions * ions } else { ions }],
            extra_angles: vec![0.0; if pairs { ions * ions } else { 0 }],
            open_pulses: 0,
            last_residual: 0.0,
            earlier_residual: 0.0,
            adds_open_loops: false,
        }
    }

    /// Whether it keeps what [`Loops::trace_out`] needs.
    pub fn follows_pairs(&self) -> bool {
        !self.extra_angles.is_empty()
    }

    pub fn has_pulses(&self) -> bool {
        !self.signs.is_empty()
    }

    /// Follows one pulse. Its force is `a·g·cos μ(t − t₀)`, so the beat note starts anew at the
    /// start t₀ of every pulse.
    pub fn displace(
        &mut self,
        effects: &mut PulseEffects,
        event: &Event,
        pulse: &IsingPulse,
        signs: &[f64],
    ) {
        let (device, ions) = (self.device, self.ions);
        let [start_s, end_s] = [event.at, event.end()].map(|it| it.seconds(device.tick_s));
        let span_s = end_s - std::mem::replace(&mut self.until_s, end_s);
        let (path, shares) = (effects.path(pulse, event.ticks, self.heated), effects.shares(pulse));
        let (mut open, mut pushes) = (false, vec![Complex::ZERO; ions]);
        for (index, (mode, so_far)) in
            device.coupling.modes.iter().zip(&mut self.displacements).enumerate()
        {
            let frequency_hz =
                device.coupling.com_hz.unwrap_or(0.0) + mode.offset_hz + self.noise.mode_error_hz;
            let common = -Complex::I
                * Complex::from_polar(pulse.amplitude, TAU * (frequency_hz * start_s).fract());
            for (ion, push) in pushes.iter_mut().enumerate() {
                *push = common * (mode.g.get(ion) * shares[ion] * signs[ion]);
            }
            if self.heated == Some(index) {
                let width = self.squares.len() / ions;
                for (u, row) in self.squares.chunks_mut(width).enumerate() {
                    let own = so_far[u] * span_s + pushes[u] * path.integral(u);
                    self.integrals[u] += own;
                    for (square, v) in row.iter_mut().zip(if width == ions { 0 } else { u }..) {
                        let driven =
                            so_far[u] * path.integral(v).conj() + pushes[u] * path.product(u, v);
                        *square += (own * so_far[v].conj() + driven * pushes[v].conj()).re;
                    }
                }
            }
            pushes.iter_mut().enumerate().for_each(|(ion, push)| *push *= path.end(ion, index));
            for (row, added) in self.extra_angles.chunks_mut(ions).zip(&pushes) {
                // D(a)·D(b) = exp(i·Im(a·b*))·D(a + b).
                row.iter_mut().zip(&*so_far).for_each(|(angle, b)| *angle -= (added * b.conj()).im);
                open |= added.norm() > MAX_CLOSED_DISPLACEMENT;
            }
            so_far.iter_mut().zip(&pushes).for_each(|(sum, push)| *sum += push);
        }
        self.open_pulses += usize::from(open);
        signs.clone_into(&mut self.signs);
    }

    fn product(&self, u: usize, v: usize) -> Complex {
        self.displacements.iter().map(|mode| mode[u] * mode[v].conj()).sum()
    }

    /// W in `exp(−Σ W_uv z_u z_v)`. With A the displacement by the ions in coherence, a thermal mode
    /// gives `exp(−2(2n̄ + 1)|A|²)`, and heating at the rate ṅ gives `exp(−4ṅ∫|A(T) − A(t)|² dt)`.
    fn overlap(&self, u: usize, v: usize) -> f64 {
        let heated = self.heated.map_or(0.0, |mode| {
            let (ends, integrals) = (&self.displacements[mode], &self.integrals);
            let square = self.squares[if self.follows_pairs() { u * self.ions + v } else { u }];
            let own = ends[u] * self.until_s - integrals[u];
            (own * ends[v].conj() - ends[u] * integrals[v].conj()).re + square
        });
        2.0 * (2.0 * self.noise.mean_phonons + 1.0) * self.product(u, v).re
            + 4.0 * self.noise.heating * heated
    }

    /// The infidelity exponent of an ion whose spin is perpendicular to the Ising axis.
    pub fn loss(&self, ion: usize) -> f64 {
        -((-self.overlap(ion, ion).max(0.0)).exp_m1() / 2.0).ln_1p()
    }

    /// The effect of tracing out the modes after the block's last pulse: the angles θ_ij, and W.
    /// With B the displacement by the ions that are not in coherence, the angles include the phase
    /// `exp(2i·Im(A·B*))`.
    pub fn trace_out(&self) -> (Angles, Table) {
        let (ions, signs) = (self.ions, &self.signs);
        let angle = |u: usize, j: usize| {
            let extra_angles = self.extra_angles[u * ions + j] + self.extra_angles[j * ions + u];
            signs[u] * signs[j] * (extra_angles - self.product(u, j).im)
        };
        let overlap = Table::new(ions, |u, v| signs[u] * signs[v] * self.overlap(u, v));
        (Angles::each(Table::of_pairs(ions, angle)), overlap)
    }

    /// Begins a new block, from thermal modes.
    pub fn restart(&mut self) {
        let sizes = self.displacements.iter().flatten().map(|alpha| alpha.norm_sqr());
        self.earlier_residual = self.earlier_residual.max(self.last_residual);
        self.last_residual = sizes.fold(0.0, f64::max).sqrt();
        self.adds_open_loops |= std::mem::take(&mut self.open_pulses) > 1;
        self.displacements.iter_mut().for_each(|mode| mode.fill(Complex::ZERO));
        self.integrals.fill(Complex::ZERO);
        self.squares.fill(0.0);
        self.extra_angles.fill(0.0);
        self.signs.clear();
    }

    /// Notes for the user on where tracing out the modes is not exact.
    pub fn notes(&self, noise_turns_spins: bool) -> Vec<String> {
        let mut notes = Vec::new();
        if self.earlier_residual > MAX_CLOSED_DISPLACEMENT {
            notes.push(format!(
                "a block before the last leaves a mode displaced by up to {} for each ion; the next \
                 block is taken to start from thermal modes again",
                significant(self.earlier_residual, 2)
            ));
        }
        if noise_turns_spins {
            notes.push(
                "noise that turns a spin within a block is modelled as in `lindblad`; the loops keep \
                 the path that they have without it"
                    .into(),
            );
        }
        if self.adds_open_loops && self.device.coupling.com_hz.is_none() {
            notes.push(
                "device.coupling.com_hz is not given, so the displacements of successive pulses add as \
                 if the centre-of-mass mode made whole turns between their starts"
                    .into(),
            );
        }
        notes
    }
}
