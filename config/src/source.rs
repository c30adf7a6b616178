//! Reads which framebuffer a COG panel mirrors, and how its pixels are converted to the panel's
//! dots.

use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::picture::{
    BLACK, Conversion, Dither, Layout, Levels, MAX_SIDE, RawFormat, Rect, Size, WHITE,
};
use paneld_core::user_text::Named;

use super::section::{Located, Section};

/// The configuration keys that describe the framebuffer that a small LCD or OLED mirrors, and how
/// its pixels are converted to the panel's dots.
pub const KEYS: &[&str] = &[
    "source",
    "size",
    "format",
    "crop",
    "scale",
    "filter",
    "dither",
    "threshold",
    "background",
    "invert",
];

/// The largest allowed size of the framebuffer file that paneld creates, which is limited because
/// it is kept in RAM. A `size` that needs more is an error.
const MAX_BUILT_IN_BYTES: usize = 64 << 20;

/// The framebuffer that a small LCD or OLED is configured to mirror.
#[derive(Clone, Debug, PartialEq)]
pub enum SourceConfig {
    /// The framebuffer file that paneld creates, with this size and pixel format.
    BuiltIn(Box<Layout>),
    /// The path of a kernel framebuffer device, of Xvfb's screen file, or of the directory that
    /// holds that file.
    Path(PathBuf),
    /// A kernel framebuffer, by its driver's id or its device name (such as `fb0`).
    Id(String),
}

/// The value of the `background` setting, as a shade that is either black (0) or white (255).
#[derive(Clone, Copy)]
struct Shade(u8);

impl Named for Shade {
    const NAMES: &'static [(&'static str, Self)] =
        &[("black", Self(BLACK)), ("white", Self(WHITE))];
}

/// Reads which framebuffer a small LCD or OLED mirrors, and how its pixels are converted to dots.
/// `panel_size` is the panel's size after rotation, and the default size of the framebuffer file
/// that paneld creates if `source` is unset. `levels` gives the shades that the panel's dots can
/// have.
pub fn read(
    section: &Section<'_>,
    panel_size: Size,
    levels: Levels,
) -> Result<(Located<SourceConfig>, Conversion), Fault> {
    let conversion = conversion(section, levels)?;
    let external = section.optional_text("source", |text| {
        Ok(if text.contains('/') {
            SourceConfig::Path(text.into())
        } else {
            SourceConfig::Id(text.into())
        })
    })?;
    if let Some(source) = external {
        if let Some(key) = ["size", "format"].into_iter().find(|key| section.overrides(key)) {
            return Err(section.fault(
                key,
                "only the built-in framebuffer takes this; remove it, since `source` tells its own",
            ));
        }
        return Ok((source, conversion));
    }

    let size = section.integer_array("size", 1..=MAX_SIDE, "[width, height]")?;
    let size = size.map_or(panel_size, |[width, height]| Size::new(width, height));
    let format = section.named("format")?.unwrap_or(RawFormat::Gray8);
    let layout = format.layout(size).map_err(|why| section.fault("size", why))?;
    if layout.byte_len() > MAX_BUILT_IN_BYTES {
        return Err(section.fault("size", "the file would be over 64 MiB; use a smaller size"));
    }
    if let Some(Rect { x, y, size: crop }) = conversion.crop
        && (x + crop.width > size.width || y + crop.height > size.height)
    {
        return Err(section.fault("crop", format!("keep it within the framebuffer's {size}")));
    }
    let value = SourceConfig::BuiltIn(Box::new(layout));
    Ok((Located { value, place: section.place("source") }, conversion))
}

/// Reads the settings for cropping, scaling and dithering the mirrored framebuffer for a panel
/// whose dots can have the shades `levels`. Setting `threshold` makes the result black and white,
/// even on a grey panel.
fn conversion(section: &Section<'_>, levels: Levels) -> Result<Conversion, Fault> {
    let crop = match section.integer_array("crop", 0..=MAX_SIDE, "[x, y, width, height]")? {
        Some([_, _, 0, _] | [_, _, _, 0]) => {
            return Err(section.fault("crop", "it is empty; write [x, y, width, height]"));
        }
        crop => crop.map(|[x, y, width, height]| Rect { x, y, size: Size::new(width, height) }),
    };
    let threshold = section.integer("threshold", 1..=255)?;
    let dither = section.text("dither", |word| {
        if word.eq_ignore_ascii_case("diffuse") {
            Err("diffusion would make a live picture shimmer; use \"ordered\" here, and \
             `panelctl show --dither diffuse` for a still one"
                .into())
        } else {
            Dither::from_name(word)
        }
    })?;
    let dither = match (dither, threshold) {
        (None | Some(Dither::Threshold), Some(_)) => Dither::Threshold,
        (Some(_), Some(_)) => {
            return Err(section.fault("threshold", "this needs `dither = \"threshold\"`"));
        }
        (dither, None) => dither.unwrap_or_default(),
    };
    let default = Conversion::default();
    Ok(Conversion {
        crop,
        scale: section.named("scale")?.unwrap_or(default.scale),
        filter: section.named("filter")?.unwrap_or(default.filter),
        levels: if threshold.is_some() { Levels::Two } else { levels },
        dither,
        threshold: threshold.unwrap_or(default.threshold),
        background: section.named("background")?.map_or(default.background, |Shade(shade)| shade),
        invert: section.flag("invert")?.unwrap_or(default.invert),
    })
}
