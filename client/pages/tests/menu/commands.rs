//! Tests the routing of key events and the queueing of their commands.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Action::{self, Long, Press, Release, Repeat};
use paneld_pages::file::{Command, Pages};
use paneld_pages::jobs::{Job, Jobs, MAX_WAITING};
use paneld_pages::key_router::{KeyRouter, Route};

use crate::controls;

/// The key events of a short press.
const SHORT: &[Action] = &[Press, Release];
/// The key events of a long press with one repeat.
const LONG: &[Action] = &[Press, Long, Repeat, Release];

#[test]
fn a_press_does_one_thing() {
    let menu = "menu = [{ text = 'a' }]";
    let keys = "keys = { a = ['short'], 'a long' = ['long'], b = ['b'], 'next long' = ['skip'], 'select long' = ['off'] }";
    let both = &format!("{menu}\n{keys}");
    for (file, panel, key, actions, expected) in [
        (keys, "a", "a", SHORT, "- short"),
        (keys, "a", "a", LONG, "- long - -"),
        (keys, "a", "a", &LONG[1..], "- - -"),
        (keys, "b", "b", LONG, "b - - -"),
        (keys, "next", "next", SHORT, "- press"),
        (keys, "next", "next", LONG, "- skip - -"),
        (keys, "down", "down", LONG, "press long repeat release"),
        ("page = [{ rows = ['a'] }]", "next", "next", LONG, "press long repeat release"),
        ("page = [{ rows = ['a'] }]", "select", "select", SHORT, "press release"),
        (menu, "next select", "select", LONG, "menu - - -"),
        (menu, "next select", "next", LONG, "press long repeat release"),
        (menu, "next", "next", SHORT, "- press"),
        (menu, "next", "next", LONG, "- menu - -"),
        (menu, "up down left right", "down", LONG, "press long repeat release"),
        (menu, "up down left right", "right", LONG, "- menu - -"),
        (both, "next select", "select", SHORT, "- menu"),
        (both, "next select", "select", LONG, "- off - -"),
    ] {
        let pages = Pages::parse("p", file).unwrap();
        let mut router = KeyRouter::default();
        router.controls = controls(panel);
        let route = |action: &Action| match router.route(&pages, key, *action) {
            Route::Pages(action) => action.name(),
            Route::Run(binding) => &binding.command.words[0],
            Route::OpenMenu => "menu",
            Route::Nowhere => "-",
        };
        assert_eq!(
            actions.iter().map(route).collect::<Vec<_>>().join(" "),
            expected,
            "{key} of {file}"
        );
        assert!(file != menu || router.can_open_menu(&pages));
    }
    let mut router = KeyRouter::default();
    router.controls = controls("next");
    assert!(!router.can_open_menu(&Pages::parse("p", both).unwrap()));
}

/// Returns a request to run a dummy command for the key named `key`, or for a menu item if that is
/// `None`.
fn job(key: Option<&str>) -> Job {
    let command = Command { words: vec![key.unwrap_or("item").into()], timeout: None };
    Job {
        title: String::new(),
        command,
        number: None,
        key: key.map(String::from),
        shows_success: false,
    }
}

#[test]
fn commands_of_keys_take_turns_but_a_slow_one_holds_up_only_its_own_key() {
    let mut jobs = Jobs::default();
    let at = |seconds| Moment::from_origin(Duration::from_secs(seconds));
    for key in [Some("a"), Some("a"), Some("clockwise"), Some("counterclockwise"), None] {
        assert!(jobs.add(job(key)));
    }
    let started = |jobs: &mut Jobs, now| {
        std::iter::from_fn(|| jobs.take(now))
            .map(|job| job.command.words.concat())
            .collect::<Vec<_>>()
    };
    assert_eq!(started(&mut jobs, at(1)), ["a", "item"]);
    assert!(jobs.is_running(&job(None).command));
    assert_eq!(
        (jobs.next_turn(), started(&mut jobs, at(3))),
        (Some(at(3)), vec!["clockwise".into()])
    );
    assert_eq!((jobs.next_turn(), started(&mut jobs, at(99))), (None, vec![]));
    for key in [Some("clockwise"), None] {
        jobs.end(&job(key));
    }
    assert_eq!(started(&mut jobs, at(99)), ["counterclockwise"]);
    assert!(!jobs.is_running(&job(None).command));
    assert_eq!((0..1000).filter(|_| jobs.add(job(Some("clockwise")))).count(), MAX_WAITING);
    assert!(jobs.add(job(Some("b"))));
}
