//! A `[cog.NAME]` table.

use std::path::PathBuf;
use std::time::Duration;

use super::pin::Pin;
use super::section::{Located, Section};
use super::source::SourceConfig;
use super::{module, source};
use crate::Fault;
use crate::cog::{FPS, Module};
use crate::picture::{Conversion, Rotation, Size};
use crate::words::quoted;

pub const KEYS: &[&str] =
    &["spi", "rs", "reset", "cs", "fps", "repair_seconds", "keep_picture", "contrast", "rotate"];

#[derive(Clone, Debug, PartialEq)]
pub struct CogConfig {
    pub module: Module,
    pub spi: Located<PathBuf>,
    pub rs: Located<Pin>,
    pub reset: Option<Located<Pin>>,
    pub cs: Option<Located<Pin>>,
    pub source: Located<SourceConfig>,
    pub conversion: Conversion,
    /// From the picture to the glass.
    pub rotation: Rotation,
    pub fps: u32,
    pub repair: Option<Duration>,
    pub keep_picture: bool,
    pub contrast: u8,
}

impl CogConfig {
    /// The size that programs draw at: the glass's, turned.
    pub fn size(&self) -> Size {
        self.module.size.turned(self.rotation)
    }

    /// What may be wrong with the wiring although the configuration is valid.
    pub fn caution(&self) -> Option<Fault> {
        (self.module.selected_high && self.cs.is_none()).then(|| {
            self.spi.place.fault(
                "this module's select is active high, which a Pi's spidev cannot be told; if it \
                 stays blank, wire the select to a free line and set `cs`, or add \
                 dtoverlay=spi0-1cs-inverted to config.txt",
            )
        })
    }
}

pub fn read(section: &Section<'_>) -> Result<CogConfig, Fault> {
    let module = module::read(section)?;
    let spi = section.located("spi", |text| match text.starts_with('/') {
        true => Ok(PathBuf::from(text)),
        false => Err(format!("{} is not a path; write it like \"/dev/spidev0.0\"", quoted(text))),
    })?;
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
        module,
        spi: section.required("spi", spi, "\"/dev/spidev0.0\"")?,
        rs: section.required("rs", section.located("rs", Pin::parse)?, "\"GPIO25\"")?,
        reset: section.located("reset", Pin::parse)?,
        cs: section.located("cs", Pin::parse)?,
        source,
        conversion,
        rotation,
        fps: section.whole("fps", FPS)?.unwrap_or(30),
        repair: (repair > 0.0).then(|| Duration::from_secs_f64(repair)),
        keep_picture: section.flag("keep_picture")?.unwrap_or(false),
        contrast: section.whole("contrast", 0..=100)?.unwrap_or(50),
    })
}
