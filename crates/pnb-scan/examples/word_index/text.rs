//! From the bytes of a file to its lines and words.

use std::iter;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use crate::escapes;

/// The text of a file, without terminal escape codes.
pub struct Decoded {
    pub text: String,
    /// What the user should know when the encoding was a guess or did not fit.
    pub notice: Option<String>,
}

/// Decodes `bytes`, or returns `None` if they are not text.
pub fn decode(bytes: &[u8]) -> Option<Decoded> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let encoding = marked.unwrap_or_else(|| guess(bytes));
    let (text, damaged) = encoding.decode_with_bom_removal(bytes);
    let plain = escapes::strip(&text);
    if text.contains('\0') || has_many_controls(&plain) {
        return None;
    }
    let name = encoding.name();
    let notice = if damaged {
        Some(format!("some bytes are not valid {name} and count as spaces"))
    } else {
        (marked.is_none() && encoding != UTF_8).then(|| format!("not UTF-8, so read as {name}"))
    };
    Some(Decoded { text: plain, notice })
}

/// The encoding of a file without a byte-order mark.
fn guess(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, spaces, line ends and Latin letters put zero bytes at every other offset only.
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = |many: usize, few: usize| many > 8 * few && many * 32 > bytes.len();
    match (zeros(0), zeros(1)) {
        (even, odd) if mostly(odd, even) => UTF_16LE,
        (even, odd) if mostly(even, odd) => UTF_16BE,
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Whether `bytes` are UTF-8, perhaps with a little damage. Other text seldom forms valid UTF-8.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    invalid <= valid
}

/// Text has few control characters beside white space, the bell and the DOS end mark.
fn has_many_controls(text: &str) -> bool {
    let odd =
        |c: &char| c.is_ascii_control() && !c.is_whitespace() && !matches!(c, '\x07' | '\x1a');
    text.chars().filter(odd).count() * 20 > text.len()
}

/// The lines of `text`, which end in LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

/// The longest runs of letters and digits in `line`, each with the marks and joiners that belong to
/// it, [folded](fold).
pub fn words(line: &str) -> impl Iterator<Item = String> {
    let is_letter = |cluster: &&str| cluster.starts_with(char::is_alphanumeric);
    let mut clusters = line.graphemes(true).peekable();
    iter::from_fn(move || {
        let mut word = clusters.find(is_letter)?.to_owned();
        word.extend(iter::from_fn(|| clusters.next_if(is_letter)));
        Some(fold(&word))
    })
}

/// The one spelling under which a word is indexed: in lower case, with its accents composed.
pub fn fold(word: &str) -> String {
    word.to_lowercase().nfc().collect()
}
