//! Finds out which peripheral (SPI, I2C and so on) each GPIO of a Pi is muxed to.
//!
//! Unless the pin controller is strict, such a line looks free, and requesting it takes it away
//! from the peripheral until the next boot.

use std::path::Path;
use std::{fmt, fs};

use paneld_config::is_header_chip;

use super::device_tree::Node;
use super::list_directory;

/// The device tree `compatible` strings of the pin controllers that drive a Pi's header. The
/// controller of a Pi 5's SoC is not listed, because its pins are not those of the header.
const HEADER_CONTROLLERS: [&str; 3] =
    ["brcm,bcm2835-gpio", "brcm,bcm2711-gpio", "raspberrypi,rp1-gpio"];

/// A kind of hardware block that a GPIO pin can be muxed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peripheral {
    Spi,
    /// The parallel video output (Display Parallel Interface).
    Dpi,
    Pwm,
    I2c,
    Uart,
    /// A peripheral of any other kind, or of an unknown kind.
    Other,
}

impl Peripheral {
    /// Guesses the kind of peripheral from a word in the name of a device or device tree node.
    /// Returns `None` if the name contains no known word.
    fn from_name(name: &str) -> Option<Self> {
        let words = [
            ("spi", Self::Spi),
            ("dpi", Self::Dpi),
            ("pwm", Self::Pwm),
            ("i2c", Self::I2c),
            ("serial", Self::Uart),
            ("uart", Self::Uart),
        ];
        words.into_iter().find(|(word, _)| name.contains(word)).map(|(_, kind)| kind)
    }
}

/// A record that one GPIO pin is muxed to a peripheral.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PinOwner {
    /// The pin's GPIO (BCM) number.
    pub gpio: u32,
    /// The kind of hardware block that has the pin.
    pub peripheral: Peripheral,
    /// The name of the peripheral's device or device tree node, or a description of the pin's
    /// function if there is no device.
    pub name: String,
    /// The peripheral's device tree node, or `None` if this record comes from debugfs.
    pub node: Option<Node>,
}

impl fmt::Display for PinOwner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.peripheral {
            Peripheral::Spi => "SPI",
            Peripheral::Dpi => "DPI",
            Peripheral::Pwm => "PWM",
            Peripheral::I2c => "I2C",
            Peripheral::Uart => "a UART",
            Peripheral::Other => return f.write_str(&self.name),
        };
        write!(f, "{kind} ({})", self.name)
    }
}

/// Returns the pins of a Pi's header controller that the enabled devices in `tree` claim through
/// `pinctrl-0`, sorted by kind of peripheral and then by GPIO number.
pub fn from_device_tree(tree: &Node) -> Vec<PinOwner> {
    // The header controller's pin groups, each with its phandle.
    let mut groups = Vec::new();
    // The devices that use pin groups, each with the phandles of its groups.
    let mut users = Vec::new();
    tree.visit(&mut |node| {
        let phandles = node.cells("pinctrl-0");
        if !phandles.is_empty() {
            users.push((node.clone(), phandles));
        }
        let compatible = node.strings("compatible");
        if compatible.iter().any(|name| HEADER_CONTROLLERS.contains(&name.as_str())) {
            node.visit(&mut |group| {
                if let Some(phandle) = group.cells("phandle").first() {
                    groups.push((*phandle, group.clone()));
                }
            });
        }
    });
    let mut owners = Vec::new();
    for (node, phandles) in users {
        for (_, group) in groups.iter().filter(|(id, _)| phandles.contains(id)) {
            // Old overlays attach DPI's pins to an unrelated node, so also try the group's name.
            let peripheral =
                Peripheral::from_name(&node.name()).or(Peripheral::from_name(&group.name()));
            group.visit(&mut |part| {
                owners.extend(muxed_pins(part).into_iter().map(|gpio| PinOwner {
                    gpio,
                    peripheral: peripheral.unwrap_or(Peripheral::Other),
                    name: node.name(),
                    node: Some(node.clone()),
                }));
            });
        }
    }
    owners.sort_by_key(|owner| (owner.peripheral as u8, owner.gpio));
    owners
}

/// Returns the GPIO numbers of the pins to which the device tree pin `group` gives a function other
/// than plain input or output.
///
/// A Pi 5's own groups list their `pins` by name, and overlays add `brcm,pins` to them. Its kernel
/// then uses only `brcm,pins`, even if that is empty. It takes their function from `brcm,function`
/// if there is one, and otherwise from `function`.
fn muxed_pins(group: &Node) -> Vec<u32> {
    let is_muxed = group.strings("function").first().is_some_and(|name| !name.starts_with("gpio"));
    let pins = if group.has_property("brcm,pins") {
        group.cells("brcm,pins")
    } else {
        let names = group.strings("pins");
        names.iter().filter_map(|pin| pin.strip_prefix("gpio")?.parse().ok()).collect()
    };
    if !group.has_property("brcm,pins") || !group.has_property("brcm,function") {
        return if is_muxed { pins } else { Vec::new() };
    }
    // `brcm,function` has one value for all pins or one for each. 0 is input and 1 is output.
    let numbered = pins.into_iter().zip(group.cells("brcm,function").into_iter().cycle());
    numbered.filter(|(_, function)| *function > 1).map(|(pin, _)| pin).collect()
}

/// Returns the muxed pins that debugfs lists under `root`, which is normally `/`. Unlike the device
/// tree, this includes pins that only the firmware has muxed. The list is empty unless the process
/// runs as root.
pub fn from_debugfs(root: &Path) -> Vec<PinOwner> {
    let mut owners = Vec::new();
    for (name, directory) in list_directory(root.join("sys/kernel/debug/pinctrl")) {
        if !name.find("pinctrl-").is_some_and(|start| is_header_chip(&name[start..])) {
            continue;
        }
        for file in ["pinmux-pins", "pins"] {
            let text = fs::read_to_string(directory.join(file)).unwrap_or_default();
            owners.extend(text.lines().filter_map(parse_debugfs_line));
        }
    }
    owners
}

/// Parses a line of a pin controller's debugfs file. Returns `None` unless it describes a pin that
/// is muxed to a peripheral.
///
/// A line of `pinmux-pins` looks like `pin 9 (gpio9): [device] 3f204000.spi ... function alt0 ...`.
/// A line of `pins` lacks the colon and the device.
fn parse_debugfs_line(line: &str) -> Option<PinOwner> {
    let gpio = line.strip_prefix("pin ")?.split(' ').next()?.parse().ok()?;
    let function = line.split_once(" function ")?.1.split(' ').next()?;
    if function.starts_with("gpio") || matches!(function, "none" | "sys_rio") {
        return None;
    }
    let device = line.split_once("): ").map(|(_, rest)| rest.trim_start_matches("device "));
    let device = device.and_then(|rest| rest.split(' ').next());
    Some(PinOwner {
        gpio,
        peripheral: device.and_then(Peripheral::from_name).unwrap_or(Peripheral::Other),
        name: device.map_or_else(|| format!("the firmware's function {function}"), String::from),
        node: None,
    })
}
