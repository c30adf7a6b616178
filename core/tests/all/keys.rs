//! Tests how the debouncer turns a switch's edges into key actions, on a virtual clock.

use std::convert::Infallible;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Action::{self, *};
use paneld_core::input::keys::Debouncer;

/// What a debouncer reported during one simulation.
struct Playback {
    /// The actions, each with its time in milliseconds.
    actions: Vec<(u64, Action)>,
    /// Whether the line was at any time chattering: making more edges or presses than a finger
    /// could.
    chattered: bool,
}

/// Debounces a key whose line toggles at each of the times in `edges`, up to the time `until`, and
/// returns what was reported. All times are in milliseconds. `starts_down` is true if the key is
/// held at the start. Asserts that no timer is left running at the end.
fn play(starts_down: bool, edges: &[u64], until: u64) -> Playback {
    let mut key = Debouncer::new(starts_down);
    let mut is_down = starts_down;
    let mut actions = Vec::new();
    let mut chattered = false;
    for ms in 0..until {
        let now = Moment::from_origin(Duration::from_millis(ms));
        if edges.contains(&ms) {
            is_down = !is_down;
            key.record_edges(1, now);
        }
        if key.deadline().is_some_and(|due| due <= now) {
            let Ok(action) = key.step(now, || Ok::<_, Infallible>(is_down));
            if let Some(action) = action {
                actions.push((ms, action));
            }
        }
        chattered |= key.is_chattering();
    }
    assert_eq!(key.deadline(), None, "nothing is polled");
    Playback { actions, chattered }
}

#[test]
fn a_bouncing_contact_is_one_press_and_a_glitch_is_none() {
    assert_eq!(
        play(false, &[100, 101, 103, 104, 108, 200, 202, 203], 300).actions,
        [(118, Press), (213, Release)]
    );
    assert_eq!(play(false, &[100, 104], 300).actions, []);
}

#[test]
fn a_held_key_makes_a_long_press_and_then_repeats() {
    assert_eq!(
        play(false, &[0, 1200], 1300).actions,
        [(10, Press), (810, Long), (960, Repeat), (1110, Repeat), (1210, Release)]
    );
}

#[test]
fn a_stuck_key_stops_repeating_and_chatter_is_detected() {
    assert!(play(false, &[0], 60_000).actions.last().unwrap().0 < 21_000);
    assert_eq!(play(true, &[5000], 6000).actions, []);
    let chatters = |interval_ms: usize| {
        let edges: Vec<u64> = (0..3000).step_by(interval_ms).collect();
        play(false, &edges, 3100).chattered
    };
    assert!(chatters(12));
    assert!(!chatters(50), "a finger can make ten presses a second");
}
