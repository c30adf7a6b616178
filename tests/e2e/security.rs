//! Tests of the promises in `docs/security.md` that one user can check. The tests in `tests/kernel`
//! check the others.

use std::collections::HashMap;

use paneld_tests::{COG, Service, proc_status_number, repo_path, wait_until};
use zbus::{Message, Variant, block_on};

use crate::raw::{FRONT, RawConnection};

/// Sends forged key signals for `select long`: to each connection by its unique name, and as a
/// broadcast.
fn forge_keys(raw: &RawConnection) {
    let bus = Some("org.freedesktop.DBus");
    let names = block_on(raw.0.call_method(bus, "/", bus, "ListNames", &())).unwrap();
    let names: Vec<String> = names.body().deserialize().unwrap();
    let unique_names = names.iter().filter(|name| name.starts_with(':'));
    for destination in unique_names.map(Some).chain([None]) {
        for interface in ["org.paneld.Cog1", "org.example.Other"] {
            for member in ["Key", "RealKey"] {
                let mut signal = Message::signal(FRONT, interface, member);
                if let Some(destination) = destination {
                    signal = signal.destination(destination.as_str());
                }
                let body = ("select", "long", Vec::<u64>::new());
                block_on(raw.0.send(&signal.build(&body).unwrap())).unwrap();
            }
        }
    }
}

#[test]
#[ignore = "needs dbus-daemon, Python and jeepney; run tests/run"]
fn no_client_believes_a_key_that_the_daemon_has_not_sent() {
    let service = Service::start_on_bus(&[COG]);
    let raw = RawConnection::connect(&service);
    let mut keys = service.client.cog().unwrap().keys().unwrap();
    let python = format!(
        "PYTHONPATH={} exec /usr/bin/python3 -uB -c 'import paneld\nfor key in paneld.open().keys(): print(key.name, key.action)'",
        repo_path("client/python").display()
    );
    let listeners = [service.start_panelctl(["keys"]), service.start_script(&python)];
    wait_until("both listen", || {
        service.panelctl("press up").assert_success();
        listeners.iter().all(|listener| listener.log().contains("up release"))
    });
    forge_keys(&raw);
    // The bus keeps the order of one sender's messages, so the forgeries arrive before this key.
    raw.call(FRONT, "Cog1.Press", &("last", false)).unwrap();
    for listener in listeners {
        listener.wait_for_output("last release");
        assert!(!listener.log().contains("select"), "{}", listener.log());
    }
    assert_eq!(keys.find(|key| key.name != "up").unwrap().name, "last");
}

#[test]
fn every_list_and_string_has_a_limit_and_takes_no_memory_beyond_its_bytes() {
    let service = Service::start(&[COG]);
    let raw = RawConnection::connect(&service);
    let pid = service.daemon.child.id();
    let post = |options: &[(&str, Variant<'_>)]| {
        let options: HashMap<_, _> = options.iter().cloned().collect();
        raw.call(FRONT, "Cog1.PostPictureWith", &(1u32, 1u32, vec![0u8], options))
    };
    let strips =
        |count, columns| Variant::from(vec![(0u32, false, 0u8, vec![0u32; columns]); count]);
    post(&[("strips", strips(128, 700))]).unwrap();

    let before = proc_status_number(pid, "VmHWM");
    let long = "x".repeat(65);
    let keys: Vec<String> = (0..50_000).map(|n| n.to_string()).collect();
    let many: Vec<_> = keys.iter().map(|key| (&**key, true.into())).collect();
    let results = [
        post(&[("strips", strips(100_000, 0))]),
        post(&[("strips", strips(129, 0))]),
        post(&[("strips", strips(1, 100_001))]),
        post(&many),
        post(&[("name", (&*long).into())]),
        post(&[("program", (&*long).into())]),
        raw.call(FRONT, "Cog1.PostText", &("", 0, 0u32, "a", &long, "", false)),
        raw.call(FRONT, "Cog1.PostText", &("", 0, 0u32, "a", "", &long, false)),
        // The bus's policy lets anyone call this interface.
        raw.call(FRONT, "org.freedesktop.DBus.Peer.PostPicture", &long.repeat(5)),
    ];
    for (index, result) in results.into_iter().enumerate() {
        assert_eq!(result.unwrap_err(), "LimitsExceeded", "call {index}");
    }
    for key in ["strips", "name", "unknown"] {
        assert_eq!(post(&[(key, vec![true; 300_000].into())]).unwrap_err(), "InvalidArgs");
    }
    let growth_kb = proc_status_number(pid, "VmHWM") - before;
    assert!(growth_kb < 8000, "{growth_kb} kB");
}
