//! The Fock states that are kept, and operators on them.
//!
//! Every operator here is in normal order, and the kept states are closed under lowering. So each
//! product gives exactly the matrix elements that the operator has in the whole space.

use std::collections::HashMap;
use std::ops::Mul;

use super::resonances::Resonance;
use crate::sim::kernel::{Complex, Lanes, Pack, packwise};

/// `⟨lower| b_oscillator |upper⟩ = root`.
struct Link {
    upper: usize,
    lower: usize,
    oscillator: usize,
    root: f64,
}

/// Fock states in the order of their number of phonons.
pub(super) struct Levels {
    /// The most phonons in a state.
    pub depth: usize,
    /// The greatest weight of a state, apart from the resonant ones.
    pub cut_off: usize,
    /// About the population of the resonant states that are left out.
    pub missed: f64,
    links: Vec<Link>,
    /// By number of phonons: how many states have at most so many, and how many links join those.
    ends: Vec<(usize, usize)>,
    /// The states at the cut-off: those with one phonon in a far mode, and the others.
    pub outermost: [Vec<usize>; 2],
}

impl Levels {
    /// The states in which the weights of all phonons add up to at most `cut_off`, with the resonant
    /// ones `kept`, or None if there are more than `most`. Each oscillator's weight is at least 1.
    pub fn new(
        weights: &[usize],
        cut_off: usize,
        (kept, left_out): (&[Resonance], &[Resonance]),
        most: usize,
    ) -> Option<Self> {
        let weigh = |state: &[usize]| state.iter().zip(weights).map(|(n, w)| n * w).sum::<usize>();
        let leads_to =
            |state: &[usize], it: &Resonance| state.iter().zip(&it.phonons).all(|(a, b)| a <= b);
        let depth = kept.iter().map(|it| it.phonons.iter().sum()).fold(cut_off, usize::max);
        let mut states = vec![vec![0; weights.len()]];
        let (mut links, mut ends, mut start) = (Vec::new(), vec![(1, 0)], 0);
        for _ in 0..depth {
            let (end, mut known) = (states.len(), HashMap::new());
            for lower in start..end {
                for oscillator in 0..weights.len() {
                    let mut raised = states[lower].clone();
                    raised[oscillator] += 1;
                    if weigh(&raised) > cut_off && !kept.iter().any(|it| leads_to(&raised, it)) {
                        continue;
                    }
                    let root = (raised[oscillator] as f64).sqrt();
                    let upper = *known.entry(raised).or_insert_with_key(|raised| {
                        states.push(raised.clone());
                        states.len() - 1
                    });
                    links.push(Link { upper, lower, oscillator, root });
                }
                if states.len() > most {
                    return None;
                }
            }
            start = end;
            ends.push((states.len(), links.len()));
        }
        let at_cut_off = (1..states.len()).filter(|&it| weigh(&states[it]) == cut_off);
        let outermost = at_cut_off.partition(|&it| cut_off > 1 && it < ends[1].0).into();
        let missed = left_out.iter().filter(|it| weigh(&it.phonons) > cut_off);
        let missed = missed.map(|it| it.population).sum();
        Some(Self { depth, cut_off, missed, links, ends, outermost })
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.ends[self.depth].0
    }

    /// How many products of packs it takes to apply a function of one ion's position.
    pub fn work(&self) -> usize {
        let own = |(phonons, &(states, links)): (usize, &(usize, usize))| {
            2 * links + states * (2 * (self.depth - phonons) + 2)
        };
        self.ends.iter().enumerate().map(own).sum()
    }

    /// The entries of `Σ factor_m b_m` on each link.
    pub fn entries<T: Mul<f64>>(&self, factor: impl Fn(usize) -> T, entries: &mut Vec<T::Output>) {
        entries.clear();
        entries.extend(self.links.iter().map(|link| factor(link.oscillator) * link.root));
    }

    /// Writes `scale·B from`, where `from` has at most `top` phonons and B has these `entries`.
    #[inline(always)]
    fn lower<T: Copy>(
        &self,
        entries: &[T],
        scale: Lanes,
        top: usize,
        from: &[Pack],
        to: &mut [Pack],
    ) where
        Pack: Mul<T, Output = Pack> + Mul<Lanes, Output = Pack>,
    {
        let (mut sum, mut row) = (Pack::ZERO, 0);
        for (link, &entry) in packwise(self.links[..self.ends[top].1].iter().zip(entries)) {
            while row < link.lower {
                (to[row], sum, row) = (sum * scale, Pack::ZERO, row + 1);
            }
            sum = sum + from[link.upper] * entry;
        }
        for rest in packwise(&mut to[row..self.ends[top - 1].0]) {
            (*rest, sum) = (sum * scale, Pack::ZERO);
        }
    }

    /// Adds `scale·B† from` to the states of at most `top` phonons.
    #[inline(always)]
    fn raise(&self, entries: &[Complex], scale: Lanes, top: usize, from: &[Pack], to: &mut [Pack]) {
        let (mut source, mut row) = (from[0] * scale, 0);
        for (link, entry) in packwise(self.links[..self.ends[top].1].iter().zip(entries)) {
            if row != link.lower {
                (source, row) = (from[link.lower] * scale, link.lower);
            }
            to[link.upper] = to[link.upper] + source * entry.conj();
        }
    }

    /// Replaces `vector` by `exp(sign·B) vector`.
    #[inline(always)]
    pub fn lower_fully<T: Copy>(
        &self,
        entries: &[T],
        sign: Lanes,
        vector: &mut [Pack],
        work: &mut Workspace,
    ) where
        Pack: Mul<T, Output = Pack> + Mul<Lanes, Output = Pack>,
    {
        let [mut term, mut next] = work.pair.each_mut().map(Vec::as_mut_slice);
        for order in 1..=self.depth {
            let (top, scale) = (self.depth + 1 - order, sign * (1.0 / order as f64));
            let from: &[Pack] = if order == 1 { vector } else { term };
            self.lower::<T>(entries, scale, top, from, next);
            for (sum, term) in packwise(vector.iter_mut().zip(&next[..self.ends[top - 1].0])) {
                *sum = *sum + *term;
            }
            std::mem::swap(&mut term, &mut next);
        }
    }

    /// Replaces `vector` by `exp(sign·B†) vector`, by Horner's rule.
    #[inline(always)]
    pub fn raise_fully(
        &self,
        entries: &[Complex],
        sign: Lanes,
        vector: &mut [Pack],
        work: &mut Workspace,
    ) {
        let [mut inner, mut next] = work.pair.each_mut().map(Vec::as_mut_slice);
        inner[0] = vector[0];
        for top in 1..self.depth {
            for (to, from) in packwise(next.iter_mut().zip(&vector[..self.ends[top].0])) {
                *to = *from;
            }
            self.raise(entries, sign * (1.0 / (self.depth + 1 - top) as f64), top, inner, next);
            std::mem::swap(&mut inner, &mut next);
        }
        self.raise(entries, sign, self.depth, inner, vector);
    }

    /// Adds `:w(x + B + B†): from` to `to`, given the derivatives of w at x. From the second on they
    /// repeat with period 4, as those of a sine do, so `derivatives` holds orders 0 to 5.
    #[inline(always)]
    pub fn add_function<T: Copy>(
        &self,
        entries: &[Complex],
        derivatives: &[T; 6],
        from: &[Pack],
        to: &mut [Pack],
        work: &mut Workspace,
    ) where
        Pack: Mul<T, Output = Pack> + Mul<Complex, Output = Pack>,
    {
        let (depth, Workspace { pair, powers }) = (self.depth, work);
        for order in 1..=depth {
            let (done, rest) = powers.split_at_mut(order - 1);
            let last = done.last().map_or(from, Vec::as_slice);
            let scale = Lanes::splat(1.0 / order as f64);
            self.lower::<Complex>(entries, scale, depth + 1 - order, last, &mut rest[0]);
        }
        let [mut inner, mut next] = pair.each_mut().map(Vec::as_mut_slice);
        for raised in (0..=depth).rev() {
            let sum: &mut [Pack] = if raised == 0 { to } else { next };
            for lowered in 0..=depth {
                let order = raised + lowered;
                let derivative = derivatives[if order < 2 { order } else { 2 + (order - 2) % 4 }];
                let power = if lowered == 0 { from } else { &powers[lowered - 1] };
                let terms = sum.iter_mut().zip(&power[..self.ends[depth - raised.max(lowered)].0]);
                if lowered == 0 && raised > 0 {
                    for (sum, term) in packwise(terms) {
                        *sum = *term * derivative;
                    }
                } else {
                    for (sum, term) in packwise(terms) {
                        *sum = *sum + *term * derivative;
                    }
                }
            }
            if raised < depth {
                let scale = Lanes::splat(1.0 / (raised + 1) as f64);
                self.raise(entries, scale, depth - raised, inner, sum);
            }
            std::mem::swap(&mut inner, &mut next);
        }
    }
}

/// The work space of the operators.
pub(super) struct Workspace {
    pair: [Vec<Pack>; 2],
    powers: Vec<Vec<Pack>>,
}

impl Workspace {
    pub fn new(levels: &Levels) -> Self {
        let vector = vec![Pack::ZERO; levels.count()];
        Self { powers: vec![vector.clone(); levels.depth], pair: [vector.clone(), vector] }
    }
}
