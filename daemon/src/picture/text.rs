//! Sets a message in the largest type that fits.

use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, iso_8859_1 as latin1};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{Drawable, Point};
use embedded_graphics::text::{Baseline, Text};

use super::{Picture, Size, WHITE};

const FONTS: [&MonoFont<'_>; 5] = [
    &latin1::FONT_10X20,
    &latin1::FONT_7X14,
    &latin1::FONT_6X10,
    &latin1::FONT_5X8,
    &latin1::FONT_4X6,
];

/// Black on white, wrapped at spaces. A single paragraph is centred; several start at the left.
/// What does not fit in the smallest type is cut off with "...".
pub fn render(text: &str, size: Size) -> Picture {
    let text = in_latin1(text);
    let paragraphs: Vec<Vec<char>> = text.lines().map(|line| line.chars().collect()).collect();
    let longest_word = text.split([' ', '\n']).map(|word| word.chars().count()).max().unwrap_or(0);

    let fits = |font: &&MonoFont<'_>| {
        let room = room(font, size);
        wrap(&paragraphs, room.width).len() <= room.height
    };
    // Breaking a word is better than shrinking to the barely legible sizes.
    let keeps_words = |font: &&MonoFont<'_>| longest_word <= room(font, size).width;
    let font = (FONTS[..2].iter().copied().filter(keeps_words).chain(FONTS[2..].iter().copied()))
        .find(fits)
        .unwrap_or(FONTS[FONTS.len() - 1]);

    let room = room(font, size);
    let mut lines: Vec<String> =
        wrap(&paragraphs, room.width).into_iter().map(String::from_iter).collect();
    if lines.len() > room.height {
        lines.truncate(room.height);
        if let Some(last) = lines.last_mut() {
            *last = last.chars().take(room.width.saturating_sub(3)).chain("...".chars()).collect();
        }
    }

    let cell = font.character_size;
    let margin =
        |side: usize, cells: usize, cell: u32| (side as i32 - cells as i32 * cell as i32) / 2;
    let top = margin(size.height, lines.len(), cell.height);
    let mut picture = Picture::filled(size, WHITE);
    for (row, line) in (0..).zip(&lines) {
        let left = match paragraphs.len() {
            1 => margin(size.width, line.chars().count(), cell.width),
            _ => margin(size.width, room.width, cell.width),
        };
        let at = Point::new(left, top + row * cell.height as i32);
        let style = MonoTextStyle::new(font, BinaryColor::On);
        let Ok(_) = Text::with_baseline(line, at, style, Baseline::Top).draw(&mut picture);
    }
    picture
}

/// How many characters fit across and down.
fn room(font: &MonoFont<'_>, size: Size) -> Size {
    let cell = font.character_size;
    Size::new(
        (size.width / cell.width as usize).max(1),
        (size.height / cell.height as usize).max(1),
    )
}

/// Typographic marks become their plain forms, and anything else that the fonts lack becomes "?".
fn in_latin1(text: &str) -> String {
    let plain = |c: char| match c {
        '\n' | ' '..='~' | '\u{a0}'..='\u{ff}' => Some(c),
        '\r' | '\u{200b}'..='\u{200d}' | '\u{fe0f}' | '\u{feff}' => None,
        '\t' | '\u{2000}'..='\u{200a}' | '\u{202f}' => Some(' '),
        '\u{2018}' | '\u{2019}' => Some('\''),
        '\u{201c}'..='\u{201e}' => Some('"'),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{3bc}' => Some('µ'),
        _ => Some('?'),
    };
    let text = unicode_normalization::UnicodeNormalization::nfc(text);
    text.filter_map(plain).collect::<String>().trim_end().to_owned()
}

fn wrap(paragraphs: &[Vec<char>], width: usize) -> Vec<&[char]> {
    let mut lines = Vec::new();
    for paragraph in paragraphs {
        let mut rest = paragraph.as_slice();
        while let Some(last) = rest.last()
            && *last == ' '
        {
            rest = &rest[..rest.len() - 1];
        }
        while rest.len() > width {
            let space = rest[..=width].iter().rposition(|c| *c == ' ');
            let (line, tail) = rest.split_at(space.filter(|at| *at > 0).unwrap_or(width));
            lines.push(line);
            rest = &tail[tail.iter().take_while(|c| **c == ' ').count()..];
        }
        lines.push(rest);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    const GLASS: Size = Size::new(128, 64);

    #[test]
    fn lines_break_at_spaces_and_long_words_break_anywhere() {
        let paragraphs = ["one two  three".chars().collect(), "abcdefghij".chars().collect()];
        let lines: Vec<String> = wrap(&paragraphs, 7).into_iter().map(String::from_iter).collect();
        assert_eq!(lines, ["one two", "three", "abcdefg", "hij"]);
    }

    #[test]
    fn latin1_has_glyphs_and_the_rest_a_stand_in() {
        let stand_in = render("?", GLASS);
        for c in '\u{a1}'..='\u{ff}' {
            assert_ne!(render(&c.to_string(), GLASS), stand_in, "{c}");
        }
        assert_eq!(render("漢", GLASS), stand_in);
        assert_eq!(render("e\u{301}", GLASS), render("é", GLASS));
    }

    #[test]
    fn text_that_cannot_fit_is_cut_off() {
        assert_eq!(render(&"x".repeat(400), GLASS), render(&"x".repeat(4000), GLASS));
        assert_ne!(render(&"x".repeat(320), GLASS), render(&"x".repeat(321), GLASS));
    }
}
