//! Runs the whole dialogue of `panelctl setup` against made-up machines.

mod buses;
mod existing_file;
mod i2c;
mod interruptions;
mod machine;
mod picture;
mod spi;
mod user;

use machine::Machine;
use paneld_setup::{Options, Stop};
use user::User;

/// The result of one run of setup.
struct Run {
    result: Result<(), Stop>,
    /// Everything that was printed, with each run of white space reduced to one space.
    output: String,
    question_count: usize,
}

impl Run {
    /// Asserts that setup succeeded, and returns the run.
    #[track_caller]
    fn succeeded(self) -> Self {
        assert_eq!(self.result, Ok(()), "{}", self.output);
        self
    }

    /// Asserts that setup failed with a message that contains `text`, and returns the run.
    #[track_caller]
    fn failed_with(self, text: &str) -> Self {
        let has_text = matches!(&self.result, Err(Stop::Failed(message)) if message.contains(text));
        assert!(has_text, "{:?} lacks {text:?}: {}", self.result, self.output);
        self
    }

    /// Asserts that setup printed `text`, and returns the run.
    #[track_caller]
    fn printed(self, text: &str) -> Self {
        assert!(self.output.contains(text), "{text:?} is not in: {}", self.output);
        self
    }
}

/// Parses a command line such as `--model DOGM128 --yes`.
fn options(command_line: &str) -> Options {
    let mut options = Options::default();
    let mut words = command_line.split_whitespace();
    while let Some(word) = words.next() {
        match word {
            "--model" => options.model = words.next().map(String::from),
            "--i2c" => options.i2c = words.next().map(Into::into),
            "--panel" => options.panel = words.next().map(String::from),
            "--yes" => options.yes = true,
            "--dry-run" => options.dry_run = true,
            _ => panic!("unknown option {word}"),
        }
    }
    options
}

/// Runs setup on `machine`. Each of `answers` is a part of a question with the answer to it, in the
/// order in which they are asked. The user presses Enter at every other question.
#[track_caller]
fn setup(machine: &mut Machine, command_line: &str, answers: &[(&str, &str)]) -> Run {
    let mut user = User::new(machine.screen.clone(), answers);
    let run = setup_with(machine, command_line, &mut user);
    assert!(user.has_given_all_answers(), "a question was never asked: {}", run.output);
    run
}

fn setup_with(machine: &mut Machine, command_line: &str, user: &mut User) -> Run {
    machine.screen.take();
    let result = paneld_setup::run(&options(command_line), machine, user);
    Run { result, output: machine.output(), question_count: user.question_count }
}

#[test]
fn a_wrong_command_line_is_refused_with_a_hint() {
    for (command_line, hint) in [
        ("--model SSD1360-128x64", "did you mean \"SSD1306-128x64\""),
        ("--model custom", "configuration.md"),
        ("--panel my-lid", "1 to 32 of A-Z"),
        ("--i2c 1", "like /dev/i2c-1"),
        ("--model MI12864J-G-7 --i2c /dev/i2c-1", "has no I2C"),
    ] {
        let run = setup(&mut Machine::pi(), command_line, &[]);
        let has_hint = matches!(&run.result, Err(Stop::Usage(message)) if message.contains(hint));
        assert!(has_hint, "{command_line}: {:?}", run.result);
    }
}

#[test]
fn a_tft_is_left_to_the_manual() {
    let with_tft = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO26'\nlvds = 'GPIO27'\n";
    let mut machine = Machine::pi().with_config(with_tft);
    setup(&mut machine, "--model MI0650DT-1 --yes", &[]).failed_with("tft.md");
    setup(&mut machine, "--panel main --yes", &[]).failed_with("tft.md");
    setup(&mut machine, "", &[("What kind", "TFT")]).failed_with("tft.md");
    assert_eq!(machine.changes, [] as [String; 0]);
}

#[test]
fn every_model_can_be_set_up_and_a_second_run_changes_nothing() {
    for profile in paneld_config::PROFILES.iter().filter(|profile| profile.kind == "cog") {
        let command_line = format!("--model {} --yes", profile.model);
        let mut machine = Machine::pi().with_buses_off().with_oled(0x3c, 6);
        setup(&mut machine, &command_line, &[]).succeeded();
        let panel = machine.panel("front");
        let cog = panel.cog().unwrap();
        assert_eq!(panel.model, profile.model);
        assert_eq!(cog.shift.is_some(), cog.module.emits_light(), "{}", profile.model);
        assert_eq!(panel.cautions().count(), 0, "{}", profile.model);
        machine.assert_pages_start_at_boot_on("front");

        machine.changes.clear();
        setup(&mut machine, &command_line, &[]).succeeded().printed("Nothing needed changing");
        assert_eq!(machine.changes, [] as [String; 0], "{}", profile.model);
    }
}

#[test]
fn a_dry_run_prints_the_plan_of_every_model_and_changes_nothing() {
    for profile in paneld_config::PROFILES.iter().filter(|profile| profile.kind == "cog") {
        let mut machine = Machine::pi().with_buses_off().with_daemon_stopped();
        setup(&mut machine, &format!("--model {} --dry-run", profile.model), &[])
            .succeeded()
            .printed("Run: raspi-config nonint")
            .printed(&format!("+ model = \"{}\"", profile.model))
            .printed("Run: systemctl start paneld")
            .printed("Run: systemctl enable paneld-pages")
            .printed("nothing has been changed");
        assert_eq!(machine.changes, [] as [String; 0]);
        assert_eq!(machine.reload_count, 0);
    }
}

#[test]
fn an_answer_that_fits_no_choice_is_asked_for_again() {
    let mut machine = Machine::pi();
    let answers = [
        ("What kind", "7"),
        ("Type a number from 1 to 6", "y"),
        ("Type a number", "an oled"),
        ("Type a number", "name"),
        ("Model", "dogm182"),
        ("did you mean", "dogm128"),
        ("Go ahead", "perhaps"),
        ("Type y or n", "YES"),
    ];
    setup(&mut machine, "", &answers).succeeded();
    assert_eq!(machine.panel("front").model, "DOGM128");
}

#[test]
fn without_the_services_the_configuration_stays_and_setup_says_what_to_start() {
    let mut machine = Machine::pi().with_daemon_stopped().with_oled(0x3c, 6);
    machine.services.clear();
    setup(&mut machine, "--yes", &[])
        .failed_with("cannot start the status pages")
        .printed("`panelctl pages`");
    assert_eq!(machine.panel("front").model, "SSD1306-128x64");
}

#[test]
fn pages_that_do_not_start_are_reported() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    machine.are_pages_broken = true;
    setup(&mut machine, "--yes", &[]).failed_with("journalctl -u paneld-pages");
    assert_eq!(machine.panel("front").model, "SSD1306-128x64");
}

#[test]
fn the_display_stays_configured_if_the_pages_are_declined() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "", &[("status pages now", "n")]).succeeded();
    assert_eq!(machine.panel("front").model, "SSD1306-128x64");
    assert!(!machine.services["paneld-pages"].is_enabled);
}
