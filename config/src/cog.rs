//! A `[cog.NAME]` table.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::cog::module::Module;
use paneld_core::cog::{FPS, Repair};
use paneld_core::picture::{Conversion, Rotation, Size};
use paneld_core::theme::Theme;

use super::bus::{self, Bus};
use super::module;
use super::pin::Pin;
use super::section::{Located, Section};
use super::source::{self, SourceConfig};

pub const KEYS: &[&str] = &[
    "reset",
    "fps",
    "repair_seconds",
    "keep_picture",
    "contrast",
    "rotate",
    "sn3218",
    "shift_seconds",
    "theme",
];

/// Anything that is done more often would keep the bus and a processor busy for nothing.
const MIN_PERIOD_SECONDS: f64 = 0.2;

#[derive(Clone, Debug, PartialEq)]
pub struct CogConfig {
    pub module: Module,
    pub bus: Bus,
    pub reset: Option<Located<Pin>>,
    pub source: Located<SourceConfig>,
    pub conversion: Conversion,
    /// From the picture to the glass.
    pub rotation: Rotation,
    pub fps: u32,
    pub repair: Option<Repair>,
    pub keep_picture: bool,
    pub contrast: u8,
    /// The time between the steps of a picture that wanders.
    pub shift: Option<Duration>,
    theme: Option<Theme>,
}

impl CogConfig {
    /// The size that programs draw at: the glass's, turned.
    pub fn size(&self) -> Size {
        self.module.size.turned(self.rotation)
    }

    /// The theme to draw in now. An OLED that has none set looks light on dark on the glass,
    /// whichever way the inversion stands.
    pub fn theme(&self, is_inverted: bool) -> Theme {
        let oled = self.module.emits_light().then(|| Theme::Dark.before_inversion(is_inverted));
        self.theme.or(oled).unwrap_or_default()
    }

    /// The shade of a panel on which nothing has been drawn. An OLED is then always unlit, and an
    /// LCD without a theme looks as it does when it is off.
    pub fn empty_shade(&self, is_inverted: bool) -> u8 {
        let off = if self.module.negative { Theme::Dark } else { Theme::Light };
        if self.module.emits_light() {
            Theme::Dark.before_inversion(is_inverted).ground()
        } else {
            self.theme.unwrap_or(off).ground()
        }
    }
}

pub fn read(
    section: &Section<'_>,
    cautions: &mut Vec<Located<String>>,
) -> Result<CogConfig, Fault> {
    let module = module::read(section)?;
    let rotation = Rotation::of_degrees(section.whole("rotate", 0..=270)?.unwrap_or(0))
        .ok_or_else(|| section.fault("rotate", "use 0, 90, 180 or 270"))?;
    let (source, conversion) =
        source::read(section, module.size.turned(rotation), module.controller.levels)?;
    let (bus, theme) = (bus::read(section, module.controller)?, section.named("theme")?);

    let mut caution = |key: &str, why: &str| cautions.push(section.caution(key, why));
    if module.selected_high && bus.cs().is_none() {
        caution(
            &bus.device().place.key,
            "this module's select is active high, which a Pi's spidev cannot be told; if it stays \
             blank, wire the select to a free line and set `cs`, or add dtoverlay=spi0-1cs-inverted \
             to config.txt",
        );
    }
    if conversion.invert && theme.is_none() {
        caution(
            "invert",
            "this key is the source's, and swaps only the framebuffer's black and white; the ground \
             of text is set by `theme = \"dark\"` or `\"light\"`, either of which ends this warning",
        );
    }
    let mut period = |key: &str, default: f64| -> Result<Option<Duration>, Fault> {
        let seconds = section.number(key, 0.0..=86_400.0)?.unwrap_or(default);
        if seconds > 0.0 && seconds < MIN_PERIOD_SECONDS {
            caution(
                key,
                &format!(
                    "{seconds} would keep the bus busy, so {MIN_PERIOD_SECONDS} is used; write that, or 0 for never"
                ),
            );
        }
        Ok((seconds > 0.0).then(|| Duration::from_secs_f64(seconds.max(MIN_PERIOD_SECONDS))))
    };
    let (repair, shift) = (period("repair_seconds", 5.0)?, period("shift_seconds", 0.0)?);
    Ok(CogConfig {
        bus,
        module,
        reset: section.pin("reset")?,
        source,
        conversion,
        rotation,
        fps: section.whole("fps", FPS)?.unwrap_or(30),
        repair: repair
            .map(|every| Repair { every, is_the_default: !section.overrides("repair_seconds") }),
        keep_picture: section.flag("keep_picture")?.unwrap_or(false),
        contrast: section.whole("contrast", 0..=100)?.unwrap_or(50),
        shift,
        theme,
    })
}
