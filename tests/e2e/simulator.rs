//! Tests of `paneld --simulate` and `paneld --check`, which need no hardware and no bus.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use paneld_client::Bus;
use paneld_client::blocking::Client;
use paneld_tests::{COG, Home, Process, TFT, wait_until};
use rustix::process::Signal;

/// Starts `paneld --simulate` without a configuration file, and waits until its panel is on.
/// `model` is one model's name, or empty for the default.
fn simulate(home: &Home, model: &[&str]) -> Process {
    let daemon = Process::start(home.program("paneld").arg("--simulate").args(model));
    daemon.wait_for_output(": on");
    daemon
}

#[test]
fn the_demo_moves_until_the_framebuffer_is_written() {
    let home = Home::default();
    let mut daemon = simulate(&home, &[]);
    daemon.wait_for_output("bytes sent");
    let log = daemon.log();
    let file = log.lines().find_map(|line| line.strip_prefix("framebuffer: ")).unwrap();
    let socket = Bus::Simulator(home.simulator_socket());
    let panel = Client::connect_to(socket).unwrap().cog().unwrap();
    let first = panel.snapshot().unwrap();
    wait_until("the demo moves", || panel.snapshot().unwrap() != first);

    let stripes: Vec<u8> = (0..128 * 64).map(|i| if i % 3 == 0 { 0 } else { 255 }).collect();
    fs::write(file, &stripes).unwrap();
    wait_until("the demo gives way", || panel.snapshot().unwrap().pixels == stripes);
    daemon.stop();
    assert!(!daemon.log().contains('\x1b'), "a file gets no escape sequences");
}

#[test]
fn panelctl_finds_each_module_with_no_flags() {
    let modules = [
        ("MI12864J-G-7", "128x64"),
        ("MI10656A-G-2", "106x56"),
        ("mi10065a-g", "100x65"),
        ("MI9632A-G", "96x32"),
    ];
    for (model, size) in modules {
        let home = Home::default();
        let mut daemon = simulate(&home, &[model]);
        assert!(home.run("panelctl status").assert_success().contains(size));
        daemon.signal(Signal::INT);
        assert_eq!(daemon.wait_for_exit(), Some(0));
        home.run("panelctl status").assert_failure(3, "try `paneld --simulate`");
    }
}

#[test]
fn the_tft_shows_its_rails_and_intervals() {
    let home = Home::default();
    let mut daemon = simulate(&home, &["MI0650DT-1"]);
    daemon.wait_for_output("VDD on   SEL68 on   LVDS on   VLED on   PWM on   LED_ENABLE on");
    daemon.wait_for_output("T3 ");
    daemon.stop();
    assert!(daemon.log().contains("main: off"));
}

#[test]
#[ignore = "needs script; run tests/run"]
fn a_terminal_shows_the_live_glass_and_is_restored_at_exit() {
    let home = Home::default();
    let paneld = home.program("paneld");
    let words = [paneld.get_program()].into_iter().chain(paneld.get_args());
    let line: Vec<_> = words.map(|word| format!("{word:?}")).collect();
    let line = format!("stty cols 140 rows 50; exec {} --simulate", line.join(" "));
    let mut script = home.command("script");
    let mut terminal = Process::start(script.env("TERM", "xterm").args(["-qefc", &line, "copy"]));
    terminal.wait_for_output("█");
    terminal.wait_for_output("bytes a second");
    // This is Ctrl-C.
    terminal.write_stdin("\x03");
    assert_eq!(terminal.wait_for_exit(), Some(0));
    // These sequences show the cursor and leave the alternate screen.
    assert!(terminal.log().contains("\x1b[?25h\x1b[?1049l"));
}

#[test]
fn a_closed_stdout_stops_the_simulator_cleanly() {
    let home = Home::default();
    let mut command = home.program("paneld");
    command.arg("--simulate").stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.starts_with("framebuffer: "));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn check_says_what_is_wrong_and_touches_nothing() {
    let home = Home::default();
    home.write("good.toml", [COG, TFT].concat());
    assert!(home.run("paneld --check --config good.toml").assert_success().ends_with("is valid."));
    home.write("bad.toml", [COG, "fsp = 30\n"].concat());
    for mode in ["--check", "--simulate"] {
        let output = home.run(&format!("paneld {mode} --config bad.toml"));
        assert!(output.stderr.contains("fps"), "{output:?}");
        output.assert_failure(78, "bad.toml:6: cog.front.fsp");
    }
    home.run("paneld --check --config none.toml").assert_failure(78, "none.toml");
    home.run("paneld --simulate MI12864").assert_failure(78, "MI12864J-G-7");
    assert!(!home.path("paneld").exists());
}
