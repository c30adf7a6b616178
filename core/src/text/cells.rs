//! Converts a string into paragraphs of character cells. This is where Unicode normalisation,
//! combining marks, character widths, text direction and tabs are handled.

use unicode_bidi::{BidiInfo, Level, ParagraphBidiInfo};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_width::UnicodeWidthChar;

use super::icon::Icon;
use super::layout::Paragraph;
use super::wrap::{Break, Piece};
use super::{escape_codes, font};

/// The distance between tab stops, in character columns.
const TAB_WIDTH: usize = 8;
/// The last column in which a tab is expanded to a tab stop. Further right, a tab becomes a single
/// space: nothing is visible that far out, and a flood of tabs must not become a flood of spaces.
const MAX_TAB_COLUMN: usize = 20 * TAB_WIDTH;
/// The maximum number of lines in a text whose tabs are aligned with each other. In a longer text,
/// each tab just advances to the next tab stop.
const MAX_ALIGNED_LINES: usize = 32;
/// The opening and closing brackets that are swapped in right-to-left text.
const MIRRORED_PAIRS: [[char; 2]; 6] =
    [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»'], ['‹', '›']];
/// The value of an unused entry in [`Cell::marks`].
const NO_MARK: char = '\0';

/// One displayed character: a base character with its combining marks and layout properties.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// The character without the combining marks that follow it.
    pub base: char,
    /// The combining marks for which Unicode has no precomposed letter. Unused entries are
    /// [`NO_MARK`].
    marks: [char; 2],
    /// The number of character columns that the character takes: 1, or 2 if it is double-width.
    pub span: u8,
    /// The embedding level from the Unicode bidirectional algorithm, which gives the direction.
    bidi_level: Level,
    /// Whether, and how readily, a line may be broken before this character.
    break_kind: Break,
    /// True if this is one of the spaces that a tab was expanded to.
    is_from_tab: bool,
}

impl Cell {
    /// Creates a left-to-right cell without combining marks that is `span` (1 or 2) columns wide.
    pub fn new(base: char, span: u8) -> Self {
        Self {
            base,
            marks: [NO_MARK; 2],
            span,
            bidi_level: Level::ltr(),
            break_kind: Break::classify("", base, "", false),
            is_from_tab: false,
        }
    }

    /// Returns true if the cell has to line up with other lines, because it comes from a tab or is
    /// a box-drawing or block character.
    pub fn is_tabular(&self) -> bool {
        self.is_from_tab || ('\u{2500}'..='\u{259f}').contains(&self.base)
    }

    /// Returns the combining marks (at most two) to draw on the base character.
    pub fn marks(&self) -> impl Iterator<Item = char> {
        self.marks.into_iter().filter(|mark| *mark != NO_MARK)
    }

    /// Returns true if the cell has at least one combining mark.
    pub fn has_marks(&self) -> bool {
        self.marks().next().is_some()
    }

    /// Attaches a combining mark. Returns false, and changes nothing, if the cell already has two
    /// marks or the mark cannot be drawn.
    fn try_add_mark(&mut self, mark: char) -> bool {
        let Some(slot) = self.marks.iter_mut().find(|slot| **slot == NO_MARK) else {
            return false;
        };
        if !font::can_draw_mark(mark) {
            return false;
        }
        *slot = mark;
        true
    }

    /// Returns the cell with its bracket reversed if it is a bracket in right-to-left text, and
    /// unchanged otherwise.
    fn mirrored_if_right_to_left(self) -> Self {
        if !self.bidi_level.is_rtl() {
            return self;
        }
        match MIRRORED_PAIRS.iter().find(|pair| pair.contains(&self.base)) {
            Some(&[open, close]) if self.base == open => Self { base: close, ..self },
            Some(&[open, _]) => Self { base: open, ..self },
            None => self,
        }
    }
}

/// Returns the total width of `cells` in columns, where a double-width character counts as two.
pub fn width(cells: &[Cell]) -> usize {
    cells.iter().map(|cell| usize::from(cell.span)).sum()
}

impl Piece for Cell {
    fn break_kind(&self) -> Break {
        self.break_kind
    }
}

/// Converts `text` into one paragraph (a list of displayed characters, not yet wrapped) for each of
/// its lines. Escape sequences and trailing white space are removed, and tabs are expanded.
///
/// Each character that cannot be shown is appended to `missing`, unless it is already there.
pub fn paragraphs(text: &str, missing: &mut Vec<char>) -> Vec<Paragraph<Cell>> {
    let text = escape_codes::strip_escape_codes(text);
    let text: String = if is_latin1(&text) { text } else { text.nfc().collect() };
    let lines = text.trim_end().lines().map(|line| line.trim_end_matches([' ', '\t']));
    let mut paragraphs: Vec<_> = lines.map(|line| paragraph(line, missing)).collect();
    expand_tabs(&mut paragraphs);
    paragraphs
}

/// Returns true if all of `text` is in Latin-1 (up to U+00FF). Such text needs none of the Unicode
/// tables, so skipping them keeps them from being paged into memory.
fn is_latin1(text: &str) -> bool {
    text.chars().all(|c| c <= '\u{ff}')
}

/// Returns true if `c` is in the range of a right-to-left script, or is a control character that
/// changes the text direction.
fn may_be_right_to_left(c: char) -> bool {
    matches!(
        c,
        '\u{590}'..='\u{8ff}'
            | '\u{200f}'
            | '\u{202b}'..='\u{202e}'
            | '\u{2067}'
            | '\u{fb1d}'..='\u{fefc}'
    )
}

/// Runs the Unicode bidirectional algorithm on `line`, which gives the direction of each byte.
/// Returns `None` if the line has no character that could run from right to left.
///
/// `base_level` is the direction of the line as a whole, or `None` to detect it from the text.
fn bidi_info(line: &str, base_level: Option<Level>) -> Option<ParagraphBidiInfo<'_>> {
    line.contains(may_be_right_to_left).then(|| ParagraphBidiInfo::new(line, base_level))
}

/// Converts one NFC-normalised line into cells (displayed characters with their combining marks),
/// leaving tabs unexpanded. Each character that cannot be shown is appended to `missing`, unless it
/// is already there.
fn paragraph(line: &str, missing: &mut Vec<char>) -> Paragraph<Cell> {
    let bidi = bidi_info(line, None);
    let break_offsets: Vec<usize> = if is_latin1(line) {
        Vec::new()
    } else {
        unicode_linebreak::linebreaks(line).map(|(offset, _)| offset).collect()
    };
    let mut cells = Vec::<Cell>::new();
    for (offset, c) in line.char_indices() {
        let span = span(c);
        let is_variation_selector = ('\u{fe00}'..='\u{fe0f}').contains(&c);
        let is_supported = if span > 0 {
            let is_unusual_space = c > '\u{ff}' && c.is_whitespace() && span == 1;
            let base = if is_unusual_space { ' ' } else { c };
            let head = &line[..offset];
            let tail = &line[offset + c.len_utf8()..];
            let may_break = break_offsets.binary_search(&offset).is_ok();
            cells.push(Cell {
                bidi_level: bidi.as_ref().map_or(Level::ltr(), |info| info.levels[offset]),
                break_kind: Break::classify(head, base, tail, may_break),
                ..Cell::new(base, span)
            });
            c == '\t' || font::has_glyph(base)
        } else if is_combining_mark(c) && !is_variation_selector {
            match cells.last_mut() {
                Some(cell) => cell.try_add_mark(c),
                None => false,
            }
        } else {
            // Other zero-width characters are invisible, so they need no glyph.
            true
        };
        if !is_supported && !missing.contains(&c) {
            missing.push(c);
        }
    }
    let is_right_to_left = bidi.is_some_and(|info| info.paragraph_level.is_rtl());
    Paragraph { pieces: cells, is_right_to_left }
}

/// Returns the number of columns (0, 1 or 2) that `c` takes in the built-in fonts. Unlike in a
/// terminal, icons and characters that have only a double-width glyph always take two.
fn span(c: char) -> u8 {
    if c <= '\u{ff}' {
        return 1;
    }
    match c.width().unwrap_or(1) {
        0 => 0,
        1 if !font::has_only_double_width_glyph(c) && Icon::for_char(c).is_none() => 1,
        _ => 2,
    }
}

/// Returns true if `c` is a double-width character, which takes two columns in a terminal.
pub fn is_double_width(c: char) -> bool {
    c.width() == Some(2)
}

/// Prepares `text` for a terminal emulator that gives every character a cell. Accents are composed
/// with their letters (Unicode NFC), and the remaining zero-width characters are dropped.
pub fn normalize_for_terminal(text: &str) -> String {
    if is_latin1(text) { text.into() } else { text.nfc().filter(|c| span(*c) > 0).collect() }
}

/// Replaces every tab with spaces so that the lines form columns.
///
/// Tab stops are eight cells apart, but the first tab of every line advances to the stop that the
/// longest of those lines needs. The same then applies to the second tab, and so on. In a text of
/// more than `MAX_ALIGNED_LINES` lines, each tab just advances to its next stop. Beyond
/// `MAX_TAB_COLUMN`, a tab becomes one space.
fn expand_tabs(paragraphs: &mut [Paragraph<Cell>]) {
    let first_tab_index = |cells: &[Cell]| cells.iter().position(|cell| cell.base == '\t');
    let first_tab_column = |paragraph: &Paragraph<Cell>| {
        let index = first_tab_index(&paragraph.pieces)?;
        Some(width(&paragraph.pieces[..index]))
    };
    let next_stop = |column: usize| (column + 1).next_multiple_of(TAB_WIDTH);
    let aligns_lines = paragraphs.len() <= MAX_ALIGNED_LINES;

    while let Some(max_column) = paragraphs.iter().filter_map(first_tab_column).max() {
        let shared_stop = if max_column > MAX_TAB_COLUMN { 0 } else { next_stop(max_column) };
        for Paragraph { pieces: cells, .. } in &mut *paragraphs {
            let Some(index) = first_tab_index(cells) else { continue };
            let column = width(&cells[..index]);
            let stop = if aligns_lines { shared_stop } else { shared_stop.min(next_stop(column)) };
            let space =
                Cell { base: ' ', break_kind: Break::Space, is_from_tab: true, ..cells[index] };
            let space_count = stop.saturating_sub(column).max(1);
            cells.splice(index..=index, vec![space; space_count]);
        }
    }
}

/// Sets the text direction of each cell in a terminal row, using the Unicode bidirectional
/// algorithm. The row as a whole runs from left to right.
pub fn assign_directions(cells: &mut [Cell]) {
    let line: String = cells.iter().map(|cell| cell.base).collect();
    let Some(info) = bidi_info(&line, Some(Level::ltr())) else { return };
    for (cell, (offset, _)) in cells.iter_mut().zip(line.char_indices()) {
        cell.bidi_level = info.levels[offset];
    }
}

/// Returns the characters of `line`, which is in reading order, in the order in which they are
/// drawn from left to right. Each comes with its index in `line`. Brackets in right-to-left text
/// are mirrored.
pub fn in_visual_order(line: &[Cell]) -> impl Iterator<Item = (usize, Cell)> {
    let levels: Vec<Level> = line.iter().map(|cell| cell.bidi_level).collect();
    BidiInfo::reorder_visual(&levels)
        .into_iter()
        .map(|index| (index, line[index].mirrored_if_right_to_left()))
}

/// Converts the characters of an ellipsis into single-width cells, which take the direction of the
/// line that they will be appended to.
pub fn ellipsis_cells(ellipsis: &str, is_right_to_left: bool) -> Vec<Cell> {
    let bidi_level = if is_right_to_left { Level::rtl() } else { Level::ltr() };
    ellipsis.chars().map(|c| Cell { bidi_level, ..Cell::new(c, 1) }).collect()
}
