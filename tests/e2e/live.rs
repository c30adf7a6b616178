//! Tests of pictures that keep changing: `panelctl terminal`, text from a pipe, and a memory-mapped
//! framebuffer file.

use paneld_core::picture::Size;
use paneld_core::text::{self, Background, Font, TerminalChar};
use paneld_tests::{COG, Process, Service, count_dots, proc_status_number, wait_until};
use rustix::process::Signal;

const SIZE: Size = Size::new(128, 64);

/// Returns the picture of a terminal that shows `rows` on a 128x64 LCD. In a row, `*` puts the next
/// character in reverse video and `_` underlines it.
fn terminal_picture(rows: &[&str]) -> Vec<u8> {
    let rows: Vec<_> = rows.iter().map(|row| parse_row(row)).collect();
    text::draw_grid(&rows, Font::F6X10, SIZE).pixels().into()
}

/// Converts one row in the notation of [`terminal_picture`] to its letters.
fn parse_row(row: &str) -> Vec<TerminalChar> {
    let mut letters = Vec::new();
    let mut previous = ' ';
    for c in row.chars() {
        if c != '*' && c != '_' {
            letters.push(TerminalChar {
                c,
                is_double_width: text::is_double_width(c),
                background: if previous == '*' { Background::Reversed } else { Background::Plain },
                is_underlined: previous == '_',
            });
        }
        previous = c;
    }
    letters
}

#[test]
fn a_log_is_shown_as_it_arrives_and_scrolls_cheaply() {
    let service = Service::start(&[COG, "repair_seconds = 0\n"]);
    let mut log = service.start_panelctl(["terminal"]);
    log.write_stdin("\x1b[31mred\x1b[m \x1b[7mR\x1b[m \x1b[30;43mY\x1b[m e\u{301} 夜\nabcdefghijklmnopqrstuvwxyz\n".as_bytes());
    log.write_stdin(&"Ł".as_bytes()[..1]);
    service.wait_for_glass(&terminal_picture(&[
        "red *R *Y é 夜",
        "abcdefghijklmnopqrstu",
        "vwxyz",
    ]));
    log.write_stdin(&"Ł".as_bytes()[1..]);
    service.wait_for_glass(&terminal_picture(&[
        "red *R *Y é 夜",
        "abcdefghijklmnopqrstu",
        "vwxyz",
        "Ł",
    ]));

    let lines: Vec<_> = (0..7).map(|n| format!("{n}").repeat(21)).collect();
    let lines: Vec<_> = lines.iter().map(String::as_str).collect();
    let statistics = || service.client.cog().unwrap().statistics().unwrap();
    let mut sent = Vec::new();
    for (typed, shown) in [(&lines[..6], &lines[..6]), (&lines[6..], &lines[1..])] {
        for line in typed {
            log.write_stdin(format!("\n{line}"));
        }
        service.wait_for_glass(&terminal_picture(shown));
        wait_until("the daemon has stopped sending", || {
            let before = statistics().bytes;
            std::thread::sleep(std::time::Duration::from_millis(100));
            statistics().bytes == before
        });
        sent.push(statistics().bytes);
    }
    assert!(sent[1] - sent[0] < 4 * 128, "{sent:?}");
}

#[test]
fn a_flood_takes_bounded_memory_and_its_end_stays() {
    let service = Service::start(&[COG]);
    let mut log = service.start_panelctl(["terminal"]);
    let flood = |log: &mut Process| {
        for _ in 0..8 {
            log.write_stdin("a flood of lines\n".repeat(60_000));
        }
        proc_status_number(log.child.id(), "VmHWM")
    };
    let first = flood(&mut log);
    let second = flood(&mut log);
    assert!(second < first + 2000, "{first} kB, then {second}");
    log.write_stdin("1\n2\n3\n4\n5\nend\n");
    log.close_stdin();
    assert_eq!(log.wait_for_exit(), Some(0));
    assert!(service.settled_picture() == terminal_picture(&["1", "2", "3", "4", "5", "end"]));
}

#[test]
fn a_command_gets_a_terminal_of_the_right_size_with_keys_signals_and_its_status() {
    let service = Service::start(&[COG]);
    let script = "stty size; read key; printf '\\033(0lqk\\033(B'; trap 'exit 7' TERM; echo; sleep 100 & wait";
    let mut terminal = service.start_panelctl(["terminal", "--", "sh", "-c", script]);
    service.wait_for_glass(&terminal_picture(&["6 21", "_ "]));
    terminal.write_stdin("x\n");
    service.wait_for_glass(&terminal_picture(&["6 21", "x", "┌─┐", "_ "]));
    terminal.signal(Signal::TERM);
    assert_eq!(terminal.wait_for_exit(), Some(7));
    service.wait_for_glass(&[0; 128 * 64]);
    service.panelctl("terminal -- no-such-program").assert_failure(127, "no-such-program");
}

#[test]
#[ignore = "needs top, watch and dialog; run tests/run"]
fn top_watch_and_dialog_work() {
    let service = Service::start(&[COG]);
    let mut watch = service.start_panelctl(["terminal", "--", "watch", "-t", "echo", "watched"]);
    wait_until("watch has run its command", || {
        service.settled_picture()[..128 * 12] == terminal_picture(&["watched"])[..128 * 12]
    });
    watch.stop();
    for (arguments, key, status) in [("top", "q", 0), ("dialog --yesno Reboot? 5 20", "n", 1)] {
        service.wait_for_glass(&[0; 128 * 64]);
        let mut program =
            service.start_panelctl(["terminal", "--"].into_iter().chain(arguments.split(' ')));
        wait_until("the program has drawn", || {
            (1000..7000).contains(&count_dots(&service.settled_picture(), 0))
        });
        program.write_stdin(key);
        assert_eq!(program.wait_for_exit(), Some(status), "{arguments}");
    }
}

#[test]
fn text_reports_that_it_waits_for_an_open_pipe_and_shows_the_last_lines() {
    let service = Service::start(&[COG]);
    let mut text = service.start_panelctl(["text"]);
    text.wait_for_output("waiting for text");
    text.write_stdin("first\n");
    service.wait_for_glass(text::render("first", SIZE).pixels());
    text.wait_for_output("its end is shown as it comes");
    let lines: Vec<_> = (0..3000).map(|n| format!("line {n}\n")).collect();
    text.write_stdin(lines.concat());
    service.wait_for_glass(text::render(&lines[2990..].concat(), SIZE).pixels());
    text.close_stdin();
    assert_eq!(text.wait_for_exit(), Some(0));
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_mapping_is_seen_long_after_its_file_was_closed_and_across_a_restart() {
    let mut service = Service::start(&[COG]);
    // The script calls libc's mmap, because Python's own would keep a file descriptor open.
    let script = "import ctypes, os, sys
libc = ctypes.CDLL(None)
libc.mmap.restype = ctypes.c_void_p
file = os.open('paneld/front.fb', os.O_RDWR)
pixels = libc.mmap(None, ctypes.c_size_t(8192), 3, 1, file, ctypes.c_long(0))
os.close(file)
for shade in sys.stdin: ctypes.memset(pixels, int(shade), 8192)";
    let mut program = Process::start(service.home.command("/usr/bin/python3").args(["-c", script]));
    for (shade, restarts) in [(255, false), (0, false), (255, true)] {
        if restarts {
            service.restart();
        }
        // This is far longer than the daemon waits before it checks whether the file is still in
        // use.
        std::thread::sleep(std::time::Duration::from_millis(1200));
        program.write_stdin(format!("{shade}\n"));
        service.wait_for_glass(&[shade; 128 * 64]);
    }
}
