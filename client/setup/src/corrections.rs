//! Works out which changes to the configuration could cure what the user sees on the display.

use paneld_config::find_profile;
use paneld_core::picture::{Levels, Rotation};

use crate::draft::{Draft, model_edits};
use crate::edit::Edit;

/// The most unused columns of a controller for which the usual offsets of its glass are tried.
const MAX_SPARE_COLUMNS: usize = 32;
/// An SPI clock that survives long wires.
const SLOW_SPI_HZ: u32 = 1_000_000;

/// Something that is wrong with the test picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symptom {
    Nothing,
    UpsideDown,
    Mirrored,
    NoiseAtEdge,
    EveryOtherRow,
    Sideways,
    Other,
}

/// Returns the versions of `draft` that may cure `symptom`, with the most likely first. Each is
/// valid, and drives the display differently from `draft`.
pub fn candidates(draft: &Draft, symptom: Symptom) -> Vec<Draft> {
    let mut edit_lists = Vec::new();
    for model in other_models(draft.panel.model, symptom) {
        if let Ok(profile) = find_profile(model) {
            edit_lists.push(model_edits(&draft.config, draft.name(), profile));
        }
    }
    edit_lists.extend(match symptom {
        Symptom::Nothing => edits_for_blank(draft),
        Symptom::UpsideDown => vec![vec![rotate_by(draft, 180)]],
        Symptom::Sideways => vec![vec![rotate_by(draft, 90)]],
        Symptom::Mirrored => vec![vec![mirror(draft)]],
        Symptom::NoiseAtEdge => edits_for_offset(draft),
        Symptom::EveryOtherRow => edits_for_rows(draft),
        Symptom::Other => Vec::new(),
    });
    // An edit that does not suit the controller makes the configuration invalid, and is dropped.
    let drafts = edit_lists.iter().filter_map(|edits| draft.edited(edits).ok());
    drafts.filter(|candidate| candidate.cog != draft.cog).collect()
}

/// Returns the models that show `symptom` when they are driven as `model`.
fn other_models(model: &str, symptom: Symptom) -> &'static [&'static str] {
    match (symptom, model) {
        // These controllers differ in how their glass gets its voltage and its reference current.
        (Symptom::Nothing, "SSD1306-128x64") => {
            &["SSD1315-128x64", "SH1106-128x64", "SSD1309-128x64"]
        }
        (Symptom::Nothing, "SH1106-128x64") => {
            &["SSD1306-128x64", "SSD1315-128x64", "SSD1309-128x64"]
        }
        (Symptom::Nothing, "SSD1315-128x64" | "SSD1309-128x64") => {
            &["SSD1306-128x64", "SH1106-128x64"]
        }
        (Symptom::Nothing, "SH1107-128x128") => &["SSD1327-128x128", "SSD1306-128x64"],
        (Symptom::Nothing, "SSD1327-128x128") => &["SH1107-128x128"],
        (Symptom::Nothing, "SSD1305-128x32") => &["SSD1306-128x32"],

        // An SH1106 or an SSD1305 has 132 columns, of which the glass does not show the first.
        (Symptom::NoiseAtEdge, "SSD1306-128x64" | "SSD1315-128x64" | "SSD1309-128x64") => {
            &["SH1106-128x64"]
        }
        (Symptom::NoiseAtEdge, "SH1106-128x64") => &["SSD1306-128x64"],
        (Symptom::NoiseAtEdge, "SSD1306-128x32") => &["SSD1305-128x32"],
        (Symptom::NoiseAtEdge | Symptom::Mirrored, "SSD1322-256x64") => &["SSD1322-256x64-ZJY"],
        (Symptom::NoiseAtEdge | Symptom::Mirrored, "SSD1322-256x64-ZJY") => &["SSD1322-256x64"],

        (Symptom::EveryOtherRow, "SSD1306-128x64" | "SSD1315-128x64") => &["SSD1306-128x32"],
        (Symptom::EveryOtherRow, "SSD1306-128x32") => &["SSD1306-128x64"],
        _ => &[],
    }
}

/// Returns the settings to try on a display that shows nothing.
fn edits_for_blank(draft: &Draft) -> Vec<Vec<Edit>> {
    let mut edits = Vec::new();
    if draft.is_on_spi() && draft.cog.module.spi_hz > SLOW_SPI_HZ {
        edits.push(Edit::set("spi_hz", i64::from(SLOW_SPI_HZ)));
    }
    if draft.cog.module.emits_light() {
        return vec![vec![Edit::set("current_reference", "240uA")], edits];
    }
    if !draft.has_key("power_wait_ms") {
        edits.push(Edit::set("power_wait_ms", 50));
    }
    vec![edits]
}

/// Returns the edit that rotates the picture clockwise by a further `degrees`.
fn rotate_by(draft: &Draft, degrees: i64) -> Edit {
    let current = match draft.cog.rotation {
        Rotation::None => 0,
        Rotation::Right => 90,
        Rotation::Half => 180,
        Rotation::Left => 270,
    };
    match (current + degrees) % 360 {
        0 => Edit::Remove("rotate"),
        total => Edit::set("rotate", total),
    }
}

/// Returns the edit that swaps the left and the right of the picture as the user sees it.
fn mirror(draft: &Draft) -> Edit {
    let module = &draft.cog.module;
    // The keys name the axes of the glass, which a quarter turn exchanges.
    let (key, is_set) = match draft.cog.rotation {
        Rotation::None | Rotation::Half => ("mirror_x", module.mirror_x),
        Rotation::Right | Rotation::Left => ("mirror_y", module.mirror_y),
    };
    if is_set { Edit::Remove(key) } else { Edit::set(key, true) }
}

/// Returns the column offsets at which glass is usually bonded: at either end of the controller's
/// columns, or in the middle.
fn edits_for_offset(draft: &Draft) -> Vec<Vec<Edit>> {
    let module = &draft.cog.module;
    let spare = module.controller.memory.width.saturating_sub(module.size.width);
    if spare > MAX_SPARE_COLUMNS {
        return Vec::new();
    }
    [0, spare, spare / 2].map(|offset| vec![Edit::set("column_offset", offset as i64)]).into()
}

/// Returns the other ways in which an OLED's rows can be wired to its controller.
fn edits_for_rows(draft: &Draft) -> Vec<Vec<Edit>> {
    // A grey OLED has a bit in `remap` that splits its rows into odd and even ones.
    let (key, values): (_, &[u8]) = match (draft.cog.module.controller.levels, draft.panel.model) {
        (Levels::Two, _) => ("com_pins", &[0x02, 0x12]),
        (Levels::Sixteen, "SSD1327-128x128") => ("remap", &[0x11, 0x51]),
        (Levels::Sixteen, "SSD1322-256x64") => ("remap", &[0x34, 0x14]),
        (Levels::Sixteen, "SSD1322-256x64-ZJY") => ("remap", &[0x36, 0x16]),
        (Levels::Sixteen, _) => ("remap", &[]),
    };
    values.iter().map(|value| vec![Edit::set_hex(key, *value)]).collect()
}
