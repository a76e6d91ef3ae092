//! A naive state vector, written from the file format's definition and sharing nothing with the crate.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ionweave::Schedule;
use ionweave::graph::Edge;
use ionweave::schedule::{Op, ProgramKind};
use ionweave::target::Axis;
use num_complex::Complex64;

pub struct State {
    ions: usize,
    pub amplitudes: Vec<Complex64>,
}

fn spin(bits: usize, ion: usize) -> f64 {
    1.0 - 2.0 * (bits >> ion & 1) as f64
}

impl State {
    pub fn zeros(ions: usize) -> Self {
        Self { ions, amplitudes: (0..1 << ions).map(|bits| f64::from(bits == 0).into()).collect() }
    }

    /// |0…0⟩ for QAOA. A block starts from a state that no wrong unitary leaves alone.
    fn start(schedule: &Schedule) -> Self {
        let ions = schedule.ions.len();
        let mut state = Self::zeros(ions);
        for ion in (0..ions).filter(|_| schedule.program.kind == ProgramKind::Block) {
            state.rotate(ion, Axis::Y, 1.0 + 0.1 * ion as f64);
            state.rotate(ion, Axis::Z, 0.3 + ion as f64);
        }
        state
    }

    pub fn rotate(&mut self, ion: usize, axis: Axis, angle: f64) {
        let (sin, cos) = (angle / 2.0).sin_cos();
        for low in (0..self.amplitudes.len()).filter(|bits| bits >> ion & 1 == 0) {
            let (a, b, i) = (self.amplitudes[low], self.amplitudes[low | 1 << ion], Complex64::I);
            let (sa, sb) = match axis {
                Axis::X => (b, a),
                Axis::Y => (-i * b, i * a),
                Axis::Z => (a, -b),
            };
            self.amplitudes[low] = cos * a - i * sin * sa;
            self.amplitudes[low | 1 << ion] = cos * b - i * sin * sb;
        }
    }

    fn rotate_all(&mut self, axis: Axis, angle: f64) {
        (0..self.ions).for_each(|ion| self.rotate(ion, axis, angle));
    }

    fn couple(&mut self, axis: Axis, angles: &[Edge]) {
        let turn = if axis == Axis::X { FRAC_PI_2 } else { 0.0 };
        self.rotate_all(Axis::Y, -turn);
        for (bits, amplitude) in self.amplitudes.iter_mut().enumerate() {
            *amplitude *= Complex64::cis(
                -angles
                    .iter()
                    .map(|&(i, j, angle)| angle * spin(bits, i) * spin(bits, j))
                    .sum::<f64>(),
            );
        }
        self.rotate_all(Axis::Y, turn);
    }

    /// What the program is meant to do.
    pub fn intended(schedule: &Schedule) -> Self {
        let (program, mut state) = (&schedule.program, Self::start(schedule));
        let (problem, n) = (&schedule.problem, schedule.ions.len());
        let is_set = |bits: &str, ion: usize| bits.as_bytes()[ion] == b'1';
        // The mixer's axis, by its angle from z.
        let tilt = |ion: usize| match &program.warm_start {
            Some(start) if is_set(&start.bits, ion) => PI - start.angle,
            Some(start) => start.angle,
            None => FRAC_PI_2,
        };
        let mix = |state: &mut Self, beta: f64| {
            for ion in 0..n {
                state.rotate(ion, Axis::Y, -tilt(ion));
                state.rotate(ion, Axis::Z, 2.0 * beta);
                state.rotate(ion, Axis::Y, tilt(ion));
            }
        };
        for ion in 0..n {
            match (program.kind, program.initial.as_deref()) {
                (ProgramKind::Qaoa, _) | (_, Some("plus")) => state.rotate(ion, Axis::Y, tilt(ion)),
                (_, Some(bits)) if is_set(bits, ion) => state.rotate(ion, Axis::X, PI),
                _ => {}
            }
        }
        for (layer, gamma) in program.gamma.iter().enumerate() {
            let half_step = gamma * program.transverse.unwrap_or(0.0) / 2.0;
            mix(&mut state, half_step);
            let angles: Vec<Edge> =
                problem.edges.iter().map(|&(u, v, weight)| (u, v, gamma * weight)).collect();
            state.couple(Axis::Z, &angles);
            problem
                .fields
                .iter()
                .zip(0..)
                .for_each(|(h, ion)| state.rotate(ion, Axis::Z, 2.0 * gamma * h));
            mix(&mut state, half_step + program.beta.get(layer).unwrap_or(&0.0));
        }
        state
    }

    /// What the events do, in a static field of `field_hz` along z.
    pub fn played(schedule: &Schedule, field_hz: f64) -> Self {
        let (device, n, mut state) = (&schedule.device, schedule.ions.len(), Self::start(schedule));
        let pairs = |angle: &dyn Fn(usize, usize) -> f64| {
            (0..n)
                .flat_map(|i| (0..i).map(move |j| (i, j)))
                .map(|(i, j)| (i, j, angle(i, j)))
                .collect::<Vec<_>>()
        };
        let idle = |state: &mut Self, t: f64| {
            if let (true, Some(rate)) = (device.coupling.always_on, &device.coupling.rate) {
                state.couple(device.axis, &pairs(&|i, j| rate.get(i, j) * t));
            }
            state.rotate_all(Axis::Z, TAU * field_hz * t);
        };
        let mut clock = 0;
        for event in &schedule.events {
            idle(&mut state, (event.at.0 - clock) as f64 * device.tick_s);
            clock = event.end().0;
            let t = event.ticks.0 as f64 * device.tick_s;
            if let Some((ions, axis, angle)) = event.op.rotation() {
                idle(&mut state, t / 2.0);
                ions.iter(n).for_each(|ion| state.rotate(ion, axis, angle));
                idle(&mut state, t / 2.0);
            } else if let Op::Ising(pulse) = &event.op {
                let sign = pulse.sign.value();
                let theta = |i: usize, j: usize| match &device.coupling.rate {
                    Some(rate) => sign * rate.get(i, j) * t,
                    None => device.coupling.modes.iter().fold(0.0, |sum, mode| {
                        let delta = 2.0 * PI * (sign * pulse.detuning_hz.unwrap() - mode.offset_hz);
                        sum + mode.g.get(i) * mode.g.get(j) * (delta * t - (delta * t).sin())
                            / (2.0 * delta * delta)
                    }),
                };
                let slices = if field_hz != 0.0 && device.axis == Axis::X { 8.0 } else { 1.0 };
                for _ in 0..slices as usize {
                    state.rotate_all(Axis::Z, PI * field_hz * t / slices);
                    state.couple(
                        device.axis,
                        &pairs(&|i, j| pulse.amplitude.powi(2) * theta(i, j) / slices),
                    );
                    state.rotate_all(Axis::Z, PI * field_hz * t / slices);
                }
            }
        }
        state
    }

    /// The distance between states up to a phase, or after a readout between their outcomes.
    pub fn distance(&self, other: &Self, schedule: &Schedule) -> f64 {
        let pairs = || self.amplitudes.iter().zip(&other.amplitudes);
        if schedule.program.kind != ProgramKind::Block {
            return pairs().map(|(a, b)| (a.norm_sqr() - b.norm_sqr()).abs()).sum();
        }
        self.state_distance(other)
    }

    pub fn state_distance(&self, other: &Self) -> f64 {
        let pairs = || self.amplitudes.iter().zip(&other.amplitudes);
        let phase = Complex64::cis(pairs().map(|(a, b)| a * b.conj()).sum::<Complex64>().arg());
        pairs().map(|(a, b)| (a - phase * b).norm_sqr()).sum::<f64>().sqrt()
    }

    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.amplitudes.iter().enumerate().map(|(bits, it)| it.norm_sqr() * value(bits)).sum()
    }

    pub fn expected_cut(&self, edges: &[Edge]) -> f64 {
        self.mean(|bits| cut(edges, bits))
    }
}

pub fn cut(edges: &[Edge], bits: usize) -> f64 {
    edges.iter().map(|&(u, v, weight)| weight * (1.0 - spin(bits, u) * spin(bits, v)) / 2.0).sum()
}

/// How far what a schedule does lies from what it is meant to do.
pub fn miss(schedule: &Schedule) -> f64 {
    State::played(schedule, 0.0).distance(&State::intended(schedule), schedule)
}
