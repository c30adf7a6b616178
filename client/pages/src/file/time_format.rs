//! The formats of a time, as `date` takes them.

use chrono::format::{Item, StrftimeItems};

use super::Part;

/// The conversions that depend on the language or give the zone's name.
const LOCAL: &str = "aAbBchpPrxXZ";
/// The others that the C library knows.
const NUMERIC: &str = "CdDeFgGHIjklmMnRsStTuUVwWyYz";

/// `None` if it is no format.
pub fn parse(format: &str) -> Option<Vec<Part>> {
    let (mut parts, mut plain, mut rest) = (Vec::new(), String::new(), format);
    while let Some((words, after)) = rest.split_once('%') {
        plain += words;
        let without_flags =
            after.trim_start_matches(|c: char| c.is_ascii_digit() || "-_^#:.EO".contains(c));
        let (flags, letter) =
            (&after[..after.len() - without_flags.len()], without_flags.chars().next()?);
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

/// Padding and letter case, then a width of up to 99, then the language's other form.
fn are_valid_c_flags(flags: &str) -> bool {
    let width = flags.trim_start_matches(['-', '_', '0', '^', '#']);
    let width = width.strip_suffix(['E', 'O']).unwrap_or(width);
    width.len() <= 2 && width.chars().all(|c| c.is_ascii_digit())
}
