//! Reads how a COG panel is wired: to an SPI device and its control pins, or to an address on I2C.

use std::path::{Path, PathBuf};

use paneld_core::Fault;
use paneld_core::cog::module::Controller;
use paneld_core::user_text::quoted;

use super::pin::Pin;
use super::section::{Located, Section};

/// The configuration keys that describe the SPI or I2C bus of a small LCD or OLED.
pub const KEYS: &[&str] = &["spi", "rs", "cs", "i2c", "address"];

/// The bus that the controller of a small LCD or OLED is connected to.
#[derive(Clone, Debug, PartialEq)]
pub enum Bus {
    /// The module is on an SPI bus.
    Spi {
        /// The spidev device, such as `/dev/spidev0.0`.
        device: Located<PathBuf>,
        /// The register select pin (also marked A0 or DC), which distinguishes commands from data.
        rs: Box<Located<Pin>>,
        /// The chip select pin that paneld drives, or `None` to use the SPI device's own.
        cs: Option<Box<Located<Pin>>>,
    },
    /// The module is on an I2C bus.
    I2c {
        /// The i2c-dev device, such as `/dev/i2c-1`.
        device: Located<PathBuf>,
        /// The controller's 7-bit address.
        address: u8,
    },
}

impl Bus {
    /// Returns the path of the bus's device file.
    pub fn device(&self) -> &Located<PathBuf> {
        let (Self::Spi { device, .. } | Self::I2c { device, .. }) = self;
        device
    }

    /// Returns the GPIO pin that paneld drives as the chip select. Returns `None` on I2C, or if the
    /// SPI device's own chip select is used.
    pub fn cs(&self) -> Option<&Located<Pin>> {
        match self {
            Self::Spi { cs, .. } => cs.as_deref(),
            Self::I2c { .. } => None,
        }
    }

    /// Returns the GPIO pins that paneld drives for the bus: `rs` and any `cs` on SPI, and none on
    /// I2C.
    pub fn pins(&self) -> Vec<&Located<Pin>> {
        match self {
            Self::Spi { rs, cs, .. } => [&**rs].into_iter().chain(cs.as_deref()).collect(),
            Self::I2c { .. } => Vec::new(),
        }
    }
}

/// Returns the part of the file name of `device` that follows `prefix`, after resolving symbolic
/// links. Returns `None` if the name does not start with `prefix`.
fn name_suffix(device: &Path, prefix: &str) -> Option<String> {
    let device = device.canonicalize().unwrap_or_else(|_| device.into());
    Some(device.file_name()?.to_str()?.strip_prefix(prefix)?.into())
}

/// Returns the bus number B and the chip select number C of `/dev/spidevB.C`, following symbolic
/// links. Returns `None` if `device` is not named like that.
pub fn spi_numbers(device: &Path) -> Option<(u32, u32)> {
    let suffix = name_suffix(device, "spidev")?;
    let (bus, select) = suffix.split_once('.')?;
    Some((bus.parse().ok()?, select.parse().ok()?))
}

/// Returns the bus number N of `/dev/i2c-N`, following symbolic links. Returns `None` if `device`
/// is not named like that.
pub fn i2c_number(device: &Path) -> Option<u32> {
    name_suffix(device, "i2c-")?.parse().ok()
}

/// Reads the bus settings of a small LCD or OLED from `section`. Fails if they mix SPI and I2C, are
/// incomplete, or do not suit `controller`.
pub fn read(section: &Section<'_>, controller: &Controller) -> Result<Bus, Fault> {
    if section.overrides("spi") {
        section.refuse(&["i2c", "address"], "`spi` says that the module is on SPI")?;
    }
    // An `spi` that the user wrote takes precedence over an `i2c` in a HAT's profile.
    if let Some(device) = device(section, "i2c")?
        && !section.overrides("spi")
    {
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

/// Reads the path of a bus device from `key`, which is an SPI device for `spi` and an I2C device
/// for any other key. Returns `None` if the key is unset or "none". Fails if the value is not an
/// absolute path, or names the wrong kind of bus.
pub fn device(section: &Section<'_>, key: &str) -> Result<Option<Located<PathBuf>>, Fault> {
    let (example, other_key, other_prefix) = match key {
        "spi" => ("/dev/spidev0.0", "i2c", "/dev/i2c"),
        _ => ("/dev/i2c-1", "spi", "/dev/spidev"),
    };
    section.optional_text(key, |text| {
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

/// Reads the module's 7-bit I2C address, which defaults to the controller's first. Fails if the
/// controller has no I2C or cannot have the address. The address may be written in hexadecimal or
/// decimal, or in its doubled 8-bit form.
fn address(section: &Section<'_>, controller: &Controller) -> Result<u8, Fault> {
    let name = controller.name;
    let known = controller.i2c_addresses;
    let Some(default) = known.first() else {
        return Err(section.fault("i2c", format!("an {name} has no I2C; use `spi` and `rs`")));
    };
    let Some(written) = section.optional_text("address", |text| Ok(text.to_lowercase()))? else {
        return Ok(*default);
    };
    // Accept hexadecimal without the 0x, as i2cdetect prints it, as well as decimal. Also accept
    // the doubled (8-bit) address that boards are marked with.
    let digits = written.trim_start_matches("0x");
    let interpretations = [u8::from_str_radix(digits, 16).ok(), written.parse().ok()];
    let could_mean = |number: u8| interpretations.contains(&Some(number));
    let address = known.iter().find(|&&address| could_mean(address) || could_mean(2 * address));
    address.copied().ok_or_else(|| {
        let known: Vec<_> = known.iter().map(|address| format!("{address:#04X}")).collect();
        let known = known.join(" or ");
        let written = quoted(&written);
        section.fault("address", format!("an {name} cannot be at {written}; use {known}"))
    })
}
