//! What board and system this is, and which of its pins the panels' own devices need.

use std::path::{Path, PathBuf};

use paneld_config::{
    Bus, DimmerDevice, LAST_HEADER_GPIO, LineName, Located, PanelConfig, Pin, Place, PwmChannel,
    bus_pins, i2c_number, pwm_pin, spi_numbers,
};
use paneld_core::Fault;

use super::device_tree::Node;
use super::pin_owners::{self, Peripheral, PinOwner};
use super::pwm;

/// Of every SPI bus on the header. The panels are write-only.
const MISO_PINS: [u32; 5] = [1, 5, 9, 13, 19];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PiModel {
    /// It has no device tree, like a PC on which a Pi's configuration is prepared.
    Unknown,
    NotAPi,
    UpToPi3,
    Pi4,
    Pi5,
}

/// Where a PWM channel comes out.
#[derive(Debug, PartialEq, Eq)]
pub enum Reach {
    Unknown,
    Pins(Vec<u32>),
    /// With the pins that the chip does reach, and their channels.
    Nowhere(Vec<(u32, Option<u32>)>),
}

/// A peripheral's use of a configured pin.
#[derive(Debug, PartialEq, Eq)]
pub enum PinUse {
    /// A configured panel needs it there.
    Needed(Fault),
    Spare(Fault),
}

pub struct Machine {
    root: PathBuf,
    pub model: PiModel,
    /// The device tree takes `dtparam`, as Raspberry Pi OS's does and Debian's does not.
    pub has_parameters: bool,
    owners: Vec<PinOwner>,
}

impl Machine {
    pub fn this() -> Self {
        Self::under(Path::new("/"))
    }

    /// The machine whose `sys` lies in `root`.
    pub fn under(root: &Path) -> Self {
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
        let pi = tree.as_ref().filter(|_| model != PiModel::NotAPi);
        let mut owners = pi.map(pin_owners::from_device_tree).unwrap_or_default();
        owners.extend(pin_owners::from_debugfs(root));
        let has_parameters = tree.is_none_or(|tree| tree.0.join("__overrides__").exists());
        Self { root: root.into(), model, has_parameters, owners }
    }

    pub fn tree(&self) -> Option<Node> {
        Node::root(&self.root)
    }

    pub fn is_a_pi(&self) -> bool {
        !matches!(self.model, PiModel::Unknown | PiModel::NotAPi)
    }

    pub fn owners(&self, gpio: u32) -> impl Iterator<Item = &PinOwner> {
        self.owners.iter().filter(move |owner| owner.gpio == gpio)
    }

    pub fn has_dpi(&self) -> bool {
        self.owners.iter().any(|owner| owner.peripheral == Peripheral::Dpi)
    }

    /// The fix for a device that is missing: `line` in `config.txt`, if that is all it takes here.
    pub fn enable(&self, what: &str, line: Option<&str>) -> String {
        match (self.model, line.filter(|_| self.has_parameters && !self.has_dpi())) {
            (PiModel::NotAPi, _) => format!("enable {what} in the board's device tree"),
            (_, Some(line)) => {
                format!("enable {what} (on a Pi, add {line} to config.txt and reboot)")
            }
            (_, None) => format!("enable {what} (`sudo panelctl doctor` says how)"),
        }
    }

    fn node(&self, folder: &str) -> Option<Node> {
        Node::of(&self.root.join("sys").join(folder))
    }

    pub fn i2c_node(&self, bus: u32) -> Option<Node> {
        self.node(&format!("bus/i2c/devices/i2c-{bus}"))
    }

    fn spi_node(&self, bus: u32, select: u32) -> Option<Node> {
        self.node(&format!("bus/spi/devices/spi{bus}.{select}"))?.parent()
    }

    /// The GPIO of an SPI device's select: the device tree's, or else SPI0's usual.
    pub fn spi_select(&self, bus: u32, select: u32) -> Option<u32> {
        // Each entry is a controller, a line and flags.
        let listed = self.spi_node(bus, select).map(|node| node.cells("cs-gpios"));
        let listed = listed.and_then(|cells| cells.get(3 * select as usize + 1).copied());
        listed.or(8u32.checked_sub(select).filter(|_| bus == 0))
    }

    /// Who has the header's `gpio`, which `pin` names.
    pub fn pin_use(&self, gpio: u32, pin: &Located<Pin>, panels: &[PanelConfig]) -> Option<PinUse> {
        let name = &pin.value;
        let needed = self.owners(gpio).find_map(|owner| Some((owner, self.setting_that_needs(owner, panels)?)));
        if let Some((owner, Place { panel, .. })) = needed {
            return Some(PinUse::Needed(pin.place.fault(format!(
                "{name} belongs to {owner}, which the panel {panel} needs; choose another line"
            ))));
        }
        let owner = self.owners(gpio).next()?;
        Some(PinUse::Spare(pin.place.fault(format!(
            "{name} belongs to {owner}, which loses it until the next boot if the kernel lets it \
             go; choose another line if that matters"
        ))))
    }

    /// The setting that needs `owner` to keep its pin.
    fn setting_that_needs<'a>(&self, owner: &PinOwner, panels: &'a [PanelConfig]) -> Option<&'a Place> {
        let default_pin = bus_pins(panels).into_iter().find(|pin| pin.gpio == owner.gpio);
        // Where sysfs does not tie a bus to its node, it is taken to be on its usual pins.
        let is_owner = |node: Option<Node>| match node.zip(owner.node.as_ref()) {
            Some((node, owned_channel)) => node == *owned_channel,
            None => default_pin.is_some(),
        };
        let is_i2c = |bus: Option<u32>| {
            let is_bus = matches!(owner.peripheral, Peripheral::I2c);
            is_bus && bus.is_some_and(|bus| is_owner(self.i2c_node(bus)))
        };
        let needed_by_bus = |wiring: &Bus| match (wiring, spi_numbers(wiring.device())) {
            (Bus::I2c { device, .. }, _) => is_i2c(i2c_number(device)),
            (Bus::Spi { .. }, Some((bus, select))) if owner.peripheral == Peripheral::Spi => {
                let other_select = matches!(owner.gpio, 7 | 8) && bus == 0 && default_pin.is_none();
                is_owner(self.spi_node(bus, select)) && !MISO_PINS.contains(&owner.gpio) && !other_select
            }
            _ => false,
        };
        let needed_by_dimmer = |dimmer: &DimmerDevice| match dimmer {
            DimmerDevice::Sn3218(bus) => is_i2c(i2c_number(bus)),
            _ => {
                matches!(self.dimmer_reach(dimmer), Reach::Pins(pins) if pins.contains(&owner.gpio))
            }
        };
        // An expander's label is its bus and address, like 1-0020.
        let needed_by_expander = |pin: &&Located<Pin>| match &pin.line {
            LineName::Offset { chip, .. } => {
                is_i2c(chip.split_once('-').and_then(|(bus, _)| bus.parse().ok()))
            }
            LineName::Named(_) => false,
        };
        panels.iter().find_map(|panel| {
            let wiring = panel.cog().map(|cog| &cog.bus).filter(|wiring| needed_by_bus(wiring));
            let dimmer = panel.light.dimmer.as_ref().filter(|dimmer| needed_by_dimmer(dimmer));
            let video =
                panel.tft().filter(|tft| owner.peripheral == Peripheral::Dpi && tft.may_use_dpi());
            (wiring.map(|wiring| &wiring.device().place))
                .or(dimmer.map(|dimmer| &dimmer.place))
                .or(video.map(|tft| &tft.table.place))
                .or(panel.pins().into_iter().find(needed_by_expander).map(|pin| &pin.place))
        })
    }

    /// The channel of the header's PWM chip that can come out at a pin.
    pub fn pwm_channel(&self, gpio: u32) -> Option<u32> {
        let pin = pwm_pin(gpio)?;
        if self.model == PiModel::Pi5 { Some(pin.channel_on_a_pi_5) } else { pin.channel }
    }

    pub fn dimmer_reach(&self, dimmer: &DimmerDevice) -> Reach {
        let found = match dimmer {
            DimmerDevice::Pwm { channel, .. } => self.pwm_node(channel).zip(Some(channel.channel)),
            DimmerDevice::Kernel(name) => self.backlight_pwm(name),
            DimmerDevice::Sn3218(_) => None,
        };
        // A chip on I2C, say, has pins of its own.
        let Some((chip, channel)) = found.filter(|(chip, _)| {
            self.is_a_pi()
                && chip.name().starts_with("pwm@")
                && !chip.0.to_string_lossy().contains("/i2c@")
        }) else {
            return Reach::Unknown;
        };
        let owned_channel = self.owners.iter().filter(|owner| owner.node.as_ref() == Some(&chip));
        let pins: Vec<_> = owned_channel.map(|owner| (owner.gpio, self.pwm_channel(owner.gpio))).collect();
        let reached =
            pins.iter().filter(|(gpio, owned_channel)| *gpio <= LAST_HEADER_GPIO && *owned_channel == Some(channel));
        match reached.map(|(gpio, _)| *gpio).collect::<Vec<_>>() {
            none if none.is_empty() => Reach::Nowhere(pins),
            reached => Reach::Pins(reached),
        }
    }

    fn pwm_node(&self, channel: &PwmChannel) -> Option<Node> {
        Node::of(&pwm::find_under(&self.root, channel).ok()?.join("device"))
    }

    fn backlight_pwm(&self, name: &str) -> Option<(Node, u32)> {
        let pwms = self.node(&format!("class/backlight/{name}/device"))?.cells("pwms");
        let mut chips = self.owners.iter().filter_map(|owner| owner.node.as_ref());
        let chip = chips.find(|chip| chip.cells("phandle").first() == pwms.first())?;
        Some((chip.clone(), *pwms.get(1)?))
    }

    /// What is wrong with a PWM channel that works without an error and reaches no pin.
    pub fn dimmer_caution(&self, dimmer: &Located<DimmerDevice>) -> Option<Fault> {
        let (DimmerDevice::Pwm { channel, .. }, Reach::Nowhere(others)) =
            (&dimmer.value, self.dimmer_reach(dimmer))
        else {
            return None;
        };
        let chip = &channel.chip;
        let remedy = match others.iter().find_map(|(gpio, owned_channel)| Some((gpio, (*owned_channel)?))) {
            Some((gpio, owned_channel)) => format!("GPIO{gpio} is \"{chip}:{owned_channel}\""),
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
