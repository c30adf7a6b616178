//! The values of `pages.toml`, from real files and commands.

use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, Instant, SystemTime};

use paneld_tests::{
    CommandOutput, Home, OLED, Service, input_path, proc_status_number, wait_until,
};

use crate::pages::{print_pages, row_picture, start_pages};

fn line_count(home: &Home, name: &str) -> usize {
    fs::read_to_string(home.path(name)).unwrap_or_default().lines().count()
}

/// Whether any of the processes whose numbers are in this file is left, even as a zombie.
fn any_process_exists(home: &Home, name: &str) -> bool {
    let pids = fs::read_to_string(home.path(name)).unwrap();
    pids.split_whitespace().any(|pid| fs::exists(format!("/proc/{pid}")).unwrap())
}

#[track_caller]
fn assert_stderr_contains(output: &CommandOutput, all: &[&str]) {
    all.iter()
        .for_each(|words| assert!(output.stderr.contains(words), "{words}: {}", output.stderr));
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
    assert_eq!((output.assert_success(), line_count(&home, "runs")), ("1 2 2 7 7 -- --".into(), 1));
}

#[test]
fn a_star_means_the_one_file_that_fits() {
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
fn what_needs_a_number_says_that_it_has_none() {
    let home = Home::default();
    home.write("text", "eth0 down");
    let text = format!(
        "values = {{ a.file = 'text', b.file = 'text', c.file = 'gone', d.file = '{}', e.file = 'text' }}
        page = [{{ rows = [{{ bar = 'b' }}, {{ graph = 'd' }}, '{{e}}'] }}]
        alert = [{{ value = 'a', above = 1 }}, {{ value = 'c', is = 1 }}]",
        input_path("w1_slave")
    );
    let output = print_pages(&home, &text);
    let all = [
        "a has no number, and its alert cannot fire: \"eth0 down\"",
        "b has no number, and its bar or graph stays empty",
        "c shows as --, and its alert cannot fire",
        "d has no number",
    ];
    assert_stderr_contains(&output, &all);
    assert_eq!(
        (output.stderr.lines().count(), output.assert_success()),
        (4, "[bar: --]\n[graph: --]\neth0 down".into())
    );
    let service = Service::start_in(home, &[OLED]);
    let pages = start_pages(&service, &text);
    all.into_iter().for_each(|words| pages.wait_for_output(words));
}

#[test]
fn a_disk_that_is_not_there_is_missing_and_only_mount_minds_an_empty_folder() {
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
        let [before, own, after] = text.lines().collect::<Vec<_>>()[..] else { panic!("{text}") };
        assert!(
            (own == before || own == after) && own.contains("day ") == (locale == "xx_XX"),
            "{text}"
        );
    }
}

#[test]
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
    wait_until("they have ended", || !any_process_exists(&service.home, "left"));
    assert!(any_process_exists(&service.home, "followed"));
    pages.stop();
    let status = format!(
        "/proc/{}/status",
        fs::read_to_string(service.home.path("followed")).unwrap().trim()
    );
    wait_until("it has ended", || {
        fs::read_to_string(&status).ok().is_none_or(|status| status.contains("zombie"))
    });
}

#[test]
fn a_failure_is_not_left_until_the_next_usual_reading() {
    let service = Service::start(&[OLED]);
    let pages = start_pages(
        &service,
        "values.a = { command = ['cat', 'late'], every = '24h' }\npage = [{ rows = ['{a}'] }]",
    );
    pages.wait_for_output("No such file");
    service.home.write("late", "here");
    service.wait_for_glass(&row_picture("here"));
}

#[test]
fn a_page_that_comes_round_again_never_shows_its_old_reading() {
    let service = Service::start(&[OLED]);
    service.home.write("a", "old");
    let _pages = start_pages(
        &service,
        r#"values.a = { command = ["sh", "-c", "sleep 0.4; cat a"], every = 0.2 }
        page = [{ rows = ["{a}"], seconds = 1.5 }, { rows = ["two"], seconds = 6 }]"#,
    );
    // By itself it is read ahead. A key cannot be foreseen.
    for (text, is_by_key) in [("new", false), ("newer", true)] {
        let two = row_picture("two");
        service.wait_for_glass(&two);
        std::thread::sleep(Duration::from_secs(3));
        service.home.write("a", text);
        if is_by_key {
            service.panelctl("press next").assert_success();
        }
        let mut first = Vec::new();
        wait_until("it turns", || {
            first = service.snapshot();
            first != two
        });
        assert!(first == row_picture(text) || is_by_key && first == row_picture("--"), "{text}");
        service.wait_for_glass(&row_picture(text));
    }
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
        service.run_script(&format!("echo {number} >new; mv new b")).assert_success();
        service.wait_for_glass(&row_picture(&format!("1 {number}")));
    }
    slow.write_all(b"3\n").unwrap();
    File::open(service.home.path("b"))
        .unwrap()
        .set_modified(SystemTime::now() - Duration::from_secs(3601))
        .unwrap();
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
    ["1", "--"].into_iter().for_each(|text| service.wait_for_glass(&row_picture(text)));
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
    wait_until("it runs", || line_count(&service.home, "runs") == 1);
    service.wait_for_glass(&row_picture("one"));
    writeln!(lines, "a 1").unwrap();
    service.panelctl("press next").assert_success();
    service.wait_for_glass(&row_picture("1 --"));
    writeln!(lines, "b 2\nnoise").unwrap();
    ["1 2", "1 --"].into_iter().for_each(|text| service.wait_for_glass(&row_picture(text)));
    pages.wait_for_output("older than its `max_age`");
    service.home.write("pages.toml", text("{b} {a}"));
    service.wait_for_glass(&row_picture("-- 1"));
    assert_eq!(line_count(&service.home, "runs"), 1);
    // With other values it has to be started again, but what it has said still holds.
    service.home.write(
        "pages.toml",
        text("{a}").replace("'^a (.*)'", "'^a (.*)', words.1 = 'on', timeout = 0.2"),
    );
    wait_until("it runs again", || line_count(&service.home, "runs") == 2);
    service.wait_for_glass(&row_picture("on"));
    std::thread::sleep(Duration::from_secs(1));
    assert!(service.snapshot() == row_picture("on"));
}

#[test]
fn a_followed_commands_orphans_run_on_beside_other_commands_and_leave_no_remains() {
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
    wait_until("it is gone", || !any_process_exists(&service.home, "ended"));
    service.home.write("pages.toml", text("{a} {b}"));
    service.wait_for_glass(&row_picture("1 2"));
    assert!(any_process_exists(&service.home, "kept"));
    pages.stop();
}

#[test]
fn a_row_that_scrolls_delays_no_reading() {
    let service = Service::start(&[OLED, "fps = 5"]);
    service.home.write("a", "1");
    let long = "Far too long for a row. ".repeat(40);
    let pages = start_pages(
        &service,
        &format!(
            "values.a.file = 'a'\npage = [{{ rows = [{{ text = '{long}', scroll = true }}] }}]\nalert = [{{ value = 'a', is = 2 }}]"
        ),
    );
    let mut pictures = std::collections::HashSet::new();
    wait_until("it scrolls", || pictures.insert(service.snapshot()) && pictures.len() > 20);
    service.home.write("a", "2");
    wait_until("it fires", || !service.client.cog().unwrap().notices().unwrap().is_empty());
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
    wait_until("it has run four times", || line_count(&service.home, "runs") >= 4);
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
    // Each picture takes the main thread a few wakings, and a line none.
    let wakings = proc_status_number(pages.child.id(), "voluntary_ctxt_switches");
    assert!(wakings < 100 + 30 * began.elapsed().as_secs(), "{wakings}");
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
    let lit = |dots: usize| {
        wait_until("it shows", || {
            service.glass().iter().filter(|dot| **dot == 255).count() == dots
        });
    };
    lit(30 * 30);
    service.home.write("a.svg", square(4) + &" ".repeat(100_000));
    lit(60 * 60);
    std::thread::sleep(Duration::from_secs(3));
    // Each drawing writes the file to a process of its own.
    let io = fs::read_to_string(format!("/proc/{}/io", pages.child.id())).unwrap();
    let written: usize =
        io.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap();
    assert!((100_000..200_000).contains(&written), "{written}");
}
