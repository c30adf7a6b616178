//! The glyphs of the bitmap fonts that read as something else on a small panel, drawn anew.

use embedded_graphics::mono_font::MonoFont;

/// With the usual four columns these read as H, and as each other. They take the fifth too, which
/// `text/small.rs` makes up for.
const WIDE_LETTERS: [(&str, &[&str]); 4] = [
    ("MΜМ", &["#...#", "##.##", "#.#.#", "#.#.#", "#...#", "#...#"]),
    ("W", &["#...#", "#...#", "#.#.#", "#.#.#", "##.##", "#...#"]),
    ("m", &["##.#.", "#.#.#", "#.#.#", "#.#.#"]),
    ("w", &["#...#", "#.#.#", "#.#.#", ".#.#."]),
];

/// Row by row, if it is one of them.
pub fn glyph(font: &MonoFont<'_>, c: char) -> Option<Vec<bool>> {
    let (width, height) = (font.character_size.width, font.character_size.height);
    let ink = match width {
        5..=8 if ".,:;".contains(c) => punctuation(c, (width - 2) / 2, font.baseline, height),
        5 => wide_letter(c, font.baseline)?,
        _ => return None,
    };
    Some((0..width * height).map(|n| ink.contains(&(n % width, n / width))).collect())
}

fn wide_letter(c: char, baseline: u32) -> Option<Vec<(u32, u32)>> {
    let (_, rows) = WIDE_LETTERS.iter().find(|(letters, _)| letters.contains(c))?;
    let rows = rows.iter().zip(baseline + 1 - rows.len() as u32..);
    Some(
        rows.flat_map(|(row, y)| row.match_indices('#').map(move |(x, _)| (x as u32, y))).collect(),
    )
}

/// The fonts' own full stop is a cross, so an address reads 192+168+1+20. These have square dots.
fn punctuation(c: char, left: u32, baseline: u32, height: u32) -> Vec<(u32, u32)> {
    let dot = |bottom: u32| {
        [(left, bottom - 1), (left + 1, bottom - 1), (left, bottom), (left + 1, bottom)]
    };
    let mut ink = dot(baseline).to_vec();
    if ":;".contains(c) {
        ink.extend(dot(baseline - if height > 12 { 4 } else { 3 }));
    }
    match (",;".contains(c), height - 1 - baseline) {
        (false, _) => {}
        // The dot gives up a corner, so that one row is enough for a tail.
        (true, 1) => {
            ink.retain(|at| *at != (left, baseline));
            ink.push((left, baseline + 1));
        }
        (true, _) => ink.extend([(left + 1, baseline + 1), (left, baseline + 2)]),
    }
    ink
}
