//! Tests of what `panelctl doctor` and the other commands say when something is missing: a panel, a
//! backlight, a bus or the daemon.

use std::fs;

use paneld_client::Error;
use paneld_client::blocking::Client;
use paneld_tests::{COG, CommandOutput, Home, OLED, Process, Service, Transport, repo_path};

/// The table of an OLED on a bus that no machine has, so that doctor probes no real device.
const OLED_WITHOUT_BUS: &str = "[cog.front]\nmodel = 'SSD1306-128x64'\ni2c = '/dev/i2c-999'\n";

#[test]
fn doctor_works_without_a_daemon() {
    let home = Home::default();
    home.write("paneld.toml", COG.replace("spidev0.0", "spidev9.9"));
    let output = home.run("panelctl doctor --config paneld.toml");
    for line in ["/dev/spidev9.9 does not exist", "paneld cannot be asked: cannot reach D-Bus"] {
        assert!(output.stdout.contains(line), "{output:?}");
    }
    // On a board, the advice depends on its device tree. Doctor's unit tests cover those cases.
    if !std::path::Path::new("/sys/firmware/devicetree/base").exists() {
        assert!(output.stdout.contains("  dtparam=spi=on"), "{output:?}");
    }
    output.assert_failure(1, "found");
}

#[test]
fn doctor_finds_the_daemon_that_other_commands_find() {
    let service = Service::start(&[OLED_WITHOUT_BUS]);
    let output = service.panelctl("doctor --config paneld.toml");
    assert!(output.stdout.contains("paneld is running"), "{output:?}");
    service.panelctl("--bus tram doctor --config paneld.toml").assert_failure(2, "is not a bus");
    let output = service.panelctl("--panel rear doctor --config paneld.toml");
    output.assert_failure(1, "choose one of front");
}

#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn doctor_finds_the_daemon_on_the_session_bus_and_notices_when_it_stops() {
    let mut service = Service::start_on_bus(&[OLED_WITHOUT_BUS]);
    let mut command = service.home.program("panelctl");
    command.env("PANELD_BUS", "session");
    command.env("DBUS_SESSION_BUS_ADDRESS", service.home.bus_address());
    command.args(["doctor", "--config", "paneld.toml"]);
    assert!(CommandOutput::capture(&mut command).stdout.contains("paneld is running."));
    service.daemon.stop();
    assert!(CommandOutput::capture(&mut command).stdout.contains("paneld is not running"));
    service.panelctl("status").assert_failure(3, "paneld is not running; start it");
}

#[test]
fn with_the_shipped_file_every_message_points_to_setup() {
    const SETUP: &str = "`sudo panelctl setup`";
    let shipped = fs::read_to_string(repo_path("debian/paneld.toml")).unwrap();
    let service = Service::start(&[&shipped]);
    service.daemon.wait_for_output(SETUP);

    let doctor = service.panelctl("doctor --config paneld.toml");
    let report = doctor.stdout.clone();
    doctor.assert_failure(1, "no panel is configured");
    for part in ["\nI2C is o", "\nSPI is o", "\npaneld is running", SETUP] {
        assert!(report.contains(part), "{report}");
    }
    assert!(service.panelctl("status").assert_success().contains(SETUP));
    let checked = service.home.run("paneld --check --config paneld.toml").assert_success();
    assert!(checked.contains(SETUP), "{checked}");
    for (arguments, status) in [
        ("reload", 0),
        ("text Hello", 2),
        ("brightness", 2),
        ("--panel front doctor --config paneld.toml", 1),
        ("doctor --config missing.toml", 1),
    ] {
        service.panelctl(arguments).assert_failure(status, SETUP);
    }
}

#[test]
fn check_and_doctor_mention_a_missing_backlight() {
    const WARNING: &str = "shows nothing without its backlight";
    let home = Home::default();
    let unlit = COG.replace("spidev0.0", "spidev9.9").replace("pwm = 'pwmchip0:1'\n", "");
    for (more, is_warned) in [("", true), ("led_enable = 'none'", false)] {
        home.write("paneld.toml", format!("{unlit}{more}"));
        let checked = home.run("paneld --check --config paneld.toml");
        assert_eq!(checked.stderr.contains(WARNING), is_warned, "{checked:?}");
        checked.assert_success();
        let report = home.run("panelctl doctor --config paneld.toml").stdout;
        let is_note = |line: &str| line.starts_with("  note") && line.contains(WARNING);
        assert_eq!(report.lines().any(is_note), is_warned, "{report}");
    }
}

#[test]
fn a_missing_bus_is_not_taken_for_a_stopped_daemon() {
    let home = Home::default();
    home.write("paneld.toml", OLED);
    // The bus that the daemon is told to use is never started.
    let daemon = Process::start(&mut home.daemon_command(Transport::Bus));
    daemon.wait_for_output("front: on");
    let address = home.bus_address();
    for arguments in ["status", "text Hello", "reload", &format!("--bus {address} status")] {
        let output = home.run(&format!("panelctl {arguments}"));
        assert!(!output.stderr.contains("not running"), "{output:?}");
        output.assert_failure(3, "cannot reach D-Bus");
    }
    let mut command = home.program("panelctl");
    CommandOutput::capture(command.env("PANELD_BUS", &address).arg("status"))
        .assert_failure(3, &address);
    assert!(matches!(Client::connect_to(address.parse().unwrap()), Err(Error::NotRunning)));

    let mut pages = Process::start(home.program("panelctl").arg("pages"));
    pages.wait_for_output("waiting, since cannot reach D-Bus");
    assert!(!pages.has_exited());
}
