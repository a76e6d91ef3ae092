//! One pulse of many tones on each ion, from the device's figures to the finished tones.

use super::bound;
use super::harmonics::shortest_s;
use super::length::{self, settled_peak};
use super::pulse::{Design, OwnPulse};
use super::request::{Prices, Request, least_tones};
use super::shaper::Shaper;
use crate::device::{Axis, Device};
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, Ticks};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::portable::arg;
use crate::support::units::{counted, seconds};
use crate::synth::{EXACT, Matrix, multitone, pairs};

/// The most ions that one pulse couples. Its table of weights then takes about 400 MB.
const MAX_IONS: usize = 128;
/// A block that needs a longer pulse than this is played as repeats of a shorter one.
const LONGEST_S: f64 = 10e-3;
const MAX_REPEATS: f64 = 1e5;
/// If the search finds no pulse, it starts again with twice the repeats, up to this many times.
const ATTEMPTS: u64 = 3;
/// Each ion is assumed to lose at least this much fidelity in a second, so that length always has a price.
const LEAST_LOSS_RATE: f64 = 0.5;
/// The most corrections for what the search's model leaves out, and the coupling error that they may leave at most.
const CORRECTIONS: usize = 30;
const MAX_UNCORRECTED: f64 = 1e-5;

/// The angles of one block.
pub(super) struct Block<'a> {
    pub device: &'a Device,
    /// The response of the device before its frequencies were rounded.
    pub exact: &'a Response<'a>,
    pub wanted: &'a Matrix,
    pub lit: &'a [usize],
}

fn ramp(device: &Device) -> Ticks {
    let ramp_s = device.controls.as_ref().and_then(|it| it.ramp_s).unwrap_or(0.0);
    Ticks((ramp_s / device.tick_s - 1e-6).ceil() as u64)
}

/// Says why one pulse cannot couple so many ions.
pub(in crate::synth) fn check(device: &Device, lit: usize) -> Result<()> {
    multitone::check_steady_modes(device)?;
    let (modes, allowed) = (
        device.coupling.modes.len(),
        device.controls.as_ref().and_then(|it| it.max_tones).unwrap_or(1),
    );
    let [least, robust] = [false, true]
        .map(|resists_drift| least_tones(modes, lit, resists_drift, ramp(device) > Ticks(0)));
    if allowed < least {
        return Err(Error::unsupported(format!(
            "one pulse on {lit} ions and {} needs controls.max_tones of at least {least}, or {robust} to resist a drift, \
             but target {} has {allowed}",
            counted(modes, "mode"),
            device.target
        ))
        .with_help("option `method=auto` makes do with more pulses"));
    } else if lit > MAX_IONS {
        return Err(Error::limit(format!(
            "one pulse of many tones couples at most {MAX_IONS} ions, not {lit}"
        )));
    }
    Ok(())
}

impl Block<'_> {
    /// The ions that the search follows: those that are lit, and those onto which their beams spill.
    fn followed(&self) -> Vec<usize> {
        let is_reached = |&ion: &usize| {
            self.lit.contains(&ion) || self.spilled_from(ion).any(|other| self.lit.contains(&other))
        };
        (0..self.wanted.nrows()).filter(is_reached).collect()
    }

    /// The ions onto which one ion's beam spills.
    fn spilled_from(&self, ion: usize) -> impl Iterator<Item = usize> {
        let neighbours = self.device.neighbours(self.wanted.nrows());
        neighbours.of(ion).filter(|_| self.device.noise.crosstalk != 0.0)
    }

    fn request(&self, ions: &[usize], repeats: f64) -> Request {
        let Device { coupling, noise, controls, tick_s, axis, .. } = self.device;
        let (response, com_hz) =
            (Response::new(self.device, self.wanted.nrows()), coupling.com_hz.unwrap_or(0.0));
        let shares = response.shares(&[]);
        let loss_rate = |ion: usize| {
            let (on, light) = (noise.on(ion), f64::from(self.lit.contains(&ion)));
            (on.dephasing / 2.0 + light * (on.rayleigh / 4.0 + (on.raman_01 + on.raman_10) / 2.0))
                .max(LEAST_LOSS_RATE)
        };
        let request = Request {
            modes_hz: coupling.modes.iter().map(|mode| com_hz + mode.offset_hz).collect(),
            forces: Matrix::from_fn(ions.len(), coupling.modes.len(), |at, mode| {
                coupling.modes[mode].g.get(ions[at]) * shares[ions[at]]
            }),
            angles: self.wanted.select_rows(ions).select_columns(ions) / repeats,
            is_lit: ions.iter().map(|ion| self.lit.contains(ion)).collect(),
            neighbours: pairs(ions.len())
                .filter(|&(a, b)| self.spilled_from(ions[a]).any(|other| other == ions[b]))
                .collect(),
            carriers: ions
                .iter()
                .map(|&ion| if *axis == Axis::X { response.rabi(ion) } else { 0.0 })
                .collect(),
            tick_s: *tick_s,
            ramp_s: ramp(self.device).seconds(*tick_s),
            max_tones: controls.as_ref().and_then(|it| it.max_tones).unwrap_or(1),
            reach_hz: controls.as_ref().and_then(|it| it.detuning_max_hz).unwrap_or(com_hz / 2.0),
            prices: Prices {
                per_second: (0..self.wanted.nrows()).map(loss_rate).sum(),
                drift_hz: noise.mode_error_hz.abs(),
                crosstalk: noise.crosstalk,
                heating: coupling.centre_of_mass().map(|mode| (mode, noise.heating)),
            },
        };
        let guess_s = length::guess_s(&request);
        request.with_drift_margin(guess_s)
    }

    fn pulse(&self, ions: &[usize], shaper: &Shaper<'_>, repeats: f64) -> OwnPulse {
        let (harmonics, com_hz) = (&shaper.harmonics, self.device.coupling.com_hz.unwrap_or(0.0));
        let step_hz = self.device.controls.as_ref().and_then(|it| it.frequency_step_hz);
        let mut tones = vec![Vec::new(); self.wanted.nrows()];
        for (at, &ion) in ions.iter().enumerate().filter(|it| self.lit.contains(it.1)) {
            let tone = |tone: usize| {
                let (hz, amplitude) = (harmonics.hz(tone) - com_hz, shaper.amplitude(at, tone));
                BeatTone::from((
                    step_hz.map_or(hz, |step| (hz / step).round() * step),
                    amplitude.norm_sqr().sqrt(),
                    arg(amplitude),
                ))
            };
            tones[ion] = (0..harmonics.count()).map(tone).collect();
        }
        OwnPulse::new(tones, Ticks(harmonics.ticks), ramp(self.device), repeats.recip())
    }

    /// Makes the angles exact by the closed form, which also knows the edges and the counter-rotating terms. Returns the
    /// peak power, with the pulse and its angles unless that is above 1.
    fn finished(
        &self,
        ions: &[usize],
        shaper: &mut Shaper<'_>,
        repeats: f64,
    ) -> (f64, Option<(OwnPulse, Matrix)>) {
        let wanted = self.wanted.select_rows(ions).select_columns(ions) / repeats;
        let (mut aimed, mut last_error) = (wanted.clone(), f64::INFINITY);
        for _ in 0..CORRECTIONS {
            let peak = settled_peak(shaper, &aimed);
            if peak > 1.0 {
                return (peak, None);
            }
            let pulse = self.pulse(ions, shaper, repeats);
            let angles = pulse.angles(self.exact);
            let missing = &wanted - angles.select_rows(ions).select_columns(ions);
            let error = missing.norm() / wanted.norm();
            if error <= EXACT || (error <= MAX_UNCORRECTED && error > 0.9 * last_error) {
                return (peak, Some((pulse, angles)));
            }
            (aimed, last_error) = (aimed + missing, error);
        }
        (f64::INFINITY, None)
    }
}

pub(super) fn design(block: &Block<'_>, seed: u64, monitor: &Monitor) -> Result<Design> {
    let ions = block.followed();
    let whole = block.request(&ions, 1.0);
    let longest_s = LONGEST_S.max(8.0 * shortest_s(&whole));
    let mut repeats = (length::guess_s(&whole) / longest_s).ceil();
    for attempt in 0..if repeats <= MAX_REPEATS { ATTEMPTS } else { 0 } {
        let request = block.request(&ions, repeats);
        let finish = |shaper: &mut Shaper<'_>| block.finished(&ions, shaper, repeats);
        let Some(((pulse, angles), multipliers)) =
            length::search(&request, longest_s, seed.wrapping_add(attempt), &finish, monitor)?
        else {
            repeats *= 2.0;
            continue;
        };
        let duration_s = pulse.ticks.seconds(request.tick_s);
        let mut notes = Vec::from_iter((repeats > 1.0).then(|| {
            format!(
                "the angles are too large for one pulse, so a pulse of {} is repeated",
                seconds(duration_s)
            )
        }));
        notes.extend((request.prices.drift_hz != 0.0 && !request.resists_drift()).then(|| {
            format!("the loops open under a drift of the modes; closing them too needs controls.max_tones of at least {}", request.least_tones(true))
        }));
        let error = (&angles * repeats - block.wanted).norm() / block.wanted.norm();
        return Ok(Design {
            lengths_s: (repeats == 1.0)
                .then(|| [duration_s, bound::least_s(&request, &multipliers, duration_s)]),
            rounding_error: if error > EXACT { error } else { 0.0 },
            pulses: vec![pulse],
            angles: vec![angles],
            repeats,
            notes,
        });
    }
    Err(Error::unsupported(format!("no pulse of many tones of up to {} gives these angles", seconds(longest_s)))
        .with_help("γ times the weights is an angle in radians, see option `normalize`; or raise controls.max_tones, or use option `method=pursuit`"))
}

/// A pulse that gives the angles `wanted`, found from the tones and the length of one that nearly does.
pub(crate) fn retune(
    device: &Device,
    wanted: &Matrix,
    (tones, ticks): (&[Vec<BeatTone>], Ticks),
    monitor: &Monitor,
) -> Result<OwnPulse> {
    let lit = Vec::from_iter((0..tones.len()).filter(|&ion| !tones[ion].is_empty()));
    check(device, lit.len())?;
    let exact = Response::new(device, tones.len());
    let block = Block { device, exact: &exact, wanted, lit: &lit };
    let (ions, duration_s, com_hz) =
        (block.followed(), ticks.seconds(device.tick_s), device.coupling.com_hz.unwrap_or(0.0));
    let whole = |ion: &usize| {
        tones[*ion]
            .iter()
            .map(|it| BeatTone { detuning_hz: com_hz + it.detuning_hz, ..*it })
            .collect()
    };
    let request = block.request(&ions, 1.0);
    let shaper = Shaper::start_from(
        &request,
        duration_s.max(shortest_s(&request)),
        &Vec::from_iter(ions.iter().map(whole)),
    );
    let finish = |shaper: &mut Shaper<'_>| block.finished(&ions, shaper, 1.0);
    let found = length::resume(
        &request,
        shaper,
        (4.0 * duration_s).max(2.0 * shortest_s(&request)),
        &finish,
        monitor,
    )?;
    let (mut pulse, _) = found.ok_or_else(|| {
        Error::unsupported("the stored pulse no longer suffices, even at four times its length")
            .with_help("compile the program again for this target")
    })?;
    pulse.round_phases(device);
    Ok(pulse)
}
