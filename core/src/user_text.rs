//! Handles text that comes from users: decodes it, matches it against known names, and escapes it
//! for safe printing.

use std::fmt::Write;

/// The most characters of a user's word that are compared when looking for a similar name. The rest
/// are ignored.
const MAX_COMPARED_CHARS: usize = 64;
/// The similarity, from 0 to 1, that a name has to exceed to be suggested for a misspelt word.
const SIMILARITY_THRESHOLD: f64 = 0.75;
/// The minimum similarity that is given to a name that is only one edit away from a word.
const ONE_EDIT_SIMILARITY: f64 = 0.8;
/// The number of characters after which [`quoted`] truncates a text.
const MAX_QUOTED_CHARS: usize = 80;
const BYTE_ORDER_MARK: char = '\u{feff}';
/// The Ctrl-Z character with which DOS programs mark the end of a file.
const DOS_END_OF_FILE: char = '\u{1a}';

/// A type, usually an enum, whose values users choose by name in the configuration or in options.
pub trait Named: Copy + 'static {
    /// Every accepted name, with the value that it stands for. A value may have several names.
    const NAMES: &'static [(&'static str, Self)];

    /// Returns the value called `word`, ignoring ASCII case and surrounding white space. The error
    /// is a message for the user that suggests a similar name or lists all the names.
    fn from_name(word: &str) -> Result<Self, String> {
        let found = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        if let Some((_, value)) = found {
            return Ok(*value);
        }
        let names: Vec<&str> = Self::NAMES.iter().map(|(name, _)| *name).collect();
        Err(format!("{} is not known; {}", quoted(word), suggest(word, &names)))
    }
}

/// Returns the entry of `names` that `word` is most likely a misspelling of, ignoring case. Returns
/// `None` if no name's similarity exceeds `SIMILARITY_THRESHOLD`.
pub fn closest_name<'a>(word: &str, names: &[&'a str]) -> Option<&'a str> {
    let word = word.chars().take(MAX_COMPARED_CHARS).collect::<String>().to_lowercase();
    let similarity = |name: &str| {
        let name = name.to_lowercase();
        let score = strsim::jaro_winkler(&word, &name);
        // Jaro-Winkler penalises a single typo in a short word too heavily.
        let is_one_edit_away = strsim::osa_distance(&word, &name) == 1;
        if is_one_edit_away { score.max(ONE_EDIT_SIMILARITY) } else { score }
    };
    let best = names.iter().copied().max_by(|a, b| similarity(a).total_cmp(&similarity(b)))?;
    (similarity(best) > SIMILARITY_THRESHOLD).then_some(best)
}

/// Returns the hint for an error message about the unknown `word`: `did you mean "NAME"?` if one of
/// `names` is similar, and otherwise `choose one of` followed by all of them. A word that starts
/// with a digit always gets the list.
pub fn suggest(word: &str, names: &[&str]) -> String {
    // Sizes such as `6x10` all look alike, and the nearest in spelling is not the nearest in size.
    let looks_like_size = word.starts_with(|c: char| c.is_ascii_digit());
    match closest_name(word, names) {
        Some(name) if !looks_like_size => format!("did you mean \"{name}\"?"),
        _ => format!("choose one of {}", names.join(", ")),
    }
}

/// Returns true if the whole of `text` matches the glob `pattern`, in which `*` stands for any
/// text, including none. No other character is special, and case matters.
pub fn matches_glob(text: &str, pattern: &str) -> bool {
    let Some((prefix, rest)) = pattern.split_once('*') else { return text == pattern };
    let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
    let Some(after_prefix) = text.strip_prefix(prefix) else { return false };
    let Some(mut unmatched) = after_prefix.strip_suffix(suffix) else { return false };
    for literal in middle.split('*') {
        let Some((_, after_literal)) = unmatched.split_once(literal) else { return false };
        unmatched = after_literal;
    }
    true
}

/// Formats a user's `text` for a message: in double quotes, escaped by [`printable`], and truncated
/// with `...` after 80 characters.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// Returns `text` with Rust-style escapes in place of the characters that could forge a log line or
/// control a terminal: control characters, line separators and text direction controls.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            let _ = write!(safe, "{}", c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Decodes a text file in UTF-8, UTF-16 or UTF-32, as editors save them, and converts all line
/// endings to `\n`.
///
/// Bytes in any other encoding become U+FFFD. Their code page cannot be known, so the caller
/// decides whether they matter.
pub fn decode(bytes: &[u8]) -> String {
    decode_keeping_line_endings(bytes)
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// Decodes UTF-8, UTF-16 or UTF-32, detecting the encoding and leaving line endings unchanged.
/// A leading byte-order mark and a trailing Ctrl-Z are removed, and invalid bytes become U+FFFD.
pub fn decode_keeping_line_endings(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => decode_utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => decode_utf32(bytes, u32::from_be_bytes),
        // Without a byte-order mark, UTF-16 is recognised by the zero byte in its first character.
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(DOS_END_OF_FILE).into()
}

/// Returns the length of `bytes` in bytes, not counting an incomplete UTF-8 sequence at the end.
/// A reader of a stream can hold the remaining bytes (at most 3) back until more arrive.
pub fn complete_utf8_len(bytes: &[u8]) -> usize {
    let starts_incomplete_char = |offset: &usize| {
        str::from_utf8(&bytes[*offset..])
            .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(starts_incomplete_char).unwrap_or(bytes.len())
}

/// Decodes UTF-16 in the byte order that `read_unit` implements. Invalid data becomes U+FFFD.
fn decode_utf16(bytes: &[u8], read_unit: fn([u8; 2]) -> u16) -> String {
    let (units, leftover) = bytes.as_chunks();
    let chars = char::decode_utf16(units.iter().copied().map(read_unit)).map(Result::ok);
    collect_lossy(chars, leftover)
}

/// Decodes UTF-32 in the byte order that `read_unit` implements. Invalid data becomes U+FFFD.
fn decode_utf32(bytes: &[u8], read_unit: fn([u8; 4]) -> u32) -> String {
    let (units, leftover) = bytes.as_chunks();
    let chars = units.iter().map(|unit| char::from_u32(read_unit(*unit)));
    collect_lossy(chars, leftover)
}

/// Collects decoded characters into a string, with U+FFFD for each invalid one (`None`). One more
/// U+FFFD is appended if there are `leftover` bytes that were too few for a whole code unit.
fn collect_lossy(chars: impl Iterator<Item = Option<char>>, leftover: &[u8]) -> String {
    let mut text: String = chars.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
    if !leftover.is_empty() {
        text.push(char::REPLACEMENT_CHARACTER);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "# Grüße\r\nx";
        let with_bom = format!("\u{feff}{text}");
        let encodings: [Vec<u8>; 6] = [
            with_bom.clone().into_bytes(),
            with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            with_bom.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for bytes in encodings {
            assert_eq!(decode(&bytes), "# Grüße\nx");
        }
    }

    #[test]
    fn bytes_from_a_legacy_code_page_become_replacement_characters() {
        assert_eq!(decode(b"Gr\xfc"), "Gr\u{fffd}");
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\n\x1b[2J"), "é\\n\\u{1b}[2J");
    }
}
