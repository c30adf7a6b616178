//! The built-in modules. A profile holds the same keys as a panel's table, which overrides it.

use toml::de::DeTable;

use super::section::Section;
use crate::Fault;
use crate::words::{quoted, suggest};

pub struct Profile {
    pub model: &'static str,
    /// The table that it belongs in: `cog` or `tft`.
    pub kind: &'static str,
    text: &'static str,
}

macro_rules! profile {
    ($kind:literal, $model:literal) => {
        Profile {
            model: $model,
            kind: $kind,
            text: include_str!(concat!("../../panels/", $model, ".toml")),
        }
    };
}

pub const PROFILES: [Profile; 5] = [
    profile!("cog", "MI12864J-G-7"),
    profile!("cog", "MI10656A-G-2"),
    profile!("cog", "MI10065A-G"),
    profile!("cog", "MI9632A-G"),
    profile!("tft", "MI0650DT-1"),
];

/// The model of a panel that its own table describes.
const CUSTOM: &str = "custom";

pub fn find_profile(model: &str) -> Result<&'static Profile, String> {
    PROFILES.iter().find(|profile| profile.model.eq_ignore_ascii_case(model)).ok_or_else(|| {
        let mut models = PROFILES.map(|profile| profile.model).to_vec();
        models.push(CUSTOM);
        format!("{} is not a known model; {}", quoted(model), suggest(model, &models))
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
    let example = PROFILES.iter().find(|profile| profile.kind == kind).map_or(CUSTOM, |p| p.model);
    let Some(profile) = section.required("model", profile, &quoted(example))? else {
        return Ok(CUSTOM);
    };
    let table = DeTable::parse(profile.text).map_err(|error| section.fault("model", error))?;
    section.profile = table.into_inner();
    Ok(profile.model)
}
