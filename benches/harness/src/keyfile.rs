//! Reads the user's keys, one a line, in whichever way the file was saved.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The distinct keys of a file, sorted. There are at least two.
pub(crate) fn read(path: &Path, encoding: Option<&'static Encoding>) -> Result<Vec<String>> {
    let keys = fs::read(path).map_err(Into::into).and_then(|bytes| parse(&bytes, encoding));
    keys.with_context(|| format!("cannot take keys from {}", path.display()))
}

fn parse(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Vec<String>> {
    let text = decode(bytes, encoding)?;
    ensure!(
        !text.contains('\0'),
        "it holds NUL bytes, so it is not text in UTF-8, UTF-16 or a code page"
    );
    // Joined files have byte-order marks inside them, and DOS ends a file with Ctrl-Z.
    let padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}');
    let lines = text.split(['\n', '\r']).map(|line| line.trim_matches(padding));
    let mut keys: Vec<_> = lines.filter(|key| !key.is_empty()).map(String::from).collect();
    keys.sort_unstable();
    keys.dedup();
    match keys.len() {
        0 => bail!("it is empty; write one key a line"),
        1 => bail!("it holds one distinct key; write at least two, one a line"),
        _ => Ok(keys),
    }
}

/// A byte-order mark decides the encoding; failing that the user does, and then the bytes.
fn decode(bytes: &[u8], chosen: Option<&'static Encoding>) -> Result<String> {
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (chosen.unwrap_or_else(|| guess(bytes)), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    Ok(text.with_context(|| format!("it is not valid {}", encoding.name()))?.into_owned())
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Text has NUL bytes only in UTF-16, where the side that they fall on gives the byte order.
    let nuls = |side| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let breaks_line = |unit: [u8; 2]| bytes.as_chunks().0.contains(&unit);
    if nuls(1) > nuls(0) && (breaks_line(*b"\n\0") || breaks_line(*b"\r\0")) {
        UTF_16LE
    } else if nuls(0) > nuls(1) && (breaks_line(*b"\0\n") || breaks_line(*b"\0\r")) {
        UTF_16BE
    } else if bytes.contains(&0) {
        // Every byte decodes, and the NULs are then reported.
        WINDOWS_1252
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        eprintln!("note: the keys are not UTF-8; reading them as windows-1252 (see --encoding)");
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_ordinary_form_gives_the_same_keys() {
        let forms = [
            "fig\ncafé au lait\n".into(),
            "\u{feff}fig\r\ncafé au lait\r\n\u{1a}".into(),
            "fig\rcafé au lait".into(),
            "\n  fig\t\n\nfig\n\u{feff}café au lait \n".into(),
            b"fig\ncaf\xe9 au lait\n".to_vec(),
            utf16("\u{feff}fig\r\ncafé au lait", u16::to_le_bytes),
            utf16("\u{feff}fig\ncafé au lait", u16::to_be_bytes),
            utf16("fig\ncafé au lait", u16::to_le_bytes),
            utf16("fig\ncafé au lait", u16::to_be_bytes),
        ];
        for form in forms {
            assert_eq!(parse(&form, None).unwrap(), ["café au lait", "fig"], "{form:?}");
        }
    }

    #[test]
    fn a_chosen_encoding_replaces_the_guess() {
        let keys = parse(b"\xe4\xe0\n\xed\xe5\xf2\n", Some(encoding_rs::WINDOWS_1251));
        assert_eq!(keys.unwrap(), ["да", "нет"]);
    }

    #[test]
    fn a_useless_file_is_an_error_that_says_why() {
        let files: [(&[u8], _); 5] = [
            (b"", "empty"),
            (b"\xef\xbb\xbf \r\n", "empty"),
            (b"a\na\n", "one distinct key"),
            (b"\x7fELF\x02\0\0\0\xff", "NUL"),
            (b"\xff\xfea\0\n\0b", "not valid UTF-16LE"),
        ];
        for (bytes, cause) in files {
            let error = parse(bytes, None).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
