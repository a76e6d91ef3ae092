//! Seeded, portable random streams.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

/// The seed used when none is given.
pub const DEFAULT_SEED: u64 = 1;

pub(crate) type Rng = Xoshiro256PlusPlus;

/// Stream number `index` of a seed. Parallel work takes one stream for each item, so that its
/// result does not depend on the number of threads.
pub(crate) fn stream(seed: u64, index: u64) -> Rng {
    let scrambled = rand::Rng::next_u64(&mut Rng::seed_from_u64(seed));
    Rng::seed_from_u64(scrambled ^ index.wrapping_mul(0xD134_2543_DE82_EF95))
}
