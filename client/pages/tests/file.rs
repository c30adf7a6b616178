//! Tests the parsing of `pages.toml`, and the error messages for mistakes in it.

use paneld_pages::file::{BUILT_IN, Condition, MenuItem, Pages};

#[test]
fn a_mistake_is_named_with_its_line_and_remedy() {
    let page = "[[page]]\nrows = ['a']\n";
    let value = |keys: &str| format!("values.a = {{ {keys} }}\n{page}");
    for (text, line, remedy) in [
        (String::new(), 1, "`[[page]]`"),
        ("[[menu]]\nrun = ['a']".into(), 1, "`text = "),
        ("[[menu]]\ntext = 'a'\nrun = 'mpc stop'".into(), 3, "without a shell"),
        ("[[menu]]\ntext = 'a'\ncommand = ['b']".into(), 3, "called `run`"),
        ("[[menu]]\ntext = 'a'\nmax = 5".into(), 1, "`run = "),
        ("[[menu]]\ntext = 'a'\nrun = ['b']\nmin = 200".into(), 1, "over the least"),
        ("[[menu]]\ntext = 'a'\nrun = ['b']\nstep = 0".into(), 4, "over 0"),
        ("[[menu]]\ntext = 'a'\nrun = ['b']\nvalue = 'host'".into(), 4, "not a number"),
        ("[[menu]]\ntext = 'a'\nrun = ['b']\nitems = [{ text = 'c' }]".into(), 3, "only opens"),
        ("[[menu]]\ntext = 'a'\nitems = ['b']".into(), 3, "a list like"),
        ("[[menu]]\ntext = 'a'\nitems = [\n{ text = '{nosuch}' }]".into(), 4, "no value"),
        ("[keys]\na = ['mpc play']".into(), 2, "[\"mpc\", \"play\"]"),
        ("[keys]\na.long = ['b']".into(), 2, "\"a long\""),
        ("[keys]\nmenu_title = 'a'".into(), 2, "above the first table"),
        ("[keys]\na = 'mpc toggle'".into(), 2, "without a shell"),
        ("[keys]\n'a double' = ['b']".into(), 2, "NAME long"),
        ("[keys]\n'clockwise long' = ['b']".into(), 2, "no long press"),
        ("[keys]\na = { run = ['b'], timout = 3 }".into(), 2, "timeout"),
        (format!("second = 3\n{page}"), 1, "seconds"),
        (format!("seconds = 0\n{page}"), 1, "from 0.2"),
        ("[page]\nrows = ['a']".into(), 1, "double brackets"),
        ("[[page]]\nname = 'a'".into(), 1, "`rows = "),
        ("[[page]]\nrows = [\n'a',\n'{temprature}']".into(), 4, "temperature"),
        ("[[page]]\nrows = ['{host']".into(), 2, "{{ for the sign"),
        ("[[page]]\nrows = ['{time:%Q}']".into(), 2, "man strftime"),
        ("[[page]]\nrows = ['{cpu:%H}']".into(), 2, "{cpu:.1}"),
        ("[[page]]\nrows = [{ bar = 'host' }]".into(), 2, "not a number"),
        ("[[page]]\nrows = [{ bar = 'cpu', max = 0 }]".into(), 2, "over the `min`"),
        ("[[page]]\nrows = [{ text = 'a', bar = 'cpu' }]".into(), 2, "does not take this"),
        ("[[page]]\nrows = [{ text = 'a', size = 'huge' }]".into(), 2, "\"large\""),
        (format!("[values]\na = {{ command = 'mpc current' }}\n{page}"), 2, "without a shell"),
        (format!("[values]\na = {{ file = 'a', command = ['b'] }}\n{page}"), 2, "just one of"),
        (format!("{page}[[alert]]\nvalue = 'cpu'"), 3, "`above = 90`"),
        (format!("{page}[[alert]]\nvalue = 'cpu'\nabove = 1\npriority = 0"), 6, "from 1"),
        (value("file = 'a', match = '(a'"), 1, "no regular expression"),
        (value(r"file = 'a', match = '(a)\1'"), 1, "backreferences"),
        (value(r#"file = 'a', match = "(\d)""#), 1, "single quotes"),
        (value("file = 'a', ok_status = [0]"), 1, "only a command"),
        (value("command = ['a'], ok_status = 3"), 1, "[0, 3]"),
        (value("command = ['a'], max_age = 3"), 1, "has an age"),
        (value("follow = ['a'], every = 3"), 1, "as it comes"),
        (value("file = 'a', every = '5 weeks'"), 1, "\"5m\""),
        (value("file = 'a', words = { 0.5 = 'b' }"), 1, "\"0.5\" = "),
        (value("value = 'host', json = 'b'"), 1, "has output"),
        (value("value = 'a'"), 1, "made from itself"),
        (format!("values = {{ a.value = 'b', b.value = 'a' }}\n{page}"), 1, "made from itself"),
        (format!("values = {{ tank.file = 'a', b.value = 'tnak' }}\n{page}"), 1, "\"tank\"?"),
        ("[[page]]\nrows = [{ bar = 'cpu', left = 'a' }]".into(), 2, "label"),
        ("[[page]]\nrows = [{ text = 'a', cut = true, scroll = true }]".into(), 2, "remove one"),
        ("[[page]]\nwhen = 'time'\nrows = ['a']".into(), 2, "no reading"),
        ("[[alert]]\nvalue = 'disk'\nbelow = '10 GB'".into(), 3, "\"disk.free\""),
        ("[[alert]]\nvalue = 'traffic'\nabove = '10 Mb/s'".into(), 3, "\"10 GB\""),
        ("[[alert]]\nvalue = 'host'\nabove = 1".into(), 2, "not a number"),
        ("[[alert]]\nvalue = 'cpu'\nis = 1\nabove = 1".into(), 4, "does not take this"),
        ("[[alert]]\nvalue = 'cpu'\nmissing = false".into(), 1, "nothing would raise it"),
        (
            value("file = 'a', words.1 = 'open'") + "[[alert]]\nvalue = 'a'\nis = 'open'",
            6,
            "write \"1\"",
        ),
        ("[[page]]\nrows = [“a”]".into(), 2, "typographic"),
    ] {
        let message = Pages::parse("p.toml", &text).unwrap_err().0;
        assert!(
            message.starts_with(&format!("p.toml:{line}: ")) && message.contains(remedy),
            "{message}"
        );
    }
}

#[test]
fn the_built_in_pages_and_the_manuals_examples_are_right() {
    assert_eq!(Pages::parse("built in", BUILT_IN).unwrap().pages.len(), 6);
    let examples: Vec<_> =
        concat!(include_str!("../../../docs/pages.md"), include_str!("../../../docs/menus.md"))
            .split("```toml\n")
            .skip(1)
            .collect();
    assert!(!examples.is_empty());
    for example in examples {
        Pages::parse("manual", example.split("```").next().unwrap()).unwrap();
    }
}

#[test]
fn the_file_of_release_0_3_0_opens_whole() {
    let text = include_str!("../../../tests/inputs/release-0.3.0/pages.toml");
    let Pages { pages, alerts, .. } = Pages::parse("0.3.0", text).unwrap();
    assert_eq!((pages[0].rows.len(), pages[1].rows.len()), (3, 2));
    assert_eq!(alerts[0].condition, Condition::OutOfBounds { above: Some(90.0), below: None });
    assert!(!alerts[0].takes_turns && !alerts[0].holds_if_missing && alerts[0].delay.is_zero());
}

#[test]
fn the_file_of_release_0_4_0_opens_whole() {
    let text = include_str!("../../../tests/inputs/release-0.4.0/pages.toml");
    let Pages { pages, alerts, menu, keys, values, hold, .. } =
        Pages::parse("0.4.0", text).unwrap();
    assert_eq!((pages[0].rows.len(), pages[1].rows.len()), (3, 2));
    assert_eq!(values[pages[1].when.unwrap()].name, "song");
    assert_eq!(hold.as_secs(), 60);
    assert_eq!(alerts[0].condition, Condition::OutOfBounds { above: Some(90.0), below: None });
    assert!(alerts[0].takes_turns);
    assert_eq!(alerts[0].delay.as_secs(), 10);
    assert_eq!((menu.len(), MenuItem::all(&menu).len()), (3, 5));
    assert!(menu[0].task().unwrap().number.is_some());
    assert!(menu[2].task().unwrap().needs_confirmation);
    assert_eq!(keys.len(), 5);
    assert!(keys.iter().any(|binding| binding.key == "a" && binding.is_long));
}

#[test]
fn times_and_sizes_are_taken_as_panelctl_has_them() {
    let text = "seconds = '500ms'\nhold_seconds = '2m'\nvalues.a = { file = 'a', every = '1h', max_age = '48h' }
        alert = [{ value = 'a', missing = true, for = '1.5m' }]";
    let Pages { turn, hold, values, alerts, .. } = Pages::parse("p", text).unwrap();
    let times = [turn, hold, values[0].every, values[0].max_age.unwrap(), alerts[0].delay];
    assert_eq!(times.map(|time| time.as_secs_f64()), [0.5, 120.0, 3600.0, 172_800.0, 90.0]);
    for (value, written, number) in [
        ("disk.free", "10 GB", 1e10),
        ("memory.free", "512MiB", 536_870_912.0),
        ("traffic", "1.5 MB/s", 1.5e6),
        ("traffic.up", "20 KB/s", 2e4),
        ("uptime", "5m", 300.0),
    ] {
        let pages =
            Pages::parse("p", &format!("alert = [{{ value = '{value}', below = '{written}' }}]"));
        assert_eq!(
            pages.unwrap().alerts[0].condition,
            Condition::OutOfBounds { above: None, below: Some(number) }
        );
    }
}
