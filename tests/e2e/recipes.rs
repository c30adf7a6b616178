//! Tests of the recipes in `client/pages/recipes`, with the real programs that they name. The NAS
//! recipe needs systemd, so it is tested in `tests/kernel`.

use std::fs;
use std::net::{TcpListener, TcpStream};

use paneld_tests::{OLED, Process, Service, input_path, repo_path, wait_until};

use crate::alerts::notice_picture;
use crate::pages::start_pages;

/// A Pi-hole's answer to `stats/summary`, without the parts that the recipe does not use.
const PI_HOLE_SUMMARY: &str = r#"{"queries":{"total":7497,"blocked":3465,"percent_blocked":46.21849060058594},"clients":{"active":10,"total":22},"took":0.003}"#;
/// What `json-api.toml` shows for `PI_HOLE_SUMMARY`.
const PI_HOLE_PAGE: &str = "Queries  7497\nClients  10\n⛔  [bar: 46 %]  46.2 %";

/// Returns the text of the sample pages file `client/pages/recipes/NAME.toml`.
fn recipe(name: &str) -> String {
    fs::read_to_string(repo_path(&format!("client/pages/recipes/{name}.toml"))).unwrap()
}

/// Returns what `panelctl pages --print` prints for a file that contains `text`. This leaves
/// `pages.toml` alone.
fn print_pages(service: &Service, text: &str) -> String {
    service.home.write("printed.toml", text);
    service.panelctl("pages printed.toml --print").assert_success()
}

/// Starts a shell script that listens on port `$PORT` of the loopback interface, and waits until
/// it accepts connections. Returns the server and the free port that was chosen for it.
fn start_server(service: &Service, script: &str) -> (Process, u16) {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let server = Process::start(
        service.shell(script).env("PORT", port.to_string()).env("PATH", "/usr/sbin:/usr/bin"),
    );
    wait_until("the server listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    (server, port)
}

#[test]
fn each_recipe_passes_the_check() {
    let service = Service::start(&[OLED]);
    let files: Vec<_> = fs::read_dir(repo_path("client/pages/recipes")).unwrap().collect();
    assert_eq!(files.len(), 5);
    for file in files {
        let output = service.panelctl(&format!("pages --check {}", file.unwrap().path().display()));
        assert!(output.code == Some(0) && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn ds18b20() {
    let service = Service::start(&[OLED]);
    let text = recipe("ds18b20").replace("/sys/bus/w1/devices/", "");
    let good = fs::read_to_string(input_path("w1_slave")).unwrap();
    fs::create_dir(service.home.path("28-0316a2799aff")).unwrap();
    let zeros = "00 00 00 00 00 00 00 00 00 : crc=00 YES\n00 00 00 00 00 00 00 00 00 t=0\n";
    for (dump, first, last) in [
        (good.clone(), "21.4°C", "[graph: 21.4 to 21.5]"),
        (good.replace("21437", "-1250"), "-1.3°C", "[alert: ❄ Frost: -1.3°C]"),
        (good.replace("YES", "NO"), "--°C", "[alert: ⚠ Check the water's sensor]"),
        (good.replace("72 01", "50 05").replace("21437", "85000"), "--°C", "sensor]"),
        (good.replace("72 01", "50 01").replace("21437", "21000"), "21.0°C", "22]"),
        (good.replace("72 01", "ff 07").replace("21437", "127937"), "--°C", "sensor]"),
        (good.replace("72 01", "ff 00").replace("21437", "15937"), "15.9°C", "16.0]"),
        (good.replace("72 01", "f0 00").replace("21437", "15000"), "15.0°C", "16]"),
        (good.replace("72 01", "ff ff").replace("21437", "-62"), "-0.1°C", "Frost: -0.1°C]"),
        (zeros.into(), "--°C", "[alert: ⚠ Check the water's sensor]"),
    ] {
        service.home.write("28-0316a2799aff/w1_slave", dump);
        let printed = print_pages(&service, &text);
        assert!(printed.starts_with(first) && printed.ends_with(last), "{printed}");
        assert_eq!(printed.contains("Frost"), last.contains("Frost"));
    }
}

#[test]
fn json_api_asks_a_pi_hole_through_its_own_command() {
    let service = Service::start(&[OLED]);
    service.home.write("pages.toml", recipe("json-api").replace("/etc/pihole/", ""));
    // Like the real command, this stand-in prints JSON on several lines.
    service.home.write("summary.json", PI_HOLE_SUMMARY.replace(',', ",\n"));
    service.home.write(
        "pihole",
        "#!/bin/sh\n[ \"$*\" = 'api stats/summary' ] && cat \"$HOME/summary.json\"\n",
    );
    let script = "chmod +x pihole; PATH=$PWD:$PATH; panelctl pages pages.toml --print";
    let without_password = service.run_script(script);
    assert!(without_password.stderr.contains("cli_pw"), "{without_password:?}");
    service.home.write("cli_pw", "secret");
    assert_eq!(service.run_script(script).assert_success(), PI_HOLE_PAGE);
}

#[test]
#[ignore = "needs Python and curl; run tests/run"]
fn json_api_with_the_curl_command_from_its_comment() {
    let service = Service::start(&[OLED]);
    service.run_script("mkdir -p api/stats").assert_success();
    service.home.write("api/stats/summary", PI_HOLE_SUMMARY);
    let (server, port) =
        start_server(&service, "exec python3 -um http.server --bind 127.0.0.1 $PORT");
    let original = recipe("json-api");
    let (_, after_advice) = original.split_once("a command like ").unwrap();
    let (curl, _) = after_advice.split_once(".\n").unwrap();
    let curl = curl.replace("localhost", &format!("127.0.0.1:{port}"));
    let command = r#"["sh", "-c", "head -c0 /etc/pihole/cli_pw && pihole api stats/summary"]"#;
    let text = original.replace(command, &curl);
    assert_eq!(print_pages(&service, &text), PI_HOLE_PAGE);
    assert_eq!(server.log().matches("GET").count(), 1);
    service.run_script("rm api/stats/summary").assert_success();
    assert!(
        print_pages(&service, &text)
            .ends_with("[bar: --]  -- %\n\n[alert: Pi-hole does not answer]")
    );
}

#[test]
#[ignore = "needs mosquitto and its clients; run tests/run"]
fn mqtt() {
    let service = Service::start(&[OLED]);
    let (mut broker, port) = start_server(&service, "exec mosquitto -p $PORT");
    let text =
        recipe("mqtt").replace("\"localhost\"", &format!("\"127.0.0.1\", \"-p\", \"{port}\""));
    let publish = |topic: &str, payload: &str| {
        service
            .run_script(&format!(
                "mosquitto_pub -h 127.0.0.1 -p {port} -r -t home/{topic} -m '{payload}'"
            ))
            .assert_success()
    };
    publish("door", "0");
    publish("cellar", r#"{"battery":97,"humidity":61.52,"temperature":11.27}"#);
    assert_eq!(print_pages(&service, &text), "🌡 Cellar  11.3°C\n💧 Humidity  62 %\n🚪 Door  shut");

    // The recipe's comment advises this line for a door of Zigbee2MQTT.
    let zigbee = text.replace("[values.door]\n", "[values.door]\njson = \"contact\"\n");
    for (contact, ending) in
        [(true, "🚪 Door  shut"), (false, "🚪 Door  open\n\n[alert: 🚪 The door is open]")]
    {
        publish("door", &format!(r#"{{"battery":100,"contact":{contact}}}"#));
        let printed = print_pages(&service, &zigbee);
        assert!(printed.ends_with(ending), "{printed}");
    }
    publish("door", "0");

    let _pages =
        start_pages(&service, &text.replace("\"5m\"", "\"200ms\"").replace("\"30s\"", "\"15s\""));
    service.wait_for_layer();
    publish("door", "ON");
    service.wait_for_glass(&notice_picture("🚪 The door is open"));
    publish("door", "0");
    wait_until("the alert ends", || service.notices().is_empty());
    broker.stop();
    service.wait_for_glass(&notice_picture("⚠ The MQTT broker is silent"));
}

#[test]
#[ignore = "needs mpd, mpc and ffmpeg; run tests/run"]
fn mpd() {
    const SONG: &str = "Johann Sebastian Bach - Das Wohltemperierte Klavier (50%)";
    let service = Service::start(&[OLED]);
    let (artist, title) = SONG.split_once(" - ").unwrap();
    let tags = format!("-metadata artist='{artist}' -metadata title='{title}'");
    service
        .run_script(&format!(
            "mkdir music; ffmpeg -v error -f lavfi -i anullsrc=r=8000 -t 600 {tags} music/a.flac"
        ))
        .assert_success();
    let (_mpd, port) = start_server(
        &service,
        r#"printf '%s "%s"\n' music_directory $PWD/music db_file $PWD/db bind_to_address 127.0.0.1 port $PORT zeroconf_enabled no >mpd.conf
        printf 'audio_output {\ntype "null"\nname "none"\n}\n' >>mpd.conf; exec mpd --no-daemon mpd.conf"#,
    );
    let text = recipe("mpd")
        .replace("\"mpc\", ", &format!("\"mpc\", \"-h\", \"127.0.0.1\", \"-p\", \"{port}\", "));
    let mpc = |commands: &str| {
        service
            .run_script(&format!("export MPD_HOST=127.0.0.1 MPD_PORT={port}; {commands}"))
            .assert_success()
    };
    assert_eq!(print_pages(&service, &text).len(), "12:00".len());
    mpc("mpc update --wait; mpc add a.flac; mpc play; mpc pause; mpc seek 2:30");
    assert!(
        print_pages(&service, &text).starts_with(&format!("🎵 {SONG}\n⏸  [bar: 25 %]  2:30\n"))
    );

    // While playback is paused, only the scrolling title can change the picture.
    let pages = start_pages(&service, &text);
    let mut pictures = std::collections::HashSet::new();
    wait_until("the title scrolls", || {
        pictures.insert(service.snapshot());
        pictures.len() > 20
    });
    assert_eq!(pages.log(), "");
}
