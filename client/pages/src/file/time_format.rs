//! Parses time formats, in the syntax of date(1).

use chrono::format::{Item, StrftimeItems};

use super::Part;

/// The conversion letters that depend on the locale or give the time zone's name.
const LOCAL: &str = "aAbBchpPrxXZ";
/// The conversion letters that the C library knows and that do not depend on the locale.
const NUMERIC: &str = "CdDeFgGHIjklmMnRsStTuUVwWyYz";

/// Splits a time format into parts that chrono can format and conversions that need the C library.
/// Returns `None` if the format is invalid.
pub fn parse(format: &str) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    // The text and conversions for chrono since the last part.
    let mut plain = String::new();
    let mut rest = format;
    while let Some((words, after)) = rest.split_once('%') {
        plain += words;
        let without_flags =
            after.trim_start_matches(|c: char| c.is_ascii_digit() || "-_^#:.EO".contains(c));
        let flags = &after[..after.len() - without_flags.len()];
        let letter = without_flags.chars().next()?;
        rest = &without_flags[letter.len_utf8()..];
        let conversion = match (flags, letter) {
            ("", 'N') => "%9f".into(),
            ("3" | "6" | "9", 'N') => format!("%{flags}f"),
            _ => format!("%{flags}{letter}"),
        };
        let is_known =
            !flags.contains('#') && StrftimeItems::new(&conversion).all(|item| item != Item::Error);
        if is_known && !LOCAL.contains(letter) {
            plain += &conversion;
        } else if [LOCAL, NUMERIC].concat().contains(letter) && are_valid_c_flags(flags) {
            parts.extend([Part::Time(std::mem::take(&mut plain)), Part::LocalTime(conversion)]);
        } else {
            return None;
        }
    }
    parts.push(Part::Time(plain + rest));
    Some(parts)
}

/// Returns true if the C library's `strftime` accepts these flags between `%` and a letter: padding
/// and case flags, then a width of up to 99, then an `E` or `O` modifier.
fn are_valid_c_flags(flags: &str) -> bool {
    let width = flags.trim_start_matches(['-', '_', '0', '^', '#']);
    let width = width.strip_suffix(['E', 'O']).unwrap_or(width);
    width.len() <= 2 && width.chars().all(|c| c.is_ascii_digit())
}
