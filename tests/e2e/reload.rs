//! Tests of what survives a reload, a restart or an upgrade of the daemon.

use std::fs;

use paneld_client::{Change, State};
use paneld_tests::{
    COG, CommandOutput, Home, OLED, Process, SECOND_COG, Service, TFT, Transport, input_path,
    wait_until,
};

#[test]
fn a_key_that_needs_no_restart_takes_effect_in_place() {
    let service = Service::start(&[OLED, TFT]);
    service.panelctl("text Hello").assert_success();
    let hello = service.settled_picture();
    let front = service.client.cog().unwrap();
    let keys = "fps = 7\nidle_seconds = 900\nrepair_seconds = 0\ncontrast = 70\nbrightness = 40\n\
                theme = 'light'\nkeep_picture = true\nsize = [64, 32]\nrotate = 180\n";
    service.reconfigure(&[OLED, keys, TFT, "t8_ms = 150\nbrightness = 30\n"]);
    let status = front.status().unwrap();
    let cog = status.cog().unwrap();
    assert_eq!((cog.refresh_rate, cog.contrast, status.brightness), (7, 70, Some(40)));
    assert_eq!(fs::read(service.home.path("paneld/front.fb")).unwrap().len(), 64 * 32);
    assert!(service.settled_picture() == hello && !service.daemon.log().contains(": off"));

    let tft = service.client.panel("main").unwrap();
    tft.set_power(false).unwrap();
    let status = tft.status().unwrap();
    assert!(status.brightness == Some(30) && status.tft().unwrap().intervals_ms["T8"] >= 150.0);
}

#[test]
fn a_reload_prints_a_panels_fault_and_still_succeeds() {
    let service = Service::start(&[OLED]);
    assert_eq!(service.panelctl("reload").stderr, "");
    // The first file changes the panel in place, and the second restarts it.
    for table in [OLED, COG] {
        service.home.write("paneld.toml", [table, "source = '/dev/fb99'\n"].concat());
        let output = service.panelctl("reload");
        assert!(output.stderr.contains("front has a fault"), "{output:?}");
        output.assert_failure(0, "/dev/fb99");
    }
}

#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn a_reload_prints_that_a_real_bus_is_missing() {
    let home = Home::default();
    let _bus = home.start_bus();
    let address = home.bus_address();
    home.write("paneld.toml", "");
    let mut command = home.program("paneld");
    command.args(["--config", "paneld.toml", "--bus", &address]);
    command.env("RUNTIME_DIRECTORY", home.path("run")).env("STATE_DIRECTORY", home.path("state"));
    let _daemon = Process::start(&mut command);
    let client = home.connect(Transport::Bus);

    home.write("paneld.toml", OLED.replace("i2c-1", "i2c-999"));
    let reload = || home.run(&format!("panelctl --bus {address} reload"));
    reload().assert_failure(0, "/dev/i2c-999 does not exist");
    reload().assert_failure(0, "/dev/i2c-999 does not exist");
    assert_eq!(client.status().unwrap()[0].state, State::Fault);
}

#[test]
fn a_recreated_panel_is_reported_and_gets_its_layers_back() {
    let service = Service::start(&[COG]);
    let _program = service.start_script(
        "exec panelctl run -- sh -c \"tr '\\0' '\\377' </dev/zero >/dev/fb0; exec cat\"",
    );
    service.wait_for_glass(&[255; 128 * 64]);
    let mut changes = service.client.changes().unwrap();
    for round in 0..8 {
        service.reconfigure(&[COG, &format!("spi_hz = {}\n", 1_000_000 + round)]);
        while !matches!(changes.next().unwrap(), Change::Updated(_)) {}
        service.wait_for_layer();
        service.wait_for_glass(&[255; 128 * 64]);
    }
}

#[test]
fn every_method_of_a_layer_recreates_it_if_it_was_lost() {
    let service = Service::start(&[COG]);
    let mut layer = service.client.cog().unwrap().layer().unwrap();
    layer.present().unwrap();
    layer.pixels_mut().fill(0);
    service.reconfigure(&[COG, "spi_hz = 1000000\n"]);
    layer.set_priority(3).unwrap();
    assert_eq!(service.lit_fraction(), 1.0, "what was presented, not what has been drawn since");
    service.reconfigure(&[COG]);
    layer.set_visible(true).unwrap();
    assert_eq!(service.lit_fraction(), 1.0);
    service.reconfigure(&[COG, "spi_hz = 1000000\n"]);
    layer.destroy().unwrap();
}

#[test]
#[ignore = "needs Python; run tests/run"]
fn a_mapping_with_spare_room_outlasts_a_restart() {
    let mut service = Service::start(&[COG]);
    let script = "import mmap, sys
file = open('paneld/front.fb', 'r+b'); file.truncate(16384)
pixels = mmap.mmap(file.fileno(), 0); print('mapped', flush=True)
for shade in sys.stdin: pixels[:8192] = bytes([int(shade)]) * 8192";
    let mut program = Process::start(service.home.command("/usr/bin/python3").args(["-c", script]));
    program.wait_for_output("mapped");
    service.restart();
    program.write_stdin("255\n");
    service.wait_for_glass(&[255; 128 * 64]);
}

#[test]
fn the_framebuffer_goes_with_its_panel() {
    let mut service = Service::start(&[COG, SECOND_COG]);
    service.reconfigure(&[COG]);
    assert!(!service.home.path("paneld/back.fb").exists());
    service.reconfigure(&[COG, "source = '/dev/fb9'\n", SECOND_COG]);
    assert!(!service.home.path("paneld/front.fb").exists());
    service.home.write("paneld.toml", COG);
    service.restart();
    wait_until("the framebuffer has gone", || !service.home.path("paneld/back.fb").exists());
}

#[test]
fn a_reload_needs_no_bus_and_reports_its_outcome() {
    let home = Home::default();
    home.write("paneld.toml", COG);
    // The bus that the daemon is told to use is never started.
    let daemon = Process::start(&mut home.daemon_command(Transport::Bus));
    daemon.wait_for_output("front: on");
    let reload = |more: &str| {
        home.write("paneld.toml", [COG, more].concat());
        CommandOutput::capture(
            home.program("paneld").arg("--reload").env("RUNTIME_DIRECTORY", home.path("paneld")),
        )
    };
    reload("fps = 0").assert_failure(1, "cog.front.fps");
    reload("repair_seconds = 0.00001").assert_success();
    daemon.wait_for_output("so 0.2 is used");
}

#[test]
fn the_files_of_each_release_are_accepted() {
    // The directories in `tests/inputs`, each with the number of panels in its `paneld.toml`.
    let releases =
        [("release-0.1.0", 2), ("release-0.2.0", 3), ("release-0.3.0", 2), ("release-0.4.0", 4)];
    for (release, panel_count) in releases {
        let read = |file| fs::read_to_string(input_path(&format!("{release}/{file}"))).unwrap();
        let home = Home::default();
        fs::create_dir_all(home.path(".local/state/paneld")).unwrap();
        home.write(".local/state/paneld/settings.json", read("settings.json"));
        let service = Service::start_in(home, &[&read("paneld.toml")]);
        assert_eq!(service.client.status().unwrap().len(), panel_count, "{release}");
        let status = service.client.panel("front").unwrap().status().unwrap();
        let cog = status.cog().unwrap();
        assert_eq!(
            (status.brightness, cog.contrast, cog.inverted),
            (Some(35), 61, true),
            "{release}"
        );
    }
}

#[test]
fn the_pages_of_each_release_are_accepted() {
    // The releases before 0.3.0 had no pages.
    for release in ["release-0.3.0", "release-0.4.0"] {
        let home = Home::default();
        fs::copy(input_path(&format!("{release}/pages.toml")), home.path("pages.toml")).unwrap();
        home.run("panelctl pages pages.toml --check").assert_success();
    }
}
