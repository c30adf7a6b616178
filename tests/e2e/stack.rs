//! Tests that `panelctl` reports when a picture is covered, replaced or cut off, and of the stack
//! that `panelctl status` lists.

use paneld_tests::{COG, OLED, Service, input_path, wait_until};
use serde_json::Value;

use crate::raw::RawConnection;

#[test]
fn a_covered_program_is_warned_and_given_the_command_that_uncovers_it() {
    let service = Service::start(&[COG]);
    service.panelctl("text Hello").assert_success();
    let hello = service.settled_picture();
    for arguments in ["terminal -- true", "run -- sh -c :>/dev/fb0"] {
        let stderr = service.panelctl(arguments).stderr;
        assert!(
            stderr.contains("the notice without a name") && stderr.contains("`panelctl clear`"),
            "{stderr}"
        );
    }
    assert!(service.settled_picture() == hello);

    assert_eq!(service.run_script("panelctl text --name \"it's\" S").stderr, "");
    let stderr = service.panelctl("text B").stderr;
    let remedy = stderr.split('`').nth(1).unwrap();
    service.run_script(remedy).assert_success();
    assert_eq!(service.panelctl("text B").stderr, "", "{remedy}");

    service.panelctl("clear").assert_success();
    let _top = service.start_panelctl("terminal --priority 5 -- sleep 60".split(' '));
    service.wait_for_layer();
    let stderr = service.panelctl("terminal -- true").stderr;
    assert!(
        stderr.contains("panelctl terminal sleep 60") && stderr.contains("--priority 6"),
        "{stderr}"
    );
    service.panelctl("brightness 0").assert_success();
    assert!(service.panelctl("text Hi").stderr.contains("brightness of front is 0"));
}

/// This needs a bus, from which `panelctl` learns the program of a layer that was not given a name.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn status_lists_the_stack_from_the_top() {
    let service = Service::start_on_bus(&[COG]);
    let _terminal = service.start_panelctl("terminal --priority 3 -- sleep 60".split(' '));
    service.wait_for_layer();
    let raw = RawConnection::connect(&service);
    raw.create_layer().unwrap();
    service
        .run_script("panelctl text --name alert --priority 9 --timeout 1h A; panelctl text B")
        .assert_success();

    let status = service.panelctl("status").assert_success();
    let test_name = std::fs::read_to_string("/proc/self/comm").unwrap();
    let expected = [
        "\"alert\" (panelctl text, priority 9, 3",
        "without a name (panelctl text, priority 0)",
        "panelctl terminal sleep 60 (priority 3)",
        &format!("{} (priority 0, showing nothing) at 0,0,8,8", test_name.trim()),
    ];
    let positions = expected.map(|part| status.find(part));
    assert!(positions[0].is_some() && positions.is_sorted(), "{status}");
    let json: Value =
        serde_json::from_str(&service.panelctl("status --json").assert_success()).unwrap();
    let top = &json["panels"][0]["stack"][0];
    assert!(top["name"] == "alert" && top["seconds_left"].as_f64() > Some(3000.0), "{top}");
}

#[test]
fn a_program_takes_the_place_of_what_the_last_one_left() {
    let service = Service::start(&[COG]);
    service.panelctl_with_stdin("terminal", b"two\n").assert_success();
    let two = service.settled_picture();
    for first in ["echo one | panelctl terminal", "panelctl terminal --keep -- echo one"] {
        service.run_script(first).assert_success();
        assert!(service.settled_picture() != two);
        let mut second = service.start_panelctl(["terminal"]);
        second.write_stdin("two\n");
        service.wait_for_glass(&two);
        assert_eq!(second.log(), "");
    }
}

#[test]
fn an_animation_or_stream_ends_when_its_notice_is_replaced_or_cleared() {
    let service = Service::start(&[COG]);
    let panel = service.client.cog().unwrap();
    for arguments in [&format!("show --loop {}", input_path("blink.gif")), "show -", "text"] {
        for other in ["text Stop", "clear"] {
            service.panelctl("clear").assert_success();
            let mut playing = service.start_panelctl(arguments.split(' '));
            playing.write_stdin("P1 2 1 0 1\n");
            wait_until("the notice shows", || !panel.notices().unwrap().is_empty());
            service.panelctl(other).assert_success();
            let picture = service.snapshot();
            if arguments == "text" {
                playing.write_stdin("more\n");
            }
            assert_eq!(playing.wait_for_exit(), Some(0), "{arguments}, {other}");
            assert!(service.settled_picture() == picture);
        }
    }
}

#[test]
fn an_idle_panel_says_so() {
    let service = Service::start(&[OLED, "idle_seconds = 0.3"]);
    wait_until("the panel is idle", || {
        service.panelctl("status").assert_success().contains("on, idle")
    });
    assert!(service.panelctl("status --json").assert_success().contains("\"idle\": true"));
}

#[test]
fn a_word_that_looks_like_the_panels_flag_is_refused_with_the_fix() {
    let service = Service::start(&[COG]);
    service.panelctl("text -power failed").assert_failure(2, "put -- before it");
    service.panelctl("text -- -power failed").assert_success();
    service.panelctl("text -pfront fine").assert_success();
}

#[test]
fn too_many_lines_show_the_same_with_or_without_a_pause() {
    let service = Service::start(&[COG]);
    for count in [100, 3000] {
        let [at_once, paused] = [":", "sleep 0.6"].map(|pause| {
            let output =
                service.run_script(&format!("(seq 50; {pause}; seq 51 {count}) | panelctl text"));
            assert!(output.code == Some(0) && output.stderr.contains("cut off"), "{output:?}");
            service.settled_picture()
        });
        assert!(at_once == paused);
    }
}
