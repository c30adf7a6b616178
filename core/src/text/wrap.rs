//! Breaks a paragraph into lines (word wrapping), independently of the typeface.

/// Whether, and how readily, a line may be broken just before a piece of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// The piece is an ordinary space. A line may break here, and the space is then dropped.
    Space,
    /// The piece is the space between a number and its unit. A line breaks here only if the two
    /// together are longer than a line.
    BeforeUnit,
    /// The piece starts a word although no space precedes it, as in Chinese. A line may break here.
    Word,
    /// The piece starts a part of an address or a path, after `.`, `:` or `/`. A line breaks here
    /// only if the whole address or path is longer than a line.
    Part,
    /// The piece is inside a word. A line breaks here only if it has no other place to break.
    Never,
}

impl Break {
    /// Classifies the position just before `c`, in a line that consists of `head`, `c` and `tail`.
    /// `unicode_allows_break` is true if the Unicode line breaking algorithm permits a break there.
    pub fn classify(head: &str, c: char, tail: &str, unicode_allows_break: bool) -> Self {
        let is_separator = |c| matches!(c, '.' | ':' | '/');
        let previous = head.chars().next_back().unwrap_or(' ');
        // Latin-1 text ignores Unicode's rules, which keeps an address or a date in one piece.
        let is_beyond_latin1 = c.max(previous) > '\u{ff}';
        if c == ' ' && previous.is_ascii_digit() && starts_with_unit(tail) {
            Self::BeforeUnit
        } else if c == ' ' {
            Self::Space
        } else if unicode_allows_break && is_beyond_latin1 && previous != ' ' {
            Self::Word
        } else if previous == '.' && c.is_ascii_digit() && is_decimal_point(head, tail) {
            Self::Never
        } else if is_separator(previous) && !is_separator(c) {
            Self::Part
        } else {
            Self::Never
        }
    }
}

/// Returns true if the full stop at the end of `head` is the only one among the digits around it,
/// as in a decimal number. An IP address has several. `tail` is the text after the next digit.
fn is_decimal_point(head: &str, tail: &str) -> bool {
    /// The maximum number of characters that are examined in each direction.
    const MAX_SCAN: usize = 16;

    let is_numeric = |c: &char| c.is_ascii_digit() || *c == '.';
    let before = head.chars().rev().take_while(is_numeric).take(MAX_SCAN);
    let after = tail.chars().take_while(is_numeric).take(MAX_SCAN);
    before.chain(after).filter(|c| *c == '.').count() == 1
}

/// Returns true if `text` starts with a common unit, such as `%`, `°C`, `kB`, `€` or `pm`.
fn starts_with_unit(text: &str) -> bool {
    /// The metric prefixes that a unit may have. Micro is there as both the micro sign and the
    /// Greek mu.
    const PREFIXES: [char; 10] = ['µ', 'μ', 'm', 'c', 'h', 'k', 'K', 'M', 'G', 'T'];
    /// The units that are recognised with or without one of the `PREFIXES`.
    const PREFIXABLE_UNITS: [&str; 17] = [
        "A", "Ah", "B", "bar", "bit", "bps", "g", "Hz", "iB", "l", "m", "Pa", "s", "V", "VA", "W",
        "Wh",
    ];
    /// The units that are recognised only without a prefix.
    const PLAIN_UNITS: [&str; 23] = [
        "AM", "am", "C", "d", "dB", "dBm", "F", "fps", "ft", "h", "K", "L", "lb", "lx", "m²", "m³",
        "min", "mph", "PM", "pm", "ppm", "psi", "rpm",
    ];
    /// The characters that start a unit whatever follows them.
    const UNIT_SYMBOLS: [char; 8] = ['%', '‰', '°', '℃', '€', '£', '$', 'Ω'];

    let word = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or(text);
    let without_prefix = word.strip_prefix(PREFIXES).unwrap_or(word);
    text.starts_with(UNIT_SYMBOLS)
        || PLAIN_UNITS.contains(&word)
        || PREFIXABLE_UNITS.contains(&word)
        || PREFIXABLE_UNITS.contains(&without_prefix)
}

/// The smallest unit of text, which wrapping never splits: a character with its accents, or a
/// shaped cluster.
pub trait Piece: Clone {
    /// Returns whether, and how readily, a line may be broken just before this piece.
    fn break_kind(&self) -> Break;
}

/// Returns the width of the widest word in `pieces`, as measured by `width`. A number with its
/// unit, or a whole address or path, counts as one word. Returns 0 if there are no words.
pub fn longest_word_width<P: Piece>(pieces: &[P], width: impl Fn(&P) -> usize) -> usize {
    pieces
        .split(|piece| piece.break_kind() == Break::Space)
        .flat_map(|run| run.chunk_by(|_, next| next.break_kind() != Break::Word))
        .map(|word| word.iter().map(&width).sum())
        .max()
        .unwrap_or(0)
}

/// Returns the longest prefix of `pieces` whose total `width` is at most `max_width`.
pub fn fitting_prefix<P>(pieces: &[P], max_width: usize, width: impl Fn(&P) -> usize) -> &[P] {
    let mut total_width = 0;
    for (index, piece) in pieces.iter().enumerate() {
        total_width += width(piece);
        if total_width > max_width {
            return &pieces[..index];
        }
    }
    pieces
}

/// Wraps `pieces` into lines of at most `max_width`, as measured by `width`, and returns the lines.
///
/// A word that is longer than a line, and has no better place to break, is split where the line is
/// full. A single piece that is too wide gets a line to itself. Empty input gives one empty line.
pub fn wrap<P: Piece>(
    pieces: &[P],
    max_width: usize,
    width: impl Fn(&P) -> usize,
) -> impl Iterator<Item = &[P]> {
    // This becomes `None` once the last line has been returned.
    let mut remaining = Some(pieces);
    std::iter::from_fn(move || {
        let rest = remaining.take()?;
        let max_len = fitting_prefix(rest, max_width, &width).len().max(1);
        if max_len >= rest.len() {
            return Some(rest);
        }
        let last_break = |kinds: &[Break]| {
            (1..=max_len).rfind(|index| kinds.contains(&rest[*index].break_kind()))
        };
        let line_len = last_break(&[Break::Space, Break::Word])
            .or_else(|| last_break(&[Break::BeforeUnit]))
            .or_else(|| last_break(&[Break::Part]))
            .unwrap_or(max_len);
        let (line, tail) = rest.split_at(line_len);
        let is_space = |piece: &&P| matches!(piece.break_kind(), Break::Space | Break::BeforeUnit);
        let leading_spaces = tail.iter().take_while(is_space).count();
        remaining = Some(&tail[leading_spaces..]);
        Some(line)
    })
}
