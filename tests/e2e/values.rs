//! Tests of the values in `pages.toml`, which are read from real files and commands.

use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, Instant, SystemTime};

use paneld_tests::{
    CommandOutput, Home, OLED, Process, Service, count_dots, input_path, proc_status_number,
    wait_until,
};
use rustix::process::Signal;

use crate::pages::{print_pages, row_picture, start_pages};

/// Returns the number of lines in the file `name`, or 0 if the file does not exist yet.
fn line_count(home: &Home, name: &str) -> usize {
    home.read_or_empty(name).lines().count()
}

/// Returns whether any of the processes whose PIDs are in the file `name` still exists, even as a
/// zombie.
fn any_process_exists(home: &Home, name: &str) -> bool {
    let pids = fs::read_to_string(home.path(name)).unwrap();
    assert!(!pids.trim().is_empty(), "{name} has no PIDs");
    pids.split_whitespace().any(|pid| fs::exists(format!("/proc/{pid}")).unwrap())
}

/// Sets the modification time of the file `name`.
fn set_modified(home: &Home, name: &str, time: SystemTime) {
    File::open(home.path(name)).unwrap().set_modified(time).unwrap();
}

/// Asserts that the command's stderr contains every one of `messages`, in any order.
#[track_caller]
fn assert_stderr_contains(output: &CommandOutput, messages: &[&str]) {
    for message in messages {
        assert!(output.stderr.contains(message), "{message}: {}", output.stderr);
    }
}

#[test]
fn a_failed_command_counts_only_with_ok_status_and_the_log_has_its_first_error() {
    let output = print_pages(
        &Home::default(),
        r#"[values]
        a = { command = ["sh", "-c", "echo inactive; echo >&2; echo no unit >&2; echo more >&2; exit 3", "secret"] }
        b = { value = "a", ok_status = [0, 3] }
        c = { command = ["grep", "-c", "x", "/dev/null"], ok_status = [0, 1] }
        d = { command = ["sh", "-c", "echo 5; kill -9 $$"], ok_status = [0, 9, 137] }
        [[page]]
        rows = ["{a} {b} {c} {d}"]"#,
    );
    assert_stderr_contains(
        &output,
        &["status 3 and said: no unit; ", "`ok_status = [0, 3]`", "SIGKILL"],
    );
    assert!(!output.stderr.contains("secret"));
    assert_eq!(output.assert_success(), "-- inactive 0 --");
}

#[test]
fn values_share_one_run_and_output_may_be_a_mebibyte() {
    let home = Home::default();
    let padded = |length: usize| format!("{}t=7", "\n".repeat(length - 3));
    home.write("most", padded(1 << 20));
    home.write("more", padded((1 << 20) + 1));
    let output = print_pages(
        &home,
        r#"[values]
        a = { command = ["sh", "-c", "echo >>runs; echo 1 2"] }
        b = { command = ["sh", "-c", "echo >>runs; echo 1 2"], match = ' (\d)', timeout = 9, every = 60 }
        c = { file = "most" }
        d = { command = ["cat", "most"] }
        e = { file = "more" }
        f = { command = ["cat", "more"] }
        [[page]]
        rows = ["{a} {b} {c:.0} {d:.0} {e} {f}"]"#,
    );
    assert_eq!(output.stderr.matches("over 1 MiB").count(), 2);
    assert_eq!(output.assert_success(), "1 2 2 7 7 -- --");
    assert_eq!(line_count(&home, "runs"), 1);
}

#[test]
fn a_wildcard_has_to_match_exactly_one_file() {
    let home = Home::default();
    for (folder, number) in [("28-a [1]", "1"), ("10-a", "2"), ("10-b", "3")] {
        fs::create_dir(home.path(folder)).unwrap();
        home.write(&format!("{folder}/t"), number);
    }
    let output = print_pages(
        &home,
        "values = { a.file = '28-* [1]/t', b.file = '10-*/t', c.file = '3*/t' }\npage = [{ rows = ['{a} {b} {c}'] }]",
    );
    assert_stderr_contains(&output, &["both 10-a/t and 10-b/t fit", "no such file fits"]);
    assert_eq!(output.assert_success(), "1 -- --");
}

#[test]
fn a_bar_graph_or_alert_warns_if_its_value_is_not_a_number() {
    let home = Home::default();
    home.write("text", "eth0 down");
    let text = format!(
        "values = {{ a.file = 'text', b.file = 'text', c.file = 'gone', d.file = '{}', e.file = 'text' }}
        page = [{{ rows = [{{ bar = 'b' }}, {{ graph = 'd' }}, '{{e}}'] }}]
        alert = [{{ value = 'a', above = 1 }}, {{ value = 'c', is = 1 }}]",
        input_path("w1_slave")
    );
    let output = print_pages(&home, &text);
    let warnings = [
        "a has no number, and its alert cannot fire: \"eth0 down\"",
        "b has no number, and its bar or graph stays empty",
        "c shows as --, and its alert cannot fire",
        "d has no number",
    ];
    assert_stderr_contains(&output, &warnings);
    assert_eq!(output.stderr.lines().count(), 4, "{}", output.stderr);
    assert_eq!(output.assert_success(), "[bar: --]\n[graph: --]\neth0 down");
    let service = Service::start_in(home, &[OLED]);
    let pages = start_pages(&service, &text);
    for warning in warnings {
        pages.wait_for_output(warning);
    }
}

#[test]
fn an_absent_disk_is_missing_and_only_mount_requires_a_mount_point() {
    let output = print_pages(
        &Home::default(),
        "values = { a.disk = 'gone', b.disk = '.', c.mount = '.', d.mount = '/', e.disk = '/dev/nosuch1' }
        page = [{ rows = ['{a} {a.free} {c} {e}', '{b.total}', '{d.total} is {disk.total}'] }]",
    );
    assert_stderr_contains(
        &output,
        &["gone: No such file", "nothing is mounted there", "/dev/nosuch1: it is not mounted"],
    );
    let text = output.assert_success();
    let [missing, folder, root] = text.lines().collect::<Vec<_>>()[..] else { panic!("{text}") };
    assert!(missing == "-- -- -- --" && folder.ends_with('B'), "{text}");
    assert!(
        root.split_once(" is ").is_some_and(|(mount, disk)| mount == disk && disk != "--"),
        "{text}"
    );
}

#[test]
#[ignore = "needs localedef, locale sources, tzdata and GNU date; run tests/run"]
fn a_time_is_written_as_date_writes_it() {
    let service = Service::start(&[OLED]);
    service.run_script("mkdir locales; localedef -i de_DE -f ISO-8859-1 locales/de_DE; localedef -i el_GR -f UTF-8 locales/el_GR").assert_success();
    let format = "%Z|%^a|%A %-d %B|%#b|%10Y|%x|%:z|%Od|%P|%%a";
    service.home.write("pages.toml", format!("page = [{{ rows = ['{{date:{format}}}'] }}]"));
    for (zone, locale, encoding) in [
        ("Europe/Berlin", "de_DE", "latin1"),
        ("Asia/Kolkata", "el_GR", "utf8"),
        ("EST5EDT", "xx_XX", "utf8"),
    ] {
        let date = format!("date '+{format}' | iconv -f {encoding} -t utf8");
        let script = format!(
            "export TZ={zone} LOCPATH=$PWD/locales LC_TIME={locale} LANG={locale}; {date}; panelctl pages pages.toml --print; {date}"
        );
        let text = service.run_script(&script).assert_success();
        let [before, printed, after] = text.lines().collect::<Vec<_>>()[..] else {
            panic!("{text}")
        };
        assert!(
            (printed == before || printed == after)
                && printed.contains("day ") == (locale == "xx_XX"),
            "{text}"
        );
    }
}

#[test]
#[ignore = "needs setsid; run tests/run"]
fn children_end_with_their_command_and_a_followed_one_with_the_pages() {
    let service = Service::start(&[OLED]);
    let leaves = "sleep 600 & echo $! >>left; setsid sh -c 'echo $$ >>left; sleep 600 & echo $! >>left; wait' &
        until [ $(wc -l <left) = 3 ]; do sleep 0.01; done; echo done";
    service.home.write("leaves", leaves);
    let mut pages = start_pages(
        &service,
        r#"values.a = { command = ["sh", "leaves"], timeout = 600, every = "24h" }
        values.b = { follow = ["sh", "-c", "sleep 600 & echo $! >followed; echo too; wait"] }
        page = [{ rows = ["{a} {b}"] }]"#,
    );
    service.wait_for_glass(&row_picture("done too"));
    wait_until("the command's children have exited", || !any_process_exists(&service.home, "left"));
    assert!(any_process_exists(&service.home, "followed"));
    pages.stop();
    let status = format!(
        "/proc/{}/status",
        fs::read_to_string(service.home.path("followed")).unwrap().trim()
    );
    wait_until("the followed command's child has exited", || {
        fs::read_to_string(&status).ok().is_none_or(|status| status.contains("zombie"))
    });
}

#[test]
fn a_failed_reading_is_retried_before_the_next_regular_one() {
    let service = Service::start(&[OLED]);
    let pages = start_pages(
        &service,
        "values.a = { command = ['cat', 'late'], every = '24h' }\npage = [{ rows = ['{a}'] }]",
    );
    pages.wait_for_output("No such file");
    service.home.write("late", "here");
    service.wait_for_glass(&row_picture("here"));
}

/// Starts `panelctl pages` with two pages, and waits until the first shows. That page shows the
/// file `a`, which is read by a slow command that waits while the file is missing or empty. The
/// second shows "two". After a key, the page stays until SIGHUP reloads the pages, which makes the
/// second page give way after three more seconds.
fn start_pages_with_slow_value(service: &Service) -> Process {
    service.home.write("a", "old");
    service.home.write(
        "read.sh",
        "echo began >>reads; until [ -s a ]; do sleep 0.05; done; sleep 0.4; cat a; echo ended >>reads",
    );
    let pages = start_pages(
        service,
        "hold_seconds = 3600\nvalues.a = { command = ['sh', 'read.sh'], every = 0.2, timeout = 600 }
        page = [{ name = 'one', rows = ['{a}'], seconds = 3600 }, { name = 'two', rows = ['two'], seconds = 3 }]",
    );
    service.wait_for_glass(&row_picture("old"));
    pages
}

/// Turns to the second page of [`start_pages_with_slow_value`], and waits until the first page's
/// reading is out of date, which is three seconds after its command last ended.
fn turn_away_until_stale(service: &Service) {
    service.panelctl("press next").assert_success();
    service.wait_for_glass(&row_picture("two"));
    wait_until("the last read ended three seconds ago", || {
        let has_ended = service.home.read_or_empty("reads").ends_with("ended\n");
        let last_change = fs::metadata(service.home.path("reads")).unwrap().modified().unwrap();
        has_ended && last_change.elapsed().is_ok_and(|age| age >= Duration::from_secs(3))
    });
}

/// Waits until the page "two" has gone, and returns the first picture that is seen after it.
fn first_picture_after_page_two(service: &Service) -> Vec<u8> {
    let page_two = row_picture("two");
    let mut picture = Vec::new();
    wait_until("the page turns", || {
        picture = service.snapshot();
        picture != page_two
    });
    picture
}

#[test]
fn a_page_that_a_key_brings_back_shows_a_placeholder_and_not_its_old_reading() {
    let service = Service::start(&[OLED]);
    let _pages = start_pages_with_slow_value(&service);
    turn_away_until_stale(&service);
    // The next read cannot end until the test has seen what the page shows meanwhile.
    fs::remove_file(service.home.path("a")).unwrap();
    service.panelctl("press next").assert_success();
    assert!(first_picture_after_page_two(&service) == row_picture("--"));
    service.home.write("a", "new");
    service.wait_for_glass(&row_picture("new"));
}

#[test]
fn a_page_that_comes_round_by_itself_is_read_ahead_and_never_shows_its_old_reading() {
    let service = Service::start(&[OLED]);
    let pages = start_pages_with_slow_value(&service);
    // On a busy machine the command may end too late for the turn, and then the placeholder is
    // right. Such a round is repeated. Without reading ahead, every round would be like that.
    let mut round = 0;
    wait_until("the page comes back with its new reading", || {
        round += 1;
        let text = format!("new {round}");
        let new_page = row_picture(&text);
        turn_away_until_stale(&service);
        service.home.write("a", &text);
        pages.signal(Signal::HUP);
        let first = first_picture_after_page_two(&service);
        assert!(first == new_page || first == row_picture("--"), "round {round}");
        service.wait_for_glass(&new_page);
        first == new_page
    });
}

#[test]
fn a_file_that_is_being_written_keeps_its_reading_and_an_old_one_loses_it() {
    let service = Service::start(&[OLED]);
    service.home.write("a", "1\n");
    service.home.write("b", "5");
    let pages = start_pages(
        &service,
        "values.a = { file = 'a', decimals = 0, every = 0.2 }
        values.b = { file = 'b', max_age = '1h', every = 0.2 }\npage = [{ rows = ['{a} {b}'] }]",
    );
    service.wait_for_glass(&row_picture("1 5"));
    let mut slow = File::create(service.home.path("a")).unwrap();
    for (number, part) in [(6, ""), (7, "2"), (8, "")] {
        slow.write_all(part.as_bytes()).unwrap();
        service.home.write_atomically("b", format!("{number}\n"));
        service.wait_for_glass(&row_picture(&format!("1 {number}")));
    }
    slow.write_all(b"3\n").unwrap();
    set_modified(&service.home, "b", SystemTime::now() - Duration::from_secs(3601));
    service.wait_for_glass(&row_picture("23 --"));
    pages.wait_for_output("`max_age`");
    drop(slow);
    service.home.write("a", "");
    service.wait_for_glass(&row_picture("-- --"));
}

#[test]
fn a_reading_gets_too_old_between_two_reads() {
    let service = Service::start(&[OLED]);
    service.home.write("a", "1");
    let _pages = start_pages(
        &service,
        "values.a = { file = 'a', max_age = 4, every = '24h' }\npage = [{ rows = ['{a}'] }]",
    );
    // The file is kept fresh until its reading has been seen.
    let reading = row_picture("1");
    wait_until("the reading shows", || {
        set_modified(&service.home, "a", SystemTime::now());
        service.glass() == reading
    });
    service.wait_for_glass(&row_picture("--"));
}

#[test]
fn a_followed_command_runs_once_for_its_values_on_any_page_and_through_an_edit() {
    let service = Service::start(&[OLED]);
    service.run_script("mkfifo lines").assert_success();
    let mut lines =
        File::options().read(true).write(true).open(service.home.path("lines")).unwrap();
    let text = |row: &str| {
        format!(
            r#"seconds = 3600
            values.a = {{ follow = ["sh", "-c", "echo >>runs; exec cat lines"], match = '^a (.*)' }}
            values.b = {{ value = "a", match = '^b (.*)', max_age = 3 }}
            page = [{{ rows = ["one"] }}, {{ rows = ["{row}"] }}]"#
        )
    };
    let pages = start_pages(&service, &text("{a} {b}"));
    wait_until("the command runs", || line_count(&service.home, "runs") == 1);
    service.wait_for_glass(&row_picture("one"));
    writeln!(lines, "a 1").unwrap();
    service.panelctl("press next").assert_success();
    service.wait_for_glass(&row_picture("1 --"));
    // The line for `b` is repeated until it has been seen. Then it reaches its `max_age`.
    let both_readings = row_picture("1 2");
    wait_until("both readings show", || {
        writeln!(lines, "b 2\nnoise").unwrap();
        service.glass() == both_readings
    });
    service.wait_for_glass(&row_picture("1 --"));
    pages.wait_for_output("older than its `max_age`");
    service.home.write("pages.toml", text("{b} {a}"));
    service.wait_for_glass(&row_picture("-- 1"));
    assert_eq!(line_count(&service.home, "runs"), 1);
    // The command has to be restarted when its values change, but its last reading still holds.
    service.home.write(
        "pages.toml",
        text("{a}").replace("'^a (.*)'", "'^a (.*)', words.1 = 'on', timeout = 0.2"),
    );
    wait_until("the command runs again", || line_count(&service.home, "runs") == 2);
    service.wait_for_glass(&row_picture("on"));
    std::thread::sleep(Duration::from_secs(1));
    assert!(service.snapshot() == row_picture("on"));
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_followed_commands_orphans_keep_running_beside_other_commands_and_leave_no_zombies() {
    let service = Service::start(&[OLED]);
    let script = "import os; os.system('sleep 600 & echo $! >kept; sleep 0.1 & echo $! >ended'); print(1, flush=True); os.execvp('sleep', ['sleep', '600'])";
    service.home.write("follow.py", script);
    let text = |row: &str| {
        format!(
            "values.a.follow = ['/usr/bin/python3', 'follow.py']\nvalues.b.command = ['echo', '2']\npage = [{{ rows = ['{row}'] }}]"
        )
    };
    let mut pages = start_pages(&service, &text("{a}"));
    service.wait_for_glass(&row_picture("1"));
    wait_until("the orphan that exited has been reaped", || {
        !any_process_exists(&service.home, "ended")
    });
    service.home.write("pages.toml", text("{a} {b}"));
    service.wait_for_glass(&row_picture("1 2"));
    assert!(any_process_exists(&service.home, "kept"));
    pages.stop();
}

/// The delay is counted in frames of the scrolling row, and not in seconds, so a slow machine adds
/// little to it. The alert covers the row, which stops the count until the test has read it.
#[test]
fn a_row_that_scrolls_delays_no_reading() {
    // The file is read once a frame, and an answer may wait a frame before it is taken. One more
    // frame may be under way when the file changes, and the last is the alert's own.
    const MAX_FRAMES: u64 = 4;
    let service = Service::start(&[OLED, "fps = 5\nrepair_seconds = 0"]);
    service.home.write("a", "1");
    let long = "Far too long for a row. ".repeat(40);
    let pages = start_pages(
        &service,
        &format!(
            "values.a = {{ file = 'a', every = 0.2 }}\nalert = [{{ value = 'a', is = 2 }}]
            page = [{{ rows = [{{ text = '{long}', scroll = true }}] }}]"
        ),
    );
    // The rounds differ in length, so that they cannot all coincide with some slower timer.
    for frames_to_scroll in [10, 7, 4] {
        let start = service.frames_sent();
        wait_until("the row scrolls", || service.frames_sent() > start + frames_to_scroll);
        service.home.write_atomically("a", "2");
        let frames_before = service.frames_sent();
        wait_until("the alert fires", || !service.notices().is_empty());
        let delay = service.frames_sent() - frames_before;
        assert!(delay <= MAX_FRAMES, "the reading took {delay} frames");
        service.home.write_atomically("a", "1");
        wait_until("the alert ends", || service.notices().is_empty());
    }
    assert_eq!(pages.log(), "");
}

#[test]
fn a_followed_command_that_ends_is_started_again_after_a_growing_pause() {
    let service = Service::start(&[OLED]);
    let began = Instant::now();
    let pages = start_pages(
        &service,
        r#"values.a = { follow = ["sh", "-c", "echo >>runs; echo wrong; echo refused >&2; exit 1"] }
        values.b = { follow = ["printf", "once"] }
        page = [{ rows = ["{a} {b}"] }]"#,
    );
    wait_until("the command has run four times", || line_count(&service.home, "runs") >= 4);
    assert!(began.elapsed() >= Duration::from_millis(500 + 1000 + 2000));
    service.wait_for_glass(&row_picture("-- once"));
    assert!(
        pages.log().lines().count() == 1 && pages.log().contains("said: refused"),
        "{}",
        pages.log()
    );
}

#[test]
fn a_flood_takes_no_memory_and_no_more_than_the_frames_and_delays_nothing() {
    let service = Service::start(&[OLED, "fps = 5"]);
    let began = Instant::now();
    let pages = start_pages(
        &service,
        r#"values.a = { follow = ["seq", "1000000"] }
        values.b = { follow = ["cat", "/dev/zero"] }
        values.c = { follow = ["sh", "-c", "yes >&2"] }
        values.d = { follow = ["yes", "y"], match = 'n' }
        page = [{ rows = ["{a} {b} {c} {d}"] }]"#,
    );
    service.wait_for_glass(&row_picture("1000000 -- -- --"));
    pages.wait_for_output("over 1 MiB");
    assert!(proc_status_number(pages.child.id(), "RssAnon") < 8000);
    // The main thread wakes up a few times for each picture, and not at all for a line.
    let wakeups = proc_status_number(pages.child.id(), "voluntary_ctxt_switches");
    assert!(wakeups < 100 + 30 * began.elapsed().as_secs(), "{wakeups}");
}

#[test]
fn a_picture_follows_its_file_and_is_read_once_for_each_change() {
    let service = Service::start(&[OLED]);
    let square = |side: u32| {
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 4 4'><rect width='{side}' height='{side}' fill='white'/></svg>"
        )
    };
    service.home.write("a.svg", square(2));
    let pages = start_pages(&service, "seconds = 0.2\npage = [{ rows = [{ picture = 'a.svg' }] }]");
    let wait_for_lit_dots = |dots: usize| {
        wait_until("the square shows", || count_dots(&service.glass(), 255) == dots);
    };
    wait_for_lit_dots(30 * 30);
    service.home.write("a.svg", square(4) + &" ".repeat(100_000));
    wait_for_lit_dots(60 * 60);
    std::thread::sleep(Duration::from_secs(3));
    // Each drawing writes the whole file to a child process, so the bytes written count the
    // drawings.
    let io = fs::read_to_string(format!("/proc/{}/io", pages.child.id())).unwrap();
    let written: usize =
        io.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap();
    assert!((100_000..200_000).contains(&written), "{written}");
}
