//! A `[cog.NAME]` table.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::cog::FPS;
use paneld_core::idle::{Activity, IdleRules, Night};
use paneld_core::module::Module;
use paneld_core::picture::{Conversion, Rotation, Size};
use paneld_core::theme::Theme;
use paneld_core::words::Named;

use super::bus::{self, Bus};
use super::keys::{self, Key};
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
    "idle_seconds",
    "idle_brightness",
    "wake_on",
    "night",
    "shift_seconds",
    "keys",
    "theme",
];

/// Anything that is done more often would keep the bus and a processor busy for nothing.
const SHORTEST_PERIOD_SECONDS: f64 = 0.2;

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
    pub repair: Option<Duration>,
    pub keep_picture: bool,
    pub contrast: u8,
    pub idle: Option<IdleRules>,
    /// The time between the steps of a picture that wanders.
    pub shift: Option<Duration>,
    pub keys: Vec<Key>,
    theme: Option<Theme>,
    /// What is valid, but may not be meant.
    pub cautions: Vec<Located<String>>,
}

impl CogConfig {
    /// The size that programs draw at: the glass's, turned.
    pub fn size(&self) -> Size {
        self.module.size.turned(self.rotation)
    }

    /// The theme to draw in now. An OLED that has none set looks light on dark on the glass,
    /// whichever way the inversion stands.
    pub fn theme(&self, is_inverted: bool) -> Theme {
        let oled = self.module.is_oled().then(|| Theme::Dark.before_inversion(is_inverted));
        self.theme.or(oled).unwrap_or_default()
    }

    /// The shade of a panel on which nothing has been drawn. An OLED is then always unlit, and an
    /// LCD without a theme looks as it does when it is off.
    pub fn empty_shade(&self, is_inverted: bool) -> u8 {
        let off = if self.module.negative { Theme::Dark } else { Theme::Light };
        match self.module.is_oled() {
            true => Theme::Dark.before_inversion(is_inverted).ground(),
            false => self.theme.unwrap_or(off).ground(),
        }
    }

    pub fn wakes_on(&self, activity: Activity) -> bool {
        self.idle.as_ref().is_some_and(|idle| idle.wake_on.contains(&activity))
    }

    pub fn cautions(&self) -> impl Iterator<Item = Fault> {
        self.cautions.iter().map(|caution| caution.place.fault(&caution.value))
    }
}

pub fn read(section: &Section<'_>) -> Result<CogConfig, Fault> {
    let module = module::read(section)?;
    let rotation = match section.whole("rotate", 0..=270)? {
        None | Some(0) => Rotation::None,
        Some(90) => Rotation::Right,
        Some(180) => Rotation::Half,
        Some(270) => Rotation::Left,
        Some(_) => return Err(section.fault("rotate", "use 0, 90, 180 or 270")),
    };
    let (source, conversion) = source::read(section, module.size.turned(rotation))?;
    let (bus, theme) = (bus::read(section, module.controller)?, section.named("theme")?);

    let mut cautions = Vec::new();
    let mut caution = |key: &str, why: &str| {
        cautions.push(Located { value: why.into(), place: section.place(key) })
    };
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
    let idle = idle_rules(section)?;
    if idle.is_none() && section.overrides("wake_on") {
        caution(
            "wake_on",
            "the panel is never idle, so nothing has to wake it; add a line like `idle_seconds = 60`",
        );
    }
    let mut period = |key: &str, usual: f64| -> Result<Option<Duration>, Fault> {
        let seconds = section.number(key, 0.0..=86_400.0)?.unwrap_or(usual);
        if seconds > 0.0 && seconds < SHORTEST_PERIOD_SECONDS {
            caution(
                key,
                &format!(
                    "{seconds} would keep the bus busy, so {SHORTEST_PERIOD_SECONDS} is used; write that, or 0 for never"
                ),
            );
        }
        Ok((seconds > 0.0).then(|| Duration::from_secs_f64(seconds.max(SHORTEST_PERIOD_SECONDS))))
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
        repair,
        keep_picture: section.flag("keep_picture")?.unwrap_or(false),
        contrast: section.whole("contrast", 0..=100)?.unwrap_or(50),
        idle,
        shift,
        keys: keys::read(section, rotation)?,
        theme,
        cautions,
    })
}

fn idle_rules(section: &Section<'_>) -> Result<Option<IdleRules>, Fault> {
    let brightness = section.whole("idle_brightness", 0..=100)?;
    let seconds = section.number("idle_seconds", 0.0..=31_536_000.0)?;
    let night = section.text("night", Night::parse)?;
    if brightness.is_some() && seconds.is_none() && night.is_none() {
        return Err(section.fault("idle_brightness", "this needs a line like `idle_seconds = 300`"));
    }
    let wake_on = section.texts("wake_on", "[\"key\", \"alert\"]", Activity::named)?;
    let after = seconds.filter(|seconds| *seconds > 0.0).map(Duration::from_secs_f64);
    Ok((after.is_some() || night.is_some()).then(|| IdleRules {
        after,
        brightness: brightness.unwrap_or(0),
        wake_on: wake_on.unwrap_or(vec![Activity::Picture, Activity::Key, Activity::Alert]),
        night,
    }))
}
