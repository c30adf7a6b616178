//! Breaks large text into lines where that lets it be larger. A decimal number is never broken.

use paneld_core::picture::Size;
use paneld_core::text::wrap::Break;
use paneld_core::text::{self, Font};

use super::is_portrait;

/// Large text that is at least this many dots high on one line is not broken to make it larger,
/// unless the panel is higher than it is wide.
const LARGE_ENOUGH: usize = 14;

/// Returns true if a new line may start at byte offset `at` of `text`.
fn may_break(text: &str, at: usize) -> bool {
    let head = &text[..at];
    let mut tail = text[at..].chars();
    tail.next().is_some_and(|c| {
        matches!(Break::classify(head, c, tail.as_str(), false), Break::Space | Break::Part)
    })
}

/// Breaks `text` into lines of at most `columns` characters, of which a double-width one counts as
/// two. Returns `None` if that would mean breaking a word or a decimal number.
pub fn lines(text: &str, columns: usize) -> Option<Vec<&str>> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut rest = paragraph;
        while text::width_in_cells(rest) > columns {
            let start = paragraph.len() - rest.len();
            let breaks = rest.char_indices().skip(1).map(|(at, _)| at);
            let breaks = breaks.filter(|at| may_break(paragraph, start + at));
            let end =
                breaks.take_while(|at| text::width_in_cells(&rest[..*at]) <= columns).last()?;
            lines.push(rest[..end].trim_end());
            rest = rest[end..].trim_start();
        }
        lines.push(rest);
    }
    Some(if lines.is_empty() { vec![text] } else { lines })
}

/// Splits a time or a temperature into two lines: `12:30` loses its colon, as on a watch, and
/// `46°C` has its unit underneath. Returns `None` for other text.
fn as_two_halves(text: &str) -> Option<Vec<&str>> {
    let is_number = |half: &str| half.parse::<f64>().is_ok();
    let time = text.split_once(':').filter(|(_, minutes)| is_number(minutes));
    let (first, second) = time.or(text.find('°').map(|at| text.split_at(at)))?;
    is_number(first).then(|| vec![first, second])
}

/// Returns `text` with the line breaks that let it be largest in `area`, and never smaller than in
/// the font `min_font`. Returns it unchanged if no breaks fit. `room` is the size of the whole
/// page.
pub fn stacked(text: &str, area: Size, room: Size, min_font: Font) -> String {
    let longest =
        |lines: &[&str]| lines.iter().map(|line| text::width_in_cells(line)).max().unwrap_or(0);
    // A character is about twice as high as it is wide.
    let dots = |lines: &[&str]| {
        (2 * area.width / longest(lines).max(1)).min(area.height / lines.len().max(1))
    };
    let cells = min_font.grid_size(area);
    let halves = if is_portrait(room) { as_two_halves(text) } else { None };
    // A unit goes under its number only if no line holds both.
    let word_by_word = || Some(text.split_whitespace().collect());
    let fits = |lines: &Vec<&str>| lines.len() <= cells.height && longest(lines) <= cells.width;
    let Some(mut best) =
        lines(text, cells.width).or(halves.clone()).or_else(word_by_word).filter(fits)
    else {
        return text.into();
    };
    if dots(&best) >= LARGE_ENOUGH && best.len() == 1 && !is_portrait(room) {
        return text.into();
    }
    let narrower = (1..longest(&best)).rev().map_while(|columns| lines(text, columns));
    for other in narrower.chain(halves) {
        // An extra line must make the text 30 % larger. For the same number of lines, the more even
        // split wins.
        let required_tenths = dots(&best) * if other.len() > best.len() { 13 } else { 10 };
        if fits(&other) && 10 * dots(&other) >= required_tenths {
            best = other;
        }
    }
    best.join("\n")
}
