//! Tests of `panelctl terminal` when it runs a command.

use std::collections::HashSet;

use paneld_tests::{COG, Service, wait_until};

#[test]
fn a_failing_commands_last_screen_goes_to_standard_error_or_is_kept() {
    let service = Service::start(&[COG]);
    // The message is longer than a row, so the terminal wraps it.
    let message = "ls: cannot access '/no/such': No such file or directory";
    service.home.write("fail.sh", format!("echo \"{message}\" >&2; exit 2"));
    service.panelctl("terminal -- sh fail.sh").assert_failure(2, message);
    assert_eq!(service.panelctl("terminal -- echo fine").stderr, "");
    service.wait_for_glass(&[0; 128 * 64]);
    service.panelctl("terminal --keep -- sh fail.sh").assert_failure(2, "No such file");
    assert!((0.7..0.99).contains(&service.lit_fraction()));
}

#[test]
fn the_end_of_input_is_passed_on() {
    let service = Service::start(&[COG]);
    for script in [
        "echo hi | panelctl terminal -- cat",
        "printf hi | panelctl terminal -- sh -c 'cat; cat'",
        "panelctl terminal -- cat </dev/null",
    ] {
        assert_eq!(service.start_script(script).wait_for_exit(), Some(0), "{script}");
    }
}

#[test]
#[ignore = "needs bash; run tests/run"]
fn the_end_of_input_is_passed_on_to_an_interactive_shell() {
    let service = Service::start(&[COG]);
    let mut shell = service.start_script("echo : | panelctl terminal -- bash --norc");
    assert_eq!(shell.wait_for_exit(), Some(0));
}

#[test]
fn queries_for_the_cursor_position_and_the_device_attributes_are_answered() {
    let service = Service::start(&[COG]);
    let script = r"stty raw -echo; printf 'a\r\nbc\033[6nd\033[c'; head -c 13 >answers";
    assert_eq!(
        service.start_panelctl(["terminal", "--", "sh", "-c", script]).wait_for_exit(),
        Some(0)
    );
    assert_eq!(std::fs::read(service.home.path("answers")).unwrap(), b"\x1b[2;3R\x1b[?1;2c");
}

#[test]
fn different_background_colours_look_different() {
    let service = Service::start(&[COG]);
    // The backgrounds are those of a clock's digit (black, green, black), and then those of a gauge
    // in its box (white, red, blue, white).
    let cells = "\x1b[40m \x1b[42m \x1b[40m \x1b[47m \x1b[41m \x1b[44m \x1b[47m \x1b[m";
    service.panelctl_with_stdin("terminal", cells.as_bytes()).assert_success();
    let picture = service.settled_picture();
    let cell_dots: Vec<_> = (0..7).map(|cell| &picture[4 * 128 + 1 + 6 * cell..][..6]).collect();
    assert!(cell_dots.windows(2).all(|pair| pair[0] != pair[1]), "{cell_dots:?}");
}

#[test]
#[ignore = "needs whiptail and tty-clock; run tests/run"]
fn a_gauge_and_a_clock_are_seen() {
    let service = Service::start(&[COG]);
    // Only the bar's left end is compared, since the percentage in its middle differs anyway.
    let left_ends = [5, 95].map(|percent| {
        service.wait_for_glass(&[0; 128 * 64]);
        let gauge = format!("terminal --font 4x6 -- whiptail --gauge x 7 28 {percent}");
        let _gauge = service.start_panelctl(gauge.split(' '));
        let is_pattern = |dots: &[u8]| dots == [0, 255, 0, 255];
        wait_until("the gauge has a bar", || {
            service.settled_picture().windows(4).any(is_pattern) && service.lit_fraction() > 0.0
        });
        service
            .settled_picture()
            .chunks(128)
            .flat_map(|row| row[32..44].to_vec())
            .collect::<Vec<_>>()
    });
    assert_eq!(HashSet::from(left_ends).len(), 2);
    let _clock = service.start_panelctl("terminal --font 4x6 -- tty-clock -c -D".split(' '));
    service.wait_for_layer();
    wait_until("the clock has digits", || (0.5..0.9).contains(&service.lit_fraction()));
}
