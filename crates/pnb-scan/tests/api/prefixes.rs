//! Ranges by prefix, against a filter over all keys.

use pnb_scan::{PnbMap, PnbSet};

use crate::common::{drain_mixed, tiny_map, tiny_set};

/// Every string of up to `len` of the bytes at both ends of their range, after `stem`, in order.
fn strings(stem: &[u8], len: usize) -> Vec<Vec<u8>> {
    let longer =
        |byte: u8| if len == 0 { vec![] } else { strings(&[stem, &[byte]].concat(), len - 1) };
    [stem.to_vec()].into_iter().chain([0, 1, 0xFE, 0xFF].into_iter().flat_map(longer)).collect()
}

#[test]
fn every_prefix_gives_the_keys_that_begin_with_it() {
    let mut rng = fastrand::Rng::with_seed(23);
    // The long stems are more than a head holds, and are shared by whole nodes.
    let all = [&b""[..], b"a long shared stem/", b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF"]
        .map(|stem| strings(stem, 3))
        .concat();
    let mut keys = Vec::from_iter(all.iter().filter(|_| rng.u8(..4) > 0).cloned());
    keys.sort();
    // This function gives other bytes than `as_ref` does, so its heads must not guide the search.
    let by_first_byte = PnbMap::with_key_bytes(|key: &Vec<u8>| &key[..key.len().min(1)]);
    let by_first_byte = by_first_byte.empty_with_tiny_nodes();
    by_first_byte.apply(keys.iter().map(|key| (key.clone(), Some(()))));
    let entries = || keys.iter().map(|key| (key.clone(), ()));
    let (maps, set) =
        ([tiny_map(entries()), entries().collect(), by_first_byte], tiny_set(keys.clone()));
    for prefix in all.iter().map(Vec::as_slice).chain([&b"a lo"[..], b"b"]) {
        let right = Vec::from_iter(keys.iter().filter(|key| key.starts_with(prefix)).cloned());
        for map in &maps {
            assert_eq!(drain_mixed(map.prefix(prefix).map(|(key, ())| key), rng.u64(..)), right);
            assert_eq!(map.snapshot().prefix(prefix).len(), right.len(), "{prefix:?}");
        }
        assert_eq!(Vec::from_iter(set.prefix(prefix)), right);
        assert!(set.snapshot().prefix(prefix).eq(&right));
    }
}

#[test]
fn a_prefix_may_end_inside_a_character() {
    let words = tiny_set(["cafe", "café", "cafés", "cafê", "cag"].map(String::from));
    assert_eq!(Vec::from_iter(words.prefix(b"caf\xC3")), ["café", "cafés", "cafê"]);
    assert_eq!(Vec::from_iter(words.prefix("café".as_bytes())), ["café", "cafés"]);
}

#[test]
fn a_collection_with_key_bytes_may_be_a_static() {
    static MAP: PnbMap<Vec<u8>, ()> = PnbMap::with_key_bytes(|key| key);
    static SET: PnbSet<String> = PnbSet::with_key_bytes(String::as_bytes);
    assert_eq!((MAP.prefix(b"").next(), SET.prefix(b"p").next()), (None, None));
    MAP.insert(b"pear".into(), ());
    SET.insert("pear".into());
    assert_eq!([MAP.prefix(b"pe").count(), SET.prefix(b"pe").count()], [1; 2]);
}
