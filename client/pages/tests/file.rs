//! What a wrong `pages.toml` is told.

use paneld_pages::file::{BUILT_IN, Pages};

#[test]
fn a_mistake_is_named_with_its_line_and_remedy() {
    let page = "[[page]]\nrows = ['a']\n";
    for (text, line, remedy) in [
        (String::new(), 1, "`[[page]]`"),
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
        include_str!("../../../docs/pages.md").split("```toml\n").skip(1).collect();
    assert!(!examples.is_empty());
    for example in examples {
        Pages::parse("manual", example.split("```").next().unwrap()).unwrap();
    }
}

#[test]
fn the_file_of_each_release_opens_whole() {
    let text = include_str!("../../../tests/inputs/release-0.3.0/pages.toml");
    let Pages { pages, alerts, .. } = Pages::parse("0.3.0", text).unwrap();
    assert_eq!((pages[0].rows.len(), pages[1].rows.len(), alerts[0].above), (3, 2, Some(90.0)));
}
