//! Small unwanted rotations (kicks) of one ion across the Ising axis, and the infidelity of their sum.
//!
//! Between two of them the couplings turn the ion about that axis, by an angle that depends on the
//! other ions. So they add up, or cancel, only as far as those angles are small.

use num_complex::Complex64 as Complex;

/// The error `exp(−i·σ·(size + Σ_j ising_fields_j·Z_j))`, in which σ points along `direction`.
pub(super) struct Kick {
    /// A unit vector in the plane across the Ising axis, in the frame that follows the flips.
    pub direction: Complex,
    /// A kick from the carrier has only a size, and one from the coupling has only fields.
    pub size: f64,
    pub ising_fields: Vec<f64>,
    /// `exp(2iθ_j)` of the ion's angle with each other ion so far.
    pub turns: Vec<Complex>,
}

impl Kick {
    /// The product of two errors, as a mean over the states of the other ions.
    fn overlap(&self, other: &Self) -> f64 {
        let (mut kept, mut both, mut first, mut second) = (1.0, self.size * other.size, 0.0, 0.0);
        for (ion, (mine, theirs)) in self.turns.iter().zip(&other.turns).enumerate() {
            let between = mine * theirs.conj();
            kept *= between.re;
            if let Some((a, b)) = self.ising_fields.get(ion).zip(other.ising_fields.get(ion)) {
                let tangent = between.im / between.re;
                both += a * b * (1.0 + tangent * tangent);
                (first, second) = (first + a * tangent, second + b * tangent);
            }
        }
        (self.direction * other.direction.conj()).re * kept * (both - first * second)
    }
}

/// The mean square of the sum of one ion's kicks. Those more than `window` apart in the list are
/// taken as unrelated.
pub(super) fn infidelity(kicks: &[Kick], window: usize) -> f64 {
    let with_earlier = |(index, kick): (usize, &Kick)| {
        let earlier = kicks[index.saturating_sub(window)..index].iter();
        kick.overlap(kick) + 2.0 * earlier.map(|other| kick.overlap(other)).sum::<f64>()
    };
    kicks.iter().enumerate().map(with_earlier).sum::<f64>().max(0.0)
}
