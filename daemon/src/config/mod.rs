//! The configuration file. All of it is checked here, before any device is opened.

mod cog;
mod light;
mod module;
mod pin;
mod profile;
mod section;
mod source;
mod tft;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use cog::CogConfig;
pub use light::{DimmerDevice, LightConfig};
pub use pin::{Line, Pin, PwmChannel};
pub use profile::{PROFILES, find_profile};
use section::{Document, Section};
pub use section::{Located, Place};
pub use source::SourceConfig;
pub use tft::{TftConfig, VideoLimits};
use toml::de::DeTable;

use crate::Fault;
use crate::picture::Size;
use crate::words::{decode, quoted};

pub const DEFAULT_PATH: &str = "/etc/paneld/paneld.toml";
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug, Default)]
pub struct Config {
    /// In the file's order.
    pub panels: Vec<PanelConfig>,
    /// What was parsed, in UTF-8.
    pub text: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PanelConfig {
    pub name: String,
    pub model: &'static str,
    pub power_on: bool,
    pub light: LightConfig,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Cog(Box<CogConfig>),
    Tft(Box<TftConfig>),
}

impl PanelConfig {
    pub fn cog(&self) -> Option<&CogConfig> {
        match &self.kind {
            Kind::Cog(cog) => Some(cog),
            Kind::Tft(_) => None,
        }
    }

    pub fn tft(&self) -> Option<&TftConfig> {
        match &self.kind {
            Kind::Cog(_) => None,
            Kind::Tft(tft) => Some(tft),
        }
    }

    pub fn size(&self) -> Size {
        match &self.kind {
            Kind::Cog(cog) => cog.size(),
            Kind::Tft(tft) => tft.size,
        }
    }

    pub fn has_backlight(&self) -> bool {
        let vled = self.tft().is_some_and(|tft| tft.vled.is_some());
        vled || self.light.dimmer.is_some() || self.light.enable.is_some()
    }

    pub fn pins(&self) -> Vec<&Located<Pin>> {
        let own: Vec<_> = match &self.kind {
            Kind::Cog(cog) => [&cog.rs].into_iter().chain(&cog.reset).chain(&cog.cs).collect(),
            Kind::Tft(tft) => {
                let straps = tft.straps.iter().map(|strap| &strap.pin);
                [&tft.vdd, &tft.lvds].into_iter().chain(&tft.vled).chain(straps).collect()
            }
        };
        own.into_iter().chain(&self.light.enable).collect()
    }
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let file = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|opened| opened.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                Fault(format!(
                    "{file}: {error}; name a readable configuration with --config, or try \
                     `paneld --simulate`, which needs none"
                ))
            })?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Fault(format!(
                "{file}: over 1 MiB, so not a configuration; check the path"
            )));
        }
        Self::parse(&file, &decode(&bytes))
    }

    /// `file` is the name to give in errors.
    pub fn parse(file: &str, text: &str) -> Result<Self, Fault> {
        let document = Document { file, text };
        let root = DeTable::parse(text).map_err(|error| syntax_fault(document, &error))?;
        let mut sections = sections(document, root.get_ref())?;
        sections.sort_by_key(|section| section.offset);

        let mut panels: Vec<PanelConfig> = Vec::new();
        for mut section in sections {
            if panels.iter().any(|panel| panel.name == section.name) {
                return Err(section.fault("", "another panel has this name; rename one of them"));
            }
            panels.push(panel(&mut section)?);
        }
        refuse_sharing(&panels)?;
        Ok(Self { panels, text: text.into() })
    }
}

fn syntax_fault(document: Document<'_>, error: &toml::de::Error) -> Fault {
    let offset = error.span().map_or(0, |span| span.start);
    let line = document.text.lines().nth(document.row(offset)).unwrap_or_default();
    let remedy = if line.contains(char::REPLACEMENT_CHARACTER) {
        "it holds bytes that are not UTF-8, so save the file as UTF-8"
    } else if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}', '\u{a0}']) {
        "retype its typographic quotes or no-break spaces as plain ones"
    } else {
        "write each key once, as `key = value`, with text in quotes"
    };
    let at = document.file_and_line(offset);
    Fault(format!("{at}: {} in {}; {remedy}", error.message(), quoted(line.trim())))
}

fn sections<'a>(document: Document<'a>, root: &'a DeTable<'a>) -> Result<Vec<Section<'a>>, Fault> {
    let misplaced = |offset, key: &str| {
        let at = document.file_and_line(offset);
        let key = quoted(key);
        Fault(format!("{at}: {key} is not a panel; settings go under [cog.NAME] or [tft.NAME]"))
    };
    let mut sections = Vec::new();
    for (key, panels) in root {
        let kind = ["cog", "tft"].into_iter().find(|kind| key.get_ref() == kind);
        let (Some(kind), Some(panels)) = (kind, panels.get_ref().as_table()) else {
            return Err(misplaced(key.span().start, key.get_ref()));
        };
        for (name, table) in panels {
            let (offset, name) = (name.span().start, name.get_ref().as_ref());
            let table = table.get_ref().as_table().ok_or_else(|| misplaced(offset, name))?;
            sections.push(Section { document, kind, name, offset, table, profile: DeTable::new() });
        }
    }
    Ok(sections)
}

fn keys(kind: &str) -> Vec<String> {
    let (own, more) = match kind {
        "cog" => ([cog::KEYS, module::KEYS, source::KEYS].concat(), Vec::new()),
        _ => (tft::KEYS.to_vec(), tft::more_keys()),
    };
    let plain = ["model", "power_on"].iter().chain(light::KEYS).chain(&own);
    plain.map(|key| key.to_string()).chain(more).collect()
}

fn panel(section: &mut Section<'_>) -> Result<PanelConfig, Fault> {
    // The name becomes part of a D-Bus path and of a file's name.
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    if !(1..=32).contains(&section.name.len()) || !section.name.chars().all(plain) {
        return Err(section.fault("", "name the panel with 1 to 32 of A-Z, a-z, 0-9 and _"));
    }
    let keys = keys(section.kind);
    section.refuse_unknown_keys(&keys.iter().map(String::as_str).collect::<Vec<_>>())?;
    let model = profile::apply(section)?;
    Ok(PanelConfig {
        name: section.name.into(),
        model,
        power_on: section.flag("power_on")?.unwrap_or(true),
        kind: match section.kind {
            "cog" => Kind::Cog(Box::new(cog::read(section)?)),
            _ => Kind::Tft(Box::new(tft::read(section)?)),
        },
        light: light::read(section)?,
    })
}

fn refuse_sharing(panels: &[PanelConfig]) -> Result<(), Fault> {
    let mut owners: HashMap<String, &Place> = HashMap::new();
    for panel in panels {
        let pins = panel.pins().into_iter().map(|pin| (pin.identity(), &pin.place));
        let dimmer = panel.light.dimmer.iter().map(|dimmer| match &dimmer.value {
            DimmerDevice::Pwm { channel, .. } => (format!("PWM {channel}"), &dimmer.place),
            DimmerDevice::Kernel(name) => (format!("backlight {name}"), &dimmer.place),
        });
        for (thing, place) in pins.chain(dimmer) {
            if let Some(first) = owners.insert(thing.clone(), place) {
                let first = first.mention();
                return Err(place.fault(format!("{thing} is also {first}; give each its own")));
            }
        }
    }

    let cogs: Vec<&CogConfig> = panels.iter().filter_map(PanelConfig::cog).collect();
    for (i, cog) in cogs.iter().enumerate() {
        let overhears =
            |other: &&&CogConfig| other.spi == cog.spi && (other.cs.is_none() || cog.cs.is_none());
        if let Some(other) = cogs[..i].iter().find(overhears) {
            return Err(cog.spi.place.fault(format!(
                "{} is also {}; use another device, or give both panels a `cs` pin",
                cog.spi.display(),
                other.spi.place.mention()
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_names_every_key() {
        let manual = include_str!("../../../docs/configuration.md");
        for key in [super::keys("cog"), super::keys("tft")].concat() {
            assert!(manual.contains(&format!("`{key}`")), "{key}");
        }
    }
}
