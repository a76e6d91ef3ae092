//! The search for the shortest pulse whose envelopes stay within full scale.
//!
//! The stages stand in for the peak by ever higher norms. After each, the length is changed so that the peak comes out
//! at full scale in the end.

use nalgebra::DMatrix;

use super::couplings::ByPair;
use super::envelope::peak_power;
use super::harmonics::shortest_s;
use super::request::Request;
use super::shaper::{Shaper, Stage};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::support::portable::{ln, powf};
use crate::support::random::DEFAULT_SEED;

/// The stages, each with the peak power that it leaves at the length at which the last leaves about 1.
const FIRST: (Stage, f64) = (Stage { steps: 45, squarings: 2, stiffness: 2.5 }, 1.55);
const MIDDLE: [(Stage, f64); 3] = [
    (Stage { steps: 45, squarings: 3, stiffness: 5.0 }, 1.3),
    (Stage { steps: 45, squarings: 4, stiffness: 7.5 }, 1.13),
    (Stage { steps: 60, squarings: 5, stiffness: 7.5 }, 1.03),
];
const LAST: (Stage, f64) = (Stage { steps: 75, squarings: 6, stiffness: 7.5 }, 0.985);
/// The stage with which stored tones start on a new calibration.
const RESUMED: (Stage, f64) = (Stage { steps: 45, squarings: 5, stiffness: 7.5 }, 1.0);
/// The first stage ends when it changes the length by less than this share.
const NEAR: f64 = 0.15;
/// The first guess at the length, in units of the time in which the busiest ion's force would give its angles.
const GUESS: f64 = 15.0;
/// The pulse must also tell the nearest modes apart. So the guess is raised to this many periods of their beat, but by at
/// most the second factor.
const GUESSED_BEATS: (f64, f64) = (2.6, 1.6);
/// The first stage is run again at one length while that lowers a high peak by this factor, up to so many times.
const PROGRESS: (f64, usize) = (0.88, 4);
/// The length is changed as if the angles grew at least as this power of it, since a stage also lowers the peak by itself.
const LEAST_GROWTH: f64 = 1.5;
/// The most lengths that are tried in the first stage, and in the last.
const MAX_TRIALS: usize = 12;
/// Once a pulse has been found, so many shorter ones are tried: at least the first number, and more if the number of
/// amplitudes is below the second.
const REFINEMENTS: (usize, usize) = (1, 3000);
/// The last stage is content with a peak power from this one on.
const NEARLY_FULL: f64 = 0.94;
/// The coupling error that a settled pulse may have in the model, and the sweeps that may lead there.
const SETTLED: f64 = 1e-6;
const MAX_SWEEPS: usize = 40;
/// The ridge of the first sweep. Each later one has the error of the sweep before.
const FIRST_RIDGE: f64 = 1e-4;
/// A length with this peak power is far too short.
const HOPELESS_PEAK: f64 = 5.0;
/// A search that is left with this coupling error has failed.
const FAILED: f64 = 0.3;

pub(super) fn guess_s(request: &Request) -> f64 {
    let of_ion = |ion: usize| request.angles.row(ion).norm() / request.forces.row(ion).norm();
    let of_forces_s = GUESS * request.lit().map(of_ion).fold(0.0, f64::max);
    let mut modes_hz = request.modes_hz.clone();
    modes_hz.sort_by(f64::total_cmp);
    let gap_hz = modes_hz.windows(2).map(|two| two[1] - two[0]).fold(f64::INFINITY, f64::min);
    (GUESSED_BEATS.0 / gap_hz)
        .clamp(of_forces_s, GUESSED_BEATS.1 * of_forces_s)
        .max(1.5 * shortest_s(request))
}

/// Makes the angles exact, and returns the peak power. It is infinite if they cannot be made exact.
pub(super) fn settled_peak(shaper: &mut Shaper<'_>, wanted: &DMatrix<f64>) -> f64 {
    let mut error = FIRST_RIDGE;
    let is_settled = |_| {
        error = shaper.settle(wanted, error.min(FIRST_RIDGE));
        error < SETTLED
    };
    match (0..MAX_SWEEPS).any(is_settled) {
        true => peak_power(&shaper.harmonics, &shaper.amplitudes),
        false => f64::INFINITY,
    }
}

/// The lengths in seconds that one stage has tried, each with its peak power over the one that is wanted.
struct Bracket {
    growth: f64,
    too_short: Option<(f64, f64)>,
    long_enough: Option<(f64, f64)>,
}

impl Bracket {
    fn new(request: &Request) -> Self {
        Self { growth: request.growth().max(LEAST_GROWTH), too_short: None, long_enough: None }
    }

    /// Adds a trial, and returns the next length to try.
    fn next_s(&mut self, duration_s: f64, excess: f64) -> f64 {
        *(if excess > 1.0 { &mut self.too_short } else { &mut self.long_enough }) =
            Some((duration_s, excess));
        // A much lower peak at nearly the same length shows that the other trial had not converged.
        self.too_short.take_if(|(short_s, _)| excess < 0.5 && *short_s > 0.9 * duration_s);
        match (self.too_short, self.long_enough) {
            (Some((short_s, high)), Some((long_s, low))) if short_s < long_s => {
                let share = if high.is_finite() { ln(low) / ln(low / high) } else { 0.4 };
                long_s * powf(short_s / long_s, share.clamp(0.1, 0.9))
            }
            _ => duration_s * powf(excess, self.growth.recip()).clamp(0.75, 2.0),
        }
    }
}

struct Search<'a> {
    request: &'a Request,
    shaper: Shaper<'a>,
    /// The tones from which the search goes on after a failure.
    last_good: Option<Shaper<'a>>,
    /// The last length that was far too short, or 0.
    hopeless_s: f64,
    /// The least and the greatest length.
    range_s: (f64, f64),
    seed: u64,
    monitor: &'a Monitor,
    stages_done: usize,
}

impl<'a> Search<'a> {
    fn new(
        request: &'a Request,
        shaper: Shaper<'a>,
        longest_s: f64,
        seed: u64,
        monitor: &'a Monitor,
    ) -> Self {
        let range_s = (shortest_s(request), longest_s);
        Self {
            request,
            shaper,
            last_good: None,
            hopeless_s: 0.0,
            range_s,
            seed,
            monitor,
            stages_done: 0,
        }
    }

    fn duration_s(&self) -> f64 {
        self.shaper.harmonics.duration_s
    }

    /// Runs a stage, and returns about the peak power at which the angles would be right.
    fn descend(&mut self, stage: Stage) -> Result<f64> {
        self.monitor.step("shaping the tones", self.stages_done.min(7), 8)?;
        self.stages_done += 1;
        let error = self.shaper.descend(stage);
        let peak = peak_power(&self.shaper.harmonics, &self.shaper.amplitudes);
        Ok(if error < FAILED { peak / (1.0 - error) } else { f64::INFINITY })
    }

    /// Changes the length, unless that is by less than the share `least`. Returns that change. `peak` is the present one.
    fn move_to(&mut self, wanted_s: f64, peak: f64, least: f64) -> f64 {
        let present_s = self.duration_s();
        // Near the length that tells the modes apart, the peak rises steeply. So the search goes only half of the way back
        // to a length that was far too short.
        if peak > HOPELESS_PEAK {
            self.hopeless_s = present_s;
        } else if self.hopeless_s >= present_s
            || peak < HOPELESS_PEAK.recip() && self.hopeless_s > 0.9 * present_s
        {
            self.hopeless_s = 0.0;
        }
        let longer_s = self
            .last_good
            .as_ref()
            .map(|it| it.harmonics.duration_s)
            .filter(|&it| it > 1.02 * present_s);
        let wanted_s = match longer_s.filter(|_| !peak.is_finite()) {
            Some(longer_s) => (longer_s * present_s).sqrt(),
            None => wanted_s.max((self.hopeless_s * present_s).sqrt()),
        };
        let duration_s = wanted_s.clamp(self.range_s.0, self.range_s.1);
        let change = (duration_s / present_s - 1.0).abs();
        if !peak.is_finite() {
            let from_last = self.last_good.as_ref().map(|it| it.at_length(duration_s));
            self.shaper =
                from_last.unwrap_or_else(|| Shaper::start(self.request, duration_s, self.seed));
        } else if change >= least {
            let next = self.shaper.at_length(duration_s);
            self.last_good = Some(std::mem::replace(&mut self.shaper, next));
        }
        change
    }
}

/// What `finish` makes of the shortest pulse that was found, and the multipliers of its angles. None if no pulse of up to
/// `longest_s` gives the angles. `finish` returns the peak power, and a result if that is at most 1.
pub(super) fn search<T>(
    request: &Request,
    longest_s: f64,
    seed: u64,
    finish: &dyn Fn(&mut Shaper<'_>) -> (f64, Option<T>),
    monitor: &Monitor,
) -> Result<Option<(T, ByPair)>> {
    let shaper = Shaper::start(request, guess_s(request).min(longest_s), seed);
    let mut search = Search::new(request, shaper, longest_s, seed, monitor);
    let mut bracket = Bracket::new(request);
    for _ in 0..MAX_TRIALS {
        let mut peak = search.descend(FIRST.0)?;
        for _ in 0..if peak > FIRST.1 && peak.is_finite() { PROGRESS.1 } else { 0 } {
            let before = std::mem::replace(&mut peak, search.descend(FIRST.0)?);
            if peak < FIRST.1 || peak > PROGRESS.0 * before {
                break;
            }
        }
        if search.move_to(bracket.next_s(search.duration_s(), peak / FIRST.1), peak, 0.005) < NEAR {
            break;
        }
    }
    for (stage, aim) in MIDDLE {
        let peak = search.descend(stage)?;
        search.move_to(Bracket::new(request).next_s(search.duration_s(), peak / aim), peak, 0.005);
    }
    let refinements = REFINEMENTS
        .0
        .max(REFINEMENTS.1 / (request.lit().count() * search.shaper.harmonics.count()));
    last_stage(search, refinements, finish)
}

/// As [`search`], from tones that are nearly right. It keeps the first length that will do.
pub(super) fn resume<'a, T>(
    request: &'a Request,
    mut shaper: Shaper<'a>,
    longest_s: f64,
    finish: &dyn Fn(&mut Shaper<'_>) -> (f64, Option<T>),
    monitor: &'a Monitor,
) -> Result<Option<T>> {
    if let (_, found @ Some(_)) = finish(&mut shaper) {
        return Ok(found);
    }
    let (mut search, (stage, aim)) =
        (Search::new(request, shaper, longest_s, DEFAULT_SEED, monitor), RESUMED);
    let peak = search.descend(stage)?;
    search.move_to(
        Bracket::new(request).next_s(search.duration_s(), (peak / aim).max(1.0)),
        peak,
        0.005,
    );
    Ok(last_stage(search, 0, finish)?.map(|found| found.0))
}

/// Repeats the last stage until the envelopes fit, and then tries so many shorter pulses.
fn last_stage<T>(
    mut search: Search<'_>,
    mut refinements: usize,
    finish: &dyn Fn(&mut Shaper<'_>) -> (f64, Option<T>),
) -> Result<Option<(T, ByPair)>> {
    let (mut bracket, mut best) = (Bracket::new(search.request), None);
    for trial in 0..MAX_TRIALS {
        let (expected, duration_s) = (search.descend(LAST.0)?, search.duration_s());
        let (peak, found) =
            if expected.is_finite() { finish(&mut search.shaper) } else { (expected, None) };
        // If the exact angles take far more power, the tones that give them are no start for the next trial.
        let peak =
            if found.is_none() && peak > HOPELESS_PEAK * expected { f64::INFINITY } else { peak };
        let is_full = found.is_some() && peak >= NEARLY_FULL;
        best = found.map(|it| (it, search.shaper.multipliers.clone())).or(best);
        if is_full || (best.is_some() && refinements == 0) {
            break;
        }
        refinements -= usize::from(best.is_some());
        let margin = if best.is_none() { 1.0 + 0.01 * (trial * trial) as f64 } else { 1.0 };
        let next_s = bracket.next_s(
            duration_s,
            if peak <= 1.0 { (peak / LAST.1).min(1.0) } else { margin * peak / LAST.1 },
        );
        if search.move_to(next_s, peak, 0.0) < 0.002 {
            break;
        }
    }
    Ok(best)
}
