//! The built-in modules. A profile holds the same keys as a panel's table, which overrides it.

use std::cmp::Reverse;

use paneld_core::Fault;
use paneld_core::cog::module::Controller;
use paneld_core::words::{nearest, quoted};
use toml::de::DeTable;

use super::hints;
use super::section::{Section, number};

pub struct Profile {
    pub model: &'static str,
    /// The table that it belongs in: `cog` or `tft`.
    pub kind: &'static str,
    text: &'static str,
}

/// One for each file in `panels`, in the order of their names.
pub const PROFILES: &[Profile] = &include!(concat!(env!("OUT_DIR"), "/profiles.rs"));

/// The model of a panel that its own table describes.
const CUSTOM: &str = "custom";

impl Profile {
    /// For a list that people read: by controller, then the largest first, with the HATs and TFTs last.
    pub fn in_order() -> Vec<&'static Self> {
        let mut profiles: Vec<_> = PROFILES.iter().collect();
        profiles.sort_by_cached_key(|profile| {
            let controller = profile.controller();
            let place = Controller::all().position(|own| Some(own) == controller);
            (profile.kind, profile.is_hat(), place, Reverse(profile.dots()))
        });
        profiles
    }

    fn dots(&self) -> Option<u64> {
        let table = DeTable::parse(self.text).ok()?.into_inner();
        let side = |key| number(table.get(key)?.get_ref());
        Some((side("width")? * side("height")?) as u64)
    }

    fn text_of(&self, key: &str) -> Option<String> {
        let table = DeTable::parse(self.text).ok()?.into_inner();
        Some(table.get(key)?.get_ref().as_str()?.into())
    }

    pub fn controller(&self) -> Option<&'static Controller> {
        Controller::named(&self.text_of("controller")?).ok()
    }

    /// A HAT brings its own bus and pins.
    pub fn is_hat(&self) -> bool {
        self.text_of("spi").or(self.text_of("i2c")).is_some()
    }
}

pub fn find_profile(model: &str) -> Result<&'static Profile, String> {
    PROFILES.iter().find(|profile| profile.model.eq_ignore_ascii_case(model)).ok_or_else(|| {
        let name = quoted(model);
        if let Ok(controller) = Controller::named(model) {
            let having = Profile::in_order()
                .into_iter()
                .filter(|profile| profile.controller() == Some(controller));
            let models: Vec<_> = having.map(|profile| profile.model).collect();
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
        let models: Vec<_> = PROFILES.iter().map(|profile| profile.model).chain([CUSTOM]).collect();
        let hint = nearest(model, &models).map(|near| format!("did you mean \"{near}\"? "));
        format!(
            "{name} is not a known model; {}`paneld --models` lists them",
            hint.unwrap_or_default()
        )
    })
}

/// Puts the profile that `section` names under it, and returns the model's proper name.
pub fn apply(section: &mut Section<'_>) -> Result<&'static str, Fault> {
    let kind = section.kind;
    let profile = section.text("model", |model| match find_profile(model) {
        _ if model.eq_ignore_ascii_case(CUSTOM) => Ok(None),
        Ok(Profile { model, kind: other, .. }) if *other != kind => {
            Err(format!("the {model} is not a {kind} panel; put it in a [{other}.NAME] table"))
        }
        found => found.map(Some),
    })?;
    let example = if kind == "cog" { "SSD1306-128x64" } else { "MI0650DT-1" };
    let Some(profile) = section.required("model", profile, &quoted(example))? else {
        return Ok(CUSTOM);
    };
    let table = DeTable::parse(profile.text).map_err(|error| section.fault("model", error))?;
    section.profile = table.into_inner();
    Ok(profile.model)
}
