//! Identifies the board (which Raspberry Pi, if any), and works out which of its pins are muxed to
//! peripherals and which of those the configured panels need.

use std::path::{Path, PathBuf};

use paneld_config::{
    Bus, DimmerDevice, LAST_HEADER_GPIO, LineName, Located, PanelConfig, Pin, Place, PwmChannel,
    bus_pins, i2c_number, pwm_pin, spi_numbers,
};
use paneld_core::Fault;

use super::device_tree::Node;
use super::pin_owners::{self, Peripheral, PinOwner};
use super::{list_directory, pwm};

/// The GPIO numbers of the MISO pins of all SPI buses on the header. No panel needs them, because
/// the panels are write-only.
const MISO_PINS: [u32; 5] = [1, 5, 9, 13, 19];

/// The generation of Raspberry Pi that the machine is, according to its device tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PiModel {
    /// The machine has no device tree. It may be a PC on which a Pi's configuration is being
    /// prepared.
    Unknown,
    /// The machine's device tree describes some other board.
    NotAPi,
    /// A Pi older than the Pi 4, including the Zero models.
    UpToPi3,
    /// A board with the Pi 4's SoC, the BCM2711.
    Pi4,
    /// A board with the Pi 5's SoC, the BCM2712.
    Pi5,
}

/// The header pins on which the PWM signal that dims a backlight is output.
#[derive(Debug, PartialEq, Eq)]
pub enum PwmRouting {
    /// The pins cannot be determined, for example because the dimmer does not use a Pi's own PWM
    /// chip.
    Unknown,
    /// The channel is output on the header pins with these GPIO numbers, of which there is at least
    /// one.
    Pins(Vec<u32>),
    /// The channel is output on no header pin. The list holds the GPIO number of each pin that the
    /// chip is muxed to, with the channel of that pin if it is a PWM pin of the header.
    Nowhere(Vec<(u32, Option<u32>)>),
}

/// A conflict between a configured pin and the peripheral that it is muxed to.
#[derive(Debug, PartialEq, Eq)]
pub enum PinConflict {
    /// A configured panel needs the peripheral to keep the pin, so the pin must not be requested.
    Needed(Fault),
    /// No configured panel needs the peripheral on this pin, so the fault is only a warning.
    /// Requesting the pin may take it from the peripheral until the next boot.
    Spare(Fault),
}

/// A snapshot of the board's model and of which peripherals its pins are muxed to.
pub struct Machine {
    /// The directory that contains `sys`. It is `/` except in tests.
    root: PathBuf,
    /// The generation of Raspberry Pi that the machine is, if it is one.
    pub model: PiModel,
    /// True if the device tree accepts `dtparam` settings, as Raspberry Pi OS's does and Debian's
    /// does not. Also true if there is no device tree.
    pub supports_dtparam: bool,
    /// The pins that are muxed to peripherals. A pin may be listed more than once.
    owners: Vec<PinOwner>,
}

impl Machine {
    /// Examines the machine that this process runs on.
    pub fn detect() -> Self {
        Self::detect_under(Path::new("/"))
    }

    /// Examines the machine whose `sys` directory is in `root`.
    pub fn detect_under(root: &Path) -> Self {
        let tree = Node::root(root);
        let names = tree.as_ref().map(|tree| tree.strings("compatible").concat());
        let model = match names {
            None => PiModel::Unknown,
            Some(names) if names.contains("brcm,bcm2712") => PiModel::Pi5,
            Some(names) if names.contains("brcm,bcm2711") => PiModel::Pi4,
            Some(names) if names.contains("brcm,bcm27") || names.contains("brcm,bcm283") => {
                PiModel::UpToPi3
            }
            Some(_) => PiModel::NotAPi,
        };
        let mut owners = match &tree {
            Some(tree) if model != PiModel::NotAPi => pin_owners::from_device_tree(tree),
            _ => Vec::new(),
        };
        owners.extend(pin_owners::from_debugfs(root));
        let supports_dtparam = tree.is_none_or(|tree| tree.0.join("__overrides__").exists());
        Self { root: root.into(), model, supports_dtparam, owners }
    }

    /// Returns the root node of the machine's device tree, or `None` if it has none.
    pub fn tree(&self) -> Option<Node> {
        Node::root(&self.root)
    }

    /// Returns true if the device tree identifies the machine as a Raspberry Pi.
    pub fn is_pi(&self) -> bool {
        !matches!(self.model, PiModel::Unknown | PiModel::NotAPi)
    }

    /// Returns the records of the peripherals that the pin with the number `gpio` is muxed to.
    pub fn owners(&self, gpio: u32) -> impl Iterator<Item = &PinOwner> {
        self.owners.iter().filter(move |owner| owner.gpio == gpio)
    }

    /// Returns true if any pin is muxed to the parallel video output (DPI).
    pub fn has_dpi(&self) -> bool {
        self.owners.iter().any(|owner| owner.peripheral == Peripheral::Dpi)
    }

    /// Returns advice on how to enable the missing interface `what`, such as "SPI". The advice is
    /// to add `line` to `config.txt` if a line is given, `dtparam` is supported and parallel video
    /// (DPI) has no pins. Otherwise it is to run `panelctl doctor`, or on a board that is not a Pi
    /// to edit the device tree.
    pub fn enable_advice(&self, what: &str, line: Option<&str>) -> String {
        let line_is_enough = self.supports_dtparam && !self.has_dpi();
        match (self.model, line) {
            (PiModel::NotAPi, _) => format!("enable {what} in the board's device tree"),
            (_, Some(line)) if line_is_enough => {
                format!("enable {what} (on a Pi, add {line} to config.txt and reboot)")
            }
            _ => format!("enable {what} (`sudo panelctl doctor` says how)"),
        }
    }

    /// Returns the device tree node of the device at the path `device` within `/sys`, or `None` if
    /// it has none.
    fn node(&self, device: &str) -> Option<Node> {
        Node::of_device(&self.root.join("sys").join(device))
    }

    /// Returns the device tree node of the I2C controller with the number `bus`, or `None` if sysfs
    /// links it to none.
    pub fn i2c_node(&self, bus: u32) -> Option<Node> {
        self.node(&format!("bus/i2c/devices/i2c-{bus}"))
    }

    /// Returns the number of the I2C bus on a Pi's header, or `None` if that bus is off or the
    /// machine is not a Pi. The other buses serve a HAT's EEPROM, cameras and HDMI.
    ///
    /// Raspberry Pi OS names the bus in the alias `i2c`. Debian has no such alias, so there it is
    /// the bus that owns GPIO2.
    pub fn header_i2c_bus(&self) -> Option<u32> {
        let tree = self.tree().filter(|_| self.is_pi())?;
        let node = match tree.strings("aliases/i2c").first() {
            Some(path) => Node(tree.0.join(path.trim_start_matches('/'))),
            None => {
                let mut owners = self.owners(2).filter(|owner| owner.peripheral == Peripheral::I2c);
                owners.find_map(|owner| owner.node.clone())?
            }
        };
        let devices = list_directory(self.root.join("sys/bus/i2c/devices"));
        let mut buses =
            devices.iter().filter_map(|(name, _)| name.strip_prefix("i2c-")?.parse().ok());
        buses.find(|bus| self.i2c_node(*bus).as_ref() == Some(&node))
    }

    /// Returns the device tree node of the SPI controller that has the device `spi<bus>.<select>`,
    /// or `None` if sysfs links it to none.
    fn spi_node(&self, bus: u32, select: u32) -> Option<Node> {
        self.node(&format!("bus/spi/devices/spi{bus}.{select}"))?.parent()
    }

    /// Returns the GPIO number of the chip select of `/dev/spidev<bus>.<select>`. It comes from the
    /// device tree, or else from SPI0's default pins. Returns `None` if neither gives one.
    pub fn spi_select_gpio(&self, bus: u32, select: u32) -> Option<u32> {
        // Each entry of `cs-gpios` has three cells: a controller, a line and flags.
        if let Some(node) = self.spi_node(bus, select)
            && let Some(gpio) = node.cells("cs-gpios").get(3 * select as usize + 1)
        {
            return Some(*gpio);
        }
        // By default SPI0's CE0 is GPIO8 and its CE1 is GPIO7.
        if bus == 0 { 8u32.checked_sub(select) } else { None }
    }

    /// Checks whether the configured `pin`, whose GPIO number is `gpio`, is muxed to a peripheral,
    /// and whether one of `panels` needs it there. Returns `None` if no peripheral has the pin.
    pub fn pin_conflict(
        &self,
        gpio: u32,
        pin: &Located<Pin>,
        panels: &[PanelConfig],
    ) -> Option<PinConflict> {
        let name = &pin.value;
        let needed = self
            .owners(gpio)
            .find_map(|owner| Some((owner, self.setting_that_needs(owner, panels)?)));
        if let Some((owner, Place { panel, .. })) = needed {
            return Some(PinConflict::Needed(pin.place.fault(format!(
                "{name} belongs to {owner}, which the panel {panel} needs; choose another line"
            ))));
        }
        let owner = self.owners(gpio).next()?;
        Some(PinConflict::Spare(pin.place.fault(format!(
            "{name} belongs to {owner}, which loses it until the next boot if the kernel lets it \
             go; choose another line if that matters"
        ))))
    }

    /// Returns the place of a setting in `panels` that only works while `owner` keeps its pin: a
    /// bus, a backlight's dimmer, parallel (DPI) video or a pin on an I2C expander. Returns `None`
    /// if there is no such setting.
    fn setting_that_needs<'a>(
        &self,
        owner: &PinOwner,
        panels: &'a [PanelConfig],
    ) -> Option<&'a Place> {
        let default_pin = bus_pins(panels).into_iter().find(|pin| pin.gpio == owner.gpio);
        // Checks whether a bus's node is the owner's. If either node is unknown, the bus is assumed
        // to be on its default pins.
        let is_owner = |node: Option<Node>| match node.zip(owner.node.as_ref()) {
            Some((node, owner_node)) => node == *owner_node,
            None => default_pin.is_some(),
        };
        let is_i2c = |bus: Option<u32>| {
            let is_bus = matches!(owner.peripheral, Peripheral::I2c);
            is_bus && bus.is_some_and(|bus| is_owner(self.i2c_node(bus)))
        };
        let needed_by_bus = |wiring: &Bus| match (wiring, spi_numbers(wiring.device())) {
            (Bus::I2c { device, .. }, _) => is_i2c(i2c_number(device)),
            (Bus::Spi { .. }, Some((bus, select))) if owner.peripheral == Peripheral::Spi => {
                let is_unused_select =
                    matches!(owner.gpio, 7 | 8) && bus == 0 && default_pin.is_none();
                is_owner(self.spi_node(bus, select))
                    && !MISO_PINS.contains(&owner.gpio)
                    && !is_unused_select
            }
            _ => false,
        };
        let needed_by_dimmer = |dimmer: &DimmerDevice| match dimmer {
            DimmerDevice::Sn3218(bus) => is_i2c(i2c_number(bus)),
            _ => {
                matches!(self.pwm_routing(dimmer), PwmRouting::Pins(pins) if pins.contains(&owner.gpio))
            }
        };
        // An expander's label is its bus and address, like 1-0020.
        let needed_by_expander = |pin: &&Located<Pin>| match &pin.line {
            LineName::Offset { chip, .. } => {
                is_i2c(chip.split_once('-').and_then(|(bus, _)| bus.parse().ok()))
            }
            LineName::Named(_) => false,
        };
        for panel in panels {
            if let Some(cog) = panel.cog()
                && needed_by_bus(&cog.bus)
            {
                return Some(&cog.bus.device().place);
            }
            if let Some(dimmer) = &panel.light.dimmer
                && needed_by_dimmer(dimmer)
            {
                return Some(&dimmer.place);
            }
            if let Some(tft) = panel.tft()
                && owner.peripheral == Peripheral::Dpi
                && tft.may_use_dpi()
            {
                return Some(&tft.table.place);
            }
            if let Some(pin) = panel.pins().into_iter().find(needed_by_expander) {
                return Some(&pin.place);
            }
        }
        None
    }

    /// Returns the channel of the header's PWM chip that can be output on the pin `gpio` on this
    /// model of Pi, or `None` if that pin has no PWM function.
    pub fn pwm_channel(&self, gpio: u32) -> Option<u32> {
        let pin = pwm_pin(gpio)?;
        if self.model == PiModel::Pi5 { Some(pin.pi5_channel) } else { pin.channel }
    }

    /// Returns the header pins on which the PWM signal of the backlight's `dimmer` is output,
    /// according to the device tree.
    pub fn pwm_routing(&self, dimmer: &DimmerDevice) -> PwmRouting {
        let found = match dimmer {
            DimmerDevice::Pwm { channel, .. } => self.pwm_node(channel).zip(Some(channel.channel)),
            DimmerDevice::Kernel(name) => self.backlight_pwm(name),
            DimmerDevice::Sn3218(_) => None,
        };
        let Some((chip, channel)) = found else { return PwmRouting::Unknown };
        // Any other chip, such as one on I2C, has its own pins instead of the header's.
        let is_pi_chip = self.is_pi()
            && chip.name().starts_with("pwm@")
            && !chip.0.to_string_lossy().contains("/i2c@");
        if !is_pi_chip {
            return PwmRouting::Unknown;
        }
        let chip_pins: Vec<_> = self
            .owners
            .iter()
            .filter(|owner| owner.node.as_ref() == Some(&chip))
            .map(|owner| (owner.gpio, self.pwm_channel(owner.gpio)))
            .collect();
        let reached: Vec<_> = chip_pins
            .iter()
            .filter(|(gpio, pin_channel)| {
                *gpio <= LAST_HEADER_GPIO && *pin_channel == Some(channel)
            })
            .map(|(gpio, _)| *gpio)
            .collect();
        if reached.is_empty() { PwmRouting::Nowhere(chip_pins) } else { PwmRouting::Pins(reached) }
    }

    /// Returns the device tree node of the PWM chip that has `channel`, or `None` if the chip or
    /// its node cannot be found.
    fn pwm_node(&self, channel: &PwmChannel) -> Option<Node> {
        Node::of_device(&pwm::find_under(&self.root, channel).ok()?.join("device"))
    }

    /// Returns the PWM chip's device tree node and the channel number that the kernel backlight
    /// called `name` uses. Returns `None` if it uses no PWM chip that has a muxed pin.
    fn backlight_pwm(&self, name: &str) -> Option<(Node, u32)> {
        // `pwms` starts with the chip's phandle and the channel.
        let pwms = self.node(&format!("class/backlight/{name}/device"))?.cells("pwms");
        let mut chips = self.owners.iter().filter_map(|owner| owner.node.as_ref());
        let chip = chips.find(|chip| chip.cells("phandle").first() == pwms.first())?;
        Some((chip.clone(), *pwms.get(1)?))
    }

    /// Returns a warning if `dimmer` is a PWM channel that is output on no header pin, and `None`
    /// otherwise. Such a channel can be used without any error, but dims nothing.
    pub fn dimmer_caution(&self, dimmer: &Located<DimmerDevice>) -> Option<Fault> {
        let (DimmerDevice::Pwm { channel, .. }, PwmRouting::Nowhere(others)) =
            (&dimmer.value, self.pwm_routing(dimmer))
        else {
            return None;
        };
        let chip = &channel.chip;
        let usable_pin = others.iter().find_map(|(gpio, channel)| Some((gpio, (*channel)?)));
        let remedy = match usable_pin {
            Some((gpio, pin_channel)) => format!("GPIO{gpio} is \"{chip}:{pin_channel}\""),
            None if self.model == PiModel::Pi5
                && !self.pwm_node(channel)?.name().ends_with("98000") =>
            {
                "this chip is the fan's, and GPIO18 is \"1f00098000.pwm:2\"".into()
            }
            None if others.is_empty() => "no overlay gives the chip a pin".into(),
            None => "this chip is wired to the audio jack".into(),
        };
        Some(dimmer.place.fault(format!("{channel} reaches no pin of the header; {remedy}")))
    }
}
