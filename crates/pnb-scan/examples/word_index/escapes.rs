//! Takes the escape codes of ECMA-48 out of text that was written for a terminal.

use std::ops::RangeInclusive;

const ESC: char = '\x1b';
/// The short form of `ESC [`.
const CSI: char = '\u{9b}';
/// The short form of `ESC \`, which ends a string.
const ST: char = '\u{9c}';
const BELL: char = '\x07';

const INTERMEDIATES: RangeInclusive<char> = ' '..='/';
const PARAMETERS: RangeInclusive<char> = '0'..='?';

/// What a code does to the letters on either side of it.
#[derive(PartialEq)]
enum Effect {
    /// They stay one word, as when a match inside it is coloured.
    Joins,
    /// The cursor moves, so they belong to two words.
    Parts,
}

/// `text` without its codes. A code that moves the cursor leaves a space.
pub fn strip(mut text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    while let Some((first, rest)) = split_first(text) {
        let (effect, rest) = match first {
            ESC => escape(rest),
            CSI => control_sequence(rest),
            // Shift out and shift in, which choose a set of characters.
            '\x0e' | '\x0f' => (Effect::Joins, rest),
            // The short forms of the strings. Wrongly decoded UTF-8 has these characters too, but
            // never after ASCII.
            '\u{90}' | '\u{98}' | '\u{9d}'..='\u{9f}'
                if !plain.ends_with(|c: char| !c.is_ascii()) =>
            {
                (Effect::Joins, after_string(rest))
            }
            _ => {
                plain.push(first);
                (Effect::Joins, rest)
            }
        };
        if effect == Effect::Parts {
            plain.push(' ');
        }
        text = rest;
    }
    plain
}

fn split_first(text: &str) -> Option<(char, &str)> {
    let mut chars = text.chars();
    Some((chars.next()?, chars.as_str()))
}

fn skip(text: &str, class: RangeInclusive<char>) -> &str {
    text.trim_start_matches(|c| class.contains(&c))
}

/// Reads what follows an `ESC`.
fn escape(text: &str) -> (Effect, &str) {
    let is_final = |c| matches!(c, '0'..='~');
    match split_first(text) {
        Some(('[', rest)) => control_sequence(rest),
        // Titles, links, images and the like. `k` opens a title in GNU Screen.
        Some((']' | 'P' | 'X' | '^' | '_' | 'k', rest)) => (Effect::Joins, after_string(rest)),
        // The echo of a function key has one more character.
        Some(('N' | 'O', rest)) => (Effect::Joins, rest.strip_prefix(is_final).unwrap_or(rest)),
        Some(('8' | 'D' | 'E' | 'M' | 'c', rest)) => (Effect::Parts, rest),
        _ => {
            let rest = skip(text, INTERMEDIATES);
            (Effect::Joins, rest.strip_prefix(is_final).unwrap_or(rest))
        }
    }
}

/// Reads what follows a `CSI`.
fn control_sequence(text: &str) -> (Effect, &str) {
    let rest = skip(skip(text, PARAMETERS), INTERMEDIATES);
    match split_first(rest) {
        Some(('A'..='J' | 'Z' | '`' | 'a' | 'd' | 'e' | 'f' | 'u', rest)) => (Effect::Parts, rest),
        Some(('@'..='~', rest)) => (Effect::Joins, rest),
        _ => (Effect::Parts, rest),
    }
}

/// Skips the body of a string. One that was cut off takes no more than its own line.
fn after_string(text: &str) -> &str {
    let is_code = |c| matches!(c, ESC | BELL | '\u{90}' | '\u{98}' | CSI..='\u{9f}');
    let (body, rest) = text.split_at(text.find(is_code).unwrap_or(text.len()));
    let ended = rest.strip_prefix([BELL, ST]).or(rest.strip_prefix("\x1b\\"));
    ended.unwrap_or_else(|| &text[body.find(['\r', '\n']).unwrap_or(body.len())..])
}
