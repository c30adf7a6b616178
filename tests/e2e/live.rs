//! `panelctl terminal`, text from a pipe, and a mapped framebuffer file.

use paneld_core::picture::Size;
use paneld_core::text::{self, Font, Ground, Letter};
use paneld_tests::{COG, Process, Service, proc_status_number, wait_until};
use rustix::process::Signal;

const SIZE: Size = Size::new(128, 64);

/// A terminal's screen, where `*` reverses the next character and `_` underlines it.
fn terminal_picture(rows: &[&str]) -> Vec<u8> {
    let row = |row: &&str| {
        let marks = [' '].into_iter().chain(row.chars());
        let letters = row.chars().zip(marks).filter(|(c, _)| !"*_".contains(*c));
        letters
            .map(|(c, mark)| Letter {
                c,
                is_wide: text::is_wide(c),
                ground: if mark == '*' { Ground::Reversed } else { Ground::Plain },
                is_underlined: mark == '_',
            })
            .collect()
    };
    text::grid(&rows.iter().map(row).collect::<Vec<_>>(), Font::F6X10, SIZE).pixels().into()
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
        typed.iter().for_each(|line| log.write_stdin(format!("\n{line}")));
        service.wait_for_glass(&terminal_picture(shown));
        wait_until("it has gone out", || {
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
        (0..8).for_each(|_| log.write_stdin("a flood of lines\n".repeat(60_000)));
        proc_status_number(log.child.id(), "VmHWM")
    };
    let (first, second) = (flood(&mut log), flood(&mut log));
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
fn top_watch_and_dialog_work() {
    let service = Service::start(&[COG]);
    let mut watch = service.start_panelctl(["terminal", "--", "watch", "-t", "echo", "watched"]);
    wait_until("it has run", || {
        service.settled_picture()[..128 * 12] == terminal_picture(&["watched"])[..128 * 12]
    });
    watch.stop();
    for (words, key, status) in [("top", "q", 0), ("dialog --yesno Reboot? 5 20", "n", 1)] {
        service.wait_for_glass(&[0; 128 * 64]);
        let mut program =
            service.start_panelctl(["terminal", "--"].into_iter().chain(words.split(' ')));
        wait_until("it has drawn", || {
            (1000..7000)
                .contains(&service.settled_picture().iter().filter(|dot| **dot == 0).count())
        });
        program.write_stdin(key);
        assert_eq!(program.wait_for_exit(), Some(status), "{words}");
    }
}

#[test]
fn text_from_a_pipe_that_stays_open_is_never_waited_for_in_silence() {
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
fn a_mapping_is_seen_long_after_its_file_was_closed_and_across_a_restart() {
    let mut service = Service::start(&[COG]);
    // Python's own mmap would keep a descriptor.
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
        // Far longer than the daemon waits before it asks who has the file.
        std::thread::sleep(std::time::Duration::from_millis(1200));
        program.write_stdin(format!("{shade}\n"));
        service.wait_for_glass(&[shade; 128 * 64]);
    }
}
