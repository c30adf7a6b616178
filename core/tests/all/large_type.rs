//! Tests large text, icons and progress bars, by checking the rendered dots.

use std::collections::HashSet;
use std::ops::Range;

use paneld_core::picture::{BLACK, Picture, Rect, Size};
use paneld_core::text::{self, Align, Font, Overflow, Style, VerticalAlign, render};

use crate::scenes::SIZE;

/// Returns `text` typeset in `style` for a 128x64 panel.
fn set(text: &str, style: Style) -> Picture {
    text::typeset(text, style, SIZE).picture
}

/// The bounding box of a picture's black dots.
struct InkBounds {
    columns: Range<usize>,
    rows: Range<usize>,
}

/// Returns the bounding box of the black dots in `picture`. Panics if there are none.
fn ink_bounds(picture: &Picture) -> InkBounds {
    let dots =
        || Rect::from_size(picture.size()).dots().filter(|(x, y)| picture.row(*y)[*x] == BLACK);
    let xs = || dots().map(|(x, _)| x);
    let ys = || dots().map(|(_, y)| y);
    InkBounds {
        columns: xs().min().unwrap()..xs().max().unwrap() + 1,
        rows: ys().min().unwrap()..ys().max().unwrap() + 1,
    }
}

#[test]
fn a_number_or_a_short_word_fills_the_panel() {
    let sizes = [(128, 64), (128, 32), (96, 32), (100, 65), (64, 128), (64, 48), (72, 40)];
    for (width, height) in sizes {
        let size = Size::new(width, height);
        for words in ["08:37", "-4.5°", "Hello", "Stop"] {
            let InkBounds { columns, rows } = ink_bounds(&render(words, size));
            assert!(
                columns.len() * 10 >= size.width * 8 || rows.len() * 10 >= size.height * 8,
                "{words} on {size}"
            );
            assert!(
                columns.start >= 2 && columns.end <= size.width - 2 && rows.start >= 2,
                "{words} on {size}"
            );
        }
    }
    assert!(ink_bounds(&render("08:37", SIZE)).rows.len() >= 48);
    assert!(!text::typeset("08:37", Style { size: Some(64), ..Style::default() }, SIZE).is_cut_off);
}

#[test]
fn curves_are_drawn_for_their_size_and_stems_are_equal() {
    let zero = render("0", SIZE);
    let left_edge_parities: HashSet<_> = (0..64)
        .filter_map(|y| zero.row(y).iter().position(|dot| *dot == BLACK))
        .map(|x| x % 2)
        .collect();
    assert_eq!(
        left_edge_parities.len(),
        2,
        "doubled dots would all begin in even columns, or all in odd ones"
    );
    for size in 21..=64 {
        let picture = set("HIH", Style { size: Some(size), ..Style::default() });
        let row = picture.row(ink_bounds(&picture).rows.start + 1);
        let stems: Vec<_> =
            row.split(|dot| *dot != BLACK).map(<[u8]>::len).filter(|width| *width > 0).collect();
        assert!(
            stems.len() == 5 && stems.iter().all(|width| *width == stems[0]),
            "{size}: {stems:?}"
        );
    }
}

#[test]
fn a_number_that_changes_does_not_jump() {
    for size in [None, Some(30)] {
        let style = Style { size, ..Style::default() };
        let before = set("11:17", style);
        let after = set("08:47", style);
        let last_digit = ink_bounds(&before).columns.end - 10..128;
        for y in 0..64 {
            assert_eq!(before.row(y)[last_digit.clone()], after.row(y)[last_digit.clone()]);
        }
        assert_eq!(ink_bounds(&before).rows, ink_bounds(&after).rows);
    }
}

#[test]
fn the_requested_size_and_vertical_alignment_are_respected() {
    for size in 6..=60 {
        let rows = |valign| {
            ink_bounds(&set("Hp", Style { size: Some(size), valign, ..Style::default() })).rows
        };
        let [top, middle, bottom] =
            [VerticalAlign::Top, VerticalAlign::Middle, VerticalAlign::Bottom].map(rows);
        assert!(
            (size * 3 / 5..=size).contains(&top.len()) && top.len() == bottom.len(),
            "{size}: {top:?}"
        );
        assert!(
            top.start <= 4 && bottom.end >= 60 && middle.len() == top.len(),
            "{size}: {top:?} {bottom:?}"
        );
    }
}

#[test]
fn icons_are_distinct_and_match_the_text_height() {
    let icons = "🌡💧🔋🪫📶🛜🔒🔓🔔💾💿🌐☀☁⛅🌧🌨⛈❄⚡🔥⚠⏰🏠🔊✅❌⬆⬇";
    for size in [8, 10, 14, 16, 20, 32, 60] {
        let style = Style { size: Some(size), ..Style::default() };
        let pages: Vec<_> =
            icons.chars().map(|c| text::typeset(&format!("{c}\u{fe0f}"), style, SIZE)).collect();
        assert_eq!(
            pages.iter().map(|page| page.picture.pixels()).collect::<HashSet<_>>().len(),
            pages.len()
        );
        for page in pages {
            let InkBounds { columns, rows } = ink_bounds(&page.picture);
            let side = columns.len().max(rows.len());
            assert!(
                page.missing.is_empty() && (size * 3 / 5..=size).contains(&side),
                "{size}: {side}"
            );
        }
    }
}

#[test]
fn a_bar_is_below_the_text_and_looks_empty_or_full_only_at_0_and_100() {
    let filled = |percent| {
        let picture = set("Volume", Style { bar_percent: Some(percent), ..Style::default() });
        assert!(!picture.row(51).contains(&BLACK) && picture.row(30).contains(&BLACK));
        // Row 57 runs through the bar. Two of its black dots belong to the frame.
        picture.row(57).iter().filter(|dot| **dot == BLACK).count() - 2
    };
    assert_eq!([0, 1, 50, 99, 100].map(filled), [0, 1, 60, 119, 120]);
}

#[test]
fn addresses_break_after_their_parts_and_lines_can_be_cut() {
    let style = Style { font: Some(Font::F10X20), align: Some(Align::Left), ..Style::default() };
    assert_eq!(set("192.168.178.114", style), set("192.168.178.\n114", style));
    assert_eq!(set("http://example.org/a", style), set("http://\nexample.org/\na", style));
    assert_eq!(set("at least 21.45", style), set("at least\n21.45", style));
    let cut =
        text::typeset("A rather long line\nb", Style { overflow: Overflow::Cut, ..style }, SIZE);
    assert!(cut.picture == set("A rather lo…\nb", style) && !cut.is_cut_off);
}
