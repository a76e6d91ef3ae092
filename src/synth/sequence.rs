//! The untimed pulse sequence.

use std::collections::HashMap;

use super::product::weighted_squares;
use super::setting::{Matrix, Setting};

/// The ions that are flipped during a pulse, in rising order.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pattern(Vec<u32>);

impl Pattern {
    pub fn new(flipped: impl IntoIterator<Item = usize>) -> Self {
        let mut ions: Vec<u32> = flipped.into_iter().map(|ion| ion as u32).collect();
        ions.sort_unstable();
        Self(ions)
    }

    pub fn ions(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.0.iter().map(|&ion| ion as usize)
    }

    pub fn is_unflipped(&self) -> bool {
        self.0.is_empty()
    }

    /// `−s`, which gives the same couplings.
    pub fn complement(&self, n: usize) -> Self {
        Self::new(self.flips_to(&Self::new(0..n)))
    }

    /// Whichever of `s` and `−s` flips fewer ions. In a tie, the one that does not flip ion 0.
    pub fn canonical(self, n: usize) -> Self {
        let turn = 2 * self.0.len() > n || (2 * self.0.len() == n && self.0.first() == Some(&0));
        if turn { self.complement(n) } else { self }
    }

    /// The ions to flip on the way to `other`.
    pub fn flips_to<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let (mut a, mut b) = (&self.0[..], &other.0[..]);
        std::iter::from_fn(move || {
            while a.first().is_some_and(|ion| b.first() == Some(ion)) {
                (a, b) = (&a[1..], &b[1..]);
            }
            let lower =
                if b.is_empty() || (!a.is_empty() && a[0] < b[0]) { &mut a } else { &mut b };
            lower.split_off_first().map(|&ion| ion as usize)
        })
    }

    /// `s` as ±1.
    pub fn spins(&self, n: usize) -> Vec<f64> {
        let mut spins = vec![1.0; n];
        self.ions().for_each(|ion| spins[ion] = -1.0);
        spins
    }

    /// One bit for each ion, set if it is flipped.
    pub(super) fn words(&self, n: usize) -> Vec<u64> {
        let mut words = vec![0; n.div_ceil(64)];
        self.ions().for_each(|ion| words[ion / 64] |= 1 << (ion % 64));
        words
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pulse {
    pub pattern: Pattern,
    /// An index into the list of drive settings.
    pub setting: usize,
    /// The length w ≥ 0 for each unit of γ. If it is 0, the ions are flipped to the pattern but no
    /// pulse is played.
    pub weight: f64,
}

/// Pulses in order. The ions are unflipped before the first and after the last.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sequence {
    pub ions: usize,
    pub pulses: Vec<Pulse>,
}

impl Sequence {
    pub fn pulse_count(&self) -> usize {
        self.pulses.iter().filter(|pulse| pulse.weight > 0.0).count()
    }

    pub fn flip_count(&self) -> usize {
        flips_between(self.pulses.iter().map(|pulse| &pulse.pattern)).sum()
    }

    /// The paper's T = Σw.
    pub fn time(&self) -> f64 {
        self.pulses.iter().map(|pulse| pulse.weight).sum()
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.pulses.iter_mut().for_each(|pulse| pulse.weight *= factor);
        self
    }

    /// The couplings that the pulses add up to.
    pub fn couplings(&self, settings: &[Setting]) -> Matrix {
        let mut total = Matrix::zeros(self.ions, self.ions);
        for (index, setting) in settings.iter().enumerate() {
            let pulses: Vec<&Pulse> =
                self.pulses.iter().filter(|pulse| pulse.setting == index).collect();
            for batch in pulses.chunks(1024) {
                let spins = spin_columns(self.ions, batch.iter().map(|pulse| &pulse.pattern));
                let weights: Vec<f64> = batch.iter().map(|pulse| pulse.weight).collect();
                total += setting.times(&weighted_squares(&spins, &weights));
            }
        }
        total.fill_diagonal(0.0);
        total
    }

    /// Merges pulses that have the same pattern or its complement, at the place of the first of
    /// them. Pulses with opposite settings cancel, and pulses of zero length are dropped.
    pub fn merged(self, settings: &[Setting]) -> Self {
        let opposite = |index: usize| match settings[index] {
            Setting::Uniform(sign) => {
                settings.iter().position(|other| *other == Setting::Uniform(-sign))
            }
            Setting::Shaped(_) => None,
        };
        let mut places: HashMap<(Pattern, usize), usize> = HashMap::new();
        let mut sums: Vec<(Pulse, f64)> = Vec::new();
        for Pulse { pattern, setting, weight } in self.pulses {
            let (pattern, setting) = match (pattern.canonical(self.ions), opposite(setting)) {
                // Flipping one of two ions only reverses the sign of the coupling.
                (pattern, Some(other)) if self.ions == 2 && !pattern.is_unflipped() => {
                    (Pattern::default(), other)
                }
                (pattern, _) => (pattern, setting),
            };
            let base = opposite(setting).map_or(setting, |other| other.min(setting));
            let signed = if base == setting { weight } else { -weight };
            let place = *places.entry((pattern.clone(), base)).or_insert(sums.len());
            if place == sums.len() {
                sums.push((Pulse { pattern, setting: base, weight: 0.0 }, 0.0));
            }
            let (sum, gross) = &mut sums[place];
            sum.weight += signed;
            *gross += weight;
        }
        let pulses = sums.into_iter().filter(|(sum, gross)| sum.weight.abs() > 1e-14 * gross).map(
            |(sum, _)| {
                let setting =
                    opposite(sum.setting).filter(|_| sum.weight < 0.0).unwrap_or(sum.setting);
                Pulse { setting, weight: sum.weight.abs(), pattern: sum.pattern }
            },
        );
        Self { ions: self.ions, pulses: pulses.collect() }
    }
}

/// The number of flips before each pattern and after the last, starting and ending unflipped.
pub(super) fn flips_between<'a>(
    patterns: impl Iterator<Item = &'a Pattern> + Clone,
) -> impl Iterator<Item = usize> {
    static UNFLIPPED: Pattern = Pattern(Vec::new());
    let steps = [&UNFLIPPED].into_iter().chain(patterns.clone()).zip(patterns.chain([&UNFLIPPED]));
    steps.map(|(from, to)| from.flips_to(to).count())
}

/// The patterns as the ±1 columns of a matrix.
pub(super) fn spin_columns<'a>(
    n: usize,
    patterns: impl ExactSizeIterator<Item = &'a Pattern>,
) -> Matrix {
    let mut spins = Matrix::from_element(n, patterns.len(), 1.0);
    for (column, pattern) in patterns.enumerate() {
        pattern.ions().for_each(|ion| spins[(ion, column)] = -1.0);
    }
    spins
}
