//! Replacements for the glyphs of the bitmap fonts that are easily misread on a small panel.

use embedded_graphics::mono_font::MonoFont;
use embedded_graphics::prelude::Size;

/// Replacement letters for the fonts that are 5 dots wide. Each entry has the characters that share
/// a drawing, and the drawing's rows down to the baseline, in which `#` is ink.
///
/// In the usual four columns, these letters look like H or like each other. The replacements also
/// use the fifth column, and `src/text/small.rs` restores the gap after them.
const WIDE_LETTERS: [(&str, &[&str]); 4] = [
    ("MΜМ", &["#...#", "##.##", "#.#.#", "#.#.#", "#...#", "#...#"]),
    ("W", &["#...#", "#...#", "#.#.#", "#.#.#", "##.##", "#...#"]),
    ("m", &["##.#.", "#.#.#", "#.#.#", "#.#.#"]),
    ("w", &["#...#", "#.#.#", "#.#.#", ".#.#."]),
];

/// Returns the replacement glyph for `c` in `font` as its dots row by row (true for ink), or `None`
/// if the font's own glyph should be used.
pub fn glyph(font: &MonoFont<'_>, c: char) -> Option<Vec<bool>> {
    let Size { width, height } = font.character_size;
    let ink = match width {
        5..=8 if ".,:;".contains(c) => punctuation(c, (width - 2) / 2, font.baseline, height),
        5 => wide_letter(c, font.baseline)?,
        _ => return None,
    };
    Some((0..width * height).map(|dot| ink.contains(&(dot % width, dot / width))).collect())
}

/// Returns the `(x, y)` of each inked dot of `c` from [`WIDE_LETTERS`], standing on row `baseline`.
/// Returns `None` if `c` is not one of those letters.
fn wide_letter(c: char, baseline: u32) -> Option<Vec<(u32, u32)>> {
    let (_, rows) = WIDE_LETTERS.iter().find(|(letters, _)| letters.contains(c))?;
    let top = baseline + 1 - rows.len() as u32;
    let mut ink = Vec::new();
    for (row, y) in rows.iter().zip(top..) {
        ink.extend(row.match_indices('#').map(|(x, _)| (x as u32, y)));
    }
    Some(ink)
}

/// Returns the `(x, y)` of each inked dot of `c` (one of `.,:;`), drawn with 2x2 squares that start
/// in column `left`. `baseline` and `height` are those of the font.
///
/// The fonts' own full stop is a cross, which makes an address read as 192+168+1+20.
fn punctuation(c: char, left: u32, baseline: u32, height: u32) -> Vec<(u32, u32)> {
    let square = |bottom: u32| {
        [(left, bottom - 1), (left + 1, bottom - 1), (left, bottom), (left + 1, bottom)]
    };
    let mut ink = square(baseline).to_vec();
    if ":;".contains(c) {
        let rise = if height > 12 { 4 } else { 3 };
        ink.extend(square(baseline - rise));
    }
    if ",;".contains(c) {
        let rows_below_baseline = height - 1 - baseline;
        if rows_below_baseline == 1 {
            // Remove a corner of the square, so that one row is enough for the tail.
            ink.retain(|dot| *dot != (left, baseline));
            ink.push((left, baseline + 1));
        } else {
            ink.extend([(left + 1, baseline + 1), (left, baseline + 2)]);
        }
    }
    ink
}
