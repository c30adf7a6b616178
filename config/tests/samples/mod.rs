//! Sample panels for the tests of several crates, each of which uses only some.
#![allow(dead_code)]

use paneld_config::{CogConfig, Config, PanelConfig};

pub const MODELS: [&str; 4] = ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"];

/// A COG named `front`; `more` starts on line 7.
pub fn cog_text(model: &str, more: &str) -> String {
    format!(
        "[cog.front]\nmodel = '{model}'\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'\n{more}"
    )
}

/// Likewise on I2C.
pub fn i2c_text(model: &str, more: &str) -> String {
    format!("[cog.front]\nmodel = '{model}'\ni2c = '/dev/i2c-1'\n\n\n\n{more}")
}

pub fn cog_of(text: &str) -> CogConfig {
    panel(text).cog().unwrap().clone()
}

pub fn panel(text: &str) -> PanelConfig {
    Config::parse("test.toml", text).unwrap().panels.remove(0)
}

pub fn cog(model: &str, more: &str) -> CogConfig {
    cog_of(&cog_text(model, more))
}

pub const TFT: &str = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO5'\nlvds = 'GPIO6'\n";

#[track_caller]
pub fn assert_refused(text: &str, place: &str, remedy: &str) {
    let message = Config::parse("p.toml", text).unwrap_err().0;
    assert!(
        message.starts_with(&format!("p.toml:{place}")) && message.contains(remedy),
        "{message}"
    );
}
