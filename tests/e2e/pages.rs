//! Tests of `panelctl pages`, and helpers for the other tests that use it.

use paneld_core::picture::Size;
use paneld_core::theme::Theme;
use paneld_pages::{Content, Painter};
use paneld_tests::{CommandOutput, Home, OLED, Process, Service, input_path, wait_until};
use rustix::process::Signal;

/// Writes `pages` to `pages.toml`, and runs `panelctl pages --print` on it, which needs no daemon.
pub fn print_pages(home: &Home, pages: &str) -> CommandOutput {
    home.write("pages.toml", pages);
    home.run("panelctl pages pages.toml --print")
}

/// Writes `pages` to `pages.toml`, and starts `panelctl pages` on it in the background.
pub fn start_pages(service: &Service, pages: &str) -> Process {
    service.home.write("pages.toml", pages);
    service.start_panelctl(["pages", "pages.toml"])
}

/// Returns the picture that a 128x64 OLED shows for a page whose only row is `text`.
pub fn row_picture(text: &str) -> Vec<u8> {
    page_picture(Content::line(text, paneld_core::text::Align::Left))
}

/// Returns the picture that a 128x64 OLED shows for a page whose only row is `row`. Loading any
/// picture file fails, so that a picture row gives its placeholder.
fn page_picture(row: Content) -> Vec<u8> {
    let mut painter = Painter::new(Size::new(128, 64), Theme::Dark, false);
    painter.draw(&[row], 0, |_, _| Err(String::new()));
    painter.picture().pixels().into()
}

#[test]
fn values_are_scaled_and_stay_text() {
    let home = Home::default();
    home.write("sensor", "21437\n");
    home.write("odd", "\x1b[31m{host} $(touch made)\x1b[0m\nsecond line");
    let output = print_pages(
        &home,
        r#"[values]
        t = { file = "sensor", scale = 0.001, decimals = 1 }
        f = { file = "sensor", scale = 0.0018, offset = 32, decimals = 0 }
        odd = { file = "odd" }
        said = { command = ["echo", "$HOME; {t}"] }
        gone = { value = "wan.down" }
        wan = { interface = "nosuch0" }
        lo = { interface = "lo" }
        [[page]]
        rows = ["{t} {t:.3} {f} {{}}", "{odd}", { left = "a", right = "{said}" }, { bar = "t", max = 50 },
                { left = "Disk", right = "{gone}" }, { bar = "gone" }, "{lo}"]
        [[page]]
        rows = ["Traffic", "{wan.down}"]"#,
    );
    assert_eq!(
        output.assert_success(),
        "21.4 21.437 71 {}\n{host} $(touch made)\na  $HOME; {t}\n[bar: 43 %]\n127.0.0.1"
    );
    assert!(!home.path("made").exists());
}

#[test]
fn what_hangs_fails_or_floods_is_a_placeholder() {
    let output = print_pages(
        &Home::default(),
        r#"[values]
        a = { command = ["sleep", "600"], timeout = 0.2 }
        b = { command = ["false"] }
        c = { command = ["yes"] }
        d = { command = ["no-such-program"] }
        e = { file = "/dev/zero" }
        f = { file = "missing" }
        g = { command = ["echo", "warm"], scale = 2 }
        [[page]]
        rows = ["{a} {b} {c} {d} {e} {f} {g}"]"#,
    );
    for why in
        ["raise `timeout`", "`ok_status = [0, 1]`", "over 1 MiB", "No such file", "not a number"]
    {
        assert!(output.stderr.contains(why), "{}", output.stderr);
    }
    assert_eq!(output.stderr.lines().count(), 7, "{}", output.stderr);
    assert_eq!(output.assert_success(), "-- -- -- -- -- -- --");
}

#[test]
fn the_built_in_pages_show_this_machine() {
    let service = Service::start(&[OLED]);
    let text = service.panelctl("pages --print").assert_success();
    let host = service.run_script("uname -n").assert_success();
    assert!(text.starts_with(&host) && text.contains("Memory") && !text.contains("--"), "{text}");
    service.panelctl("pages --page clok").assert_failure(2, "clock");
    let _pages = service.start_panelctl(["pages"]);
    service.wait_for_layer();
    assert!((0.01..0.3).contains(&service.lit_fraction()));
}

#[test]
fn only_the_showing_page_is_read_and_keys_turn_it_unless_it_is_covered() {
    let service = Service::start(&[OLED]);
    let pages = start_pages(
        &service,
        r#"seconds = 3600
        [values]
        slow = { command = ["sleep", "600"], timeout = 600 }
        bad = { command = ["sh", "-c", "echo >>runs; false"], every = 0.2 }
        [[page]]
        rows = ["one {slow}"]
        [[page]]
        rows = ["two {bad}"]
        [[page]]
        rows = ["three"]"#,
    );
    service.wait_for_glass(&row_picture("one --"));
    service.panelctl("press left").assert_success();
    service.wait_for_glass(&row_picture("three"));
    service
        .run_script("panelctl text cover; panelctl press left; panelctl clear; panelctl press next")
        .assert_success();
    service.wait_for_glass(&row_picture("one --"));
    for (key, shown) in [("counterclockwise", "three"), ("clockwise", "one --")] {
        service.panelctl(&format!("press {key}")).assert_success();
        service.wait_for_glass(&row_picture(shown));
    }
    assert!(!service.home.path("runs").exists());
    service.panelctl("press down").assert_success();
    wait_until("the command has run three times", || service.home.read_or_empty("runs").len() >= 3);
    service.wait_for_glass(&row_picture("two --"));
    assert_eq!(pages.log().lines().count(), 1, "{}", pages.log());
}

#[test]
fn the_pages_wait_for_the_daemon_turn_by_themselves_and_survive_restarts_and_wrong_edits() {
    let mut service = Service::start(&[OLED]);
    service.daemon.stop();
    let pages =
        start_pages(&service, "seconds = 0.3\n[[page]]\nrows = ['one']\n[[page]]\nrows = ['two']");
    pages.wait_for_output("waiting");
    service.start_daemon();
    for text in ["one", "two", "one"] {
        service.wait_for_glass(&row_picture(text));
    }
    service.home.write("pages.toml", "[[page]]\nrows = ['{hots}']");
    pages.wait_for_output("pages.toml:2: page.rows: there is no value \"hots\"");
    service.restart();
    service.wait_for_glass(&row_picture("two"));
    service.home.write("pages.toml", "[[page]]\nrows = ['new']");
    service.wait_for_glass(&row_picture("new"));
}

#[test]
fn an_alert_comes_and_goes_with_its_value_and_with_the_command() {
    let service = Service::start(&[OLED]);
    let set_level = |level: &str| service.home.write_atomically("level", format!("{level}\n"));
    set_level("95");
    let mut pages = start_pages(
        &service,
        "[values]\nlevel = { file = 'level', every = 0.2 }\n[[page]]\nrows = ['{level}']\n[[alert]]\nvalue = 'level'\nabove = 90",
    );
    wait_until("the alert shows", || service.notices() == [("pages-alert-1".into(), 10)]);
    set_level("50");
    service.wait_for_glass(&row_picture("50"));
    set_level("91");
    wait_until("the alert shows again", || !service.notices().is_empty());
    pages.signal(Signal::TERM);
    assert_eq!(pages.wait_for_exit(), Some(0));
    assert_eq!(service.notices(), []);
}

#[test]
#[ignore = "needs zbarimg; run tests/run"]
fn a_page_holds_a_picture_and_a_code_that_scans() {
    let service = Service::start(&[OLED]);
    service.home.write("square.svg", "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 2 2'><rect width='2' height='2' fill='white'/></svg>");
    let picture = "[[page]]\nrows = [{ picture = 'square.svg' }]\n";
    let _pages = start_pages(
        &service,
        &format!(
            "seconds = 3600\n[[page]]\nrows = ['Scan me', {{ qr = 'http://example.org/' }}]\n{picture}"
        ),
    );
    service.wait_for_layer();
    assert_eq!(service.scan_qr_code().trim(), "http://example.org/");
    service.panelctl("press next").assert_success();
    let mut white_square = [0; 128 * 64];
    for y in 2..62 {
        white_square[128 * y..][34..94].fill(255);
    }
    service.wait_for_glass(&white_square);
    service.home.write("wrong.toml", "[[page]]\nrows = [{ picture = 'wrong.toml' }]");
    service
        .panelctl("pages wrong.toml --check")
        .assert_failure(1, "wrong.toml:2: page.rows.picture");
}

#[test]
fn a_picture_that_cannot_be_drawn_is_a_placeholder_and_the_pages_go_on() {
    let service = Service::start(&[OLED]);
    service.home.write("cut.png", &std::fs::read(input_path("dark-cover.png")).unwrap()[..60]);
    service.home.write("empty.png", "");
    let placeholder = page_picture(Content::Picture("any".into()));
    for (file, why) in [
        (input_path("large-pattern.svg"), "is too large"),
        ("cut.png".into(), "is damaged"),
        ("empty.png".into(), "not a kind of picture"),
    ] {
        let text = format!(
            "seconds = 3600\npage = [{{ rows = [{{ picture = '{file}' }}] }}, {{ rows = ['two'] }}]"
        );
        let mut pages = start_pages(&service, &text);
        service.wait_for_glass(&placeholder);
        pages.wait_for_output(why);
        service.panelctl("press next").assert_success();
        service.wait_for_glass(&row_picture("two"));
        pages.stop();
        service.panelctl("pages pages.toml --check").assert_failure(1, why);
    }
}

#[test]
fn a_character_without_a_glyph_is_named() {
    let service = Service::start(&[OLED]);
    let pages = start_pages(
        &service,
        "values.a = { command = ['echo', '1 🟢'] }\npage = [{ rows = ['🐳', { left = 'a', right = '{a}' }] }]
        alert = [{ value = 'a', above = 0, text = '🦆' }]",
    );
    for code_point in ["U+1F433", "U+1F7E2", "U+1F986"] {
        pages.wait_for_output(code_point);
    }
    for flag in ["--check", "--print"] {
        let stderr = service.panelctl(&format!("pages pages.toml {flag}")).stderr;
        assert!(stderr.contains("there is no glyph for U+1F433"), "{stderr}");
    }
}
