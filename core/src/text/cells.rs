//! From a text to paragraphs of character cells.

use unicode_bidi::{BidiInfo, Level, ParagraphBidiInfo};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_width::UnicodeWidthChar;

use super::icon::Icon;
use super::layout::Paragraph;
use super::wrap::{Break, Piece};
use super::{escape_codes, font};

const TAB_STOP: usize = 8;
const MIRRORED_PAIRS: [[char; 2]; 6] =
    [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»'], ['‹', '›']];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub base: char,
    /// Accents that have no letter of their own; `\0` where there is none.
    marks: [char; 2],
    /// How many cells wide it is: 1 or 2.
    pub span: u8,
    level: Level,
    kind: Break,
    is_from_tab: bool,
}

impl Cell {
    pub fn new(base: char, span: u8) -> Self {
        Self {
            base,
            marks: ['\0'; 2],
            span,
            level: Level::ltr(),
            kind: Break::at("", base, "", false),
            is_from_tab: false,
        }
    }

    /// Whether it belongs to columns or a box.
    pub fn is_tabular(&self) -> bool {
        self.is_from_tab || ('\u{2500}'..='\u{259f}').contains(&self.base)
    }

    pub fn marks(&self) -> impl Iterator<Item = char> {
        self.marks.into_iter().filter(|mark| *mark != '\0')
    }
}

pub fn width(cells: &[Cell]) -> usize {
    cells.iter().map(|cell| usize::from(cell.span)).sum()
}

impl Piece for Cell {
    fn kind(&self) -> Break {
        self.kind
    }
}

/// Also notes each character that cannot be shown in `missing`, once.
pub fn paragraphs(text: &str, missing: &mut Vec<char>) -> Vec<Paragraph<Cell>> {
    let text = escape_codes::without_codes(text);
    let text: String = if is_latin1(&text) { text } else { text.nfc().collect() };
    let lines = text.trim_end().lines().map(|line| line.trim_end_matches([' ', '\t']));
    let mut paragraphs: Vec<_> = lines.map(|line| paragraph(line, missing)).collect();
    expand_tabs(&mut paragraphs);
    paragraphs
}

/// Such text needs none of Unicode's tables, which then stay out of memory.
fn is_latin1(text: &str) -> bool {
    text.chars().all(|c| c <= '\u{ff}')
}

/// The direction of each byte, if any of `line` runs from right to left.
fn directions(line: &str, level: Option<Level>) -> Option<ParagraphBidiInfo<'_>> {
    let may = |c| matches!(c, '\u{590}'..='\u{8ff}' | '\u{200f}' | '\u{202b}'..='\u{202e}' | '\u{2067}' | '\u{fb1d}'..='\u{fefc}');
    line.contains(may).then(|| ParagraphBidiInfo::new(line, level))
}

fn paragraph(line: &str, missing: &mut Vec<char>) -> Paragraph<Cell> {
    let directions = directions(line, None);
    let breaks: Vec<usize> = if is_latin1(line) {
        Vec::new()
    } else {
        unicode_linebreak::linebreaks(line).map(|(at, _)| at).collect()
    };
    let mut cells = Vec::<Cell>::new();
    for (at, c) in line.char_indices() {
        let may_break = breaks.binary_search(&at).is_ok();
        let is_shown = match span(c) {
            0 if !is_combining_mark(c) || ('\u{fe00}'..='\u{fe0f}').contains(&c) => true,
            0 => {
                let free = cells
                    .last_mut()
                    .and_then(|cell| cell.marks.iter_mut().find(|mark| **mark == '\0'));
                free.filter(|_| font::can_draw_mark(c)).map(|free| *free = c).is_some()
            }
            span => {
                let level = directions.as_ref().map_or(Level::ltr(), |info| info.levels[at]);
                let base = if c > '\u{ff}' && c.is_whitespace() && span == 1 { ' ' } else { c };
                cells.push(Cell {
                    level,
                    kind: Break::at(&line[..at], base, &line[at + c.len_utf8()..], may_break),
                    ..Cell::new(base, span)
                });
                c == '\t' || font::exists(base)
            }
        };
        if !is_shown && !missing.contains(&c) {
            missing.push(c);
        }
    }
    let is_right_to_left = directions.is_some_and(|info| info.paragraph_level.is_rtl());
    Paragraph { pieces: cells, is_right_to_left }
}

fn span(c: char) -> u8 {
    match c {
        ..='\u{ff}' => 1,
        _ => match c.width().unwrap_or(1) {
            0 => 0,
            1 if !font::has_only_double_width_glyph(c) && Icon::of(c).is_none() => 1,
            _ => 2,
        },
    }
}

/// Whether a terminal gives `c` two cells.
pub fn is_wide(c: char) -> bool {
    c.width() == Some(2)
}

/// Text for a terminal that gives every character a cell: accents are joined to their letters, and
/// what else takes no room is dropped.
pub fn for_cells(text: &str) -> String {
    if is_latin1(text) { text.into() } else { text.nfc().filter(|c| span(*c) > 0).collect() }
}

/// Tabs stop every eight cells, but all lines go on to the stop that the longest needs.
fn expand_tabs(paragraphs: &mut [Paragraph<Cell>]) {
    let first_tab = |cells: &[Cell]| cells.iter().position(|cell| cell.base == '\t');
    let reach = |paragraph: &Paragraph<Cell>| {
        Some(width(&paragraph.pieces[..first_tab(&paragraph.pieces)?]))
    };
    while let Some(longest) = paragraphs.iter().filter_map(reach).max() {
        // So far out nothing is seen any more, and a flood of tabs must not become one of spaces.
        let stop =
            if longest > 20 * TAB_STOP { 0 } else { (longest + 1).next_multiple_of(TAB_STOP) };
        let is_few = paragraphs.len() <= 32;
        for Paragraph { pieces: cells, .. } in &mut *paragraphs {
            let Some(at) = first_tab(cells) else { continue };
            let (from, space) = (
                width(&cells[..at]),
                Cell { base: ' ', kind: Break::Space, is_from_tab: true, ..cells[at] },
            );
            let stop = if is_few { stop } else { stop.min((from + 1).next_multiple_of(TAB_STOP)) };
            cells.splice(at..=at, vec![space; stop.saturating_sub(from).max(1)]);
        }
    }
}

/// Gives a terminal's row its directions.
pub fn assign_directions(cells: &mut [Cell]) {
    let line: String = cells.iter().map(|cell| cell.base).collect();
    if let Some(info) = directions(&line, Some(Level::ltr())) {
        cells
            .iter_mut()
            .zip(line.char_indices())
            .for_each(|(cell, (at, _))| cell.level = info.levels[at]);
    }
}

/// The cells of a line from left to right, each with its place in the line.
pub fn in_visual_order(line: &[Cell]) -> impl Iterator<Item = (usize, Cell)> {
    let levels: Vec<Level> = line.iter().map(|cell| cell.level).collect();
    BidiInfo::reorder_visual(&levels).into_iter().map(|at| {
        let cell = line[at];
        let pair =
            MIRRORED_PAIRS.iter().find(|pair| cell.level.is_rtl() && pair.contains(&cell.base));
        (
            at,
            Cell {
                base: pair.map_or(cell.base, |pair| pair[usize::from(pair[0] == cell.base)]),
                ..cell
            },
        )
    })
}

/// Signs that take the direction of the line that they end.
pub fn signs(signs: &str, is_right_to_left: bool) -> Vec<Cell> {
    let level = if is_right_to_left { Level::rtl() } else { Level::ltr() };
    signs.chars().map(|sign| Cell { level, ..Cell::new(sign, 1) }).collect()
}
