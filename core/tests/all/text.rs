//! Tests the bitmap fonts and the layout of text in many scripts, by checking the rendered dots.

use std::collections::HashSet;

use embedded_graphics::mono_font::{MonoTextStyle, iso_8859_1 as latin1};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{Drawable, Point};
use embedded_graphics::text::{Baseline, Text};
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::text::{self, Align, Font, Overflow, Pace, Style, Typeset, render};
use paneld_core::user_text::Named;

use crate::scenes::SIZE;

/// Returns `text` typeset in `style` for a 128x64 panel.
fn set(text: &str, style: Style) -> Typeset {
    text::typeset(text, style, SIZE)
}

/// Returns a 128x64 picture of `text`, left-aligned in `font`.
fn in_font(font: Font, text: &str) -> Picture {
    set(text, Style { font: Some(font), align: Some(Align::Left), ..Style::default() }).picture
}

#[test]
fn latin1_matches_embedded_graphics_except_for_redrawn_glyphs() {
    for (font, reference_font) in [
        (Font::F4X6, latin1::FONT_4X6),
        (Font::F5X8, latin1::FONT_5X8),
        (Font::F6X10, latin1::FONT_6X10),
        (Font::F7X14, latin1::FONT_7X14),
        (Font::F10X20, latin1::FONT_10X20),
    ] {
        let redrawn = match font.cell_size().width {
            5 => ".,:;MWmw",
            6..=8 => ".,:;",
            _ => "",
        };
        let unchanged = ('!'..='~').chain('\u{a1}'..='\u{ff}').filter(|c| !redrawn.contains(*c));
        for c in unchanged.map(String::from) {
            let mut expected = Picture::filled(font.cell_size(), WHITE);
            let style = MonoTextStyle::new(&reference_font, BinaryColor::On);
            let Ok(_) =
                Text::with_baseline(&c, Point::zero(), style, Baseline::Top).draw(&mut expected);
            let actual =
                text::typeset(&c, Style { font: Some(font), ..Style::default() }, font.cell_size());
            assert_eq!(actual.picture, expected, "{c} in {font:?}");
        }
    }
}

#[test]
fn letters_have_distinct_glyphs_in_every_alphabet_and_font() {
    let vietnamese =
        ('\u{1ea1}'..='\u{1ef9}').step_by(2).chain("aăâeêioôơuưyđáàãéèíìóòõúùý".chars());
    let alphabets: [String; 7] = [
        "aącćčdďeęěgğiılłnńňoőœrřsśšștťțuůűzźżž".into(),
        vietnamese.collect(),
        ('α'..='ω').collect(),
        ('а'..='я').chain("ёєїґђљњћџ".chars()).collect(),
        ('א'..='ת').collect(),
        "夜の雨春天노래这说汉语気カ".into(),
        "€’“”–…•→←™♪✓℃█░┌─┐".into(),
    ];
    for (name, font) in Font::NAMES {
        for alphabet in &alphabets {
            assert_eq!(set(alphabet, Style::default()).missing, [], "{alphabet}");
            let glyphs = alphabet
                .chars()
                .chain(['?', '\u{e000}', ' '])
                .map(|c| in_font(*font, &c.to_string()));
            let distinct =
                glyphs.map(|glyph| glyph.pixels().to_vec()).collect::<HashSet<_>>().len();
            // Glyphs that are three dots wide cannot all be different.
            let allowed_duplicates = if font.cell_size().width == 4 { 4 } else { 0 };
            assert!(
                distinct + allowed_duplicates >= alphabet.chars().count() + 3,
                "{name} {alphabet}: {distinct}"
            );
        }
    }
}

#[test]
fn other_alphabets_can_be_set_as_small_as_latin() {
    for word in ["quiet ", "тихий ", "ήσυχο ", "שלווה ", "tiếng ", "ścież "] {
        assert!(!set(&word.repeat(30), Style::default()).is_cut_off, "{word}");
    }
}

#[test]
fn a_character_without_a_glyph_is_drawn_as_a_box_and_reported_once() {
    let typeset = set("a\u{1f600}b\u{1f600}\u{e000}\u{378}\u{200b}\u{fe0f}", Style::default());
    assert_eq!(typeset.missing, ['\u{1f600}', '\u{e000}', '\u{378}']);
    assert!(render("\u{e000}", SIZE).pixels().contains(&BLACK));
    assert_eq!(render("\u{e000}", SIZE), render("\u{378}", SIZE));
}

#[test]
fn text_looks_as_it_would_on_a_terminal() {
    for (input, expected) in [
        ("sshd \x1b[1;32mactive\x1b[0m", "sshd active"),
        ("\x1b[H\x1b[2J\x1b[?25l\x1b(B\x1b[m\x0f\x1b7up\x1b8\x07", "up"),
        ("\x1b]8;;http://a.example/é\x1b\\link\x1b]8;;\x07", "link"),
        ("\x1b]0;title\x07\x1bPq#0\x1b\\\u{9b}31mred", "red"),
        ("10 %\r55 %\r100 %\r\nok\r", "100 %\nok"),
        ("loading\rdone", "doneing"),
        ("loading\r\x1b[Kdone", "done"),
        ("b\x08bo\x08o_\x08l", "bol"),
        ("e\u{301}", "é"),
        ("CPU\t12%\nMemory\t48%", "CPU     12%\nMemory  48%"),
        ("CPU\t1\nTemperature\t2", "CPU             1\nTemperature     2"),
    ] {
        let font = Some(Font::F6X10);
        let style = Style { font, ..Style::default() };
        let actual = set(input, style);
        assert!(actual.picture == set(expected, style).picture, "{input:?}");
        assert!(actual.missing.is_empty(), "{input:?}");
    }
}

#[test]
fn hebrew_runs_from_right_to_left_around_its_numbers() {
    // U+202D overrides the direction, so the characters are drawn in the order given.
    let left_to_right = |text: &str| in_font(Font::F6X10, &format!("\u{202d}{text}"));
    assert_eq!(in_font(Font::F6X10, "שלום (12) אב"), left_to_right("בא (12) םולש"));
    assert_eq!(in_font(Font::F6X10, "to אב x"), left_to_right("to בא x"));
}

#[test]
fn lines_break_at_spaces_between_ideographs_and_in_long_words() {
    let narrow = |text| {
        let style = Style { font: Some(Font::F8X16), align: Some(Align::Left), ..Style::default() };
        text::typeset(text, style, Size::new(56, 64)).picture
    };
    assert_eq!(narrow("one two  three"), narrow("one two\nthree"));
    assert_eq!(narrow("abcdefghij"), narrow("abcdefg\nhij"));
    assert_eq!(narrow("a 春天来了"), narrow("a 春天\n来了"));
    assert_eq!(narrow("春天来。了"), narrow("春天\n来。了"), "no line begins with a full stop");
}

#[test]
fn box_drawing_characters_join_up() {
    for (name, font) in Font::NAMES {
        let picture = in_font(*font, "┌──┐\n└──┘");
        let cell = font.cell_size();
        let inked = picture.pixels().iter().filter(|dot| **dot == BLACK);
        assert_eq!(inked.count(), 2 * (3 * cell.width + cell.height), "{name}");
        let is_ink = |x: usize, y: usize| picture.pixels().get(y * 128 + x) == Some(&BLACK);
        // In a closed line, every dot has exactly two neighbours.
        let interior = (1..127).flat_map(|x| (1..63).map(move |y| (x, y)));
        for (x, y) in interior.filter(|(x, y)| is_ink(*x, *y)) {
            let around = [is_ink(x - 1, y), is_ink(x + 1, y), is_ink(x, y - 1), is_ink(x, y + 1)];
            assert_eq!(around.iter().filter(|ink| **ink).count(), 2, "{name} at {x}, {y}");
        }
    }
}

#[test]
fn text_that_cannot_fit_is_reported_as_cut_off() {
    let typeset = |length| set(&"x".repeat(length), Style::default());
    assert!(!typeset(320).is_cut_off);
    assert!(typeset(321).is_cut_off);
    assert!(typeset(400).picture == typeset(4000).picture);
    assert!(typeset(320).picture != typeset(321).picture);
    let scrolling = Style { overflow: Overflow::Scroll(Pace::default()), ..Style::default() };
    assert!(set(&"x".repeat(1001), scrolling).is_cut_off);
}

#[test]
fn a_fixed_style_keeps_a_status_in_place_and_only_long_lines_scroll() {
    let [short, long] = ["Load 9", "Load 1000000000"].map(|text| in_font(Font::F6X10, text));
    assert!((0..64).all(|y| short.row(y)[..30] == long.row(y)[..30]));
    let scrolling = Style { overflow: Overflow::Scroll(Pace::default()), ..Style::default() };
    let strip_count = |text| set(text, scrolling).strips.len();
    assert_eq!(strip_count("Twenty letters or so"), 0);
    assert_eq!(strip_count("Artist\nA title that is too long to fit"), 1);
}

/// Returns the `(x, y)` of every black dot, row by row.
fn ink(picture: &Picture) -> Vec<(usize, usize)> {
    Rect::from_size(picture.size()).dots().filter(|(x, y)| picture.row(*y)[*x] == BLACK).collect()
}

#[test]
fn a_full_stop_is_solid_and_no_punctuation_looks_like_a_cross_in_any_font() {
    for (name, font) in Font::NAMES {
        let stop = ink(&in_font(*font, "."));
        let (left, top) = stop[0];
        let (right, bottom) = stop[stop.len() - 1];
        assert_eq!(stop.len(), (right + 1 - left) * (bottom + 1 - top), "{name}");
        let signs = [".", ",", ":", ";"].map(|sign| ink(&in_font(*font, sign)));
        for dots in &signs {
            let is_centre_of_cross = |&(x, y): &(usize, usize)| {
                let [left, right] = [x.wrapping_sub(1), x + 1];
                let [above, below] = [y.wrapping_sub(1), y + 1];
                let sides = [(left, y), (right, y), (x, above), (x, below)];
                let corners = [(left, above), (right, above), (left, below), (right, below)];
                sides.iter().all(|dot| dots.contains(dot))
                    && !corners.iter().any(|dot| dots.contains(dot))
            };
            assert!(!dots.iter().any(is_centre_of_cross), "{name}");
        }
        assert_eq!(HashSet::from(signs).len(), 4, "{name}");
    }
}

#[test]
fn an_m_does_not_read_as_an_h_and_touches_no_neighbour() {
    for font in [Font::F5X7, Font::F5X8] {
        let dots = |text| HashSet::<_>::from_iter(ink(&in_font(font, text)));
        for letter in ["M", "W"] {
            assert!(dots(letter).symmetric_difference(&dots("H")).count() >= 10, "{letter}");
        }
        let mut columns: Vec<_> = dots("MemWww").into_iter().map(|(x, _)| x).collect();
        columns.sort();
        // Each of the six letters is a separate run of adjacent columns.
        assert_eq!(columns.chunk_by(|a, b| b - a <= 1).count(), 6);
        let right_of_label =
            |text| dots(text).into_iter().filter(|(x, _)| *x > 20).collect::<HashSet<_>>();
        assert_eq!(right_of_label("Mem 12"), right_of_label("CPU 12"), "columns stay in line");
        assert_eq!(right_of_label("Mem:12"), right_of_label("CPU:12"));
        assert_eq!(right_of_label("│Mem│"), right_of_label("│CPU│"), "and so do boxes");
    }
}

#[test]
fn a_number_stays_on_the_same_line_as_its_unit() {
    let in_cells = |columns: usize, text: &str| {
        let style = Style { font: Some(Font::F6X10), align: Some(Align::Left), ..Style::default() };
        text::typeset(text, style, Size::new(6 * columns, 64)).picture
    };
    for (columns, text, lines) in [
        (8, "Disk 99 % full", "Disk\n99 %\nfull"),
        (9, "Air 21.4 °C", "Air\n21.4 °C"),
        (9, "Free 1.5 GB", "Free\n1.5 GB"),
        (9, "Down 665 kB/s", "Down\n665 kB/s"),
        (9, "Room 12 is free", "Room 12\nis free"),
        (6, "at 1234.5", "at\n1234.5"),
        (5, "1013 hPa", "1013\nhPa"),
    ] {
        assert_eq!(in_cells(columns, text), in_cells(columns, lines), "{text}");
    }
}

#[test]
fn several_lines_are_wrapped_only_if_no_legible_size_holds_them() {
    let chooses_font = |font, text| {
        set(text, Style::default()).picture
            == set(text, Style { font: Some(font), ..Style::default() }).picture
    };
    assert!(chooses_font(Font::F7X14, "Mounted on Use%\n/           12%"));
    assert!(chooses_font(Font::F5X8, "Filesystem  Size Use% On\n/dev/root    30G  12% /"));
    assert!(chooses_font(Font::F7X14, "Note\nThis line is too long for any size"));
}
