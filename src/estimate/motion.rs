//! What open loops and heating leave of the entanglement between spins and modes.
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
const CLOSED: f64 = 1e-6;

/// The motion through a block, in terms of the spins as they were when it began.
pub(crate) struct Loops<'a> {
    device: &'a Device,
    noise: &'a Noise,
    ions: usize,
    /// The mode that is heated, if any.
    pub heated: Option<usize>,
    /// By mode and ion.
    displacements: Vec<Vec<Complex>>,
    /// The spins' signs at the last pulse, and its end.
    signs: Vec<f64>,
    until_s: f64,
    /// For the heated mode: `∫α_u dt`, and `Re ∫α_u α_v* dt` for the pairs that are followed.
    integrals: Vec<Complex>,
    squares: Vec<f64>,
    /// What θ_ij gains because displacements do not commute, as `gained_ij + gained_ji`. Empty if
    /// only each ion's own coherence is followed.
    gained: Vec<f64>,
    open_pulses: usize,
    /// The greatest displacement that a block has left, and one before the last.
    left: f64,
    carried: f64,
    overlapping: bool,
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
            gained: vec![0.0; if pairs { ions * ions } else { 0 }],
            open_pulses: 0,
            left: 0.0,
            carried: 0.0,
            overlapping: false,
        }
    }

    /// Whether it keeps what [`Loops::trace_out`] needs.
    pub fn follows_pairs(&self) -> bool {
        !self.gained.is_empty()
    }

    pub fn has_pulses(&self) -> bool {
        !self.signs.is_empty()
    }

    /// The force is `a·g·cos μ(t − t₀)`: its beat note starts anew at the start t₀ of every pulse.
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
                let (first, second) = path.integrals;
                let width = self.squares.len() / ions;
                for (u, row) in self.squares.chunks_mut(width).enumerate() {
                    let own = so_far[u] * span_s + pushes[u] * first;
                    let driven = so_far[u] * first.conj() + pushes[u] * second;
                    self.integrals[u] += own;
                    for (square, v) in row.iter_mut().zip(if width == ions { 0 } else { u }..) {
                        *square += (own * so_far[v].conj() + driven * pushes[v].conj()).re;
                    }
                }
            }
            pushes.iter_mut().for_each(|push| *push *= path.ends[index]);
            for (row, added) in self.gained.chunks_mut(ions).zip(&pushes) {
                // D(a)·D(b) = exp(i·Im(a·b*))·D(a + b).
                row.iter_mut().zip(&*so_far).for_each(|(angle, b)| *angle -= (added * b.conj()).im);
                open |= added.norm() > CLOSED;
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

    /// Minus the logarithm of the fidelity that an ion across the Ising axis keeps.
    pub fn loss(&self, ion: usize) -> f64 {
        -((-self.overlap(ion, ion).max(0.0)).exp_m1() / 2.0).ln_1p()
    }

    /// The pulse that stands for the trace, just after the block's last. With B the displacement by
    /// the ions that are not in coherence, it also has the phase `exp(2i·Im(A·B*))`.
    pub fn trace_out(&self) -> (Angles, Table) {
        let (ions, signs) = (self.ions, &self.signs);
        let angle = |u: usize, j: usize| {
            let gained = self.gained[u * ions + j] + self.gained[j * ions + u];
            signs[u] * signs[j] * (gained - self.product(u, j).im)
        };
        let overlap = Table::new(ions, |u, v| signs[u] * signs[v] * self.overlap(u, v));
        (Angles::each(Table::of_pairs(ions, angle)), overlap)
    }

    /// Begins a new block, from thermal modes.
    pub fn restart(&mut self) {
        let sizes = self.displacements.iter().flatten().map(|alpha| alpha.norm_sqr());
        self.carried = self.carried.max(self.left);
        self.left = sizes.fold(0.0, f64::max).sqrt();
        self.overlapping |= std::mem::take(&mut self.open_pulses) > 1;
        self.displacements.iter_mut().for_each(|mode| mode.fill(Complex::ZERO));
        self.integrals.fill(Complex::ZERO);
        self.squares.fill(0.0);
        self.gained.fill(0.0);
        self.signs.clear();
    }

    /// Where tracing out the modes is not exact.
    pub fn notes(&self, noise_turns_spins: bool) -> Vec<String> {
        let mut notes = Vec::new();
        if self.carried > CLOSED {
            notes.push(format!(
                "a block before the last leaves a mode displaced by up to {} for each ion; the next \
                 block is taken to start from thermal modes again",
                significant(self.carried, 2)
            ));
        }
        if noise_turns_spins {
            notes.push(
                "noise that turns a spin within a block is modelled as in `lindblad`; the loops keep \
                 the path that they have without it"
                    .into(),
            );
        }
        if self.overlapping && self.device.coupling.com_hz.is_none() {
            notes.push(
                "device.coupling.com_hz is not given, so the displacements of successive pulses add as \
                 if the centre-of-mass mode made whole turns between their starts"
                    .into(),
            );
        }
        notes
    }
}
