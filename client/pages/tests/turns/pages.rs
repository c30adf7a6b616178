//! Tests `when` conditions, reading values ahead of their page, and scrolling rows.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Meaning;
use paneld_pages::value::Reading;

use super::{Panel, SECOND};

/// A text that is wider than the test's panel, and so has to scroll.
const LONG: &str = "A title that is far too long for one row of this panel";

#[test]
fn a_page_shows_only_while_its_value_holds() {
    let mut panel =
        Panel::new("seconds = 2\npage = [{ when = 'a', rows = ['x'] }, { rows = ['y'] }]");
    panel.set("a", "0 to 100");
    assert_eq!(panel.film(5), "11221");
    for output in ["", "0", "0.0", "0 updates", "false", "--"] {
        panel.set("a", output);
        assert_eq!(panel.film(4), "2222", "{output}");
        panel.set("a", "1");
        panel.press(Some(Meaning::Back));
        assert_eq!(panel.film(3), "111");
    }
    let mut alone = Panel::new("page = [{ when = 'a', rows = ['x'] }]");
    alone.wait(SECOND);
    assert!(alone.seen() == "." && !alone.pager.painter.picture().pixels().contains(&255));
    alone.set("a", "true");
    assert!(alone.seen() == "1" && alone.pager.painter.picture().pixels().contains(&255));
    alone.set("a", "0");
    assert!(alone.seen() == "." && !alone.pager.painter.picture().pixels().contains(&255));
}

#[test]
fn the_next_page_that_will_show_is_wanted_for_its_turn() {
    let mut panel = Panel::new(
        "page = [{ rows = ['x'] }, { when = 'a', rows = ['{b}'] }, { rows = ['{temperature}'] }, { rows = ['{c}'] }, { rows = ['{cpu}'] }]",
    );
    let temperature = panel.pager.pages.pages[2].values().next().unwrap();
    panel.readings.latest[temperature] = Reading::Absent;
    let wanted = panel.pager.wanted(&panel.readings).into_iter();
    let wanted: Vec<_> = wanted
        .map(|(at, by)| (&*panel.pager.pages.values[at].name, by.since_origin().as_secs()))
        .collect();
    assert_eq!(wanted, [("a", 0), ("temperature", 8), ("c", 8)]);
}

/// Returns `count` snapshots of the top 16 rows of dots, which hold the page's first row, a quarter
/// of a second apart. Calls `meanwhile` with the snapshot's index before each wait.
fn first_row(
    panel: &mut Panel,
    count: usize,
    mut meanwhile: impl FnMut(&mut Panel, usize),
) -> Vec<Vec<u8>> {
    let frame = |at| {
        meanwhile(panel, at);
        panel.wait(SECOND / 4);
        panel.pager.painter.picture().pixels()[..128 * 16].to_vec()
    };
    (0..count).map(frame).collect()
}

/// Starts a panel whose first page shows `text` (the value `a`) in a row that may scroll, above a
/// row with the value `b`. `more` has any further pages, as TOML inline tables.
fn with_scrolling_row(more: &str, text: &str) -> Panel {
    let mut panel = Panel::new(&format!(
        "seconds = 2\npage = [{{ rows = [{{ text = '{{a}}', scroll = true }}, '{{b}}'] }}, {more}]"
    ));
    panel.set("b", "0");
    panel.set("a", text);
    panel
}

#[test]
fn a_row_scrolls_only_if_it_is_too_long_and_whatever_the_other_rows_do() {
    let mut short = with_scrolling_row("", "Short");
    assert_eq!(short.due, Some(Moment::ZERO + 2 * SECOND));
    assert!(first_row(&mut short, 20, |_, _| {}).windows(2).all(|two| two[0] == two[1]));

    let alone = first_row(&mut with_scrolling_row("", LONG), 120, |_, _| {});
    assert!(alone[0] == alone[4] && alone[6..40].windows(2).all(|two| two[0] != two[1]));
    let beside = first_row(&mut with_scrolling_row("", LONG), 120, |panel, at| {
        panel.set("b", &at.to_string());
    });
    assert!(alone == beside);
}

#[test]
fn a_row_begins_again_for_new_words_but_not_for_a_new_figure() {
    let changed = |text: &str| {
        let mut panel = with_scrolling_row("", &format!("1 {LONG}"));
        panel.wait(3 * SECOND);
        panel.set("a", text);
        first_row(&mut panel, 2, |_, _| {})
    };
    assert!(changed(&format!("2 {LONG}")) == changed(&format!("1 {LONG}")));
    let anew = changed(&format!("B {LONG}"));
    assert!(anew[0] == anew[1]);
}

#[test]
fn a_page_stays_until_its_row_has_been_read_but_not_for_ever() {
    let frames = |text: &str| {
        let mut panel = with_scrolling_row("{ rows = ['x'] }", text);
        let mut frames = Vec::new();
        while panel.seen() == "1" {
            frames.push(panel.pager.painter.picture().clone());
            panel.wait(SECOND / 4);
        }
        frames
    };
    // Its last letter is on the glass for over a second.
    let first = frames(&format!("{LONG}A"));
    let second = frames(&format!("{LONG}B"));
    assert!(
        (5..12).contains(&first.iter().zip(&second).filter(|(left, right)| left != right).count())
    );

    let mut panel = with_scrolling_row("{ rows = ['x'] }", LONG);
    let turns = ('a'..='z').any(|letter| {
        panel.wait(Duration::from_millis(600));
        panel.set("a", &format!("{letter} {LONG}"));
        panel.seen() == "2"
    });
    assert!(turns);
}
