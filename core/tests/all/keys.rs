//! From edges to presses, on a virtual clock.

use std::convert::Infallible;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Action::{self, *};
use paneld_core::input::keys::Debouncer;

/// The line turns over at each of `edges`, in milliseconds. Also tells whether it chattered.
fn play(starts_down: bool, edges: &[u64], until: u64) -> (Vec<(u64, Action)>, bool) {
    let (mut key, mut is_down, mut actions, mut chatters) =
        (Debouncer::new(starts_down), starts_down, Vec::new(), false);
    for ms in 0..until {
        let now = Moment::from_origin(Duration::from_millis(ms));
        if edges.contains(&ms) {
            is_down = !is_down;
            key.note_edges(1, now);
        }
        if key.deadline().is_some_and(|due| due <= now) {
            let Ok(action) = key.step(now, || Ok::<_, Infallible>(is_down));
            actions.extend(action.map(|action| (ms, action)));
        }
        chatters |= key.chatters();
    }
    assert_eq!(key.deadline(), None, "nothing is polled");
    (actions, chatters)
}

#[test]
fn a_bouncing_contact_is_one_press_and_a_glitch_is_none() {
    assert_eq!(
        play(false, &[100, 101, 103, 104, 108, 200, 202, 203], 300).0,
        [(118, Press), (213, Release)]
    );
    assert_eq!(play(false, &[100, 104], 300).0, []);
}

#[test]
fn a_held_key_is_long_and_then_repeats() {
    assert_eq!(
        play(false, &[0, 1200], 1300).0,
        [(10, Press), (810, Long), (960, Repeat), (1110, Repeat), (1210, Release)]
    );
}

#[test]
fn a_stuck_or_chattering_line_floods_nobody() {
    assert!(play(false, &[0], 60_000).0.last().unwrap().0 < 21_000);
    assert_eq!(play(true, &[5000], 6000).0, []);
    let every = |ms: usize| play(false, &(0..3000).step_by(ms).collect::<Vec<_>>(), 3100).1;
    assert!(every(12) && !every(50), "ten presses a second can be a finger's");
}
