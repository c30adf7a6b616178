//! Editing a configuration file that the user has written.

use std::path::Path;

use paneld_config::DEFAULT_PATH;

use crate::machine::{BACKUP, DROP_IN, Machine};
use crate::setup;

/// The table that setup adds for an SSD1306 at 0x3C, without its header.
const NEW_TABLE: &str = "model = \"SSD1306-128x64\"\ni2c = \"/dev/i2c-1\"\nshift_seconds = 60\n";
/// A file with two panels, of which one has the name that setup likes to give.
const TWO_PANELS: &str = "\
# The kiosk.
[tft.main]   # the large one
model = 'MI0650DT-1'
vdd   = 'GPIO26'  # load switch
lvds  = 'GPIO27'

[cog.front]
model = 'DOGM128'
spi = '/dev/spidev0.0'
rs = 'GPIO25'
# fps = 10";

#[test]
fn a_new_table_is_appended_and_nothing_else_moves() {
    let mut machine = Machine::pi().with_config(TWO_PANELS).with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.text(DEFAULT_PATH), format!("{TWO_PANELS}\n\n[cog.front2]\n{NEW_TABLE}"));
    assert_eq!(machine.text(BACKUP), TWO_PANELS);
    machine.assert_pages_start_at_boot_on("front2");
}

#[test]
fn the_pages_can_stay_on_the_other_display_and_a_new_panel_can_be_named() {
    let mut machine = Machine::pi().with_config(TWO_PANELS).with_oled(0x3c, 6);
    setup(&mut machine, "--panel lid", &[("should show the status pages", "front")]).succeeded();
    assert_eq!(machine.panel("lid").model, "SSD1306-128x64");
    machine.assert_pages_start_at_boot_on("front");
}

#[test]
fn declining_the_pages_for_a_second_display_keeps_them_working_on_the_first() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    setup(&mut machine, "--model DOGM128", &[("status pages now", "n")])
        .succeeded()
        .printed("panelctl --panel front2 text");
    machine.assert_pages_start_at_boot_on("front");

    let edited = machine.text(DROP_IN).replace("front\n", "front --page tank\nNice=5\n");
    machine.files.insert(DROP_IN.into(), edited.clone().into_bytes());
    setup(&mut machine, "--panel front2 --yes", &[]).succeeded();
    assert_eq!(machine.text(DROP_IN), edited.replace("front", "front2"));
}

#[test]
fn the_user_is_told_what_else_the_daemon_will_do() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    let text = machine.text(DEFAULT_PATH)
        + "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO26'\nlvds = 'GPIO27'\n";
    machine.files.insert(DEFAULT_PATH.into(), text.into_bytes());
    setup(&mut machine, "", &[("start main too, the MI0650DT-1", "n")]).failed_with("as you asked");
    assert_eq!(machine.loaded.panels.len(), 1);

    machine.is_off = true;
    setup(&mut machine, "--yes", &[]).succeeded().printed("Switch front on").printed("Done.");
}

#[test]
fn another_model_keeps_a_slow_clock_and_the_comments_in_a_list() {
    let before = "[cog.a]\nmodel = 'SSD1327-128x128'\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\n\
        grey_table = [1, 3, 5, 7, 9, 11, 14,  # measured\n 17, 21, 26, 32, 38, 46, 54, 63]\nspi_hz = 500000\n";
    let mut machine = Machine::pi().with_config(before);
    setup(&mut machine, "--panel a --model SH1107-128x128 --yes", &[]).succeeded();
    assert!(machine.text(DEFAULT_PATH).contains("14,  # measured\n# 17,"));
    assert_eq!(machine.panel("a").cog().unwrap().module.spi_hz, 500_000);

    let mut machine = Machine::pi().with_config(before.replace("500000", "4000000"));
    setup(&mut machine, "--panel a --model MI9632A-G --yes", &[]).succeeded();
    assert_eq!(machine.panel("a").cog().unwrap().module.spi_hz, 2_200_000);
}

#[test]
fn a_correction_keeps_every_comment_even_of_a_key_that_it_removes() {
    let before = "\
[cog.oled]  # on the lid
# Bought in May.
model = 'SH1106-128x64'  # probably
i2c = '/dev/i2c-1'
# It was off by two.
column_offset = 0  # was 2
current = 0x40
shift_seconds = 0  # no shifting, please

[cog.oled.keys]  # two buttons
next = 'GPIO5'
# The end.
";
    let after = "\
[cog.oled]  # on the lid
# It was off by two.
#column_offset = 0  # was 2
# Bought in May.
model = \"SSD1306-128x64\"  # probably
i2c = '/dev/i2c-1'
shift_seconds = 0  # no shifting, please
rotate = 180

[cog.oled.keys]  # two buttons
next = 'GPIO5'
# The end.
";
    let mut machine = Machine::pi().with_config(before).with_oled(0x3c, 6);
    let answers = [("What do you see?", "noise"), ("What do you see?", "upside down")];
    setup(&mut machine, "", &answers).succeeded().printed("- current = 0x40");
    assert_eq!(machine.text(DEFAULT_PATH), after);
    assert_eq!(machine.text(BACKUP), before);
    assert_eq!(machine.writes().len(), 0);
}

#[test]
fn inline_tables_and_dotted_keys_can_be_extended_and_edited() {
    for before in [
        "cog = { a = { model = 'SH1106-128x64', i2c = '/dev/i2c-1', column_offset = 4 } }  # note\n",
        "[cog]\na = { model = 'SH1106-128x64', i2c = '/dev/i2c-1', column_offset = 4 }  # note\n",
        "cog.a.model = 'SH1106-128x64'\ncog.a.column_offset = 4  # note\ncog.a.i2c = '/dev/i2c-1'\n",
        "[cog]\na.model = 'SH1106-128x64'\n# note\na.column_offset = 4\na.i2c = '/dev/i2c-1'\n",
    ] {
        let mut machine = Machine::pi().with_config(before).with_oled(0x3c, 6);
        setup(&mut machine, "", &[("What do you see?", "noise")]).succeeded();
        setup(&mut machine, "--model DOGM128 --yes", &[]).succeeded();
        assert_eq!(machine.panel("a").model, "SSD1306-128x64");
        assert_eq!(machine.panel("front").model, "DOGM128");
        assert!(machine.text(DEFAULT_PATH).contains("# note"), "{}", machine.text(DEFAULT_PATH));
    }
}

#[test]
fn line_endings_a_byte_order_mark_and_a_code_page_are_kept() {
    let table = format!("\n[cog.front]\n{NEW_TABLE}");
    for (before, added) in [
        (&b"\xef\xbb\xbf# Gr\xc3\xbc\xc3\x9fe\r\n"[..], table.replace('\n', "\r\n")),
        (b"# Gr\xfc\xdfe \x80\n", table.clone()),
    ] {
        let mut machine = Machine::pi().with_config(before).with_oled(0x3c, 6);
        setup(&mut machine, "--yes", &[]).succeeded();
        assert_eq!(machine.files[Path::new(DEFAULT_PATH)], [before, added.as_bytes()].concat());
    }
}

#[test]
fn utf_16_becomes_utf_8_and_its_backup_is_exact() {
    let before: Vec<u8> = "\u{feff}# Grüße\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut machine = Machine::pi().with_config(&before).with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    assert!(machine.files[Path::new(DEFAULT_PATH)].starts_with("# Grüße\n".as_bytes()));
    assert_eq!(machine.files[Path::new(BACKUP)], before);
}

#[test]
fn an_earlier_backup_is_never_overwritten() {
    let mut machine = Machine::pi().with_config("# first\n").with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).succeeded();
    let second = machine.text(DEFAULT_PATH);
    setup(&mut machine, "--model SH1106-128x64 --yes", &[]).succeeded();
    assert_eq!(machine.panel("front").model, "SH1106-128x64");
    assert_eq!(machine.text(BACKUP), "# first\n");
    assert_eq!(machine.text(&format!("{BACKUP}.2")), second);
}

#[test]
fn a_missing_file_is_created_and_an_invalid_one_is_left_alone() {
    let mut machine = Machine::pi().with_daemon_stopped().with_oled(0x3c, 6);
    machine.files.remove(Path::new(DEFAULT_PATH));
    setup(&mut machine, "--yes", &[]).succeeded();
    assert_eq!(machine.text(DEFAULT_PATH), format!("[cog.front]\n{NEW_TABLE}"));
    machine.assert_pages_start_at_boot_on("front");

    let mut machine = Machine::pi().with_config("[cog.a]\nmodle = 'x'\n").with_oled(0x3c, 6);
    setup(&mut machine, "--yes", &[]).failed_with("paneld.toml:2: cog.a.modle");
    assert_eq!(machine.changes, [] as [String; 0]);
}

#[test]
fn an_edit_by_someone_else_is_not_overwritten() {
    let mut machine = Machine::pi().with_oled(0x3c, 6);
    machine.concurrent_edit = Some("fps = 10\n");
    setup(&mut machine, "", &[("What do you see?", "noise")])
        .failed_with("was edited while setup")
        .printed(&format!("run setup again. The old file is kept as {BACKUP}"));
    assert_eq!(machine.panel("front").cog().unwrap().fps, 10);
    assert!(machine.files.contains_key(Path::new(BACKUP)));
}
