//! Suggests built-in models for a name that is not one, such as the marking on a board or the title
//! of a product.

use paneld_core::cog::module::Controller;
use paneld_core::user_text::closest_name;

use super::profile::{CUSTOM, Profile};

/// The hint for boards that are sold with several controllers, depending on the glass.
const BY_DIAGONAL: &str = "this marking is on OLEDs with different controllers. A 0.96-inch one is \
    usually an \"SSD1306-128x64\", and a 1.3-inch one an \"SH1106-128x64\"";
/// The hint for the most common 128x64 OLED.
const SSD1306_128X64: &str = "an OLED with this marking is usually an \"SSD1306-128x64\"";
/// The hint for HD44780 modules, which are named after their columns and rows.
const CHARACTER_LCD: &str = "that is an LCD for characters only, which paneld does not drive";

/// Pairs of a marking on a board or its glass, in the form that `squash` gives, and its hint.
const MARKINGS: [(&str, &str); 9] = [
    ("gme12864", BY_DIAGONAL),
    ("gme128128", "an OLED with this marking is usually an \"SH1107-128x128\""),
    ("gm009605", SSD1306_128X64),
    ("ug2864hsweg", SSD1306_128X64),
    ("ug2832hsweg", "an OLED with this marking is usually an \"SSD1306-128x32\""),
    ("mini12864", "that LCD is usually a \"UC1701-128x64\""),
    (
        "gmg12864",
        "an LCD with this marking usually has an ST7565R; describe it with `model = \"custom\"` \
         and `controller = \"ST7565R\"`",
    ),
    ("lcd1602", CHARACTER_LCD),
    ("lcd2004", CHARACTER_LCD),
];

/// Pairs of an OLED's diagonal, in inches as shops give it, and the models that it usually is.
const DIAGONALS: [(&str, &[&str]); 15] = [
    ("0.42", &["SSD1306-72x40"]),
    ("0.49", &["SSD1306-64x32"]),
    ("0.66", &["SSD1306-64x48"]),
    ("0.69", &["SSD1306-96x16"]),
    ("0.91", &["SSD1306-128x32"]),
    ("0.96", &["SSD1306-128x64"]),
    ("1.12", &["SH1107-128x128"]),
    ("1.3", &["SH1106-128x64"]),
    ("1.5", &["SSD1327-128x128", "SH1107-128x128"]),
    ("1.54", &["SSD1309-128x64"]),
    ("2.23", &["SSD1305-128x32"]),
    ("2.42", &["SSD1309-128x64"]),
    ("2.7", &["SSD1322-256x64-ZJY"]),
    ("2.8", &["SSD1322-256x64"]),
    ("3.12", &["SSD1322-256x64"]),
];

/// The sizes in dots that part numbers often contain, with or without the `x`.
const COMMON_SIZES: [&str; 4] = ["128x128", "128x64", "128x32", "256x64"];
/// The words that occur in some models' names, but say nothing about which module is meant.
const GENERIC_WORDS: [&str; 2] = ["oled", "lcd"];
/// The words that show that a name is not an OLED's, so that its diagonal suggests no model.
const OTHER_KINDS: [&str; 5] = ["tft", "ips", "lcd", "paper", "ink"];

/// Returns a hint on which model the unknown `name` stands for, or `None` if nothing suggests one.
/// The surer signs are tried first.
pub fn suggest(name: &str) -> Option<String> {
    for_marking(name)
        .or_else(|| for_part_of_name(name))
        .or_else(|| for_controller(name))
        .or_else(|| for_diagonal(name))
        .or_else(|| for_spelling_or_size(name))
}

/// Returns the names of the built-in models that have `controller`.
pub fn models_with(controller: &Controller) -> Vec<&'static str> {
    models_where(|profile| profile.controller() == Some(controller))
}

/// Returns the names of the built-in models that are `wanted`, in the order of `paneld --models`.
fn models_where(wanted: impl Fn(&Profile) -> bool) -> Vec<&'static str> {
    let profiles = Profile::in_order().into_iter().filter(|profile| wanted(profile));
    profiles.map(|profile| profile.model).collect()
}

/// Returns only the letters and digits of `text`, in lower case.
fn squash(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase()
}

/// Formats `models` as alternatives, such as `"A" or "B"`.
fn alternatives(models: &[&str]) -> String {
    models.iter().map(|model| format!("\"{model}\"")).collect::<Vec<_>>().join(" or ")
}

/// Returns the hint for the known marking that `name` contains, if there is one.
fn for_marking(name: &str) -> Option<String> {
    let name = squash(name);
    let (_, hint) = MARKINGS.iter().find(|(marking, _)| name.contains(marking))?;
    Some(format!("{hint}."))
}

/// Suggests the models whose names contain every word of `name`, as for `pioled`, or are contained
/// in `name`, as for `EA DOGM128W-6`.
fn for_part_of_name(name: &str) -> Option<String> {
    // A diagonal such as 1.5 stays one word, since its digits alone occur in many names.
    let words = name.split(|c: char| !c.is_alphanumeric() && c != '.');
    let words: Vec<String> = words.map(squash).collect();
    let is_distinctive = |word: &String| {
        word.len() > 1 && word.starts_with(char::is_alphabetic) && !GENERIC_WORDS.contains(&&**word)
    };
    if !words.iter().any(is_distinctive) {
        return None;
    }
    let whole_name = squash(name);
    let models = models_where(|profile| {
        let model = squash(profile.model);
        whole_name.contains(&model) || words.iter().all(|word| model.contains(word))
    });
    (!models.is_empty()).then(|| format!("did you mean {}?", alternatives(&models)))
}

/// Lists the models that have the controller which `name` mentions, as in `0.96 SSD1306 I2C`.
fn for_controller(name: &str) -> Option<String> {
    let mut words = name.split(|c: char| !c.is_alphanumeric());
    let controller = words.find_map(|word| Controller::named(word).ok())?;
    let models = models_with(controller);
    (!models.is_empty())
        .then(|| format!("the models with that controller are {}.", models.join(", ")))
}

/// Suggests the usual models for the diagonal that `name` mentions, as in `JMD0.96D` or `1,3 inch`.
fn for_diagonal(name: &str) -> Option<String> {
    let name = name.to_lowercase().replace(',', ".");
    if OTHER_KINDS.iter().any(|kind| name.contains(kind)) {
        return None;
    }
    let mut numbers = name.split(|c: char| !c.is_ascii_digit() && c != '.');
    let (inches, models) =
        numbers.find_map(|number| DIAGONALS.iter().find(|(inches, _)| *inches == number))?;
    Some(format!("a {inches}-inch OLED is usually an {}.", alternatives(models)))
}

/// Suggests the model that `name` is a misspelling of. If `name` only shares a size with some
/// models, this lists them instead, because part numbers of different makers look alike for that
/// reason alone.
fn for_spelling_or_size(name: &str) -> Option<String> {
    let mut models = models_where(|_| true);
    models.push(CUSTOM);
    let nearest = closest_name(name, &models);
    let squashed = squash(name);
    let has_same_start = |model: &str| squash(model).chars().take(2).eq(squashed.chars().take(2));
    let digits = squashed.replace('x', "");
    let size = COMMON_SIZES.into_iter().find(|size| digits.contains(&size.replace('x', "")));
    match size {
        Some(size) if !nearest.is_some_and(has_same_start) => {
            let models = models_where(|profile| profile.model.contains(size));
            Some(format!(
                "modules of {size} dots differ in their controller, so look that up and choose a \
                 model such as {}.",
                alternatives(&models)
            ))
        }
        _ => nearest.map(|model| format!("did you mean \"{model}\"?")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::find_profile;

    #[test]
    fn every_model_that_a_diagonal_suggests_is_built_in() {
        for model in DIAGONALS.iter().flat_map(|(_, models)| *models) {
            assert!(find_profile(model).is_ok(), "{model}");
        }
    }
}
