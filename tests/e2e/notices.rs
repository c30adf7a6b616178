//! Tests of how notices stack, through `panelctl` and the library.

use std::time::Duration;

use paneld_client::{Align, Error, Notice, TextStyle};
use paneld_core::picture::Size;
use paneld_core::text::render;
use paneld_tests::{COG, Service, wait_until};

/// Returns the picture that a 128x64 LCD shows for `text` in the default style.
fn text_picture(text: &str) -> Vec<u8> {
    render(text, Size::new(128, 64)).pixels().into()
}

#[test]
fn an_alert_outlasts_updates_and_what_was_below_returns() {
    let service = Service::start(&[COG]);
    for (arguments, shown) in [
        ("text idle", "idle"),
        ("text --name alert --priority 5 Fire", "Fire"),
        ("text busy", "Fire"),
        ("text --name alert --priority 5 Flood", "Flood"),
        ("qr --name code --priority 1 x", "Flood"),
        ("clear --name code", "Flood"),
        ("clear --name alert", "busy"),
        ("text --name low --priority -1 low", "busy"),
        ("clear", "low"),
    ] {
        service.panelctl(arguments).assert_success();
        assert!(service.settled_picture() == text_picture(shown), "{arguments}");
    }
    service.panelctl("text --name brief --timeout 200ms brief").assert_success();
    wait_until("the brief notice is gone", || {
        service.panelctl("status").assert_success().contains("notices 1")
    });
    service.wait_for_glass(&text_picture("low"));
    service.panelctl("clear --all").assert_success();
    assert_eq!(service.settled_picture(), [0; 128 * 64]);
}

#[test]
fn the_library_posts_named_notices_and_the_error_states_their_limit() {
    let service = Service::start(&[COG]);
    let panel = service.client.cog().unwrap();
    let style = TextStyle::default().font("6x10").align(Align::Right);
    for n in 0..16 {
        let notice = Notice::named(format!("n{n}")).priority(n).timeout(Duration::from_secs(600));
        assert_eq!(panel.post_text(&notice, "\u{e000}", &style).unwrap().missing, ['\u{e000}']);
    }
    let refused = panel.post_picture(&Notice::named("more"), panel.size(), &[0; 128 * 64]);
    assert!(matches!(refused, Err(Error::LimitExceeded(why)) if why.contains("16")));
    panel.post_text(&Notice::named("n3"), "again", &style).unwrap();
    panel.show_text("a released call always has room", None).unwrap();
    assert_eq!(panel.notices().unwrap()[0], ("n15".into(), 15));
    assert_eq!(panel.statistics().unwrap().notices, 17);
    let refused = panel.post_text(&Notice::default(), "x", &style.font("6x11"));
    assert!(matches!(refused, Err(Error::InvalidArgument(why)) if why.contains("6x10")));
}

#[test]
fn a_line_scrolls_on_after_panelctl_has_gone() {
    let service = Service::start(&[COG]);
    service.panelctl("text --scroll a line that is far too long for the panel").assert_success();
    for _ in 0..3 {
        let before = service.settled_picture();
        wait_until("the line moves", || service.settled_picture() != before);
    }
}
