//! A thread's endless, seeded stream of operations.
//!
//! A recorded stream would change the map on its first pass only, so this one never repeats. It is
//! drawn a batch at a time, which lets the cache misses of fetching string keys overlap.

use rand::rngs::SmallRng;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::Zipf;

use crate::keys::Space;
use crate::workload::{Access, Mix};

const BATCH: usize = 32;
const MOST_DRAWS: usize = 1 << 21;
const ZIPF_EXPONENT: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Op {
    Get,
    Insert,
    Remove,
    Scan(usize),
}

/// Numbers of loaded keys, drawn beforehand: a draw by Zipf's law costs as much as a get.
pub(super) struct Popular(Vec<u32>);

impl Popular {
    pub fn by_zipf(size: usize) -> Self {
        let ranks = Zipf::new(size as f64, ZIPF_EXPONENT).expect("a map has at least one key");
        Self::drawn(size, &|rng| 2 * (size as u32 - rng.sample(ranks) as u32))
    }

    /// Each of the numbers is as likely as the others.
    pub fn among(numbers: &[usize]) -> Self {
        Self::drawn(numbers.len(), &|rng| numbers[rng.random_range(0..numbers.len())] as u32)
    }

    fn drawn(keys: usize, draw: &dyn Fn(&mut SmallRng) -> u32) -> Self {
        let mut rng = SmallRng::seed_from_u64(0);
        Self((0..MOST_DRAWS.min(64 * keys).next_power_of_two()).map(|_| draw(&mut rng)).collect())
    }
}

pub(super) struct Stream<'a, S: Space> {
    space: &'a S,
    size: usize,
    mix: Mix,
    popular: Option<&'a Popular>,
    position: usize,
    rng: SmallRng,
    batch: [(Op, S::Key); BATCH],
}

impl<'a, S: Space> Stream<'a, S> {
    /// Keys come from `popular` if it is given, and from the whole space if not.
    pub fn new(
        space: &'a S,
        size: usize,
        mix: Mix,
        popular: Option<&'a Popular>,
        seed: u64,
    ) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        let batch = std::array::from_fn(|_| (Op::Get, S::Key::default()));
        Self { space, size, mix, popular, position: rng.next_u32() as usize, rng, batch }
    }

    pub fn access(&self) -> Access {
        self.mix.access
    }

    /// Not inlined, so that every map runs the same machine code here.
    #[inline(never)]
    pub fn next_batch(&mut self) -> &[(Op, S::Key); BATCH] {
        let numbers: [usize; BATCH] = std::array::from_fn(|slot| {
            let (op, number) = self.draw();
            self.batch[slot].0 = op;
            number
        });
        for (number, (_, key)) in numbers.into_iter().zip(&mut self.batch) {
            self.space.write(number, key);
        }
        &self.batch
    }

    /// Cuts one random word into a key (32 bits), an operation (16) and its detail (16).
    #[inline]
    fn draw(&mut self) -> (Op, usize) {
        let Mix { gets, scans, scan_keys: (least, most), access } = self.mix;
        let word = self.rng.next_u64();
        let below = |bound: usize| (((word >> 32) * bound as u64) >> 32) as usize;
        let percent = (u32::from(word as u16) * 100) >> 16;
        let detail = usize::from((word >> 16) as u16);

        // Indexed, not branched on: a mispredicted branch here would be charged to every map.
        let write = [Op::Insert, Op::Remove][usize::from(access == Access::Uniform) & detail];
        let scan = Op::Scan(least + ((detail * (most - least + 1)) >> 16));
        let op = [Op::Get, scan, write]
            [usize::from(percent >= gets) + usize::from(percent >= gets + scans)];

        let number = match self.popular {
            None => 1 + below(2 * self.size - 1),
            Some(_) if access == Access::ZipfInsert && op == Op::Insert => 2 * below(self.size) + 1,
            Some(Popular(draws)) => {
                self.position = (self.position + 1) & (draws.len() - 1);
                draws[self.position] as usize
            }
        };
        (op, number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::Integers;

    const SIZE: usize = 1000;

    fn draws(mix: Mix, popular: Option<&Popular>) -> Vec<(Op, usize)> {
        let mut stream = Stream::new(&Integers, SIZE, mix, popular, 7);
        (0..100_000).map(|_| stream.draw()).collect()
    }

    #[test]
    fn a_uniform_mix_has_its_shares_and_spares_the_least_key() {
        let draws = draws(Mix::uniform(49, 1, 1000), None);
        for (op, percent) in
            [(Op::Get, 49), (Op::Scan(1000), 1), (Op::Insert, 25), (Op::Remove, 25)]
        {
            let count = draws.iter().filter(|draw| draw.0 == op).count();
            assert_eq!((count + 500) / 1000, percent, "{op:?}");
        }
        let numbers = || draws.iter().map(|draw| draw.1);
        assert_eq!((numbers().min(), numbers().max()), (Some(1), Some(2 * SIZE - 1)));
    }

    #[test]
    fn zipf_reads_are_skewed_over_loaded_keys_and_inserts_are_new() {
        let mix = Mix { gets: 0, scans: 95, scan_keys: (1, 100), access: Access::ZipfInsert };
        let draws = draws(mix, Some(&Popular::by_zipf(SIZE)));
        for &(op, number) in &draws {
            assert!(matches!((op, number % 2), (Op::Scan(1..=100), 0) | (Op::Insert, 1)));
        }
        // The first of a thousand ranks has 12.9% of the weight.
        let hottest = draws.iter().filter(|draw| draw.1 == 2 * (SIZE - 1)).count();
        assert!((11_500..13_000).contains(&hottest), "{hottest}");
    }
}
