//! Tests how the menu is drawn on panels of every size.

use std::collections::HashSet;
use std::time::Duration;

use paneld_config::{PROFILES, config_for};
use paneld_core::clock::Moment;
use paneld_core::picture::{Picture, Rect, Size, WHITE};
use paneld_core::theme::Theme;
use paneld_pages::menu::{Body, MenuPainter, View};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{FILE, KNOB, User};

/// Returns each distinct size of the built-in small panels, both upright and turned by 90°.
fn sizes() -> Vec<Size> {
    let panels = PROFILES
        .iter()
        .filter(|profile| profile.kind == "cog")
        .map(|profile| config_for(profile.model).unwrap());
    let all = panels
        .map(|config| config.panels[0].size())
        .flat_map(|size| [(size.width, size.height), (size.height, size.width)]);
    all.collect::<HashSet<_>>()
        .into_iter()
        .map(|(width, height)| Size::new(width, height))
        .collect()
}

/// Returns the number of white dots in `area` of `picture`.
fn lit(picture: &Picture, area: Rect) -> usize {
    area.dots().filter(|(x, y)| picture.row(*y)[*x] == WHITE).count()
}

/// Opens a menu that has one item, with no command, for each of `texts`. The panel has the keys up,
/// down, back and select.
fn list_of(texts: &[String]) -> User {
    let items: Vec<_> = texts.iter().map(|text| format!("{{ text = '{text}' }}")).collect();
    User::with("up down back select", &format!("menu = [{}]", items.join(",")))
}

#[test]
fn each_screen_differs_takes_the_theme_and_lights_little() {
    for size in sizes() {
        let (mut user, mut painter, mut seen) =
            (User::with(KNOB, FILE), MenuPainter::default(), HashSet::new());
        for keys in [
            "",
            "clockwise",
            "select",
            "clockwise",
            "select clockwise",
            "select",
            "counterclockwise",
            "select clockwise select",
            "clockwise",
        ] {
            let view = user.press(keys).view().unwrap();
            let [dark, light] = [Theme::Dark, Theme::Light]
                .map(|theme| painter.draw(&view, size, theme, user.now).0);
            let share = lit(&dark, Rect::from_size(size)) as f64 / dark.pixels().len() as f64;
            assert!((0.01..0.3).contains(&share), "{size} lights {share} for {view:?}");
            assert!(seen.insert(dark.pixels().to_vec()), "{size} shows no change for {view:?}");
            assert!(Theme::Dark.apply(light) == dark);
        }
    }
}

#[test]
fn signs_tell_of_more_above_and_below() {
    let size = Size::new(128, 64);
    let mut painter = MenuPainter::default();
    let mut user = list_of(&vec!["a".to_owned(); 9]);
    let mut signs = |keys| {
        let picture =
            painter.draw(&user.press(keys).view().unwrap(), size, Theme::Dark, Moment::ZERO).0;
        [14, 58].map(|y| lit(&picture, Rect { x: 121, y, size: Size::new(5, 4) }) == 9)
    };
    assert_eq!(
        ["", "down down down down", "down down down down", "down"].map(&mut signs),
        [[false, true], [true, true], [true, false], [false, true]]
    );
}

#[test]
fn only_a_chosen_line_that_is_too_long_scrolls() {
    let size = Size::new(128, 64);
    let mut painter = MenuPainter::default();
    let mut user = list_of(&["Short".into(), "A line that is far too long for the glass".into()]);
    let mut draw =
        |keys, now| painter.draw(&user.press(keys).view().unwrap(), size, Theme::Dark, now);
    assert_eq!(draw("", Moment::ZERO).1, None);
    let (first, next) = draw("down", Moment::from_origin(Duration::from_secs(9)));
    assert!(
        next > Some(Moment::from_origin(Duration::from_secs(10))),
        "its beginning can be read first"
    );
    assert!(draw("", next.unwrap()).0 != first);
}

#[test]
fn a_script_that_has_to_be_shaped_gets_higher_lines() {
    let cursor_bottom = |last: &str| {
        let view = list_of(&["a".into(), last.into()]).view().unwrap();
        let picture =
            MenuPainter::default().draw(&view, Size::new(128, 64), Theme::Dark, Moment::ZERO).0;
        (0..64).rfind(|y| picture.row(*y)[3..120].iter().all(|dot| *dot == WHITE))
    };
    assert_eq!(
        ["b", "\u{645}\u{631}\u{62d}\u{628}\u{627}"].map(cursor_bottom),
        [Some(25), Some(29)]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(7565), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_words_can_be_drawn_on_any_glass(
        (width, height) in (1..300usize, 1..140usize),
        texts in prop::collection::vec("[a-c0-9 é漢🔊Ж]{0,40}", 1..40),
        title in "[A-C é漢🔊\t]{0,30}",
        downs in 0..45usize,
    ) {
        let mut user = list_of(&texts);
        let mut painter = MenuPainter::default();
        let list = user.press(&"down ".repeat(downs)).view().unwrap().body;
        let number = Body::Number { figure: "-1234.5".into(), longest: downs, fraction: (downs > 3).then_some(0.5) };
        for body in [list, number, Body::Message(texts.concat())] {
            let size = Size::new(width, height);
            prop_assert_eq!(painter.draw(&View { title: title.clone(), body }, size, Theme::Dark, user.now).0.size(), size);
        }
    }
}

#[test]
fn large_glass_gets_larger_type_unless_that_would_cut_an_item() {
    // The height of the frame round the chosen line, and where it begins.
    let cursor = |size: Size, last: &str| {
        let view = list_of(&["a".into(), last.into()]).view().unwrap();
        let picture = MenuPainter::default().draw(&view, size, Theme::Dark, Moment::ZERO).0;
        let rows: Vec<usize> = (0..size.height)
            .filter(|y| picture.row(*y)[100..118].iter().all(|dot| *dot == WHITE))
            .collect();
        (rows[1] + 1 - rows[0], picture.row(rows[1])[..100].iter().rposition(|dot| *dot != WHITE))
    };
    let short = "Shut down";
    let long = "Shine On You Crazy Diamond";
    assert_eq!(cursor(Size::new(256, 64), short), (15, Some(88)));
    assert_eq!(cursor(Size::new(256, 64), long), (12, Some(2)));
    assert_eq!(cursor(Size::new(128, 128), short).0, 16);
    assert_eq!(cursor(Size::new(128, 128), long).0, 12);
}

#[test]
fn on_high_glass_a_long_item_wraps_while_the_whole_list_fits() {
    for (size, long) in
        [(Size::new(128, 128), "Shuffle all the songs"), (Size::new(64, 128), "Volume 73 % now")]
    {
        let draw = |last: &str, others: usize| {
            let items = [vec![format!("{long}{last}")], vec!["a".to_owned(); others]].concat();
            let view = list_of(&items).view().unwrap();
            MenuPainter::default().draw(&view, size, Theme::Dark, Moment::ZERO)
        };
        let (short_list, scrolls) = draw("!", 3);
        assert!(scrolls.is_none() && short_list != draw("?", 3).0, "{size}");
        let (long_list, scrolls) = draw("!", 30);
        assert!(scrolls.is_some() && long_list == draw("?", 30).0, "{size}");
    }
}
