//! Spaces of `String` keys.

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use super::{Space, random_words, scatter};

/// Strings, packed end to end so that fetching one is cheap.
pub(crate) struct Strings {
    text: String,
    starts: Vec<usize>,
}

/// Each is the space of a map of `size` keys.
impl Strings {
    /// In the style of YCSB: `user` and twenty digits.
    pub(crate) fn generated(size: usize) -> Self {
        (0..2 * size as u64).map(|number| format!("user{:020}", scatter(number))).collect()
    }

    /// 24 random characters, each one of the 64 from `0` up.
    pub(crate) fn random(size: usize) -> Self {
        let key = |number| {
            let words = random_words(number);
            // Eleven characters spell a word, and the first word alone tells keys apart.
            let sextet = |at: usize| (words[at / 11] >> (6 * (at % 11))) as u8 & 63;
            (0..24).map(|at| char::from(b'0' + sextet(at))).collect::<String>()
        };
        (0..2 * size).map(key).collect()
    }

    /// URLs of about 70 bytes. All share 33 bytes, and those of one section about 48.
    pub(crate) fn urls(size: usize) -> Self {
        const SECTIONS: [&str; 8] = [
            "appliances",
            "books",
            "clothing",
            "electronics",
            "furniture",
            "garden",
            "groceries",
            "stationery",
        ];
        let key = |number| {
            let [item, section, _] = random_words(number);
            let section = SECTIONS[section as usize % SECTIONS.len()];
            format!("https://shop.example.com/catalog/{section}/items/{item:016x}.html")
        };
        (0..2 * size).map(key).collect()
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(keys: I) -> Self {
        let mut strings = Self { text: String::new(), starts: vec![0] };
        for key in keys {
            strings.text.push_str(key.as_ref());
            strings.starts.push(strings.text.len());
        }
        strings
    }
}

impl Space for Strings {
    type Key = String;

    #[inline]
    fn write(&self, number: usize, key: &mut String) {
        key.clear();
        key.push_str(&self.text[self.starts[number]..self.starts[number + 1]]);
    }
}

/// Puts sorted keys in the order of a space: the least first, and the rest shuffled.
pub(crate) fn number(sorted: &mut [String]) {
    if let Some((_least, rest)) = sorted.split_first_mut() {
        rest.shuffle(&mut SmallRng::seed_from_u64(0));
    }
}
