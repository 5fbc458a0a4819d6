//! The whole command, on files written for each test.

use std::ffi::OsString;
use std::fs;

use anyhow::Result;
use tempfile::TempDir;

const TEXT: &str = "Café, CAFÉ and cafés.\nThe cat’s œuvre_2\n\ncafé cat";
const COUNTS: &str = "2\t1\nand\t1\ncafé\t2\ncafés\t1\ncat\t2\ns\t1\nthe\t1\nœuvre\t1\n";
const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x10 cat";

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, bytes) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        Self(folder)
    }

    fn index(&self, prefix: &str, names: &[&str]) -> Result<String> {
        let paths = names.iter().map(|name| self.0.path().join(name).into());
        output(["--prefix".into(), prefix.into()].into_iter().chain(paths))
    }
}

fn output(args: impl IntoIterator<Item = OsString>) -> Result<String> {
    let mut out = Vec::new();
    crate::run(args, &mut out)?;
    Ok(String::from_utf8(out)?)
}

fn message(result: Result<String>) -> String {
    format!("{:#}", result.unwrap_err())
}

#[test]
fn files_as_people_save_them_give_the_same_counts() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{}", TEXT.replace('\n', "\r\n"));
    let forms: [(&str, Vec<u8>); 10] = [
        ("UTF-8", TEXT.into()),
        ("combining accents", TEXT.replace('é', "e\u{301}").replace('É', "E\u{301}").into()),
        ("CRLF", TEXT.replace('\n', "\r\n").into()),
        ("CR", TEXT.replace('\n', "\r").into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE with a mark", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE with a mark", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE", utf16(TEXT, u16::to_le_bytes)),
        ("UTF-16BE", utf16(TEXT, u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(TEXT).0.into()),
    ];
    for (form, bytes) in forms {
        assert_eq!(Folder::with(&[("a", &bytes)]).index("", &["a"]).unwrap(), COUNTS, "{form}");
    }
}

#[test]
fn one_damaged_byte_does_not_change_the_encoding() {
    let folder = Folder::with(&[("a", &[TEXT.as_bytes(), b"\xC3"].concat())]);
    assert_eq!(folder.index("", &["a"]).unwrap(), COUNTS);
}

fn counts_of(text: &str) -> String {
    Folder::with(&[("a", text.as_bytes())]).index("", &["a"]).unwrap()
}

#[test]
fn escape_codes_are_no_words_and_part_none() {
    let codes = [
        ("a colour", "\x1b[31m"),
        ("a true colour", "\x1b[1;38:2::255:0:0m"),
        ("the reset of grep", "\x1b[m\x1b[K"),
        ("the resets of tput", "\x1b(B\x1b[m\x1b[m\x0f"),
        ("a private mode", "\x1b[?25l"),
        ("a cursor's shape", "\x1b[2 q"),
        ("a title", "\x1b]0;my café\x07"),
        ("a title in GNU Screen", "\x1bkshell\x1b\\"),
        ("a link", "\x1b]8;;file:///notes/today\x1b\\"),
        ("an image of two lines", "\x1bPq#0;2;0\nvv@@\x1b\\"),
        ("other strings", "\x1b_Gf=24\x1b\\\x1b^note\x1b\\\x1bXnote\x1b\\"),
        ("a code passed through tmux", "\x1bPtmux;\x1b\x1b]0;title\x07\x1b\\"),
        ("codes of two characters", "\x1b7\x1b="),
        ("a function key", "\x1bOP"),
        ("short forms", "\u{9b}31m\u{9d}0;title\u{9c}\u{90}q\u{9c}"),
    ];
    for (name, code) in codes {
        assert_eq!(counts_of(&format!("{code}err{code}or{code}")), "error\t1\n", "{name}");
    }
}

#[test]
fn a_code_that_moves_the_cursor_parts_words() {
    for code in ["\x1b[5C", "\x1b[2;1H", "\x1b[2J", "\x1b[1G", "\x1bE", "\x1b8"] {
        assert_eq!(counts_of(&format!("cat{code}dog")), "cat\t1\ndog\t1\n", "{code:?}");
    }
}

#[test]
fn a_code_that_was_cut_off_takes_no_later_line() {
    for code in ["\x1b", "\x1b[", "\x1b[31;", "\x1b(", "\x1bO", "\x1b]0;tit", "\x1bPq"] {
        let text = format!("cat{code}\ncat \x1b[0mdog{code}");
        assert_eq!(counts_of(&text), "cat\t2\ndog\t1\n", "{code:?}");
    }
}

#[test]
fn a_wrongly_decoded_quotation_mark_opens_no_code() {
    assert_eq!(counts_of("â€\u{9d} cat"), "cat\t1\nâ\t1\n");
}

#[test]
fn the_prefix_is_lower_cased() {
    let folder = Folder::with(&[("a", TEXT.as_bytes())]);
    assert_eq!(folder.index("CAFÉ", &["a"]).unwrap(), "café\t2\ncafés\t1\n");
    assert_eq!(folder.index("dog", &["a"]).unwrap(), "");
}

#[test]
fn the_prefix_may_have_combining_accents() {
    let folder = Folder::with(&[("a", TEXT.as_bytes())]);
    assert_eq!(folder.index("cafe\u{301}", &["a"]).unwrap(), "café\t2\ncafés\t1\n");
}

#[test]
fn marks_and_joiners_do_not_split_a_word() {
    for word in ["नमस्ते", "น้ำ", "می\u{200c}روم"] {
        let folder = Folder::with(&[("a", format!("({word}) \u{301}").as_bytes())]);
        assert_eq!(folder.index("", &["a"]).unwrap(), format!("{word}\t1\n"));
    }
}

#[test]
fn a_folder_is_read_to_any_depth_without_its_binary_files_and_no_file_twice() {
    let folder = Folder::with(&[("a", b"cat"), ("b/c/d", b"cat\ncat"), ("b/e", PNG), ("f", b"")]);
    assert_eq!(folder.index("", &[".", "b/../a"]).unwrap(), "cat\t3\n");
}

#[test]
fn a_file_of_many_batches_is_counted_whole() {
    let text = String::from_iter((0..20_000).map(|line| format!("all w{} all\n", line % 4)));
    let counts = Folder::with(&[("a", text.as_bytes())]).index("", &["a"]).unwrap();
    assert_eq!(counts, "all\t20000\nw0\t5000\nw1\t5000\nw2\t5000\nw3\t5000\n");
}

#[test]
fn a_path_that_cannot_be_read_is_named() {
    let folder = Folder::with(&[("a", b"cat"), ("logo.png", PNG)]);
    for bad in ["missing.txt", "a/under-a-file", "logo.png"] {
        let message = message(folder.index("", &["a", bad]));
        assert!(message.contains(bad), "{message}");
    }
}

#[test]
fn a_wrong_option_is_named() {
    for bad in ["--prefix", "--suffix"] {
        let message = message(output([bad.into()]));
        assert!(message.contains(&format!("'{bad}'")) && message.contains("usage"), "{message}");
    }
}

#[test]
fn without_paths_it_reads_its_own_sources() {
    assert_eq!(
        output(["--prefix=OnThisLineAlone".into()]).unwrap().split('\t').nth(1),
        Some("1\n")
    );
}
