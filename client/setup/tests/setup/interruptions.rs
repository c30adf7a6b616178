//! Stopping setup at any point leaves the system as it was.

use paneld_config::DEFAULT_PATH;
use paneld_setup::{Input, Stop};

use crate::machine::{Machine, SHIPPED_CONFIG};
use crate::user::User;
use crate::{setup, setup_with};

/// Runs the dialogue with `answers` once for each of its questions, and gives `input` there.
/// Asserts that each run ends with paneld's files and services as they were at its start.
fn assert_every_stop_is_clean(
    new_machine: fn() -> Machine,
    answers: &[(&str, &str)],
    input: &Input,
) {
    let question_count = setup(&mut new_machine(), "", answers).succeeded().question_count;
    assert!(question_count >= 7);
    let state = |machine: &Machine| {
        let mut files = machine.files.clone();
        // A bus that has been turned on stays on.
        files.retain(|path, _| !path.starts_with("/boot"));
        (files, machine.services.clone(), machine.is_test_picture_shown)
    };
    for number in 1..=question_count {
        let mut machine = new_machine();
        let mut user = User::new(machine.screen.clone(), answers);
        user.stop_at = Some((number, input.clone()));
        let run = setup_with(&mut machine, "", &mut user);
        if *input == Input::Interrupted {
            assert_eq!(run.result, Err(Stop::Interrupted));
        } else {
            run.failed_with("add --yes");
        }
        assert_eq!(state(&machine), state(&new_machine()), "question {number}");
        if machine.services["paneld"].is_active {
            assert_eq!(machine.loaded.text, machine.text(DEFAULT_PATH), "question {number}");
        }
    }
}

#[test]
fn ctrl_c_or_the_end_of_the_input_at_any_question_undoes_everything() {
    let oled = [("What do you see?", "noise"), ("What do you see?", "upside down")];
    let lcd =
        [("Which display do", "another"), ("What kind", "LCD"), ("What do you see?", "mirrored")];
    for input in [Input::Interrupted, Input::End] {
        assert_every_stop_is_clean(
            || Machine::pi().with_buses_off().with_oled(0x3c, 6),
            &oled,
            &input,
        );
        assert_every_stop_is_clean(
            || Machine::pi().with_daemon_stopped().with_oled(0x3c, 6),
            &oled,
            &input,
        );
        assert_every_stop_is_clean(with_pages_on_an_oled, &lcd, &input);
    }
}

fn with_pages_on_an_oled() -> Machine {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    machine
}

#[test]
fn a_panel_that_the_daemon_cannot_drive_is_taken_out_again() {
    let mut machine = Machine::pi();
    machine.fault = Some("GPIO25 is in use");
    setup(&mut machine, "--model DOGM128 --yes", &[])
        .failed_with("GPIO25 is in use")
        .printed("as it was before");
    assert_eq!(machine.text(DEFAULT_PATH), SHIPPED_CONFIG);
    assert_eq!(machine.loaded.panels, []);
}

#[test]
fn refusing_the_configuration_changes_nothing() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "", &[("+ [cog.front]", "n")]).failed_with("as you asked");
    assert_eq!((machine.changes.len(), machine.reload_count), (0, 0));
}
