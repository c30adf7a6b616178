//! Tests of the alerts in `pages.toml`, with the real daemon's keys, notices and idle timeout.

use paneld_tests::{OLED, Process, Service, wait_until};

use crate::pages::{row_picture, start_pages};
use crate::raw::RawConnection;

/// The line of `pages.toml` that defines the value `level`, which [`set_level`] changes.
const LEVEL_VALUE: &str = "values.level = { file = 'level', every = 0.2 }\n";
/// An alert for `pages.toml` that fires while `level` is above 90.
const TANK_ALERT: &str = "{ value = 'level', above = 90, text = 'Tank at {level} %' }";

/// The `panelctl` commands that each hide an alert for the time that `hold_seconds` sets in
/// `pages.toml`.
const DISMISSING_COMMANDS: [&str; 5] =
    ["press next", "press key3", "clear", "clear --all", "clear --name pages-alert-1"];

/// Writes the file from which the pages read the value `level`.
fn set_level(service: &Service, level: u32) {
    service.home.write_atomically("level", format!("{level}\n"));
}

/// Returns the picture that a 128x64 OLED shows for a notice with `text`. This starts a separate
/// daemon to render it.
pub fn notice_picture(text: &str) -> Vec<u8> {
    let service = Service::start(&[OLED]);
    service.client.cog().unwrap().show_text(text, None).unwrap();
    service.snapshot()
}

/// Sets the value `level` to 95, starts `panelctl pages`, waits until the alert "Tank at 95 %"
/// shows, and returns the process. `pages_toml` must contain [`TANK_ALERT`], and gets
/// [`LEVEL_VALUE`] put before it.
fn start_pages_with_alert(service: &Service, pages_toml: &str) -> Process {
    set_level(service, 95);
    let pages = start_pages(service, &format!("{LEVEL_VALUE}{pages_toml}"));
    service.wait_for_glass(&notice_picture("Tank at 95 %"));
    pages
}

/// Returns a `pages.toml` with two pages and the tank's alert, which stays dismissed for
/// `hold_seconds`.
fn two_pages_with_alert(hold_seconds: u32) -> String {
    format!(
        "seconds = 3600\nhold_seconds = {hold_seconds}
        page = [{{ rows = ['one'] }}, {{ rows = ['two'] }}]\nalert = [{TANK_ALERT}]"
    )
}

#[test]
fn any_key_or_clear_dismisses_an_alert_without_turning_the_page() {
    let service = Service::start(&[OLED]);
    for command in DISMISSING_COMMANDS {
        let mut pages = start_pages_with_alert(&service, &two_pages_with_alert(3600));
        service.panelctl(command).assert_success();
        service.wait_for_glass(&row_picture("one"));
        pages.stop();
    }
}

#[test]
fn a_dismissed_alert_comes_back() {
    let service = Service::start(&[OLED, "repair_seconds = 0"]);
    let alert = notice_picture("Tank at 95 %");
    let _pages = start_pages_with_alert(&service, &two_pages_with_alert(3));
    for command in DISMISSING_COMMANDS {
        // The page is uncovered only briefly. The frame counter records that this has happened.
        let frames_before = service.frames_sent();
        service.panelctl(command).assert_success();
        wait_until("the alert has gone", || service.frames_sent() > frames_before);
        wait_until("the alert is back", || service.settled_picture() == alert);
    }
}

#[test]
fn a_cleared_alert_stays_dismissed_while_its_value_changes_and_keys_turn_the_pages() {
    let service = Service::start(&[OLED]);
    let text = format!(
        "hold_seconds = 3600\npage = [{{ rows = ['{{level}}'] }}, {{ rows = ['two'] }}]\nalert = [{TANK_ALERT}]"
    );
    let _pages = start_pages_with_alert(&service, &text);
    service.panelctl("clear").assert_success();
    for level in 96..99 {
        set_level(&service, level);
        service.wait_for_glass(&row_picture(&level.to_string()));
    }
    service.panelctl("press next").assert_success();
    service.wait_for_glass(&row_picture("two"));
}

#[test]
fn an_alert_survives_a_restart_and_keys_or_a_clear_that_are_meant_for_another_notice() {
    let mut service = Service::start(&[OLED]);
    let _pages =
        start_pages_with_alert(&service, &format!("hold_seconds = 3600\nalert = [{TANK_ALERT}]"));
    service
        .run_script(
            "panelctl text --priority 11 Over; panelctl press next; sleep 0.5; panelctl clear",
        )
        .assert_success();
    service.run_script("panelctl press presence; sleep 0.5").assert_success();
    set_level(&service, 96);
    service.wait_for_glass(&notice_picture("Tank at 96 %"));
    service.restart();
    set_level(&service, 97);
    service.wait_for_glass(&notice_picture("Tank at 97 %"));
    service.reconfigure(&[&OLED.replace("i2c-1", "i2c-2")]);
    service.run_script("rm level").assert_success();
    service.wait_for_glass(&notice_picture("⚠ level: the reading is missing"));
}

#[test]
fn a_lasting_alert_lets_the_panel_go_idle_even_if_its_text_changes_and_a_new_alert_wakes_it() {
    let service = Service::start(&[OLED, "idle_seconds = 2\nidle_brightness = 5"]);
    let is_idle = || service.client.cog().unwrap().status().unwrap().cog().unwrap().idle;
    let pages_toml = |extra_alerts: &str| {
        format!(
            "seconds = 0.5\npage = [{{ rows = ['{{level}} {{time:%S}}'] }}]
            alert = [{extra_alerts}{TANK_ALERT}, {{ value = 'level', above = 80, text = 'High' }}]"
        )
    };
    let _pages = start_pages_with_alert(&service, &pages_toml(""));
    let [high, changed, full] = ["High", "Tank at 96 %", "Full"].map(notice_picture);
    wait_until("the panel is idle", is_idle);
    let assert_idle_until_shown = |picture: &[u8]| {
        wait_until("the alert shows", || {
            let is_shown = service.glass() == picture;
            assert!(is_idle());
            is_shown
        });
    };
    set_level(&service, 96);
    for picture in [&high, &changed, &high] {
        assert_idle_until_shown(picture);
    }
    let edited = pages_toml("{ value = 'level', is = 100, text = 'Full' }, ")
        .replace("'High'", "'Very high'");
    service.home.write("pages.toml", format!("{LEVEL_VALUE}{edited}"));
    assert_idle_until_shown(&notice_picture("Very high"));

    // The panel is awake for only two seconds, but the signal that announces it stays queued.
    let mut changes = RawConnection::connect(&service).record_property_changes();
    set_level(&service, 100);
    changes.wait_for("Idle", false);
    service.wait_for_glass(&full);
}
