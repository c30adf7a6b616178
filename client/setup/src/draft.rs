//! A version of the configuration that setup is working on.

use paneld_config::{
    Bus, CogConfig, Config, DEFAULT_PATH, PanelConfig, Profile, module_for, module_keys,
};
use paneld_core::Fault;

use crate::edit::{self, Edit};
use crate::{Step, Stop};

/// The keys that describe a backlight, which an OLED's table may not have.
pub const BACKLIGHT_KEYS: [&str; 4] = ["led_enable", "pwm", "backlight", "sn3218"];

/// A valid configuration, together with the panel in it that is being set up.
#[derive(Clone, Debug)]
pub struct Draft {
    /// The whole configuration, including its text.
    pub config: Config,
    /// The panel that is being set up.
    pub panel: PanelConfig,
    /// The part of `panel` that only a small LCD or OLED has.
    pub cog: CogConfig,
}

impl Draft {
    /// Applies `edits` to the table `name` of `base`, which is added if it is missing. Fails if the
    /// result is not a valid configuration.
    pub fn new(base: &Config, name: &str, edits: &[Edit]) -> Result<Self, Fault> {
        let text = match edits {
            [] => base.text.clone(),
            _ => edit::apply(&base.text, name, edits)?,
        };
        let config = Config::parse(DEFAULT_PATH, &text)?;
        let panel = config.panels.iter().find(|panel| panel.name == name);
        let Some((panel, cog)) = panel.and_then(|panel| Some((panel, panel.cog()?))) else {
            return Err(Fault(format!("{DEFAULT_PATH} has no table [cog.{name}]")));
        };
        Ok(Self { panel: panel.clone(), cog: cog.clone(), config })
    }

    /// Like [`Self::new`], but the error says that it is about setup's proposal, since its line
    /// number is not one of the file on disk.
    pub fn propose(base: &Config, name: &str, edits: &[Edit]) -> Step<Self> {
        Self::new(base, name, edits).map_err(|fault| {
            Stop::Failed(format!(
                "this display does not fit the configuration, which would have this error: {fault}"
            ))
        })
    }

    /// Returns this draft with `edits` applied to its panel.
    pub fn edited(&self, edits: &[Edit]) -> Result<Self, Fault> {
        Self::new(&self.config, self.name(), edits)
    }

    /// Returns the name of the panel.
    pub fn name(&self) -> &str {
        &self.panel.name
    }

    /// Returns true if the panel's own table sets `key`.
    pub fn has_key(&self, key: &str) -> bool {
        edit::written_value(&self.config.text, self.name(), key).is_some()
    }

    pub fn is_on_spi(&self) -> bool {
        matches!(self.cog.bus, Bus::Spi { .. })
    }
}

/// Returns the edits that make the table `name` of `base` describe the model `profile`. They remove
/// the keys that only suit the old model. The table need not exist.
pub fn model_edits(base: &Config, name: &str, profile: &Profile) -> Vec<Edit> {
    let mut edits = vec![Edit::set("model", profile.model)];
    // Mirroring often describes how the display is mounted, and a slow clock describes its wires.
    let written_hz = edit::written_value(&base.text, name, "spi_hz").and_then(|hz| hz.as_integer());
    let usual_hz = module_for(profile.model).map(|module| i64::from(module.spi_hz));
    let is_kept =
        |key: &str| key.starts_with("mirror_") || (key == "spi_hz" && written_hz <= usual_hz);
    let glass_keys = module_keys().into_iter().filter(|key| !is_kept(key));
    edits.extend(glass_keys.map(Edit::Remove));
    if profile.controller().is_some_and(|controller| controller.emits_light) {
        edits.extend(BACKLIGHT_KEYS.map(Edit::Remove));
    }
    // `keys = true` stands for the keys of the old model, which was a HAT.
    if edit::written_value(&base.text, name, "keys").is_some_and(|keys| keys.is_bool()) {
        edits.push(Edit::Remove("keys"));
    }
    edits
}
