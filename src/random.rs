//! Seeded random streams. Each is named, so adding a draw to one part of a run changes no other.

use rand::SeedableRng;

/// The generator behind every random choice; its output is the same on every platform.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The stream called `path`, such as `["mobility", "n7"]`, of the run with this seed.
pub fn stream(seed: u64, path: &[&str]) -> Rng {
    // FNV-1a, because the standard hashers may change between Rust releases.
    let names = path.iter().flat_map(|name| name.bytes().chain([0xff]));
    let hash = seed
        .to_le_bytes()
        .into_iter()
        .chain(names)
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        });
    Rng::seed_from_u64(hash)
}
