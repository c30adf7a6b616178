//! The interface through which setup examines and changes the machine.

use std::fmt;
use std::path::{Path, PathBuf};

use paneld_config::PanelConfig;

/// The machine that setup runs on. An error of type `String` is a message for the user.
pub trait Host {
    /// Examines the board. The result can change when a bus is turned on.
    fn board(&self) -> Board;

    /// Returns whether the spidev or i2c-dev `device` can be opened.
    fn device_state(&self, device: &Path) -> DeviceState;

    /// Waits a few seconds, or until a signal, for `device` to appear, and returns true if it exists.
    fn wait_for_device(&mut self, device: &Path) -> bool;

    /// Returns the lines that explain how to change a Pi's boot configuration so that `device`
    /// exists, without taking a pin from any of `panels`.
    fn boot_advice(&self, bus: BusKind, device: &Path, panels: &[PanelConfig]) -> Vec<String>;

    /// Reads one byte from the chip at `address` on the I2C bus `device`.
    fn i2c_read(&mut self, device: &Path, address: u8) -> Result<u8, I2cError>;

    /// Writes `bytes`, which may be empty, to the chip at `address` on the I2C bus `device`.
    fn i2c_write(&mut self, device: &Path, address: u8, bytes: &[u8]) -> Result<(), I2cError>;

    /// Returns the contents of a file, or `None` if it does not exist.
    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>, String>;

    /// Replaces or creates a file atomically. An existing file keeps its owner and mode.
    fn write_file(&mut self, path: &Path, contents: &[u8]) -> Result<(), String>;

    /// Copies the file `from`, with its owner and mode, to the new file `to`.
    fn copy_file(&mut self, from: &Path, to: &Path) -> Result<(), String>;

    /// Deletes a file.
    fn remove_file(&mut self, path: &Path) -> Result<(), String>;

    /// Runs a program with its arguments, and waits for it to succeed. Ctrl-C does not reach it.
    fn run(&mut self, command: &[&str]) -> Result<(), String>;

    /// Returns the state of a systemd service, or `None` if the machine lacks it or systemd.
    fn service(&self, unit: &str) -> Option<Service>;

    /// Returns the panels that the daemon has loaded, or `None` if it does not answer on D-Bus.
    fn loaded_panels(&self) -> Option<Vec<LoadedPanel>>;

    /// Makes the running daemon read its configuration file again.
    fn reload_daemon(&mut self) -> Result<(), String>;

    /// Switches `panel` on, and waits until it is. The error is the panel's fault.
    fn switch_on(&mut self, panel: &str) -> Result<(), String>;

    /// Starts the controller of `panel` afresh, and waits for that. The error is the panel's fault.
    fn reinitialize(&mut self, panel: &str) -> Result<(), String>;

    /// Shows the test picture on `panel`, over everything else, until it is hidden or setup ends.
    fn show_test_picture(&mut self, panel: &str) -> Result<(), String>;

    /// Removes the test picture, if it is showing.
    fn hide_test_picture(&mut self);

    /// Waits a few seconds for the status pages to draw on `panel`, and returns true if they do.
    fn wait_for_pages(&mut self, panel: &str) -> bool;
}

/// The facts about the board and its operating system that setup's decisions depend on.
#[derive(Clone, Debug)]
pub struct Board {
    /// The board's name in its device tree, such as "Raspberry Pi 4 Model B Rev 1.4".
    pub name: Option<String>,
    pub kind: BoardKind,
    /// The device that the I2C bus on a Pi's header has, or will have once it is on. It is `None`
    /// if setup cannot tell which bus that is.
    pub header_i2c: Option<PathBuf>,
    /// The pins of a Pi's header that a peripheral, or a program other than paneld, is using.
    pub used_gpios: Vec<UsedGpio>,
    pub distribution: Distribution,
}

/// Whether the board has a Raspberry Pi's header, whose pins setup knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoardKind {
    RaspberryPi,
    /// The device tree describes another board, whose pins have other names.
    Other,
    /// The machine has no device tree. It may be a PC on which a Pi's wiring is being planned.
    Unknown,
}

/// A pin of a Pi's header that is not free.
#[derive(Clone, Debug)]
pub struct UsedGpio {
    /// The pin's GPIO (BCM) number.
    pub gpio: u32,
    /// The name of the peripheral, driver, program or setting that uses the pin.
    pub user: String,
}

/// The operating system, as far as it decides how a bus is turned on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    /// Any system that has `raspi-config`, such as Raspberry Pi OS.
    WithRaspiConfig,
    DietPi,
    Armbian,
    Other,
}

/// One of the two kinds of bus that a module can be on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusKind {
    I2c,
    Spi,
}

impl fmt::Display for BusKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I2c => "I2C",
            Self::Spi => "SPI",
        })
    }
}

/// Whether the device file of a bus exists, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceState {
    Ready,
    /// The I2C bus is on, but the kernel module `i2c-dev` is not loaded.
    NeedsI2cDev,
    /// The bus is not enabled.
    Off,
}

/// The reason why an I2C transfer failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum I2cError {
    /// No chip acknowledged the address.
    NoAnswer,
    /// The bus or the address cannot be used, for example because a kernel driver holds the
    /// address. Holds the message for the user.
    Unusable(String),
}

/// A panel of the running daemon.
#[derive(Clone, Debug)]
pub struct LoadedPanel {
    pub name: String,
    /// True if the panel is switched off.
    pub is_off: bool,
}

/// The state of a systemd service.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Service {
    /// True if the service starts at boot.
    pub is_enabled: bool,
    /// True if the service is running now.
    pub is_active: bool,
}
