//! The `Board` of a real machine.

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
use paneld_linux::i2c::I2c;
use paneld_linux::machine::{Machine, PinUse};
use paneld_linux::pwm::Pwm;
use paneld_linux::sn3218::{self, Sn3218};
use paneld_linux::spi::Spi;
use paneld_linux::{clock, drm, gpio, store};

use crate::board::{Board, Dimmer};

/// Reading the device tree takes a while, but an overlay can be applied at any time.
const MACHINE_CACHE_TIME: Duration = Duration::from_secs(30);

pub struct Linux {
    inherited: Mutex<HashMap<String, OwnedFd>>,
    follows_a_crash: bool,
    /// This runs after the service's main process, when systemd holds its lines but does not pass
    /// them on.
    after_service: bool,
    /// All that are configured: a pin may be needed by another panel's bus.
    panels: Mutex<Vec<PanelConfig>>,
    machine: Mutex<Option<(Arc<Machine>, Moment)>>,
}

impl Linux {
    pub fn new(after_service: bool) -> Self {
        let inherited = store::inherit();
        Self {
            follows_a_crash: !inherited.is_empty(),
            inherited: Mutex::new(inherited),
            after_service,
            panels: Mutex::default(),
            machine: Mutex::default(),
        }
    }

    /// Whether systemd kept anything for this process, which it does not once the service has
    /// stopped.
    pub fn follows_a_crash(&self) -> bool {
        self.follows_a_crash
    }

    /// Lets the next process know that, even if no panel has a line.
    pub fn leave_a_mark(&self) {
        store::mark();
    }

    pub fn configure(&self, panels: &[PanelConfig]) {
        *lock(&self.panels) = panels.into();
        *lock(&self.machine) = None;
    }

    fn machine(&self) -> Arc<Machine> {
        let (mut kept, now) = (lock(&self.machine), clock::now());
        kept.take_if(|(_, read_at)| now > *read_at + MACHINE_CACHE_TIME);
        kept.get_or_insert_with(|| (Arc::new(Machine::this()), now)).0.clone()
    }

    /// What will work on this machine, but may not be meant.
    pub fn cautions(&self, panel: &PanelConfig) -> Vec<Fault> {
        let machine = self.machine();
        let spare =
            panel.pins().into_iter().filter(|_| machine.is_a_pi()).filter_map(|pin| match machine
                .pin_use(gpio::FoundLine::find(pin).ok()?.gpio()?, pin, &lock(&self.panels))?
            {
                PinUse::Spare(caution) => Some(caution),
                PinUse::Needed(_) => None,
            });
        let dimmer = panel.light.dimmer.as_ref().and_then(|dimmer| machine.dimmer_caution(dimmer));
        spare.chain(dimmer).collect()
    }

    fn take(&self, pin: &Located<Pin>, high: Option<bool>) -> Result<gpio::OutputLine, Fault> {
        let mut found_line = gpio::FoundLine::find(pin)?;
        if self.after_service && found_line.holder()?.as_deref() == Some(gpio::CONSUMER) {
            return Ok(found_line.left_with_systemd());
        }
        let inherited = lock(&self.inherited).remove(&found_line.store_name());
        if inherited.is_none() {
            self.refuse_if_needed(pin, &mut found_line)?;
        }
        found_line.take(inherited, high)
    }

    pub fn key(&self, pin: &Located<Pin>) -> Result<gpio::KeyLine, Fault> {
        let mut found_line = gpio::FoundLine::find(pin)?;
        self.refuse_if_needed(pin, &mut found_line)?;
        found_line.take_for_a_key()
    }

    /// Also notes the peripheral that has the line.
    fn refuse_if_needed(
        &self,
        pin: &Located<Pin>,
        found_line: &mut gpio::FoundLine,
    ) -> Result<(), Fault> {
        if let Some(gpio) = found_line.gpio() {
            let machine = self.machine();
            if let Some(PinUse::Needed(fault)) = machine.pin_use(gpio, pin, &lock(&self.panels)) {
                return Err(fault);
            }
            found_line.owner = machine.owners(gpio).next().map(ToString::to_string);
        }
        Ok(())
    }

    fn i2c(&self, device: &Located<std::path::PathBuf>, address: u8) -> Result<I2c, Fault> {
        let line = (i2c_number(device) == Some(1)).then_some("dtparam=i2c_arm=on");
        I2c::open(device, address, &self.machine().enable("I2C", line))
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
            Bus::I2c { device, address } => Box::new(self.i2c(device, *address)?),
            Bus::Spi { device, .. } => {
                let line = matches!(spi_numbers(device), Some((0, _))).then_some("dtparam=spi=on");
                Box::new(Spi::open(cog, &self.machine().enable("SPI", line))?)
            }
        })
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<gpio::OutputLine, Fault> {
        let mut line = self.take(pin, Some(high))?;
        line.set_state(high.into())?;
        Ok(line)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(gpio::OutputLine, Found), Fault> {
        let mut line = self.take(pin, None)?;
        let found = line.settle()?;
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
                let port = self.i2c(&bus, sn3218::ADDRESS)?;
                Ok((Device::Sn3218(Sn3218::new(port, duty)), Found::Stray))
            }
        };
        let (device, found) = opened.map_err(|problem| place.fault(problem))?;
        Ok((LinuxDimmer { device, place }, found))
    }

    fn video(&self, connector: &str) -> Result<(), String> {
        drm::signal(connector)
    }
}

enum Device {
    Pwm(Pwm),
    Kernel(Backlight),
    Sn3218(Sn3218<I2c>),
}

pub struct LinuxDimmer {
    device: Device,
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
