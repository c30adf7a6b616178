//! Text that comes from users: decoding it, matching it against known names and printing it safely.

use std::fmt::Write;

/// An enum whose values users spell as words.
pub trait Named: Copy + 'static {
    const NAMES: &'static [(&'static str, Self)];

    /// Looks `word` up in any letter case.
    fn named(word: &str) -> Result<Self, String> {
        let found = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let names: Vec<&str> = Self::NAMES.iter().map(|(name, _)| *name).collect();
            format!("{} is not known; {}", quoted(word), suggest(word, &names))
        })
    }
}

/// The name that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, names: &[&'a str]) -> Option<&'a str> {
    let word = word.chars().take(64).collect::<String>().to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        // Jaro-Winkler is too hard on one slip in a short word.
        let one_slip = strsim::osa_distance(&word, &name) == 1;
        strsim::jaro_winkler(&word, &name).max(if one_slip { 0.8 } else { 0.0 })
    };
    let best = names.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    (likeness(best) > 0.75).then_some(best)
}

/// The remedy for an unknown word.
pub fn suggest(word: &str, names: &[&str]) -> String {
    // Sizes are all alike, and the nearest in spelling is not the nearest in size.
    match nearest(word, names).filter(|_| !word.starts_with(|c: char| c.is_ascii_digit())) {
        Some(name) => format!("did you mean \"{name}\"?"),
        None => format!("choose one of {}", names.join(", ")),
    }
}

/// In `pattern`, `*` stands for any text.
pub fn fits_pattern(text: &str, pattern: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return text == pattern };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = text.strip_prefix(first).and_then(|text| text.strip_suffix(last));
    middle.split('*').fold(between, |left, part| Some(left?.split_once(part)?.1)).is_some()
}

/// A user's text in quotes, cut to a length that suits a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// Spells out whatever could forge a log line or command a terminal.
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

/// Decodes UTF-8, UTF-16 or UTF-32 as editors save them, with line ends made `\n`.
///
/// Bytes of any other encoding become U+FFFD: which code page they are in cannot be known, so the
/// caller decides whether they matter.
pub fn decode(bytes: &[u8]) -> String {
    decode_as_is(bytes).replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Likewise, but carriage returns stay.
pub fn decode_as_is(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes),
        // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').into()
}

/// The length of `bytes` without a UTF-8 character that has only begun.
pub fn whole_characters(bytes: &[u8]) -> usize {
    let begins = |at: &usize| {
        str::from_utf8(&bytes[*at..])
            .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(begins).unwrap_or(bytes.len())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    let chars = char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok);
    whole(chars, rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    whole(units.iter().map(|bytes| char::from_u32(unit(*bytes))), rest)
}

fn whole(chars: impl Iterator<Item = Option<char>>, rest: &[u8]) -> String {
    let cut_off = (!rest.is_empty()).then_some(None);
    chars.chain(cut_off).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "# Grüße\r\nx";
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 6] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for form in forms {
            assert_eq!(decode(&form), "# Grüße\nx");
        }
    }

    #[test]
    fn a_code_page_is_marked_rather_than_guessed() {
        assert_eq!(decode(b"Gr\xfc"), "Gr\u{fffd}");
    }

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("é\n\x1b[2J"), "é\\n\\u{1b}[2J");
    }
}
