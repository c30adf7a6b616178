//! Breaks a paragraph into lines, whatever it is set in.

/// Whether a line may begin at a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// It is a space, which a break swallows.
    Space,
    /// It is the space between a number and its unit, which will do if they are longer than a line.
    BeforeUnit,
    /// It starts a word, though no space comes before.
    Word,
    /// It starts a part of an address or a path, which will do if that is longer than a line.
    Part,
    Never,
}

impl Break {
    /// For `c`, which stands between these two parts of a line. `is_allowed` is Unicode's word on a
    /// break there.
    pub fn at(head: &str, c: char, tail: &str, is_allowed: bool) -> Self {
        let ends_a_part = |c| matches!(c, '.' | ':' | '/');
        let before = head.chars().next_back().unwrap_or(' ');
        match c {
            ' ' if before.is_ascii_digit() && starts_with_unit(tail) => Self::BeforeUnit,
            ' ' => Self::Space,
            // Latin text breaks at spaces only, which keeps an address or a date in one piece.
            _ if is_allowed && c.max(before) > '\u{ff}' && before != ' ' => Self::Word,
            _ if before == '.' && c.is_ascii_digit() && is_decimal_point(head, tail) => Self::Never,
            _ if ends_a_part(before) && !ends_a_part(c) => Self::Part,
            _ => Self::Never,
        }
    }
}

/// For the point that `head` ends in. An address has several.
fn is_decimal_point(head: &str, tail: &str) -> bool {
    let is_of_it = |c: &char| c.is_ascii_digit() || *c == '.';
    let around = head
        .chars()
        .rev()
        .take_while(is_of_it)
        .take(16)
        .chain(tail.chars().take_while(is_of_it).take(16));
    around.filter(|c| *c == '.').count() == 1
}

fn starts_with_unit(text: &str) -> bool {
    const WITH_PREFIXES: [&str; 17] = [
        "A", "Ah", "B", "bar", "bit", "bps", "g", "Hz", "iB", "l", "m", "Pa", "s", "V", "VA", "W",
        "Wh",
    ];
    const OTHERS: [&str; 23] = [
        "AM", "am", "C", "d", "dB", "dBm", "F", "fps", "ft", "h", "K", "L", "lb", "lx", "m²", "m³",
        "min", "mph", "PM", "pm", "ppm", "psi", "rpm",
    ];
    let word = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or(text);
    let bare =
        word.strip_prefix(['µ', 'μ', 'm', 'c', 'h', 'k', 'K', 'M', 'G', 'T']).unwrap_or(word);
    text.starts_with(['%', '‰', '°', '℃', '€', '£', '$', 'Ω'])
        || OTHERS.contains(&word)
        || [word, bare].iter().any(|unit| WITH_PREFIXES.contains(unit))
}

/// The least that a line can gain or lose: a character with its accents, or a shaped cluster.
pub trait Piece: Clone {
    fn kind(&self) -> Break;
}

/// The width of the longest stretch that has nowhere to break.
pub fn longest_word<P: Piece>(pieces: &[P], width: impl Fn(&P) -> usize) -> usize {
    let words = pieces.split(|piece| piece.kind() == Break::Space);
    let words = words.flat_map(|word| word.chunk_by(|_, next| next.kind() != Break::Word));
    words.map(|word| word.iter().map(&width).sum()).max().unwrap_or(0)
}

/// As many of `pieces` as fit into `room`.
pub fn fitting<P>(pieces: &[P], room: usize, width: impl Fn(&P) -> usize) -> &[P] {
    let mut used = 0;
    let count = pieces.iter().take_while(|piece| {
        used += width(piece);
        used <= room
    });
    &pieces[..count.count()]
}

/// A word that is longer than a line, and has no parts, breaks anywhere.
pub fn wrap<P: Piece>(
    pieces: &[P],
    room: usize,
    width: impl Fn(&P) -> usize,
) -> impl Iterator<Item = &[P]> {
    let mut left = Some(pieces);
    std::iter::from_fn(move || {
        let rest = left.take()?;
        let most = fitting(rest, room, &width).len().max(1);
        if most >= rest.len() {
            return Some(rest);
        }
        let last = |kinds: &[Break]| (1..=most).rfind(|at| kinds.contains(&rest[*at].kind()));
        let end = last(&[Break::Space, Break::Word])
            .or_else(|| last(&[Break::BeforeUnit]).or_else(|| last(&[Break::Part])));
        let (line, tail) = rest.split_at(end.unwrap_or(most));
        let is_space = |piece: &&P| matches!(piece.kind(), Break::Space | Break::BeforeUnit);
        left = Some(&tail[tail.iter().take_while(is_space).count()..]);
        Some(line)
    })
}
