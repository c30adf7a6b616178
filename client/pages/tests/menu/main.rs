//! Tests the menu on a virtual clock.

mod commands;
mod looks;
mod numbers;

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Action::{self, Long, Press, Release, Repeat};
use paneld_core::input::keys::Meaning;
use paneld_pages::file::{BUILT_IN, Command, MenuItem, Pages};
use paneld_pages::menu::{Body, Choice, Context, Controls, DEFAULT_TIMEOUT, Menu, Progress, View};
use paneld_pages::value::{Reading, Readings};

/// The key names of a five-way joystick, separated by spaces.
const JOYSTICK: &str = "up down left right select";
/// The key names of a knob with a push button, separated by spaces.
const KNOB: &str = "clockwise counterclockwise select";
/// A `pages.toml` whose menu has a command, a number editor, a submenu, and a command that asks for
/// confirmation.
const FILE: &str = r#"values.level = { file = "level" }
    menu = [
        { text = "Play", run = ["play"] },
        { text = "Volume: {level} %", value = "level", run = ["volume"] },
        { text = "More", items = [{ text = "Inner", run = ["inner"] }, { text = "Only words" }] },
        { text = "Shut down", run = ["poweroff"], confirm = true },
    ]"#;

/// A simulated user who operates a menu and records the choices.
struct User {
    menu: Menu,
    /// The latest results of the values that the menu's items show or edit.
    readings: Readings,
    /// The current time on the virtual clock.
    now: Moment,
    /// The command line that counts as running, or an empty list for none.
    running: Vec<String>,
    /// The command lines chosen so far. One from a number editor ends with the chosen number.
    chosen: Vec<String>,
}

/// Returns the menu's description of which keys a panel has, given their space-separated names.
fn controls(keys: &str) -> Controls {
    Controls::from_key_names(&keys.split_whitespace().collect::<Vec<_>>())
}

impl User {
    /// Opens the menu that `file`, the text of a `pages.toml`, defines. `keys` has the panel's key
    /// names, separated by spaces. The file's first value reads 40.
    fn with(keys: &str, file: &str) -> Self {
        let pages = Pages::parse("p", file).unwrap();
        let menu = Menu::new(
            pages.menu_title,
            pages.menu,
            controls(keys),
            Some(pages.menu_timeout),
            Moment::ZERO,
        );
        let mut readings = Readings::new(&pages.values);
        readings.latest[0] = Reading::rounded(40.0, 0);
        Self { menu, readings, now: Moment::ZERO, running: Vec::new(), chosen: Vec::new() }
    }

    /// Advances the clock by `after_ms`, and sends one key event. If that chooses a command,
    /// appends its command line to `chosen`.
    fn act(&mut self, key: &str, action: Action, after_ms: u64) {
        self.now += Duration::from_millis(after_ms);
        let is_running = &|command: &Command| self.running == command.words;
        let context = Context { readings: &self.readings, is_running, now: self.now };
        if let Some(Choice { task, number, .. }) =
            self.menu.handle_key(Meaning::from_key_name(key).unwrap(), action, context)
        {
            self.chosen
                .push(task.command.words.into_iter().chain(number).collect::<Vec<_>>().join(" "));
        }
    }

    /// Presses and releases each of the space-separated `keys`. A `!` after a key makes it a long
    /// press with one repeat. Each event advances the clock by 200 ms.
    fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.split_whitespace() {
            let actions: &[_] = if key.ends_with('!') {
                &[Press, Long, Repeat, Release]
            } else {
                &[Press, Release]
            };
            for action in actions {
                self.act(key.trim_end_matches('!'), *action, 200);
            }
        }
        self
    }

    /// Applies expired timeouts and returns the menu's view, or `None` if it has closed.
    fn view(&mut self) -> Option<View> {
        self.menu.advance(self.now);
        let is_running = &|command: &Command| self.running == command.words;
        self.menu.view(Context { readings: &self.readings, is_running, now: self.now })
    }

    /// Returns the title and the selected line, number or message, or "nothing" if the menu has
    /// closed.
    fn sees(&mut self) -> String {
        let Some(View { title, body }) = self.view() else { return "nothing".into() };
        match body {
            Body::List { lines, first, cursor, .. } => {
                format!("{title}: {}", lines[cursor - first].text)
            }
            Body::Number { figure: text, .. } | Body::Message(text) => format!("{title}: {text}"),
        }
    }
}

#[test]
fn every_set_of_keys_reaches_every_item_and_gets_out() {
    for (keys, on, choose, back) in [
        (JOYSTICK, "down", "select", Some("left")),
        ("up down left right", "down", "right", Some("left")),
        (KNOB, "clockwise", "select", None),
        ("next select", "next", "select", None),
        ("next back", "next", "next!", Some("back")),
        ("up down", "down", "down!", None),
        ("left right", "right", "right!", None),
        ("next", "next", "next!", None),
        ("", "down", "select", None),
        ("", "next", "next!", None),
    ] {
        let mut user = User::with(keys, FILE);
        let steps =
            |steps: &str| steps.replace('.', &format!("{on} ")).replace('*', &format!("{choose} "));
        assert_eq!(user.press(&steps("*.**.*")).sees(), "More: Inner", "{keys}");
        assert_eq!(user.press(&steps("*.*")).sees(), "More: Only words");
        assert_eq!(user.press(&back.map_or(steps(".*"), String::from)).sees(), "Menu: More");
        assert_eq!(user.press(&steps(".*")).sees(), "Shut down?: No");
        assert_eq!(user.press(&steps("**.*")).sees(), "Menu: Shut down");
        let after_last = if back.is_some() { "Menu: Play" } else { "Menu: Close" };
        assert_eq!(user.press(on).sees(), after_last, "{keys}");
        assert_eq!(user.press(back.unwrap_or(choose)).sees(), "nothing");
        assert_eq!(user.chosen, ["play", "volume 40", "inner", "poweroff"], "{keys}");
    }
    assert!(
        !controls("clockwise counterclockwise a").can_choose() && !controls("a b").can_choose()
    );
    let mut user = User::with("up down left right", FILE);
    assert_eq!((user.press("down!").sees(), user.chosen.len()), ("Menu: More".into(), 0));
}

#[test]
fn lists_wrap_both_ways_and_right_runs_nothing_beside_select() {
    let mut user = User::with(JOYSTICK, FILE);
    assert_eq!(user.press("right up").sees(), "Menu: Shut down");
    assert_eq!(user.press("right down right").sees(), "Shut down?: Yes");
    assert_eq!(user.press("left up right").sees(), "More: Inner");
    assert_eq!(user.chosen, [""; 0]);
}

#[test]
fn a_key_held_since_before_the_menu_opened_does_nothing() {
    for (keys, key) in [("next", "next"), ("next select", "next"), (JOYSTICK, "select")] {
        let mut user = User::with(keys, FILE);
        for action in [Long, Repeat, Release] {
            user.act(key, action, 100);
        }
        assert_eq!((user.sees(), user.chosen.len()), ("Menu: Play".into(), 0));
    }
}

#[test]
fn a_held_select_chooses_once_and_no_held_key_rests_on_yes() {
    let mut user = User::with(JOYSTICK, FILE);
    assert_eq!(user.press("up select!").sees(), "Shut down?: No");
    assert_eq!((user.press("down down!").sees(), user.chosen.len()), ("Shut down?: No".into(), 0));
}

#[test]
fn an_idle_menu_closes_after_a_minute_and_runs_nothing() {
    for keys in ["up select down", "down select up"] {
        let mut user = User::with(JOYSTICK, FILE);
        user.now += Duration::from_secs(50);
        user.press(keys);
        let closes = user.menu.advance(user.now).unwrap();
        assert_eq!(closes, user.now - Duration::from_millis(200) + DEFAULT_TIMEOUT);
        user.now = closes;
        assert_eq!((user.press("select").sees(), user.chosen.len()), ("nothing".into(), 0));
    }
}

#[test]
fn a_running_item_is_not_started_again_and_its_end_shows() {
    let mut user = User::with(KNOB, FILE);
    let play = Command { words: vec!["play".into()], timeout: None };
    user.running = play.words.clone();
    assert_eq!(user.press("select").sees(), "Play: ⏳ Running");
    assert_eq!((user.press("select").sees(), user.chosen.len()), ("Menu: Play".into(), 0));
    user.press("select").running.clear();
    user.menu.report(&play, "Play", &Progress::Failed("No".into()), user.now);
    user.now += Duration::from_secs(30);
    assert_eq!(user.sees(), "Play: ❌ No");
    user.menu.report(&play, "Play", &Progress::Done, user.now);
    assert_eq!(user.sees(), "Play: ✅ Done");
    user.now = user.menu.advance(user.now).unwrap();
    assert_eq!(
        (user.sees(), user.press("select").chosen.len()),
        ("Menu: Play".into(), 0),
        "that was meant for Done"
    );
    assert_eq!(user.press("select").chosen.len(), 1);
}

#[test]
fn a_turning_knob_does_not_dismiss_a_new_failure() {
    let mut user = User::with(KNOB, FILE);
    user.menu.report(&Command::default(), "Backup", &Progress::Failed("No".into()), user.now);
    assert_eq!(user.press("clockwise clockwise clockwise").sees(), "Backup: ❌ No");
    assert_eq!(user.press("clockwise clockwise").sees(), "Menu: Play");
}

#[test]
fn the_shipped_menu_never_darkens_the_panel_and_asks_before_it_stops_the_machine() {
    assert!(Pages::parse("p", BUILT_IN).unwrap().menu.is_empty());
    let lines = BUILT_IN.lines().filter(|line| !line.starts_with("# "));
    let file: String = lines.flat_map(|line| [line.trim_start_matches('#'), "\n"]).collect();
    let mut user = User::with(JOYSTICK, &file);
    user.press(&format!(
        "select {} select down select select down select down select",
        "down ".repeat(30)
    ));
    assert_eq!(user.chosen, ["panelctl brightness 5", "systemctl poweroff"]);
    assert_eq!(MenuItem::all(&Pages::parse("p", &file).unwrap().menu).len(), 3);
}
