//! Tests of `panelctl`'s simple commands. Those that deal with picture files are in `pictures.rs`.

use std::time::Duration;
use std::{io, thread};

use paneld_client::{Notice, TextStyle};
use paneld_core::picture::Size;
use paneld_core::text::render;
use paneld_tests::{COG, Home, Process, SECOND_COG, Service, TFT, input_path};
use serde_json::{Value, json};

#[test]
fn status_is_a_table_or_json() {
    let service = Service::start(&[COG, TFT]);
    let table = service.panelctl("status").assert_success();
    assert!(
        table.contains("front  MI12864J-G-7  128x64   on     100         50        30"),
        "{table}"
    );

    let status: Value =
        serde_json::from_str(&service.panelctl("status --json").assert_success()).unwrap();
    let expected = [
        json!({"name": "front", "model": "MI12864J-G-7", "kind": "cog", "width": 128, "height": 64,
            "state": "on", "fault": null, "brightness": 100, "contrast": 50, "inverted": false,
            "refresh_rate": 30, "framebuffer": service.home.path("paneld/front.fb")}),
        json!({"name": "main", "kind": "tft", "width": 640, "height": 480, "state": "on"}),
    ];
    for (n, panel) in expected.iter().enumerate() {
        for (key, value) in panel.as_object().unwrap() {
            assert_eq!(status["panels"][n].get(key), Some(value), "{key}");
        }
    }
    assert!(status["panels"][0]["statistics"]["bytes"].as_u64() > Some(1024));
    assert!(status["panels"][1]["intervals_ms"]["T3"].as_f64() >= Some(200.0));
}

#[test]
fn levels_are_typed_as_for_brightnessctl() {
    let service = Service::start(&[COG]);
    let steps = [("50", 50), ("+10%", 60), ("10%-", 50), ("-10%", 40), ("75%", 75), ("+90", 100)];
    for command in ["brightness", "contrast"] {
        for (typed, level) in steps {
            service.panelctl(&format!("{command} {typed}")).assert_success();
            assert_eq!(service.panelctl(command).assert_success(), level.to_string());
        }
        for junk in ["101", "bright", "5.5", "+-3"] {
            service.panelctl(&format!("{command} {junk}")).assert_failure(2, "from 0 to 100");
        }
    }
    assert_eq!(service.panelctl("brightness -100% --fade 200ms").assert_success(), "1");
    service.panelctl("brightness 5 --fade soon").assert_failure(2, "500ms");
}

#[test]
fn a_value_that_is_out_of_range_gets_its_limit_and_unit() {
    let service = Service::start(&[COG]);
    for (arguments, limit) in [
        ("brightness 5 --fade 2h", "at most 1h"),
        ("text --scroll --pause 61m Hi", "at most 1h"),
        ("text --timeout 1194h Hi", "at most 1193h (49 days)"),
        ("text --size 129 Hi", "6 to 128 dots"),
        ("text --scroll --speed 0 Hi", "1 to 200 dots a second"),
        ("text --bar 101 Hi", "0 to 100 percent"),
        ("show --threshold 256 logo.png", "1 to 255 as a shade"),
        ("run --size 5000x1 true", "1 to 4096 pixels"),
        ("terminal --console 64", "0 to 63"),
    ] {
        service.panelctl(arguments).assert_failure(2, limit);
    }
    // The daemon accepts the greatest values that panelctl does.
    service.panelctl("brightness 5 --fade 1h").assert_success();
    service
        .panelctl("text --scroll --pause 1h --speed 200 --size 128 --timeout 1193h Hi")
        .assert_success();

    let panel = service.client.cog().unwrap();
    let two_hours = Duration::from_secs(7200);
    let post = |style: TextStyle| panel.post_text(&Notice::default(), "Hi", &style).map(drop);
    for (outcome, limit) in [
        (panel.fade_brightness(5, two_hours), "0 to 3600000 ms"),
        (panel.set_refresh_rate(121), "1 to 120 frames a second"),
        (panel.set_contrast(101), "0 to 100 percent"),
        (post(TextStyle::default().scroll_at(30, two_hours)), "0 to 3600000 ms"),
        (post(TextStyle::default().scroll_at(201, None)), "1 to 200 dots a second"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(limit), "{message}");
    }
}

#[test]
fn steps_from_many_programs_at_once_all_count() {
    let service = Service::start(&[COG, "brightness = 10\n"]);
    thread::scope(|scope| {
        for _ in 0..12 {
            scope.spawn(|| service.panelctl("brightness +5").assert_success());
        }
    });
    assert_eq!(service.panelctl("brightness").assert_success(), "70");
}

#[test]
fn a_panel_is_named_only_when_several_could_be_meant() {
    let service = Service::start(&[COG, SECOND_COG]);
    service.panelctl("brightness 9").assert_success();
    service.panelctl("clear").assert_failure(2, "add --panel with one of back, front");
    service.panelctl("--panel side clear").assert_failure(2, "choose one of back, front");
    service.panelctl("power off --panel back").assert_success();
    assert!(service.panelctl("status --panel back").assert_success().contains(" off "));
    service.panelctl("--panel back power on").assert_success();
    service.panelctl("--panel back reinitialize").assert_success();
}

#[test]
fn on_and_off_are_commands_and_drawing_on_a_panel_that_is_off_gives_a_warning() {
    let service = Service::start(&[COG]);
    service.panelctl("off").assert_success();
    for arguments in ["text Hi", "qr Hi", &format!("show {}", input_path("logo.webp"))] {
        let output = service.panelctl(arguments);
        assert!(output.code == Some(0) && output.stderr.contains("front is off"), "{output:?}");
    }
    service.panelctl("on").assert_success();
    assert_eq!(service.panelctl("text Hi").stderr, "");
}

#[test]
fn a_text_may_start_with_a_minus_and_be_followed_by_flags() {
    let service = Service::start(&[COG]);
    for text in ["-5°C", "->", "-inf", "---", "-5"] {
        service
            .panelctl(&format!("-p front text --priority -1 {text} low --timeout 1h"))
            .assert_success();
        assert!(
            service.settled_picture()
                == render(&format!("{text} low"), Size::new(128, 64)).pixels(),
            "{text}"
        );
    }
    service.panelctl("text Hi --timout 5").assert_failure(2, "--timeout");
}

#[test]
fn text_warns_of_missing_glyphs_and_of_text_that_is_cut_off() {
    let service = Service::start(&[COG]);
    assert_eq!(service.panelctl("text Łódź Ελλάδα Москва שלום 夜の雨 노래 ✓").stderr, "");
    assert!(service.panelctl("text a\u{1f600}").stderr.contains("no glyph for U+1F600"));
    assert!(
        service
            .panelctl(&format!("text --font 10x20 {}", "x".repeat(37)))
            .stderr
            .contains("cut off")
    );
}

#[test]
fn the_models_are_listed_and_each_is_simulated() {
    let listing = Home::default().run("paneld --models").assert_success();
    let models: Vec<_> =
        listing.lines().skip(1).map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(models.len(), paneld_config::PROFILES.len());
    for model in models {
        let home = Home::default();
        let mut daemon = Process::start(home.program("paneld").args(["--simulate", model]));
        daemon.wait_for_output(": on");
        daemon.stop();
    }
}

#[test]
fn invert_toggles() {
    let service = Service::start(&[COG]);
    for (command, shade) in [("invert", 255), ("invert on", 255), ("invert", 0), ("invert off", 0)]
    {
        service.panelctl(command).assert_success();
        assert_eq!(service.settled_picture(), [shade; 128 * 64]);
    }
}

#[test]
fn text_is_the_same_however_it_was_saved() {
    let service = Service::start(&[COG]);
    let shown = |bytes: &[u8]| {
        service.panelctl("clear").assert_success();
        service.panelctl_with_stdin("text", bytes).assert_success();
        service.settled_picture()
    };
    let clean = shown("Grüße\n21 °C".as_bytes());
    assert_ne!(clean, shown(b"Gr??e\n21 ?C"));
    let with_bom = "\u{feff}Grüße\r\n21 °C\r\n";
    let utf16: Vec<u8> = with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [with_bom.as_bytes(), &utf16, &utf16[2..], "Gru\u{308}ße\n21 °C".as_bytes()] {
        assert!(shown(saved) == clean, "{saved:?}");
    }
    service
        .panelctl_with_stdin("text", b"ok\nGr\xfc\xdfe")
        .assert_failure(2, "line 2 of the text is not UTF-8");
    service.panelctl_with_stdin("text", &[b'x'; 5000]).assert_failure(2, "over the limit of 4096");
}

#[test]
fn error_messages_do_not_pass_on_escape_sequences() {
    let service = Service::start(&[COG]);
    for arguments in ["show \x1b[2J.png", "brightness \x1b[2J", "--panel \x1b[2J clear"] {
        let output = service.panelctl(arguments);
        assert!(output.stderr.contains("[2J") && !output.stderr.contains('\x1b'), "{output:?}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let service = Service::start(&[COG]);
    for arguments in ["status", "status --json", "watch", "test-pattern", "screenshot -"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let output = service.program("panelctl").args(arguments.split(' ')).stdout(writer).output();
        let output = output.unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}

#[test]
fn watch_follows_the_picture() {
    let service = Service::start(&[COG]);
    let mut watch = Process::start(service.program("panelctl").arg("watch"));
    watch.wait_for_output(&"█".repeat(128));
    service.panelctl("invert").assert_success();
    watch.wait_for_output(&" ".repeat(128));
    watch.stop();
}
