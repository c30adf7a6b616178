//! Sample panel configurations for the tests of several crates. Each crate uses only some of them.
#![allow(dead_code)]

use paneld_config::{CogConfig, Config, PanelConfig};

/// The names of four built-in LCD models that the tests use as samples.
pub const MODELS: [&str; 4] = ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"];

/// Returns the configuration text of a COG panel named `front` on SPI. The extra settings in `more`
/// start on line 7.
pub fn cog_text(model: &str, more: &str) -> String {
    format!(
        "[cog.front]\nmodel = '{model}'\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'\n{more}"
    )
}

/// Returns the configuration text of a COG panel named `front` on I2C. The extra settings in `more`
/// start on line 7.
pub fn i2c_text(model: &str, more: &str) -> String {
    format!("[cog.front]\nmodel = '{model}'\ni2c = '/dev/i2c-1'\n\n\n\n{more}")
}

/// Parses the configuration `text`, and returns its first panel's COG settings. Panics if the text
/// is invalid or that panel is a TFT.
pub fn parse_cog(text: &str) -> CogConfig {
    panel(text).cog().unwrap().clone()
}

/// Parses the configuration `text`, and returns its first panel. Panics if the text is invalid.
pub fn panel(text: &str) -> PanelConfig {
    Config::parse("test.toml", text).unwrap().panels.remove(0)
}

/// Returns the parsed settings of a `model` on SPI, with the extra settings in `more`.
pub fn cog(model: &str, more: &str) -> CogConfig {
    parse_cog(&cog_text(model, more))
}

/// The configuration text of a TFT named `main`, which is four lines long.
pub const TFT: &str = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO5'\nlvds = 'GPIO6'\n";

/// Asserts that parsing `text` fails with a message that starts with `p.toml:` and `place` (the
/// position of the mistake, starting with its line number), and contains the text `remedy`.
#[track_caller]
pub fn assert_refused(text: &str, place: &str, remedy: &str) {
    let message = Config::parse("p.toml", text).unwrap_err().0;
    assert!(
        message.starts_with(&format!("p.toml:{place}")) && message.contains(remedy),
        "{message}"
    );
}
