//! Reads the configuration file, `paneld.toml`, and checks all of it before any device is opened.
#![forbid(unsafe_code)]

mod backlight;
mod bus;
mod cog;
mod conflicts;
mod examples;
mod hints;
mod idle;
mod input;
mod keys;
mod model_hints;
mod module;
mod pi_header;
mod pin;
mod profile;
pub mod section;
mod source;
mod tft;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use backlight::{DimmerDevice, LightConfig};
pub use bus::{Bus, i2c_number, spi_numbers};
pub use cog::CogConfig;
pub use conflicts::{BusPin, bus_pin_warnings, bus_pins};
pub use examples::{config_for, list_models, module_for};
pub use input::DeviceName;
pub use keys::{Key, Knob};
pub use module::keys as module_keys;
use paneld_core::Fault;
use paneld_core::idle::{Activity, IdleRules};
use paneld_core::picture::{Rotation, Size};
use paneld_core::user_text::{decode, quoted};
pub use pi_header::{PWM_PINS, PwmPin, header_pin, pwm_pin};
pub use pin::{LAST_HEADER_GPIO, LineName, Pin, PwmChannel, is_header_chip};
pub use profile::{PROFILES, Profile, find_profile};
use section::{Document, Section};
pub use section::{Located, Place};
pub use source::SourceConfig;
pub use tft::{PanelPower, TftConfig, VideoLimits};
use toml::de::DeTable;

/// The configuration file that is read unless `--config` names another.
pub const DEFAULT_PATH: &str = "/etc/paneld/paneld.toml";
/// The largest file that is read as a configuration. A larger one is an error.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// A whole configuration file that has been parsed and checked.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// The panels, in the order of the file.
    pub panels: Vec<PanelConfig>,
    /// The text that was parsed, converted to UTF-8.
    pub text: String,
}

/// The settings of one panel, from its `[cog.NAME]` or `[tft.NAME]` table.
#[derive(Clone, Debug, PartialEq)]
pub struct PanelConfig {
    /// The `NAME` in the table's header.
    pub name: String,
    /// The name of the built-in model in its proper spelling, or `custom`.
    pub model: &'static str,
    /// Whether the panel is configured to start switched on.
    pub power_on: bool,
    /// The backlight's dimmer, enable pin and brightness.
    pub light: LightConfig,
    /// The rules for dimming or darkening the panel when it is idle, or `None` if it never is.
    pub idle: Option<IdleRules>,
    /// The push buttons that are wired to GPIO lines.
    pub keys: Vec<Key>,
    /// The rotary encoder that is wired to GPIO lines, if there is one.
    pub knob: Option<Knob>,
    /// The Linux input devices that belong to this panel.
    pub input: Vec<Located<DeviceName>>,
    /// The settings that depend on whether the panel is a small LCD or OLED, or a TFT.
    pub kind: Kind,
    /// Warnings about settings that are valid but may be mistakes.
    cautions: Vec<Located<String>>,
}

/// The kind of a panel, with the settings that only that kind has. A COG (chip-on-glass) stands for
/// any small LCD or OLED.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// A small LCD or OLED, whose picture paneld sends over SPI or I2C.
    Cog(Box<CogConfig>),
    /// A TFT, of which paneld controls only the power sequence and the backlight.
    Tft(Box<TftConfig>),
}

impl PanelConfig {
    /// Returns the settings of a small LCD or OLED, or `None` if the panel is a TFT.
    pub fn cog(&self) -> Option<&CogConfig> {
        match &self.kind {
            Kind::Cog(cog) => Some(cog),
            Kind::Tft(_) => None,
        }
    }

    /// Returns the settings of a TFT, or `None` if the panel is a small LCD or OLED.
    pub fn tft(&self) -> Option<&TftConfig> {
        match &self.kind {
            Kind::Cog(_) => None,
            Kind::Tft(tft) => Some(tft),
        }
    }

    /// Returns the panel's size in dots. For a small LCD or OLED this is the size after rotation.
    pub fn size(&self) -> Size {
        match &self.kind {
            Kind::Cog(cog) => cog.size(),
            Kind::Tft(tft) => tft.size,
        }
    }

    /// Returns whether the panel has any light that paneld can dim or switch. An OLED's own light
    /// counts.
    pub fn has_backlight(&self) -> bool {
        let has_vled = self.tft().is_some_and(|tft| tft.vled.is_some());
        let is_oled = self.cog().is_some_and(|cog| cog.module.emits_light());
        has_vled || is_oled || self.light.dimmer.is_some() || self.light.enable.is_some()
    }

    /// Returns whether the panel's light has levels between on and off.
    pub fn can_dim(&self) -> bool {
        self.light.dimmer.is_some() || self.cog().is_some_and(|cog| cog.module.emits_light())
    }

    /// Returns whether a running panel can change from these settings to `other` without being
    /// powered down and created again. That requires the same name, model and display hardware, and
    /// the same backlight settings apart from the brightness.
    pub fn can_become(&self, other: &Self) -> bool {
        let is_same_hardware = match (&self.kind, &other.kind) {
            (Kind::Cog(old), Kind::Cog(new)) => {
                old.module == new.module
                    && old.bus == new.bus
                    && old.reset == new.reset
                    && old.size() == new.size()
            }
            (Kind::Tft(old), Kind::Tft(new)) => {
                // Only the timing and the video settings may differ.
                **old == TftConfig { timing: old.timing, video: old.video.clone(), ..*new.clone() }
            }
            _ => false,
        };
        // Of the light's settings, only the brightness may differ.
        let light = LightConfig { brightness: self.light.brightness, ..other.light.clone() };
        self.name == other.name
            && self.model == other.model
            && self.light == light
            && is_same_hardware
    }

    /// Returns whether `activity` wakes the panel when it is idle (dimmed or dark). Returns false
    /// if it has no idle rules.
    pub fn wakes_on(&self, activity: Activity) -> bool {
        self.idle.as_ref().is_some_and(|idle| idle.wake_on.contains(&activity))
    }

    /// Returns the warnings about this panel's settings that are valid but may be mistakes.
    pub fn cautions(&self) -> impl Iterator<Item = Fault> {
        self.cautions.iter().map(|caution| caution.place.fault(&caution.value))
    }

    /// Returns the GPIO lines that paneld drives for this panel.
    pub fn output_pins(&self) -> Vec<&Located<Pin>> {
        let kind_pins: Vec<_> = match &self.kind {
            Kind::Cog(cog) => cog.bus.pins().into_iter().chain(&cog.reset).collect(),
            Kind::Tft(tft) => {
                let power = tft.power.iter().flat_map(|power| [&power.vdd, &power.lvds]);
                power.chain(&tft.vled).chain(tft.straps.iter().map(|strap| &strap.pin)).collect()
            }
        };
        kind_pins.into_iter().chain(&self.light.enable).collect()
    }

    /// Returns the GPIO lines of the panel's keys and knob.
    pub fn input_pins(&self) -> Vec<&Located<Pin>> {
        let knob = self.knob.iter().flat_map(|knob| &knob.pins);
        self.keys.iter().map(|key| &key.pin).chain(knob).collect()
    }

    /// Returns all of the panel's GPIO lines, with the outputs first.
    pub fn pins(&self) -> Vec<&Located<Pin>> {
        [self.output_pins(), self.input_pins()].concat()
    }
}

impl Config {
    /// Reads, parses and checks the configuration file at `path`.
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let remedy = "write a configuration with `sudo panelctl setup`, name a readable one with --config, or try `paneld --simulate`, which needs none";
        Self::parse(&path.display().to_string(), &read_text(path, remedy)?)
    }

    /// Returns the warnings about settings that are valid but may be mistakes: those of each panel,
    /// and then any clashes over pins.
    pub fn cautions(&self) -> Vec<Fault> {
        let panel_warnings = self.panels.iter().flat_map(PanelConfig::cautions);
        let pin_warnings =
            self.panels.iter().flat_map(|panel| bus_pin_warnings(&self.panels, panel));
        panel_warnings.chain(pin_warnings).collect()
    }

    /// Parses and checks the configuration in `text`, and returns the first error that it finds.
    /// `file` is the name to show in errors.
    pub fn parse(file: &str, text: &str) -> Result<Self, Fault> {
        let document = Document { file, text };
        let root = DeTable::parse(text).map_err(|error| syntax_fault(document, &error))?;
        let mut sections = panel_sections(document, root.get_ref())?;
        sections.sort_by_key(|section| section.offset);

        let mut panels: Vec<PanelConfig> = Vec::new();
        for mut section in sections {
            if panels.iter().any(|panel| panel.name == section.name) {
                return Err(section.fault("", "another panel has this name; rename one of them"));
            }
            panels.push(read_panel(&mut section)?);
        }
        conflicts::check_conflicts(&panels)?;
        Ok(Self { panels, text: text.into() })
    }
}

/// Reads a file of up to 1 MiB in UTF-8, UTF-16 or UTF-32, and converts its line ends to line
/// feeds. If it cannot be read, the error ends with `remedy`.
pub fn read_text(path: &Path, remedy: &str) -> Result<String, Fault> {
    let file = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|opened| opened.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Fault(format!("{file}: {error}; {remedy}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Fault(format!("{file}: over 1 MiB, so not a configuration; check the path")));
    }
    Ok(decode(&bytes))
}

/// Converts a TOML syntax error into an error that quotes the line and suggests a remedy.
pub fn syntax_fault(document: Document<'_>, error: &toml::de::Error) -> Fault {
    let offset = error.span().map_or(0, |span| span.start);
    let line = document.text.lines().nth(document.line_index(offset)).unwrap_or_default();
    let remedy = if line.contains(char::REPLACEMENT_CHARACTER) {
        "it holds bytes that are not UTF-8, so save the file as UTF-8"
    } else if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}', '\u{a0}']) {
        "retype its typographic quotes or no-break spaces as plain ones"
    } else if line.contains('"') && error.message().contains("escape") {
        "put text that has a backslash in single quotes"
    } else {
        "write each key once, as `key = value`, with text in quotes"
    };
    let location = document.file_and_line(offset);
    Fault(format!("{location}: {} in {}; {remedy}", error.message(), quoted(line.trim())))
}

/// Returns a section for each `[cog.NAME]` and `[tft.NAME]` table in `root`. Anything else at the
/// top level is an error.
fn panel_sections<'a>(
    document: Document<'a>,
    root: &'a DeTable<'a>,
) -> Result<Vec<Section<'a>>, Fault> {
    let fault_at =
        |offset, problem: String| Fault(format!("{}: {problem}", document.file_and_line(offset)));
    let mut sections = Vec::new();
    for (key, panels) in root {
        let offset = key.span().start;
        let quoted_key = quoted(key.get_ref());
        let Some(kind) = ["cog", "tft"].into_iter().find(|kind| key.get_ref() == kind) else {
            let problem = format!(
                "{quoted_key} is not a kind of panel; settings go under [cog.NAME] for any small LCD or \
                 OLED, or [tft.NAME]"
            );
            return Err(fault_at(offset, problem));
        };
        let missing_name = || {
            let problem =
                format!("the panel needs a name; write [{kind}.NAME], such as [{kind}.front]");
            fault_at(offset, problem)
        };
        for (name, table) in panels.get_ref().as_table().ok_or_else(missing_name)? {
            let offset = name.span().start;
            let name = name.get_ref().as_ref();
            let is_array_of_tables = table
                .get_ref()
                .as_array()
                .is_some_and(|items| items.iter().any(|item| item.get_ref().is_table()));
            if is_array_of_tables {
                return Err(fault_at(offset, format!("write [{kind}.NAME] with single brackets")));
            }
            let table = table.get_ref().as_table().ok_or_else(missing_name)?;
            sections.push(Section::new(document, kind, name, offset, table));
        }
    }
    Ok(sections)
}

/// Returns every key that a table of the given `kind`, `cog` or `tft`, may have.
fn allowed_keys(kind: &str) -> Vec<String> {
    let (kind_keys, generated_keys) = match kind {
        "cog" => ([cog::KEYS, bus::KEYS, &module::keys(), source::KEYS].concat(), Vec::new()),
        _ => (tft::KEYS.to_vec(), tft::timing_and_limit_keys()),
    };
    let fixed_keys =
        [&["model", "power_on", "input"], backlight::KEYS, idle::KEYS, keys::KEYS, &kind_keys]
            .concat();
    fixed_keys.into_iter().map(String::from).chain(generated_keys).collect()
}

/// Checks the name of a panel, which becomes part of a D-Bus object path and of a file name. The
/// error says which names are allowed.
pub fn check_panel_name(name: &str) -> Result<(), &'static str> {
    let is_name_char = |c: char| c.is_ascii_alphanumeric() || c == '_';
    if (1..=32).contains(&name.len()) && name.chars().all(is_name_char) {
        return Ok(());
    }
    Err("name the panel with 1 to 32 of A-Z, a-z, 0-9 and _")
}

/// Reads and checks one panel's table, after attaching its model's built-in settings to `section`.
fn read_panel(section: &mut Section<'_>) -> Result<PanelConfig, Fault> {
    check_panel_name(section.name).map_err(|why| section.fault("", why))?;
    let keys = allowed_keys(section.kind);
    section.refuse_unknown_keys(&keys.iter().map(String::as_str).collect::<Vec<_>>())?;
    let model = profile::apply(section)?;
    let power_on = section.flag("power_on")?.unwrap_or(true);
    let mut cautions = Vec::new();
    let (rotation, kind) = match section.kind {
        "cog" => {
            let cog = cog::read(section, &mut cautions)?;
            (cog.rotation, Kind::Cog(Box::new(cog)))
        }
        _ => (Rotation::None, Kind::Tft(Box::new(tft::read(section, &mut cautions)?))),
    };
    let mut panel = PanelConfig {
        name: section.name.into(),
        model,
        power_on,
        light: backlight::read(section)?,
        idle: idle::read(section)?,
        keys: keys::read(section, rotation)?,
        knob: keys::read_knob(section)?,
        input: input::read(section)?,
        kind,
        cautions,
    };
    if panel.cog().is_some_and(|cog| cog.module.emits_light()) {
        let reason = "an OLED has no backlight, and `brightness` dims it as it is";
        section.refuse(&["pwm", "backlight", "led_enable", "needs_backlight", "sn3218"], reason)?;
    }
    if panel.tft().is_some_and(|tft| tft.power.is_none()) && !panel.has_backlight() {
        let remedy = "give it `vled`, `pwm`, `backlight` or `led_enable`";
        return Err(section.fault("vdd", format!("this leaves paneld nothing to switch; {remedy}")));
    }
    panel.cautions.extend(backlight::check(section, &panel)?);
    panel.cautions.extend(idle::check(section, &panel)?);
    Ok(panel)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_names_every_key() {
        let manual = include_str!("../../docs/configuration.md");
        for key in [super::allowed_keys("cog"), super::allowed_keys("tft")].concat() {
            assert!(manual.contains(&format!("`{key}`")), "{key}");
        }
    }
}
