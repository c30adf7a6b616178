//! Nothing is hidden in silence.

use paneld_tests::{COG, OLED, Service, input, until};
use serde_json::Value;

use crate::raw::Raw;

#[test]
fn what_is_covered_is_told_so_with_the_command_that_mends_it() {
    let service = Service::start(&[COG]);
    service.panelctl("text Hello").ok();
    let hello = service.picture();
    for words in ["terminal -- true", "run -- sh -c :>/dev/fb0"] {
        let said = service.panelctl(words).err;
        assert!(
            said.contains("the notice without a name") && said.contains("`panelctl clear`"),
            "{said}"
        );
    }
    assert!(service.picture() == hello);

    assert_eq!(service.script("panelctl text --name \"it's\" S").err, "");
    let said = service.panelctl("text B").err;
    let remedy = said.split('`').nth(1).unwrap();
    service.script(remedy).ok();
    assert_eq!(service.panelctl("text B").err, "", "{remedy}");

    service.panelctl("clear").ok();
    let _top = service.start_panelctl("terminal --priority 5 -- sleep 60".split(' '));
    service.shows_a_layer();
    let said = service.panelctl("terminal -- true").err;
    assert!(said.contains("panelctl terminal sleep 60") && said.contains("--priority 6"), "{said}");
    service.panelctl("brightness 0").ok();
    assert!(service.panelctl("text Hi").err.contains("brightness of front is 0"));
}

#[test]
fn status_lists_the_stack_from_the_top() {
    let service = Service::start(&[COG]);
    let _terminal = service.start_panelctl("terminal --priority 3 -- sleep 60".split(' '));
    service.shows_a_layer();
    let raw = Raw::connect(&service);
    raw.create_layer().unwrap();
    service.script("panelctl text --name alert --priority 9 --timeout 1h A; panelctl text B").ok();

    let status = service.panelctl("status").ok();
    let own = std::fs::read_to_string("/proc/self/comm").unwrap();
    let expected = [
        "\"alert\" (panelctl text, priority 9, 3",
        "without a name (panelctl text, priority 0)",
        "panelctl terminal sleep 60 (priority 3)",
        &format!("{} (priority 0, showing nothing) at 0,0,8,8", own.trim()),
    ];
    let places = expected.map(|part| status.find(part));
    assert!(places[0].is_some() && places.is_sorted(), "{status}");
    let json: Value = serde_json::from_str(&service.panelctl("status --json").ok()).unwrap();
    let top = &json["panels"][0]["stack"][0];
    assert!(top["name"] == "alert" && top["seconds_left"].as_f64() > Some(3000.0), "{top}");
}

#[test]
fn a_program_takes_the_place_of_what_the_last_one_left() {
    let service = Service::start(&[COG]);
    service.panelctl_with("terminal", b"two\n").ok();
    let two = service.picture();
    for first in ["echo one | panelctl terminal", "panelctl terminal --keep -- echo one"] {
        service.script(first).ok();
        assert!(service.picture() != two);
        let mut second = service.start_panelctl(["terminal"]);
        second.type_in("two\n");
        service.shows(&two);
        assert_eq!(second.log(), "");
    }
}

#[test]
fn an_animation_or_stream_ends_when_its_notice_is_replaced_or_cleared() {
    let service = Service::start(&[COG]);
    let panel = service.client.cog().unwrap();
    for words in [&format!("show --loop {}", input("blink.gif")), "show -", "text"] {
        for other in ["text Stop", "clear"] {
            service.panelctl("clear").ok();
            let mut playing = service.start_panelctl(words.split(' '));
            playing.type_in("P1 2 1 0 1\n");
            until("it shows", || !panel.notices().unwrap().is_empty());
            service.panelctl(other).ok();
            let picture = service.snapshot();
            if words == "text" {
                playing.type_in("more\n");
            }
            assert_eq!(playing.exit_code(), Some(0), "{words}, {other}");
            assert!(service.picture() == picture);
        }
    }
}

#[test]
fn an_idle_panel_says_so() {
    let service = Service::start(&[OLED, "idle_seconds = 0.3"]);
    until("it is idle", || service.panelctl("status").ok().contains("on, idle"));
    assert!(service.panelctl("status --json").ok().contains("\"idle\": true"));
}

#[test]
fn a_word_that_looks_like_the_panels_flag_is_refused_with_the_fix() {
    let service = Service::start(&[COG]);
    service.panelctl("text -power failed").fails(2, "put -- before it");
    service.panelctl("text -- -power failed").ok();
    service.panelctl("text -pfront fine").ok();
}

#[test]
fn too_many_lines_show_the_same_with_or_without_a_pause() {
    let service = Service::start(&[COG]);
    for count in [100, 3000] {
        let [at_once, paused] = [":", "sleep 0.6"].map(|pause| {
            let ran = service.script(&format!("(seq 50; {pause}; seq 51 {count}) | panelctl text"));
            assert!(ran.code == Some(0) && ran.err.contains("cut off"), "{ran:?}");
            service.picture()
        });
        assert!(at_once == paused);
    }
}
