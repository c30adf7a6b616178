//! A `[cog.NAME]` table.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::cog::FPS;
use paneld_core::module::Module;
use paneld_core::picture::{Conversion, Rotation, Size};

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
    "idle_seconds",
    "idle_brightness",
];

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
    pub idle: Option<Idle>,
}

/// With no new picture for so long, the light goes down to this brightness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Idle {
    pub after: Duration,
    pub brightness: u8,
}

impl CogConfig {
    /// The size that programs draw at: the glass's, turned.
    pub fn size(&self) -> Size {
        self.module.size.turned(self.rotation)
    }

    /// What may be wrong with the wiring although the configuration is valid.
    pub fn caution(&self) -> Option<Fault> {
        (self.module.selected_high && self.bus.cs().is_none()).then(|| {
            self.bus.device().place.fault(
                "this module's select is active high, which a Pi's spidev cannot be told; if it \
                 stays blank, wire the select to a free line and set `cs`, or add \
                 dtoverlay=spi0-1cs-inverted to config.txt",
            )
        })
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
    let repair = section.number("repair_seconds", 0.0..=86_400.0)?.unwrap_or(5.0);
    Ok(CogConfig {
        bus: bus::read(section, module.controller)?,
        module,
        reset: section.pin("reset")?,
        source,
        conversion,
        rotation,
        fps: section.whole("fps", FPS)?.unwrap_or(30),
        repair: (repair > 0.0).then(|| Duration::from_secs_f64(repair)),
        keep_picture: section.flag("keep_picture")?.unwrap_or(false),
        contrast: section.whole("contrast", 0..=100)?.unwrap_or(50),
        idle: idle(section)?,
    })
}

fn idle(section: &Section<'_>) -> Result<Option<Idle>, Fault> {
    let brightness = section.whole("idle_brightness", 0..=100)?;
    match section.number("idle_seconds", 0.0..=31_536_000.0)? {
        None if brightness.is_some() => {
            Err(section.fault("idle_brightness", "this needs a line like `idle_seconds = 300`"))
        }
        seconds => Ok(seconds.filter(|seconds| *seconds > 0.0).map(|seconds| Idle {
            after: Duration::from_secs_f64(seconds),
            brightness: brightness.unwrap_or(0),
        })),
    }
}
