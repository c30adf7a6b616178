//! Tests how real output becomes readings, and when values are read.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_pages::file::{Pages, Value};
use paneld_pages::value::{Lines, MAX_OUTPUT, Miss, Reading, Readings, Schedule, Unit};

/// A sample of the sysfs file `w1_slave` of a 1-Wire temperature sensor.
const W1_SLAVE: &str = include_str!("../../../tests/inputs/w1_slave");
const SECOND: Duration = Duration::from_secs(1);

/// Parses a file with this `[values]` table and one page that has the single text `row`.
fn pages(values: &str, row: &str) -> Pages {
    Pages::parse("p", &format!("page = [{{ rows = ['{row}'] }}]\n[values]\n{values}")).unwrap()
}

/// Returns a value that is read from a file, with these further TOML `keys`.
fn value(keys: &str) -> Value {
    pages(&format!("a = {{ file = 'a', {keys} }}"), "").values.remove(0)
}

/// Returns the template `row` filled in as if each value's file or command had given `output`, or
/// the error message in parentheses if a value gets no reading. `values` is the body of the
/// `[values]` table.
fn written(values: &str, row: &str, output: &str) -> String {
    let pages = pages(values, row);
    let mut readings = Readings::new(&pages.values);
    for at in pages.used_values() {
        match Reading::from_output(output, &pages.values[at]) {
            Ok(reading) => readings.latest[at] = reading,
            Err(miss) => return format!("({})", miss.why()),
        }
    }
    paneld_pages::fill(&pages.pages[0], &readings)[0].to_string()
}

/// Returns the text that a file value with these TOML `keys` shows for `output`.
fn picked(keys: &str, output: &str) -> String {
    written(&format!("a = {{ file = 'a', {keys} }}"), "{a}", output)
}

#[test]
fn a_number_begins_the_line_or_follows_an_equals_sign() {
    let plain = value("every = 1");
    for (output, number) in [
        ("\n -4.5°C\r\n", -4.5),
        ("42 %", 42.0),
        ("21,4", 21.4),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("+.5", 0.5),
        ("1e3", 1000.0),
        ("0.12 0.08 0.05 1/123 4567", 0.12),
        ("10 20 30 40", 10.0),
        ("3\t/mnt", 3.0),
        ("temp=86.2'C", 86.2),
        ("volt=1.2000V", 1.2),
        ("frequency(48)=1500398464", 1_500_398_464.0),
        ("throttled=0x50005", 327_685.0),
        ("temp = -3", -3.0),
        ("45 03 12 08", 45.0),
        ("LEVEL=\"95\"", 95.0),
        ("0xff", 255.0),
        ("−5", -5.0),
        ("\"95\"", 95.0),
        ("1,234.5", 1234.5),
        ("-1,234,567", -1_234_567.0),
        ("1.234.567,5 kWh", 1_234_567.5),
        ("1'234.5", 1234.5),
        ("1\u{202f}234,5", 1234.5),
    ] {
        assert_eq!(
            Reading::from_output(output, &plain).unwrap().number(),
            Some(number),
            "{output}"
        );
    }
    let zeros = "00 00 00 00 00 00 00 00 00 : crc=00 YES";
    for output in [
        "eth0 down",
        "Error 404",
        "1,234",
        "1,2,3",
        "nan",
        "inf",
        "v2",
        "",
        "12:30",
        "2026-12-21",
        "192.168.100.200",
        "1.2.3",
        "t=21.5 h=40",
        "t=nan h=40",
        "temp1:  +45.0°C  (crit = +105.0°C)",
        "23.125,45",
        "t=21,h=40",
        "t=21;h=40",
        "0xgg",
        W1_SLAVE,
        zeros,
        &"9".repeat(330),
    ] {
        assert_eq!(Reading::from_output(output, &plain).unwrap().number(), None, "{output}");
    }
}

#[test]
fn match_takes_its_first_group_from_the_whole_output() {
    assert_eq!(picked(r"match = 't=(-?\d+)', scale = 0.001", W1_SLAVE), "21.4");
    assert!(picked("scale = 0.001", W1_SLAVE).contains("`match`"));
    let memory = "MemTotal:  16 kB\r\n\x1b[1mMemFree:\x1b[0m    7 kB\r\n";
    for (pattern, text) in [
        (r"^MemFree:\s*(.*)$", "7 kB"),
        (r"\d+", "16"),
        ("(none)|Mem(F..e)", "Free"),
        ("Total(x)?", ""),
    ] {
        assert_eq!(picked(&format!("match = '{pattern}'"), memory), text);
    }
    assert!(picked("match = 'Swap'", memory).starts_with("(`match` finds nothing in \"MemTotal"));
}

/// If either took more than linear time, this would not end.
#[test]
fn the_largest_output_is_searched_whatever_it_holds() {
    assert!(picked("match = '^(a+)+b'", &"a".repeat(MAX_OUTPUT)).contains("finds nothing"));
    let erased = "a".repeat(MAX_OUTPUT / 2) + &"\x1b[2K\x1b[1K".repeat(MAX_OUTPUT / 16) + "7";
    assert_eq!(picked("every = 1", &erased), "7");
    assert!(picked("json = '0'", &"[".repeat(MAX_OUTPUT)).contains("is not JSON"));
}

#[test]
fn json_follows_a_path() {
    let json = r#"{"queries": {"top": [17, "ads\u001b[31m.example", 1.50]}, "sensor.a": {"on": true},
        "none": null, "state": "21,5 °C", "large": 12345678901234567890}"#;
    for (keys, text) in [
        ("json = 'queries.top.0'", "17"),
        ("json = '.queries.top[1]'", "ads.example"),
        ("json = 'queries.top.-1'", "1.50"),
        ("json = 'sensor.a.on', words = { true = 'yes' }", "yes"),
        ("json = 'large'", "12345678901234567890"),
        ("json = 'state', decimals = 2", "21.50"),
        ("json = 'state', match = '°(.)'", "C"),
    ] {
        assert_eq!(picked(keys, json), text);
    }
    for (path, why) in [
        ("queris", "did you mean \"queries\""),
        ("queries.top.3", "a list of 3"),
        ("queries", "add one of its keys"),
        ("state.a", "shorten"),
        ("none", "is null"),
    ] {
        assert!(picked(&format!("json = '{path}'"), json).contains(why), "{path}");
    }
    assert_eq!(picked("json = '1'", "[\"\u{2028}\u{85}\", 2]"), "2");
    assert_eq!(picked("json = '0'", "[\x1b[32m1\x1b[0m]"), "1");
    assert!(picked("json = 'a'", "<html>").contains("\"<html>\" is not JSON"));
}

#[test]
fn words_change_only_what_is_written() {
    let door = "words = { 0 = 'shut', 1 = '🚪', 'öl' = '{host}' }";
    for (output, text) in [("0", "shut"), ("1.0", "🚪"), ("ÖL", "{host}"), ("2", "2")] {
        assert_eq!(picked(door, output), text);
    }
    let reading = Reading::from_output("0", &value(door)).unwrap();
    assert!(reading.number() == Some(0.0) && !reading.holds() && !reading.is("shut"));
}

#[test]
fn a_value_is_made_from_another_in_any_order() {
    let values = "f = { value = 'c', scale = 1.8, offset = 32 }\nc = { file = 'a', match = 't=(.*)', scale = 0.001 }";
    assert_eq!(written(values, "{c} {f}", W1_SLAVE), "21.4 70.6");
    // As released, here the name is the built-in value's.
    let shadowing = pages("cpu = { file = 'a' }\nb = { value = 'cpu' }", "");
    assert_eq!(shadowing.values[1].origin, paneld_pages::file::Origin::Cpu);
}

#[test]
fn a_size_keeps_its_unit_with_any_decimals() {
    for (values, row, number, text) in [
        ("", "{memory.used:.1}", 800_067_584.0, "800.1 MB"),
        ("", "{memory.used} {memory.used:.1}", 999.7e6, "1.0 GB 999.7 MB"),
        ("", "{disk.free:.2}", 512.0, "512 B"),
        ("a = { value = 'memory.used', decimals = 2 }", "{a}", 1.234e9, "1.23 GB"),
        ("a = { value = 'memory.used', scale = 1e-6 }", "{a} {a:.0}", 1.234e9, "1234.0 1234"),
    ] {
        let pages = pages(values, row);
        let mut readings = Readings::new(&pages.values);
        let at = pages.used_values()[0];
        readings.latest[at] =
            Reading::in_unit(number, Unit::Bytes).adjusted(&pages.values[at]).unwrap();
        assert_eq!(paneld_pages::fill(&pages.pages[0], &readings)[0].to_string(), text);
    }
}

#[test]
fn each_value_gets_the_last_line_that_speaks_of_it_however_the_output_is_cut() {
    let values = [value("every = 1"), value("match = '^a (.*)'"), value("json = 'b'")];
    let output = "a 1\na 2\r\n{\"b\": \"é\"}\n{\"c\": 4}\n\n7\nbegun";
    for length in 1..output.len() {
        let mut lines = Lines::default();
        let mut latest = [const { None }; 3];
        for readings in
            output.as_bytes().chunks(length).filter_map(|part| lines.feed(part, &values))
        {
            for (latest, read) in latest.iter_mut().zip(readings) {
                if let Ok(read) = read {
                    *latest = Some(read);
                }
            }
        }
        assert!(
            latest.iter().zip(["7", "2", "é"]).all(|(read, text)| read.as_ref().unwrap().is(text))
        );
    }
}

#[test]
fn a_line_over_the_limit_is_refused_whole_and_the_next_counts() {
    let mut lines = Lines::default();
    let values = [value("every = 1")];
    assert_eq!(lines.feed(&vec![b'7'; MAX_OUTPUT], &values), None);
    assert!(
        matches!(&lines.feed(b"7", &values).unwrap()[..], [Err(Miss::Unusable(why))] if why.contains("1 MiB"))
    );
    assert_eq!(
        (lines.feed(b"77", &values), lines.feed(b"7\n", &values), lines.has_partial_line()),
        (None, None, false)
    );
    assert!(lines.feed(b"8\n", &values).unwrap()[0].as_ref().unwrap().is("8"));
}

#[test]
fn a_failure_is_tried_again_soon_and_then_less_often() {
    let mut schedule = Schedule::default();
    let every = 900 * SECOND;
    let mut read = |has_failed| {
        let now = schedule.due(every);
        schedule.begin(now, now.since_origin());
        schedule.end(now, has_failed, None);
        now.since_origin().as_secs()
    };
    let times = [true, true, true, true, false, true, true, false].map(&mut read);
    assert_eq!(times, [0, 2, 6, 14, 30, 900, 902, 906]);
    let later: Vec<_> = (0..20).map(|_| read(true)).collect();
    assert_eq!(later[19] - later[18], 900);
}

#[test]
fn a_reading_is_stale_only_if_nothing_has_wanted_the_next() {
    let mut schedule = Schedule::default();
    schedule.begin(Moment::ZERO, Duration::ZERO);
    schedule.end(Moment::ZERO + 8 * SECOND, false, None);
    assert!(
        !schedule.is_stale(SECOND, Moment::ZERO + 9 * SECOND)
            && schedule.is_stale(SECOND, Moment::ZERO + 11 * SECOND)
    );
    assert!(
        !schedule.is_stale(60 * SECOND, Moment::ZERO + 50 * SECOND) && schedule.lead() > 8 * SECOND
    );
}

#[test]
fn a_line_that_should_be_json_and_is_not_is_never_passed_over() {
    let read = Lines::default().feed(b"{\"b\": 1}\nunavailable\n", &[value("json = 'b'")]);
    assert!(matches!(read.unwrap()[..], [Err(Miss::Garbled(_))]));
}
