//! The profiles of the built-in models, which are the files in `config/panels`.
//!
//! A profile has the same keys as a panel's table, and the table overrides it.

use std::cmp::Reverse;

use paneld_core::Fault;
use paneld_core::cog::module::Controller;
use paneld_core::user_text::quoted;
use toml::de::DeTable;

use super::section::{Section, number};
use super::{hints, model_hints};

/// The built-in settings of one model.
pub struct Profile {
    /// The model's name, which is its file's name without `.toml`.
    pub model: &'static str,
    /// The kind of table that the model belongs in: `cog` or `tft`.
    pub kind: &'static str,
    /// The contents of the profile's TOML file.
    text: &'static str,
}

/// The built-in settings of each model, one for each file in `config/panels`, sorted by name. The
/// build script generates this list.
pub const PROFILES: &[Profile] = &include!(concat!(env!("OUT_DIR"), "/profiles.rs"));

/// The model name of a panel that has no built-in settings, and is described by its own table.
pub const CUSTOM: &str = "custom";

impl Profile {
    /// Returns all profiles in the order for a list that people read: by controller and then the
    /// largest first, with the HATs and TFTs last.
    pub fn in_order() -> Vec<&'static Self> {
        let mut profiles: Vec<_> = PROFILES.iter().collect();
        profiles.sort_by_cached_key(|profile| {
            let controller = profile.controller();
            let controller_index = Controller::all().position(|known| Some(known) == controller);
            (profile.kind, profile.is_hat(), controller_index, Reverse(profile.dot_count()))
        });
        profiles
    }

    /// Returns the model's width times its height, or `None` if the profile lacks either.
    fn dot_count(&self) -> Option<u64> {
        let table = DeTable::parse(self.text).ok()?.into_inner();
        let side = |key| number(table.get(key)?.get_ref());
        Some((side("width")? * side("height")?) as u64)
    }

    /// Returns the text that the profile sets `key` to, or `None` if that is not set or is not
    /// text.
    fn text_value(&self, key: &str) -> Option<String> {
        let table = DeTable::parse(self.text).ok()?.into_inner();
        Some(table.get(key)?.get_ref().as_str()?.into())
    }

    /// Returns the model's controller, or `None` for a TFT.
    pub fn controller(&self) -> Option<&'static Controller> {
        Controller::named(&self.text_value("controller")?).ok()
    }

    /// Returns whether the model shows nothing unless its backlight is lit, as a transmissive LCD
    /// does.
    pub fn needs_backlight(&self) -> bool {
        let Ok(table) = DeTable::parse(self.text) else { return false };
        let value = table.get_ref().get("needs_backlight");
        value.and_then(|value| value.get_ref().as_bool()).unwrap_or(false)
    }

    /// Returns whether the model is a HAT (a board that plugs onto a Pi's header), whose profile
    /// names its bus and pins.
    pub fn is_hat(&self) -> bool {
        self.text_value("spi").or(self.text_value("i2c")).is_some()
    }
}

/// Looks a built-in model up by its name, in any letter case. The error is a message with a hint.
pub fn find_profile(model: &str) -> Result<&'static Profile, String> {
    let profile = PROFILES.iter().find(|profile| profile.model.eq_ignore_ascii_case(model));
    profile.ok_or_else(|| unknown_model_message(model))
}

/// Returns the error message for a `model` that is not built in. It says so if the name is that of
/// a controller, an unsupported chip or an unlisted size, and otherwise suggests the models
/// that it may stand for.
fn unknown_model_message(model: &str) -> String {
    let name = quoted(model);
    if let Ok(controller) = Controller::named(model) {
        let models = model_hints::models_with(controller);
        let choose = if models.is_empty() {
            String::new()
        } else {
            format!("choose one that has it ({}), or ", models.join(", "))
        };
        return format!(
            "{name} is a controller, not a model; {choose}describe the glass with \
             `model = \"custom\"` and `controller = {name}`"
        );
    }
    if let Some(hint) = hints::for_another_chip(model).or(hints::for_another_size(model)) {
        return format!("{name} is not a known model: {hint}");
    }
    match model_hints::suggest(model) {
        Some(hint) => {
            format!("{name} is not a known model; {hint} `paneld --models` lists them all")
        }
        None => format!("{name} is not a known model; `paneld --models` lists them"),
    }
}

/// Reads the required key `model`, and makes that model's profile (its built-in settings) the
/// fallback for keys that `section` lacks. Returns the model's name in its proper spelling, or
/// `custom`, which has no profile.
pub fn apply(section: &mut Section<'_>) -> Result<&'static str, Fault> {
    let kind = section.kind;
    let profile = section.text("model", |model| find_profile_of_kind(model, kind))?;
    let example = if kind == "cog" { "SSD1306-128x64" } else { "MI0650DT-1" };
    let Some(profile) = section.required("model", profile, &quoted(example))? else {
        return Ok(CUSTOM);
    };
    let table = DeTable::parse(profile.text).map_err(|error| section.fault("model", error))?;
    section.profile = table.into_inner();
    Ok(profile.model)
}

/// Looks `model` up for a table of the given `kind`, `cog` or `tft`. Returns `None` for `custom`,
/// and an error message if the model is unknown or of the other kind.
fn find_profile_of_kind(model: &str, kind: &str) -> Result<Option<&'static Profile>, String> {
    if model.eq_ignore_ascii_case(CUSTOM) {
        return Ok(None);
    }
    let profile = find_profile(model)?;
    if profile.kind != kind {
        let Profile { model, kind: other, .. } = profile;
        return Err(format!("the {model} is not a {kind} panel; put it in a [{other}.NAME] table"));
    }
    Ok(Some(profile))
}
