//! Single operations on one thread, under Criterion: `PnbMap` and the three common peers.

use std::hint::black_box;
use std::sync::LazyLock;

use criterion::Criterion;
use pnb_bench_harness::Map;
use pnb_bench_harness::keys::{Key, scatter};
use pnb_bench_harness::peers::{Locked, SkipMap, TreeIndex};
use pnb_benches::{Keyed, Pnb};

/// A power of two, so that choosing a key is one mask.
const SIZE: usize = 1 << 17;

fn operations<K: Key, M: Map<K>>(criterion: &mut Criterion, group: &str, key: fn(u64) -> K) {
    let keys =
        |parity| (0..SIZE as u64).map(|half| key(scatter(2 * half + parity))).collect::<Vec<_>>();
    let (present, absent) = (keys(0), keys(1));
    // Loaded on first use, so that a filter skips the loads too.
    let map = LazyLock::new(|| M::load(present.iter().cloned().zip(0..)));
    let mut group = criterion.benchmark_group(group);
    let mut measure = |name: &str, keys: &[K], operation: fn(&M, &K)| {
        let mut at = 0;
        group.bench_function(name, |bencher| {
            let map = &*map;
            bencher.iter(|| {
                at = (at + 1) % SIZE;
                operation(map, &keys[at]);
            });
        });
    };
    measure("get", &present, |map, key| _ = black_box(map.get(key)));
    measure("get-absent", &absent, |map, key| _ = black_box(map.get(key)));
    measure("overwrite", &present, |map, key| map.insert(key, 1));
    measure("insert-and-remove", &absent, |map, key| {
        map.insert(key, 1);
        black_box(map.remove(key));
    });
    measure("scan-50", &present, |map, key| {
        let mut sum = 0u64;
        map.scan(key, 50, |key, value| sum = sum.wrapping_add(K::digest(key) ^ value));
        black_box(sum);
    });
}

fn every_map<K: Keyed>(criterion: &mut Criterion, keys: &str, key: fn(u64) -> K) {
    operations::<K, Pnb<K>>(criterion, &format!("{keys}/pnb"), key);
    operations::<K, SkipMap<K>>(criterion, &format!("{keys}/skiplist"), key);
    operations::<K, TreeIndex<K>>(criterion, &format!("{keys}/scc"), key);
    operations::<K, Locked<K>>(criterion, &format!("{keys}/rwlock"), key);
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    every_map(&mut criterion, "u64", |word| word);
    every_map(&mut criterion, "string", |word| format!("user{word:020}"));
    criterion.final_summary();
}
