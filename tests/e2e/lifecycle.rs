//! Tests of starting, reloading and stopping the daemon, also when the bus or the disk fails.

use std::fs;

use paneld_client::State;
use paneld_tests::{
    COG, CommandOutput, Home, Process, SECOND_COG, Service, TFT, Transport, wait_until,
};
use rustix::process::Signal;

/// The path of the simulator's saved settings, relative to the home directory.
const SETTINGS: &str = ".local/state/paneld/settings.json";

#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn the_panels_run_without_a_bus_and_through_its_restart() {
    let home = Home::default();
    home.write("paneld.toml", [COG, TFT].concat());
    let mut daemon = Process::start(&mut home.daemon_command(Transport::Bus));
    daemon.wait_for_output("no D-Bus");
    daemon.wait_for_output("main: on");
    for _ in 0..2 {
        let mut bus = home.start_bus();
        let panel = home.connect(Transport::Bus).cog().unwrap();
        assert_eq!(panel.statistics().unwrap().layers, 0);
        let _layer = panel.layer().unwrap();
        bus.stop();
    }
    daemon.wait_for_output("D-Bus has gone");
    assert!(!daemon.log().contains(": off"));
    daemon.stop();
}

#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn a_second_daemon_is_refused_the_runtime_directory_and_the_bus_name() {
    let service = Service::start_on_bus(&[COG]);
    let mut second = service.home.daemon_command(Transport::Bus);
    CommandOutput::capture(&mut second)
        .assert_failure(75, "another paneld is already running with");
    second.env("RUNTIME_DIRECTORY", "elsewhere");
    CommandOutput::capture(&mut second).assert_failure(75, "owns org.paneld.Paneld1");
    assert!(!service.home.path("elsewhere/front.fb").exists());
    assert_eq!(service.client.status().unwrap()[0].state, State::On);
}

#[test]
fn a_reload_leaves_unchanged_panels_alone_and_refuses_a_wrong_file() {
    let no_repairs = "repair_seconds = 0\n";
    let service = Service::start(&[COG, no_repairs, TFT]);
    let front = service.client.panel("front").unwrap();
    let mut layer = front.layer().unwrap();
    let before = front.statistics().unwrap();

    service.home.write("paneld.toml", ["# Moved.\n", SECOND_COG, TFT, COG, no_repairs].concat());
    service.daemon.signal(Signal::HUP);
    service.daemon.wait_for_output("back: on");
    service.home.write("paneld.toml", [COG, "fps = 500\n"].concat());
    service.panelctl("reload").assert_failure(1, "paneld.toml:6: cog.front.fps");

    assert_eq!(service.client.status().unwrap().len(), 3);
    assert_eq!(front.statistics().unwrap(), before);
    assert!(!service.daemon.log().contains(": off"));

    service.home.write("paneld.toml", [COG, "fps = 5\n"].concat());
    service.panelctl("reload").assert_success();
    assert_eq!(front.status().unwrap().cog().unwrap().refresh_rate, 5);
    assert!(service.daemon.log().contains("main: off"));
    layer.present().unwrap();
    assert_eq!(service.settled_picture(), [255; 128 * 64]);
}

#[test]
fn settings_survive_a_restart_but_brightness_0_does_not() {
    let mut service = Service::start(&[COG]);
    for command in ["brightness 35", "contrast 61", "invert on"] {
        service.panelctl(command).assert_success();
    }
    wait_until("the settings are saved", || service.home.path(SETTINGS).exists());
    service.panelctl("brightness 0").assert_success();
    service.restart();
    let status = service.client.status().unwrap().remove(0);
    let cog = status.cog().unwrap();
    assert_eq!((status.brightness, cog.contrast, cog.inverted), (Some(35), 61, true));
}

#[test]
fn a_damaged_settings_file_is_reported_and_kept() {
    let home = Home::default();
    fs::create_dir_all(home.path(SETTINGS).parent().unwrap()).unwrap();
    home.write(SETTINGS, "{\"version\": 1, \"pan");
    let service = Service::start_in(home, &[COG]);
    service.daemon.wait_for_output("settings.json is damaged");
    assert_eq!(service.panelctl("brightness").assert_success(), "100");
    assert!(service.home.path(&format!("{SETTINGS}.damaged")).exists());
}

#[test]
fn a_failed_save_keeps_the_old_file_and_is_retried() {
    let mut service = Service::start(&[COG]);
    service.panelctl("brightness 20").assert_success();
    service.restart();
    let old = fs::read(service.home.path(SETTINGS)).unwrap();

    // A directory in the place of the temporary file stops even root from writing that file.
    let obstacle = service.home.path(SETTINGS).with_extension("new");
    fs::create_dir(&obstacle).unwrap();
    service.panelctl("brightness 70").assert_success();
    service.daemon.wait_for_output("cannot be saved");
    assert_eq!(fs::read(service.home.path(SETTINGS)).unwrap(), old);

    fs::remove_dir(&obstacle).unwrap();
    service.restart();
    assert_eq!(service.panelctl("brightness").assert_success(), "70");
}
