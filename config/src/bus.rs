//! How a COG is wired: SPI with its pins, or an address on I2C.

use std::path::{Path, PathBuf};

use paneld_core::Fault;
use paneld_core::cog::module::Controller;
use paneld_core::words::quoted;

use super::pin::Pin;
use super::section::{Located, Section};

pub const KEYS: &[&str] = &["spi", "rs", "cs", "i2c", "address"];

#[derive(Clone, Debug, PartialEq)]
pub enum Bus {
    Spi { device: Located<PathBuf>, rs: Box<Located<Pin>>, cs: Option<Box<Located<Pin>>> },
    I2c { device: Located<PathBuf>, address: u8 },
}

impl Bus {
    pub fn device(&self) -> &Located<PathBuf> {
        let (Self::Spi { device, .. } | Self::I2c { device, .. }) = self;
        device
    }

    /// The select that paneld drives.
    pub fn cs(&self) -> Option<&Located<Pin>> {
        match self {
            Self::Spi { cs, .. } => cs.as_deref(),
            Self::I2c { .. } => None,
        }
    }

    pub fn pins(&self) -> Vec<&Located<Pin>> {
        match self {
            Self::Spi { rs, cs, .. } => [&**rs].into_iter().chain(cs.as_deref()).collect(),
            Self::I2c { .. } => Vec::new(),
        }
    }
}

/// What follows `prefix` in the name of a device, or of what a link of another name leads to.
fn name_suffix(device: &Path, prefix: &str) -> Option<String> {
    let device = device.canonicalize().unwrap_or_else(|_| device.into());
    Some(device.file_name()?.to_str()?.strip_prefix(prefix)?.into())
}

/// The B and C of `/dev/spidevB.C`.
pub fn spi_numbers(device: &Path) -> Option<(u32, u32)> {
    let name_suffix = name_suffix(device, "spidev")?;
    let (bus, select) = name_suffix.split_once('.')?;
    Some((bus.parse().ok()?, select.parse().ok()?))
}

/// The N of `/dev/i2c-N`.
pub fn i2c_number(device: &Path) -> Option<u32> {
    name_suffix(device, "i2c-")?.parse().ok()
}

pub fn read(section: &Section<'_>, controller: &Controller) -> Result<Bus, Fault> {
    if section.overrides("spi") {
        section.refuse(&["i2c", "address"], "`spi` says that the module is on SPI")?;
    }
    // The user's bus wins over a HAT's.
    let i2c = device(section, "i2c")?.filter(|_| !section.overrides("spi"));
    if let Some(device) = i2c {
        section.refuse(&["rs", "cs", "spi_hz", "select"], "a module on I2C has no use for it")?;
        return Ok(Bus::I2c { address: address(section, controller)?, device });
    }
    let example = match controller.i2c_addresses {
        [] => "\"/dev/spidev0.0\"",
        _ if section.overrides("address") => {
            return Err(section.fault("address", "this needs `i2c = \"/dev/i2c-1\"`"));
        }
        _ => "\"/dev/spidev0.0\"` or `i2c = \"/dev/i2c-1\"",
    };
    let device = section.required("spi", device(section, "spi")?, example)?;
    section.refuse(&["address"], "a module on SPI has no address")?;
    let rs = section.required("rs", section.pin("rs")?, "\"GPIO25\"")?;
    Ok(Bus::Spi { device, rs: Box::new(rs), cs: section.pin("cs")?.map(Box::new) })
}

/// The device of the bus that `key` is for.
pub fn device(section: &Section<'_>, key: &str) -> Result<Option<Located<PathBuf>>, Fault> {
    let (example, other_key, other_prefix) = match key {
        "spi" => ("/dev/spidev0.0", "i2c", "/dev/i2c"),
        _ => ("/dev/i2c-1", "spi", "/dev/spidev"),
    };
    section.name(key, |text| {
        if text.starts_with(other_prefix) {
            Err(format!("{} is not that kind of bus; name it in `{other_key}`", quoted(text)))
        } else if key != "spi"
            && text.strip_prefix("/dev/i2c").is_some_and(|n| n.parse::<u8>().is_ok())
        {
            Err(format!("{} lacks its hyphen; write it like \"{example}\"", quoted(text)))
        } else if text.starts_with('/') {
            Ok(text.into())
        } else {
            Err(format!("{} is not a path; write it like \"{example}\"", quoted(text)))
        }
    })
}

fn address(section: &Section<'_>, controller: &Controller) -> Result<u8, Fault> {
    let (name, known) = (controller.name, controller.i2c_addresses);
    let Some(default) = known.first() else {
        return Err(section.fault("i2c", format!("an {name} has no I2C; use `spi` and `rs`")));
    };
    let Some(written) = section.name("address", |text| Ok(text.to_lowercase()))? else {
        return Ok(*default);
    };
    // Boards are marked with the address doubled, and i2cdetect prints it without the 0x.
    let digits = written.trim_start_matches("0x");
    let readings = [u8::from_str_radix(digits, 16).ok(), written.parse().ok()];
    let meant =
        |address: &&u8| [**address, 2 * **address].iter().any(|n| readings.contains(&Some(*n)));
    known.iter().find(meant).copied().ok_or_else(|| {
        let known: Vec<_> = known.iter().map(|address| format!("{address:#04X}")).collect();
        let (written, known) = (quoted(&written), known.join(" or "));
        section.fault("address", format!("an {name} cannot be at {written}; use {known}"))
    })
}
