//! Tests of the `paneld-client` library, and of the example programs.

use std::process::Command;

use paneld_client::{Change, Client, Error, Need, State};
use paneld_tests::{COG, Process, SECOND_COG, Service, TFT, repo_path, wait_until};

#[test]
fn errors_are_typed() {
    let service = Service::start(&[COG, SECOND_COG, TFT]);
    let client = &service.client;
    assert!(matches!(client.cog(), Err(Error::Ambiguous(names)) if names == ["back", "front"]));
    assert!(matches!(client.select(Some("main"), Need::Cog), Err(Error::NoSuchPanel(_))));

    let tft = client.panel("main").unwrap();
    let back = client.panel("back").unwrap();
    assert!(matches!(tft.set_brightness(101), Err(Error::InvalidArgument(_))));
    assert!(matches!(tft.clear(), Err(Error::NotSupported(_))));
    assert!(matches!(tft.set_contrast(5), Err(Error::NotSupported(_))));
    assert!(matches!(back.set_brightness(5), Err(Error::NotSupported(_))));
    assert!(matches!(back.show_text(&"x".repeat(5000), None), Err(Error::LimitExceeded(_))));

    service.home.write("paneld.toml", "[cog");
    assert!(matches!(client.reload(), Err(Error::InvalidConfiguration(_))));
    service.home.write("paneld.toml", TFT);
    client.reload().unwrap();
    assert!(matches!(back.clear(), Err(Error::Gone)));
}

#[test]
fn a_later_request_supersedes_one_that_waits() {
    // T11 is so long that the first request is still waiting when the second arrives.
    let service = Service::start(&[TFT, "power_on = false\nt11_ms = 10000\n"]);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let outcomes = runtime.block_on(async {
        let client = Client::connect_to(service.client.bus().clone()).await.unwrap();
        let tft = client.panel("main").await.unwrap();
        let switch_off_while_starting = async {
            while tft.status().await.unwrap().state != State::Starting {}
            tft.set_power(false).await
        };
        tokio::join!(tft.set_power(true), switch_off_while_starting)
    });
    assert!(matches!(outcomes, (Err(Error::Superseded(_)), Ok(()))), "{outcomes:?}");
}

/// This needs a bus, because a client's connection to the simulator's socket ends with the daemon.
#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn changes_and_layers_follow_the_daemon_through_a_restart() {
    let mut service = Service::start_on_bus(&[COG]);
    let mut changes = service.client.changes().unwrap();
    let mut next = || changes.next().unwrap();
    assert!(matches!(next(), Change::Updated(panel) if panel.state == State::On));
    service.panelctl("brightness 30").assert_success();
    assert!(matches!(next(), Change::Updated(panel) if panel.brightness == Some(30)));

    let mut layer = service.client.cog().unwrap().layer().unwrap();
    service.daemon.stop();
    while next() != Change::Removed("front".into()) {}
    assert!(matches!(layer.present(), Err(Error::NotRunning)));

    service.start_daemon();
    assert!(matches!(next(), Change::Updated(panel) if panel.name == "front"));
    layer.present().unwrap();
    assert_eq!(service.settled_picture(), [255; 128 * 64]);
}

/// Starts an example, waits until it has drawn, kills it, and waits until its picture has gone.
#[track_caller]
fn assert_example_draws(service: &Service, example: &mut Command) {
    let running = Process::start(example);
    wait_until("the example draws in black and white", || {
        [0, 255].iter().all(|shade| service.settled_picture().contains(shade))
    });
    drop(running);
    wait_until("the example's layer goes", || !service.settled_picture().contains(&255));
}

#[test]
fn the_rust_examples_draw() {
    let service = Service::start(&[COG]);
    for name in ["examples/hello", "examples/dashboard"] {
        assert_example_draws(&service, &mut service.program(name));
    }
}

#[test]
#[ignore = "needs dbus-daemon, Python, jeepney and Pillow; run tests/run"]
fn the_python_example_draws() {
    let service = Service::start_on_bus(&[COG]);
    let mut python = service.home.command("/usr/bin/python3");
    python.env("DBUS_SESSION_BUS_ADDRESS", service.home.bus_address());
    python.env("PYTHONPATH", repo_path("client/python")).arg("-B");
    python.arg(repo_path("client/examples/clock.py")).arg("--session");
    assert_example_draws(&service, &mut python);
}
