//! Tests of `panelctl menu`, and of the `menu` and `keys` tables of `pages.toml`.

use std::fs;

use paneld_client::StackKind;
use paneld_tests::{OLED, Process, Service, built_path, wait_until};

use crate::pages::{row_picture, start_pages};

/// The line of `paneld.toml` that gives a panel a joystick and a button named `a`.
const JOYSTICK: &str =
    "keys = { up = 'GPIO5', down = 'GPIO6', left = 'GPIO12', select = 'GPIO13', a = 'GPIO16' }\n";

/// Returns whether the topmost of the panel's layers and notices is a visible menu.
fn is_menu_open(service: &Service) -> bool {
    let stack = service.client.cog().unwrap().stack().unwrap();
    stack.first().is_some_and(|top| {
        top.kind == StackKind::Layer && top.visible && top.program.ends_with("menu")
    })
}

/// Waits until a menu is visible on top of the panel. Panics after a minute.
#[track_caller]
fn wait_for_menu(service: &Service) {
    wait_until("a menu is open", || is_menu_open(service));
}

/// Waits until no menu is visible on top of the panel. Panics after a minute.
#[track_caller]
fn wait_for_no_menu(service: &Service) {
    wait_until("no menu is open", || !is_menu_open(service));
}

/// Presses and releases each of `keys`, which are separated by spaces. A `!` after a key's name
/// makes it a long press.
fn press(service: &Service, keys: &str) {
    let panel = service.client.cog().unwrap();
    for key in keys.split(' ') {
        let is_long = key.ends_with('!');
        panel.press(key.trim_end_matches('!'), is_long).unwrap();
    }
}

/// Starts a shell script that opens a menu, and waits until the menu shows. The stdout of the
/// script's last command goes to the file `answer`.
fn open_menu(service: &Service, script: &str) -> Process {
    let running = service.start_script(&format!("{script} >answer"));
    wait_for_menu(service);
    running
}

/// Opens a menu with `script`, presses the space-separated `keys`, and returns the script's exit
/// status (`None` if a signal killed it) and stdout. Asserts that the script wrote nothing to
/// stderr and that the menu has closed.
fn run_menu(service: &Service, script: &str, keys: &str) -> (Option<i32>, Vec<u8>) {
    let mut running = open_menu(service, script);
    press(service, keys);
    let status = running.wait_for_exit();
    assert_eq!((running.log(), is_menu_open(service)), (String::new(), false));
    (status, fs::read(service.home.path("answer")).unwrap())
}

/// Waits until the file `name` contains exactly `text`. Panics after a minute.
#[track_caller]
fn wait_for_file(service: &Service, name: &str, text: &str) {
    wait_until(&format!("{name} holds {text:?}"), || service.home.read_or_empty(name) == text);
}

/// Starts `panelctl pages` with the pages "one" and "two", followed by `file` as the rest of its
/// `pages.toml`. Waits until the first page shows, by which time the process receives keys.
fn start_two_pages(service: &Service, file: &str) -> Process {
    let pages = start_pages(
        service,
        &format!("seconds = 3600\npage = [{{ rows = ['one'] }}, {{ rows = ['two'] }}]\n{file}"),
    );
    service.wait_for_glass(&row_picture("one"));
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
        assert_eq!(run_menu(&service, script, keys), (Some(status), printed.into()), "{script}");
    }
    let output = service.panelctl("menu --timeout 100ms a b");
    assert_eq!((output.code, &*output.stdout, &*output.stderr), (Some(1), "", ""));
    for (arguments, why) in [
        ("menu", "has 0"),
        ("menu --number 101", "--max"),
        ("menu --number 1 --step 0", "--step"),
        ("menu --number nan", "--number"),
    ] {
        service.panelctl(arguments).assert_failure(2, why);
    }
}

#[test]
fn with_next_alone_a_long_press_chooses_and_the_last_item_leaves() {
    let service = Service::start(&[OLED, "keys = { next = 'GPIO5' }"]);
    assert_eq!(run_menu(&service, "panelctl menu a b", "next next!"), (Some(0), b"b\n".into()));
    assert_eq!(run_menu(&service, "panelctl menu a b", "next next next!"), (Some(1), vec![]));
}

#[test]
fn a_menu_lies_over_notices_and_what_is_below_gets_no_key() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let _pages =
        start_two_pages(&service, "keys.a = ['sh', '-c', 'echo >>ran']\nmenu = [{ text = 'Own' }]");
    let mut keys = service.client.cog().unwrap().keys().unwrap();
    let mut lower = open_menu(&service, "exec panelctl menu lower");
    let menu = service.settled_picture();
    let stderr = service.panelctl("text --priority 2147483647 Over").stderr;
    assert!(
        stderr.contains("once that menu has closed") && service.settled_picture() == menu,
        "{stderr}"
    );
    service.panelctl("clear").assert_success();
    let mut upper = service.start_script("exec panelctl menu a upper >upper");
    wait_until("the second menu is on top", || service.snapshot() != menu);
    press(&service, "a down select");
    assert_eq!(
        (upper.wait_for_exit(), service.home.read_or_empty("upper")),
        (Some(0), "upper\n".into())
    );
    assert_eq!(keys.nth(4).unwrap().name, "select", "programs that only listen hear it all");
    service.wait_for_glass(&menu);
    // A menu disappears when its process exits.
    lower.child.kill().unwrap();
    service.wait_for_glass(&row_picture("one"));
    press(&service, "a");
    wait_for_file(&service, "ran", "\n");
    assert!(!is_menu_open(&service));
}

#[test]
fn the_press_that_wakes_the_panel_chooses_nothing() {
    for rules in ["", "idle_brightness = 10", "wake_on = []"] {
        let night = format!("night = '00:00-24:00'\nidle_seconds = 3600\n{rules}\n");
        let service = Service::start(&[OLED, JOYSTICK, &night]);
        let is_idle = || service.client.cog().unwrap().status().unwrap().is_idle();
        let mut menu = open_menu(&service, "exec panelctl menu a b");
        wait_until("the menu wakes the panel", || !is_idle());
        service.reconfigure(&[OLED, JOYSTICK, &night, "fps = 20"]);
        assert!(is_idle());
        press(&service, "select down select");
        assert_eq!(
            (menu.wait_for_exit(), service.home.read_or_empty("answer")),
            (Some(0), "b\n".into()),
            "{rules}"
        );
    }
}

#[test]
fn a_menu_survives_a_restart_of_the_daemon() {
    let mut service = Service::start(&[OLED, JOYSTICK]);
    let mut menu = open_menu(&service, "exec panelctl menu a b c");
    let first = service.settled_picture();
    press(&service, "down");
    wait_until("the selection has moved", || service.snapshot() != first);
    service.restart();
    wait_for_menu(&service);
    press(&service, "down select");
    assert_eq!(
        (menu.wait_for_exit(), service.home.read_or_empty("answer")),
        (Some(0), "c\n".into())
    );
}

#[test]
fn an_item_sets_a_number_which_its_text_then_shows() {
    let service = Service::start(&[OLED, JOYSTICK]);
    service.home.write("level", "40\n");
    let file = r#"values.level = { command = ["cat", "level"], every = "1h" }
        menu = [{ text = "Level {level}", value = "level", step = 5, run = ["sh", "-c", "echo $0 >level"] }]"#;
    let menu_picture = |arguments: &str| {
        let mut menu = open_menu(&service, &format!("exec panelctl menu {arguments}"));
        let picture = service.settled_picture();
        menu.child.kill().unwrap();
        wait_for_no_menu(&service);
        picture
    };
    let pictures =
        ["--title Level --number 40 --step 5", "--title Menu 'Level 50'"].map(menu_picture);
    let _pages = start_two_pages(&service, file);
    press(&service, "select select");
    service.wait_for_glass(&pictures[0]);
    press(&service, "up up select");
    wait_for_file(&service, "level", "50\n");
    // Only the left halves can match, since at the right a sign shows that the item opens a number.
    let left_half =
        |picture: &[u8]| picture.chunks(64).step_by(2).flatten().copied().collect::<Vec<_>>();
    wait_until("the list has the new reading", || {
        left_half(&service.snapshot()) == left_half(&pictures[1])
    });
    assert!(
        service.panelctl("pages pages.toml --print").assert_success().ends_with("[menu: Level 50]")
    );
}

#[test]
#[ignore = "needs setsid; run tests/run"]
fn a_slow_item_runs_once_and_outlasts_the_menu_an_edit_and_other_commands() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let backup = "echo began >>log; env -i setsid sh -c 'until [ -e later ]; do sleep 0.05; done; echo child >&2; echo child >>log' & \
                  until [ -e go ]; do sleep 0.05; done; echo Disk full >&2; false";
    let file = format!(
        "values.n = {{ command = ['sh', '-c', 'echo >>reads'], every = 0.2 }}
        alert = [{{ value = 'n', is = 'never' }}]\nmenu = [{{ text = 'Back up', run = ['sh', '-c', {backup:?}] }}]"
    );
    let pages = start_two_pages(&service, &file);
    press(&service, "select select");
    wait_for_file(&service, "log", "began\n");
    press(&service, "select select select select left left");
    wait_for_no_menu(&service);
    service.home.write("pages.toml", format!("page = [{{ rows = ['new'] }}]\n{file}"));
    service.wait_for_glass(&row_picture("new"));
    press(&service, "select select");
    wait_for_menu(&service);
    press(&service, "left left");
    wait_for_no_menu(&service);
    service.home.write("go", "");
    pages.wait_for_output("Back up: `sh` failed with status 1 and said: Disk full");
    wait_until("a notice reports the failure", || !service.notices().is_empty());
    let failure_notice = service.settled_picture();
    service
        .run_script("panelctl clear --all; panelctl text 'Back up\n❌ Disk full'")
        .assert_success();
    assert!(service.settled_picture() == failure_notice);
    let reads = service.home.read_or_empty("reads").len();
    wait_until("values have been read since", || {
        service.home.read_or_empty("reads").len() > reads + 1
    });
    service.home.write("later", "");
    wait_for_file(&service, "log", "began\nchild\n");
}

#[test]
fn the_commands_of_keys_run_one_at_a_time_and_only_a_failure_shows() {
    let service = Service::start(&[OLED]);
    let append_command = |word| {
        format!("['sh', '-c', 'mkdir busy && sleep 0.01 && printf {word} >>log; rmdir busy']")
    };
    let file = format!(
        "[keys]\nclockwise = {}\ncounterclockwise = {}\na = {}\n'a long' = {}
        b = {{ run = ['sh', '-c', '(trap \"sleep 0.2; touch tidied\" TERM; sleep 60 & wait) & wait'], timeout = 3 }}\nc = ['no-such-program']",
        append_command("R"),
        append_command("L"),
        append_command("s"),
        append_command("l")
    );
    let pages = start_two_pages(&service, &file);
    press(&service, &format!("{}a a!", "clockwise clockwise counterclockwise ".repeat(8)));
    wait_for_file(&service, "log", &format!("{}sl", "RRL".repeat(8)));
    assert!(service.settled_picture() == row_picture("one"));
    assert!(service.notices().is_empty());
    assert_eq!(pages.log(), "");
    press(&service, "b");
    pages.wait_for_output("Key b: `sh`: Stopped after 3s");
    assert!(service.home.path("tidied").exists());
    wait_until("a notice reports the failure", || service.notices().len() == 1);
    press(&service, "c");
    pages.wait_for_output("There is no program no-such-program");
}

#[test]
fn select_opens_the_pages_menu_over_a_notice_but_not_over_a_program() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let pages =
        start_two_pages(&service, "menu = [{ text = 'Touch', run = ['touch', 'touched'] }]");
    service.panelctl("text Notice").assert_success();
    press(&service, "select");
    wait_for_menu(&service);
    press(&service, "left");
    wait_for_no_menu(&service);
    service.panelctl("clear").assert_success();
    let mut terminal =
        service.start_script("exec panelctl terminal -- sh -c 'echo Ready; read a; read b'");
    wait_until("the terminal covers the pages", || {
        service.snapshot() != row_picture("one") && service.lit_fraction() > 0.0
    });
    press(&service, "select select");
    assert_eq!(terminal.wait_for_exit(), Some(0));
    service.wait_for_glass(&row_picture("one"));
    press(&service, "down");
    service.wait_for_glass(&row_picture("two"));
    assert!(!service.home.path("touched").exists() && pages.log().is_empty());
}

#[test]
fn a_press_does_one_thing_under_an_alert_and_a_failure() {
    let service = Service::start(&[OLED, "keys = { next = 'GPIO5', a = 'GPIO6' }"]);
    service.home.write("level", "1\n");
    let file = "hold_seconds = 3600\nvalues.level.file = 'level'\nalert = [{ value = 'level', above = 5 }]
        keys = { a = ['sh', '-c', 'echo >>ran'], selct = ['true'] }
        menu = [{ text = 'Fail', run = ['sh', '-c', 'until [ -e go ]; do sleep 0.05; done; false'] }]";
    let pages = start_two_pages(&service, file);
    pages.wait_for_output("[keys] names selct, but the panel's keys are a, next");
    let wait_for_notices = |names: &[&str]| {
        wait_until(&format!("{names:?}"), || {
            service.notices().iter().map(|(name, _)| name).eq(names)
        });
    };
    service.home.write("level", "9\n");
    wait_for_notices(&["pages-alert-1"]);
    press(&service, "next! next!");
    pages.wait_for_output("Fail: running `sh`");
    press(&service, "next next next!");
    wait_for_no_menu(&service);
    service.home.write("go", "");
    wait_for_notices(&["pages-command", "pages-alert-1"]);
    press(&service, "presence a");
    wait_for_file(&service, "ran", "\n");
    assert_eq!(service.notices().len(), 2);
    press(&service, "next a");
    wait_for_file(&service, "ran", "\n\n");
    wait_for_notices(&["pages-alert-1"]);
    press(&service, "next");
    service.wait_for_glass(&row_picture("one"));
}

#[test]
#[ignore = "needs zbarimg; run tests/run"]
fn an_item_can_close_the_menu_so_that_what_it_shows_is_seen() {
    let service = Service::start(&[OLED, JOYSTICK]);
    let item = format!(
        "{{ text = 'Code', close = true, run = [{:?}, 'qr', 'hello'] }}",
        built_path("panelctl")
    );
    let _pages = start_two_pages(&service, &format!("menu = [{item}]"));
    press(&service, "select select");
    wait_until("the command's notice has replaced the menu", || {
        service.notices() == [(String::new(), 0)] && !is_menu_open(&service)
    });
    assert_eq!(service.scan_qr_code(), "hello");
}
