//! The settings that survive a restart: each panel's brightness, contrast and inversion. They are
//! stored in `settings.json` in the state directory.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::brightness::Fade;
use paneld_core::clock::Moment;
use paneld_core::user_text::decode;
use serde::{Deserialize, Serialize};

use super::directories::replace_file;
use super::save_helper;
use crate::panel::Wishes;

/// The name of the settings file in the state directory.
const FILE_NAME: &str = "settings.json";
/// The version of the settings file's format that this release reads and writes.
const FORMAT_VERSION: u64 = 1;
/// The maximum number of bytes that are read of the settings file. The rest is ignored.
const MAX_FILE_BYTES: u64 = 1 << 20;
/// The minimum time from the first unsaved change until the settings are written. Writes are
/// batched because the file lives on an SD card.
const WRITE_DELAY: Duration = Duration::from_secs(2);
/// The minimum time between two writes of the settings file, which lives on an SD card.
const MIN_WRITE_INTERVAL: Duration = Duration::from_secs(60);

/// The top-level JSON object of the settings file.
#[derive(Serialize, Deserialize)]
struct Contents {
    /// The version of the file's format.
    version: u64,
    /// The saved settings, by panel name.
    panels: BTreeMap<String, Entry>,
}

/// The saved settings of one panel.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    /// The last brightness other than 0, up to 100. A change to 0 is not saved, so that a panel
    /// never starts dark.
    brightness: u8,
    /// The contrast, from 0 to 100.
    contrast: u8,
    /// True if dark and light are swapped.
    inverted: bool,
    /// The brightness in `paneld.toml` when this entry was saved. If the user has edited that value
    /// since, the new value overrides the saved brightness.
    configured_brightness: u8,
    /// The contrast in `paneld.toml` when this entry was saved. If the user has edited that value
    /// since, the new value overrides the saved contrast.
    configured_contrast: u8,
    /// The model to which `contrast` applies, or `None` in a file from an older release. A contrast
    /// must not carry over to another model: an OLED's 100 would be an LCD's highest voltage.
    #[serde(default)]
    model: Option<String>,
    /// The contrasts of the other models that have been configured under this panel name, by model.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    other_models: BTreeMap<String, u8>,
}

/// Returns the string that identifies a panel's model in the settings file. This is the model's
/// name, or for a custom model its controller and size.
fn model_key(config: &PanelConfig) -> String {
    match config.cog() {
        Some(cog) if config.model == "custom" => {
            format!("{} {}", cog.module.controller.name, cog.module.size)
        }
        _ => config.model.into(),
    }
}

impl Entry {
    /// Returns the settings of a panel for which nothing has been saved.
    fn from_config(config: &PanelConfig) -> Self {
        let brightness = config.light.brightness;
        let contrast = Wishes::from_config(config).contrast;
        Self {
            brightness,
            contrast,
            inverted: false,
            configured_brightness: brightness,
            configured_contrast: contrast,
            model: Some(model_key(config)),
            other_models: BTreeMap::new(),
        }
    }
}

/// The in-memory copy of the settings file, which also decides when the file is written.
pub struct SavedSettings {
    /// The path of the file, or `None` if a later release wrote it and it must not be overwritten.
    path: Option<PathBuf>,
    /// The settings by panel name, including changes that have not been written yet.
    panels: BTreeMap<String, Entry>,
    /// The time of the oldest unsaved change, or `None` if there is nothing to write.
    unsaved_since: Option<Moment>,
    /// The time at which the last write began, or `None` before the first write.
    last_write_at: Option<Moment>,
    /// True if the last write failed. Only the first of consecutive failures is logged.
    last_write_failed: bool,
}

impl SavedSettings {
    /// Reads the settings file in `directory`. The result has no saved settings if the file is
    /// missing, unreadable, damaged or from a later release.
    ///
    /// A damaged or unreadable file is renamed to `settings.json.damaged` if possible, and a later
    /// release's file is never overwritten. Both cases log a warning.
    pub fn open(directory: &Path) -> Self {
        let path = directory.join(FILE_NAME);
        let shown = path.display();
        let mut panels = BTreeMap::new();
        let mut is_writable = true;
        match File::open(&path).and_then(read_text).and_then(|text| parse(&text)) {
            Ok(Parsed::Panels(saved)) => panels = saved,
            Ok(Parsed::LaterVersion) => {
                tracing::warn!(
                    "{shown} is from a later paneld and is left alone; settings will not be saved \
                     until you upgrade or remove it"
                );
                is_writable = false;
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => {
                let backup = path.with_extension("json.damaged");
                let kept = match fs::rename(&path, &backup) {
                    Ok(()) => backup.display(),
                    Err(_) => path.display(),
                };
                tracing::warn!(
                    "{shown} is damaged or unreadable ({error}); using the configured settings, \
                     and keeping it as {kept}"
                );
            }
        }
        Self {
            path: is_writable.then_some(path),
            panels,
            unsaved_since: None,
            last_write_at: None,
            last_write_failed: false,
        }
    }

    /// Merges a panel's saved settings with its configuration. A saved value applies unless the
    /// configured value has been edited since it was saved. A saved contrast applies only to the
    /// model for which it was set.
    fn effective_entry(&self, config: &PanelConfig) -> Entry {
        let mut entry = Entry::from_config(config);
        let Some(saved) = self.panels.get(&config.name) else { return entry };
        entry.inverted = saved.inverted;
        if saved.configured_brightness == entry.configured_brightness && saved.brightness > 0 {
            entry.brightness = saved.brightness;
        }
        if saved.configured_contrast == entry.configured_contrast {
            let model = model_key(config);
            let saved_model = saved.model.clone().unwrap_or_else(|| model.clone());
            let mut contrasts = saved.other_models.clone();
            contrasts.insert(saved_model, saved.contrast);
            entry.contrast = contrasts.remove(&model).unwrap_or(entry.contrast).min(100);
            entry.other_models = contrasts;
        }
        entry
    }

    /// Returns the requested state with which a panel starts: its configuration, with the saved
    /// brightness, contrast and inversion applied. A saved value is ignored if the configured one
    /// has been edited since, and so is a contrast that was saved for another model.
    pub fn initial_wishes(&self, config: &PanelConfig) -> Wishes {
        let configured = Wishes::from_config(config);
        let entry = self.effective_entry(config);
        let light =
            if config.has_backlight() { Fade::steady(entry.brightness) } else { configured.light };
        Wishes { light, contrast: entry.contrast, inverted: entry.inverted, ..configured }
    }

    /// Records a panel's current brightness, contrast and inversion in memory, and schedules a
    /// write if they have changed. A brightness of 0 is not recorded.
    pub fn record(&mut self, config: &PanelConfig, wishes: Wishes, now: Moment) {
        let mut entry = self.effective_entry(config);
        entry.contrast = wishes.contrast;
        entry.inverted = wishes.inverted;
        if wishes.light.target() > 0 {
            entry.brightness = wishes.light.target();
        }
        let previous = self.panels.get(&config.name).cloned().unwrap_or(Entry::from_config(config));
        if entry != previous {
            self.panels.insert(config.name.clone(), entry);
            self.unsaved_since.get_or_insert(now);
        }
    }

    /// Returns the earliest time at which the unsaved changes may be written, or `None` if there
    /// are none.
    pub fn next_write_at(&self) -> Option<Moment> {
        let unsaved_since = self.unsaved_since?;
        let earliest = self.last_write_at.map_or(Moment::ZERO, |at| at + MIN_WRITE_INTERVAL);
        Some(earliest.max(unsaved_since + WRITE_DELAY))
    }

    /// Marks the settings as saved at `now`, and returns a closure that writes them to disk. Run
    /// the closure on a thread that may block, and pass its result to `finish_write`.
    ///
    /// Under systemd, the closure falls back on the save helper (a process outside the service's
    /// sandbox) if the file system is read-only. It writes nothing, and succeeds, if the file is
    /// from a later release.
    pub fn prepare_write(&mut self, now: Moment) -> impl FnOnce() -> io::Result<()> + Send + use<> {
        self.unsaved_since = None;
        self.last_write_at = Some(now);
        let path = self.path.clone();
        let contents = Contents { version: FORMAT_VERSION, panels: self.panels.clone() };
        move || {
            let json = serde_json::to_string_pretty(&contents)? + "\n";
            let Some(path) = path else { return Ok(()) };
            match replace_file(&path, json.as_bytes()) {
                Err(error)
                    if error.kind() == io::ErrorKind::ReadOnlyFilesystem
                        && crate::linux::service::is_systemd_service() =>
                {
                    save_helper::request_save(&json).map_err(|_| error)
                }
                outcome => outcome,
            }
        }
    }

    /// Handles the result of the closure from `prepare_write`. After an error, schedules a retry,
    /// and logs a warning unless the previous write failed too.
    pub fn finish_write(&mut self, outcome: io::Result<()>, now: Moment) {
        let previous_write_failed = self.last_write_failed;
        self.last_write_failed = outcome.is_err();
        if let (Err(error), Some(path)) = (outcome, &self.path) {
            self.unsaved_since.get_or_insert(now);
            if !previous_write_failed {
                tracing::warn!(
                    "{} cannot be saved: {error}; the settings hold for now, and are saved once \
                     the disk has room and is writable",
                    path.display()
                );
            }
        }
    }
}

/// Replaces the settings file in `directory` with the text that is read from `settings`. Fails, and
/// leaves the file unchanged, if that text is not a valid settings file. Text that declares a later
/// format version is stored without further checks. Anything beyond `MAX_FILE_BYTES` is ignored.
pub fn validate_and_store(directory: &Path, settings: impl Read) -> io::Result<()> {
    let text = read_text(settings)?;
    parse(&text)?;
    replace_file(&directory.join(FILE_NAME), text.as_bytes())
}

/// Reads up to `MAX_FILE_BYTES` and decodes them as text, silently ignoring the rest. Accepts what
/// an editor may have saved, such as a byte order mark or UTF-16.
fn read_text(reader: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(decode(&bytes))
}

/// The result of parsing a settings file that is not damaged.
enum Parsed {
    /// The file's settings, by panel name.
    Panels(BTreeMap<String, Entry>),
    /// The file has a later format version, which this release cannot read.
    LaterVersion,
}

/// Parses the text of a settings file. Fails if the JSON is invalid, or if a brightness or a
/// contrast is above 100. Of a file with a later format version, only the version is read and
/// checked.
fn parse(text: &str) -> io::Result<Parsed> {
    /// The format version alone, which can be read whatever else a later release's file holds.
    #[derive(Deserialize)]
    struct Version {
        version: u64,
    }
    let Version { version } = serde_json::from_slice(text.as_bytes())?;
    if version > FORMAT_VERSION {
        return Ok(Parsed::LaterVersion);
    }
    let Contents { panels, .. } = serde_json::from_slice(text.as_bytes())?;
    if panels.values().any(|entry| entry.brightness > 100 || entry.contrast > 100) {
        Err(io::Error::other("a value is above 100"))
    } else {
        Ok(Parsed::Panels(panels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lcd_config() -> PanelConfig {
        paneld_config::config_for("MI12864J-G-7").unwrap().panels.remove(0)
    }

    /// Returns the configured state of the test's LCD, but with this brightness.
    fn with_brightness(brightness: u8) -> Wishes {
        Wishes { light: Fade::steady(brightness), ..Wishes::from_config(&lcd_config()) }
    }

    #[test]
    fn version_1_is_read_and_an_edited_configuration_overrides_it() {
        let directory = tempfile::tempdir().unwrap();
        let text = r#"{"version": 1, "panels": {"front": {"brightness": 40, "contrast": 60,
            "inverted": true, "configured_brightness": 100, "configured_contrast": 50}}}"#;
        fs::write(directory.path().join("settings.json"), text).unwrap();
        let saved = SavedSettings::open(directory.path());
        let mut config = lcd_config();
        let wishes = saved.initial_wishes(&config);
        assert_eq!((wishes.light.target(), wishes.contrast, wishes.inverted), (40, 60, true));
        config.light.brightness = 70;
        let wishes = saved.initial_wishes(&config);
        assert_eq!((wishes.light.target(), wishes.contrast), (70, 60));
    }

    #[test]
    fn a_contrast_stays_with_its_model() {
        let directory = tempfile::tempdir().unwrap();
        let oled = paneld_config::config_for("SSD1306-128x64").unwrap().panels.remove(0);
        // Simulates one run of the daemon, in which a client may set the contrast. Returns the
        // contrast with which the panel started.
        let start = |config: &PanelConfig, contrast: Option<u8>| {
            let mut saved = SavedSettings::open(directory.path());
            let wishes = saved.initial_wishes(config);
            let contrast = contrast.unwrap_or(wishes.contrast);
            saved.record(config, Wishes { contrast, ..wishes }, Moment::ZERO);
            saved.prepare_write(Moment::ZERO)().unwrap();
            wishes.contrast
        };
        start(&oled, Some(100));
        assert_eq!(
            [start(&lcd_config(), Some(40)), start(&oled, None), start(&lcd_config(), None)],
            [50, 100, 40]
        );
    }

    #[test]
    fn a_file_with_a_byte_order_mark_or_in_utf_16_is_read() {
        let text = "\u{feff}{\"version\": 1,\r\n\"panels\": {\"front\": {\"brightness\": 40, \"contrast\": 55,
            \"inverted\": true, \"configured_brightness\": 100, \"configured_contrast\": 50}}}";
        for bytes in
            [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()]
        {
            let directory = tempfile::tempdir().unwrap();
            fs::write(directory.path().join(FILE_NAME), bytes).unwrap();
            let wishes = SavedSettings::open(directory.path()).initial_wishes(&lcd_config());
            assert_eq!((wishes.light.target(), wishes.contrast, wishes.inverted), (40, 55, true));
        }
    }

    #[test]
    fn constant_changes_are_written_once_a_minute() {
        let directory = tempfile::tempdir().unwrap();
        let mut saved = SavedSettings::open(directory.path());
        saved.record(&lcd_config(), with_brightness(100), Moment::ZERO);
        assert_eq!(saved.next_write_at(), None);
        let mut writes = Vec::new();
        for second in 0..200 {
            let now = Moment::from_origin(Duration::from_secs(second));
            saved.record(&lcd_config(), with_brightness(1 + second as u8 % 90), now);
            if saved.next_write_at().is_some_and(|write_at| write_at <= now) {
                saved.prepare_write(now)().unwrap();
                writes.push(second);
            }
        }
        assert_eq!(writes, [2, 62, 122, 182]);
    }

    #[test]
    fn a_failed_write_is_tried_again() {
        let directory = tempfile::tempdir().unwrap();
        let mut saved = SavedSettings::open(directory.path());
        saved.record(&lcd_config(), with_brightness(30), Moment::ZERO);
        drop(saved.prepare_write(Moment::ZERO + WRITE_DELAY));
        saved.finish_write(Err(io::ErrorKind::StorageFull.into()), Moment::ZERO + WRITE_DELAY);
        assert_eq!(saved.next_write_at(), Some(Moment::ZERO + WRITE_DELAY + MIN_WRITE_INTERVAL));
    }

    #[test]
    fn a_later_version_is_left_alone() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("settings.json");
        fs::write(&path, r#"{"version": 2}"#).unwrap();
        let mut saved = SavedSettings::open(directory.path());
        saved.record(&lcd_config(), with_brightness(30), Moment::ZERO);
        saved.prepare_write(Moment::ZERO)().unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), r#"{"version": 2}"#);
    }
}
