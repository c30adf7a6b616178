//! What a wrong configuration is told, and what an oddly saved one means.

use paneld::config::{Config, PROFILES};

use crate::support::{MODELS, cog, cog_text};

const TFT: &str = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO5'\nlvds = 'GPIO6'\n";

#[track_caller]
fn assert_refused(text: &str, place: &str, remedy: &str) {
    let message = Config::parse("p.toml", text).unwrap_err().0;
    assert!(
        message.starts_with(&format!("p.toml:{place}")) && message.contains(remedy),
        "{message}"
    );
}

#[test]
fn a_wrong_value_is_named_with_its_line_and_remedy() {
    for (line, remedy) in [
        ("fsp = 30", "did you mean `fps`?"),
        ("fps = 121", "from 1 to 120"),
        ("fps = '30'", "the text \"30\" will not do"),
        ("fps = 29.5", "a whole number"),
        ("repair_seconds = nan", "a number from 0"),
        ("rotate = 45", "0, 90, 180 or 270"),
        ("scale = 'fti'", "is not known"),
        ("crop = [0, 0, 200, 64]", "within the framebuffer's 128x64"),
        ("crop = [1, 2]", "needs 4 numbers"),
        ("column_offset = 5", "from 0 to 4"),
        ("spi_hz = 8000000", "to 4000000"),
        ("volume = 48", "raise_voltage_limit_to"),
        ("volts = 12.0", "the model's own"),
        ("brightness = 0", "from 1 to 100"),
        ("led_enable = '16'", "\"GPIO25\""),
        ("led_enable = 'gpio25'", "GPIO25 is also cog.front.rs (p.toml:4)"),
        ("led_enable = '!pinctrl-bcm2711:24'", "GPIO24 is also cog.front.reset"),
        ("pwm = 'pwmchip0'", "\"pwmchip0:0\""),
        ("source = \"\\u001b[2J\"", "\"\\u{1b}[2J\""),
    ] {
        let key = line.split(' ').next().unwrap();
        assert_refused(&cog_text(MODELS[0], line), &format!("7: cog.front.{key}: "), remedy);
    }
    for (line, remedy) in [
        ("t2_ms = 29", "from 30 to 48"),
        ("t9_ms = 51", "from 0 to 48"),
        ("t11_ms = 999", "from 1000"),
        ("t3_limits_ms = [1, inf]", "the model's own"),
        ("pwm_hz = 199", "from 200 to 30000"),
        ("bits = 7", "6 or 8"),
        ("flip_x = true", "`rl`"),
    ] {
        let key = line.split(' ').next().unwrap();
        assert_refused(&format!("{TFT}{line}"), &format!("5: tft.main.{key}: "), remedy);
    }
}

#[test]
fn a_wrong_shape_is_named_too() {
    assert_refused(
        &cog_text("MI12864J-G7", ""),
        "2: cog.front.model",
        "did you mean \"MI12864J-G-7\"?",
    );
    assert_refused(&cog_text("MI0650DT-1", ""), "2: cog.front.model", "[tft.NAME]");
    assert_refused("\n[cog.a]\nmodel = 'MI9632A-G'", "2: cog.a.spi", "spi = \"/dev/spidev0.0\"");
    assert_refused("[cog.a-b]", "1: cog.a-b", "A-Z, a-z, 0-9 and _");
    assert_refused("[cog]\nmodel = 'x'", "2:", "[cog.NAME]");
    assert_refused("[cog.a]\nmodel = MI9632A-G", "2:", "text in quotes");
    assert_refused("[cog.a]\nmodel = \u{201c}x\u{201d}", "2:", "typographic");
    assert_refused(
        &(cog_text(MODELS[0], "") + &TFT.replace("main", "front")),
        "7: tft.front",
        "rename",
    );
    let second = "[cog.b]\nmodel = 'MI10065A-G'\nspi = '/dev/spidev0.0'\nrs = 'GPIO1'";
    assert_refused(&cog_text(MODELS[0], second), "9: cog.b.spi", "give both panels a `cs`");
}

#[test]
fn only_a_raised_limit_allows_more_voltage() {
    let drive = |more| cog(MODELS[0], more).module.drive;
    assert_eq!((drive("ratio = 5").normal, drive("ratio = 5").highest), (27, 34));
    assert_eq!(drive("volume = 50\nraise_voltage_limit_to = 10").highest, 55);
    assert_refused(&cog_text(MODELS[0], "ratio = 7\nvolume = 40"), "8: cog.front.volume", "9.50 V");
}

#[test]
fn files_as_people_save_them_mean_the_same() {
    let clean = cog_text(MODELS[0], "# Grüße\n") + TFT;
    let crlf = clean.replace('\n', "\r\n");
    let forms: [Vec<u8>; 5] = [
        format!("\u{feff}{clean}").into(),
        crlf.clone().into(),
        format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.chars().map(|c| c as u8).collect(),
        clean.to_lowercase().into(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.toml");
    for form in forms {
        std::fs::write(&path, form).unwrap();
        assert_eq!(Config::load(&path).unwrap().panels, Config::parse("", &clean).unwrap().panels);
    }
    std::fs::write(&path, [cog_text(MODELS[0], "source = '/run/").as_bytes(), b"\xfc'"].concat())
        .unwrap();
    assert!(Config::load(&path).unwrap_err().0.contains("save the file as UTF-8"));
}

#[test]
fn every_profile_file_is_built_in_and_valid() {
    assert_eq!(
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/panels")).unwrap().count(),
        PROFILES.len()
    );
    for profile in &PROFILES {
        assert_eq!(paneld::sim::config_for(profile.model).unwrap().panels[0].model, profile.model);
    }
}

#[test]
fn the_manuals_and_the_packages_examples_are_valid() {
    let pages =
        [include_str!("../../../docs/configuration.md"), include_str!("../../../docs/wiring.md")];
    for example in pages.iter().flat_map(|page| page.split("```toml\n").skip(1)) {
        assert!(
            !Config::parse("manual", example.split("```").next().unwrap())
                .unwrap()
                .panels
                .is_empty()
        );
    }
    let packaged = include_str!("../../../debian/paneld.toml");
    assert!(Config::parse("package", packaged).unwrap().panels.is_empty());
    let examples = packaged.lines().filter(|line| !line.starts_with("# "));
    let enabled: String = examples.flat_map(|line| [line.trim_start_matches('#'), "\n"]).collect();
    assert_eq!(Config::parse("package", &enabled).unwrap().panels.len(), 2);
}

#[test]
fn another_lvds_panel_is_only_data() {
    let limits = "t2_limits_ms = [5, 20]\nt9_limits_ms = [0, 20]\nt11_limits_ms = [500, inf]\n"
        .to_owned()
        + &(3..=8).map(|t| format!("t{t}_limits_ms = [1, inf]\n")).collect::<String>();
    let text = TFT.replace("MI0650DT-1", "custom") + "width = 800\nheight = 600\n" + &limits;
    let timing = Config::parse("", &text).unwrap().panels[0].tft().unwrap().timing;
    assert_eq!(timing[paneld::tft::Interval::T11].aim.as_millis(), 500);
    assert_eq!(timing.vdd_rise.as_millis(), 5);
}
