//! The `Board` of a real Linux machine: its GPIO lines, SPI and I2C buses, dimmers and connectors.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use embedded_hal::digital::OutputPin;
use paneld_config::{
    Bus, CogConfig, DimmerDevice, Located, PanelConfig, Pin, Place, i2c_number, spi_numbers,
};
use paneld_core::clock::Moment;
use paneld_core::cog::Port;
use paneld_core::tft_sequence::Found;
use paneld_core::{Fault, lock};
use paneld_linux::backlight::Backlight;
use paneld_linux::board_info::{Machine, PinConflict};
use paneld_linux::i2c::I2c;
use paneld_linux::pwm::Pwm;
use paneld_linux::sn3218::{self, Sn3218};
use paneld_linux::spi::Spi;
use paneld_linux::{clock, drm, fd_store, gpio};

use crate::board::{Board, Dimmer};

/// The time for which the description of the machine is cached. Reading the device tree is slow,
/// but the cache has to expire because an overlay can be applied at any time.
const MACHINE_CACHE_TIME: Duration = Duration::from_secs(30);

/// A description of the machine, with the time at which it was read.
struct CachedMachine {
    machine: Arc<Machine>,
    read_at: Moment,
}

/// The `Board` that drives real hardware through the Linux kernel.
pub struct Linux {
    /// The file descriptors that the previous process left in systemd's file descriptor store, by
    /// their names there. A GPIO line's is removed when the line is claimed.
    inherited: Mutex<HashMap<String, OwnedFd>>,
    /// True if systemd passed any stored file descriptor to this process, which means that the
    /// previous one crashed.
    follows_crash: bool,
    /// True if this process is the service's `ExecStopPost` step. systemd then still holds the main
    /// process's GPIO lines, but does not pass them on.
    after_service: bool,
    /// The configurations of all panels, kept because one panel's pin may be needed by another
    /// panel's bus.
    panels: Mutex<Vec<PanelConfig>>,
    /// The cached description of the machine, or `None` if it has to be read.
    machine_cache: Mutex<Option<CachedMachine>>,
}

impl Linux {
    /// Creates the board, and takes the file descriptors that systemd has passed to this process.
    pub fn new() -> Self {
        let inherited = fd_store::inherit();
        Self {
            follows_crash: !inherited.is_empty(),
            inherited: Mutex::new(inherited),
            after_service: false,
            panels: Mutex::default(),
            machine_cache: Mutex::default(),
        }
    }

    /// Creates the board for the service's `ExecStopPost` step, which runs after the main process.
    pub fn after_service() -> Self {
        Self { after_service: true, ..Self::new() }
    }

    /// Returns true if this process was restarted after a crash, as shown by systemd having stored
    /// file descriptors for it. systemd discards those when the service stops.
    pub fn follows_crash(&self) -> bool {
        self.follows_crash
    }

    /// Puts a marker in systemd's file descriptor store, so that the next process can detect a
    /// crash of this one even if no panel has a GPIO line to store.
    pub fn store_crash_marker(&self) {
        fd_store::save_placeholder();
    }

    /// Stores the configurations of all panels, against which pins are checked for conflicts, and
    /// clears the cached description of the machine.
    pub fn configure(&self, panels: &[PanelConfig]) {
        *lock(&self.panels) = panels.into();
        *lock(&self.machine_cache) = None;
    }

    /// Returns the description of this machine. It is read again if the cached one has expired.
    fn machine(&self) -> Arc<Machine> {
        let mut cache = lock(&self.machine_cache);
        let now = clock::now();
        if let Some(cached) = &*cache
            && now <= cached.read_at + MACHINE_CACHE_TIME
        {
            return cached.machine.clone();
        }
        let machine = Arc::new(Machine::detect());
        *cache = Some(CachedMachine { machine: machine.clone(), read_at: now });
        machine
    }

    /// Returns warnings about pins and a dimmer in `panel` that will work on this machine but may
    /// be a mistake, such as a pin of a peripheral that no panel uses. Pins are checked only on a
    /// Raspberry Pi.
    pub fn cautions(&self, panel: &PanelConfig) -> Vec<Fault> {
        let machine = self.machine();
        let dimmer_caution =
            panel.light.dimmer.as_ref().and_then(|dimmer| machine.dimmer_caution(dimmer));
        let mut cautions = Vec::new();
        if machine.is_pi() {
            for pin in panel.pins() {
                let Ok(found_line) = gpio::FoundLine::find(pin) else { continue };
                let Some(gpio) = found_line.gpio() else { continue };
                let pin_use = machine.pin_conflict(gpio, pin, &lock(&self.panels));
                if let Some(PinConflict::Spare(caution)) = pin_use {
                    cautions.push(caution);
                }
            }
        }
        cautions.extend(dimmer_caution);
        cautions
    }

    /// Claims `pin` for output, and reuses the previous process's handle if systemd passed one on.
    /// `high` is the level to request it with, or `None` to leave its level as it is. A reused
    /// handle keeps its level, whatever `high` is.
    ///
    /// In the `ExecStopPost` step, a line that systemd's file descriptor store still holds is not
    /// claimed until its level is first set.
    fn claim_output(
        &self,
        pin: &Located<Pin>,
        high: Option<bool>,
    ) -> Result<gpio::OutputLine, Fault> {
        let mut found_line = gpio::FoundLine::find(pin)?;
        if self.after_service && found_line.holder()?.as_deref() == Some(gpio::CONSUMER) {
            return Ok(found_line.into_deferred_output());
        }
        let inherited = lock(&self.inherited).remove(&found_line.store_name());
        if inherited.is_none() {
            self.check_pin_is_free(pin, &mut found_line)?;
        }
        found_line.request_output(inherited, high)
    }

    /// Claims `pin` as the input of a key or a knob, with its pull resistor and edge events.
    pub fn claim_key_line(&self, pin: &Located<Pin>) -> Result<gpio::KeyLine, Fault> {
        let mut found_line = gpio::FoundLine::find(pin)?;
        self.check_pin_is_free(pin, &mut found_line)?;
        found_line.request_key()
    }

    /// Returns an error if `pin` belongs to a peripheral, such as an SPI bus, that a configured
    /// panel needs. Otherwise records in `found_line` which peripheral owns the pin, if any does.
    /// Only a Raspberry Pi's own GPIOs are checked.
    fn check_pin_is_free(
        &self,
        pin: &Located<Pin>,
        found_line: &mut gpio::FoundLine,
    ) -> Result<(), Fault> {
        if let Some(gpio) = found_line.gpio() {
            let machine = self.machine();
            if let Some(PinConflict::Needed(fault)) =
                machine.pin_conflict(gpio, pin, &lock(&self.panels))
            {
                return Err(fault);
            }
            found_line.owner = machine.owners(gpio).next().map(ToString::to_string);
        }
        Ok(())
    }

    /// Opens the I2C bus `device` for the chip at `address`. If the bus does not exist, the error
    /// says how to enable it.
    fn open_i2c(&self, device: &Located<std::path::PathBuf>, address: u8) -> Result<I2c, Fault> {
        let config_txt_line = (i2c_number(device) == Some(1)).then_some("dtparam=i2c_arm=on");
        let how_to_enable = self.machine().enable_advice("I2C", config_txt_line);
        I2c::open(device, address, &how_to_enable)
    }
}

impl Board for Linux {
    type Port = Box<dyn Port>;
    type Pin = gpio::OutputLine;
    type Delay = linux_embedded_hal::Delay;
    type Dimmer = LinuxDimmer;

    fn now(&self) -> Moment {
        clock::now()
    }

    fn delay(&self) -> Self::Delay {
        linux_embedded_hal::Delay
    }

    fn port(&self, cog: &CogConfig) -> Result<Self::Port, Fault> {
        Ok(match &cog.bus {
            Bus::I2c { device, address } => Box::new(self.open_i2c(device, *address)?),
            Bus::Spi { device, .. } => {
                let is_spi0 = matches!(spi_numbers(device), Some((0, _)));
                let config_txt_line = is_spi0.then_some("dtparam=spi=on");
                let how_to_enable = self.machine().enable_advice("SPI", config_txt_line);
                Box::new(Spi::open(cog, &how_to_enable)?)
            }
        })
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<gpio::OutputLine, Fault> {
        let mut line = self.claim_output(pin, Some(high))?;
        line.set_state(high.into())?;
        Ok(line)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(gpio::OutputLine, Found), Fault> {
        let mut line = self.claim_output(pin, None)?;
        let found = line.adopt_state()?;
        Ok((line, found))
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(LinuxDimmer, Found), Fault> {
        let place = device.place.clone();
        let opened = match &device.value {
            DimmerDevice::Pwm { channel, hz } => {
                Pwm::open(channel, *hz, duty).map(|(pwm, found)| (Device::Pwm(pwm), found))
            }
            DimmerDevice::Kernel(name) => Backlight::open(name, duty)
                .map(|(backlight, found)| (Device::Kernel(backlight), found)),
            DimmerDevice::Sn3218(bus) => {
                let bus = Located { value: bus.clone(), place: place.clone() };
                let port = self.open_i2c(&bus, sn3218::ADDRESS)?;
                Ok((Device::Sn3218(Sn3218::new(port, duty)), Found::Stray))
            }
        };
        let (device, found) = opened.map_err(|problem| place.fault(problem))?;
        Ok((LinuxDimmer { device, place }, found))
    }

    fn video(&self, connector: &str) -> Result<(), String> {
        drm::check_signal(connector)
    }
}

/// The open device behind a `LinuxDimmer`.
enum Device {
    /// A PWM channel in `/sys/class/pwm`.
    Pwm(Pwm),
    /// A backlight that a kernel driver controls, through sysfs.
    Kernel(Backlight),
    /// An SN3218 LED driver on an I2C bus.
    Sn3218(Sn3218<I2c>),
}

/// The `Dimmer` of a real machine: a PWM channel, a kernel backlight or an SN3218 LED driver.
pub struct LinuxDimmer {
    device: Device,
    /// The dimmer's location in the configuration file, which error messages name.
    place: Place,
}

impl Dimmer for LinuxDimmer {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        let outcome = match &mut self.device {
            Device::Pwm(pwm) => pwm.set(level),
            Device::Kernel(backlight) => backlight.set(level),
            Device::Sn3218(leds) => return leds.set(level),
        };
        outcome.map_err(|problem| self.place.fault(problem))
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        let outcome = match &mut self.device {
            Device::Pwm(pwm) => pwm.switch_off(),
            Device::Kernel(backlight) => backlight.switch_off(),
            Device::Sn3218(leds) => return leds.switch_off(),
        };
        outcome.map_err(|problem| self.place.fault(problem))
    }
}
