//! `panelctl menu`, and the menu and keys of `pages.toml`.

use std::fs;

use paneld_client::StackKind;
use paneld_tests::{OLED, Process, Service, built, until};

use crate::pages::{row, start};

const JOYSTICK: &str =
    "keys = { up = 'GPIO5', down = 'GPIO6', left = 'GPIO12', select = 'GPIO13', a = 'GPIO16' }\n";

fn has_a_menu(service: &Service) -> bool {
    let stack = service.client.cog().unwrap().stack().unwrap();
    stack.first().is_some_and(|top| {
        top.kind == StackKind::Layer && top.visible && top.program.ends_with("menu")
    })
}

#[track_caller]
fn menu_is(service: &Service, is_open: bool) {
    until(if is_open { "a menu shows" } else { "no menu shows" }, || {
        has_a_menu(service) == is_open
    });
}

/// A `!` after a key makes it long.
fn press(service: &Service, keys: &str) {
    let panel = service.client.cog().unwrap();
    keys.split(' ')
        .for_each(|key| panel.press(key.trim_end_matches('!'), key.ends_with('!')).unwrap());
}

fn open(service: &Service, script: &str) -> Process {
    let running = Process::start(&mut service.shell(&format!("{script} >answer")));
    menu_is(service, true);
    running
}

/// Its status and its output.
fn ask(service: &Service, script: &str, keys: &str) -> (Option<i32>, Vec<u8>) {
    let mut running = open(service, script);
    press(service, keys);
    let status = running.exit_code();
    assert_eq!((running.log(), has_a_menu(service)), (String::new(), false));
    (status, fs::read(service.home.path("answer")).unwrap())
}

fn read(service: &Service, name: &str) -> String {
    fs::read_to_string(service.home.path(name)).unwrap_or_default()
}

#[track_caller]
fn comes_to_hold(service: &Service, name: &str, text: &str) {
    until(&format!("{name} holds {text:?}"), || read(service, name) == text);
}

/// Once the pages hear keys.
fn start_with_a_page(service: &Service, file: &str) -> Process {
    let pages = start(
        service,
        &format!("seconds = 3600\npage = [{{ rows = ['one'] }}, {{ rows = ['two'] }}]\n{file}"),
    );
    service.shows(&row("one"));
    pages
}

#[test]
fn the_choice_is_printed_byte_for_byte() {
    let service = Service::start(&[OLED, JOYSTICK]);
    for (script, keys, status, printed) in [
        ("panelctl menu --title Pump on off", "down select", 0, &b"off\n"[..]),
        ("panelctl menu ' {host} ' -5 -- -x", "down down down select", 0, b" {host} \n"),
        (
            r"printf 'a\n\n\351\t\033[1mb \r\nc' | panelctl menu",
            "down select",
            0,
            b"\xe9\t\x1b[1mb \r\n",
        ),
        (r"printf 'a\nlast' | panelctl menu", "up select", 0, b"last\n"),
        ("seq 10000 | panelctl menu", "up up select", 0, b"9999\n"),
        ("panelctl menu a b", "down left", 1, b""),
        ("panelctl menu --number 21.5 --min -5 --max 30 --step 0.5", "up select", 0, b"22.0\n"),
        ("panelctl menu --number 99", "up up up select", 0, b"100\n"),
        ("panelctl menu --number 5", "up left", 1, b""),
    ] {
        assert_eq!(ask(&service, script, keys), (Some(status), printed.into()), "{script}");
    }
    let ran = service.panelctl("menu --timeout 100ms a b");
    assert_eq!((ran.code, &*ran.out, &*ran.err), (Some(1), "", ""));
    for (words, why) in [
        ("menu", "has 0"),
        ("menu --number 101", "--max"),
        ("menu --number 1 --step 0", "--step"),
        ("menu --number nan", "--number"),
    ] {
        service.panelctl(words).fails(2, why);
    }
}

#[test]
fn with_next_alone_a_long_press_chooses_and_the_last_item_leaves() {
    let service = Service::start(&[OLED, "keys = { next = 'GPIO5' }"]);
    assert_eq!(ask(&service, "panelctl menu a b", "next next!"), (Some(0), b"b\n".into()));
    assert_eq!(ask(&service, "panelctl menu a b", "next next next!"), (Some(1), vec![]));
}

#[test]
fn it_lies_over_notices_and_what_is_below_gets_no_key() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let _pages = start_with_a_page(
        &service,
        "keys.a = ['sh', '-c', 'echo >>ran']\nmenu = [{ text = 'Own' }]",
    );
    let mut keys = service.client.cog().unwrap().keys().unwrap();
    let mut lower = open(&service, "exec panelctl menu lower");
    let menu = service.picture();
    let said = service.panelctl("text --priority 2147483647 Over").err;
    assert!(said.contains("once that menu has closed") && service.picture() == menu, "{said}");
    service.panelctl("clear").ok();
    let mut upper = Process::start(&mut service.shell("exec panelctl menu a upper >upper"));
    until("it is on top", || service.snapshot() != menu);
    press(&service, "a down select");
    assert_eq!((upper.exit_code(), read(&service, "upper")), (Some(0), "upper\n".into()));
    assert_eq!(keys.nth(4).unwrap().name, "select", "programs that only listen hear it all");
    service.shows(&menu);
    // It goes with its process.
    lower.child.kill().unwrap();
    service.shows(&row("one"));
    press(&service, "a");
    comes_to_hold(&service, "ran", "\n");
    assert!(!has_a_menu(&service));
}

#[test]
fn the_press_that_wakes_the_panel_chooses_nothing() {
    for rules in ["", "idle_brightness = 10", "wake_on = []"] {
        let night = format!("night = '00:00-24:00'\nidle_seconds = 3600\n{rules}\n");
        let service = Service::start(&[OLED, JOYSTICK, &night]);
        let is_idle = || service.client.cog().unwrap().status().unwrap().is_idle();
        let mut menu = open(&service, "exec panelctl menu a b");
        until("it wakes the panel", || !is_idle());
        service.reconfigure(&[OLED, JOYSTICK, &night, "fps = 20"]);
        assert!(is_idle());
        press(&service, "select down select");
        assert_eq!(
            (menu.exit_code(), read(&service, "answer")),
            (Some(0), "b\n".into()),
            "{rules}"
        );
    }
}

#[test]
fn it_outlasts_a_restart_of_the_daemon() {
    let mut service = Service::start(&[OLED, JOYSTICK]);
    let mut menu = open(&service, "exec panelctl menu a b c");
    let first = service.picture();
    press(&service, "down");
    until("it has moved", || service.snapshot() != first);
    service.restart();
    menu_is(&service, true);
    press(&service, "down select");
    assert_eq!((menu.exit_code(), read(&service, "answer")), (Some(0), "c\n".into()));
}

#[test]
fn an_item_sets_a_number_which_its_text_then_shows() {
    let service = Service::start(&[OLED, JOYSTICK]);
    service.home.write("level", "40\n");
    let file = r#"values.level = { command = ["cat", "level"], every = "1h" }
        menu = [{ text = "Level {level}", value = "level", step = 5, run = ["sh", "-c", "echo $0 >level"] }]"#;
    let shown = |words: &str| {
        let mut menu = open(&service, &format!("exec panelctl menu {words}"));
        let picture = service.picture();
        menu.child.kill().unwrap();
        menu_is(&service, false);
        picture
    };
    let pictures = ["--title Level --number 40 --step 5", "--title Menu 'Level 50'"].map(shown);
    let _pages = start_with_a_page(&service, file);
    press(&service, "select select");
    service.shows(&pictures[0]);
    press(&service, "up up select");
    comes_to_hold(&service, "level", "50\n");
    // But for the sign at its right that it opens a number.
    let left_half =
        |picture: &[u8]| picture.chunks(64).step_by(2).flatten().copied().collect::<Vec<_>>();
    until("the list has the new reading", || {
        left_half(&service.snapshot()) == left_half(&pictures[1])
    });
    assert!(service.panelctl("pages pages.toml --print").ok().ends_with("[menu: Level 50]"));
}

#[test]
fn a_slow_item_runs_once_and_outlasts_the_menu_an_edit_and_other_commands() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let backup = "echo began >>log; env -i setsid sh -c 'until [ -e later ]; do sleep 0.05; done; echo child >&2; echo child >>log' & \
                  until [ -e go ]; do sleep 0.05; done; echo Disk full >&2; false";
    let file = format!(
        "values.n = {{ command = ['sh', '-c', 'echo >>reads'], every = 0.2 }}
        alert = [{{ value = 'n', is = 'never' }}]\nmenu = [{{ text = 'Back up', run = ['sh', '-c', {backup:?}] }}]"
    );
    let pages = start_with_a_page(&service, &file);
    press(&service, "select select");
    comes_to_hold(&service, "log", "began\n");
    press(&service, "select select select select left left");
    menu_is(&service, false);
    service.home.write("pages.toml", format!("page = [{{ rows = ['new'] }}]\n{file}"));
    service.shows(&row("new"));
    press(&service, "select select");
    menu_is(&service, true);
    press(&service, "left left");
    menu_is(&service, false);
    service.home.write("go", "");
    pages.says("Back up: `sh` failed with status 1 and said: Disk full");
    until("a notice tells of it", || !service.client.cog().unwrap().notices().unwrap().is_empty());
    let told = service.picture();
    service.script("panelctl clear --all; panelctl text 'Back up\n❌ Disk full'").ok();
    assert!(service.picture() == told);
    let reads = read(&service, "reads").len();
    until("values have been read since", || read(&service, "reads").len() > reads + 1);
    service.home.write("later", "");
    comes_to_hold(&service, "log", "began\nchild\n");
}

#[test]
fn a_keys_commands_take_turns_and_only_a_failure_shows() {
    let service = Service::start(&[OLED]);
    let add = |word| {
        format!("['sh', '-c', 'mkdir busy && sleep 0.01 && printf {word} >>log; rmdir busy']")
    };
    let file = format!(
        "[keys]\nclockwise = {}\ncounterclockwise = {}\na = {}\n'a long' = {}
        b = {{ run = ['sh', '-c', '(trap \"sleep 0.2; touch tidied\" TERM; sleep 60 & wait) & wait'], timeout = 0.5 }}\nc = ['no-such-program']",
        add("R"),
        add("L"),
        add("s"),
        add("l")
    );
    let pages = start_with_a_page(&service, &file);
    let notices = || service.client.cog().unwrap().notices().unwrap();
    press(&service, &format!("{}a a!", "clockwise clockwise counterclockwise ".repeat(8)));
    comes_to_hold(&service, "log", &format!("{}sl", "RRL".repeat(8)));
    assert!(service.picture() == row("one") && notices().is_empty() && pages.log().is_empty());
    press(&service, "b");
    pages.says("Key b: `sh`: Stopped after 500ms");
    assert!(service.home.path("tidied").exists());
    until("it shows", || notices().len() == 1);
    press(&service, "c");
    pages.says("There is no program no-such-program");
}

#[test]
fn select_opens_it_over_a_notice_but_not_over_a_program() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let pages =
        start_with_a_page(&service, "menu = [{ text = 'Touch', run = ['touch', 'touched'] }]");
    service.panelctl("text Notice").ok();
    press(&service, "select");
    menu_is(&service, true);
    press(&service, "left");
    menu_is(&service, false);
    service.panelctl("clear").ok();
    let mut terminal = Process::start(
        &mut service.shell("exec panelctl terminal -- sh -c 'echo Ready; read a; read b'"),
    );
    until("it covers the pages", || service.snapshot() != row("one") && service.lit() > 0.0);
    press(&service, "select select");
    assert_eq!(terminal.exit_code(), Some(0));
    service.shows(&row("one"));
    press(&service, "down");
    service.shows(&row("two"));
    assert!(!service.home.path("touched").exists() && pages.log().is_empty());
}

#[test]
fn a_press_does_one_thing_under_an_alert_and_a_failure() {
    let service = Service::start(&[OLED, "keys = { next = 'GPIO5', a = 'GPIO6' }"]);
    service.home.write("level", "1\n");
    let file = "hold_seconds = 3600\nvalues.level.file = 'level'\nalert = [{ value = 'level', above = 5 }]
        keys = { a = ['sh', '-c', 'echo >>ran'], selct = ['true'] }
        menu = [{ text = 'Fail', run = ['sh', '-c', 'until [ -e go ]; do sleep 0.05; done; false'] }]";
    let pages = start_with_a_page(&service, file);
    pages.says("[keys] names selct, but the panel's keys are a, next");
    let notices_are = |names: &[&str]| {
        until(&format!("{names:?}"), || {
            service.client.cog().unwrap().notices().unwrap().iter().map(|(name, _)| name).eq(names)
        });
    };
    service.home.write("level", "9\n");
    notices_are(&["pages-alert-1"]);
    press(&service, "next! next!");
    pages.says("Fail: running `sh`");
    press(&service, "next next next!");
    menu_is(&service, false);
    service.home.write("go", "");
    notices_are(&["pages-command", "pages-alert-1"]);
    press(&service, "presence a");
    comes_to_hold(&service, "ran", "\n");
    assert_eq!(service.client.cog().unwrap().notices().unwrap().len(), 2);
    press(&service, "next a");
    comes_to_hold(&service, "ran", "\n\n");
    notices_are(&["pages-alert-1"]);
    press(&service, "next");
    service.shows(&row("one"));
}

#[test]
fn an_item_can_close_the_menu_so_that_what_it_shows_is_seen() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let item = format!(
        "{{ text = 'Code', close = true, run = [{:?}, 'qr', 'hello'] }}",
        built("panelctl")
    );
    let _pages = start_with_a_page(&service, &format!("menu = [{item}]"));
    press(&service, "select select");
    let notices = || service.client.cog().unwrap().notices().unwrap();
    until("it shows", || notices() == [(String::new(), 0)] && !has_a_menu(&service));
    assert_eq!(service.scan(), "hello");
}
