//! Tests of the daemon's D-Bus interfaces, through plain calls and the usual command-line tools.

use std::collections::BTreeMap;
use std::fs::File;

use paneld_client::State;
use paneld_tests::{
    COG, CommandOutput, Process, SECOND_COG, Service, TFT, proc_status_number, repo_path,
    wait_until,
};
use zbus_xml::{Interface, Node};

use crate::raw::{FRONT, MAIN, NAME, ROOT, RawConnection};

/// Maps the full name of each method, signal and property of the `org.paneld.*` interfaces to a
/// description of its arguments, or of its type, access and annotations.
fn members(interfaces: &[Interface<'_>]) -> BTreeMap<String, String> {
    let mut members = BTreeMap::new();
    for interface in
        interfaces.iter().filter(|interface| interface.name().starts_with("org.paneld."))
    {
        let mut add = |name: &str, description| {
            members.insert(format!("{}.{name}", interface.name()), description)
        };
        for method in interface.methods() {
            add(&method.name(), format!("{:?}", method.args()));
        }
        for signal in interface.signals() {
            add(&signal.name(), format!("{:?}", signal.args()));
        }
        for property in interface.properties() {
            let description = (property.ty(), property.access(), property.annotations());
            add(&property.name(), format!("{description:?}"));
        }
    }
    members
}

#[test]
fn the_xml_file_is_what_the_daemon_offers() {
    let service = Service::start(&[COG, TFT]);
    let raw = RawConnection::connect(&service);
    let mut live = BTreeMap::new();
    for path in [ROOT, FRONT, MAIN, &raw.create_layer().unwrap()] {
        let reply = raw.call(path, "org.freedesktop.DBus.Introspectable.Introspect", &()).unwrap();
        let xml: String = reply.body().deserialize().unwrap();
        live.extend(members(Node::from_reader(xml.as_bytes()).unwrap().interfaces()));
    }
    let file = File::open(repo_path("dbus/org.paneld.Paneld1.xml")).unwrap();
    assert!(live.contains_key("org.paneld.Layer1.Present"));
    assert_eq!(live, members(Node::from_reader(file).unwrap().interfaces()));
}

#[test]
#[ignore = "needs dbus-daemon, busctl and gdbus; run tests/run"]
fn busctl_and_gdbus_work_and_every_state_is_signalled() {
    let service = Service::start_on_bus(&[COG, TFT]);
    let home = &service.home;
    let address = home.bus_address();
    let gdbus = ["monitor", "--address", &address, "--dest", NAME];
    let monitor = Process::start(home.command("gdbus").args(gdbus));
    monitor.wait_for_output("is owned by");
    let busctl = |verb, path, rest: &str| {
        let mut busctl = home.command("busctl");
        busctl.args(["--address", &address, "--", verb, NAME, path]).args(rest.split(' '));
        CommandOutput::capture(&mut busctl).assert_success()
    };

    busctl("set-property", FRONT, "org.paneld.Panel1 Brightness u 40");
    assert_eq!(busctl("call", FRONT, "org.paneld.Panel1 StepBrightness iu -15 0"), "u 25");
    assert_eq!(busctl("call", FRONT, "org.paneld.Cog1 StepContrast i 7"), "u 57");
    busctl("call", MAIN, "org.paneld.Panel1 SetPower b false");
    assert_eq!(busctl("get-property", MAIN, "org.paneld.Panel1 State"), r#"s "off""#);
    busctl("call", MAIN, "org.paneld.Panel1 SetPower b true");
    assert_eq!(busctl("get-property", MAIN, "org.paneld.Panel1 State"), r#"s "on""#);
    for change in ["'Brightness': <uint32 25>", "'Contrast': <uint32 57>", "'T9'"] {
        monitor.wait_for_output(change);
    }
    for state in ["stopping", "off", "starting", "on"] {
        monitor.wait_for_output(&format!("'State': <'{state}'>"));
    }
    assert_eq!(monitor.log().matches("'Brightness': <uint32 40>").count(), 1);

    home.write("paneld.toml", [COG, SECOND_COG].concat());
    busctl("call", ROOT, "org.paneld.Manager1 Reload");
    monitor.wait_for_output(&format!("InterfacesRemoved (objectpath '{MAIN}'"));
    monitor.wait_for_output(&format!("InterfacesAdded (objectpath '{ROOT}/panel/back'"));
}

#[test]
fn wrong_values_are_refused_and_change_nothing() {
    let service = Service::start(&[COG, SECOND_COG]);
    let raw = RawConnection::connect(&service);
    let before = service.client.status().unwrap();
    let picture = |width: u32, height: u32, bytes| {
        raw.call(FRONT, "Cog1.ShowPicture", &(width, height, vec![255u8; bytes], 0u32))
    };
    let layer =
        |x: u32, width: u32| raw.call(FRONT, "Cog1.CreateLayer", &(x, 0u32, width, 8u32, 0));
    let invalid = [
        raw.set(FRONT, "Panel1.Brightness", 101u32),
        raw.set(FRONT, "Cog1.Contrast", 256u32),
        raw.set(FRONT, "Cog1.RefreshRate", 0u32),
        raw.set(FRONT, "Cog1.RefreshRate", 121u32),
        raw.call(FRONT, "Panel1.StepBrightness", &(i32::MIN, 0u32)),
        raw.call(FRONT, "Panel1.FadeBrightness", &(50u32, u32::MAX)),
        picture(8, 8, 63),
        picture(0, 0, 0),
        layer(121, 8),
        layer(0, 0),
        layer(u32::MAX, 2),
    ];
    for (n, answer) in invalid.into_iter().enumerate() {
        assert_eq!(answer.unwrap_err(), "InvalidArgs", "{n}");
    }
    assert_eq!(picture(u32::MAX, u32::MAX, 1).unwrap_err(), "LimitsExceeded");
    let text = raw.call(FRONT, "Cog1.ShowText", &("x".repeat(4097), 0u32));
    assert_eq!(text.unwrap_err(), "LimitsExceeded");
    let unlit = raw.set(&format!("{ROOT}/panel/back"), "Panel1.Brightness", 5u32);
    assert_eq!(unlit.unwrap_err(), "NotSupported");

    assert_eq!(service.client.status().unwrap(), before);
    assert_eq!(service.settled_picture(), [0; 128 * 64]);
}

#[test]
fn a_flood_of_calls_takes_bounded_memory_and_the_last_request_wins() {
    let service = Service::start(&[COG, TFT]);
    let raw = RawConnection::connect(&service);
    let pid = service.daemon.child.id();
    let before = proc_status_number(pid, "VmHWM");
    let text = "x ".repeat(2000);
    // These calls carry about 20 MB in all.
    for n in 0..5000 {
        raw.send(FRONT, "Cog1.ShowText", &(&text, 0u32));
        raw.send(MAIN, "Panel1.SetPower", &(n % 2 == 0));
    }
    wait_until("a call gets through", || raw.call(MAIN, "Panel1.SetPower", &false).is_ok());
    assert_eq!(service.client.panel("main").unwrap().status().unwrap().state, State::Off);
    let growth_kb = proc_status_number(pid, "VmHWM") - before;
    assert!(growth_kb < 5000, "{growth_kb} kB");
}

#[test]
fn an_oversized_call_is_refused_without_being_held_or_echoed() {
    let service = Service::start(&[COG]);
    let raw = RawConnection::connect(&service);
    let pid = service.daemon.child.id();
    let huge = "x".repeat(30 << 20);
    let before = proc_status_number(pid, "VmHWM");
    let get = "org.freedesktop.DBus.Properties.Get";
    for answer in [
        raw.call(FRONT, get, &("org.paneld.Panel1", &huge)),
        raw.call(FRONT, get, &("org.paneld.Panel1", &huge[..300])),
        raw.call(&format!("/{huge}"), get, &("org.paneld.Panel1", "State")),
        raw.call(FRONT, "Cog1.Statistics", &huge),
        raw.call(FRONT, "Cog1.ShowText", &(&huge, 0u32)),
    ] {
        assert_eq!(answer.unwrap_err(), "LimitsExceeded");
    }
    let growth_kb = proc_status_number(pid, "VmHWM") - before;
    assert!(growth_kb < 1500, "{growth_kb} kB");
    raw.call(FRONT, "Cog1.ShowPicture", &(2048u32, 2048u32, &huge.as_bytes()[..2048 * 2048], 0u32))
        .unwrap();
}
