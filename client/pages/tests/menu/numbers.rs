//! Tests the menu's number editor.

use paneld_core::input::keys::Action::{Long, Press, Release, Repeat};
use paneld_pages::value::Reading;

use crate::{JOYSTICK, KNOB, User};

/// Returns a user who has opened a number editor titled "N", whose value reads 40. `keys` has the
/// panel's key names, separated by spaces, and `more` has further TOML keys for the menu item.
fn editor(keys: &str, more: &str) -> User {
    let file = format!(
        "values.a = {{ file = 'a' }}\nmenu = [{{ text = 'N', value = 'a', run = ['set'], {more} }}]"
    );
    let mut user = User::with(keys, &file);
    user.press("select");
    user
}

/// Returns the number that the open editor shows. Panics if the menu shows no number.
fn figure(user: &mut User) -> f64 {
    user.sees()["N: ".len()..].parse().unwrap()
}

#[test]
fn it_moves_by_its_step_between_its_bounds_and_counts_when_confirmed() {
    for (more, keys, expected) in [
        ("step = 5", "up up down", "45"),
        ("step = 7", "up", "42"),
        ("step = 7", "down", "35"),
        ("min = 1, max = 44, step = 3", "up up up", "44"),
        ("min = 1, max = 44, step = 3", "up up down", "43"),
        ("min = 50", "down", "50"),
        ("min = -1, max = 0.3, step = 0.1", "down down down down", "-0.1"),
        ("min = 39.75, step = 0.25", "down down", "39.75"),
    ] {
        let mut user = editor(JOYSTICK, more);
        assert_eq!(
            (user.press(keys).sees(), user.chosen.len()),
            (format!("N: {expected}"), 0),
            "{more}"
        );
        assert_eq!(user.press("select").chosen, [format!("set {expected}")]);
    }
    assert_eq!(editor(JOYSTICK, "max = 99").press("up left").chosen, [""; 0]);
    assert_eq!(editor(KNOB, "confirm = true").press("clockwise select").sees(), "N 41?: No");
}

#[test]
fn with_one_direction_only_it_wraps_round() {
    let more = "min = 20, max = 50, step = 10";
    for (keys, presses, expected) in [
        ("next select", "next next", 20.0),
        ("next", "next next next", 30.0),
        ("down select", "down down down", 50.0),
        (KNOB, "clockwise clockwise clockwise", 50.0),
        ("next down select", "next next", 50.0),
    ] {
        assert_eq!(figure(editor(keys, more).press(presses)), expected, "{keys}");
    }
}

#[test]
fn a_fast_turn_or_a_held_key_goes_faster() {
    let turned = |ms: u64, detents: usize| {
        let mut user = editor(KNOB, "max = 10000");
        for _ in 0..detents {
            user.act("clockwise", Press, ms);
            user.act("clockwise", Release, 0);
        }
        let fast = figure(&mut user);
        assert_eq!(figure(user.press("counterclockwise")), fast - 1.0, "and is then exact again");
        fast - 40.0
    };
    assert_eq!((turned(100, 40), turned(10, 4)), (40.0, 4.0));
    assert!(turned(10, 40) > 2000.0);

    let mut user = editor(JOYSTICK, "min = 0");
    for action in [Press, Long].into_iter().chain([Repeat; 20]) {
        user.act("up", action, 150);
    }
    assert_eq!(figure(&mut user), 100.0);
    let mut user = editor(JOYSTICK, "min = 0");
    for action in [[Press, Release]; 20].concat() {
        user.act("up", action, 5);
    }
    assert_eq!(figure(&mut user), 60.0, "a press is always one step");
}

#[test]
fn it_makes_up_no_number_for_a_value_that_has_none() {
    let mut user = editor(KNOB, "min = 10");
    user.readings.latest[0] = Reading::Awaited;
    assert_eq!(user.press("clockwise").sees(), "N: --");
    user.readings.latest[0] = Reading::Missing;
    assert_eq!((user.press("select select").sees(), user.chosen.len()), ("N: --".into(), 0));
    user.readings.latest[0] = Reading::rounded(70.4, 1);
    assert_eq!(user.sees(), "N: 70");
    user.readings.latest[0] = Reading::Missing;
    assert_eq!(user.press("clockwise clockwise select").chosen, ["set 11"]);
}
