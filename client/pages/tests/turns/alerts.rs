//! Tests when an alert is raised, shown, snoozed and ended.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Meaning;
use paneld_pages::file::{BUILT_IN, Pages};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Panel, SECOND};

/// The start of a `pages.toml` with two pages, which show for 2 s each, or for 5 s after a key.
const PAGES: &str = "seconds = 2\nhold_seconds = 5\npage = [{ rows = ['x'] }, { rows = ['y'] }]";

/// Starts a panel with `PAGES` and with `alerts`, which are TOML inline tables separated by commas.
fn with_alerts(alerts: &str) -> Panel {
    Panel::new(&format!("{PAGES}\nalert = [{alerts}]"))
}

/// Gives an alert's value each of the space-separated `outputs`, 4 s apart. Returns one character
/// for each: `#` if the alert shows just after it, and `.` if not. `keys` has the alert's TOML
/// keys, other than `value`.
fn states(keys: &str, outputs: &str) -> String {
    let mut panel = Panel::new(&format!("alert = [{{ value = 'a', {keys} }}]"));
    let state = |output| {
        panel.set("a", output);
        let is_up = panel.seen() != ".";
        panel.wait(4 * SECOND);
        if is_up { '#' } else { '.' }
    };
    outputs.split(' ').map(state).collect()
}

#[test]
fn an_alert_does_not_flap_at_its_bound() {
    assert_eq!(states("above = 90, below = 10", "90 91 89 91 89 89 89 89"), ".######.");
    assert_eq!(states("above = 90, below = 10", "91 -- 50 9 10.2 20"), "##.##.");
    assert_eq!(states("above = 0", "1 0 0 0 0"), "####.");
}

#[test]
fn each_condition_holds_for_its_own_readings() {
    for (keys, wanted) in [
        ("is = 'active'", "##...."),
        ("is = 1", "..##.."),
        ("is = ['failed', true]", "....##"),
        ("is_not = 'active'", ".#####"),
        ("is_not = ['active', 1]", ".#..##"),
        ("missing = true", ".#...."),
        ("above = 5, missing = true", "##..##"),
    ] {
        assert_eq!(states(keys, "active -- 1 1.0 failed true"), wanted, "{keys}");
    }
    assert_eq!(states("missing = true", "1  1"), ".#.");
    // Before its first reading nothing is known to be wrong.
    let mut panel =
        with_alerts("{ value = 'a', is_not = 'active' }, { value = 'b', missing = true }");
    assert_eq!(panel.film(4), "1122");
}

#[test]
fn with_for_it_has_to_hold_without_a_break() {
    assert_eq!(states("above = 90, for = '10s'", "91 91 89 91 91 91 91 50 91"), "......#..");
    assert_eq!(states("above = 90, for = '10s'", "91 -- -- -- 91"), "....#");
    let mut panel = with_alerts("{ value = 'a', missing = true, for = 3, text = 'A' }");
    panel.set("a", "--");
    assert_eq!(panel.film(5), "112AA");
}

#[test]
fn it_says_that_its_reading_is_missing_rather_than_claim_anything() {
    for (keys, text) in [
        ("above = 90, text = 'Tank at {a} %'", "⚠ a: the reading is missing"),
        ("above = 90, text = 'Tank full'", "⚠ a: the reading is missing"),
        ("is_not = 1, text = 'It is {a}'", "⚠ a: the reading is missing"),
        ("is_not = 1, text = 'It is down'", "It is down"),
    ] {
        let mut panel = with_alerts(&format!("{{ value = 'a', {keys} }}"));
        panel.set("a", "95");
        panel.set("a", "--");
        assert_eq!((panel.seen(), panel.wakes), (text.into(), 1));
    }
}

#[test]
fn a_key_puts_it_aside_until_the_keys_have_rested() {
    let mut panel =
        with_alerts("{ value = 'a', is = 1, text = 'A' }, { value = 'b', is = 1, text = 'B' }");
    panel.set("a", "1");
    assert_eq!(panel.film(9), "AAAAAAAAA");
    panel.press(None);
    assert_eq!(panel.film(3), "111");
    panel.press(Some(Meaning::Next));
    assert_eq!((panel.film(7), panel.wakes), ("22222AA".into(), 1));
    panel.press(None);
    panel.set("b", "1");
    assert_eq!((panel.seen(), panel.wakes), ("B".into(), 2));
}

#[test]
fn equals_take_turns_and_a_higher_one_covers_them() {
    let mut panel = with_alerts(
        "{ value = 'a', is = 1, text = 'A' }, { value = 'b', is = 1, text = 'B' }, { value = 'c', is = 1, text = 'C', priority = 11 }",
    );
    for name in ["a", "b"] {
        panel.set(name, "1");
    }
    assert_eq!(panel.film(8), "AABBAABB");
    panel.set("c", "1");
    assert_eq!((panel.film(5), panel.wakes), ("CCCCC".into(), 3));
}

#[test]
fn with_take_turns_every_page_is_still_seen() {
    let mut panel = with_alerts(
        "{ value = 'a', is = 1, text = 'A', take_turns = true }, { value = 'b', is = 1, text = 'B', priority = 1 }",
    );
    panel.set("a", "1");
    assert_eq!((panel.film(14), panel.wakes), ("AA11AA22AA11AA".into(), 1));
    panel.set("b", "1");
    assert!(!panel.film(12)[2..].contains(['1', '2']));
    assert!(Pages::parse("built in", BUILT_IN).unwrap().alerts[0].takes_turns);

    let mut slow = Panel::new(
        "seconds = 3600\npage = [{ rows = ['x'] }]\nalert = [{ value = 'a', is = 1, text = 'A', take_turns = true }]",
    );
    slow.set("a", "1");
    assert_eq!(slow.film(41), "A".repeat(10) + &"1".repeat(30) + "A");
}

#[test]
fn an_edit_raises_nothing_anew_and_keeps_the_page_and_what_is_aside() {
    let mut panel = with_alerts("{ value = 'a', above = 90, for = 3, text = 'A' }");
    panel.set("a", "95");
    panel.wait(3 * SECOND);
    let edited = |bound| {
        format!(
            "{PAGES}\nalert = [{{ value = 'b', is = 1 }}, {{ value = 'a', above = {bound}, for = 3, text = 'E' }}]"
        )
    };
    panel = panel.edit(&edited(80));
    assert_eq!((panel.seen(), panel.wakes), ("E".into(), 1));
    panel.press(None);
    panel = panel.edit(&edited(81));
    assert_eq!(panel.film(2), "22");
    panel.wait(3 * SECOND);
    assert_eq!(panel.seen(), "E");
    assert_ne!(panel.edit(&edited(200)).seen(), "E");
}

/// One step in a random history of readings and key presses.
#[derive(Clone, Debug)]
enum Event {
    /// The value at this index in `NAMES` reads this output, where `--` means a missing reading.
    Reading(usize, &'static str),
    /// A key is pressed. `None` is a key that has no meaning for navigation.
    Key(Option<Meaning>),
    /// Only time passes.
    Nothing,
}

/// The names of the values that a random alert can watch.
const NAMES: [&str; 3] = ["a", "b", "c"];
/// The conditions that a random alert can have, as TOML. `holds` relies on their order.
const CONDITIONS: [&str; 4] = ["above = 90", "is = 95", "is_not = 10", "missing = true"];
/// The virtual time between two checks of which alerts show.
const TICK: Duration = Duration::from_millis(500);

/// Returns whether `output` meets the condition at index `condition` in `CONDITIONS`. Returns
/// `None` if the reading is missing (`--`) and the condition is `above` or `is`, which it then
/// neither meets nor fails.
fn holds(condition: usize, output: &str) -> Option<bool> {
    match condition {
        0 | 1 => (output != "--").then_some(output == "95"),
        2 => Some(output != "10"),
        _ => Some(output == "--"),
    }
}

/// Returns a strategy that generates 1 to 79 events, each with the number of `TICK`s to wait after
/// it.
fn events() -> impl Strategy<Value = Vec<(Event, u32)>> {
    let event = prop_oneof![
        6 => (0..3_usize, prop::sample::select(&["10", "89", "95", "95", "--"][..])).prop_map(|(at, output)| Event::Reading(at, output)),
        1 => prop::sample::select(&[None, Some(Meaning::Next), Some(Meaning::Back)][..]).prop_map(Event::Key),
        1 => Just(Event::Nothing),
    ];
    prop::collection::vec((event, prop_oneof![5 => 0..4_u32, 1 => 0..120_u32]), 1..80)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(7565), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_highest_is_seen_and_an_ended_one_goes_within_bounded_times(
        alerts in prop::collection::vec((0..3_usize, 0..4_usize, 1..4_i32, 0..5_u32, any::<bool>()), 1..6),
        events in events(),
    ) {
        let written = alerts.iter().map(|(value, condition, priority, delay, takes_turns)| {
            let value = NAMES[*value];
            let condition = CONDITIONS[*condition];
            format!("{{ value = '{value}', {condition}, priority = {priority}, for = {delay}, take_turns = {takes_turns} }},")
        });
        let mut panel = with_alerts(&written.collect::<String>());
        // After the keys' 5 s and its `for`, each other alert has a turn of 2 s, and a page that a
        // key has held 5 s.
        let bound = |delay: u32| SECOND * (5.max(delay) + 2 * alerts.len() as u32 + 5);
        let mut outputs = [None; 3];
        let mut last_key = Moment::ZERO;
        let mut unseen_since = vec![None; alerts.len()];
        let mut ended_since = vec![None; alerts.len()];
        for (event, ticks) in events {
            match event {
                Event::Reading(at, output) => {
                    outputs[at] = Some(output);
                    panel.set(NAMES[at], output);
                }
                Event::Key(meaning) => {
                    last_key = panel.now;
                    panel.press(meaning);
                }
                Event::Nothing => {}
            }
            for tick in 0..=ticks {
                panel.wait(if tick == 0 { Duration::ZERO } else { TICK });
                let now = panel.now;
                let shown = panel.pager.alerts.shown(&panel.pager.pages);
                let verdict = |at: usize| holds(alerts[at].1, outputs[alerts[at].0]?);
                for (at, ended_since) in ended_since.iter_mut().enumerate() {
                    *ended_since = (verdict(at) == Some(false)).then(|| ended_since.unwrap_or(now));
                    if ended_since.is_some_and(|since| now >= since + 10 * SECOND) {
                        prop_assert!(shown.iter().all(|shown| shown.alert != at), "{at} has not gone");
                    }
                }
                for (at, (_, _, priority, delay, _)) in alerts.iter().enumerate() {
                    let has_gone = |other: usize| ended_since[other].is_some_and(|since| now >= since + 10 * SECOND);
                    let is_highest = (0..alerts.len()).all(|other| alerts[other].2 <= *priority || has_gone(other) || outputs[alerts[other].0].is_none());
                    let is_owed = verdict(at) == Some(true) && is_highest && shown.first().is_none_or(|top| top.alert != at);
                    unseen_since[at] = is_owed.then(|| unseen_since[at].unwrap_or(now));
                    if let Some(since) = unseen_since[at] {
                        prop_assert!(now <= since.max(last_key) + bound(*delay), "{at} is not seen");
                    }
                }
            }
        }
    }
}
