//! Tests the error messages for wrong configurations, and that unusual spellings and encodings are
//! accepted.

mod samples;

use paneld_config::{Bus, Config, PROFILES};
use samples::{MODELS, TFT, assert_refused, cog, cog_text, i2c_text, panel, parse_cog};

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
        ("led_enable = '16'", "\"GPIO16\""),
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
fn a_wrong_model_or_table_is_named_with_its_line_and_remedy() {
    assert_refused(
        &cog_text("MI12864J-G7", ""),
        "2: cog.front.model",
        "did you mean \"MI12864J-G-7\"?",
    );
    assert_refused(&cog_text("MI0650DT-1", ""), "2: cog.front.model", "[tft.NAME]");
    assert_refused("\n[cog.a]\nmodel = 'MI9632A-G'", "2: cog.a.spi", "spi = \"/dev/spidev0.0\"");
    assert_refused("[cog.a-b]", "1: cog.a-b", "A-Z, a-z, 0-9 and _");
    assert_refused("[cog]\nmodel = 'x'", "1:", "[cog.NAME]");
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
fn a_common_mistake_is_refused_with_its_remedy() {
    for (line, remedy) in [
        ("dc = 'GPIO23'", "called `rs`"),
        ("A0 = 'GPIO23'", "called `rs`"),
        ("dc_pin = 'GPIO23'", "called `rs`"),
        ("rst = 'GPIO23'", "called `reset`"),
        ("res = 'GPIO23'", "called `reset`"),
        ("bl = 'GPIO23'", "called `led_enable`"),
        ("rotation = 90", "called `rotate`"),
        ("sda = 'GPIO10'", "the bus brings its own"),
        ("lvds = 'GPIO23'", "only a [tft.NAME]"),
        ("xy = 1", "`man paneld.toml`"),
        (
            "led_enable = 25",
            "\"GPIO25\". That is not the header's pin 25, which is power or ground",
        ),
        ("led_enable = 'pin 12'", "header is \"GPIO18\""),
        ("led_enable = 'BCM25'", "GPIO25 is also cog.front.rs"),
        ("led_enable = '3V3'", "leave out a pin that is tied"),
        ("led_enable = 'pwmchip0:0'", "name it in `pwm`"),
        ("backlight = 'GPIO18'", "`led_enable = "),
        ("backlight = 18", "`led_enable = "),
        ("backlight = 'pwmchip0:0'", "name it in `pwm`"),
        ("pwm = 'GPIO18'", "\"pwmchip0:0\", or on a Pi 5 \"1f00098000.pwm:2\""),
        ("i2c = '/dev/i2c-1'", "the module is on SPI"),
        ("current = 5", "only an OLED"),
        ("dither = 'diffuse'", "panelctl show"),
        ("idle_seconds = 60", "no light to dim"),
        ("idle_brightness = 5", "`idle_seconds = 300`"),
    ] {
        let key = line.split(' ').next().unwrap();
        assert_refused(&cog_text(MODELS[0], line), &format!("7: cog.front.{key}: "), remedy);
    }
    for (line, remedy) in [
        ("address = 0x27", "use 0x3C or 0x3D"),
        ("rs = 'GPIO25'", "on I2C has no use"),
        ("led_enable = 'GPIO18'", "an OLED has no backlight"),
        ("ratio = 3", "only an LCD"),
    ] {
        let key = line.split(' ').next().unwrap();
        assert_refused(&i2c_text("SH1106-128x64", line), &format!("7: cog.front.{key}: "), remedy);
    }
    let with_bus = |bus| format!("[cog.a]\nmodel = 'SSD1306-128x64'\n{bus}");
    for (text, place, remedy) in [
        (
            cog_text("ST7565", ""),
            "2:",
            "a controller, not a model; choose one that has it (DOGL128, DOGM128,",
        ),
        (cog_text("ssd1306", ""), "2:", "(SSD1306-128x64, SSD1306-128x32, SSD1306-64x48,"),
        (i2c_text("DOGM132", ""), "3:", "has no I2C"),
        (with_bus(""), "1:", "`i2c = \"/dev/i2c-1\"`"),
        (with_bus("i2c = 1"), "3:", "like \"/dev/i2c-1\""),
        (with_bus("i2c = '/dev/i2c1'"), "3:", "hyphen"),
        (with_bus("spi = '/dev/i2c-1'"), "3:", "name it in `i2c`"),
        (with_bus("spi = '/dev/spidev0.0'\nrs = 'none'"), "4:", "it is needed"),
        (
            with_bus("i2c = '/dev/i2c-1'\n[cog.b]\nmodel = 'adafruit-pioled'"),
            "4:",
            "0x3C on /dev/i2c-1 is also",
        ),
        ("[oled.a]".into(), "1:", "[cog.NAME] for any small LCD or OLED"),
        ("[[cog]]\nmodel = 'x'".into(), "1:", "[cog.NAME]"),
        ("[[cog.a]]".into(), "1:", "single brackets"),
        (format!("{TFT}video = '/dev/fb0'"), "5:", "\"DPI-1\""),
    ] {
        assert_refused(&text, place, remedy);
    }
}

#[test]
fn an_unambiguous_alternative_spelling_is_accepted() {
    let front = "[cog.front]\nmodel = 'MI12864J-G-7'\nspi = '/dev/spidev0.0'\n";
    for (rs, reset) in
        [("'BCM25'", "'none'"), ("'gpio 25'", "'NC'"), ("'GPIO_25'", "false"), ("'GPIO25'", "-1")]
    {
        let config = panel(&format!("{front}rs = {rs}\nreset = {reset}"));
        let pins: Vec<_> = config.pins().iter().map(|pin| (pin.to_string(), pin.gpio())).collect();
        assert_eq!(pins, [("GPIO25".into(), Some(25))]);
    }
    for (written, meant) in
        [("0x3C", 0x3c), ("0x78", 0x3c), ("'0x7A'", 0x3d), ("'3d'", 0x3d), ("61", 0x3d)]
    {
        let bus = parse_cog(&i2c_text("SSD1306-128x64", &format!("address = {written}"))).bus;
        assert!(matches!(bus, Bus::I2c { address, .. } if address == meant), "{written}");
    }
    for written in ["HDMI-A-1", "card1-HDMI-A-1", "hdmi-1"] {
        let config = panel(&format!("{TFT}video = '{written}'"));
        assert_eq!(config.tft().unwrap().connector.as_ref().unwrap().value, "HDMI-A-1");
    }
}

#[test]
fn a_hat_needs_only_its_model_and_can_be_rewired() {
    let hat = |more: &str| panel(&format!("[cog.hat]\nmodel = {more}"));
    let pins = |more| hat(more).pins().iter().map(|pin| pin.to_string()).collect::<Vec<_>>();
    assert_eq!(pins("'pimoroni-gfx-hat'"), ["GPIO6", "GPIO5"]);
    assert!(hat("'pimoroni-gfx-hat'").has_backlight());
    assert!(!hat("'pimoroni-gfx-hat'\nsn3218 = 'none'").has_backlight());
    assert_eq!(pins("'waveshare-1.3-oled-hat'"), ["GPIO24", "GPIO25"]);
    assert_eq!(pins("'waveshare-1.3-oled-hat'\ni2c = '/dev/i2c-1'"), ["GPIO25"]);
    assert!(matches!(hat("'adafruit-pioled'").cog().unwrap().bus, Bus::I2c { address: 0x3c, .. }));
}

#[test]
fn a_pin_that_a_configured_bus_needs_gets_a_warning() {
    let cautions =
        |more: &str| Config::parse("p.toml", &cog_text(MODELS[1], more)).unwrap().cautions();
    for (pin, role) in [(10, "data"), (11, "clock"), (8, "select")] {
        let found = cautions(&(TFT.replace("GPIO5", &format!("GPIO{pin}")) + "vled = 'GPIO13'"));
        assert!(found[0].0.contains(&format!("tft.main.vdd: on a Pi, GPIO{pin} is SPI0's {role}")));
    }
    assert_eq!(cautions("led_enable = 'GPIO9'"), []);
}

#[test]
fn glass_that_shows_nothing_unlit_gets_a_warning_until_it_has_a_light() {
    let cautions = |text: &str| Config::parse("p.toml", text).unwrap().cautions();
    for (text, place) in [
        (cog_text("MI12864J-G-7", ""), "p.toml:2: cog.front.model"),
        (cog_text("DOGM128", "needs_backlight = true\n"), "p.toml:2: cog.front.model"),
        (TFT.into(), "p.toml:2: tft.main.model"),
    ] {
        let found = cautions(&text);
        assert_eq!(found.len(), 1, "{found:?}");
        assert!(found[0].0.starts_with(place), "{found:?}");
        assert!(found[0].0.contains("shows nothing without its backlight"), "{found:?}");
        assert!(found[0].0.contains("`led_enable = \"none\"`"), "{found:?}");
        for light in [
            "led_enable = 'GPIO23'",
            "led_enable = 'none'",
            "pwm = 'pwmchip0:0'",
            "backlight = 'b'",
        ] {
            assert_eq!(cautions(&format!("{text}{light}")), [], "{light}");
        }
    }
    assert_eq!(cautions(&cog_text("DOGM128", "")), []);

    let unlit = PROFILES.iter().filter(|profile| profile.needs_backlight());
    let models: Vec<_> = unlit.map(|profile| profile.model).collect();
    assert_eq!(models, ["MI0650DT-1", "MI12864J-G-7"]);
}

#[test]
fn only_a_raised_limit_allows_more_voltage() {
    let drive = |more| cog(MODELS[0], more).module.drive;
    assert_eq!((drive("ratio = 5").normal, drive("ratio = 5").highest), (27, 34));
    assert_eq!(drive("volume = 50\nraise_voltage_limit_to = 10").highest, 55);
    assert_refused(&cog_text(MODELS[0], "ratio = 7\nvolume = 40"), "8: cog.front.volume", "9.50 V");
}

#[test]
fn encoding_line_endings_and_case_do_not_change_the_meaning() {
    let clean = cog_text(MODELS[0], "# Grüße\n") + TFT;
    let crlf = clean.replace('\n', "\r\n");
    // The forms are UTF-8 with a BOM, CRLF, UTF-16 with a BOM, Latin-1 and all lower case.
    let forms: [Vec<u8>; 5] = [
        format!("\u{feff}{clean}").into(),
        crlf.clone().into(),
        format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.chars().map(|c| c as u8).collect(),
        clean.to_lowercase().into(),
    ];
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("p.toml");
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
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/panels")).unwrap();
    assert_eq!(files.count(), PROFILES.len());
    for profile in PROFILES {
        assert_eq!(
            paneld_config::config_for(profile.model).unwrap().panels[0].model,
            profile.model
        );
    }
}

/// Checks that no model is ever removed, because an existing configuration that names it must keep
/// loading.
#[test]
fn every_released_model_is_still_built_in() {
    let models = "DOGL128 DOGM128 DOGM132 DOGS102 MI0650DT-1 MI10065A-G MI10656A-G-2 MI12864J-G-7 \
        MI9632A-G NHD-C12832 NHD-C12864 SH1106-128x64 SH1107-128x128 SH1107-64x128 SSD1305-128x32 \
        SSD1306-128x32 SSD1306-128x64 SSD1306-64x32 SSD1306-64x48 SSD1306-72x40 SSD1306-96x16 \
        SSD1309-128x64 SSD1315-128x64 SSD1322-256x64 SSD1322-256x64-ZJY SSD1327-128x128 \
        ST7567-128x64 UC1701-128x64 \
        adafruit-oled-bonnet adafruit-pioled adafruit-st7565 pimoroni-gfx-hat waveshare-1.3-oled-hat";
    for model in models.split(' ') {
        assert!(PROFILES.iter().any(|profile| profile.model == model), "{model}");
    }
}

#[test]
fn examples_in_the_manual_and_the_package_are_valid() {
    let pages = [
        include_str!("../../docs/configuration.md"),
        include_str!("../../docs/wiring.md"),
        include_str!("../../docs/sources.md"),
        include_str!("../../docs/keys-and-idle.md"),
        include_str!("../../docs/tft.md"),
    ];
    for example in pages.iter().flat_map(|page| page.split("```toml\n").skip(1)) {
        let config = Config::parse("manual", example.split("```").next().unwrap()).unwrap();
        assert!(!config.panels.is_empty());
        assert_eq!(config.cautions(), []);
    }
    let packaged = include_str!("../../debian/paneld.toml");
    assert!(Config::parse("package", packaged).unwrap().panels.is_empty());
    // In the packaged file, "# " starts prose and a bare "#" starts a line of an example.
    let examples = packaged.lines().filter(|line| !line.starts_with("# "));
    let enabled: String = examples.flat_map(|line| [line.trim_start_matches('#'), "\n"]).collect();
    assert_eq!(Config::parse("package", &enabled).unwrap().panels.len(), 3);
}

#[test]
fn a_custom_lvds_panel_needs_only_its_size_and_limits() {
    let limits = "t2_limits_ms = [5, 20]\nt9_limits_ms = [0, 20]\nt11_limits_ms = [500, inf]\n"
        .to_owned()
        + &(3..=8).map(|t| format!("t{t}_limits_ms = [1, inf]\n")).collect::<String>();
    let text = TFT.replace("MI0650DT-1", "custom") + "width = 800\nheight = 600\n" + &limits;
    let timing = Config::parse("", &text).unwrap().panels[0].tft().unwrap().timing;
    assert_eq!(timing[paneld_core::tft_sequence::Interval::T11].target.as_millis(), 500);
    assert_eq!(timing.vdd_rise.as_millis(), 5);
}

#[test]
fn no_hint_leads_to_the_wrong_hardware() {
    let error_message =
        |model: &str, more| Config::parse("p.toml", &i2c_text(model, more)).unwrap_err().0;
    let custom = "`model = \"custom\"`, `controller = \"SSD1306\"`, `width = 48` and `height = 64`";
    for (model, more, expected, unexpected) in [
        ("SH1106-128x64", "x_offset = 2", "`column_offset`", "row_offset"),
        ("SH1106-128x64", "y_offset = 2", "`row_offset`", "column_offset"),
        ("SSD1306-128x64", "column_offset = 2", "is an SH1106", "did you mean"),
        ("SH1122", "", "not supported", "did you mean"),
        ("ssd1362-256x64", "", "not supported", "did you mean"),
        ("SSD1351", "", "a colour OLED, which the kernel drives", "did you mean"),
        ("custom", "controller = 'ssd1331'", "a colour OLED", "did you mean"),
        ("ILI9341-320x240", "", "a colour TFT, which the kernel drives", "did you mean"),
        ("ST7789", "", "not supported", "did you mean"),
        ("custom", "controller = 'SSD1325'", "not supported", "did you mean"),
        ("SSD1322-256x64", "", "an SSD1322 has no I2C", "did you mean"),
        ("SH1107-128x64", "", "\"SH1107-64x128\" on its side", "did you mean"),
        ("SH1107-64x128", "directions = 'A1 C8'", "`mirror_x`", "did you mean"),
        ("SH1107-64x128", "remap = 0x51", "only a grey OLED", "did you mean"),
        ("SSD1327-128x128", "dot_width = 2", "front.dot_width", "will not do"),
        ("SSD1327-128x128", "column_offset = 2", "it can only be 0", "0 to 0"),
        ("SH1107-64x128", "row_offset = '0'", "the text", "can only"),
        ("SH1107-64x128", "row_offset = 0x60", "it can only be 0", "0 to 0"),
        ("SSD1322-256x64", "controller = 'SSD1327'", "front.controller: it is too small", "width"),
        ("SSD1327-96x96", "", "`row_offset = 32`", "remap"),
        ("SSD1327-128x128", "com_pins = 2", "no such setting", "did you mean"),
        ("SSD1327-128x128", "remap = 0x55", "most glass takes 0x51", "did you mean"),
        ("SSD1327-128x128", "grey_table = [1, 2]", "needs 15 numbers", "did you mean"),
        ("SSD1306-48x64", "", custom, "128x64"),
        ("SSD1306_128x64", "", "write it \"SSD1306-128x64\"", "custom"),
        ("SSD1036-128x64", "", "did you mean \"SSD1306-128x64\"", "not supported"),
    ] {
        let message = error_message(model, more);
        assert!(message.contains(expected) && !message.contains(unexpected), "{message}");
    }
}

#[test]
fn a_marking_or_a_products_name_gets_the_model_that_it_stands_for() {
    for (name, expected, unexpected) in [
        ("GME12864", "1.3-inch one an \"SH1106-128x64\"", "MI12864"),
        ("GME12864-11", "usually an \"SSD1306-128x64\"", "MI12864"),
        ("GME128128-01-IIC", "\"SH1107-128x128\"", "SSD"),
        ("GM009605v4.3", "\"SSD1306-128x64\"", "did you mean"),
        ("UG-2832HSWEG04", "\"SSD1306-128x32\"", "128x64"),
        ("GMG12864-06D", "`controller = \"ST7565R\"`", "MI12864"),
        ("MKS Mini 12864", "\"UC1701-128x64\"", "MI12864"),
        ("LCD1602", "does not drive", "did you mean"),
        ("pioled", "did you mean \"adafruit-pioled\"?", "bonnet"),
        ("Pi OLED", "did you mean \"adafruit-pioled\"?", "bonnet"),
        ("OLED Bonnet", "did you mean \"adafruit-oled-bonnet\"?", "pioled"),
        ("gfxhat", "did you mean \"pimoroni-gfx-hat\"?", "waveshare"),
        ("Waveshare 1.3", "did you mean \"waveshare-1.3-oled-hat\"?", "SH1106"),
        ("ZJY", "did you mean \"SSD1322-256x64-ZJY\"?", "SSD1327"),
        ("EA DOGM128W-6", "did you mean \"DOGM128\"?", "DOGL128"),
        ("NHD-C12832A1Z-FSW", "did you mean \"NHD-C12832\"?", "C12864"),
        ("0.96 SH1106 I2C", "controller are SH1106-128x64", "SSD1306"),
        ("JMD0.96D-1", "usually an \"SSD1306-128x64\"", "did you mean"),
        ("1,3 inch OLED", "usually an \"SH1106-128x64\"", "waveshare"),
        ("Waveshare 1.5 OLED", "\"SSD1327-128x128\" or \"SH1107-128x128\"", "hat"),
        ("ZJY 1.5", "\"SSD1327-128x128\"", "SSD1322"),
        ("ZJY 2.7 inch", "\"SSD1322-256x64-ZJY\"", "SSD1327"),
        ("2.8 TFT", "`paneld --models`", "OLED"),
        ("1.54 e-Paper", "`paneld --models`", "OLED"),
        ("JLX12864G", "differ in their controller", "did you mean"),
        ("OLED 128x32", "\"SSD1306-128x32\"", "128x64"),
        ("MI12864K-G-7", "did you mean \"MI12864J-G-7\"?", "differ"),
        ("OLED", "model; `paneld --models`", "adafruit"),
    ] {
        let message = Config::parse("p.toml", &i2c_text(name, "")).unwrap_err().0;
        assert!(message.contains(expected) && !message.contains(unexpected), "{message}");
    }
}

#[test]
fn custom_glass_of_a_known_size_gets_its_column_offset() {
    for (width, height, column) in
        [(64, 48, 32), (64, 32, 32), (72, 40, 28), (96, 16, 0), (80, 48, 0)]
    {
        let glass = format!("controller = 'SSD1306'\nwidth = {width}\nheight = {height}");
        assert_eq!(parse_cog(&i2c_text("custom", &glass)).module.column_offset, column);
    }
}
