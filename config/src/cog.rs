//! Reads a `[cog.NAME]` table, which configures a small LCD or OLED.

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

/// The keys of a `[cog.NAME]` table, apart from those for its bus, module and source and those that
/// every panel has.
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

/// The shortest interval that `repair_seconds` and `shift_seconds` can set. A shorter one, other
/// than 0 for never, is raised to this with a warning, since it would keep the bus and a CPU busy
/// for no benefit.
const MIN_PERIOD_SECONDS: f64 = 0.2;

/// The settings that only a small LCD or OLED has, from a `[cog.NAME]` table and its model's
/// built-in settings.
#[derive(Clone, Debug, PartialEq)]
pub struct CogConfig {
    /// The description of the module's controller and glass.
    pub module: Module,
    /// The SPI or I2C bus that the controller is on, with its control pins or address.
    pub bus: Bus,
    /// The pin that resets the controller, or `None` if it is not wired to a GPIO.
    pub reset: Option<Located<Pin>>,
    /// The framebuffer that the panel mirrors.
    pub source: Located<SourceConfig>,
    /// The settings for cropping, scaling and dithering the source's pixels into dots.
    pub conversion: Conversion,
    /// The rotation that is applied to the picture to show it on the glass.
    pub rotation: Rotation,
    /// The highest frame rate, in frames per second.
    pub fps: u32,
    /// The schedule for resending the controller's settings and memory in case noise has corrupted
    /// them, or `None` to never do so.
    pub repair: Option<Repair>,
    /// True if the picture and the light stay on when the daemon exits.
    pub keep_picture: bool,
    /// The contrast, from 0 to 100. On an OLED it sets the current at full brightness.
    pub contrast: u8,
    /// The interval at which the picture moves by a dot to spread an OLED's wear (`shift_seconds`),
    /// or `None` if it stays still.
    pub shift: Option<Duration>,
    /// The `theme` setting, which is the background (dark or light) of whatever paneld draws
    /// itself, or `None` if it is not set.
    theme: Option<Theme>,
}

impl CogConfig {
    /// Returns the size that programs draw at, which is the size of the glass after rotation.
    pub fn size(&self) -> Size {
        self.module.size.rotated(self.rotation)
    }

    /// Returns the theme (dark or light background) to draw in, given whether the panel currently
    /// swaps black and white. The `theme` setting is used if there is one. Without it, an OLED gets
    /// the theme that looks light on dark on the glass, inverted or not, and an LCD gets the
    /// default theme.
    pub fn theme(&self, is_inverted: bool) -> Theme {
        let oled = self.module.emits_light().then(|| Theme::Dark.before_inversion(is_inverted));
        self.theme.or(oled).unwrap_or_default()
    }

    /// Returns the shade (0 for black or 255 for white) to fill the panel with while nothing has
    /// been drawn on it, given whether it is currently inverted. An OLED is always unlit. An LCD
    /// shows its theme's background, or without a theme looks as it does when it is off.
    pub fn empty_shade(&self, is_inverted: bool) -> u8 {
        let off = if self.module.negative { Theme::Dark } else { Theme::Light };
        if self.module.emits_light() {
            Theme::Dark.before_inversion(is_inverted).background()
        } else {
            self.theme.unwrap_or(off).background()
        }
    }
}

/// Reads the settings of a small LCD or OLED from `section`. Appends a warning to `cautions` for
/// each setting that is valid but probably a mistake.
pub fn read(
    section: &Section<'_>,
    cautions: &mut Vec<Located<String>>,
) -> Result<CogConfig, Fault> {
    let module = module::read(section)?;
    let rotation = Rotation::from_degrees(section.integer("rotate", 0..=270)?.unwrap_or(0))
        .ok_or_else(|| section.fault("rotate", "use 0, 90, 180 or 270"))?;
    let (source, conversion) =
        source::read(section, module.size.rotated(rotation), module.controller.levels)?;
    let bus = bus::read(section, module.controller)?;
    let theme = section.named("theme")?;

    let mut caution = |key: &str, why: &str| cautions.push(section.caution(key, why));
    if module.select_active_high && bus.cs().is_none() {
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
    let repair_period = read_period(section, "repair_seconds", 5.0, cautions)?;
    let shift = read_period(section, "shift_seconds", 0.0, cautions)?;
    Ok(CogConfig {
        bus,
        module,
        reset: section.pin("reset")?,
        source,
        conversion,
        rotation,
        fps: section.integer("fps", FPS)?.unwrap_or(30),
        repair: repair_period.map(|every| Repair {
            interval: every,
            is_default: !section.overrides("repair_seconds"),
        }),
        keep_picture: section.flag("keep_picture")?.unwrap_or(false),
        contrast: section.integer("contrast", 0..=100)?.unwrap_or(50),
        shift,
        theme,
    })
}

/// Reads the interval of a periodic task from `key`, in seconds. Returns `None` for 0, which means
/// never. An interval below `MIN_PERIOD_SECONDS` is raised to that, with a warning in `cautions`.
fn read_period(
    section: &Section<'_>,
    key: &str,
    default_seconds: f64,
    cautions: &mut Vec<Located<String>>,
) -> Result<Option<Duration>, Fault> {
    let seconds = section.number(key, 0.0..=86_400.0)?.unwrap_or(default_seconds);
    if seconds == 0.0 {
        return Ok(None);
    }
    if seconds < MIN_PERIOD_SECONDS {
        let why = format!(
            "{seconds} would keep the bus busy, so {MIN_PERIOD_SECONDS} is used; write that, or 0 for never"
        );
        cautions.push(section.caution(key, &why));
    }
    Ok(Some(Duration::from_secs_f64(seconds.max(MIN_PERIOD_SECONDS))))
}
