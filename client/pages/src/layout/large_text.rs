//! Breaks large text into lines, where that lets it be larger. A decimal number is never broken.

use paneld_core::picture::Size;
use paneld_core::text::wrap::Break;
use paneld_core::text::{self, Font};

use super::is_portrait;

/// On a wide panel, text stays on one line if that can have so many dots.
const LARGE_ENOUGH: usize = 14;

/// Whether a line may begin at this byte.
fn may_break(text: &str, at: usize) -> bool {
    let (head, mut tail) = (&text[..at], text[at..].chars());
    tail.next().is_some_and(|c| {
        matches!(Break::at(head, c, tail.as_str(), false), Break::Space | Break::Part)
    })
}

/// `None` if it cannot be broken into lines of so many cells.
pub fn lines(text: &str, columns: usize) -> Option<Vec<&str>> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut rest = paragraph;
        while text::length(rest) > columns {
            let start = paragraph.len() - rest.len();
            let breaks = rest.char_indices().skip(1).map(|(at, _)| at);
            let breaks = breaks.filter(|at| may_break(paragraph, start + at));
            let line;
            (line, rest) = rest
                .split_at(breaks.take_while(|at| text::length(&rest[..*at]) <= columns).last()?);
            lines.push(line.trim_end());
            rest = rest.trim_start();
        }
        lines.push(rest);
    }
    Some(if lines.is_empty() { vec![text] } else { lines })
}

/// On two lines a time needs no colon, as on a watch, and "46°C" has its degrees under it.
fn as_two_halves(text: &str) -> Option<Vec<&str>> {
    let is_number = |half: &str| half.parse::<f64>().is_ok();
    let time = text.split_once(':').filter(|(_, minutes)| is_number(minutes));
    let (first, second) = time.or(text.find('°').map(|at| text.split_at(at)))?;
    is_number(first).then(|| vec![first, second])
}

/// The text with line ends in it, as it is largest in `area` of this `room`, and never smaller than
/// in `min_font`.
pub fn stacked(text: &str, area: Size, room: Size, min_font: Font) -> String {
    let longest = |lines: &[&str]| lines.iter().map(|line| text::length(line)).max().unwrap_or(0);
    // Type is about twice as high as it is wide.
    let dots = |lines: &[&str]| {
        (2 * area.width / longest(lines).max(1)).min(area.height / lines.len().max(1))
    };
    let cells = min_font.room(area);
    let halves = as_two_halves(text).filter(|_| is_portrait(room));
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
        // Another line has to be worth it. Of equally many, the more even ones win.
        let bar = dots(&best) * if other.len() > best.len() { 13 } else { 10 };
        if fits(&other) && 10 * dots(&other) >= bar {
            best = other;
        }
    }
    best.join("\n")
}
