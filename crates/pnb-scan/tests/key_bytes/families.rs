//! Byte strings that are hard to tell apart by a few of their bytes.

use fastrand::Rng;

type Family = Vec<Vec<u8>>;

/// Every string of up to three of the extreme bytes, after `prefix`.
fn extremes(prefix: &[u8]) -> Family {
    let mut strings = vec![prefix.to_vec()];
    for shorter in 0..1 + 3 + 9 {
        for byte in [0, 1, 0xFF] {
            strings.push([&strings[shorter][..], &[byte]].concat());
        }
    }
    strings
}

/// These end before, at and after the end of a head of four bytes, and of one of seven.
pub fn extreme_bytes() -> Family {
    [&[][..], &[0; 5], &[0xFF; 5]].into_iter().flat_map(extremes).collect()
}

pub fn prefixes_of_each_other() -> Family {
    [0, b'a', 0xFF].into_iter().flat_map(|byte| (0..30).map(move |len| vec![byte; len])).collect()
}

/// Two groups that each share much, and keys that leave those prefixes early or end inside them.
pub fn long_prefixes() -> Family {
    let (mut rng, mut strings) = (Rng::with_seed(1), Vec::new());
    for host in ["https://example.com/catalogue/2018/items/", "https://example.org/"] {
        let host = host.as_bytes();
        strings.extend((0..70).map(|_| [host, format!("{:09}", rng.u32(..)).as_bytes()].concat()));
        for len in (5..host.len()).step_by(9) {
            strings.extend([&[][..], &[0], &[0xFF]].map(|tail| [&host[..len], tail].concat()));
        }
    }
    strings
}

/// Keys of 64 KiB and more, which differ around the most that a node notes of a prefix, and far beyond.
pub fn huge() -> Family {
    let tails: [&[u8]; 4] = [b"", b"\0", b"kz", b"\xff"];
    let with_tails = |len| tails.map(|tail| [&vec![b'k'; len], tail].concat());
    [65_534, 65_535, 65_536, 65_541, 70_000].into_iter().flat_map(with_tails).collect()
}
