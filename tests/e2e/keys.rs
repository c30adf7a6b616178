//! Tests of keys and of the idle state, as client programs see them.

use paneld_client::{Key, KeyAction, State};
use paneld_tests::{
    CommandOutput, Home, OLED, Process, SECOND_COG, Service, TFT, Transport, built_path, repo_path,
    wait_until,
};

/// Returns whether the daemon reports the panel `front` as idle (dimmed or dark).
fn is_idle(service: &Service) -> bool {
    service.client.panel("front").unwrap().status().unwrap().is_idle()
}

/// This needs a bus, because the library's signals end when the simulator's socket closes.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn presses_reach_the_command_and_the_library_and_outlast_a_restart() {
    let mut service = Service::start_on_bus(&[OLED]);
    let mut keys = service.client.panel("front").unwrap().keys().unwrap();
    service.panelctl("press --long key1").assert_success();
    let actions: Vec<_> = keys.by_ref().take(3).map(|key| (key.name, key.action)).collect();
    assert_eq!(
        actions,
        [KeyAction::Press, KeyAction::Long, KeyAction::Release]
            .map(|action| ("key1".into(), action))
    );
    let [plain, json] =
        ["keys", "keys --json"].map(|arguments| service.start_panelctl(arguments.split(' ')));
    wait_until("both listen", || {
        service.panelctl("press up").assert_success();
        plain.log().contains("up press\nup release\n") && json.log().contains(r#""key":"up""#)
    });
    service.restart();
    service.panelctl("press down").assert_success();
    plain.wait_for_output("down release");
    assert!(keys.any(|key| key.name == "down"));
    service.run_script("panelctl press 'two words'").assert_failure(2, "one word");
}

#[test]
#[ignore = "needs Python and jeepney; run tests/run"]
fn a_tft_is_woken_and_pressed_by_the_command_and_both_libraries() {
    let night = [TFT, "night = '00:00-24:00'\nidle_seconds = 3600\nknob = ['GPIO17', 'GPIO27']\n"];
    let service = Service::start(&night);
    let panel = service.client.panel("main").unwrap();
    // Returns a shell command that runs `code` with the panel open as `p`.
    let python = |code: &str| {
        let path = repo_path("client/python");
        format!(
            "PYTHONPATH={} exec /usr/bin/python3 -uBc 'import paneld; p = paneld.open()\n{code}'",
            path.display()
        )
    };
    let mut keys = panel.keys().unwrap();
    for wake in [
        "panelctl wake",
        "panelctl press first",
        &python("assert p.status().idle; p.wake()"),
        &python("p.press(\"first\")"),
    ] {
        service.reconfigure(&[TFT]);
        service.reconfigure(&night);
        wait_until("the panel is idle", || {
            service.panelctl("status").assert_success().contains("on, idle")
        });
        assert!(service.panelctl("status --json").assert_success().contains("\"idle\": true"));
        service.run_script(wake).assert_success();
        wait_until(wake, || !panel.status().unwrap().tft().unwrap().idle);
    }
    panel.wake().unwrap();
    panel.press("second", false).unwrap();
    assert_eq!(keys.next().unwrap().name, "second", "the presses that woke it did nothing else");
    assert_eq!(panel.key_names().unwrap(), ["clockwise", "counterclockwise"]);

    let listeners = [
        "exec panelctl keys",
        &python("print(p.key_names())\nfor key in p.keys(): print(key.name, key.action)"),
    ]
    .map(|script| service.start_script(script));
    wait_until("both listen", || {
        service.panelctl("press up").assert_success();
        listeners.iter().all(|listener| listener.log().contains("up press\nup release\n"))
    });
    listeners[1].wait_for_output("['clockwise', 'counterclockwise']");
}

#[test]
fn with_a_tft_and_one_small_panel_keys_default_to_the_small_panel() {
    let service = Service::start(&[OLED, TFT]);
    let mut keys =
        ["front", "main"].map(|name| service.client.panel(name).unwrap().keys().unwrap());
    service
        .run_script("panelctl wake; panelctl press small; panelctl --panel main press large")
        .assert_success();
    assert_eq!(keys.each_mut().map(|keys| keys.next().unwrap().name), ["small", "large"]);
    let listener = service.start_panelctl(["keys", "--json"]);
    wait_until("panelctl listens", || {
        service.panelctl("press up").assert_success();
        listener.log().contains("front")
    });
    service.reconfigure(&[OLED, SECOND_COG, TFT]);
    service.panelctl("wake").assert_failure(2, "back, front");
}

#[test]
fn only_the_layers_that_show_get_a_key() {
    let service = Service::start(&[OLED]);
    let panel = service.client.panel("front").unwrap();
    let mut keys = panel.keys().unwrap();
    let mut layers = [panel.layer().unwrap(), panel.layer().unwrap()];
    for layer in &mut layers {
        layer.present().unwrap();
    }
    // Presses a key, and returns for each layer whether the key's release is meant for it.
    let mut recipients = || {
        panel.press("a", false).unwrap();
        let key: Key = keys.nth(1).unwrap();
        layers.each_ref().map(|layer| layer.gets(&key))
    };
    assert_eq!(recipients(), [false, true]);
    service.panelctl("text --area 0,0,128,10 a line").assert_success();
    assert_eq!(recipients(), [false, true]);
    service.panelctl("text all").assert_success();
    assert_eq!(recipients(), [false, false]);
}

#[test]
#[ignore = "needs whiptail and dialog; run tests/run"]
fn whiptail_and_dialog_are_menus() {
    let service = Service::start(&[OLED]);
    for program in ["whiptail", "dialog"] {
        let menu = format!("{program} --output-fd 3 --menu Which 10 32 3 a One b Two c Three");
        let mut running = service.start_script(&format!(
            "exec panelctl terminal --font 4x6 -- {menu} 3>choice </dev/null"
        ));
        service.wait_for_menu_selection();
        assert!(service.lit_fraction() < 0.5, "{program} lights the glass");
        service.run_script("for key in down next up clockwise counterclockwise select; do panelctl press $key; done").assert_success();
        assert_eq!(running.wait_for_exit(), Some(0), "{}", running.log());
        assert_eq!(std::fs::read_to_string(service.home.path("choice")).unwrap(), "b");
        service.wait_for_glass(&[0; 128 * 64]);
    }
}

#[test]
fn at_night_only_a_key_a_new_alert_or_wake_lights_the_panel() {
    let night = [OLED, "night = '00:00-24:00'\nidle_seconds = 3600\n"];
    let service = Service::start(&night);
    let make_idle = || {
        service.reconfigure(&[OLED]);
        service.reconfigure(&night);
        assert!(is_idle(&service));
        service.wait_for_glass(&[0; 128 * 64]);
    };
    assert!(service.panelctl("text Hello").stderr.contains("`panelctl wake` wakes it"));
    assert!(is_idle(&service));
    let mut keys = service.client.panel("front").unwrap().keys().unwrap();
    for arguments in ["press select", "wake", "text --name alert --priority 1 Fire"] {
        make_idle();
        service.panelctl(arguments).assert_success();
        assert!(service.lit_fraction() > 0.0, "{arguments}");
    }
    service.panelctl("press up").assert_success();
    assert_eq!(keys.next().unwrap().name, "up", "the press that woke it did nothing else");
    make_idle();
    assert!(service.panelctl("text --name alert --priority 1 Still").stderr.contains("is idle"));
}

#[test]
fn night_and_the_pages_go_by_the_local_time() {
    let home = Home::default();
    let hour: u32 = CommandOutput::capture(home.command("date").args(["-u", "+%H"]))
        .assert_success()
        .parse()
        .unwrap();
    // Six hours east of Greenwich, this night began at least an hour ago and lasts over an hour
    // more.
    let night = format!("night = '{}:00-{}:00'", (hour + 5) % 24, (hour + 8) % 24);
    home.write("paneld.toml", [OLED, &night].concat());
    home.write("pages.toml", "[[page]]\nrows = ['{time:%z}']");
    let transport = Transport::from_env();
    let _bus = (transport == Transport::Bus).then(|| home.start_bus());
    for (zone, offset, is_night) in [("EAST-6", "+0600", true), ("WEST6", "-0600", false)] {
        let mut daemon = Process::start(home.daemon_command(transport).env("TZ", zone));
        let panel = home.connect(transport).cog().unwrap();
        wait_until("the panel is on", || panel.status().unwrap().state == State::On);
        assert_eq!(panel.status().unwrap().cog().unwrap().idle, is_night, "{zone}");
        let mut print = home.program("panelctl");
        print.env("TZ", zone).args(["pages", "--print", "pages.toml"]);
        assert_eq!(CommandOutput::capture(&mut print).assert_success(), offset);
        daemon.stop();
    }
}

#[test]
fn a_screenshot_shows_the_picture_at_its_shifted_position() {
    let service = Service::start(&[OLED, "shift_seconds = 0.2\n"]);
    service.panelctl("text --size 20 Hello").assert_success();
    let first = service.settled_picture();
    let lit = service.lit_fraction();
    wait_until("the picture has moved", || service.settled_picture() != first);
    assert_eq!(service.lit_fraction(), lit);
}

#[test]
fn doctor_suggests_the_shift_only_for_an_oled_without_burn_in_protection() {
    let home = Home::default();
    for (protection, is_mentioned) in
        [("", true), ("shift_seconds = 60", false), ("night = '1:00-2:00'", false)]
    {
        home.write("paneld.toml", OLED.replace("i2c-1", "i2c-99") + protection);
        let report = home.run("panelctl doctor --config paneld.toml").stdout;
        assert_eq!(report.contains("`shift_seconds = 60` moves"), is_mentioned, "{report}");
    }
}

/// This test is not in `simulator.rs`, whose tests also run under qemu-user, because qemu-user
/// cannot set a terminal's modes.
#[test]
#[ignore = "needs script; run tests/run"]
fn the_simulators_view_takes_the_arrows_and_enter() {
    let home = Home::default();
    let line = format!("stty cols 140 rows 50; exec {:?} --simulate", built_path("paneld"));
    let mut terminal =
        Process::start(home.command("script").env("TERM", "xterm").args(["-qefc", &line, "copy"]));
    terminal.wait_for_output("bytes a second");
    let keys = Process::start(home.program("panelctl").arg("keys"));
    wait_until("panelctl listens", || {
        terminal.write_stdin(" ");
        keys.log().contains("next press")
    });
    terminal.write_stdin("\x1b[Ax\x1bOD\r");
    keys.wait_for_output(
        "up press\nup release\nleft press\nleft release\nselect press\nselect release\n",
    );
    let real = Process::start(home.program("panelctl").args(["keys", "--real"]));
    wait_until("panelctl listens for real keys", || {
        terminal.write_stdin(" ");
        real.log().contains("next release")
    });
    home.run("panelctl press --long select").assert_success();
    keys.wait_for_output("select press\nselect long\nselect release\n");
    terminal.write_stdin("\x1b[B");
    real.wait_for_output("down press\ndown release\n");
    assert!(!real.log().contains("select"), "a press is no real key");
    keys.wait_for_output("down release");
    assert_eq!(keys.log().matches("down press").count(), 1);
    terminal.write_stdin("\x03");
    assert_eq!(terminal.wait_for_exit(), Some(0));
}
