//! The alerts of `pages.toml`, with the real daemon's keys, notices and idle time.

use paneld_tests::{OLED, Process, Service, wait_until};

use crate::pages::{row_picture, start_pages};

const LEVEL: &str = "values.level = { file = 'level', every = 0.2 }\n";
const TANK: &str = "{ value = 'level', above = 90, text = 'Tank at {level} %' }";

fn set_level(service: &Service, level: u32) {
    service.run_script(&format!("echo {level} >new; mv new level")).assert_success();
}

/// What the daemon makes of this text.
pub fn notice_picture(text: &str) -> Vec<u8> {
    let service = Service::start(&[OLED]);
    service.client.cog().unwrap().show_text(text, None).unwrap();
    service.snapshot()
}

fn start_pages_with_alert(service: &Service, text: &str) -> Process {
    set_level(service, 95);
    let pages = start_pages(service, &format!("{LEVEL}{text}"));
    service.wait_for_glass(&notice_picture("Tank at 95 %"));
    pages
}

#[test]
fn any_key_or_clear_puts_an_alert_aside_and_it_comes_back() {
    let (service, tank) = (Service::start(&[OLED]), notice_picture("Tank at 95 %"));
    let text = format!(
        "seconds = 3600\nhold_seconds = 3\npage = [{{ rows = ['one'] }}, {{ rows = ['two'] }}]\nalert = [{TANK}]"
    );
    let _pages = start_pages_with_alert(&service, &text);
    for command in
        ["press next", "press key3", "clear", "clear --all", "clear --name pages-alert-1"]
    {
        service.panelctl(command).assert_success();
        service.wait_for_glass(&row_picture("one"));
        service.wait_for_glass(&tank);
    }
}

#[test]
fn a_cleared_alert_stays_aside_though_its_figure_changes_and_keys_turn_the_pages() {
    let service = Service::start(&[OLED]);
    let text = format!(
        "hold_seconds = 3600\npage = [{{ rows = ['{{level}}'] }}, {{ rows = ['two'] }}]\nalert = [{TANK}]"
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
fn what_is_meant_for_another_notice_or_lost_in_a_restart_leaves_it_up() {
    let mut service = Service::start(&[OLED]);
    let _pages =
        start_pages_with_alert(&service, &format!("hold_seconds = 3600\nalert = [{TANK}]"));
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
fn a_lasting_alert_lets_the_panel_go_idle_whatever_becomes_of_it_and_a_new_one_wakes_it() {
    let service = Service::start(&[OLED, "idle_seconds = 2\nidle_brightness = 5"]);
    let is_idle = || service.client.cog().unwrap().status().unwrap().cog().unwrap().idle;
    let text = |more: &str| {
        format!(
            "seconds = 0.5\npage = [{{ rows = ['{{level}} {{time:%S}}'] }}]\nalert = [{more}{TANK}, {{ value = 'level', above = 80, text = 'High' }}]"
        )
    };
    let _pages = start_pages_with_alert(&service, &text(""));
    let [high, changed, full] = ["High", "Tank at 96 %", "Full"].map(notice_picture);
    wait_until("it is idle", is_idle);
    let stays_idle_until = |picture: &[u8]| {
        wait_until("it shows", || {
            let shows = service.glass() == picture;
            assert!(is_idle());
            shows
        });
    };
    set_level(&service, 96);
    [&high, &changed, &high].into_iter().for_each(|picture| stays_idle_until(picture));
    let edited =
        text("{ value = 'level', is = 100, text = 'Full' }, ").replace("'High'", "'Very high'");
    service.home.write("pages.toml", format!("{LEVEL}{edited}"));
    stays_idle_until(&notice_picture("Very high"));
    set_level(&service, 100);
    wait_until("it wakes", || !is_idle());
    service.wait_for_glass(&full);
}
