//! The settings that survive a restart.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::brightness::Fade;
use paneld_core::clock::Moment;
use paneld_core::words::decode;
use serde::{Deserialize, Serialize};

use super::folders::replace_file;
use super::save_helper;
use crate::panel::Wishes;

const FILE: &str = "settings.json";
const VERSION: u64 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;
/// The file lives on an SD card, so a change is written this much later,
const DELAY: Duration = Duration::from_secs(2);
/// and no sooner than this after the last write.
const SPACING: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u64,
    panels: BTreeMap<String, Entry>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    /// The last that was not 0, so that a panel never starts dark.
    brightness: u8,
    contrast: u8,
    inverted: bool,
    /// What the configuration said at the time. Editing a value there overrides the saved one.
    configured_brightness: u8,
    configured_contrast: u8,
    /// What the contrast was set for, since an OLED's 100 would be an LCD's highest voltage. Older
    /// releases did not say.
    #[serde(default)]
    model: Option<String>,
    /// The contrasts of the models that had this name before.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    other_models: BTreeMap<String, u8>,
}

fn model(config: &PanelConfig) -> String {
    match config.cog().filter(|_| config.model == "custom") {
        Some(cog) => format!("{} {}", cog.module.controller.name, cog.module.size),
        None => config.model.into(),
    }
}

impl Entry {
    fn configured(config: &PanelConfig) -> Self {
        let (brightness, contrast) = (config.light.brightness, Wishes::configured(config).contrast);
        Self {
            brightness,
            contrast,
            inverted: false,
            configured_brightness: brightness,
            configured_contrast: contrast,
            model: Some(model(config)),
            other_models: BTreeMap::new(),
        }
    }
}

pub struct SavedSettings {
    /// `None` if the file is a later release's, and must be left as it is.
    path: Option<PathBuf>,
    panels: BTreeMap<String, Entry>,
    changed_at: Option<Moment>,
    written_at: Option<Moment>,
    failing: bool,
}

impl SavedSettings {
    pub fn open(folder: &Path) -> Self {
        let path = folder.join(FILE);
        let shown = path.display();
        let (panels, writable) = match File::open(&path)
            .and_then(read_all)
            .and_then(|text| parse(&text))
        {
            Ok(Some(panels)) => (panels, true),
            Ok(None) => {
                tracing::warn!(
                    "{shown} is from a later paneld and is left alone; settings will not be saved \
                     until you upgrade or remove it"
                );
                (BTreeMap::new(), false)
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => (BTreeMap::new(), true),
            Err(error) => {
                let aside = path.with_extension("json.damaged");
                let kept = fs::rename(&path, &aside).map_or(&path, |()| &aside).display();
                tracing::warn!(
                    "{shown} is damaged or unreadable ({error}); using the configured settings, \
                     and keeping it as {kept}"
                );
                (BTreeMap::new(), true)
            }
        };
        Self {
            path: writable.then_some(path),
            panels,
            changed_at: None,
            written_at: None,
            failing: false,
        }
    }

    fn entry(&self, config: &PanelConfig) -> Entry {
        let mut entry = Entry::configured(config);
        if let Some(saved) = self.panels.get(&config.name) {
            entry.inverted = saved.inverted;
            if saved.configured_brightness == entry.configured_brightness && saved.brightness > 0 {
                entry.brightness = saved.brightness;
            }
            if saved.configured_contrast == entry.configured_contrast {
                let mut contrasts = saved.other_models.clone();
                contrasts.insert(saved.model.clone().unwrap_or(model(config)), saved.contrast);
                entry.contrast =
                    contrasts.remove(&model(config)).unwrap_or(entry.contrast).min(100);
                entry.other_models = contrasts;
            }
        }
        entry
    }

    /// What a panel starts with.
    pub fn wishes(&self, config: &PanelConfig) -> Wishes {
        let (configured, entry) = (Wishes::configured(config), self.entry(config));
        let light =
            if config.has_backlight() { Fade::steady(entry.brightness) } else { configured.light };
        Wishes { light, contrast: entry.contrast, inverted: entry.inverted, ..configured }
    }

    pub fn note(&mut self, config: &PanelConfig, wishes: Wishes, now: Moment) {
        let mut entry =
            Entry { contrast: wishes.contrast, inverted: wishes.inverted, ..self.entry(config) };
        if wishes.light.target() > 0 {
            entry.brightness = wishes.light.target();
        }
        if entry != self.panels.get(&config.name).cloned().unwrap_or(Entry::configured(config)) {
            self.panels.insert(config.name.clone(), entry);
            self.changed_at.get_or_insert(now);
        }
    }

    /// When there is something to write, and it may be written.
    pub fn due(&self) -> Option<Moment> {
        let allowed = self.written_at.map_or(Moment::ZERO, |at| at + SPACING);
        self.changed_at.map(|at| allowed.max(at + DELAY))
    }

    /// The write, to be run where it may block. Its outcome goes to `written`.
    pub fn write(&mut self, now: Moment) -> impl FnOnce() -> io::Result<()> + Send + use<> {
        (self.changed_at, self.written_at) = (None, Some(now));
        let (path, contents) =
            (self.path.clone(), Contents { version: VERSION, panels: self.panels.clone() });
        move || {
            let text = serde_json::to_string_pretty(&contents)? + "\n";
            match path.map_or(Ok(()), |path| replace_file(&path, text.as_bytes())) {
                Err(error)
                    if error.kind() == io::ErrorKind::ReadOnlyFilesystem
                        && crate::linux::service::is_a_service() =>
                {
                    save_helper::ask(&text).map_err(|_| error)
                }
                outcome => outcome,
            }
        }
    }

    pub fn written(&mut self, outcome: io::Result<()>, now: Moment) {
        let was_failing = std::mem::replace(&mut self.failing, outcome.is_err());
        if let (Err(error), Some(path)) = (outcome, &self.path) {
            self.changed_at.get_or_insert(now);
            if !was_failing {
                tracing::warn!(
                    "{} cannot be saved: {error}; the settings hold for now, and are saved once \
                     the disk has room and is writable",
                    path.display()
                );
            }
        }
    }
}

/// Replaces the file in `folder` with valid settings.
pub fn store(folder: &Path, settings: impl Read) -> io::Result<()> {
    let text = read_all(settings)?;
    parse(&text)?;
    replace_file(&folder.join(FILE), text.as_bytes())
}

/// As any editor may have saved it.
fn read_all(from: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    from.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(decode(&bytes))
}

/// `None` for a later version.
fn parse(text: &str) -> io::Result<Option<BTreeMap<String, Entry>>> {
    #[derive(Deserialize)]
    struct Version {
        version: u64,
    }
    if serde_json::from_slice::<Version>(text.as_bytes())?.version > VERSION {
        return Ok(None);
    }
    let Contents { panels, .. } = serde_json::from_slice(text.as_bytes())?;
    if panels.values().any(|entry| entry.brightness > 100 || entry.contrast > 100) {
        Err(io::Error::other("a value is above 100"))
    } else {
        Ok(Some(panels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn panel() -> PanelConfig {
        paneld_config::config_for("MI12864J-G-7").unwrap().panels.remove(0)
    }

    fn with_brightness(brightness: u8) -> Wishes {
        Wishes { light: Fade::steady(brightness), ..Wishes::configured(&panel()) }
    }

    #[test]
    fn version_1_opens_and_an_edited_configuration_wins() {
        let folder = tempfile::tempdir().unwrap();
        let text = r#"{"version": 1, "panels": {"front": {"brightness": 40, "contrast": 60,
            "inverted": true, "configured_brightness": 100, "configured_contrast": 50}}}"#;
        fs::write(folder.path().join("settings.json"), text).unwrap();
        let (saved, mut config) = (SavedSettings::open(folder.path()), panel());
        let wishes = saved.wishes(&config);
        assert_eq!((wishes.light.target(), wishes.contrast, wishes.inverted), (40, 60, true));
        config.light.brightness = 70;
        let wishes = saved.wishes(&config);
        assert_eq!((wishes.light.target(), wishes.contrast), (70, 60));
    }

    #[test]
    fn a_contrast_stays_with_its_model() {
        let folder = tempfile::tempdir().unwrap();
        let oled = paneld_config::config_for("SSD1306-128x64").unwrap().panels.remove(0);
        let start = |config: &PanelConfig, contrast: Option<u8>| {
            let mut saved = SavedSettings::open(folder.path());
            let wishes = saved.wishes(config);
            let contrast = contrast.unwrap_or(wishes.contrast);
            saved.note(config, Wishes { contrast, ..wishes }, Moment::ZERO);
            saved.write(Moment::ZERO)().unwrap();
            wishes.contrast
        };
        start(&oled, Some(100));
        assert_eq!(
            [start(&panel(), Some(40)), start(&oled, None), start(&panel(), None)],
            [50, 100, 40]
        );
    }

    #[test]
    fn a_file_that_an_editor_has_saved_opens() {
        let text = "\u{feff}{\"version\": 1,\r\n\"panels\": {\"front\": {\"brightness\": 40, \"contrast\": 55,
            \"inverted\": true, \"configured_brightness\": 100, \"configured_contrast\": 50}}}";
        for bytes in
            [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()]
        {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join(FILE), bytes).unwrap();
            let wishes = SavedSettings::open(folder.path()).wishes(&panel());
            assert_eq!((wishes.light.target(), wishes.contrast, wishes.inverted), (40, 55, true));
        }
    }

    #[test]
    fn constant_changes_are_written_once_a_minute() {
        let folder = tempfile::tempdir().unwrap();
        let mut saved = SavedSettings::open(folder.path());
        saved.note(&panel(), with_brightness(100), Moment::ZERO);
        assert_eq!(saved.due(), None);
        let mut writes = Vec::new();
        for second in 0..200 {
            let now = Moment::from_origin(Duration::from_secs(second));
            saved.note(&panel(), with_brightness(1 + second as u8 % 90), now);
            if saved.due().is_some_and(|due| due <= now) {
                saved.write(now)().unwrap();
                writes.push(second);
            }
        }
        assert_eq!(writes, [2, 62, 122, 182]);
    }

    #[test]
    fn a_failed_write_is_tried_again() {
        let folder = tempfile::tempdir().unwrap();
        let mut saved = SavedSettings::open(folder.path());
        saved.note(&panel(), with_brightness(30), Moment::ZERO);
        drop(saved.write(Moment::ZERO + DELAY));
        saved.written(Err(io::ErrorKind::StorageFull.into()), Moment::ZERO + DELAY);
        assert_eq!(saved.due(), Some(Moment::ZERO + DELAY + SPACING));
    }

    #[test]
    fn a_later_version_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.json");
        fs::write(&path, r#"{"version": 2}"#).unwrap();
        let mut saved = SavedSettings::open(folder.path());
        saved.note(&panel(), with_brightness(30), Moment::ZERO);
        saved.write(Moment::ZERO)().unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), r#"{"version": 2}"#);
    }
}
