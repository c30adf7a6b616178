//! What `docs/security.md` promises, as far as one user can try it. The kernel's tests have the others.

use std::collections::HashMap;

use paneld_tests::{COG, Process, Service, proc_status_number, repo_path, wait_until};
use zbus::{Message, Variant, block_on};

use crate::raw::{FRONT, RawConnection};

/// Sends a `select long` to all, and to each connection by its own name.
fn forge_keys(raw: &RawConnection) {
    let bus = Some("org.freedesktop.DBus");
    let names = block_on(raw.0.call_method(bus, "/", bus, "ListNames", &())).unwrap();
    let names: Vec<String> = names.body().deserialize().unwrap();
    for to in names.iter().filter(|name| name.starts_with(':')).map(Some).chain([None]) {
        for interface in ["org.paneld.Cog1", "org.example.Other"] {
            for member in ["Key", "RealKey"] {
                let signal = Message::signal(FRONT, interface, member);
                let signal = to.into_iter().fold(signal, |signal, to| signal.destination(&**to));
                let body = ("select", "long", Vec::<u64>::new());
                block_on(raw.0.send(&signal.build(&body).unwrap())).unwrap();
            }
        }
    }
}

#[test]
fn no_client_believes_a_key_that_the_daemon_has_not_sent() {
    let service = Service::start(&[COG]);
    let (raw, mut keys) =
        (RawConnection::connect(&service), service.client.cog().unwrap().keys().unwrap());
    let python = format!(
        "PYTHONPATH={} exec /usr/bin/python3 -uB -c 'import paneld\nfor key in paneld.open().keys(): print(key.name, key.action)'",
        repo_path("client/python").display()
    );
    let listeners = [service.start_panelctl(["keys"]), Process::start(&mut service.shell(&python))];
    wait_until("both listen", || {
        service.panelctl("press up").assert_success();
        listeners.iter().all(|listener| listener.log().contains("up release"))
    });
    forge_keys(&raw);
    // The bus keeps the order of one sender's messages.
    raw.call(FRONT, "Cog1.Press", &("last", false)).unwrap();
    for listener in listeners {
        listener.wait_for_output("last release");
        assert!(!listener.log().contains("select"), "{}", listener.log());
    }
    assert_eq!(keys.find(|key| key.name != "up").unwrap().name, "last");
}

#[test]
fn every_list_and_word_has_a_bound_and_takes_no_memory_beyond_its_bytes() {
    let service = Service::start(&[COG]);
    let (raw, pid) = (RawConnection::connect(&service), service.daemon.child.id());
    let post = |options: &[(&str, Variant<'_>)]| {
        let options: HashMap<_, _> = options.iter().cloned().collect();
        raw.call(FRONT, "Cog1.PostPictureWith", &(1u32, 1u32, vec![0u8], options))
    };
    let strips =
        |count, columns| Variant::from(vec![(0u32, false, 0u8, vec![0u32; columns]); count]);
    post(&[("strips", strips(128, 700))]).unwrap();

    let (before, long) = (proc_status_number(pid, "VmHWM"), "x".repeat(65));
    let keys: Vec<String> = (0..50_000).map(|n| n.to_string()).collect();
    let many: Vec<_> = keys.iter().map(|key| (&**key, true.into())).collect();
    for (at, answer) in [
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
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(answer.unwrap_err(), "LimitsExceeded", "{at}");
    }
    for key in ["strips", "name", "unknown"] {
        assert_eq!(post(&[(key, vec![true; 300_000].into())]).unwrap_err(), "InvalidArgs");
    }
    let grown = proc_status_number(pid, "VmHWM") - before;
    assert!(grown < 8000, "{grown} kB");
}
