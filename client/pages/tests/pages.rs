//! Tests how pages are drawn on panels of every size.

mod machine;
mod wear;

use paneld_config::{PROFILES, config_for};
use paneld_core::picture::{BLACK, Picture, Rect, Rotation, Size};
use paneld_core::theme::Theme;
use paneld_pages::file::Pages;
use paneld_pages::value::{Reading, Readings};
use paneld_pages::{Content, Painter, fill};

/// Draws `rows` in the dark theme on a panel of `size`. Returns one picture for each screenful, of
/// which there are several if the rows do not all fit at once.
fn screens(rows: &[Content], size: Size) -> Vec<Picture> {
    let mut painter = Painter::new(size, Theme::Dark, false);
    let count = painter.draw(rows, 0, |_, _| Err(String::new()));
    let screen = |at| {
        painter.draw(rows, at, |_, _| Err(String::new()));
        painter.picture().clone()
    };
    (0..count).map(screen).collect()
}

/// Returns the size of every small panel model, upright and turned, that is at least 32 dots wide.
fn sizes() -> Vec<Size> {
    let cogs = PROFILES.iter().filter(|profile| profile.kind == "cog");
    let sizes = cogs.map(|profile| config_for(profile.model).unwrap().panels[0].size());
    sizes
        .flat_map(|size| [size, size.rotated(Rotation::Right)])
        .filter(|size| size.width >= 32)
        .collect()
}

#[test]
fn every_page_keeps_its_margin_and_loses_no_figure_on_any_glass() {
    let (pages, mut readings) = machine::built_in();
    machine::record(&pages, &mut readings, 1000);
    let ip = pages.values.iter().position(|value| value.name == "ip").unwrap();
    let addresses = ["192.168.178.114", "2001:db8:85a3:8d3:1319:8a2e:370:7348"];
    for (size, address) in
        sizes().into_iter().flat_map(|size| addresses.map(|address| (size, address)))
    {
        readings.latest[ip] = Reading::text(address);
        let margin = if size.height < 32 { 1 } else { 2 };
        let x = if size.width == 32 { 1 } else { 2 };
        let within =
            Rect { x, y: margin, size: Size::new(size.width - 2 * x, size.height - 2 * margin) };
        for page in &pages.pages {
            let rows = fill(page, &readings);
            for screen in screens(&rows, size) {
                let lit: Vec<_> = Rect::from_size(size)
                    .dots()
                    .filter(|(x, y)| screen.row(*y)[*x] != BLACK)
                    .collect();
                assert!(
                    !lit.is_empty() && lit.iter().all(|(x, y)| within.contains(*x, *y)),
                    "{} on {size}",
                    page.name
                );
            }
            // If the last character of a row makes a difference, nothing before it was cut off.
            for at in 0..rows.len() {
                let mut changed = rows.clone();
                if let Content::Text { text, .. } | Content::Pair(_, text) = &mut changed[at] {
                    text.pop();
                    text.push('9');
                    assert_ne!(
                        screens(&changed, size),
                        screens(&rows, size),
                        "{} on {size}",
                        page.name
                    );
                }
            }
        }
    }
}

/// Returns the first and last y of each group of consecutive rows of dots that have a white dot,
/// from the top down.
fn bands(screen: &Picture) -> Vec<(usize, usize)> {
    let rows: Vec<usize> =
        (0..screen.size().height).filter(|y| screen.row(*y).contains(&255)).collect();
    rows.chunk_by(|a, b| a + 1 == *b).map(|band| (band[0], band[band.len() - 1])).collect()
}

/// Returns the content of a page with these TOML `rows`, before any value has been read.
fn rows_of(rows: &str) -> Vec<Content> {
    let pages = Pages::parse("p", &format!("[[page]]\nrows = [{rows}]")).unwrap();
    fill(&pages.pages[0], &Readings::new(&pages.values))
}

#[test]
fn a_large_row_is_never_smaller_than_its_caption_and_stays_with_it() {
    // Digits alone, which are all equally high.
    for figure in ["192.168.178.114", "10.0.0.1", "08:37", "1013", "99 88 77"] {
        for size in sizes() {
            let large = format!("{{ text = '{figure}', size = 'large' }}");
            for (rows, is_first) in
                [(format!("'11', {large}"), true), (format!("{large}, '11'"), false)]
            {
                let all = screens(&rows_of(&rows), size);
                assert_eq!(all.len(), 1, "{rows} on {size}");
                let mut heights: Vec<_> =
                    bands(&all[0]).iter().map(|(top, bottom)| bottom - top).collect();
                // On the lowest glass they stand side by side.
                if heights.len() > 1 || size.height > 16 {
                    let caption = heights.remove(if is_first { 0 } else { heights.len() - 1 });
                    assert!(heights.iter().all(|height| *height >= caption), "{rows} on {size}");
                }
            }
        }
    }
}

#[test]
fn rows_keep_apart_and_take_more_turns_if_they_have_to() {
    let large = "{ text = '21.4°C', size = 'large' }, { text = '48 %', size = 'large' }";
    let [(_, above), (below, _)] = bands(&screens(&rows_of(large), Size::new(128, 64))[0])[..]
    else {
        panic!("they touch");
    };
    assert!(below - above > 4);
    for (rows, size) in [
        ("'温度', '湿度', '東京', '風速'", Size::new(128, 32)),
        ("'温度', '湿度', '東京', '風速'", Size::new(96, 16)),
        ("'⬇', '⬆', '⬇', '⬆'", Size::new(128, 32)),
        ("'⬇', '⬆', '⬇', '⬆'", Size::new(96, 16)),
    ] {
        let all: Vec<_> = screens(&rows_of(rows), size).iter().flat_map(bands).collect();
        assert_eq!(all.len(), 4, "{rows} on {size}");
        assert!(rows.contains('⬇') || all.iter().all(|(top, bottom)| bottom - top >= 10));
    }
}

#[test]
fn the_built_in_pages_use_a_turned_glass_and_keep_their_captions_on_a_low_one() {
    let (pages, mut readings) = machine::built_in();
    machine::record(&pages, &mut readings, 1000);
    for page in &pages.pages {
        let rows = fill(page, &readings);
        for size in [Size::new(64, 128), Size::new(32, 128), Size::new(65, 100), Size::new(48, 64)]
        {
            let all = bands(&screens(&rows, size)[0]);
            let used = all[all.len() - 1].1 - all[0].0;
            assert!(10 * used > 6 * size.height, "{} uses {used} rows of {size}", page.name);
        }
        if ["address", "temperature", "clock"].contains(&&*page.name) {
            assert_eq!(screens(&rows, Size::new(96, 16)).len(), 1, "{}", page.name);
        }
    }
}

#[test]
fn on_the_least_glass_a_row_is_whole_a_number_unbroken_and_a_code_beside_its_caption() {
    let low = |end: &str| {
        screens(&rows_of(&format!("'Backup finished 3 hours {end}', 'more'")), Size::new(96, 16))
    };
    assert!(low("ago") != low("off"));
    let narrow = |text: &str| {
        screens(&rows_of(&format!("{{ text = \"{text}\", size = 'large' }}")), Size::new(32, 128))
    };
    assert_eq!(bands(&narrow("1234.5 W")[0]).len(), 2);
    assert!(narrow("1234.5 W") == narrow("1234.5\\nW"));
    assert_eq!(
        screens(&rows_of("'Scan me', { qr = 'http://192.168.100.200/' }"), Size::new(128, 32))
            .len(),
        1
    );
}

#[test]
fn no_dot_is_lit_for_half_of_a_day() {
    // Seven has no factor in common with a turn or a shift.
    let [worst, mean] = wear::wear(Some(wear::SHIFT), None, 7);
    assert!((0.3..0.5).contains(&worst) && (0.1..0.2).contains(&mean), "{worst} and {mean}");
}

#[test]
fn drawing_only_what_has_changed_gives_the_same_picture() {
    let (pages, mut readings) = machine::built_in();
    let mut painter = Painter::new(Size::new(128, 64), Theme::Dark, false);
    for second in 0..400 {
        machine::record(&pages, &mut readings, second);
        let rows = fill(&pages.pages[second as usize / 8 % pages.pages.len()], &readings);
        painter.draw(&rows, 0, |_, _| Err(String::new()));
        assert_eq!(*painter.picture(), screens(&rows, Size::new(128, 64))[0]);
    }
}

#[test]
fn a_page_for_what_the_machine_lacks_is_left_out() {
    let (pages, mut readings) = machine::built_in();
    readings.latest.fill(Reading::Absent);
    let left = pages.pages.iter().filter(|page| !fill(page, &readings).is_empty());
    assert_eq!(left.map(|page| &page.name).collect::<Vec<_>>(), ["clock"]);
}

#[test]
fn a_code_that_cannot_fit_says_so() {
    let mut painter = Painter::new(Size::new(96, 16), Theme::Dark, false);
    painter.draw(&[Content::Qr("a".into())], 0, |_, _| Err(String::new()));
    assert!(
        painter.picture().pixels().contains(&255)
            && painter.troubles.rows[0].contains("no QR code fits")
    );
}

/// Returns the content of a page with these TOML `rows`, after its value `a`, defined by the keys
/// in `value`, has had the readings `numbers`.
fn rows_after(value: &str, rows: &str, numbers: &[f64]) -> Vec<Content> {
    let pages =
        Pages::parse("p", &format!("values.a = {{ {value} }}\n[[page]]\nrows = [{rows}]")).unwrap();
    let mut readings = Readings::new(&pages.values);
    let a = pages.used_values()[0];
    for number in numbers {
        readings.latest[a] = Reading::rounded(*number, 1);
        readings.add_point(a);
    }
    fill(&pages.pages[0], &readings)
}

#[test]
fn a_graph_follows_both_ends_and_shows_them() {
    let fahrenheit = "value = 'temperature', scale = 1.8, offset = 32";
    for (value, keys, [low, high], ends) in [
        ("file = 'a'", "", [-23.0, -13.0], "-23 to -13"),
        ("file = 'a'", "", [985.0, 1025.0], "985 to 1025"),
        ("file = 'a'", "", [21.43, 21.56], "21.4 to 21.6"),
        ("file = 'a'", "", [0.012, 0.015], "0.012 to 0.015"),
        ("file = 'a'", ", min = 0", [0.0, 1.0], "0 to 1"),
        ("file = 'a'", ", max = 50", [-10.0, 50.0], "-10 to 50"),
        ("value = 'memory.free'", "", [1.2e9, 3.4e9], "1.2 GB to 3.4 GB"),
        (fahrenheit, "", [104.0, 149.0], "104 to 149"),
    ] {
        let graph =
            |numbers: &[f64]| rows_after(value, &format!("{{ graph = 'a'{keys} }}"), numbers);
        let rows = graph(&[low, low, low, high, high, high]);
        assert_eq!(rows[0].to_string(), format!("[graph: {ends}]"));
        for size in [Size::new(128, 64), Size::new(128, 32), Size::new(96, 32), Size::new(64, 128)]
        {
            let picture = &screens(&rows, size)[0];
            let top = |x: usize| (0..size.height).find(|y| picture.row(*y)[x] != BLACK).unwrap();
            assert!(
                top(size.width - 7) - top(size.width - 3) > size.height * 2 / 5,
                "{ends} on {size}"
            );
        }
    }
    // The same shape at another level differs only by what is written.
    let at = |low: f64| {
        screens(
            &rows_after("file = 'a'", "{ graph = 'a' }", &[low, low + 10.0]),
            Size::new(128, 32),
        )
    };
    assert!(at(20.0) != at(30.0));
    let printed = |value, row, numbers| rows_after(value, row, numbers)[0].to_string();
    assert_eq!(printed("file = 'a'", "{ graph = 'a' }", &[7.0]), "[graph: 6 to 8]");
    assert_eq!(printed("value = 'cpu'", "{ graph = 'a' }", &[3.0, 7.0]), "[graph: 7 %]");
    assert_eq!(
        printed("file = 'a'", "{ graph = 'a', min = 5, max = 15 }", &[7.0]),
        "[graph: 20 %]"
    );
}

#[test]
fn a_bar_keeps_its_label_on_any_glass_and_an_unknown_one_does_not_look_like_0() {
    for size in sizes() {
        let bar = |keys: &str, numbers: &[f64]| {
            screens(&rows_after("file = 'a'", &format!("{{ bar = 'a'{keys} }}"), numbers), size)
        };
        assert!(bar("", &[]) != bar("", &[0.0]), "{size}");
        let labelled = bar(", label = 'Disk', right = '7 %'", &[50.0]);
        assert!(labelled != bar(", label = 'Disc', right = '7 %'", &[50.0]), "{size}");
        assert!(labelled != bar(", label = 'Disk', right = '8 %'", &[50.0]), "{size}");
        assert!(labelled != bar(", label = 'Disk', right = '7 %'", &[70.0]), "{size}");
        assert!(size.width < 96 || bands(&labelled[0]).len() == 1, "{size}");
    }
}

#[test]
fn a_bar_with_a_long_label_is_never_beside_anothers() {
    for label in ["Living room humidity", "The humidity of the living room upstairs"] {
        let page = |other: &str, number: f64| {
            let rows = format!("{{ bar = 'a', label = '{label}', right = '3 %' }}, '{other}'");
            screens(&rows_after("file = 'a'", &rows, &[number]), Size::new(96, 32))
        };
        let differs = |left: Vec<Picture>, right: Vec<Picture>| {
            (0..left.len()).find(|at| left[*at] != right[*at])
        };
        let bar = differs(page("Tank", 3.0), page("Tank", 90.0)).unwrap();
        assert!(bar == 0 || Some(bar) != differs(page("Tank", 3.0), page("Pump", 3.0)), "{label}");
        assert!(bar == 0 || label.len() > 20);
    }
}

#[test]
fn large_glass_is_used() {
    let wide = Size::new(256, 64);
    let square = Size::new(128, 128);
    let digits_high = |rows: &str, size| {
        let (top, bottom) = bands(&screens(&rows_of(rows), size)[0])[0];
        bottom + 1 - top
    };
    for size in [wide, square] {
        assert!(digits_high("'11', '22'", size) > digits_high("'11', '22'", Size::new(128, 64)));
    }
    let pairs = |count| vec!["{ left = '11', right = '22' }"; count].join(",");
    let count = |rows, size| screens(&rows_of(&pairs(rows)), size).len();
    assert_eq!([count(16, wide), count(28, wide), count(15, square)], [1, 2, 1]);
    let in_two_columns = &screens(&rows_of(&pairs(8)), wide)[0];
    let half =
        |left: usize| Picture::from_fn(Size::new(120, 64), |x, y| in_two_columns.row(y)[left + x]);
    assert_eq!(bands(&half(2)), bands(&screens(&rows_of(&pairs(4)), Size::new(128, 64))[0]));
    assert_eq!(bands(&half(2)), bands(&half(134)));

    // A code beside its words has the whole height.
    for (rows, x) in [
        ("{ qr = 'paneld' }, 'Scan'", 30),
        ("'Scan', { qr = 'paneld' }", 225),
        ("{ qr = 'a' }, 'Scan', { qr = 'paneld' }", 225),
    ] {
        let screen = &screens(&rows_of(rows), wide)[0];
        let lit: Vec<_> = (0..64).filter(|y| screen.row(*y)[x] != BLACK).collect();
        assert!(lit[lit.len() - 1] - lit[0] > 50, "{rows}");
    }
}
