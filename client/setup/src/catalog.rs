//! Describes the built-in models by what a user can see on the desk, and holds each one's warnings.

use paneld_config::{Bus, Profile, config_for, find_profile};

/// Pairs of a model and its description.
pub type Catalog = [(&'static str, &'static str)];

/// The OLEDs that are not HATs, with the most common first.
pub const OLEDS: &Catalog = &[
    ("SSD1306-128x64", "0.96 inch"),
    ("SSD1306-128x32", "0.91 inch, a narrow strip"),
    ("SH1106-128x64", "1.3 inch"),
    ("SSD1309-128x64", "1.54 or 2.42 inch"),
    ("SH1107-128x128", "1.5 inch or 1.12 inch, square"),
    ("SSD1327-128x128", "1.5 inch, square, with greys"),
    ("SSD1322-256x64", "2.8 to 5.5 inch, with greys"),
    ("SSD1322-256x64-ZJY", "2.7 inch, with greys, marked ZJY"),
    ("SSD1305-128x32", "2.23 inch"),
    ("SSD1315-128x64", "0.96 inch, sold as SSD1315"),
    ("SH1107-64x128", "1.3 inch, sold as SH1107"),
    ("SSD1306-96x16", "0.69 inch"),
    ("SSD1306-64x48", "0.66 inch"),
    ("SSD1306-64x32", "0.49 inch"),
    ("SSD1306-72x40", "0.42 inch"),
];

/// The LCDs that are not HATs.
pub const LCDS: &Catalog = &[
    ("MI12864J-G-7", "Multi-Inno, 128x64"),
    ("MI10656A-G-2", "Multi-Inno, 106x56"),
    ("MI10065A-G", "Multi-Inno, 100x65"),
    ("MI9632A-G", "Multi-Inno, 96x32"),
    ("ST7567-128x64", "Any ST7567 board, 128x64"),
    ("UC1701-128x64", "Mini 12864, 128x64"),
    ("adafruit-st7565", "Adafruit, 128x64"),
    ("NHD-C12864", "Newhaven, 128x64"),
    ("NHD-C12832", "Newhaven, 128x32"),
    ("DOGM128", "EA DOG, 128x64"),
    ("DOGL128", "EA DOG, 128x64, large"),
    ("DOGM132", "EA DOG, 132x32"),
    ("DOGS102", "EA DOG, 102x64"),
];

/// The boards that plug onto a Pi's header.
pub const HATS: &Catalog = &[
    ("adafruit-pioled", "Adafruit PiOLED"),
    ("adafruit-oled-bonnet", "Adafruit OLED Bonnet"),
    ("waveshare-1.3-oled-hat", "Waveshare 1.3 inch OLED HAT"),
    ("pimoroni-gfx-hat", "Pimoroni GFX HAT"),
];

/// Returns the models of `catalog` as the choices of a question: each one's label and profile.
pub fn choices(catalog: &Catalog) -> Vec<(String, &'static Profile)> {
    let choice = |(model, description): &(&str, &str)| {
        Some((format!("{description:34}{model}"), find_profile(model).ok()?))
    };
    catalog.iter().filter_map(choice).collect()
}

/// Returns true if the model's controller can be connected to I2C.
pub fn has_i2c(profile: &Profile) -> bool {
    profile.controller().is_some_and(|controller| !controller.i2c_addresses.is_empty())
}

/// Returns true if the model is a HAT whose display is on I2C.
pub fn is_i2c_hat(profile: &Profile) -> bool {
    let Ok(config) = config_for(profile.model) else { return false };
    let mut cogs = config.panels.iter().filter_map(|panel| panel.cog());
    profile.is_hat() && cogs.any(|cog| matches!(cog.bus, Bus::I2c { .. }))
}

/// The numbers of the pins of a bare glass, which has no labels.
pub struct GlassPins {
    pub ground: u8,
    pub supply: u8,
    pub data: u8,
    pub clock: u8,
    pub rs: u8,
    pub reset: u8,
    pub select: u8,
}

/// Returns the pin numbers in the datasheet of `model`, or `None` if its pins have labels.
pub fn glass_pins(model: &str) -> Option<GlassPins> {
    let [ground, supply, data, clock, rs, reset, select] = match model {
        "MI12864J-G-7" | "MI10656A-G-2" => [13, 14, 15, 16, 17, 18, 19],
        "MI10065A-G" => [12, 13, 14, 15, 16, 17, 18],
        "MI9632A-G" => [7, 4, 6, 5, 3, 1, 2],
        _ => return None,
    };
    Some(GlassPins { ground, supply, data, clock, rs, reset, select })
}

/// Returns true if a Pi's 3.3 V is too much for the supply and the inputs of `model`.
pub fn needs_lower_supply(model: &str) -> bool {
    model == "MI10656A-G-2"
}

/// Returns what a user must know before wiring `model` to SPI.
pub fn warnings(model: &str) -> &'static [&'static str] {
    match model {
        "MI12864J-G-7" => &[
            "This module shows nothing without its backlight, which takes 3.1 V and at most 80 mA.",
        ],
        "MI10656A-G-2" => &[
            "WARNING: This module runs on 3.0 V (2.8 to 3.2), and no input may be higher than its \
             supply. Do not wire it straight to the header: it needs a 3.0 V regulator, and a level \
             shifter on every signal.",
            "Its backlight takes 4.2 V.",
        ],
        "MI10065A-G" => &[
            "Its backlight, if it has one, is on its pins 19 (+) and 20. The white one takes 40 mA \
             at 3.2 V, and at most 50 mA.",
            "The standard version works only from 0 to 50 °C.",
        ],
        "MI9632A-G" => &[
            "Its chip select is taken to be active high, so it goes to a GPIO of its own, and not \
             to CE0. Pull it down with 10 kΩ.",
            "Resistors on its pin 13 set its 7.5 V; see its datasheet.",
        ],
        "SSD1322-256x64" | "SSD1322-256x64-ZJY" => {
            &["Many of these boards come set for a parallel bus. Set the jumpers to 4-wire SPI."]
        }
        _ => &[],
    }
}

#[cfg(test)]
mod tests {
    use paneld_config::PROFILES;

    use super::*;

    #[test]
    fn every_small_display_is_offered_once() {
        let catalogs = [OLEDS, LCDS, HATS];
        let mut offered: Vec<&str> = catalogs.concat().iter().map(|(model, _)| *model).collect();
        offered.sort_unstable();
        let cogs = PROFILES.iter().filter(|profile| profile.kind == "cog");
        let mut built_in: Vec<&str> = cogs.map(|profile| profile.model).collect();
        built_in.sort_unstable();
        assert_eq!(offered, built_in);
    }
}
